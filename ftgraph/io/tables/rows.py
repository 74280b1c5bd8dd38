"""Finding a table in a file: its sheet, header, columns and rows, with every problem reported at its place."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from ftgraph.errors import FormatError, ModelError
from ftgraph.io import limits
from ftgraph.io.numerals import is_numeral
from ftgraph.io.reading import keyword, kind_title
from ftgraph.io.tables import delimited, header, xlsx_reader
from ftgraph.io.tables.cells import COUNTS, NUMERIC, QUANTITIES
from ftgraph.io.tables.grid import DASHES, Cell, Sheet, column_letters, names_of, text_of
from ftgraph.io.tables.header import COLUMNS, COMPONENT_COLUMNS, EXTENSION, NEEDED, Header, column_of
from ftgraph.io.text import Path, suffix_of
from ftgraph.models.capacities import capacity_problem
from ftgraph.models.expressions.syntax import names_in
from ftgraph.models.keywords import FAILURE_KEYS, TEXT_KEYS, Dimension, keywords_of

NAMES = ("name", "from", "to", *TEXT_KEYS, "same_as", "parameter")
"""The columns in which a dash is text, and not an empty cell."""
_FRACTIONS = (
    *keywords_of(Dimension.PROBABILITY, Dimension.RATE, Dimension.FACTOR),
    "switch_success",
    "initial",
    "value",
)
_MISPLACED = {*COMPONENT_COLUMNS, "inputs", "after"} - {"reliability", "undeveloped", "capacity"}
_AS_COMMENT = "start its name with # if it is a note"
_NO_UNITS = "but ftgraph converts no units. Give probabilities as 0.05 or 5%, and use one unit of time"


class Row(NamedTuple):
    """The cells of a row that are not empty, by column. Reading a cell takes it out."""

    line: int
    cells: dict[str, Cell]


def _reliability_is_data(words: list[str], body: list[tuple[int, list[Cell]]]) -> bool:
    """Whether some component has only its reliability. Otherwise that column holds notes or results."""
    for _, cells in body:
        row = {word: cell for word, cell in zip(words, cells, strict=False) if cell not in ("", *DASHES)}
        cell = row.get("reliability", "")
        is_value = (
            isinstance(cell, float)
            or is_numeral(str(cell))
            or (cell and not {*words} & {*FAILURE_KEYS, "mttf"})
        )
        if is_value and row.keys().isdisjoint([*FAILURE_KEYS, "mttf", "inputs", "k", "gate", "same_as"]):
            return True
    return False


def _capacity_note(words: list[str], body: list[tuple[int, list[Cell]]]) -> tuple[int, str] | None:
    """Return the line of a cell which shows that the column capacity holds notes, and the reason."""
    rows = [(line, dict(zip(words, cells, strict=False))) for line, cells in body]
    parameters = {row.get("parameter") for _, row in rows}
    for line, row in rows:
        cell = row.get("capacity", "")
        if cell in ("", *DASHES):
            continue
        if row.get("inputs", "") not in ("", *DASHES):
            return line, "a gate has no capacity"
        is_text = isinstance(cell, str) and not is_numeral(cell) and cell.lower() != "inf"
        if is_text and (capacity_problem({"capacity": cell}) or not names_in(str(cell)) <= parameters):
            return line, f"{cell!r} is neither a number nor an expression in the table's parameters"
    return None


class TableRows:
    """The rows of a file's one table of the ``wanted`` kinds."""

    def __init__(self, path: Path, wanted: Collection[str]) -> None:
        self.path = path
        self.found: list[FormatError] = []
        self.doubts: list[FormatError] = []
        self.faulty: set[int] = set()
        """The lines that have a problem, and so might show false ones."""
        self.sheet, start = self._choose(wanted)
        self.kind = start.kind if start.kind in wanted else "data"
        self.header_line, titles = self.sheet.rows[start.row]
        limits.check_limit(len(titles), limits.MAX_COLUMNS, "columns", path, self.header_line)
        body = [(line, cells) for line, cells in self.sheet.rows[start.row + 1 :] if cells != titles]
        self.columns = self._columns(titles, body)
        self._check_above(self.sheet.rows[: start.row])
        self.rows = list(self._rows(len(titles), body))
        for column in self.columns.keys() & {"inputs", "after"}:
            self._check_spills(column, body)

    def report(self, line: int, message: str, column: str | None = None, *, doubt: bool = False) -> None:
        """Keep a problem, or a doubt, which is only a warning."""
        if column is not None:
            cell = f"cell {column_letters(self.columns[column])}{line} ({column})"
            message = f"In {cell if self.sheet.title else f'the column {column}'}: {message}"
        (self.doubts if doubt else self.found).append(FormatError(message, self.path, line))
        if not doubt:
            self.faulty.add(line)

    @contextlib.contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Report a ModelError as a problem of a line, unless it may follow from an earlier one."""
        try:
            yield
        except ModelError as error:
            if line not in self.faulty:
                self.report(line, str(error))

    def _choose(self, wanted: Collection[str]) -> tuple[Sheet, Header]:
        is_workbook = suffix_of(self.path) == ".xlsx"
        sheets = xlsx_reader.load(self.path) if is_workbook else [delimited.load(self.path)]
        starts = [(sheet, header.find_header(sheet.rows)) for sheet in sheets if sheet.rows]
        tables = [(sheet, start) for sheet, start in starts if start.kind]
        fitting = [(sheet, start) for sheet, start in tables if start.kind in wanted]
        if not fitting and "data" in wanted:
            fitting = [(sheet, start) for sheet, start in tables if start.kind != "markov-chain"]
        if len(fitting) > 1:
            titles = ", ".join(repr(sheet.title) for sheet, _ in fitting)
            raise FormatError(f"The sheets {titles} each hold a table. Hide all but one.", self.path)
        if not fitting:
            raise self._no_header(starts, wanted)
        self.data_sheets = [sheet.title for sheet, start in tables if start.kind == "data"]
        return fitting[0]

    def _no_header(self, starts: list[tuple[Sheet, Header]], wanted: Collection[str]) -> FormatError:
        if not starts:
            return FormatError("The table is empty.", self.path, 1)
        sheet, start = max(starts, key=lambda each: each[1].known)
        line, cells = sheet.rows[start.row]
        if "data" in wanted:
            keys = ["name", *COMPONENT_COLUMNS, "parameter", "value"]
            needs = "name with rate, probability or another keyword of a component; or parameter and value"
        else:
            keys = [key for needed in NEEDED.values() for key in needed]
            needs = "; ".join(f"{', '.join(keys)} for a {kind_title(kind)}" for kind, keys in NEEDED.items())
        slips = [(cell, header.intended(column_of(cell), keys)) for cell in cells[:100]]
        hint = "".join(f" Did you mean {key!r} for {cell!r}?" for cell, key in slips if key)
        if not hint and start.kind == "data":
            hint = " Apply a table of component data to a model with apply_data."
        return FormatError(f"No row is a header with the columns needed: {needs}.{hint}", self.path, line)

    def _columns(self, titles: list[Cell], body: list[tuple[int, list[Cell]]]) -> dict[str, int]:
        words = list(map(column_of, titles))
        known = set(COLUMNS[self.kind])
        if "value" not in words or not {"parameter", "setting"}.intersection(words):
            known -= {"parameter", "setting", "value"}
        if "reliability" in words and not _reliability_is_data(words, body):
            known.discard("reliability")
        if "capacity" in known and "capacity" in words and (note := _capacity_note(words, body)):
            known.discard("capacity")
            message = f"The column capacity is not read, since {note[1]}. Correct that, or {_AS_COMMENT}."
            self.report(note[0], message, doubt=True)
        filled: dict[int, list[Cell]] = {}
        for _, cells in body:
            for index, cell in enumerate(cells):
                if cell != "" and (index >= len(words) or words[index] not in known):
                    filled.setdefault(index, []).append(cell)
        columns: dict[str, int] = {}
        for index, (title, word) in enumerate(zip(titles, words, strict=True)):
            if word not in known:
                continue
            if columns.setdefault(word, index) != index:
                self.report(
                    self.header_line, f"The column {title!r} repeats {word}. Keep one, or {_AS_COMMENT}."
                )
            elif word in (*QUANTITIES, "lifetime", "repair_time", "value") and (
                unit := header.foreign_unit(str(title), word)
            ):
                own = (cells[index] for _, cells in body if index < len(cells))
                if unit == "%" and all(cell in ("", *DASHES) or str(cell).endswith("%") for cell in own):
                    continue
                message = (
                    f"The column {title!r} is in {unit!r}, {_NO_UNITS}. Then take the unit out of the header."
                )
                self.report(self.header_line, message)
        absent = sorted(known - columns.keys() - {EXTENSION, "min", "max", "model", "top", "gate"})
        for index in sorted(filled)[:1000]:
            if index < len(titles) or self.sheet.title:
                title = titles[index] if index < len(titles) else ""
                self._check_extra(index, title, filled[index], absent, columns)
        return columns

    def _check_extra(
        self, index: int, title: Cell, cells: list[Cell], absent: list[str], present: Collection[str]
    ) -> None:
        """Let a column go unread in silence only if it does not look meant for the model."""
        word, line = column_of(title), self.header_line
        numbers = any(isinstance(cell, float) or is_numeral(str(cell)) for cell in cells)
        if not index and cells[:2] in (["1", "2"], [1, 2]):
            numbers = False  # they count the rows
        if str(title).startswith("#"):
            return
        if unit := next(filter(header.UNIT_ALONE.fullmatch, map(str, cells)), None):
            self.report(
                line, f"Column {column_letters(index)} gives the unit {unit!r}, {_NO_UNITS}.", doubt=True
            )
        elif title == "":
            if numbers and index:
                self.report(
                    line,
                    f"Column {column_letters(index)} has numbers but no name, so it is not read.",
                    doubt=True,
                )
        elif numbers and word in ("reliability", "availability"):
            message = f"The column {title!r} is not read. Give the probability of failure, or {_AS_COMMENT}."
            self.report(line, message, doubt=True)
        elif misspelling := header.intended(word, absent):
            hint = header.column_hint(word, absent, misspelling)
            self.report(line, f"The column {title!r} is unknown.{hint} Otherwise {_AS_COMMENT}.")
        elif word in _MISPLACED and self.kind != "data":
            self.report(
                line,
                f"The table of a {kind_title(self.kind)} has no column {title!r}. Remove it, or {_AS_COMMENT}.",
            )
        elif (
            header.is_telling(word, numbers)
            or (word, self.kind) == ("component", "block-diagram")
            or (word in ("state", "status") and self.kind == "markov-chain" and "system" not in present)
            or header.intended(word, [key for key in present if key in NUMERIC or len(key) > 5])
        ):
            hint = header.column_hint(word, COLUMNS[self.kind])
            self.report(
                line, f"The column {title!r} is not read. Rename it, or {_AS_COMMENT}.{hint}", doubt=True
            )

    def _check_above(self, rows: list[tuple[int, list[Cell]]]) -> None:
        for line, cells in rows:
            below = [cells[at] for key, at in self.columns.items() if key in QUANTITIES and at < len(cells)]
            first = next(cell for cell in cells if cell != "")
            if re.match("mission_time|repair_crews|stops_when_down", keyword(first)) or any(
                isinstance(cell, float) or is_numeral(str(cell)) for cell in below
            ):
                message = "This row is above the header, so it is not read. Move it below, or remove it."
                self.report(line, message, doubt=True)
            for text in map(str, cells):
                if header.UNIT_ALONE.fullmatch(text) or header.UNIT_IN_TEXT.search(text):
                    self.report(line, f"{text[:80]!r} gives a unit, {_NO_UNITS}.", doubt=True)

    def _check_spills(self, column: str, body: list[tuple[int, list[Cell]]]) -> None:
        """A list without its quotes, or typed with one name to a cell, runs on into the next column."""
        own, place = self.columns["name"], self.columns[column]
        next_to = next((key for key, index in self.columns.items() if index == place + 1), None)
        if next_to and (next_to != "label" or self.sheet.delimiter not in (",", ";", "|")):
            return

        def text(cells: list[Cell], at: int) -> str:
            return text_of(cells[at]) if at < len(cells) and isinstance(cells[at], str | float) else ""

        rows = [(line, text(cells, own), text(cells, place), text(cells, place + 1)) for line, cells in body]
        lists = {name: {name, *names_of(listed)} for _, name, listed, _ in rows if name}
        for line, name, listed, beside in rows:
            # A column of parents names other rows too, but those list this one.
            if (
                name
                and listed
                and beside in lists
                and beside not in lists[name]
                and name not in lists[beside]
            ):
                message = (
                    f"The next cell, {beside!r}, names another row. If it is part of this list, put the "
                )
                self.report(
                    line, message + "whole list in one cell, which in CSV takes quotes.", column, doubt=True
                )

    def _rows(self, width: int, body: list[tuple[int, list[Cell]]]) -> Iterator[Row]:
        # Some programs end every row but the header with a delimiter.
        widest = max(width, min((len(cells) for _, cells in body), default=0))
        for line, cells in body:
            named = {
                key: cell
                for key, index in self.columns.items()
                if index < len(cells)
                and (cell := cells[index]) != ""
                and (cell not in DASHES or key in NAMES)
            }
            if self.sheet.delimiter == "," and (cut := self._cut_number(cells, width)):
                message = f"{cut} may be one number, cut in two by its comma. Put it in quotes, or use a decimal point."
                self.report(line, message)
            elif self.sheet.delimiter and (len(cells) > widest or any(cells[width:])):
                self.report(
                    line,
                    f"The row has {len(cells)} cells, but the header has {width}. Put quotes round any cell that "
                    f"holds {self.sheet.delimiter!r}, or name the last column.",
                )
            if line in self.faulty:
                named = {key: cell for key, cell in named.items() if key == "name"}
            if named:
                yield Row(line, named)

    def _cut_number(self, cells: list[Any], width: int) -> str | None:
        """Find a decimal comma without quotes, which may leave a row that is valid and wrong."""
        for key, index in self.columns.items():
            if key not in NUMERIC or index + 1 >= len(cells) or not cells[index].isdigit():
                continue
            whole, rest = cells[index : index + 2]
            if (
                len(whole) > 3
                or key in (*COUNTS, "priority")
                or not re.fullmatch(r"\d+([eE][-+]?\d+)? ?%?", rest)
            ):
                continue
            is_read = any(at == index + 1 and other in NUMERIC for other, at in self.columns.items())
            if (
                len(cells) > width
                or re.match(r"0\d", rest)
                or (
                    key in _FRACTIONS
                    and (len(cells) < width or (whole == "0" and rest != "0" and key == "rate"))
                )
                or (not is_read and (not rest.isdigit() or self.columns.get("label") == index + 1))
            ):
                return f"In the column {key}: {whole},{rest}"
        return None
