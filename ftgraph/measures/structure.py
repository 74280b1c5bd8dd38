"""The structure function of a model, from which cut sets and importance start."""

from __future__ import annotations

from ftgraph.convert import to_fault_tree
from ftgraph.models import MarkovChain, Model
from ftgraph.solvers.query import Query
from ftgraph.solvers.structure_function import StructureFunction


def structure_of(model: Model) -> tuple[Query, StructureFunction]:
    """Return a query for a model, and its structure function. A generated chain stands for the tree behind it."""
    query = Query(to_fault_tree(model) if isinstance(model, MarkovChain) else model)
    return query, query.compiled.structure
