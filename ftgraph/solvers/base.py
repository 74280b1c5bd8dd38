"""What a plan is made of: independent parts, each of which knows its probability of being down."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.models.expressions.parameters import Parameters

State = tuple[np.ndarray, np.ndarray]
"""The probabilities of being down and of being up: one row for each variable, one column for each time."""


class Part(ABC):
    """Stands for one variable, or several independent ones. It holds no values, so a sweep can reuse it."""

    variables = 1
    timeless = False
    batchable = False
    """Whether `state` takes parameters that have a value for each time."""
    tolerance = quadrature.TOLERANCE
    """The relative accuracy that integrals of its state can reach."""

    @abstractmethod
    def state(self, values: Parameters, times: np.ndarray) -> State:
        """Return the state at each time, which may be infinite."""

    @abstractmethod
    def frequency(self, values: Parameters, times: np.ndarray) -> np.ndarray:
        """Return the expected number of changes from up to down in one unit of time."""

    @abstractmethod
    def describe(self, values: Parameters) -> Iterator[str]:
        """Yield lines that say how it is solved."""

    def corners(self, values: Parameters, horizon: float) -> list[float]:
        """Return the times, up to a horizon, at which its state is not smooth."""
        return []

    def survival(self, values: Parameters) -> quadrature.Function:
        """Return the probability of being up as a function of time."""
        return lambda times: self.state(values, times)[1][0]

    def mean_life(self, values: Parameters) -> float:
        """Return the mean time until it goes down, for a part that then stays down."""
        survival = self.survival(values)
        if survival(np.array([np.inf]))[0] > 0:
            return np.inf
        return quadrature.moment(survival, 1, self.corners(values, np.inf), self.tolerance)

    def life_variance(self, values: Parameters) -> float:
        """Return the variance of that time, as two integrals on either side of the mean: no digits cancel."""
        mean = self.mean_life(values)
        if mean in (0, np.inf):
            return mean
        corners, survival = self.corners(values, np.inf), self.survival(values)
        early = quadrature.integrals_from_zero(
            lambda times: 2 * (mean - times) * self.state(values, times)[0][0],
            np.array([mean]), [*corners, *mean * (1 - 4.0 ** -np.arange(1, 12))], self.tolerance,
        )  # fmt: skip
        late = quadrature.moment(
            lambda extra: survival(mean + extra), 2, [at - mean for at in corners], self.tolerance
        )
        return float(early[0] + late)


def stacked_states(parts: Sequence[Part], values: Parameters, times: np.ndarray) -> State:
    """Return the states of some parts, one under another."""
    states = [part.state(values, times) for part in parts] or [(np.zeros((0, len(times))),) * 2]
    if len(states) == 1:
        return states[0][0], states[0][1]
    return np.concatenate([down for down, _ in states]), np.concatenate([up for _, up in states])


class Combination(Part):
    """Static logic over independent parts, whose variables are the circuit's leaves."""

    def __init__(self, circuit: Circuit, parts: Sequence[Part]) -> None:
        self.circuit, self.parts = circuit, parts
        self.timeless = all(part.timeless for part in parts)
        self.batchable = all(part.batchable for part in parts)
        self.tolerance = max((part.tolerance for part in parts), default=self.tolerance)

    def leaves(self, values: Parameters, times: np.ndarray) -> State:
        """Return the state of every leaf."""
        return stacked_states(self.parts, values, times)

    def _batches(self, times: np.ndarray) -> list[np.ndarray]:
        return np.array_split(
            times, min(1 + len(times) * self.circuit.leaves // 4_000_000, max(len(times), 1))
        )

    def state(self, values: Parameters, times: np.ndarray) -> State:
        both = np.concatenate(
            [self.circuit.probability(*self.leaves(values, some)) for some in self._batches(times)], 1
        )
        return both[:1], both[1:]

    def frequency(self, values: Parameters, times: np.ndarray) -> np.ndarray:
        totals = []
        for some in self._batches(times):
            critical = self.circuit.gradient(*self.leaves(values, some))
            flows = [part.frequency(values, some) for part in self.parts]
            with np.errstate(invalid="ignore"):
                totals.append(
                    (np.maximum(critical, 0.0) * np.concatenate([critical[:0], *flows])).sum(axis=0)
                )
        return np.concatenate(totals)[None]

    def corners(self, values: Parameters, horizon: float) -> list[float]:
        return [corner for part in self.parts for corner in part.corners(values, horizon)]

    def describe(self, values: Parameters) -> Iterator[str]:
        nodes, modules = (
            counted(len(self.circuit.rows), "node"),
            counted(len(self.circuit.modules), "different module"),
        )
        yield f"Static logic: binary decision diagram (BDD) of {nodes} in {modules}"
        for part in self.parts:
            yield from (f"  {line}" for line in part.describe(values))


def counted(count: int, noun: str) -> str:
    """Return ``1 state`` or ``1,200 states``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
