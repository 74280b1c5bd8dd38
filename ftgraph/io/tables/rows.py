"""The columns and the rows of one table, with every problem reported at its place."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.numerals import is_numeral
from ftgraph.io.tables import unread
from ftgraph.io.tables.cells import COUNTS, NUMERIC
from ftgraph.io.tables.grid import DASHES, Cell, Line, column_letters
from ftgraph.io.tables.header import COLUMNS, FAILURE_COLUMNS
from ftgraph.io.tables.layout import Layout, is_blank
from ftgraph.io.tables.units import TableUnits
from ftgraph.io.tables.unread import AS_COMMENT
from ftgraph.io.text import Path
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


class Row(NamedTuple):
    """The cells of a row that are not empty, and their units, by column. Reading a cell takes it out."""

    line: int
    cells: dict[str, Cell]
    units: dict[str, str]


def _reliability_is_data(words: list[str], body: list[Line]) -> bool:
    """Whether some component has only its reliability. Otherwise that column holds notes or results."""
    for _, cells in body:
        row = {word: cell for word, cell in zip(words, cells, strict=False) if not is_blank(cell)}
        cell = row.get("reliability", "")
        is_value = (
            isinstance(cell, float)
            or is_numeral(str(cell))
            or (cell and not {*words} & {*FAILURE_KEYS, "mttf"})
        )
        if is_value and row.keys().isdisjoint([*FAILURE_KEYS, "mttf", "inputs", "k", "gate", "same_as"]):
            return True
    return False


def _capacity_note(words: list[str], body: list[Line]) -> tuple[int, str] | None:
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
    """The rows of a table, read as one of a ``kind``."""

    def __init__(self, path: Path, layout: Layout, kind: str) -> None:
        self.path, self.layout, self.kind = path, layout, kind
        self.sheet, self.header_line = layout.sheet, layout.line
        self.found: list[FormatError] = []
        self.doubts: list[FormatError] = []
        self.faulty: set[int] = set()
        """The lines that have a problem, and so might show false ones."""
        known = self._known_columns()
        self.columns = self._columns(known)
        units = TableUnits(layout, self.columns)
        unread.check_columns(layout, kind, known, self.columns)
        unread.check_styles(layout)
        self.rows = list(self._rows(units))
        for column in self.columns.keys() & {"inputs", "after"}:
            for line, message in unread.spills(layout, column, self.columns):
                self.report(line, message, column, doubt=True)
        self.report_layout()

    def report_layout(self) -> None:
        """Take over the problems and the doubts that the layout has collected."""
        for found, doubt in ((self.layout.problems, False), (self.layout.doubts, True)):
            for line, message in found:
                self.report(line, message, doubt=doubt)
            found.clear()

    def report(self, line: int, message: str, column: str | None = None, *, doubt: bool = False) -> None:
        """Keep a problem, or a doubt, which is only a warning."""
        if column is not None:
            index = self.columns.get(
                column, self.columns.get("rate", 0)
            )  # a rate per demand is a probability
            is_in_sheet = self.sheet.title and index < self.layout.width and not self.layout.is_rearranged
            place = (
                f"cell {column_letters(index)}{line} ({column})" if is_in_sheet else f"the column {column}"
            )
            message = f"In {place}: {message}"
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

    def _known_columns(self) -> set[str]:
        words, body, known = self.layout.words, self.layout.body, set(COLUMNS[self.kind])
        if "value" not in words or not {"parameter", "setting"}.intersection(words):
            known -= {"parameter", "setting", "value"}
        if "reliability" in words and not _reliability_is_data(words, body):
            known.discard("reliability")
        if "capacity" in known and "capacity" in words and (note := _capacity_note(words, body)):
            known.discard("capacity")
            message = f"The column capacity is not read, since {note[1]}. Correct that, or {AS_COMMENT}."
            self.report(note[0], message, doubt=True)
        return known

    def _columns(self, known: set[str]) -> dict[str, int]:
        columns: dict[str, int] = {}
        for index, word in enumerate(self.layout.words):
            if word in known and columns.setdefault(word, index) != index:
                title = self.layout.cells[index]
                self.report(
                    self.header_line, f"The column {title!r} repeats {word}. Keep one, or {AS_COMMENT}."
                )
        return columns

    def _is_empty(self, key: str, cell: Cell) -> bool:
        if key in NAMES or key == "value":
            return cell == "" or (key == "value" and cell in DASHES)
        # As new data, n/a would leave the old number in place.
        return cell in ("", *DASHES) if self.kind == "data" and key in FAILURE_COLUMNS else is_blank(cell)

    def _rows(self, units: TableUnits) -> Iterator[Row]:
        layout, width = self.layout, len(self.layout.cells)
        # Some programs end every row but the header with a delimiter.
        widest = max(width, min((len(cells) for _, cells in layout.body), default=0))
        styles = {} if layout.is_rearranged or not self.sheet.title else self.sheet.styles
        for line, cells in layout.body:
            named = {
                key: cell
                for key, index in self.columns.items()
                if index < len(cells) and (cell := cells[index]) != "" and not self._is_empty(key, cell)
            }
            for key in named if styles else ():
                if key in NUMERIC and (style := styles.get((line, self.columns[key]))) and style.raised:
                    named[key] = self._power_of_ten(line, key, style.raised)
            if self.sheet.delimiter == "," and (cut := self._cut_number(line, cells, width)):
                message = f"{cut} may be one number, cut in two by its comma. Put it in quotes, or use a decimal point."
                self.report(line, message)
            elif self.sheet.delimiter and (
                len(cells) > widest or any(cells[layout.width : layout.added_from])
            ):
                self.report(
                    line,
                    f"The row has {len(cells)} cells, but the header has {layout.width}. Put quotes around any cell "
                    f"that holds {self.sheet.delimiter!r}, or name the last column.",
                )
            if line in self.faulty:
                named = {key: cell for key, cell in named.items() if key == "name"}
            if named:
                yield Row(line, named, units.of_row(line, cells, named))

    def _power_of_ten(self, line: int, column: str, text: str) -> str:
        """Return a number with a superscript as ``5e-4``. Any other superscript may be a footnote."""
        found = re.fullmatch(r"(?:([\d.,]+)\s*[x×*·]\s*)?10\^([-−–+]?\d+)(\s.*)?", text)
        if not found:
            self.report(line, f"{text!r} has a superscript. Type it as a number such as 5e-4.", column)
            return text
        return f"{found[1] or 1}e{re.sub('[−–]', '-', found[2])}{found[3] or ''}"

    def _cut_number(self, line: int, cells: list[Any], width: int) -> str | None:
        """Find a decimal comma without quotes, which may leave a row that is valid and wrong."""
        for key, index in self.columns.items():
            if key not in NUMERIC or index + 1 >= len(cells) or not str(cells[index]).isdigit():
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
            if is_read and len(rest) == 3 and rest.isdigit() and key == "mttf" and int(whole) < int(rest):
                message = f"{whole},{rest} is read as two numbers. If it is one, remove its comma."
                self.report(line, message, key, doubt=True)
        return None
