"""A system as arrays, in the layout that the state-space generator and the simulator read.

The system is a network of stochastic automata. A state is a vector of small integers, its *slots*. Each
component is an automaton whose local state is its slot. Dynamic gates, spare units and probabilistic
dependencies have further slots. `semantics` has the rules by which a state changes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftgraph.engines.runtime.jit import jitable

# Columns of ``node``. Components come first, by priority; then gates, each after its inputs; then constraints.
(
    OP,
    _FIRST_PARAMETER,  # these two have a name for each kind of gate, below
    _SECOND_PARAMETER,
    SLOT,  # its first slot, or -1
    HOLDER,  # for an input of a spare gate, the slot that says who uses it
    MODULE,  # the input of a spare gate that must be in use for this node to be active, or -1
    SWITCH,  # SPARE: the node that must be up for a switch-over, or -1
    RUNNING,  # SPARE: how many units it keeps in use
    NUMBER,  # in ``numbers``: a dormancy, a probability and its complement, or a factor for each number working
    LOCAL,  # a component's first row in ``local``
    FORCED,  # the local state in which a dependency leaves a component
    # Each list in ``pool`` runs up to the start of the next.
    INPUTS,
    CLAIMANTS,  # the spare gates that have this node as an input
    LOADS,  # the load-sharing gates over a component
    GUARDS,  # the restrictions on a component, after the gates that lie between
    NEEDS,  # the nodes, other than its inputs, on which its future depends
    END,
) = range(17)
INPUTS_END, LOADS_END, GUARDS_END, NEEDS_END = INPUTS + 1, LOADS + 1, GUARDS + 1, NEEDS + 1

HAS_PARTS = _FIRST_PARAMETER  # COMPONENT: whether it has transitions of the kinds from FIRST_INNER_KIND on
AGES_WHILE_DOWN = _SECOND_PARAMETER  # COMPONENT: whether its parts can go on failing once it is down
MIN_DOWN, MAX_DOWN = _FIRST_PARAMETER, _SECOND_PARAMETER  # BETWEEN: how many inputs are down when it is
ODD = _FIRST_PARAMETER  # PARITY: 1 if it is down for an odd count, and 0 for an even one
RUN_LENGTH, CIRCULAR = _FIRST_PARAMETER, _SECOND_PARAMETER  # CONSECUTIVE: its k, and whether it is a ring
INCLUSIVE = _FIRST_PARAMETER  # PAND, POR: whether simultaneous failures count as in order
TAG = _FIRST_PARAMETER  # SPARE: what it writes in the holder slot of the unit that it uses
IMPERFECT_SWITCH = _SECOND_PARAMETER  # SPARE: whether a switch-over can fail

# The values of OP: components, static gates, dynamic gates, and constraints.
COMPONENT, BETWEEN, PARITY, IMPLY, CONSECUTIVE, SPARE, PAND, POR, DEPENDENCY, SEQUENCE, MUTEX = range(11)
FIRST_DYNAMIC_GATE, LAST_DYNAMIC_GATE = SPARE, POR

TRANSITIONS_START, TRANSITIONS_END = range(2)  # columns of ``local``: the transitions out of a local state
OWNER, TARGET, KIND, RATE = range(4)  # columns of ``transition``
(
    AGEING,  # its rate depends on dormancy and load
    REPAIR,  # it needs a repair crew
    UNAIDED,  # its rate depends on nothing else
    DRAW,  # it chooses a local state at time 0, and its rate is a probability
    # The rest are failures of the parts of a submodel.
    INNER_AGEING,  # as AGEING, but it cannot bring the submodel down, so no restriction holds it back
    COMMON_CAUSE,  # as AGEING, but dormancy and load have no effect on it
    INNER_COMMON_CAUSE,  # as COMMON_CAUSE, and no restriction holds it back
) = KINDS = range(7)  # the values of KIND
FIRST_INNER_KIND = INNER_AGEING

# The values of slots.
FREE, SPENT, FIRST_TAG = range(
    3
)  # a holder: waiting, failed in use, or from FIRST_TAG on the TAG of its user
TIED, IN_ORDER, OUT_OF_ORDER = range(3)  # PAND or POR: which of two inputs went down first
SWITCH_READY, STUCK = range(2)  # SPARE: whether a switch-over has failed
NEVER_DOWN, ALWAYS_DOWN = 3, 4  # the first slot of a dynamic gate, once its output cannot change
FIRST_FROZEN = NEVER_DOWN
UNDRAWN, FIRED, MISSED = range(3)  # a dependency that acts with some probability


class Dynamics(NamedTuple):
    """A System as tables."""

    node: np.ndarray
    pool: np.ndarray
    local: np.ndarray
    first_down: np.ndarray
    """For each component, the local state from which on it is down."""
    transition: np.ndarray
    numbers: np.ndarray
    outputs: np.ndarray
    components: int
    gates_end: int
    crews: int
    stops_when_down: bool
    permanent: bool
    """Whether no gate or component that is down can come back up."""


MODE, POSITION, LENGTH, OUTCOMES = range(4)  # entries of ``branch_choices``
# The values of MODE: take every combination of outcomes in turn, sample one, or sample with rare ones favoured.
ENUMERATE, RANDOM, BALANCED = range(3)


class Workspace(NamedTuple):
    """One state, and room to work on it."""

    state: np.ndarray
    down: np.ndarray
    scratch: np.ndarray
    rate_factor: np.ndarray
    """For each component and kind of transition, the factor on its rate."""
    branch_choices: np.ndarray
    """How probabilistic branches are decided, and from OUTCOMES on the outcomes that are being enumerated."""
    weight: np.ndarray
    """One number: the rate or the likelihood ratio of the path that is being followed."""
    seed: np.ndarray


def new_workspace(dynamics: Dynamics, slots: int) -> Workspace:
    """Return an empty workspace."""
    nodes, number = len(dynamics.node), dynamics.numbers.dtype
    return Workspace(
        state=np.zeros(slots, np.int32),
        down=np.zeros(nodes, np.int8),
        scratch=np.zeros(nodes, np.int8),
        rate_factor=np.ones((dynamics.components + 1, len(KINDS)), number),
        branch_choices=np.zeros(OUTCOMES + 4 * nodes + 64, np.int64),
        weight=np.ones(1, number),
        seed=np.zeros(1, np.uint64),
    )


@jitable
def is_undrawn(d: Dynamics, state: np.ndarray, component: int) -> bool:
    """Whether a component has yet to draw its state at time 0."""
    row = d.node[component, LOCAL] + state[component]
    first = d.local[row, TRANSITIONS_START]
    return bool(first < d.local[row, TRANSITIONS_END] and d.transition[first, KIND] == DRAW)


@jitable
def count_down(d: Dynamics, down: np.ndarray, gate: int) -> int:
    """Return how many of a gate's inputs are down."""
    count = 0
    inputs = d.pool[d.node[gate, INPUTS] : d.node[gate, INPUTS_END]]
    for place in range(len(inputs)):
        count += down[inputs[place]]
    return count
