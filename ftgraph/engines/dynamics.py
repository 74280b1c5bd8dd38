"""What happens when a component fails or is repaired. The chain builder and the simulator both use this.

A state is a row of small numbers, its *slots*. Each component is a small machine of its own, whose local
state is its slot. Gates that remember, spares that can be claimed, and dependencies that draw have more.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines.runtime.jit import jitable

# Columns of ``node``. Components come first, by priority; then gates, each after its inputs; then constraints.
(
    OP,
    LOW,  # BETWEEN, PARITY, CONSECUTIVE: the count. PAND, POR: whether ties fail. SPARE: its tag as a holder
    HIGH,  # BETWEEN: the highest count. CONSECUTIVE: whether it is a ring. SPARE: whether switching can fail
    SLOT,  # its first slot, or -1
    HOLDER,  # for an input of a spare gate, the slot that says who uses it
    MODULE,  # the input of a spare gate that must be in use for this node to be active, or -1
    SWITCH,  # SPARE: the node that must be up for a switch-over, or -1
    NUMBER,  # in ``numbers``: a dormancy, a chance and its complement, or a factor for each number working
    LOCAL,  # a component's first row in ``local``
    FORCED,  # the local state in which a dependency leaves a component
    # Each list in ``pool`` runs up to the start of the next.
    INPUTS,
    CLAIMANTS,  # the spare gates that have this node as an input
    LOADS,  # the load-sharing gates over a component
    GUARDS,  # the restrictions on a component, after the gates that lie between
    NEEDS,  # the nodes, other than its inputs, on which its future depends
    END,
) = range(16)
COMPONENT, BETWEEN, PARITY, IMPLY, CONSECUTIVE, SPARE, PAND, POR, DEPENDENCY, SEQUENCE, MUTEX = range(11)
FIRST_MOVE, LAST_MOVE = range(2)  # columns of ``local``
OWNER, TARGET, KIND, RATE = range(4)  # columns of ``move``
AGEING, REPAIR, UNAIDED, DRAW = range(4)  # kinds of move. A DRAW settles a local state at time 0

FREE, SPENT, FIRST_TAG = range(
    3
)  # a holder slot: waiting, failed in use, or the tag of the gate that uses it
TIED, IN_ORDER, OUT_OF_ORDER = range(3)  # a slot of PAND or POR: which of two inputs went down first
STUCK = 1  # the slot of a SPARE whose switch-over has failed
NEVER, FOR_GOOD = 3, 4  # the first slot of any of these gates, once its output cannot change
UNDRAWN, FIRED, MISSED = range(3)  # the slot of a dependency


class Dynamics(NamedTuple):
    """A System as tables."""

    node: np.ndarray
    pool: np.ndarray
    local: np.ndarray
    first_down: np.ndarray
    """For each component, the local state from which on it is down."""
    move: np.ndarray
    numbers: np.ndarray
    outputs: np.ndarray
    components: int
    gates_end: int
    crews: int
    stops_when_down: bool
    permanent: bool
    """Whether no gate or component that is down can come back up."""


MODE, POSITION, LENGTH, SCRIPT = range(4)  # entries of ``branch_choices``
REPLAY, RANDOM, BALANCED = range(3)


class Workspace(NamedTuple):
    """One state, and room to work on it."""

    state: np.ndarray
    down: np.ndarray
    scratch: np.ndarray
    speed: np.ndarray
    """For each component and kind of move, the factor on its rate."""
    branch_choices: np.ndarray
    weight: np.ndarray
    seed: np.ndarray


def new_workspace(dynamics: Dynamics, slots: int) -> Workspace:
    """Return an empty workspace."""
    nodes, number = len(dynamics.node), dynamics.numbers.dtype
    return Workspace(
        state=np.zeros(slots, np.int32),
        down=np.zeros(nodes, np.int8),
        scratch=np.zeros(nodes, np.int8),
        speed=np.ones((dynamics.components + 1, 4), number),
        branch_choices=np.zeros(SCRIPT + 4 * nodes + 64, np.int64),
        weight=np.ones(1, number),
        seed=np.zeros(1, np.uint64),
    )


@jitable
def scramble(word: Any) -> Any:
    """The output function of the SplitMix64 generator."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@jitable
