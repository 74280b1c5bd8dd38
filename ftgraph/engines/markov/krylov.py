"""The expected times before a chain reaches one state, the hub, by BiCGSTAB with a proven error bound.

The times solve x·A = a, where A is −Q without the hub's row and column. A is an M-matrix, so A⁻¹ has no negative
entry. Let x be an estimate, r = a − x·A its residual, and f the visits that it gives each state. If |r| ≤ ε·f, and
some y has y·A ≥ δ·f with δ > 0, then the error r·A⁻¹ is at most (ε/δ)·y in every state. Both conditions are
checked in extended precision, with an allowance for their own rounding, so the bound does not depend on how x and
y were found. Each state is scaled by its f, so that the unlikely ones count as much as the likely ones.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain

TOLERANCE = 1e-10
"""The relative error that must be proven for every state."""
TINY = 1e-290
"""Numbers below this are too close to underflow to keep their relative accuracy."""
MAX_ROUNDS, MAX_ITERATIONS = 8, 300
_EXTENDED = np.longdouble

Sweep = Callable[[np.ndarray], np.ndarray]
"""Moves a vector on in place, and returns the time that it spent in each state."""


class TimesToHub:
    """The equations of one class, which is left at the rates ``leak``. ``sweep`` is the preconditioner."""

    def __init__(self, chain: Chain, leak: np.ndarray, hub: int, sweep: Sweep) -> None:
        memory.claim(24 * len(chain.rates) + 300 * chain.size)
        extended = chain._replace(rates=chain.rates.astype(_EXTENDED))
        self.hub, self.sweep = hub, sweep
        self.incoming, self.leaving = extended.matrix(sparse=True).T, extended.exits() + leak
        terms = np.diff(chain.starts) + np.bincount(chain.targets, minlength=chain.size) + 4
        self.rounding = terms * np.finfo(_EXTENDED).eps

    def solve(self, start: np.ndarray, at_least: np.ndarray) -> np.ndarray | None:
        """Return the times from ``start``, given lower bounds on them, or None if their accuracy is not proven.

        The hub's entry is the probability of reaching it.
        """
        floor = np.where(np.arange(len(start)) == self.hub, 0, at_least.astype(_EXTENDED))
        time = floor
        for rounds_left in range(MAX_ROUNDS, -1, -1):
            visits = time * self.leaving + TINY
            residual, rounding = self._residual(start, time)
            if not np.isfinite(residual).all():
                return None
            if not rounds_left or (np.abs(residual) <= 4 * rounding + 1e-19 * TINY).all():
                break
            time = np.maximum(time + self._correction(residual, visits, 1e-8), floor)
        if not self._relative_error((np.abs(residual) + rounding) / visits, visits) <= TOLERANCE:
            return None
        time[self.hub] = start[self.hub] + (self.incoming @ time)[self.hub]
        return time.astype(float)

    def _residual(self, start: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a − x·A for an x with no negative entry, and a bound on the rounding error of that."""
        entering, leaving = start + self.incoming @ time, time * self.leaving
        entering[self.hub] = 0
        return entering - leaving, self.rounding * (entering + leaving)

    def _relative_error(self, relative_residual: np.ndarray, visits: np.ndarray) -> float:
        """Return the largest (ε/δ)·y of any state as a share of its time, or infinity if no y is found."""
        epsilon, y, residual = relative_residual.max(), np.zeros_like(visits), visits
        for _ in range(MAX_ROUNDS if epsilon <= TOLERANCE else 0):
            y = np.maximum(y + self._correction(residual, visits, 1e-4), 0)
            residual, rounding = self._residual(visits, y)
            delta = 1 - ((residual + rounding) / visits).max()
            if delta >= 0.5:
                return float(epsilon / delta * (y * self.leaving / visits).max())
        return np.inf

    def _correction(self, residual: np.ndarray, visits: np.ndarray, rtol: float) -> np.ndarray:
        """Solve x·A = residual roughly. What a sweep takes from a vector is A applied to the times that it returns."""
        from scipy.sparse.linalg import LinearOperator, bicgstab

        scale, size = visits.astype(float), len(visits)

        def taken(scaled: np.ndarray) -> np.ndarray:
            memory.watch()
            left = scaled * scale
            self.sweep(left)
            left[self.hub] = 0.0
            return np.asarray(scaled - left / scale)

        wanted = (residual / visits).astype(float)
        wanted[self.hub] = 0.0
        # BiCGSTAB tests for a breakdown on an absolute scale.
        norm = np.abs(wanted).max()
        operator = LinearOperator((size, size), taken, dtype=float)
        found, _ = bicgstab(operator, wanted / norm, rtol=rtol, maxiter=MAX_ITERATIONS)
        return np.asarray(self.sweep(found * scale).astype(_EXTENDED) * norm)
