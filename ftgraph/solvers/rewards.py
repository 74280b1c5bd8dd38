"""The rewards of a Markov chain.

State s earns e(s) = r(s) + Σ_u Q(s, u)·r(s, u) in each unit of time, where r(s) is its own reward and r(s, u) that
of a transition. The expected rate of earning is π(t)·e, and the accumulated reward is its integral. Gains and losses
are summed apart, so that each keeps its relative accuracy.
"""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Iterator

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.rewards import has_settled, net, total_for_ever
from ftgraph.engines.quadrature import TOLERANCE, integrals_from_zero
from ftgraph.errors import ModelError, SolverError
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.breakpoints import find_breakpoints, has_many_breakpoints
from ftgraph.models.expressions.parameters import FINITE, Parameters
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.rewards import checked_reward, earning_rate, reward_title, with_reward
from ftgraph.solvers.markov import Solution
from ftgraph.statespace.from_graph import graph_arrays

_NO_LIMIT = (
    "The rates or the rewards vary with time, and the reward has no limit that can be computed. Give a time."
)
_LATE = np.array([1e60, 1e80])
"""The times at which a formula is taken to show how it behaves for ever."""


def _earnings(graph: MarkovChain, until_failure: bool) -> Iterator[tuple[int, Quantity, str]]:
    """Yield the number of a state, something that it earns in each unit of time, and what to call that."""
    number = {state: index for index, state in enumerate(graph)}
    for states, attributes in with_reward(graph):
        reward, what = checked_reward(attributes["reward"], *states), reward_title(*states)
        if until_failure and not graph.nodes[states[0]].get("up", True):
            continue
        if len(states) == 2:
            reward, what = earning_rate(attributes["rate"], reward), f"{what}, times its rate,"
        yield number[states[0]], reward, what


