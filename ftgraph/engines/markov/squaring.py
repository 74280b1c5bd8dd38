"""The matrix exponential by scaling and squaring, so that the work grows with the logarithm of the time.

P(h) = exp(Q·h) is found by uniformization for a short step h. Then P(2h) = P(h)², and P(t) is the product
of the powers that the binary digits of t/h select.
"""

from __future__ import annotations

import math

import numpy as np

from ftgraph import memory

MAX_STATES = 2500
_KEPT_CELLS = 1 << 25
_TERMS = 20


class RepeatedSquaring:
    """``powers`` are those of exp(Q·h). Every entry is a sum of products, and keeps its relative accuracy."""

    def __init__(self, rates: np.ndarray, longest_step: float = math.inf) -> None:
        memory.claim(6 * rates.nbytes)
        exits = rates.sum(axis=1)
        self.uniformization_rate = 1.02 * float(exits.max()) or 1.0
        self.jump = rates / self.uniformization_rate + np.diag(1 - exits / self.uniformization_rate)
        # A power of two divides any time without rounding.
        self.step = 2.0 ** math.floor(math.log2(min(0.25 / self.uniformization_rate, longest_step)))
        self.powers = Powers(self._short(np.eye(len(rates)), np.full(len(rates), self.step)), self.step)

    def _short(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        total, term = rows.copy(), rows
        for order in range(1, _TERMS):
            term = (term @ self.jump) * (times * self.uniformization_rate / order)[:, None]
            total += term
        return _stochastic(total)

    def advance(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return each distribution after its own time."""
        rest = np.fmod(times, self.step)
        return self.powers.apply(self._short(rows, rest), times - rest)


class Powers:
    """``powers[k]`` is the transition matrix of 2^k steps. The length of a step is a power of two."""

    def __init__(self, matrix: np.ndarray, step: float) -> None:
        self.powers, self.step = [matrix], step

    def apply(self, rows: np.ndarray, left: np.ndarray) -> np.ndarray:
        """Return each distribution after its own time, a multiple of the step. Both arrays are overwritten."""
        power, level, span = self.powers[0], 0, self.step
        while left.any():
            taken = np.fmod(left, 2 * span) > 0
            rows[taken] = rows[taken] @ power
            left[taken] -= span
            level, span = level + 1, 2 * span
            if level < len(self.powers):
                power = self.powers[level]
            elif left.any():
                memory.claim(3 * power.nbytes)
                following = _stochastic(
                    np.concatenate([part @ power for part in np.array_split(power, 1 + len(power) // 500)])
                )
                if (np.abs(following - power) <= 1e-15 * power).all() and level > 60:
                    rows[left > 0] = rows[left > 0] @ power
                    break
                power = following
                if level == len(self.powers) and level * power.size < _KEPT_CELLS:
                    self.powers.append(power)
        return rows


def _stochastic(matrix: np.ndarray) -> np.ndarray:
    # Left alone, the rounding error in each row's sum would double at every squaring.
    matrix[matrix < 1e-305] = 0.0
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
