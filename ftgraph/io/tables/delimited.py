"""CSV and TSV files. The csv module would cap a cell's length, and let an unclosed quote swallow rows."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.tables.grid import Line, Sheet, Style
from ftgraph.io.tables.header import NEEDED, SEARCHED_ROWS, kind_of, known_columns
from ftgraph.io.text import Path, read_text

# A spreadsheet would run such text as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*+(?:\s*+[-=+@]|[\t\r])")
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)
_INDENTED_COLUMNS = 4


def load(path: Path) -> Sheet:
    """Return the rows of a file. Its delimiter is the one that a sep= line gives, or that makes a header."""
    text = read_text(path) + "\n"
    limits.check_limit(text.count("\n") - 1, limits.MAX_NODES, "lines", path)
    declared = _DECLARED.match(text)
    delimiters = declared[1] if declared else ",;\t|"
    limits.check_limit(max(map(text.count, delimiters)), limits.MAX_CELLS, "cells", path)

    def merit(delimiter: str) -> tuple[bool, int, int]:
        best = False, 0, 0
        with contextlib.suppress(FormatError):
            for _, cells in itertools.islice(_rows(text, delimiter, path, {}), SEARCHED_ROWS):
                known = known_columns(cells)
                best = max(best, (bool(kind := kind_of(known)), len(known) * (len(known) > 1), len(cells)))
                if kind in NEEDED:
                    break
        return best

    delimiter, styles = max(delimiters, key=merit), dict[tuple[int, int], Style]()
    return Sheet(list(_rows(text, delimiter, path, styles)), delimiter, styles=styles)


def _rows(text: str, delimiter: str, path: Path, styles: dict[tuple[int, int], Style]) -> Iterator[Line]:
    """Yield the rows that are not empty, and note the indents of their first cells in ``styles``."""
    sign = re.escape(delimiter)
    blank = rf"[^\S\n{sign}]*+"
    # Quotes that close within the line but not at the cell's end, as in '"Big" pump', are part of the text.
    field = re.compile(
        rf'(?:{blank}"((?:[^"]++|"")*+)"{blank}|(?!{blank}"[^"\n]*+\n)([^{sign}\n]*+))([{sign}\n])'
    )
    start, line = 0, 1
    while start < len(text):
        end = text.index("\n", start) + 1
        if text.find('"', start, end) < 0:
            cells = text[start:end].split(delimiter)
        else:
            cells, end = [], start
            while not cells or text[end - 1] != "\n":
                found = field.match(text, end)
                if found is None:
                    line += text.count("\n", start, end)
                    raise FormatError("A quotation mark is never closed. Close it, or remove it.", path, line)
                cells.append(found[2] if found[1] is None else found[1].replace('""', '"'))
                end = found.end()
        stripped: list[Any] = list(map(str.strip, cells))
        if any(stripped):
            if text.find("'", start, end) >= 0:
                stripped = [
                    cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in stripped
                ]
            for index, cell in enumerate(cells[:_INDENTED_COLUMNS]):
                if cell[:1].isspace() and stripped[index]:
                    styles[line, index] = Style(len(cell) - len(cell.lstrip()))
            yield line, stripped
        start, line = end, line + text.count("\n", start, end)


def dump(rows: Sequence[Sequence[Any]], delimiter: str) -> bytes:
    """Return the file of some rows."""
    text = "".join((delimiter.join(map(_field, row)) or '""') + "\n" for row in rows)
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _field(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    if _FORMULA.match(value):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
