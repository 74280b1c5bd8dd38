"""Taking the values out of a table's rows, and its parameters and settings."""

from __future__ import annotations

import collections
import re
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.io.extensions import read_extension
from ftgraph.io.numerals import decimal_marks, group_marks
from ftgraph.io.reading import early_suggestion, keyword, raise_all, warn_all
from ftgraph.io.stated_units import note_unit
from ftgraph.io.tables import unread
from ftgraph.io.tables.cells import NUMERIC, QUANTITIES, Values, split_unit
from ftgraph.io.tables.grid import Cell, names_of, text_of
from ftgraph.io.tables.header import EXTENSION, FAILURE_COLUMNS, column_hint
from ftgraph.io.tables.layout import Layout
from ftgraph.io.tables.rows import NAMES, Row, TableRows
from ftgraph.io.tables.units import DIMENSIONS, size_of
from ftgraph.io.text import Path
from ftgraph.models.alternatives import agree, stored_value
from ftgraph.models.base import SETTINGS, Model
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import TIME, names_in
from ftgraph.models.keywords import ALTERNATIVES, Dimension, keywords_of

TABLE_SETTINGS = tuple(setting for setting in SETTINGS if setting != "parameters")
_TEXT = (*NAMES, "setting", "type", "gate", "system")
_LISTS = ("inputs", "after", "switch")
_OFTEN_SMALL = keywords_of(Dimension.RATE, Dimension.PROBABILITY)
_ROUNDED = re.compile(r"0[.,]00+|0([.,]0+)?\s?%")


