"""Numbers as people type them: with decimal commas, grouped digits and percent signs."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ftgraph.errors import ModelError

_NUMERAL = re.compile(r"([-+]?)([0-9.,][0-9.,' ’\xa0\u202f\u2009]{0,400}?)(?:[eE]([-+]?[0-9]{1,9}))?\s?(%?)")
_PLAIN = re.compile(r"[0-9]+([.,])?[0-9]*|([.,])[0-9]+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def _parts(text: str) -> tuple[str, str, bool] | None:
    """Return a numeral as Python writes it, its decimal mark, and whether that could group thousands."""
    found = _NUMERAL.fullmatch(text.replace("−", "-"))
    if not found:
        return None
    sign, digits, exponent, percent = found.groups()
    digits = digits.rstrip()
    # Shifting the exponent is exact, where dividing by 100 would not be.
    power = f"e{int(exponent or 0) - 2 * len(percent)}"
    if plain := _PLAIN.fullmatch(digits):
        either = not exponent and bool(_EITHER.fullmatch(digits))
        return sign + digits.replace(",", ".") + power, plain[1] or plain[2] or "", either
    if grouped := _GROUPED.fullmatch(digits):
        integer, gap, mark, fraction = grouped.groups()
        mark = mark or {".": ",", ",": "."}.get(gap, "")
        return f"{sign}{integer.replace(gap, '')}.{fraction or ''}{power}", mark, False
    return None


def is_numeral(text: str) -> bool:
    """Whether some text is a number, in any of the forms that are read."""
    return _parts(text) is not None


def decimal_marks(texts: Iterable[str]) -> str:
    """Return the decimal marks that some numerals leave no doubt about: ``""``, ``"."``, ``","`` or both."""
    return "".join(sorted({parts[1] for parts in map(_parts, texts) if parts and not parts[2]}))


def group_marks(texts: Iterable[str]) -> str:
    """Return the marks that some numerals, such as 1,000,000, show to separate thousands."""
    found = (_GROUPED.fullmatch(text) for text in texts if not _EITHER.fullmatch(text))
    return "".join({each[2] for each in found if each})


def number(text: str, marks: str, groups: str = "") -> float | None:
    """Return the value of a numeral, or None for other text.

    1,500 needs the decimal ``marks`` to be the comma alone, or the comma to be only among the marks of ``groups``.
    """
    parts = _parts(text)
    if parts is None:
        return None
    plain, mark, either = parts
    if either and mark in groups and mark not in marks:
        return float(plain.replace(".", ""))
    if either and mark != marks:
        decimals = re.sub("[.,][0-9]{3}", r"\g<0>0", text)
        raise ModelError(
            f"{text} is ambiguous: {mark!r} may mark decimals or thousands. Write {decimals} for the one, or "
            f"{text.replace(mark, '')} for the other."
        )
    return float(plain)


def whole(value: Any) -> Any:
    """Return 3 for 3.0, and anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def numeral(value: float) -> str:
    """Write a number so that it reads back exactly, whatever else a file holds."""
    text = repr(value)
    return text + "0" * bool(_EITHER.fullmatch(text.lstrip("-")))
