"""Independent components, in closed form.

- Constant rates λ and μ: q(t) = λ/(λ + μ)·(1 - exp(-(λ + μ)·t)).
- A lifetime with the cumulative hazard H: q(t) = 1 - exp(-H(t)).
- An alternating renewal process: q(∞) = MTTR/(MTTF + MTTR), whatever the two distributions are.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.errors import ConversionError, ModelError, TooLargeError, counted
from ftgraph.lowering.laws import Law
from ftgraph.models.expressions.breakpoints import find_breakpoints
from ftgraph.models.expressions.parameters import PROBABILITY, Parameters
from ftgraph.models.keywords import RANGES
from ftgraph.models.lifetimes import Lifetime
from ftgraph.solvers.base import MAX_TESTS, DownUp, Periodicity, Solver
from ftgraph.solvers.composite import CompositeSolver

_UNDERFLOW = 750
"""The cumulative hazard from which exp(-H) is zero in floating point."""
_PERIODS_AHEAD = 256


def law_value(law: Law, key: str, parameters: Parameters, times: Any = None) -> Any:
    """Return one of a component's numbers, or zero if it has none."""
    return parameters.checked(
        getattr(law, key) or 0.0, RANGES[key], f"The {key} of {law.name!r}", law.name, times
    )


def resolved(lifetime: Lifetime, name: Hashable, parameters: Parameters) -> Lifetime:
    """Return a lifetime with numbers in place of its expressions."""
    try:
        return lifetime.resolved(parameters)
    except ModelError as error:
        raise ModelError(f"The lifetime of {name!r}: {error}", name) from None


def _constant_rate_probabilities(probability: Any, rate: Any, repair: Any, times: np.ndarray) -> DownUp:
    """Return the probabilities of components with a fixed probability or constant rates. Arrays broadcast."""
    total = rate + repair
    with np.errstate(invalid="ignore", over="ignore"):
        exponent = np.where(total > 0, -total * times, 0.0)
    total = np.where(total > 0, total, np.inf)
    failing = np.where(repair > 0, rate / total, 1.0)
    return probability - failing * np.expm1(exponent), (repair / total + failing * np.exp(exponent)) * (
        1 - probability
    )


class ElementarySolver(Solver):
    """Any number of components with a fixed probability or constant rates, all evaluated at once."""

    batchable = True
    KEYS = ("probability", "rate", "repair_rate")

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws = laws
        self.time_independent = all(law.fixed for law in laws)
        given = [(law.probability or 0.0, law.rate or 0.0, law.repair_rate or 0.0) for law in laws]
        self.formulas = [
            (row, column)
            for row, own in enumerate(given)
            for column in range(3)
            if isinstance(own[column], str)
        ]
        constants = (
            [[0.0 if isinstance(each, str) else each for each in own] for own in given]
            if self.formulas
            else given
        )
        self.constants = np.array(constants, float).T[:, :, None]

    def numbers(self, parameters: Parameters, columns: int = 1) -> np.ndarray:
        """Return the probabilities, rates and repair rates. Parameters may have a value for each column."""
        numbers = np.repeat(self.constants, columns, axis=2)
        for row, column in self.formulas:
            numbers[column, row] = law_value(self.laws[row], self.KEYS[column], parameters)
        return numbers

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        probability, rate, repair = self.numbers(parameters, len(times) if parameters.batched else 1)
        return _constant_rate_probabilities(probability, rate, repair, times)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return np.asarray(self.probabilities(parameters, times)[1] * self.numbers(parameters)[1])

    def periodicity(self, parameters: Parameters) -> Periodicity:
        total = self.numbers(parameters)[1:].sum(axis=0)
        return Periodicity(_UNDERFLOW / float(total[total > 0].min(initial=math.inf)))

    def mean_life(self, parameters: Parameters) -> float:
        probability, rate, _ = self.numbers(parameters).ravel().tolist()
        return 1 / rate if rate else math.inf if probability < 1 else 0.0

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"{counted(len(self.laws), 'kind')} of component with a fixed probability or constant rates: closed form"


class ComponentSolver(Solver):
    """The base of the solvers of one law."""

    method = "closed form"

    def __init__(self, law: Law) -> None:
        self.law = law

    def describe(self, parameters: Parameters) -> Iterator[str]:
        law = self.law
        called = f"A common cause in {law.group!r}" if law.common else repr(law.name)
        yield f"{called} and its like: {self.method}"