class RewardSolver:
    """The rate of earning is a sum of terms, each a factor times a weighted sum of the states' probabilities.

    The constant gains make one term, the constant losses another, and each formula in ``t`` one more.
    """

    def __init__(self, graph: MarkovChain, parameters: Parameters, until_failure: bool = False) -> None:
        self.parameters = parameters
        arrays = graph_arrays(graph, parameters, until_failure)
        self.chain = arrays.chain
        gains, losses = np.zeros((2, len(graph)))
        terms: list[tuple[Quantity, np.ndarray]] = []
        earners: dict[Quantity, list[int]] = collections.defaultdict(list)
        self.titles: dict[Quantity, str] = {}
        for state, earning, what in _earnings(graph, until_failure):
            earners[earning].append(state)
            self.titles.setdefault(earning, what)
        for earning, states in earners.items():
            if parameters.varies(earning):
                memory.claim(16 * len(graph))
                terms.append((earning, np.bincount(states, minlength=len(graph)).astype(float)))
            else:
                value = parameters.checked(earning, FINITE, self.titles[earning])
                np.add.at(gains if value > 0 else losses, states, abs(value))
        self.is_constant = not terms and arrays.term_of is None
        self.earnings = net(gains, losses, 1e-15)
        for sign in (1.0, -1.0):
            if largest := float((side := (sign * self.earnings).clip(min=0)).max()):
                terms.append((sign * largest, side / largest))
        terms = terms or [(0.0, np.ones(len(graph)))]
        self.factors = [factor for factor, _ in terms]
        weights = np.column_stack([weight for _, weight in terms])
        self.solution = Solution(arrays, parameters, lambda chain: lambda rows: rows @ weights)

    def breakpoints(self, horizon: float) -> list[float]:
        """Return the times at which a rate or a reward may jump or peak."""
        return find_breakpoints(self.parameters, [*self.solution.formulas, *self.factors], horizon)

    def rate(self, times: np.ndarray) -> np.ndarray:
        """Return the expected rate of earning at each time."""
        rates, endless = np.empty(len(times)), np.isinf(times)
        if endless.any():
            rates[endless] = self._long_run_rate()
        if not endless.all():
            rates[~endless] = np.subtract(*self._gains_and_losses(times[~endless]))
        return rates

    def total(self, times: np.ndarray) -> np.ndarray:
        """Return the expected reward from time 0 to each time."""
        totals, endless = np.empty(len(times)), np.isinf(times)
        if self.is_constant and len(self.factors) == 2 and not endless.all():
            endless |= self._has_stopped_growing(times)
        if endless.any():
            totals[endless] = (
                total_for_ever(self.chain, self.earnings)
                if self.is_constant
                else self._varying_total_for_ever()
            )
        if not endless.all():
            totals[~endless] = np.subtract(*self._integrals(times[~endless]))
        return totals

    def _has_stopped_growing(self, times: np.ndarray) -> np.ndarray:
        """Find the times by which gains and losses have come to cancel. Their integrals would lose the difference."""
        late = times > 1e3 / (float(self.chain.exits().max()) or 1.0)
        if not late.any() or self._long_run_rate() or not self.solution.at(np.array([np.inf])).any():
            return np.zeros(len(times), bool)
        return has_settled(self.chain, times)

    def _factor(self, factor: Quantity, times: np.ndarray) -> np.ndarray:
        if not isinstance(factor, str):
            return np.full(len(times), factor)
        if self.parameters.unknowns(factor) != {"t"}:
            self.parameters.checked(factor, FINITE, self.titles[factor], t=times)  # names what has no value
        return np.asarray(self.parameters(factor, times))

    def _gains_and_losses(self, times: np.ndarray, earliest: float = 0.0) -> np.ndarray:
        """Return the rate of each, at some finite times. The probabilities count as constant before ``earliest``."""
        sides = np.zeros((2, len(times)))
        for factor, weight in zip(self.factors, self.solution.at(times.clip(min=earliest)).T, strict=True):
            # A formula may overflow long after its states have been left.
            values = np.where(weight > 0, self._factor(factor, times), 0.0)
            for wrong in np.flatnonzero(np.isnan(values) | (np.isinf(values) & (times > 0))):
                raise ModelError(
                    f"{self.titles[factor]} is {factor!r} = {values[wrong]} at t = {times[wrong]:g}, "
                    f"but must be {FINITE.wording}."
                )
            sides += np.maximum([values, -values], 0.0) * weight
        return sides

    def _integrals(self, ends: np.ndarray) -> np.ndarray:
        """Return the gains and the losses up to some finite times."""
        if not (horizon := float(ends.max())):
            return np.zeros((2, len(ends)))
        # However long the horizon, the panels must reach down to the time of the first transitions.
        first = 1 / (float(self.chain.exits().max()) or 1.0) if self.is_constant else 1e-12
        edges = [*np.exp(np.arange(math.log(first), math.log(horizon) - 30, 2.5)), *self.breakpoints(horizon)]
        tolerance = 10 * TOLERANCE if self.solution.varying else TOLERANCE
        # Where a rate is infinite at 0 the panels crowd there, and each earlier time would start the chain anew.
        earliest = 1e-13 * min([1e-14 * ends[ends > 0].min(), *edges]) if self.solution.varying else 0.0
        # The two integrals begin with the same points.
        sides = functools.lru_cache(4)(lambda points: self._gains_and_losses(np.frombuffer(points), earliest))

        def integral(side: int) -> np.ndarray:
            return integrals_from_zero(lambda times: sides(times.tobytes())[side], ends, edges, tolerance)

        return np.array([integral(0), integral(1)])

    def _long_run_rate(self) -> float:
        limits = self.solution.at(np.array([np.inf]))[0]
        terms = np.array([self._limit_of_term(index, weight) for index, weight in enumerate(limits.tolist())])
        gains, losses = terms.clip(min=0).sum(), (-terms).clip(min=0).sum()
        if np.isnan(terms).any() or gains == losses == np.inf:
            raise SolverError(_NO_LIMIT)
        return float(net(gains, losses))

    def _limit_of_term(self, index: int, weight: float) -> float:
        """Return the limit of a term whose probabilities tend to ``weight``, or NaN if none can be found."""
        factor = self.factors[index]
        if not isinstance(factor, str):
            return factor * weight
        early, late, later, limit = self._factor(factor, np.array([1e20, *_LATE, np.inf])).tolist()
        if has_many_breakpoints(self.parameters, factor):
            limit = math.nan
        elif math.isnan(limit) and math.isclose(late, later, rel_tol=1e-12):
            limit = later  # such as t/(1 + t)
        if weight > 1e-90 or math.isfinite(limit):
            return float(limit * weight)
        # A probability that has vanished so early outweighs any power of the time.
        vanishes = math.isfinite(early) and not self.solution.at(np.array([1e20]))[0, index]
        return 0.0 if vanishes else math.nan

    def _varying_total_for_ever(self) -> float:
        if rate := self._long_run_rate():
            return math.copysign(math.inf, rate)
        if any(
            has_many_breakpoints(self.parameters, each) for each in (*self.solution.formulas, *self.factors)
        ):
            raise SolverError(_NO_LIMIT)
        totals = self._integrals(_LATE[1:])[:, 0]
        # What is earned while the time grows by a factor e.
        late, later = (self._gains_and_losses(_LATE) * _LATE).T
        unfinished = later > 1e-12 * totals
        if unfinished.all() or (unfinished & (later < (1 - 1e-9) * late)).any():
            raise SolverError(_NO_LIMIT)
        return float(np.subtract(*np.where(unfinished, np.inf, totals)))
