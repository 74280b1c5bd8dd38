"""Which nodes of a system lie dormant until a spare gate claims them."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ftgraph.errors import ModelError
from ftgraph.lowering.nodes import Constant, Event, SpareGate
from ftgraph.lowering.system import System


def spare_module(system: System, root: int) -> set[int]:
    """Return a node and what is wired under it, down to the units of the next spare gates."""
    found, pending = {root}, [root]
    while pending:
        node = system.nodes[pending.pop()]
        for index in node.inputs[len(node.units) :] if isinstance(node, SpareGate) else node.inputs:
            child = system.nodes[index]
            # A common cause strikes from outside, and a constant belongs to no module.
            is_outside = isinstance(child, Constant) or (isinstance(child, Event) and child.law.common)
            if index not in found and not is_outside:
                found.add(index)
                pending.append(index)
    return found


def mark_active_spares(system: System, tops: Sequence[int] = ()) -> System:
    """Check the spare gates, and mark as ``always_active`` the units that are wired to the top, or to some tops."""
    gates = system.of_type(SpareGate)
    if not gates:
        return system
    _check_primaries(system, gates)
    dormant = {unit: spare_module(system, unit) for gate in gates.values() for unit in gate.units}
    wired = {index for top in tops or [system.top] for index in spare_module(system, top)}
    while woken := [unit for unit, module in dormant.items() if not wired.isdisjoint(module)]:
        wired = wired.union(*map(dormant.pop, woken))
    _check_disjoint(system, dormant)
    nodes = list(system.nodes)
    for index, gate in gates.items():
        nodes[index] = dataclasses.replace(
            gate, always_active=tuple(unit not in dormant for unit in gate.units)
        )
    return dataclasses.replace(system, nodes=nodes)


def _check_primaries(system: System, gates: dict[int, SpareGate]) -> None:
    primaries: dict[int, int] = {}
    for index, gate in gates.items():
        taken = [unit for unit in gate.primaries if primaries.setdefault(unit, index) != index]
        if taken or len(set(gate.inputs)) < len(gate.inputs):
            raise ModelError(
                f"Spare gate {gate.name!r} starts on {_title(system, (taken or gate.inputs)[0])}, or lists a unit, "
                "that is taken already. Give each spare gate its own primary, and list each unit once.",
                gate.name,
            )


def _check_disjoint(system: System, modules: dict[int, set[int]]) -> None:
    owners: dict[int, int] = {}
    for unit, module in modules.items():
        for index in sorted(module):
            if owners.setdefault(index, unit) != unit:
                raise ModelError(
                    f"{_title(system, index)} is part of two units under spare gates, so it is not clear when it "
                    "is dormant. Remove it from both units, and connect it outside them.",
                    system.nodes[index].name,
                )


def _title(system: System, index: int) -> str:
    name = system.nodes[index].name
    return (
        repr(name)
        if name is not None
        else f"the branch with {system.nodes[min(system.below([index]))].name!r}"
    )
