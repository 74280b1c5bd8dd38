"""Routes arrows around the states of a chain, and finds each label a place beside its own arrow.

A point is a complex number, and a curve is the four control points of a cubic Bézier curve.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_HEAD = 7.0
HEAD_SIZE = _HEAD / 10
"""Graphviz's ``arrowsize`` for the heads that the routes leave room for."""
# Distances in points. A label is much nearer to its own arrow than to any other.
_OWN, _FOREIGN, _AMPLE = 1.0, 5.0, 14.0
_LANE, _ARC, _PASSING = 3.5, 13.0, 9.0
_BENDS = [0.0, *(side * bend for bend in (0.08, 0.15, 0.22, 0.3, 0.4, 0.55, 0.75) for side in (1, -1))]
_STEPS = np.linspace(0, 1, 49)
_LABEL_STEPS = np.linspace(0.06, 0.94, 45)


class Outlines(NamedTuple):
    """The circles and squares of the nodes."""

    centres: np.ndarray
    radii: np.ndarray
    squares: np.ndarray

    def distances(self, points: np.ndarray, half: complex = 0) -> np.ndarray:
        """Return how far each node (a column) is from a box of that half size around each point (a row)."""
        apart, flat = points[:, None] - self.centres, self.radii * self.squares
        across, up = abs(apart.real) - half.real - flat, abs(apart.imag) - half.imag - flat
        return np.asarray(np.hypot(across.clip(0), up.clip(0)) - (self.radii - flat))


class Route(NamedTuple):
    """An arrow's shaft, its tip, and the sides that its label may take: 1 is its left, and -1 its right."""

    curve: np.ndarray
    tip: complex
    sides: tuple[int, ...]

    def corners(self) -> np.ndarray:
        """Return points that follow the arrow closely when they are joined by straight lines."""
        start, inner, _, end = self.curve
        straight = abs(((inner - start) / (end - start)).imag) < 1e-6
        return np.append([start] if straight else points_on(self.curve, _STEPS[::4]), self.tip)


def _blossom(curve: np.ndarray, *steps: float | np.ndarray) -> np.ndarray:
    points = curve[:, None]
    for step in steps:
        points = points[:-1] + step * (points[1:] - points[:-1])
    return points


