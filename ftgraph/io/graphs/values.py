"""The values of a graph file's attributes, to and from the values of the JSON format."""

from __future__ import annotations

import ast
import contextlib
import functools
import re
import warnings
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.graphs.plain import Scalar
from ftgraph.io.node_link.normalization import KEYS
from ftgraph.io.node_link.source import parse
from ftgraph.io.reading import keyword
from ftgraph.io.tables.cells import FLAGS, NUMERIC, Values, cell_of
from ftgraph.io.values import Decoder, encode, to_text
from ftgraph.models.keywords import ALTERNATIVES, RATE_OF_MEAN, TEXT_KEYS, Dimension, keywords_of
from ftgraph.models.units import dimension_of

EXTENSION = "ftgraph"
"""The attribute that holds, as a JSON object, whatever cannot be an attribute of its own."""
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

_MODEL_KEYS = {
    "graph": KEYS["graph"] | {"kind", "components"},
    "nodes": KEYS["nodes"] - {"id"} | {*ALTERNATIVES, "failed", "members", "detail"},
    "edges": KEYS["edges"] - {"source", "target"} | {*RATE_OF_MEAN, "causes"},
}
_TEXTS = frozenset([*TEXT_KEYS, "name", "kind", "gate", "terminal", "component", "model", "split"])
_FLAGS = frozenset([*FLAGS, "house", "up", "switch"])
_DISTRIBUTIONS = keywords_of(Dimension.DISTRIBUTION)
_WORDS = {"true": True, "false": False, "True": True, "False": False}
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,30})(\.[0-9]{1,30})?([eE][-+]?[0-9]{1,3})?")
_FROZENSET = re.compile(r"frozenset\((.*)\)", re.DOTALL)
_LONGEST_PYTHON = 100_000


def model_key(key: str, section: str) -> str | None:
    """Return the attribute of a model that a key stands for, or None for one of the user's own."""
    word = keyword(key)
    return word if word in _MODEL_KEYS[section] else None


def json_text(value: Any, quote: str) -> str:
    """Write JSON with only printable characters. With single quotes, it needs no escapes in a DOT string."""
    text = UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", to_text(value))
    if quote == '"':
        return text
    return re.sub(r"""\\["\\]|'""", lambda found: f"\\u{ord(found[0][-1]):04x}", text).replace('"', quote)


def structure(text: str) -> Any:
    """Read JSON, with either kind of quotes, or a Python literal, which is what networkx writes into DOT."""
    try:
        return parse(text if '"' in text else text.replace("'", '"'), "")
    except FormatError as error:
        if "not valid JSON" not in error.message:
            raise ModelError(error.message) from None
    if len(text) <= _LONGEST_PYTHON:
        refusals = (SyntaxError, ValueError, TypeError, MemoryError, RecursionError)
        with contextlib.suppress(*refusals), warnings.catch_warnings(action="ignore"):
            if inside := _FROZENSET.fullmatch(text):
                return encode(frozenset(ast.literal_eval(inside[1] or "()")))
            return encode(ast.literal_eval(text))
    raise ModelError(f"{text[:60]!r} is not valid JSON. Look for a missing comma, bracket or quote.")


def _literal(text: str) -> Scalar:
    """Return the number or the flag that some text spells, or else the text."""
    if found := _NUMBER.fullmatch(text):
        return float(text) if found[1] or found[2] else int(text)
    return _WORDS.get(text, text)


class Converter:
    """Converts the values of one file. In a ``typed`` file, numbers and flags need not be text."""

    def __init__(self, typed: bool) -> None:
        self.typed = typed
        self.cells = Values(".")
        self.decode = Decoder()
        self._from_text = functools.lru_cache(4096)(self._known)

    def read(self, key: str, value: Scalar, section: str) -> Any:
        """Return the JSON value of an attribute, or raise ModelError."""
        known = model_key(key, section)
        if not isinstance(value, str):
            # A component is named by the id of a node, which is text.
            return str(value) if known == "component" else value
        if known in _TEXTS or key == "tooltip":
            return value
        if known:
            return self._from_text(known, value.strip())
        # A part number such as 007 or 1.10 stays text.
        meant = value if self.typed else _literal(value)
        return meant if isinstance(meant, bool) or str(meant) == value else value

    def _known(self, key: str, text: str) -> Any:
        if text in ("None", "null") and key not in _FLAGS:
            return None
        if not isinstance(value := _literal(text), str):
            return value
        if text.startswith(("{", "[", "frozenset(")):
            return structure(text)
        if key in _FLAGS:
            return self.cells.read(FLAGS[0], text)
        if dimension_of(text):
            return text
        if key in NUMERIC or key in _DISTRIBUTIONS or key in ("order", "serial"):
            return encode(self.cells.read(key, text))
        return text

    def written(self, key: str, value: Any, section: str) -> Scalar | None:
        """Return the attribute that reads back as a JSON value, or None if there is none."""
        with contextlib.suppress(ModelError, ValueError, TypeError, AttributeError):
            if key in _DISTRIBUTIONS and section == "nodes":
                call: str = cell_of(key, self.decode(value))
                if self.read(key, call, section) == value:
                    return call
        flat: Scalar
        if isinstance(value, str) or (self.typed and isinstance(value, int | float) and abs(value) < 2**63):
            flat = value
        else:
            flat = json_text(value, '"' if self.typed else "'")
        try:
            back = self.read(key, flat, section)
        except ModelError:
            return None
        return flat if flat != "" and type(back) is type(value) and back == value else None
