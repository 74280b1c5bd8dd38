"""The chain of a System as a networkx graph, whose states say what has failed in them."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.markov.cutoff import KEEP_ALL, Cutoff
from ftgraph.engines.markov.explore import ABSORB, CONTINUE, MERGE
from ftgraph.lowering.nodes import Dependency, SpareGate
from ftgraph.lowering.system import System
from ftgraph.models import TRUNCATED, MarkovChain
from ftgraph.models.base import collector_paused
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.polynomial import add
from ftgraph.models.graph_access import fill_graph, predecessors_of, successors_of
from ftgraph.statespace.encoding import StateEncoding
from ftgraph.statespace.generation import ParametricChain, StateSpaceBuilder, default_at_failure

_AT_FAILURE = {"surviving": MERGE, "first-failure": ABSORB, "all": CONTINUE}
STATE_CHOICES = ("auto", *_AT_FAILURE)


def state_graph(
    system: System, settings: Mapping[str, Any], states: str, symmetric: bool, max_failures: int | None = None
) -> MarkovChain:
    """Return the graph of a System. ``settings`` are its model's, and ``states`` is one of `STATE_CHOICES`."""
    at_failure = _AT_FAILURE.get(states, default_at_failure(system, until_failure=False))
    builder = StateSpaceBuilder(system, Parameters(settings.get("parameters")))
    is_limited = max_failures is not None and max_failures < len(builder.encoding.events)
    cutoff = Cutoff(max_failures=int(max_failures or 0)) if is_limited else KEEP_ALL
    chain = builder.parametric_chain(at_failure, symmetric, cutoff)
    graph = MarkovChain(**settings)
    if system.recovers() and at_failure != CONTINUE:
        graph.graph["first_passage_only"] = True
    if common := [event.name for event in system.events().values() if event.law.common]:
        graph.graph["common_causes"] = common
    with collector_paused():
        fill_graph(graph, zip(chain.names, _state_attributes(chain), strict=True))
        _add_transitions(graph, chain)
    if is_limited:
        graph.nodes[TRUNCATED]["truncated"] = True
        if not graph.pred[TRUNCATED] and "initial" not in graph.nodes[TRUNCATED]:
            graph.remove_node(TRUNCATED)
    return graph


def _state_attributes(chain: ParametricChain) -> list[dict[str, Any]]:
    encoding, slots = chain.encoding, chain.exploration.slots()
    names = [event.name for event in encoding.events]
    down = np.zeros((len(slots), len(names)), bool)
    for component, automaton in enumerate(encoding.automata):
        down[:, component] = np.array(automaton.down)[slots[:, component]]
    states: list[dict[str, Any]] = [{"up": not is_down} for is_down in chain.down()]
    alike = collections.defaultdict(list)
    for index, row in enumerate(down.tolist()):
        failed = states[index]["failed"] = frozenset(itertools.compress(names, row))
        alike[failed].append(index)
    for index, probability in chain.initial().items():
        states[index]["initial"] = True if probability == 1 else probability
    for indices in alike.values():
        if len(indices) > 1:
            differing = np.flatnonzero((slots[indices] != slots[indices[0]]).any(axis=0)).tolist()
            for index in indices:
                notes = (_describe_slot(encoding, slot, int(slots[index, slot])) for slot in differing)
                if detail := ", ".join(dict.fromkeys(filter(None, notes))):
                    states[index]["detail"] = detail
    return states


def _describe_slot(encoding: StateEncoding, slot: int, value: int) -> str:
    """Say what a slot holds, to tell apart states in which the same components have failed."""
    if slot < len(encoding.events):
        note = encoding.automata[slot].notes[value]
        return note and f"{encoding.events[slot].name} {note}"
    for unit in np.flatnonzero(encoding.table[:, dy.HOLDER] == slot).tolist():
        return _describe_use(encoding, unit, value)
    firsts = encoding.table[:, dy.SLOT]
    node = encoding.nodes[int(np.where(firsts <= slot, firsts, -1).argmax())]
    if isinstance(node, Dependency):
        return f"{node.name} missed" if value == dy.MISSED else ""
    if isinstance(node, SpareGate):
        return "switch-over failed" if value == dy.STUCK else ""
    return f"{node.name} out of order" if value in (dy.OUT_OF_ORDER, dy.NEVER_DOWN) else ""


def _describe_use(encoding: StateEncoding, unit: int, tag: int) -> str:
    """Say which spare gate uses a unit, if any does."""
    nodes, claimants = encoding.nodes, encoding.lists[dy.CLAIMANTS][unit]
    named = unit if nodes[unit].name is not None else min(encoding.system.below([unit]))
    for gate in claimants:
        if encoding.table[gate, dy.TAG] == tag:
            return f"{nodes[named].name} in use" + (f" by {nodes[gate].name}" if len(claimants) > 1 else "")
    return ""


def _add_transitions(graph: MarkovChain, chain: ParametricChain) -> None:
    names, plus = chain.names, functools.cache(add)
    components = [chain.encoding.events[component].name for component, _ in chain.encoding.transitions]
    successors, predecessors = successors_of(graph), predecessors_of(graph)
    for source, number, rate, transition in chain.transitions():
        target, cause = names[number], components[transition]
        edge = successors[source].get(target)
        if edge is None:
            successors[source][target] = predecessors[target][source] = {
                "rate": rate,
                "causes": {cause: rate},
            }
        else:
            shares, total = edge["causes"], edge["rate"]
            edge["rate"] = total + rate if type(total) is type(rate) is float else plus(total, rate)
            shares[cause] = plus(shares[cause], rate) if cause in shares else rate
