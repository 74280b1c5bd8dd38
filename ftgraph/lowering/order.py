"""Who comes first: in the queue for a crew, at a shared spare, and among dependencies.

Each is decided by the attributes ``priority`` and ``serial``. Where those leave it open, the order in which the
model holds its nodes decides, and a warning says so if the result can depend on it.
"""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from ftgraph.errors import some, warn
from ftgraph.lowering.laws import Law, Submodel
from ftgraph.lowering.nodes import Event, PriorityGate, Restriction, SpareGate, is_symmetric, is_users_name
from ftgraph.lowering.system import System
from ftgraph.models.order import rank_number

Definitions = Mapping[Any, Mapping[str, Any]]
Ranks = dict[Hashable, tuple[float, ...]]


def component_ranks(definitions: Definitions) -> Ranks:
    """Return each component's priority and serial. Those without a serial come last."""
    serials = {name: attributes.get("serial", math.inf) for name, attributes in definitions.items()}
    if len(set(serials.values()) - {math.inf}) < len(serials):
        serials = {name: serial for serial, name in enumerate(sorted(serials, key=serials.__getitem__), 1)}
    return {
        name: (serial if (given := definitions[name].get("priority")) is None else given, serial)
        for name, serial in serials.items()
    }


def rank_gates(system: System, gates: Definitions) -> None:
    """Rank the spare gates that share a unit, and put the dependencies in order.

    ``gates`` has the attributes of each, in the order that decides where they have no serials.
    """
    competing = {system.nodes[index].name for group in system.competing_spare_gates() for index in group}
    dependencies = {rule.name for rule in system.dependencies()}
    for names in (competing, dependencies):
        system.gate_priority |= _gate_ranks({name: each for name, each in gates.items() if name in names})
    system.constraints.sort(key=lambda rule: system.gate_priority.get(rule.name, ()))


def _gate_ranks(gates: Definitions) -> Ranks:
    serials = _serials(gates) or range(1, len(gates) + 1)
    return {
        name: (serial if (given := rank_number(gates[name], "priority")) is None else given, serial)
        for name, serial in zip(gates, serials, strict=True)
    }


def _serials(nodes: Definitions) -> list[float] | None:
    """Return the serials of some nodes, if each has one of its own."""
    serials = [serial for each in nodes.values() if (serial := rank_number(each, "serial")) is not None]
    return serials if len(set(serials)) == len(nodes) else None


def warn_of_open_order(system: System, components: Definitions, gates: Definitions) -> None:
    """Warn where the result can depend on an order that the user has not chosen."""
    _warn_of_queue(system, components)
    if len(system.gate_priority) < 2:
        return
    spare_gates = {gate.name: gate for gate in system.of_type(SpareGate).values()}
    groups = [[system.nodes[index].name for index in group] for group in system.competing_spare_gates()]
    pairs = dict.fromkeys(pair for group in groups for pair in itertools.combinations(group, 2))
    for first, second in _doubtful(system, gates, pairs):
        if can_claim_together(system, spare_gates[first], spare_gates[second]):
            titles = [_title(system, spare_gates[name]) for name in (first, second)]
            _warn(gates, first, second, f"The spare gates {' and '.join(titles)} can claim one spare at once")
            break
    reach = _order_sensitive_reach(system)
    for first, second in _doubtful(system, gates, itertools.combinations(reach, 2)):
        if any(a[0] == b[0] and a[1] != b[1] for a in reach[first] for b in reach[second]):
            _warn(
                gates, first, second, f"The dependencies {first!r} and {second!r} can act at the same instant"
            )
            break


def _doubtful(
    system: System, gates: Definitions, pairs: Iterable[tuple[Hashable, Hashable]]
) -> Iterable[tuple[Hashable, Hashable]]:
    """Yield, with the leading gate first, the pairs whose order is open or differs from that of the nodes."""
    place = {name: position for position, name in enumerate(gates)}
    for pair in pairs:
        first, second = sorted(pair, key=system.gate_priority.__getitem__)
        priorities = {rank_number(gates[name], "priority") for name in pair}
        is_chosen = priorities != {None} and system.gate_priority[first][0] < system.gate_priority[second][0]
        if not is_chosen and (
            place[first] > place[second] or not _serials({name: gates[name] for name in pair})
        ):
            yield first, second


