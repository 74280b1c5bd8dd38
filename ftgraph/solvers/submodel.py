"""A model that serves as a component."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, LatestResult, Solver


class SubmodelSolver(Solver):
    """Passes each call on to the submodel's solver, with the submodel's own parameters added."""

    def __init__(self, inner: Solver, definitions: Mapping[str, Any] | None, name: Hashable) -> None:
        self.inner, self.name = inner, name
        self.time_independent, self.tolerance = inner.time_independent, inner.tolerance
        self.inside = LatestResult(lambda parameters: parameters.inside(definitions))

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return self.inner.probabilities(self.inside(parameters), times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self.inner.frequency(self.inside(parameters), times)

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return self.inner.breakpoints(self.inside(parameters), horizon)

    def mean_life(self, parameters: Parameters) -> float:
        return self.inner.mean_life(self.inside(parameters))

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"{self.name!r} and its like, a model of its own:"
        yield from (f"  {line}" for line in self.inner.describe(self.inside(parameters)))
