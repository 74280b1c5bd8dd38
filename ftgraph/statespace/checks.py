"""What makes the dynamics of a System undefined or doubtful."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Sequence

from ftgraph.engines.dynamics import DRAW
from ftgraph.errors import ModelError, warn
from ftgraph.lowering.nodes import DynamicGate, Restriction
from ftgraph.lowering.order import order_sensitive_inputs
from ftgraph.lowering.system import System
from ftgraph.statespace.automata import ComponentAutomaton


def check_restrictions(system: System, automata: Sequence[ComponentAutomaton]) -> None:
    """Refuse a sequence or a mutex over something that it cannot hold back. Node i has automaton i."""
    drawn = {
        index
        for index, automaton in enumerate(automata)
        if any(transition.kind == DRAW for transition in automaton.transitions[automaton.start])
    }
    for rule in system.constraints:
        if not isinstance(rule, Restriction):
            continue
        # Nothing holds back the first input of a sequence.
        restricted = system.below(rule.inputs[1:] if rule.kind == "sequence" else rule.inputs)
        for index in sorted(system.below(rule.inputs)):
            node = system.nodes[index]
            if isinstance(node, DynamicGate) or (index in drawn and index in restricted):
                what = "is drawn at time 0" if index in drawn else f"is a {node.kind} gate"
                raise ModelError(
                    f"The {rule.kind} {rule.name!r} cannot hold back {node.name!r}, which {what}. "
                    "List events that have a rate or a lifetime, or static gates over them.",
                    rule.name,
                )


def warn_of_dependent_order(system: System) -> None:
    """Warn where two dependents of one trigger reach different inputs of something that depends on their order."""
    dependents: dict[int, list[tuple[Hashable, int]]] = collections.defaultdict(list)
    for rule in system.dependencies():
        dependents[rule.trigger] += [(rule.name, dependent) for dependent in rule.dependents]
    warned = set()
    for inputs in order_sensitive_inputs(system) if dependents else ():
        sides = [system.below([index]) for index in inputs]
        for listed in dependents.values():
            reach = {each: name for name, each in listed if any(each in side for side in sides)}
            names, reached = list(reach.values()), sum(not side.isdisjoint(reach) for side in sides)
            if len(names) > 1 and reached > 1 and names[0] not in warned:
                warned.add(names[0])
                message = f"The order in which the dependents of {names[0]!r} fail can change the result."
                warn(f"{message} They fail in the order given.")
