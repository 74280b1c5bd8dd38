"""Writing a model as JSON, one node or edge on each line."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.node_link.normalization import is_proper
from ftgraph.io.text import Path
from ftgraph.io.values import encode, is_plain_key, to_text
from ftgraph.models import Model
from ftgraph.models.block_diagram import free_name

VERSION = 1

# networkx's reader takes these keys for structure, or for arguments of add_node and add_edge.
_RESERVED = {
    "graph": (),
    "nodes": ("id", "self", "node_for_adding"),
    "edges": ("source", "target", "self", "u_of_edge", "v_of_edge"),
}
_LINE_WIDTH = 100


def dump(model: Model, path: Path) -> bytes:
    """Return the JSON file of a model."""
    with write_errors(path):
        document = {"format": "ftgraph", "version": VERSION, **document_of(model)}
        text = _layout(document, "", spread=True)
    # Half of a surrogate pair has no UTF-8 form, and its escape is the same in Python and JSON.
    return (text + "\n").encode("utf-8", "backslashreplace")


@contextlib.contextmanager
def write_errors(path: Path | None) -> Iterator[None]:
    """Report a value that cannot be written as a FormatError of the file."""
    try:
        yield
    except ValueError as error:
        raise FormatError(str(error), path) from None
    except RecursionError:
        raise FormatError(
            "An attribute contains itself, or is nested too deeply. Flatten it.", path
        ) from None


def document_of(model: Model) -> dict[str, Any]:
    """Return a model in JSON's own types."""
    ids: dict[Hashable, Any] = {}
    taken = set(model)
    nodes = []
    for name, attributes in model.nodes.items():
        if _is_plain_id(name):
            head = {"id": name}
        else:
            exact = _encoded(name, "name", "Node {!r}", name)
            head = {"id": exact}
            if not _is_plain_id(exact):
                head = {"id": free_name(to_text(exact), taken), "$id": exact}
                taken.add(head["id"])
        ids[name] = head["id"]
        nodes.append(head | _record(attributes, "nodes", "Node {!r}", name))
    edges = [
        {"source": ids[source], "target": ids[target]}
        | _record(attributes, "edges", "The edge {!r} -> {!r}", source, target)
        for source, target, attributes in model.edges(data=True)
    ]
    graph = _record(model.graph, "graph", "The model")
    head = {"kind": model.kind, "directed": True, "multigraph": False}
    return head | {"graph": graph, "nodes": nodes, "edges": edges}


def _is_plain_id(name: Any) -> bool:
    """Whether networkx reads the name back from JSON: it turns a list into a tuple, but only one deep."""
    return type(name) in (str, int) or (type(name) is tuple and all(type(p) in (str, int) for p in name))


def _record(attributes: Mapping[Any, Any], section: str, *owner: Any) -> dict[str, Any]:
    record, set_aside = {}, {}
    for key, value in attributes.items():
        if is_plain_key(key) and key not in _RESERVED[section] and is_proper(key, value, section):
            record[key] = _encoded(value, key, *owner)
        else:
            set_aside[key] = value
    if set_aside:
        record["$attributes"] = _encoded(set_aside, next(iter(set_aside)), *owner)
    return record


def _encoded(value: Any, key: Any, owner: str, *names: Any) -> Any:
    try:
        return encode(value, document_of)
    except FormatError as error:
        raise FormatError(f"{owner.format(*names)}, in its {key!r}: {error}") from None
    except ModelError as error:
        raise FormatError(
            f"{owner.format(*names)} has in its {key!r} {error}, which a file cannot hold. Remove it, "
            "or use text, numbers, lists, tuples, sets and dicts."
        ) from None


def _layout(value: Any, indent: str, spread: bool = False) -> str:
    """Write a value on one line if it fits; else each of its items on a line."""
    if not spread:
        line = to_text(value)
        if len(line) <= _LINE_WIDTH or not isinstance(value, dict):
            return line
    inner = indent + "  "
    if isinstance(value, dict):
        items = [
            f"{to_text(key)}: {_layout(item, inner, spread=key in ('nodes', 'edges') and _is_table(item))}"
            for key, item in value.items()
        ]
        brackets = "{}"
    else:
        items = [_layout(row, inner) if "lifetime" in row else to_text(row) for row in value]
        brackets = "[]"
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{brackets[1]}"


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)
