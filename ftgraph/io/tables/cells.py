"""The value of a cell, by its column: a quantity, a count, a truth value, a distribution or factors."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from ftgraph.errors import ModelError, spelling_hint
from ftgraph.io.numerals import is_numeral, number, numeral, whole
from ftgraph.io.reading import keyword
from ftgraph.io.tables.grid import Cell, text_of
from ftgraph.io.values import Decoder, encode
from ftgraph.models import Erlang, LinearHazard, Model, PiecewiseHazard, Replaced, Weibull
from ftgraph.models.expressions.parameters import is_count
from ftgraph.models.expressions.syntax import FUNCTIONS, Quantity, names_in
from ftgraph.models.gates import FACTOR_KEYWORDS
from ftgraph.models.keywords import ALTERNATIVES, KEYWORDS, RANGES, Dimension, keywords_of
from ftgraph.models.units import dimension_of, parse_unit, without_unit

QUANTITIES = (*RANGES, *ALTERNATIVES, "switch_success", "mission_time")
COUNTS = ("k", "min", "max", "repair_crews")
FLAGS = (*keywords_of(Dimension.FLAG), "circular", "inclusive", "top", "stops_when_down")
_NUMBERS = (*COUNTS, *keywords_of(Dimension.NUMBER))
_DISTRIBUTIONS = keywords_of(Dimension.DISTRIBUTION)
NUMERIC = (*QUANTITIES, *_NUMBERS, "initial", "reward", "value", *FACTOR_KEYWORDS)
_TRUTH = dict.fromkeys(["true", "yes", "y", "x", "1"], True) | dict.fromkeys(["false", "no", "n", "0"], False)
_LIFETIMES = {
    kind.__name__.lower(): kind for kind in (Weibull, Erlang, LinearHazard, PiecewiseHazard, Replaced)
}
_CALL = re.compile(r"([A-Za-z]\w*+)\s*+\((.*)\)", re.DOTALL)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
# Each of these would pass for arithmetic or for a parameter.
_TRAPS = {
    "is a date or a time of day, which a spreadsheet makes of entries such as 1.5 or 1/2. Type the number again": (
        rf"\d\d?([-/.])\d\d?\1(\d\d|\d{{4}})|\d{{4}}([-/.])\d\d?\3\d\d?|\d+[-. ]+{_MONTH}([-. ]+\d+)?"
        rf"|{_MONTH}[- ]\d+|\d+:\d\d(:\d\d)?"
    ),
    "looks like a range, or like an exponent without its E. Give one number, or put arithmetic in brackets": (
        r"[\d.,]++(e[-+]?\d++)?%?\s*+([-+–]|\+/?-|±|[*x×·]\s*+10\s*+[-−–])\s*+[\d.,]++(e[-+]?\d++)?%?"
    ),
    "is ambiguous: '.' may mark decimals or thousands. Remove it, or add a 0 to the decimals": (
        r"[\d.,]++\s*+/\s*+[1-9]\d{0,2}\.\d{3}"
    ),
    "is not a number. Give one, or leave the cell empty": (
        r"n\.?/?a\.?|nan|null|none|tb[cd]|unknown|true|false|e[-+]\d+|#.*"
    ),
}


_WITH_UNIT = re.compile(
    r"([-+]?[\d.,][\d.,' ’\xa0\u202f]{0,60}?(?:[eE][-+]?\d{1,3})?)\s*+([^\d\s.,+*^%-].{0,60}|1(?:e-?\d+)?\s?/.{1,30})"
)
_DIVISORS = re.compile(r"(?i)/\s*(?!(h|hrs?|hours?|d|days?|yrs?|years?|weeks?|months?|min)$)")
"""After a slash, any other word is a parameter."""


def split_unit(text: str) -> tuple[str, str]:
    """Split ``120 FIT`` or ``48h`` into its numeral and its unit. ``1e-3/a`` is arithmetic, and has no unit."""
    found = _WITH_UNIT.fullmatch(text)
    if found and is_numeral(found[1]) and parse_unit(found[2]) and not _DIVISORS.match(found[2]):
        return found[1], found[2]
    return text, ""


def _trap(text: str) -> str | None:
    if dimension_of(text) or split_unit(text)[1]:
        return "has a unit, which is not read here. Give the number alone, in hours"
    return next((cause for cause, form in _TRAPS.items() if re.fullmatch(form, text, re.IGNORECASE)), None)


class Values:
    """Reads cells. ``marks`` holds the decimal marks that the rest of the table uses."""

    def __init__(self, marks: str, groups: str = "") -> None:
        self.marks, self.groups = marks, groups
        self.decode = Decoder()
        self.read: Callable[[str, Cell], Any] = functools.cache(self._read)

    def _read(self, column: str, cell: Cell) -> Any:
        text = text_of(cell)
        if column in FLAGS or (column == "initial" and text.lower() in _TRUTH):
            if text.lower() not in _TRUTH:
                raise ModelError(f"{text!r} is neither true nor false. Write one of the two.")
            return _TRUTH[text.lower()]
        if column in _DISTRIBUTIONS:
            return self.distribution(text, KEYWORDS[column].mean)
        if column in FACTOR_KEYWORDS:
            return self.factors(text) if isinstance(cell, str) else [cell]
        if column in ("model", "split"):
            return keyword(text).removesuffix("_factor")
        call = _CALL.fullmatch(text) if column == "value" else None
        if call and call[1] not in FUNCTIONS and not call[1].startswith("hazard_"):
            return self.distribution(text, "value")
        value = cell if isinstance(cell, float) else self.quantity(text)
        return whole(value) if column in _NUMBERS else value

    def quantity(self, text: str) -> Quantity:
        """Return a number, or an expression that parses."""
        if (value := number(text, self.marks, self.groups)) is not None:
            return value
        if text.lower() in ("inf", "infinity", "∞"):
            return math.inf
        if cause := _trap(text):
            raise ModelError(f"{text!r} {cause}.")
        if re.search(r"[\w`]\s*\(|`", text):
            if "," in self.marks and re.search(r"\d,\d", text):
                raise ModelError(
                    f"A comma in {text!r} may mark decimals or separate arguments. Use decimal points here, and "
                    "a space after each comma."
                )
        elif "," in text + self.marks:
            text = re.sub(r"(?<![\w.])\d++[.,][\d.,]++([eE][-+]?\d++)?", self._with_point, text)
        names_in(text)
        return text

    def _with_point(self, found: re.Match[str]) -> str:
        value = number(found[0], self.marks)
        return found[0] if value is None else repr(value)

    def pieces(self, text: str, decimal_commas: bool) -> list[str]:
        """Split at the semicolons outside brackets, or else at the commas that mark no decimals."""
        comma = r"(?<!\d),|,(?!\d)" if decimal_commas else r",(?!0\d)"
        cuts: dict[str, list[int]] = {";": [], ",": []}
        depth = 0
        for found in re.finditer(rf"`[^`]*`|[()\[\];]|{comma}", text):
            depth += (found[0] in "([") - (found[0] in ")]")
            if not depth and found[0] in cuts:
                cuts[found[0]].append(found.start())
        ends = [-1, *(cuts[";"] or cuts[","]), len(text)]
        return [text[start + 1 : end].strip() for start, end in itertools.pairwise(ends)]

    def factors(self, text: str) -> Any:
        """Read ``0.9; 0.1`` as a list, and ``2: 0.25; 1: 1`` as a dict."""
        pieces = [
            re.fullmatch(r"(?:(\d{1,9})\s*:)?\s*(.*)", piece, re.DOTALL) for piece in self.pieces(text, True)
        ]
        pairs = [(piece[1], self.quantity(piece[2])) for piece in pieces if piece]
        if all(key is None for key, _ in pairs):
            return [value for _, value in pairs]
        factors = {int(key): value for key, value in pairs if key}
        if len(factors) < len(pairs):
            raise ModelError(f"{text!r} must give each number working once, as in '2: 0.25; 1: 1'.")
        return factors

    def distribution(self, text: str, mean_column: str | None) -> Any:
        """Read a call such as ``Weibull(2, 1000)`` or ``lognorm(0.5, scale=8)``."""
        call = _CALL.fullmatch(text)
        if not call:
            other = f", or give a mean in the column {mean_column}" if mean_column else ""
            raise ModelError(
                f"{text!r} is not a distribution. Write one like Weibull(2, 1000) or lognorm(0.5, scale=8){other}."
            )
        name = call[1].lower()
        if name in _LIFETIMES:
            tag = _LIFETIMES[name].__name__
            order = [field.name for field in dataclasses.fields(_LIFETIMES[name])]
        elif name == "histogram":
            tag, order = name, ["bounds", "weights"]
        else:
            from scipy import stats

            family = getattr(stats, name, None)
            if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
                known = [
                    *(kind.__name__ for kind in _LIFETIMES.values()),
                    "lognorm",
                    "gamma",
                    "uniform",
                    "norm",
                ]
                hint = spelling_hint(call[1], known) or f" Use {', '.join(known)} or another of scipy.stats."
                raise ModelError(f"There is not a distribution {call[1]!r}.{hint}")
            # Not loc and scale, for expon(1000) would be a shift, and gamma(1,5) two arguments.
            tag, order = "scipy", (family.shapes or "").replace(",", " ").split()
        arguments: dict[str, Any] = {"name": name} if tag == "scipy" else {}
        for place, piece in enumerate(self.pieces(call[2], "," in self.marks)):
            named = re.match(r"(\w++)\s*+=(?!=)\s*", piece)
            key = named[1].lower() if named else order[place] if place < len(order) else None
            if key is None or key in arguments:
                form = ", ".join(order + ["loc=...", "scale=..."] * (tag == "scipy"))
                raise ModelError(f"The arguments of {text!r} do not fit. Write it as {call[1]}({form}).")
            given = piece[named.end() :] if named else piece
            if key == "lifetime" and tag == "Replaced":
                if given.lower().startswith(name):
                    raise ModelError(
                        "The lifetime of Replaced is replaced already. Keep one of the two ages."
                    )
                arguments[key] = self.distribution(given, None)
            else:
                arguments[key] = self.argument(given)
        if "phases" in arguments:
            arguments["phases"] = whole(arguments["phases"])
        return self.decode({f"${tag}": arguments})

    def argument(self, text: str) -> Any:
        if text[:1] + text[-1:] == "[]":
            return [self.quantity(piece) for piece in self.pieces(text[1:-1], "," in self.marks)]
        return self.quantity(text)


def house_state(name: Hashable, probability: Any) -> bool:
    """Return the state that a house event's row gives it."""
    if probability not in (0, 1):
        raise ModelError(f"House event {name!r} needs the probability 1 (true) or 0 (false). Give one.")
    return bool(probability)


