"""Phased missions of components that are not repaired, by the transformation of Esary and Ziehms.

A component has failed by the end of phase j if it failed in one of the phases up to j. These failures are
independent events, with the conditional probabilities 1 − R(end)/R(start). The mission has failed by the end of
phase j if one of the phases up to j is down at its own end, which is static logic over those events.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ftgraph.engines.bdd.circuit import compile_outputs
from ftgraph.engines.bdd.logic import FALSE, Logic
from ftgraph.errors import ConversionError, ModelError
from ftgraph.lowering.expansion import with_independent_events
from ftgraph.lowering.laws import Law
from ftgraph.lowering.lower import transcribe
from ftgraph.lowering.missing_data import require_data
from ftgraph.lowering.nodes import DynamicGate, Event, kind_title
from ftgraph.lowering.special_values import with_special_values
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import stacked_probabilities
from ftgraph.solvers.plan import Question
from ftgraph.solvers.static_logic import gate_literal
from ftgraph.solvers.structure_function import solvers_of_laws


class Phase:
    """The model of one phase, or of several that share it. ``number`` is for messages."""

    def __init__(self, model: Model, number: int) -> None:
        self.number, self.parameters = number, Parameters(model.graph.get("parameters"))
        transcript = transcribe(model, self.parameters)
        self.whole = with_special_values(with_independent_events(transcript.system), self.parameters)
        self.laws = {event.name: event.law for event in self.whole.of_type(Event).values()}
        """The law of every event, including those that the phase does not need."""
        self.system = self.whole.pruned()
        self.components = transcript.definitions
        self.needed = [event.name for event in self.system.of_type(Event).values()]

    def causes(self) -> dict[Hashable, set[Hashable]]:
        """Return the events of each component, of which there are several with a common cause or a coverage."""
        nodes = self.whole.nodes
        found = {name: {name} for name in self.laws if name in self.components}
        split = (node for node in nodes if node.inputs and node.name in self.components)
        return found | {node.name: {nodes[index].name for index in node.inputs} for node in split}

    def check(self, needed: set[Hashable]) -> None:
        """Refuse whatever makes some events depend on one another or recover, or lets the system recover."""
        system = self.whole
        if system.constraints or system.dynamic_gates():
            events = (index for index, event in system.of_type(Event).items() if event.name in needed)
            system = system.with_outputs([system.top, *events])
        for node in [*map(system.nodes.__getitem__, system.dynamic_gates()), *system.constraints]:
            raise self._refusal(f"the {kind_title(node)} {node.name!r}", "Use static gates")
        for name, law in self.laws.items():
            if law.recovers and name in needed:
                raise self._refusal(f"{name!r}, which is repaired, tested or can recover", "Remove that")
        if self.system.negates_change():
            raise self._refusal("a gate that negates a failure, so that it can recover", "Remove that gate")

    def _refusal(self, what: str, advice: str) -> ConversionError:
        return ConversionError(
            f"Phase {self.number} has {what}. A phased mission needs independent components that stay failed. "
            f"{advice}, or write the mission as one MarkovChain whose rates depend on t."
        )


def mission_failure(phases: Sequence[Phase], durations: Sequence[float]) -> np.ndarray:
    """Return the probability of having failed by the end of each phase."""
    distinct = list(dict.fromkeys(phases))
    names = list(dict.fromkeys(name for phase in distinct for name in phase.needed))
    _check(distinct, set(names))
    failing, surviving = _conditional_probabilities(phases, names, np.cumsum([0.0, *durations]))
    row = {name: number for number, name in enumerate(names)}
    logic, outputs, leaves = Logic(), [FALSE], list[tuple[int, int]]()
    has_failed = dict.fromkeys(names, FALSE)
    # The probabilities of failing and of surviving since each event was last needed.
    down, up = np.zeros(len(names)), np.ones(len(names))
    for place, phase in enumerate(phases):
        down, up = down + up * failing[:, place], up * surviving[:, place]
        literals: list[int] = []
        for node in phase.system.nodes:
            if isinstance(node, Event):
                own = row[node.name]
                if down[own]:
                    has_failed[node.name] = logic.any_of([has_failed[node.name], logic.variable(len(leaves))])
                    leaves.append((down[own], up[own]))
                    down[own], up[own] = 0.0, 1.0
                literals.append(has_failed[node.name])
            else:
                assert not isinstance(node, DynamicGate)  # `check` has refused those
                literals.append(gate_literal(logic, node, [literals[child] for child in node.inputs]))
        outputs.append(logic.any_of([outputs[-1], literals[phase.system.top]]))
    circuit, roots = compile_outputs(logic, outputs[1:], len(leaves))
    result: np.ndarray = circuit.probabilities(roots, *np.reshape(leaves, (-1, 2, 1)).swapaxes(0, 1))[0, :, 0]
    return result


def _check(phases: Sequence[Phase], needed: set[Hashable]) -> None:
    first: dict[Hashable, tuple[set[Hashable], Phase]] = {}
    for phase in phases:
        phase.check(needed)
        for name, causes in phase.causes().items():
            earlier, where = first.setdefault(name, (causes, phase))
            if earlier != causes and not needed.isdisjoint(earlier | causes):
                raise ModelError(
                    f"{name!r} has other common causes or failure modes in phase {phase.number} than in phase "
                    f"{where.number}. Give it the same groups and coverage in every phase that has it.",
                    name,
                )


def _conditional_probabilities(
    phases: Sequence[Phase], names: Sequence[Any], times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's probability of failing and of surviving in each phase, if it works at the start of that."""
    curves = {phase: _curves(phase, names, times) for phase in dict.fromkeys(phases)}
    current = np.full((2, len(names), len(times)), np.nan)
    for phase in reversed(phases):
        current = np.where(np.isnan(curves[phase]), current, curves[phase])
    require_data([names[index] for index in np.flatnonzero(np.isnan(current[0, :, 0])).tolist()])
    at_start = current[0, :, 0]
    failing, surviving = np.empty((2, len(names), len(phases)))
    for place, phase in enumerate(phases):
        current = np.where(np.isnan(curves[phase]), current, curves[phase])
        for index in np.flatnonzero(np.abs(current[0, :, 0] - at_start) > 1e-12 * at_start).tolist():
            raise ModelError(
                f"{names[index]!r} is down from the start with probability {at_start[index]:g}, but phase "
                f"{phase.number} gives {current[0, index, 0]:g}. A fixed probability is drawn once for the mission. "
                "For a new demand in a later phase, use an event with another name.",
                names[index],
            )
        down, up = current[:, :, place + 1]
        if place:
            was_down, was_up = current[:, :, place]
            # The difference is taken on the side that has the smaller numbers.
            lost, is_alive = np.where(down < 0.5, down - was_down, was_up - up), was_up > 0
            whole = np.where(is_alive, was_up, 1.0)
            down, up = np.where(is_alive, np.maximum(lost, 0) / whole, 1.0), up / whole
        failing[:, place], surviving[:, place] = down, up
    return failing, surviving


def _curves(phase: Phase, names: Sequence[Any], times: np.ndarray) -> np.ndarray:
    """Return the probabilities of being down and up by a phase's laws, or NaN for an event that it has no data for."""
    laws: dict[int, Law] = {
        index: law for index, name in enumerate(names) if (law := phase.laws.get(name)) and not law.no_data
    }
    solvers, rows = solvers_of_laws(list(laws.values()), Question.STATE)
    curves = np.full((2, len(names), len(times)), np.nan)
    curves[:, list(laws)] = np.array(stacked_probabilities(solvers, phase.parameters, times))[:, rows]
    return curves
