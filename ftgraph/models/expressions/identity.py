"""Whether two quantities are equal for all values of their parameters, however they are written.

Two different rational functions almost never agree at an arbitrary point, so they are compared at a few, in exact
arithmetic. Any other function, such as ``exp(x)``, counts as one more parameter.
"""

from __future__ import annotations

import functools
import math
import random
from fractions import Fraction

from ftgraph.models.expressions.syntax import Quantity, Term, parse, unparse

SCALES = (Fraction(1), Fraction(1, 10**6), Fraction(1, 10**18), Fraction(10**9))
"""The size of the parameters at each point. They lie far apart, so that no term is negligible at all of them."""
_TOLERANCE = 1e-10


@functools.lru_cache(maxsize=4096)
def value_at(quantity: Quantity, scale: Fraction) -> Fraction:
    """Return a quantity's value at the point of one of the `SCALES`."""
    return _value(parse(quantity), scale) if isinstance(quantity, str) else Fraction(float(quantity))


def _value(term: Term, scale: Fraction) -> Fraction:
    op, args = term
    if op == "number" and math.isfinite(args[0]):
        return Fraction(args[0])
    if op in ("sum", "product", "negate", "invert"):
        values = [_value(arg, scale) for arg in args]
        if op == "sum":
            return sum(values, Fraction(0))
        if op == "product":
            return math.prod(values, start=Fraction(1))
        if op == "negate":
            return -values[0]
        if values[0]:
            return 1 / values[0]
    return scale * Fraction(random.Random(f"{unparse(term)} {scale}").uniform(0.1, 0.9))


def nearly_equal(first: Fraction, second: Fraction) -> bool:
    """Whether two values differ by no more than rounding explains."""
    return abs(first - second) <= Fraction(_TOLERANCE) * max(abs(first), abs(second))


def same_quantity(first: Quantity, second: Quantity) -> bool:
    """Whether two quantities are equal, apart from rounding.

    Examples
    --------
    >>> same_quantity("2/life", "1/life + 1/life"), same_quantity("lam", "lam + 1e-15")
    (True, False)
    """
    if first == second:
        return True
    if not isinstance(first, str) and not isinstance(second, str):
        return math.isclose(first, second, rel_tol=_TOLERANCE)
    return all(nearly_equal(value_at(first, scale), value_at(second, scale)) for scale in SCALES)
