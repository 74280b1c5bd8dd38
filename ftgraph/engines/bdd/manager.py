"""Reduced ordered binary decision diagrams (BDDs) with complement edges, built by the apply algorithm.

A node is the Shannon expansion f = x·f₁ + ¬x·f₀. With x the top variable of f and g,

    f·g = x·(f₁·g₁) + ¬x·(f₀·g₀).

Negation is free, so every gate is a program of ANDs. An edge is twice a node's index, plus one if it
negates. Node 0 is false. A node's low edge never negates, which makes the form canonical.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ftgraph import memory
from ftgraph.engines.bdd.gate_diagrams import check_size
from ftgraph.engines.bdd.unique_table import (
    CACHED_LEFT,
    CACHED_RESULT,
    CACHED_RIGHT,
    DIAGRAM_COLUMNS,
    HIGH_EDGE,
    LEVEL,
    LOW_EDGE,
    NodeStore,
    find_or_add,
    hash_triple,
)
from ftgraph.engines.runtime.jit import grown, is_compiled, run, run_slice

_BYTES_PER_ROW = 44
"""What a node of a finished diagram takes, with the circuit that is made from it."""
_COUNT, _DONE, _DEPTH, _LEFT, _RIGHT = range(5)
"""The entries of ``cursor``: nodes made, instructions finished, and where a paused AND goes on."""
_LEFT_OPERAND, _RIGHT_OPERAND = range(2)  # columns of ``program``
_LEFT_EDGE, _RIGHT_EDGE, _TOP_LEVEL, _LEFT_LOW, _RIGHT_LOW, _HIGH_RESULT = range(6)  # columns of ``stack``


def _execute(
    program: np.ndarray,
    results: np.ndarray,
    nodes: np.ndarray,
    buckets: np.ndarray,
    cache: np.ndarray,
    stack: np.ndarray,
    cursor: np.ndarray,
    steps: int,
) -> int:
    """Run instructions until they end, or the steps or the free nodes do. Return the steps left.

    An instruction is two operands, each twice an index of ``results`` plus one if negated; its AND is the next
    result. A ``stack`` frame holds two edges, their top level, their low cofactors, and the high result or -1.
    A ``cache`` row holds two edges and their AND, and may be overwritten.
    """
    count, done, depth = cursor[_COUNT], cursor[_DONE], cursor[_DEPTH]
    left, right = cursor[_LEFT], cursor[_RIGHT]
    offset, cache_mask, room = len(results) - len(program), len(cache) - 1, len(nodes) - 2
    while done < len(program) and steps > 0 and count + depth < room:
        steps -= 1
        if depth == 0:
            left = results[program[done, _LEFT_OPERAND] >> 1] ^ (program[done, _LEFT_OPERAND] & 1)
            right = results[program[done, _RIGHT_OPERAND] >> 1] ^ (program[done, _RIGHT_OPERAND] & 1)
        if left > right:
            left, right = right, left
        if left == 0 or left ^ right == 1:
            answer = 0
        elif left == 1 or left == right:
            answer = right
        else:
            line = hash_triple(0, left, right) & cache_mask
            if cache[line, CACHED_LEFT] == left and cache[line, CACHED_RIGHT] == right:
                answer = cache[line, CACHED_RESULT]
            else:
                one, other = left >> 1, right >> 1
                level = min(nodes[one, LEVEL], nodes[other, LEVEL])
                stack[depth, _LEFT_EDGE], stack[depth, _RIGHT_EDGE], stack[depth, _TOP_LEVEL] = (
                    left,
                    right,
                    level,
                )
                stack[depth, _LEFT_LOW], stack[depth, _RIGHT_LOW], stack[depth, _HIGH_RESULT] = (
                    left,
                    right,
                    -1,
                )
                if nodes[one, LEVEL] == level:
                    stack[depth, _LEFT_LOW] = nodes[one, LOW_EDGE] ^ (left & 1)
                    left = nodes[one, HIGH_EDGE] ^ (left & 1)
                if nodes[other, LEVEL] == level:
                    stack[depth, _RIGHT_LOW] = nodes[other, LOW_EDGE] ^ (right & 1)
                    right = nodes[other, HIGH_EDGE] ^ (right & 1)
                depth += 1
                continue
        while depth and stack[depth - 1, _HIGH_RESULT] >= 0:
            depth -= 1
            high, newer = stack[depth, _HIGH_RESULT], stack[depth, _RIGHT_EDGE]
            if answer == stack[depth, _RIGHT_LOW] != newer and high == nodes[newer >> 1, HIGH_EDGE] ^ (
                newer & 1
            ):
                answer = newer  # unchanged, which spares a search of the unique table
            elif high != answer:
                negated = answer & 1
                level, child = stack[depth, _TOP_LEVEL], max(high, answer) >> 1
                node = find_or_add(nodes, buckets, count, level, high ^ negated, answer ^ negated, child)
                count += node == count
                answer = 2 * node + negated
            line = hash_triple(0, stack[depth, _LEFT_EDGE], stack[depth, _RIGHT_EDGE]) & cache_mask
            cache[line, CACHED_LEFT], cache[line, CACHED_RIGHT], cache[line, CACHED_RESULT] = (
                stack[depth, _LEFT_EDGE],
                stack[depth, _RIGHT_EDGE],
                answer,
            )
        if depth:
            stack[depth - 1, _HIGH_RESULT] = answer
            left, right = stack[depth - 1, _LEFT_LOW], stack[depth - 1, _RIGHT_LOW]
        else:
            results[offset + done] = answer
            done += 1
    cursor[_COUNT], cursor[_DONE], cursor[_DEPTH] = count, done, depth
    cursor[_LEFT], cursor[_RIGHT] = left, right
    return steps


def _mark(nodes: np.ndarray, place: np.ndarray) -> int:
    """Set ``place`` to 1 for everything under the nodes that have it, and count them. Children are older."""
    count = 0
    for node in range(len(place) - 1, 0, -1):
        if place[node]:
            place[nodes[node, HIGH_EDGE] >> 1] = place[nodes[node, LOW_EDGE] >> 1] = 1
            count += 1
    return count


def _gather(nodes: np.ndarray, place: np.ndarray, rows: np.ndarray) -> None:
    """Copy the marked nodes into ``rows``, and replace each mark by the node's new edge."""
    place[0] = count = 0
    for node in range(1, len(place)):
        if place[node]:
            rows[count, LEVEL] = nodes[node, LEVEL]
            for side in range(HIGH_EDGE, LOW_EDGE + 1):
                rows[count, side] = place[nodes[node, side] >> 1] | (nodes[node, side] & 1)
            count += 1
            place[node] = 2 * count


