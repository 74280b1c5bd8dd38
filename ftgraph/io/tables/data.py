"""Applying a table of component data to a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.reading import component_nodes, early_suggestion, model_problems, undefined_events, warn_all
from ftgraph.io.tables.cells import house_state
from ftgraph.io.tables.header import COMPONENT_COLUMNS, EXTENSION, VALUE_COLUMNS
from ftgraph.io.tables.layout import Layout
from ftgraph.io.tables.rows import Row
from ftgraph.io.tables.search import Contents
from ftgraph.io.tables.table import InputTable
from ftgraph.io.tables.unread import sheet_doubt
from ftgraph.io.text import Path
from ftgraph.models import MarkovChain, Model
from ftgraph.models.base import parameter_names
from ftgraph.models.components import check_component, has_data, is_component
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.keywords import ALTERNATIVES, FAILURE_KEYS, KEYWORDS, REPAIR_KEYS


def apply(model: Model, path: Path) -> Model:
    """Return a copy of a model with the data of a file."""
    contents = Contents(path)
    tables = [each for each in contents.tables if each.kind == "data"]
    models = [each for each in contents.tables if each.kind != "markov-chain"]
    if not has_one_set_of_data(tables):
        tables = [contents.one_of(tables or models, wants_data=True)]
    changed, lacks_units = apply_tables(model, path, tables)
    doubts = (sheet_doubt(sheet, lacks_units) for sheet in contents.notes)
    warn_all([FormatError(doubt, path) for doubt in doubts if doubt])
    return changed


def has_one_set_of_data(tables: Sequence[Layout]) -> bool:
    """Whether some tables of data complement each other: one each for the components, parameters and settings."""
    return bool(tables) and all(
        sum(word in each.words for each in tables) <= 1 for word in ("name", "parameter", "setting")
    )


def apply_tables(model: Model, path: Path, tables: Sequence[Layout]) -> tuple[Model, bool]:
    """Return a copy of a model with the data of some tables, and whether any time or rate in them lacks a unit."""
    declared = {name for each in tables for name in each.texts(each.place("parameter")) if name}
    lacks_units = False
    for layout in sorted(tables, key=lambda each: "name" not in each.words):
        table = InputTable(path, layout, "data", parameter_names(model) | declared)
        model = _apply_table(model, table)
        lacks_units |= table.lacks_units
    return model, lacks_units


def _apply_table(model: Model, table: InputTable) -> Model:
    changed = model.copy()
    nodes = component_nodes(changed)
    # A component may be shown by several blocks, and is found by its own name or by any of theirs.
    blocks: dict[Any, list[Any]] = {}
    components: dict[str, set[Any]] = {}
    for name, attributes in nodes.items():
        component = attributes.get("component", name)
        blocks.setdefault(component, []).append(name)
        for alias in (name, component):
            components.setdefault(str(alias), set()).add(component)
    lines: dict[Any, int] = {}
    for row in table.rows:
        with table.at(row.line):
            written = table.take(row, "name")
            given = _given(table, row)
            component = _component(written, components, model, len(table.found))
            if lines.setdefault(component, row.line) != row.line:
                raise ModelError(f"{written!r} has data on line {lines[component]} already. Keep one row.")
            defining = [name for name in blocks[component] if is_component(nodes[name])]
            for name in defining or blocks[component]:
                _update(changed, name, given)
    if not table.rows and not table.graph and not table.found:
        table.report(table.header_line, "The table has no rows below its header. Add them.")

    values = table.graph.pop("parameters", {})
    changed.graph.update(table.graph)
    if values:
        # An empty cell changes nothing, here as everywhere.
        given = {name: value for name, value in values.items() if value is not None}
        changed.graph["parameters"] = {**(changed.graph.get("parameters") or {}), **given}
    if not table.found:
        old, waiting = set(map(str, model_problems(model, None, True))), set(undefined_events(changed))
        for problem in model_problems(changed, None, False):
            if str(problem) not in old and problem.node not in waiting:
                table.report(lines.get(problem.node, table.header_line), str(problem))
    if values and not table.found:
        _check_parameters(table, model, changed)
    table.finish()
    return changed


def _check_parameters(table: InputTable, model: Model, changed: Model) -> None:
    """Refuse a parameter that the model does not declare and nothing uses: most likely it is misspelt."""
    probe = changed.copy()
    probe.graph["parameters"] = {"t": list(changed.graph["parameters"].values())}
    known = parameter_names(model) | parameter_names(probe)
    for name, line in table.parameter_lines.items():
        if name not in known:
            hint = early_suggestion(name, known, len(table.found)) or " Remove the row."
            table.report(line, f"The model has no parameter {name!r}.{hint}")


def _given(table: InputTable, row: Row) -> dict[str, Any]:
    removed = [key for key in VALUE_COLUMNS if str(row.cells.get(key)).lower() == "none" and key in row.cells]
    for key in (*removed, EXTENSION):
        row.cells.pop(key, None)
    given = table.take_all(row, COMPONENT_COLUMNS)
    table.refuse_rest(row, "A component")
    return dict.fromkeys(ALTERNATIVES.get(key, key) for key in removed) | given


def _component(written: str | None, components: dict[str, set[Any]], model: Model, found: int) -> Any:
    if written is None:
        raise ModelError("The row has no name. Give it one, or remove the row.")
    if isinstance(model, MarkovChain):
        raise ModelError("A Markov chain has no components to change. Use the columns parameter and value.")
    if written not in components:
        hint = early_suggestion(written, components, found) or " Correct the name, or remove the row."
        raise ModelError(f"The model has no component {written!r}.{hint}")
    if len(components[written]) > 1:
        raise ModelError(f"Several components are written as {written!r}. Rename one in the model.")
    return next(iter(components[written]))


def _update(model: Model, name: Any, given: dict[str, Any]) -> None:
    attributes = attributes_of(model)[name]
    changes = given.keys() - {"label"}
    if "house" in attributes and changes == {"probability"}:
        attributes["house"] = house_state(name, given["probability"])
    elif changes and not is_component(attributes) and attributes.keys() & {"gate", "house", "k", "terminal"}:
        raise ModelError(
            f"{name!r} is not a component, so it takes no {min(changes)}. Remove that from the row."
        )
    elif changes:
        if not is_component(attributes) and "serial" not in attributes:
            attributes["serial"] = model._next_serial()
        for keys in (FAILURE_KEYS, REPAIR_KEYS):
            if any(given.get(key) is not None for key in keys):
                attributes.update(dict.fromkeys(keys))
        attributes.update(given)
        for key in KEYWORDS:
            if attributes.get(key) is None:
                attributes.pop(key, None)
        attributes["declared"] = True
        if has_data(attributes):
            del attributes["declared"]
        check_component(name, attributes)
    if "label" in given:
        attributes["label"] = given["label"]
