"""A graph as DOT and GraphML see it: ids that are text, and attributes that are text, numbers or flags."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.text import Path

Scalar = str | int | float | bool
Attributes = dict[str, Scalar]


@dataclasses.dataclass(slots=True)
class Item:
    """A node with its id, an edge with the ids of its ends, or the graph itself with none."""

    ids: tuple[str, ...]
    attributes: Attributes
    line: int = 1
    stated: bool = True
    """False for a node that only the edges mention."""


@dataclasses.dataclass
class PlainGraph:
    """The content of a graph file. The nodes are in their order of definition."""

    graph: Item = dataclasses.field(default_factory=lambda: Item((), {}))
    nodes: list[Item] = dataclasses.field(default_factory=list)
    edges: list[Item] = dataclasses.field(default_factory=list)

    def sections(self) -> dict[str, list[Item]]:
        """Return the items under the names that the JSON format gives them."""
        return {"graph": [self.graph], "nodes": self.nodes, "edges": self.edges}


class Expansion:
    """Keeps a graph in proportion to its file, although defaults and edges between groups multiply its text."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.left = min(10_000_000 + limits.MAX_EXPANSION * len(text), 5 * limits.MAX_FILE_BYTES)

    def count(self, attributes: Mapping[str, Scalar], line: int, copies: int = 1) -> None:
        """Count the text that some nodes or edges with these attributes would take if they were written out."""
        self.left -= copies * (40 + sum(10 + len(key) + len(str(value)) for key, value in attributes.items()))
        if self.left < 0:
            raise FormatError(
                f"Its defaults and groups of nodes make the graph over {limits.MAX_EXPANSION} times as large as "
                "the file, which is the limit. Write the nodes and edges out, or build the model in Python.",
                self.path,
                line,
            )
