"""Splits a large fault tree into pages that each fit a sheet of paper."""

from __future__ import annotations

import dataclasses
from typing import Any

from ftgraph.drawing.tree_layout import Place, arrange, inputs_of, unfold
from ftgraph.models import FaultTree

COLUMNS, ROWS = 10, 5


@dataclasses.dataclass
class Page:
    """The places, the first of which is its head, and the numbers of the pages that lead here."""

    places: list[Place]
    sources: list[int] = dataclasses.field(default_factory=list)

    def title(self, tree: FaultTree) -> str:
        """Return the label or the name of the page's head."""
        head = self.places[0]
        return f"{tree.nodes[head.node].get('label') or head.node}" + " (continued)" * bool(head.first)


def _fits(places: list[Place]) -> bool:
    for place in places:
        place.column = 0.0
    arrange(places)
    return all(place.column <= COLUMNS - 1 and place.row < ROWS for place in places)


def paginate(tree: FaultTree, root: Any = None) -> list[Page]:
    """Return the pages, top first. Each gate is opened once; wherever else it appears, it links to that page."""
    whole = unfold(tree, tree.top if root is None else root, None)
    if _fits(whole):
        return [Page(whole)]
    pages: list[Page] = []
    opened: dict[tuple[Any, int], int] = {}
    pending = [(place.node, 0) for place in reversed(whole) if not place.row]
    while pending:
        name, first = pending.pop()
        if (name, first) not in opened:
            pages.append(Page(_filled(tree, Place(name, first=first), opened, len(pages) + 1)))
            pending += [
                (place.node, place.first)
                for place in reversed(pages[-1].places)
                if _is_collapsed(tree, place)
            ]
    linked = set()
    for number, page in enumerate(pages, 1):
        for place in page.places:
            if _is_collapsed(tree, place):
                linked.add((place.node, place.first))
                place.link = opened[place.node, place.first]
                place.mark = str(place.link)
                if number not in (place.link, *pages[place.link - 1].sources[-1:]):
                    pages[place.link - 1].sources.append(number)
    for number, page in enumerate(pages, 1):
        for place in page.places:
            if place.inputs and (place.node, place.first) in linked:
                place.mark = str(number)
    return pages


def _is_collapsed(tree: FaultTree, place: Place) -> bool:
    return not place.inputs and "gate" in tree.nodes[place.node]


def _filled(tree: FaultTree, head: Place, opened: dict[tuple[Any, int], int], number: int) -> list[Place]:
    """Open gates, the highest first, for as long as they fit."""
    places = [head]
    for place in places:
        if (
            not _is_collapsed(tree, place)
            or (place.node, place.first) in opened
            or (place.first and place is not head)
        ):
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
