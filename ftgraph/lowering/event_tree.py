"""From an event tree's functional events and paths to a System."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.lowering.expansion import with_independent_events
from ftgraph.lowering.gate_builder import GateBuilder
from ftgraph.lowering.lower import transcribe
from ftgraph.lowering.nodes import SpareGate, make_gate
from ftgraph.lowering.spares import mark_active_spares
from ftgraph.lowering.system import System
from ftgraph.models import FaultTree
from ftgraph.models.event_paths import Path
from ftgraph.models.expressions.parameters import Parameters


def lower_functional_events(logic: FaultTree, events: Sequence[Any], parameters: Parameters) -> System:
    """Return the System of a valid fault tree, with an output for each of some gates or events."""
    if not events:
        return System()
    transcript = transcribe(logic, parameters, events)
    system = transcript.pruned(with_independent_events(transcript.system))
    marked = mark_active_spares(system, system.outputs)
    if together := _active_units(marked):
        for output, name in zip(system.outputs, events, strict=True):
            for gate, active in _active_units(mark_active_spares(system.with_outputs([output]))).items():
                if active != together[gate]:
                    raise ModelError(
                        f"A unit of the spare gate {gate!r} is dormant in {name!r}, and in use in another "
                        "functional event. An event tree needs it to be one or the other. Model it without the "
                        "spare gate, or use it only through spare gates.",
                        gate,
                    )
    return marked


def _active_units(system: System) -> dict[Any, tuple[bool, ...]]:
    return {gate.name: gate.always_active for gate in system.of_type(SpareGate).values()}


def with_paths(system: System, events: Sequence[Any], groups: Sequence[Sequence[Path]]) -> System:
    """Return the System with an output for each group of paths, which is true if the conditions of one of them hold.

    The outputs of ``system`` are the ``events``. Paths with the same beginning share its gates.
    """
    index = dict(zip(events, system.outputs, strict=True))
    extended = dataclasses.replace(system, nodes=list(system.nodes))
    gates = GateBuilder(extended)
    reached: dict[Any, int] = {}

    def conditions(path: Path) -> int:
        node = gates.always
        for branch in path.branches:
            if branch.event is not None:
                if branch.end not in reached:
                    failed = index[branch.event]
                    condition = failed if branch.failed else gates.add(make_gate("not", [failed]))
                    reached[branch.end] = gates.all_of([node, condition])
                node = reached[branch.end]
        return node

    return extended.with_outputs([gates.any_of(map(conditions, paths)) for paths in groups])
