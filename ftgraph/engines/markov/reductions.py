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
_WAITING = 1 << 15
"""Above any value of a slot that `sort_symmetry_groups` has pairs for."""


@jitable
def sort_symmetry_groups(groups: np.ndarray, state: np.ndarray) -> None:
    """Sort the contents of interchangeable blocks of slots, by insertion.

    For each group from the innermost out, the array holds the number of blocks, the number of plain slots in each,
    their whole length, and then the blocks. After its plain slots a block has pairs of a slot and a value, for the
    slots whose values name a spare gate: what is compared and moved is whether the slot has that value.
    """
    group = 0
    while group < len(groups):
        count, plain, length, first = groups[group], groups[group + 1], groups[group + 2], group + 3
        for newest in range(1, count):
            block = first + newest * length
            while block > first and _is_greater(groups, state, block, plain, length):
                _swap_with_previous(groups, state, block, plain, length)
                block -= length
        group = first + count * length


@jitable
def _is_greater(groups: np.ndarray, state: np.ndarray, block: int, plain: int, length: int) -> bool:
    """Whether a block belongs before the previous one."""
    for place in range(block, block + plain):
        if state[groups[place]] != state[groups[place - length]]:
            return bool(state[groups[place]] > state[groups[place - length]])
    for place in range(block + plain, block + length, 2):
        own = state[groups[place]] == groups[place + 1]
        if own != (state[groups[place - length]] == groups[place - length + 1]):
            return bool(own)
    return False


@jitable
def _swap_with_previous(groups: np.ndarray, state: np.ndarray, block: int, plain: int, length: int) -> None:
    for place in range(block, block + plain):
        one, other = groups[place - length], groups[place]
        state[one], state[other] = state[other], state[one]
    # A slot's new value waits in its upper bits until all the old ones have been read.
    for place in range(block + plain, block + length, 2):
        for source, target in ((place, place - length), (place - length, place)):
            if state[groups[source]] % _WAITING == groups[source + 1]:
                state[groups[target]] += (groups[target + 1] + 1) * _WAITING
    for place in range(block + plain, block + length, 2):
        for slot in (groups[place - length], groups[place]):
            if state[slot] >= _WAITING:
                state[slot] = state[slot] // _WAITING - 1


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
