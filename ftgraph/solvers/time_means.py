"""The state of independent components at the nodes of a quadrature rule, for means over [0, t].

The mean of any function f of the components' probabilities is then Σ w_j·f(q(t_j)). Components that are tested
together tend to be down together, so the mean of a product is not the product of the means.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines.quadrature import adapted_rule
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver, stacked_probabilities
from ftgraph.solvers.composite import CompositeSolver
from ftgraph.solvers.periods import long_run_period

_CELLS = 2_000_000


class Samples(NamedTuple):
    """The probabilities of each distinct law, with a column for each node. The weights add up to 1."""

    down: np.ndarray
    up: np.ndarray
    weights: np.ndarray
    rows: list[int]
    """The row of each component."""

    def mean(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the mean of a function of all components' ``down`` and ``up``, which keeps their columns."""
        step = max(_CELLS // max(len(self.rows), 1), 1)
        batches = (slice(start, start + step) for start in range(0, len(self.weights), step))
        return np.asarray(
            sum(
                function(self.down[self.rows, some], self.up[self.rows, some]) @ self.weights[some]
                for some in batches
            )
        )


class _Stack(CompositeSolver):
    """The rows of some solvers, one under another."""

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return stacked_probabilities(self.parts, parameters, times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return np.concatenate([part.frequency(parameters, times) for part in self.parts])

    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        return _Stack(parts)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        return (line for part in self.parts for line in part.describe(parameters))


def samples_until(solvers: Sequence[Solver], rows: list[int], parameters: Parameters, end: float) -> Samples:
    """Return the samples for a mean over [0, end]. An infinite end gives the long-run mean."""
    stack = _Stack(solvers)
    if stack.time_independent or end == 0 or (end == math.inf and not stack.period(parameters)):
        return Samples(*stack.probabilities(parameters, np.array([end])), np.ones(1), rows)
    pieces = []
    for solver, span, share in _spans(stack, parameters, end):
        nodes, weights = _rule(solver, rows, parameters, span)
        memory.require(64 * len(nodes) * (max(rows) + 1), "A mean over so many tests", "Give a shorter time.")
        pieces.append((*solver.probabilities(parameters, nodes), weights * share))
    down, up, weights = (np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))
    return Samples(down, up, weights, rows)


def _spans(solver: Solver, parameters: Parameters, end: float) -> list[tuple[Solver, float, float]]:
    """Return solvers, the time for which to follow each, and its weight. One period stands for all that repeat it."""
    if end == math.inf:
        period = long_run_period(solver, parameters)
        return [(solver.delayed(parameters, end), period, 1 / period)]
    start, period = solver.periodicity(parameters)
    if not (period and start + 3 * period < end):
        return [(solver, end, 1 / end)]
    settled = math.ceil(start / period) * period
    late, (count, rest) = solver.delayed(parameters, settled), divmod(end - settled, period)
    spans = [(solver, settled, 1 / end), (late, period, count / end), (late, rest, 1 / end)]
    return [each for each in spans if each[1] > 0]


def _rule(
    solver: Solver, rows: list[int], parameters: Parameters, span: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights that integrate products of the solver's rows."""
    counts = np.bincount(rows)

    def typical(times: np.ndarray) -> np.ndarray:
        down, up = solver.probabilities(parameters, times)
        # No product of the probabilities of being up falls faster than that of them all.
        return np.vstack([down, down**4, up, np.prod(up ** counts[:, None], axis=0)])

    edges = np.unique(
        [0.0, span, *(time for time in solver.breakpoints(parameters, span) if 0 < time < span)]
    )
    return adapted_rule(typical, edges, 10 * solver.tolerance)