def cell_of(column: str, value: Any) -> Any:
    """Return the cell that `Values` reads back as a value, or raise a ModelError that says what it is."""
    if column in FLAGS or (column == "initial" and not isinstance(value, str) and value in (True, False)):
        return "true" if value else "false"
    if column in ("model", "split"):
        return value
    if isinstance(value := without_unit(value), str):
        words = ("inf", "infinity", *_TRUTH)
        return (
            f"({value})"
            if _trap(text := value.strip()) or is_numeral(text) or text.lower() in words
            else value
        )
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_argument(item)}" for key, item in value.items()) or "1: 1"
    if isinstance(value, list | tuple):
        return "; ".join(map(_argument, value))
    if isinstance(value, Model):
        raise ModelError("a model")
    if hasattr(value, "__float__"):
        # With its decimal point, a quantity cannot be taken for the start of a number such as 1,5.
        return int(value) if is_count(value) and column not in (*QUANTITIES, "reward") else float(value)
    [(tag, arguments)] = encode(getattr(value, "frozen", value)).items()
    name = arguments.pop("name", tag[1:])
    return f"{name}({', '.join(f'{key}={_argument(item)}' for key, item in Decoder()(arguments).items())})"


def _argument(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_argument, value))}]"
    cell = cell_of("", value)
    return numeral(cell) if isinstance(cell, float) else str(cell)
