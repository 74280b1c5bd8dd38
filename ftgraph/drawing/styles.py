"""The look of a node or an edge: the user's own attributes, and the marks that ``highlight`` asks for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

STYLE_ATTRIBUTES = ("color", "fillcolor", "style", "tooltip")
HIGHLIGHT_COLOR = "#c0271d"
HIGHLIGHT_FILL = "#fbd9d5"
HIGHLIGHT_WIDTH = 2.0


def node_style(attributes: Mapping[str, Any], highlighted: bool = False, **defaults: Any) -> dict[str, Any]:
    """Return the Graphviz attributes of a node: the picture's ``defaults``, then the user's, then the highlight."""
    look = edge_style(attributes, highlighted, **defaults)
    if highlighted:
        look["fillcolor"] = HIGHLIGHT_FILL
    elif attributes.get("fillcolor") is not None:
        look["fillcolor"] = str(attributes["fillcolor"])
    if look.get("fillcolor") is not None:
        look["style"] = _joined(look.get("style"), "filled")
    return look


def edge_style(attributes: Mapping[str, Any], highlighted: bool = False, **defaults: Any) -> dict[str, Any]:
    """Return the Graphviz attributes of an edge: the picture's ``defaults``, then the user's, then the highlight."""
    look = defaults | {
        key: str(attributes[key]) for key in ("color", "tooltip") if attributes.get(key) is not None
    }
    if attributes.get("style") is not None:
        look["style"] = _joined(defaults.get("style"), attributes["style"])
    return look | ({"color": HIGHLIGHT_COLOR, "penwidth": HIGHLIGHT_WIDTH} if highlighted else {})


def _joined(*styles: object) -> str:
    words = (word.strip() for style in styles if style for word in str(style).split(","))
    return ",".join(dict.fromkeys(filter(None, words)))
