"""Vesely's approximation of the first passage of a repairable system."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import Part, State


class Vesely(Part):
    """R(t) ≈ A(0)·exp(-∫ w/A), where A is the availability of ``system`` and w its failure frequency."""

    def __init__(self, system: Part) -> None:
        self.system, self.timeless, self.tolerance = system, system.timeless, 100 * system.tolerance

    def _hazard(self, values: Parameters, times: np.ndarray) -> np.ndarray:
        # Once the system is surely down, the reliability is zero whatever the hazard.
        return self.system.frequency(values, times)[0] / np.maximum(
            self.system.state(values, times)[1][0], 1e-80
        )

    def state(self, values: Parameters, times: np.ndarray) -> State:
        finite = np.where(np.isinf(times), 0.0, times)
        hazard = quadrature.integrals_from_zero(
            lambda at: self._hazard(values, at),
            finite,
            self.system.corners(values, finite.max()),
            self.system.tolerance,
        )
        if np.isinf(times).any():
            limit = np.array([np.inf])
            if self._hazard(values, limit)[0] == 0 and self.system.state(values, limit)[1][0, 0] > 0:
                return self.state(values, np.minimum(times, 1e100))
            hazard[np.isinf(times)] = np.inf
        hazard[self.system.state(values, times)[1][0] < 1e-80] = np.inf
        down, up = self.system.state(values, np.zeros(1))
        return down - up * np.expm1(-hazard), up * np.exp(-hazard)

    def frequency(self, values: Parameters, times: np.ndarray) -> np.ndarray:
        return self.state(values, times)[1] * self._hazard(values, times)

    def describe(self, values: Parameters) -> Iterator[str]:
        yield "Vesely's approximation, from the failure frequency of:"
        yield from (f"  {line}" for line in self.system.describe(values))
