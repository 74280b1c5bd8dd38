"""The clocks of a discrete-event simulation, which plain and rare-event simulation share.

The system is a generalised semi-Markov process. Each enabled transition has a clock that runs at its rate
factor, and is due when its cumulative hazard H reaches −log U, for U uniform on (0, 1). The first that is
due fires, and a periodic test fires together with all others of the same instant.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable
from ftgraph.engines.runtime.random import uniform
from ftgraph.engines.simulation.hazards import age_at, hazard_by

TYPE, FIRST_ROW, LAST_ROW, TOWARDS_FAILURE = range(4)  # columns of ``clock``
EXPONENTIAL, OWN_AGE, SYSTEM_TIME, SCHEDULED = range(4)  # the values of TYPE
FIRST_TEST, TEST_INTERVAL = range(2)  # columns of ``table``, in the row of a SCHEDULED transition
AGE, DUE, RATE_FACTOR, P_FIRES = range(4)  # columns of ``timer``


class Clocks(NamedTuple):
    """For each transition: its type, its rows of ``table``, and whether it leads towards failure.

    A SCHEDULED transition has one row: the first test and the interval.
    """

    clock: np.ndarray
    table: np.ndarray
    start: np.ndarray
    recovering: np.ndarray
    """For each row of ``local``, whether it can be left by a transition that leads away from failure."""
    recovers: np.ndarray
    """For each component, whether it has such a local state."""


class Trial(NamedTuple):
    """What a history needs beside its workspace."""

    timer: np.ndarray
    """For each transition: how long it has run, the age at which it is due or -1, its rate factor, and its
    probability of firing within a window."""
    entered: np.ndarray
    """The local state for which each component's timers were started, or -1."""
    running: np.ndarray
    """The transitions that are enabled."""


