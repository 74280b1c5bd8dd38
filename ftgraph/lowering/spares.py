"""Which parts of a system lie dormant until a spare gate claims them."""

from __future__ import annotations

from ftgraph.errors import ModelError
from ftgraph.lowering.system import System, units_of


def spare_module(system: System, root: int) -> set[int]:
    """Return a node and what is wired under it, down to the units of the next spare gates."""
    found, pending = {root}, [root]
    while pending:
        node = system.nodes[pending.pop()]
        for index in node.inputs[len(units_of(node)) :] if node.op == "spare" else node.inputs:
            child = system.nodes[index]
            # A common cause strikes from outside, and a constant is no part of anything.
            if (
                index not in found
                and child.op != "constant"
                and not (child.op == "event" and child.data.common)
            ):
                found.add(index)
                pending.append(index)
    return found


def mark_active_spares(system: System) -> System:
    """Give each spare gate the keyword ``active``: for each unit, whether it is also wired into the top."""
    gates = {index: node for index, node in enumerate(system.nodes) if node.op == "spare"}
    if not gates:
        return system

    def called(index: int) -> str:
        name = system.nodes[index].name
        return repr(name) if name is not None else f"the branch with {called(min(system.below([index])))}"

    primaries: dict[int, int] = {}
    for index, gate in gates.items():
        if primaries.setdefault(gate.inputs[0], index) != index or len(set(gate.inputs)) < len(gate.inputs):
            raise ModelError(
                f"Spare gate {gate.name!r} starts on {called(gate.inputs[0])}, or lists a unit, that is taken "
                "already. Give each spare gate its own primary, and list each unit once.",
                gate.name,
            )
    dormant = {unit: spare_module(system, unit) for gate in gates.values() for unit in units_of(gate)}
    wired = spare_module(system, system.top)
    while woken := [unit for unit, module in dormant.items() if not wired.isdisjoint(module)]:
        wired = wired.union(*map(dormant.pop, woken))
    owners: dict[int, int] = {}
    for unit, module in dormant.items():
        for index in sorted(module):
            if owners.setdefault(index, unit) != unit:
                raise ModelError(
                    f"{called(index)} is part of two units under spare gates, so it is not clear when it is "
                    "dormant. Take it out of both, and wire it in beside them.",
                    system.nodes[index].name,
                )
    for index, gate in gates.items():
        active = tuple(unit not in dormant for unit in units_of(gate))
        system.nodes[index] = gate._replace(data={**gate.data, "active": active})
    return system
