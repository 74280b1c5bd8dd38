"""Splitting a model into independent parts, and choosing an engine for each."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from ftgraph.convert.to_chain import nested_chain
from ftgraph.engines.bdd.circuit import compile_circuit
from ftgraph.engines.bdd.logic import Logic
from ftgraph.engines.markov.explore import CONTINUE, MERGE
from ftgraph.errors import ConversionError
from ftgraph.lowering import rewrites
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.system import Law, System
from ftgraph.models import Erlang, MarkovChain
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.markov_chain import check_whole
from ftgraph.solvers import components
from ftgraph.solvers.base import BddSolver, DownUp, Solver
from ftgraph.solvers.cold_standby import ColdStandby, cold_branches
from ftgraph.solvers.consecutive_ring import Ring, wide_rings
from ftgraph.solvers.dynamic_modules import connected_sets, find_dynamic_modules
from ftgraph.solvers.markov import JointMarkovSolver, MarkovSolver
from ftgraph.statespace.generation import StateSpaceBuilder, graph_rates

MAX_JOINT_OUTPUTS = 6


class Question(enum.Flag):
    """What a plan must be able to tell."""

    STATE = 0
    FIRST_PASSAGE = enum.auto()
    """Count the system as down from its first failure on."""
    FREQUENCY = enum.auto()


def plan_chain(chain: MarkovChain, question: Question) -> MarkovSolver:
    """Return the plan for a state graph."""
    until_failure = Question.FIRST_PASSAGE in question
    if not until_failure:
        check_whole(chain)
    return MarkovSolver(
        lambda values: graph_rates(chain, values, until_failure), "The model", not chain.number_of_edges()
    )


class Planner:
    """Plans Systems for one question. Parts that are alike are made once."""

    def __init__(self, question: Question, method: str | None = None) -> None:
        self.question, self.method = question, method
        self.known: dict[Hashable, Solver] = {}

    def plan(self, system: System) -> Solver:
        """Return the part that is down when the system is, or from when it first is."""
        first_passage = Question.FIRST_PASSAGE in self.question
        if self.method == "markov":
            return self._chain(system, first_passage)
        if first_passage and system.recovers():
            system = rewrites.without_late_repair(system)
            if system.recovers():
                return self._first_passage(system)
        return self._state(system)

    def _first_passage(self, system: System) -> Solver:
        """The first failure of an OR is the earliest of its independent groups' first failures."""
        terms, opened = rewrites.top_terms(system)
        label = connected_sets(system, set(range(len(system.nodes))) - opened)
        members: dict[int, list[int]] = {}
        for index in sorted(label):
            members.setdefault(label[index], []).append(index)
        recovering, plain = [], []
        for group in members.values():
            if not set(terms).isdisjoint(group):
                whole = _any_of(system, terms, group)
                recovering.append(whole) if whole.recovers() else plain.extend(group)
        parts: list[Solver] = [self._chain(group, True) for group in recovering]
        if plain:
            parts.append(self._state(_any_of(system, terms, plain)))
        assembly = _Assembly()
        return _compiled(
            *assembly.finish(assembly.logic.any_of([assembly.variables(part)[0] for part in parts]))
        )

    def _state(self, system: System) -> Solver:
        return _compiled(*self.logic_over_parts(system))

    def logic_over_parts(self, system: System) -> tuple[Logic, int, Sequence[Solver]]:
        """Return the logic of being down, its root, and the independent parts whose variables are its leaves."""
        assembly, frequency = _Assembly(), Question.FREQUENCY in self.question
        if (system.stops_when_down and system.recovers()) or (frequency and system.negates_change()):
            return assembly.finish(assembly.variables(self._chain(system, False))[0])
        system = rewrites.without_static_dependencies(
            rewrites.without_hot_spares(dataclasses.replace(system, stops_when_down=False))
        )
        system, clusters = find_dynamic_modules(system, 1 if frequency else MAX_JOINT_OUTPUTS)
        logic, literal = assembly.logic, [-1] * len(system.nodes)
        inside = {index for cluster in clusters for index in cluster.members}
        for cluster in clusters:
            variables = assembly.variables(
                self._dependent(system.subsystem(cluster.outputs, cluster.members))
            )
            for output, found in zip(cluster.outputs, _by_chain_rule(logic, variables), strict=True):
                literal[output] = found
        for ring, branches in ({} if frequency else wide_rings(system, inside)).items():
            literal[ring] = assembly.variables(self._ring(system, ring, branches))[0]
            inside.update([ring], *branches)
        for index, node in enumerate(system.nodes):
            if index in inside:
                continue
            if node.op != "event":
                literal[index] = logic.gate(node, [literal[child] for child in node.inputs])
            elif is_elementary(node.data):
                literal[index] = assembly.elementary(node.data)
            else:
                literal[index] = assembly.variables(self.component(node.data))[0]
        return assembly.finish(literal[system.top])

    def _ring(self, system: System, ring: int, branches: list[set[int]]) -> Solver:
        inputs = []
        for child, branch in zip(system.nodes[ring].inputs, branches, strict=True):
            node = system.nodes[child]
            inputs.append(
                self.component(node.data)
                if node.op == "event"
                else self._state(system.subsystem([child], branch))
            )
        return Ring(system.nodes[ring].data["k"], inputs)

    def jointly(self, system: System) -> Solver:
        """Return the part that gives the joint state of several outputs."""
        return self._chain(system, False)

    def _dependent(self, system: System) -> Solver:
        branches = None if self.method == "bdd" else cold_branches(system)
        if branches is None:
            return self._chain(system, False)
        if (key := _shape(system)) not in self.known:
            gate, planner = system.nodes[system.top], Planner(Question.FREQUENCY)
            parts = [planner.plan(branch) for branch in branches]
            switch = parts.pop() if gate.data.get("switched") else None
            self.known[key] = ColdStandby(gate, parts, switch)
        return self.known[key]

    def _chain(self, system: System, first_passage: bool) -> Solver:
        title = " and ".join(_called(system, output) for output in system.outputs)
        if self.method == "bdd":
            raise ConversionError(
                f"method='bdd' cannot answer this: {title} needs a Markov chain, since its components depend on one "
                "another or it can recover. Leave the method out."
            )
        key = (_shape(system), first_passage)
        if key not in self.known:
            recovers, single = system.recovers(), len(system.outputs) == 1
            at_failure = MERGE if single and (first_passage or not recovers) else CONTINUE
            advice = "estimate the result with fg.simulate" + ", or ask for approximation='vesely'" * (
                first_passage and recovers
            )
            time_independent = all(node.data.fixed for node in system.nodes if node.op == "event")

            def build(parameters: Parameters) -> Any:
                return StateSpaceBuilder(system, parameters, nested_chain).rates(
                    parameters, at_failure, advice
                )

            title = title[0].upper() + title[1:]
            self.known[key] = (
                MarkovSolver(build, title, time_independent)
                if single
                else JointMarkovSolver(build, title, time_independent, len(system.outputs))
            )
        return self.known[key]

    def component(self, law: Law) -> Solver:
        """Return the part of one independent component."""
        if law not in self.known:
            self.known[law] = self._component(law)
        return self.known[law]

    def _component(self, law: Law) -> Solver:
        if is_elementary(law):
            return components.Elementary([law])
        if law.share is not None:
            return components.Share(law, self.component(dataclasses.replace(law, share=None)))
        if law.probability is not None:
            return components.Formula(law)
        if (
            law.test_interval is not None
            and law.rate is not None
            and not law.varies
            and law.repair_time is None
        ):
            return components.Tested(law)
        if not law.repaired and law.test_interval is None and law.lifetime is not None:
            return self._nested(law) if isinstance(law.lifetime, Nested) else components.Ageing(law)
        phased = all(
            each is None or isinstance(each, Erlang | Nested) for each in (law.lifetime, law.repair_time)
        )
        if not (phased or law.varies or law.self_healing or law.test_interval is not None):
            life = dataclasses.replace(law, repair_rate=None, repair_time=None)
            repair = Law(law.name, rate=law.repair_rate, lifetime=law.repair_time)
            return components.Alternating(law, self.component(life), self.component(repair))
        alone = System(outputs=(0,), priority={law.name: (0, 0)})
        alone.add("event", (), law, law.name)
        return Planner(self.question)._chain(alone, False)

    def _nested(self, law: Law) -> Solver:
        model, system, until_failure = law.lifetime
        question = self.question & Question.FREQUENCY | (
            Question.FIRST_PASSAGE if until_failure else Question.STATE
        )
        inner = plan_chain(model, question) if system is None else Planner(question).plan(system)
        return NestedSolver(inner, model.graph.get("parameters"), law.name)


