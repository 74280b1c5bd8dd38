"""Two exact reductions that are applied to each state while a chain is generated.

Symmetry reduction sorts the slots of interchangeable subsystems, so that each orbit has one representative.
Don't-care propagation gives one fixed value to every slot that can no longer affect an output.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable

_RELEVANT, _CANNOT_FAIL = 1, 2


@jitable
def sort_symmetry_groups(symmetry_groups: np.ndarray, state: np.ndarray) -> None:
    """Sort the contents of interchangeable blocks of slots.

    For each group from the innermost out, the array holds the number of blocks, their length, and their slots.
    """
    group = 0
    while group < len(symmetry_groups):
        count, length, first = symmetry_groups[group], symmetry_groups[group + 1], group + 2
        for newest in range(1, count):
            block = first + newest * length
            while block > first:
                place = block
                while (
                    place < block + length - 1
                    and state[symmetry_groups[place - length]] == state[symmetry_groups[place]]
                ):
                    place += 1
                if state[symmetry_groups[place - length]] >= state[symmetry_groups[place]]:
                    break
                for place in range(block, block + length):
                    one, other = symmetry_groups[place - length], symmetry_groups[place]
                    state[one], state[other] = state[other], state[one]
                block -= length
        group = first + count * length


@jitable
def drop_irrelevant(d: Dynamics, workspace: Workspace, stack: np.ndarray) -> None:
    """Mark as failed whatever can no longer affect an output. This needs ``d.permanent`` and no negation.

    A node's inputs stop mattering once it is down, or can never go down. In the second case, the inputs that
    make it so are kept.
    """
    state, down, flags = workspace.state, workspace.down, workspace.scratch
    for node in range(len(d.node)):
        op, cannot_fail = d.node[node, dy.OP], False
        if op == dy.BETWEEN:
            possible = 0
            for place in range(d.node[node, dy.INPUTS], d.node[node, dy.INPUTS_END]):
                possible += flags[d.pool[place]] != _CANNOT_FAIL
            cannot_fail = possible < d.node[node, dy.MIN_DOWN]
        elif op == dy.PAND or op == dy.POR:
            cannot_fail = state[d.node[node, dy.SLOT]] == dy.NEVER_DOWN
        flags[node] = _CANNOT_FAIL if cannot_fail else 0

    depth = 0
    for output in range(len(d.outputs)):
        stack[depth] = d.outputs[output]
        flags[stack[depth]] |= _RELEVANT
        depth += 1
    while depth:
        depth -= 1
        node = stack[depth]
        if down[node]:
            continue
        required_flag = flags[node] & _CANNOT_FAIL
        for column in (dy.INPUTS, dy.NEEDS):
            first, last = d.node[node, column], d.node[node, column + 1]
            # Of a dependency's inputs, only the trigger matters.
            for place in range(first, min(last, first + 1) if d.node[node, dy.OP] == dy.DEPENDENCY else last):
                other = d.pool[place]
                if not flags[other] & _RELEVANT and (column == dy.NEEDS or flags[other] >= required_flag):
                    flags[other] |= _RELEVANT
                    stack[depth] = other
                    depth += 1

    for node in range(len(d.node)):
        op, relevant = d.node[node, dy.OP], flags[node] & _RELEVANT
        if op == dy.COMPONENT and (down[node] or not relevant):
            state[node] = d.node[node, dy.FORCED]
        elif dy.FIRST_DYNAMIC_GATE <= op <= dy.LAST_DYNAMIC_GATE and (down[node] or not relevant):
            semantics.freeze(d, state, node, dy.ALWAYS_DOWN)
        elif op == dy.DEPENDENCY and not relevant and d.node[node, dy.SLOT] >= 0:
            state[d.node[node, dy.SLOT]] = dy.MISSED
        if not relevant and d.node[node, dy.HOLDER] >= 0:
            state[d.node[node, dy.HOLDER]] = dy.FREE
