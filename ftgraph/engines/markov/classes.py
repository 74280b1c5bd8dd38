"""The communicating classes of a chain, in topological order.

They are the strongly connected components of its transition graph, found by Tarjan's algorithm with an
explicit stack.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.runtime.jit import run_slice

_ROOT, _DEPTH, _OPEN, _CLOCK, _FINISHED, _CLASSES = range(6)  # entries of ``cursor``
_NUMBER, _LOWEST, _NEXT = range(3)  # columns of ``visit``
_CLOSED = 2**31 - 1


def _tarjan(
    chain: Chain, visit: np.ndarray, path: np.ndarray, open_states: np.ndarray, found: np.ndarray,
    ends: np.ndarray, cursor: np.ndarray, steps: int,
) -> bool:  # fmt: skip
    """Go on with Tarjan's search from each initial state, and return whether it is over.

    ``visit`` holds each state's number, the lowest that it reaches, and its next transition. Each class is
    appended to ``found`` after all that it leads to, and its end to ``ends``.
    """
    depth = cursor[_DEPTH]
    for _ in range(steps):
        if depth:
            state = path[depth - 1]
        else:
            state = cursor[_ROOT]
            if state == len(visit):
                return True
            cursor[_ROOT] += 1
            if visit[state, _NUMBER] or not chain.initial[state] > 0:
                continue
            path[0], depth = state, 1
        if not visit[state, _NUMBER]:
            cursor[_CLOCK] += 1
            visit[state, _NUMBER] = visit[state, _LOWEST] = cursor[_CLOCK]
            visit[state, _NEXT] = chain.starts[state]
            open_states[cursor[_OPEN]] = state
            cursor[_OPEN] += 1
        if visit[state, _NEXT] < chain.starts[state + 1]:
            target = chain.targets[visit[state, _NEXT]]
            if visit[target, _NUMBER]:
                visit[state, _LOWEST] = min(visit[state, _LOWEST], visit[target, _LOWEST])
                visit[state, _NEXT] += 1
            else:
                path[depth] = target
                depth += 1
            continue
        depth -= 1
        if visit[state, _LOWEST] == visit[state, _NUMBER]:
            while visit[state, _LOWEST] != _CLOSED:
                cursor[_OPEN] -= 1
                member = open_states[cursor[_OPEN]]
                visit[member, _LOWEST] = _CLOSED
                found[cursor[_FINISHED]] = member
                cursor[_FINISHED] += 1
            cursor[_CLASSES] += 1
            ends[cursor[_CLASSES]] = cursor[_FINISHED]
    cursor[_DEPTH] = depth
    return False


def classes(chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    """Return the reachable states, class by class with each before those that it leads to, and the bounds."""
    size = chain.size
    if size > 10_000 and (chain.per_state(chain.targets, np.minimum, size) > np.arange(size)).all():
        # Already in order, as most generated chains without repair are. Any unreachable state just stays empty.
        return np.arange(size, dtype=np.int32), np.arange(size + 1, dtype=np.int32)
    path, open_states, found, ends = np.zeros((4, size + 1), np.int32)
    visit, cursor = np.zeros((size, 3), np.int32), np.zeros(6, np.int64)
    while not run_slice(_tarjan, 10_000_000, chain, visit, path, open_states, found, ends, cursor):
        pass
    count = cursor[_FINISHED]
    return found[:count][::-1].copy(), (count - ends[: cursor[_CLASSES] + 1][::-1]).astype(np.int32)
