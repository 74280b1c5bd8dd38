"""Reading a fault tree or a block diagram from a table: first every name, then every row, then the whole."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Sequence
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.reading import early_suggestion, keyword, kind_title, model_problems
from ftgraph.io.tables.cells import house_state
from ftgraph.io.tables.chains import read_chain
from ftgraph.io.tables.data import apply
from ftgraph.io.tables.header import COMPONENT_COLUMNS, EXTENSION, NEEDED, is_total
from ftgraph.io.tables.rows import Row
from ftgraph.io.tables.table import InputTable
from ftgraph.io.text import Path
from ftgraph.models import SINK, SOURCE, BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import collector_paused
from ftgraph.models.block_diagram import is_group
from ftgraph.models.components import NO_DATA, has_data, is_component, new_definition
from ftgraph.models.gates import DIAGRAM_KINDS, KINDS, builder_keywords
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.keywords import ALTERNATIVES, FAILURE_KEYS
from ftgraph.models.synonyms import gate_hint

_TYPES = {kind.replace("_", ""): kind for kind in (*KINDS, "event", "house")} | {"basic": "event"}
_EVENT_COLUMNS = {"event": COMPONENT_COLUMNS, "house": ("probability",)}
_FAILURE_COLUMNS = {*FAILURE_KEYS, *(key for key, stored in ALTERNATIVES.items() if stored in FAILURE_KEYS)}
_DEFAULTS: dict[str, dict[str, Any]] = {"dependency": {"probability": 1}, "common_cause": {"split": "rate"}}


def load(paths: Sequence[Path], top: Hashable, kind: str | None = None) -> Model:
    """Return the model of a table. If that holds only the structure, its components have no data."""
    with collector_paused():
        table = InputTable(paths[0], [kind] if kind in NEEDED else NEEDED)
        model, lines, is_bare, implied = _read(table)
        model.graph.update(table.graph)
        if not table.rows and not table.found:
            table.report(table.header_line, "The table has no rows below its header. Add them.")
        whole, faulty = not table.found, set(table.faulty)
        for problem in model_problems(model, top, whole):
            line = lines.get(problem.node)
            # What a bad row leaves missing shows up again here, and needs no second message.
            if whole or (line and line not in faulty and "cannot be reached" not in str(problem)):
                table.report(line or table.header_line, str(problem))
        takes_data = is_bare and len(table.data_sheets) == 1
        for title in () if takes_data else table.data_sheets:
            message = f"The sheet {title!r} is not read. Apply its data with apply_data, or hide it."
            table.doubts.append(FormatError(message, table.path))
        table.finish()
    for name in implied:
        # It may be a misspelling, so it stays undefined until data names it.
        del model.nodes[name]["declared"]
    return apply(model, table.path) if takes_data else model


def _read(table: InputTable) -> tuple[Model, dict[Any, int], bool, list[Any]]:
    """Return the model, the line of each node, whether it is a bare structure, and the events that have no row."""
    match table.kind:
        case FaultTree.kind | BlockDiagram.kind:
            is_bare = not any(map(_gives_law, table.rows))
            reader = _Reader(table, is_bare)
            return *reader.read(), is_bare, reader.implied
        case MarkovChain.kind:
            return *read_chain(table), False, []
        case _:
            raise FormatError(
                f"A {kind_title(table.kind)} cannot be read from a table. Use .json.", table.path
            )


def _gives_law(row: Row) -> bool:
    """Whether a row says how a component fails. A dependency and a house event have a probability too."""
    laws = row.cells.keys() & _FAILURE_COLUMNS
    is_other = "inputs" in row.cells or keyword(row.cells.get("type")).startswith("house")
    return bool(laws - {"probability"} if is_other else laws)


class _Reader:
    def __init__(self, table: InputTable, is_bare: bool) -> None:
        self.table = table
        self.is_bare = is_bare
        self.names: dict[Any, Any] = {}
        """The true name of each row's node, which an extension may give."""
        self.implied: list[Any] = []
        self.lines: dict[Any, int] = {}
        self.edges: list[tuple[Any, Any, dict[str, Any]]] = []

    def read(self) -> tuple[Model, dict[Any, int]]:
        table, is_tree = self.table, self.table.kind == "fault-tree"
        self.model: Any = FaultTree() if is_tree else BlockDiagram()
        self.nodes = attributes_of(self.model)
        rows = [named for row in table.rows if (named := self.declare(row))]
        # Once one event has a row, all need one, so that a misspelt input is caught here.
        self.implies_events = (
            is_tree
            and self.is_bare
            and all("inputs" in row.cells or "probability" in row.cells for _, row, _ in rows)
        )
        if not is_tree:
            self.has_sink_row = SINK in self.names
            for end, mark in ((SOURCE, "source"), (SINK, "sink")):
                self.model.add_node(self.names.setdefault(end, end), terminal=mark)
        self.model.add_nodes_from((name, {}) for name, _, _ in rows)
        for name, row, attributes in rows:
            with table.at(row.line):
                (self.tree_row if is_tree else self.diagram_row)(
                    name, row, attributes.get("declared") is True
                )
            self.nodes[name].update(attributes)
        if not is_tree:
            self.connect()
        elif len(tops := [name for name in self.nodes if self.nodes[name].get("top") is True]) > 1:
            table.report(self.lines[tops[1]], f"{tops[0]!r} is marked as the top already. Keep one.")
            del self.nodes[tops[1]]["top"]
        return self.model, self.lines

    def declare(self, row: Row) -> tuple[Any, Row, dict[Any, Any]] | None:
        with self.table.at(row.line):
            written, extension = self.table.take(row, "name"), self.table.take(row, EXTENSION) or {}
            if written is None:
                raise ModelError("The row has no name. Give it one, or remove the row.")
            name = extension.get("name", written)
            if first := self.lines.get(self.names.get(written, name)):
                raise ModelError(f"{written!r} is defined on line {first} already. Rename one.")
            self.names[written], self.lines[name] = name, row.line
            return name, row, extension.get("attributes", {})
        return None

    def listed(self, row: Row, column: str) -> list[Any]:
        """Return the nodes that a cell names."""
        table, cell = self.table, row.cells.get(column)
        items = table.take(row, column) or []
        for item in items:
            if item not in self.names and self.implies_events:
                self.model.add_event(item)
                self.implied.append(item)
                self.names[item], self.lines[item] = item, row.line
            elif item not in self.names:
                hint = early_suggestion(item, self.names, len(table.found))
                if cell in self.names and cell != item:
                    hint = " Put double quotes round a name that holds a comma, a semicolon or '|'."
                table.report(row.line, f"{item!r} is not defined. Give it a row of its own.{hint}", column)
        return [self.names[item] for item in items if item in self.names]

    def switch(self, row: Row) -> Any:
        switches = self.listed(row, "switch")
        if len(switches) > 1:
            raise ModelError("A spare gate has one switch. Join several with a gate.")
        return switches[0] if switches else None

    def kind(self, row: Row, written: str, choices: Collection[str], name: Hashable) -> str:
        word = keyword(written).replace("_", "")
        kind = _TYPES.get(word) or _TYPES.get(word.removesuffix("gate").removesuffix("event"))
        if kind not in choices:
            hint = gate_hint(keyword(written), choices) or f" Choose from {', '.join(choices)}."
            if re.match(r"\d+(oo|of|outof)\d", word) or word.startswith("vot"):
                hint = " A vote has k: how many inputs of 'atleast' fail, or how many of a junction work."
            # Reported here, since a problem in the row's list would hide one that is only raised.
            self.table.report(row.line, message := f"{name!r} has the unknown type {written!r}.{hint}")
            raise ModelError(message)
        return str(kind)

    def check_data(self, name: Hashable, declared: bool) -> None:
        """Among components with data, one that has none is taken for a slip unless its row says otherwise."""
        attributes = self.nodes[name]
        if not (self.is_bare or declared or has_data(attributes) or attributes.get("undeveloped")):
            raise ModelError(f"Component {name!r} {NO_DATA}.", name)

    def tree_row(self, name: Hashable, row: Row, declared: bool) -> None:
        table, tree = self.table, self.model
        has_inputs = "inputs" in row.cells
        inputs, written, is_top = self.listed(row, "inputs"), table.take(row, "type"), table.take(row, "top")
        if written is None and (has_inputs or (row.cells.keys() <= {"label"} and not self.is_bare)):
            raise ModelError(f"{name!r} has no type. Give it a kind of gate, or 'event'.")
        kind = self.kind(row, written or "event", ("event", "house", *KINDS), name)
        if kind not in KINDS and has_inputs:
            raise ModelError(f"Event {name!r} has inputs. Give it a kind of gate as its type.")
        switch = self.switch(row) if kind == "spare" else None
        given = table.take_all(
            row, builder_keywords(kind) if kind in KINDS else (*_EVENT_COLUMNS[kind], "label")
        )
        table.refuse_rest(row, f"The {kind}{' gate' * (kind in KINDS)} {name!r}")
        if kind == "event":
            tree.add_event(name, **given)
            self.check_data(name, declared)
        elif kind == "house":
            tree.add_house_event(name, house_state(name, given.get("probability")), label=given.get("label"))
        else:
            tree._add_with_inputs(name, kind, inputs, _DEFAULTS.get(kind, {}) | given, switch)
            if len(set(inputs)) < len(inputs):
                table.report(row.line, f"Gate {name!r} repeats an input. It counts once.", doubt=True)
        if is_top:
            self.nodes[name]["top"] = True

    def diagram_row(self, name: Hashable, row: Row, declared: bool) -> None:
        table, attributes = self.table, self.nodes[name]
        is_source = name == self.names[SOURCE]
        if "after" not in row.cells and is_total(name):
            # As a block it would bypass all the others.
            raise ModelError(
                f"{name!r} looks like a sum or a comment. Remove the row, or write {SOURCE} as its 'after'."
            )
        before = self.listed(row, "after") if "after" in row.cells or is_source else [self.names[SOURCE]]
        written = table.take(row, "gate")
        self.edges += [
            (other, name, {"order": order} if written else {}) for order, other in enumerate(before)
        ]
        kind = self.kind(row, written, DIAGRAM_KINDS, name) if written else None
        if kind == "spare" and (switch := self.switch(row)) is not None:
            before.append(switch)
            self.edges.append((switch, name, {"switch": True}))
        if len({*before, name}) <= len(before):
            raise ModelError(f"{name!r} comes after itself, or after one block twice. Correct the list.")
        attributes.update(
            table.take_all(row, builder_keywords(kind) if kind else ["k"]), **{"gate": kind} if kind else {}
        )
        if kind == "common_cause":
            attributes.setdefault("split", "rate")
        if (shown := table.take(row, "same_as")) is not None:
            attributes["component"] = self.names.get(shown, shown)
        given = table.take_all(row, COMPONENT_COLUMNS)
        table.refuse_rest(row, f"The {kind or 'block'} {name!r}")
        if (
            given.keys() - {"label", "capacity"}
            or not attributes
            or declared
            or (self.is_bare and shown == name)
        ):
            attributes.update(new_definition(name, given), serial=self.model._next_serial())
            self.check_data(name, declared)
        else:
            attributes.update(given)

    def connect(self) -> None:
        diagram, sink = self.model, self.names[SINK]
        diagram.add_edges_from(self.edges)
        serials: dict[Any, int] = {}
        for name in self.lines:
            if is_component(attributes := self.nodes[name]) and "serial" in attributes:
                # A component that has several rows counts from its first.
                attributes["serial"] = serials.setdefault(
                    attributes.get("component", name), attributes["serial"]
                )
            leads_on = any(not is_group(self.nodes[other]) for other in diagram.succ[name])
            if not (self.has_sink_row or leads_on or is_group(attributes)):
                diagram.add_edge(name, sink)
            shown = self.nodes[name].get("component")
            if shown in diagram and is_component(self.nodes[shown]):
                self.nodes[shown].setdefault("component", shown)
