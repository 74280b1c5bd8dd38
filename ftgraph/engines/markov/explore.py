"""Explicit state-space generation: a breadth-first search of the reachable states of a system.

The states are kept in a `store`. Each has its transitions listed by `enabled`, and then followed here. The
first states are vanishing: in each, one more component draws its state at time 0, and their "rates" are
probabilities. They are folded into the initial distribution at the end.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.cutoff import KEEP_ALL, Cutoff, is_kept
from ftgraph.engines.markov.enabled import END, FIRST, Enabled, exit_rate, list_enabled, new_enabled
from ftgraph.engines.markov.jumps import FIRST_GROUP, NO_TESTS, take_tests
from ftgraph.engines.markov.keys import (
    SHIFT,
    SLOT_MASK,
    WORD,
    is_direct,
    unpack,
)
from ftgraph.engines.markov.reductions import drop_irrelevant, sort_symmetry_groups
from ftgraph.engines.markov.store import (
    EXPANDED,
    FAILED,
    FULL,
    STATES,
    TRANSITIONS,
    TRUNCATED,
    UNKNOWN,
    UNPACKED,
    VANISHING,
    Store,
    look_up,
    new_store,
    state_index,
    with_room,
)
from ftgraph.engines.runtime.executors import thread_pool
from ftgraph.engines.runtime.jit import (
    compiled,
    grown,
    interpret,
    is_compiled,
    jitable,
    run,
    run_slice,
    slow_to_compile,
)
from ftgraph.engines.runtime.settings import progress, thread_count
from ftgraph.errors import TooLargeError

MERGE, ABSORB, CONTINUE = range(3)
"""When the first output goes down: enter one last state, stay there, or go on."""
TRANSITIONS_PER_STATE = 16
"""The budget of transitions, as a multiple of the budget of states."""
_BATCH = 1 << 14
"""The number of states that a second thread lists at a time."""
_SHARED_FROM = 50_000
"""The number of states from which a second thread is worth its start."""


class Request(NamedTuple):
    """What to generate."""

    at_failure: int
    symmetry_groups: np.ndarray
    drop_irrelevant: bool
    fail_early: bool
    """Whether the draws at time 0 may stop as soon as the system is down."""
    by_cause: bool
    """Whether to keep apart what each component transition causes, with its rate factor in place of its rate."""
    tests: np.ndarray = NO_TESTS
    """The table of `jumps`, which needs ``by_cause``. A test's transitions have probabilities, and may be loops."""
    cutoff: Cutoff = KEEP_ALL


class Exploration(NamedTuple):
    """A generated chain. With MERGE its last state is the failed one, which has no key.

    With a cutoff, the state after those with keys stands for all that were not kept. It is up and absorbing.
    """

    chain: Chain
    causes: np.ndarray
    keys: np.ndarray
    code: np.ndarray

    def slots(self) -> np.ndarray:
        """Return the slots of each state."""
        return np.asarray((self.keys[:, self.code[:, WORD]] >> self.code[:, SHIFT]) & self.code[:, SLOT_MASK])


@jitable
def _successor(
    d: Dynamics, workspace: Workspace, request: Request, store: Store, transition: int, drawing: bool
) -> int:
    if _likelihood(request, store, workspace.weight[0]) < request.cutoff.min_likelihood:
        return TRUNCATED  # most transitions end here, which spares settling them
    if store.cursor[UNPACKED] != store.cursor[EXPANDED] + 1:
        unpack(store.code, store.keys, store.cursor[EXPANDED], store.source)
        store.cursor[UNPACKED] = store.cursor[EXPANDED] + 1
    state = workspace.state
    for slot in range(len(state)):
        state[slot] = store.source[slot]
    if transition >= 0:
        state[d.transition[transition, dy.OWNER]] = d.transition[transition, dy.TARGET]
    elif transition <= FIRST_GROUP:
        take_tests(d, workspace, request.tests, FIRST_GROUP - transition)
    state[len(state) - 1] = 0 if drawing else 1
    if not drawing or request.fail_early:
        semantics.settle(d, workspace)
        if request.at_failure == MERGE and workspace.down[d.outputs[0]]:
            return FAILED
    if request.drop_irrelevant and not drawing:
        drop_irrelevant(d, workspace, store.stack)
    sort_symmetry_groups(request.symmetry_groups, state)
    kept = is_kept(d, request.cutoff, state, _likelihood(request, store, workspace.weight[0]))
    return state_index(store, state, kept)


@jitable
def _likelihood(request: Request, store: Store, rate: float) -> float:
    """Return the likelihood of a transition out of the present state, if the cutoff needs it."""
    if request.cutoff.min_likelihood > 0:
        return float(store.likelihood[store.cursor[EXPANDED]] * rate * store.scale[0])
    return 0.0


