"""The picture of a series-parallel block diagram. Every position is fixed here; a surface only paints."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx

from ftgraph.drawing.canvas import INK, MUTED, PAPER, Canvas
from ftgraph.drawing.diagram_labels import DiagramLabels
from ftgraph.drawing.diagram_layout import CONTACT_RADIUS, Extent, Joint, Layout, Switch
from ftgraph.drawing.diagram_network import network_picture
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.series_parallel import Part, decompose
from ftgraph.drawing.surfaces import Picture, Surface
from ftgraph.drawing.symbols import Point
from ftgraph.drawing.text import LINE_HEIGHT, text_width
from ftgraph.models import BlockDiagram, validate
from ftgraph.models.block_diagram import is_block, without_groups
from ftgraph.models.wiring import counts_inputs

# Lengths are in points.
_SMALLEST_BLOCK = (60, 30)
_BLOCK_SIZE, _NOTE_SIZE, _CAPTION_SIZE = 10, 8, 9
_TERMINAL_RADIUS = 4
_CIRCLE_RADIUS = 13
_DASHED = {"style": "dashed", "color": MUTED}


def diagram_picture(
    diagram: BlockDiagram, options: DrawingOptions, surface: Surface[Picture]
) -> Picture | Canvas:
    """Return the finished picture of a diagram, or a canvas for Graphviz if it cannot be drawn with rails."""
    validate(diagram)
    wiring = without_groups(diagram)
    whole = decompose(wiring) if options.root is None and options.depth is None else None
    if whole is None:
        return network_picture(diagram, options)
    labels = DiagramLabels(diagram, options, options.nodes_to_draw(wiring, []))
    unwired = [Part("node", node=name) for name in labels.components if not wiring.degree[name]]
    return Painter(labels, [whole, *unwired]).paint(surface)


def _even(length: float) -> int:
    return 2 * math.ceil(length / 2)


def _text_extent(lines: list[str], size: int) -> tuple[int, int]:
    return _even(text_width(lines, size)), _even(len(lines) * size * LINE_HEIGHT)


class Painter:
    """Measures the nodes of a diagram, has them arranged, and paints them."""

    surface: Surface[object]

    def __init__(self, labels: DiagramLabels, parts: Sequence[Part]) -> None:
        self.labels, self.diagram = labels, labels.diagram
        self.blocks = {name: labels.block_lines(name) for name in labels.components}
        widths = (_text_extent(lines, _BLOCK_SIZE)[0] + 10 for lines in self.blocks.values())
        self.block_width = max([_SMALLEST_BLOCK[0], *widths])
        self.layout = Layout(parts, self._extent, self._joint)
        caption_width, self.caption_height = _text_extent(labels.caption, _CAPTION_SIZE)
        self.width = max(self.layout.width, caption_width)
        self.height = self.layout.height + (self.caption_height + 12 if labels.caption else 0)

    def _name_lines(self, name: Any) -> list[str]:
        """Return the text over a plain junction. A junction that counts has its name among its notes."""
        is_plain = name not in self.labels.ends and not counts_inputs(self.diagram.nodes[name])
        return self.labels.junction_lines(name) if is_plain else []

    def _extent(self, name: Any) -> Extent:
        if name in self.blocks:
            half = max(_SMALLEST_BLOCK[1], _text_extent(self.blocks[name], _BLOCK_SIZE)[1] + 10) // 2
            return Extent(self.block_width, half, half)
        if name in self.labels.ends:
            return Extent(2 * _TERMINAL_RADIUS, _TERMINAL_RADIUS, _TERMINAL_RADIUS)
        width, height = _text_extent(self._name_lines(name), _NOTE_SIZE)
        return Extent(width, height + 4, 4)

    def _notes(self, name: Any) -> list[str]:
        attributes = self.diagram.nodes[name]
        own = [] if is_block(attributes) else self.labels.junction_lines(name)
        return own + (self.labels.gate_lines(name) if "gate" in attributes else [])

    def _vote(self, name: Any) -> str:
        # In "consecutive k-out-of-n:F", k counts failures. Everywhere else it counts working branches.
        return self.labels.vote(name) + ":F" * (self.diagram.nodes[name].get("gate") == "consecutive")

    def _joint(self, name: Any) -> Joint:
        radius = max(_CIRCLE_RADIUS, math.ceil(text_width([self._vote(name)], 9) / 2) + 3)
        is_switch = self.diagram.nodes[name].get("gate") == "spare"
        return Joint(0 if is_switch else radius, _text_extent(self._notes(name), _NOTE_SIZE))

    def _at(self, point: Point) -> Point:
        return point[0] + (self.width - self.layout.width) / 2, self.height - point[1]

    def paint(self, surface: Surface[Picture]) -> Picture:
        """Paint on a surface, and return the finished picture."""
        self.surface = surface
        ids = {name: self._node(name) for name in self.layout.inlets}
        # A rail belongs to many edges, so every wire is written as an edge between the two terminals.
        self.ends = [ids[name] for name in self.labels.ends]
        for corners, look in _polylines(self.layout.wires, self._wire_looks()):
            self._line(corners, look)
        for name, centre in self.layout.circles.items():
            self._circle(centre, self._joint(name).radius, name, self._vote(name))
        for name, switch in self.layout.switches.items():
            self._switch(name, switch)
        for name, centre in self.layout.notes.items():
            if notes := self._notes(name):
                surface.text(notes, self._at(centre), _NOTE_SIZE, MUTED)
        if self.labels.caption:
            surface.text(self.labels.caption, (self.width / 2, self.caption_height / 2), _CAPTION_SIZE, MUTED)
        return surface.finish(self.width, self.height)

    def _line(self, corners: Sequence[Point], look: dict[str, Any]) -> None:
        self.surface.wire(self.ends[0], self.ends[1], [self._at(corner) for corner in corners], look)

    def _circle(self, centre: Point, radius: float, name: Any, text: str = "", fill: str = PAPER) -> str:
        look = {} if name in self.blocks else self.labels.node_look(name)
        extent = (2 * radius, 2 * radius)
        return self.surface.box(
            [text] * bool(text), self._at(centre), extent, 9, fill, look | {"shape": "circle"}
        )

    def _node(self, name: Any) -> str:
        (left, y), (width, above, below) = self.layout.inlets[name], self._extent(name)
        centre = (left + width / 2, y)
        if name in self.blocks:
            look, extent = self.labels.node_look(name), (width, above + below)
            return self.surface.box(self.blocks[name], self._at(centre), extent, _BLOCK_SIZE, PAPER, look)
        if name in self.labels.ends:
            return self._circle(centre, _TERMINAL_RADIUS, name)
        if lines := self._name_lines(name):
            self.layout.wires.add_edge((left, y), self.layout.outlets[name], hidden=False)
            self.surface.text(lines, self._at((centre[0], y - 2 - above / 2)), _NOTE_SIZE, MUTED)
            return self._circle(centre, CONTACT_RADIUS, name, fill=INK)
        return ""

    def _switch(self, name: Any, switch: Switch) -> None:
        """Paint a contact for each branch, and an arm to each of those that run at the start."""
        x, y = switch.pivot
        running = switch.contacts[: self.diagram.nodes[name].get("k", 1)]
        arms = [("L", [(0, 0), (across - x, down - y)]) for across, down in running]
        self.surface.strokes(arms, self._at(switch.pivot), PAPER)
        for contact in switch.contacts:
            self._circle(contact, CONTACT_RADIUS, name)
        self._circle(switch.pivot, CONTACT_RADIUS, name, fill=INK)
        if switch.control:
            feed = next(feed for feed, edge in self.diagram.pred[name].items() if edge.get("switch"))
            arm = (switch.control[0], (y + running[0][1]) / 2)
            self._line([switch.control, arm], self.labels.edge_look(feed, name, **_DASHED))
        if switch.frame:
            (left, top), (right, foot) = switch.frame
            self._line([(left, top), (right, top), (right, foot), (left, foot), (left, top)], _DASHED)

    def _wire_looks(self) -> dict[tuple[Point, Point], dict[str, Any]]:
        """Return the look of each stretch of wire that lies on the route of an edge with a style."""
        looks, layout = {}, self.layout
        for start, end in self.diagram.edges:
            if look := self.labels.edge_look(start, end):
                try:
                    route = nx.shortest_path(layout.wires, layout.outlets[start], layout.inlets[end])
                except (nx.NetworkXNoPath, nx.NodeNotFound):
                    continue  # the blocks that operate a switch have no wire to it
                looks.update(dict.fromkeys(itertools.pairwise(route), look))
        return looks


def _polylines(
    wires: nx.DiGraph[Point], looks: dict[tuple[Point, Point], dict[str, Any]]
) -> Iterator[tuple[list[Point], dict[str, Any]]]:
    """Join the stretches of wire that look alike, so that corners are clean and nothing is painted twice."""
    left = {edge for edge, attributes in wires.edges.items() if not attributes["hidden"]}
    for first in nx.topological_sort(wires):
        for second in wires.succ[first]:
            corners, look = [first], looks.get((first, second), {})
            onward = [second] if (first, second) in left else []
            while onward:
                point = onward[-1]
                left.remove((corners[-1], point))
                corners.append(point)
                onward = [
                    end
                    for end in wires.succ[point]
                    if (point, end) in left and looks.get((point, end), {}) == look
                ]
            if len(corners) > 1:
                yield corners, look
