"""Finds how a block diagram is nested from series, parallel and voting groups.

Nodes are merged until one is left: two in a row, two with the same neighbours, the branches of a voting or
standby junction with that junction, and a node with the wires that bypass it.
"""

from __future__ import annotations

import collections
import dataclasses
import itertools
from collections.abc import Hashable
from typing import Any, Literal

import networkx as nx

from ftgraph.models import BlockDiagram
from ftgraph.models.block_diagram import terminals
from ftgraph.models.gates import ordered_inputs
from ftgraph.models.wiring import counts_inputs


@dataclasses.dataclass(eq=False)
class Part:
    """A piece of a diagram with one way in and one way out. A series of no parts is a plain wire."""

    kind: Literal["node", "series", "parallel", "group"]
    parts: list[Part] = dataclasses.field(default_factory=list)
    node: Hashable = None
    """The node itself, or the one that counts the branches of a group."""
    switch: Part | None = None
    position: float = float("inf")
    """Where its first node stands in the model, which settles the order of parallel branches."""


def decompose(diagram: BlockDiagram) -> Part | None:
    """Return the nesting of everything between the source and the sink, or None for any other network."""
    source, sink = terminals(diagram)
    wired = [name for name, degree in diagram.degree if degree]
    starts = [name for name in wired if not diagram.pred[name]]
    ends = [name for name in wired if not diagram.succ[name]]
    if starts != [source] or ends != [sink] or not nx.is_directed_acyclic_graph(diagram):
        return None
    return _Reduction(diagram, wired).run()


def _joined(kind: Literal["series", "parallel"], first: Part, second: Part) -> Part:
    whole = first if first.kind == kind else Part(kind, [first])
    whole.parts += second.parts if second.kind == kind else [second]
    whole.position = min(first.position, second.position)
    return whole


class _Reduction:
    """A merged node keeps the name of its last node, so that the edges into a junction keep their order."""

    def __init__(self, diagram: BlockDiagram, names: list[Any]) -> None:
        self.diagram = diagram
        self.parts = {name: Part("node", node=name, position=place) for place, name in enumerate(names)}
        self.before = {name: set(diagram.pred[name]) for name in names}
        self.after = {name: set(diagram.succ[name]) for name in names}
        self.counting = {name for name in names if counts_inputs(diagram.nodes[name])}
        """The nodes that count their inputs and have not yet been merged with them."""
        self.with_neighbours: dict[tuple[frozenset[Any], frozenset[Any]], Any] = {}
        self.pending = collections.OrderedDict.fromkeys(names)

    def run(self) -> Part | None:
        while self.pending or self._merge_bypass():
            name, _ = self.pending.popitem(last=False)
            if name in self.counting:
                self._merge_group(name)
            elif name in self.parts and not self._merge_series(name):
                self._merge_parallel(name)
        return next(iter(self.parts.values())) if len(self.parts) == 1 and not self.counting else None

    def _revisit(self, name: Any) -> None:
        self.pending.update(dict.fromkeys([name, *self.before[name], *self.after[name]]))

    def _remove(self, name: Any) -> Part:
        for other in self.before.pop(name):
            self.after[other].remove(name)
        for other in self.after.pop(name):
            self.before[other].remove(name)
        return self.parts.pop(name)

    def _replace(self, name: Any, part: Part, feeds: set[Any]) -> None:
        self.parts[name], self.before[name] = part, set(feeds)
        for feed in feeds:
            self.after[feed].add(name)
        self._revisit(name)

    def _neighbours(self, name: Any) -> tuple[frozenset[Any], frozenset[Any]]:
        return frozenset(self.before[name]), frozenset(self.after[name])

    def _is_uncounted(self, name: Any) -> bool:
        return name not in self.counting and self.counting.isdisjoint(self.after[name])

    def _merge_series(self, name: Any) -> bool:
        if len(self.before[name]) != 1:
            return False
        (first,) = self.before[name]
        if len(self.after[first]) != 1 or first in self.counting:
            return False
        feeds = self.before[first]
        self._replace(name, _joined("series", self._remove(first), self.parts[name]), feeds)
        return True

    def _merge_parallel(self, name: Any) -> None:
        if not self._is_uncounted(name):
            return
        neighbours = self._neighbours(name)
        twin = self.with_neighbours.get(neighbours, name)
        if twin != name and twin in self.parts and self._neighbours(twin) == neighbours:
            self.parts[name] = _joined("parallel", self._remove(twin), self.parts[name])
            self._revisit(name)
        self.with_neighbours[neighbours] = name

    def _merge_group(self, name: Any) -> None:
        branches = [feed for feed in self.before[name] if len(self.after[feed]) == 1]
        if not branches or not self.counting.isdisjoint(branches):
            return
        feeds, direct = self.before[branches[0]], self.before[name].difference(branches)
        if any(self.before[branch] != feeds for branch in branches):
            return
        if direct and (direct != feeds or len(direct) > 1):
            return
        gate, edges = self.diagram.nodes[name].get("gate"), self.diagram.pred[name]
        if gate and not self._is_one_node(feeds):
            return  # the gate's branches start further back, and overlap
        order, switch = ordered_inputs(name, gate, edges) if gate else (list(edges), None)
        parts = {feed: Part("series") if feed in direct else self._remove(feed) for feed in edges}
        position = min(part.position for part in parts.values())
        self.counting.remove(name)
        group = Part("group", [parts[feed] for feed in order], name, parts.get(switch), position)
        self._replace(name, _joined("series", group, self.parts[name]), feeds)

    def _is_one_node(self, feeds: set[Any]) -> bool:
        """Whether the signal from the feeds comes through a single node of the model."""
        if len(feeds) != 1:
            return not feeds
        part = self.parts[next(iter(feeds))]
        return (part.parts[-1] if part.kind == "series" else part).kind == "node"

    def _merge_bypass(self) -> bool:
        """Merge one node with the wires that bypass it. Take the node with the most, since others may share them."""
        bypassed = [
            name
            for name, feeds in self.before.items()
            if feeds and self.after[name] and self._is_uncounted(name)
            if all(self.after[name] <= self.after[feed] for feed in feeds)
        ]
        if not bypassed:
            return False
        name = max(bypassed, key=lambda name: len(self.before[name]) * len(self.after[name]))
        for start, end in itertools.product(self.before[name], self.after[name]):
            self.after[start].remove(end)
            self.before[end].remove(start)
        self.parts[name] = _joined("parallel", self.parts[name], Part("series"))
        self._revisit(name)
        return True
