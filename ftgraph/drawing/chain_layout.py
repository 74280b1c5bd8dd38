"""Places the states of a chain in columns, and its arrows and rates between them.

A point is a complex number, in points, with y upwards as in Graphviz.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftgraph.drawing.arrows import Outlines, Route, label_places, routes

MAX_STATES, MAX_ARROWS = 80, 400
MAX_DETOURS = 40
"""The largest number of links that do not join neighbouring columns. Each takes a search for its route."""
_GROWTH = 1.15 ** np.arange(8)
_ROW_GAP, _COLUMN_GAP, _MARK_GAP = 40, 70, 22


class Node(NamedTuple):
    """A state in a column, or a mark beside one."""

    size: float
    square: bool = False
    column: int = 0
    beside: int | None = None
    """For a mark, the number of its state. Its ``column`` is then -1 for the left, or 1 for the right."""


class Arrow(NamedTuple):
    """Joins two nodes by their numbers. ``label`` is the width and the height of its text."""

    start: int
    end: int
    label: complex = 0


class Layout(NamedTuple):
    """The centre of each node, the route of each arrow, and the centre of its label."""

    centres: np.ndarray
    routes: list[Route]
    labels: list[complex]


def lay_out(nodes: Sequence[Node], arrows: Sequence[Arrow]) -> Layout | None:
    """Spread the columns until every label has room. Return None if the chain is too large or too tangled."""
    states = [number for number, node in enumerate(nodes) if node.beside is None]
    ends = [(arrow.start, arrow.end) for arrow in arrows]
    if len(states) > MAX_STATES or len(arrows) > MAX_ARROWS or any(start == end for start, end in ends):
        return None
    ranks = sorted({nodes[state].column for state in states})
    columns = [[state for state in states if nodes[state].column == rank] for rank in ranks]
    transitions = [arrow for arrow in arrows if arrow.start in states and arrow.end in states]
    links = sorted({(min(start, end), max(start, end)) for start, end, _ in transitions})
    if sum(abs(nodes[start].column - nodes[end].column) != 1 for start, end in links) > MAX_DETOURS:
        return None
    columns = _ordered(columns, np.array(links, int).reshape(-1, 2), len(nodes))
    sizes, squares = np.array([node.size for node in nodes]), np.array([node.square for node in nodes])
    for growth in _GROWTH:
        centres = _centres(columns, sizes, transitions, growth)
        for start, end, label in arrows:
            for mark in (start, end):
                if (state := nodes[mark].beside) is not None:
                    reach = (sizes[state] + sizes[mark]) / 2 + _MARK_GAP * growth + label.real
                    centres[mark] = centres[state] + nodes[mark].column * reach
        outlines = Outlines(centres, sizes / 2, squares)
        # Arcs, as in a birth-death chain, need more room than a mesh of arrows leaves.
        found = routes(outlines, ends, arcs=max(map(len, columns)) == 1)
        if found is not None:
            labels = label_places(outlines, found, [arrow.label for arrow in arrows])
            if labels is not None:
                return Layout(centres, found, labels)
    return None


def _grid(columns: list[list[int]], count: int) -> np.ndarray:
    """Return each state's column and row as a point. The columns are centred on one line."""
    points = np.zeros(count, complex)
    for place, column in enumerate(columns):
        points[column] = place + 1j * ((len(column) - 1) / 2 - np.arange(len(column)))
    return points


def _tangle(points: np.ndarray, links: np.ndarray) -> tuple[int, float]:
    """Return the number of crossings between straight links, and to break ties, how steep the links are."""
    start, end = points[links.T]
    along = (end - start).conj()[:, None]
    straddles = (along * (start - start[:, None])).imag * (along * (end - start[:, None])).imag < 0
    return int((straddles & straddles.T).sum()) // 2, float((along.imag**2).sum())


def _ordered(columns: list[list[int]], links: np.ndarray, count: int) -> list[list[int]]:
    """Reduce crossings: sort by the mean row of the neighbours, then swap adjacent states while that helps."""
    neighbours = collections.defaultdict(list)
    for start, end in links:
        neighbours[start].append(end)
        neighbours[end].append(start)

    def tangle(order: list[list[int]]) -> tuple[int, float]:
        return _tangle(_grid(order, count), links)

    orders = [columns]
    for _ in range(4):
        order = list(orders[-1])
        for place, column in enumerate(order):
            rows = _grid(order, count).imag
            order[place] = sorted(column, key=lambda state: -rows[neighbours[state] or [state]].mean())
        orders.append(order)
    best = min(orders, key=tangle)
    least, before = tangle(best), None
    while least != before:
        before = least
        for column in best:
            for upper, lower in itertools.pairwise(range(len(column))):
                column[upper], column[lower] = column[lower], column[upper]
                if (swapped := tangle(best)) < least:
                    least = swapped
                else:
                    column[upper], column[lower] = column[lower], column[upper]
    return best


def _centres(columns: list[list[int]], sizes: np.ndarray, arrows: list[Arrow], growth: float) -> np.ndarray:
    """Space the rows evenly, and the columns so that labels fit between them and no arrow is steep."""
    grid = _grid(columns, len(sizes))
    tallest = max((arrow.label.imag for arrow in arrows), default=0)
    heights = grid.imag * (sizes.max() + _ROW_GAP + tallest) * growth
    widths = [sizes[column].max() for column in columns]
    gaps = np.full(len(columns), _COLUMN_GAP * growth)
    for start, end, label in arrows:
        left, right = sorted(int(grid[state].real) for state in (start, end))
        rise = abs(heights[start] - heights[end])
        needed = max((label.real + _COLUMN_GAP / 2) * growth, 1.1 * rise + label.real - widths[left])
        gaps[left:right] = np.maximum(gaps[left:right], needed / max(right - left, 1))
    across = np.cumsum(widths + gaps) - gaps - np.divide(widths, 2)
    return np.asarray(across[grid.real.astype(int)] + 1j * heights)
