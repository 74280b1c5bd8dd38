"""A chain whose distribution jumps at periodic tests: a multi-phase Markov model.

Between two tests π(t + s) = π(t)·exp(Q·s), and a group of tests turns π into π·J. One cycle of the timetable is a
product M of such factors, so the distributions v·M^k at the starts of the cycles form the embedded chain (`cycles`).
With r(s) the probability of being up at the time s of a cycle, from each state at its start,

    MTTF = ∫ R(t) dt over the lead-in + (Σ_k v·M^k)·∫ r(s) ds.

No factor has a negative entry, so small probabilities keep their digits.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ftgraph import memory
from ftgraph.engines import quadrature
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.cycles import MAX_CYCLES, CycleMatrix, Cycles, CycleSteps
from ftgraph.engines.markov.long_run import long_run
from ftgraph.engines.markov.squaring import MAX_STATES, RepeatedSquaring
from ftgraph.engines.markov.timetable import MAX_INSTANTS, ROUNDING, Stretch, Timetable
from ftgraph.engines.markov.transient import Observer, Transient
from ftgraph.errors import SolverError, TooLargeError

DENSE_STATES = 700
"""Up to this size, a chain is advanced by dense matrices."""
_BATCH_CELLS = 1 << 21


class _Phases:
    """The two ways in which a distribution changes: with time, and at a group of tests."""

    def __init__(self, chain: Chain, jumps: Sequence[Chain], observe: Observer) -> None:
        self.chain, self.observe = chain, observe
        self.jumps = [jump.matrix() for jump in jumps]
        self.dense = chain.size <= DENSE_STATES
        self.width = len(observe(chain.initial))
        self._matrix = functools.lru_cache(max(1, 4 * _BATCH_CELLS // chain.size**2))(self._new_matrix)
        # An adaptive integral comes back to the same spans, and a Transient keeps the steps that it has taken.
        self._transient = functools.lru_cache(min(256, 1 + _BATCH_CELLS // chain.size))(self._new_transient)

    @functools.cached_property
    def squaring(self) -> RepeatedSquaring:
        return RepeatedSquaring(self.chain.dense())

    def _new_transient(self, start: bytes) -> Transient:
        return Transient(self.chain._replace(initial=np.frombuffer(start)), self.observe)

    def _new_matrix(self, duration: float) -> np.ndarray:
        return self.squaring.advance(np.eye(self.chain.size), np.full(self.chain.size, duration))

    def cross(self, rows: np.ndarray, duration: float, group: int) -> np.ndarray:
        """Return some distributions after a span of time and the tests that end it."""
        if not self.dense and len(rows) < self.chain.size:
            moving = (Transient(self.chain._replace(initial=row), np.array) for row in rows)
            rows = np.concatenate([each.at(np.array([duration])) for each in moving])
        elif len(rows) == 1 and self.chain.size > 64:
            rows = self.squaring.advance(rows, np.array([duration]))
        else:
            rows = rows @ self._matrix(duration)
        rows = rows @ self.jumps[group]
        rows[rows < 1e-305] = 0.0  # subnormal numbers are very slow
        return np.asarray(rows / rows.sum(axis=1, keepdims=True))

    def through(self, stretch: Stretch, rows: np.ndarray) -> np.ndarray:
        """Return some distributions after all spans of a stretch."""
        for duration, group in zip((stretch.ends - stretch.starts).tolist(), stretch.groups, strict=True):
            rows = self.cross(rows, duration, group)
        return rows

    def observed(self, rows: np.ndarray, which: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """Return the observations of each distribution ``rows[which]`` after its wait, which holds no test."""
        result = np.empty((len(waits), self.width))
        if not self.dense:
            for row in np.unique(which):
                result[which == row] = self._transient(rows[row].tobytes()).at(waits[which == row])
            return result
        length = _BATCH_CELLS // self.chain.size
        for some in (slice(first, first + length) for first in range(0, len(waits), length)):
            result[some] = self.observe(self.squaring.advance(rows[which[some]], waits[some]))
        return result


class _Passage:
    """Some distributions on their way through a stretch. It keeps them at the start of each span that it reaches."""

    def __init__(self, phases: _Phases, stretch: Stretch, rows: np.ndarray) -> None:
        self.phases, self.stretch, self.reached = phases, stretch, [rows]
        self.durations = (stretch.ends - stretch.starts).tolist()

    def before(self, span: int) -> np.ndarray:
        """Return the distributions at the start of a span."""
        while (last := len(self.reached) - 1) < span:
            memory.claim(self.reached[last].nbytes)
            self.reached.append(
                self.phases.cross(self.reached[last], self.durations[last], self.stretch.groups[last])
            )
        return self.reached[span]

    def at(
        self, times: np.ndarray, allowance: np.ndarray | float = 0.0, row: np.ndarray | int = 0
    ) -> np.ndarray:
        """Return the observations at some times, each from one of the rows."""
        spans, waits = self.stretch.locate(times, allowance)
        needed, place = np.unique(spans, return_inverse=True)
        rows = np.concatenate([self.before(span) for span in needed.tolist()])
        return self.phases.observed(rows, place * len(self.reached[0]) + row, waits)

    def integral(self, integrand: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> float:
        """Return the integral over the stretch of a function of the times and their observations."""
        starts, waits = self.stretch.starts, np.array(self.durations)
        rows = np.concatenate([self.before(span) for span in range(len(waits))])

        def values(points: np.ndarray, spans: np.ndarray) -> np.ndarray:
            which = np.repeat(spans, points.shape[1])
            seen = self.phases.observed(rows, which, points.ravel())
            return integrand(starts[which] + points.ravel(), seen).reshape(points.shape)

        spans = np.arange(len(waits))
        return float(quadrature.integrate_panels(values, 0 * waits, waits, spans, quadrature.TOLERANCE).sum())


class PeriodicTransient:
    """``jumps[g]`` holds the probabilities with which group g of the timetable moves each state.

    With ``absorbing``, the last state is the only one that is down and cannot be left.
    """

    def __init__(
        self, chain: Chain, jumps: Sequence[Chain], timetable: Timetable, observe: Observer, absorbing: bool
    ) -> None:
        self.chain, self.timetable, self.absorbing = chain, timetable, absorbing
        self.phases = _Phases(chain, jumps, observe)
        self.lead_in = _Passage(self.phases, timetable.lead_in, chain.initial[None].astype(float))

    @property
    def cycle(self) -> Stretch:
        """The cycle of the timetable, which must have one."""
        if self.timetable.cycle is None:
            raise TooLargeError(
                f"The tests do not repeat within {MAX_INSTANTS:,} intervals, so they can be followed only up to "
                f"t = {self.timetable.origin:.6g}. Give an earlier time, or round the test intervals so that they "
                "have a common period, or estimate the result with fg.simulate."
            )
        return self.timetable.cycle

    @property
    def _start(self) -> np.ndarray:
        return np.asarray(self.lead_in.before(len(self.lead_in.durations))[0])

    @functools.cached_property
    def _by_steps(self) -> CycleSteps:
        return CycleSteps(functools.partial(self.phases.through, self.cycle), self._start, self.absorbing)

    @functools.cached_property
    def _by_matrix(self) -> CycleMatrix:
        matrix = self.phases.through(self.cycle, np.eye(self.chain.size))
        return CycleMatrix(matrix, self._start, self.chain.down_mask)

    def cycles(self, count: float = math.inf) -> Cycles:
        """Return the embedded chain, in the cheaper of its forms that reaches some number of cycles."""
        if self.phases.dense:
            return self._by_matrix
        if self.chain.size > MAX_STATES:
            return self._by_steps
        steps = self.chain.exits().max() * self.timetable.period + 200 * len(self.cycle.ends)
        # The matrix costs about three times as much as this many cycles.
        few = min(self.chain.size**3 / (steps * (3e4 + 3 * len(self.chain.rates))), MAX_CYCLES)
        return self._by_steps if count <= few or self._by_steps.settles_within(few) else self._by_matrix

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return one row of observations for each time. Only an absorbing chain has them for an infinite one."""
        result, endless = np.empty((len(times), self.phases.width)), np.isinf(times)
        early = times * (1 - ROUNDING) <= self.timetable.origin
        if endless.any():
            result[endless] = self.phases.observe(self._limit)
        if early.any():
            result[early] = self.lead_in.at(times[early], ROUNDING * times[early])
        if (late := ~early & ~endless).any():
            result[late] = self._in_cycles(times[late])
        return result

    def _in_cycles(self, times: np.ndarray) -> np.ndarray:
        cycle, period, allowance = self.cycle, self.timetable.period, ROUNDING * times
        since = times - self.timetable.origin
        counts = np.maximum(np.ceil((since - allowance) / period) - 1, 0.0)
        offsets = np.clip(since - counts * period, 0.0, period)
        distinct, place = np.unique(counts, return_inverse=True)
        result = np.empty((len(times), self.phases.width))
        length = max(1, 4 * _BATCH_CELLS // (self.chain.size * len(cycle.ends)))
        for first in range(0, len(distinct), length):
            some = (first <= place) & (place < first + length)
            passage = _Passage(
                self.phases, cycle, self.cycles(distinct[-1]).after(distinct[first : first + length])
            )
            result[some] = passage.at(offsets[some], allowance[some], place[some] - first)
        return result

    @functools.cached_property
    def _limit(self) -> np.ndarray:
        # If the rates alone lead from every state to failure, then it is certain, whatever the tests do.
        ends = long_run(self.chain._replace(initial=np.full(self.chain.size, 1 / self.chain.size)))
        if not ends.recurrent[:-1].any():
            return np.append(np.zeros(self.chain.size - 1), 1.0)
        return self.cycles().limit()

    def _later(self, weights: np.ndarray, integrand: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> float:
        """Return the integral over one cycle, from each state at its start with some weight."""
        if not (total := float(weights.sum())):
            return 0.0
        return total * _Passage(self.phases, self.cycle, weights[None] / total).integral(integrand)

    def mean_life(self, up: int) -> float:
        """Return the mean time to absorption. Observation ``up`` is the probability of being up."""
        if self._limit[:-1].any():
            return math.inf
        later = self._later(self.cycles().visits()[0], lambda _, seen: seen[:, up])
        return self.lead_in.integral(lambda _, seen: seen[:, up]) + later

    def mean_square_life(self, up: int) -> float:
        """Return 2·∫ t·R(t) dt, for a chain whose mean time to absorption is finite."""
        (visits, by_count), origin = self.cycles().visits(), self.timetable.origin
        square = 2 * (
            self.lead_in.integral(lambda times, seen: times * seen[:, up])
            + self._later(visits, lambda times, seen: (origin + times) * seen[:, up])
            + self._later(by_count, lambda _, seen: self.timetable.period * seen[:, up])
        )
        if not math.isfinite(square):
            raise SolverError(
                "The mean square of the lifetime exceeds 1e308, the largest floating-point number."
            )
        return square
