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
    lives: np.ndarray, stop: np.ndarray,
) -> int:  # fmt: skip
    """Write each trial's time of first failure into ``lives``, and return how many were down at the horizon.

    Past the horizon a trial goes on to its failure while the steps last: each brings ``allowance`` more. Once
    one has not failed, the rest stop at the horizon, and their lives are infinite.
    """
    down_at_horizon, steps, top = 0, _INITIAL_ALLOWANCES * allowance, d.outputs[0]
    for number in range(len(lives)):
        seed_trial(workspace.seed, key, first + number)
        clocks.reset(c, workspace, trial)
        for component in range(d.components):
            if dy.is_undrawn(d, workspace.state, component):
                clocks.draw(d, workspace, component, 0.0, 1.0)
        now, life, counted = 0.0, math.inf, False
        steps += allowance
        while not stop[0]:
            semantics.settle(d, workspace)
            if workspace.down[top] and life == math.inf:
                life = now
            if life < math.inf and (counted or d.permanent):
                down_at_horizon += not counted
                break
            running = clocks.list_running(d, workspace, trial)
            transition, wait = clocks.next_transition(d, c, workspace, trial, running, now, False)
            if not counted and wait > horizon - now:
                counted = True
                down_at_horizon += workspace.down[top]
            if counted:
                steps -= 1
                if life < math.inf:
                    break
                if transition < 0 or steps < 0:
                    steps = allowance = 0
                    break
            clocks.take_transition(d, c, workspace, trial, running, transition, wait)
            now += wait
        lives[number] = life
    return down_at_horizon
