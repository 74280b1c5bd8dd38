"""A model's input data, as tables for people to read."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from ftgraph.drawing.description import description
from ftgraph.errors import some
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model
from ftgraph.models.base import SETTINGS, unsupported_kind
from ftgraph.models.block_diagram import component_definitions
from ftgraph.models.distributions import (
    distribution_arguments,
    family_name,
    is_distribution,
    is_named_distribution,
)
from ftgraph.models.fault_tree import gate_inputs, top_events
from ftgraph.models.gates import KINDS, ordered_inputs
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.keywords import KEYWORDS
from ftgraph.models.names import natural
from ftgraph.reporting.elements import left_out, table
from ftgraph.results.formatting import Markup, heading, number
from ftgraph.results.tables import Columns, first_rows

MAX_ROWS = 5000
Row = Mapping[str, Any]
_COMPONENT_COLUMNS = list(dict.fromkeys(["name", "label", *KEYWORDS, "house_state"]))
_GATE_COLUMNS = ["name", "label", "type", "settings", "inputs"]


def input_section(model: Model) -> list[Markup]:
    """Return the tables of a model's input data, after a notice of any events that nothing uses."""
    content = []
    if isinstance(model, FaultTree) and (unused := set(nx.isolates(model)) - set(top_events(model))):
        content.append(left_out(some(sorted(unused, key=natural)), "No gate has this as an input."))
    return content + input_tables(model)


def written(value: Any) -> str:
    """Write an attribute's value in full."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # A rate that was given as a mean time shows that time.
        text = number(value, 15)
        is_inverse = 0 < value < 1 and len(text) > 12 and 1 / float(number(1 / value)) == value
        return f"1/{number(1 / value)}" if is_inverse else text
    if isinstance(value, Model):
        return f"{value.name or 'A model of its own'} ({description(value).partition(' ')[2]})"
    if is_distribution(value):
        arguments = ", ".join(f"{key}={number(each)}" for key, each in distribution_arguments(value).items())
        called = family_name(value) + f"({arguments})" * is_named_distribution(value)
        return f"{called}, with the mean {number(value.mean())}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {written(each)}" for key, each in value.items())
    return ", ".join(map(written, value)) if isinstance(value, list) else "" if value is None else str(value)


def _table(rows: Iterable[Row], keys: Iterable[str]) -> Columns:
    """Return the columns that some row fills, with one row past the limit if there are more."""
    kept = list(itertools.islice(rows, MAX_ROWS + 1))
    columns = {heading(key): [written(row.get(key)) for row in kept] for key in keys}
    return {key: values for key, values in columns.items() if any(values)}


def _gate(name: Any, attributes: Row, inputs: list[Any], switch: Any) -> Row:
    keywords = KINDS[attributes["gate"]].keywords if "gate" in attributes else ("k",)
    settings = {key: attributes[key] for key in keywords if key in attributes} | (
        {} if switch is None else {"switch": switch}
    )
    return {
        **attributes,
        "name": name,
        "type": attributes.get("gate"),
        "inputs": inputs,
        "settings": settings,
    }


def _own_tables(model: Model) -> dict[str, Columns]:
    graph = model.graph
    settings = (
        {"setting": heading(key), "value": graph.get(key)}
        for key in ("frequency", *SETTINGS[2:])
        if key in model.settings
    )
    parameters = ({"name": name, "value": value} for name, value in (graph.get("parameters") or {}).items())
    tables = {
        "Settings": _table((row for row in settings if row["value"] is not None), ["setting", "value"]),
        "Parameters": _table(parameters, ["name", "value"]),
    }
    match model:
        case FaultTree():
            return tables | _tree_tables(model)
        case BlockDiagram():
            return tables | _diagram_tables(model)
        case MarkovChain():
            return tables | _chain_tables(model)
        case EventTree():
            declared = (graph.get("functional_events") or {}).items()
            rows = ({**definition, "name": name} for name, definition in declared if definition)
            return tables | {"Functional events": _table(rows, ["name", "label", "probability"])}
        case _:
            raise unsupported_kind(model, "A table of input data")


def _tree_tables(tree: FaultTree) -> dict[str, Columns]:
    events = (
        {**attributes, "name": name, "house_state": attributes.get("house")}
        for name, attributes in tree.nodes.items()
        if "gate" not in attributes
    )
    gates = (
        _gate(name, attributes, *gate_inputs(tree, name))
        for name, attributes in tree.nodes.items()
        if "gate" in attributes
    )
    return {
        "Events": _table(sorted(events, key=lambda row: natural(row["name"])), _COMPONENT_COLUMNS),
        "Gates": _table(gates, _GATE_COLUMNS),
    }


def _diagram_tables(diagram: BlockDiagram) -> dict[str, Columns]:
    nodes = diagram.nodes
    blocks = ({**attributes, "name": name} for name, attributes in component_definitions(diagram).items())
    links = (
        {
            **_gate(name, nodes[name], *ordered_inputs(name, nodes[name].get("gate", "or"), feeds)),
            "label": None,
        }
        for name, feeds in diagram.pred.items()
        if feeds
    )
    return {
        "Components": _table(blocks, _COMPONENT_COLUMNS),
        "Links": _table(links, [*_GATE_COLUMNS, "component"]),
    }


def _chain_tables(chain: MarkovChain) -> dict[str, Columns]:
    states = (
        {**attributes, "state": name, "system": "up" if attributes.get("up", True) else "down"}
        | {
            "failed": sorted(attributes.get("failed") or (), key=str),
            "initial": attributes.get("initial") or None,
        }
        for name, attributes in chain.nodes.items()
    )
    transitions = (
        {**attributes, "from": start, "to": end} for start, end, attributes in chain.edges(data=True)
    )
    return {
        "States": _table(states, ["state", "label", "system", "initial", "reward", "failed"]),
        "Transitions": _table(transitions, ["from", "to", "rate", "reward", "label"]),
    }


def input_tables(model: Model, suffix: str = "") -> list[Markup]:
    """Return the tables of a model, and of each model that serves it as a lifetime. ``suffix`` ends their titles."""
    content, seen, pending = [], set(), collections.deque([(suffix, model)])
    while pending:
        suffix, current = pending.popleft()
        for title, columns in _own_tables(current).items():
            if columns:
                content.append(table(first_rows(columns, MAX_ROWS), title + suffix))
                if len(next(iter(columns.values()))) > MAX_ROWS:
                    content.append(left_out(f"Rows past {MAX_ROWS:,}", "They are in the model's file."))
        for name, attributes in attributes_of(current).items():
            inner = attributes.get("lifetime")
            if isinstance(inner, Model) and id(inner) not in seen:
                seen.add(id(inner))
                pending.append((f" inside {name}", inner))
    return content