def uniform(seed: np.ndarray) -> float:
    """Draw a number strictly between 0 and 1."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    return (float(np.int64(scramble(seed[0]) >> np.uint64(12))) + 0.5) * 2.0**-52


@jitable
def _toss(d: Dynamics, workspace: Workspace, number: int) -> bool:
    """Decide an event of chance ``numbers[number]``: at random, or as the script of outcomes says."""
    branch_choices = workspace.branch_choices
    if not (d.numbers[number] > 0 and d.numbers[number + 1] > 0):
        return bool(d.numbers[number] > 0)
    if branch_choices[MODE] == RANDOM:
        return bool(uniform(workspace.seed) < d.numbers[number])
    if branch_choices[MODE] == BALANCED:
        chance = min(max(d.numbers[number], 0.2), 0.8)
        missed = 0 if uniform(workspace.seed) < chance else 1
        workspace.weight[0] /= 1 - chance if missed else chance
    else:
        if branch_choices[POSITION] == branch_choices[LENGTH]:
            branch_choices[SCRIPT + branch_choices[LENGTH]] = 0
            branch_choices[LENGTH] += 1
        missed = branch_choices[SCRIPT + branch_choices[POSITION]]
        branch_choices[POSITION] += 1
    workspace.weight[0] *= d.numbers[number + missed]
    return missed == 0


@jitable
def next_script(branch_choices: np.ndarray) -> bool:
    """Move on to the next combination of outcomes, or return False after the last."""
    while branch_choices[LENGTH] and branch_choices[SCRIPT + branch_choices[LENGTH] - 1]:
        branch_choices[LENGTH] -= 1
    branch_choices[POSITION] = 0
    if branch_choices[LENGTH]:
        branch_choices[SCRIPT + branch_choices[LENGTH] - 1] = 1
    return bool(branch_choices[LENGTH] > 0)


@jitable
def is_undrawn(d: Dynamics, state: np.ndarray, component: int) -> bool:
    """Whether a component has yet to draw its state at time 0."""
    row = d.node[component, LOCAL] + state[component]
    first = d.local[row, FIRST_MOVE]
    return bool(first < d.local[row, LAST_MOVE] and d.move[first, KIND] == DRAW)


@jitable
def count_down(d: Dynamics, down: np.ndarray, gate: int) -> int:
    """Return how many of a gate's inputs are down."""
    count = 0
    inputs = d.pool[d.node[gate, INPUTS] : d.node[gate, INPUTS + 1]]
    for place in range(len(inputs)):
        count += down[inputs[place]]
    return count


@jitable
def _static_gate(d: Dynamics, down: np.ndarray, gate: int) -> bool:
    op, first = d.node[gate, OP], d.node[gate, INPUTS]
    if op == BETWEEN:
        return bool(d.node[gate, LOW] <= count_down(d, down, gate) <= d.node[gate, HIGH])
    if op == PARITY:
        return bool(count_down(d, down, gate) % 2 == d.node[gate, LOW])
    if op == IMPLY:
        return bool(down[d.pool[first]] <= down[d.pool[first + 1]])
    count, run = d.node[gate, INPUTS + 1] - first, 0
    for step in range(count + d.node[gate, HIGH] * (d.node[gate, LOW] - 1)):
        run = run + 1 if down[d.pool[first + step % count]] else 0
        if run == d.node[gate, LOW]:
            return True
    return False


@jitable
def _is_active(d: Dynamics, state: np.ndarray, node: int) -> bool:
    module = d.node[node, MODULE]
    while module >= 0:
        holder = state[d.node[module, HOLDER]]
        if holder < FIRST_TAG:
            return bool(holder == SPENT)
        place = d.node[module, CLAIMANTS]
        while d.node[d.pool[place], LOW] != holder:
            place += 1
        module = d.node[d.pool[place], MODULE]
    return True