class InputTable(TableRows):
    """The rows of a table, and its graph attributes. ``parameters`` are those that are declared elsewhere."""

    def __init__(self, path: Path, layout: Layout, kind: str, parameters: Collection[str] = ()) -> None:
        super().__init__(path, layout, kind)
        texts = {
            cell
            for row in self.rows
            for key, cell in row.cells.items()
            if key in NUMERIC and isinstance(cell, str) and keyword(row.cells.get("setting")) != "name"
        }
        numeric = [split_unit(text)[0] for text in texts]
        self._units: dict[str, dict[str, int]] = collections.defaultdict(dict)
        """For each column of times or rates, the first line that has each unit, or has none."""
        self.values = Values(
            decimal_marks(numeric) or "." * (self.sheet.delimiter == ","), group_marks(numeric)
        )
        self.graph: dict[str, Any] = {}
        self.parameter_lines: dict[str, int] = {}
        self._expressions: dict[str, tuple[int, str]] = {}
        self._numbers = False
        self._declared = parameters
        for row in self.rows:
            self._take_setting(row)
        self.rows = [row for row in self.rows if row.cells]

    def take(self, row: Row, column: str, meaning: str | None = None) -> Any:
        """Return a cell's value, or None if it is empty or has a problem."""
        cell = row.cells.pop(column, None)
        if cell is None:
            return None
        meaning = meaning or column
        try:
            if meaning in _TEXT:
                return text_of(cell)
            if meaning in _LISTS:
                return names_of(cell)
            value = (
                read_extension(text_of(cell))
                if meaning == EXTENSION
                else self._value(row, column, meaning, cell)
            )
        except ModelError as error:
            return self.report(row.line, str(error)[0].upper() + str(error)[1:], column)
        if meaning in QUANTITIES:
            if isinstance(value, str):
                self._expressions.setdefault(value, (row.line, column))
            elif value:
                self._numbers = True
            elif meaning in _OFTEN_SMALL and _ROUNDED.fullmatch(str(cell)):
                message = f"{cell} may be a small number that the cell's format has rounded. If it is zero, write 0."
                self.report(row.line, message, column, doubt=True)
        return value.copy() if isinstance(value, list | dict) else value

    def _value(self, row: Row, column: str, meaning: str, cell: Cell) -> Any:
        """Return a cell's value, in hours if it has a unit."""
        unit, is_timed = (
            row.units.get(column, ""),
            DIMENSIONS.get(meaning) in (Dimension.RATE, Dimension.TIME),
        )
        if isinstance(cell, str) and (meaning in DIMENSIONS or meaning == "value"):
            cell, own = split_unit(cell)
            unit = own or ("" if cell.endswith("%") and unit == "%" else unit)
        value = self.values.read(meaning, cell)
        size = size_of(unit, meaning) if unit else 1
        if is_timed and not isinstance(value, str):
            self._units[meaning].setdefault(unit, row.line)
        if not unit:
            return value
        if unit == "%" and isinstance(cell, float) and cell < 1:
            raise ModelError(
                f"{cell:g} under % may be {cell:%} or {cell / 100:%}. Remove the % from the header."
            )
        if is_timed or meaning == "value":
            note_unit(unit)
        if size == 1:
            return value
        if isinstance(value, float):
            return float(Fraction(repr(value)) * size) if abs(value) < 1e290 else value * float(size)
        raise ModelError(
            f"The unit {unit!r} applies only to plain numbers. Give this value in hours, and no unit."
        )

    @property
    def lacks_units(self) -> bool:
        """Whether some time or rate has no unit."""
        return (
            any("" in lines for lines in self._units.values()) or bool(self._expressions) or not self._units
        )

    def _check_units(self) -> None:
        """A number without a unit is in hours, which is unlikely beside a failure rate per year."""
        for column, lines in self._units.items():
            others = [unit for unit in lines if unit and size_of(unit, column) != 1]
            calendar = [
                unit
                for key in FAILURE_COLUMNS & self._units.keys()
                for unit in self._units[key]
                if re.search(r"(?i)y|month|w(ee)?k|\b[ad]\b", unit)
            ]
            if "" in lines and (others or calendar):
                message = f"This value has no unit and counts in hours, but others are in {[*others, *calendar][0]!r}."
                self.report(
                    lines[""],
                    f"{message} Give its unit.",
                    column if column in self.columns else None,
                    doubt=True,
                )

    def take_all(self, row: Row, columns: Collection[str]) -> dict[str, Any]:
        """Return the values of some columns, with rates for mean times and probabilities for reliabilities."""
        given = {key: self.take(row, key) for key in list(row.cells) if key in columns}
        for key, target in ALTERNATIVES.items():
            if (written := given.pop(key, None)) is None:
                continue
            if target not in columns:
                target = "rate"  # a transition has one rate, be it of failure or of repair
            try:
                value = stored_value(key, written, "It")
            except ModelError as error:
                self.report(row.line, str(error), key)
                continue
            if (stated := given.setdefault(target, value)) is not None and not agree(stated, value):
                message = f"It means the {target} {value}, but the row also gives {stated}. Keep one."
                self.report(row.line, message, key)
        return {key: value for key, value in given.items() if value is not None}

    def refuse_rest(self, row: Row, owner: str) -> None:
        """Report the cells of a row that nothing has read."""
        # A part's model, or the bounds of its rate, are often noted beside it, and cannot change a result.
        for column in [key for key in row.cells if key not in ("model", "min", "max")]:
            self.report(row.line, f"{owner} takes no {column}. Empty the cell, or correct the row.", column)

    def finish(self) -> None:
        """Raise every problem, or else give the warnings."""
        self._check_units()
        unread.check_surroundings(self.layout, self.columns, self.lacks_units)
        self.report_layout()
        declared = {*self._declared, *self.parameter_lines, TIME}
        symbolic = any(names_in(text) - {text} for text in self._expressions)
        for text, (line, column) in self._expressions.items():
            # A lone word among numbers is more often a remark than a parameter.
            if text in names_in(text) - declared and self._numbers and not symbolic:
                hint = early_suggestion(text, declared, len(self.found))
                message = (
                    f"{text!r} is not a number. If it is a parameter, list it under parameter and value."
                )
                self.report(line, message + hint, column)
        raise_all(self.found and self.found + self.doubts)
        warn_all(self.doubts)

    def _take_setting(self, row: Row) -> None:
        if row.cells.keys() == {EXTENSION}:
            self.graph.update((self.take(row, EXTENSION) or {}).get("attributes", {}))
        elif (name := self.take(row, "parameter")) is not None:
            if (first := self.parameter_lines.setdefault(name, row.line)) != row.line:
                self.report(row.line, f"The parameter {name!r} is given on line {first} already. Keep one.")
            value = self.take(row, "value")
            self.graph.setdefault("parameters", {})[name] = None
            with self.at(row.line):
                Parameters({name: value}).check()
                self.graph["parameters"][name] = value
        elif (written := self.take(row, "setting")) is not None:
            name = keyword(written)
            if name not in TABLE_SETTINGS:
                hint = column_hint(name, TABLE_SETTINGS) or f" The settings are {', '.join(TABLE_SETTINGS)}."
                self.report(row.line, f"The setting {written!r} is unknown.{hint}")
                row.cells.pop("value", None)
            elif name in self.graph or "value" not in row.cells:
                self.report(row.line, f"The setting {name} must have one value. Give it once.")
                row.cells.pop("value", None)
            else:
                with self.at(row.line):
                    self.graph.update(Model(**{name: self.take(row, "value", name)}).graph)
        if len(row.cells) == 1 and ("label" in row.cells or str(*row.cells.values()).startswith("#")):
            row.cells.clear()  # a remark
