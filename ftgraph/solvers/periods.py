"""Integrals over many periods of a system's proof tests.

The integral over period n changes smoothly with n, also beside components that age or are never repaired, so the sum
over n needs only a few of its terms. Once the system repeats, they are all equal. The long-run mean is the mean over
one period that is infinitely late: there each module has reached its own limit or its own cycle.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.engines.summation import partial_sums
from ftgraph.errors import ModelError, SolverError, TooLargeError
from ftgraph.models.expressions.parameters import Parameters

if TYPE_CHECKING:
    from ftgraph.solvers.base import Solver

Integrand = Callable[["Solver", np.ndarray, float], np.ndarray]
"""Takes a solver, times on its clock, and the time at which that clock was started. No value may be negative."""

_FEW_PERIODS, _MANY_PERIODS = 100, 5000
"""Up to how many periods for each time it is quicker to integrate over them all, if the system repeats and if not."""


def integrals(solver: Solver, parameters: Parameters, integrand: Integrand, ends: np.ndarray) -> np.ndarray:
    """Return the integrals from zero to some finite times."""
    period, horizon = solver.period(parameters), ends.max()
    if not 0 < period < horizon:
        return _directly(solver, parameters, integrand, ends)
    length = horizon / period / len(ends)
    if length <= _FEW_PERIODS or (
        length <= _MANY_PERIODS and 4 * solver.periodicity(parameters).start > horizon
    ):
        try:
            return _directly(solver, parameters, integrand, ends)
        except TooLargeError:
            pass  # each period holds many tests
    counts, rests = np.divmod(ends, period)
    settled = math.ceil(min(solver.periodicity(parameters).start, horizon) / period)

    @functools.cache
    def within(count: int, span: float = period) -> float:
        return _in_period(solver, parameters, integrand, count * period, span) if span else 0.0

    irregular = [int(time // period) for time in solver.irregular_times(parameters, horizon)]
    early = [min(int(count), settled) for count in counts]
    sums = partial_sums(within, early, [*irregular, *(each + 1 for each in irregular)], 10 * solver.tolerance)
    return np.array(
        [
            sums[some] + ((count - some) * within(some) if count > some else 0.0) + within(some, rest)
            for some, count, rest in zip(early, counts.tolist(), rests.tolist(), strict=True)
        ]
    )


def _directly(solver: Solver, parameters: Parameters, integrand: Integrand, ends: np.ndarray) -> np.ndarray:
    breakpoints = solver.breakpoints(parameters, ends.max())
    return quadrature.integrals_from_zero(
        lambda times: integrand(solver, times, 0.0), ends, breakpoints, solver.tolerance
    )


def _in_period(
    solver: Solver, parameters: Parameters, integrand: Integrand, delay: float, span: float
) -> float:
    """Return the integral over some time from the beginning of a period."""
    if not delay:
        return float(_directly(solver, parameters, integrand, np.array([span]))[0])
    late = solver.delayed(parameters, delay)
    edges = np.unique([0.0, span, *(time for time in late.breakpoints(parameters, span) if 0 < time < span)])
    width = np.diff(edges)
    # Rounding must not move the end of a panel to the other side of a test.
    margin = np.minimum(span * late.tolerance, width / 2)
    low, high = (edges[:-1] + margin)[:, None], (edges[1:] - margin)[:, None]

    def values(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        panel = np.minimum(np.searchsorted(edges, points.mean(axis=1), side="right"), len(width)) - 1
        inside = np.clip(points, low[panel], high[panel])
        return integrand(late, inside.ravel(), delay).reshape(points.shape)

    owner = np.zeros(len(width), int)
    return float(quadrature.integrate_panels(values, edges[:-1], width, owner, late.tolerance)[0])


def long_run_mean(solver: Solver, parameters: Parameters, integrand: Integrand) -> float:
    """Return the limit of the mean over [0, t]."""
    if not (period := long_run_period(solver, parameters)):
        return float(integrand(solver, np.array([np.inf]), 0.0)[0])
    return _in_period(solver, parameters, integrand, math.inf, period) / period


def long_run_period(solver: Solver, parameters: Parameters) -> float:
    """Return the period over which a long-run mean is taken, which is zero without tests."""
    if (period := solver.period(parameters)) == math.inf:
        raise ModelError(
            "The test intervals have no common period, or only a very long one, so the long-run mean cannot be "
            "found. Round the intervals, or give a finite time."
        )
    return period


def life_integral(solver: Solver, parameters: Parameters, integrand: Integrand) -> float:
    """Return the integral over all time of a function that dies out with the reliability."""
    survival, time, area = solver.survival(parameters), 1e-30, 0.0
    while (latest := time * float(survival(np.array([time]))[0])) > 1e-20 * area:
        area, time = max(area, latest), 4 * time
        if time > 1e150:
            raise SolverError("The lifetime is too long for its moments to be found in floating point.")
    return float(integrals(solver, parameters, integrand, np.array([time]))[0])
