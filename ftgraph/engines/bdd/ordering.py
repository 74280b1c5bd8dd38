"""Static variable-ordering heuristics for a module.

They are depth-first traversals with several rankings of a gate's inputs, interleaving, dynamic weight
assignment, and FORCE. Each is the best on some real trees and far from it on others, so `portfolio` tries them all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ftgraph.engines.bdd.module import Module
from ftgraph.engines.runtime.jit import run

_MOST_STEPS = 10**8
"""An order that would take longer to work out is not tried."""
_GATE, _INPUT = range(2)  # columns of ``edges``


def candidate_orders(module: Module) -> Iterator[list[int]]:
    """Yield different orders to try, the quickest to work out first."""
    tried = []
    for order in _heuristics(module):
        if order not in tried:
            tried.append(order)
            yield order


def _heuristics(module: Module) -> Iterator[list[int]]:
    support = [1 << node if 0 < node <= module.variables else 0 for node in range(len(module.inputs))]
    users, height = [0] * len(support), [0] * len(support)
    for gate in module.gates():
        for literal in module.inputs[gate]:
            support[gate] |= support[literal >> 1]
            users[literal >> 1] += 1
            height[gate] = max(height[gate], height[literal >> 1] + 1)
    size = [bits.bit_count() for bits in support]
    if module.also or not module.has_root:
        yield interleaved(module, [(-size[node], -users[node]) for node in range(len(size))])
    yield depth_first(module, lambda node, placed: (-size[node], -users[node]))

    def unplaced_for_each_user(node: int, placed: int) -> tuple[float, int]:
        return (support[node] & ~placed).bit_count() / users[node], -users[node]

    yield depth_first(module, unplaced_for_each_user, adaptive=True)
    yield depth_first(module, lambda node, placed: (-height[node], -size[node], -users[node]))
    yield depth_first(module, lambda node, placed: ())
    if module.variables * sum(users) < _MOST_STEPS:
        edges = np.array([(gate, literal >> 1) for gate in module.gates() for literal in module.inputs[gate]])
        order = by_weight(module, edges)
        yield order
        yield by_force(module, edges, order)


def depth_first(
    module: Module, rank: Callable[[int, int], tuple[float, ...]], adaptive: bool = False
) -> list[int]:
    """List the variables as a depth-first walk meets them.

    It takes a gate's inputs by ``rank(input, the variables placed so far as bits)``. An adaptive walk ranks the
    rest again whenever it comes back to a gate, unless they are very many.
    """
    order, placed, seen = [], 0, {0}
    pending = [([len(module.inputs) - 1], False)]
    while pending:
        children, to_rank = pending.pop()
        if to_rank:
            children.sort(key=lambda child: rank(child, placed), reverse=True)
        node = children.pop()
        if children:
            pending.append((children, to_rank and adaptive and len(children) < 100))
        if node in seen:
            continue
        seen.add(node)
        if inputs := module.inputs[node]:
            free = node not in module.diagrams or module.diagrams[node].symmetric
            pending.append(([literal >> 1 for literal in reversed(inputs)], free))
        else:
            order.append(node)
            placed |= 1 << node
    return order


def interleaved(module: Module, ranks: Sequence[tuple[int, int]]) -> list[int]:
    """Fujii's order for several outputs: a depth-first walk that puts new variables after the node last met again."""
    following, last, cursor = {0: 0}, {0: 0}, 0
    pending = [len(module.inputs) - 1]
    while pending:
        if (node := pending.pop()) < 0:
            last[-node] = cursor
        elif node in last:
            cursor = last[node] or cursor
        elif inputs := module.inputs[node]:
            children = [literal >> 1 for literal in inputs]
            if node not in module.diagrams or module.diagrams[node].symmetric:
                children.sort(key=ranks.__getitem__)
            pending += [-node, *reversed(children)]
        else:
            following[node], following[cursor] = following[cursor], node
            last[node] = cursor = node
    order = [following[0]]
    while following[order[-1]]:
        order.append(following[order[-1]])
    return order


def by_depth(module: Module) -> list[int]:
    """List the variables by their longest distance from the root, which sweeps across a mesh."""
    depth = [0] * len(module.inputs)
    for gate in reversed(module.gates()):
        for literal in module.inputs[gate]:
            depth[literal >> 1] = max(depth[literal >> 1], depth[gate] + 1)
    return sorted(depth_first(module, lambda node, placed: ()), key=depth.__getitem__)


def by_weight(module: Module, edges: np.ndarray) -> list[int]:
    """Minato's order: each gate shares its weight among its inputs, and the heaviest variable is taken out."""
    order, unplaced, weight = np.zeros(module.variables, int), *np.zeros((2, len(module.inputs)))
    unplaced[1 : module.variables + 1] = 1
    run(_take_heaviest, 2 * len(order) * len(edges), edges, unplaced, weight, order)
    return list(order.tolist())


def _take_heaviest(edges: np.ndarray, unplaced: np.ndarray, weight: np.ndarray, order: np.ndarray) -> None:
    """Fill in ``order``. An edge is (gate, input); ``unplaced`` counts a gate's inputs that still hold variables."""
    for level in range(len(order)):
        for node in range(len(weight)):
            weight[node] = node == len(weight) - 1
            unplaced[node] *= node <= len(order)
        for edge in range(len(edges)):
            unplaced[edges[edge, _GATE]] += unplaced[edges[edge, _INPUT]] > 0
        for edge in range(len(edges) - 1, -1, -1):
            if unplaced[edges[edge, _INPUT]]:
                weight[edges[edge, _INPUT]] += weight[edges[edge, _GATE]] / unplaced[edges[edge, _GATE]]
        best = 0
        for variable in range(1, len(order) + 1):
            if unplaced[variable] and (not best or weight[variable] > weight[best]):
                best = variable
        order[level], unplaced[best] = best, 0


def by_force(module: Module, edges: np.ndarray, order: list[int]) -> list[int]:
    """The FORCE heuristic: again and again, move each node to the mean of the centres of its gates."""
    count = len(module.inputs)
    place = np.zeros(count)
    place[order] = np.arange(len(order))
    for gate in module.gates():
        place[gate] = place[[literal >> 1 for literal in module.inputs[gate]]].mean()
    gates, members = (np.append(column, module.gates()) for column in edges.T)
    sizes, degrees = (np.maximum(np.bincount(column, minlength=count), 1) for column in (gates, members))
    for _ in range(20):
        centres = np.bincount(gates, place[members], count) / sizes
        pulls = np.bincount(members, centres[gates], count) / degrees
        place[np.argsort(pulls, kind="stable")] = np.arange(count)
    return sorted(order, key=place.tolist().__getitem__)
