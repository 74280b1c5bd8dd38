"""The text and the styles of a block diagram's nodes, in either layout."""

from __future__ import annotations

import collections
from collections.abc import Collection
from typing import Any

from ftgraph.drawing.canvas import BOX_FILL, REPEATED_FILL
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.styles import edge_style, node_style
from ftgraph.drawing.text import Notation, gate_notes, group_captions, wrapped
from ftgraph.models import BlockDiagram
from ftgraph.models.base import parameter_names
from ftgraph.models.block_diagram import (
    common_cause_groups,
    component_definitions,
    is_block,
    terminals,
    without_groups,
)
from ftgraph.results.formatting import probability


class DiagramLabels:
    """The text and the styles of a diagram, of which the nodes ``shown`` are drawn. Groups go in the caption."""

    def __init__(self, diagram: BlockDiagram, options: DrawingOptions, shown: Collection[Any]) -> None:
        self.diagram, self.ends = without_groups(diagram), terminals(diagram)
        groups = common_cause_groups(diagram)
        self.highlight = {member for name in options.highlight for member in groups.get(name, [name])}
        self.notation = Notation(parameter_names(diagram))
        self.probabilities, self.caption = options.probabilities_to_show(
            diagram, "Q: probability that the block is failed", self.notation
        )
        self.definitions = component_definitions(diagram)
        self.components = {
            name: data.get("component", name) for name, data in diagram.nodes.items() if is_block(data)
        }
        self.uses = collections.Counter(self.components.values())
        if any(self.uses[self.components[name]] > 1 for name in shown if name in self.components):
            self.caption.append("Shaded: one component in several places")
        self.caption += group_captions(diagram, self.notation)

    def block_lines(self, name: Any) -> list[str]:
        """Return the text in a block."""
        component = self.components[name]
        label = self.diagram.nodes[name].get("label") or self.definitions[component].get("label")
        value = self.probabilities.get(name)
        return wrapped(label or component) + ([] if value is None else [f"Q = {probability(value)}"])

    def junction_lines(self, name: Any) -> list[str]:
        """Return a junction's label or name, unless the name was generated."""
        is_generated = name in self.ends or str(name).startswith("<junction ")
        label = self.diagram.nodes[name].get("label") or (None if is_generated else name)
        return [] if label is None else wrapped(label)

    def gate_lines(self, name: Any) -> list[str]:
        """Return the kind and the settings of a junction that is a gate."""
        attributes = self.diagram.nodes[name]
        kind = "standby" if attributes["gate"] == "spare" else attributes["gate"].replace("_", " ")
        return wrapped("\n".join([kind, *gate_notes(attributes, self.notation)]), 24)

    def vote(self, name: Any) -> str:
        """Return ``k/n`` for a node that counts its inputs."""
        return f"{self.diagram.nodes[name].get('k', 1)}/{len(self.diagram.pred[name])}"

    def node_look(self, name: Any, **defaults: Any) -> dict[str, Any]:
        """Return a node's Graphviz attributes. A block inherits those of its component unless it has its own."""
        attributes, marked = self.diagram.nodes[name], name in self.highlight
        if name not in self.components:
            return node_style(attributes, marked, **defaults)
        component = self.components[name]
        fill = REPEATED_FILL if self.uses[component] > 1 else BOX_FILL
        marked = marked or component in self.highlight
        return node_style({**self.definitions[component], **attributes}, marked, fillcolor=fill, **defaults)

    def edge_look(self, start: Any, end: Any, **defaults: Any) -> dict[str, Any]:
        """Return an edge's Graphviz attributes."""
        return edge_style(self.diagram.edges[start, end], **defaults)
