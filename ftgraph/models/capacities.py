"""The ``capacity`` of a block or a junction: the most that can flow through it while it works.

Version 0.1.0 let this be an attribute of the user's own. So a value that is no capacity is an error only in a
builder or in a measure of flow.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError
from ftgraph.models.expressions.parameters import CAPACITY, check_quantity


def capacity_problem(attributes: Mapping[str, Any], what: str = "The capacity") -> str | None:
    """Say what is wrong with a node's capacity, if it has one that is neither a valid number nor an expression."""
    try:
        if attributes.get("capacity") is not None:
            check_quantity(attributes["capacity"], CAPACITY, what)
    except ModelError as error:
        return str(error)
    return None


def has_capacities(model: nx.DiGraph[Any]) -> bool:
    """Whether any node of a model has a capacity."""
    return any(attributes.get("capacity") is not None for attributes in model.nodes.values())
