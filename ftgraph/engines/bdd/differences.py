"""P(f₁) − P(f₀) for every node of a BDD, in fixed-point arithmetic of any precision.

In floating point the difference is lost when the two sides agree in all their digits. Here each probability is a
row of digits in base 2^28, the first of which is its integer part, and P(f) = P(f₀) + P(x)·(P(f₁) − P(f₀)).
The smaller of P(x) and P(¬x) stays a float, which is three digits, so the work is linear in the precision.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.runtime.jit import run

_BITS = 28
_BASE = 1 << _BITS
PRECISIONS = (7, 16, 43)
"""The numbers of digits to try. The last reaches below the smallest float."""


def truncation_error(precision: int) -> float:
    """Return a bound on the absolute error that each level adds to a difference."""
    return 16 * 2.0 ** (_BITS * (2 - precision))


def _subtract(
    rows: np.ndarray, values: np.ndarray, digits: np.ndarray, gap: np.ndarray, differences: np.ndarray
) -> None:
    """Fill in ``digits[node]`` and ``differences[row]``. ``gap`` is room for one number."""
    first, precision = len(digits) - len(rows), digits.shape[1]
    for row in range(len(rows)):
        test, rare, usual, sign = rows[row, 0], rows[row, 1], rows[row, 2], 1.0
        if values[test] > values[test ^ 1]:
            test, rare, usual, sign = test ^ 1, usual, rare, -1.0
        # The complement of a number is 1 minus its digits. The sum is exact for as long as its terms cancel.
        rare_sign, usual_sign = 1 - 2 * (rare & 1), 1 - 2 * (usual & 1)
        difference, unit = 0.0, sign
        for place in range(precision):
            gap[place] = rare_sign * digits[rare >> 1, place] - usual_sign * digits[usual >> 1, place]
            if place == 0:
                gap[0] += (rare & 1) - (usual & 1)
            difference, unit = difference + gap[place] * unit, unit / _BASE
        differences[row] = difference

        factor, shift = values[test], 0
        while 0.0 < factor < 1.0:
            factor, shift = factor * _BASE, shift + 1
        leading = int(factor)
        middle = int((factor - leading) * _BASE)
        last = int(((factor - leading) * _BASE - middle) * _BASE)
        carry = 0
        for place in range(precision - 1, -1, -1):
            carry += usual_sign * digits[usual >> 1, place]
            if place >= shift:
                carry += leading * gap[place - shift]
            if place > shift:
                carry += middle * gap[place - shift - 1]
            if place > shift + 1:
                carry += last * gap[place - shift - 2]
            digits[first + row, place] = carry & (_BASE - 1) if place else carry + (usual & 1)
            carry >>= _BITS


def precise_differences(rows: np.ndarray, values: np.ndarray, precision: int) -> np.ndarray:
    """Return the difference of each row (test, then, else), given the probability of every literal."""
    digits, differences = np.zeros((len(values) // 2, precision), np.int32), np.empty(len(rows))
    run(_subtract, len(rows) * precision, rows, values, digits, np.zeros(precision, np.int64), differences)
    return differences
