"""The storage of a decision diagram: its nodes, its unique table and its computed table.

The unique table is a hash table with chaining that holds each triple (level, high, low) once, so that equal
functions are the same node. The computed table is a cache of the results of a binary operation.
"""

from __future__ import annotations

import numpy as np

from ftgraph import memory
from ftgraph.engines.runtime.jit import grown, jitable, run

# The columns of ``nodes``. The rows of a finished diagram have the first three.
LEVEL, HIGH_EDGE, LOW_EDGE, NEXT_IN_BUCKET = range(4)
EDGES = slice(HIGH_EDGE, LOW_EDGE + 1)
DIAGRAM_COLUMNS = 3
CACHED_LEFT, CACHED_RIGHT, CACHED_RESULT = range(3)  # columns of ``cache``
TO_FALSE, TO_TRUE = -2, -1  # edges to the terminals, while a diagram is built from the top down
BOTTOM = 2**31 - 1
"""The level of a terminal node."""


@jitable
def hash_triple(first: int, second: int, third: int) -> int:
    """Hash three numbers below 2^31."""
    mixed = first * 0x3779B97F + second * 0x2545F491 + third * 0x1B873593
    return mixed ^ (mixed >> 27)


@jitable
def find_or_add(
    nodes: np.ndarray, buckets: np.ndarray, count: int, level: int, high: int, low: int, older: int
) -> int:
    """Return the index of a node, which is ``count`` if it is new.

    A bucket lists its nodes from the newest, so the search can end at one that is no newer than ``older``.
    """
    bucket = hash_triple(level, high, low) & (len(buckets) - 1)
    node = buckets[bucket]
    while node > older:
        if nodes[node, HIGH_EDGE] == high and nodes[node, LOW_EDGE] == low and nodes[node, LEVEL] == level:
            return int(node)
        node = nodes[node, NEXT_IN_BUCKET]
    nodes[count, LEVEL], nodes[count, HIGH_EDGE], nodes[count, LOW_EDGE] = level, high, low
    nodes[count, NEXT_IN_BUCKET] = buckets[bucket]
    buckets[bucket] = count
    return count


def rehash(nodes: np.ndarray, buckets: np.ndarray, start: int, stop: int) -> None:
    """Link some nodes into an empty or partly filled unique table."""
    for node in range(start, stop):
        bucket = hash_triple(nodes[node, LEVEL], nodes[node, HIGH_EDGE], nodes[node, LOW_EDGE]) & (
            len(buckets) - 1
        )
        nodes[node, NEXT_IN_BUCKET] = buckets[bucket]
        buckets[bucket] = node


class NodeStore:
    """The node array, unique table and computed table of one diagram, which grow together."""

    def __init__(self, reserved: int, cached: bool = True) -> None:
        size = max(1 << 12, 2 << reserved.bit_length())
        self.nodes = np.zeros((size, 4), np.int32)
        self.nodes[0, LEVEL] = BOTTOM
        self.buckets = np.zeros(size, np.int32)
        self.cache = np.zeros((size // 2 * cached, 4), np.int32)

    def add_variables(self, levels: int, first: int = 1) -> None:
        """Make node ``first + i`` the variable of level i."""
        self.nodes[first : first + levels, LEVEL] = np.arange(levels)
        self.nodes[first : first + levels, HIGH_EDGE] = 1
        run(rehash, levels, self.nodes, self.buckets, first, first + levels)

    def grow(self, first: int, count: int) -> None:
        """Make room, and hash the nodes from ``first`` to ``count`` again."""
        size = len(self.nodes) * (4 if len(self.nodes) < 1 << 24 else 2)
        self.nodes = grown(self.nodes[:count], size)
        memory.claim(4 * size + 4 * self.cache.nbytes * (len(self.cache) < 1 << 22))
        self.buckets = np.zeros(size, np.int32)
        if len(self.cache) < 1 << 22:
            # Each old line goes to every place that its hash can now give, so that nothing is forgotten.
            self.cache = np.tile(self.cache, (4, 1))
        for start in range(first, count, 1 << 22):
            run(rehash, count, self.nodes, self.buckets, start, min(count, start + (1 << 22)))
