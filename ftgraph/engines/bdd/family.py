"""A family of sets as a modular ZDD, and what can be asked of it without listing the sets.

Each node is F = A × F₁ + F₀. One pass from the bottom up evaluates this in any semiring: (+, ×) gives the
number of sets and the rare-event sum, and (min, +) the smallest and the likeliest set.
"""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ftgraph.engines.runtime.jit import interpret, run
from ftgraph.engines.runtime.trampoline import Call, unwind
from ftgraph.errors import TooLargeError

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

NOTHING, EMPTY_SET = 0, 1
FACTOR, COFACTOR, REMAINDER, FACTOR_LEVEL = range(4)  # columns of ``rows``
OPERANDS, CHILDREN = slice(FACTOR, REMAINDER + 1), slice(COFACTOR, REMAINDER + 1)
_INFINITE = 2**61
_SCALE = 2.0**34
"""Costs are -log(probability) as whole numbers, so that equal products tie exactly."""
_SLACK = 32
_MAX_CASES = 5_000_000


class Family(NamedTuple):
    """After NOTHING and EMPTY_SET come the elements, each a set alone. Then come the rows.

    A row is FACTOR × COFACTOR + REMAINDER. The factor is an element or the root of a module, and FACTOR_LEVEL
    is its place in the order of the module around it.
    """

    elements: int
    rows: np.ndarray
    root: int

    def _table(self, nothing: int, empty: int, weights: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        table = np.empty((2 + self.elements + len(self.rows), *np.shape(weights)[1:]), dtype)
        table[NOTHING], table[EMPTY_SET], table[2 : 2 + self.elements] = nothing, empty, weights
        return table

    def sums(self, weights: np.ndarray) -> np.ndarray:
        """Return, for each node, the sum over its sets of the product of their elements' weights."""
        table = self._table(0, 1, weights, weights.dtype)
        interpret(_sum, self.rows, table) if table.dtype == object else run(
            _sum, len(self.rows), self.rows, table
        )
        return table

    def least(self, costs: np.ndarray) -> np.ndarray:
        """Return, for each node, the least total cost of one of its sets."""
        table = self._table(_INFINITE, 0, costs, np.int64)
        run(_least, len(self.rows), self.rows, table)
        return table

    def size(self) -> int:
        """Return the number of sets."""
        size = self.sums(np.ones(self.elements))[self.root]
        return int(size if size < 2**53 else self.sums(np.ones(self.elements, object))[self.root])

    def holds(self, elements: list[int]) -> bool:
        """Whether some elements are one of the sets."""
        costs = np.full(self.elements, len(elements) + 1)
        costs[elements] = -1
        return bool(self.least(costs)[self.root] == -len(elements))


def _sum(rows: np.ndarray, table: np.ndarray) -> None:
    first = len(table) - len(rows)
    for row in range(len(rows)):
        table[first + row] = (
            table[rows[row, FACTOR]] * table[rows[row, COFACTOR]] + table[rows[row, REMAINDER]]
        )


def _least(rows: np.ndarray, table: np.ndarray) -> None:
    first = len(table) - len(rows)
    for row in range(len(rows)):
        one, other = table[rows[row, FACTOR]], table[rows[row, COFACTOR]]
        table[first + row] = min(
            one + other if max(one, other) < _INFINITE else _INFINITE, table[rows[row, REMAINDER]]
        )


def _mark(rows: np.ndarray, live: np.ndarray) -> None:
    first = len(live) - len(rows)
    for row in range(len(rows) - 1, -1, -1):
        if live[first + row]:
            live[rows[row, FACTOR]] = live[rows[row, COFACTOR]] = live[rows[row, REMAINDER]] = True


def trimmed(family: Family) -> Family:
    """Return a family without the rows that its root does not use."""
    first = 2 + family.elements
    live = np.zeros(first + len(family.rows), bool)
    live[:first] = live[family.root] = True
    run(_mark, len(family.rows), family.rows, live)
    place = np.cumsum(live, dtype=np.int32) - 1
    rows = family.rows[live[first:]]
    rows[:, OPERANDS] = place[rows[:, OPERANDS]]
    return Family(family.elements, rows, int(place[family.root]))


def costs_of(probabilities: np.ndarray) -> np.ndarray:
    """Return the cost of each probability. That of zero is above any other."""
    return np.asarray(np.rint(-np.log(np.maximum(probabilities, 1e-320)) * _SCALE).astype(np.int64))


def max_cost_of(cutoff: float) -> int:
    """Return the greatest cost of a set that a cutoff keeps."""
    return int(costs_of(np.array(cutoff))) + _SLACK if cutoff else _INFINITE - 1


class Selection:
    """The sets of a family up to an order and down to a probability.

    The rest of a set that is being built is a linked list of nodes, each with the bounds of all from it on.
    """

    def __init__(
        self, family: Family, max_order: int | None, costs: np.ndarray | None = None, cutoff: float = 0.0
    ) -> None:
        self.family, self.first_row = family, 2 + family.elements
        self.rows = memoryview(family.rows) if len(family.rows) else family.rows  # type: ignore[arg-type]
        self.max_order = _INFINITE if max_order is None else max_order
        self.costs = np.zeros(family.elements, np.int64) if costs is None else costs
        self.max_cost = max_cost_of(cutoff)
        self.cheapest = family.least(self.costs).tolist()
        self.shortest = family.least(np.ones(family.elements)).tolist()

    def sets(self, best_first: bool) -> Iterator[list[int]]:
        """Yield each set's elements, depth first or the likeliest first."""
        cheapest, shortest, rows, serial = self.cheapest, self.shortest, self.rows, itertools.count(0, -1)
        root = self.family.root
        # Each entry bounds the cost and the order of whatever it can become.
        pending: list[Any] = [(cheapest[root], 0, shortest[root], (root, ()), ())]
        push, pop = (heapq.heappush, heapq.heappop) if best_first else (list.append, list.pop)
        while pending:
            cost, _, order, rest, chosen = pop(pending)
            if cost > self.max_cost or order > self.max_order:
                continue
            while rest and rest[0] < self.first_row:
                node, rest = rest
                chosen = chosen if node == EMPTY_SET else (node - 2, chosen)
            if not rest:
                elements = []
                while chosen:
                    element, chosen = chosen
                    elements.append(element)
                yield elements
                continue
            (node, rest), row = rest, rest[0] - self.first_row
            cost, order = cost - cheapest[node], order - shortest[node]
            test, high, low = rows[row, FACTOR], rows[row, COFACTOR], rows[row, REMAINDER]
            if low != NOTHING:
                push(
                    pending, (cost + cheapest[low], next(serial), order + shortest[low], (low, rest), chosen)
                )
            cost, order = cost + cheapest[test] + cheapest[high], order + shortest[test] + shortest[high]
            push(pending, (cost, next(serial), order, (test, (high, rest)), chosen))

    @functools.cached_property
    def by_order(self) -> dict[int, int]:
        """The number of sets of each order. The counts are packed as the digits of one large integer."""
        width = self.family.size().bit_length()
        counts = self.family.sums(np.full(self.family.elements, 1 << width, object))
        digits = counts[self.family.root] if self.max_cost == _INFINITE - 1 else self._within_cost(counts)
        found, mask = {}, (1 << width) - 1
        for order in range(min(self.max_order, digits.bit_length() // max(width, 1)) + 1):
            if digits & mask:
                found[order] = digits & mask
            digits >>= width
        return found

    def _within_cost(self, counts: np.ndarray) -> int:
        """Count by branch and bound: whatever lies wholly on one side of the cutoff is not opened."""
        cheapest, costliest = self.cheapest, (-self.family.least(-self.costs)).tolist()
        links: dict[tuple[int, int], int] = {}
        lists: list[tuple[int, int, int, int, int]] = [(EMPTY_SET, 0, 0, 0, 1)]
        known: dict[tuple[int, int], int] = {}

        def link(node: int, rest: int) -> int:
            if node == EMPTY_SET:
                return rest
            if links.setdefault((node, rest), len(lists)) == len(lists):
                _, _, least, most, count = lists[rest]
                lists.append(
                    (node, rest, least + cheapest[node], most + costliest[node], count * counts[node])
                )
            return links[node, rest]

        def count(start: int, budget: int) -> Call:
            node, rest, least, most, every = lists[start]
            if least > budget or most <= budget:
                return 0 if least > budget else every
            if (start, budget) not in known:
                if len(known) > _MAX_CASES:
                    raise TooLargeError(
                        "Too many sets lie near the cutoff to count them. Raise it, or use max_order."
                    )
                if (row := node - self.first_row) < 0:
                    total = counts[node] * (yield count(rest, budget - cheapest[node]))
                else:
                    total = yield count(
                        link(self.rows[row, FACTOR], link(self.rows[row, COFACTOR], rest)), budget
                    )
                    total += yield count(link(self.rows[row, REMAINDER], rest), budget)
                known[start, budget] = total
            return known[start, budget]

        return int(unwind(count(link(self.family.root, 0), self.max_cost)))


def upper_bound(family: Family, probabilities: np.ndarray) -> float:
    """Return 1 - ∏(1 - P(set)), through the series of the logarithm. The few sets above one half go one by one."""
    likely = Selection(family, None, costs_of(probabilities), 0.5).sets(best_first=True)
    large = np.array([probabilities[elements].prod() for elements in itertools.islice(likely, 64)])
    if len(large) == 64 or (large == 1).any():
        return 1.0
    total = -float(np.log1p(-large).sum())
    for power in range(1, 60):
        term = max(float(family.sums(probabilities**power)[family.root] - (large**power).sum()), 0.0) / power
        total += term
        if term <= 1e-17 * total:
            break
    return -math.expm1(-total)
