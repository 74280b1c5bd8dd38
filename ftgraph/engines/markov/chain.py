"""A continuous-time Markov chain (CTMC) in compressed sparse rows.

Only the off-diagonal entries of the generator Q are stored. The diagonal is Q(s, s) = −Σ_{t ≠ s} Q(s, t).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ftgraph import memory

Vector = np.ndarray | Sequence[Any]
"""Indices, or rates, which may be symbolic."""


class Chain(NamedTuple):
    """State s has the transitions from ``starts[s]`` to ``starts[s + 1]``, none of them to itself."""

    starts: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    initial: np.ndarray
    down_mask: np.ndarray
    """Bit i is set where output i is down."""

    @classmethod
    def from_edges(
        cls, sources: Vector, targets: Vector, rates: Vector, initial: Vector, down_mask: Vector
    ) -> Chain:
        """Make a chain of transitions that are sorted by source."""
        starts = np.searchsorted(np.asarray(sources, np.int32), np.arange(len(down_mask) + 1)).astype(
            np.int32
        )
        return cls(
            starts,
            np.asarray(targets, np.int32),
            np.asarray(rates),
            np.asarray(initial),
            np.asarray(down_mask, np.int32),
        )

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.down_mask)

    def unsigned(self) -> Chain:
        """Return a view for kernels, in which numba need not test each index for being negative."""
        starts, targets = (each.astype(np.int32, copy=False).view(np.uint32) for each in self[:2])
        return self._replace(starts=starts, targets=targets)

    def sources(self) -> np.ndarray:
        """Return the state that each transition leaves."""
        # Callers go on to make another array or two of this length.
        memory.claim(12 * len(self.targets))
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    def per_state(self, values: np.ndarray, combine: np.ufunc = np.add, empty: int = 0) -> np.ndarray:
        """Combine a value of each transition over those that leave one state."""
        memory.claim(24 * self.size)
        result = np.full(self.size, empty, values.dtype)
        leaving = self.starts[:-1] < self.starts[1:]
        if len(values):
            result[leaving] = combine.reduceat(values, self.starts[:-1][leaving])
        return result

    def exits(self) -> np.ndarray:
        """Return the total rate out of each state."""
        return self.per_state(self.rates)

    def failure_rates(self) -> np.ndarray:
        """Return the rate from each up state into down states."""
        return np.where(self.down_mask == 0, self.matrix() @ (self.down_mask != 0).astype(float), 0.0)

    def matrix(self, sparse: bool = False) -> Any:
        """Return the rates as a matrix. A small one is dense, which spares the import of scipy."""
        if self.size <= 128 and not sparse:
            return self.dense()
        from scipy.sparse import csr_array

        # The constructor would copy arrays that are views of larger ones.
        matrix = csr_array((self.size, self.size))
        matrix.data, matrix.indices, matrix.indptr = self.rates, self.targets, self.starts
        return matrix

    def dense(self) -> np.ndarray:
        """Return the rates as a dense matrix."""
        memory.claim(8 * self.size**2)
        matrix = np.zeros((self.size, self.size))
        np.add.at(matrix, (self.sources(), self.targets), self.rates)
        return matrix

    def keeping(self, transitions: np.ndarray) -> Chain:
        """Return the chain with only the transitions that a mask selects."""
        if transitions.all():
            return self
        memory.claim(20 * int(np.count_nonzero(transitions)))
        kept = (self.sources()[transitions], self.targets[transitions], self.rates[transitions])
        return Chain.from_edges(*kept, self.initial, self.down_mask)

    def until_failure(self) -> Chain:
        """Return the chain in which no down state can be left."""
        return self.keeping(self.down_mask[self.sources()] == 0)

    def in_series(self, survival: float, rate: float) -> Chain:
        """Return the chain beside a component that starts up with the probability ``survival`` and fails at ``rate``.

        Its failure leads from each up state to a new down state, the last.
        """
        memory.claim(13 * len(self.rates) + 60 * self.size)
        exposed = (self.down_mask == 0) & (rate > 0)
        ends, added = self.starts[1:][exposed], np.cumsum(exposed)
        return Chain(
            np.concatenate([[0], self.starts[1:] + added, self.starts[-1:] + added[-1]]).astype(np.int32),
            np.insert(self.targets, ends, self.size),
            np.insert(self.rates.astype(float, copy=False), ends, rate),
            np.append(self.initial * survival, 1 - survival),
            np.append(self.down_mask, np.int32(1)),
        )

    def rows(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the transitions that leave some states, and the position in ``states`` of each one's source."""
        counts = self.starts[states + 1] - self.starts[states]
        memory.claim(32 * int(counts.sum()))
        owners = np.repeat(np.arange(len(states)), counts)
        return np.arange(len(owners)) + (self.starts[states] - np.cumsum(counts) + counts)[owners], owners
