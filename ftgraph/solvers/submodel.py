"""A model that serves as a component."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, LatestResult, Solver
from ftgraph.solvers.composite import CompositeSolver


class SubmodelSolver(CompositeSolver):
    """Passes each call on to the submodel's solver, with the submodel's own parameters added."""

    def __init__(self, inner: Solver, definitions: Mapping[str, Any] | None, name: Hashable) -> None:
        super().__init__([inner])
        self.inner, self.definitions, self.name = inner, definitions, name
        self._inside = LatestResult(lambda parameters: parameters.inside(definitions))

    def inside(self, parameters: Parameters) -> Parameters:
        return self._inside(parameters)

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return self.inner.probabilities(self.inside(parameters), times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self.inner.frequency(self.inside(parameters), times)

    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        other = SubmodelSolver(parts[0], self.definitions, self.name)
        other._inside = self._inside  # the same parameters, so that the parts keep what they have solved
        return other

    def mean_life(self, parameters: Parameters) -> float:
        return self.inner.mean_life(self.inside(parameters))

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"{self.name!r} and others of its kind, each a submodel:"
        yield from (f"  {line}" for line in self.inner.describe(self.inside(parameters)))