@jitable
def _spare_gate(d: Dynamics, workspace: Workspace, gate: int) -> bool:
    """Keep the unit in use while it is up; else claim the first that is up and free."""
    state, down = workspace.state, workspace.down
    slot, tag = d.node[gate, SLOT], d.node[gate, LOW]
    used = waiting = -1
    for place in range(d.node[gate, INPUTS], d.node[gate, INPUTS + 1]):
        unit = d.pool[place]
        holder = d.node[unit, HOLDER]
        if state[holder] == SPENT and not down[unit]:
            state[holder] = FREE
        if state[holder] == tag:
            used = unit
        elif state[holder] == FREE and not down[unit] and waiting < 0:
            waiting = unit
    if used >= 0 and not down[used]:
        state[slot] = 0
        return False
    if d.node[gate, HIGH]:
        # Where switching can fail, the gate stays on its failed unit until a switch-over works.
        switch = d.node[gate, SWITCH]
        if waiting < 0 or state[slot] == STUCK or (switch >= 0 and down[switch]):
            return True
        if not _toss(d, workspace, d.node[gate, NUMBER]):
            state[slot] = STUCK
            return True
    if used >= 0:
        in_service = d.node[used, OP] != COMPONENT and _is_active(d, state, gate)
        state[d.node[used, HOLDER]] = SPENT if in_service else FREE
    if waiting >= 0:
        state[d.node[waiting, HOLDER]] = tag
    return waiting < 0


@jitable
def _priority_gate(d: Dynamics, workspace: Workspace, gate: int) -> bool:
    """PAND compares each input with the one before it, and POR each with the first."""
    state, down = workspace.state, workspace.down
    slot, first, last = d.node[gate, SLOT], d.node[gate, INPUTS], d.node[gate, INPUTS + 1]
    complete, broken = down[d.pool[first]] != 0, False
    for place in range(first + 1, last):
        early = down[d.pool[place - 1 if d.node[gate, OP] == PAND else first]]
        late, pair = down[d.pool[place]], slot + place - first - 1
        if not (early and late):
            state[pair] = IN_ORDER if early else OUT_OF_ORDER if late else TIED
        elif state[pair] == TIED:
            state[pair] = IN_ORDER if d.node[gate, LOW] else OUT_OF_ORDER
        broken = broken or state[pair] == OUT_OF_ORDER
        complete = complete and (late != 0 or d.node[gate, OP] == POR)
    if broken and d.permanent:
        freeze(d, state, gate, NEVER)
    return complete and not broken


@jitable
def freeze(d: Dynamics, state: np.ndarray, gate: int, verdict: int) -> None:
    """Replace what a gate remembers by a verdict that holds for ever."""
    if d.node[gate, OP] != SPARE:
        for pair in range(d.node[gate, INPUTS + 1] - d.node[gate, INPUTS] - 1):
            state[d.node[gate, SLOT] + pair] = 0
    state[d.node[gate, SLOT]] = verdict


@jitable
def propagate(d: Dynamics, workspace: Workspace) -> None:
    """Work out which nodes are down, and let the gates react."""
    state, down = workspace.state, workspace.down
    for component in range(d.components):
        down[component] = state[component] >= d.first_down[component]
    for gate in range(d.components, d.gates_end):
        op = d.node[gate, OP]
        if op < SPARE:
            failed = _static_gate(d, down, gate)
        elif state[d.node[gate, SLOT]] >= NEVER:
            failed = state[d.node[gate, SLOT]] == FOR_GOOD
        else:
            failed = _spare_gate(d, workspace, gate) if op == SPARE else _priority_gate(d, workspace, gate)
        down[gate] = 1 if failed else 0


@jitable
def observe(d: Dynamics, workspace: Workspace) -> None:
    """Work out which nodes are down before the clock starts, taking the gates that remember as up."""
    for node in range(d.gates_end):
        if node < d.components:
            workspace.down[node] = workspace.state[node] >= d.first_down[node]
        else:
            workspace.down[node] = d.node[node, OP] < SPARE and _static_gate(d, workspace.down, node)


