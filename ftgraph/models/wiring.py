"""Assembly of a block diagram from smaller ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from ftgraph import memory
from ftgraph.errors import ModelError
from ftgraph.models.base import Model
from ftgraph.models.block_diagram import (
    SINK,
    SOURCE,
    BlockDiagram,
    common_cause_groups,
    free_name,
    is_block,
    is_group,
    terminals,
)
from ftgraph.models.components import check_agreement, is_component, same_value
from ftgraph.models.gates import KINDS, same_keywords
from ftgraph.models.graph_access import attributes_of, fill_graph, successors_of


class Wiring:
    """Collects nodes from the source towards the sink. The *frontier* is the list of nodes that lead onward."""

    def __init__(self) -> None:
        self.nodes: dict[Any, dict[str, Any]] = {SOURCE: {"terminal": "source"}, SINK: {"terminal": "sink"}}
        self.edges: list[tuple[Any, Any, dict[str, Any]]] = []
        self.settings: dict[str, Any] = {}
        self._defined: list[Hashable] = []
        """The embedded nodes: part by part, and within a part by their serials."""
        self._first_block: dict[Any, dict[str, Any]] = {}
        self._junctions = 0
        self._groups: dict[frozenset[Hashable], tuple[Hashable, dict[str, Any], Sequence[Hashable]]] = {}
        """The name, the attributes and the members of each common-cause group."""

    def add_block(
        self, component: Hashable, attributes: Mapping[str, Any], name: Hashable = None
    ) -> Hashable:
        """Add a block that shows ``component``, and return its node."""
        name = component if name is None else name
        if name in self.nodes:
            name = free_name(name, self.nodes)
        self.nodes[name] = block = dict(attributes)
        first = self._first_block.setdefault(component, block)
        if first is not block:
            if is_component(first) and is_component(block):
                check_agreement(component, first, block)
            first["component"] = block["component"] = component
        elif name != component:
            block["component"] = component
        return name

    def add_junction(self, attributes: Mapping[str, Any], name: Hashable = None) -> Hashable:
        """Add a node that is not a block, and return it."""
        while name is None or name in self.nodes:
            self._junctions += 1
            name = f"<junction {self._junctions}>"
        self.nodes[name] = dict(attributes)
        return name

    def add_group(self, name: Hashable, attributes: Mapping[str, Any], members: Sequence[Hashable]) -> None:
        """Add a common-cause group of some components, unless a part that appears twice has brought it already."""
        other, known, _ = self._groups.setdefault(frozenset(members), (name, dict(attributes), members))
        if not same_keywords(known, attributes):
            raise ModelError(
                f"The common-cause groups {other!r} and {name!r} have the same members, but differ. Make them agree.",
                name,
            )

    def connect(self, frontier: Iterable[Hashable], name: Hashable) -> list[Hashable]:
        """Lead a frontier into a node, and return that node as the next frontier."""
        self.edges.extend((start, name, {}) for start in frontier)
        return [name]

    def single(self, frontier: Sequence[Hashable], avoid: Hashable = None) -> Hashable:
        """Return one node that carries a frontier and is not ``avoid``."""
        if len(frontier) == 1 and frontier[0] != avoid:
            return frontier[0]
        return self.connect(frontier, self.add_junction({"k": 1}))[0]

    def gather(
        self,
        start: Hashable,
        branches: Sequence[Sequence[Hashable]],
        attributes: Mapping[str, Any],
        switch: Sequence[Hashable] | None = None,
    ) -> list[Hashable]:
        """End branches that leave ``start`` in one junction, which counts each of them once."""
        ends = [self.single(frontier, avoid=start) for frontier in branches]
        junction = self.add_junction(attributes)
        ordered = "gate" in attributes
        self.edges.extend(
            (end, junction, {"order": order} if ordered else {}) for order, end in enumerate(ends)
        )
        if switch is not None:
            self.edges.append((self.single(switch, avoid=start), junction, {"switch": True}))
        self._defined.append(junction)
        return [junction]

    def embed(
        self,
        diagram: BlockDiagram,
        frontier: Sequence[Hashable],
        rename: Callable[[Hashable], Hashable] | None = None,
    ) -> list[Hashable]:
        """Copy a diagram in after a frontier, and return the frontier that leaves it."""
        memory.watch()
        source, sink = terminals(diagram)
        nodes, successors = attributes_of(diagram), successors_of(diagram)
        if is_block(nodes[source]) or is_block(nodes[sink]):
            raise ModelError("A part's source or sink can fail. Move that failure to a block beside it.")
        if diagram.graph:
            self._merge_settings(diagram, alone=rename is not None)
        for group, members in common_cause_groups(diagram).items():
            group_name, *names = [group, *members] if rename is None else map(rename, [group, *members])
            self.add_group(group_name, nodes[group], names)
        entries = successors[source]
        if len(frontier) > 1 and (len(entries) > 1 or any(counts_inputs(nodes[entry]) for entry in entries)):
            frontier = [self.single(frontier)]
        placed: dict[Any, Any] = {}
        for name, attributes in nodes.items():
            if name == source or (name == sink and not counts_inputs(attributes)) or is_group(attributes):
                continue
            if is_block(attributes):
                component = attributes.get("component", name)
                if rename is None:
                    placed[name] = self.add_block(component, attributes, name)
                else:
                    own = {key: value for key, value in attributes.items() if key != "component"}
                    placed[name] = self.add_block(rename(component), own, rename(name))
            else:
                own = {key: value for key, value in attributes.items() if key != "terminal"}
                placed[name] = self.add_junction(own, None if str(name).startswith("<") else name)
        self._defined += placed.values() if len(placed) == 1 else map(placed.get, _by_serial(placed, nodes))
        onward = [placed[sink]] if sink in placed else []
        for name, edges in successors.items():
            starts = (
                frontier if name == source else (placed[name],) if name != sink and name in placed else ()
            )
            for target, attributes in edges.items():
                if target in placed:
                    for start in starts:
                        self.edges.append((start, placed[target], attributes.copy()))
                elif target == sink:
                    onward.extend(starts)
        return onward

    def _merge_settings(self, diagram: BlockDiagram, alone: bool) -> None:
        if not alone:
            refuse_shared_settings(diagram)
        self.settings.update(shared_settings(diagram))
        merge_settings(self.settings, diagram)

    def finish(self, frontier: Sequence[Hashable], renumber: bool = True) -> BlockDiagram:
        """Lead a frontier into the sink, and return the diagram."""
        self.connect(frontier, SINK)
        if renumber:
            self._renumber()
        if self._groups:
            self._place_groups()
        diagram = BlockDiagram(**self.settings)
        fill_graph(diagram, self.nodes.items(), self.edges)
        return diagram

    def _place_groups(self) -> None:
        blocks = {
            each.get("component", name): name for name, each in reversed(self.nodes.items()) if is_block(each)
        }
        for name, attributes, members in self._groups.values():
            if unknown := [member for member in members if member not in blocks]:
                raise ModelError(
                    f"Common-cause group {name!r} acts on {unknown[0]!r}, which is not a block. Correct the name.",
                    name,
                )
            node = free_name(name, self.nodes)
            self.nodes[node] = attributes
            self.edges += [(blocks[member], node, {"order": order}) for order, member in enumerate(members)]

    def _renumber(self) -> None:
        """Number the components in the order of their definition, and the spare gates if they may share a unit."""
        serials: dict[Hashable, int] = {}
        gates, repeats = [], False
        for name in self._defined:
            attributes = self.nodes[name]
            if is_component(attributes):
                repeats = repeats or "component" in attributes
                attributes["serial"] = serials.setdefault(attributes.get("component", name), len(serials) + 1)
            elif "gate" in attributes and KINDS[attributes["gate"]].ranked:
                gates.append(attributes)
        for serial, attributes in enumerate(gates, 1):
            if repeats or "serial" in attributes:
                attributes["serial"] = serial


def _by_serial(names: Iterable[Hashable], nodes: Mapping[Any, Mapping[str, Any]]) -> list[Hashable]:
    return sorted(
        names, key=lambda name: serial if type(serial := nodes[name].get("serial")) is int else math.inf
    )


def counts_inputs(attributes: Mapping[str, Any]) -> bool:
    """Whether a node takes its predecessors as separate branches: a vote or a gate."""
    return "gate" in attributes or attributes.get("k", 1) != 1


def shared_settings(part: Model) -> dict[str, Any]:
    """Return the settings that tie all of a model's components together."""
    given = ((key, part.graph.get(key)) for key in ("repair_crews", "stops_when_down"))
    return {key: value for key, value in given if value is not None and value is not False}


def refuse_shared_settings(part: Model) -> None:
    """Raise ModelError if a part has a setting that would also apply to the parts beside it."""
    for key in shared_settings(part):
        raise ModelError(
            f"A part has its own {key}, which would then apply to the whole model. Set it on the finished "
            "diagram, or confine it to the part with block(name, lifetime=part)."
        )


def merge_settings(settings: dict[str, Any], part: Model) -> None:
    """Add a part's mission time and parameters to the settings of the whole, or raise ModelError if they clash."""
    if part.graph.get("mission_time") is not None:
        _merge(settings, "mission_time", part.graph["mission_time"])
    for name, value in (part.graph.get("parameters") or {}).items():
        _merge(settings.setdefault("parameters", {}), name, value)


def _merge(attributes: dict[str, Any], name: str, value: Any) -> None:
    if attributes.get(name) is None:
        attributes[name] = value
    elif value is not None and not same_value(attributes[name], value):
        raise ModelError(
            f"The parts disagree on {name!r}: {attributes[name]!r} and {value!r}. Make them agree."
        )
