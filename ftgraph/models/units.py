"""Units of time, of rates and of probabilities. Everything is converted to hours, at 8760 a year."""

from __future__ import annotations

import enum
import functools
import re
from fractions import Fraction
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Dimension(enum.Enum):
    """What a keyword's value is. A rate, a time, a probability or a factor may be an expression."""

    RATE = enum.auto()
    TIME = enum.auto()
    PROBABILITY = enum.auto()
    FACTOR = enum.auto()
    NUMBER = enum.auto()
    """A plain number, which cannot depend on a parameter."""
    DISTRIBUTION = enum.auto()
    """The distribution of a duration."""
    FLAG = enum.auto()
    TEXT = enum.auto()


class Unit(NamedTuple):
    """What a unit measures, and its size in hours, in failures per hour, or as a probability."""

    dimension: Dimension
    size: Fraction


_HOURS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], Fraction(1, 3600)),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], Fraction(1, 60)),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], Fraction(1)),
    **dict.fromkeys(["d", "day", "days"], Fraction(24)),
    **dict.fromkeys(["wk", "week", "weeks"], Fraction(168)),
    **dict.fromkeys(["month", "months"], Fraction(730)),
    **dict.fromkeys(["a", "y", "yr", "yrs", "year", "years"], Fraction(8760)),
}
_NAMED_RATES = {"fit": Fraction(1, 10**9), "fits": Fraction(1, 10**9), "fpmh": Fraction(1, 10**6)}
_MULTIPLES = {"thousand": "1e3", "million": "1e6", "billion": "1e9"}
_SIGNS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_NUMBER = r"(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,3})?"
# Not 100 or 1000, or "10 100 h", with its digits grouped, would be read as ten times 100 hours.
_MULTIPLE = rf"1(?:e[-+]?[0-9]{{1,2}})?|{'|'.join(_MULTIPLES)}"
_UNIT = re.compile(
    rf"(?:[x×*] ?)?(?P<multiple>{_MULTIPLE})? ?"
    rf"(?:(?:(?:failures?|repairs?|events?) ?)?(?P<per>/|per ) ?(?P<divisor>{_NUMBER}|{_MULTIPLE})? ?)?"
    r"(?P<word>[a-z]+)(?P<inverse>\^?-1)?"
)
# After an operator the rest is arithmetic, so that "1e-3 / h" stays an expression in the parameter h.
_VALUE = re.compile(rf"\s*([-+]?{_NUMBER})\s+([^-+*/^\s].{{0,60}})", re.DOTALL)


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that some text names, or None. The text may come from a value, a header or a title.

    Units are those of time, ``FIT``, ``FPMH``, ``per year``, ``1/h``, ``h^-1``, multiples such as ``1e-6/h`` and
    ``per million hours``, and ``per demand``.
    """
    plain = re.sub("10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])|10\\^", "1e", " ".join(text[:100].lower().split())).translate(_SIGNS)
    found = _UNIT.fullmatch(plain)
    if not found or (found["per"] and found["inverse"]):
        return None
    multiple, divisor = (
        Fraction(_MULTIPLES.get(given, given) or 1) for given in found.group("multiple", "divisor")
    )
    word, inverse = found["word"], found["per"] or found["inverse"]
    if not divisor:
        return None
    if word in _HOURS:
        if inverse:
            return Unit(Dimension.RATE, multiple / divisor / _HOURS[word])
        return Unit(Dimension.TIME, multiple * _HOURS[word])
    if word in _NAMED_RATES and not inverse:
        return Unit(Dimension.RATE, multiple * _NAMED_RATES[word])
    if word in ("demand", "demands") and inverse:
        return Unit(Dimension.PROBABILITY, multiple / divisor)
    return None


@functools.lru_cache(maxsize=4096)
def _measured(text: str) -> tuple[float, Dimension] | None:
    found = _VALUE.fullmatch(text)
    if not found or not (unit := parse_unit(found[2])):
        return None
    try:
        return float(Fraction(found[1]) * unit.size), unit.dimension
    except OverflowError:
        return float(found[1]) * float("inf"), unit.dimension


def dimension_of(value: object) -> Dimension | None:
    """Return what a value such as ``"120 FIT"`` measures, or None if it is not a number with a unit."""
    return found[1] if isinstance(value, str) and (found := _measured(value)) else None


def without_unit(value: T) -> T | float:
    """Return a number with a unit as a plain number in hours, and any other value as it is."""
    return found[0] if isinstance(value, str) and (found := _measured(value)) else value
