"""Importance sampling for a failure that is too rare to wait for.

Time falls into cycles, each ending when nothing is left in repair. The unreliability is the sum over the cycles
of the chance of failing in each. A natural history gives the start of every cycle; from each start an
*excursion* is pushed towards failure, and scores its likelihood ratio if it gets there. So no weight is carried
from one cycle into the next, and a long horizon does no harm.

A cycle can also end in a *detour*: a changed state that natural histories would seldom see, as when a part that
is never repaired has failed. A natural history stops there. In its place, one of the detours that the excursions
found is drawn, takes the weight of them all, and starts a natural history of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable
from ftgraph.engines.simulation import clocks
from ftgraph.engines.simulation.clocks import CHANCE, RISKY, SPEED, Clocks, Trial
from ftgraph.engines.simulation.guide import LIKELY, SHARE, survey

_PUSH = 0.8
"""The chance to which a failure is raised when it races a repair."""
_GUIDED, _EVEN = 0.5, 0.3
"""The shares of failures that are picked by the guide, and evenly. The rest are picked as in nature."""
_COMMON = 0.1
_SELDOM = 0.05
_HEAVY = 30.0
"""A weight past which an excursion is no longer pushed."""
_OVER, _FAILED, _RESTING, _DETOUR = range(4)


class Path(NamedTuple):
    """A history in progress."""

    workspace: Workspace
    trial: Trial


@jitable
def _survey(
    d: Dynamics,
    c: Clocks,
    workspace: Workspace,
    trial: Trial,
    guide: np.ndarray,
    now: float,
    window: float,
    left: float,
) -> None:
    for component in range(d.components):
        row, likely = d.node[component, dy.LOCAL] + workspace.state[component], 0.0
        for move in range(d.local[row, dy.FIRST_MOVE], d.local[row, dy.LAST_MOVE]):
            if d.move[move, dy.KIND] == dy.DRAW:
                likely += d.numbers[move] * (d.move[move, dy.TARGET] >= d.first_down[component])
            elif c.clock[move, RISKY] and d.numbers[move] > 0:
                # A waiting spare is judged as if it were in use.
                likely += clocks.hazard_within(
                    d, c, trial, move, 1.0, now, window if c.recovers[component] else left
                )
        guide[component, LIKELY] = 0.0 if workspace.down[component] else min(likely, 1.0)
    survey(d, workspace, guide)


@jitable
def _biased_start(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, guide: np.ndarray, horizon: float
) -> None:
    """Make the draws at time 0, with each component down about as often as it is when the system fails."""
    stale = True
    for move in range(len(d.move)):
        trial.timer[move, clocks.AGE] = 0.0
    for component in range(d.components):
        if not dy.is_undrawn(d, workspace.state, component):
            continue
        if stale:
            dy.observe(d, workspace)
            _survey(d, c, workspace, trial, guide, 0.0, horizon, horizon)
        row, chance = d.node[component, dy.LOCAL] + workspace.state[component], 0.0
        for move in range(d.local[row, dy.FIRST_MOVE], d.local[row, dy.LAST_MOVE]):
            chance += d.numbers[move] * (d.move[move, dy.TARGET] >= d.first_down[component])
        pushed = chance
        if 0 < chance < 1 and not workspace.down[d.outputs[0]]:
            pushed = max(chance, min(guide[component, SHARE], 0.9), _EVEN / d.components)
        stale = dy.uniform(workspace.seed) < pushed
        workspace.weight[0] *= chance / pushed if stale else (1 - chance) / (1 - pushed)
        clocks.draw(d, workspace, component, 0.0 if stale else chance, chance if stale else 1.0)


@jitable
def _natural_failure(
    d: Dynamics,
    c: Clocks,
    workspace: Workspace,
    trial: Trial,
    running: int,
    now: float,
    window: float,
    chance: float,
) -> tuple[int, float]:
    """Draw the first failure, given that there is one: pick the first listed move that fires, and race the rest."""
    point, unfired, chosen, soonest = chance * dy.uniform(workspace.seed), 1.0, -1, window
    for place in range(running):
        move = trial.running[place]
        own = trial.timer[move, CHANCE]
        if own > 0:
            if point >= 0:
                point -= unfired * own
                unfired *= 1 - own
                chosen, draw = int(move), own * dy.uniform(workspace.seed)
            else:
                draw = dy.uniform(workspace.seed)
            if point < 0 and draw < own:
                wait = clocks.time_for(d, c, trial, move, now, -math.log1p(-draw))
                if wait <= soonest:
                    chosen, soonest = int(move), wait
    return chosen, soonest


@jitable
def _pushed_failure(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, guide: np.ndarray, running: int, now: float,
    window: float, chance: float, zeal: float,
) -> tuple[int, float]:  # fmt: skip
    """Draw a failure within the window from a mixture of three rules, and multiply in its likelihood ratio."""
    total, moves, lasting = 0.0, 0, 0.0
    for place in range(running):
        move = trial.running[place]
        if trial.timer[move, CHANCE] > 0:
            total, moves = total + guide[d.move[move, dy.OWNER], SHARE], moves + 1
    for component in range(d.components):
        lasting += 0.0 if c.recovers[component] else guide[component, SHARE]
    # When several failures must fit in before the horizon, the first of them comes early.
    haste = max(lasting, 1.0)
    even = zeal * _EVEN / moves
    guided = zeal * _GUIDED / total if total > 0 and guide[d.outputs[0], LIKELY] < _COMMON else 0.0
    natural = 1 - even * moves - guided * total

    point = dy.uniform(workspace.seed) - natural
    if point < 0:
        chosen, wait = _natural_failure(d, c, workspace, trial, running, now, window, chance)
    else:
        chosen = -1
        for place in range(running):
            move = trial.running[place]
            if trial.timer[move, CHANCE] > 0 and point >= 0:
                chosen = int(move)
                point -= even + guided * guide[d.move[move, dy.OWNER], SHARE]
        share = -math.expm1(math.log(dy.uniform(workspace.seed)) / haste)
        wait = min(
            clocks.time_for(d, c, trial, chosen, now, -math.log1p(-share * trial.timer[chosen, CHANCE])),
            window,
        )

    others = share = 0.0
    for place in range(running):
        move = trial.running[place]
        if trial.timer[move, CHANCE] > 0:
            hazard = clocks.hazard_within(d, c, trial, move, trial.timer[move, SPEED], now, wait)
            if move == chosen:
                share = min(-math.expm1(-hazard) / trial.timer[move, CHANCE], 1.0)
            else:
                others += hazard
    picked = (even + guided * guide[d.move[chosen, dy.OWNER], SHARE]) * haste * (1 - share) ** (haste - 1)
    alone = trial.timer[chosen, CHANCE] * math.exp(-others)
    workspace.weight[0] *= alone / (natural * alone / chance + picked) if alone > 0 else 0.0
    return chosen, wait


@jitable
def _is_resting(d: Dynamics, c: Clocks, workspace: Workspace) -> bool:
    for component in range(d.components):
        if c.passing[d.node[component, dy.LOCAL] + workspace.state[component]]:
            return False
    return True


@jitable
def _pushed_move(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, guide: np.ndarray, running: int, now: float,
    horizon: float, zeal: float,
) -> tuple[int, float]:  # fmt: skip
    """Draw when the next repair or test is due, and then whether a failure comes before it."""
    for place in range(running):
        if c.clock[trial.running[place], clocks.TYPE] == clocks.EXPONENTIAL:
            trial.timer[trial.running[place], clocks.DUE] = -1.0  # a fresh draw keeps the windows independent
    move, wait = clocks.next_move(d, c, workspace, trial, running, now, True)
    last = wait > horizon - now
    window, hazard = horizon - now if last else wait, 0.0
    for place in range(running):
        other, own = trial.running[place], 0.0
        if c.clock[other, RISKY]:
            own = clocks.hazard_within(d, c, trial, other, trial.timer[other, SPEED], now, window)
        trial.timer[other, CHANCE], hazard = -math.expm1(-own), hazard + own
    chance = -math.expm1(-hazard)
    # Swapping the two chances leaves the weight as it was after a failure and its repair.
    pushed = (
        0.0 if chance == 0 else 1.0 if last else chance + zeal * max(min(1 - chance, _PUSH) - chance, 0.0)
    )
    if dy.uniform(workspace.seed) >= pushed:
        workspace.weight[0] *= math.exp(-hazard) / (1 - pushed)
        return move, wait
    workspace.weight[0] /= pushed
    if zeal == 0:
        workspace.weight[0] *= chance
        return _natural_failure(d, c, workspace, trial, running, now, window, chance)
    _survey(d, c, workspace, trial, guide, now, window, horizon - now)
    return _pushed_failure(d, c, workspace, trial, guide, running, now, window, chance, zeal)


@jitable
def _cycle(
    d: Dynamics, c: Clocks, path: Path, guide: np.ndarray, origin: np.ndarray, now: float, horizon: float,
    pushing: bool, stop: np.ndarray,
) -> tuple[int, float]:  # fmt: skip
    """Follow a path through one cycle, and return how and when that ends.

    Whether it is a detour depends on the path alone, not on how it was drawn: that keeps the sum unbiased.
    """
    workspace, trial = path
    move, usual, repairs, lightest = -1, 1.0, 0, 1.0
    while workspace.weight[0] > 0 and not stop[0]:
        workspace.branch_choices[dy.MODE] = (
            dy.BALANCED if pushing and workspace.weight[0] <= _HEAVY else dy.RANDOM
        )
        dy.settle(d, workspace)
        if workspace.down[d.outputs[0]]:
            return _FAILED, now
        resting, same = _is_resting(d, c, workspace), True
        for slot in range(len(origin)):
            origin[slot] = workspace.state[slot] if move < 0 else origin[slot]
            same = same and origin[slot] == workspace.state[slot]
        if resting and move >= 0 and not c.clock[move, RISKY]:
            return (_RESTING if same or usual >= _SELDOM else _DETOUR), now
        running = clocks.list_running(d, workspace, trial)
        if pushing:
            # Each repair since the last unlikely step means less pushing. Otherwise a long spell of frequent
            # failures and repairs would hardly ever be followed to its end.
            weight = workspace.weight[0]
            repairs = 0 if weight < 0.01 * lightest else repairs + (move >= 0 and not c.clock[move, RISKY])
            lightest = min(lightest, weight)
            zeal = 1 / (1 + 2 * repairs) if weight <= _HEAVY else 0.0
            move, wait = _pushed_move(d, c, workspace, trial, guide, running, now, horizon, zeal)
        else:
            move, wait = clocks.next_move(d, c, workspace, trial, running, now, False)
        if wait > horizon - now:
            break
        if c.clock[move, RISKY]:
            span = horizon - now if resting else wait
            usual *= min(clocks.hazard_within(d, c, trial, move, trial.timer[move, SPEED], now, span), 1.0)
        clocks.make_move(d, workspace, trial, running, move, wait)
        now += wait
    return _OVER, now


@jitable
def _copy(source: Path, target: Path) -> None:
    """Take the state and the ages of a path that is resting, but none of its draws."""
    target.workspace.weight[0] = 1.0
    for slot in range(len(source.workspace.state)):
        target.workspace.state[slot] = source.workspace.state[slot]
    for component in range(len(source.trial.entered)):
        target.trial.entered[component] = source.trial.entered[component]
    for move in range(len(source.trial.timer)):
        target.trial.timer[move, clocks.AGE] = source.trial.timer[move, clocks.AGE]
        target.trial.timer[move, clocks.DUE] = -1.0


def run_rare(
    d: Dynamics, c: Clocks, paths: tuple[Path, Path, Path], guide: np.ndarray, origin: np.ndarray, key: int,
    first: int, horizon: float, scores: np.ndarray, stop: np.ndarray,
) -> None:  # fmt: skip
    """Write each trial's unbiased estimate of the unreliability into ``scores``. The paths share one seed."""
    natural, excursion, detour = paths
    recovers = False
    for component in range(d.components):
        recovers = recovers or c.recovers[component] != 0
    for number in range(len(scores)):
        clocks.seed_trial(natural.workspace.seed, key, first + number)
        # The draws at time 0 are pushed too, so what follows them is a detour from the start.
        clocks.reset(c, detour.workspace, detour.trial)
        detour.workspace.weight[0] = 1.0
        _biased_start(d, c, detour.workspace, detour.trial, guide, horizon)
        score, weight, start = 0.0, detour.workspace.weight[0], 0.0
        while weight > 0:
            _copy(detour, natural)
            now, detours, pushing = start, 0.0, True
            while True:
                if pushing:
                    _copy(natural, excursion)
                ending, end = _cycle(
                    d, c, excursion if pushing else natural, guide, origin, now, horizon, pushing, stop
                )
                if not pushing:
                    now = end
                elif ending == _FAILED:
                    score += weight * excursion.workspace.weight[0]
                elif ending == _DETOUR:
                    detours += excursion.workspace.weight[0]
                    if dy.uniform(natural.workspace.seed) * detours <= excursion.workspace.weight[0]:
                        _copy(excursion, detour)
                        start = end
                if not recovers or (not pushing and ending != _RESTING):
                    break
                pushing = not pushing
            weight *= detours
        scores[number] = score
