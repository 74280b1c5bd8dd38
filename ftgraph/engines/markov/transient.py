"""The transient distribution π(t) = π(0)·exp(Q·t), by uniformization.

With Λ at least the largest exit rate, and P = I + Q/Λ,

    π(t) = Σ_k exp(−Λt)·(Λt)^k / k! · π(0)·P^k.

No term is negative. Where the sum would take too many steps, a small chain squares its transition matrix
instead. A large one steps until its distribution is quasi-stationary, and then decays exponentially.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.long_run import long_run
from ftgraph.engines.markov.squaring import MAX_STATES, RepeatedSquaring
from ftgraph.engines.markov.stepping import Stepper
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import SolverError

MAX_STEPS, MAX_WORK = 2_000_000, 1e11
_TINY = 1e-280
_CHECK_EVERY = 16
_BATCH_CELLS = 1 << 18
"""The size of the arrays that have a row for each time."""

Observer = Callable[[np.ndarray], np.ndarray]
"""Turns distributions, along the last axis, into the sums that are wanted from them."""


class _QuasiStationary(NamedTuple):
    """From ``step`` on, the share ``loss`` of what is still moving is absorbed in each step."""

    step: int
    loss: float
    moving: np.ndarray
    absorbed: np.ndarray
    still_to_absorb: np.ndarray


class Transient:
    """Answers for any times. What it has worked out serves later calls."""

    def __init__(self, chain: Chain, observe: Observer) -> None:
        self.chain, self.observe = chain, observe
        self.exits = chain.exits()
        self.uniformization_rate = 1.02 * float(self.exits.max()) or 1.0
        self.squaring: RepeatedSquaring | None = None
        self._start()

    def _start(self) -> None:
        self.vector, self.taken = self.chain.initial.astype(float, copy=False), 0
        self.seen: list[np.ndarray] = []
        self.quasi_stationary: _QuasiStationary | None = None

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return one row of observations for each time. An infinite one gives the limit."""
        size, expected = self.chain.size, times * self.uniformization_rate
        # Squaring costs about as much as this many steps.
        break_even = 300 + 40 * size**3 / (1e5 + 30 * len(self.chain.rates))
        far = expected > (break_even if size <= MAX_STATES else np.inf)
        endless = np.isinf(times)
        near, far = ~far & ~endless, far & ~endless
        width = len(self.observe(self.chain.initial))
        memory.claim(16 * len(times) * width)
        result = np.empty((len(times), width))
        if endless.any():
            result[endless] = self._limit
        if far.any():
            self.squaring = self.squaring or RepeatedSquaring(self.chain.dense())
            # A large chain squares its matrix again for each batch, which is worth as many rows as it has states.
            for some in _batches(np.flatnonzero(far), max(size, _BATCH_CELLS // size)):
                memory.claim(32 * len(some) * size)
                rows = np.tile(self.chain.initial, (len(some), 1))
                result[some] = self.observe(self.squaring.advance(rows, times[some]))
        if near.any():
            result[near] = self._mix(expected[near], width)
        return result

    @functools.cached_property
    def _limit(self) -> np.ndarray:
        return self.observe(long_run(self.chain).limit)

    def _mix(self, expected: np.ndarray, width: int) -> np.ndarray:
        """Weigh each step's observations by the chance of that many steps, until the rest cannot matter."""
        result, pending = np.zeros((len(expected), width)), np.arange(len(expected))
        keep = width <= 512
        if not keep:
            self._start()
        limit = min(MAX_STEPS, MAX_WORK / (len(self.chain.rates) + 1))
        first, largest = 0, np.zeros(width)
        with progress("Time steps", float(expected.max())) as report:
            while len(pending):
                if len(self.seen) > first:
                    rows = self.seen[first : first + 1024]
                else:
                    rows = [self._next_observation() for _ in range(4 if self.chain.size > 50_000 else 64)]
                    self.seen += rows if keep else []
                block = np.array(rows)
                counts = np.arange(first, first + len(block))
                first += len(block)
                # An observation that has been zero so far may still grow to one.
                largest = np.maximum(largest, block.max(axis=0))
                unfinished = []
                for some in _batches(pending, max(1, _BATCH_CELLS // max(block.shape))):
                    result[some], done = self._add_steps(result[some], expected[some], counts, block, largest)
                    unfinished.append(some[~done])
                pending = np.concatenate(unfinished)
                report(first)
                if first > limit and len(pending):
                    raise SolverError(
                        f"The chain has {self.chain.size:,} states and would need {expected.max():.2g} time steps. "
                        "Make it smaller with fg.lump, or estimate the result with fg.simulate."
                    )
        return result

    def _add_steps(
        self, sums: np.ndarray, means: np.ndarray, counts: np.ndarray, block: np.ndarray, largest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Add the observations of the steps ``counts`` to some times' sums. Return them, and which are complete."""
        weights, following = poisson(counts, means), counts[-1] + 1
        sums += weights @ block
        smallest = (sums / np.maximum(largest, 1.0)).min(axis=1)
        tail = weights[:, -1] * means / np.maximum(following - means, 1e-9)
        done = (following > means) & (tail <= np.maximum(1e-15 * smallest, 1e-300))
        if self.quasi_stationary is not None:
            extrapolated = means * (1 - self.quasi_stationary.loss) > 2 * self.quasi_stationary.step + 1500
            sums[extrapolated] = _extrapolate(self.quasi_stationary, means[extrapolated])
            done |= extrapolated
        return sums, done

    @functools.cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.chain, self.exits, self.uniformization_rate)

    def _next_observation(self) -> np.ndarray:
        """Take one more step, the first of which is to the initial distribution, and observe the result."""
        following = self._stepper.step(self.vector) if self.taken else self.vector
        if self.taken and self.taken % _CHECK_EVERY == 0:
            following[following < 1e-305] = 0.0  # subnormal numbers are very slow
            if self.quasi_stationary is None or self.quasi_stationary.loss:
                self._detect_quasi_stationarity(self.taken - 1, self.vector, following)
        self.vector, self.taken = following, self.taken + 1
        return self.observe(following)

    def _detect_quasi_stationarity(self, step: int, vector: np.ndarray, following: np.ndarray) -> None:
        # A sample of the states nearly always shows that the distribution still changes its shape.
        sample = slice(None, None, 1 + self.chain.size // 1000)
        if not _keeps_shape(self.exits[sample], vector[sample], following[sample]):
            return
        absorbing = self.exits == 0
        moving = np.where(absorbing, 0.0, vector)
        if moving.max() <= _TINY:
            moving[:] = 0.0
        elif self.quasi_stationary is not None or not _keeps_shape(self.exits, vector, following):
            return
        gained = np.where(absorbing, self._stepper.arriving(vector), 0.0)
        mass, flow = moving.sum(), gained.sum()
        loss = flow / mass if mass else 0.0
        still_to_absorb = gained / flow * mass if flow else gained
        self.quasi_stationary = _QuasiStationary(
            step, loss, *map(self.observe, (moving, vector * absorbing, still_to_absorb))
        )


def _keeps_shape(exits: np.ndarray, vector: np.ndarray, following: np.ndarray) -> bool:
    """Whether a step changed the probabilities of all states that can be left by one factor, to rounding."""
    seen = (exits > 0) & (np.maximum(vector, following) > _TINY)
    if not vector[seen].all():
        return False
    return not seen.any() or bool(np.ptp(following[seen] / vector[seen]) <= 4e-15)


def _batches(indices: np.ndarray, length: int) -> Iterator[np.ndarray]:
    return (indices[start : start + length] for start in range(0, len(indices), length))


def _extrapolate(quasi_stationary: _QuasiStationary, expected: np.ndarray) -> np.ndarray:
    exponent = (
        expected * quasi_stationary.loss + quasi_stationary.step * math.log1p(-quasi_stationary.loss)
    )[:, None]
    return np.asarray(
        quasi_stationary.absorbed
        + quasi_stationary.moving * np.exp(-exponent)
        - quasi_stationary.still_to_absorb * np.expm1(-exponent)
    )


_STIRLING = np.array(
    [0.0] + [math.lgamma(k + 1) - (k + 0.5) * math.log(k) + k - math.log(math.tau) / 2 for k in range(1, 16)]
)


def poisson(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return the Poisson probability of each count for each mean, in Loader's form, which keeps its digits."""
    k, mean = np.maximum(counts, 1).astype(float), means[:, None]
    series = (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - 1 / 1188 / k**2) / k**2) / k**2) / k**2) / k
    stirling = np.where(counts < 16, _STIRLING[np.minimum(counts, 15)], series)
    with np.errstate(divide="ignore", over="ignore"):
        logarithm = np.where(k > mean / 2, np.log1p((k - mean) / mean), np.log(k / mean))
        weights = np.exp(-stirling - (k * logarithm - (k - mean))) / np.sqrt(math.tau * k)
    return np.asarray(np.where(counts == 0, np.exp(-mean), weights))
