"""Splitting a System into independent modules under static logic.

Whatever is independent is solved apart, and a BDD combines the results. That gives the state at a time t. It is the
first passage only if the system cannot recover. Otherwise only the independent inputs of an OR at the top can be
split off, since the first failure of an OR is the earliest of their first failures.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterator, Sequence

from ftgraph.engines.bdd.logic import TRUE, Logic
from ftgraph.lowering import rewrites
from ftgraph.lowering.laws import Law
from ftgraph.lowering.nodes import DynamicGate, Event
from ftgraph.lowering.system import System
from ftgraph.solvers.consecutive_ring import wide_rings
from ftgraph.solvers.dynamic_modules import connected_sets, find_dynamic_modules
from ftgraph.solvers.plan import DynamicModule, ElementaryComponents, Module, Plan, Question, Ring, rows_of
from ftgraph.solvers.static_logic import gate_literal

MAX_JOINT_OUTPUTS = 6


class Planner:
    """Plans Systems for one question. Equal dynamic modules are made once, also across plans.

    Without ``split``, a system is one dynamic module.
    """

    def __init__(self, question: Question, split: bool = True) -> None:
        self.first_passage = Question.FIRST_PASSAGE in question
        self.frequency = Question.FREQUENCY in question
        self.split = split
        self._known: dict[Hashable, DynamicModule] = {}

    def plan(self, system: System) -> Plan:
        """Return the plan whose outputs are down when the system's are, or from when they first are."""
        if len(system.outputs) > 1:
            return self._several_outputs(system)
        if not self.split:
            return _any_of([self._dynamic(system, self.first_passage)])
        if self.first_passage and system.recovers():
            system = rewrites.without_late_repair(system)
            if system.recovers():
                return self._first_passage(system)
        return self._state(system)

    def _static_outputs(self, system: System) -> list[int]:
        """Return the outputs that are plain logic over independent components, and so can share one diagram."""
        needs_chain = (self.first_passage or system.stops_when_down) and system.recovers()
        if not self.split or needs_chain or (self.frequency and system.negates_change()):
            return []
        dependent = set(connected_sets(system, system.dynamic_gates()))
        for index, node in enumerate(system.nodes if dependent else ()):
            if not dependent.isdisjoint(node.inputs):
                dependent.add(index)
        return [output for output in system.outputs if output not in dependent]

    def _several_outputs(self, system: System) -> Plan:
        static, assembly = self._static_outputs(system), _Assembly()
        if len(static) == len(system.outputs):
            return self._state(system)
        shared = self._state(system.with_outputs(static)) if static else None
        literals = dict(zip(static, assembly.outputs_of(shared) if shared else [], strict=True))
        stops = system.stops_and_restarts() and not self.first_passage
        for output in dict.fromkeys(output for output in system.outputs if output not in literals):
            if stops and output != system.top:
                # The first output stops the components, so it has to be followed beside each other one.
                module = self._dynamic(dataclasses.replace(system, outputs=(system.top, output)), False)
                literals[output] = assembly.outputs_of(module)[1]
            else:
                (literals[output],) = assembly.outputs_of(self.plan(system.with_outputs([output])))
        return assembly.finish([literals[output] for output in system.outputs])

    def _first_passage(self, system: System) -> Plan:
        terms, opened = rewrites.top_terms(system)
        label = connected_sets(system, set(range(len(system.nodes))) - opened)
        groups: dict[int, list[int]] = {}
        for index in sorted(label):
            groups.setdefault(label[index], []).append(index)
        modules: list[Module] = []
        permanent: list[int] = []
        for members in groups.values():
            if set(terms).isdisjoint(members):
                continue
            group = _or_of_terms(system, terms, members)
            if group.recovers():
                modules.append(self._dynamic(group, True))
            else:
                permanent += members
        if permanent:
            modules.append(self._state(_or_of_terms(system, terms, permanent)))
        return _any_of(modules)

    def _state(self, system: System) -> Plan:
        if system.stops_and_restarts() or (self.frequency and system.negates_change()):
            return _any_of([self._dynamic(system, False)])
        system = rewrites.as_static_as_possible(dataclasses.replace(system, stops_when_down=False))
        system, groups = find_dynamic_modules(system, 1 if self.frequency else MAX_JOINT_OUTPUTS)
        assembly, literals = _Assembly(), [-1] * len(system.nodes)
        covered = {index for group in groups for index in group.members}
        for group in groups:
            module = self._dynamic(system.subsystem(group.outputs, group.members), False)
            for output, literal in zip(group.outputs, assembly.outputs_of(module), strict=True):
                literals[output] = literal
        for index, (k, branches) in ({} if self.frequency else wide_rings(system, covered)).items():
            inputs = map(self._branch, [system] * len(branches), system.nodes[index].inputs, branches)
            (literals[index],) = assembly.outputs_of(Ring(k, tuple(inputs)))
            covered.update([index], *branches)
        for index, node in enumerate(system.nodes):
            if index in covered:
                continue
            if isinstance(node, Event):
                literals[index] = assembly.component(node.law)
            else:
                assert not isinstance(node, DynamicGate)  # each lies in a dynamic module
                literals[index] = gate_literal(
                    assembly.logic, node, [literals[child] for child in node.inputs]
                )
        return assembly.finish([literals[output] for output in system.outputs])

    def _branch(self, system: System, root: int, members: set[int]) -> Module:
        node = system.nodes[root]
        return node.law if isinstance(node, Event) else self._state(system.subsystem([root], members))

    def _dynamic(self, system: System, first_passage: bool) -> DynamicModule:
        return self._known.setdefault(
            (system.signature(), first_passage), DynamicModule(system, first_passage)
        )


