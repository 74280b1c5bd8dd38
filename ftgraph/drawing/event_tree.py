"""The picture of an event tree. Every position is fixed here; a surface only paints."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ftgraph.drawing.canvas import BOX_FILL, MUTED, PAPER
from ftgraph.drawing.event_tree_labels import EventTreeLabels
from ftgraph.drawing.event_tree_layout import Column, Layout, Segment, arrange, unfold
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.propagation import highlighted_paths
from ftgraph.drawing.styles import edge_style, node_style
from ftgraph.drawing.surfaces import Look, Picture, Surface
from ftgraph.drawing.symbols import Point
from ftgraph.drawing.text import LINE_HEIGHT, Notation, text_width, wrapped
from ftgraph.errors import FtgraphError
from ftgraph.measures.sequences import sequence_frequencies
from ftgraph.models import EventTree, FaultTree, validate
from ftgraph.models.base import parameter_names
from ftgraph.models.block_diagram import free_name
from ftgraph.models.event_outcomes import Outcomes, logic_of, mission_time_of, parameters_of
from ftgraph.models.event_paths import declared_probability, root_of

MAX_PATHS = 2000
UNCONDITIONAL = "Q: unconditional probability of being failed"
_ONE_BRANCH = "Where a line does not fork, the model lists only that branch"
# Lengths are in points.
_TEXT_SIZE, _NOTE_SIZE = 9, 8
_NARROWEST_COLUMN = 58
_INSET = 6
"""The distance of a fork from the left edge of its column."""
_SMALLEST_ROW = 22
_RULE = {"color": "#c9cfd8", "penwidth": 0.5}
_BRANCH_WIDTH = 1.2


def event_tree_picture(tree: EventTree, options: DrawingOptions, surface: Surface[Picture]) -> Picture:
    """Draw an event tree from left to right, and return the finished picture."""
    tree = with_all_events(tree)
    validate(tree)
    layout = checked_layout(tree, options)
    labels, caption = _labels(tree, options)
    return EventTreePainter(labels, layout, options, caption).paint(surface)


def checked_layout(tree: EventTree, options: DrawingOptions) -> Layout:
    """Return the lines and the columns to draw, or raise TooLargeError."""
    layout = unfold(tree, options.root, options.depth)
    options.check_size(sum(not segment.children for segment in layout.segments), MAX_PATHS, "paths")
    return layout


def with_all_events(tree: EventTree) -> EventTree:
    """Return a tree that can be drawn. If it has no fault tree yet, it gets one whose events have no data."""
    if tree.fault_tree is not None:
        return tree
    logic = FaultTree()
    for edge in tree.edges.values():
        name = edge.get("event", edge.get("functional_event"))
        needs_event = edge.get("failed") is not None and edge.get("probability") is None
        is_new = name is not None and isinstance(name, Hashable) and name not in logic
        if needs_event and is_new and declared_probability(tree, name) is None:
            logic.add_event(name)
    if logic:
        tree = tree.copy()
        tree.fault_tree = logic
    return tree


def logic_in_use(tree: EventTree, events: Sequence[Any]) -> FaultTree:
    """Return a copy of a tree's fault tree, with the tree's parameters and time, whose top is an OR of some events."""
    logic = logic_of(tree).copy()
    logic.graph.update(parameters=parameters_of(tree).definitions, mission_time=mission_time_of(tree))
    logic.add_gate(top := free_name("any functional event", logic), "or", list(events))
    logic.top = top
    return logic


def _labels(tree: EventTree, options: DrawingOptions) -> tuple[EventTreeLabels, list[str]]:
    """Return the text and the caption. Frequencies that were not asked for are left out if they cannot be found."""
    wants_numbers = options.t is not None or options.probabilities
    try:
        frequencies: Mapping[Any, float] = sequence_frequencies(tree, options.t)
    except FtgraphError as error:
        if wants_numbers:
            raise
        return EventTreeLabels(tree, {}, {}), wrapped(f"Frequencies are not shown. {error}", 80)
    if not wants_numbers or not (events := Outcomes(tree).events):
        return EventTreeLabels(tree, frequencies, {}), []
    logic, notation = logic_in_use(tree, events), Notation(parameter_names(tree))
    probabilities, caption = options.probabilities_to_show(logic, UNCONDITIONAL, notation, events)
    return EventTreeLabels(tree, frequencies, probabilities), caption


def _height(lines: list[str], size: int) -> float:
    # Graphviz rounds the sizes of boxes, so whole, even numbers keep their edges in line.
    return 2 * math.ceil(len(lines) * size * LINE_HEIGHT / 2)


class EventTreePainter:
    """Measures and paints an event tree. ``links`` gives the page on which each gate's fault tree is drawn."""

    surface: Surface[object]
    anchor: str
    """The id of a box. Graphviz needs two for every wire, although the positions are fixed."""

    def __init__(
        self,
        labels: EventTreeLabels,
        layout: Layout,
        options: DrawingOptions,
        caption: list[str],
        links: Mapping[Any, int] | None = None,
    ) -> None:
        segments, columns = layout
        self.tree, self.segments, self.columns = labels.tree, segments, columns
        has_step = options.root is None and any(len(segment.children) == 1 for segment in segments)
        self.caption, self.links = caption + [_ONE_BRANCH] * has_step, links or {}
        self.marked_nodes, self.marked_events = highlighted_paths(self.tree, options)
        self.events = {column: column.event for column in columns[1:]}
        self.headings = [labels.initiating_event(), *map(labels.functional_event, columns[1:])]
        self.notes = {
            segment: labels.branch(segment, self.events.get(segment.column)) for segment in segments
        }
        self.ends = _ends(segments[0])
        self.table = labels.sequence_table(self.ends)
        self._measure_rows()
        self._measure_columns()

    def _measure_rows(self) -> None:
        for segment, (above, below) in self.notes.items():
            segment.above, segment.below = _height(above, _NOTE_SIZE) + 6, _height(below, _NOTE_SIZE) + 6
        for end, *cells in zip(self.ends, *self.table.values(), strict=True):
            half = max(_SMALLEST_ROW, *(_height(lines, _TEXT_SIZE) + 6 for lines in cells)) / 2
            end.above = end.below = max(end.above, end.below, half)
        arrange(self.segments)
        self.title_height = 10 + max(_height(title, _TEXT_SIZE) for title, _ in self.headings)
        note_height = max(_height(notes, _NOTE_SIZE) for _, notes in self.headings)
        self.header = self.title_height + (note_height + 6 if note_height else 0)
        self.bottom = self.header + self.segments[0].above + self.segments[0].below
        self.height = self.bottom + (_height(self.caption, _TEXT_SIZE) + 8 if self.caption else 0)

    def _measure_columns(self) -> None:
        widths = []
        for column, (title, notes) in zip(self.columns, self.headings, strict=True):
            lines = (line for segment in column.segments for side in self.notes[segment] for line in side)
            needed = (
                text_width(title, _TEXT_SIZE),
                text_width(notes, _NOTE_SIZE),
                text_width(lines, _NOTE_SIZE) + _INSET,
            )
            widths.append(max(_NARROWEST_COLUMN, max(needed) + 6))
        for heading, cells in self.table.items():
            widths.append(text_width([heading, *itertools.chain(*cells)], _TEXT_SIZE) + 12)
        edges = list(itertools.accumulate(widths, initial=0.0))
        self.width = max(edges[-1], text_width(self.caption, _TEXT_SIZE))
        spans = itertools.pairwise(edge + (self.width - edges[-1]) / 2 for edge in edges)
        self.spans: dict[Column | str, Point] = dict(zip([*self.columns, *self.table], spans, strict=True))
        """The left and the right edge of each column."""

    def paint(self, surface: Surface[Picture]) -> Picture:
        """Paint on a surface, and return the finished picture."""
        self.surface = surface
        self._header()
        self._table()
        for column in self.columns:
            self._wire([(self.spans[column][0], self.header), (self.spans[column][0], self.bottom)], _RULE)
        self._wire(
            [(self.spans[self.columns[0]][0], self.bottom), (self._line_end(self.ends[0]), self.bottom)],
            _RULE,
        )
        # The branches of a fork share its vertical line, so the highlighted ones are painted last.
        wires = [(None, self.segments[0])] + [
            (fork, child) for fork in self.segments for child in fork.children
        ]
        for parent, segment in sorted(wires, key=lambda pair: pair[1].end in self.marked_nodes):
            self._branch(parent, segment)
        if self.caption:
            middle = (self.bottom + 8 + self.height) / 2
            surface.text(self.caption, self._at(self.width / 2, middle), _TEXT_SIZE, MUTED)
        return surface.finish(self.width, self.height)

    def _at(self, x: float, y: float) -> Point:
        return x, self.height - y

    def _area(self, column: Column | str, top: float, bottom: float) -> tuple[Point, Point]:
        """Return the centre and the extent of a part of a column."""
        left, right = self.spans[column]
        return self._at((left + right) / 2, (top + bottom) / 2), (right - left, bottom - top)

    def _wire(self, corners: list[Point], look: Look) -> None:
        self.surface.wire(
            self.anchor, self.anchor, [self._at(*each) for each in dict.fromkeys(corners)], look
        )

    def _header(self) -> None:
        systems = self.tree.fault_tree
        for column, (title, notes) in zip(self.columns, self.headings, strict=True):
            event = self.events.get(column)
            attributes = systems.nodes[event] if systems and event is not None else {}
            if column is self.columns[0]:
                attributes = self.tree.nodes[root_of(self.tree)]
            look = node_style(attributes, not self.marked_events.isdisjoint([column.name, event]))
            split = self.title_height if notes else self.header
            self.anchor = self.surface.box(title, *self._area(column, 0, split), _TEXT_SIZE, BOX_FILL, look)
            if notes:
                outline = {key: value for key, value in look.items() if key != "fillcolor"}
                self.surface.box(notes, *self._area(column, split, self.header), _NOTE_SIZE, PAPER, outline)
            if event in self.links:
                self.surface.link(self.links[event], *self._area(column, 0, self.header))

    def _table(self) -> None:
        borders = [
            (upper.y + upper.below + lower.y - lower.above) / 2
            for upper, lower in itertools.pairwise(self.ends)
        ]
        rows = list(itertools.pairwise([self.header, *(self.header + y for y in borders), self.bottom]))
        cells = []
        for heading, column in self.table.items():
            for end, lines, row in zip(self.ends, column, rows, strict=True):
                look = node_style(self.tree.nodes[end.end], end.end in self.marked_nodes, **_RULE)
                cells.append((lines, self._area(heading, *row), look))
        # Neighbouring cells share their borders, so those with a style of their own are painted last.
        for lines, area, look in sorted(cells, key=lambda cell: cell[2] != _RULE):
            self.surface.box(lines, *area, _TEXT_SIZE, PAPER, look)
        for heading in self.table:
            self.surface.box([heading], *self._area(heading, 0, self.header), _TEXT_SIZE, BOX_FILL)

    def _line_end(self, segment: Segment) -> float:
        if segment.children:
            return self.spans[segment.children[0].column][0] + _INSET
        return self.spans[self.columns[-1]][1]

    def _branch(self, parent: Segment | None, segment: Segment) -> None:
        attributes: dict[str, Any] = {}
        for branch in segment.branches:
            # A branch takes the style of the fork that it leaves, unless it has its own.
            is_root = not self.tree.pred[branch.start]
            attributes |= ({} if is_root else self.tree.nodes[branch.start]) | self.tree.edges[
                branch.start, branch.end
            ]
        look = edge_style(attributes, segment.end in self.marked_nodes, penwidth=_BRANCH_WIDTH)
        left, right = self.spans[segment.column]
        start, y = left + _INSET, self.header + segment.y
        self._wire(
            [(start, self.header + (parent or segment).y), (start, y), (self._line_end(segment), y)], look
        )
        if "invis" in look.get("style", ""):
            return
        above, below = self.notes[segment]
        for lines, side in ((above, -1), (below, 1)):
            if lines:
                at = self._at((start + right) / 2, y + side * (2 + _height(lines, _NOTE_SIZE) / 2))
                self.surface.text(lines, at, _NOTE_SIZE, None if side < 0 else MUTED)
        event = next((branch.event for branch in segment.branches if branch.event in self.links), None)
        if event not in (None, self.events.get(segment.column)):
            at = self._at((start + right) / 2, y - 2 - _height(above, _NOTE_SIZE) / 2)
            self.surface.link(self.links[event], at, (right - start - 4, _height(above, _NOTE_SIZE)))


def _ends(first: Segment) -> list[Segment]:
    """Return the segments that reach the table, from the top down."""
    ends, pending = [], [first]
    while pending:
        segment = pending.pop()
        pending += reversed(segment.children)
        ends += [] if segment.children else [segment]
    return ends
