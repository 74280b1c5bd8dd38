"""Finding the tables in a file, and choosing among them."""

from __future__ import annotations

from collections.abc import Sequence

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.reading import kind_title
from ftgraph.io.tables import delimited, header, links, outlines, xlsx_reader
from ftgraph.io.tables.grid import Line, Sheet
from ftgraph.io.tables.header import (
    COMPONENT_COLUMNS,
    FAILURE_COLUMNS,
    NEEDED,
    SEARCHED_ROWS,
    kind_of,
    titles_of,
)
from ftgraph.io.tables.layout import Layout, text_at
from ftgraph.io.text import Path, suffix_of


class Contents:
    """The tables of a file, in the standard layout, and the sheets that hold none."""

    def __init__(self, path: Path, kind: str | None = None) -> None:
        self.path = path
        sheets = xlsx_reader.load(path) if suffix_of(path) == ".xlsx" else [delimited.load(path)]
        self.sheets = [sheet for sheet in sheets if sheet.rows]
        self.tables: list[Layout] = []
        self.notes: list[Sheet] = []
        for sheet in self.sheets:
            found = _tables_of(sheet, kind, path)
            self.tables += found
            self.notes += [sheet] * (not found)

    def one_of(self, tables: Sequence[Layout], wants_data: bool) -> Layout:
        """Return the only one of some tables. One in the standard layout comes before others."""
        tables = [table for table in tables if table.is_standard] or tables
        if len(tables) > 1:
            titles = ", ".join(repr(table.sheet.title) for table in tables)
            raise FormatError(f"The sheets {titles} each hold a table. Hide all but one.", self.path)
        if not tables:
            raise self._no_header(wants_data)
        return tables[0]

    def _no_header(self, wants_data: bool) -> FormatError:
        rows = [row for sheet in self.sheets for row in sheet.rows[:SEARCHED_ROWS]]
        if not rows:
            return FormatError("The table is empty.", self.path, 1)
        line, cells = max(rows, key=lambda row: len(header.known_columns(row[1])))
        if wants_data:
            keys = ["name", *COMPONENT_COLUMNS, "parameter", "value"]
            needs = "name with rate, probability or another keyword of a component; or parameter and value"
        else:
            keys = [key for needed in NEEDED.values() for key in needed]
            needs = "; ".join(f"{', '.join(keys)} for a {kind_title(kind)}" for kind, keys in NEEDED.items())
        slips = [(cell, header.intended(header.column_of(cell), keys)) for cell in cells[:100]]
        hint = "".join(f" Did you mean {key!r} for {cell!r}?" for cell, key in slips if key)
        if not hint and any(table.kind == "data" for table in self.tables):
            hint = " Apply a table of component data to a model with apply_data."
        if not wants_data:
            hint += (
                " A tree whose gates are named in English may also have a column parent or level. A matrix of rates "
                "needs the same states in its first row and its first column."
            )
        return FormatError(f"No row is a header with the columns needed: {needs}.{hint}", self.path, line)


def _tables_of(sheet: Sheet, kind: str | None, path: Path) -> list[Layout]:
    """Return a sheet's table, and the table of data that may follow a model's."""
    layout = _first_table(sheet, path)
    if layout is None:
        return []
    more = []
    if layout.kind in ("fault-tree", "block-diagram"):
        outlines.join_rows(layout, "inputs" if layout.kind == "fault-tree" else "after")
    elif layout.kind == "markov-chain" and not layout.is_rearranged:
        links.settle_links(layout, kind)
    if layout.following:
        more = _tables_of(sheet._replace(rows=layout.following), None, path)
    return [layout, *more]


def _first_table(sheet: Sheet, path: Path) -> Layout | None:
    """Look for a model in the standard layout, then in any other, and last for data."""
    candidates = [
        (row, known) for row, (_, cells) in enumerate(sheet.rows[:SEARCHED_ROWS])
        if len(known := header.known_columns(cells)) > 1
    ]  # fmt: skip
    data: list[tuple[bool, int, int]] = []
    for loosely in (False, True):
        for row, known in candidates:
            line, cells = sheet.rows[row]
            limits.check_limit(len(cells), limits.MAX_COLUMNS, "columns", path, line)
            kind = kind_of({title.word for title in titles_of(cells, loosely)})
            if kind in NEEDED and not loosely:
                return _layout(sheet, row, loosely, kind)
            if loosely and _as_model(layout := _layout(sheet, row, loosely, kind)):
                return layout
            data += [(loosely, -len(known), row)] * (kind == "data")
    if data:
        loosely, _, row = min(data)
        return _layout(sheet, row, loosely, "data")
    return links.find_matrix(sheet)


def _as_model(layout: Layout) -> bool:
    """Rewrite a table in the standard layout of a model, and return whether it is one."""
    if layout.kind in ("markov-chain", "block-diagram"):
        return True
    if outlines.settle_type_column(layout) and outlines.as_fault_tree(layout):
        layout.kind = "fault-tree"
    elif layout.places("name") and (following := layout.place("next")) is not None:
        outlines.invert(layout, following, "after")
        layout.kind = "block-diagram"
    else:
        return False
    return True


def _layout(sheet: Sheet, row: int, loosely: bool, kind: str) -> Layout:
    line, written = sheet.rows[row]
    cells = [
        style.raised if (style := sheet.styles.get((line, i))) and style.raised else cell
        for i, cell in enumerate(written)
    ]
    # A rewrite edits the rows, and may yet be given up.
    body = [(at, [*own] if loosely else own) for at, own in sheet.rows[row + 1 :] if own != written]
    layout = Layout(sheet, line, cells, titles_of(cells, loosely), sheet.rows[:row], body, kind, not loosely)
    if kind != "markov-chain" and FAILURE_COLUMNS.isdisjoint(layout.words):
        _split_off_data(layout)
    _split_off_notes(layout)
    return layout


def _split_off_data(layout: Layout) -> None:
    """End a table of structure where the header of a table of data begins."""
    for place, (_, cells) in enumerate(layout.body):
        if len(cells) > 1 and header.title_of(cells[0]).word == "name":
            known = header.known_columns(cells)
            if known & FAILURE_COLUMNS and "inputs" not in known:
                start = place - bool(place and _is_one_cell(layout.body[place - 1]))
                layout.body, layout.following = layout.body[:start], layout.body[start:]
                return


def _is_one_cell(row: Line) -> bool:
    return sum(cell != "" for cell in row[1]) == 1


def _split_off_notes(layout: Layout) -> None:
    """Move the remarks out of the rows: those that start with #, and footnotes in the last rows."""
    body = layout.body
    while (
        body
        and _is_one_cell(body[-1])
        and text_at(body[-1][1], 0).lower().startswith(("note:", "notes:", "*"))
    ):
        layout.around.append(body.pop())
    remarks = [row for row in body if str(row[1][0])[:1] == "#" and _is_one_cell(row)]
    layout.remarks += remarks
