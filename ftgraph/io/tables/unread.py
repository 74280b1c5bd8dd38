"""Accounting for what a table holds besides the model. Whatever could change a result gets a warning or an error."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from ftgraph.io.numerals import is_numeral
from ftgraph.io.reading import keyword, kind_title
from ftgraph.io.tables import header
from ftgraph.io.tables.cells import NUMERIC, QUANTITIES, split_unit
from ftgraph.io.tables.grid import Cell, Line, Sheet, column_letters, names_of
from ftgraph.io.tables.header import COLUMNS, COMPONENT_COLUMNS, EXTENSION, VALUE_COLUMNS, column_of
from ftgraph.io.tables.layout import Layout, cell_at, is_blank, text_at
from ftgraph.io.tables.units import unit_in

AS_COMMENT = "start its name with # if it is a note"
_STATE_UNIT = "which is not applied. If the values have that unit, put it in their header, as in 'rate (FIT)'"
_MISPLACED = {*COMPONENT_COLUMNS, "inputs", "after"} - {"reliability", "undeveloped", "capacity"}
_CLERICAL = re.compile(
    r"(.*_)?(cost|price|date|rev|revision|version|page|sheet|ref|reference|id|no|nr|tag|code|model|notes?|comments?"
    r"|remarks?|source|description)|(part|serial|item)_number|year|item|row|line|unit|min|max|"
)
_TELLING_TITLE = re.compile(
    r"voting|redundan|standby|architecture|ccf|common_cause|distribution|proof_test$|time_to_repair"
    r"|^(up|down|system_\w+)$"
)
_SWITCHING_TITLE = re.compile(
    r"status|state|active|enabled?|included?|excluded?|used?|in_(use|service|model|scope)|valid"
)
_TELLING_CELL = re.compile(
    r"(?i)\d\s?oo\s?\d+d?|\d+ (out )?of \d+|(cold |warm |hot )?standby|parallel|redundant|deleted|removed|obsolete"
    r"|superseded|excluded|disabled|inactive|not (used|installed|model+ed)"
)


def _is_value(cell: Cell) -> bool:
    return isinstance(cell, float) or is_numeral(split_unit(str(cell))[0])


def check_columns(layout: Layout, kind: str, known: Collection[str], read: Mapping[str, int]) -> None:
    """Let a column go unread in silence only if it plainly describes the rows."""
    filled: dict[int, list[Cell]] = {}
    used = {index for index, word in enumerate(layout.words) if word in known}
    for _, cells in layout.body:
        for index, cell in enumerate(cells):
            if index not in used and not is_blank(cell):
                filled.setdefault(index, []).append(cell)
    absent = sorted({*known} - read.keys() - {EXTENSION, "min", "max", "model", "top", "gate"})
    for index in sorted(filled)[:1000]:
        if (index < layout.width or layout.sheet.title) and not str(cell_at(layout.cells, index)).startswith(
            "#"
        ):
            _check_column(layout, kind, index, filled[index], absent, read)


def _check_column(
    layout: Layout, kind: str, index: int, cells: list[Cell], absent: list[str], read: Mapping[str, int]
) -> None:
    title = cell_at(layout.cells, index)
    word, texts = column_of(title), list(dict.fromkeys(map(str, cells)))
    counts_rows = not index and cells[:2] in (["1", "2"], [1, 2])
    has_numbers = any(map(_is_value, dict.fromkeys(cells))) and not counts_rows
    named = f"The column {title!r}" if title != "" else f"Column {column_letters(index)}"
    unit = next((found for text in texts[:2000] if (found := unit_in(text)) and not _is_value(text)), None)
    doubt = problem = ""
    if misspelling := header.intended(word, absent):
        problem = (
            f"{named} is unknown.{header.column_hint(word, absent, misspelling)} Otherwise {AS_COMMENT}."
        )
    elif unit:
        doubt = f"{named} gives the unit {unit!r}, {_STATE_UNIT}. Otherwise {AS_COMMENT}."
    elif title == "":
        doubt = f"{named} has numbers but no name, so it is not read." * bool(has_numbers and index)
    elif has_numbers and word in ("reliability", "availability"):
        doubt = f"{named} is not read. Give the probability of failure, or {AS_COMMENT}."
    elif word in _MISPLACED and kind != "data":
        problem = f"The table of a {kind_title(kind)} has no column {title!r}. Remove it, or {AS_COMMENT}."
    elif (
        kind == "data"
        and has_numbers
        and not _CLERICAL.fullmatch(word)
        and read.keys().isdisjoint([*VALUE_COLUMNS, "value"])
    ):
        problem = f"{named} does not say what its numbers are. Call it probability, rate or another keyword."
    elif telling := next(filter(_TELLING_CELL.fullmatch, texts), None):
        doubt = f"{named} is not read, but it holds {telling!r}. Put that into the model, or {AS_COMMENT}."
    elif _is_telling(word, kind, has_numbers, len(texts) > 1 or len(cells) < len(layout.body), read) or (
        re.fullmatch("unit[sé]?|einheit|uom", word) and index - 1 in (read.get(key) for key in QUANTITIES)
    ):
        doubt = f"{named} is not read. Rename it, or {AS_COMMENT}.{header.column_hint(word, COLUMNS[kind])}"
    layout.problems += [(layout.line, problem)] * bool(problem)
    layout.doubts += [(layout.line, doubt)] * bool(doubt)


def _is_telling(word: str, kind: str, has_numbers: bool, varies: bool, read: Collection[str]) -> bool:
    """Whether an unread column may bear on the result. Numbers may, under a name in any language."""
    return bool(
        _TELLING_TITLE.search(word)
        or (has_numbers and not _CLERICAL.fullmatch(word))
        or (varies and _SWITCHING_TITLE.fullmatch(word) and kind != "markov-chain")
        or (word, kind) == ("component", "block-diagram")
        or (word in ("state", "status") and kind == "markov-chain" and "system" not in read)
        or header.intended(word, [key for key in read if key in NUMERIC or len(key) > 5])
    )


def check_surroundings(layout: Layout, read: Mapping[str, int], lacks_units: bool) -> None:
    """Look at the titles and the notes for data, settings and units."""
    for line, cells in layout.around:
        below = [cell_at(cells, index) for key, index in read.items() if key in QUANTITIES]
        first = next((cell for cell in cells if cell != ""), "")
        if re.match("mission_time|repair_crews|stops_when_down", keyword(first)) or any(
            map(_is_value, below)
        ):
            place = "above the header" if line < layout.line else "below the table"
            layout.doubts.append(
                (line, f"This row is {place}, so it is not read. Move it into the table, or remove it.")
            )
    if lacks_units:
        layout.doubts += _units_in([*layout.around, *layout.remarks])


def _units_in(rows: Sequence[Line]) -> Iterator[tuple[int, str]]:
    for line, cells in rows[:2000]:
        for text in (cell for cell in cells[:100] if isinstance(cell, str)):
            if unit := unit_in(text):
                yield line, f"{text[:80]!r} gives the unit {unit!r}, {_STATE_UNIT}."


def sheet_doubt(sheet: Sheet, lacks_units: bool) -> str | None:
    """Return the warning about a sheet that holds no table, unless it only has prose."""
    for _, message in _units_in(sheet.rows) if lacks_units else ():
        return f"In the sheet {sheet.title!r}: {message}"
    numbers = [cell for _, cells in sheet.rows for cell in cells if isinstance(cell, float)]
    words = (keyword(cells[0]) for _, cells in sheet.rows[:2000])
    if (
        len(numbers) > 2
        or any(each % 1 for each in numbers)
        or any(word.startswith("mission_time") for word in words)
    ):
        return f"The sheet {sheet.title!r} has numbers but no known header, so it is not read. Correct or hide it."
    return None


def check_styles(layout: Layout) -> None:
    """Question the rows that look deleted."""
    lines = {line for line, _ in layout.sheet.rows if line >= layout.line}
    struck = {line for (line, _), style in layout.sheet.styles.items() if style.is_struck and line in lines}
    for found, what in ((struck, "has text that is struck out"), (lines & layout.sheet.hidden, "is hidden")):
        layout.doubts += [
            (line, f"This row {what}, but is read like any other. Delete what does not count.")
            for line in sorted(found)
        ]


def spills(layout: Layout, column: str, read: Mapping[str, int]) -> Iterator[tuple[int, str]]:
    """Find a list without its quotes, or typed with one name to a cell, which runs on into the next column."""
    own, place = read["name"], read[column]
    next_to = next((key for key, index in read.items() if index == place + 1), None)
    if next_to and (next_to != "label" or layout.sheet.delimiter not in (",", ";", "|")):
        return
    if str(cell_at(layout.cells, place + 1)) == "#":
        return
    rows = [
        (line, text_at(row, own), text_at(row, place), text_at(row, place + 1)) for line, row in layout.body
    ]
    lists = {name: {name, *names_of(listed)} for _, name, listed, _ in rows if name}
    for line, name, listed, beside in rows:
        # A column of parents names other rows too, but those list this one.
        if name and listed and beside in lists and beside not in lists[name] and name not in lists[beside]:
            message = f"The next cell, {beside!r}, names another row. If it is part of this list, put the whole list"
            yield line, f"{message} in one cell, which in CSV takes quotes."