@jitable
def _record(request: Request, store: Store, transition: int, target: int, rate: float, merge: bool) -> None:
    """Add a transition to the chain. With ``merge``, look first for an earlier one to the same target."""
    current, place = store.cursor[EXPANDED], store.cursor[TRANSITIONS]
    if request.cutoff.min_likelihood > 0 and target > current:
        store.likelihood[target] += _likelihood(request, store, rate)
    if merge and not request.by_cause:
        for earlier in range(place - 1, store.starts[current] - 1, -1):
            if store.targets[earlier] == target:
                store.rates[earlier] += rate
                return
    if target != current or transition <= FIRST_GROUP:
        store.targets[place], store.rates[place] = target, rate
        if request.by_cause:
            store.causes[place] = transition
        store.cursor[TRANSITIONS] = place + 1


@jitable
def _follow(
    d: Dynamics, workspace: Workspace, request: Request, store: Store, transition: int, rate: float
) -> tuple[int, int]:
    """Follow a transition to each of its outcomes. Return how many there are, and the target of the last."""
    drawing = transition >= 0 and d.transition[transition, dy.KIND] == dy.DRAW
    cursor, outcomes, target = store.cursor, 0, UNKNOWN
    while outcomes == 0 or semantics.next_outcomes(workspace.branch_choices):
        if cursor[STATES] + 1 >= len(store.down_mask) or cursor[TRANSITIONS] >= len(store.targets):
            cursor[FULL] = 1
            workspace.branch_choices[dy.POSITION] = workspace.branch_choices[dy.LENGTH] = 0
            return outcomes, UNKNOWN
        workspace.weight[0] = rate
        target = _successor(d, workspace, request, store, transition, drawing)
        _record(request, store, transition, target, workspace.weight[0], True)
        outcomes += 1
    return outcomes, target


@jitable
def _follow_all(
    d: Dynamics, workspace: Workspace, request: Request, store: Store, enabled: Enabled, row: int
) -> int:
    """Follow the transitions of the present state, and return how many outcomes had to be settled."""
    first, last, settled = max(enabled.starts[row], 0), enabled.starts[row + 1], 0
    look_up(d, store, enabled, first, last)
    for entry in range(first, last):
        transition, rate, target = enabled.transitions[entry], enabled.rates[entry], enabled.targets[entry]
        if transition >= 0 and target != UNKNOWN and store.cursor[TRANSITIONS] < len(store.targets):
            _record(request, store, transition, target, rate, target == FAILED)
            continue
        outcomes, target = _follow(d, workspace, request, store, transition, rate)
        settled += outcomes
        if target == FAILED and outcomes == 1 and transition >= 0 and is_direct(store.code, store.table):
            store.table[store.keys[store.cursor[EXPANDED], 0] ^ enabled.changes[entry]] = FAILED
    return settled


@slow_to_compile
def _expand(
    d: Dynamics, workspace: Workspace, request: Request, store: Store, enabled: Enabled, stop: int, steps: int
) -> None:  # fmt: skip
    """Find the successors of the states before ``stop``, until they, the steps or the room run out."""
    cursor, code = store.cursor, store.code
    while cursor[EXPANDED] < min(cursor[STATES], stop) and steps > 0:
        current = cursor[EXPANDED]
        if current >= enabled.span[END]:
            list_enabled(d, workspace, code, store.keys, enabled, current, min(cursor[STATES], current + 16))
        row = current - enabled.span[FIRST]
        store.down_mask[current] = enabled.down_mask[row]
        if not store.keys[current, code[len(code) - 1, WORD]] >> code[len(code) - 1, SHIFT]:
            cursor[VANISHING] = current + 1
        elif request.cutoff.min_likelihood > 0:
            store.scale[0] = 1 / (exit_rate(enabled, row) + request.cutoff.ending_rate + 1e-300)
        steps -= (_follow_all(d, workspace, request, store, enabled, row) + 2) * (len(d.node) + 4)
        if cursor[FULL]:
            cursor[TRANSITIONS] = store.starts[current]
            return
        cursor[EXPANDED] = current + 1
        store.starts[current + 1] = cursor[TRANSITIONS]


