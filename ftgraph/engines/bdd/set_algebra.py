"""The union, the product and the subsumption of families of minimal sets, as truncated ZDDs.

With x the top variable, F = x·F₁ + F₀, and F ∖ G the sets of F that contain no set of G,

    F + G = x·((F₁ + G₁) ∖ L) + L,                    where L = F₀ + G₀,
    F · G = x·((F₁·G₁ + F₁·G₀ + F₀·G₁) ∖ L) + L,      where L = F₀ · G₀,
    F ∖ G = x·((F₁ ∖ G₁) ∖ G₀) + F₀ ∖ G₀.

Each variable has an order and a cost, and only the sets whose totals are within two limits are wanted. Every node
knows the least totals of its sets, so a branch that is past a limit is never opened. A result is right within the
limits, and may hold anything beyond them. So a result for wide limits also serves for narrower ones, and the
diagrams share far more nodes than if they were cut exactly.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.family import EMPTY_SET, NOTHING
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
from ftgraph.engines.runtime.jit import grown, is_compiled, jitable, run_slice

UNION, WITHOUT, PRODUCT = range(3)
MAX_COST = 255
"""The greatest limit on the cost, which takes 8 bits of an entry in the computed table."""

_COUNT, _DONE, _DEPTH = range(3)  # entries of ``cursor``
_ORDER, _COST = range(2)  # columns of ``weights`` and ``least``
_CACHED_KEY, _ORDER_SHIFT = 3, 10
"""The last column of ``cache`` packs the limit on the order, the limit on the cost, and the operation."""
# The columns of ``stack``. Those from _F1 on are the registers that the recurrences use.
_ORDER_LEFT, _COST_LEFT, _F, _G, _KEY, _TOP, _NEXT, _F1, _F0, _G1, _G0, _HIGH, _LOW, _TERM = range(14)
_TARGET, _OPERATION, _FIRST, _SECOND = range(4)  # columns of ``_RECURRENCES``
_END = (-1, 0, 0, 0)
_RECURRENCES = np.array(
    [
        (_LOW, UNION, _F0, _G0), (_HIGH, UNION, _F1, _G1), (_HIGH, WITHOUT, _HIGH, _LOW), _END,
        (_LOW, WITHOUT, _F0, _G0), (_HIGH, WITHOUT, _F1, _G1), (_HIGH, WITHOUT, _HIGH, _G0), _END,
        (_LOW, PRODUCT, _F0, _G0), (_HIGH, PRODUCT, _F1, _G1),
        (_TERM, PRODUCT, _F1, _G0), (_HIGH, UNION, _HIGH, _TERM),
        (_TERM, PRODUCT, _F0, _G1), (_HIGH, UNION, _HIGH, _TERM), (_HIGH, WITHOUT, _HIGH, _LOW), _END,
    ],
    np.int32,
)  # fmt: skip
"""The three formulas as assignments to registers. Those of an operation start at four times its number."""
_UNKNOWN = -1


@jitable
def _at_once(operation: int, f: int, g: int) -> int:
    """Return the result of an operation if it needs no recursion. In a union and a product, f <= g."""
    if operation == WITHOUT:
        if g == EMPTY_SET or f == g:
            return NOTHING
        return f if g == NOTHING or f <= EMPTY_SET else _UNKNOWN
    if f <= EMPTY_SET:
        return g if (operation == UNION) == (f == NOTHING) else f
    return f if f == g else _UNKNOWN


@jitable
def _open(
    operation: int, f: int, g: int, order: int, cost: int, depth: int, stack: np.ndarray, nodes: np.ndarray,
    least: np.ndarray, cache: np.ndarray,
) -> int:  # fmt: skip
    """Return the result of an operation if it is known, and otherwise fill in its frame."""
    if least[f, _ORDER] > order or least[f, _COST] > cost:
        f = NOTHING
    while operation == WITHOUT and nodes[g, LEVEL] < nodes[f, LEVEL] and f > EMPTY_SET:
        g = nodes[g, LOW_EDGE]
    if least[g, _ORDER] > order or least[g, _COST] > cost:
        g = NOTHING
    if operation != WITHOUT and f > g:
        f, g = g, f
    answer = _at_once(operation, f, g)
    if answer != _UNKNOWN:
        return answer
    line = hash_triple(operation, f, g) & (len(cache) - 1)
    key = cache[line, _CACHED_KEY]
    if cache[line, CACHED_LEFT] == f and cache[line, CACHED_RIGHT] == g and key & 3 == operation:
        known_order, known_cost = key >> _ORDER_SHIFT, (key >> 2) & MAX_COST
        if known_order >= order and known_cost >= cost:
            return int(cache[line, CACHED_RESULT])
        order, cost = max(order, known_order), max(cost, known_cost)
    level = min(nodes[f, LEVEL], nodes[g, LEVEL])
    stack[depth, _F], stack[depth, _G], stack[depth, _TOP] = f, g, level
    stack[depth, _KEY] = order << _ORDER_SHIFT | cost << 2 | operation
    stack[depth, _ORDER_LEFT], stack[depth, _COST_LEFT], stack[depth, _NEXT] = order, cost, 4 * operation
    stack[depth, _F1], stack[depth, _F0], stack[depth, _G1], stack[depth, _G0] = NOTHING, f, NOTHING, g
    if nodes[f, LEVEL] == level:
        stack[depth, _F1], stack[depth, _F0] = nodes[f, HIGH_EDGE], nodes[f, LOW_EDGE]
    if nodes[g, LEVEL] == level:
        stack[depth, _G1], stack[depth, _G0] = nodes[g, HIGH_EDGE], nodes[g, LOW_EDGE]
    return _UNKNOWN


@jitable
def _close(
    depth: int, count: int, stack: np.ndarray, nodes: np.ndarray, buckets: np.ndarray, least: np.ndarray,
    weights: np.ndarray, cache: np.ndarray,
) -> int:  # fmt: skip
    """Return the node of a finished frame, which is ``count`` if it is new, and remember it."""
    level, high, low = stack[depth, _TOP], stack[depth, _HIGH], stack[depth, _LOW]
    node = find_or_add(nodes, buckets, count, level, high, low, max(high, low)) if high else low
    if node == count:
        for total in range(2):
            least[node, total] = min(least[high, total] + weights[level, total], least[low, total])
    f, g, key = stack[depth, _F], stack[depth, _G], stack[depth, _KEY]
    line = hash_triple(key & 3, f, g) & (len(cache) - 1)
    cache[line, CACHED_LEFT], cache[line, CACHED_RIGHT] = f, g
    cache[line, _CACHED_KEY], cache[line, CACHED_RESULT] = key, node
    return int(node)


def _execute(
    program: np.ndarray, results: np.ndarray, recurrences: np.ndarray, nodes: np.ndarray, buckets: np.ndarray,
    cache: np.ndarray, least: np.ndarray, weights: np.ndarray, stack: np.ndarray, cursor: np.ndarray,
    max_order: int, max_cost: int, steps: int,
) -> int:  # fmt: skip
    """Run instructions until they end, or the steps or the free nodes do. Return the steps left."""
    count, done, depth = cursor[_COUNT], cursor[_DONE], cursor[_DEPTH]
    while done < len(program) and steps > 0 and count < len(nodes):
        steps -= 1
        top = depth - 1
        if depth and recurrences[stack[top, _NEXT], _TARGET] < 0:
            answer, depth = _close(top, count, stack, nodes, buckets, least, weights, cache), top
            count += answer == count
        else:
            if depth:
                row = stack[top, _NEXT]
                operation, order, cost = (
                    recurrences[row, _OPERATION],
                    stack[top, _ORDER_LEFT],
                    stack[top, _COST_LEFT],
                )
                f, g = stack[top, recurrences[row, _FIRST]], stack[top, recurrences[row, _SECOND]]
                if recurrences[row, _TARGET] != _LOW:
                    order -= weights[stack[top, _TOP], _ORDER]
                    cost -= weights[stack[top, _TOP], _COST]
            else:
                operation, order, cost = program[done, 0], max_order, max_cost
                f, g = results[program[done, 1]], results[program[done, 2]]
            answer = _open(operation, f, g, order, cost, depth, stack, nodes, least, cache)
        if answer == _UNKNOWN:
            depth += 1
        elif depth:
            stack[depth - 1, recurrences[stack[depth - 1, _NEXT], _TARGET]] = answer
            stack[depth - 1, _NEXT] += 1
        else:
            results[len(results) - len(program) + done] = answer
            done += 1
    cursor[_COUNT], cursor[_DONE], cursor[_DEPTH] = count, done, depth
    return steps


class SetAlgebra(NodeStore):
    """Runs instructions (operation, operand, operand). An operand is an index of ``results``.

    The first results are NOTHING, EMPTY_SET, and for each level its variable as a set alone. ``weights`` has the
    order and the cost of each level.
    """

    def __init__(self, weights: np.ndarray, max_order: int, max_cost: int) -> None:
        levels = len(weights)
        super().__init__(levels + 2)
        self.weights, self.limits = weights.astype(np.int32), (min(max_order, levels), max_cost)
        self.nodes[EMPTY_SET, LEVEL] = BOTTOM
        self.add_variables(levels, first=2)
        self.least = np.zeros((len(self.nodes), 2), np.int32)
        self.least[NOTHING] = BOTTOM
        self.least[2 : levels + 2] = weights
        self.program, self.results = np.zeros((0, 3), np.int32), np.arange(levels + 2, dtype=np.int32)
        self.stack = np.zeros((levels + 2, _TERM + 1), np.int32)
        self.cursor = np.array([levels + 2, 0, 0])

    @property
    def size(self) -> int:
        """The number of nodes made so far."""
        return int(self.cursor[_COUNT])

    @property
    def finished(self) -> bool:
        """Whether every instruction has its result."""
        return bool(self.cursor[_DONE] == len(self.program))

    def extend(self, instructions: list[tuple[int, int, int]]) -> None:
        """Add instructions."""
        self.program = np.concatenate([self.program, np.array(instructions, np.int32).reshape(-1, 3)])
        self.results = grown(self.results, len(self.results) + len(instructions))

    def advance(self, steps: int) -> None:
        """Work for some steps, or to the end."""
        while steps > 0 and not self.finished:
            if self.size == len(self.nodes):
                self.grow(2, self.size)
                self.least = grown(self.least, len(self.nodes))
            allowed = steps if is_compiled(_execute) else min(steps, 2000)
            tables = self.nodes, self.buckets, self.cache, self.least, self.weights, self.stack, self.cursor
            steps -= allowed - run_slice(
                _execute, allowed, self.program, self.results, _RECURRENCES, *tables, *self.limits
            )
