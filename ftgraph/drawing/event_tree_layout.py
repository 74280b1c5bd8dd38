"""Arranges the branches of an event tree in columns and rows. Lengths are points, and y runs downwards."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.models import EventTree
from ftgraph.models.event_paths import Branch, branches_of, functional_events_of, root_of

_STEP = 7
"""How far a success branch rises, or a failure branch drops, if its fork has no other branch."""


@dataclasses.dataclass(eq=False)
class Column:
    """The column of a functional event, with the branches of its forks. ``name`` is None if they have none."""

    name: Hashable = None
    segments: list[Segment] = dataclasses.field(default_factory=list)

    @property
    def event(self) -> Any:
        """The node of the fault tree that decides all its forks, or None if there are none or several."""
        events = {segment.branches[0].event for segment in self.segments if segment.branches} - {None}
        return events.pop() if len(events) == 1 else None


@dataclasses.dataclass(eq=False)
class Segment:
    """A horizontal line from one fork to the next, or to the end of a path.

    Its ``branches`` are one branch of the fork, and then the steps that follow without a choice.
    """

    branches: list[Branch]
    end: Any
    column: Column
    children: list[Segment] = dataclasses.field(default_factory=list)
    above: float = 0.0
    """The room that it needs above its line. `arrange` adds that of its children."""
    below: float = 0.0
    y: float = 0.0


class Layout(NamedTuple):
    """The segments, each before its children, and the columns, of which the first is the initiating event's."""

    segments: list[Segment]
    columns: list[Column]


def unfold(tree: EventTree, root: Hashable, depth: int | None) -> Layout:
    """Return the lines and the columns of a valid tree.

    With a ``root``, only the paths through that node are kept. They are followed for ``depth`` forks after it.
    """
    columns = [Column(), *map(Column, functional_events_of(tree))]
    before_root = set() if root is None else nx.ancestors(tree, root)
    segments = [Segment([], root_of(tree), columns[0])]
    forks_passed = {segments[0]: 0}
    for segment in segments:
        segment.column.segments.append(segment)
        branches = branches_of(tree, segment.end)
        while len(branches) == 1 and branches[0].functional_event is None:
            segment.branches.append(branches[0])
            segment.end = branches[0].end
            branches = branches_of(tree, segment.end)
        leads_to_root = segment.end in before_root
        if leads_to_root:
            branches = [each for each in branches if each.end in before_root or each.end == root]
        if branches and (leads_to_root or forks_passed[segment] != depth):
            column = _column_after(columns, segment.column, branches[0].functional_event)
            segment.children = [Segment([branch], branch.end, column) for branch in branches]
            forks_passed.update(dict.fromkeys(segment.children, forks_passed[segment] + (not leads_to_root)))
            segments += segment.children
    is_whole = root is None and depth is None
    return Layout(segments, [column for column in columns if is_whole or column.segments])


def _column_after(columns: list[Column], previous: Column, name: Hashable) -> Column:
    """Return the next column of a functional event. It gets a second one if paths ask in different orders."""
    start = columns.index(previous) + 1
    found = next((column for column in columns[start:] if column.name == name), None)
    if found is None:
        columns.insert(start, found := Column(name))
    return found


def arrange(segments: list[Segment]) -> None:
    """Set the height of each line. The branches of a fork get separate bands, so that no lines or labels cross."""
    for segment in reversed(segments):
        if not (children := segment.children):
            continue
        bottom = 0.0
        for child in children:
            child.y = bottom + child.above
            bottom = child.y + child.below
        middle = (children[len(children) // 2].y + children[(len(children) - 1) // 2].y) / 2
        if len(children) == 1 and (failed := children[0].branches[0].failed) is not None:
            middle += -_STEP if failed else _STEP
        for child in children:
            child.y -= middle
        segment.above, segment.below = max(segment.above, middle), max(segment.below, bottom - middle)
    segments[0].y = segments[0].above
    for segment in segments:
        for child in segment.children:
            child.y += segment.y
