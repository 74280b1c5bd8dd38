"""Bounds on mean times that hold from every state of a system, and need none of its states to be generated.

Both rest on Dynkin's formula: if a non-negative function of the state falls, on average, at a rate of at least c for
as long as something lasts, then that lasts a mean time of at most the function's greatest value divided by c.
Each bound is infinite where its argument does not apply.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ftgraph.engines import dynamics as dy
from ftgraph.lowering.laws import Submodel
from ftgraph.lowering.nodes import (
    ConsecutiveGate,
    Constant,
    CountingGate,
    Event,
    LoadSharingGate,
    Node,
    PriorityGate,
    SpareGate,
)
from ftgraph.models.expressions.parameters import NON_NEGATIVE
from ftgraph.statespace.generation import StateSpaceBuilder

_CutSet = frozenset[int]


class Rates(NamedTuple):
    """A component that passes through ``phases`` up states in turn, and then is down."""

    phases: int
    slowest: float
    """The least rate at which it moves on while it is up and not dormant."""
    fastest: float
    repair: list[float]
    """The rate of each phase of its repair."""


def component_rates(builder: StateSpaceBuilder) -> list[Rates | None]:
    """Return each component's rates, or None unless it has an exponential or Erlang life and constant rates."""
    encoding, parameters = builder.encoding, builder.parameters
    terms = iter(builder.terms)
    found: list[Rates | None] = []
    for component, (event, automaton) in enumerate(zip(encoding.events, encoding.automata, strict=True)):
        own = [(each.kind, next(terms)) for leaving in automaton.transitions for each in leaving]
        if isinstance(event.law.lifetime, Submodel) or any(
            kind not in (dy.AGEING, dy.REPAIR) or parameters.varies(term) for kind, term in own
        ):
            found.append(None)
            continue
        what = f"A rate of {event.name!r}"
        ageing, repair = (
            [parameters.checked(term, NON_NEGATIVE, what) for kind, term in own if kind == wanted]
            for wanted in (dy.AGEING, dy.REPAIR)
        )
        slowest, fastest = min(ageing, default=0.0), max(ageing, default=0.0)
        for index in encoding.lists[dy.LOADS].get(component, ()):
            gate = encoding.nodes[index]
            assert isinstance(gate, LoadSharingGate)
            what = f"A load factor of {gate.name!r}"
            factors = [parameters.checked(factor, NON_NEGATIVE, what) for factor in gate.factors]
            slowest, fastest = slowest * min(factors), fastest * max(factors)
        if encoding.lists[dy.GUARDS].get(component):
            slowest = 0.0  # a sequence or a mutex can hold it back
        found.append(Rates(automaton.down.count(False), slowest, fastest, repair))
    return found


def longest_return(builder: StateSpaceBuilder) -> float:
    """Bound the mean time from any state until the system is as it was at the start.

    This needs exponential lives, all repaired, and no memory once all are up. Let r be a component's mean repair
    time, and λ its greatest failure rate. The mean repair work that is left is at most Σr. While there is any, a crew
    removes it at rate 1 or more, and failures add it at no more than ρ = Σλ·r. So it lasts at most Σr/(1 − ρ).
    """
    system = builder.encoding.system
    has_order = bool(system.of_type(PriorityGate))
    # A priority gate forgets an order once its inputs are up, which they need not be under negation or a constant.
    stays_down = not system.is_coherent() or any(
        (isinstance(node, Constant) and node.down) or (isinstance(node, CountingGate) and node.low < 1)
        for node in system.nodes
    )
    if system.dependencies() or system.of_type(SpareGate) or system.crews == 0 or (has_order and stays_down):
        return math.inf
    work = load = 0.0
    for rates in component_rates(builder):
        if rates is None or rates.phases > 1 or not min(rates.repair, default=0.0):
            return math.inf
        repair_time = sum(1 / rate for rate in rates.repair)
        work, load = work + repair_time, load + rates.fastest * repair_time
    return work / (1 - load) if load < 0.999 else math.inf


def longest_life(builder: StateSpaceBuilder) -> float:
    """Bound the mean time to failure from any state.

    For each node, choose a cut set such that, while the node is up and not dormant, so is one of the members. For a
    gate, that is the union over enough inputs to bring it down. A spare gate that is up has one of those in use.
    Negation and priority gates have no such set. `_time_to_fail` bounds how long the set of the top can last.
    """
    system, rates = builder.encoding.system, component_rates(builder)
    crews = len(rates) if system.crews is None else system.crews
    lives: dict[_CutSet, float] = {}

    def life(members: _CutSet | None) -> float:
        if members is not None and members not in lives:
            lives[members] = _time_to_fail([rates[member] for member in members], crews)
        return math.inf if members is None else lives[members]

    chosen: list[_CutSet | None] = []
    for index, node in enumerate(system.nodes):
        inputs = [chosen[each] for each in node.inputs]
        chosen.append(frozenset([index]) if isinstance(node, Event) else _cut_set(node, inputs, life))
    return life(chosen[system.top])


def _cut_set(
    node: Node, inputs: list[_CutSet | None], life: Callable[[_CutSet | None], float]
) -> _CutSet | None:
    """Return a cut set of a gate or a constant that is quick to fail, given one for each input."""
    match node:
        case Constant(down=True):
            return frozenset()
        case CountingGate() if node.high >= len(inputs) >= node.low:
            return _union(sorted(inputs, key=life)[: max(node.low, 0)])
        case LoadSharingGate():
            return _union(sorted(inputs, key=life)[: node.low])
        case SpareGate():
            return _union(sorted(inputs[: len(node.units)], key=life)[: len(node.units) - node.k + 1])
        case ConsecutiveGate():
            runs = (_union(inputs[first : first + node.k]) for first in range(len(inputs) - node.k + 1))
            return min(runs, key=life, default=None)
    return None


def _union(sets: Iterable[_CutSet | None]) -> _CutSet | None:
    members: set[int] = set()
    for each in sets:
        if each is None:
            return None
        members |= each
    return frozenset(members)


def _time_to_fail(members: list[Rates | None], crews: int) -> float:
    """Bound the mean time until all of some components are down, if one of them is always ageing.

    Count the phases that they have passed. At j, the count rises at a rate of at least a, the slowest of all, and
    falls at no more than b_j, the sum of the fastest repairs that can then be under way. Let H_j be the mean time to
    reach j in the chain that rises at a and falls to 0 at b_j: H_(j+1) = H_j + (1 + b_j·H_j)/a. With n phases in all,
    H_n − H_j falls at a mean rate of at least 1 in the system too.
    """
    known = [rates for rates in members if rates is not None and rates.slowest > 0]
    if len(known) < len(members):
        return math.inf
    slowest = min((rates.slowest for rates in known), default=1.0)
    repairs = sorted((max(rates.repair, default=0.0) for rates in known), reverse=True)[:crews]
    falling = [0.0, *itertools.accumulate(repairs)]
    time = 0.0
    for count in range(sum(rates.phases for rates in known)):
        time += (1 + falling[min(count, len(repairs))] * time) / slowest
        if not time < math.inf:
            return math.inf
    return time
