"""Modules that are solved as continuous-time Markov chains.

The distribution π(t) solves dπ/dt = π·Q, where Q is the generator matrix. The probability of being down is the sum
of π(t) over the down states, the failure frequency is the flow from up states into down states, and the MTTF is
the mean time to absorption.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.explore import CONTINUE
from ftgraph.engines.markov.long_run import moments_to_failure, variance_to_failure
from ftgraph.engines.markov.transient import Observer, Transient
from ftgraph.engines.markov.varying import Terms, VaryingTransient
from ftgraph.errors import TooLargeError, counted
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.breakpoints import find_breakpoints, next_breakpoints
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.models.markov_chain import BOUNDS_ADVICE, check_not_truncated, check_whole
from ftgraph.solvers.base import DownUp, LatestResult, Solver
from ftgraph.solvers.chain_size import check_chain_size
from ftgraph.statespace.from_graph import ChainArrays, graph_arrays
from ftgraph.statespace.generation import StateSpaceBuilder, default_at_failure


def graph_solver(graph: MarkovChain, first_passage: bool) -> MarkovSolver:
    """Return the solver of a state graph."""
    check_not_truncated(graph)
    if not first_passage:
        check_whole(graph)
    arrays = functools.partial(graph_arrays, graph, until_failure=first_passage)
    return MarkovSolver(arrays, "The model", not graph.number_of_edges())


def system_solver(system: System, first_passage: bool, title: str) -> MarkovSolver:
    """Return the solver that generates the chain of a System."""
    outputs, advice = len(system.outputs), "estimate the result with fg.simulate"
    if first_passage and system.recovers():
        advice += ", or ask for approximation='vesely'"
    if bounded := first_passage or not system.recovers():
        advice = f"{BOUNDS_ADVICE}, or {advice}"
    at_failure = default_at_failure(system, first_passage) if outputs == 1 else CONTINUE

    def generate(parameters: Parameters) -> ChainArrays:
        builder = StateSpaceBuilder(system, parameters)
        try:
            check_chain_size(builder, at_failure, advice)
            return builder.numeric_chain(at_failure, advice)
        except TooLargeError as error:
            error.bounds_available = bounded
            raise

    title, time_independent = title[0].upper() + title[1:], system.is_time_independent()
    if outputs == 1:
        return MarkovSolver(generate, title, time_independent)
    return JointMarkovSolver(generate, title, time_independent, outputs)


def output_observer(chain: Chain, flows: np.ndarray | None = None) -> Observer:
    """Sum what is down, what is up, and what flows from one to the other."""
    down = (chain.down_mask & 1).astype(float)
    weights = np.stack([down, 1 - down, chain.failure_rates() if flows is None else flows])
    return lambda distributions: distributions @ weights.T


def pattern_observer(chain: Chain, outputs: int) -> Observer:
    """Sum the states in which the same outputs are down."""

    def observe(distributions: np.ndarray) -> np.ndarray:
        if distributions.ndim > 1:
            return np.array([observe(row) for row in distributions])
        return np.bincount(chain.down_mask, distributions, 2**outputs)

    return observe


def conditional_rows(patterns: np.ndarray, outputs: int) -> DownUp:
    """Return the rows that `DynamicModule` describes, from the probability of each pattern of down outputs."""
    sides: list[DownUp] = []
    for _ in range(outputs):
        up, down = np.split(patterns, 2)
        patterns = up + down
        whole = np.where(patterns > 0, patterns, 1.0)
        sides.insert(0, (down / whole, np.where(patterns > 0, up / whole, 1.0)))
    return np.concatenate([down for down, _ in sides]), np.concatenate([up for _, up in sides])


class Solution:
    """The observations of one chain at any times. ``observer`` makes the function that sums a distribution."""

    def __init__(
        self, arrays: ChainArrays, parameters: Parameters, observer: Callable[[Chain], Observer]
    ) -> None:
        self.chain, self.arrays, self.parameters, self.observer = arrays.chain, arrays, parameters, observer
        self.formulas = [term for term, _ in arrays.terms]
        self.varying = None
        if arrays.term_of is not None:
            terms = Terms(
                at=self._terms,
                breakpoints=functools.partial(next_breakpoints, parameters, self.formulas),
                stepwise=np.array(list(map(parameters.is_stepwise, self.formulas))),
                last_step=max(
                    (at for term in self.formulas for at in parameters.comparison_times(term)), default=0.0
                ),
            )
            self.varying = VaryingTransient(self.chain, arrays.term_of, terms)

    def _terms(self, time: float) -> np.ndarray:
        allowed = NON_NEGATIVE._replace(high=np.inf)
        return np.array(
            [
                self.parameters.checked(term, allowed, what, t=np.float64(time))
                for term, what in self.arrays.terms
            ]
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
        self,
        build: Callable[[Parameters], ChainArrays],
        title: str,
        time_independent: bool = False,
        observer: Callable[[Chain], Observer] = output_observer,
    ) -> None:
        self.title, self.time_independent = title, time_independent
        # A reference to self here would keep the chain in memory until the next garbage collection.
        self.solution = LatestResult(lambda parameters: Solution(build(parameters), parameters, observer))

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
        return super().life_variance(parameters) if solution.varying else variance_to_failure(solution.chain)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        solution = self.solution(parameters)
        size = (
            f"{counted(solution.chain.size, 'state')} and {counted(len(solution.chain.rates), 'transition')}"
        )
        yield f"{self.title}: Markov chain of {size}" + ", with rates that vary with time" * bool(
            solution.varying
        )


class JointMarkovSolver(MarkovSolver):
    """A chain with several outputs. Its rows are the conditional probabilities that `DynamicModule` describes."""

    def __init__(
        self, build: Callable[[Parameters], ChainArrays], title: str, time_independent: bool, outputs: int
    ) -> None:
        observer = functools.partial(pattern_observer, outputs=outputs)
        super().__init__(build, f"{title}, jointly", time_independent, observer)
        self.outputs = outputs

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return conditional_rows(self.solution(parameters).at(times).T, self.outputs)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        raise AssertionError("plans for frequencies have no module with several outputs")