@jitable
def _is_blocked(d: Dynamics, workspace: Workspace, component: int) -> bool:
    """Whether the failure of a component would break a sequence or a mutex."""
    if d.node[component, GUARDS] == d.node[component, GUARDS + 1]:
        return False
    down, trial = workspace.down, workspace.scratch
    for node in range(d.gates_end):
        trial[node] = down[node]
    trial[component] = 1
    for guard_place in range(d.node[component, GUARDS], d.node[component, GUARDS + 1]):
        guard = d.pool[guard_place]
        if guard < d.gates_end:
            trial[guard] = 1 if _static_gate(d, trial, guard) else 0
            continue
        first = d.node[guard, INPUTS]
        for place in range(first, d.node[guard, INPUTS + 1]):
            if trial[d.pool[place]] > down[d.pool[place]]:
                if d.node[guard, OP] == MUTEX:
                    if count_down(d, trial, guard) > 1:
                        return True
                elif place > first and not trial[d.pool[place - 1]]:
                    return True
    return False


@jitable
def _next_dependent(d: Dynamics, workspace: Workspace) -> int:
    """Return the first component that a failed trigger has yet to bring down, or -1."""
    state, down, found = workspace.state, workspace.down, -1
    for rule in range(d.gates_end, len(d.node)):
        if d.node[rule, OP] != DEPENDENCY:
            continue
        first, slot = d.node[rule, INPUTS], d.node[rule, SLOT]
        if not down[d.pool[first]]:
            if slot >= 0:
                state[slot] = UNDRAWN
            continue
        for place in range(first + 1, d.node[rule, INPUTS + 1]):
            if found < 0 and not down[d.pool[place]] and not _is_blocked(d, workspace, d.pool[place]):
                if slot >= 0 and state[slot] == UNDRAWN:
                    state[slot] = FIRED if _toss(d, workspace, d.node[rule, NUMBER]) else MISSED
                if slot < 0 or state[slot] == FIRED:
                    found = d.pool[place]
    return found


@jitable
def settle(d: Dynamics, workspace: Workspace) -> None:
    """Follow a change through everything that it causes in zero time."""
    while True:
        propagate(d, workspace)
        dependent = _next_dependent(d, workspace)
        if dependent < 0:
            return
        workspace.state[dependent] = d.node[dependent, FORCED]


@jitable
def _is_held_down(d: Dynamics, workspace: Workspace, component: int) -> bool:
    """Whether a failed trigger would undo a repair at once. A crew that tried might never get to the trigger."""
    for place in range(d.node[component, NEEDS], d.node[component, NEEDS + 1]):
        rule = d.pool[place]
        if d.node[rule, OP] == DEPENDENCY and workspace.down[d.pool[d.node[rule, INPUTS]]]:
            slot = d.node[rule, SLOT]
            if slot < 0 or workspace.state[slot] == FIRED:
                return True
    return False


@jitable
def set_speeds(d: Dynamics, workspace: Workspace) -> None:
    """Find how fast each component ages, and which ones have a crew."""
    down, speed, crews = workspace.down, workspace.speed, d.crews
    stopped = d.stops_when_down and down[d.outputs[0]] != 0
    for component in range(d.components):
        if down[component]:
            row = d.node[component, LOCAL] + workspace.state[component]
            last = d.local[row, LAST_MOVE] - 1
            served = crews > 0 and last >= d.local[row, FIRST_MOVE] and d.move[last, KIND] == REPAIR
            served = served and not _is_held_down(d, workspace, component)
            speed[component, REPAIR] = 1.0 if served else 0.0
            crews -= 1 if served else 0
        elif stopped or _is_blocked(d, workspace, component):
            speed[component, AGEING] = 0.0
        else:
            factor = (
                1.0 if _is_active(d, workspace.state, component) else d.numbers[d.node[component, NUMBER]]
            )
            for place in range(d.node[component, LOADS], d.node[component, LOADS + 1]):
                gate = d.pool[place]
                factor = factor * d.numbers[d.node[gate, NUMBER] + count_down(d, down, gate)]
            speed[component, AGEING] = factor