def new_trial(d: Dynamics) -> Trial:
    """Return room for one history."""
    return Trial(
        np.zeros((len(d.transition), 4)),
        np.zeros(d.components, np.int32),
        np.zeros(len(d.transition), np.uint32),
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
    """Draw a component's state at time 0, from part of the unit interval. The transitions to up states come first."""
    row = d.node[component, dy.LOCAL] + workspace.state[component]
    transition, point = d.local[row, dy.TRANSITIONS_END] - 1, low + (high - low) * uniform(workspace.seed)
    while transition > d.local[row, dy.TRANSITIONS_START] and point >= d.numbers[transition]:
        point -= d.numbers[transition]
        transition -= 1
    workspace.state[component] = d.transition[transition, dy.TARGET]


@jitable
def list_running(d: Dynamics, workspace: Workspace, trial: Trial) -> int:
    """Start the timers of components that have changed state, and return how many transitions are running."""
    semantics.set_rate_factors(d, workspace)
    timer, count = trial.timer, 0
    for component in range(d.components):
        row = d.node[component, dy.LOCAL] + workspace.state[component]
        fresh, trial.entered[component] = trial.entered[component] != row, row
        for transition in range(d.local[row, dy.TRANSITIONS_START], d.local[row, dy.TRANSITIONS_END]):
            if fresh:
                timer[transition, AGE], timer[transition, DUE] = 0.0, -1.0
            timer[transition, RATE_FACTOR] = workspace.rate_factor[
                component, d.transition[transition, dy.KIND]
            ]
            if timer[transition, RATE_FACTOR] > 0 and d.numbers[transition] > 0:
                trial.running[count] = transition
                count += 1
    return count


@jitable
def hazard_within(
    d: Dynamics, c: Clocks, trial: Trial, transition: int, rate_factor: float, now: float, span: float
) -> float:
    """Return the hazard that a transition accumulates over some time."""
    kind, first, last = (
        c.clock[transition, TYPE],
        c.clock[transition, FIRST_ROW],
        c.clock[transition, LAST_ROW],
    )
    if kind == EXPONENTIAL:
        return float(d.numbers[transition] * rate_factor * span)
    start = trial.timer[transition, AGE] if kind == OWN_AGE else now
    before = hazard_by(c.table, first, last, start) if start > 0 else 0.0
    if kind == OWN_AGE:
        return max(hazard_by(c.table, first, last, start + rate_factor * span) - before, 0.0)
    return rate_factor * max(hazard_by(c.table, first, last, start + span) - before, 0.0)


@jitable
def time_for(d: Dynamics, c: Clocks, trial: Trial, transition: int, now: float, hazard: float) -> float:
    """Return the time that a transition takes to accumulate some hazard."""
    kind, first, last = (
        c.clock[transition, TYPE],
        c.clock[transition, FIRST_ROW],
        c.clock[transition, LAST_ROW],
    )
    rate_factor = trial.timer[transition, RATE_FACTOR]
    if kind == EXPONENTIAL:
        return float(hazard / (d.numbers[transition] * rate_factor))
    start = trial.timer[transition, AGE] if kind == OWN_AGE else now
    before = hazard_by(c.table, first, last, start) if start > 0 else 0.0
    reached = age_at(c.table, first, last, before + (hazard if kind == OWN_AGE else hazard / rate_factor))
    return max(reached - start, 0.0) / (rate_factor if kind == OWN_AGE else 1.0)


@jitable
def wait_for(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, transition: int, now: float
) -> float:
    """Return the time until a transition, drawing it if that has not been done."""
    timer, kind = trial.timer, c.clock[transition, TYPE]
    if kind == SCHEDULED:
        if timer[transition, DUE] < 0:
            first, interval = (
                c.table[c.clock[transition, FIRST_ROW], FIRST_TEST],
                c.table[c.clock[transition, FIRST_ROW], TEST_INTERVAL],
            )
            tests = max(np.floor((now - first) / interval) + 1, 0.0)
            # Slightly late, so that at the instant of a test the failure is still hidden.
            timer[transition, DUE] = (first + tests * interval) * (1 + 2 * semantics.SAME_INSTANT)
        return max(timer[transition, DUE] - now, 0.0)
    if timer[transition, DUE] < 0 or kind == SYSTEM_TIME:
        wait = time_for(d, c, trial, transition, now, -math.log(uniform(workspace.seed)))
        timer[transition, DUE] = timer[transition, AGE] + wait * timer[transition, RATE_FACTOR]
        return wait
    return float(max(timer[transition, DUE] - timer[transition, AGE], 0.0) / timer[transition, RATE_FACTOR])


@jitable
def next_transition(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, running: int, now: float, skip_failures: bool
) -> tuple[int, float]:
    """Return the first transition that is due and the time until then, or -1 and infinity."""
    chosen, soonest = -1, math.inf
    for place in range(running):
        transition = trial.running[place]
        if not (skip_failures and c.clock[transition, TOWARDS_FAILURE]):
            wait = wait_for(d, c, workspace, trial, transition, now)
            if wait < soonest:
                chosen, soonest = int(transition), wait
    return chosen, soonest


@jitable
def _take_tests(d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, running: int, due: float) -> None:
    """Take every test that is due at one instant. This uses up the list of running transitions."""
    count = 0
    for place in range(running):
        test = trial.running[place]
        if c.clock[test, TYPE] == SCHEDULED and trial.timer[test, DUE] <= due * (1 + semantics.SAME_INSTANT):
            trial.entered[d.transition[test, dy.OWNER]] = -1
            trial.running[count] = test
            count += 1
    semantics.apply_tests(d, workspace.state, trial.running[:count])


@jitable
def take_transition(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, running: int, transition: int, wait: float
) -> None:
    """Let time pass and take a transition. The workspace then needs settling."""
    for place in range(running):
        other = trial.running[place]
        trial.timer[other, AGE] += wait * trial.timer[other, RATE_FACTOR]
    if c.clock[transition, TYPE] == SCHEDULED:
        _take_tests(d, c, workspace, trial, running, trial.timer[transition, DUE])
    else:
        workspace.state[d.transition[transition, dy.OWNER]] = d.transition[transition, dy.TARGET]
        trial.entered[d.transition[transition, dy.OWNER]] = -1
