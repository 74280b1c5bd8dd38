"""A heuristic estimate of each component's share in the next system failure, to direct importance sampling.

A pass from the bottom up gives each gate's probability by the rare-event approximation, with its inputs
taken as independent. A pass from the top down divides each gate's share among its inputs. An error here
adds variance, but no bias.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable

P_DOWN, SHARE, NEEDED, WORK = range(4)
"""The columns of ``criticality``: a node's probability of going down, its share in the system's failure, the
number of inputs that it still needs, and working space."""


@jitable
def _still_needed(d: Dynamics, workspace: Workspace, gate: int) -> int:
    """Return how many more of a gate's inputs must go down, taking priority and spare gates as static ones."""
    op, down = d.node[gate, dy.OP], dy.count_down(d, workspace.down, gate)
    if op == dy.SPARE or op == dy.PAND:
        tolerated = d.node[gate, dy.RUNNING] - 1 if op == dy.SPARE else 0
        return max(d.node[gate, dy.INPUTS_END] - d.node[gate, dy.INPUTS] - tolerated - down, 1)
    if op == dy.BETWEEN:
        return max(d.node[gate, dy.MIN_DOWN] - down, 1)
    if op == dy.CONSECUTIVE:
        return max(d.node[gate, dy.RUN_LENGTH] - down, 1)
    return 1  # any other gate is taken as an OR, which can only cost efficiency


@jitable
def _probabilities_bottom_up(d: Dynamics, workspace: Workspace, criticality: np.ndarray) -> None:
    """Add up, for each gate, the products of as many inputs' probabilities as it still needs."""
    for gate in range(d.components, d.gates_end):
        criticality[gate, P_DOWN] = 0.0
        op = d.node[gate, dy.OP]
        if workspace.down[gate] or (
            (op == dy.PAND or op == dy.POR) and workspace.state[d.node[gate, dy.SLOT]] == dy.NEVER_DOWN
        ):
            continue
        needed = _still_needed(d, workspace, gate)
        criticality[gate, NEEDED], criticality[0, WORK] = needed, 1.0
        for count in range(1, needed + 1):
            criticality[count, WORK] = 0.0
        for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS_END]):
            for count in range(needed, 0, -1):
                criticality[count, WORK] += criticality[count - 1, WORK] * criticality[d.pool[place], P_DOWN]
        criticality[gate, P_DOWN] = min(criticality[needed, WORK], 1.0)


@jitable
def _shares_top_down(d: Dynamics, workspace: Workspace, criticality: np.ndarray) -> None:
    """Hand each gate's share on to its inputs, by their probabilities."""
    for gate in range(d.gates_end - 1, d.components - 1, -1):
        if criticality[gate, SHARE] > 0 and criticality[gate, P_DOWN] > 0:
            total, possible = 0.0, 0
            for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS_END]):
                total += criticality[d.pool[place], P_DOWN]
                possible += criticality[d.pool[place], P_DOWN] > 0
            for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS_END]):
                child, needed = d.pool[place], criticality[gate, NEEDED]
                if criticality[child, P_DOWN] > 0:
                    part = max(
                        min(needed * criticality[child, P_DOWN] / total, 1.0),
                        ((needed - 1) / max(possible - 1, 1)) ** 2,
                    )
                    criticality[child, SHARE] = min(
                        criticality[child, SHARE] + part * criticality[gate, SHARE], 1.0
                    )


@jitable
def estimate_criticality(d: Dynamics, workspace: Workspace, criticality: np.ndarray) -> None:
    """Fill in ``criticality`` from the components' P_DOWN, which is zero for those that are down."""
    for node in range(len(d.node)):
        criticality[node, SHARE] = 0.0
    criticality[d.outputs[0], SHARE] = 1.0
    for again in range(2):
        _probabilities_bottom_up(d, workspace, criticality)
        if again or len(d.node) == d.gates_end:
            break
        for rule in range(d.gates_end, len(d.node)):
            first = d.node[rule, dy.INPUTS]
            for place in range(
                first + 1, d.node[rule, dy.INPUTS_END] if d.node[rule, dy.OP] == dy.DEPENDENCY else 0
            ):
                if not workspace.down[d.pool[place]]:
                    criticality[d.pool[place], P_DOWN] = max(
                        criticality[d.pool[place], P_DOWN], criticality[d.pool[first], P_DOWN]
                    )
    for again in range(2):
        _shares_top_down(d, workspace, criticality)
        if again or len(d.node) == d.gates_end:
            break
        # A trigger, or an earlier member of a sequence, is worth as much as what it leads to.
        for rule in range(d.gates_end, len(d.node)):
            first = d.node[rule, dy.INPUTS]
            for place in range(
                d.node[rule, dy.INPUTS_END] - 1, first if d.node[rule, dy.OP] != dy.MUTEX else 1 << 30, -1
            ):
                cause = d.pool[first if d.node[rule, dy.OP] == dy.DEPENDENCY else place - 1]
                criticality[cause, SHARE] = max(criticality[cause, SHARE], criticality[d.pool[place], SHARE])