def reachable(nodes: np.ndarray, roots: Sequence[int]) -> tuple[np.ndarray, list[int]]:
    """Return the (level, high, low) rows under some edges, renumbered so that row r is node r + 1, and the edges."""
    memory.claim(2 * max(roots))
    place = np.zeros((max(roots) >> 1) + 1, np.int32)
    place[np.array(roots) >> 1] = 1
    count = run(_mark, len(place), nodes, place)
    memory.claim(_BYTES_PER_ROW * count)
    rows = np.empty((count, DIAGRAM_COLUMNS), np.int32)
    run(_gather, len(place), nodes, place, rows)
    return rows, [int(place[root >> 1]) | (root & 1) for root in roots]


class Builder(NodeStore):
    """Runs a program whose first results are false and then one variable for each level."""

    def __init__(self, levels: int, program: np.ndarray, roots: Sequence[int] = ()) -> None:
        super().__init__(levels)
        self.program, self.roots = program, roots
        self.add_variables(levels)
        self.results = np.zeros(1 + levels + len(program), np.int32)
        self.results[: levels + 1] = np.arange(0, 2 * levels + 1, 2)
        self.stack = np.zeros((levels + 1, 6), np.int32)
        self.cursor = np.array([levels + 1, 0, 0, 0, 0])

    @property
    def size(self) -> int:
        """The number of nodes made so far."""
        return int(self.cursor[_COUNT])

    @property
    def progress(self) -> float:
        """The share of the instructions that is finished."""
        return int(self.cursor[_DONE]) / len(self.program) if len(self.program) else 1.0

    def advance(self, steps: int) -> None:
        """Work for some steps, or to the end."""
        while steps > 0 and self.progress < 1:
            if self.size + self.cursor[_DEPTH] >= len(self.nodes) - 2:
                self.grow(1, self.size)
            allowed = steps if is_compiled(_execute) else min(steps, 2000)
            arrays = (
                self.program,
                self.results,
                self.nodes,
                self.buckets,
                self.cache,
                self.stack,
                self.cursor,
            )
            steps -= allowed - run_slice(_execute, allowed, *arrays)

    def extend(self, program: np.ndarray) -> None:
        """Add instructions."""
        self.program = np.concatenate([self.program, program.astype(np.int32)])
        self.results = grown(self.results, len(self.results) + len(program))

    def finish(self) -> np.ndarray:
        """Run to the end within the budget, and return the results."""
        while self.progress < 1:
            self.advance(2_000_000)
            check_size(self.size, "The decision diagram")
        return self.results

    def conjunctions(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the AND of each pair of edges. This replaces the program, which must be finished."""
        pairs = np.arange(0, 4 * len(left), 2, dtype=np.int32).reshape(2, -1).T
        self.program, self.results, self.cursor[_DONE] = pairs.copy(), np.concatenate([left, right, left]), 0
        return self.finish()[2 * len(left) :]

    def diagram(self) -> tuple[np.ndarray, list[int]]:
        """Return the rows and the roots of the finished diagram."""
        return reachable(self.nodes, [int(self.results[root >> 1]) ^ (root & 1) for root in self.roots])
