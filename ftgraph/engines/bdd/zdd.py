"""Zero-suppressed decision diagrams: a node is the sets that hold its variable (HIGH), and those that do not (LOW).

Node 0 is no set at all, and node 1 is the empty set alone.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.manager import BOTTOM, HIGH, LEVEL, LOW, Store, find_or_add, spread
from ftgraph.engines.runtime.jit import run_slice
from ftgraph.engines.runtime.settings import progress, settings
from ftgraph.errors import TooLargeError

_COUNT, _DONE, _DEPTH, _KEPT, _REMOVED = range(5)
_HIGH_TWICE, _HIGH, _LOW = range(3)


def _execute(
    program: np.ndarray, results: np.ndarray, nodes: np.ndarray, buckets: np.ndarray, cache: np.ndarray,
    stack: np.ndarray, cursor: np.ndarray, supersets: bool, steps: int,
) -> None:  # fmt: skip
    """Run instructions until they end, or the steps or the free nodes do.

    The instruction (level, a, b, c) makes the node whose HIGH is result a without the sets of result b (or with
    ``supersets``, without whatever contains one of them), and whose LOW is result c. A ``stack`` frame holds the
    two operands, what it waits for, its high result, and the low half of the second operand.
    """
    count, done, depth = cursor[_COUNT], cursor[_DONE], cursor[_DEPTH]
    kept, removed = cursor[_KEPT], cursor[_REMOVED]
    while done < len(program) and steps > 0 and count + depth < len(nodes) - 2:
        steps -= 1
        if depth == 0:
            kept, removed = results[program[done, 1]], results[program[done, 2]]
        while nodes[removed, LEVEL] < nodes[kept, LEVEL] and kept > 1:
            removed = nodes[removed, LOW]
        if kept == removed or (supersets and removed == 1):
            answer = 0
        elif kept <= 1 or removed <= 1:
            answer = kept  # no family here holds the empty set beside others
        else:
            line = spread(0, kept, removed) & (len(cache) - 1)
            if cache[line, 0] == kept and cache[line, 1] == removed:
                answer = cache[line, 2]
            else:
                frame, depth = depth, depth + 1
                stack[frame, 0], stack[frame, 1], stack[frame, 2], stack[frame, 4] = (
                    kept,
                    removed,
                    _HIGH,
                    removed,
                )
                if nodes[removed, LEVEL] == nodes[kept, LEVEL]:
                    stack[frame, 2], stack[frame, 4] = (
                        _HIGH_TWICE if supersets else _HIGH,
                        nodes[removed, LOW],
                    )
                    removed = nodes[removed, HIGH]
                elif not supersets:
                    removed = 0
                kept = nodes[kept, HIGH]
                continue
        while depth and stack[depth - 1, 2] == _LOW:
            depth -= 1
            if stack[depth, 3]:
                answer = find_or_add(
                    nodes, buckets, count, nodes[stack[depth, 0], LEVEL], stack[depth, 3], answer, answer
                )
                count += answer == count
            line = spread(0, stack[depth, 0], stack[depth, 1]) & (len(cache) - 1)
            cache[line, 0], cache[line, 1], cache[line, 2] = stack[depth, 0], stack[depth, 1], answer
        if depth:
            frame = depth - 1
            stack[frame, 2] += 1
            stack[frame, 3], removed = answer, stack[frame, 4]
            kept = answer if stack[frame, 2] == _HIGH else nodes[stack[frame, 0], LOW]
            continue
        low = results[program[done, 3]]
        results[done + 2] = (
            find_or_add(nodes, buckets, count, program[done, 0], answer, low, low) if answer else low
        )
        count += results[done + 2] == count
        done += 1
    cursor[_COUNT], cursor[_DONE], cursor[_DEPTH] = count, done, depth
    cursor[_KEPT], cursor[_REMOVED] = kept, removed


def run_program(program: np.ndarray, levels: int, supersets: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and the results, of which the first two are the nodes 0 and 1."""
    store, results = Store(min(len(program), 1 << 20)), np.arange(len(program) + 2, dtype=np.int32)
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
