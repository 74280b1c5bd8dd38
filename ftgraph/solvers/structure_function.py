"""The structure function: a model's logic with one variable for each component, for cut sets and importance."""

from __future__ import annotations

import collections
import functools
from collections.abc import Sequence

import numpy as np

from ftgraph.engines.bdd.circuit import Circuit, compile_circuit
from ftgraph.engines.bdd.family import Family
from ftgraph.engines.bdd.logic import Cone, Logic
from ftgraph.engines.bdd.minimal_sets import minimal_sets
from ftgraph.engines.bdd.truncated_sets import Limits, truncated_sets
from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import Law
from ftgraph.lowering.nodes import (
    Constant,
    Constraint,
    DynamicGate,
    Event,
    Gate,
    LoadSharingGate,
    SpareGate,
    StaticGate,
    kind_title,
    make_gate,
)
from ftgraph.lowering.rewrites import as_static_as_possible
from ftgraph.lowering.system import System
from ftgraph.models.base import collector_paused
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver, stacked_probabilities
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import ElementaryComponents, Module, Question
from ftgraph.solvers.static_logic import gate_literal
from ftgraph.solvers.time_means import Samples, samples_until


class StructureFunction:
    """``dependence`` says why the components' probabilities may not be multiplied, if they may not."""

    def __init__(self, system: System) -> None:
        system = as_static_as_possible(system)
        events = system.of_type(Event).values()
        self.names, self.laws = [event.name for event in events], [event.law for event in events]
        self.dependence = _dependence(system)
        self.monotone, self.time_independent = system.is_coherent(), system.is_time_independent()
        self.logic, literals = Logic(), list[int]()
        claims = collections.Counter(
            unit for gate in system.of_type(SpareGate).values() for unit in gate.inputs
        )
        for node in system.nodes:
            if isinstance(node, Event):
                literals.append(self.logic.variable(len(self.logic.leaves)))
            else:
                inputs = [literals[child] for child in node.inputs]
                literals.append(gate_literal(self.logic, _as_static(node, claims), inputs))
        for rule in system.constraints:
            raise _order_matters(rule)
        self.root = literals[system.top]

    @functools.cached_property
    def circuit(self) -> Circuit:
        """The circuit whose leaf i is component i."""
        return compile_circuit(self.logic, self.root, len(self.names))

    @functools.cached_property
    def cut_sets(self) -> Family:
        """The minimal cut sets."""
        return minimal_sets(self.circuit, True, self.monotone)

    def minimal_sets(self, cut: bool, limits: Limits | None) -> Family:
        """Return a family that holds the minimal cut sets or path sets, at least those within some limits."""

        def whole() -> Family:
            return self.cut_sets if cut else minimal_sets(self.circuit, False, self.monotone)

        # If nothing is shared, the BDD is no larger than the tree.
        if limits is None or Cone(self.logic, self.root).is_tree():
            return whole()
        with collector_paused():
            return truncated_sets(self.logic, self.root, cut, limits, whole)

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        """Return each component's probability of being down and up."""
        solvers, rows = self._solvers(Question.STATE)
        down, up = stacked_probabilities(solvers, parameters, times.ravel())
        return down[rows], up[rows]

    def samples(self, parameters: Parameters, end: float) -> Samples:
        """Return the components' probabilities at the nodes of a rule for means over [0, end]."""
        return samples_until(*self._solvers(Question.STATE), parameters, end)

    def frequencies(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        """Return each component's failure frequency."""
        solvers, rows = self._solvers(Question.FREQUENCY)
        return np.concatenate([solver.frequency(parameters, times) for solver in solvers])[rows]

    def _solvers(self, question: Question) -> tuple[list[Solver], list[int]]:
        if self.dependence:
            raise ConversionError(
                f"This needs components that are independent, but {self.dependence}. The other measures allow for that."
            )
        return solvers_of_laws(self.laws, question)


def solvers_of_laws(laws: Sequence[Law], question: Question) -> tuple[list[Solver], list[int]]:
    """Return the solvers of the distinct laws among some, and the row of each law among theirs."""
    distinct = dict.fromkeys(laws)
    elementary, others = (
        [law for law in distinct if law.elementary],
        [law for law in distinct if not law.elementary],
    )
    modules: list[Module] = [*([ElementaryComponents(tuple(elementary))] if elementary else []), *others]
    row = {law: index for index, law in enumerate([*elementary, *others])}
    return list(map(SolverBuilder(question).for_module, modules)), [row[law] for law in laws]


def _dependence(system: System) -> str | None:
    for node in map(system.nodes.__getitem__, system.dynamic_gates()):
        return f"the {kind_title(node)} {node.name!r} ties some together"
    if system.queued():
        return "they share repair crews"
    return "they stop when the system is down" if system.stops_and_restarts() else None


def _as_static(node: Gate | Constant, claims: collections.Counter[int]) -> StaticGate | Constant:
    """Return the static gate that is down for the same sets of failures, whatever their order."""
    if isinstance(node, LoadSharingGate):
        node = make_gate("atleast", node.inputs, keywords={"k": node.low})
    elif (
        isinstance(node, SpareGate)
        and node.perfect_switching
        and all(claims[unit] == 1 for unit in node.units)
    ):
        node = node.as_voting_gate()
    if isinstance(node, DynamicGate):
        raise _order_matters(node)
    return node


def _order_matters(node: DynamicGate | Constraint) -> ConversionError:
    return ConversionError(
        f"With the {kind_title(node)} {node.name!r}, the order of failures matters as well as their set, so there "
        "are no cut sets and no importance. fg.failure_paths lists the orders."
    )
