"""A model to and from a plain graph, by way of the JSON format's document, whose checks it shares."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.graphs.plain import Attributes, Item, PlainGraph
from ftgraph.io.graphs.values import EXTENSION, UNPRINTABLE, Converter, json_text, model_key, structure
from ftgraph.io.node_link.reader import build
from ftgraph.io.node_link.source import Place
from ftgraph.io.node_link.writer import VERSION, document_of, write_errors
from ftgraph.io.reading import keyword, raise_all
from ftgraph.io.text import Path
from ftgraph.io.values import encode
from ftgraph.models import SINK, SOURCE, BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.block_diagram import free_name
from ftgraph.models.keywords import ALTERNATIVES, FAILURE_KEYS, RATE_OF_MEAN
from ftgraph.models.order import record_order

VERSION_KEY = "ftgraph_version"
_ID_KEYS = {"graph": (), "nodes": ("id",), "edges": ("source", "target")}
_FAILURE_KEYS = (*FAILURE_KEYS, *(key for key, stored in ALTERNATIVES.items() if stored in FAILURE_KEYS))
_DEFINING_KEYS = frozenset([*_FAILURE_KEYS, "gate", "house", "declared"])
_SIMPLE_KEY = re.compile(r"[^\W\d]\w*(?: \w+)*")


class Dialect(NamedTuple):
    """What a format can hold as it stands."""

    typed: bool
    holds_id: Callable[[str], bool]
    holds_text: Callable[[str, str], bool]
    """From a key and its text."""
    reserved: Collection[str]
    """The keys that have a meaning of their own."""


def to_plain(model: Model, dialect: Dialect, path: Path | None) -> PlainGraph:
    """Return the plain graph of a model, with the nodes and edges in the model's order."""
    # Other programs reorder the nodes, so an order that matters must be in their attributes.
    record_order(model := model.copy())
    converter, ids = Converter(dialect.typed), _ids(model, dialect)
    reserved = {EXTENSION, VERSION_KEY, *dialect.reserved}

    def item(names: tuple[Hashable, ...], record: Mapping[str, Any], section: str) -> Item:
        attributes: Attributes = {}
        extension = {}
        if section == "nodes" and (type(names[0]) is not str or ids[names[0]] != names[0]):
            extension["$id"] = encode(names[0])
        for key, value in record.items():
            if key in _ID_KEYS[section] or key == "$id":
                continue
            known = model_key(key, section)
            is_free = known == key != "kind" if known else key not in reserved and _SIMPLE_KEY.fullmatch(key)
            flat = converter.written(key, value, section) if is_free else None
            if flat is None or (isinstance(flat, str) and not dialect.holds_text(key, flat)):
                extension[key] = value
            else:
                attributes[key] = flat
        if extension:
            attributes[EXTENSION] = json_text(extension, '"' if dialect.typed else "'")
        return Item(tuple(ids[name] for name in names), attributes)

    with write_errors(path):
        document = document_of(model)
        graph = item((), document["graph"], "graph")
        graph.attributes = {"kind": model.kind, VERSION_KEY: VERSION, **graph.attributes}
        return PlainGraph(
            graph,
            [item((name,), record, "nodes") for name, record in zip(model, document["nodes"], strict=True)],
            [item(ends, each, "edges") for ends, each in zip(model.edges, document["edges"], strict=True)],
        )


def _ids(model: Model, dialect: Dialect) -> dict[Hashable, str]:
    """Give each node its name as its id, or else text that looks like the name."""
    ids: dict[Hashable, str] = {name: name for name in model if type(name) is str and dialect.holds_id(name)}
    taken = set(ids.values())
    for name in model:
        if name not in ids:
            # The members of a set come in another order in each run.
            text = str(sorted(name, key=repr) if isinstance(name, frozenset) else name)
            if not dialect.holds_id(text):
                text = re.sub(r"[\\%]", "_", UNPRINTABLE.sub(" ", text)) or "_"
            ids[name] = str(free_name(text, taken))
            taken.add(ids[name])
    return ids


def from_plain(plain: PlainGraph, typed: bool, path: Path, top: Hashable) -> Model:
    """Return the model of a plain graph, or raise a FormatError with every problem and its line."""
    converter, settings = Converter(typed), plain.graph.attributes
    stated = next((settings.pop(key) for key in list(settings) if keyword(key) == "kind"), None)
    version = converter.read(VERSION_KEY, settings.pop(VERSION_KEY, VERSION), "graph")
    document: dict[str, Any] = {"format": "ftgraph", "version": version}
    document["kind"] = stated or _inferred_kind(plain, path)
    sections, errors = plain.sections(), list[FormatError]()
    for section, items in sections.items():
        document[section] = [_record(item, section, converter, path, errors) for item in items]
    raise_all(errors)
    [document["graph"]] = document["graph"]
    if keyword(document["kind"]) == keyword(FaultTree.kind):
        _declare_events(plain, document["nodes"])

    def line(place: Place) -> int:
        is_item = len(place) > 1 and place[0] in ("nodes", "edges")
        return sections[str(place[0])][int(place[1])].line if is_item else plain.graph.line

    model, found = build(document, top, path)
    raise_all([FormatError(message, path, line(place)) for place, message in found])
    return model


def _record(
    item: Item, section: str, converter: Converter, path: Path, errors: list[FormatError]
) -> dict[str, Any]:
    """Return an item as an object of the JSON format. An attribute overrides what the extension holds."""
    record: dict[str, Any] = {}
    for key, value in item.attributes.items():
        try:
            if key != EXTENSION:
                record[key] = converter.read(key, value, section)
            elif isinstance(extension := structure(str(value)), dict):
                record = extension | record
            else:
                raise ModelError("It must be a JSON object. Correct it, or remove it.")
        except ModelError as error:
            owner = " -> ".join(map(repr, item.ids)) or "the graph"
            errors.append(FormatError(f"In the {key!r} of {owner}: {error}", path, item.line))
    own = {key: record.pop(key) for key in _ID_KEYS[section] if key in record}
    if own and isinstance(others := record.get("$attributes", {}), dict):
        record["$attributes"] = others | own
    return record | dict(zip(_ID_KEYS[section], item.ids, strict=True))


def _declare_events(plain: PlainGraph, records: list[dict[str, Any]]) -> None:
    """Take each leaf that the file lists without data for an event that has none yet."""
    gates = {edge.ids[0] for edge in plain.edges}
    for node, record in zip(plain.nodes, records, strict=True):
        if node.stated and node.ids[0] not in gates and _DEFINING_KEYS.isdisjoint(map(keyword, record)):
            record["declared"] = True


def _inferred_kind(plain: PlainGraph, path: Path) -> str:
    on_nodes = {keyword(key) for node in plain.nodes for key in node.attributes}
    on_edges = {keyword(key) for edge in plain.edges for key in edge.attributes}
    if "terminal" in on_nodes or {SOURCE, SINK} <= {end for edge in plain.edges for end in edge.ids}:
        return BlockDiagram.kind
    if on_nodes & {"gate", "house", "top"}:
        return FaultTree.kind
    if on_nodes & {"up", "initial"} or on_edges & {"rate", *RATE_OF_MEAN}:
        return MarkovChain.kind
    if len(plain.nodes) == 1 and on_nodes.intersection(_FAILURE_KEYS):
        return FaultTree.kind
    raise FormatError(
        "This graph is not a model: nothing in it says whether it is a fault tree (whose gates have gate=and, "
        "gate=or and so on), a block diagram (whose ends have terminal=source and terminal=sink) or a Markov "
        "chain (whose edges have a rate). Add those attributes.",
        path,
        plain.graph.line,
    )
