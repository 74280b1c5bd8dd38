"""Alignments: the plant spends a fraction of the time in each phase, and a phase sets house events.

A demand finds the plant in a phase with the probability of its time fraction. So the phases become mutually exclusive
events, and every probability is the mean over the phases, weighted by time.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ftgraph.io.openpsa.document import Problem, check_attributes, unexpected
from ftgraph.io.openpsa.event_layer import SETTERS, Definition, check_setting, definitions
from ftgraph.io.openpsa.formulas import Formulas
from ftgraph.io.openpsa.literals import house_state, number
from ftgraph.io.openpsa.names import Names
from ftgraph.models.graph_access import predecessors_of

_TOLERANCE = 1e-4
_MOST_PHASES = 1000


class Phase(NamedTuple):
    element: Element
    name: str
    fraction: float
    states: dict[Any, bool]


def read_alignments(elements: list[Element], names: Names) -> list[list[Phase]]:
    """Return the phases of each alignment, or raise a Problem. Nothing is changed yet."""
    alignments, setters = [], dict[Any, Any]()
    for alignment in definitions(elements, ["define-alignment"]).values():
        alignments.append(phases := _phases(alignment, names))
        for house in (house for phase in phases for house in phase.states):
            if (other := setters.setdefault(house, alignment.name)) != alignment.name:
                raise Problem(
                    alignment.element,
                    f"The alignments {other!r} and {alignment.name!r} both set {house!r}, which is not supported. "
                    "Keep one, or merge them.",
                )
    return alignments


def _phases(alignment: Definition, names: Names) -> list[Phase]:
    for child in alignment.content:
        if child.tag != "define-phase":
            raise unexpected(child, f"in the alignment {alignment.name!r}", ["define-phase"])
        check_attributes(child, ["name", "time-fraction"])
    if len(alignment.content) > _MOST_PHASES:
        raise Problem(alignment.element, f"{alignment.name!r} has over {_MOST_PHASES:,} phases. Merge some.")
    phases = []
    for phase in definitions(alignment.content, ["define-phase"], ["time-fraction"]).values():
        states = {}
        for each in phase.content:
            if each.tag != "set-house-event":
                raise unexpected(each, f"in the phase {phase.name!r}", ["set-house-event"], SETTERS)
            check_attributes(each, ["name"], ["direction"])
            check_setting(each)
            house = names.target(each, "house-event")
            states[house] = house_state(each[0], house)
        fraction = number(phase.element, "time-fraction", float, phase.name)
        if not 0 <= fraction <= 1:
            raise Problem(
                phase.element,
                f"The time-fraction of {phase.name!r} is {fraction}. Give a number from 0 to 1.",
            )
        phases.append(Phase(phase.element, f"{alignment.name}.{phase.name}", fraction, states))
    if abs((total := math.fsum(phase.fraction for phase in phases)) - 1) > _TOLERANCE:
        raise Problem(
            alignment.element,
            f"The time fractions of {alignment.name!r} add up to {total:g}. They must add up to 1.",
        )
    return phases


def apply_alignment(phases: list[Phase], formulas: Formulas, only_used: bool) -> None:
    """Put, in the place of each house event that the phases set, a gate that follows the phase."""
    parents = predecessors_of(formulas.tree)
    settings: dict[Any, dict[bool, list[Any]]] = {}
    left = math.fsum(phase.fraction for phase in phases)
    earlier: list[Any] = []
    # The shortest phase comes first, so that the events are rare and their complements keep their digits.
    for phase in sorted(phases, key=lambda phase: phase.fraction):
        houses = [house for house in phase.states if parents[house] or not only_used]
        if not houses or not phase.fraction:
            continue
        # The plant is in the first phase whose event occurs.
        node = event = formulas.new_node(
            phase.name, phase.element, {"probability": min(1.0, phase.fraction / left)}
        )
        if earlier:
            none = formulas.new_node(f"{phase.name}/2", phase.element, {"gate": "nor"}, earlier)
            node = formulas.new_node(f"{phase.name}/1", phase.element, {"gate": "and"}, [event, none])
        earlier.append(event)
        left -= phase.fraction
        for house in houses:
            settings.setdefault(house, {True: [], False: []})[phase.states[house]].append(node)
    formulas.names.redirect({house: _replace(house, states, formulas) for house, states in settings.items()})


def _replace(house: Any, phases: dict[bool, list[Any]], formulas: Formulas) -> Any:
    """Return the gate that replaces a house event. That keeps its own state in the phases that do not set it."""
    tree, place, gate = formulas.tree, formulas.places[house], house
    users = list(tree.pred[house])
    if phases[True]:
        gate = formulas.new_node(f"{house}/aligned", place, {"gate": "or"}, [gate, *phases[True]])
    if phases[False]:
        none = formulas.new_node(f"{house}/kept", place, {"gate": "nor"}, phases[False])
        gate = formulas.new_node(f"{house}/aligned", place, {"gate": "and"}, [gate, none])
    for user in users:
        edges = [(user, gate if child == house else child, edge) for child, edge in tree.succ[user].items()]
        tree.remove_edges_from(list(tree.out_edges(user)))
        tree.add_edges_from(edges)
    return gate
