"""Graphviz's DOT: a graph without positions, which holds the whole model."""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from ftgraph.errors import FormatError
from ftgraph.io.graphs.dot_style import DEFAULTS, USER_KEYS, add_look, remove_look, survives
from ftgraph.io.graphs.dot_syntax import KEYWORDS, Parser, quoted
from ftgraph.io.graphs.models import VERSION_KEY, Dialect, from_plain, to_plain
from ftgraph.io.graphs.plain import Attributes, PlainGraph, Scalar
from ftgraph.io.graphs.values import UNPRINTABLE
from ftgraph.io.text import Path, read_text
from ftgraph.models import Model
from ftgraph.models.base import collector_paused

if TYPE_CHECKING:
    import pydot

_BAD_BACKSLASH = re.compile(r'\\(?="|\Z)|\\{100}')
# Graphviz's attributes that pydot does not list, and the arguments of pydot's and networkx's functions.
_ALSO_RESERVED = (
    "class href id image imagepath imagepos imagescale xlabel area key name self src dst obj_dict node edge graph "
    "beautify cluster fontnames forcelabels gradientangle inputscale linelength newrank ordering sortv"
)
_LONGEST_LABEL = 2000


def load(paths: Sequence[Path], top: Hashable) -> Model:
    """Return the model of a DOT file."""
    [path] = paths
    with collector_paused():
        parser = Parser(read_text(path), path)
        plain = parser.parse()
        settings = plain.graph.attributes
        if (
            parser.name == "model"
            and "pad" in settings
            and "n0" in parser.mentioned
            and "kind" not in settings
        ):
            raise FormatError(
                "This is a picture from draw or to_pydot, which does not hold the model. Save the model with "
                "write(model, 'model.dot'), or use to_pydot(model, editable=True).",
                path,
                plain.graph.line,
            )
        # G is the name that pydot gives a graph that has none.
        if VERSION_KEY not in settings and parser.name not in ("", "G"):
            settings.setdefault("name", parser.name)
        for items in plain.sections().values():
            for item in items:
                remove_look(item)
        return from_plain(plain, False, path, top)


def dump(model: Model, path: Path) -> bytes:
    """Return the DOT file of a model, with a line for each node and edge."""
    plain = _drawn(model, path)
    lines = [f"{quoted(key)}={quoted(str(value))}" for key, value in plain.graph.attributes.items()]
    lines += [kind + _listed(defaults) for kind, defaults in DEFAULTS.items()]
    lines += [
        " -> ".join(map(quoted, item.ids)) + _listed(item.attributes) for item in plain.nodes + plain.edges
    ]
    return ("digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n").encode()


def editable_graph(model: Model) -> pydot.Dot:
    """Return what `dump` writes, as a pydot graph."""
    import pydot

    def for_pydot(text: str) -> str:
        # pydot finds a node by the text that it was given, and adds the quotes itself where the text is simple.
        is_simple = re.fullmatch(r"[A-Za-z][A-Za-z0-9_ -]{0,200}", text) and text.lower() not in KEYWORDS
        return text if is_simple else quoted(text)

    def given(attributes: Attributes) -> dict[str, Any]:
        return {quoted(key): for_pydot(_text(value)) for key, value in attributes.items()}

    plain, graph = _drawn(model, None), pydot.Dot(graph_type="digraph")
    graph.get_attributes().update(given(plain.graph.attributes))
    graph.set_node_defaults(**given(DEFAULTS["node"]))
    graph.set_edge_defaults(**given(DEFAULTS["edge"]))
    for node in plain.nodes:
        graph.add_node(pydot.Node(for_pydot(node.ids[0]), **given(node.attributes)))
    for edge in plain.edges:
        graph.add_edge(pydot.Edge(for_pydot(edge.ids[0]), for_pydot(edge.ids[1]), **given(edge.attributes)))
    return graph


def _drawn(model: Model, path: Path | None) -> PlainGraph:
    plain = to_plain(model, Dialect(False, _holds_id, _holds_text, _reserved()), path)
    add_look(model, plain)
    return plain


def _text(value: Scalar) -> str:
    return value if isinstance(value, str) else str(value)  # str would make plain text of an HTML string


def _listed(attributes: Attributes) -> str:
    pairs = (f"{quoted(key)}={quoted(_text(value))}" for key, value in attributes.items())
    return f" [{', '.join(pairs)}]" if attributes else ""


def _holds_id(text: str) -> bool:
    # Graphviz renumbers the ids that start with a percent sign.
    return text[:1] not in ("", "%") and not UNPRINTABLE.search(text) and not _BAD_BACKSLASH.search(text)


def _holds_text(key: str, text: str) -> bool:
    if key == "label":
        fits = len(text) <= _LONGEST_LABEL and not UNPRINTABLE.search(text.replace("\n", ""))
        return fits and "\n\n" not in f"\n{text}" and survives(key, text)
    return not UNPRINTABLE.search(text) and not _BAD_BACKSLASH.search(text) and survives(key, text)


@functools.cache
def _reserved() -> frozenset[str]:
    """Return the keys that Graphviz would act on, such as a user's own ``weight`` or ``image``."""
    import pydot

    listed = pydot.GRAPH_ATTRIBUTES | pydot.NODE_ATTRIBUTES | pydot.EDGE_ATTRIBUTES
    return frozenset([*listed, *_ALSO_RESERVED.split()]).difference(USER_KEYS)
