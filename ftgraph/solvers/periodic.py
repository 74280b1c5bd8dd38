"""Modules with periodic tests and constant rates: a Markov chain between the tests, and a jump at each."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Iterator

import numpy as np

from ftgraph.engines.markov.explore import CONTINUE, MERGE
from ftgraph.engines.markov.periodic import PeriodicTransient
from ftgraph.engines.markov.timetable import ROUNDING, Stretch, timetable
from ftgraph.engines.summation import partial_sums
from ftgraph.errors import ConversionError, ModelError, TooLargeError, counted
from ftgraph.lowering.system import System
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import MAX_TESTS, DownUp, LatestResult, Periodicity, Solver, common_period
from ftgraph.solvers.markov import conditional_rows, output_observer, pattern_observer
from ftgraph.statespace.generation import StateSpaceBuilder

_UP, _FREQUENCY, _AT_TESTS = 1, 2, 3
"""Places among the observations of one output. From the last on: the probability of failing at each group of tests."""


class FailureAtTestError(ConversionError):
    """A frequency was asked for, but some failures come at the instants of the tests."""


class _Solution:
    """The chain of a tested System, for some values of the parameters."""

    def __init__(
        self, system: System, first_passage: bool, parameters: Parameters, undetected_only: bool
    ) -> None:
        builder = StateSpaceBuilder(system, parameters, with_tests=True)
        names = builder.schedules()
        self.schedules = [schedule.times(parameters, name) for schedule, name in names.items()]
        self.tested = next(iter(names.values()))
        self.period = common_period(interval for _, interval in self.schedules)
        times, listed = timetable(self.schedules, self.period), list(names)
        self.chain, self.jumps, undetected = builder.tested_chain(
            MERGE if first_passage else CONTINUE,
            [frozenset(listed[each] for each in group) for group in times.groups],
            "estimate the result with fg.simulate",
        )
        outputs = len(system.outputs)
        observe = (
            output_observer(self.chain, undetected if undetected_only else None)
            if outputs == 1
            else pattern_observer(self.chain, outputs)
        )
        chances = np.array([jump.failure_rates() for jump in self.jumps])
        self.fails_at_tests = outputs == 1 and bool(chances.any())

        def observe_tests(distributions: np.ndarray) -> np.ndarray:
            return np.concatenate([observe(distributions), distributions @ chances.T], axis=-1)

        self.transient = PeriodicTransient(
            self.chain, self.jumps, times, observe_tests if self.fails_at_tests else observe, first_passage
        )

    @functools.cached_property
    def settled_after(self) -> float:
        """The number of cycles after which the distribution repeats."""
        return self.transient.cycles().settled_after()

    def failures_in(self, stretch: Stretch, start: float, span: float = math.inf) -> float:
        """Return the expected number of failures at the tests of a stretch, within some time from its start."""
        before = stretch.ends < span
        seen = self.transient.at(start + stretch.ends[before])
        return float(seen[np.arange(len(seen)), _AT_TESTS + stretch.groups[before]].sum())


class PeriodicSolver(Solver):
    """The rows are those that `DynamicModule` describes. At the instant of a test, it has not yet acted."""

    def __init__(
        self, system: System, first_passage: bool, title: str, undetected_only: bool = False
    ) -> None:
        self.outputs, self.title = len(system.outputs), title
        self.first_passage = self.outputs == 1 and (first_passage or not system.recovers())
        self._counts_every_failure = True
        self.solution = LatestResult(
            lambda parameters: _Solution(system, self.first_passage, parameters, undetected_only)
        )

    def _at(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        solution = self.solution(parameters)
        if np.isinf(times).any() and not self.first_passage:
            raise ModelError(
                f"Component {solution.tested!r} is tested periodically, so it has no limit. Give a time, or ask for "
                "the long-run mean: fg.mean_unavailability(m, math.inf).",
                solution.tested,
            )
        return solution.transient.at(times).T

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        observed = np.minimum(self._at(parameters, times), 1.0)
        return (
            (observed[:1], observed[1:2]) if self.outputs == 1 else conditional_rows(observed, self.outputs)
        )

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        assert self.outputs == 1, "plans for frequencies have no module with several outputs"
        if self._counts_every_failure and self.solution(parameters).fails_at_tests:
            raise FailureAtTestError(
                f"A periodic test can itself bring down {self.title}, at one instant, which no frequency or density "
                "can express. Ask for its unreliability or its unavailability, which count those failures."
            )
        return self._at(parameters, times)[_FREQUENCY : _FREQUENCY + 1]

    def between_tests(self) -> PeriodicSolver:
        """Return a solver whose frequency leaves out the failures that the tests themselves cause."""
        other = copy.copy(self)
        other._counts_every_failure = False
        return other

    def mean_frequency_at_tests(self, parameters: Parameters, end: float) -> float:
        """Return the expected number of those failures before a time, over that time; for infinity, the limit."""
        solution = self.solution(parameters)
        times = solution.transient.timetable
        if not solution.fails_at_tests or end == 0 or (end == math.inf and self.first_passage):
            return 0.0
        before = end * (1 - ROUNDING)
        early = solution.failures_in(times.lead_in, 0.0, before)
        if before <= times.origin:
            return early / end
        cycle, settled = solution.transient.cycle, math.inf if self.first_passage else solution.settled_after

        def in_cycle(count: float, span: float = math.inf) -> float:
            return solution.failures_in(cycle, times.origin + count * times.period, span)

        if end == math.inf:
            return in_cycle(settled) / times.period
        count, rest = divmod(before - times.origin, times.period)
        some = int(min(count, settled))
        whole = partial_sums(in_cycle, [some], [], 10 * self.tolerance)[some] + (count - some) * in_cycle(
            some
        )
        return (early + whole + in_cycle(some, rest)) / end

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        schedules = self.solution(parameters).schedules
        if any((horizon - first) / interval > MAX_TESTS for first, interval in schedules):
            raise TooLargeError(
                f"There are more than {MAX_TESTS:,} tests in {self.title} by then. Give a shorter time."
            )
        return [at for first, interval in schedules for at in np.arange(first, horizon, interval).tolist()]

    def period(self, parameters: Parameters) -> float:
        return self.solution(parameters).period

    def periodicity(self, parameters: Parameters) -> Periodicity:
        solution = self.solution(parameters)
        times = solution.transient.timetable
        if self.first_passage or times.cycle is None:
            return Periodicity(math.inf, solution.period)
        return Periodicity(times.origin + solution.settled_after * times.period, times.period)

    def mean_life(self, parameters: Parameters) -> float:
        if not self.first_passage:
            return super().mean_life(parameters)
        return self.solution(parameters).transient.mean_life(_UP)

    def life_variance(self, parameters: Parameters) -> float:
        mean = self.mean_life(parameters)
        if mean in (0, math.inf):
            return mean
        variance = self.solution(parameters).transient.mean_square_life(_UP) - mean * mean
        # Digits cancel where the life nearly always ends at the same test.
        return variance if variance > 1e-3 * mean * mean else super().life_variance(parameters)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        chain = self.solution(parameters).chain
        yield (
            f"{self.title[0].upper()}{self.title[1:]}{', jointly' * (self.outputs > 1)}: Markov chain of "
            f"{counted(chain.size, 'state')} and {counted(len(chain.rates), 'transition')} between periodic tests"
        )
