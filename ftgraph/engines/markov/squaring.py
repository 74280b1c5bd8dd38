"""Transition matrices by repeated squaring, so that the work grows with the logarithm of the time."""

from __future__ import annotations

import math

import numpy as np

MAX_STATES = 2500
_KEPT_CELLS = 1 << 25
_TERMS = 20


class RepeatedSquaring:
    """Rung k is exp(Q·h·2^k). Every entry is a sum of products, and keeps its relative accuracy."""

    def __init__(self, rates: np.ndarray, longest_step: float = math.inf) -> None:
        exits = rates.sum(axis=1)
        self.pace = 1.02 * float(exits.max()) or 1.0
        self.jump = rates / self.pace + np.diag(1 - exits / self.pace)
        # A power of two divides any time without rounding.
        self.step = 2.0 ** math.floor(math.log2(min(0.25 / self.pace, longest_step)))
        self.rungs = [self._short(np.eye(len(rates)), np.full(len(rates), self.step))]

    def _short(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        total, term = rows.copy(), rows
        for order in range(1, _TERMS):
            term = (term @ self.jump) * (times * self.pace / order)[:, None]
            total += term
        return _stochastic(total)

    def advance(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return each distribution after its own time."""
        rest = np.fmod(times, self.step)
        rows, left = self._short(rows, rest), times - rest
        rung, level, span = self.rungs[0], 0, self.step
        while left.any():
            taken = np.fmod(left, 2 * span) > 0
            rows[taken] = rows[taken] @ rung
            left[taken] -= span
            level, span = level + 1, 2 * span
            if level < len(self.rungs):
                rung = self.rungs[level]
            elif left.any():
                following = _stochastic(
                    np.concatenate([part @ rung for part in np.array_split(rung, 1 + len(rung) // 500)])
                )
                if (np.abs(following - rung) <= 1e-15 * rung).all() and level > 60:
                    rows[left > 0] = rows[left > 0] @ rung
                    break
                rung = following
                if level == len(self.rungs) and level * rung.size < _KEPT_CELLS:
                    self.rungs.append(rung)
        return rows


def _stochastic(matrix: np.ndarray) -> np.ndarray:
    # Left alone, the rounding error in each row's sum would double at every squaring.
    matrix[matrix < 1e-305] = 0.0
    return matrix / matrix.sum(axis=1, keepdims=True)
