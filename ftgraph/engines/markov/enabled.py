"""Listing the component transitions that are enabled in a state, with their rates.

This needs nothing but the state's key, so one thread can list the next states while another follows the transitions
of the present ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.markov.jumps import FIRST_GROUP
from ftgraph.engines.markov.keys import SHIFT, unpack
from ftgraph.engines.runtime.jit import jitable

START_OF_TIME = -1
"""The transition out of a vanishing state in which every component has drawn."""
FIRST, END = range(2)  # entries of ``span``


class Enabled(NamedTuple):
    """The enabled transitions of the states from ``span[FIRST]`` to ``span[END]``, in compressed rows."""

    span: np.ndarray
    starts: np.ndarray
    down_mask: np.ndarray
    transitions: np.ndarray
    rates: np.ndarray
    changes: np.ndarray
    """The bits that each transition flips in its component's word of the key."""
    targets: np.ndarray
    """Room for the state to which each transition leads."""
    test_groups: int
    absorbing: bool
    """Whether nothing is enabled once the first output is down."""


def new_enabled(d: Dynamics, states: int, test_groups: int, absorbing: bool) -> Enabled:
    """Return an empty list, with room for about so many states and for at least one."""
    length = 16 * states + len(d.transition) + test_groups
    return Enabled(
        span=np.zeros(2, np.int64),
        starts=np.zeros(states + 1, np.int64),
        down_mask=np.zeros(states, np.int32),
        transitions=np.zeros(length, np.int32),
        rates=np.zeros(length, d.numbers.dtype),
        changes=np.zeros(length, np.int64),
        targets=np.zeros(length, np.int32),
        test_groups=test_groups,
        absorbing=absorbing,
    )


@jitable
def _list_components(
    d: Dynamics, workspace: Workspace, code: np.ndarray, enabled: Enabled, first: int, last: int, count: int
) -> int:
    """Append the transitions of some components to the ``count`` that are listed, and return the new count."""
    for component in range(max(first, 0), last):
        local = workspace.state[component]
        row = d.node[component, dy.LOCAL] + local
        for transition in range(max(d.local[row, dy.TRANSITIONS_START], 0), d.local[row, dy.TRANSITIONS_END]):
            factor = workspace.rate_factor[component, d.transition[transition, dy.KIND]]
            rate = factor * d.numbers[d.transition[transition, dy.RATE]]
            if rate > 0:
                enabled.transitions[count], enabled.rates[count] = transition, rate
                enabled.changes[count] = (local ^ d.transition[transition, dy.TARGET]) << code[
                    component, SHIFT
                ]
                count += 1
    return count


@jitable
def _list_state(d: Dynamics, workspace: Workspace, code: np.ndarray, enabled: Enabled, row: int) -> None:
    """List the state that the workspace holds."""
    state, down_mask = workspace.state, 0
    first, last, others = 0, d.components, (FIRST_GROUP + 1 - enabled.test_groups, FIRST_GROUP + 1)
    if state[len(state) - 1]:
        semantics.propagate(d, workspace)
        semantics.set_rate_factors(d, workspace)
        for output in range(len(d.outputs)):
            down_mask |= (1 << output) * workspace.down[d.outputs[output]]
        if enabled.absorbing and down_mask & 1:
            last, others = 0, (0, 0)
    else:
        while first < d.components and not dy.is_undrawn(d, state, first):
            first += 1
        last, others = (first + 1, (0, 0)) if first < d.components else (first, (START_OF_TIME, 0))
    count = _list_components(d, workspace, code, enabled, first, last, enabled.starts[row])
    for transition in range(others[0], others[1]):
        enabled.transitions[count], enabled.rates[count], enabled.changes[count] = transition, 1.0, 0
        count += 1
    enabled.down_mask[row], enabled.starts[row + 1] = down_mask, count


@jitable
def list_enabled(
    d: Dynamics, workspace: Workspace, code: np.ndarray, keys: np.ndarray, enabled: Enabled, first: int, end: int
) -> None:  # fmt: skip
    """List the states from ``first`` to ``end``, or as many as there is room for."""
    room, row = len(enabled.rates) - len(d.transition) - enabled.test_groups, 0
    while row < min(end - first, len(enabled.down_mask)) and enabled.starts[row] < room:
        unpack(code, keys, first + row, workspace.state)
        _list_state(d, workspace, code, enabled, row)
        row += 1
    enabled.span[FIRST], enabled.span[END] = first, first + row


@jitable
def exit_rate(enabled: Enabled, row: int) -> float:
    """Return the total rate of the component transitions out of a listed state."""
    total = 0.0
    for entry in range(enabled.starts[row], enabled.starts[row + 1]):
        if enabled.transitions[entry] >= 0:
            total += enabled.rates[entry]
    return total
