"""Top-down (frontier-based) construction of the BDD of a narrow module.

The variables are read in order. The state after each one says which unfinished AND gates are already false,
in one bit each, and assignments with the same state share a node. With at most w unfinished gates, a level
has at most 2^w nodes. A mesh has a small w, however many paths it has.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.module import Module
from ftgraph.engines.bdd.unique_table import DIAGRAM_COLUMNS, EDGES, HIGH_EDGE, LEVEL, TO_FALSE, TO_TRUE
from ftgraph.engines.runtime.jit import grown, run

MAX_WIDTH = 24
_FROM, _FALSE_IF, _TO, _KEEP = range(4)  # columns of ``steps``
_STATE = LEVEL  # the column in which a row keeps its state until it is expanded
_VARIABLE, _ROOT = 1 << 29, 1 << 28


class TopDownBuilder:
    """Builds one diagram, in slices of work like a `Builder`."""

    def __init__(self, steps: np.ndarray, starts: np.ndarray, width: int) -> None:
        self.steps, self.starts = steps, starts
        self.rows, self.seen = np.zeros((1024, DIAGRAM_COLUMNS), np.int32), np.zeros(1 << width, np.int32)
        self.level, self.first, self.size = 0, 0, 1

    @property
    def progress(self) -> float:
        """The share of the levels that is finished."""
        return self.level / (len(self.starts) - 1)

    def advance(self, steps: int) -> None:
        """Make about as many rows as a Builder could take steps."""
        goal = self.size + steps
        while self.size < goal and self.progress < 1:
            if 3 * self.size - 2 * self.first > len(self.rows):
                self.rows = grown(self.rows[: self.size], 8 * self.size)
            room = self.rows[: max(goal, 3 * self.size - 2 * self.first)]
            work = 10 * len(room) if self.size > 1 else 0
            self.level, self.first, self.size = run(
                _levels, work, self.steps, self.starts, self.level, room, self.seen, self.first, self.size
            )

    def diagram(self) -> tuple[np.ndarray, list[int]]:
        """Return the rows and the root of the finished diagram."""
        rows = self.rows[self.size - 1 :: -1].copy()
        rows[:, EDGES] = np.where(
            rows[:, EDGES] < 0, rows[:, EDGES] - TO_FALSE, 2 * (self.size - rows[:, EDGES])
        )
        rows, root = rows, 2 * self.size
        return rows, [root]


def top_down_builder(module: Module, order: list[int]) -> TopDownBuilder | None:
    """Return the builder of a module in a given order, unless it has gate diagrams or is too wide.

    A step passes the value in one bit to a gate's bit, and may then clear the first for another gate to use.
    """
    if module.diagrams:
        return None
    users: list[list[int]] = [[] for _ in module.inputs]
    for gate in module.gates():
        for literal in module.inputs[gate]:
            users[literal >> 1].append(2 * gate + (literal & 1))
    waiting = [len(inputs) for inputs in module.inputs]
    bit, free = {len(users) - 1: _ROOT}, [1 << place for place in reversed(range(MAX_WIDTH))]
    steps: list[int] = []
    starts, width = [0], 0
    for variable in order:
        finished = [(variable, _VARIABLE)]
        for node, source in finished:
            for user in users[node]:
                gate = user >> 1
                if gate not in bit:
                    if not free:
                        return None
                    bit[gate] = free.pop()
                    width = max(width, bit[gate].bit_length())
                # A set bit means false, so it is what spoils a gate that does not negate.
                steps += (source, 0 if user & 1 else source, bit[gate], -1)
                waiting[gate] -= 1
                if not waiting[gate] and bit[gate] != _ROOT:
                    finished.append((gate, bit[gate]))
            steps[-1] = ~source
            if source != _VARIABLE:
                free.append(source)
        starts.append(len(steps) // 4)
    return TopDownBuilder(np.array(steps, np.int32).reshape(-1, 4), np.array(starts), width)


def _levels(
    steps: np.ndarray,
    starts: np.ndarray,
    level: int,
    rows: np.ndarray,
    seen: np.ndarray,
    first: int,
    count: int,
) -> tuple[int, int, int]:
    """Expand the rows from ``first`` to ``count``, level by level while there is room, and return what is left.

    A waiting row holds its state; a finished one its level and two outcomes, each a row or TO_TRUE or
    TO_FALSE. ``seen`` maps a state to its latest row.
    """
    while level + 1 < len(starts) and 3 * count - 2 * first <= len(rows):
        stop = count
        for row in range(first, stop):
            state = rows[row, _STATE]
            rows[row, LEVEL] = level
            for side in range(2):
                bits = state | (side * _VARIABLE)
                for step in range(starts[level], starts[level + 1]):
                    bits |= steps[step, _TO] * ((bits & steps[step, _FROM]) == steps[step, _FALSE_IF])
                    bits &= steps[step, _KEEP]
                if bits & _ROOT or starts[level + 1] == len(steps):
                    rows[row, HIGH_EDGE + side] = TO_FALSE if bits & _ROOT else TO_TRUE
                    continue
                if seen[bits] < stop:
                    seen[bits], rows[count, _STATE] = count, bits
                    count += 1
                rows[row, HIGH_EDGE + side] = seen[bits]
        first, level = stop, level + 1
    return level, first, count
