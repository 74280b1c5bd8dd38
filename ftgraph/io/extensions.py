"""Extensions: JSON text, in a comment or a cell, that holds what a format has no place for."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.io.values import Decoder, encode


def extra_attributes(attributes: Mapping[Any, Any], placed: Collection[str]) -> dict[Any, Any]:
    """Return the attributes that are left for an extension."""
    return {key: value for key, value in attributes.items() if key not in placed and value is not None}


def extension_text(extension: dict[str, Any]) -> str:
    """Return an extension as one line of ASCII, or raise a ModelError that names what has no form."""
    try:
        return json.dumps(encode(extension))
    except RecursionError:
        raise ModelError("a value that contains itself") from None


def read_extension(text: str) -> dict[str, Any]:
    """Return an extension. Its ``name`` is the true name of a node, and its ``attributes`` are a dict."""
    try:
        extension = {key: Decoder()(value) for key, value in json.loads(text).items()}
        hash((extension.get("of"), extension.get("name")))
        if extension.get("name", "") is not None and isinstance(extension.get("attributes", {}), dict):
            return extension
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise ModelError("This 'ftgraph' note is damaged. Correct it, or remove it.")
