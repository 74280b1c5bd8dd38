"""Explicit state-space generation: a breadth-first search of the reachable states of a system.

Each state is packed into a few machine words, its key, and kept in a hash table with linear probing. The
first states are vanishing: in each, one more component draws its state at time 0, and their "rates" are
probabilities. They are folded into the initial distribution at the end.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.cutoff import KEEP_ALL, Cutoff, exit_rate, is_kept
from ftgraph.engines.markov.jumps import FIRST_GROUP, NO_TESTS, take_tests
from ftgraph.engines.markov.reductions import drop_irrelevant, sort_symmetry_groups
from ftgraph.engines.runtime.jit import MASK, grown, interpret, jitable, run, run_slice, slow_to_compile
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import TooLargeError

MERGE, ABSORB, CONTINUE = range(3)
"""When the first output goes down: enter one last state, stay there, or go on."""
TRANSITIONS_PER_STATE = 16
"""The budget of transitions, as a multiple of the budget of states."""
_FAILED, _TRUNCATED = -1, -2
_STATES, _EXPANDED, _TRANSITIONS, _VANISHING, _FULL = range(5)  # entries of ``cursor``
_WORD, _SHIFT, _SLOT_MASK = range(3)  # columns of ``code``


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


class _Store(NamedTuple):
    code: np.ndarray  # for each slot: its word of the key, its shift and its mask
    keys: np.ndarray
    table: np.ndarray  # open addressing: a state's index plus one
    down_mask: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    causes: np.ndarray  # the component transition behind each transition of the chain
    cursor: np.ndarray
    source: np.ndarray
    stack: np.ndarray
    likelihood: np.ndarray
    scale: np.ndarray  # one number, which turns a rate out of the present state into a probability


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
        return np.asarray(
            (self.keys[:, self.code[:, _WORD]] >> self.code[:, _SHIFT]) & self.code[:, _SLOT_MASK]
        )


@jitable
def _find(code: np.ndarray, keys: np.ndarray, table: np.ndarray, state: int) -> int:
    """Return the place in the table of a state's key: where an equal one is, or where it belongs."""
    if keys.shape[1] == 1 and 2 << code[len(code) - 1, _SHIFT] <= len(table):
        return int(keys[state, 0])  # every possible key has a place of its own, near those of similar states
    digest = 0
    for word in range(keys.shape[1]):
        digest = ((digest ^ keys[state, word]) * 0x2545F4914F6CDD1D) & MASK
        digest ^= digest >> 31
    place = (((digest * 0x2545F4914F6CDD1D) & MASK) >> 24) & (len(table) - 1)
    while table[place]:
        word = 0
        while word < keys.shape[1] and keys[table[place] - 1, word] == keys[state, word]:
            word += 1
        if word == keys.shape[1]:
            break
        place = (place + 1) & (len(table) - 1)
    return place


def _index(code: np.ndarray, keys: np.ndarray, table: np.ndarray, start: int, stop: int) -> None:
    for state in range(start, stop):
        table[_find(code, keys, table, state)] = state + 1


@jitable
def _state_index(store: _Store, state: np.ndarray, kept: bool) -> int:
    """Return the index of a state. A new one gets the next index if it is to be ``kept``."""
    fresh = store.cursor[_STATES]
    bits = 0
    for slot in range(len(state)):
        bits = (bits if store.code[slot, _SHIFT] else 0) | state[slot] << store.code[slot, _SHIFT]
        store.keys[fresh, store.code[slot, _WORD]] = bits
    place = _find(store.code, store.keys, store.table, fresh)
    if not store.table[place]:
        if not kept:
            return _TRUNCATED
        store.table[place] = store.cursor[_STATES] = fresh + 1
    return int(store.table[place] - 1)


@jitable
def _known_successor(d: Dynamics, store: _Store, transition: int) -> int:
    """Return the state that differs from the present one by a transition alone, or -1 if there is none yet.

    Every stored state is settled, so the transition can cause nothing more, and the gates need not be evaluated.
    """
    keys, fresh, slot = store.keys, store.cursor[_STATES], d.transition[transition, dy.OWNER]
    for word in range(keys.shape[1]):
        keys[fresh, word] = keys[store.cursor[_EXPANDED], word]
    keys[fresh, store.code[slot, _WORD]] ^= (
        store.source[slot] ^ d.transition[transition, dy.TARGET]
    ) << store.code[slot, _SHIFT]
    return int(store.table[_find(store.code, keys, store.table, fresh)] - 1)


