"""Changes to a System that keep its measures and let more of it be solved as static logic."""

from __future__ import annotations

import collections
import dataclasses
import functools

from ftgraph.engines.runtime.trampoline import Call, unwind
from ftgraph.lowering.laws import Law, Submodel
from ftgraph.lowering.nodes import Constraint, Dependency, Event, Leaf, Node, SpareGate, is_or
from ftgraph.lowering.spares import spare_module
from ftgraph.lowering.system import System


def as_static_as_possible(system: System) -> System:
    """Replace the spare gates and the dependencies that plain gates can stand for."""
    return _without_static_dependencies(_without_hot_spares(system))


def _without_hot_spares(system: System) -> System:
    """Make a static gate of each spare gate with unshared units and perfect switching whose spares age as they wait."""
    gates = system.of_type(SpareGate)
    if not gates:
        return system
    claims = collections.Counter(unit for gate in gates.values() for unit in gate.units)
    dormant = {index for unit in claims for index in spare_module(system, unit)}
    unconstrained = not system.constraints and system.is_coherent()

    def is_hot(unit: int) -> bool:
        below = system.below([unit])
        return below.isdisjoint(gates) and all(law.dormancy == 1 or law.fixed for law in system.laws(below))

    def rewrite(copy: System, index: int, node: Node) -> int | None:
        gate = gates.get(index)
        if gate is None or not gate.perfect_switching or any(claims[unit] > 1 for unit in gate.units):
            return None
        # A primary is in use for as long as it works, unless it can be repaired or the gate itself waits.
        recovers = any(law.recovers for law in system.laws(system.below(gate.units)))
        keeps_primary = unconstrained and index not in dormant and not recovers
        ageing = (
            (index not in dormant and active) or is_hot(unit) or (keeps_primary and unit in gate.primaries)
            for unit, active in zip(gate.units, gate.always_active, strict=True)
        )
        return copy.add(gate.as_voting_gate().with_inputs(node.inputs)) if all(ageing) else None

    return system.rewritten(rewrite)


def _without_static_dependencies(system: System) -> System:
    """Turn a dependent into ``dependent or trigger`` wherever nothing can see the order in which they fail."""
    rules = {place: rule for place, rule in enumerate(system.constraints) if isinstance(rule, Dependency)}
    if not rules or not system.is_coherent():
        return system
    recovering = {index for index, event in system.of_type(Event).items() if event.law.recovers}
    watched = system.below(system.dynamic_gates()) | recovering
    while rules:
        kept = [rule for place, rule in enumerate(system.constraints) if place not in rules]
        watched |= system.below(index for rule in kept for index in rule.inputs)
        dynamic = [
            place
            for place, rule in rules.items()
            if not (
                watched.isdisjoint(rule.dependents) and recovering.isdisjoint(system.below([rule.trigger]))
            )
        ]
        if not dynamic:
            try:
                return _TriggerRewrite(system, rules).run(kept)
            except _CircularDependencyError as error:
                dynamic = [error.place]
        rules = {place: rule for place, rule in rules.items() if place not in dynamic}
    return system


class _CircularDependencyError(Exception):
    """The trigger of the dependency at ``place`` depends on its own dependents."""

    def __init__(self, place: int) -> None:
        self.place = place


class _TriggerRewrite:
    """Copies a system, with an OR of each dependent and its triggers in the dependent's place."""

    def __init__(self, system: System, rules: dict[int, Dependency]) -> None:
        self.system, self.rules = system, rules
        self.copy = dataclasses.replace(system, nodes=[], priority=dict(system.priority))
        self.acting_on: dict[int, list[int]] = collections.defaultdict(list)
        for place, rule in rules.items():
            for dependent in rule.dependents:
                self.acting_on[dependent].append(place)
        self.copied: dict[int, int] = {}
        self.fired: dict[int, int | None] = {}
        """Dependency → the node that is down once it has fired, or None while that is being built."""

    def run(self, kept: list[Constraint]) -> System:
        for index in range(len(self.system.nodes)):
            unwind(self._copy_of(index))
        self.copy.outputs = tuple(self.copied[index] for index in self.system.outputs)
        self.copy.constraints = [
            rule.with_inputs(self.copied[index] for index in rule.inputs) for rule in kept
        ]
        return self.copy.pruned()

    def _firing_of(self, place: int) -> Call:
        rule, copy = self.rules[place], self.copy
        if place not in self.fired:
            self.fired[place] = None
            trigger = yield self._copy_of(rule.trigger)
            if rule.probability != 1:
                copy.priority[rule.name] = (0, 0)
                draw = copy.add(Event(Law(rule.name, rule.probability), rule.name))
                trigger = copy.add_gate("and", [trigger, draw])
            self.fired[place] = trigger
        if self.fired[place] is None:
            raise _CircularDependencyError(place)
        return self.fired[place]

    def _copy_of(self, index: int) -> Call:
        if index not in self.copied:
            node, inputs, causes = self.system.nodes[index], [], []
            for child in node.inputs:
                inputs.append((yield self._copy_of(child)))
            for place in self.acting_on.get(index, ()):
                causes.append((yield self._firing_of(place)))
            own = self.copy.add(node if isinstance(node, Leaf) else node.with_inputs(inputs))
            self.copied[index] = self.copy.add_gate("or", [own, *causes], node.name) if causes else own
        return self.copied[index]


def top_terms(system: System) -> tuple[list[int], set[int]]:
    """Return the nodes whose OR is the top, and the gates that only lead from them to it."""
    uses = system.uses()
    reached, opened = {system.top}, set()
    for index in range(system.top, -1, -1):
        if index in reached and not uses[index] and is_or(node := system.nodes[index]):
            opened.add(index)
            reached.update(node.inputs)
            uses.subtract(node.inputs)
    return sorted(reached - opened), opened


def without_late_repair(system: System) -> System:
    """Remove the repair of each component whose failure alone ends the first passage."""

    @functools.cache
    def unrepaired(law: Law) -> Law:
        lifetime = (
            law.lifetime._replace(until_failure=True) if isinstance(law.lifetime, Submodel) else law.lifetime
        )
        return dataclasses.replace(law.without_repair(), lifetime=lifetime, self_healing=False)

    nodes = list(system.nodes)
    for index in top_terms(system)[0]:
        node = nodes[index]
        if isinstance(node, Event) and node.law.recovers and node.law.share is node.law.probability is None:
            nodes[index] = Event(unrepaired(node.law), node.name)
    return dataclasses.replace(system, nodes=nodes, stops_when_down=False)
