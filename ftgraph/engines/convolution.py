"""The convolution (f ∗ g)(t) = ∫₀ᵗ f(x)·g(t − x) dx, to relative accuracy on any time scale.

The integral is taken by adaptive quadrature in log x. A result that is convolved again is first replaced by
a piecewise Chebyshev interpolant, so that the cost does not multiply.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ftgraph.engines.quadrature import Function, integrate_panels
from ftgraph.engines.runtime.jit import run

TOLERANCE = 1e-10
LONGEST = 1e290
_SHORTEST = 1e-290
_FLOOR = 1e-200
_NEGLIGIBLE = 1e-130
_STRIDES = 2.5 * 3.0 ** np.arange(6)
_ORDER = 16
_START, _WIDTH, _FIRST_TERM = range(3)  # columns of a table of Chebyshev series


class TimeFunction(NamedTuple):
    """A function that is not negative, and the times near which it changes most."""

    at: Function
    breakpoints: np.ndarray


def convolve(first: TimeFunction, second: TimeFunction, times: np.ndarray) -> np.ndarray:
    """Return the integral of first(x)·second(t - x) over [0, t] for each time."""
    result = np.zeros(len(times))
    wanted = np.flatnonzero(times > 1e10 * _SHORTEST)
    for some in np.array_split(wanted, 1 + len(wanted) // 200) if len(wanted) else ():
        result[some] = _from_both_ends(first, second, np.minimum(times[some], LONGEST))
    return result


def _from_both_ends(first: TimeFunction, second: TimeFunction, times: np.ndarray) -> np.ndarray:
    """Fold the range at its middle and use log(x), so that either factor may be infinite at zero."""
    points, middle = np.concatenate([first.breakpoints, second.breakpoints]), times[:, None] / 2
    cuts = np.concatenate(
        [middle * np.exp(-_STRIDES), middle, np.minimum(points, times[:, None] - points)], axis=1
    )
    below = np.minimum(middle, points.min(initial=LONGEST)) * np.exp(-_STRIDES)
    cuts = np.concatenate([np.where(cuts > 0, cuts, middle), below], axis=1)
    edges = np.sort(np.log(np.clip(cuts, _SHORTEST, middle)), axis=1)
    owner, place = np.nonzero(np.diff(edges, axis=1) > 1e-13)

    def integrand(positions: np.ndarray, owners: np.ndarray) -> np.ndarray:
        near = np.exp(positions)
        near, far = near.ravel(), (times[owners, None] - near).ravel()
        values = first.at(near) * near * second.at(far) + second.at(near) * near * first.at(far)
        return np.asarray(values.reshape(positions.shape) + _NEGLIGIBLE / 1e15)

    left = edges[owner, place]
    totals = integrate_panels(integrand, left, edges[owner, place + 1] - left, owner, TOLERANCE)
    return np.where(totals > _NEGLIGIBLE / 1e10, totals, 0.0)


def tabulated(function: TimeFunction) -> TimeFunction:
    """Return a quick stand-in for a slow function: Chebyshev series of its logarithm, in the logarithm of time."""
    points = np.log(function.breakpoints) if len(function.breakpoints) else np.zeros(1)
    low, high = math.log(1e10 * _SHORTEST) + 1, math.log(LONGEST)
    edges = np.unique(
        np.clip([low, *points, *(points.min() - _STRIDES), *(points.max() + _STRIDES), high], low, high)
    )
    angles = (np.arange(_ORDER) + 0.5) * np.pi / _ORDER
    transform = np.cos(np.outer(angles, np.arange(_ORDER))) * np.where(np.arange(_ORDER), 2, 1) / _ORDER
    left, width, pieces = edges[:-1], np.diff(edges), []
    while len(left):
        positions = left[:, None] + width[:, None] * (1 + np.cos(angles)) / 2
        values = function.at(np.exp(positions).ravel()).reshape(positions.shape)
        series = np.log(np.maximum(values, _FLOOR)) @ transform
        negligible = values.max(axis=1) < _NEGLIGIBLE
        series[negligible] = [-1e4, *[0.0] * (_ORDER - 1)]
        done = negligible | (np.abs(series[:, -2:]).max(axis=1) < 3 * TOLERANCE) | (width < 1e-8)
        pieces.append(np.column_stack([left, width, series])[done])
        left, width = (
            np.concatenate([left[~done], left[~done] + width[~done] / 2]),
            np.tile(width[~done] / 2, 2),
        )
    table = np.concatenate(pieces)
    table = table[table[:, _START].argsort()]
    starts = table[:, _START].copy()

    def at(times: np.ndarray) -> np.ndarray:
        positions = np.clip(np.log(np.maximum(times, _SHORTEST)), low, high)
        pieces = np.searchsorted(starts, positions, side="right") - 1
        run(_sum_series, len(times) * 4, table, pieces, positions)
        return np.asarray(np.exp(positions))

    return TimeFunction(at, function.breakpoints)


def _sum_series(table: np.ndarray, pieces: np.ndarray, positions: np.ndarray) -> None:
    """Replace each position by the sum of its piece, a row of start, width and terms, by Clenshaw's recurrence."""
    for point in range(len(positions)):
        piece = pieces[point]
        twice = 4 * (positions[point] - table[piece, _START]) / table[piece, _WIDTH] - 2
        latest = earlier = 0.0
        for term in range(_FIRST_TERM + _ORDER - 1, _FIRST_TERM, -1):
            latest, earlier = table[piece, term] + twice * latest - earlier, latest
        positions[point] = table[piece, _FIRST_TERM] + twice / 2 * latest - earlier
