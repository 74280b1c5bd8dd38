"""Reading a fault tree or a block diagram from a table: first every name, then every row, then the whole."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.io.reading import early_suggestion, keyword
from ftgraph.io.tables.cells import house_state
from ftgraph.io.tables.header import COMPONENT_COLUMNS, EXTENSION, is_total
from ftgraph.io.tables.outlines import VOTE
from ftgraph.io.tables.rows import Row
from ftgraph.io.tables.table import InputTable
from ftgraph.models import SINK, SOURCE, BlockDiagram, FaultTree, Model
from ftgraph.models.block_diagram import is_group
from ftgraph.models.components import NO_DATA, has_data, is_component, new_definition
from ftgraph.models.gates import DIAGRAM_KINDS, KINDS, builder_keywords
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.synonyms import gate_hint

_TYPES = {kind.replace("_", ""): kind for kind in (*KINDS, "event", "house")} | dict.fromkeys(
    ["basic", "be", "primary", "undeveloped"], "event"
)
_EVENT_COLUMNS = {"event": COMPONENT_COLUMNS, "house": ("probability",)}
_DEFAULTS: dict[str, dict[str, Any]] = {"dependency": {"probability": 1}, "common_cause": {"split": "rate"}}


def _read_vote(row: Row, inputs: int, counts_failures: bool) -> None:
    """Replace a vote such as ``2oo3`` in the column k by its number."""
    if not (vote := VOTE.fullmatch(str(row.cells.get("k")))):
        return
    k, n = map(int, vote.groups())
    if n != inputs:
        raise ModelError(f"The vote {vote[0]!r} is over {n} inputs, but the row lists {inputs}. Correct one.")
    if counts_failures and k != n - k + 1:
        raise ModelError(
            f"Does {vote[0]!r} count the inputs that must work, or those whose failure fails the gate? Give the type "
            f"atleast, with k = {n - k + 1} for the former or k = {k} for the latter."
        )
    row.cells["k"] = float(k)


class StructureReader:
    """``data_names`` are the components that the file's other tables have data for."""

    def __init__(self, table: InputTable, is_bare: bool, data_names: Collection[str]) -> None:
        self.table, self.data_names = table, data_names
        self.is_bare = is_bare
        self.names: dict[Any, Any] = {}
        """The true name of each row's node, which an extension may give."""
        self.implied: list[Any] = []
        self.unplaced: list[Any] = []
        """The blocks whose row does not say what they come after."""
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
            self.check_bypasses()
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
                raise ModelError(f"{written!r} is already defined on line {first}. Rename one.")
            self.names[written], self.lines[name] = name, row.line
            return name, row, extension.get("attributes", {})
        return None

    def listed(self, row: Row, column: str) -> list[Any]:
        """Return the nodes that a cell names."""
        table, cell = self.table, row.cells.get(column)
        items = table.take(row, column) or []
        if (
            len(items) == 1
            and items[0] not in self.names
            and items[0] not in self.data_names
            and (words := items[0].split())
        ):
            items = words if all(each in self.names or each in self.data_names for each in words) else items
        for item in items:
            if item not in self.names and self.implies_events:
                self.model.add_event(item)
                self.implied.append(item)
                self.names[item], self.lines[item] = item, row.line
            elif item not in self.names:
                hint = early_suggestion(item, self.names, len(table.found))
                if cell in self.names and cell != item:
                    hint = " Put double quotes around a name that holds a comma, a semicolon or '|'."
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
        if written and VOTE.fullmatch(written) and "k" not in row.cells:
            written, row.cells["k"] = "atleast", written
        kind = self.kind(row, written or "event", ("event", "house", *KINDS), name)
        _read_vote(row, len(inputs), counts_failures=kind == "atleast")
        if keyword(written).startswith("undeveloped"):
            row.cells.setdefault("undeveloped", "true")
        if kind == "house" and (state := str(row.cells.get("probability")).lower()) in ("true", "false"):
            row.cells["probability"] = float(state == "true")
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
        self.unplaced += [name] * ("after" not in row.cells and not is_source)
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
        _read_vote(row, len(before), counts_failures=False)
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

    def check_bypasses(self) -> None:
        """Question a block that connects to no other, since it alone then keeps the system up."""
        for name in () if self.table.found else self.unplaced:
            is_alone = set(self.model.succ[name]) == {self.names[SINK]} and not self.has_sink_row
            if is_alone and (len(self.unplaced) < len(self.lines) or "total" in str(name).lower()):
                message = (
                    f"{name!r} comes after no block, and no block after it, so it bypasses all the others. If "
                    f"it is a sum or a note, remove the row. Otherwise write {SOURCE} as its 'after'."
                )
                self.table.report(self.lines[name], message, doubt=True)
