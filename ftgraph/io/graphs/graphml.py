"""GraphML, as networkx reads and writes it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NoReturn
from xml.etree.ElementTree import Element

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.graphs.models import Dialect, from_plain, to_plain
from ftgraph.io.graphs.plain import Attributes, Expansion, Item, PlainGraph, Scalar
from ftgraph.io.graphs.values import UNPRINTABLE, model_key
from ftgraph.io.openpsa.document import Document, escape
from ftgraph.io.text import Path, read_text
from ftgraph.models import Model
from ftgraph.models.base import collector_paused

_TYPE_NAMES = {str: "string", bool: "boolean", int: "long", float: "double"}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_ID_KEYS = {"graph": (), "node": ("id",), "edge": ("source", "target")}
_SECTIONS = {"graph": "graph", "node": "nodes", "edge": "edges"}
_DIALECT = Dialect(
    typed=True,
    holds_id=lambda text: bool(text) and not UNPRINTABLE.search(text),
    holds_text=lambda _, text: not UNPRINTABLE.search(text.replace("\n", "")),
    reserved=("id", "key", "node_default", "edge_default"),  # networkx's reader uses these
)


def dump(model: Model, path: Path) -> bytes:
    """Return the GraphML file of a model, with a line for each node and edge."""
    plain = to_plain(model, _DIALECT, path)
    keys: dict[tuple[str, str, type], str] = {}
    taken: set[str] = set()

    def data(item: Item, tag: str) -> str:
        elements = []
        for name, value in item.attributes.items():
            key = tag, name, type(value)
            if key not in keys:
                is_free = name.isascii() and name.isidentifier() and name not in taken
                keys[key] = name if is_free else f"key-{len(keys)}"
                taken.add(keys[key])
            text = (
                str(value).lower() if isinstance(value, bool) else escape(str(value)).replace("\n", "&#10;")
            )
            elements.append(f'<data key="{keys[key]}">{text}</data>')
        return "".join(elements)

    body = [data(plain.graph, "graph")]
    for tag, items in (("node", plain.nodes), ("edge", plain.edges)):
        for item in items:
            ids = "".join(
                f' {key}="{escape(text)}"' for key, text in zip(_ID_KEYS[tag], item.ids, strict=True)
            )
            body.append(f"<{tag}{ids}>{data(item, tag)}</{tag}>")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(
            f'  <key id="{key}" for="{tag}" attr.name="{name}" attr.type="{_TYPE_NAMES[kind]}"/>'
            for (tag, name, kind), key in keys.items()
        ),
        '  <graph edgedefault="directed">',
        *(f"    {line}" for line in body),
        "  </graph>",
        "</graphml>\n",
    ]
    return "\n".join(lines).encode()


def load(paths: Sequence[Path], top: Hashable) -> Model:
    """Return the model of a GraphML file."""
    [path] = paths
    with collector_paused():
        return from_plain(_Reader(read_text(path), path).read(), True, path, top)


class _Reader:
    def __init__(self, text: str, path: Path) -> None:
        limits.check_limit(text.count("<node "), limits.MAX_NODES, "nodes", path)
        limits.check_limit(text.count("<") - text.count("</"), limits.MAX_CELLS, "elements", path)
        self.path = path
        self.document = Document(path, text, tidy=False)
        self.expansion = Expansion(text, path)
        self.keys: dict[str | None, Element] = {}
        self.defaults: dict[str, Attributes] = {tag: {} for tag in _ID_KEYS}

    def fail(self, element: Element, message: str) -> NoReturn:
        raise FormatError(message, self.path, self.document.line(element))

    def read(self) -> PlainGraph:
        root = self.document.root
        if root.tag != "graphml":
            self.fail(root, f"This is not GraphML, which starts with <graphml>, but <{root.tag}>.")
        graphs = root.findall("graph")
        if len(graphs) != 1:
            self.fail(root, f"The file has {len(graphs)} graphs. Give it one <graph>.")
        for key in root.findall("key"):
            self.declare(key)
        plain = PlainGraph(self.item(graphs[0]))
        # A group of nodes is a graph inside a node. Its nodes and edges count, and the group itself does not.
        for graph in graphs[0].iter("graph"):
            for element in graph:
                if element.tag == "edge":
                    self.check_directed(element, graph)
                    plain.edges.append(self.item(element))
                elif element.tag == "node":
                    node = self.item(element)
                    if element.find("graph") is None or node.attributes.keys() - {"label"}:
                        plain.nodes.append(node)
                elif element.tag not in ("data", "desc"):
                    self.fail(element, f"<{element.tag}> has no meaning in a model. Use <node> and <edge>.")
        limits.check_limit(len(plain.nodes), limits.MAX_NODES, "nodes", self.path)
        return plain

    def check_directed(self, edge: Element, graph: Element) -> None:
        default = str(graph.get("edgedefault") != "undirected")
        if not _TRUTH.get(edge.get("directed", default).lower()):
            self.fail(
                edge,
                'The edge is undirected, and a model\'s edges have a direction. Write edgedefault="directed", '
                "and a two-way link as two edges.",
            )

    def declare(self, key: Element) -> None:
        if self.keys.setdefault(key.get("id"), key) is not key:
            self.fail(key, f"The key {key.get('id')!r} is declared twice. Rename one.")
        if (default := key.find("default")) is not None:
            for tag, defaults in self.defaults.items():
                if key.get("for", "all") in (tag, "all"):
                    defaults.update(self.attribute(key, default, tag))

    def item(self, element: Element) -> Item:
        tag, line = element.tag, self.document.line(element) or 1
        for name in _ID_KEYS[tag]:
            if name not in element.attrib:
                self.fail(element, f'<{tag}> has no {name}. Add {name}="...".')
        given: Attributes = {}
        for data in element.findall("data"):
            key = self.keys.get(data.get("key"))
            if key is None:
                self.fail(data, f"The key {data.get('key')!r} is not declared. Add a <key> with that id.")
            for name, value in self.attribute(key, data, tag).items():
                if given.setdefault(name, value) is not value:
                    self.fail(data, f"The attribute {name!r} is given twice. Keep one.")
        attributes = self.defaults[tag] | given
        self.expansion.count(attributes, line)
        return Item(tuple(element.attrib[name] for name in _ID_KEYS[tag]), attributes, line)

    def attribute(self, key: Element, data: Element, tag: str) -> dict[str, Scalar]:
        """Return the one attribute that an element gives, or none for an empty one and for an editor's graphics."""
        name, kind = key.get("attr.name") or key.get("id", ""), key.get("attr.type", "string").lower()
        text = data.text or ""
        if len(data) or not text or (text.isspace() and kind != "string"):
            return {}
        try:
            if kind == "boolean":
                return {name: _TRUTH[text.strip().lower()]}
            if kind in ("int", "long", "integer"):
                return {name: int(text)}
            return {name: float(text) if kind in ("float", "double") else text}
        except (KeyError, ValueError):
            if model_key(name, _SECTIONS[tag]):
                return {name: text}  # such as an expression, typed in place of a number
            self.fail(data, f"The {name} {text[:40]!r} is no {kind}. Correct it, or the type of its <key>.")