def is_elementary(law: Law) -> bool:
    """Whether a law is a fixed probability or constant rates."""
    return law.lifetime is law.repair_time is law.test_interval is law.share is None and not law.varies


def _called(system: System, index: int) -> str:
    op, _, _, name = system.nodes[index]
    if name is not None and not str(name).startswith("<"):
        return repr(name)
    events = [
        system.nodes[each].name for each in sorted(system.below([index])) if system.nodes[each].op == "event"
    ]
    return f"the {op.replace('_', '-')} gate" + (f" over {events[0]!r}" if events else "")


def _any_of(system: System, terms: list[int], members: list[int]) -> System:
    group = system.subsystem(sorted(set(terms).intersection(members)), members)
    if len(group.outputs) > 1:
        group.outputs = (group.add("or", group.outputs, {}, system.nodes[system.top].name),)
    return group


def _shape(system: System) -> Hashable:
    """Return a value that systems share if they differ only in their names."""
    nodes = tuple(
        (op, inputs, data if op == "event" else repr(data))
        for op, inputs, data, _ in (*system.nodes, *system.constraints)
    )
    return nodes, system.outputs, tuple(system.queued())


def _by_chain_rule(logic: Logic, variables: list[int]) -> Iterator[int]:
    """Yield each output of a `JointMarkovSolver`, or the only one of any other."""
    cases = [1]
    while len(cases) <= len(variables):
        own = variables[len(cases) - 1 : 2 * len(cases) - 1]
        down = [logic.all_of(pair) for pair in zip(cases, own, strict=True)]
        yield logic.any_of(down)
        cases = [logic.all_of([case, variable ^ 1]) for case, variable in zip(cases, own, strict=True)] + down


