"""The units of a table's values, from its header, a row of units, columns of units, and the formats of its cells."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction

from ftgraph.errors import ModelError
from ftgraph.io.reading import keyword
from ftgraph.io.tables.cells import split_unit
from ftgraph.io.tables.grid import Cell
from ftgraph.io.tables.header import column_of, title_of
from ftgraph.io.tables.layout import Layout, cell_at, is_blank, text_at
from ftgraph.models.keywords import KEYWORDS, RATE_OF_MEAN, Dimension
from ftgraph.models.units import Unit, parse_unit

DIMENSIONS = {
    **{
        key: row.dimension
        for key, row in KEYWORDS.items()
        if row.dimension in (Dimension.RATE, Dimension.TIME, Dimension.PROBABILITY)
    },
    **dict.fromkeys([*RATE_OF_MEAN, "mission_time", "lifetime", "repair_time"], Dimension.TIME),
    "reliability": Dimension.PROBABILITY,
}
"""The columns whose values can have a unit, and what they measure."""
_SHARES = {"%": Fraction(1, 100), "‰": Fraction(1, 1000)}
_UNIT_TITLE = re.compile(r"(?:(.*)_)?(units?|uom|unité|einheit)(?:_(?:of_|for_)?(.*))?")


def unit_of(text: str) -> Unit | None:
    """Return the unit that a cell or a title gives, with or without brackets."""
    bare = re.sub(r"(?i)^in\s+", "", text[:100].strip("()[] "))
    return Unit(Dimension.PROBABILITY, _SHARES[bare]) if bare in _SHARES else parse_unit(bare)


def unit_in(text: str) -> str | None:
    """Return a unit other than hours that some prose gives for values, as in ``rates are per year``."""
    words = re.findall(r"[(\[]|[^\s()\[\],;:=]+", text[:1000].replace("/", " /").rstrip("."))
    for start in range(len(words)):
        for length in (4, 3, 2, 1):
            phrase = " ".join(words[start : start + length]).rstrip(".")
            if (unit := parse_unit(phrase)) is None or len(phrase) < 2 or start + length > len(words):
                continue
            is_announced = length == len(words) or (start and words[start - 1].lower() in ("(", "[", "in"))
            is_plain_word = phrase in ("fit", "fits", "Fit") or unit.dimension is Dimension.TIME
            if unit.size != 1 and (is_announced or not is_plain_word):
                return phrase
            break
    return "%" if text.strip("()[] ") == "%" else None


def size_of(unit: str, column: str) -> Fraction:
    """Return the factor that converts a column's numbers from a unit, or raise ModelError if that does not fit."""
    found = unit_of(unit)
    if found is None:
        raise ModelError(
            f"{unit!r} is not a known unit. Use one such as h, years, 1/h, per year, FIT, 1e-6/h or per demand."
        )
    if column != "value" and found.dimension is not DIMENSIONS.get(column):
        raise ModelError(
            f"{unit!r} is a unit of {found.dimension.name.lower()}, which does not fit {column}. Correct it."
        )
    return found.size


