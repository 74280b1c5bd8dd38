"""What every kind of table file is made of: sheets of cells, and lists of names in a cell."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ftgraph.errors import ModelError

DASHES = ("-", "–", "—")
"""What people type in a cell to show that it is empty."""
_ITEM = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"[^\S\n]*+|([^,;|\n]*+))(?:[,;|\n]|\Z)')


class Unreadable(NamedTuple):
    """A cell of a workbook that holds no usable value. It is a problem only in a column that is read."""

    cause: str


Cell = str | float | Unreadable


Line = tuple[int, list[Cell]]
"""The number of a row in its file, and its cells."""


class Style(NamedTuple):
    """What the look of a cell says beyond its value."""

    indent: int = 0
    unit: str = ""
    is_struck: bool = False
    raised: str = ""
    """Its text with a ^ before each superscript, if it has one."""


class Sheet(NamedTuple):
    """Rows of cells. A text file has a delimiter, and a workbook's sheet a title."""

    rows: list[Line]
    delimiter: str = ""
    title: str = ""
    styles: Mapping[tuple[int, int], Style] = MappingProxyType({})
    """The styles that matter, by line and column."""
    hidden: frozenset[int] = frozenset()


def column_letters(index: int) -> str:
    """Return A for column 0, AA for column 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def text_of(cell: Cell) -> str:
    """Return a cell as text."""
    if isinstance(cell, Unreadable):
        raise ModelError(cell.cause)
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def names_of(cell: Cell) -> list[str]:
    """Return the names that a cell lists."""
    items = _ITEM.findall(text_of(cell))
    return [name for quoted, bare in items if (name := quoted.replace('""', '"') or bare.strip())]


def list_text(names: Iterable[str]) -> str:
    """Join names, with quotes around those that hold a separator."""
    return ", ".join(
        '"' + name.replace('"', '""') + '"' if name in DASHES or re.search(r'[,;|\n"]', name) else name
        for name in names
    )
