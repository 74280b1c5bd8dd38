"""Choosing a numeric solver for each module of a plan."""

from __future__ import annotations

import dataclasses
from typing import assert_never

from ftgraph.engines.bdd.circuit import compile_circuit, compile_outputs
from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import Law, Submodel, all_laws, has_detected_failures
from ftgraph.lowering.nodes import Event, is_users_name, kind_title
from ftgraph.lowering.system import System
from ftgraph.models import Erlang, MarkovChain
from ftgraph.solvers import components
from ftgraph.solvers.base import Solver
from ftgraph.solvers.bdd import BddSolver
from ftgraph.solvers.cold_standby import ColdStandbySolver, cold_standby_branches
from ftgraph.solvers.consecutive_ring import RingSolver
from ftgraph.solvers.markov import graph_solver, system_solver
from ftgraph.solvers.periodic import PeriodicSolver
from ftgraph.solvers.plan import DynamicModule, ElementaryComponents, Module, Plan, Question, Ring
from ftgraph.solvers.planner import Planner
from ftgraph.solvers.proof_tests import ProofTestSolver
from ftgraph.solvers.renewal_sums import RenewalSumSolver
from ftgraph.solvers.series import SeriesSolver, series_factors
from ftgraph.solvers.submodel import SubmodelSolver
from ftgraph.solvers.undetected import UndetectedSolver, cannot_tell_apart

METHODS = ("bdd", "markov")


class SolverBuilder:
    """Builds the solvers for one question. Equal modules share one. ``method`` forces an engine on all of them."""

    def __init__(self, question: Question, method: str | None = None) -> None:
        self.question, self.method = question, method
        self.planner = Planner(question, split=method != "markov")
        self._known: dict[Module, Solver] = {}

    def for_model(self, lowered: System | MarkovChain) -> Solver:
        """Return the solver of a System, which has a row for each output, or of a state graph."""
        if isinstance(lowered, System):
            return self.for_module(self.planner.plan(lowered))
        if self.method == "bdd":
            raise ConversionError("method='bdd' cannot solve a Markov chain. Leave the method out.")
        if Question.UNDETECTED in self.question and has_detected_failures(lowered):
            raise cannot_tell_apart("a Markov chain")
        return graph_solver(lowered, Question.FIRST_PASSAGE in self.question)

    def _for_plan(self, plan: Plan) -> Solver:
        solvers = [self.for_module(module) for module in plan.modules]
        if len(plan.outputs) > 1:
            circuit, outputs = compile_outputs(plan.logic, plan.outputs, plan.rows)
            return BddSolver(circuit, solvers, outputs)
        circuit = compile_circuit(plan.logic, plan.outputs[0], plan.rows)
        if circuit.is_one_leaf:
            return solvers[0]
        if factors := series_factors(plan, solvers):
            return SeriesSolver(circuit, solvers, factors)
        return BddSolver(circuit, solvers, [circuit.root])

    def for_module(self, module: Module) -> Solver:
        """Return the solver that gives a module's rows."""
        if module not in self._known:
            self._known[module] = self._new_solver(module)
            if Question.UNDETECTED in self.question and isinstance(module, Law | ElementaryComponents):
                laws = [module] if isinstance(module, Law) else module.laws
                self._known[module] = UndetectedSolver(self._known[module], laws)
        return self._known[module]

    def _new_solver(self, module: Module) -> Solver:
        match module:
            case Plan():
                return self._for_plan(module)
            case ElementaryComponents():
                return components.ElementarySolver(module.laws)
            case Law():
                return self._for_component(module)
            case DynamicModule():
                return self._for_dynamic_module(module)
            case Ring():
                return RingSolver(module.k, [self.for_module(each) for each in module.inputs])
            case _:
                assert_never(module)

    def _for_dynamic_module(self, module: DynamicModule) -> Solver:
        system = module.system
        if self.method == "bdd":
            raise ConversionError(
                f"method='bdd' cannot answer this: {_title(system)} needs a Markov chain, since its components depend "
                "on one another or it can recover. Leave the method out."
            )
        if Question.UNDETECTED in self.question and has_detected_failures(system):
            if any(map(_holds_detected_failures, system.laws())) or not any(
                law.tested for law in system.laws()
            ):
                raise cannot_tell_apart(_title(system))
            return PeriodicSolver(system, module.first_passage, _title(system), undetected_only=True)
        if self.method is None and (found := cold_standby_branches(system)):
            gate, branches = found
            solvers = list(map(SolverBuilder(Question.FREQUENCY).for_model, branches))
            switch = solvers.pop() if gate.has_switch else None
            return ColdStandbySolver(gate, solvers, switch)
        return _chain_solver(system, module.first_passage)

    def _for_component(self, law: Law) -> Solver:
        """Return a closed form if the component has one, and otherwise its own small chain."""
        if law.elementary:
            return components.ElementarySolver([law])
        law.check_renewal()
        if (
            Question.UNDETECTED in self.question
            and (law.tested or law.repaired)
            and _holds_detected_failures(law)
        ):
            raise cannot_tell_apart(f"{law.name!r}, which is tested or repaired as a whole")
        if law.share is not None:
            return components.ShareSolver(law, self.for_module(dataclasses.replace(law, share=None)))
        if law.probability is not None:
            return components.FormulaSolver(law)
        if law.tested:
            if law.rate is not None and not law.varies and law.repair_time is None:
                return ProofTestSolver(law)
            if _needs_renewal_sums(law):
                durations = SolverBuilder(Question.FREQUENCY)
                repairs = durations.for_module(_repair_of(law)) if law.repaired else None
                return RenewalSumSolver(law, durations.for_module(law.without_repair()), repairs)
        elif not law.repaired and law.lifetime is not None:
            if isinstance(law.lifetime, Submodel):
                return self._for_submodel(law.lifetime, law)
            return components.LifetimeSolver(law, law.lifetime)
        elif not (_is_phase_type(law) or law.varies or law.self_healing):
            return components.RenewalSolver(
                law, self.for_module(law.without_repair()), self.for_module(_repair_of(law))
            )
        return _chain_solver(System.of_component(law), False)

    def _for_submodel(self, submodel: Submodel, law: Law) -> Solver:
        question = self.question & ~Question.FIRST_PASSAGE
        if submodel.until_failure:
            question |= Question.FIRST_PASSAGE
        return SubmodelSolver(
            SolverBuilder(question).for_model(submodel.lowered), submodel.parameters, law.name
        )


