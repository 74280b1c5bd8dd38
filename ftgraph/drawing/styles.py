"""The look of a node or an edge: the user's own attributes, and the marks that ``highlight`` asks for."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ftgraph.drawing.colours import graphviz_colour
from ftgraph.errors import warn
from ftgraph.results.formatting import visible

HIGHLIGHT_COLOR = "#c0271d"
HIGHLIGHT_FILL = "#fbd9d5"
HIGHLIGHT_WIDTH = 2.0
_STYLES = re.compile(
    r"solid|dashed|dotted|bold|invis|filled|rounded|diagonals|striped|wedged|radial|tapered|setlinewidth\(\d\)"
)


def node_style(attributes: Mapping[str, Any], highlighted: bool = False, **defaults: Any) -> dict[str, Any]:
    """Return the Graphviz attributes of a node: the picture's ``defaults``, then the user's, then the highlight."""
    look = edge_style(attributes, highlighted, **defaults)
    if highlighted:
        look["fillcolor"] = HIGHLIGHT_FILL
    else:
        look |= _colour(attributes, "fillcolor")
    if look.get("fillcolor") is not None:
        look["style"] = _joined(look.get("style"), "filled")
    return look


def edge_style(attributes: Mapping[str, Any], highlighted: bool = False, **defaults: Any) -> dict[str, Any]:
    """Return the Graphviz attributes of an edge: the picture's ``defaults``, then the user's, then the highlight."""
    look = defaults | _colour(attributes, "color")
    if attributes.get("tooltip") is not None:
        look["tooltip"] = visible(attributes["tooltip"])
    if attributes.get("style") is not None:
        look["style"] = _joined(defaults.get("style"), *_known_styles(attributes["style"]))
    return look | ({"color": HIGHLIGHT_COLOR, "penwidth": HIGHLIGHT_WIDTH} if highlighted else {})


def _colour(attributes: Mapping[str, Any], key: str) -> dict[str, str]:
    if (value := attributes.get(key)) is None:
        return {}
    if colour := graphviz_colour(value):
        return {key: colour}
    warn(f"{key}={value!r} is not a colour, and is not drawn. Give a name such as 'gold', or '#ffd700'.")
    return {}


def _known_styles(style: object) -> list[str]:
    words = _joined(style).lower().split(",")
    if unknown := [word for word in words if word and not _STYLES.fullmatch(word)]:
        warn(f"The style {unknown[0]!r} is not drawn. Use 'dashed', 'dotted', 'bold', 'rounded' or 'invis'.")
    return list(filter(_STYLES.fullmatch, words))


def _joined(*styles: object) -> str:
    words = (word.strip() for style in styles if style for word in str(style).split(","))
    return ",".join(dict.fromkeys(filter(None, words)))
