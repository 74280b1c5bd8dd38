"""Static logic over independent modules, by a binary decision diagram (BDD).

The probability of being down is Q = Σ over the BDD's paths of ∏ q_i or p_i, and the failure frequency is
w = Σ B_i·w_i, where B_i = ∂Q/∂q_i is Birnbaum's importance and w_i the frequency of module i.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.errors import counted
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver, stacked_probabilities
from ftgraph.solvers.composite import CompositeSolver


class BddSolver(CompositeSolver):
    """The rows of ``solvers``, in order, are the circuit's leaves. Its own rows are the literals ``outputs``."""

    def __init__(self, circuit: Circuit, solvers: Sequence[Solver], outputs: Sequence[int]) -> None:
        self.circuit, self.solvers, self.outputs = circuit, solvers, outputs
        super().__init__(solvers)
        self.batchable = all(solver.batchable for solver in solvers)

    def leaves(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        """Return the state of every leaf."""
        return stacked_probabilities(self.solvers, parameters, times)

    def _batches(self, times: np.ndarray) -> list[np.ndarray]:
        return np.array_split(
            times, min(1 + len(times) * self.circuit.leaves // 4_000_000, max(len(times), 1))
        )

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        batches = (self.leaves(parameters, some) for some in self._batches(times))
        both = np.concatenate(
            [self.circuit.probabilities(self.outputs, *leaves) for leaves in batches], axis=2
        )
        return both[0], both[1]

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        totals = []
        for some in self._batches(times):
            down, up = self.leaves(parameters, some)
            flows = np.concatenate([down[:0], *(each.frequency(parameters, some) for each in self.solvers)])
            gradients = [self.circuit._replace(root=root).gradient(down, up, flows) for root in self.outputs]
            with np.errstate(invalid="ignore"):
                totals.append((np.maximum(gradients, 0.0) * flows).sum(axis=1))
        return np.concatenate(totals, axis=1)

    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        return BddSolver(self.circuit, parts, self.outputs)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        nodes, modules = (
            counted(len(self.circuit.rows), "node"),
            counted(len(self.circuit.modules), "different module"),
        )
        yield f"Static logic: binary decision diagram (BDD) of {nodes} in {modules}"
        for solver in self.solvers:
            yield from (f"  {line}" for line in solver.describe(parameters))
