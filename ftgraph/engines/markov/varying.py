"""The transient distribution of a non-homogeneous chain, from the Kolmogorov forward equation.

dπ/dt = π·Q(t) is integrated in u = log t, as dπ/du = π·t·Q(t). There a hazard that is infinite at zero is
smooth, and every time scale takes the same effort. Once no reachable rate will change again, the methods
for constant rates take over.
"""

from __future__ import annotations

import bisect
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.transient import Observer, Transient
from ftgraph.errors import SolverError, TooLargeError

MAX_STATES = 20_000
_DENSE_STATES = 400
_FLOOR = 1e-100
_MAX_STEPS = 200_000
_FOR_EVER = 1e100
_LONGEST_STEP = 0.25
_MAX_FLOW = 1e4
"""The transitions, while time grows by a factor e, after which a chain is not expected to settle."""
_NO_LIMIT = "The rates vary with time, and the chain has no limit that can be computed. Give a time."


class Terms(NamedTuple):
    """Factors that change with time. The ``stepwise`` ones are constant after ``last_step``."""

    at: Callable[[float], np.ndarray]
    breakpoints: Callable[[float], list[float]]
    """Gives the next few times, after some time, that must not be stepped over."""
    stepwise: np.ndarray
    last_step: float


class VaryingTransient:
    """Transition i has the rate ``chain.rates[i] * terms.at(t)[term_of[i]]``."""

    def __init__(self, chain: Chain, term_of: np.ndarray, terms: Terms) -> None:
        if chain.size > MAX_STATES:
            raise TooLargeError(
                f"The chain has {chain.size:,} states, and with rates that vary the limit is {MAX_STATES:,}. "
                "Estimate the result with fg.simulate."
            )
        self.chain, self.term_of, self.terms = chain, term_of, terms
        self.sources = chain.sources()
        self.moving = np.diff(chain.starts) > 0
        self.breakpoints: list[float] = []
        self.searched = 0.0
        self.origin, self.latest = math.inf, (math.nan, chain.rates)
        self.exposed = self._leading_to(np.bincount(self.sources, ~terms.stepwise[term_of], chain.size) > 0)
        """The states from which a rate can be met that keeps changing."""
        self.trapped = ~self._leading_to(~self.exposed)

    def _leading_to(self, states: np.ndarray) -> np.ndarray:
        while len(more := self.sources[states[self.chain.targets] & ~states[self.sources]]):
            states[more] = True
        return states

    def rates(self, time: float) -> np.ndarray:
        """Return the rate of each transition."""
        return np.asarray(self.chain.rates * self.terms.at(time)[self.term_of])

    def _log_time_rates(self, position: float) -> np.ndarray:
        time = math.exp(min(max(position, self.piece[0] + 1e-13), self.piece[1] - 1e-13))
        if time != self.latest[0]:  # the integrator asks about each time more than once
            self.latest = time, self.rates(time) * time
        return self.latest[1]

    def _derivative(self, position: float, vector: np.ndarray) -> np.ndarray:
        flows, size = vector[self.sources] * self._log_time_rates(position), self.chain.size
        return np.bincount(self.chain.targets, flows, size) - np.bincount(self.sources, flows, size)

    def _jacobian(self, position: float, vector: np.ndarray) -> np.ndarray:
        matrix = self.chain._replace(rates=self._log_time_rates(position)).dense()
        return np.asarray((matrix - np.diag(matrix.sum(axis=1))).T)

    def _next_breakpoint(self, position: float) -> float:
        while (place := bisect.bisect_right(self.breakpoints, position + 1e-12)) == len(self.breakpoints):
            more = self.terms.breakpoints(self.searched)
            self.breakpoints += map(math.log, more) if more else [math.inf]
            self.searched = max(more, default=math.inf)
        return min(self.breakpoints[place], 709.0)

    def _restart(self, earliest: float) -> None:
        """Begin so early that what has happened before is negligible beside what happens by ``earliest``."""
        position = min(earliest, self._next_breakpoint(-math.inf))
        self.piece = (-math.inf, position)
        enough = 1e-16 * min(1.0, self._log_time_rates(position).sum())
        while self._log_time_rates(position).sum() > enough:
            position -= 5.0
            if position < -700:
                raise SolverError("A rate grows too fast towards time 0 for its integral to be found.")
        self.origin, self.position, self.vector = earliest, position - 1.0, self.chain.initial.astype(float)
        self.solver: Any = None
        self.homogeneous: Transient | None = None
        self.ends: list[float] = []
        self.curves: list[Any] = []

    def _is_needlessly_stiff(self) -> bool:
        """Whether LSODA has turned to its stiff method, with far shorter steps, where nothing is stiff."""
        return bool(self.solver.njev > 10 and self._log_time_rates(self.position).sum() < 1)

    def _step(self) -> None:
        from scipy import integrate

        if self.solver is None or self.solver.status == "finished" or self._is_needlessly_stiff():
            self.piece = (self.position, self._next_breakpoint(self.position))
            # The integrator counts from 0. Its first steps are so short that they would be lost in rounding
            # anywhere else, and LSODA would print warnings.
            start = self.position
            small = self.chain.size <= _DENSE_STATES
            self.solver = (integrate.LSODA if small else integrate.DOP853)(
                lambda offset, vector: self._derivative(start + offset, vector),
                0.0, self.vector, self.piece[1] - start,
                rtol=1e-13 if small else 1e-11, atol=_FLOOR, max_step=_LONGEST_STEP,
                first_step=min(1e-10, self.piece[1] - self.position),
                **({"jac": lambda offset, vector: self._jacobian(start + offset, vector)} if small else {}),
            )  # fmt: skip
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            self.solver.step()
        too_many = len(self.ends) > min(_MAX_STEPS, 2e7 / self.chain.size)
        if self.solver.status == "failed" or too_many or not np.isfinite(self.solver.y).all():
            raise SolverError(
                f"The rates change too abruptly or too often to be integrated past t = {math.exp(self.position):.6g}. "
                "Ask about an earlier time, or estimate the result with fg.simulate."
            )
        self.position = self.piece[1] if self.solver.status == "finished" else self.piece[0] + self.solver.t
        self.vector = self.solver.y
        self.ends.append(self.position)
        self.curves.append((self.piece[0], self.solver.dense_output()))

    def _switch_to_constant_rates(self) -> None:
        """Hand over to constant rates if next to no probability is left where they would be wrong."""
        past_breakpoints = math.exp(self.position + 1e-12) >= self.terms.last_step
        dropped = self.exposed if past_breakpoints else self.moving
        if self.vector[dropped].sum() <= 1e5 * _FLOOR:
            initial = np.where(dropped, 0.0, np.clip(self.vector, 0.0, 1.0))
            chain = self.chain._replace(rates=self.rates(2 * math.exp(self.position)), initial=initial)
            self.homogeneous = Transient(chain.keeping(~dropped[self.sources] & (chain.rates > 0)), np.array)

    def _flow(self, vector: np.ndarray, position: float) -> float:
        return float(
            np.where(vector > 1e5 * _FLOOR, vector, 0.0)[self.sources] @ self._log_time_rates(position)
        )

    def _distribution(self, time: float) -> np.ndarray:
        position, endless = math.log(_FOR_EVER if time == math.inf else time), time == math.inf
        while self.position < position and self.homogeneous is None:
            self._step()
            self._switch_to_constant_rates()
            if endless and self._flow(self.vector * self.trapped, self.position) > _MAX_FLOW:
                raise SolverError(_NO_LIMIT)
        if self.homogeneous is not None and self.position < position:
            return np.asarray(self.homogeneous.at(np.array([max(time - math.exp(self.position), 0.0)]))[0])
        start, curve = self.curves[bisect.bisect_left(self.ends, position)]
        vector = curve(position - start)
        if endless and self._flow(vector, position) > 1e-12:
            raise SolverError(_NO_LIMIT)
        return np.asarray(np.clip(vector, 0.0, 1.0))

    def at(self, times: np.ndarray, observe: Callable[[float], Observer]) -> np.ndarray:
        """Return one row of observations for each time."""
        # The limit is asked for before an integral over all times, which should not have to start again.
        earliest = math.log(min([_FOR_EVER if np.isfinite(times).all() else 1e-20, *times[times > 0]]))
        if earliest < self.origin:
            self._restart(earliest)
        return np.array(
            [observe(time)(self._distribution(time) if time else self.chain.initial) for time in times]
        )
