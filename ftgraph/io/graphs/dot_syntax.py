"""The DOT language: a parser whose time is in proportion to the text, and the quoting of ids and values."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterator
from typing import NoReturn

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.graphs.plain import Attributes, Expansion, Item, PlainGraph
from ftgraph.io.graphs.values import model_key
from ftgraph.io.text import Path

KEYWORDS = frozenset(["strict", "graph", "digraph", "subgraph", "node", "edge"])
_TOKEN = re.compile(
    r"""(?:\s++|//[^\n]*+|\#[^\n]*+|/\*.*?\*/)*+
    (?: (?P<quoted>"[^"\\]*+(?:\\.[^"\\]*+)*+")
      | (?P<mark>->|--|[][{}=,;:+<])
      | (?P<bare>-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?![\w.])|(?:\w++|[^\s\x00-\x7f])++)
      | (?P<end>\Z)
      | (?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPED = {'"': '"', "\n": ""}
_ANGLE = re.compile("[<>]")
_BARE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*|-?[0-9]+(\.[0-9]+)?")
# Graphviz cannot scan a string of more than 16 kB without a continuation line.
_RUN = re.compile(r'.{2000}[^\\"]')


class Html(str):
    """An HTML string, with its outer angle brackets."""


def quoted(text: str) -> str:
    """Write an id or a value. No backslash in it may come last, or before a quote."""
    if isinstance(text, Html) or (
        _BARE.fullmatch(text) and text.lower() not in KEYWORDS and len(text) < 2000
    ):
        return text
    escaped = text.replace('"', '\\"')
    if len(escaped) > 2000:
        escaped = _RUN.sub("\\g<0>\\\\\n", escaped)
    return f'"{escaped}"'


def _tokens(text: str, path: Path) -> Iterator[tuple[str, str, int]]:
    """Yield the kind of each token, its text and its line. The kind of a keyword or a mark is itself."""
    position, counted, line = 0, 0, 1
    while found := _TOKEN.match(text, position):
        kind = str(found.lastgroup)
        token, start, position = found[kind], found.start(kind), found.end()
        line += text.count("\n", counted, start)
        counted = start
        if kind == "quoted":
            yield "id", _ESCAPE.sub(lambda pair: _ESCAPED.get(pair[1], pair[0]), token[1:-1]), line
        elif kind == "bare":
            yield token.lower() if token.lower() in KEYWORDS else "id", token, line
        elif token == "<":
            position = _html_end(text, start, path, line)
            yield "id", Html(text[start:position]), line
        elif token == '"' or text.startswith("/*", start):
            what = "quote" if token == '"' else "comment"
            raise FormatError(f"A {what} is never closed. Close it, here or on an earlier line.", path, line)
        else:
            yield token if kind == "mark" else kind, token, line


def _html_end(text: str, start: int, path: Path, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise FormatError("An HTML string is never closed. Add its '>', or put the text in quotes.", path, line)


def _has_data(node: Item) -> bool:
    return any(model_key(key, "nodes") not in (None, "label") for key in node.attributes)


@dataclasses.dataclass
class _Scope:
    """The graph or a subgraph: its defaults for nodes and for edges, and its nodes."""

    defaults: dict[str, Attributes]
    members: dict[str, None] = dataclasses.field(default_factory=dict)
    subgraphs: dict[str, _Scope] = dataclasses.field(default_factory=dict)


class Parser:
    """Reads one digraph. As in Graphviz, a later value of an attribute replaces an earlier one."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.tokens = _tokens(text, path)
        self.kind, self.text, self.line = next(self.tokens)
        self.expansion = Expansion(text, path)
        self.plain = PlainGraph(Item((), {}, self.line))
        self.name = ""
        self.mentioned: dict[str, Item] = {}
        self.declared: set[str] = set()
        """The nodes that have a statement of their own."""
        self.defined: dict[str, Item] = {}
        """Those that have data, in the order in which they were given it."""
        self.with_defaults: set[str] = set()
        """The nodes that got data from the defaults."""
        self.merged_edges: dict[tuple[str, ...], Item] | None = None

    def parse(self) -> PlainGraph:
        """Return the graph, or raise a FormatError for the first mistake."""
        if self.accept("strict"):
            self.merged_edges = {}
        if self.kind == "graph":
            self.fail("The graph is undirected, and a model's edges have a direction. Write digraph and ->.")
        self.expect("digraph", "'digraph', with which a DOT file starts,")
        if self.kind == "id":
            self.name = self.identifier("a name")
        self.body(_Scope({"node": {}, "edge": {}}), 0)
        self.expect("end", "the end of the file, which holds one graph,")
        for name, node in self.mentioned.items():
            node.stated = name in self.declared
            # Defaults for the picture alone must not make a misspelt name pass for a defined node.
            if not node.stated and name not in self.with_defaults:
                node.attributes = {}
        self.plain.nodes = list((self.defined | self.mentioned).values())
        return self.plain

    def fail(self, message: str) -> NoReturn:
        raise FormatError(message, self.path, self.line)

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.kind, self.text, self.line = next(self.tokens)
        return True

    def expect(self, kind: str, wanted: str) -> None:
        if self.kind == "end" != kind:
            self.fail(f"The file ends where {wanted} is expected. Look for a missing bracket.")
        if not self.accept(kind):
            self.fail(
                f"This is not valid DOT: {wanted} is expected, not {self.text[:40]!r}. Look for a missing bracket, "
                'and put double quotes around anything but a word or a number, as in rate="2*lam".'
            )

    def identifier(self, wanted: str) -> str:
        pieces: list[str] = []
        while not pieces or self.accept("+"):
            pieces.append(self.text)
            self.expect("id", wanted)
        return pieces[0] if len(pieces) == 1 else "".join(pieces)

    def attribute_lists(self) -> Attributes:
        attributes: Attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                key = str(self.identifier("an attribute or ']'"))
                self.expect("=", f"'=' after {key[:40]!r}")
                attributes[key] = self.identifier(f"the value of {key[:40]!r}")
                if not self.accept(","):
                    self.accept(";")
        return attributes

    def body(self, scope: _Scope, depth: int) -> None:
        limits.check_limit(depth, limits.MAX_NESTING, "levels of nesting", self.path, self.line)
        self.expect("{", "'{'")
        while not self.accept("}"):
            kind = self.kind
            if self.accept("node") or self.accept("edge"):
                scope.defaults[kind].update(self.attribute_lists())
            elif self.accept("graph"):
                self.set_graph(self.attribute_lists(), depth)
            elif not self.accept(";"):
                self.statement(scope, depth)

    def set_graph(self, attributes: Attributes, depth: int) -> None:
        if not depth:
            self.plain.graph.attributes.update(attributes)
            return
        for key, value in attributes.items():
            # Graphviz repeats in a subgraph what it inherits.
            if model_key(key, "graph") not in (None, "name") and value not in (
                "",
                self.plain.graph.attributes.get(key),
            ):
                self.fail(f"A subgraph cannot have its own {key}. Move it to the graph itself.")

    def statement(self, scope: _Scope, depth: int) -> None:
        """Read a subgraph, some nodes, a chain of edges, or ``key = value``."""
        line, ends = self.line, list[list[str]]()
        while not ends or self.accept("->"):
            is_subgraph = self.kind in ("subgraph", "{")
            if is_subgraph:
                inner = self.subgraph(scope)
                self.body(inner, depth + 1)
                self.expansion.count({}, line, 1 + len(inner.members) // 10)
                scope.members.update(inner.members)
                ends.append(list(inner.members))
                continue
            name = self.identifier("a node, or '}'")
            if not ends and self.accept("="):
                return self.set_graph({str(name): self.identifier(f"the value of {name[:40]!r}")}, depth)
            ends.append([self.mention(name, scope)])
            while self.accept(","):
                ends[-1].append(self.mention(self.identifier("a node"), scope))
        if self.kind == "--":
            self.fail("The edge '--' has no direction. Write '->', and a two-way link as two edges.")
        attributes = self.attribute_lists()
        if len(ends) > 1:
            self.add_edges(ends, attributes, scope, line)
        elif not is_subgraph:
            self.declare(ends[0], attributes, line, depth)

    def subgraph(self, scope: _Scope) -> _Scope:
        for defaults in scope.defaults.values():
            self.expansion.count(defaults, self.line)
        inner = _Scope({kind: dict(defaults) for kind, defaults in scope.defaults.items()})
        if self.accept("subgraph") and self.kind == "id":
            return scope.subgraphs.setdefault(self.identifier("a name"), inner)
        return inner

    def mention(self, name: str, scope: _Scope) -> str:
        """Add a node unless it is known, and skip its port."""
        name = name[:]  # plain text, also for an HTML string
        if name not in self.mentioned:
            limits.check_limit(len(self.mentioned) + 1, limits.MAX_NODES, "nodes", self.path, self.line)
            self.expansion.count(scope.defaults["node"], self.line)
            self.mentioned[name] = Item((name,), dict(scope.defaults["node"]), self.line)
            if _has_data(self.mentioned[name]):
                self.with_defaults.add(name)
        scope.members[name] = None
        while self.accept(":"):
            self.identifier("a port")
        return name

    def declare(self, names: list[str], attributes: Attributes, line: int, depth: int) -> None:
        if len(names) > 1:
            self.expansion.count(attributes, line, len(names))
        for name in names:
            node = self.mentioned[name]
            node.attributes.update(attributes)
            # A bare name in a group, as in top -> {a b}, defines a node only through the defaults.
            if attributes or not depth:
                self.declared.add(name)
            if name not in self.defined and (attributes or name in self.with_defaults):
                self.defined[name], node.line = node, line

    def add_edges(self, ends: list[list[str]], given: Attributes, scope: _Scope, line: int) -> None:
        attributes = scope.defaults["edge"] | given
        for tails, heads in itertools.pairwise(ends):
            self.expansion.count(attributes, line, len(tails) * len(heads))
            for pair in itertools.product(tails, heads):
                edge = Item(pair, dict(attributes), line)
                first = edge if self.merged_edges is None else self.merged_edges.setdefault(pair, edge)
                if first is edge:
                    self.plain.edges.append(edge)
                else:
                    first.attributes.update(given)
