"""A component of constant rates whose failures stay hidden until a test, in closed form.

Just after each test it is up or in repair, and these two states form a discrete-time chain. At the instant of a test
a failure has not yet been seen. A common cause has several schedules, since a test of any member finds it.
"""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from ftgraph.errors import ModelError, TooLargeError
from ftgraph.lowering.laws import Law
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.proof_testing import after_repair, tests_before
from ftgraph.models.keywords import RANGES
from ftgraph.solvers.base import MAX_TESTS, DownUp, LatestResult, Periodicity, common_period
from ftgraph.solvers.components import ComponentSolver, law_value


class Calendar:
    """The times of a component's tests. Tests of several schedules that coincide count separately."""

    def __init__(self, law: Law, parameters: Parameters) -> None:
        self.name = name = law.name
        self.schedules: list[tuple[float, float]] = []
        for first, interval in law.schedules:
            interval = parameters.checked(
                interval, RANGES["test_interval"], f"The test_interval of {name!r}", name
            )
            first = parameters.checked(first, RANGES["first_test"], f"The first_test of {name!r}", name)
            self.schedules.append((float(first), float(interval)))
        self.period = common_period(interval for _, interval in self.schedules)
        self.regular = max(first for first, _ in self.schedules)
        """The time from which the tests repeat."""

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of tests before each time, and the time since the last of them or the start."""
        if np.isinf(times).any():
            raise ModelError(
                f"Component {self.name!r} is tested periodically, so it has no limit. Give a time, or ask for the "
                "long-run mean: fg.mean_unavailability(m, math.inf).",
                self.name,
            )
        counts, since = zip(
            *(tests_before(times, step, first) for first, step in self.schedules), strict=True
        )
        return functools.reduce(np.add, counts), functools.reduce(np.minimum, since)

    def until(self, horizon: float, periods: int = 1) -> np.ndarray:
        """Return the tests before a time, in order. There may be as many as some of the longest periods hold."""
        if any((horizon - first) / interval > MAX_TESTS * periods for first, interval in self.schedules):
            raise TooLargeError(
                f"{self.name!r} is tested more than {MAX_TESTS:,} times by then, which is too many to follow one "
                "by one. Give a shorter time, or test intervals with a short common period."
            )
        return np.sort(np.concatenate([np.arange(first, horizon, step) for first, step in self.schedules]))


class _RepairChain:
    """The probabilities of being up and in repair just after each test."""

    def __init__(self, calendar: Calendar, rate: float, repair: float, horizon: float) -> None:
        """``horizon`` matters only if the tests never repeat."""
        repeats = calendar.period < math.inf
        gaps = np.diff(
            calendar.until(calendar.regular + 2 * calendar.period if repeats else horizon, 3), prepend=0.0
        )
        self.lead = int(calendar.locate(np.array(calendar.regular))[0]) + 1 if repeats else len(gaps)
        length = sum(round(calendar.period / step) for _, step in calendar.schedules) if repeats else 0
        gaps = gaps[: self.lead + length]
        failed_again, repaired = after_repair(rate, repair, gaps)
        rows = [
            [np.exp(-rate * gaps), -np.expm1(-rate * gaps)],
            [repaired, np.exp(-repair * gaps) + failed_again],
        ]
        steps = np.moveaxis(np.array(rows), 2, 0)
        self.leading, self.partial = (
            np.array(list(itertools.accumulate(some, np.matmul, initial=np.eye(2))))
            for some in (steps[: self.lead], steps[self.lead :])
        )
        self.flows = np.array([self.partial[-1, 1, 0], self.partial[-1, 0, 1]])
        """The probabilities of going from repair to up, and from up to repair, in one period."""

    def after(self, tests: np.ndarray) -> np.ndarray:
        """Return the two probabilities, as rows, after some numbers of tests."""
        periods, place = np.divmod(np.maximum(tests - self.lead, 0), max(len(self.partial) - 1, 1))
        change = float(self.flows.sum())
        keep = np.exp(periods * math.log1p(-change)) if change < 1 else (1 - change) ** periods
        moved = -np.expm1(periods * math.log1p(-change)) if change < 1 else 1 - keep
        state = self.leading[np.minimum(tests, self.lead).astype(int), 0] * keep[:, None]
        state += np.outer(moved, self.flows / (change or 1.0))
        return np.asarray(np.einsum("ti,tij->jt", state, self.partial[place.astype(int)]))

    def periods_to_settle(self) -> float:
        """Return after how many periods both probabilities have reached their limits, to rounding."""
        change, least = float(self.flows.sum()), max(float(self.flows.min()), 1e-300)
        decay = -math.log1p(-change) if change < 1 else -math.log(max(change - 1, 1e-16))
        return (37 - math.log(least)) / decay if decay > 0 else math.inf


class ProofTestSolver(ComponentSolver):
    """What a test finds is renewed at once, or repaired at a constant rate."""

    method = "closed form between its periodic tests"

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self.calendar = LatestResult(functools.partial(Calendar, law))
        self._periodic_chain = LatestResult(lambda parameters: self._chain(parameters, math.inf))

    def _rates(self, parameters: Parameters) -> tuple[float, float]:
        return law_value(self.law, "rate", parameters), law_value(self.law, "repair_rate", parameters)

    def _chain(self, parameters: Parameters, horizon: float) -> _RepairChain:
        return _RepairChain(self.calendar(parameters), *self._rates(parameters), horizon)

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        calendar, (rate, repair) = self.calendar(parameters), self._rates(parameters)
        tests, since = calendar.locate(times)
        failed, survived = -np.expm1(-rate * since), np.exp(-rate * since)
        if not self.law.repaired:
            return failed[None], survived[None]
        if calendar.period < math.inf:
            working, in_repair = self._periodic_chain(parameters).after(tests)
        else:
            working, in_repair = self._chain(parameters, times.max(initial=0.0)).after(tests)
        failed_again, repaired = after_repair(rate, repair, since)
        down = working * failed + in_repair * (np.exp(-repair * since) + failed_again)
        return down[None], (working * survived + in_repair * repaired)[None]

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return np.asarray(self.probabilities(parameters, times)[1] * self._rates(parameters)[0])

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return list(self.calendar(parameters).until(horizon).tolist())

    def period(self, parameters: Parameters) -> float:
        return self.calendar(parameters).period

    def periodicity(self, parameters: Parameters) -> Periodicity:
        calendar, periods = self.calendar(parameters), 0.0
        if self.law.repaired and calendar.period < math.inf and self._rates(parameters)[0] > 0:
            periods = self._periodic_chain(parameters).periods_to_settle()
        return Periodicity(calendar.regular + (1 + periods) * calendar.period, calendar.period)
