"""What a plan is made of: independent parts, each of which knows its probability of being down."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.errors import counted
from ftgraph.models.expressions.parameters import Parameters

DownUp = tuple[np.ndarray, np.ndarray]
"""The probabilities of being down and of being up: one row for each variable, one column for each time."""


class Solver(ABC):
    """Stands for one variable, or several independent ones. It holds no values, so a sweep can reuse it."""

    variables = 1
    time_independent = False
    batchable = False
    """Whether `state` takes parameters that have a value for each time."""
    tolerance = quadrature.TOLERANCE
    """The relative accuracy that integrals of its state can reach."""

    @abstractmethod
    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        """Return the state at each time, which may be infinite."""

    @abstractmethod
    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        """Return the expected number of changes from up to down in one unit of time."""

    @abstractmethod
    def describe(self, parameters: Parameters) -> Iterator[str]:
        """Yield lines that say how it is solved."""

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        """Return the times, up to a horizon, at which its state is not smooth."""
        return []

    def survival(self, parameters: Parameters) -> quadrature.Function:
        """Return the probability of being up as a function of time."""
        return lambda times: self.probabilities(parameters, times)[1][0]

    def mean_life(self, parameters: Parameters) -> float:
        """Return the mean time until it goes down, for a part that then stays down."""
        survival = self.survival(parameters)
        if survival(np.array([np.inf]))[0] > 0:
            return np.inf
        return quadrature.moment(survival, 1, self.breakpoints(parameters, np.inf), self.tolerance)

    def life_variance(self, parameters: Parameters) -> float:
        """Return the variance of that time, as two integrals on either side of the mean: no digits cancel."""
        mean = self.mean_life(parameters)
        if mean in (0, np.inf):
            return mean
        breakpoints, survival = self.breakpoints(parameters, np.inf), self.survival(parameters)
        early = quadrature.integrals_from_zero(
            lambda times: 2 * (mean - times) * self.probabilities(parameters, times)[0][0],
            np.array([mean]), [*breakpoints, *mean * (1 - 4.0 ** -np.arange(1, 12))], self.tolerance,
        )  # fmt: skip
        late = quadrature.moment(
            lambda extra: survival(mean + extra), 2, [at - mean for at in breakpoints], self.tolerance
        )
        return float(early[0] + late)


def stacked_probabilities(parts: Sequence[Solver], parameters: Parameters, times: np.ndarray) -> DownUp:
    """Return the states of some parts, one under another."""
    states = [part.probabilities(parameters, times) for part in parts] or [(np.zeros((0, len(times))),) * 2]
    if len(states) == 1:
        return states[0][0], states[0][1]
    return np.concatenate([down for down, _ in states]), np.concatenate([up for _, up in states])


class BddSolver(Solver):
    """Static logic over independent parts, whose variables are the circuit's leaves."""

    def __init__(self, circuit: Circuit, parts: Sequence[Solver]) -> None:
        self.circuit, self.parts = circuit, parts
        self.time_independent = all(part.time_independent for part in parts)
        self.batchable = all(part.batchable for part in parts)
        self.tolerance = max((part.tolerance for part in parts), default=self.tolerance)

    def leaves(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        """Return the state of every leaf."""
        return stacked_probabilities(self.parts, parameters, times)

    def _batches(self, times: np.ndarray) -> list[np.ndarray]:
        return np.array_split(
            times, min(1 + len(times) * self.circuit.leaves // 4_000_000, max(len(times), 1))
        )

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        both = np.concatenate(
            [self.circuit.probability(*self.leaves(parameters, some)) for some in self._batches(times)], 1
        )
        return both[:1], both[1:]

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        totals = []
        for some in self._batches(times):
            critical = self.circuit.gradient(*self.leaves(parameters, some))
            flows = [part.frequency(parameters, some) for part in self.parts]
            with np.errstate(invalid="ignore"):
                totals.append(
                    (np.maximum(critical, 0.0) * np.concatenate([critical[:0], *flows])).sum(axis=0)
                )
        return np.concatenate(totals)[None]

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return [point for part in self.parts for point in part.breakpoints(parameters, horizon)]

    def describe(self, parameters: Parameters) -> Iterator[str]:
        nodes, modules = (
            counted(len(self.circuit.rows), "node"),
            counted(len(self.circuit.modules), "different module"),
        )
        yield f"Static logic: binary decision diagram (BDD) of {nodes} in {modules}"
        for part in self.parts:
            yield from (f"  {line}" for line in part.describe(parameters))