class TableUnits:
    """Finds the unit of each value. The rows and the columns that hold units are taken out of the layout."""

    def __init__(self, layout: Layout, columns: Mapping[str, int]) -> None:
        self.layout = layout
        self.columns = {key: index for key, index in columns.items() if key in DIMENSIONS or key == "value"}
        self.by_column = {
            key: unit for key, index in self.columns.items() if (unit := layout.titles[index].unit)
        }
        self._take_unit_row()
        for key, unit in list(self.by_column.items()):
            if not _is_per_demand(unit, key):
                try:
                    size_of(unit, key)
                except ModelError as error:
                    layout.problems.append(
                        (layout.line, f"In the column {layout.cells[self.columns[key]]!r}: {error}")
                    )
                    del self.by_column[key]
        self.unit_columns: dict[int, str | None] = {}
        """The place of each column of units, and the column that its title names."""
        for index in range(len(layout.titles)) if self.columns else ():
            if index not in columns.values() and not str(layout.cells[index]).startswith("#"):
                self._take_unit_column(index)

    def _take_unit_row(self) -> None:
        layout = self.layout
        if not layout.body:
            return
        line, cells = layout.body[0]
        units = {key: text for key, index in self.columns.items() if (text := text_at(cells, index))}
        others = (text_at(cells, index) for index in layout.places("name", "from", "to", "type", "parameter"))
        if (
            units
            and all(map(unit_of, units.values()))
            and all(keyword(text) in ("", "unit", "units") for text in others)
        ):
            del layout.body[0]
            for key, unit in units.items():
                if unit_of(self.by_column.setdefault(key, unit.strip("()[] "))) != unit_of(unit):
                    layout.problems.append(
                        (line, f"The unit {unit!r} contradicts that in the header. Keep one.")
                    )

    def _take_unit_column(self, index: int) -> None:
        texts = set(self.layout.texts(index)) - {""}
        # A single letter is more often the name of a train or of a unit of the plant.
        units = {text for text in texts if unit_of(text) and (len(text) > 1 or text in "h%")}
        named = _UNIT_TITLE.fullmatch(column_of(self.layout.cells[index]))
        stem = title_of(named[1] or named[3] or "").word if named else ""
        is_beside = index - 1 in self.columns.values()
        if (units and (named or (units == texts and is_beside))) or (
            named and texts and stem in self.columns
        ):
            self.unit_columns[index] = stem if stem in self.columns else None
            self.layout.rename(index, "")

    def of_row(self, line: int, cells: list[Cell], named: dict[str, Cell]) -> dict[str, str]:
        """Return the units of a row's values. A rate per demand becomes its probability."""
        units = {key: unit for key, unit in self.by_column.items() if key in named}
        styles, stated = {} if self.layout.is_rearranged else self.layout.sheet.styles, []
        for key, index in self.columns.items() if styles else ():
            if key in named and (style := styles.get((line, index))) and style.unit:
                stated.append((key, style.unit))
        for index, target in self.unit_columns.items():
            if text := text_at(cells, index):
                stated += [(key, text) for key in self._targets(line, index, text, target, cells)]
        for key, unit in stated:
            if unit_of(units.get(key, unit)) != unit_of(unit) and not _is_per_demand(unit, key):
                self.layout.doubts.append(
                    (line, f"The {key} is given in {units[key]!r} and in {unit!r}. The latter is used.")
                )
            units[key] = unit
        own = split_unit(cell)[1] if isinstance(cell := named.get("rate"), str) else ""
        if "probability" not in named and _is_per_demand(own or units.get("rate", ""), "rate"):
            named["probability"], units["probability"] = named.pop("rate"), own or units["rate"]
        return units

    def _targets(self, line: int, index: int, text: str, target: str | None, cells: list[Cell]) -> list[str]:
        """Return the column to which a cell of a column of units applies."""
        filled = [key for key, place in self.columns.items() if not is_blank(cell_at(cells, place))]
        if target or not filled:
            return [key for key in filled if key == target]
        unit = unit_of(text)
        fitting = [
            key for key in filled
            if unit and (DIMENSIONS.get(key, unit.dimension) is unit.dimension or _is_per_demand(text, key))
        ]  # fmt: skip
        fitting.sort(key=lambda key: (self.columns[key] > index, abs(self.columns[key] - index)))
        if not fitting:
            self.layout.doubts.append(
                (line, f"{text!r} is not the unit of any value in its row, so it is not used.")
            )
        elif len(fitting) > 1 and len(self.unit_columns) == 1 and unit and unit.size != 1:
            message = (
                f"The unit {text!r} is used for {fitting[0]}, not {fitting[1]}. Give each a column of units."
            )
            self.layout.doubts.append((line, message))
        return fitting[:1]


def _is_per_demand(unit: str, column: str) -> bool:
    return column == "rate" and "demand" in unit.lower() and unit_of(unit) is not None
