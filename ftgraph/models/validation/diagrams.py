"""The validation of a block diagram."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError
from ftgraph.models.block_diagram import (
    BlockDiagram,
    common_cause_groups,
    component_definitions,
    is_block,
    terminals,
    without_groups,
)
from ftgraph.models.components import (
    check_member,
    has_data,
    is_component,
)
from ftgraph.models.gates import (
    DIAGRAM_KINDS,
    check_count,
    check_gate,
    check_kind,
    distinct_inputs,
    ordered_inputs,
)
from ftgraph.models.graph_access import attributes_of, predecessors_of
from ftgraph.models.validation.base import NODE_ATTRIBUTES, Validator


class DiagramValidator(Validator[BlockDiagram]):
    def check_graph(self) -> None:
        self.attempt(self.check_diagram)

    def check_diagram(self) -> None:
        diagram = self.model
        self.ends = source, sink = terminals(diagram)
        self.each(self.check_node, attributes_of(diagram).items())
        if not self.found:
            self.check_groups(component_definitions(diagram))
        if sink not in nx.dfs_preorder_nodes(diagram, source):
            diagram = without_groups(diagram)
            reached = nx.descendants(diagram, source)
            last = next((name for name in diagram if name in reached and not diagram.succ[name]), source)
            raise ModelError(
                f"The sink {sink!r} cannot be reached from the source: the path ends at {last!r}. "
                "Add the missing edge, pointing towards the sink.",
                last,
            )

    def check_groups(self, definitions: Mapping[Any, Mapping[str, Any]]) -> None:
        groups = common_cause_groups(self.model)
        memberships = collections.Counter(member for members in groups.values() for member in members)
        for name, members in groups.items():
            if self.model.succ[name] or is_block(self.model.nodes[name]):
                raise ModelError(
                    f"Common-cause group {name!r} is not a block. Remove its data and its outgoing edges.",
                    name,
                )
            distinct_inputs(name, "common_cause", members)
            for member in members:
                if member not in definitions:
                    raise ModelError(
                        f"Common-cause group {name!r} acts on {member!r}. List blocks only.", name
                    )
                check_member(name, member, members[0], definitions, memberships[member])

    def check_node(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if not attributes.keys() <= NODE_ATTRIBUTES:
            self.check_own_attributes(name, attributes)
        incoming = predecessors_of(self.model)[name]
        for before, edge in incoming.items():
            if edge and has_data(edge):
                raise ModelError(
                    f"The edge {before!r} -> {name!r} has failure data, but only blocks fail. "
                    "Put a block on it, or build the diagram with BlockDiagram.from_network.",
                    name,
                )
        if "component" in attributes and not isinstance(attributes["component"], Hashable):
            raise ModelError(f"The component of {name!r} must be a name, such as text or a number.", name)
        if "gate" in attributes:
            check_kind(name, attributes["gate"], DIAGRAM_KINDS)
            check_gate(name, attributes, len(ordered_inputs(name, attributes["gate"], incoming)[0]))
        elif attributes.get("k", 1) != 1:
            check_count(name, "k", attributes["k"], 1, len(incoming))
        if is_component(attributes):
            self.check_component(name, attributes)
        elif not ("k" in attributes or "gate" in attributes or is_block(attributes) or name in self.ends):
            hint = self.suggest(name, is_block)
            raise ModelError(f"{name!r} is not defined. Define it as a block or a junction.{hint}", name)
