"""Splits a large fault tree into pages that each fit a sheet of paper."""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from ftgraph.drawing.tree_layout import Place, arrange, inputs_of, unfold
from ftgraph.errors import some
from ftgraph.models import FaultTree
from ftgraph.models.fault_tree import top_events
from ftgraph.models.gates import CONSTRAINTS

COLUMNS, ROWS = 10, 5
_Opened = dict[tuple[Any, int], int | None]
"""A gate and the number of its first input on a page → the number of that page."""


@dataclasses.dataclass
class Page:
    """A page's number, its places, and the numbers of the pages that lead here."""

    number: int
    places: list[Place]
    sources: list[int] = dataclasses.field(default_factory=list)

    def title(self, tree: FaultTree) -> str:
        """Return the page's number, with the labels or the names of the gates at its top."""
        heads = [place.node for place in self.places if not place.row]
        gates = [name for name in heads if tree.nodes[name].get("gate") not in CONSTRAINTS] or heads
        names = some([tree.nodes[name].get("label") or name for name in gates], str)
        return f"{self.number}: {names}" + " (continued)" * bool(self.places[0].first)

    def is_cut_off(self, tree: FaultTree) -> bool:
        """Whether it shows a gate whose inputs are on no page."""
        return any(_is_collapsed(tree, place) and not place.mark for place in self.places)


def _fits(places: list[Place]) -> bool:
    for place in places:
        place.column = 0.0
    arrange(places)
    return all(place.column <= COLUMNS - 1 and place.row < ROWS for place in places)


def paginate(
    tree: FaultTree, roots: Sequence[Any] | None = None, start: int = 1, limit: float = math.inf
) -> list[Page]:
    """Return the pages of some roots, by default the top events, numbered from ``start``.

    Each gate is opened once; wherever else it appears, it links to that page. If that takes more than ``limit``
    pages, the lowest gates are not opened.
    """
    whole = unfold(tree, top_events(tree) if roots is None else roots, None)
    if len(whole) <= COLUMNS * ROWS and _fits(whole):
        return [Page(start, whole)]
    heads = [place.node for place in whole if not place.row]
    # Depth first keeps each tree's pages together. Breadth first shares a limit among the trees.
    pages, opened = _pages(tree, heads, start, limit + 1, depth_first=True)
    if len(pages) > limit:
        pages, opened = _pages(tree, heads, start, max(limit, len(heads)), depth_first=False)
    linked = set()
    for page in pages:
        for place in page.places:
            if _is_collapsed(tree, place) and (target := opened.get((place.node, place.first))):
                linked.add((place.node, place.first))
                place.link, place.mark = target, str(target)
                if page.number not in (target, *pages[target - start].sources[-1:]):
                    pages[target - start].sources.append(page.number)
    for page in pages:
        for place in page.places:
            if place.inputs and (place.node, place.first) in linked:
                place.mark = str(page.number)
    return pages


def _pages(
    tree: FaultTree, heads: list[Any], start: int, limit: float, depth_first: bool
) -> tuple[list[Page], _Opened]:
    pages: list[Page] = []
    opened: _Opened = {(head, 0): None for head in heads}  # which reserves a page for each
    pending = collections.deque((head, 0) for head in heads)
    while pending and len(pages) < limit:
        name, first = pending.popleft()
        if opened.get((name, first)) is None:
            number = start + len(pages)
            pages.append(Page(number, _filled(tree, Place(name, first=first), opened, number)))
            rest = [(place.node, place.first) for place in pages[-1].places if _is_collapsed(tree, place)]
            if depth_first:
                pending.extendleft(reversed(rest))
            else:
                pending.extend(rest)
    return pages, opened


def _is_collapsed(tree: FaultTree, place: Place) -> bool:
    return not place.inputs and "gate" in tree.nodes[place.node]


def _filled(tree: FaultTree, head: Place, opened: _Opened, number: int) -> list[Place]:
    """Open gates, the highest first, for as long as they fit."""
    places = [head]
    for place in places:
        belongs_elsewhere = place is not head and (place.first or (place.node, 0) in opened)
        if belongs_elsewhere or not _is_collapsed(tree, place):
            continue
        inputs = inputs_of(tree, place)[place.first :]
        if len(inputs) > COLUMNS:
            if place is not head:
                continue
            inputs[COLUMNS - 1 :] = [Place(place.node, 1, first=place.first + COLUMNS - 1)]
        place.inputs = inputs
        if place is head or _fits(places + inputs):
            opened[place.node, place.first] = number
            places += inputs
        else:
            place.inputs = []
    _fits(places)
    return places
