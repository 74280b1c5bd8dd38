"""Positions for the blocks and wires of a series-parallel diagram.

Lengths are points, and y runs downwards. Every part is entered and left at the same height, its axis.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.drawing.series_parallel import Part
from ftgraph.drawing.symbols import Point

CONTACT_RADIUS = 2
_ARM = 30
"""The distance from a switch's contacts to its pivot."""
_LEAD = 14
_SERIES_GAP = 20
_BRANCH_GAP = 14
_CONTACT_PITCH = 16
_JOG = 8
_FRAME = 6


class Extent(NamedTuple):
    """The room that something takes, from its entry. Whole numbers keep the ends of wires exactly equal."""

    width: int
    above: int
    below: int


class Joint(NamedTuple):
    """What ends a group: a circle on the right rail, or with no radius a switch. Notes go under it."""

    radius: int
    notes: tuple[int, int]
    """Their width and height."""


class Switch(NamedTuple):
    """The contacts in the order of the branches, the pivot, and where the blocks that operate the switch are."""

    contacts: list[Point]
    pivot: Point
    control: Point | None = None
    frame: tuple[Point, Point] | None = None


class Layout:
    """Arranges parts one under another.

    ``wires`` is a graph of points. An edge marked ``hidden`` passes through the symbol that ends a group.
    """

    def __init__(
        self, parts: Sequence[Part], extent: Callable[[Any], Extent], joint: Callable[[Any], Joint]
    ) -> None:
        self._node_extent, self._joint = extent, joint
        self._extents: dict[Part, Extent] = {}
        self._levels: dict[Part, list[int]] = {}
        self.wires: nx.DiGraph[Point] = nx.DiGraph()
        self.inlets: dict[Hashable, Point] = {}
        self.outlets: dict[Hashable, Point] = {}
        self.circles: dict[Hashable, Point] = {}
        self.switches: dict[Hashable, Switch] = {}
        self.notes: dict[Hashable, Point] = {}
        self.width = self.height = 0
        for whole in parts:
            for part in reversed(list(_descendants(whole))):
                self._extents[part] = self._measure(part)
            width, above, below = self._extents[whole]
            pending: list[tuple[Part, float, float]] = [(whole, 0, self.height + above)]
            while pending:
                pending += self._place(*pending.pop())
            self.width, self.height = max(self.width, width), self.height + above + below + _BRANCH_GAP
        self.height -= _BRANCH_GAP

    def _measure(self, part: Part) -> Extent:
        if part.kind == "node":
            return self._node_extent(part.node)
        if part.kind == "parallel":
            part.parts.sort(key=lambda branch: branch.position)
        inner = [self._extents[each] for each in part.parts]
        if part.kind == "series":
            return Extent(
                sum(each.width for each in inner) + sum(self._gaps(part)),
                max([4, *(each.above for each in inner)]),
                max([4, *(each.below for each in inner)]),
            )
        radius = self._joint(part.node).radius if part.kind == "group" else 0
        levels = self._levels[part] = _branch_levels(inner, radius)
        end = self._joint_extent(part) if part.kind == "group" else Extent(0, 0, 0)
        return Extent(
            self._branch_width(part) + end.width,
            max(inner[0].above - levels[0], end.above),
            max(inner[-1].below + levels[-1], end.below),
        )

    def _gaps(self, series: Part) -> list[int]:
        """Return the wire's length before each part. A junction that is not shown takes no room."""
        shown = [self._extents[part].width > 0 for part in series.parts]
        first = shown.index(True) if any(shown) else 0
        return [_SERIES_GAP * (is_shown and place > first) for place, is_shown in enumerate(shown)]

    def _branch_width(self, part: Part) -> int:
        return max(self._extents[branch].width for branch in part.parts) + 2 * _LEAD

    def _joint_extent(self, group: Part) -> Extent:
        radius, (note_width, note_height) = self._joint(group.node)
        if radius:
            width = radius + max(radius, note_width + _FRAME)
            return Extent(width, radius, radius + note_height)
        reach = _contact_levels(group)[-1] + _FRAME
        control = self._extents[group.switch] if group.switch else Extent(0, 0, 0)
        width = max(self._turns(group)) + _JOG + max(_ARM + _JOG, note_width, control.width + 2 * _FRAME)
        headroom = control.above + control.below + _LEAD + 2 * _FRAME if group.switch else 0
        return Extent(width, reach + headroom, reach + note_height)

    def _turns(self, group: Part) -> list[int]:
        """Return where each branch turns towards its contact. The outer ones turn last, so that none cross."""
        levels = self._levels[group]
        upper = sum(level < contact for level, contact in zip(levels, _contact_levels(group), strict=True))
        return [_JOG * turn for turn in (*reversed(range(upper)), *range(len(levels) - upper))]

    def _wire(self, *corners: Point, hidden: bool = False) -> None:
        self.wires.add_edges_from(itertools.pairwise(dict.fromkeys(corners)), hidden=hidden)

    def _place(self, part: Part, x: float, y: float) -> Iterator[tuple[Part, float, float]]:
        """Place a part by its entry, and yield the parts inside it with theirs."""
        end = x + self._extents[part].width
        if part.kind == "node":
            self.inlets[part.node], self.outlets[part.node] = (x, y), (end, y)
        elif part.kind == "series":
            for each, gap in zip(part.parts, self._gaps(part), strict=True):
                self._wire((x, y), (x + gap, y))
                yield each, x + gap, y
                x += gap + self._extents[each].width
        else:
            right, exits = x + self._branch_width(part), []
            levels = [y + level for level in self._levels[part]]
            self._rail(x, y, levels, outward=True)
            for branch, level in zip(part.parts, levels, strict=True):
                width = self._extents[branch].width
                start = (x + right - width) // 2
                self._wire((x, level), (start, level))
                exits.append((start + width, level))
                yield branch, start, level
            if part.kind == "parallel":
                self._collect(exits, right, y, 0)
            elif self._joint(part.node).radius:
                self._place_circle(part, exits, right, (end, y))
            else:
                yield from self._place_switch(part, exits, right, (end, y))

    def _rail(self, x: float, y: float, levels: list[float], outward: bool, radius: int = 0) -> None:
        for side in (-1, 1):
            stops = [(x, level) for level in levels[::side] if (level - y) * side > 0]
            corners = [(x, y + side * radius), *stops]
            self._wire(*(corners if outward else reversed(corners)))
            if stops:
                self._wire(corners[0], (x, y), hidden=True)

    def _collect(self, exits: list[Point], x: float, y: float, radius: int) -> None:
        """Lead the branches into a right rail, which stops ``radius`` short of the axis."""
        for point in exits:
            end = (x - radius * (point[1] == y), point[1])
            self._wire(point, end)
            self._wire(end, (x, point[1]), hidden=True)
        self._rail(x, y, [level for _, level in exits], outward=False, radius=radius)

    def _place_circle(self, group: Part, exits: list[Point], right: float, end: Point) -> None:
        radius, (note_width, note_height) = self._joint(group.node)
        x, y = self.circles[group.node] = right + radius, end[1]
        self._collect(exits, x, y, radius)
        self._wire((x, y), (x + radius, y), hidden=True)
        self._wire((x + radius, y), end)
        self.notes[group.node] = x + _FRAME + note_width / 2, y + radius + note_height / 2

    def _place_switch(
        self, group: Part, exits: list[Point], right: float, end: Point
    ) -> Iterator[tuple[Part, float, float]]:
        y, turns, levels = end[1], self._turns(group), _contact_levels(group)
        middle, reach = (right + max(turns) + _JOG + end[0]) // 2, levels[-1]
        contacts = [(middle - _ARM // 2, y + level) for level in levels]
        pivot = (middle + _ARM // 2, y)
        for start, turn, contact in zip(exits, turns, contacts, strict=True):
            touch = (contact[0] - CONTACT_RADIUS, contact[1])
            self._wire(start, (right + turn, start[1]), (right + turn, contact[1]), touch)
            self._wire(touch, pivot, hidden=True)
        self._wire(pivot, end)
        self.notes[group.node] = middle, y + reach + _FRAME + self._joint(group.node).notes[1] / 2
        switch = Switch(contacts, pivot)
        if group.switch:
            width, above, below = self._extents[group.switch]
            foot, left = y - reach - _FRAME - _LEAD, middle - width // 2
            switch = switch._replace(control=(middle, foot))
            if group.switch.kind != "node":
                corner = (left - _FRAME, foot - above - below - 2 * _FRAME)
                switch = switch._replace(frame=(corner, (left + width + _FRAME, foot)))
                foot -= _FRAME
                self._wire((left - _FRAME, foot - below), (left, foot - below))
                self._wire((left + width, foot - below), (left + width + _FRAME, foot - below))
            yield group.switch, left, foot - below
        self.switches[group.node] = switch


def _descendants(whole: Part) -> Iterator[Part]:
    """Yield every part before the parts inside it."""
    pending = [whole]
    while pending:
        part = pending.pop()
        yield part
        pending += part.parts + ([part.switch] if part.switch else [])


def _contact_levels(group: Part) -> range:
    reach = _CONTACT_PITCH * (len(group.parts) - 1) // 2
    return range(-reach, reach + 1, _CONTACT_PITCH)


def _branch_levels(branches: list[Extent], radius: int) -> list[int]:
    """Return the height of each branch from the axis, which is in the middle or on a branch near it."""
    clearance = max(radius + _FRAME, _CONTACT_PITCH)
    steps = (
        max(upper.below + _BRANCH_GAP + lower.above, 2 * clearance)
        for upper, lower in itertools.pairwise(branches)
    )
    levels = list(itertools.accumulate(steps, initial=0))
    middle = levels[-1] // 2
    axis = next((level for level in levels if abs(level - middle) < clearance), middle)
    return [level - axis for level in levels]
