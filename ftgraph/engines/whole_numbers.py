"""Amounts as whole multiples of one unit, so that their sums are exact: 0.1 + 0.2 then equals 0.3."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

_LARGEST_EXACT = 2**53


def _as_fraction(amount: float) -> Fraction:
    """Return the fraction that a float stands for, such as 1/10 or 100/3."""
    simple = Fraction(amount).limit_denominator(1_000_000)
    return simple if math.isclose(simple, amount, rel_tol=4e-16) else Fraction(repr(amount))


def common_denominator(amounts: Iterable[float], largest_sum: float) -> int | None:
    """Return the factor that makes some amounts whole, or None if their sums would then be too large to be exact."""
    fractional = {float(amount) for amount in amounts if amount < math.inf and amount % 1}
    denominator = math.lcm(*(_as_fraction(amount).denominator for amount in fractional))
    return denominator if denominator < _LARGEST_EXACT / max(largest_sum, 1.0) else None
