"""A model as the tables that the simulator reads."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from ftgraph.convert.to_chain import nested_chain
from ftgraph.engines import dynamics as dy
from ftgraph.engines import quadrature
from ftgraph.engines.simulation import clocks
from ftgraph.engines.simulation.hazards import hazard_table, weibull_table
from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.system import Law, System
from ftgraph.models import Weibull
from ftgraph.models.expressions.breakpoints import find_breakpoints, has_many_breakpoints
from ftgraph.models.expressions.parameters import NON_NEGATIVE, POSITIVE, PROBABILITY, Parameters
from ftgraph.models.lifetimes import Lifetime
from ftgraph.solvers.base import Solver
from ftgraph.solvers.components import resolved
from ftgraph.solvers.planner import Planner, Question
from ftgraph.statespace.automata import ComponentAutomaton, Schedule, automaton_of
from ftgraph.statespace.encoding import StateEncoding


@dataclasses.dataclass(frozen=True)
class _Solved:
    """A component that has no automaton of its own, but whose chance of having failed is known at every age."""

    part: Solver


def build_clocks(
    system: System, parameters: Parameters, horizon: float
) -> tuple[dy.Dynamics, clocks.Clocks, bool]:
    """Return the dynamics of a system, the clock of each move, and whether the clocks run past the horizon."""
    encoding = StateEncoding(system, lambda law: _automaton(law, parameters))
    tables: list[np.ndarray] = [np.zeros((0, 2))]
    known: dict[Any, tuple[float, int, int, int]] = {}
    rows: list[list[int]] = []
    timings, risky, passing = [], [], []
    risks = {
        id(automaton): _risky_moves(automaton)
        for automaton in {id(each): each for each in encoding.automata}.values()
    }
    for automaton in encoding.automata:
        risky += [flag for flags in risks[id(automaton)] for flag in flags]
        passing.append([not all(flags) for flags in risks[id(automaton)]])
    for component, move in encoding.moves:
        if (key := (move.timing, move.kind == dy.DRAW)) not in known:
            timing, kind, table = _clock(
                move.timing, move.kind, encoding.nodes[component], parameters, horizon
            )
            first = sum(map(len, tables))
            known[key] = (timing, kind, first, first + len(table) - 1)
            tables += [table] if len(table) else []
        timing, *row = known[key]
        if (
            row[0] == clocks.SYSTEM_TIME
            and isinstance(encoding.nodes[component].data.lifetime, Nested)
            and not encoding.ages_freely(component)
        ):
            raise _too_deep(encoding.nodes[component].data)
        timings.append(timing)
        rows.append([*row, risky[len(rows)]])
    timing = clocks.Clocks(
        clock=np.array(rows, np.int32).reshape(-1, 4),
        table=np.concatenate(tables),
        start=np.array(encoding.start, np.int32),
        passing=np.array([flag for flags in passing for flag in flags], np.int8),
        recovers=np.array([any(flags) for flags in passing], np.int8),
    )
    return (
        encoding.dynamics(parameters.checked, timings),
        timing,
        not any(has_many_breakpoints(parameters, timing) for timing, _ in known),
    )


def _too_deep(law: Law) -> ConversionError:
    return ConversionError(
        f"The model in {law.name!r} can recover and has no chain of constant rates, so it cannot be simulated as "
        "one component. Put its components into the model around it."
    )


def _automaton(law: Law, parameters: Parameters) -> ComponentAutomaton:
    """Take a nested model as its chain if that has constant rates, and otherwise by its solved lifetime."""
    if not isinstance(law.lifetime, Nested) and (law.share is None or law.recovers):
        return automaton_of(law, parameters, nested_chain)
    if law.share is None:
        try:
            automaton = automaton_of(law, parameters, nested_chain)
            if law.self_healing or not any(
                parameters.varies(move.timing) for moves in automaton.moves for move in moves
            ):
                return automaton
        except (ConversionError, TooLargeError):
            if law.self_healing:
                raise _too_deep(law) from None
    bare = dataclasses.replace(law, repair_rate=None, repair_time=None, test_interval=None)
    solved = _Solved(Planner(Question.STATE).component(bare))
    return automaton_of(
        dataclasses.replace(law, lifetime=solved, rate=None, share=None), parameters, nested_chain
    )


def _risky_moves(automaton: ComponentAutomaton) -> list[list[bool]]:
    """Say which moves to hurry: those from an up state that lead no nearer to the start."""
    depth, order = {automaton.start: 0}, [automaton.start]
    for state in order:
        for move in automaton.moves[state]:
            if move.target not in depth:
                depth[move.target] = depth[state] + 1
                order.append(move.target)
    return [
        [
            not automaton.down[state]
            and (automaton.down[move.target] or depth.get(move.target, 0) >= depth.get(state, 0))
            for move in moves
        ]
        for state, moves in enumerate(automaton.moves)
    ]


def _clock(
    timing: Any, kind: int, node: Any, parameters: Parameters, horizon: float
) -> tuple[float, int, np.ndarray]:
    """Return a move's number, its type of clock, and its table."""
    name = node.name
    if isinstance(timing, Schedule):
        interval = parameters.checked(timing.interval, POSITIVE, f"The test_interval of {name!r}", name)
        first = parameters.checked(timing.first, NON_NEGATIVE, f"The first_test of {name!r}", name)
        return 1.0, clocks.SCHEDULED, np.array([[first, interval]])
    if isinstance(timing, Lifetime):
        life = resolved(timing, name, parameters)
        if isinstance(life, Weibull):
            return 1.0, clocks.OWN_AGE, weibull_table(life.shape, life.scale)
        return 1.0, clocks.OWN_AGE, hazard_table(life.cumulative_hazard, life.breakpoints())
    if isinstance(timing, _Solved):

        def cumulative(ages: np.ndarray) -> np.ndarray:
            down, up = timing.part.probabilities(parameters, ages)
            return np.where(down < 0.5, -np.log1p(-down), -np.log(up))[0]

        return (
            1.0,
            clocks.OWN_AGE,
            hazard_table(cumulative, timing.part.breakpoints(parameters, math.inf), 1e60, 60.0),
        )
    what = f"The {({dy.DRAW: 'probability', dy.REPAIR: 'repair_rate'}).get(kind, 'rate')} of {name!r}"
    if not parameters.varies(timing):
        return (
            parameters.checked(timing, PROBABILITY if kind == dy.DRAW else NON_NEGATIVE, what, name),
            clocks.EXPONENTIAL,
            np.zeros((0, 2)),
        )

    def integral(ends: np.ndarray) -> np.ndarray:
        return quadrature.integrals_from_zero(
            lambda times: parameters.checked(timing, NON_NEGATIVE, what, name, times) + 0 * times,
            ends,
            find_breakpoints(parameters, [timing], ends.max()),
            1e-9,
        )

    # Far enough for any history that matters: past the horizon, and past a thousand failures if that can be had.
    restless = has_many_breakpoints(parameters, timing)
    longest = max((1.01 if restless else 4) * horizon, 1e-6)
    while not restless and longest < 1e30 and integral(np.array([longest]))[0] < 1e3:
        longest *= 4
    return (
        1.0,
        clocks.SYSTEM_TIME,
        hazard_table(integral, find_breakpoints(parameters, [timing], longest), longest, math.inf),
    )
