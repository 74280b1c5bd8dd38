"""Storm's JSON for dynamic fault trees. It holds what Galileo holds, so each node becomes a Galileo statement."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Mapping
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io import limits
from ftgraph.io.galileo.reader import Reader
from ftgraph.io.galileo.syntax import Word
from ftgraph.io.reading import raise_all
from ftgraph.io.text import Path
from ftgraph.models import FaultTree

_GATES = ("and", "or", "vot", "pand", "por", "spare", "fdep", "pdep", "seq", "mutex")
_LAWS = {
    "exponential": {"rate": "lambda"},
    "exp": {"rate": "lambda"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "weibull": {"shape": "shape", "rate": "rate"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
    "probability": {"prob": "prob"},
    "const": {"failed": "prob"},
}
"""Distribution → its keys, each with its name in Galileo."""


def is_storm_json(document: object) -> bool:
    """Whether a JSON document is one of Storm's."""
    return isinstance(document, dict) and "toplevel" in document and isinstance(document.get("nodes"), list)


def load(document: Mapping[str, Any], lines: Mapping[Any, int], top: Hashable, path: Path) -> FaultTree:
    """Return the fault tree of a document. ``lines`` has the line on which each of its nodes starts."""
    limits.check_limit(len(document["nodes"]), limits.MAX_NODES, "nodes", path)
    nodes: dict[str, tuple[dict[str, Any], int]] = {}
    for place, node in enumerate(document["nodes"]):
        data, line = node.get("data") if isinstance(node, dict) else None, lines.get(place, 1)
        if not isinstance(data, dict) or "id" not in data or str(data["id"]) in nodes:
            raise FormatError(
                "Each node needs 'data', with an 'id' of its own. Correct this one.", path, line
            )
        if data.get("type") != "compound":  # which only frames other nodes in an editor
            nodes[str(data["id"])] = data, line
    written = {key: str(data.get("name") or key) for key, (data, _) in nodes.items()}
    uses = collections.Counter(written.values())
    names = {key: name if uses[name] == 1 else f"{name} #{key}" for key, name in written.items()}
    parameters = document.get("parameters")
    statements = [
        [Word("param", False, 1), Word(str(each), True, 1)]
        for each in (parameters if isinstance(parameters, list) else ())
    ]
    statements.append([Word("toplevel", False, 1), _reference(document["toplevel"], names, 1)])
    found = []
    for key, (data, line) in nodes.items():
        try:
            keywords = _event(data) if data.get("type") in ("be", "be_exp") else _gate(data)
            if not isinstance(children := data.get("children") or [], list):
                raise ModelError("has children that are not a list. Give a list of ids.")
        except ModelError as error:
            found.append(FormatError(f"{names[key]!r} {error}", path, line))
            continue
        words = [Word(names[key], True, line), *(Word(each, False, line) for each in keywords)]
        statements.append(words + [_reference(child, names, line) for child in children])
    raise_all(found)
    return Reader(path, is_typed=False).build(statements, [], top)


def _reference(key: object, names: Mapping[str, str], line: int) -> Word:
    return Word(names.get(str(key), f"id {key}"), True, line)


def _value(data: Mapping[str, Any], key: str) -> str:
    if not isinstance(value := data.get(key), str | int | float):
        raise ModelError(f"has no number for {key!r}. Give one.")
    return str(int(value) if isinstance(value, bool) else value)


def _event(data: Mapping[str, Any]) -> list[str]:
    if data.get("transient") not in (None, False, "false"):
        raise ModelError(
            "is transient, which is not supported. Make its failure permanent, or give it a repair rate."
        )
    if (law := str(data.get("distribution", "exponential"))) not in _LAWS:
        raise ModelError(
            f"has the distribution {law!r}, which is not supported. Choose from {', '.join(_LAWS)}."
        )
    keys = _LAWS[law] | {key: key for key in ("dorm", "repair") if key in data}
    return [word for key, own in keys.items() for word in (own, "=", _value(data, key))]


def _gate(data: Mapping[str, Any]) -> list[str]:
    if (kind := str(data.get("type"))) not in _GATES:
        raise ModelError(f"has the type {kind!r}, which is not supported. The gates are {', '.join(_GATES)}.")
    if kind == "vot":
        return [kind + _value(data, "voting")]
    if kind == "pdep":
        return [kind, "=", _value(data, "probability")]
    return [kind + "-excl" * (kind in ("pand", "por") and data.get("inclusive") in (False, "false"))]
