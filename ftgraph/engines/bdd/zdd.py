"""Zero-suppressed decision diagrams (ZDDs), with the set difference and the removal of supersets.

A node is the family F = x·F₁ + F₀, where F₁ has the sets that contain x, with x taken out, and F₀ has the
others. No node has an empty F₁. Node 0 is the empty family, and node 1 is the empty set alone.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.unique_table import (
    BOTTOM,
    CACHED_LEFT,
    CACHED_RESULT,
    CACHED_RIGHT,
    HIGH_EDGE,
    LEVEL,
    LOW_EDGE,
    NodeStore,
    find_or_add,
    hash_triple,
)
from ftgraph.engines.runtime.jit import run_slice
from ftgraph.engines.runtime.settings import progress, settings
from ftgraph.errors import TooLargeError

_COUNT, _DONE, _DEPTH, _KEPT, _REMOVED = range(5)  # entries of ``cursor``
_WITH, _WITHOUT = HIGH_EDGE, LOW_EDGE  # columns of ``nodes``: the sets with the variable, and those without
_NEW_LEVEL, _KEPT_OPERAND, _REMOVED_OPERAND, _WITHOUT_OPERAND = range(4)  # columns of ``program``
_MINUEND, _SUBTRAHEND, _STAGE, _WITH_RESULT, _SUBTRAHEND_WITHOUT = range(5)  # columns of ``stack``
# The stages of a frame, in the order in which it passes them. Removing supersets takes two passes over F₁.
_AWAITS_FIRST_PASS, _AWAITS_WITH, _AWAITS_WITHOUT = range(3)


def _execute(
    program: np.ndarray, results: np.ndarray, nodes: np.ndarray, buckets: np.ndarray, cache: np.ndarray,
    stack: np.ndarray, cursor: np.ndarray, supersets: bool, steps: int,
) -> None:  # fmt: skip
    """Run instructions until they end, or the steps or the free nodes do.

    The instruction (level, a, b, c) makes the node whose F₁ is result a less the sets of result b (or with
    ``supersets``, less every set that contains one of them), and whose F₀ is result c.
    """
    count, done, depth = cursor[_COUNT], cursor[_DONE], cursor[_DEPTH]
    kept, removed = cursor[_KEPT], cursor[_REMOVED]
    while done < len(program) and steps > 0 and count + depth < len(nodes) - 2:
        steps -= 1
        if depth == 0:
            kept, removed = results[program[done, _KEPT_OPERAND]], results[program[done, _REMOVED_OPERAND]]
        while nodes[removed, LEVEL] < nodes[kept, LEVEL] and kept > 1:
            removed = nodes[removed, _WITHOUT]
        if kept == removed or (supersets and removed == 1):
            answer = 0
        elif kept <= 1 or removed <= 1:
            answer = kept  # no family here holds the empty set beside others
        else:
            line = hash_triple(0, kept, removed) & (len(cache) - 1)
            if cache[line, CACHED_LEFT] == kept and cache[line, CACHED_RIGHT] == removed:
                answer = cache[line, CACHED_RESULT]
            else:
                frame, depth = depth, depth + 1
                stack[frame, _MINUEND], stack[frame, _SUBTRAHEND] = kept, removed
                stack[frame, _STAGE], stack[frame, _SUBTRAHEND_WITHOUT] = _AWAITS_WITH, removed
                if nodes[removed, LEVEL] == nodes[kept, LEVEL]:
                    stack[frame, _STAGE], stack[frame, _SUBTRAHEND_WITHOUT] = (
                        _AWAITS_FIRST_PASS if supersets else _AWAITS_WITH,
                        nodes[removed, _WITHOUT],
                    )
                    removed = nodes[removed, _WITH]
                elif not supersets:
                    removed = 0
                kept = nodes[kept, _WITH]
                continue
        while depth and stack[depth - 1, _STAGE] == _AWAITS_WITHOUT:
            depth -= 1
            if stack[depth, _WITH_RESULT]:
                answer = find_or_add(
                    nodes,
                    buckets,
                    count,
                    nodes[stack[depth, _MINUEND], LEVEL],
                    stack[depth, _WITH_RESULT],
                    answer,
                    answer,
                )
                count += answer == count
            line = hash_triple(0, stack[depth, _MINUEND], stack[depth, _SUBTRAHEND]) & (len(cache) - 1)
            cache[line, CACHED_LEFT], cache[line, CACHED_RIGHT], cache[line, CACHED_RESULT] = (
                stack[depth, _MINUEND],
                stack[depth, _SUBTRAHEND],
                answer,
            )
        if depth:
            frame = depth - 1
            stack[frame, _STAGE] += 1
            stack[frame, _WITH_RESULT], removed = answer, stack[frame, _SUBTRAHEND_WITHOUT]
            kept = answer if stack[frame, _STAGE] == _AWAITS_WITH else nodes[stack[frame, _MINUEND], _WITHOUT]
            continue
        low = results[program[done, _WITHOUT_OPERAND]]
        results[done + 2] = (
            find_or_add(nodes, buckets, count, program[done, _NEW_LEVEL], answer, low, low) if answer else low
        )
        count += results[done + 2] == count
        done += 1
    cursor[_COUNT], cursor[_DONE], cursor[_DEPTH] = count, done, depth
    cursor[_KEPT], cursor[_REMOVED] = kept, removed


def run_program(program: np.ndarray, levels: int, supersets: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and the results, of which the first two are the nodes 0 and 1."""
    store, results = NodeStore(min(len(program), 1 << 20)), np.arange(len(program) + 2, dtype=np.int32)
    store.nodes[1, LEVEL] = BOTTOM
    stack, cursor = np.zeros((levels + 2, 5), np.int32), np.array([2, 0, 0, 0, 0])
    with progress("Minimal sets", len(program)) as report:
        while cursor[_DONE] < len(program):
            if cursor[_COUNT] + cursor[_DEPTH] >= len(store.nodes) - 2:
                store.grow(2, int(cursor[_COUNT]))
            run_slice(
                _execute,
                3_000_000,
                program,
                results,
                store.nodes,
                store.buckets,
                store.cache,
                stack,
                cursor,
                supersets,
            )
            if cursor[_COUNT] > settings().max_nodes:
                raise TooLargeError(
                    f"The diagram of the minimal sets needs more than {settings().max_nodes:,} nodes. "
                    "Raise the budget with fg.options(max_nodes=...)."
                )
            report(cursor[_DONE])
    return store.nodes[: cursor[_COUNT]], results
