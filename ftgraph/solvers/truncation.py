"""Bounds on the first failure from the likeliest states of a Markov chain.

The truncated chain follows the system exactly until it fails or enters a state that was left out. So the
unreliability is at least the probability of having failed in the truncated chain, and at most that plus the
probability of having left it.

Let T be the mean time until either happens, and p and q the probabilities that it ends in a failure and in leaving.
The MTTF is T plus q times the mean life that then remains, so it is at least T. `remaining_life` gives two bounds:

- If no state has a mean life above U, the MTTF is at most T + q·U.
- If every state fails or returns to the initial one within a mean time B, then MTTF ≤ T + q·(B + MTTF), so it is at
  most (T + q·B)/p. It is finite if p > 0, since the system has finitely many states.

Where it applies, `restarts` is less harsh on what was left out than to count it all as failed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.cutoff import Cutoff
from ftgraph.engines.markov.explore import MERGE
from ftgraph.engines.markov.long_run import long_run, moments_to_failure
from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.lowering.laws import all_laws
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.markov_chain import truncated_states
from ftgraph.solvers.base import LowHigh
from ftgraph.solvers.markov import MarkovSolver, Solution
from ftgraph.solvers.query import Query
from ftgraph.solvers.remaining_life import longest_life, longest_return
from ftgraph.solvers.restarts import Restarts
from ftgraph.statespace.from_graph import ChainArrays, graph_arrays
from ftgraph.statespace.generation import StateSpaceBuilder

MAX_KEPT_STATES = 1_000_000
_GROWTH = 2.5
"""The factor by which each chain should be larger than the last."""
_LEAST_LIKELIHOOD = 1e-300


def truncation_bounds(query: Query, times: np.ndarray | None) -> Iterator[LowHigh]:
    """Yield bounds on the unreliability, or without times on the MTTF, from ever larger parts of a model's chain."""
    lowered, parameters = query.compiled.lowered, query.parameters
    if isinstance(lowered, MarkovChain) or any(law.tested for law in all_laws(lowered)):
        return
    builder = StateSpaceBuilder(lowered, parameters)
    life, to_return = (longest_life(builder), longest_return(builder)) if times is None else (math.inf,) * 2
    horizon = math.inf if times is None else float(times.max(initial=0.0))
    restarts = Restarts.of(builder)
    for arrays in _growing_chains(builder, 1 / horizon if horizon else 1e300):
        left_out = np.arange(arrays.chain.size) == arrays.chain.size - 2
        low, high = _bounds(arrays, left_out, parameters, times, life, to_return)
        chain = restarts.pessimistic_chain(arrays.exploration) if restarts and arrays.exploration else None
        if chain is not None and times is None:
            low = np.maximum(low, moments_to_failure(chain)[0])
        elif chain is not None:
            high = np.minimum(high, _bounds(ChainArrays(chain), left_out, parameters, times)[1])
        yield low, high


def truncated_chain_bounds(query: Query, times: np.ndarray | None) -> Iterator[LowHigh]:
    """Yield the bounds that a truncated state graph gives, and then say why there are no closer ones."""
    graph = query.model
    assert isinstance(graph, MarkovChain)
    truncated = set(truncated_states(graph))
    arrays = graph_arrays(graph, query.parameters, until_failure=True)
    yield _bounds(arrays, np.array([state in truncated for state in graph]), query.parameters, times)
    raise ConversionError(
        "The chain is truncated, and says nothing of the states that were left out. Ask the tree or the diagram "
        "itself, or raise max_failures."
    )


def _growing_chains(builder: StateSpaceBuilder, ending_rate: float) -> Iterator[ChainArrays]:
    """Yield chains of ever less likely states, until one is whole. Past the budget, raise TooLargeError."""
    budget = settings().max_states or MAX_KEPT_STATES
    # The first chain keeps no state but those that are sure, so that it fits any budget.
    fitting, step, size, overflows = 10.0, 10.0, 1, 0
    while True:
        likelihood = fitting / step if fitting / step > _LEAST_LIKELIHOOD else 0.0
        try:
            with options(max_states=budget):
                cutoff = Cutoff(min_likelihood=likelihood or math.ulp(0.0), ending_rate=ending_rate)
                arrays = builder.numeric_chain(MERGE, "estimate the result with fg.simulate", cutoff)
        except TooLargeError:
            step, overflows = math.sqrt(step), overflows + 1
            if overflows > 2 or size * _GROWTH > 2 * budget:
                raise
            continue
        yield arrays
        chain = arrays.chain
        if not likelihood or not (chain.initial[-2] or (chain.targets == chain.size - 2).any()):
            return
        if not overflows:
            # The number of states grows roughly as a power of the least likelihood.
            exponent = math.log(_GROWTH) / math.log(max(chain.size / size, 1.01))
            step = min(max(step ** min(exponent, 1.5), 2.0), 1e30)
        fitting, size = likelihood, chain.size


def _bounds(
    arrays: ChainArrays,
    left_out: np.ndarray,
    parameters: Parameters,
    times: np.ndarray | None,
    life: float = math.inf,
    to_return: float = math.inf,
) -> LowHigh:
    """Return the bounds of one chain, in which the down states and those that are ``left_out`` are absorbing."""
    failed = arrays.chain.down_mask != 0
    if times is not None:
        weights = np.stack([failed, failed | left_out]).astype(float)
        solution = Solution(arrays, parameters, lambda chain: lambda distributions: distributions @ weights.T)
        low, high = np.minimum(solution.at(times).T, 1.0)
        return low, high
    if arrays.term_of is None:
        return _mean_life_bounds(arrays.chain, left_out, life, to_return)
    ended = arrays._replace(chain=arrays.chain._replace(down_mask=(failed | left_out).astype(np.int32)))
    mean = MarkovSolver(lambda _: ended, "The truncated chain").mean_life(parameters)
    is_left = arrays.chain.initial[left_out].any() or left_out[arrays.chain.targets].any()
    return mean, math.inf if is_left else mean


def _mean_life_bounds(chain: Chain, left_out: np.ndarray, life: float, to_return: float) -> LowHigh:
    failed, result = chain.down_mask != 0, long_run(chain)
    if (result.recurrent & ~failed & ~left_out).any():
        return math.inf, math.inf
    mean, failing = float(result.time.sum()), float(result.limit[failed].sum())
    if not result.recurrent[left_out].any() and not left_out[chain.targets].any():
        return mean, mean
    # The floor covers a probability that has underflowed.
    leaving = max(float(result.limit[left_out].sum()), 1e-280)
    by_return = (mean + leaving * to_return) / failing if failing > 1e-250 else math.inf
    return mean, min(mean + leaving * life, by_return)
