"""Adaptive Clenshaw-Curtis quadrature, for functions that are evaluated at many points at once.

The error on a panel is the difference between the nested rules of 33 and 17 points, and a panel whose error
is too large is halved. Moments are E[T^n] = ∫ n·t^(n−1)·R(t) dt, integrated in log t.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from types import EllipsisType

import numpy as np

from ftgraph.errors import SolverError

TOLERANCE = 1e-11
_MAX_PANELS = 200_000
_PANELS_AT_ONCE = 4096
_NEGLIGIBLE = 1e-80
Function = Callable[[np.ndarray], np.ndarray]


@functools.cache
def _rule() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the 33 points of the Clenshaw-Curtis rule on [0, 1], its weights, and those of its coarser half."""

    def weights(order: int) -> np.ndarray:
        even = np.arange(0, order + 1, 2)
        integrals = np.where((even == 0) | (even == order), 1.0, 2.0) / (1 - even**2)
        found = np.cos(np.outer(np.arange(order + 1), even) * np.pi / order) @ integrals / order
        found[[0, -1]] /= 2
        return found

    coarse = np.zeros(33)
    coarse[::2] = weights(16)
    # The ends move inwards slightly, since a function may jump there.
    return np.clip((1 - np.cos(np.arange(33) * np.pi / 32)) / 2, 1e-13, 1 - 1e-13), weights(32), coarse


def integrate_panels(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    left: np.ndarray,
    width: np.ndarray,
    owner: np.ndarray,
    tolerance: float,
    running: bool = False,
) -> np.ndarray:
    """Return each owner's integral, or their running total, halving panels until two rules agree on each.

    ``function(points, owners)`` takes a row of points for each panel, and must not be negative.
    """
    points, fine, coarse = _rule()
    settled, settled_error = np.zeros((2, owner.max() + 1))

    def summed(values: np.ndarray, chosen: np.ndarray | EllipsisType = ...) -> np.ndarray:
        sums = np.bincount(owner[chosen], values[chosen], len(settled))
        return sums.cumsum() if running else sums

    for _ in range(200):
        areas, errors = np.empty((2, len(left)))
        for start in range(0, len(left), _PANELS_AT_ONCE):
            some = slice(start, start + _PANELS_AT_ONCE)
            values = function(left[some, None] + width[some, None] * points, owner[some])
            areas[some], errors[some] = (
                values @ fine * width[some],
                np.abs(values @ (fine - coarse)) * width[some],
            )
        totals = settled + summed(areas)
        if not np.isfinite(totals).all():
            break
        allowed = tolerance * totals + 1e-300
        unmet = settled_error + summed(errors) > allowed
        rough = errors > (allowed / (4 * summed(np.ones(len(left))) + 1))[owner]
        rough &= unmet.any() if running else unmet[owner]
        if not rough.any():
            return np.asarray(totals)
        settled, settled_error = settled + summed(areas, ~rough), settled_error + summed(errors, ~rough)
        left = np.concatenate([left[rough], left[rough] + width[rough] / 2])
        width, owner = np.tile(width[rough] / 2, 2), np.tile(owner[rough], 2)
        if len(left) > _MAX_PANELS:
            break
    raise SolverError(
        "A numerical integral did not reach its tolerance. Estimate the result with fg.simulate."
    )