@jitable
def _successor(
    d: Dynamics, workspace: Workspace, request: Request, store: _Store, transition: int, drawing: bool
) -> int:
    if _likelihood(workspace, request, store) < request.cutoff.min_likelihood:
        return _TRUNCATED  # most transitions end here, which spares settling them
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
            return _FAILED
    if request.drop_irrelevant and not drawing:
        drop_irrelevant(d, workspace, store.stack)
    sort_symmetry_groups(request.symmetry_groups, state)
    kept = is_kept(d, request.cutoff, state, _likelihood(workspace, request, store))
    return _state_index(store, state, kept)


@jitable
def _likelihood(workspace: Workspace, request: Request, store: _Store) -> float:
    """Return the likelihood of the transition that is being followed, if the cutoff needs it."""
    if request.cutoff.min_likelihood > 0:
        return float(store.likelihood[store.cursor[_EXPANDED]] * workspace.weight[0] * store.scale[0])
    return 0.0


@jitable
def _follow(
    d: Dynamics, workspace: Workspace, request: Request, store: _Store, transition: int, rate: float
) -> int:
    """Follow one transition of a component, or with -1 the start of time. Return how many outcomes it has."""
    cursor = store.cursor
    drawing = transition >= 0 and d.transition[transition, dy.KIND] == dy.DRAW
    outcomes = 0
    while outcomes == 0 or semantics.next_outcomes(workspace.branch_choices):
        if cursor[_STATES] + 1 >= len(store.down_mask) or cursor[_TRANSITIONS] >= len(store.targets):
            cursor[_FULL] = 1
            workspace.branch_choices[dy.POSITION] = workspace.branch_choices[dy.LENGTH] = 0
            break
        workspace.weight[0] = rate
        target = _known_successor(d, store, transition) if transition >= 0 and outcomes == 0 else -1
        place = cursor[_TRANSITIONS]
        if target < 0:
            target = _successor(d, workspace, request, store, transition, drawing)
            first = place if request.by_cause else store.starts[cursor[_EXPANDED]]
            for earlier in range(place - 1, first - 1, -1):
                if store.targets[earlier] == target:
                    place = earlier
                    break
        outcomes += 1
        if request.cutoff.min_likelihood > 0 and target > cursor[_EXPANDED]:
            store.likelihood[target] += _likelihood(workspace, request, store)
        if place < cursor[_TRANSITIONS]:
            store.rates[place] += workspace.weight[0]
        elif target != cursor[_EXPANDED] or transition <= FIRST_GROUP:
            store.targets[place], store.rates[place] = target, workspace.weight[0]
            if request.by_cause:
                store.causes[place] = transition
            cursor[_TRANSITIONS] += 1
    return outcomes