def points_on(curve: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the points of a curve at parameters between 0 and 1."""
    return np.asarray(_blossom(curve, steps, steps, steps)[0])


def _curve(start: complex, end: complex, bend: float, lane: float = 0, arc: float = 0) -> np.ndarray:
    """Join two points, bowed to the left by a share of their distance, and then by ``arc`` points."""
    along = end - start
    left = 1j * along / abs(along)
    bow = (bend * abs(along) + arc) * np.array([0, 1, 1, 0])
    return np.asarray(start + along * np.array([0, 0.25, 0.75, 1]) + left * (lane + bow))


def _separations(points: np.ndarray, half: complex, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return a lower bound on how far each segment (a column) is from a box around each point (a row)."""
    apart, reach = points[:, None] - (starts + ends) / 2, (ends - starts) / 2
    normal = 1j * reach / abs(reach)
    across = abs(apart.real) - abs(reach.real) - half.real
    up = abs(apart.imag) - abs(reach.imag) - half.imag
    aside = abs((apart * normal.conj()).real) - _extent(half, normal)
    return np.asarray(np.maximum(np.maximum(across, up), aside))


def _extent(half: complex, direction: np.ndarray) -> np.ndarray:
    """Return how far a box reaches from its centre in a direction."""
    return np.asarray(half.real * abs(direction.real) + half.imag * abs(direction.imag))


def routes(outlines: Outlines, ends: Sequence[tuple[int, int]], arcs: bool) -> list[Route] | None:
    """Return a route for each arrow, or None if one cannot avoid the nodes. Opposite arrows run side by side."""
    centres, found, present = outlines.centres, {}, set(ends)
    laid = np.empty((2, 0), complex)
    links = sorted({(min(pair), max(pair)) for pair in ends})
    # The short links are straight, and the long ones find a way around them.
    for start, end in sorted(links, key=lambda link: abs((centres[link[0]] - centres[link[1]]).real)):
        bend = _bend(outlines, start, end, laid)
        if bend is None:
            return None
        line = points_on(_curve(centres[start], centres[end], bend), _STEPS[:: 6 if bend else 48])
        laid = np.hstack([laid, [line[:-1], line[1:]]])
        paired = (start, end) in present and (end, start) in present
        for tail, head, bow in ((start, end, bend), (end, start, -bend)):
            if (tail, head) in present:
                curve = _curve(centres[tail], centres[head], bow, _LANE * paired, _ARC * (paired and arcs))
                found[tail, head] = Route(*_trimmed(curve, outlines, tail, head), (1,) if paired else (1, -1))
    return [found[pair] for pair in ends]


def _bend(outlines: Outlines, start: int, end: int, laid: np.ndarray) -> float | None:
    """Return no bend if the way is free, or else the one that best keeps off the segments already ``laid``."""
    costs = {}
    for bend in _BENDS:
        points = points_on(_curve(outlines.centres[start], outlines.centres[end], bend), _STEPS)
        distances = outlines.distances(points)
        if np.delete(distances, [start, end], axis=1).min(initial=np.inf) > _PASSING + _LANE:
            if not bend:
                return bend
            in_the_open = points[distances.min(axis=1) > 0]
            nearest = _separations(in_the_open, 0, *laid).min(axis=1, initial=_AMPLE)
            costs[bend] = (1 - nearest / _AMPLE).sum() + 12 * abs(bend)
    return min(costs, key=costs.__getitem__, default=None)


def _trimmed(curve: np.ndarray, outlines: Outlines, tail: int, head: int) -> tuple[np.ndarray, complex]:
    """Return the part of a curve between the outline of one node and the arrowhead at another, and the tip."""
    steps = np.linspace(0, 1, int(2 * abs(np.diff(curve)).sum()))
    points = points_on(curve, steps)
    distances = Outlines(*(column[[tail, head]] for column in outlines)).distances(points)
    first = steps[np.argmax(distances[:, 0] > 0)]
    tip = points[np.argmax(distances[:, 1] < 1)]
    last = steps[np.argmax(abs(points - tip) < _HEAD)]
    part = [_blossom(curve, *[first] * (3 - count), *[last] * count).item() for count in range(4)]
    return np.array(part), complex(tip)


def label_places(
    outlines: Outlines, found: Sequence[Route], sizes: Sequence[complex]
) -> list[complex] | None:
    """Return the centre of each label, clear of nodes, labels and other arrows, or None if one has no room."""
    lines = [route.corners() for route in found]
    starts = np.array([point for line in lines for point in line[:-1]])
    ends = np.array([point for line in lines for point in line[1:]])
    owners = np.array([number for number, line in enumerate(lines) for _ in line[1:]])
    halves, tips = np.array(sizes, complex) / 2, np.array([route.tip for route in found])
    choices = {}
    for number in np.flatnonzero(halves).tolist():
        half = halves[number]
        places, costs = _beside(found[number], half)
        separations = _separations(places, half, starts, ends)
        room = separations[:, owners != number].min(axis=1, initial=_AMPLE)
        room = np.minimum(room, outlines.distances(places, half).min(axis=1))
        free = (room >= _FOREIGN) & (separations[:, owners == number].min(axis=1) > 0)
        free &= _box_gaps(places, half, tips, np.array(4 + 4j)).min(axis=1) > 0
        from_centre = _separations(places, 0, starts, ends)
        own = from_centre[:, owners == number].min(axis=1)
        free &= own + _OWN < from_centre[:, owners != number].min(axis=1, initial=np.inf)
        crowd = (_AMPLE - separations[:, owners != number]).clip(0).sum(axis=1)
        choices[number] = places[free][np.argsort((costs + crowd - room)[free], kind="stable")]
    centres = np.zeros(len(found), complex)
    placed: list[int] = []
    for number in sorted(choices, key=lambda number: len(choices[number])):
        gaps = _box_gaps(choices[number], halves[number], centres[placed], halves[placed])
        nearest = gaps.min(axis=1, initial=_AMPLE)
        if not (nearest >= _FOREIGN / 2).any():
            return None
        centres[number] = choices[number][np.argmax(nearest.clip(max=1.5 * _FOREIGN))]
        placed.append(number)
    return list(centres)


def _beside(route: Route, half: complex) -> tuple[np.ndarray, np.ndarray]:
    """Return the places at which a label touches its arrow, and a cost that favours the middle and above."""
    points = points_on(route.curve, _LABEL_STEPS)
    along = np.gradient(points)
    normals = np.outer(route.sides, 1j * along / abs(along))
    places = points + normals * (_extent(half, normals) + _OWN)
    return places.ravel(), (16 * abs(_LABEL_STEPS - 0.5) + 0.5 * (normals.imag * points.imag < 0)).ravel()


def _box_gaps(points: np.ndarray, half: complex, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """Return how far each of some boxes (a column) is from a box around each point (a row)."""
    apart, reach = points[:, None] - centres, half + halves
    return np.asarray(np.maximum(abs(apart.real) - reach.real, abs(apart.imag) - reach.imag))
