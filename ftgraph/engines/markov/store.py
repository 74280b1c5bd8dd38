"""The states and transitions that a search has found so far, in arrays that grow."""

from __future__ import annotations

import contextlib
import sys
from typing import NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines import dynamics as dy
from ftgraph.engines.dynamics import Dynamics
from ftgraph.engines.markov.enabled import Enabled
from ftgraph.engines.markov.keys import WORD, find, is_direct, new_code, new_table, pack
from ftgraph.engines.runtime.jit import grown, interpret, jitable

FAILED, TRUNCATED, UNKNOWN = -1, -2, -3  # targets that are not stored states
STATES, EXPANDED, TRANSITIONS, VANISHING, FULL, UNPACKED = range(6)  # entries of ``cursor``


class Store(NamedTuple):
    """The arrays of a search. ``cursor`` says how much of them is in use."""

    code: np.ndarray
    keys: np.ndarray
    table: np.ndarray  # a direct one also holds FAILED, at the keys that are known to settle there
    down_mask: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    rates: np.ndarray
    causes: np.ndarray  # the component transition behind each transition of the chain
    cursor: np.ndarray
    source: np.ndarray  # the slots of state ``cursor[UNPACKED] - 1``
    stack: np.ndarray
    likelihood: np.ndarray
    scale: np.ndarray  # one number, which turns a rate out of the present state into a probability


def new_store(d: Dynamics, start: np.ndarray, sizes: list[int], by_cause: bool) -> Store:
    """Return a store that holds the state ``start``."""
    code = new_code(sizes)
    states, transitions = 256, 1024
    store = Store(
        code=code,
        keys=np.zeros((states, code[-1, WORD] + 1), np.int64),
        table=np.zeros(2 * states, np.int32),
        down_mask=np.zeros(states, np.int32),
        starts=np.zeros(states + 1, np.int32),
        targets=np.zeros(transitions, np.int32),
        rates=np.zeros(transitions, d.numbers.dtype),
        causes=np.zeros(transitions if by_cause else 1, np.int32),
        cursor=np.zeros(6, np.int64),
        source=np.zeros(len(sizes), np.int32),
        stack=np.zeros(len(d.node) + len(d.outputs), np.int32),
        likelihood=np.zeros(states),
        scale=np.ones(1),
    )
    interpret(state_index, store, start, True)
    store.likelihood[0] = 1.0
    return store


def _next_length(length: int, most: int) -> int:
    """Return the next length of the arrays of transitions. Given room, long ones are never copied again."""
    if length >= 1 << 18 and sys.platform == "linux":  # where memory is taken only when it is written
        with contextlib.suppress(MemoryError):
            memory.claim(16 * most, 64 * most)
            return most
    return min(4 * length, most)


def with_room(store: Store, max_transitions: int) -> Store:
    """Return the store with longer arrays in place of those that are full."""
    count, transitions = int(store.cursor[STATES]), len(store.targets)
    store.cursor[FULL] = 0
    if count + 1 < len(store.down_mask):
        length = _next_length(transitions, max_transitions + 1)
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
    table = store.table if is_direct(store.code, store.table) else new_table(store.code, keys, count)
    likelihood = grown(store.likelihood, size) if store.likelihood[1:].any() else np.zeros(size)
    return store._replace(keys=keys, table=table, down_mask=down_mask, starts=starts, likelihood=likelihood)


@jitable
def state_index(store: Store, state: np.ndarray, kept: bool) -> int:
    """Return the index of a state. A new one gets the next index if it is to be ``kept``."""
    fresh = store.cursor[STATES]
    pack(store.code, state, store.keys, fresh)
    place = find(store.code, store.keys, store.table, fresh)
    if store.table[place] <= 0:
        if not kept:
            return TRUNCATED
        store.table[place] = store.cursor[STATES] = fresh + 1
    return int(store.table[place] - 1)


@jitable
def _known_successor(d: Dynamics, store: Store, transition: int, change: int) -> int:
    """Return the state that differs from the present one by a transition alone, or UNKNOWN if there is none yet.

    Every stored state is settled, so the transition can cause nothing more, and the gates need not be evaluated.
    """
    keys, fresh = store.keys, store.cursor[STATES]
    for word in range(keys.shape[1]):
        keys[fresh, word] = keys[store.cursor[EXPANDED], word]
    keys[fresh, store.code[d.transition[transition, dy.OWNER], WORD]] ^= change
    return _target(store.table[find(store.code, keys, store.table, fresh)])


@jitable
def _target(entry: int) -> int:
    """Return what an entry of the table stands for."""
    return entry - 1 if entry > 0 else FAILED if entry else UNKNOWN


@jitable
def look_up(d: Dynamics, store: Store, enabled: Enabled, first: int, last: int) -> None:
    """Find the known successors of the present state all at once, so that their waits for memory overlap."""
    transitions, changes, targets = enabled.transitions, enabled.changes, enabled.targets
    if is_direct(store.code, store.table):
        table, key = store.table, store.keys[store.cursor[EXPANDED], 0]
        for entry in range(first, last):
            targets[entry] = _target(table[key ^ changes[entry]])
    else:
        for entry in range(first, last):
            if transitions[entry] >= 0:
                targets[entry] = _known_successor(d, store, transitions[entry], changes[entry])