def _integrate(function: Function, edges: np.ndarray, ends: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the integrals from the first edge to some others."""
    owner = np.searchsorted(ends, edges[:-1], side="right")
    return integrate_panels(
        lambda points, _: function(points.ravel()).reshape(points.shape),
        edges[:-1],
        np.diff(edges),
        owner,
        tolerance,
        True,
    )


def integrals_from_zero(
    function: Function, ends: np.ndarray, breakpoints: Sequence[float], tolerance: float = TOLERANCE
) -> np.ndarray:
    """Integrate up to each time. Panels shrink towards zero, where a function may change on any small scale."""
    wanted = np.unique(ends[ends > 0])
    if not len(wanted):
        return np.zeros(len(ends))
    scales = np.exp(np.arange(math.log(wanted[-1]) - 2, math.log(wanted[0]) - 36, -2.5))
    edges = np.unique([0.0, *scales, *wanted, *(point for point in breakpoints if point < wanted[-1])])
    totals = _integrate(function, edges, wanted, tolerance)
    return np.where(ends > 0, totals[np.searchsorted(wanted, ends)], 0.0)


def adapted_rule(functions: Function, edges: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of one rule for several functions, which ``functions`` gives as rows.

    Panels are halved until the rule of 17 points is enough for each function. They then get the 16 points of Gauss,
    whose degree is twice as high, so the rule also holds for products of the functions.
    """
    points, fine, coarse = _rule()
    left, width, totals = edges[:-1], np.diff(edges), 0.0
    accepted: list[tuple[np.ndarray, np.ndarray]] = []
    while len(left):
        if len(left) > _MAX_PANELS or len(accepted) > 200:
            raise SolverError("A mean over time did not reach its tolerance. Give a shorter time.")
        # Rounding must not move the end of a panel to the other side of a jump.
        margin = np.minimum(1e-13 * (left + width), width / 2)[:, None]
        times = left[:, None] + np.clip(width[:, None] * points, margin, width[:, None] - margin)
        batches = np.array_split(times, 1 + len(times) // 256)
        rules = np.column_stack([fine, fine - coarse])
        sums = np.hstack([functions(some.ravel()).reshape(-1, *some.shape) @ rules for some in batches])
        areas, errors = sums[..., 0] * width, np.abs(sums[..., 1]) * width
        share = (totals + areas.sum(axis=1, keepdims=True)) / (10 * len(edges))
        rough = (errors > tolerance * np.maximum(areas, share) + 1e-300).any(axis=0)
        accepted.append((left[~rough], width[~rough]))
        totals = totals + areas[:, ~rough].sum(axis=1, keepdims=True)
        left = np.concatenate([left[rough], left[rough] + width[rough] / 2])
        width = np.tile(width[rough] / 2, 2)
    left, width = np.hstack(accepted)[:, :, None]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    return (left + width * (nodes + 1) / 2).ravel(), (width * weights / 2).ravel()


def moment(
    survival: Function, power: int, breakpoints: Sequence[float], tolerance: float = TOLERANCE
) -> float:
    """Return the mean of T^power, given R(t), by integrating in the logarithm of time.

    A tail that falls as a power of time is continued as one, and gives infinity if it falls too slowly.
    """
    alive = float(survival(np.zeros(1))[0])
    if alive == 0:
        return 0.0
    first, last = _time_span(survival, alive, 700 / power)

    def density(position: np.ndarray) -> np.ndarray:
        return np.asarray(power * np.exp(power * position) * survival(np.exp(position)))

    inner = [position for point in breakpoints if point > 0 and first < (position := math.log(point)) < last]
    edges = np.unique([first - 36, first - 18, first - 8, *np.arange(first - 2, last, 1.5), last, *inner])
    body = float(_integrate(density, edges, edges[-1:], tolerance)[0])
    before, middle, end = density(np.array([last - 2, last - 1, last]))
    if end <= 1e-3 * tolerance * body:
        return body
    slope, earlier_slope = math.log(middle / end), math.log(before / middle)
    if slope < 1e-9 and abs(slope - earlier_slope) < 1e-6:
        return math.inf
    if slope > 0 and end / slope * abs(slope - earlier_slope) / slope**2 <= 100 * tolerance * body:
        return float(body + end / slope)
    raise SolverError("The tail of the lifetime is too heavy for its moments to be found in floating point.")


def _time_span(survival: Function, alive: float, limit: float) -> tuple[float, float]:
    """Return the logarithms of a time by which few have failed, and of one by which nearly all have."""
    first = 0.0
    while survival(np.exp([first]))[0] < alive / 2 and first > -660:
        first -= 4.0 - first / 2
    position, stride = first, 1.0
    while position < limit:
        # Small strides, since a chain pays for every step of time that it is asked about.
        positions = np.minimum(position + stride * np.arange(1, 5), limit)
        for position, value in zip(positions.tolist(), survival(np.exp(positions)), strict=True):
            if value >= alive / 2:
                first = position
            elif value < _NEGLIGIBLE * alive:
                return first, position
        stride = 1.0 if position - first < 12 else 2 * stride
    return first, limit
