"""A System as the tables that the Monte Carlo simulator reads: its dynamics, and a clock for each transition.

A clock is exponential, a schedule of tests, or a table of the cumulative hazard H in the component's own age or in
the system's time. The simulator samples it by inversion: the transition happens when H reaches -ln U.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import quadrature
from ftgraph.engines.simulation import clocks
from ftgraph.engines.simulation.hazards import hazard_table, periodic_table, weibull_table
from ftgraph.errors import ConversionError, ModelError, TooLargeError
from ftgraph.lowering.laws import Law, Submodel
from ftgraph.lowering.lower import lower
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Weibull, block
from ftgraph.models.expressions.breakpoints import find_breakpoints, has_many_breakpoints
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY, Parameters
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.lifetimes import Lifetime
from ftgraph.solvers.base import Solver
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.components import resolved
from ftgraph.solvers.plan import Question
from ftgraph.statespace.automata import ComponentAutomaton, Schedule, Transition, automaton_of
from ftgraph.statespace.encoding import StateEncoding
from ftgraph.statespace.generation import submodel_chain


def simulated_system(lowered: System | MarkovChain) -> System:
    """Return the System to simulate. A chain is simulated as the lifetime of a single component."""
    if isinstance(lowered, System):
        return lowered
    whole = lowered.copy()
    whole.graph.pop("first_passage_only", None)
    wrapper = block(lowered.name or "the chain", lifetime=whole)
    wrapper.graph["parameters"] = lowered.graph.get("parameters")
    return lower(wrapper)


class _Clock(NamedTuple):
    kind: int
    table: np.ndarray
    rate: float = 1.0


def build_clocks(
    system: System, parameters: Parameters, horizon: float
) -> tuple[dy.Dynamics, clocks.Clocks, bool]:
    """Return the dynamics of a system, the clock of each transition, and whether the clocks run past the horizon."""
    encoding = StateEncoding(system, lambda law: _automaton(law, parameters))
    distinct = {id(automaton): automaton for automaton in encoding.automata}
    towards_failure = {key: _towards_failure(automaton) for key, automaton in distinct.items()}
    by_component = [towards_failure[id(automaton)] for automaton in encoding.automata]
    hastened = [flag for states in by_component for flags in states for flag in flags]
    transient = [[not all(flags) for flags in states] for states in by_component]

    known: dict[Hashable, tuple[_Clock, int]] = {}
    rows, rates, table_length = [], [], 0
    for (component, transition), is_hastened in zip(encoding.transitions, hastened, strict=True):
        event = encoding.events[component]
        if transition.chance != 1:
            raise ConversionError(
                f"The model in {event.name!r} has several initial states, so give it a repair_rate."
            )
        if (key := (transition.timing, transition.kind == dy.DRAW)) not in known:
            known[key] = _clock(transition, event.name, parameters, horizon), table_length
            table_length += len(known[key][0].table)
        clock, first = known[key]
        in_submodel = isinstance(event.law.lifetime, Submodel)
        if clock.kind == clocks.SYSTEM_TIME and in_submodel and not encoding.ages_freely(component):
            raise _cannot_simulate(event.law)
        if isinstance(transition.timing, _SolvedLifetime):
            _check_ages_as_one(encoding, component)
        rates.append(clock.rate)
        rows.append([clock.kind, first, first + len(clock.table) - 1, is_hastened])
    all_clocks = clocks.Clocks(
        clock=np.array(rows, np.int32).reshape(-1, 4),
        table=np.concatenate([np.zeros((0, 2)), *(clock.table for clock, _ in known.values())]),
        start=np.array(encoding.start, np.int32),
        recovering=np.array([flag for flags in transient for flag in flags], np.int8),
        recovers=np.array([any(flags) for flags in transient], np.int8),
    )
    timings = {transition.timing for _, transition in encoding.transitions}
    endless = not any(has_many_breakpoints(parameters, timing) for timing in timings)
    return encoding.dynamics(parameters.checked, rates), all_clocks, endless


@dataclasses.dataclass(frozen=True, eq=False)
class _SolvedLifetime(Lifetime):
    """The lifetime of a component that has no automaton, but whose probability of having failed can be solved for."""

    solver: Solver
    parameters: Parameters

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        down, up = (rows[0] for rows in self.solver.probabilities(self.parameters, age))
        return np.asarray(np.where(down < 0.5, -np.log1p(-down), -np.log(up)))

    def hazard(self, age: np.ndarray) -> np.ndarray:
        raise NotImplementedError("the simulator needs only the cumulative hazard")

    def hazard_expression(self) -> str:
        raise ModelError("its lifetime is known only as numbers")

    def breakpoints(self) -> list[float]:
        return self.solver.breakpoints(self.parameters, math.inf)


def _cannot_simulate(law: Law) -> ConversionError:
    return ConversionError(
        f"The model in {law.name!r} can recover and has no chain of constant rates, so it cannot be simulated as "
        "one component. Put its components into the model around it."
    )


def _check_ages_as_one(encoding: StateEncoding, component: int) -> None:
    """Refuse a submodel that has one clock if the model around it would slow only some of its parts."""
    event = encoding.events[component]
    if not isinstance(event.law.lifetime, Submodel):
        return
    has_parts = isinstance(inner := event.law.lifetime.lowered, System) and len(inner.events()) > 1
    restricted = has_parts and encoding.lists[dy.GUARDS].get(component)
    if restricted or (event.law.holds_common_cause and not encoding.ages_freely(component)):
        raise ConversionError(
            f"The model in {event.name!r} has no chain of constant rates, and a sequence, a mutex, load or standby "
            "acts on only some of its failures. Put its components into the model around it."
        )


def _automaton(law: Law, parameters: Parameters) -> ComponentAutomaton:
    """Take a submodel as its chain if that has constant rates, and otherwise by its solved lifetime."""
    if not isinstance(law.lifetime, Submodel) and (law.share is None or law.recovers):
        return automaton_of(law, parameters, submodel_chain)
    if law.share is None:
        try:
            automaton = automaton_of(law, parameters, submodel_chain)
            timings = (transition.timing for leaving in automaton.transitions for transition in leaving)
            if law.self_healing or not any(map(parameters.varies, timings)):
                return automaton
        except (ConversionError, TooLargeError):
            if law.self_healing:
                raise _cannot_simulate(law) from None
    solved = _SolvedLifetime(SolverBuilder(Question.STATE).for_module(law.without_repair()), parameters)
    return automaton_of(
        dataclasses.replace(law, lifetime=solved, rate=None, share=None), parameters, submodel_chain
    )


def _towards_failure(automaton: ComponentAutomaton) -> list[list[bool]]:
    """Say which transitions importance sampling hastens: those from an up state that lead no nearer to the start."""
    depth, order, down = {automaton.start: 0}, [automaton.start], automaton.down
    for state in order:
        for transition in automaton.transitions[state]:
            if transition.target not in depth:
                depth[transition.target] = depth[state] + 1
                order.append(transition.target)
    return [
        [
            not down[state] and (down[each.target] or depth.get(each.target, 0) >= depth.get(state, 0))
            for each in leaving
        ]
        for state, leaving in enumerate(automaton.transitions)
    ]


def _clock(transition: Transition, name: Hashable, parameters: Parameters, horizon: float) -> _Clock:
    timing = transition.timing
    if isinstance(timing, Schedule):
        return _Clock(clocks.SCHEDULED, np.array([timing.times(parameters, name)]))
    if isinstance(timing, _SolvedLifetime):
        return _Clock(
            clocks.OWN_AGE, hazard_table(timing.cumulative_hazard, timing.breakpoints(), 1e60, 60.0)
        )
    if isinstance(timing, Lifetime):
        life = resolved(timing, name, parameters)
        if isinstance(life, Weibull):
            return _Clock(clocks.OWN_AGE, weibull_table(life.shape, life.scale))
        if life.period:
            return _Clock(
                clocks.OWN_AGE, periodic_table(life.cumulative_hazard, life.breakpoints(), life.period)
            )
        return _Clock(clocks.OWN_AGE, hazard_table(life.cumulative_hazard, life.breakpoints()))
    what = f"The {transition.keyword} of {name!r}"
    if parameters.varies(timing):
        return _Clock(clocks.SYSTEM_TIME, _varying_rate_table(timing, what, name, parameters, horizon))
    allowed = PROBABILITY if transition.kind == dy.DRAW else NON_NEGATIVE
    return _Clock(clocks.EXPONENTIAL, np.zeros((0, 2)), parameters.checked(timing, allowed, what, name))


def _varying_rate_table(
    rate: Quantity, what: str, name: Hashable, parameters: Parameters, horizon: float
) -> np.ndarray:
    breakpoints = functools.partial(find_breakpoints, parameters, [rate])

    def integral(ends: np.ndarray) -> np.ndarray:
        return quadrature.integrals_from_zero(
            lambda times: parameters.checked(rate, NON_NEGATIVE, what, name, times) + 0 * times,
            ends,
            breakpoints(ends.max()),
            1e-9,
        )

    # Far enough for any history that matters: past the horizon, and past a thousand failures if that can be had.
    periodic = has_many_breakpoints(parameters, rate)
    longest = max((1.01 if periodic else 4) * horizon, 1e-6)
    while not periodic and longest < 1e30 and integral(np.array([longest]))[0] < 1e3:
        longest *= 4
    return hazard_table(integral, breakpoints(longest), longest, math.inf)
