"""The picture of a block diagram."""

from __future__ import annotations

import collections
from collections.abc import Mapping
from typing import Any

from ftgraph.drawing.canvas import BOX_FILL, MUTED, PAPER, REPEATED_FILL, Canvas
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.text import Notation, gate_notes, wrapped
from ftgraph.models import BlockDiagram, validate
from ftgraph.models.base import parameter_names
from ftgraph.models.block_diagram import component_definitions, is_block, terminals
from ftgraph.models.gates import KINDS, ordered_inputs
from ftgraph.results.formatting import probability

_JUNCTION_NAMES = {kind: kind.replace("_", " ") for kind in KINDS if KINDS[kind].junction} | {
    "spare": "standby"
}


def diagram_picture(diagram: BlockDiagram, options: DrawingOptions) -> Canvas:
    """Draw a block diagram from left to right."""
    validate(diagram)
    ends = terminals(diagram)
    steps = options.nodes_to_draw(diagram, ends[:1])
    notation = Notation(parameter_names(diagram))
    probabilities, caption = options.probabilities_to_show(
        diagram, "Q: probability that the block is failed", notation
    )
    definitions = component_definitions(diagram)
    components = {name: data.get("component", name) for name, data in diagram.nodes.items() if is_block(data)}
    uses = collections.Counter(components.values())
    if any(uses[components[name]] > 1 for name in steps if name in components):
        caption.append("Shaded: one component in several places")

    canvas = Canvas(rankdir="LR", nodesep=0.25, ranksep=0.55)
    ids = {}
    for name in (name for name in diagram if name in steps):
        attributes = diagram.nodes[name]
        if name in components:
            component = components[name]
            lines = wrapped(attributes.get("label") or definitions[component].get("label") or component)
            lines += [f"Q = {probability(probabilities[name])}"] if name in probabilities else []
            lines += [f"needs {_vote(diagram, name)} inputs"] if attributes.get("k", 1) != 1 else []
            fill = REPEATED_FILL if uses[component] > 1 else BOX_FILL
            ids[name] = canvas.node(
                lines, shape="box", style="filled", fillcolor=fill, width=0.9, height=0.45
            )
        else:
            ids[name] = _junction(canvas, diagram, name, name in ends, notation)
    for name in ids:
        _links_into(canvas, diagram, name, ids, steps)
        if any(target not in ids for target in diagram.succ[name]):
            canvas.cut_mark(ids[name])
    canvas.caption(caption)
    return canvas


def _vote(diagram: BlockDiagram, name: Any) -> str:
    return f"{diagram.nodes[name]['k']}/{len(diagram.pred[name])}"


def _junction(canvas: Canvas, diagram: BlockDiagram, name: Any, is_end: bool, notation: Notation) -> str:
    attributes = diagram.nodes[name]
    if "gate" in attributes:
        lines = [_JUNCTION_NAMES[attributes["gate"]], *gate_notes(attributes, notation)]
        ordering = "in" if KINDS[attributes["gate"]].ordered else None
        return canvas.node(
            wrapped("\n".join(lines), 24), shape="box", style="rounded", fontsize=9, ordering=ordering
        )
    if attributes.get("k", 1) != 1:
        return canvas.node([_vote(diagram, name)], shape="circle", width=0.45, margin=0.02)
    if is_end:
        return canvas.node([], shape="circle", style="filled", fillcolor=PAPER, width=0.13, fixedsize="true")
    # Structures name their junctions <junction 1> and so on, which tells a reader nothing.
    label = attributes.get("label") or (None if str(name).startswith("<junction ") else name)
    if label is None:
        return canvas.node([], shape="point", width=0.07)
    return canvas.node(wrapped(label), shape="ellipse", width=0.25, height=0.25, margin=0.02, fontsize=9)


def _links_into(
    canvas: Canvas, diagram: BlockDiagram, name: Any, ids: Mapping[Any, str], steps: Mapping[Any, int]
) -> None:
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
            # Arrowheads would bury a junction's dot, and a block's output is always on its right.
            style["dir"] = "none"
        canvas.edge(ids[feed], ids[name], **style)