def _chain_solver(system: System, first_passage: bool) -> Solver:
    """Return the solver that follows all states of a system."""
    tested = any(law.tested for law in all_laws(system))
    return (PeriodicSolver if tested else system_solver)(system, first_passage, _title(system))


def _holds_detected_failures(law: Law) -> bool:
    return isinstance(law.lifetime, Submodel) and has_detected_failures(law.lifetime.lowered)


def _is_phase_type(law: Law) -> bool:
    """Whether the times to failure and to repair are both made of exponential phases."""
    return all(
        each is None or isinstance(each, Erlang | Submodel) for each in (law.lifetime, law.repair_time)
    )


def _repair_of(law: Law) -> Law:
    """Return the law whose lifetime is a component's time to repair."""
    return Law(law.name, rate=law.repair_rate, lifetime=law.repair_time)


def _needs_renewal_sums(law: Law) -> bool:
    """Whether a tested component has no chain, but starts afresh with each renewal."""
    laws = [law, *(all_laws(law.lifetime.lowered) if isinstance(law.lifetime, Submodel) else ())]
    chains = [each.lifetime for each in laws if isinstance(each.lifetime, Submodel)]
    if law.other_tests or law.self_healing or law.repair_time or any(each.varies for each in laws):
        return False
    if any(isinstance(each.lowered, MarkovChain) for each in chains):
        return False  # its rates may run on the system's time
    return not all(_is_phase_type(each) and each.share is None for each in laws)


def _title(system: System) -> str:
    """Return what a message calls the outputs of a system."""

    def title(index: int) -> str:
        node = system.nodes[index]
        if is_users_name(node.name):
            return repr(node.name)
        below = (system.nodes[each] for each in sorted(system.below([index])))
        return f"the {kind_title(node)}" + next(
            (f" over {n.name!r}" for n in below if isinstance(n, Event)), ""
        )

    return " and ".join(map(title, system.outputs))