class LifetimeSolver(ComponentSolver):
    """A component with any lifetime and no repair."""

    method = "its lifetime distribution"

    def __init__(self, law: Law, lifetime: Lifetime) -> None:
        super().__init__(law)
        self.lifetime = lifetime

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        with np.errstate(all="ignore"):
            hazard = resolved(self.lifetime, self.law.name, parameters).cumulative_hazard(times)[None]
        return -np.expm1(-hazard), np.exp(-hazard)

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        up = self.probabilities(parameters, times)[1]
        with np.errstate(all="ignore"):
            return np.where(
                up > 0, up * resolved(self.lifetime, self.law.name, parameters).hazard(times), 0.0
            )

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        life = resolved(self.lifetime, self.law.name, parameters)
        breakpoints = life.breakpoints()
        if life.period:
            return self._repeated([*breakpoints, *_narrow_peak(life, life.period)], life.period, horizon)
        return breakpoints + (
            _narrow_peak(life, horizon) if horizon < math.inf and len(breakpoints) < 2 else []
        )

    def _repeated(self, ages: list[float], period: float, horizon: float) -> list[float]:
        """Return the times of some ages in every period up to a horizon, or for an infinite one in the first few."""
        count = _PERIODS_AHEAD if horizon == math.inf else horizon / period
        if count > MAX_TESTS:
            raise TooLargeError(
                f"Component {self.law.name!r} is replaced more than {MAX_TESTS:,} times by t = {horizon:g}. Give a "
                "shorter time, or replacement ages and test intervals that have a common period."
            )
        times: list[float] = np.add.outer(period * np.arange(int(count) + 1), ages).ravel().tolist()
        return times

    def period(self, parameters: Parameters) -> float:
        return resolved(self.lifetime, self.law.name, parameters).period

    def periodicity(self, parameters: Parameters) -> Periodicity:
        if not (period := self.period(parameters)):
            return Periodicity()
        down, up = map(float, np.ravel(self.probabilities(parameters, np.array([period]))))
        hazard = -math.log1p(-down) if down < 0.5 else -math.log(max(up, 1e-300))
        return Periodicity(period * math.ceil(_UNDERFLOW / max(hazard, 1e-250)) if down else 0.0, period)

    def delayed(self, parameters: Parameters, delay: float) -> Solver:
        if delay == math.inf and self.period(parameters):
            limit = float(self.probabilities(parameters, np.array([delay]))[0][0, 0])
            return ElementarySolver([Law(self.law.name, probability=limit)])
        return super().delayed(parameters, delay)

    def mean_life(self, parameters: Parameters) -> float:
        if not (period := self.period(parameters)):
            return super().mean_life(parameters)
        # The periods are alike, and each is the last with the same probability.
        ends, breakpoints = np.array([period]), self.breakpoints(parameters, period)
        service = float(quadrature.integrals_from_zero(self.survival(parameters), ends, breakpoints)[0])
        failure = float(self.probabilities(parameters, np.nextafter(ends, 0))[0][0, 0])
        return service / failure if failure else math.inf


def _narrow_peak(life: Lifetime, horizon: float) -> list[float]:
    """Return ages within a peak of the density that an integral could step over."""
    levels, ages = np.array([1e-6, 0.1, 2.0]), np.full(3, math.log(horizon))
    with np.errstate(all="ignore"):
        for step in 64 * 0.5 ** np.arange(50):
            ages -= step * (life.cumulative_hazard(np.exp(ages - step)) >= levels)
    return np.exp(ages).tolist() if ages[1] - ages[0] < 0.1 else []


class FormulaSolver(ComponentSolver):
    """A component whose probability of being down is given as an expression in t."""

    method = "its formula"

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        down = np.broadcast_to(law_value(self.law, "probability", parameters, times), (1, len(times)))
        return down, 1 - down

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        raise ConversionError(
            f"The probability of {self.law.name!r} is a formula, which gives no frequency. Give it a rate."
        )

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return find_breakpoints(parameters, [self.law.probability], horizon)


class ShareSolver(ComponentSolver, CompositeSolver):
    """A common-cause event that takes a share of its members' probability."""

    method = "a share of its group's probability"

    def __init__(self, law: Law, whole: Solver) -> None:
        CompositeSolver.__init__(self, [whole])
        self.law, self.whole = law, whole

    def _share(self, parameters: Parameters) -> Any:
        assert self.law.share is not None
        return parameters.checked(
            self.law.share, PROBABILITY, f"A share of group {self.law.group!r}", self.law.group
        )

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        if np.isinf(times).any():
            self.law.check_limit()
        (down, up), share = self.whole.probabilities(parameters, times), self._share(parameters)
        return share * down, up + (1 - share) * down

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return np.asarray(self._share(parameters) * self.whole.frequency(parameters, times))

    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        return ShareSolver(self.law, parts[0])

    def delayed(self, parameters: Parameters, delay: float) -> Solver:
        if delay == math.inf:
            self.law.check_limit()
        return super().delayed(parameters, delay)


class RenewalSolver(ComponentSolver):
    """A component with any lifetime and repair time. Only its limit is known: it depends on their means alone."""

    method = "its mean times to failure and to repair"

    def __init__(self, law: Law, life: Solver, repair: Solver) -> None:
        super().__init__(law)
        self.life, self.repair = life, repair

    def _means(self, parameters: Parameters, times: np.ndarray) -> tuple[float, float]:
        means = (
            (self.life.mean_life(parameters), self.repair.mean_life(parameters))
            if np.isinf(times).all()
            else (math.inf,)
        )
        if math.inf in means:
            raise ConversionError(
                f"Component {self.law.name!r} is repaired, and its lifetime or repair time is not exponential. Only "
                "its steady state has an exact method, if both means are finite. Estimate the rest with fg.simulate."
            )
        return means[0], means[-1]

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        up, down = self._means(parameters, times)
        return np.full((1, len(times)), down / (up + down)), np.full((1, len(times)), up / (up + down))

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return np.full((1, len(times)), 1 / sum(self._means(parameters, times)))
