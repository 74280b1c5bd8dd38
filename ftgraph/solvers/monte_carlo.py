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
from ftgraph.models.expressions.breakpoints import is_restless, landmarks
from ftgraph.models.expressions.parameters import NON_NEGATIVE, POSITIVE, PROBABILITY, Parameters
from ftgraph.models.lifetimes import Lifetime
from ftgraph.solvers.base import Part
from ftgraph.solvers.components import resolved
from ftgraph.solvers.planner import Planner, Question
from ftgraph.statespace.automata import Machine, Schedule, machine_of
from ftgraph.statespace.encoding import Layout


@dataclasses.dataclass(frozen=True)
class _Solved:
    """A component that has no machine of its own, but whose chance of having failed is known at every age."""

    part: Part


def timetable(system: System, values: Parameters, horizon: float) -> tuple[dy.Dynamics, clocks.Clocks, bool]:
    """Return the dynamics of a system, the clock of each move, and whether the clocks run past the horizon."""
    layout = Layout(system, lambda law: _machine(law, values))
    tables: list[np.ndarray] = [np.zeros((0, 2))]
    known: dict[Any, tuple[float, int, int, int]] = {}
    rows: list[list[int]] = []
    paces, risky, passing = [], [], []
    risks = {
        id(machine): _risky_moves(machine)
        for machine in {id(each): each for each in layout.machines}.values()
    }
    for machine in layout.machines:
        risky += [flag for flags in risks[id(machine)] for flag in flags]
        passing.append([not all(flags) for flags in risks[id(machine)]])
    for component, move in layout.moves:
        if (key := (move.pace, move.kind == dy.DRAW)) not in known:
            pace, kind, table = _clock(move.pace, move.kind, layout.nodes[component], values, horizon)
            first = sum(map(len, tables))
            known[key] = (pace, kind, first, first + len(table) - 1)
            tables += [table] if len(table) else []
        pace, *row = known[key]
        if (
            row[0] == clocks.SYSTEM_TIME
            and isinstance(layout.nodes[component].data.lifetime, Nested)
            and not layout.ages_freely(component)
        ):
            raise _too_deep(layout.nodes[component].data)
        paces.append(pace)
        rows.append([*row, risky[len(rows)]])
    timing = clocks.Clocks(
        clock=np.array(rows, np.int32).reshape(-1, 4),
        table=np.concatenate(tables),
        start=np.array(layout.start, np.int32),
        passing=np.array([flag for flags in passing for flag in flags], np.int8),
        recovers=np.array([any(flags) for flags in passing], np.int8),
    )
    return (
        layout.dynamics(values.checked, paces),
        timing,
        not any(is_restless(values, pace) for pace, _ in known),
    )


def _too_deep(law: Law) -> ConversionError:
    return ConversionError(
        f"The model in {law.name!r} can recover and has no chain of constant rates, so it cannot be simulated as "
        "one component. Put its components into the model around it."
    )


def _machine(law: Law, values: Parameters) -> Machine:
    """Take a nested model as its chain if that has constant rates, and otherwise by its solved lifetime."""
    if not isinstance(law.lifetime, Nested) and (law.share is None or law.recovers):
        return machine_of(law, values, nested_chain)
    if law.share is None:
        try:
            machine = machine_of(law, values, nested_chain)
            if law.self_healing or not any(
                values.varies(move.pace) for moves in machine.moves for move in moves
            ):
                return machine
        except (ConversionError, TooLargeError):
            if law.self_healing:
                raise _too_deep(law) from None
    bare = dataclasses.replace(law, repair_rate=None, repair_time=None, test_interval=None)
    solved = _Solved(Planner(Question.STATE).component(bare))
    return machine_of(dataclasses.replace(law, lifetime=solved, rate=None, share=None), values, nested_chain)


def _risky_moves(machine: Machine) -> list[list[bool]]:
    """Say which moves to hurry: those from an up state that lead no nearer to the start."""
    depth, order = {machine.start: 0}, [machine.start]
    for state in order:
        for move in machine.moves[state]:
            if move.target not in depth:
                depth[move.target] = depth[state] + 1
                order.append(move.target)
    return [
        [
            not machine.down[state]
            and (machine.down[move.target] or depth.get(move.target, 0) >= depth.get(state, 0))
            for move in moves
        ]
        for state, moves in enumerate(machine.moves)
    ]


def _clock(
    pace: Any, kind: int, node: Any, values: Parameters, horizon: float
) -> tuple[float, int, np.ndarray]:
    """Return a move's number, its type of clock, and its table."""
    name = node.name
    if isinstance(pace, Schedule):
        interval = values.checked(pace.interval, POSITIVE, f"The test_interval of {name!r}", name)
        first = values.checked(pace.first, NON_NEGATIVE, f"The first_test of {name!r}", name)
        return 1.0, clocks.SCHEDULED, np.array([[first, interval]])
    if isinstance(pace, Lifetime):
        life = resolved(pace, name, values)
        if isinstance(life, Weibull):
            return 1.0, clocks.OWN_AGE, weibull_table(life.shape, life.scale)
        return 1.0, clocks.OWN_AGE, hazard_table(life.cumulative_hazard, life.corners())
    if isinstance(pace, _Solved):

        def cumulative(ages: np.ndarray) -> np.ndarray:
            down, up = pace.part.state(values, ages)
            return np.where(down < 0.5, -np.log1p(-down), -np.log(up))[0]

        return 1.0, clocks.OWN_AGE, hazard_table(cumulative, pace.part.corners(values, math.inf), 1e60, 60.0)
    what = f"The {({dy.DRAW: 'probability', dy.REPAIR: 'repair_rate'}).get(kind, 'rate')} of {name!r}"
    if not values.varies(pace):
        return (
            values.checked(pace, PROBABILITY if kind == dy.DRAW else NON_NEGATIVE, what, name),
            clocks.EXPONENTIAL,
            np.zeros((0, 2)),
        )

    def integral(ends: np.ndarray) -> np.ndarray:
        return quadrature.integrals_from_zero(
            lambda times: values.checked(pace, NON_NEGATIVE, what, name, times) + 0 * times,
            ends,
            landmarks(values, [pace], ends.max()),
            1e-9,
        )

    # Far enough for any history that matters: past the horizon, and past a thousand failures if that can be had.
    restless = is_restless(values, pace)
    longest = max((1.01 if restless else 4) * horizon, 1e-6)
    while not restless and longest < 1e30 and integral(np.array([longest]))[0] < 1e3:
        longest *= 4
    return (
        1.0,
        clocks.SYSTEM_TIME,
        hazard_table(integral, landmarks(values, [pace], longest), longest, math.inf),
    )
