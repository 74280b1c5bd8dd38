"""A pydot graph in which no user's text can be mistaken for DOT syntax."""

from __future__ import annotations

import html
import itertools
from typing import Any

from ftgraph.drawing.text import SUBSCRIPT, SUBSCRIPT_SCALE

INK = "#222222"
MUTED = "#555555"
PAPER = "#ffffff"
BOX_FILL = "#f3f6fa"
REPEATED_FILL = "#ffe2a8"
FONT = "Arial,Helvetica,sans-serif"
POINTS_PER_INCH = 72

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"})
# Older Graphviz cannot scan more than 16 kB of a string without a continuation line.
_RUN = 2000


def _quoted(value: Any) -> str:
    if isinstance(value, list):
        if any(map(SUBSCRIPT.search, value)):
            return _with_subscripts(value)
        # Graphviz drops an empty line.
        value = "\n".join(line or " " for line in value)
    text = f"{value:.3f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)
    runs = (text[start : start + _RUN].translate(_ESCAPES) for start in range(0, len(text), _RUN))
    return '"' + "\\\n".join(runs) + '"'


def _with_subscripts(lines: list[str]) -> str:
    """Return one of Graphviz's HTML-like labels."""
    # SVG drops an ordinary space that follows a subscript.
    escaped = (
        html.escape(line or " ", quote=False).replace("\\", "\\\\").replace(" ", "&#160;") for line in lines
    )
    text = "".join(f"<TR><TD>{line}</TD></TR>" for line in escaped)
    lowered = rf'<FONT POINT-SIZE="{10 * SUBSCRIPT_SCALE}"><SUB>\1</SUB></FONT>'
    return f'<<TABLE BORDER="0" CELLPADDING="0" CELLSPACING="1">{SUBSCRIPT.sub(lowered, text)}</TABLE>>'


def _attributes(given: dict[str, Any]) -> dict[str, Any]:
    if given.get("tooltip"):
        # Graphviz reads the escapes of a tooltip twice.
        given = given | {"tooltip": given["tooltip"].replace("\\", "\\\\")}
    return {key: _quoted(value) for key, value in given.items() if value is not None}


class Canvas:
    """Generates the node ids and quotes every attribute. A label is a list of lines."""

    def __init__(self, **attributes: Any) -> None:
        import pydot

        self._pydot = pydot
        self._numbers = itertools.count()
        self.graph = pydot.Dot("model", graph_type="digraph")
        self.set(
            charset="UTF-8", bgcolor=PAPER, pad=0.12, margin=0, fontname=FONT, fontsize=9, fontcolor=MUTED
        )
        self.set(**attributes)
        self.graph.set_node_defaults(**_attributes({"fontname": FONT, "fontsize": 10, "color": INK}))
        self.graph.set_edge_defaults(
            **_attributes({"fontname": FONT, "fontsize": 10, "color": INK, "arrowsize": 0.6})
        )

    def set(self, **attributes: Any) -> None:
        """Set attributes of the whole graph."""
        for key, value in _attributes(attributes).items():
            self.graph.set(key, value)

    def node(self, label: list[str], **attributes: Any) -> str:
        """Add a node, and return its id."""
        name = f"n{next(self._numbers)}"
        self.graph.add_node(self._pydot.Node(name, **_attributes({"label": label, **attributes})))
        return name

    def edge(self, start: str, end: str, **attributes: Any) -> None:
        """Join two nodes by their ids."""
        self.graph.add_edge(self._pydot.Edge(start, end, **_attributes(attributes)))

    def caption(self, lines: list[str]) -> None:
        """Put a key under a picture that Graphviz lays out."""
        if lines:
            self.set(label=["", *lines], labelloc="b")

    def cut_mark(self, start: str) -> None:
        """Show that edges which are not drawn leave a node."""
        self.edge(start, self.node(["…"], shape="plaintext", width=0.2, height=0.2), style="dashed")
