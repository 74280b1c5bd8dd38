"""The picture of a block diagram that Graphviz lays out: any network, or a part of one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ftgraph.drawing.canvas import MUTED, PAPER, Canvas
from ftgraph.drawing.diagram_labels import DiagramLabels
from ftgraph.drawing.options import DrawingOptions
from ftgraph.errors import ModelError
from ftgraph.models import BlockDiagram
from ftgraph.models.block_diagram import is_block, terminals, without_groups
from ftgraph.models.gates import KINDS, ordered_inputs


def network_picture(diagram: BlockDiagram, options: DrawingOptions) -> Canvas:
    """Draw a valid block diagram from left to right."""
    wiring = without_groups(diagram)
    if options.root is not None and options.root not in wiring:
        raise ModelError(
            f"The root {options.root!r} is a common-cause group, which is not connected in the diagram. Choose a block."
        )
    steps = options.nodes_to_draw(wiring, terminals(diagram)[:1])
    labels = DiagramLabels(diagram, options, steps)
    canvas = Canvas(rankdir="LR", nodesep=0.25, ranksep=0.55)
    ids = {}
    for name in (name for name in diagram if name in steps):
        lines, shape = _outline(labels, name)
        ids[name] = canvas.node(lines, **labels.node_look(name, **shape))
    for name in ids:
        _links_into(canvas, labels, name, ids, steps)
        if any(target not in ids for target in wiring.succ[name]):
            canvas.cut_mark(ids[name])
    canvas.caption(labels.caption)
    return canvas


def _outline(labels: DiagramLabels, name: Any) -> tuple[list[str], dict[str, Any]]:
    attributes = labels.diagram.nodes[name]
    votes = attributes.get("k", 1) != 1
    if is_block(attributes):
        lines = labels.block_lines(name) + ([f"needs {labels.vote(name)} inputs"] if votes else [])
        return lines, {"shape": "box", "width": 0.9, "height": 0.45}
    if "gate" in attributes:
        ordering = "in" if KINDS[attributes["gate"]].ordered else None
        shape = {"shape": "box", "style": "rounded", "fontsize": 9, "ordering": ordering}
        return labels.gate_lines(name), shape
    if votes:
        return [labels.vote(name)], {"shape": "circle", "width": 0.45, "margin": 0.02}
    if name in labels.ends:
        return [], {"shape": "circle", "fillcolor": PAPER, "width": 0.13, "fixedsize": "true"}
    if lines := labels.junction_lines(name):
        return lines, {"shape": "ellipse", "width": 0.25, "height": 0.25, "margin": 0.02, "fontsize": 9}
    return [], {"shape": "point", "width": 0.07}


def _links_into(
    canvas: Canvas, labels: DiagramLabels, name: Any, ids: Mapping[Any, str], steps: Mapping[Any, int]
) -> None:
    diagram = labels.diagram
    feeds, gate = diagram.pred[name], diagram.nodes[name].get("gate")
    notes = {}
    if gate is not None:
        branches, switch = ordered_inputs(name, gate, feeds)
        notes = {feed: str(place) if KINDS[gate].ordered else "" for place, feed in enumerate(branches, 1)}
        notes |= {} if switch is None else {switch: "switch"}
    for feed in notes or feeds:
        if feed not in ids:
            continue
        start, end = diagram.nodes[feed], diagram.nodes[name]
        style: dict[str, Any] = {
            "tailport": "e" if is_block(start) or "gate" in start else None,
            "headport": "w" if is_block(end) else None,
        }
        if notes.get(feed):
            style |= {"taillabel": [notes[feed]], "fontsize": 8, "fontcolor": MUTED, "labelangle": 35}
            if feeds[feed].get("switch"):
                style |= {"style": "dashed", "labelangle": -25, "labeldistance": 1.8}
        if feed != name and diagram.has_edge(name, feed) and not gate and "gate" not in start:
            # A two-way link is drawn once, pointing away from the source.
            if (steps[feed], ids[feed]) > (steps[name], ids[name]):
                continue
            style = {"dir": "both", "minlen": 0 if steps[feed] == steps[name] else None}
        elif is_block(start) and not (is_block(end) or gate) and end.get("k", 1) == 1:
            # Arrowheads would hide a junction's dot, and a block's output is always on its right.
            style["dir"] = "none"
        canvas.edge(ids[feed], ids[name], **labels.edge_look(feed, name, **style))
