"""The embedded chain of a periodically tested system: its distributions v·M^k at the starts of the cycles.

A small chain has the matrix M. Its powers come from squaring, and the sums over all k from the elimination that
`long_run` uses: the probabilities of moving to another state serve as rates, so that 1 − M(s, s) is never computed.
A large chain takes one cycle after another until its distribution keeps its shape, and is geometric from then on.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.long_run import LongRun, long_run
from ftgraph.engines.markov.squaring import Powers
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import SolverError

MAX_CYCLES = 2000
_PATIENCE = 200
"""The cycles after which a large chain is no longer expected to settle."""
_TOLERANCE, _TINY = 1e-12, 1e-280


class Cycles(Protocol):
    """What is asked of the embedded chain."""

    def after(self, counts: np.ndarray) -> np.ndarray:
        """Return the distribution after each number of cycles."""

    def limit(self) -> np.ndarray:
        """Return the distribution in the long run."""

    def visits(self) -> tuple[np.ndarray, np.ndarray]:
        """Return Σ v·M^k and Σ k·v·M^k on the up states of a chain that is sure to be absorbed."""

    def settled_after(self) -> float:
        """Return a number of cycles after which the distribution stays as it is, or infinity."""


def _alike(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray((np.abs(first - second) <= _TOLERANCE * second + _TINY).all(axis=-1))


class CycleMatrix:
    """The embedded chain, from the dense matrix of one cycle."""

    def __init__(self, matrix: np.ndarray, start: np.ndarray, down_mask: np.ndarray) -> None:
        self.matrix, self.start, self.powers = matrix, start, Powers(matrix, 1.0)
        sources, targets = np.nonzero((matrix > 0) & ~np.eye(len(matrix), dtype=bool))
        self.moves = Chain.from_edges(sources, targets, matrix[sources, targets], start, down_mask)

    def after(self, counts: np.ndarray) -> np.ndarray:
        return self.powers.apply(np.tile(self.start, (len(counts), 1)), counts.copy())

    @functools.cached_property
    def _long_run(self) -> LongRun:
        return long_run(self.moves)

    def limit(self) -> np.ndarray:
        return self._long_run.limit

    def visits(self) -> tuple[np.ndarray, np.ndarray]:
        visits = self._long_run.time
        total = visits.sum() or 1.0
        with np.errstate(over="ignore"):
            return visits, total * long_run(self.moves, visits / total @ self.matrix).time

    def settled_after(self) -> float:
        for counts in np.split(np.unique(np.floor(1.25 ** np.arange(-1.0, 160))), [16, 48]):
            if (settled := _alike(self.after(counts), self.limit())).any():
                return float(counts[settled.argmax()])
        return math.inf


class CycleSteps:
    """The embedded chain, from a function that advances distributions by one cycle."""

    def __init__(
        self, advance: Callable[[np.ndarray], np.ndarray], start: np.ndarray, absorbing: bool
    ) -> None:
        self.advance, self.absorbing = advance, absorbing
        self.moving = slice(len(start) - absorbing)
        self.vectors = [start]
        self.loss: float | None = None
        """The share of what is still moving that each cycle absorbs, once the last of ``vectors`` keeps its shape."""

    def settles_within(self, count: float) -> bool:
        """Take up to some number of cycles, and return whether the distribution then keeps its shape."""
        with progress("Test cycles") as report:
            while self.loss is None and len(self.vectors) <= count:
                self._step()
                report(len(self.vectors))
        return self.loss is not None

    def _reach(self, count: float) -> None:
        if count <= MAX_CYCLES:
            self.settles_within(count)
        elif not self.settles_within(_PATIENCE):
            raise SolverError(
                f"The chain has {len(self.vectors[0]):,} states and does not settle, so it can be followed for only "
                f"{MAX_CYCLES:,} cycles of its tests. Give an earlier time, or estimate the result with fg.simulate."
            )

    def _step(self) -> None:
        last = self.vectors[-1]
        memory.claim(3 * last.nbytes)
        if (mass := last[self.moving].sum()) <= _TINY:
            self.loss = 1.0
            return
        # Only what is moving is advanced, so that the loss is no difference of two absorbed probabilities.
        shape = np.zeros(len(last))
        shape[self.moving] = last[self.moving] / mass
        following = self.advance(shape[None])[0]
        kept = following[self.moving].sum()
        if kept and _alike(following[self.moving] / kept, shape[self.moving]):
            self.loss = float(following[-1]) if self.absorbing else 0.0
        following *= mass
        following[self.moving.stop :] += last[self.moving.stop :]
        self.vectors.append(following)

    def _extrapolated(self, further: float) -> np.ndarray:
        vector = self.vectors[-1].copy()
        if self.loss:
            exponent = further * math.log1p(-self.loss) if self.loss < 1 else -math.inf
            vector[-1] -= vector[:-1].sum() * math.expm1(exponent)
            vector[:-1] *= math.exp(exponent)
        return vector

    def after(self, counts: np.ndarray) -> np.ndarray:
        self._reach(counts.max())
        last = len(self.vectors) - 1
        return np.array(
            [self.vectors[int(k)] if k <= last else self._extrapolated(k - last) for k in counts.tolist()]
        )

    def limit(self) -> np.ndarray:
        return np.asarray(self.after(np.array([math.inf]))[0])

    def visits(self) -> tuple[np.ndarray, np.ndarray]:
        self._reach(math.inf)
        assert self.loss
        last = len(self.vectors) - 1
        weights = np.stack([np.ones(last + 1), np.arange(last + 1.0)])
        weights[:, last] = 1 / self.loss, (last + (1 - self.loss) / self.loss) / self.loss
        sums = sum(np.outer(weight, vector) for weight, vector in zip(weights.T, self.vectors, strict=True))
        visits, by_count = np.asarray(sums)
        visits[-1] = by_count[-1] = 0.0
        return visits, by_count

    def settled_after(self) -> float:
        return len(self.vectors) - 1.0 if self.settles_within(_PATIENCE) and not self.loss else math.inf