class _Assembly:
    """Collects parts and the logic over them."""

    def __init__(self) -> None:
        self.logic = Logic()
        self.laws: dict[Law, int] = {}
        self.parts: dict[Solver, int] = {}
        self.rows = 0

    def elementary(self, law: Law) -> int:
        # These rows come last, and their place is not known yet.
        return self.logic.variable(~self.laws.setdefault(law, len(self.laws)))

    def variables(self, part: Solver) -> list[int]:
        if part not in self.parts:
            self.parts[part], self.rows = self.rows, self.rows + part.variables
        return [self.logic.variable(self.parts[part] + row) for row in range(part.variables)]

    def finish(self, root: int) -> tuple[Logic, int, Sequence[Solver]]:
        parts: Sequence[Solver] = [
            *self.parts,
            *([components.Elementary(list(self.laws))] if self.laws else []),
        ]
        leaves = self.logic.leaves
        leaves.update({variable: self.rows + ~row for variable, row in leaves.items() if row < 0})
        return self.logic, root, parts


def _compiled(logic: Logic, root: int, parts: Sequence[Solver]) -> Solver:
    circuit = compile_circuit(logic, root, sum(part.variables for part in parts))
    return parts[0] if (circuit.leaves, circuit.root) == (1, 2) else BddSolver(circuit, parts)


class NestedSolver(Solver):
    """A model that serves as a component, with its own parameters."""

    def __init__(self, inner: Solver, parameters: Any, name: Hashable) -> None:
        self.inner, self.parameters, self.name = inner, parameters, name
        self.time_independent, self.tolerance = inner.time_independent, inner.tolerance
        self._last: tuple[Parameters, Parameters] | None = None

    def _inside(self, parameters: Parameters) -> Parameters:
        if self._last is None or self._last[0] is not parameters:
            self._last = parameters, parameters.inside(self.parameters)
        return self._last[1]

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return self.inner.probabilities(self._inside(parameters), times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self.inner.frequency(self._inside(parameters), times)

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return self.inner.breakpoints(self._inside(parameters), horizon)

    def mean_life(self, parameters: Parameters) -> float:
        return self.inner.mean_life(self._inside(parameters))

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"{self.name!r} and its like, a model of its own:"
        yield from (f"  {line}" for line in self.inner.describe(self._inside(parameters)))
