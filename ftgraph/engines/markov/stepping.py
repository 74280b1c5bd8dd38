"""One step of the uniformized chain: π·P, where P = I + Q/Λ."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.runtime.executors import thread_pool
from ftgraph.engines.runtime.jit import compiled

KERNEL_TRANSITIONS = 1_000_000
"""From this many transitions on, a step is long enough to be shared between threads."""
_PARTS = 2
"""Each part needs a vector of its own. Their number is fixed, so that the rounding is the same on every machine."""


def _push(
    chain: Chain,
    staying: np.ndarray,
    rate: float,
    vector: np.ndarray,
    result: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Find where the probability of the states from ``first`` to ``last`` is after one step."""
    starts, targets, rates = chain.starts[first : last + 1], chain.targets, chain.rates
    own, stays, kept = vector[first:last], staying[first:last], result[first:last]
    for state in range(len(result)):
        result[state] = 0.0
    for state in range(len(own)):
        if own[state] > 0:
            share = own[state] / rate
            for place in range(starts[state], starts[state + 1]):
                result[targets[place]] += share * rates[place]
    for state in range(len(own)):
        kept[state] += own[state] * stays[state]


class Stepper:
    """Steps distributions of one chain, at the uniformization rate ``rate``."""

    def __init__(self, chain: Chain, exits: np.ndarray, rate: float) -> None:
        memory.claim(64 * chain.size)
        self.chain, self.rate, self.staying = chain, rate, 1 - exits / rate

    def arriving(self, vector: np.ndarray) -> np.ndarray:
        """Return the probability that enters each state in a step."""
        return np.asarray(self._incoming @ vector / self.rate)

    def step(self, vector: np.ndarray) -> np.ndarray:
        """Return the distribution after a step."""
        if len(self.chain.rates) < KERNEL_TRANSITIONS:
            return np.asarray(vector * self.staying + self.arriving(vector))
        push = functools.partial(compiled(_push), self.chain.unsigned(), self.staying, self.rate, vector)
        following = np.empty(self.chain.size)
        with thread_pool() as pool:
            list(pool.map(push, [following, *self._spare], self._cuts, self._cuts[1:]))
        for part in self._spare:
            following += part
        return following

    @functools.cached_property
    def _incoming(self) -> Any:
        return self.chain.matrix().T

    @functools.cached_property
    def _spare(self) -> np.ndarray:
        return np.empty((_PARTS - 1, self.chain.size))

    @functools.cached_property
    def _cuts(self) -> list[int]:
        """The bounds of runs of states with equally many transitions."""
        shares = np.arange(_PARTS) * len(self.chain.rates) // _PARTS
        return [*np.searchsorted(self.chain.starts, shares).tolist(), self.chain.size]
