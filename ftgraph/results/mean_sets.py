"""Minimal sets that are ranked by the mean of their probability over a time.

That mean is Σ w_j·∏ q_i(t_j) over the nodes of a quadrature rule. It is no product of one number for each member,
so the search is a branch and bound: a set that is being built can reach at most the mean of the likeliest
completion at each node.
"""

from __future__ import annotations

import collections
import functools
import heapq
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines.bdd.family import EMPTY_SET, NOTHING, OPERANDS, Family
from ftgraph.errors import TooLargeError
from ftgraph.results.minimal_sets import MinimalSets

_CELLS = 10_000_000
_MAX_STEPS = 1_000_000
"""The most steps of the search between one set and the next, and the most sets that are counted one by one."""
_TIE = 1 - 1e-12


class Curves(NamedTuple):
    """Element i has the probabilities ``values[rows[i]]`` at nodes of the given ``weights``."""

    values: np.ndarray
    rows: np.ndarray
    weights: np.ndarray

    def mean(self, elements: Iterable[int]) -> float:
        """Return the mean of the product of some elements' probabilities."""
        return float(self.values[np.sort(self.rows[list(elements)])].prod(axis=0) @ self.weights)

    def peaks(self) -> np.ndarray:
        """Return each element's greatest probability."""
        return np.asarray(self.values.max(axis=1)[self.rows])

    def upper_envelope(self, count: int) -> Curves:
        """Return curves of at most ``count`` nodes, each the maximum over some similar nodes."""
        if len(self.weights) <= count:
            return self
        order = np.argsort(np.log(np.maximum(self.values, 1e-300)).sum(axis=0))
        starts = np.arange(count) * len(order) // count
        values = np.maximum.reduceat(self.values[:, order], starts, axis=1)
        return Curves(values, self.rows, np.add.reduceat(self.weights[order], starts))


class MeanSelection:
    """The sets of a family up to an order and down to a mean probability."""

    def __init__(self, family: Family, max_order: int | None, curves: Curves, cutoff: float) -> None:
        self.family, self.curves, self.cutoff = family, curves, cutoff * _TIE
        self.max_order = family.elements if max_order is None else max_order
        self.first_row = 2 + family.elements
        self.shortest = family.least(np.ones(family.elements))
        size = self.first_row + len(family.rows)
        values, rows, self.weights = curves.upper_envelope(max(_CELLS // size, 1))
        self.likeliest = table = np.empty((size, len(self.weights)))
        table[NOTHING], table[EMPTY_SET], table[2 : self.first_row] = 0.0, 1.0, values[rows]
        for node, (factor, cofactor, rest) in enumerate(family.rows[:, OPERANDS].tolist(), self.first_row):
            np.maximum(table[factor] * table[cofactor], table[rest], out=table[node])

    def sets(self, best_first: bool = True) -> Iterator[list[int]]:
        """Yield each set's elements, the likeliest first."""
        # An entry is a product of nodes in ascending order, so the elements come first. Ties go depth first.
        pending: list[tuple[float, int, list[int]]] = []
        serial, steps = itertools.count(0, -1), 0

        def push(nodes: list[int], ceiling: float) -> None:
            nodes = sorted(node for node in nodes if node != EMPTY_SET)
            if NOTHING in nodes or self.shortest[nodes].sum() > self.max_order:
                return
            if nodes and nodes[-1] >= self.first_row:
                bound = float(self.likeliest[nodes].prod(axis=0) @ self.weights)
            else:
                bound = self.curves.mean(node - 2 for node in nodes)
            if bound >= self.cutoff:
                heapq.heappush(
                    pending, (-(ceiling if bound > ceiling * _TIE else bound), next(serial), nodes)
                )

        push([self.family.root], np.inf)
        while pending:
            key, _, nodes = heapq.heappop(pending)
            if not nodes or nodes[-1] < self.first_row:
                steps = 0
                yield [node - 2 for node in nodes]
                continue
            if (steps := steps + 1) > _MAX_STEPS:
                raise TooLargeError(
                    "Too many sets have nearly the same mean probability to rank them. Use max_order, or rank "
                    "them at one time, with mean=False."
                )
            factor, cofactor, rest = self.family.rows[nodes.pop() - self.first_row, OPERANDS].tolist()
            push([*nodes, rest], -key)
            push([*nodes, factor, cofactor], -key)

    @functools.cached_property
    def by_order(self) -> dict[int, int]:
        """The number of sets of each order."""
        counts = collections.Counter(map(len, itertools.islice(self.sets(), _MAX_STEPS + 1)))
        if counts.total() > _MAX_STEPS:
            raise TooLargeError(
                f"More than {_MAX_STEPS:,} sets have a mean probability above the cutoff, which is too many to "
                "count. Raise it, or use max_order."
            )
        return dict(sorted(counts.items()))


class MeanSets(MinimalSets):
    """Minimal sets whose ``probability`` is a mean over time. The function ``probabilities`` returns `Curves`."""

    @functools.cached_property
    def _ranked(self) -> Any:
        return MeanSelection(self._family, self._max_order, self._probabilities, self._cutoff)

    def _reaches_cutoff(self, indices: list[int]) -> bool:
        return self._product(indices) >= self._cutoff * _TIE

    def _product(self, indices: list[int]) -> float:
        return float(self._probabilities.mean(indices))
