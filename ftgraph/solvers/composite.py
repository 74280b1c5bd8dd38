"""Solvers that combine the results of independent parts."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import Periodicity, Solver, common_period


class CompositeSolver(Solver):
    """Its result at a time depends only on the results of its ``parts`` at that time."""

    def __init__(self, parts: Sequence[Solver]) -> None:
        self.parts = parts
        self.time_independent = all(part.time_independent for part in parts)
        self.tolerance = max((part.tolerance for part in parts), default=self.tolerance)

    @abstractmethod
    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        """Return the same combination of other parts."""

    def inside(self, parameters: Parameters) -> Parameters:
        """Return the parameters that its parts see."""
        return parameters

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return [time for part in self.parts for time in part.breakpoints(self.inside(parameters), horizon)]

    def irregular_times(self, parameters: Parameters, horizon: float) -> list[float]:
        return [
            time for part in self.parts for time in part.irregular_times(self.inside(parameters), horizon)
        ]

    def period(self, parameters: Parameters) -> float:
        return common_period(part.period(self.inside(parameters)) for part in self.parts)

    def periodicity(self, parameters: Parameters) -> Periodicity:
        starts = (part.periodicity(self.inside(parameters)).start for part in self.parts)
        return Periodicity(max(starts, default=0.0), self.period(parameters))

    def delayed(self, parameters: Parameters, delay: float) -> Solver:
        return self.with_parts([part.delayed(self.inside(parameters), delay) for part in self.parts])
