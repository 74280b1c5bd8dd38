"""A binary decision diagram with complement edges, built by a program of ANDs.

An edge is twice a node's index, plus one if it negates. Node 0 is false. A node's low edge never negates,
which makes the form canonical.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.tables import check_size
from ftgraph.engines.runtime.jit import grown, inline, is_compiled, run, run_slice

LEVEL, HIGH, LOW, NEXT = range(4)
"""The columns of ``nodes``. NEXT links the nodes of one bucket of the unique table."""
_COUNT, _DONE, _DEPTH, _LEFT, _RIGHT = range(5)
"""The entries of ``cursor``: nodes made, instructions finished, and where a paused AND goes on."""
BOTTOM = 2**31 - 1


@inline
def spread(first: int, second: int, third: int) -> int:
    """Hash three numbers below 2^31."""
    mixed = first * 0x3779B97F + second * 0x2545F491 + third * 0x1B873593
    return mixed ^ (mixed >> 27)


@inline
def find_or_add(
    nodes: np.ndarray, buckets: np.ndarray, count: int, level: int, high: int, low: int, older: int
) -> int:
    """Return the index of a node, which is ``count`` if it is new.

    A bucket lists its nodes from the newest, so the search can end at one that is no newer than ``older``.
    """
    bucket = spread(level, high, low) & (len(buckets) - 1)
    node = buckets[bucket]
    while node > older:
        if nodes[node, HIGH] == high and nodes[node, LOW] == low and nodes[node, LEVEL] == level:
            return node
        node = nodes[node, NEXT]
    nodes[count, LEVEL], nodes[count, HIGH], nodes[count, LOW] = level, high, low
    nodes[count, NEXT] = buckets[bucket]
    buckets[bucket] = count
    return count


def rehash(nodes: np.ndarray, buckets: np.ndarray, start: int, stop: int) -> None:
    """Link some nodes into an empty or partly filled unique table."""
    for node in range(start, stop):
        bucket = spread(nodes[node, LEVEL], nodes[node, HIGH], nodes[node, LOW]) & (len(buckets) - 1)
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node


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
    result. A ``stack`` frame holds two edges, their top level, their low halves, and the high result or -1.
    A ``cache`` row holds two edges and their AND, and may be overwritten.
    """
    count, done, depth = cursor[_COUNT], cursor[_DONE], cursor[_DEPTH]
    left, right = cursor[_LEFT], cursor[_RIGHT]
    offset, cache_mask, room = len(results) - len(program), len(cache) - 1, len(nodes) - 2
    while done < len(program) and steps > 0 and count + depth < room:
        steps -= 1
        if depth == 0:
            left = results[program[done, 0] >> 1] ^ (program[done, 0] & 1)
            right = results[program[done, 1] >> 1] ^ (program[done, 1] & 1)
        if left > right:
            left, right = right, left
        if left == 0 or left ^ right == 1:
            answer = 0
        elif left == 1 or left == right:
            answer = right
        else:
            line = spread(0, left, right) & cache_mask
            if cache[line, 0] == left and cache[line, 1] == right:
                answer = cache[line, 2]
            else:
                one, other = left >> 1, right >> 1
                level = min(nodes[one, LEVEL], nodes[other, LEVEL])
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = left, right, level
                stack[depth, 3], stack[depth, 4], stack[depth, 5] = left, right, -1
                if nodes[one, LEVEL] == level:
                    stack[depth, 3] = nodes[one, LOW] ^ (left & 1)
                    left = nodes[one, HIGH] ^ (left & 1)
                if nodes[other, LEVEL] == level:
                    stack[depth, 4] = nodes[other, LOW] ^ (right & 1)
                    right = nodes[other, HIGH] ^ (right & 1)
                depth += 1
                continue
        while depth and stack[depth - 1, 5] >= 0:
            depth -= 1
            high, newer = stack[depth, 5], stack[depth, 1]
            if answer == stack[depth, 4] != newer and high == nodes[newer >> 1, HIGH] ^ (newer & 1):
                answer = newer  # unchanged, which spares a search of the unique table
            elif high != answer:
                negated = answer & 1
                level, child = stack[depth, 2], max(high, answer) >> 1
                node = find_or_add(nodes, buckets, count, level, high ^ negated, answer ^ negated, child)
                count += node == count
                answer = 2 * node + negated
            line = spread(0, stack[depth, 0], stack[depth, 1]) & cache_mask
            cache[line, 0], cache[line, 1], cache[line, 2] = stack[depth, 0], stack[depth, 1], answer
        if depth:
            stack[depth - 1, 5] = answer
            left, right = stack[depth - 1, 3], stack[depth - 1, 4]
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
            place[nodes[node, HIGH] >> 1] = place[nodes[node, LOW] >> 1] = 1
            count += 1
    return count


def _gather(nodes: np.ndarray, place: np.ndarray, rows: np.ndarray) -> None:
    """Copy the marked nodes into ``rows``, and replace each mark by the node's new edge."""
    place[0] = count = 0
    for node in range(1, len(place)):
        if place[node]:
            rows[count, LEVEL] = nodes[node, LEVEL]
            for side in range(HIGH, LOW + 1):
                rows[count, side] = place[nodes[node, side] >> 1] | (nodes[node, side] & 1)
            count += 1
            place[node] = 2 * count


def reachable(nodes: np.ndarray, root: int) -> tuple[np.ndarray, int]:
    """Return the (level, high, low) rows under an edge, renumbered so that row r is node r + 1, and the edge."""
    place = np.zeros((root >> 1) + 1, np.int32)
    place[-1] = 1
    rows = np.empty((run(_mark, len(place), nodes, place), NEXT), np.int32)
    run(_gather, len(place), nodes, place, rows)
    return rows, int(place[-1]) | (root & 1)


class Store:
    """The node array, unique table and operation cache of one diagram, which grow together."""

    def __init__(self, reserved: int, cached: bool = True) -> None:
        size = max(1 << 12, 2 << reserved.bit_length())
        self.nodes = np.zeros((size, 4), np.int32)
        self.nodes[0, LEVEL] = BOTTOM
        self.buckets = np.zeros(size, np.int32)
        self.cache = np.zeros((size // 2 * cached, 4), np.int32)

    def add_variables(self, levels: int) -> None:
        """Make node i + 1 the variable of level i."""
        self.nodes[1 : levels + 1, LEVEL] = np.arange(levels)
        self.nodes[1 : levels + 1, HIGH] = 1
        run(rehash, levels, self.nodes, self.buckets, 1, levels + 1)

    def grow(self, first: int, count: int) -> None:
        """Make room, and hash the nodes from ``first`` to ``count`` again."""
        size = len(self.nodes) * (4 if len(self.nodes) < 1 << 24 else 2)
        self.nodes = grown(self.nodes[:count], size)
        self.buckets = np.zeros(size, np.int32)
        if len(self.cache) < 1 << 22:
            # Each old line goes to every place that its hash can now give, so that nothing is forgotten.
            self.cache = np.tile(self.cache, (4, 1))
        for start in range(first, count, 1 << 22):
            run(rehash, count, self.nodes, self.buckets, start, min(count, start + (1 << 22)))


class Builder(Store):
    """Runs a program whose first results are false and then one variable for each level."""

    def __init__(self, levels: int, program: np.ndarray, root: int) -> None:
        super().__init__(levels)
        self.program, self.root = program, root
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

    def diagram(self) -> tuple[np.ndarray, int]:
        """Return the rows and the root of the finished diagram."""
        return reachable(self.nodes, int(self.results[self.root >> 1]) ^ (self.root & 1))
