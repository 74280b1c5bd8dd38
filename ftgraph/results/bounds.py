"""Guaranteed lower and upper bounds on a value."""

from __future__ import annotations

import decimal
from typing import Any, NamedTuple

import numpy as np

from ftgraph.results.formatting import number


class Bounds(NamedTuple):
    """Guaranteed bounds, as floats or as arrays. They are printed rounded outwards, so that they still hold.

    Examples
    --------
    >>> print(Bounds(2 / 3, 5 / 6))
    0.666666 to 0.833334
    """

    low: Any
    high: Any

    def __str__(self) -> str:
        return "{} to {}".format(*self.rounded())

    def __repr__(self) -> str:
        return "Bounds(low={}, high={})".format(*self.rounded())

    def rounded(self, digits: int = 6) -> tuple[str, str]:
        """Return the bounds as text, with the lower rounded down and the upper rounded up."""
        return _text(self.low, digits, decimal.ROUND_FLOOR), _text(self.high, digits, decimal.ROUND_CEILING)


def _text(values: Any, digits: int, rounding: str) -> str:
    def written(value: Any) -> str:
        return number(float(decimal.Context(digits, rounding).create_decimal(repr(float(value)))), digits)

    return np.array2string(np.asarray(values, float), separator=", ", formatter={"float_kind": written})
