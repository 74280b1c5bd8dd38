"""Vesely's approximation of the first passage of a repairable system.

It takes the conditional failure intensity w(t)/A(t) for the hazard rate of the first failure.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver


class VeselySolver(Solver):
    """R(t) ≈ A(0)·exp(-∫ w/A), where A is the availability of ``system`` and w its failure frequency."""

    def __init__(self, system: Solver) -> None:
        self.system, self.time_independent, self.tolerance = (
            system,
            system.time_independent,
            100 * system.tolerance,
        )

    def _hazard(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        # Once the system is surely down, the reliability is zero whatever the hazard.
        return np.asarray(
            self.system.frequency(parameters, times)[0]
            / np.maximum(self.system.probabilities(parameters, times)[1][0], 1e-80)
        )

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        finite = np.where(np.isinf(times), 0.0, times)
        hazard = quadrature.integrals_from_zero(
            lambda at: self._hazard(parameters, at),
            finite,
            self.system.breakpoints(parameters, finite.max()),
            self.system.tolerance,
        )
        if np.isinf(times).any():
            limit = np.array([np.inf])
            if (
                self._hazard(parameters, limit)[0] == 0
                and self.system.probabilities(parameters, limit)[1][0, 0] > 0
            ):
                return self.probabilities(parameters, np.minimum(times, 1e100))
            hazard[np.isinf(times)] = np.inf
        hazard[self.system.probabilities(parameters, times)[1][0] < 1e-80] = np.inf
        down, up = self.system.probabilities(parameters, np.zeros(1))
        return down - up * np.expm1(-hazard), up * np.exp(-hazard)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return np.asarray(self.probabilities(parameters, times)[1] * self._hazard(parameters, times))

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield "Vesely's approximation, from the failure frequency of:"
        yield from (f"  {line}" for line in self.system.describe(parameters))
