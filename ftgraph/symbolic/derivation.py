"""Formulas from the plan that the numeric measures use: one for each module, combined through the logic."""

from __future__ import annotations

import dataclasses
from typing import assert_never

import sympy
from sympy import Expr

from ftgraph.engines.bdd.circuit import compile_circuit
from ftgraph.engines.bdd.logic import Logic
from ftgraph.engines.runtime.settings import options
from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.lowering.laws import Law, Submodel, all_laws
from ftgraph.lowering.lower import lower_model
from ftgraph.lowering.nodes import ConsecutiveGate
from ftgraph.lowering.special_values import with_open_parameters
from ftgraph.lowering.system import System
from ftgraph.models import Erlang, MarkovChain, Model
from ftgraph.models.base import settings_of
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.lifetimes import Lifetime
from ftgraph.models.markov_chain import check_not_truncated, check_whole
from ftgraph.solvers.plan import DynamicModule, ElementaryComponents, Module, Plan, Question, Ring
from ftgraph.solvers.planner import Planner
from ftgraph.solvers.static_logic import gate_literal
from ftgraph.statespace.state_graph import state_graph
from ftgraph.symbolic.chains import SymbolicChain
from ftgraph.symbolic.combining import check_circuit_size, combined, time_integral
from ftgraph.symbolic.quantities import Symbols, cumulative_rate, no_formula, t, too_large

MAX_GENERATED_STATES = 2000
"""The largest number of states before lumping."""


def derivation(model: Model, until_failure: bool) -> Derivation:
    """Return the derivation for a model."""
    check_not_truncated(model)
    lowered = with_open_parameters(lower_model(model), Parameters(model.graph.get("parameters")), "formula")
    return Derivation(Submodel(model, lowered, until_failure))


class Derivation:
    """Finds the probability that a model is up: throughout [0, t] if ``until_failure``, or else in the long run."""

    def __init__(self, subject: Submodel, outer: Symbols | None = None) -> None:
        self.model, self.lowered, self.until_failure = subject
        self.symbols = Symbols(subject.parameters, outer)
        self.plan: Plan | None = None
        """None if the whole model has to be solved as one chain."""
        if isinstance(self.lowered, System):
            plan = Planner(Question.FIRST_PASSAGE if self.until_failure else Question.STATE).plan(
                self.lowered
            )
            if not any(
                isinstance(each, DynamicModule) and len(each.system.outputs) > 1 for each in plan.walk()
            ):
                self.plan = plan

    def up(self) -> Expr:
        """Return the formula."""
        return self._solved(self.lowered) if self.plan is None else self._rows(self.plan)[0]

    def mttf(self) -> Expr:
        """Return the MTTF. A dependent model's own chain gives it without the poles that its R(t) has."""
        for law in all_laws(self.lowered):
            law.check_limit()
        if self.plan is None or any(map(_needs_chain, self.plan.walk())):
            try:
                return self._chain(self.lowered).mttf()
            except (TooLargeError, ConversionError):
                pass  # the integral of R(t) may still be small enough
        return time_integral(self.up())

    def _rows(self, module: Module) -> list[Expr]:
        """Return the probability of being up for each of a module's rows."""
        match module:
            case Plan():
                circuit = compile_circuit(module.logic, module.outputs[0], module.rows)
                check_circuit_size(circuit)
                ups = [up for inner in module.modules for up in self._rows(inner)]
                return ups if circuit.is_one_leaf else [combined(circuit, ups)]
            case ElementaryComponents():
                return list(map(self._component, module.laws))
            case Law():
                return [self._component(module)]
            case DynamicModule():
                return [self._solved(module.system)]
            case Ring():
                return self._rows(_as_logic(module))
            case _:
                assert_never(module)

    def _chain(self, lowered: System | MarkovChain) -> SymbolicChain:
        if isinstance(lowered, MarkovChain):
            if not self.until_failure:
                check_whole(lowered)
            return SymbolicChain(lowered, self.symbols, self.until_failure)
        try:
            with options(max_states=MAX_GENERATED_STATES):
                states = "surviving" if self.until_failure else "auto"
                graph = state_graph(lowered, settings_of(self.model), states, symmetric=True)
        except TooLargeError:
            raise too_large(
                f"its chain has more than {MAX_GENERATED_STATES:,} states before lumping"
            ) from None
        return SymbolicChain(graph, self.symbols, self.until_failure)

    def _solved(self, lowered: System | MarkovChain) -> Expr:
        chain = self._chain(lowered)
        return chain.reliability() if self.until_failure else chain.availability()

    def _component(self, law: Law) -> Expr:
        law.check_renewal()
        if law.share is not None:
            if not self.until_failure:
                law.check_limit()
            return 1 - self.symbols(law.share) * (1 - self._component(dataclasses.replace(law, share=None)))
        if law.tested or (law.varies and not self.until_failure):
            cause = "changes with time" if law.varies else "is tested periodically"
            raise no_formula(f"Component {law.name!r} {cause}, so this measure has no formula.")
        if law.probability is not None:
            return 1 - self.symbols(law.probability)
        if isinstance(law.lifetime, Submodel):
            return self._submodel(law, law.lifetime)
        life = self._survival(law.rate, law.lifetime, law)
        if self.until_failure:
            return life
        if not law.repaired:
            return self._limit(life, law)
        up, down = time_integral(life), time_integral(self._survival(law.repair_rate, law.repair_time, law))
        if sympy.oo in (up, down):
            return self._limit(life, law)
        if up.has(sympy.Integral) or down.has(sympy.Integral):
            raise no_formula(f"The mean life or the mean repair time of {law.name!r} has no formula.")
        return (1 / down) / (1 / up + 1 / down)

    def _survival(self, rate: Quantity | None, lifetime: Lifetime | None, law: Law) -> Expr:
        if lifetime is None:
            return sympy.exp(-cumulative_rate(self.symbols(rate or 0.0)))
        return self.symbols.survival(lifetime, law.name)

    def _limit(self, life: Expr, law: Law) -> Expr:
        if not life.has(t):
            return life
        mean = time_integral(life)
        if isinstance(law.lifetime, Erlang) or not (law.repaired or mean.has(sympy.Integral, sympy.oo)):
            return sympy.S.Zero
        raise no_formula(f"The long-run availability of {law.name!r} has no formula.")

    def _submodel(self, law: Law, submodel: Submodel) -> Expr:
        if law.repaired:
            return self._solved(System.of_component(law))
        until_failure = self.until_failure or submodel.until_failure
        return Derivation(submodel._replace(until_failure=until_failure), self.symbols).up()


def _needs_chain(module: Module) -> bool:
    return isinstance(module, DynamicModule) or (
        isinstance(module, Law) and isinstance(module.lifetime, Submodel)
    )


def _as_logic(ring: Ring) -> Plan:
    logic, rows = Logic(), {module: row for row, module in enumerate(dict.fromkeys(ring.inputs))}
    gate = ConsecutiveGate("consecutive", (), None, {}, ring.k, circular=True)
    output = gate_literal(logic, gate, [logic.variable(rows[module]) for module in ring.inputs])
    return Plan(logic, (output,), tuple(rows))