def _or_of_terms(system: System, terms: list[int], members: list[int]) -> System:
    """Return the system of some nodes, whose output is the OR of the terms among them."""
    group = system.subsystem(sorted(set(terms).intersection(members)), members)
    if len(group.outputs) > 1:
        group.outputs = (group.add_gate("or", group.outputs, system.nodes[system.top].name),)
    return group


def _any_of(modules: Sequence[Module]) -> Plan:
    assembly = _Assembly()
    return assembly.finish([assembly.logic.any_of([assembly.outputs_of(module)[0] for module in modules])])


class _Assembly:
    """Collects the modules of a plan, and the logic over them."""

    def __init__(self) -> None:
        self.logic = Logic()
        self._first_row: dict[Module, int] = {}
        self._rows = 0
        self._elementary: dict[Law, int] = {}

    def component(self, law: Law) -> int:
        """Return the literal of a new, independent component."""
        if law not in self._elementary and not law.elementary:
            return self.outputs_of(law)[0]
        # These rows come last. Until their place is known, they count down from -1.
        return self.logic.variable(~self._elementary.setdefault(law, len(self._elementary)))

    def outputs_of(self, module: Module) -> list[int]:
        """Return the literal of each output of a new, independent copy of a module."""
        if module not in self._first_row:
            self._first_row[module], self._rows = self._rows, self._rows + rows_of(module)
        variables = [self.logic.variable(self._first_row[module] + row) for row in range(rows_of(module))]
        return list(self._by_chain_rule(variables)) if isinstance(module, DynamicModule) else variables

    def _by_chain_rule(self, variables: list[int]) -> Iterator[int]:
        logic, cases = self.logic, [TRUE]
        while len(cases) <= len(variables):
            own = list(zip(cases, variables[len(cases) - 1 :], strict=False))
            down = [logic.all_of([case, variable]) for case, variable in own]
            yield logic.any_of(down)
            cases = [logic.all_of([case, variable ^ 1]) for case, variable in own] + down

    def finish(self, outputs: Sequence[int]) -> Plan:
        """Return the plan."""
        modules = list(self._first_row)
        if self._elementary:
            modules.append(ElementaryComponents(tuple(self._elementary)))
        leaves = self.logic.leaves
        leaves.update({variable: self._rows + ~row for variable, row in leaves.items() if row < 0})
        return Plan(self.logic, tuple(outputs), tuple(modules))
