"""A rough guess at which components a system failure would come through. Errors here cost time, never bias."""

from __future__ import annotations

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable

LIKELY, SHARE, NEEDED, WORK = range(4)
"""Columns of ``guide``: a node's chance of going down, and of being part of the system's failure if that comes."""


@jitable
def _still_needed(d: Dynamics, workspace: Workspace, gate: int) -> int:
    """Return how many more of a gate's inputs must go down, taking order gates and spares as plain ANDs."""
    op, down = d.node[gate, dy.OP], dy.count_down(d, workspace.down, gate)
    if op == dy.SPARE or op == dy.PAND:
        return max(d.node[gate, dy.INPUTS + 1] - d.node[gate, dy.INPUTS] - down, 1)
    return max(d.node[gate, dy.LOW] - down, 1) if op == dy.BETWEEN or op == dy.CONSECUTIVE else 1


@jitable
def _rise(d: Dynamics, workspace: Workspace, guide: np.ndarray) -> None:
    """Add up, for each gate, the products of as many inputs' chances as it still needs."""
    for gate in range(d.components, d.gates_end):
        guide[gate, LIKELY] = 0.0
        if workspace.down[gate] or (
            d.node[gate, dy.OP] >= dy.PAND and workspace.state[d.node[gate, dy.SLOT]] == dy.NEVER
        ):
            continue
        needed = _still_needed(d, workspace, gate)
        guide[gate, NEEDED], guide[0, WORK] = needed, 1.0
        for count in range(1, needed + 1):
            guide[count, WORK] = 0.0
        for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS + 1]):
            for count in range(needed, 0, -1):
                guide[count, WORK] += guide[count - 1, WORK] * guide[d.pool[place], LIKELY]
        guide[gate, LIKELY] = min(guide[needed, WORK], 1.0)


@jitable
def _fall(d: Dynamics, workspace: Workspace, guide: np.ndarray) -> None:
    """Hand each gate's share on to its inputs, by their chances."""
    for gate in range(d.gates_end - 1, d.components - 1, -1):
        if guide[gate, SHARE] > 0 and guide[gate, LIKELY] > 0:
            total, possible = 0.0, 0
            for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS + 1]):
                total += guide[d.pool[place], LIKELY]
                possible += guide[d.pool[place], LIKELY] > 0
            for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS + 1]):
                child, needed = d.pool[place], guide[gate, NEEDED]
                if guide[child, LIKELY] > 0:
                    part = max(
                        min(needed * guide[child, LIKELY] / total, 1.0),
                        ((needed - 1) / max(possible - 1, 1)) ** 2,
                    )
                    guide[child, SHARE] = min(guide[child, SHARE] + part * guide[gate, SHARE], 1.0)


@jitable
def survey(d: Dynamics, workspace: Workspace, guide: np.ndarray) -> None:
    """Fill in the guide from the components' LIKELY, which is zero for those that are down."""
    for node in range(len(d.node)):
        guide[node, SHARE] = 0.0
    guide[d.outputs[0], SHARE] = 1.0
    for again in range(2):
        _rise(d, workspace, guide)
        if again or len(d.node) == d.gates_end:
            break
        for rule in range(d.gates_end, len(d.node)):
            first = d.node[rule, dy.INPUTS]
            for place in range(
                first + 1, d.node[rule, dy.INPUTS + 1] if d.node[rule, dy.OP] == dy.DEPENDENCY else 0
            ):
                if not workspace.down[d.pool[place]]:
                    guide[d.pool[place], LIKELY] = max(
                        guide[d.pool[place], LIKELY], guide[d.pool[first], LIKELY]
                    )
    for again in range(2):
        _fall(d, workspace, guide)
        if again or len(d.node) == d.gates_end:
            break
        # A trigger, or an earlier member of a sequence, is worth as much as what it leads to.
        for rule in range(d.gates_end, len(d.node)):
            first = d.node[rule, dy.INPUTS]
            for place in range(
                d.node[rule, dy.INPUTS + 1] - 1, first if d.node[rule, dy.OP] != dy.MUTEX else 1 << 30, -1
            ):
                cause = d.pool[first if d.node[rule, dy.OP] == dy.DEPENDENCY else place - 1]
                guide[cause, SHARE] = max(guide[cause, SHARE], guide[d.pool[place], SHARE])
