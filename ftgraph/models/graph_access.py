"""The dictionaries inside a networkx graph. No other module touches networkx's private attributes.

The public views (``nodes``, ``succ``, ``pred``) wrap every lookup, which makes a walk over a large model several
times slower.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

import networkx as nx

Attributes = dict[str, Any]
Adjacency = dict[Any, dict[Any, Attributes]]
_Graph = TypeVar("_Graph", bound="nx.DiGraph[Any]")


def attributes_of(graph: nx.Graph[Any]) -> dict[Any, Attributes]:
    """Return the dict from each node to its attributes."""
    return graph._node  # type: ignore[attr-defined,no-any-return]


def successors_of(graph: nx.DiGraph[Any]) -> Adjacency:
    """Return the dict from each node to its successors, and from those to the edge's attributes."""
    return graph._succ  # type: ignore[attr-defined,no-any-return]


def predecessors_of(graph: nx.DiGraph[Any]) -> Adjacency:
    """Return the dict from each node to its predecessors, and from those to the edge's attributes."""
    return graph._pred  # type: ignore[attr-defined,no-any-return]


def is_view(graph: nx.Graph[Any]) -> bool:
    """Whether a graph is a view of another, as a subgraph is."""
    return hasattr(graph, "_graph")


def view_with_attributes(graph: _Graph, name: Hashable, attributes: Attributes) -> _Graph:
    """Return a read-only view of a graph in which one node has other attributes."""
    view = graph.copy(as_view=True)
    view._node = {**attributes_of(graph), name: attributes}  # type: ignore[attr-defined]
    return view


def put_node(graph: nx.DiGraph[Any], name: Hashable, attributes: Attributes) -> None:
    """Add a node that the graph does not have. It takes the attribute dict as it is, without copying it."""
    graph._node[name], graph._succ[name], graph._pred[name] = attributes, {}, {}  # type: ignore[attr-defined]


def fill_graph(
    graph: nx.DiGraph[Any],
    nodes: Iterable[tuple[Hashable, Attributes]],
    edges: Iterable[tuple[Hashable, Hashable, Attributes]] = (),
) -> None:
    """Give an empty graph its nodes and edges. It takes the attribute dicts as they are, without copying them."""
    attributes, successors, predecessors = attributes_of(graph), successors_of(graph), predecessors_of(graph)
    attributes.update(nodes)
    for name in attributes:
        successors[name], predecessors[name] = {}, {}
    for start, end, edge in edges:
        successors[start][end] = predecessors[end][start] = edge