def _warn(gates: Definitions, first: Hashable, second: Hashable, situation: str) -> None:
    if _serials({name: gates[name] for name in (first, second)}):
        cause = "The first was defined earlier, so it goes first. Version 0.1.0 chose the second"
    else:
        cause = "Nothing says which goes first, so the order of the graph's nodes decides for the first"
    warn(
        f"{situation}, and their order can change the result. {cause}. To choose, give each a priority, lowest "
        f"first, as in model.nodes[{first!r}]['priority'] = 1."
    )


def _title(system: System, gate: SpareGate) -> str:
    primary = system.nodes[min(system.below(gate.units[:1]))]
    return repr(gate.name) if is_users_name(gate.name) else f"{gate.name!r} (over {primary.name!r})"


def can_claim_together(system: System, first: SpareGate, second: SpareGate) -> bool:
    """Whether a repair, a test, one failure or the draws at time 0 can make two gates look for a unit at once."""
    shared = set(first.units) & set(second.units)
    switches = [gate.inputs[-1] for gate in (first, second) if gate.has_switch]
    if system.negates_change() or any(
        law.recovers for law in system.laws(system.below([*shared, *switches]))
    ):
        return True
    own = [list(system.laws(system.below(gate.units))) for gate in (first, second)]
    if all(any(map(can_start_down, laws)) for laws in own):
        return True
    return any(
        a != b and any(system.laws(system.below([a]) & system.below([b])))
        for a in first.units
        for b in second.units
    )


def can_start_down(law: Law) -> bool:
    """Whether a component may be down at time 0."""
    return law.probability is not None or isinstance(law.lifetime, Submodel)


def order_sensitive_inputs(system: System) -> list[Sequence[int]]:
    """Return the groups of nodes for which it matters which goes down first."""
    return [
        *(gate.inputs for gate in system.of_type(PriorityGate).values()),
        *(
            rule.inputs
            for rule in system.constraints
            if isinstance(rule, Restriction) and rule.kind == "mutex"
        ),
        *(
            (*gate.primaries, gate.inputs[-1])
            for gate in system.of_type(SpareGate).values()
            if gate.has_switch
        ),
        *system.competing_spare_gates(),
    ]


def _order_sensitive_reach(system: System) -> dict[Hashable, list[tuple[int, int]]]:
    """Return, for each dependency that can act together with another, the groups and members that it reaches."""
    rules = system.dependencies()
    causes = {rule.name: system.below([rule.trigger]) for rule in rules}
    uses = collections.Counter(index for rule in rules for index in {*causes[rule.name], *rule.dependents})
    at_start = {index for index, event in system.of_type(Event).items() if can_start_down(event.law)}
    linked = [
        rule
        for rule in rules
        if at_start & causes[rule.name]
        or any(uses[index] > 1 for index in (*causes[rule.name], *rule.dependents))
    ]
    sides = {
        (number, member): system.below([member])
        for number, group in enumerate(order_sensitive_inputs(system) if len(linked) > 1 else ())
        for member in group
    }
    return {
        rule.name: [side for side, below in sides.items() if not below.isdisjoint(rule.dependents)]
        for rule in linked
    }


def _warn_of_queue(system: System, components: Definitions) -> None:
    queue = {system.nodes[index].name: index for index in system.queued() if system.crews}
    ties = collections.defaultdict(list)
    for name in filter(components.__contains__, queue):
        ties[components[name].get("priority"), components[name].get("serial")].append(name)
    for names in ties.values():
        if len(names) > 1 and not _are_interchangeable(system, [queue[name] for name in names]):
            warn(
                f"Nothing says which of {some(names)} a repair crew serves first, so the order of the graph's nodes "
                "decides, and it can change the result. To choose, give each a priority, lowest first, as in "
                f"model.nodes[{names[0]!r}]['priority'] = 1."
            )
            return


def _are_interchangeable(system: System, events: list[int]) -> bool:
    """Whether some events have one law, and whatever uses one of them uses all of them alike."""
    members = set(events)
    users = [node for node in system.nodes if not members.isdisjoint(node.inputs)]
    return (
        len(set(system.laws(events))) == 1
        and all(is_symmetric(node) and members.issubset(node.inputs) for node in users)
        and all(members.isdisjoint(rule.inputs) for rule in system.constraints)
    )
