"""A model's logic with one variable for each component, as cut sets and importance need it."""

from __future__ import annotations

import collections
import functools
from typing import Any

import numpy as np

from ftgraph.convert import to_fault_tree
from ftgraph.engines.bdd.circuit import Circuit, compile_circuit
from ftgraph.engines.bdd.family import Family
from ftgraph.engines.bdd.logic import Logic
from ftgraph.engines.bdd.minimal_sets import minimal_sets
from ftgraph.errors import ConversionError
from ftgraph.lowering.rewrites import without_hot_spares, without_static_dependencies
from ftgraph.lowering.system import DYNAMIC_GATES, Node, System
from ftgraph.models import MarkovChain, Model
from ftgraph.solvers.base import DownUp, stacked_probabilities
from ftgraph.solvers.components import Elementary
from ftgraph.solvers.planner import Planner, Question, is_elementary
from ftgraph.solvers.query import Query, remembered


class Structure:
    """``dependence`` says why the components' probabilities may not be multiplied, if they may not."""

    def __init__(self, system: System) -> None:
        system = without_static_dependencies(without_hot_spares(system))
        self.dependence = _dependence(system)
        self.system = system
        events = [node for node in system.nodes if node.op == "event"]
        self.names, self.laws = [node.name for node in events], [node.data for node in events]
        self.monotone = system.is_coherent()
        self.logic, literals = Logic(), list[int]()
        claims = collections.Counter(
            unit for node in system.nodes if node.op == "spare" for unit in node.inputs
        )
        for node in (*system.nodes, *system.constraints):
            if node.op == "event":
                literals.append(self.logic.variable(len(self.logic.leaves)))
            else:
                literals.append(
                    self.logic.gate(_as_static(node, claims), [literals[child] for child in node.inputs])
                )
        self.root = literals[system.top]

    @functools.cached_property
    def circuit(self) -> Circuit:
        """The circuit whose leaf i is component i."""
        return compile_circuit(self.logic, self.root, len(self.names))

    @functools.cached_property
    def cut_sets(self) -> Family:
        """The minimal cut sets."""
        return minimal_sets(self.circuit, True, self.monotone)

    def times(self, query: Query, t: Any) -> np.ndarray:
        """Return the times meant by ``t``."""
        return query.times(t, time_independent=all(law.fixed for law in self.laws))

    def probabilities(self, query: Query, times: np.ndarray) -> DownUp:
        """Return each component's probability of being down and up."""
        if self.dependence:
            raise ConversionError(
                f"This needs components that are independent, but {self.dependence}. The other measures allow for that."
            )
        laws = list(dict.fromkeys(self.laws))
        laws.sort(key=lambda law: not is_elementary(law))
        simple = sum(map(is_elementary, laws))
        planner = Planner(Question.STATE)
        parts = [*([Elementary(laws[:simple])] if simple else []), *map(planner.component, laws[simple:])]
        down, up = stacked_probabilities(parts, query.parameters, times.ravel())
        row = {law: index for index, law in enumerate(laws)}
        rows = [row[law] for law in self.laws]
        return down[rows], up[rows]


def _dependence(system: System) -> str | None:
    for node in system.nodes:
        if node.op in DYNAMIC_GATES:
            return f"the {node.op.replace('_', '-')} gate {node.name!r} ties some together"
    if system.queued():
        return "they share repair crews"
    return "they stop when the system is down" if system.stops_when_down and system.recovers() else None


def _as_static(node: Node, claims: collections.Counter[int]) -> Node:
    """Return the static gate that is down for the same sets of failures, whatever their order."""
    if node.op == "load_sharing":
        return node._replace(op="atleast", data={"k": len(node.inputs) - node.data.get("k", 1) + 1})
    if node.op == "spare":
        sure = not node.data.get("switched") and node.data.get("switch_success", 1) == 1
        if sure and all(claims[unit] == 1 for unit in node.inputs):
            return node._replace(op="and")
    if node.op in DYNAMIC_GATES or node.op in ("dependency", "sequence", "mutex"):
        raise ConversionError(
            f"With the {node.op} {'gate ' * (node.op in DYNAMIC_GATES)}{node.name!r}, the order of failures matters as "
            "well as their set, so there are no cut sets and no importance. fg.failure_paths lists the orders."
        )
    return node


def structure_of(model: Model) -> tuple[Query, Structure]:
    """Return a query for a model, and its structure. A generated chain stands for the tree behind it."""
    query = Query(to_fault_tree(model) if isinstance(model, MarkovChain) else model)
    return query, remembered(query.model, "structure", lambda: Structure(query.system))
