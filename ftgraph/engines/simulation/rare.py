"""Importance sampling of rare failures, by failure biasing and forcing within regenerative cycles.

Time falls into cycles, each ending when nothing is left in repair, and F(t) = Σ_n P(the first failure is in
cycle n, before t). A nominal history, drawn from the true distribution, gives the start of every cycle.
From each start an *excursion* is biased towards failure, and scores its likelihood ratio if it gets there.
No weight is carried from one cycle into the next, so the variance does not explode with the horizon.

A cycle can also end in a *detour*: a changed state that nominal histories would seldom see, as when a
component that is never repaired has failed. A nominal history stops there. In its place, one of the detours
that the excursions found is drawn, takes the weight of them all, and starts a nominal history of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable
from ftgraph.engines.runtime.random import seed_trial, uniform
from ftgraph.engines.simulation import clocks
from ftgraph.engines.simulation.clocks import P_FIRES, RATE_FACTOR, TOWARDS_FAILURE, Clocks, Trial
from ftgraph.engines.simulation.criticality import P_DOWN, SHARE, estimate_criticality

_FAILURE_BIAS = 0.8
"""The probability to which a failure is raised when it competes with a repair."""
_BY_CRITICALITY, _BALANCED_SHARE = 0.5, 0.3
"""The shares of failures that are picked by criticality, and uniformly. The rest are picked by their rates."""
_COMMON = 0.1
_SELDOM = 0.05
_MAX_BIASED_WEIGHT = 30.0
"""A weight past which an excursion is no longer biased."""
_ENDED, _FAILED, _REGENERATED, _DETOUR = range(4)


class Path(NamedTuple):
    """A history in progress."""

    workspace: Workspace
    trial: Trial


@jitable
def _update_criticality(
    d: Dynamics,
    c: Clocks,
    workspace: Workspace,
    trial: Trial,
    criticality: np.ndarray,
    now: float,
    window: float,
    left: float,
) -> None:
    for component in range(d.components):
        row, likely = d.node[component, dy.LOCAL] + workspace.state[component], 0.0
        for transition in range(d.local[row, dy.TRANSITIONS_START], d.local[row, dy.TRANSITIONS_END]):
            if d.transition[transition, dy.KIND] == dy.DRAW:
                likely += d.numbers[transition] * (
                    d.transition[transition, dy.TARGET] >= d.first_down[component]
                )
            elif c.clock[transition, TOWARDS_FAILURE] and d.numbers[transition] > 0:
                # A waiting spare is judged as if it were in use.
                likely += clocks.hazard_within(
                    d, c, trial, transition, 1.0, now, window if c.recovers[component] else left
                )
        criticality[component, P_DOWN] = 0.0 if workspace.down[component] else min(likely, 1.0)
    estimate_criticality(d, workspace, criticality)


@jitable
def _biased_start(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, criticality: np.ndarray, horizon: float
) -> None:
    """Make the draws at time 0, with each component down about as often as it is when the system fails."""
    stale = True
    for transition in range(len(d.transition)):
        trial.timer[transition, clocks.AGE] = 0.0
    for component in range(d.components):
        if not dy.is_undrawn(d, workspace.state, component):
            continue
        if stale:
            semantics.observe(d, workspace)
            _update_criticality(d, c, workspace, trial, criticality, 0.0, horizon, horizon)
        row, probability = d.node[component, dy.LOCAL] + workspace.state[component], 0.0
        for transition in range(d.local[row, dy.TRANSITIONS_START], d.local[row, dy.TRANSITIONS_END]):
            probability += d.numbers[transition] * (
                d.transition[transition, dy.TARGET] >= d.first_down[component]
            )
        biased = probability
        if 0 < probability < 1 and not workspace.down[d.outputs[0]]:
            biased = max(probability, min(criticality[component, SHARE], 0.9), _BALANCED_SHARE / d.components)
        stale = uniform(workspace.seed) < biased
        workspace.weight[0] *= probability / biased if stale else (1 - probability) / (1 - biased)
        clocks.draw(d, workspace, component, 0.0 if stale else probability, probability if stale else 1.0)


@jitable
def _nominal_failure(
    d: Dynamics,
    c: Clocks,
    workspace: Workspace,
    trial: Trial,
    running: int,
    now: float,
    window: float,
    probability: float,
) -> tuple[int, float]:
    """Draw the first failure, given that there is one.

    The first listed transition that fires is drawn, and those after it in the list compete with it.
    """
    point, unfired, chosen, soonest = probability * uniform(workspace.seed), 1.0, -1, window
    for place in range(running):
        transition = trial.running[place]
        own = trial.timer[transition, P_FIRES]
        if own > 0:
            if point >= 0:
                point -= unfired * own
                unfired *= 1 - own
                chosen, draw = int(transition), own * uniform(workspace.seed)
            else:
                draw = uniform(workspace.seed)
            if point < 0 and draw < own:
                wait = clocks.time_for(d, c, trial, transition, now, -math.log1p(-draw))
                if wait <= soonest:
                    chosen, soonest = int(transition), wait
    return chosen, soonest


@jitable
def _biased_failure(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, criticality: np.ndarray, running: int, now: float,
    window: float, probability: float, strength: float,
) -> tuple[int, float]:  # fmt: skip
    """Draw a failure within the window from a mixture of three rules, and multiply in its likelihood ratio."""
    total, transitions, lasting = 0.0, 0, 0.0
    for place in range(running):
        transition = trial.running[place]
        if trial.timer[transition, P_FIRES] > 0:
            total, transitions = (
                total + criticality[d.transition[transition, dy.OWNER], SHARE],
                transitions + 1,
            )
    for component in range(d.components):
        lasting += 0.0 if c.recovers[component] else criticality[component, SHARE]
    # When several failures must fit in before the horizon, the first of them comes early.
    time_exponent = max(lasting, 1.0)
    even = strength * _BALANCED_SHARE / transitions
    by_criticality = (
        strength * _BY_CRITICALITY / total
        if total > 0 and criticality[d.outputs[0], P_DOWN] < _COMMON
        else 0.0
    )
    nominal = 1 - even * transitions - by_criticality * total

    point = uniform(workspace.seed) - nominal
    if point < 0:
        chosen, wait = _nominal_failure(d, c, workspace, trial, running, now, window, probability)
    else:
        chosen = -1
        for place in range(running):
            transition = trial.running[place]
            if trial.timer[transition, P_FIRES] > 0 and point >= 0:
                chosen = int(transition)
                point -= even + by_criticality * criticality[d.transition[transition, dy.OWNER], SHARE]
        share = -math.expm1(math.log(uniform(workspace.seed)) / time_exponent)
        wait = min(
            clocks.time_for(d, c, trial, chosen, now, -math.log1p(-share * trial.timer[chosen, P_FIRES])),
            window,
        )

    others = share = 0.0
    for place in range(running):
        transition = trial.running[place]
        if trial.timer[transition, P_FIRES] > 0:
            hazard = clocks.hazard_within(
                d, c, trial, transition, trial.timer[transition, RATE_FACTOR], now, wait
            )
            if transition == chosen:
                share = min(-math.expm1(-hazard) / trial.timer[transition, P_FIRES], 1.0)
            else:
                others += hazard
    picked = (
        (even + by_criticality * criticality[d.transition[chosen, dy.OWNER], SHARE])
        * time_exponent
        * (1 - share) ** (time_exponent - 1)
    )
    alone = trial.timer[chosen, P_FIRES] * math.exp(-others)
    workspace.weight[0] *= alone / (nominal * alone / probability + picked) if alone > 0 else 0.0
    return chosen, wait


@jitable
def _nothing_in_repair(d: Dynamics, c: Clocks, workspace: Workspace) -> bool:
    for component in range(d.components):
        if c.recovering[d.node[component, dy.LOCAL] + workspace.state[component]]:
            return False
    return True


@jitable
def _biased_transition(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, criticality: np.ndarray, running: int, now: float,
    horizon: float, strength: float,
) -> tuple[int, float]:  # fmt: skip
    """Draw when the next repair or test is due, and then whether a failure comes before it."""
    for place in range(running):
        if c.clock[trial.running[place], clocks.TYPE] == clocks.EXPONENTIAL:
            trial.timer[trial.running[place], clocks.DUE] = -1.0  # a fresh draw keeps the windows independent
    transition, wait = clocks.next_transition(d, c, workspace, trial, running, now, True)
    last = wait > horizon - now
    window, hazard = horizon - now if last else wait, 0.0
    for place in range(running):
        other, own = trial.running[place], 0.0
        if c.clock[other, TOWARDS_FAILURE]:
            own = clocks.hazard_within(d, c, trial, other, trial.timer[other, RATE_FACTOR], now, window)
        trial.timer[other, P_FIRES], hazard = -math.expm1(-own), hazard + own
    probability = -math.expm1(-hazard)
    # Swapping the two probabilities leaves the weight as it was after a failure and its repair.
    biased = (
        0.0
        if probability == 0
        else 1.0
        if last
        else probability + strength * max(min(1 - probability, _FAILURE_BIAS) - probability, 0.0)
    )
    if uniform(workspace.seed) >= biased:
        workspace.weight[0] *= math.exp(-hazard) / (1 - biased)
        return transition, wait
    workspace.weight[0] /= biased
    if strength == 0:
        workspace.weight[0] *= probability
        return _nominal_failure(d, c, workspace, trial, running, now, window, probability)
    _update_criticality(d, c, workspace, trial, criticality, now, window, horizon - now)
    return _biased_failure(d, c, workspace, trial, criticality, running, now, window, probability, strength)


@jitable
def _cycle(
    d: Dynamics, c: Clocks, path: Path, criticality: np.ndarray, origin: np.ndarray, now: float, horizon: float,
    biasing: bool, stop: np.ndarray,
) -> tuple[int, float]:  # fmt: skip
    """Follow a path through one cycle, and return how and when that ends.

    Whether it is a detour depends on the path alone, not on how it was drawn: that keeps the sum unbiased.
    """
    workspace, trial = path
    transition, usual, repairs, least_weight = -1, 1.0, 0, 1.0
    while workspace.weight[0] > 0 and not stop[0]:
        workspace.branch_choices[dy.MODE] = (
            dy.BALANCED if biasing and workspace.weight[0] <= _MAX_BIASED_WEIGHT else dy.RANDOM
        )
        semantics.settle(d, workspace)
        if workspace.down[d.outputs[0]]:
            return _FAILED, now
        repaired, same = _nothing_in_repair(d, c, workspace), True
        for slot in range(len(origin)):
            origin[slot] = workspace.state[slot] if transition < 0 else origin[slot]
            same = same and origin[slot] == workspace.state[slot]
        if repaired and transition >= 0 and not c.clock[transition, TOWARDS_FAILURE]:
            return (_REGENERATED if same or usual >= _SELDOM else _DETOUR), now
        running = clocks.list_running(d, workspace, trial)
        if biasing:
            # Each repair since the last unlikely step means less bias. Otherwise a long spell of frequent
            # failures and repairs would hardly ever be followed to its end.
            weight = workspace.weight[0]
            repairs = (
                0
                if weight < 0.01 * least_weight
                else repairs + (transition >= 0 and not c.clock[transition, TOWARDS_FAILURE])
            )
            least_weight = min(least_weight, weight)
            strength = 1 / (1 + 2 * repairs) if weight <= _MAX_BIASED_WEIGHT else 0.0
            transition, wait = _biased_transition(
                d, c, workspace, trial, criticality, running, now, horizon, strength
            )
        else:
            transition, wait = clocks.next_transition(d, c, workspace, trial, running, now, False)
        if wait > horizon - now:
            break
        if c.clock[transition, TOWARDS_FAILURE]:
            span = horizon - now if repaired else wait
            usual *= min(
                clocks.hazard_within(
                    d, c, trial, transition, trial.timer[transition, RATE_FACTOR], now, span
                ),
                1.0,
            )
        clocks.take_transition(d, c, workspace, trial, running, transition, wait)
        now += wait
    return _ENDED, now


@jitable
def _copy(source: Path, target: Path) -> None:
    """Take the state and the ages of a path with nothing in repair, but none of its draws."""
    target.workspace.weight[0] = 1.0
    for slot in range(len(source.workspace.state)):
        target.workspace.state[slot] = source.workspace.state[slot]
    for component in range(len(source.trial.entered)):
        target.trial.entered[component] = source.trial.entered[component]
    for transition in range(len(source.trial.timer)):
        target.trial.timer[transition, clocks.AGE] = source.trial.timer[transition, clocks.AGE]
        target.trial.timer[transition, clocks.DUE] = -1.0


def run_rare(
    d: Dynamics, c: Clocks, paths: tuple[Path, Path, Path], criticality: np.ndarray, origin: np.ndarray, key: int,
    first: int, horizon: float, scores: np.ndarray, stop: np.ndarray,
) -> None:  # fmt: skip
    """Write each trial's unbiased estimate of the unreliability into ``scores``. The paths share one seed."""
    nominal, excursion, detour = paths
    recovers = False
    for component in range(d.components):
        recovers = recovers or c.recovers[component] != 0
    for number in range(len(scores)):
        seed_trial(nominal.workspace.seed, key, first + number)
        # The draws at time 0 are biased too, so what follows them is a detour from the start.
        clocks.reset(c, detour.workspace, detour.trial)
        detour.workspace.weight[0] = 1.0
        _biased_start(d, c, detour.workspace, detour.trial, criticality, horizon)
        score, weight, start = 0.0, detour.workspace.weight[0], 0.0
        while weight > 0:
            _copy(detour, nominal)
            now, detours, biasing = start, 0.0, True
            while True:
                if biasing:
                    _copy(nominal, excursion)
                ending, end = _cycle(
                    d, c, excursion if biasing else nominal, criticality, origin, now, horizon, biasing, stop
                )
                if not biasing:
                    now = end
                elif ending == _FAILED:
                    score += weight * excursion.workspace.weight[0]
                elif ending == _DETOUR:
                    detours += excursion.workspace.weight[0]
                    if uniform(nominal.workspace.seed) * detours <= excursion.workspace.weight[0]:
                        _copy(excursion, detour)
                        start = end
                if not recovers or (not biasing and ending != _REGENERATED):
                    break
                biasing = not biasing
            weight *= detours
        scores[number] = score
