"""Rewriting a component as an OR of independent events, one for each common cause and failure mode."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Hashable

from ftgraph.lowering.common_cause import causes_of_members
from ftgraph.lowering.failure_modes import failure_modes
from ftgraph.lowering.nodes import CommonCause, Dependency, Event, Node
from ftgraph.lowering.system import System
from ftgraph.models.block_diagram import free_name


def with_independent_events(system: System) -> System:
    """Expand the common-cause groups and the coverages. The OR of a component's events takes its name.

    A member's own failure keeps its name too, and a common cause is called ``group[a, b]``. Where either has several
    failure modes, the mode follows in brackets, as in ``a (detected)``.
    """
    causes = causes_of_members(system)
    if covered := {law for law in set(system.laws()) if law.has_coverage}:
        causes = {i: [event] for i, event in system.of_type(Event).items() if event.law in covered} | causes
    if not causes:
        return system
    members = collections.defaultdict(list)
    for index, own in causes.items():
        for cause in own:
            members[cause.name].append(system.priority[system.nodes[index].name])
    dependents = {system.nodes[index].name for rule in system.dependencies() for index in rule.dependents}
    taken, modes_of = {node.name for node in system.nodes} | members.keys(), functools.cache(failure_modes)
    events: dict[Hashable, list[int]] = {}

    def add_modes(copy: System, cause: Event) -> list[int]:
        laws, priority = modes_of(cause.law, cause.name in dependents), _priority(members[cause.name])
        if len(laws) == 1:
            copy.priority[cause.name] = priority
            return [copy.add(Event(laws[0], cause.name))]
        added = []
        for place, law in enumerate(laws):
            taken.add(name := free_name(f"{cause.name} ({law.mode})", taken))
            copy.priority[name] = (*priority, 0, place)
            added.append(copy.add(Event(law, name)))
        return added

    def expand(copy: System, index: int, node: Node) -> int | None:
        if index not in causes:
            return None
        for cause in causes[index]:
            if cause.name not in events:
                events[cause.name] = add_modes(copy, cause)
        return copy.add_gate(
            "or", [each for cause in causes[index] for each in events[cause.name]], node.name
        )

    expanded = system.rewritten(expand)

    def own_event(index: int) -> int:
        return events.get(expanded.nodes[index].name, [index])[0]

    expanded.constraints = [
        rule.with_inputs([rule.trigger, *map(own_event, rule.dependents)])
        if isinstance(rule, Dependency)
        else rule
        for rule in expanded.constraints
        if not isinstance(rule, CommonCause)
    ]
    return expanded


def _priority(members: list[tuple[float, ...]]) -> tuple[float, ...]:
    """Return a cause's place in the queue for a crew: just after its most urgent member, smaller causes first."""
    first, *others = sorted(members)
    return (*first, len(others), *itertools.chain(*others)) if others else first
