"""When each move of a component is due. Plain and rare-event simulation both step through this."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable
from ftgraph.engines.simulation.hazards import age_at, hazard_by

TYPE, FIRST_ROW, LAST_ROW, RISKY = range(4)  # columns of ``clock``
EXPONENTIAL, OWN_AGE, SYSTEM_TIME, SCHEDULED = range(4)
AGE, DUE, SPEED, CHANCE = range(4)  # columns of ``timer``


class Clocks(NamedTuple):
    """For each move: its type, its rows of ``table``, and whether it leads towards failure.

    A SCHEDULED move has one row: the first test and the interval.
    """

    clock: np.ndarray
    table: np.ndarray
    start: np.ndarray
    passing: np.ndarray
    """For each row of ``local``, whether it can be left by a move that is not risky."""
    recovers: np.ndarray
    """For each component, whether it has such a local state."""


class Trial(NamedTuple):
    """What a history needs beside its workspace."""

    timer: np.ndarray
    """For each move: how long it has run, the age at which it is due or -1, its speed, and room for a chance."""
    entered: np.ndarray
    """The local state for which each component's timers were started, or -1."""
    running: np.ndarray
    """The moves that have some speed."""


def new_trial(d: Dynamics) -> Trial:
    """Return room for one history."""
    return Trial(
        np.zeros((len(d.move), 4)), np.zeros(d.components, np.int32), np.zeros(len(d.move), np.uint32)
    )


@jitable
def reset(c: Clocks, workspace: Workspace, trial: Trial) -> None:
    """Go back to before the draws at time 0."""
    for slot in range(len(workspace.state)):
        workspace.state[slot] = c.start[slot]
    for component in range(len(trial.entered)):
        trial.entered[component] = -1


@jitable
def draw(d: Dynamics, workspace: Workspace, component: int, low: float, high: float) -> None:
    """Draw a component's state at time 0, from part of the unit interval. The moves to up states come first."""
    row = d.node[component, dy.LOCAL] + workspace.state[component]
    move, point = d.local[row, dy.LAST_MOVE] - 1, low + (high - low) * dy.uniform(workspace.seed)
    while move > d.local[row, dy.FIRST_MOVE] and point >= d.numbers[move]:
        point -= d.numbers[move]
        move -= 1
    workspace.state[component] = d.move[move, dy.TARGET]


@jitable
def list_running(d: Dynamics, workspace: Workspace, trial: Trial) -> int:
    """Start the timers of components that have changed state, and return how many moves are running."""
    dy.set_speeds(d, workspace)
    timer, count = trial.timer, 0
    for component in range(d.components):
        row = d.node[component, dy.LOCAL] + workspace.state[component]
        fresh, trial.entered[component] = trial.entered[component] != row, row
        for move in range(d.local[row, dy.FIRST_MOVE], d.local[row, dy.LAST_MOVE]):
            if fresh:
                timer[move, AGE], timer[move, DUE] = 0.0, -1.0
            timer[move, SPEED] = workspace.speed[component, d.move[move, dy.KIND]]
            if timer[move, SPEED] > 0 and d.numbers[move] > 0:
                trial.running[count] = move
                count += 1
    return count


@jitable
def hazard_within(
    d: Dynamics, c: Clocks, trial: Trial, move: int, speed: float, now: float, span: float
) -> float:
    """Return the hazard that a move gathers over some time."""
    kind, first, last = c.clock[move, TYPE], c.clock[move, FIRST_ROW], c.clock[move, LAST_ROW]
    if kind == EXPONENTIAL:
        return float(d.numbers[move] * speed * span)
    start = trial.timer[move, AGE] if kind == OWN_AGE else now
    before = hazard_by(c.table, first, last, start) if start > 0 else 0.0
    if kind == OWN_AGE:
        return max(hazard_by(c.table, first, last, start + speed * span) - before, 0.0)
    return speed * max(hazard_by(c.table, first, last, start + span) - before, 0.0)


@jitable
def time_for(d: Dynamics, c: Clocks, trial: Trial, move: int, now: float, hazard: float) -> float:
    """Return the time that a move takes to gather some hazard."""
    kind, first, last = c.clock[move, TYPE], c.clock[move, FIRST_ROW], c.clock[move, LAST_ROW]
    speed = trial.timer[move, SPEED]
    if kind == EXPONENTIAL:
        return float(hazard / (d.numbers[move] * speed))
    start = trial.timer[move, AGE] if kind == OWN_AGE else now
    before = hazard_by(c.table, first, last, start) if start > 0 else 0.0
    reached = age_at(c.table, first, last, before + (hazard if kind == OWN_AGE else hazard / speed))
    return max(reached - start, 0.0) / (speed if kind == OWN_AGE else 1.0)


@jitable
def wait_for(d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, move: int, now: float) -> float:
    """Return the time until a move, drawing it if that has not been done."""
    timer, kind = trial.timer, c.clock[move, TYPE]
    if kind == SCHEDULED:
        if timer[move, DUE] < 0:
            first, interval = c.table[c.clock[move, FIRST_ROW], 0], c.table[c.clock[move, FIRST_ROW], 1]
            tests = max(np.floor((now - first) / interval) + 1, 0.0)
            # A hair late, so that at the instant of a test the failure is still hidden.
            timer[move, DUE] = (first + tests * interval) * (1 + 1e-14)
        return max(timer[move, DUE] - now, 0.0)
    if timer[move, DUE] < 0 or kind == SYSTEM_TIME:
        wait = time_for(d, c, trial, move, now, -math.log(dy.uniform(workspace.seed)))
        timer[move, DUE] = timer[move, AGE] + wait * timer[move, SPEED]
        return wait
    return float(max(timer[move, DUE] - timer[move, AGE], 0.0) / timer[move, SPEED])


@jitable
def next_move(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, running: int, now: float, skip_risky: bool
) -> tuple[int, float]:
    """Return the first move that is due and the time until then, or -1 and infinity."""
    chosen, soonest = -1, math.inf
    for place in range(running):
        move = trial.running[place]
        if not (skip_risky and c.clock[move, RISKY]):
            wait = wait_for(d, c, workspace, trial, move, now)
            if wait < soonest:
                chosen, soonest = int(move), wait
    return chosen, soonest


@jitable
def make_move(d: Dynamics, workspace: Workspace, trial: Trial, running: int, move: int, wait: float) -> None:
    """Let time pass and make a move. The workspace then needs settling."""
    for place in range(running):
        other = trial.running[place]
        trial.timer[other, AGE] += wait * trial.timer[other, SPEED]
    workspace.state[d.move[move, dy.OWNER]] = d.move[move, dy.TARGET]
    trial.entered[d.move[move, dy.OWNER]] = -1


@jitable
def seed_trial(seed: np.ndarray, key: int, trial: int) -> None:
    """Give a trial its own random stream, so that it is the same wherever it runs."""
    seed[0] = dy.scramble(dy.scramble(np.uint64(trial) + np.uint64(1)) ^ np.uint64(key))