class _Search:
    """Expands states a slice at a time. In a large chain, a second thread meanwhile lists those of the next slice.

    Only one thread ever adds states, so their order does not depend on the number of threads.
    """

    def __init__(self, d: Dynamics, request: Request, slots: int, pool: Executor) -> None:
        self.d, self.request, self.pool = d, request, pool
        self.workspace, self.other_workspace = dy.new_workspace(d, slots), dy.new_workspace(d, slots)
        self.enabled = self.spare = self._new_list(16)

    def _new_list(self, states: int) -> Enabled:
        return new_enabled(self.d, states, len(self.request.tests), self.request.at_failure == ABSORB)

    def advance(self, store: Store) -> None:
        """Expand the next slice."""
        arguments = self.d, self.workspace, self.request, store, self.enabled
        count = int(store.cursor[STATES])
        unlisted = int(max(store.cursor[EXPANDED], self.enabled.span[END]))
        if self.d.numbers.dtype == object:
            interpret(_expand, *arguments, unlisted + _BATCH, 100_000)
        elif (
            count < _SHARED_FROM
            or count - unlisted < _BATCH / 8
            or thread_count() < 2
            or not is_compiled(_expand)
        ):
            run_slice(_expand, 30_000_000, *arguments, unlisted + _BATCH)
        else:
            if len(self.spare.down_mask) != _BATCH or self.spare is self.enabled:
                self.spare = self._new_list(_BATCH)
            ahead = self.d, self.other_workspace, store.code, store.keys, self.spare, unlisted, count
            listing = self.pool.submit(compiled(_list_ahead), *ahead)
            run_slice(_expand, 30_000_000, *arguments, unlisted)
            listing.result()
            if store.cursor[EXPANDED] == unlisted:
                self.enabled, self.spare = self.spare, self.enabled


def _list_ahead(
    d: Dynamics, workspace: Workspace, code: np.ndarray, keys: np.ndarray, enabled: Enabled, first: int, end: int
) -> None:  # fmt: skip
    list_enabled(d, workspace, code, keys, enabled, first, end)


def _draw(
    starts: np.ndarray, targets: np.ndarray, probabilities: np.ndarray, mass: np.ndarray, count: int
) -> None:
    """Push probability through the first ``count`` states. Negative targets count from the end of ``mass``."""
    for state in range(count):
        for place in range(starts[state], starts[state + 1]):
            mass[targets[place]] += mass[state] * probabilities[place]


def explore(
    d: Dynamics, start: np.ndarray, sizes: list[int], request: Request, max_states: int, advice: str
) -> Exploration:
    """Generate a chain from the vanishing state ``start``. Slot i takes ``sizes[i]`` values."""
    store = new_store(d, start, sizes, request.by_cause)
    cursor = store.cursor
    max_transitions = min(TRANSITIONS_PER_STATE * max(max_states, 100_000), 2**31 - 2)
    max_states = min(max_states, max_transitions // store.keys.shape[1] // 2)
    refusal = f"Raise the budget with fg.options(max_states=...), or {advice}."
    with progress("States") as report, _within_memory(advice), thread_pool() as pool:
        search = _Search(d, request, len(sizes), pool)
        while cursor[EXPANDED] < cursor[STATES]:
            search.advance(store)
            real = cursor[STATES] - cursor[VANISHING] if cursor[EXPANDED] > cursor[VANISHING] else 0
            if real > max_states or cursor[STATES] > 2 * max_states + 2 * len(sizes):
                raise TooLargeError(f"The Markov chain has more than {max_states:,} states. {refusal}")
            if (
                cursor[FULL]
                and len(store.targets) > max_transitions
                and cursor[STATES] + 1 < len(store.down_mask)
            ):
                raise TooLargeError(
                    f"The Markov chain has more than {max_transitions:,} transitions. {refusal}"
                )
            store = with_room(store, max_transitions) if cursor[FULL] else store
            report(cursor[STATES])
    return _finish(store, request, symbolic=d.numbers.dtype == object)


@contextlib.contextmanager
def _within_memory(advice: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise TooLargeError(f"The Markov chain does not fit in memory. Instead, {advice}.") from None


def _finish(store: Store, request: Request, symbolic: bool) -> Exploration:
    count, skipped = int(store.cursor[STATES]), int(store.cursor[VANISHING])
    memory.claim(12 * count + int(store.cursor[TRANSITIONS]))
    failed = count + (request.cutoff != KEEP_ALL)
    if failed == len(store.down_mask):
        store = store._replace(
            down_mask=np.append(store.down_mask, np.int32(0)), starts=grown(store.starts, failed + 2)
        )
    mass = np.zeros(failed + 1, store.rates.dtype)
    mass[0] = 1.0
    arguments = (store.starts, store.targets, store.rates, mass, skipped)
    interpret(_draw, *arguments) if symbolic else run(_draw, store.starts[skipped], *arguments)

    first, last = int(store.starts[skipped]), int(store.starts[count])
    targets = store.targets[first:last]
    targets[targets < 0] += failed + 1
    targets -= skipped
    store.down_mask[failed], store.starts[count + 1 : failed + 2] = 1, last
    end = failed + (request.at_failure == MERGE)
    chain = Chain(
        store.starts[skipped : end + 1] - first,
        targets,
        store.rates[first:last],
        mass[skipped:end],
        store.down_mask[skipped:end],
    )
    return Exploration(chain, store.causes[first:last], store.keys[skipped:count], store.code)
