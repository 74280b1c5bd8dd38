"""Reading a model from JSON."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from ftgraph.errors import FormatError, ModelError, suggestion
from ftgraph.io import limits
from ftgraph.io.galileo import storm_json
from ftgraph.io.node_link.normalization import KEYS, proper_value, with_proper_keys, with_stored_keywords
from ftgraph.io.node_link.source import Place, parse, places
from ftgraph.io.node_link.writer import VERSION
from ftgraph.io.reading import early_suggestion, keyword, model_problems, raise_all
from ftgraph.io.text import Path, read_text
from ftgraph.io.values import Decoder
from ftgraph.models import SINK, SOURCE, BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import collector_paused
from ftgraph.models.markov_chain import check_transition
from ftgraph.models.order import record_order
from ftgraph.models.validation import MODEL_CLASSES

_CLASSES = {model.kind: model for model in MODEL_CLASSES}
_KEYS = sorted(KEYS["file"])


def load(paths: Sequence[Path], top: Hashable) -> Model:
    """Return the model of a JSON file."""
    [path] = paths
    text = read_text(path)
    with collector_paused():
        document = parse(text, path)
        if storm_json.is_storm_json(document):
            nodes = {
                place[1]: line for place, line in places(text) if len(place) == 2 and place[0] == "nodes"
            }
            return storm_json.load(document, nodes, top, path)
        model, found = build(with_proper_keys(document, "file"), top, path)
    if found:
        found = [(_folded(place), message) for place, message in found]
        wanted = {place[:length] for place, _ in found for length in range(len(place) + 1)}
        lines = {key: line for place, line in places(text) if (key := _folded(place)) in wanted}
        raise_all([FormatError(message, path, _line(place, lines)) for place, message in found])
    return model


def build(document: Any, top: Hashable, path: Path) -> tuple[Model, list[tuple[Place, str]]]:
    """Return the model of a document, and the place and the message of each problem. With any, it is of no use."""
    if isinstance(document, dict) and isinstance(document.get("nodes"), list):
        limits.check_limit(len(document["nodes"]), limits.MAX_NODES, "nodes", path)
    reader = _Reader()
    try:
        return reader.file(document, top), reader.found
    except RecursionError:
        raise FormatError("A value is nested too deeply. Flatten it.", path, 1) from None


def _folded(place: Place) -> Place:
    return tuple(keyword(step) or step if isinstance(step, str) else step for step in place)


def _line(place: Place, lines: dict[Place, int]) -> int:
    while place not in lines:  # a key that is missing is reported at the object that lacks it
        place = place[:-1]
    return lines[place]


class _Reader:
    def __init__(self) -> None:
        self.found: list[tuple[Place, str]] = []
        self.here: Place = ()
        self.decode = Decoder(lambda document: self.model(document, (*self.here, "$model"))[0])
        self.incomplete: set[Hashable] = set()
        """Nodes that lost an attribute or an edge to a problem, and would show false ones."""

    def report(self, place: Place, message: str) -> None:
        self.found.append((place, message))

    def file(self, document: Any, top: Hashable) -> Any:
        if not isinstance(document, dict) or keyword(str(document.get("format"))) != "ftgraph":
            start = f'{{"format": "ftgraph", "version": {VERSION}, "kind": ...'
            return self.report(("format",), f"This is not an ftgraph model, which starts with {start}.")
        version: Any = document.get("version")
        if type(version) not in (int, float) or not version >= 1:
            return self.report(("version",), f'The version is {version!r}. Write "version": {VERSION}.')
        if version > VERSION:
            return self.report(
                ("version",),
                f"The file has format version {version}, but this ftgraph reads up to version {VERSION}. "
                "Upgrade ftgraph.",
            )
        try:
            model, node_places = self.model(document, ())
        except ModelError as error:
            return self.report(("kind",), str(error))
        if all(place[0] in ("nodes", "edges") and len(place) > 1 for place, _ in self.found):
            self.check(model, top, node_places)
        return model

    def model(self, document: Any, at: Place) -> tuple[Model, dict[Hashable, Place]]:
        document = with_proper_keys(document, "file")
        kind = document.get("kind") if isinstance(document, dict) else None
        kind = keyword(kind).replace("_", "-") if isinstance(kind, str) else kind
        if not isinstance(kind, str) or kind not in _CLASSES:
            raise ModelError(f'The "kind" of the model is {kind!r}. Choose from {", ".join(_CLASSES)}.')
        for key in document:
            if key not in _KEYS:
                hint = suggestion(key, _KEYS) or f' The keys are {", ".join(_KEYS)}; notes can go in "graph".'
                self.report((*at, key), f"The key {key!r} is unknown.{hint}")
        for key, wanted in (("directed", True), ("multigraph", False)):
            if document.get(key, wanted) is not wanted:
                self.report((*at, key), f'A model has "{key}": {str(wanted).lower()}. Change it to that.')
        model = _CLASSES[kind]()
        if isinstance(graph := with_proper_keys(document.get("graph", {}), "graph"), dict):
            model.graph.update(self.attributes(graph, (*at, "graph"), ()))
        else:
            self.report((*at, "graph"), '"graph" must be an object, as in {"name": "pumps"}.')
        names, node_places = self.add_nodes(model, document, at)
        self.add_edges(model, document, at, names, node_places)
        record_order(model)
        return model, node_places

    def records(self, document: Any, at: Place, key: str, *needed: str) -> Iterator[tuple[Place, Any, Any]]:
        """Yield the place of each node or edge, its object, and the ids that it holds."""
        listed = document.get(key, [])
        if not isinstance(listed, list):
            self.report((*at, key), f'"{key}" must be a list of objects.')
            return
        for index, record in enumerate(listed):
            place, record = (*at, key, index), with_proper_keys(record, key)
            ids = [_id(record.get(name)) if isinstance(record, dict) else None for name in needed]
            if None in ids:
                missing = needed[ids.index(None)]
                self.report(place, f'Each of the {key} is an object whose "{missing}" is text or a number.')
                self.incomplete.update(ids)
            else:
                yield place, record, ids

    def add_nodes(self, model: Model, document: Any, at: Place) -> tuple[dict[Any, Any], dict[Any, Place]]:
        names: dict[Any, Any] = {}
        node_places: dict[Any, Place] = {}
        nodes = []
        for place, record, [node_id] in self.records(document, at, "nodes", "id"):
            known = len(self.found)
            name = self.value(record["$id"], (*place, "$id")) if "$id" in record else node_id
            if not _can_name(name):
                self.report((*place, "$id"), f'The "$id" of {node_id!r} cannot name a node. Remove it.')
                name = node_id
            if node_id in names or name in node_places:
                self.report(place, f"{name!r} is defined twice. Rename one, or remove it.")
                continue
            names[node_id], node_places[name] = name, place
            if not isinstance(model, MarkovChain):
                record = self.stored(record, place, repr(name))
            attributes = self.attributes(record, place, ("id", "$id"))
            if isinstance(model, BlockDiagram) and not _can_name(attributes.get("component", name)):
                wrong = attributes.pop("component")
                self.report(place, f"Block {name!r} shows the component {wrong!r}. Give text or a $tuple.")
            nodes.append((name, attributes))
            if len(self.found) > known:
                self.incomplete.add(name)
        model.add_nodes_from(nodes)
        return names, node_places

    def add_edges(
        self, model: Model, document: Any, at: Place, names: dict[Any, Any], node_places: dict[Any, Place]
    ) -> None:
        edges: dict[tuple[Any, Any], dict[Any, Any]] = {}
        for place, record, ids in self.records(document, at, "edges", "source", "target"):
            known = len(self.found)
            for end in ids:
                if end in names:
                    continue
                if isinstance(model, BlockDiagram) and end in (SOURCE, SINK):
                    names[end], node_places[end] = end, place
                    model.add_node(end, terminal="source" if end == SOURCE else "sink")
                else:
                    hint = early_suggestion(end, names, len(self.found))
                    edge = f"the edge {ids[0]!r} -> {ids[1]!r}"
                    self.report(place, f'{end!r}, in {edge}, is not defined. Add it to "nodes".{hint}')
            pair = (names.get(ids[0]), names.get(ids[1]))
            if isinstance(model, MarkovChain):
                record = self.stored(record, place, f"{pair[0]!r} -> {pair[1]!r}", is_transition=True)
            attributes = self.attributes(record, place, ("source", "target"))
            if pair in edges:
                self.report(place, f"The edge {pair[0]!r} -> {pair[1]!r} is given twice. Merge the two.")
            elif len(self.found) == known:
                try:
                    _check_edge(model, pair, attributes)
                    edges[pair] = attributes
                except ModelError as error:
                    self.report(place, str(error))
            if len(self.found) > known and not at:
                self.incomplete.update([*pair, None])
        model.add_edges_from((*pair, attributes) for pair, attributes in edges.items())

    def stored(self, record: Any, place: Place, owner: str, is_transition: bool = False) -> dict[str, Any]:
        try:
            return with_stored_keywords(record, owner, is_transition)
        except ModelError as error:
            self.report(place, str(error))
            return {}

    def attributes(self, record: dict[str, Any], place: Place, structure: tuple[str, ...]) -> dict[Any, Any]:
        attributes: dict[Any, Any] = {}
        for key, value in record.items():
            if key in structure:
                continue
            if type(value) in (list, dict):
                value = self.value(value, (*place, key))
            elif key != "order":  # by far the most common, and never text
                try:
                    value = proper_value(key, value)
                except ModelError as error:
                    self.report((*place, key), f"In {key!r}: {error}")
                    continue
            if not key.startswith("$"):
                attributes[key] = value
            elif key == "$attributes" and isinstance(value, dict):
                attributes.update(value)
            else:
                self.report(
                    (*place, key), f'{key!r} cannot stand here. Put it inside a value: "lifetime": {{...}}.'
                )
        return attributes

    def value(self, value: Any, place: Place) -> Any:
        outer, self.here = self.here, place
        try:
            return self.decode(value)
        except ModelError as error:
            return self.report(place, f"In {place[-1]!r}: {error}")
        finally:
            self.here = outer

    def check(self, model: Model, top: Hashable, node_places: dict[Any, Place]) -> None:
        # With an edge or a node lost, the sink of a diagram is bound to be out of reach.
        unconnected = None in self.incomplete
        for problem in model_problems(model, top, whole=not self.found):
            if problem.node in self.incomplete or (unconnected and "cannot be reached" in str(problem)):
                continue
            self.report(node_places.get(problem.node, ("graph",)), str(problem))


def _id(value: Any) -> Any:
    """Return the name that an id stands for, or None if it is no id."""
    if type(value) is list:
        parts = tuple(map(_id, value))
        return None if None in parts else parts
    return value if type(value) in (str, int, float) else None


def _can_name(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return value is not None


def _check_edge(model: Model, pair: tuple[Any, Any], attributes: dict[Any, Any]) -> None:
    """Check here what validation would report at a node, so that the line is the edge's own."""
    if isinstance(model, MarkovChain):
        check_transition(*pair, attributes.get("rate"))
    elif isinstance(model, FaultTree) and not isinstance(attributes.get("order", 0), int | float):
        raise ModelError(
            f"The edge {pair[0]!r} -> {pair[1]!r} has the order {attributes['order']!r}. Give a number."
        )
