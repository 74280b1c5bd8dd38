"""A tested component of any lifetime, which is renewed only when a test finds it failed.

A cycle runs from a test that finds a failure, through the repair if there is one, to the next failure. With d_k the
probability that it ends in its k-th interval, and a_j that the first failure comes just before test j, test j finds a
failure with the probability u_j = a_j + Σ u_i·d_(j-i). This tends to 1/Σ k·d_k. The state at any time is a sum over the
tests at which the present cycle may have begun, and no term of it is negative.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable

import numpy as np

from ftgraph.engines import convolution
from ftgraph.engines.convolution import TimeFunction
from ftgraph.engines.quadrature import Function
from ftgraph.errors import TooLargeError
from ftgraph.lowering.laws import Law
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import MAX_TESTS, DownUp, LatestResult, Solver
from ftgraph.solvers.cold_standby import quantiles_of, usable_points
from ftgraph.solvers.components import ComponentSolver
from ftgraph.solvers.proof_tests import Calendar

_NEGLIGIBLE = 1e-20
_CELLS_AT_ONCE = 200_000
_MAX_PRODUCTS = 4e9
_NODES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2


class _Cycle:
    """The life of a new component, as functions of its age. They take arrays of any shape."""

    def __init__(self, life: Solver, parameters: Parameters, instant: float = 0.0) -> None:
        self.life, self.parameters, self.instant = life, parameters, instant

    def ended(self, ages: np.ndarray) -> DownUp:
        """Return the probabilities that it has ended, and that it has not."""
        down, up = self.life.probabilities(self.parameters, ages.ravel())
        return down.reshape(ages.shape), up.reshape(ages.shape)

    def up(self, ages: np.ndarray) -> np.ndarray:
        """Return the probability that the component is up."""
        return self.ended(ages)[1]

    def density(self, ages: np.ndarray) -> np.ndarray:
        """Return the density of its failure."""
        density = self.life.frequency(self.parameters, ages.ravel()).reshape(ages.shape)
        if self.instant and self.life.frequency(self.parameters, np.zeros(1))[0, 0] == math.inf:
            # A time has too few digits to resolve a pole just after a test, so take the mean over an instant.
            return np.where(
                ages < self.instant, self.ended(np.array(self.instant))[0] / self.instant, density
            )
        return density

    def ending(self, ages: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Return the probability that it ends within some time after each age."""
        (down, up), (later_down, later_up) = self.ended(ages), self.ended(ages + spans)
        found = np.where(
            down < 0.5, later_down - np.where(ages > 0, down, 0.0), np.where(ages > 0, up, 1) - later_up
        )
        return np.maximum(found, 0.0)

    def down(self, ages: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Return the probability that it lasts to each age, and that the component is down some time later."""
        found = self.ending(ages, spans)
        if (short := spans < 1e-6 * ages).any():  # the difference has lost its digits
            ages, spans = (each[short] for each in np.broadcast_arrays(ages, spans))
            found[short] = spans * self.density(ages + spans / 2)
        return found


class _CycleWithRepair(_Cycle):
    """A repair and then a life. Each function of the life is convolved with the density of the repair."""

    def __init__(self, life: Solver, repair: Solver, parameters: Parameters) -> None:
        super().__init__(life, parameters)
        self.alone, self.repair = _Cycle(life, parameters), _Cycle(repair, parameters)
        self._table = functools.cache(self._tabulate)
        self.points = [
            usable_points([*quantiles_of(each, parameters), *each.breakpoints(parameters, math.inf)])
            for each in (repair, life)
        ]

    def _tabulate(self, function: Function) -> Function:
        repair, life = self.points
        factors = (
            TimeFunction(self.repair.density, repair),
            convolution.tabulated(TimeFunction(function, life)),
        )
        both = TimeFunction(functools.partial(convolution.convolve, *factors), np.union1d(repair, life))
        table = convolution.tabulated(both)
        return lambda ages: table.at(ages.ravel()).reshape(ages.shape)

    def _failed(self, ages: np.ndarray) -> np.ndarray:
        return self.alone.ended(ages)[0]

    def ended(self, ages: np.ndarray) -> DownUp:
        return self._table(self._failed)(ages), self.repair.up(ages) + self.up(ages)

    def up(self, ages: np.ndarray) -> np.ndarray:
        return self._table(self.alone.up)(ages)

    def density(self, ages: np.ndarray) -> np.ndarray:
        return self._table(self.alone.density)(ages)

    def down(self, ages: np.ndarray, spans: np.ndarray) -> np.ndarray:
        return np.asarray(self.ending(ages, spans) + self.repair.up(ages + spans))


_Term = Callable[[_Cycle, np.ndarray, np.ndarray], np.ndarray]
"""A function of a cycle, its age at the latest test, and the time since then."""


def _down(cycle: _Cycle, ages: np.ndarray, since: np.ndarray) -> np.ndarray:
    return cycle.down(ages, since)


def _up(cycle: _Cycle, ages: np.ndarray, since: np.ndarray) -> np.ndarray:
    return cycle.up(ages + since)


def _density(cycle: _Cycle, ages: np.ndarray, since: np.ndarray) -> np.ndarray:
    return cycle.density(ages + since)


class _Renewals:
    """The probabilities u_j that the tests find a failure."""

    def __init__(self, law: Law, life: Solver, repair: Solver | None, parameters: Parameters) -> None:
        self.calendar = Calendar(law, parameters)
        ((self.first, self.interval),) = self.calendar.schedules
        self.initial = _Cycle(life, parameters)
        self.cycle = (
            _CycleWithRepair(life, repair, parameters)
            if repair
            else _Cycle(life, parameters, 1e-9 * self.interval)
        )
        counts = np.unique(np.geomspace(1, MAX_TESTS, 60).astype(int))
        lasting = np.maximum(*(each.ended(counts * self.interval)[1] for each in (self.initial, self.cycle)))
        self.memory: float = min(counts[lasting < _NEGLIGIBLE].tolist(), default=math.inf) + 1
        """The most intervals that a cycle lasts."""
        self.found, self.settled = np.zeros(1), False
        self._table = functools.cache(self._tabulate)

    @functools.cached_property
    def limit(self) -> float:
        """The limit of u_j."""
        return 1 / (1 + float(self.cycle.ended(np.arange(1, self.memory) * self.interval)[1].sum()))

    def extend(self, tests: float) -> None:
        """Find u_j up to some test, or until it has reached its limit."""
        from scipy.signal import lfilter

        while len(self.found) <= tests and not self.settled:
            count = 4 * len(self.found) + 60
            if tests == math.inf and self.memory < math.inf:
                return
            if (
                min(count, tests) * min(count, tests, self.memory) > _MAX_PRODUCTS
                or count > 100 * MAX_TESTS
                or tests == math.inf
            ):
                raise TooLargeError(
                    f"The lifetime of {self.calendar.name!r} spans too many tests for its renewals to be followed that "
                    "far. Give a shorter time, or estimate the result with fg.simulate."
                )
            count = int(min(count, 1.2 * tests + 60))
            ages, interval = np.arange(min(count, self.memory)) * self.interval, np.array(self.interval)
            first = np.zeros(count + 1)
            first[1] = self.initial.ended(np.array(self.first))[0]
            # Failures at the age of zero belong to the first test, even if that is at time zero.
            first[2 : len(ages) + 2] = self.initial.ending(self.first + ages + 1e-300, interval)[: count - 1]
            self.found = lfilter([1.0], [1.0, *-self.cycle.ending(ages, interval)], first)
            if count > 2 * self.memory:
                # Each u_j is by now a weighted mean of those before it, so none will leave their range.
                latest = self.found[-int(self.memory) :]
                self.settled = bool(np.ptp(latest) <= 1e-11 * latest.max())

    def _weights(self, tests: np.ndarray, back: np.ndarray) -> np.ndarray:
        """Return u_i for the tests that came some intervals before the latest, with a row for each latest test."""
        began = np.maximum(tests[:, None] - back, 0)
        weights = self.found[np.minimum(began, len(self.found) - 1).astype(int)]
        return (
            weights
            if began.max(initial=0) < len(self.found)
            else np.where(began < len(self.found), weights, self.limit)
        )

    def _tabulate(self, term: _Term, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the ages, in intervals, at which a term is rough and smooth, and its values at the smooth ones."""
        back = np.arange(1, length)
        values = term(self.cycle, back * self.interval, _NODES[:, None] * self.interval)
        error = np.abs(_interpolation(_NODES[::2], _NODES[1::2]) @ values[::2] - values[1::2]).max(axis=0)
        smooth = error <= 1e-9 * values[1:].min(axis=0)
        return np.append(0, back[~smooth]), back[smooth], values[:, smooth]

    def total(self, term: _Term, tests: np.ndarray, since: np.ndarray) -> np.ndarray:
        """Return Σ u_i·term over the cycles that may be running. The smooth terms are interpolated."""
        self.extend(most := float(tests.max(initial=0.0)))
        totals = np.zeros(len(tests))
        rough, smooth, values = self._table(term, int(min(4 ** np.ceil(np.log2(most + 1) / 2), self.memory)))
        counts, place = np.unique(tests, return_inverse=True)
        at_nodes = np.concatenate(
            [self._weights(counts[some], smooth) @ values.T for some in _batches(len(counts), len(smooth))]
        )
        for some in _batches(len(tests), len(rough) + len(_NODES)):
            weights, terms = (
                self._weights(tests[some], rough),
                term(self.cycle, rough * self.interval, since[some, None]),
            )
            totals[some] = (weights * np.where(weights > 0, terms, 0.0)).sum(axis=1)
            between = _interpolation(_NODES, np.minimum(since[some] / self.interval, 1.0))
            totals[some] += (between * at_nodes[place[some]]).sum(axis=1)
        return totals


def _batches(rows: int, columns: int) -> list[np.ndarray]:
    return np.array_split(np.arange(rows), 1 + rows * columns // _CELLS_AT_ONCE)


def _interpolation(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the matrix of barycentric interpolation from Chebyshev points, which keeps the digits near a zero at 0."""
    signs = (-1.0) ** np.arange(len(nodes))
    signs[[0, -1]] /= 2
    gaps = points[:, None] - nodes
    terms = signs / np.where(gaps == 0, 1e-300, gaps)
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))


class RenewalSumSolver(ComponentSolver):
    """``life`` and ``repair`` are the two durations. Without ``repair``, what a test finds is renewed at once."""

    method = "renewal sums over its periodic tests"

    def __init__(self, law: Law, life: Solver, repair: Solver | None) -> None:
        super().__init__(law)
        self.life, self.tolerance = life, max(life.tolerance, convolution.TOLERANCE * (10 if repair else 1))
        self.renewals = LatestResult(functools.partial(_Renewals, law, life, repair))
        self.skipped = 0.0
        """The tests that come before time zero, in a delayed copy."""

    def _sum(
        self,
        parameters: Parameters,
        times: np.ndarray,
        term: _Term,
    ) -> np.ndarray:
        """Add up a term over the component's first life and all later cycles."""
        renewals = self.renewals(parameters)
        tests, since = renewals.calendar.locate(times)
        tests = tests + self.skipped
        total = renewals.total(term, tests, since)
        if self.skipped < math.inf:
            ages = np.where(tests > 0, renewals.first + (tests - 1) * renewals.interval + 1e-300, 0.0)
            total += term(renewals.initial, ages, since)
        return total[None]

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        down = self._sum(parameters, times, _down)
        up = 1 - down
        if (mostly_down := down[0] > 0.5).any():
            up[:, mostly_down] = self._sum(parameters, times[mostly_down], _up)
            down[:, mostly_down] = 1 - up[:, mostly_down]
        return down, up

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self._sum(parameters, times, _density)

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        renewals = self.renewals(parameters)
        own = self.life.breakpoints(parameters, horizon + min(self.skipped, MAX_TESTS) * renewals.interval)
        phases = np.mod([0.0, *own, *(age - renewals.first for age in own)], renewals.interval)
        return [*own, *np.add.outer(renewals.calendar.until(horizon), np.unique(phases)).ravel().tolist()]

    def period(self, parameters: Parameters) -> float:
        return self.renewals(parameters).interval

    def delayed(self, parameters: Parameters, delay: float) -> Solver:
        renewals, later = self.renewals(parameters), copy.copy(self)
        periods = float(np.rint(delay / renewals.interval))
        kept = min(periods, renewals.first // renewals.interval + 2)
        later.skipped = periods - kept
        return Solver.delayed(later, parameters, kept * renewals.interval)
