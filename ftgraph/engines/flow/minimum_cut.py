"""The maximum flow of a network as a formula in the capacities of its arcs.

By the max-flow min-cut theorem, the flow is the minimum of Σ c_uv over the arcs from S to its complement, taken over
all sets S of vertices that hold the source and not the sink. The vertices are eliminated from that minimum one at a
time. Eliminating a vertex with two neighbours is the usual reduction of arcs in series to their minimum, and of arcs
in parallel to their sum. What remains after those is swept from the source to the sink.
"""

from __future__ import annotations

import collections
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ftgraph.engines.flow.formula import INFINITY, ZERO, Formula
from ftgraph.errors import TooLargeError

SOURCE, SINK = 0, 1
_MAX_TERMS = 500_000


class Arc(NamedTuple):
    """A one-way link, whose capacity is a term of the formula."""

    start: int
    end: int
    capacity: int


class _Part(NamedTuple):
    """Some arcs, seen from the vertices that they share with the rest of the network."""

    boundary: frozenset[int]
    cuts: dict[frozenset[int], int]
    """The vertices of the boundary that are in S → the least cut through these arcs. Infinite ones are left out."""
    arcs: list[int]


def maximum_flow(formula: Formula, arcs: Sequence[Arc]) -> tuple[int, list[int]]:
    """Return the term of the flow from `SOURCE` to `SINK`, and the arcs in the order in which it needs them."""
    network = _Network(formula, arcs)
    network.reduce_series_parallel()
    network.sweep()
    whole = network.joined(network.parts.values())
    return next(iter(whole.cuts.values()), INFINITY), whole.arcs


def _sides(vertex: int) -> list[frozenset[int]]:
    inside, outside = frozenset([vertex]), frozenset[int]()
    return [inside] if vertex == SOURCE else [outside] if vertex == SINK else [inside, outside]


class _Network:
    def __init__(self, formula: Formula, arcs: Sequence[Arc]) -> None:
        self.formula = formula
        self.parts: dict[frozenset[int], _Part] = {}
        self.touching: dict[int, dict[frozenset[int], None]] = collections.defaultdict(dict)
        """Vertex → the boundaries that hold it."""
        for number, (start, end, capacity) in enumerate(arcs):
            if start != end:
                cuts = {a | b: capacity if a and not b else ZERO for a in _sides(start) for b in _sides(end)}
                finite = {side: cut for side, cut in cuts.items() if cut != INFINITY}
                self._add(_Part(frozenset([start, end]), finite, [number]))

    def _add(self, part: _Part) -> None:
        parallel = self.parts.get(part.boundary)
        self.parts[part.boundary] = part if parallel is None else self._join(parallel, part)
        for vertex in part.boundary:
            self.touching[vertex][part.boundary] = None

    def _join(self, first: _Part, second: _Part) -> _Part:
        shared = first.boundary & second.boundary
        matching = collections.defaultdict(list)
        for side, cut in second.cuts.items():
            matching[side & shared].append((side, cut))
        cuts = {
            side | other_side: self.formula.total([cut, other_cut])
            for side, cut in first.cuts.items()
            for other_side, other_cut in matching[side & shared]
        }
        if len(cuts) + len(self.formula.terms) > _MAX_TERMS and len(cuts) > 8:
            raise TooLargeError(
                "The network is too wide for the exact distribution of its flow. Combine blocks that fail together, "
                "or analyse its sections separately."
            )
        longer, shorter = sorted([first.arcs, second.arcs], key=len, reverse=True)
        longer += shorter
        return _Part(first.boundary | second.boundary, cuts, longer)

    def joined(self, parts: Iterable[_Part]) -> _Part:
        """Return one part that holds the arcs of several."""
        whole, *others = sorted(parts, key=lambda part: -len(part.arcs))
        for part in others:
            whole = self._join(whole, part)
        return whole

    def _neighbours(self, vertex: int) -> frozenset[int]:
        return frozenset[int]().union(*self.touching[vertex]) - {vertex}

    def _eliminate(self, vertex: int) -> frozenset[int]:
        """Replace the parts around a vertex by one, and return its boundary."""
        boundaries = self.touching.pop(vertex)
        for boundary in boundaries:
            for other in boundary - {vertex}:
                del self.touching[other][boundary]
        part = self.joined(map(self.parts.pop, boundaries))
        choices = collections.defaultdict(list)
        for side, cut in part.cuts.items():
            choices[side - {vertex}].append(cut)
        cuts = {side: self.formula.minimum(both) for side, both in choices.items()}
        self._add(_Part(boundary := part.boundary - {vertex}, cuts, part.arcs))
        return boundary

    def reduce_series_parallel(self) -> None:
        """Eliminate the vertices that have at most two neighbours, for as long as there are any."""
        pending = collections.deque(self.touching)
        while pending:
            vertex = pending.popleft()
            is_inner = vertex > SINK and vertex in self.touching
            if is_inner and len(self.touching[vertex]) <= 3 and len(self._neighbours(vertex)) <= 2:
                pending += sorted(self._eliminate(vertex))

    def sweep(self) -> None:
        """Eliminate the other vertices, each time the one that keeps the boundary smallest."""
        boundary = self._neighbours(SOURCE)
        while inner := sorted(boundary - {SOURCE, SINK}) or sorted(self.touching.keys() - {SOURCE, SINK}):
            boundary = self._eliminate(min(inner, key=lambda vertex: len(self._neighbours(vertex))))
