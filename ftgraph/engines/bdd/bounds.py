"""Bounds on a probability by truncated BDDs: each gate f gets two diagrams, with lower ≤ f ≤ upper.

An AND is worked out level by level, so that the chance of reaching each pair of nodes is known before the pair is
opened. A pair that can matter less than a threshold is closed instead: as false for the lower diagram, and as its
less likely operand for the upper. Any threshold gives true bounds, and a smaller one gives closer ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ftgraph.engines.bdd.circuit import write_modules
from ftgraph.engines.bdd.logic import Cone, Logic
from ftgraph.engines.bdd.module import cut_out, program_for
from ftgraph.engines.bdd.ordering import candidate_orders
from ftgraph.engines.bdd.simplify import simplified
from ftgraph.engines.bdd.unique_table import (
    DIAGRAM_COLUMNS,
    HIGH_EDGE,
    LEVEL,
    LOW_EDGE,
    NodeStore,
    find_or_add,
)
from ftgraph.engines.runtime.jit import grown, jitable, run_slice

_EASY_VARIABLES = 24
_CHEAP_NODES = 100_000
_NODES, _PAIRS, _OPENED, _CURRENT_LEVEL = range(4)
"""The entries of ``cursor``: nodes made, pairs met, pairs opened and not yet joined, and the level being opened."""
_LEFT_EDGE, _RIGHT_EDGE = HIGH_EDGE, LOW_EDGE  # columns of ``pairs``, which is hashed as ``nodes`` is
# The columns of ``links``. A cofactor has the same column here as in ``nodes``.
_WAITING, _HIGH_COFACTOR, _LOW_COFACTOR, _ANSWER = 0, HIGH_EDGE, LOW_EDGE, 3


@jitable
def _cofactor(nodes: np.ndarray, edge: int, level: int, side: int) -> int:
    return nodes[edge >> 1, side] ^ (edge & 1) if nodes[edge >> 1, LEVEL] == level else edge


def _open(
    nodes: np.ndarray, mass: np.ndarray, pairs: np.ndarray, buckets: np.ndarray, links: np.ndarray,
    reach: np.ndarray, opened: np.ndarray, heads: np.ndarray, cursor: np.ndarray, upper: bool, threshold: float,
    steps: int,
) -> None:  # fmt: skip
    """Open or close the waiting pairs from the top level down, until they end, or the steps or the room do.

    A row of ``pairs`` is a level and two edges. ``heads`` starts each level's list of waiting pairs. ``links`` holds
    the next in that list, the two cofactors (a pair, or the complement of an edge), and the answer. ``mass`` is each
    edge's probability.
    """
    count, level = cursor[_PAIRS], cursor[_CURRENT_LEVEL]
    while level < len(heads) and steps > 0 and count + 2 < len(pairs):
        pair = heads[level]
        if not pair:
            level += 1
            continue
        steps -= 1
        heads[level], rare, other = links[pair, _WAITING], pairs[pair, _LEFT_EDGE], pairs[pair, _RIGHT_EDGE]
        if mass[rare] > mass[other]:
            rare, other = other, rare
        if reach[pair] * (min(mass[rare], mass[other ^ 1]) if upper else mass[rare]) < threshold:
            links[pair, _ANSWER] = rare if upper else 0
            continue
        opened[cursor[_OPENED]] = pair
        cursor[_OPENED] += 1
        for side in range(HIGH_EDGE, LOW_EDGE + 1):
            left, right = _cofactor(nodes, rare, level, side), _cofactor(nodes, other, level, side)
            left, right = min(left, right), max(left, right)
            if left <= 1 or left >> 1 == right >> 1:
                links[pair, side] = ~right if left == 1 or left == right else ~0
                continue
            below = min(nodes[left >> 1, LEVEL], nodes[right >> 1, LEVEL])
            links[pair, side] = cofactor = find_or_add(pairs, buckets, count, below, left, right, 0)
            if cofactor == count:
                links[cofactor, _WAITING], heads[below], count = heads[below], cofactor, count + 1
            reach[cofactor] += reach[pair] * mass[2 * level + 2 + side - HIGH_EDGE]
    cursor[_PAIRS], cursor[_CURRENT_LEVEL] = count, level


def _join(
    nodes: np.ndarray, buckets: np.ndarray, mass: np.ndarray, pairs: np.ndarray, links: np.ndarray,
    opened: np.ndarray, cursor: np.ndarray, steps: int,
) -> None:  # fmt: skip
    """Make the node of each opened pair from the answers of its cofactors, from the bottom level up."""
    count, left = cursor[_NODES], cursor[_OPENED]
    while left and steps > 0 and count < len(nodes):
        left, steps = left - 1, steps - 1
        pair = opened[left]
        level, high, low = pairs[pair, LEVEL], links[pair, _HIGH_COFACTOR], links[pair, _LOW_COFACTOR]
        high = ~high if high < 0 else links[high, _ANSWER]
        low = ~low if low < 0 else links[low, _ANSWER]
        if high != low:
            negated = low & 1
            node = find_or_add(
                nodes, buckets, count, level, high ^ negated, low ^ negated, max(high, low) >> 1
            )
            count += node == count
            for sign in range(2):
                mass[2 * node + (sign ^ negated)] = (
                    mass[2 * level + 2] * mass[high ^ sign] + mass[2 * level + 3] * mass[low ^ sign]
                )
            low = 2 * node + negated
        links[pair, _ANSWER] = low
    cursor[_NODES], cursor[_OPENED] = count, left


class _Pruner(NodeStore):
    """Builds the two diagrams of each instruction. ``mass`` starts as the probabilities of the first edges."""

    def __init__(self, mass: np.ndarray, budget: int) -> None:
        levels = len(mass) // 2 - 1
        super().__init__(levels, cached=False)
        self.add_variables(levels)
        self.mass, self.budget = grown(mass, 2 * len(self.nodes)), budget
        self.heads, self.cursor = np.zeros(levels, np.int32), np.array([levels + 1, 0, 0, 0])

    def bounds(self, program: np.ndarray, root: int, thresholds: np.ndarray) -> tuple[float, float] | None:
        """Return the bounds on the root's probability, or None if they outgrow the budget."""
        results = [(edge, edge) for edge in range(0, 2 * len(self.heads) + 1, 2)]

        def edge(operand: int, upper: int) -> int:
            return results[operand >> 1][upper ^ (operand & 1)] ^ (operand & 1)

        for (left, right), threshold in zip(program.tolist(), thresholds.tolist(), strict=True):
            lower, upper = (
                self._conjunction(edge(left, up), edge(right, up), bool(up), threshold) for up in (0, 1)
            )
            if lower is None or upper is None:
                return None
            results.append((lower, upper))
        return float(self.mass[edge(root, 0)]), float(self.mass[edge(root, 1)])

    def _conjunction(self, left: int, right: int, upper: bool, threshold: float) -> int | None:
        left, right, cursor = min(left, right), max(left, right), self.cursor
        if left <= 1 or left >> 1 == right >> 1:
            return right if left in (1, right) else 0
        pairs, level = NodeStore(0, cached=False), min(self.nodes[[left >> 1, right >> 1], LEVEL])
        pairs.nodes[1, :DIAGRAM_COLUMNS], self.heads[level], cursor[_PAIRS:] = (
            (level, left, right),
            1,
            (2, 0, level),
        )
        links, reach, opened = np.zeros((2, 4), np.int32), np.ones(2), np.zeros(2, np.int32)
        while cursor[_CURRENT_LEVEL] < len(self.heads):
            if cursor[_NODES] + cursor[_PAIRS] > self.budget:
                return None
            if cursor[_PAIRS] + 2 >= len(pairs.nodes):
                pairs.grow(1, int(cursor[_PAIRS]))
            if len(links) < len(pairs.nodes):
                links, reach, opened = (grown(each, len(pairs.nodes)) for each in (links, reach, opened))
            work = (pairs.nodes, pairs.buckets, links, reach, opened, self.heads, cursor)
            run_slice(_open, 1_000_000, self.nodes, self.mass, *work, upper, threshold)
        while cursor[_OPENED]:
            if cursor[_NODES] == len(self.nodes):
                self.grow(1, len(self.nodes))
                self.mass = grown(self.mass, 2 * len(self.nodes))
            run_slice(
                _join, 1_000_000, self.nodes, self.buckets, self.mass, pairs.nodes, links, opened, cursor
            )
        return int(links[1, _ANSWER])


