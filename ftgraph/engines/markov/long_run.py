"""The limiting distribution of a chain, and the expected time in each transient state.

On the transient states T, the times τ solve τ·Q_TT = −π_T(0), and their sum is the mean time to absorption.
On a closed class, π·Q = 0. The classes are solved in topological order, without any subtraction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.classes import classes
from ftgraph.engines.markov.elimination import time_in_class
from ftgraph.engines.runtime.jit import run
from ftgraph.errors import SolverError

_SLICE = 1 << 19


class LongRun(NamedTuple):
    """For each state: the expected time in it if it is transient, and its probability in the limit."""

    time: np.ndarray
    limit: np.ndarray
    recurrent: np.ndarray
    """Whether the state can be reached and is then visited for ever."""


def _pass_on(chain: Chain, states: np.ndarray, arriving: np.ndarray, result: LongRun) -> None:
    """Take states that are each a class of their own, and pass on the probability that arrives in them."""
    for position in range(len(states)):
        state, total = states[position], 0.0
        first, last = chain.starts[state], chain.starts[state + 1]
        if first == last:
            result.limit[state], result.recurrent[state] = arriving[state], True
            continue
        for place in range(first, last):
            total += chain.rates[place]
        result.time[state] = arriving[state] / total
        for place in range(first, last):
            arriving[chain.targets[place]] += arriving[state] * (chain.rates[place] / total)


def long_run(chain: Chain, start: np.ndarray | None = None) -> LongRun:
    """Follow the initial distribution, or another on the states that it reaches, to the end of time."""
    order, bounds = classes(chain)
    arriving = (chain.initial if start is None else start).astype(float)
    result = LongRun(np.zeros(chain.size), np.zeros(chain.size), np.zeros(chain.size, bool))
    local, done = np.full(chain.size, -1, np.int32), 0
    for cyclic in [*np.flatnonzero(np.diff(bounds) > 1).tolist(), None]:
        stop = len(order) if cyclic is None else int(bounds[cyclic])
        for first in range(done, stop, _SLICE):
            states = order[first : min(first + _SLICE, stop)]
            run(
                _pass_on,
                len(states) * (2 + len(chain.rates) / chain.size),
                chain.unsigned(),
                states,
                arriving,
                result,
            )
        if cyclic is not None:
            done = int(bounds[cyclic + 1])
            _solve_class(chain, np.sort(order[stop:done]), local, arriving, result)
    if not (np.isfinite(result.time).all() and np.isfinite(result.limit).all()):
        raise SolverError("The chain's mean times exceed 1e308, the largest floating-point number.")
    if len(order) == chain.size > 10_000:
        result.recurrent[result.limit == 0] = False
    return result


def _solve_class(
    chain: Chain, states: np.ndarray, local: np.ndarray, arriving: np.ndarray, result: LongRun
) -> None:
    places, sources = chain.rows(states)
    targets, rates = chain.targets[places], chain.rates[places]
    local[states] = np.arange(len(states))
    inside = local[targets] >= 0
    inner = Chain.from_edges(sources[inside], local[targets[inside]], rates[inside], arriving[states], states)
    local[states] = -1
    leak = np.bincount(sources[~inside], rates[~inside], len(states)).astype(float)
    with np.errstate(all="ignore"):
        time = time_in_class(inner, leak)
        if inside.all():
            result.limit[states] = time / time.sum() * inner.initial.sum()
            result.recurrent[states] = True
        else:
            result.time[states] = time
            np.add.at(arriving, targets[~inside], time[sources[~inside]] * rates[~inside])


def moments_to_failure(chain: Chain, spread: bool = False) -> tuple[float, float]:
    """Return the mean time to the first down state of an absorbing chain, and on request its mean square."""
    first = long_run(chain)
    if (first.recurrent & (chain.down_mask == 0)).any():
        return np.inf, np.inf
    mean = float(first.time.sum())
    return mean, 2 * mean * float(long_run(chain, first.time / mean).time.sum()) if spread and mean else 0.0


def variance_to_failure(chain: Chain) -> float:
    """Return the variance of the time to the first down state of an absorbing chain."""
    mean, square = moments_to_failure(chain, spread=True)
    # With n states the variance is at least mean²/n, so this subtraction is safe.
    return square - mean * mean if square < np.inf else np.inf