@slow_to_compile
def _expand(d: Dynamics, workspace: Workspace, request: Request, store: _Store, steps: int) -> None:
    """Find the successors of the next states, until they, the steps or the room run out."""
    cursor, source, code = store.cursor, store.source, store.code
    while cursor[_EXPANDED] < cursor[_STATES] and steps > 0:
        current = cursor[_EXPANDED]
        for slot in range(len(source)):
            source[slot] = (store.keys[current, code[slot, _WORD]] >> code[slot, _SHIFT]) & code[
                slot, _SLOT_MASK
            ]
            workspace.state[slot] = source[slot]
        started, first, last = source[len(source) - 1], 0, d.components + 1
        if started:
            semantics.propagate(d, workspace)
            semantics.set_rate_factors(d, workspace)
            if request.cutoff.min_likelihood > 0:
                store.scale[0] = 1 / (exit_rate(d, workspace) + request.cutoff.ending_rate + 1e-300)
            down_mask = 0
            for output in range(len(d.outputs)):
                down_mask |= (1 << output) * workspace.down[d.outputs[output]]
            store.down_mask[current] = down_mask
            if request.at_failure == ABSORB and down_mask & 1:
                last = 0
        else:
            cursor[_VANISHING] = current + 1
            while first < d.components and not dy.is_undrawn(d, source, first):
                first += 1
            last = first + 1
        for component in range(first, last):
            begin, end = (FIRST_GROUP + 1 - len(request.tests), FIRST_GROUP + 1) if started else (-1, 0)
            if component < d.components:
                row = d.node[component, dy.LOCAL] + source[component]
                begin, end = d.local[row, dy.TRANSITIONS_START], d.local[row, dy.TRANSITIONS_END]
            for transition in range(begin, end):
                rate = 1.0
                if transition >= 0:
                    rate = (
                        workspace.rate_factor[component, d.transition[transition, dy.KIND]]
                        * d.numbers[d.transition[transition, dy.RATE]]
                    )
                if rate > 0:
                    steps -= _follow(d, workspace, request, store, transition, rate) * (len(d.node) + 4)
        if cursor[_FULL]:
            cursor[_TRANSITIONS] = store.starts[current]
            return
        steps -= len(d.node)
        cursor[_EXPANDED] = current + 1
        store.starts[current + 1] = cursor[_TRANSITIONS]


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
    symbolic = d.numbers.dtype == object
    store, workspace = _new_store(d, start, sizes, request), dy.new_workspace(d, len(sizes))
    cursor = store.cursor
    max_transitions = min(TRANSITIONS_PER_STATE * max(max_states, 100_000), 2**31 - 2)
    max_states = min(max_states, max_transitions // store.keys.shape[1] // 2)
    refusal = f"Raise the budget with fg.options(max_states=...), or {advice}."
    with progress("States") as report, _within_memory(advice):
        while cursor[_EXPANDED] < cursor[_STATES]:
            if symbolic:
                interpret(_expand, d, workspace, request, store, 100_000)
            else:
                run_slice(_expand, 30_000_000, d, workspace, request, store)
            real = cursor[_STATES] - cursor[_VANISHING] if cursor[_EXPANDED] > cursor[_VANISHING] else 0
            if real > max_states or cursor[_STATES] > 2 * max_states + 2 * len(sizes):
                raise TooLargeError(f"The Markov chain has more than {max_states:,} states. {refusal}")
            if (
                cursor[_FULL]
                and len(store.targets) > max_transitions
                and cursor[_STATES] + 1 < len(store.down_mask)
            ):
                raise TooLargeError(
                    f"The Markov chain has more than {max_transitions:,} transitions. {refusal}"
                )
            store = _with_room(store, max_transitions) if cursor[_FULL] else store
            report(cursor[_STATES])
    return _finish(store, request, symbolic)


@contextlib.contextmanager
def _within_memory(advice: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise TooLargeError(f"The Markov chain does not fit in memory. Instead, {advice}.") from None


def _new_store(d: Dynamics, start: np.ndarray, sizes: list[int], request: Request) -> _Store:
    code, word, shift = [], 0, 0
    for size in sizes:
        bits = max(size - 1, 1).bit_length()
        if shift + bits > 62:
            word, shift = word + 1, 0
        code.append((word, shift, (1 << bits) - 1))
        shift += bits
    states, transitions = 256, 1024
    store = _Store(
        code=np.array(code, np.int64),
        keys=np.zeros((states, word + 1), np.int64),
        table=np.zeros(2 * states, np.int32),
        down_mask=np.zeros(states, np.int32),
        starts=np.zeros(states + 1, np.int32),
        targets=np.zeros(transitions, np.int32),
        rates=np.zeros(transitions, d.numbers.dtype),
        causes=np.zeros(transitions if request.by_cause else 1, np.int32),
        cursor=np.zeros(5, np.int64),
        source=np.zeros(len(sizes), np.int32),
        stack=np.zeros(len(d.node) + len(d.outputs), np.int32),
        likelihood=np.zeros(states),
        scale=np.ones(1),
    )
    interpret(_state_index, store, start, True)
    store.likelihood[0] = 1.0
    return store


def _with_room(store: _Store, max_transitions: int) -> _Store:
    count, transitions = int(store.cursor[_STATES]), len(store.targets)
    store.cursor[_FULL] = 0
    if count + 1 < len(store.down_mask):
        length = min(4 * transitions, max_transitions + 1)
        causes = grown(store.causes, length) if len(store.causes) > 1 else store.causes
        return store._replace(
            targets=grown(store.targets, length), rates=grown(store.rates, length), causes=causes
        )
    size = len(store.down_mask) * (4 if count < 1 << 20 else 2)
    keys, down_mask, starts = (
        grown(store.keys, size),
        grown(store.down_mask, size),
        grown(store.starts, size + 1),
    )
    possible = 2 << int(store.code[-1, _SHIFT]) if keys.shape[1] == 1 else math.inf
    places = int(possible) if possible <= 8 * size else 2 * size
    memory.claim(4 * places)
    table = np.zeros(places, np.int32)
    for start in range(0, count, 1 << 21):
        run(_index, 10 * count, store.code, keys, table, start, min(count, start + (1 << 21)))
    likelihood = grown(store.likelihood, size) if store.likelihood[1:].any() else np.zeros(size)
    return store._replace(keys=keys, table=table, down_mask=down_mask, starts=starts, likelihood=likelihood)


def _finish(store: _Store, request: Request, symbolic: bool) -> Exploration:
    count, skipped = int(store.cursor[_STATES]), int(store.cursor[_VANISHING])
    memory.claim(12 * count + int(store.cursor[_TRANSITIONS]))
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
