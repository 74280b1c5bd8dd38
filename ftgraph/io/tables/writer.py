"""Writing a model as a table: a row for each node or transition, then its parameters and settings."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.extensions import extension_text
from ftgraph.io.numerals import numeral
from ftgraph.io.reading import raise_all
from ftgraph.io.tables.cells import cell_of
from ftgraph.io.tables.chains import folded, is_bracketed_number, outline
from ftgraph.io.tables.columns import dump_rows
from ftgraph.io.tables.grid import DASHES, list_text
from ftgraph.io.tables.header import COLUMNS, EXTENSION, NEEDED, is_total
from ftgraph.io.tables.table import TABLE_SETTINGS
from ftgraph.io.text import Path, suffix_of
from ftgraph.models import SINK, SOURCE, BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import parameter_names, unsupported_kind
from ftgraph.models.block_diagram import free_name, terminals, without_groups
from ftgraph.models.capacities import capacity_problem
from ftgraph.models.components import has_data, is_component
from ftgraph.models.gates import builder_keywords, ordered_inputs
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.keywords import KEYWORDS, TEXT_KEYS
from ftgraph.models.order import in_order_of_definition, rank_number, serials_to_write
from ftgraph.models.rewards import reward_of

_UNFIT = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufeff]")
_TEXT = (*TEXT_KEYS, "name")
Cells = dict[str, Any]


def dump(model: Model, path: Path) -> bytes:
    """Return the file of a valid model, or raise a FormatError that names all that a table cannot hold."""
    match model:
        case FaultTree():
            writer = _Writer(model, {})
            rows = list(writer.tree())
        case BlockDiagram():
            source, sink = terminals(model)
            writer = _Writer(model, {source: SOURCE, sink: SINK})
            rows = list(writer.diagram(model, source, sink))
        case MarkovChain():
            writer = _Writer(model, {})
            rows = list(writer.chain())
        case _:
            raise unsupported_kind(model, "A table")
    rows += writer.settings()
    raise_all(
        [
            FormatError(f"A table cannot hold {what}. Remove it, or use .json.", path)
            for what in writer.refused
        ]
    )
    used = {key for row in rows for key, cell in row.items() if cell not in (None, "")}
    used |= {"value"} if "parameter" in used else set()
    columns = [key for key in COLUMNS[model.kind] if key in used or key in NEEDED[model.kind]]
    grid = [[None if row.get(key) == "" else row.get(key) for key in columns] for row in rows]
    if suffix_of(path) == ".tsv":
        # With no comma between the cells, 1.125 could be a thousand and more.
        grid = [
            [numeral(cell) if isinstance(cell, float) and cell >= 1 else cell for cell in row] for row in grid
        ]
    return dump_rows([columns, *grid], path)


def _fits(text: Any) -> bool:
    """Whether a value is text that a cell gives back unchanged."""
    return isinstance(text, str) and text == text.strip() != "" and not _UNFIT.search(text)


def _gate_columns(attributes: Mapping[str, Any]) -> list[str]:
    """Return the columns that a gate fills. A priority that is not a number is an attribute of the user's own."""
    has_priority = rank_number(attributes, "priority") is not None
    return [key for key in builder_keywords(attributes["gate"]) if key != "priority" or has_priority]


def _reward_column(attributes: Mapping[str, Any]) -> list[str]:
    """Return the column of a reward, unless the attribute is a note or its cell would be ambiguous."""
    reward = reward_of(attributes)
    return [] if reward is None or is_bracketed_number(cell_of("reward", reward)) else ["reward"]


