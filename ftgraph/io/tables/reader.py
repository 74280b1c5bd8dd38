"""Reading the model of a file, with the data that its other tables hold."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from typing import Any

from ftgraph.errors import FormatError
from ftgraph.io.reading import keyword, kind_title, model_problems, warn_all
from ftgraph.io.tables.chains import read_chain
from ftgraph.io.tables.data import apply_tables, has_one_set_of_data
from ftgraph.io.tables.header import FAILURE_COLUMNS, NEEDED
from ftgraph.io.tables.rows import Row
from ftgraph.io.tables.search import Contents
from ftgraph.io.tables.structure import StructureReader
from ftgraph.io.tables.table import InputTable
from ftgraph.io.tables.unread import sheet_doubt
from ftgraph.io.text import Path
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import collector_paused


def load(paths: Sequence[Path], top: Hashable, kind: str | None = None) -> Model:
    """Return the model of a table. If that holds only the structure, its components have no data."""
    with collector_paused():
        contents = Contents(paths[0], kind)
        models = [each for each in contents.tables if each.kind in NEEDED]
        layout = contents.one_of([each for each in models if each.kind == kind] or models, wants_data=False)
        table = InputTable(paths[0], layout, layout.kind)
        data = (each for each in contents.tables if each.kind == "data")
        model, lines, is_bare, implied = _read(
            table, {name for each in data for name in each.texts(each.place("name"))}
        )
        model.graph.update(table.graph)
        if not table.rows and not table.found:
            table.report(table.header_line, "The table has no rows below its header. Add them.")
        whole, faulty = not table.found, set(table.faulty)
        for problem in model_problems(model, top, whole):
            line = lines.get(problem.node)
            # What a bad row leaves missing shows up again here, and needs no second message.
            if whole or (line and line not in faulty and "cannot be reached" not in str(problem)):
                table.report(line or table.header_line, str(problem))
        table.finish()
    for name in implied:
        # It may be a misspelling, so it stays undefined until data names it.
        del model.nodes[name]["declared"]
    return _with_other_sheets(model, contents, table, is_bare)


def _with_other_sheets(model: Model, contents: Contents, table: InputTable, is_bare: bool) -> Model:
    """Apply a file's data to a bare structure, and account for the sheets that are not read."""
    data = [each for each in contents.tables if each.kind == "data"]
    if not has_one_set_of_data(data):
        data = [each for each in data if each.is_standard]
    used, lacks_units = [table.layout], table.lacks_units
    if is_bare and has_one_set_of_data(data):
        model, lacks_units = apply_tables(model, table.path, data)
        used += data
    doubts = [sheet_doubt(sheet, lacks_units) for sheet in contents.notes]
    for other in contents.tables:
        if not any(other is each for each in used):
            advice = "Apply its data with apply_data, or hide it" if other.kind == "data" else "Hide it"
            doubts.append(f"The sheet {other.sheet.title!r} is not read. {advice}.")
    warn_all([FormatError(doubt, table.path) for doubt in doubts if doubt])
    return model


def _read(table: InputTable, data_names: Collection[str]) -> tuple[Model, dict[Any, int], bool, list[Any]]:
    """Return the model, the line of each node, whether it is a bare structure, and the events that have no row."""
    match table.kind:
        case FaultTree.kind | BlockDiagram.kind:
            is_bare = not any(map(_gives_law, table.rows))
            reader = StructureReader(table, is_bare, data_names)
            return *reader.read(), is_bare, reader.implied
        case MarkovChain.kind:
            return *read_chain(table), False, []
        case _:
            raise FormatError(
                f"A {kind_title(table.kind)} cannot be read from a table. Use .json.", table.path
            )


def _gives_law(row: Row) -> bool:
    """Whether a row says how a component fails. A dependency and a house event have a probability too."""
    laws = row.cells.keys() & FAILURE_COLUMNS
    is_other = "inputs" in row.cells or keyword(row.cells.get("type")).startswith("house")
    return bool(laws - {"probability"} if is_other else laws)
