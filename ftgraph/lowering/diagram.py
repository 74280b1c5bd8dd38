"""The logic of a block diagram: when is the sink cut off?

A node's *dominator* is the last node that every way to it passes. Saying when each node is cut off *from its
dominator* turns series and parallel parts into plain OR and AND gates, and keeps them as modules.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx

from ftgraph.engines.runtime.trampoline import Call, unwind
from ftgraph.errors import ModelError
from ftgraph.lowering.gate_builder import GateBuilder
from ftgraph.lowering.laws import LawReader
from ftgraph.lowering.nodes import Constant, Event, Network, make_constraint, make_gate
from ftgraph.lowering.system import System
from ftgraph.models import BlockDiagram
from ftgraph.models.block_diagram import common_cause_groups, terminals
from ftgraph.models.gates import KINDS, gate_data, ordered_inputs
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.order import rank_number

_SPECIAL_ATTRIBUTES = frozenset(["component", "gate", "k"])


def add_diagram(
    system: System,
    diagram: BlockDiagram,
    definitions: Mapping[Any, Mapping[str, Any]],
    laws: LawReader,
    outputs: Sequence[Any] = (),
) -> tuple[tuple[int, ...], dict[Any, Mapping[str, Any]]]:
    """Add a diagram's components and gates to a System. Return its outputs, and the attributes of each spare gate.

    The first output is the top. The others say when each of the blocks and junctions in ``outputs`` passes nothing.
    """
    events = {
        name: system.add(
            Constant(True, name) if _is_house(attributes) else Event(laws(name, attributes), name)
        )
        for name, attributes in definitions.items()
    }
    for name, members in common_cause_groups(diagram).items():
        inputs = [events[member] for member in members]
        system.constraints.append(
            make_constraint("common_cause", inputs, name, gate_data(diagram.nodes[name]))
        )
    # No edge leaves a group, so it lies on no way to the sink.
    connectivity = _Connectivity(GateBuilder(system), diagram, events)
    top = int(unwind(connectivity.whole()))
    return (top, *map(connectivity.blocked, outputs)), connectivity.ranked


def _is_house(attributes: Mapping[str, Any]) -> bool:
    """Whether a block stands for a house event that has happened, and so belongs to no cut set."""
    return attributes.get("house") is True and attributes.get("probability") == 1


def _dominators(diagram: BlockDiagram, source: Any) -> dict[Any, Any]:
    """Return each node's dominator, in depth-first order, by the Semi-NCA algorithm.

    networkx's iteration needs a pass for each link of a two-way ring.
    """
    edges = list(nx.dfs_edges(diagram, source))
    names = [source, *(name for _, name in edges)]
    number = {name: index for index, name in enumerate(names)}
    parent = [0, *(number[name] for name, _ in edges)]
    # lowest[v] is the least semidominator from v up to, but without, ancestor[v].
    ancestor, semi, lowest = parent.copy(), list(range(len(names))), list(range(len(names)))
    for node in range(len(names) - 1, 0, -1):
        for before in (number[name] for name in predecessors_of(diagram)[names[node]] if name in number):
            path = [before]
            while ancestor[path[-1]] > node:
                path.append(ancestor[path[-1]])
            for above, below in itertools.pairwise(reversed(path)):
                ancestor[below], lowest[below] = ancestor[above], min(lowest[below], lowest[above])
            semi[node] = min(semi[node], lowest[before])
        lowest[node] = semi[node]
    for node in range(1, len(names)):
        while parent[node] > semi[node]:
            parent[node] = parent[parent[node]]
    return {name: names[above] for name, above in zip(names[1:], parent[1:], strict=True)}


class _Connectivity:
    def __init__(self, gates: GateBuilder, diagram: BlockDiagram, events: Mapping[Any, int]) -> None:
        self.gates, self.diagram, self.events = gates, diagram, events
        self.nodes, self.predecessors = attributes_of(diagram), predecessors_of(diagram)
        self.source, self.sink = terminals(diagram)
        self.cut_off: dict[Any, list[int]] = {}
        """Node → the terms whose OR says that it is cut off from its dominator."""
        self.depth = {self.source: 0}
        self.dominator: dict[Any, Any] = {}
        self.siblings: nx.DiGraph[Any] = nx.DiGraph()
        self.on_cycle: set[Any] = set()
        self.after_cycle: set[Any] = set()
        self.cyclic = not self._dominate_acyclic()
        if self.cyclic:
            self._dominate_cyclic()
        self.ranked: dict[Any, Mapping[str, Any]] = {}
        self.reached: dict[tuple[Any, Any], int] = {}

    def _dominate_acyclic(self) -> bool:
        predecessors, successors = self.predecessors, successors_of(self.diagram)
        depth, dominator = self.depth, self.dominator
        waiting = {name: len(inputs) for name, inputs in predecessors.items()}
        order = [name for name, count in waiting.items() if not count]
        for name in order:
            common = None
            for before in predecessors[name] if name != self.source else ():
                if before in depth:
                    while common is not None and before != common:
                        if depth[before] > depth[common]:
                            before = dominator[before]
                        else:
                            common = dominator[common]
                    common = before
            if common is not None:
                dominator[name], depth[name] = common, depth[common] + 1
            for target in successors[name]:
                waiting[target] -= 1
                if not waiting[target]:
                    order.append(target)
        return len(order) == len(waiting)

    def _dominate_cyclic(self) -> None:
        """Also find the nodes that are reached, from their dominator, through a cycle."""
        self.dominator, self.depth = _dominators(self.diagram, self.source), {self.source: 0}
        for name, dominator in self.dominator.items():
            self.depth[name] = self.depth[dominator] + 1
        for name, dominator in self.dominator.items():
            for before in self.predecessors[name]:
                if (
                    before in self.depth
                    and before != dominator
                    and (head := self._head(before, name)) != name
                ):
                    self.siblings.add_edge(head, name)
        for members in nx.strongly_connected_components(self.siblings):
            self.on_cycle.update(members if len(members) > 1 else ())
        self.after_cycle = {
            name for layer in nx.bfs_layers(self.siblings, list(self.on_cycle)) for name in layer
        }

    def _head(self, before: Any, name: Any) -> Any:
        """Return the node through which a predecessor of ``name`` hangs from their common dominator."""
        while self.depth[before] > self.depth[name]:
            before = self.dominator[before]
        return before

    def _own(self, name: Any) -> int:
        attributes = self.nodes[name]
        return self.events.get(attributes.get("component", name), self.gates.never)

    def _counts(self, name: Any) -> bool:
        attributes = self.nodes[name]
        return "gate" in attributes or attributes.get("k", 1) != 1

    def _is_lone_block(self, name: Any, start: Any) -> bool:
        """Whether a branch is a single block, as most are: those need no bookkeeping."""
        inputs, attributes = self.predecessors[name], self.nodes[name]
        return (
            len(inputs) == 1
            and start in inputs
            and name in self.events
            and _SPECIAL_ATTRIBUTES.isdisjoint(attributes)
        )

    def whole(self) -> Call:
        return self.gates.any_of([self._own(self.source), (yield self._branch(self.sink, self.source))])

    def blocked(self, name: Any) -> int:
        """Return the node that is down when a block has failed, or a junction has too few working branches."""
        return (
            int(unwind(self._branch(name, self.dominator[name]))) if self._counts(name) else self._own(name)
        )

    def _branch(self, end: Any, start: Any) -> Call:
        """Return the node that is down when ``end`` is cut off from ``start``, one of its dominators."""
        if end not in self.depth:
            return self.gates.always
        terms: list[int] = []
        name = end
        while name != start and (name, start) not in self.reached:
            if name not in self.cut_off:
                plain = len(self.predecessors[name]) == 1 and not self._counts(name)
                self.cut_off[name] = (
                    [self._own(name)] if plain else [self._own(name), (yield self._too_few_inputs(name))]
                )
            terms += self.cut_off[name]
            name = self.dominator[name]
        if name != start:
            terms.append(self.reached[name, start])
        found = self.reached[end, start] = terms[0] if len(terms) == 1 else self.gates.any_of(reversed(terms))
        return found

    def _too_few_inputs(self, name: Any) -> Call:
        """Return the node that is down when too few of a node's predecessors carry the signal."""
        if name in self.on_cycle or (name in self.after_cycle and not self._counts(name)):
            return (yield self._mesh(name))
        attributes, edges, start = self.nodes[name], self.predecessors[name], self.dominator[name]
        gate = attributes.get("gate")
        inputs, switch = (list(edges), None) if gate is None else ordered_inputs(name, gate, edges)
        branches = []
        for before in inputs if switch is None else [*inputs, switch]:
            if not self.cyclic and self._is_lone_block(before, start):
                branches.append(self.events[before])
                continue
            circular = self.cyclic and before in self.depth and self._head(before, name) == name
            branches.append(self.gates.always if circular else (yield self._branch(before, start)))
        if gate is None:
            return self.gates.fewer_up_than(attributes.get("k", 1), branches, name)
        if gate == "load_sharing" and len(branches) == 1:
            raise ModelError(
                f"Load-sharing junction {name!r} has one branch. Give it more, or remove it.", name
            )
        index = self.gates.add(make_gate(gate, branches, name, gate_data(attributes), switch is not None))
        if KINDS[gate].ranked:
            # Equal junctions become one gate, which has the rank of the earliest.
            merged = self.gates.system.nodes[index].name
            candidates = self.ranked.get(merged, attributes), attributes
            self.ranked[merged] = min(candidates, key=lambda each: rank_number(each, "serial") or 0)
        return index

    def _mesh(self, goal: Any) -> Call:
        """Return the node that is down when no way through a part with cycles leads to ``goal``."""
        start, gates = self.dominator[goal], self.gates
        members, links = [goal], {}
        own = {goal: gates.never}
        for name in members:
            if name != goal and self._counts(name) and name not in self.on_cycle:
                own[name], links[name] = (yield self._branch(name, start)), [(start, gates.never)]
                continue
            if "gate" in self.nodes[name]:
                raise ModelError(
                    f"Junction {name!r} lies on a cycle, so its branches are not clear. Move it.", name
                )
            links[name] = []
            for before in self.predecessors[name]:
                head = self._head(before, name) if before in self.depth else name
                if head == name:
                    links[name].append((start, gates.always))
                    continue
                links[name].append((head, (yield self._branch(before, head))))
                if head != start and head not in own:
                    own[head] = self._own(head)
                    members.append(head)
        if any(self._counts(name) for name in self.on_cycle.intersection(members)):
            return self._unrolled(members, own, links, start)
        vertex = {name: index for index, name in enumerate(members)}
        inputs, edges = [own[name] for name in members], []
        for name in members:
            for head, link in links[name]:
                if link == gates.never:
                    edges.append((vertex.get(head, -1), vertex[name]))
                elif link != gates.always:
                    edges += [(vertex.get(head, -1), len(inputs)), (len(inputs), vertex[name])]
                    inputs.append(link)
        source = len(inputs)
        edges = [*((source if a < 0 else a, b) for a, b in edges), (0, source + 1)]
        return gates.system.add(Network("network", tuple(inputs), None, {}, tuple(edges)))

    def _unrolled(self, members: list[Any], own: dict[Any, int], links: dict[Any, Any], start: Any) -> int:
        """With k-of-n junctions on a cycle, let the signal spread one step for each node."""
        gates = self.gates
        down = dict.fromkeys(members, gates.always) | {start: gates.never}
        for _ in members:
            for name in reversed(members):
                inputs = [gates.any_of([down[head], link]) for head, link in links[name]]
                k = self.nodes[name].get("k", 1) if name in self.on_cycle else 1
                down[name] = gates.any_of([own[name], gates.fewer_up_than(k, inputs)])
        return down[members[0]]