def _influence(program: np.ndarray, root: int, mass: list[float]) -> np.ndarray:
    """Guess how much an error in each instruction moves the root.

    Taking all operands as independent gives far too little where they share causes, hence the square root.
    """
    first = len(mass) // 2
    for left, right in program.tolist():
        mass += (mass[left] * mass[right], mass[left ^ 1] + mass[left] * mass[right ^ 1])
    weight = [0.0] * (len(mass) // 2)
    weight[root >> 1] = 1.0
    for own, (left, right) in reversed(list(enumerate(program.tolist(), first))):
        weight[left >> 1] += min(weight[own], 1.0) * mass[right]
        weight[right >> 1] += min(weight[own], 1.0) * mass[left]
    return np.asarray(np.sqrt(np.clip(weight[first:], 1e-100, 1.0)))


def tightening_bounds(
    logic: Logic, root: int, true: np.ndarray, false: np.ndarray, budget: int
) -> Iterator[tuple[float, float]]:
    """Yield ever closer bounds on the root, given each leaf's P and 1 - P, until the budget of nodes is spent."""
    cone = simplified(Cone(logic, root))
    easy = _easy_modules(cone)
    circuit, place = write_modules(cone, len(true), easy)
    values = next(circuit.values(true[:, None], false[:, None]))[1][:, 0]
    if cone.root <= 1 or cone.root >> 1 in easy:
        yield (float(values[circuit.root]),) * 2
        return
    module, variables = cut_out(cone.logic, cone.root >> 1, easy)
    candidates = []
    for order in candidate_orders(module):
        literals = [0, *(place[variables[each - 1]] for each in order)]
        mass = values[np.array(literals)[:, None] ^ [0, 1]].ravel()
        program, (top,) = program_for(module, order)
        candidates.append((mass, program, top ^ (cone.root & 1), _influence(program, top, mass.tolist())))

    low, high, threshold = 0.0, 1.0, 1e-3
    while candidates and low < high and threshold:
        gaps, largest = {}, 0
        for index, (mass, program, top, influence) in enumerate(candidates):
            pruner = _Pruner(mass, budget)
            if found := pruner.bounds(program, top, threshold / influence):
                gaps[index], largest = found[1] - found[0], max(largest, pruner.cursor[_NODES])
                low, high = max(low, found[0]), min(high, found[1])
                yield low, high
        kept = len(gaps) if largest < _CHEAP_NODES else math.ceil(len(gaps) / 3)
        candidates = [candidates[index] for index in sorted(gaps, key=gaps.__getitem__)[:kept]]
        threshold = min(threshold, high) / (100 if largest < _CHEAP_NODES / 20 else 5)


def _easy_modules(cone: Cone) -> set[int]:
    """Return the modules that are sure to be small, with all the modules under them."""
    modules, sound = cone.modules, set[int]()
    for node in cone.nodes:
        children = cone.children[node]
        if sound.issuperset(children) and (
            node not in modules
            or modules.issuperset(children)
            or cut_out(cone.logic, node, modules)[0].variables <= _EASY_VARIABLES
        ):
            sound.add(node)
    return sound & modules
