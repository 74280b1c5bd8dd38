"""Parsing JSON text, and finding lines in it. Lines are looked for only once there is a problem."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.reading import raise_all
from ftgraph.io.text import Path

Place = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?'
_TOKEN = re.compile(_STRING + r'|[\[\]{},\n]|[^\s\[\]{},:"]+')
_BRACKET = re.compile(rf'(?:[^"\[\]{{}}]++|{_STRING})*+(.|\Z)')
_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1, "": 0}


def parse(text: str, path: Path) -> Any:
    """Return the value of a JSON text. A key given twice is refused, since one value would be ignored."""
    _check_size(text, path)
    repeats = []

    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            repeats.append(result)
        return result

    try:
        value = json.loads(text, object_pairs_hook=as_dict)
    except json.JSONDecodeError as error:
        raise FormatError(
            f"This is not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}. Look for a "
            "missing or extra comma, bracket or double quote; JSON has no comments.",
            path,
            error.lineno,
        ) from None
    except RecursionError:
        raise FormatError("A value is nested too deeply. Flatten it.", path, 1) from None
    except ValueError:
        raise FormatError("A number is too long. Write it with an exponent.", path, 1) from None
    if repeats:
        seen: set[tuple[Any, ...]] = set()
        errors = []
        for place, line in places(text):
            # What lies inside a repeated key repeats too, and needs no message of its own.
            if place in seen and (*place[:-1], None) not in seen:
                errors.append(FormatError(f"The key {place[-1]!r} is given twice. Keep one.", path, line))
            seen.add((*place, None) if place in seen else place)
        raise_all(errors)
    return value


def _check_size(text: str, path: Path) -> None:
    """Refuse what is past the limits before the parser has built any of it."""
    limits.check_limit(sum(map(text.count, ",[{")), limits.MAX_CELLS, "values", path)
    limits.check_limit(text.count('"id":'), limits.MAX_NODES, "nodes", path)
    depth = 0
    for found in _BRACKET.finditer(text):
        depth += _STEPS[found[1]]
        if depth > limits.MAX_NESTING:
            line = text.count("\n", 0, found.end()) + 1
            limits.check_limit(depth, limits.MAX_NESTING, "levels of nesting", path, line)


def places(text: str) -> Iterator[tuple[Place, int]]:
    """Yield the place of each value of a valid JSON text, with the line on which it starts."""
    trail: list[Any] = []  # the index in each open list, and the key, or None, in each open object
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token == ",":
            trail[-1] = trail[-1] + 1 if isinstance(trail[-1], int) else None
        elif token in ("]", "}"):
            trail.pop()
        elif trail and trail[-1] is None:
            trail[-1] = json.loads(token)
        else:
            yield tuple(trail), line
            if token in ("[", "{"):
                trail.append(0 if token == "[" else None)
