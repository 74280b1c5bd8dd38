"""What every solver provides. For a module that stays down once it is, MTTF = ∫ R(t) dt unless it knows better."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.errors import TooLargeError
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.periods import life_integral

_Result = TypeVar("_Result")
DownUp = tuple[np.ndarray, np.ndarray]
"""The probabilities of being down and of being up: a module's rows, with one column for each time."""
LowHigh = tuple[np.ndarray | float, np.ndarray | float]
"""A lower and an upper bound on the MTTF, or on the unreliability at each time."""
MAX_TESTS = 100_000
"""The most tests of one component that are followed one by one."""


class Periodicity(NamedTuple):
    """How a module's probabilities repeat. By default it has no periodic tests."""

    start: float = math.inf
    """The time from which they repeat, to rounding. It is infinite if they go on changing, as a reliability does."""
    period: float = 0.0
    """The period of its tests: zero without tests, and infinite if their intervals have no common period."""


def common_period(intervals: Iterable[float]) -> float:
    """Return the least common multiple of some intervals, to rounding, or infinity if it holds too many of one."""
    shortest, *others = sorted(set(intervals) - {0.0}) or [0.0]
    count = 1
    for interval in others:
        if not (ratio := interval / shortest) <= MAX_TESTS:
            return math.inf
        fraction = Fraction(ratio).limit_denominator(MAX_TESTS)
        count = math.lcm(count, fraction.numerator)
        if count > MAX_TESTS or not math.isclose(fraction, ratio, rel_tol=1e-15):
            return math.inf
    return shortest * count


class Solver(ABC):
    """Solves one module of a plan. It is given the parameter values with each call, so a sweep can reuse it."""

    time_independent = False
    batchable = False
    """Whether `probabilities` takes parameters that have a value for each time."""
    tolerance = quadrature.TOLERANCE
    """The relative accuracy that integrals of its probabilities can reach."""

    @abstractmethod
    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        """Return the probabilities of being down and up at each time, which may be infinite."""

    @abstractmethod
    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        """Return the expected number of changes from up to down in one unit of time."""

    @abstractmethod
    def describe(self, parameters: Parameters) -> Iterator[str]:
        """Yield lines that say how it is solved."""

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        """Return the times, up to a horizon, at which its probabilities are not smooth."""
        return []

    def period(self, parameters: Parameters) -> float:
        """Return the period alone, which takes less work to find than `periodicity`."""
        return 0.0

    def periodicity(self, parameters: Parameters) -> Periodicity:
        """Return from when, and with which period, its probabilities and its frequency repeat."""
        return Periodicity(math.inf, self.period(parameters))

    def irregular_times(self, parameters: Parameters, horizon: float) -> list[float]:
        """Return the breakpoints that do not come from periodic tests."""
        return [] if self.period(parameters) else self.breakpoints(parameters, horizon)

    def delayed(self, parameters: Parameters, delay: float) -> Solver:
        """Return a solver whose clock starts after a whole number of periods, which may be infinite."""
        return _DelayedSolver(self, parameters, delay)

    def survival(self, parameters: Parameters) -> quadrature.Function:
        """Return the probability of being up as a function of time."""
        return lambda times: self.probabilities(parameters, times)[1][0]

    def mean_life(self, parameters: Parameters) -> float:
        """Return the mean time until it goes down, for a module that then stays down."""
        survival = self.survival(parameters)
        if survival(np.array([np.inf]))[0] > 0:
            return np.inf
        if self.period(parameters):
            return life_integral(
                self, parameters, lambda solver, times, _: solver.survival(parameters)(times)
            )
        return quadrature.moment(survival, 1, self.breakpoints(parameters, np.inf), self.tolerance)

    def life_variance(self, parameters: Parameters) -> float:
        """Return the variance of that time, as two integrals on either side of the mean: no digits cancel."""
        mean = self.mean_life(parameters)
        if mean in (0, np.inf):
            return mean

        def spread(solver: Solver, times: np.ndarray, delay: float) -> np.ndarray:
            (down, up), past = solver.probabilities(parameters, times), delay - mean + times
            return np.asarray(2 * np.where(past < 0, -past * down[0], past * up[0]))

        if self.period(parameters):
            return life_integral(self, parameters, spread)
        breakpoints, survival = self.breakpoints(parameters, np.inf), self.survival(parameters)
        early = quadrature.integrals_from_zero(
            lambda times: 2 * (mean - times) * self.probabilities(parameters, times)[0][0],
            np.array([mean]), [*breakpoints, *mean * (1 - 4.0 ** -np.arange(1, 12))], self.tolerance,
        )  # fmt: skip
        late = quadrature.moment(
            lambda extra: survival(mean + extra), 2, [at - mean for at in breakpoints], self.tolerance
        )
        return float(early[0] + late)


class _DelayedSolver(Solver):
    """Skips no more periods than a solver needs to repeat, since a large time has few digits left for the phase."""

    def __init__(self, solver: Solver, parameters: Parameters, delay: float) -> None:
        start, self.cycle = solver.periodicity(parameters)
        if self.cycle:
            periods = min(delay / self.cycle, float(np.ceil(start / self.cycle)))
            if periods > (1e10 if start < delay else 1e300):
                raise TooLargeError(
                    "A tested part of the model takes too many periods to settle. Give a shorter time."
                )
            delay = round(periods) * self.cycle
        self.solver, self.delay = solver, delay
        self.tolerance = max(solver.tolerance, min(2e-15 * delay / self.cycle, 1e-4) if self.cycle else 0.0)

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return self.solver.probabilities(parameters, self.delay + times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self.solver.frequency(parameters, self.delay + times)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        return self.solver.describe(parameters)

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        if self.delay == math.inf:
            return []
        # An early period has the same tests. Any that begin later are found by the quadrature.
        delay = min(self.delay, 256 * self.cycle) if self.cycle else self.delay
        try:
            times = self.solver.breakpoints(parameters, delay + horizon)
        except TooLargeError:
            delay, times = 0.0, self.solver.breakpoints(parameters, horizon)
        return [time - delay for time in times if time > delay]


def stacked_probabilities(solvers: Sequence[Solver], parameters: Parameters, times: np.ndarray) -> DownUp:
    """Return the rows of some solvers, one under another."""
    rows = [solver.probabilities(parameters, times) for solver in solvers] or [
        (np.zeros((0, len(times))),) * 2
    ]
    if len(rows) == 1:
        return rows[0][0], rows[0][1]
    return np.concatenate([down for down, _ in rows]), np.concatenate([up for _, up in rows])


class LatestResult(Generic[_Result]):
    """A function of the parameters that keeps its latest result for as long as they stay the same object."""

    def __init__(self, function: Callable[[Parameters], _Result]) -> None:
        self._function = function
        self._latest: tuple[Parameters, _Result] | None = None

    def __call__(self, parameters: Parameters) -> _Result:
        latest = self._latest
        if latest is None or latest[0] is not parameters:
            latest = self._latest = parameters, self._function(parameters)
        return latest[1]
