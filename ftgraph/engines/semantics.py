"""The operational semantics of a dynamic fault tree, shared by the state-space generator and the simulator.

One component takes a timed transition. Then, in zero time, the gates are evaluated from the bottom up, and each
functional dependency fails its dependents one at a time, until the state is stable (`settle`). In a stable state,
a transition's rate is its base rate times a factor for dormancy, load and repair crews (`set_rate_factors`).
All periodic tests of one instant count as a single transition (`apply_tests`).
`dynamics` has the layout of the arrays.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable
from ftgraph.engines.runtime.random import uniform

SAME_INSTANT = 5e-15
"""The relative difference up to which the times of two tests differ only by rounding, as 3 * 0.1 and 0.3 do."""


@jitable
def _branch(d: Dynamics, workspace: Workspace, number: int) -> bool:
    """Decide a branch of probability ``numbers[number]``, by sampling or by enumeration."""
    branch_choices = workspace.branch_choices
    if not (d.numbers[number] > 0 and d.numbers[number + 1] > 0):
        return bool(d.numbers[number] > 0)
    if branch_choices[dy.MODE] == dy.RANDOM:
        return bool(uniform(workspace.seed) < d.numbers[number])
    if branch_choices[dy.MODE] == dy.BALANCED:
        probability = min(max(d.numbers[number], 0.2), 0.8)
        missed = 0 if uniform(workspace.seed) < probability else 1
        workspace.weight[0] /= 1 - probability if missed else probability
    else:
        if branch_choices[dy.POSITION] == branch_choices[dy.LENGTH]:
            branch_choices[dy.OUTCOMES + branch_choices[dy.LENGTH]] = 0
            branch_choices[dy.LENGTH] += 1
        missed = branch_choices[dy.OUTCOMES + branch_choices[dy.POSITION]]
        branch_choices[dy.POSITION] += 1
    workspace.weight[0] *= d.numbers[number + missed]
    return missed == 0


@jitable
def next_outcomes(branch_choices: np.ndarray) -> bool:
    """Move on to the next combination of outcomes, or return False after the last."""
    while branch_choices[dy.LENGTH] and branch_choices[dy.OUTCOMES + branch_choices[dy.LENGTH] - 1]:
        branch_choices[dy.LENGTH] -= 1
    branch_choices[dy.POSITION] = 0
    if branch_choices[dy.LENGTH]:
        branch_choices[dy.OUTCOMES + branch_choices[dy.LENGTH] - 1] = 1
    return bool(branch_choices[dy.LENGTH] > 0)


@jitable
def _static_gate(d: Dynamics, down: np.ndarray, gate: int) -> bool:
    op, first = d.node[gate, dy.OP], d.node[gate, dy.INPUTS]
    if op == dy.BETWEEN:
        return bool(d.node[gate, dy.MIN_DOWN] <= dy.count_down(d, down, gate) <= d.node[gate, dy.MAX_DOWN])
    if op == dy.PARITY:
        return bool(dy.count_down(d, down, gate) % 2 == d.node[gate, dy.ODD])
    if op == dy.IMPLY:
        return bool(down[d.pool[first]] <= down[d.pool[first + 1]])
    if op != dy.CONSECUTIVE:
        raise NotImplementedError("The kernel has no rule for this kind of static gate.")
    count, run = d.node[gate, dy.INPUTS_END] - first, 0
    for step in range(count + d.node[gate, dy.CIRCULAR] * (d.node[gate, dy.RUN_LENGTH] - 1)):
        run = run + 1 if down[d.pool[first + step % count]] else 0
        if run == d.node[gate, dy.RUN_LENGTH]:
            return True
    return False


@jitable
def _is_active(d: Dynamics, state: np.ndarray, node: int) -> bool:
    module = d.node[node, dy.MODULE]
    while module >= 0:
        holder = state[d.node[module, dy.HOLDER]]
        if holder < dy.FIRST_TAG:
            return bool(holder == dy.SPENT)
        place = d.node[module, dy.CLAIMANTS]
        while d.node[d.pool[place], dy.TAG] != holder:
            place += 1
        module = d.node[d.pool[place], dy.MODULE]
    return True


@jitable
def _spare_gate(d: Dynamics, workspace: Workspace, gate: int) -> bool:
    """Keep each unit in use while it is up, and replace one that is not by the first that is up and free."""
    state, down = workspace.state, workspace.down
    slot, tag = d.node[gate, dy.SLOT], d.node[gate, dy.TAG]
    while True:
        running, failed, waiting = 0, -1, -1
        for place in range(d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS_END]):
            unit = d.pool[place]
            holder = d.node[unit, dy.HOLDER]
            if state[holder] == dy.SPENT and not down[unit]:
                state[holder] = dy.FREE
            if state[holder] == tag:
                running += 0 if down[unit] else 1
                failed = unit if down[unit] and failed < 0 else failed
            elif state[holder] == dy.FREE and not down[unit] and waiting < 0:
                waiting = unit
        if running == d.node[gate, dy.RUNNING]:
            state[slot] = dy.SWITCH_READY
            return False
        # Where switching can fail, the gate stays on its failed unit until a switch-over works.
        if d.node[gate, dy.IMPERFECT_SWITCH] and (waiting < 0 or not _switches_over(d, workspace, gate)):
            return True
        if failed >= 0:
            ages_on = d.node[failed, dy.OP] != dy.COMPONENT or d.node[failed, dy.AGES_WHILE_DOWN] != 0
            in_service = ages_on and _is_active(d, state, gate)
            state[d.node[failed, dy.HOLDER]] = dy.SPENT if in_service else dy.FREE
        if waiting >= 0:
            state[d.node[waiting, dy.HOLDER]] = tag
            if running + 1 == d.node[gate, dy.RUNNING]:
                return False
        elif failed < 0:
            return True


@jitable
def _switches_over(d: Dynamics, workspace: Workspace, gate: int) -> bool:
    """Try a switch-over. One that fails leaves the switch stuck until the units in use are all up again."""
    slot, switch = d.node[gate, dy.SLOT], d.node[gate, dy.SWITCH]
    if workspace.state[slot] == dy.STUCK or (switch >= 0 and workspace.down[switch]):
        return False
    if not _branch(d, workspace, d.node[gate, dy.NUMBER]):
        workspace.state[slot] = dy.STUCK
    return bool(workspace.state[slot] != dy.STUCK)


@jitable
def _priority_gate(d: Dynamics, workspace: Workspace, gate: int) -> bool:
    """PAND compares each input with the one before it, and POR each with the first."""
    state, down = workspace.state, workspace.down
    slot, first, last = d.node[gate, dy.SLOT], d.node[gate, dy.INPUTS], d.node[gate, dy.INPUTS_END]
    complete, broken = down[d.pool[first]] != 0, False
    for place in range(first + 1, last):
        early = down[d.pool[place - 1 if d.node[gate, dy.OP] == dy.PAND else first]]
        late, pair = down[d.pool[place]], slot + place - first - 1
        if not (early and late):
            state[pair] = dy.IN_ORDER if early else dy.OUT_OF_ORDER if late else dy.TIED
        elif state[pair] == dy.TIED:
            state[pair] = dy.IN_ORDER if d.node[gate, dy.INCLUSIVE] else dy.OUT_OF_ORDER
        broken = broken or state[pair] == dy.OUT_OF_ORDER
        complete = complete and (late != 0 or d.node[gate, dy.OP] == dy.POR)
    if broken and d.permanent:
        freeze(d, state, gate, dy.NEVER_DOWN)
    return complete and not broken


@jitable
def freeze(d: Dynamics, state: np.ndarray, gate: int, frozen: int) -> None:
    """Replace the state of a dynamic gate by NEVER_DOWN or ALWAYS_DOWN."""
    if d.node[gate, dy.OP] != dy.SPARE:
        for pair in range(d.node[gate, dy.INPUTS_END] - d.node[gate, dy.INPUTS] - 1):
            state[d.node[gate, dy.SLOT] + pair] = dy.TIED
    state[d.node[gate, dy.SLOT]] = frozen


@jitable
def propagate(d: Dynamics, workspace: Workspace) -> None:
    """Work out which nodes are down, and let the gates react."""
    state, down = workspace.state, workspace.down
    for component in range(d.components):
        down[component] = state[component] >= d.first_down[component]
    for gate in range(d.components, d.gates_end):
        op = d.node[gate, dy.OP]
        if op < dy.FIRST_DYNAMIC_GATE:
            failed = _static_gate(d, down, gate)
        elif state[d.node[gate, dy.SLOT]] >= dy.FIRST_FROZEN:
            failed = state[d.node[gate, dy.SLOT]] == dy.ALWAYS_DOWN
        elif op == dy.SPARE:
            failed = _spare_gate(d, workspace, gate)
        elif op == dy.PAND or op == dy.POR:
            failed = _priority_gate(d, workspace, gate)
        else:
            raise NotImplementedError("The kernel has no rule for this kind of dynamic gate.")
        down[gate] = 1 if failed else 0


@jitable
def observe(d: Dynamics, workspace: Workspace) -> None:
    """Work out which nodes are down before the clock starts, taking the dynamic gates as up."""
    for node in range(d.gates_end):
        if node < d.components:
            workspace.down[node] = workspace.state[node] >= d.first_down[node]
        else:
            workspace.down[node] = d.node[node, dy.OP] < dy.FIRST_DYNAMIC_GATE and _static_gate(
                d, workspace.down, node
            )


@jitable
def _is_blocked(d: Dynamics, workspace: Workspace, component: int) -> bool:
    """Whether the failure of a component would break a sequence or a mutex."""
    if d.node[component, dy.GUARDS] == d.node[component, dy.GUARDS_END]:
        return False
    down, trial = workspace.down, workspace.scratch
    for node in range(d.gates_end):
        trial[node] = down[node]
    trial[component] = 1
    for guard_place in range(d.node[component, dy.GUARDS], d.node[component, dy.GUARDS_END]):
        guard = d.pool[guard_place]
        if guard < d.gates_end:
            trial[guard] = 1 if _static_gate(d, trial, guard) else 0
            continue
        first = d.node[guard, dy.INPUTS]
        for place in range(first, d.node[guard, dy.INPUTS_END]):
            if trial[d.pool[place]] > down[d.pool[place]]:
                if d.node[guard, dy.OP] == dy.MUTEX:
                    if dy.count_down(d, trial, guard) > 1:
                        return True
                elif d.node[guard, dy.OP] != dy.SEQUENCE:
                    raise NotImplementedError("The kernel has no rule for this kind of constraint.")
                elif place > first and not trial[d.pool[place - 1]]:
                    return True
    return False


@jitable
def _next_dependent(d: Dynamics, workspace: Workspace) -> int:
    """Return the first component that a failed trigger has yet to bring down, or -1."""
    state, down, found = workspace.state, workspace.down, -1
    for rule in range(d.gates_end, len(d.node)):
        if d.node[rule, dy.OP] != dy.DEPENDENCY:
            continue
        first, slot = d.node[rule, dy.INPUTS], d.node[rule, dy.SLOT]
        if not down[d.pool[first]]:
            if slot >= 0:
                state[slot] = dy.UNDRAWN
            continue
        if slot >= 0 and state[slot] == dy.UNDRAWN and not d.permanent:
            # The draw also decides whether a dependent that is already down can be repaired.
            state[slot] = dy.FIRED if _branch(d, workspace, d.node[rule, dy.NUMBER]) else dy.MISSED
        for place in range(first + 1, d.node[rule, dy.INPUTS_END]):
            if found < 0 and not down[d.pool[place]] and not _is_blocked(d, workspace, d.pool[place]):
                if slot >= 0 and state[slot] == dy.UNDRAWN:
                    state[slot] = dy.FIRED if _branch(d, workspace, d.node[rule, dy.NUMBER]) else dy.MISSED
                if slot < 0 or state[slot] == dy.FIRED:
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
        workspace.state[dependent] = d.node[dependent, dy.FORCED]


@jitable
def apply_tests(d: Dynamics, state: np.ndarray, tests: np.ndarray) -> None:
    """Take the transitions of all tests of one instant. Only then may the state be settled.

    No gate or dependency sees a state in which only some of them have acted, so their order has no effect.
    """
    for place in range(len(tests)):
        state[d.transition[tests[place], dy.OWNER]] = d.transition[tests[place], dy.TARGET]


@jitable
def _is_held_down(d: Dynamics, workspace: Workspace, component: int) -> bool:
    """Whether a failed trigger would undo a repair at once. A crew that tried might never get to the trigger."""
    for place in range(d.node[component, dy.NEEDS], d.node[component, dy.NEEDS_END]):
        rule = d.pool[place]
        if d.node[rule, dy.OP] == dy.DEPENDENCY and workspace.down[d.pool[d.node[rule, dy.INPUTS]]]:
            slot = d.node[rule, dy.SLOT]
            if slot < 0 or workspace.state[slot] == dy.FIRED:
                return True
    return False


@jitable
def _dormancy_factor(d: Dynamics, state: np.ndarray, component: int) -> float:
    return 1.0 if _is_active(d, state, component) else d.numbers[d.node[component, dy.NUMBER]]


@jitable
def _under_load(d: Dynamics, down: np.ndarray, component: int, factor: float) -> float:
    for place in range(d.node[component, dy.LOADS], d.node[component, dy.LOADS_END]):
        gate = d.pool[place]
        factor = factor * d.numbers[d.node[gate, dy.NUMBER] + dy.count_down(d, down, gate)]
    return factor


@jitable
def _set_inner_factors(d: Dynamics, workspace: Workspace, component: int, stopped: bool) -> None:
    """Let the parts of a submodel age as they would in the model around it, even while the submodel is down."""
    factor = 0.0 if stopped else _dormancy_factor(d, workspace.state, component)
    blocked = not workspace.down[component] and _is_blocked(d, workspace, component)
    workspace.rate_factor[component, dy.INNER_AGEING] = _under_load(d, workspace.down, component, factor)
    workspace.rate_factor[component, dy.COMMON_CAUSE] = 0.0 if stopped or blocked else 1.0
    workspace.rate_factor[component, dy.INNER_COMMON_CAUSE] = 0.0 if stopped else 1.0


@jitable
def set_rate_factors(d: Dynamics, workspace: Workspace) -> None:
    """Find how fast each component ages, and which ones have a crew."""
    down, rate_factor, crews = workspace.down, workspace.rate_factor, d.crews
    stopped = d.stops_when_down and down[d.outputs[0]] != 0
    for component in range(d.components):
        if down[component]:
            row = d.node[component, dy.LOCAL] + workspace.state[component]
            last = d.local[row, dy.TRANSITIONS_END] - 1
            served = (
                crews > 0
                and last >= d.local[row, dy.TRANSITIONS_START]
                and d.transition[last, dy.KIND] == dy.REPAIR
            )
            served = served and not _is_held_down(d, workspace, component)
            rate_factor[component, dy.REPAIR] = 1.0 if served else 0.0
            crews -= 1 if served else 0
        elif stopped or _is_blocked(d, workspace, component):
            rate_factor[component, dy.AGEING] = 0.0
        else:
            factor = _dormancy_factor(d, workspace.state, component)
            rate_factor[component, dy.AGEING] = _under_load(d, down, component, factor)
        if d.node[component, dy.HAS_PARTS]:
            _set_inner_factors(d, workspace, component, stopped)
