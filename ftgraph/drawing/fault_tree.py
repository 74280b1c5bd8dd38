"""The picture of a fault tree. Every position is fixed here; a surface only paints."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.drawing import symbols
from ftgraph.drawing.canvas import BOX_FILL, MUTED, PAPER, REPEATED_FILL
from ftgraph.drawing.options import DRAW_A_PART, DRAW_PAGES, DrawingOptions
from ftgraph.drawing.propagation import brought_down
from ftgraph.drawing.styles import edge_style, node_style
from ftgraph.drawing.surfaces import Picture, Surface
from ftgraph.drawing.symbols import SYMBOLS, Symbol, gate_symbol
from ftgraph.drawing.text import LINE_HEIGHT, Notation, gate_notes, text_width, wrapped
from ftgraph.drawing.tree_layout import Place, arrange, unfold
from ftgraph.errors import some
from ftgraph.models import FaultTree, validate
from ftgraph.models.base import parameter_names
from ftgraph.models.fault_tree import gate_inputs, top_events
from ftgraph.models.gates import CONSTRAINTS, KINDS
from ftgraph.results.formatting import probability

MAX_BOXES = 5000
REPEATED = "Shaded: one event, shown more than once"
# Lengths are in points.
_NARROWEST_BOX = 84
_GAP = 14
_STEM = 10
_DROP = 16
_CAPTION_SIZE = 9


class _Panel(NamedTuple):
    """One compartment of a description box."""

    lines: list[str]
    size: int = 8
    fill: str = PAPER

    @property
    def height(self) -> float:
        return len(self.lines) * self.size * LINE_HEIGHT + (12 if self.fill == BOX_FILL else 5)


def tree_picture(tree: FaultTree, options: DrawingOptions, surface: Surface[Picture]) -> Picture:
    """Draw a fault tree from the top down, and return the finished picture."""
    tree = checked_tree(tree, options.root)
    places = unfold(tree, roots_to_draw(tree, options.root), options.depth)
    options.check_size(len(places), MAX_BOXES, "boxes", f"{DRAW_PAGES} {DRAW_A_PART}")
    arrange(places)
    [painter] = painters(tree, [places], options)
    return painter.paint(surface)


def checked_tree(tree: FaultTree, root: Any) -> FaultTree:
    """Return the valid tree to draw, whose top is the root or above it."""
    tree = _with_top_over(tree, root)
    validate(tree)
    return tree


def roots_to_draw(tree: FaultTree, root: Any) -> list[Any]:
    """Return the root that was asked for, or else the top event, or every top event if none is chosen."""
    return top_events(tree) if root is None else [root]


def painters(tree: FaultTree, pages: list[list[Place]], options: DrawingOptions) -> Iterator[Painter]:
    """Yield a painter for the places of each page."""
    notation = Notation(parameter_names(tree))
    everywhere = [place for places in pages for place in places]
    shown = dict.fromkeys(place.node for place in everywhere)
    probabilities, key = options.probabilities_to_show(
        tree, "Q: probability of being failed", notation, shown
    )
    repeated = repeated_events(tree, everywhere)
    down = brought_down(tree, options)
    if options.working:
        key += wrapped(f"Must not have failed: {some(options.working, str)}", 80)
    for places in pages:
        shaded = any(place.node in repeated and place.node not in down for place in places)
        yield Painter(tree, places, notation, probabilities, repeated, key + [REPEATED] * shaded, down)


def repeated_events(tree: FaultTree, places: list[Place]) -> set[Any]:
    """Return the events that have several places."""
    uses = collections.Counter(place.node for place in places)
    return {name for name, count in uses.items() if count > 1 and "gate" not in tree.nodes[name]}


def _with_top_over(tree: FaultTree, root: Any) -> FaultTree:
    """Make the root the top if it is under none. Otherwise the top stays: spares depend on it."""
    if root is None or tree.nodes[root].get("gate") in CONSTRAINTS:
        return tree
    tops = top_events(tree)
    above = nx.ancestors(tree, root) | {root}
    top = next((name for name in tops if name in above), root)
    if tops != [top]:
        tree = tree.copy()
        tree.top = top
    return tree


class Painter:
    """Paints places that have been arranged."""

    surface: Surface[object]

    def __init__(
        self,
        tree: FaultTree,
        places: list[Place],
        notation: Notation,
        probabilities: Mapping[Any, float],
        repeated: set[Any],
        caption: Sequence[str] = (),
        down: Collection[Any] = (),
    ) -> None:
        self.tree, self.places, self.notation = tree, places, notation
        self.repeated, self.caption = repeated, list(caption)
        self.looks = {place: node_style(tree.nodes[place.node], place.node in down) for place in places}
        self.wires = {
            child: edge_style(
                tree.succ[gate.node].get(child.node, {}), gate.node in down and child.node in down
            )
            for gate in places
            for child in gate.inputs
        }
        self.probabilities = {
            name: probabilities.get(name) for name in dict.fromkeys(place.node for place in places)
        }
        self.panels = {place: self._panels(place) for place in places}
        widths = (text_width(panel.lines, panel.size) for panels in self.panels.values() for panel in panels)
        self.box_width = max(_NARROWEST_BOX, max(widths) + 10)
        self._measure()

    def _input_count(self, place: Place) -> int:
        return len(gate_inputs(self.tree, place.node)[0])

    def _panels(self, place: Place) -> list[_Panel]:
        name, attributes = place.node, self.tree.nodes[place.node]
        rest = f"inputs {place.first + 1} to {self._input_count(place)}" if place.first else ""
        if rest and not place.inputs:
            return [_Panel(wrapped(f"… {rest}", 12), 10, BOX_FILL)]
        label = attributes.get("label")
        panels = [_Panel(wrapped(name if label in (None, "") else label), 10, BOX_FILL)]
        if label not in (None, "", name):
            panels.append(_Panel(wrapped(name, 22)))
        if "gate" in attributes and (notes := gate_notes(attributes, self.notation) + [rest] * bool(rest)):
            panels.append(_Panel(wrapped("\n".join(notes), 22)))
        if (value := self.probabilities[name]) is not None:
            panels.append(_Panel([f"Q = {probability(value)}"], 9))
        return panels

    def _measure(self) -> None:
        """Find the size of the picture, and the height of each row's boxes and symbols."""
        self.box_heights = [0.0] * (1 + max(place.row for place in self.places))
        for place in self.places:
            height = sum(panel.height for panel in self.panels[place])
            self.box_heights[place.row] = max(self.box_heights[place.row], height)
        pitches = [height + _STEM + symbols.HEIGHT + 4 + _DROP for height in self.box_heights]
        self.caption_height = len(self.caption) * _CAPTION_SIZE * LINE_HEIGHT
        self.height = sum(pitches) - _DROP + self.caption_height
        self.tops = [self.height - above for above in itertools.accumulate(pitches, initial=0)]
        span = max(place.column for place in self.places) * (self.box_width + _GAP) + self.box_width + _GAP
        self.width = max(span, text_width(self.caption, _CAPTION_SIZE))
        self.margin = (self.width - span) / 2

    def widen(self, width: float) -> None:
        """Centre the picture in a greater width."""
        self.margin += (width - self.width) / 2
        self.width = width

    def _x(self, place: Place) -> float:
        return self.margin + (place.column + 0.5) * (self.box_width + _GAP)

    def _symbol_top(self, place: Place) -> float:
        return self.tops[place.row] - self.box_heights[place.row] - _STEM

    def paint(self, surface: Surface[Picture]) -> Picture:
        """Paint on a surface, and return the finished picture."""
        self.surface = surface
        # The wires of a gate overlap, so those with a look of their own come last. Graphviz paints them in the
        # order of the boxes at which they end.
        ids = {place: self._box(place) for place in sorted(self.places, key=self._prominence)}
        for place in self.places:
            symbol = self._symbol(place)
            self._stamp(place, symbol)
            if place.inputs:
                self._connect(place, symbol, ids)
        if self.caption:
            surface.text(self.caption, (self.width / 2, self.caption_height / 2), _CAPTION_SIZE, MUTED)
        return surface.finish(self.width, self.height)

    def _prominence(self, place: Place) -> tuple[bool, bool]:
        look = self.wires.get(place, {})
        return "penwidth" in look, bool(look)

    def _box(self, place: Place) -> str:
        """Stack a node's panels to the height of its row, and return the id of the first."""
        panels = self.panels[place]
        heights = [panel.height for panel in panels]
        heights[0] += self.box_heights[place.row] - sum(heights)
        x, top, ids = self._x(place), self.tops[place.row], []
        if place.link:
            reach = sum(heights) + _STEM + symbols.HEIGHT - 10
            self.surface.link(place.link, (x, top - reach / 2), (self.box_width, reach))
        look = self.looks[place]
        for panel, height in zip(panels, heights, strict=True):
            at, extent = (x, top - height / 2), (self.box_width, height)
            ids.append(self.surface.box(panel.lines, at, extent, panel.size, panel.fill, look))
            look = {key: value for key, value in look.items() if key != "fillcolor"}
            top -= height
        return ids[0]

    def _symbol(self, place: Place) -> Symbol:
        attributes = self.tree.nodes[place.node]
        gate = attributes.get("gate")
        if "house" in attributes:
            return SYMBOLS["house"]._replace(text="true" if attributes["house"] else "false")
        if gate is None and attributes.get("undeveloped"):
            return SYMBOLS["undeveloped"]
        if gate is None:
            return SYMBOLS["condition" if place.role == "condition" else "event"]
        if not place.inputs:
            return SYMBOLS["transfer"]._replace(text=place.mark)
        symbol = gate_symbol(gate)
        if gate in ("atleast", "consecutive"):
            return symbol._replace(text=f"{attributes['k']}/{self._input_count(place)}")
        if gate == "cardinality":
            return symbol._replace(text=f"{attributes['min']}–{attributes['max']}")
        if gate == "dependency" and attributes.get("probability", 1) != 1:
            return symbol._replace(text="PDEP")
        return symbol

    def _stamp(self, place: Place, symbol: Symbol) -> None:
        x, y, look = self._x(place), self._symbol_top(place), self.looks[place]
        if "invis" in look.get("style", ""):
            return
        strokes = [("L", [(0, -_STEM), (0, 0)]), *symbol.strokes]
        self.surface.strokes(strokes, (x, y), REPEATED_FILL if place.node in self.repeated else PAPER, look)
        if symbol.text:
            self.surface.text([symbol.text], (x, y - symbol.middle))
        if place.inputs and place.mark:
            flag = SYMBOLS["transfer_out"]
            self.surface.strokes(flag.strokes, (x, y), PAPER)
            self.surface.text([place.mark], (x - symbols.FLAG_OFFSET, y - flag.middle), 8)

    def _connect(self, gate: Place, symbol: Symbol, ids: dict[Place, str]) -> None:
        x, y, landing = self._x(gate), self._symbol_top(gate), self.tops[gate.row + 1]
        ordered = KINDS[self.tree.nodes[gate.node]["gate"]].ordered
        positions = itertools.count(gate.first + 1)
        routes = {}
        for child in gate.inputs:
            end = self._x(child)
            if child.role:
                level = y - symbol.foot / 2
                route = [(x + (symbol.side if end > x else -symbol.side), level), (end, level)]
            else:
                route = [(x, y - symbol.foot), (x, landing + _DROP), (end, landing + _DROP)]
            routes[child] = list(dict.fromkeys([*route, (end, landing)]))
            if note := child.role or (str(next(positions)) if ordered else ""):
                self.surface.text([note], (end + 3 + text_width([note], 8) / 2, landing + 7), 8, MUTED)
        for child in sorted(routes, key=self._prominence):
            self.surface.wire(ids[gate], ids[child], routes[child], self.wires[child])
