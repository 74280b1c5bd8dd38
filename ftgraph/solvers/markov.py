"""Parts that are solved as Markov chains."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.long_run import moments_to_failure
from ftgraph.engines.markov.transient import Observer, Transient
from ftgraph.engines.markov.varying import Terms, VaryingTransient
from ftgraph.errors import counted
from ftgraph.models.expressions.breakpoints import find_breakpoints, next_breakpoints
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.solvers.base import DownUp, Solver
from ftgraph.statespace.generation import Rates


class Solution:
    """The observations of one chain at any times. ``observer`` makes the function that sums a distribution."""

    def __init__(self, rates: Rates, parameters: Parameters, observer: Callable[[Chain], Observer]) -> None:
        self.chain, self.rates, self.values, self.observer = rates.chain, rates, parameters, observer
        self.formulas = [term for term, _ in rates.terms]
        self.varying = None
        if rates.term_of is not None:
            terms = Terms(
                at=self._terms,
                breakpoints=functools.partial(next_breakpoints, parameters, self.formulas),
                stepwise=np.array(list(map(parameters.is_stepwise, self.formulas))),
                last_step=max(
                    (at for term in self.formulas for at in parameters.comparison_times(term)), default=0.0
                ),
            )
            self.varying = VaryingTransient(self.chain, rates.term_of, terms)

    def _terms(self, time: float) -> np.ndarray:
        allowed = NON_NEGATIVE._replace(high=np.inf)
        return np.array(
            [self.values.checked(term, allowed, what, t=np.float64(time)) for term, what in self.rates.terms]
        )

    @functools.cached_property
    def _transient(self) -> Transient:
        return Transient(self.chain, self.observer(self.chain))

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return one row of observations for each time."""
        if (varying := self.varying) is not None:
            with np.errstate(invalid="ignore", over="ignore"):
                return varying.at(
                    times, lambda time: self.observer(self.chain._replace(rates=varying.rates(time)))
                )
        return self._transient.at(times)


class MarkovSolver(Solver):
    """A chain with one output. ``build`` gives its arrays for some values of the parameters."""

    def __init__(
        self, build: Callable[[Parameters], Rates], title: str, time_independent: bool = False
    ) -> None:
        self.build, self.title, self.time_independent = build, title, time_independent
        self._last: Solution | None = None

    def solution(self, parameters: Parameters) -> Solution:
        """Return the solver for some values, which is kept until they change."""
        solution = self._last
        if solution is None or solution.values is not parameters:
            solution = self._last = Solution(self.build(parameters), parameters, self._observer)
        return solution

    def _observer(self, chain: Chain) -> Observer:
        """Sum what is down, what is up, and what flows from one to the other."""
        down = (chain.down_mask & 1).astype(float)
        weights = np.stack([down, 1 - down, chain.failure_rates()])
        return lambda distributions: distributions @ weights.T

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        both = np.minimum(self.solution(parameters).at(times).T[:2], 1.0)
        return both[:1], both[1:]

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self.solution(parameters).at(times).T[2:]

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return find_breakpoints(parameters, self.solution(parameters).formulas, horizon)

    def mean_life(self, parameters: Parameters) -> float:
        solution = self.solution(parameters)
        return super().mean_life(parameters) if solution.varying else moments_to_failure(solution.chain)[0]

    def life_variance(self, parameters: Parameters) -> float:
        solution = self.solution(parameters)
        if solution.varying:
            return super().life_variance(parameters)
        mean, square = moments_to_failure(solution.chain, spread=True)
        # With n states the variance is at least mean²/n, so this subtraction is safe.
        return square - mean * mean if square < np.inf else np.inf

    def describe(self, parameters: Parameters) -> Iterator[str]:
        solution = self.solution(parameters)
        size = (
            f"{counted(solution.chain.size, 'state')} and {counted(len(solution.chain.rates), 'transition')}"
        )
        yield f"{self.title}: Markov chain of {size}" + ", with rates that vary with time" * bool(
            solution.varying
        )


class JointMarkovSolver(MarkovSolver):
    """A chain with several outputs, told as independent variables by the chain rule.

    Variable 2^i - 1 + p says whether output i is down, given that the bits of p say which earlier ones are.
    """

    def __init__(
        self, build: Callable[[Parameters], Rates], title: str, time_independent: bool, outputs: int
    ) -> None:
        super().__init__(build, f"{title}, jointly", time_independent)
        self.outputs, self.variables = outputs, 2**outputs - 1

    def _observer(self, chain: Chain) -> Observer:
        def observe(distributions: np.ndarray) -> np.ndarray:
            if distributions.ndim > 1:
                return np.array([observe(row) for row in distributions])
            return np.bincount(chain.down_mask, distributions, 2**self.outputs)

        return observe

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        patterns = self.solution(parameters).at(times).T
        sides: list[Any] = []
        for _ in range(self.outputs):
            up, down = np.split(patterns, 2)
            patterns = up + down
            whole = np.where(patterns > 0, patterns, 1.0)
            sides.insert(0, (down / whole, np.where(patterns > 0, up / whole, 1.0)))
        return np.concatenate([down for down, _ in sides]), np.concatenate([up for _, up in sides])

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        raise AssertionError("plans for frequencies have no joint parts")
