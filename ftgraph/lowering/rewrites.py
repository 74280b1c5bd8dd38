"""Changes to a System that keep its measures and let more of it be solved as static logic."""

from __future__ import annotations

import dataclasses

from ftgraph.engines.runtime.trampoline import Call, unwind
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.spares import spare_module
from ftgraph.lowering.system import DYNAMIC_GATES, Law, Node, System, units_of


def without_hot_spares(system: System) -> System:
    """Make an AND of each spare gate that has its units to itself, switches surely, and spares them no wear."""
    gates = [node for node in system.nodes if node.op == "spare"]
    if not gates:
        return system
    claims = [unit for gate in gates for unit in units_of(gate)]
    shared = (
        {unit for unit in set(claims) if claims.count(unit) > 1} if len(set(claims)) < len(claims) else set()
    )
    dormant = {index for gate in gates for unit in units_of(gate) for index in spare_module(system, unit)}

    def hot(unit: int) -> bool:
        below = [system.nodes[index] for index in system.below([unit])]
        return all(
            node.op != "spare" and (node.op != "event" or node.data.dormancy == 1 or node.data.fixed)
            for node in below
        )

    def rewrite(copy: System, index: int, node: Node) -> int | None:
        gate = system.nodes[index]
        if node.op != "spare" or gate.data.get("switched") or gate.data.get("switch_success", 1) != 1:
            return None
        if shared.intersection(gate.inputs):
            return None
        # A primary is in use for as long as it works, unless it can be repaired or the gate itself waits.
        recovers = any(
            system.nodes[each].op == "event" and system.nodes[each].data.recovers
            for each in system.below(gate.inputs)
        )
        lasting = index not in dormant and not recovers and not system.constraints and system.is_coherent()
        awake = [
            (index not in dormant and active) or hot(unit) or (lasting and place == 0)
            for place, (unit, active) in enumerate(zip(gate.inputs, gate.data["active"], strict=True))
        ]
        return copy.add("and", node.inputs, {}, node.name) if all(awake) else None

    return system.rewritten(rewrite)


def without_static_dependencies(system: System) -> System:
    """Turn a dependent into ``dependent or trigger`` wherever nothing can see the order in which they fail."""
    rules = [rule for rule in system.constraints if rule.op == "dependency"]
    if not rules or not system.is_coherent():
        return system
    kept = [rule for rule in system.constraints if rule.op != "dependency"]
    watched = system.below(index for index, node in enumerate(system.nodes) if node.op in DYNAMIC_GATES)
    watched |= {index for index, node in enumerate(system.nodes) if node.op == "event" and node.data.recovers}
    while True:
        watched |= system.below(index for rule in kept for index in rule.inputs)
        stuck = [
            rule
            for rule in rules
            if not watched.isdisjoint(rule.inputs[1:])
            or any(
                system.nodes[each].op == "event" and system.nodes[each].data.recovers
                for each in system.below(rule.inputs[:1])
            )
        ]
        if not stuck:
            try:
                return _with_triggers(system, rules, kept) if rules else system
            except _Circle as circle:
                stuck = [circle.rule]
        kept += stuck
        rules = [rule for rule in rules if not any(rule is other for other in stuck)]


class _Circle(Exception):
    """A dependency's trigger depends on its own dependents."""

    def __init__(self, rule: Node) -> None:
        self.rule = rule


def _with_triggers(system: System, rules: list[Node], kept: list[Node]) -> System:
    copy = dataclasses.replace(system, nodes=[], priority=dict(system.priority))
    acting: dict[int, list[int]] = {}
    for number, rule in enumerate(rules):
        for dependent in rule.inputs[1:]:
            acting.setdefault(dependent, []).append(number)
    place: dict[int, int] = {}
    strikes: dict[int, int | None] = {}

    def strike(number: int) -> Call:
        rule = rules[number]
        if number not in strikes:
            strikes[number] = None
            trigger = yield build(rule.inputs[0])
            if (chance := rule.data.get("probability", 1)) != 1:
                copy.priority[rule.name] = (0, 0)
                trigger = copy.add(
                    "and", [trigger, copy.add("event", (), Law(rule.name, chance), rule.name)], {}
                )
            strikes[number] = trigger
        if strikes[number] is None:
            raise _Circle(rule)
        return strikes[number]

    def build(index: int) -> Call:
        if index not in place:
            node, inputs, causes = system.nodes[index], [], []
            for child in node.inputs:
                inputs.append((yield build(child)))
            for number in acting.get(index, ()):
                causes.append((yield strike(number)))
            own = copy.add(node.op, inputs, node.data, node.name)
            place[index] = copy.add("or", [own, *causes], {}, node.name) if causes else own
        return place[index]

    for index in range(len(system.nodes)):
        unwind(build(index))
    copy.outputs = tuple(place[index] for index in system.outputs)
    ordered = [rule for rule in system.constraints if any(rule is other for other in kept)]
    copy.constraints = [
        rule._replace(inputs=tuple(place[index] for index in rule.inputs)) for rule in ordered
    ]
    return copy.pruned()


def top_terms(system: System) -> tuple[list[int], set[int]]:
    """Return the nodes whose OR is the top, and the gates that only lead from them to it."""
    uses = [0] * len(system.nodes)
    for node in (*system.nodes, *system.constraints):
        for child in node.inputs:
            uses[child] += 1
    reached, opened = {system.top}, set()
    for index in range(system.top, -1, -1):
        op, inputs, data, _ = system.nodes[index]
        is_or = op == "or" or (op == "atleast" and data["k"] == 1) or (op == "and" and len(inputs) == 1)
        if is_or and index in reached and not uses[index]:
            opened.add(index)
            reached.update(inputs)
            for child in inputs:
                uses[child] -= 1
    return sorted(reached - opened), opened


def without_late_repair(system: System) -> System:
    """Drop the repair of each component whose failure alone ends the first passage."""
    nodes, unrepaired = list(system.nodes), {}
    for index in top_terms(system)[0]:
        law = nodes[index].data
        if nodes[index].op == "event" and law.recovers and law.share is None and law.probability is None:
            if law not in unrepaired:
                lifetime = (
                    law.lifetime._replace(until_failure=True)
                    if isinstance(law.lifetime, Nested)
                    else law.lifetime
                )
                unrepaired[law] = dataclasses.replace(
                    law,
                    lifetime=lifetime,
                    repair_rate=None,
                    repair_time=None,
                    test_interval=None,
                    self_healing=False,
                )
            nodes[index] = nodes[index]._replace(data=unrepaired[law])
    return dataclasses.replace(system, nodes=nodes, stops_when_down=False)
