"""Two-terminal connectivity of a network with cycles, by the frontier method.

Vertices are decided one at a time. The state after each one is the reachability relation between the undecided
vertices, through decided ones that work. Assignments with the same state share one BDD node.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.gate_diagrams import GateDiagram, check_size, from_layers
from ftgraph.engines.bdd.unique_table import TO_FALSE, TO_TRUE
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import TooLargeError

_SOURCE, _SINK = 0, 1
"""The terminals' slots. Each vertex on the frontier borrows another."""


def network_diagram(edges: tuple[tuple[int, int], ...], perfect: list[bool]) -> tuple[GateDiagram, list[int]]:
    """Return the gate diagram that is true when the network is cut, and the vertex at each of its positions.

    With n vertices that can fail, vertex n is the source and n + 1 the sink.
    """
    count = len(perfect)
    leads_to: list[set[int]] = [set() for _ in range(count + 2)]
    comes_from: list[set[int]] = [set() for _ in range(count + 2)]
    for start, end in edges:
        leads_to[start].add(end)
        comes_from[end].add(start)
    neighbours = [sorted(leads_to[vertex] | comes_from[vertex]) for vertex in range(count + 2)]
    _, order = min((_vertex_order(neighbours, greedy) for greedy in (False, True)), key=lambda each: each[0])
    slots, width = _assign_slots(order, neighbours)
    if width > 63:
        raise TooLargeError(
            f"The network is {width - 2} vertices wide. Estimate the result with fg.simulate."
        )

    word = np.min_scalar_type(1 << width)
    states = np.zeros((1, width), word)  # states[s, a] has bit b if slot a leads to slot b
    undecided = set(range(count + 2))
    layers, size = [], 0
    with progress("Sweeping the network", count) as report:
        for vertex in order:
            undecided.remove(vertex)
            entering = [slots[other] for other in comes_from[vertex] & undecided]
            leaving = sum(1 << slots[other] for other in leads_to[vertex] & undecided)
            failed, working = _decide(states, slots[vertex], entering, leaving)
            both = np.concatenate([working if perfect[vertex] else failed, working])
            outcome = np.full(len(both), TO_TRUE)
            joined = (both[:, _SOURCE] & (1 << _SINK)) != 0
            outcome[joined] = TO_FALSE
            going = ~joined & ((both[:, _SOURCE] != 0) | bool(leads_to[count] & undecided))
            states, outcome[going] = _distinct(both[going])
            layers.append(outcome.reshape(2, -1).T)
            size += len(both) // 2
            check_size(max(size, 2 * len(states) * width), "The network")
            report(len(layers))
            if not len(states):
                break
    rows, root = from_layers(layers, list(range(len(layers))))
    return GateDiagram(rows, root, (edges, tuple(perfect)), True, False), order


def _decide(
    states: np.ndarray, slot: int, entering: list[int], leaving: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the states after the vertex in a slot has failed, and after it has worked."""
    word = states.dtype.type
    bit = word(1 << slot)
    reaches_it = (states & bit) != 0
    reaches_it[:, entering] = True
    onward = states[:, slot] | word(leaving)
    failed = states & ~bit
    failed[:, slot] = 0
    working = failed | (reaches_it * onward[:, None])
    # Other ways to where the source leads, or from what leads to the sink, can never help.
    working &= ~(word(1) << np.arange(states.shape[1], dtype=word))
    working[:, 1:] &= ~working[:, :1]
    working[(working & word(1 << _SINK)) != 0] = 1 << _SINK
    return failed, working


def _distinct(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the different rows, and where each row went. Sorting by a hash brings equal rows together."""
    digest = np.zeros(len(states), np.uint64)
    for column in states.T:
        digest = (digest ^ (digest >> np.uint64(29)) ^ column) * np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(digest)
    ranked = states[order]
    first = np.ones(len(states), bool)
    first[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    place = np.empty(len(states), np.int64)
    place[order] = np.cumsum(first) - 1
    return ranked[first], place


def _vertex_order(neighbours: list[list[int]], greedy: bool) -> tuple[int, list[int]]:
    """Order the vertices breadth first from the source, or so that each step widens the frontier least."""
    count = len(neighbours) - 2
    seen = {count, count + 1}
    waiting = dict.fromkeys(vertex for vertex in neighbours[count] if vertex < count)
    order, cost = [], 0
    while waiting:
        if greedy:
            vertex = min(waiting, key=lambda v: sum(w not in seen for w in neighbours[v]) - (v in seen))
        else:
            vertex = next(iter(waiting))
        del waiting[vertex]
        order.append(vertex)
        seen.add(vertex)
        waiting.update(dict.fromkeys(other for other in neighbours[vertex] if other not in seen))
        seen.update(neighbours[vertex])
        cost += 1 << (len(seen) - len(order))
    return cost, order


def _assign_slots(order: list[int], neighbours: list[list[int]]) -> tuple[dict[int, int], int]:
    count = len(neighbours) - 2
    slots, width = {count: _SOURCE, count + 1: _SINK}, 2
    free: list[int] = []
    for vertex in order:
        for other in (vertex, *neighbours[vertex]):
            if other not in slots:
                slots[other] = free.pop() if free else width
                width = max(width, slots[other] + 1)
        free.append(slots[vertex])
    return slots, width
