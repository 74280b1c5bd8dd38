"""Plain Monte Carlo simulation, in which every history is drawn from the true distribution.

The unreliability F(t) is estimated by the share of the trials whose first failure comes by t.
"""

from __future__ import annotations

import math

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.random import seed_trial
from ftgraph.engines.simulation import clocks
from ftgraph.engines.simulation.clocks import Clocks, Trial

_INITIAL_ALLOWANCES = 100
"""The budget for following trials past the horizon starts with the allowance of this many."""


def run_plain(
    d: Dynamics, c: Clocks, workspace: Workspace, trial: Trial, key: int, first: int, horizon: float, allowance: int,
    lives: np.ndarray, outages: np.ndarray, stop: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Write each trial's time of first failure into ``lives``.

    If that is by the horizon and the system can recover, its row of ``outages`` gets its time down and its number of
    failures until then. Return how many trials were down at the horizon, and the number of transitions before it.

    Past the horizon a trial goes on to its failure while the steps last: each brings ``allowance`` more. Once
    one has not failed, the rest stop at the horizon, and their lives are infinite.
    """
    down_at_horizon, transitions, steps, top = 0, 0, _INITIAL_ALLOWANCES * allowance, d.outputs[0]
    for number in range(len(lives)):
        seed_trial(workspace.seed, key, first + number)
        clocks.reset(c, workspace, trial)
        for component in range(d.components):
            if dy.is_undrawn(d, workspace.state, component):
                clocks.draw(d, workspace, component, 0.0, 1.0)
        now, life, counted = 0.0, math.inf, False
        downtime, failures, was_down = 0.0, 0, True  # being down from the start is not a failure
        steps += allowance
        while not stop[0]:
            semantics.settle(d, workspace)
            is_down = workspace.down[top] != 0
            if is_down:
                life = min(life, now)
                failures += not (was_down or counted)
                if counted or d.permanent:
                    down_at_horizon += not counted
                    downtime += 0.0 if counted else horizon - now
                    break
            was_down = is_down
            running = clocks.list_running(d, workspace, trial)
            transition, wait = clocks.next_transition(d, c, workspace, trial, running, now, False)
            if is_down:
                downtime += min(wait, horizon - now)
            if not counted and wait > horizon - now:
                counted = True
                down_at_horizon += is_down
            if counted:
                steps -= 1
                if life < math.inf:
                    break
                if transition < 0 or steps < 0:
                    steps = allowance = 0
                    break
            clocks.take_transition(d, c, workspace, trial, running, transition, wait)
            now += wait
            transitions += not counted
        lives[number] = life
        if life <= horizon and not d.permanent:
            outages[number, 0], outages[number, 1] = downtime, failures
    return down_at_horizon, transitions
