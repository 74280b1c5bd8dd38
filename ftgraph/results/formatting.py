"""Numbers, names and tables written for people to read."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# Characters that have no glyph, most of which XML cannot hold either.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_HEADINGS = {
    "raw": "RAW", "rrw": "RRW", "fussell_vesely": "Fussell-Vesely", "pfd_avg": "PFDavg", "pfh": "PFH",
    "pfd_sil": "SIL by PFDavg", "pfh_sil": "SIL by PFH", "k": "k",
    "std": "Standard deviation",
}  # fmt: skip


class Markup(str):
    """HTML that ftgraph made. Any other text is escaped on its way into a page."""


def visible(text: object) -> str:
    """Write each character that cannot be shown as its escape, such as ``\\x07``."""
    plain = str(text).replace("\r\n", "\n").replace("\t", " ")
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], plain)


def printable(value: object) -> str:
    """Return text in which no name can move the cursor or recolour the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(value))


def escaped(text: object) -> str:
    """Return text as HTML or SVG."""
    return text if isinstance(text, Markup) else html.escape(visible(text))


def element(name: str, *children: object, **attributes: object) -> Markup:
    """Return an HTML or SVG element. ``class_`` is ``class``, ``data_x`` is ``data-x``, and None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escaped(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    inside = "".join(escaped(child) for child in children if child is not None)
    return Markup(f"<{name}{written}>{inside}</{name}>")


def number(value: float, digits: int = 6) -> str:
    """Write a number briefly: ``0.25``, ``1e-5``."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{float(value):.{digits}g}")


def probability(value: float, digits: int = 3) -> str:
    """Write a probability to a few digits, or to as many as tell it from 1."""
    return next((text for more in range(digits, 17) if (text := number(value, more)) != "1"), "1")


def heading(key: str) -> str:
    """Return the title of a column."""
    return _HEADINGS.get(key) or key.replace("_", " ").capitalize()


def titled(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return columns under their titles."""
    return {heading(key): values for key, values in columns.items()}


def is_numeric(column: Sequence[Any]) -> bool:
    """Whether a column holds only numbers and gaps."""
    return all(value is None or type(value) is int or isinstance(value, float) for value in column)


def cells(column: Sequence[Any], digits: int) -> list[Any]:
    """Write a column's numbers in one notation. Anything else stays as it is."""
    sizes = [abs(value) for value in column if isinstance(value, float) and 0 < abs(value) < math.inf]
    wide = sizes and (min(sizes) < 1e-3 or max(sizes) >= 1e6)

    def written(value: Any) -> Any:
        if not isinstance(value, float):
            return "" if value is None else f"{value:,}" if type(value) is int else value
        if math.isnan(value):
            return "undefined"
        if 1 - 10.0**-digits < value < 1:
            return probability(value, digits)
        return (
            f"{value:.{digits - 1}e}" if wide and value else number(value, digits + 2 * (value >= 10**digits))
        )

    return [written(value) for value in column]


def text_table(columns: Mapping[Any, Sequence[Any]], digits: int = 6) -> str:
    """Return columns as lines of text under their names, with the numbers to the right."""
    padded = []
    for name, column in columns.items():
        texts = list(map(printable, [name, *cells(column, digits)]))
        width = max(map(len, texts))
        padded.append([text.rjust(width) if is_numeric(column) else text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def html_table(columns: Mapping[Any, Sequence[Any]], caption: str | None = None, digits: int = 6) -> Markup:
    """Return columns as a table, with the numbers to the right."""
    styles = [f"text-align:{'right' if is_numeric(column) else 'left'}" for column in columns.values()]

    def row(tag: str, values: Iterable[object]) -> Markup:
        return element(
            "tr", *(element(tag, each, style=style) for each, style in zip(values, styles, strict=True))
        )

    rows = zip(*(cells(column, digits) for column in columns.values()), strict=True)
    return element(
        "table",
        element("caption", caption) if caption else None,
        element("thead", row("th", columns)),
        element("tbody", *(row("td", values) for values in rows)),
    )