class _Writer:
    def __init__(self, model: Model, ends: dict[Any, str]) -> None:
        self.model = model
        self.nodes = attributes_of(model)
        self.refused: list[str] = []
        self.is_bare = not isinstance(model, MarkovChain) and not any(
            map(has_data, (each for each in self.nodes.values() if "gate" not in each))
        )
        """Whether no component has data, so that a row without any needs no mark."""
        self.numbered = serials_to_write(model)
        """The nodes whose serials the order of the rows does not give."""
        self.names: dict[Any, str] = {
            name: name for name in model if _fits(name) and name not in ends.values()
        } | ends
        taken = set(self.names.values())
        for name in model:
            if name not in self.names:
                self.names[name] = str(free_name(_UNFIT.sub("_", str(name)).strip() or "_", taken))
                taken.add(self.names[name])

    def cells(
        self,
        attributes: Mapping[Any, Any],
        keys: Collection[str],
        owner: str,
        done: Collection[str] = (),
        **extension: Any,
    ) -> Cells:
        """Return the cells for some attributes, and an extension of the others that are not ``done``."""
        cells, rest = {}, {}
        for key, value in attributes.items():
            if key in done or (value is None and key in keys):
                continue
            try:
                if key in _TEXT and key in keys and _fits(value) and value not in DASHES:
                    cells[key] = value
                elif key in keys and key not in _TEXT:
                    cells[key] = cell_of(key, value)
                else:
                    extension_text({"": value})
                    rest[key] = value
            except ModelError as error:
                self.refused.append(f"the {key} of {owner}, which is {str(error).rstrip('.')}")
        try:
            if extension := extension | ({"attributes": rest} if rest else {}):
                cells[EXTENSION] = extension_text(extension)
        except ModelError as error:
            self.refused.append(f"a name in {owner}, which is {error}")
        return cells

    def node(self, name: Hashable, keys: Collection[str], *done: str) -> Cells:
        true_name = {} if self.names[name] == name else {"name": name}
        done = done if name in self.numbered else ("serial", *done)
        if self.is_bare and self.nodes[name].keys().isdisjoint(["component", "k", "terminal"]):
            done = ("declared", *done)
        if capacity_problem(self.nodes[name]):
            keys = [key for key in keys if key != "capacity"]
        return self.cells(self.nodes[name], (*keys, "label"), repr(name), done, **true_name)

    def in_order(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        return ((name, self.nodes[name]) for name in in_order_of_definition(self.model))

    def connections(self, name: Hashable, edges: Mapping[Any, Any], column: str) -> Cells:
        for other, edge in edges.items():
            for key in edge.keys() - {"order", "switch"}:
                self.refused.append(f"the attribute {key!r} of the edge between {name!r} and {other!r}")
        gate = self.nodes[name].get("gate")
        listed, switch = ordered_inputs(name, gate, edges) if gate else (list(edges), None)
        return {
            column: list_text(self.names[other] for other in listed),
            "switch": None if switch is None else list_text([self.names[switch]]),
        }

    def tree(self) -> Iterator[Cells]:
        for name, attributes in self.in_order():
            if "gate" in attributes:
                row = self.node(name, (*_gate_columns(attributes), "top"), "gate") | {
                    "type": attributes["gate"]
                }
                row |= self.connections(name, successors_of(self.model)[name], "inputs")
            elif "house" in attributes:
                row = self.node(name, ["top"], "house") | {
                    "type": "house",
                    "probability": float(attributes["house"]),
                }
            else:
                row = self.node(name, (*KEYWORDS, "top")) | {"type": "event"}
            yield row | {"name": self.names[name]}

    def diagram(self, model: BlockDiagram, source: Hashable, sink: Hashable) -> Iterator[Cells]:
        last = []
        self.numbered.update(name for name, attributes in self.nodes.items() if "gate" in attributes)
        successors, predecessors = successors_of(without_groups(model)), predecessors_of(model)
        ends = {name for name in successors if not successors[name] and name != sink}
        only_ends = {name for name in predecessors[sink] if len(successors[name]) == 1 and name != source}
        plain_sink = not ends and not successors[sink] and only_ends == set(predecessors[sink])
        for name, attributes in self.in_order():
            keys = [
                *(_gate_columns(attributes) if "gate" in attributes else ["k"]),
                *(KEYWORDS if is_component(attributes) else ["capacity"]),
            ]
            shown = attributes.get("component")
            same_as = self.names.get(shown, shown if _fits(shown) and shown not in (SOURCE, SINK) else None)
            row = self.node(name, keys, "gate", "terminal", *["component"] * (same_as is not None))
            if (
                not row
                and "gate" not in attributes
                and not predecessors[source]
                and (name == source or (name == sink and plain_sink))
            ):
                continue
            if not predecessors[name] and name != source:
                self.refused.append(f"{name!r}, to which nothing leads")
            row |= self.connections(name, predecessors[name], "after")
            row |= {"name": self.names[name], "gate": attributes.get("gate"), "same_as": same_as}
            if (
                row["after"] == SOURCE
                and name != source
                and not is_total(name)
                and sink not in successors[name]
            ):
                row["after"] = None
            if name == sink:
                last.append(row)
            else:
                yield row
        yield from last

    def chain(self) -> Iterator[Cells]:
        model, names = self.model, self.names
        successors, predecessors = successors_of(model), predecessors_of(model)
        system = {
            name: "up" if attributes.get("up", True) else "down" for name, attributes in self.nodes.items()
        }
        for source, target, edge in model.edges(data=True):
            keys = ("rate", "label", *_reward_column(edge))
            row = self.cells(edge, keys, f"the transition {source!r} -> {target!r}")
            yield row | {"from": names[source], "to": names[target], "system": system[target]}
        states = {
            name: self.node(name, ["initial", *_reward_column(held)], "up")
            for name, held in self.nodes.items()
        }
        first, *others = states
        # The transitions alone will do if they give the same states, and none that looks like a misspelling.
        if (
            list(states) != list(dict.fromkeys(name for edge in model.edges for name in edge))
            or states[first] != {"initial": "true"}
            or system[first] == "down"
            or (not predecessors[first] and outline(first) in map(outline, others))
            or any(states[name] or not predecessors[name] for name in others)
            or any(system[name] == "up" and not successors[name] for name in states)
            or len(set(map(folded, names.values()))) < len(names)
        ):
            for name, row in states.items():
                yield row | {"to": names[name], "system": system[name]}

    def settings(self) -> Iterator[Cells]:
        declared = self.model.graph.get("parameters") or {}
        for name in [*declared, *sorted(parameter_names(self.model) - declared.keys())]:
            if not _fits(name) or name in DASHES:
                self.refused.append(f"the name of the parameter {name!r}")
            yield self.cells({"value": declared.get(name)}, ["value"], f"the parameter {name!r}") | {
                "parameter": name
            }
        cells = self.cells(self.model.graph, TABLE_SETTINGS, "the model", ["parameters"])
        for key, cell in cells.items():
            yield {EXTENSION: cell} if key == EXTENSION else {"setting": key, "value": cell}
