"""The frequency of those system failures whose last failure is undetected, which IEC 61508 calls PFH.

In w = Σ B_i·w_i, the terms of the detected failure modes are left out. Those modes still count in each B_i.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import FailureMode, Law
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver
from ftgraph.solvers.composite import CompositeSolver


class UndetectedSolver(CompositeSolver):
    """A solver with a row for each of some laws, in which the detected failures have no frequency."""

    def __init__(self, solver: Solver, laws: Sequence[Law]) -> None:
        super().__init__([solver])
        self.solver, self.laws = solver, laws

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return self.solver.probabilities(parameters, times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        is_detected = np.array([[law.mode is FailureMode.DETECTED] for law in self.laws])
        return np.where(is_detected, 0.0, self.solver.frequency(parameters, times))

    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        return UndetectedSolver(parts[0], self.laws)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        return self.solver.describe(parameters)


def cannot_tell_apart(what: str) -> ConversionError:
    """Return the error for a part whose solver does not know which failure brought it down."""
    return ConversionError(
        f"PFH leaves out the failures that diagnostic_coverage detects, but they cannot be told apart in {what}. "
        "Use fg.mean_unavailability for PFDavg, and fg.failure_frequency, which counts all failures, as a bound on PFH."
    )
