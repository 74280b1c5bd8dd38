"""The structure function of a model, from which cut sets and importance start."""

from __future__ import annotations

from ftgraph.convert import to_fault_tree
from ftgraph.lowering.missing_data import require_data
from ftgraph.models import MarkovChain, Model
from ftgraph.solvers.query import Query
from ftgraph.solvers.structure_function import StructureFunction


def structure_of(model: Model, needs_data: bool = True) -> tuple[Query, StructureFunction]:
    """Return a query for a model, and its structure function. A chain stands for the tree behind it."""
    query = Query(to_fault_tree(model) if isinstance(model, MarkovChain) else model)
    if needs_data:
        require_data(query.compiled.missing_data)
    return query, query.compiled.structure
