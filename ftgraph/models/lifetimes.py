"""Lifetimes whose hazard changes with age."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.distributions import (
    as_frozen,
    distribution_arguments,
    family_name,
    is_continuous,
    is_distribution,
    is_named_distribution,
    log_tail_integral,
)
from ftgraph.models.expressions.parameters import (
    DURATION,
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    POSITIVE_DURATION,
    RATE,
    Range,
    check_quantity,
    is_count,
)
from ftgraph.models.expressions.syntax import Quantity, number_text, operand_text
from ftgraph.models.units import without_unit


class Lifetime(ABC):
    """A law of failure. Its fields may be expressions; the numerical methods need ``resolved`` first.

    A field is a quantity when it is given and a float once it is resolved, so only the constructor declares its type.
    """

    ranges: ClassVar[dict[str, Range]] = {}

    def __post_init__(self) -> None:
        for field, quantity in self.quantities():
            check_quantity(quantity, self.ranges[field], f"The {field} of {type(self).__name__}")
        for field in self.ranges:
            given = getattr(self, field)
            plain = tuple(map(without_unit, given)) if isinstance(given, tuple) else without_unit(given)
            object.__setattr__(self, field, plain)

    def quantities(self) -> Iterator[tuple[str, Quantity]]:
        """Yield each field's name with every quantity that it holds."""
        for field in self.ranges:
            value = getattr(self, field)
            for quantity in value if isinstance(value, tuple) else [value]:
                yield field, quantity

    def resolved(self, value: Callable[[Quantity], float]) -> Self:
        """Return the same lifetime with numbers in place of expressions."""
        fields = {field: getattr(self, field) for field in self.ranges}
        numbers = {
            field: tuple(map(value, given)) if isinstance(given, tuple) else value(given)
            for field, given in fields.items()
        }
        return dataclasses.replace(self, **numbers)  # type: ignore[type-var]

    @abstractmethod
    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        """Return H, where the chance of surviving to ``age`` is exp(-H)."""

    @abstractmethod
    def hazard(self, age: np.ndarray) -> np.ndarray:
        """Return the failure rate at each age."""

    @abstractmethod
    def hazard_expression(self) -> str:
        """Return the hazard as an expression in ``t``."""

    def breakpoints(self) -> list[float]:
        """Return the ages at which the hazard is not smooth. If it has a period, return those in the first."""
        return []

    @property
    def period(self) -> float:
        """The age from which the hazard repeats itself, or zero if it never does."""
        return 0.0

    def corners(self) -> list[float]:
        """Return `breakpoints`, under the name that version 0.1.0 gave them."""
        return self.breakpoints()


def is_duration(value: Any) -> bool:
    """Whether a value is a lifetime, or a scipy distribution that can serve as one."""
    if is_distribution(value):
        return is_continuous(value) and bool(value.support()[1] > 0)
    return isinstance(value, Lifetime)


@dataclass(frozen=True)
class Weibull(Lifetime):
    """The lifetime with R(t) = exp(-(t/scale)^shape).

    Parameters
    ----------
    shape : float or str
        Above 1 the part wears out; below 1 it improves with age.
    scale : float or str
        The age by which 63% have failed.

    Examples
    --------
    >>> round(fg.reliability(fg.block("bearing", lifetime=fg.Weibull(2, 1000)), 500), 4)
    0.7788
    """

    shape: Any
    scale: Any
    ranges: ClassVar = {"shape": POSITIVE, "scale": POSITIVE_DURATION}

    if TYPE_CHECKING:

        def __init__(self, shape: Quantity, scale: Quantity) -> None: ...

    @classmethod
    def from_hazard(cls, alpha: Quantity, beta: Quantity) -> Weibull:
        """Return the Weibull whose hazard is (alpha/beta)·t^(alpha - 1).

        Examples
        --------
        >>> fg.Weibull.from_hazard(2, 100)
        Weibull(shape=2, scale=10.0)
        """
        check_quantity(alpha, POSITIVE, "The alpha of Weibull.from_hazard")
        check_quantity(beta, POSITIVE, "The beta of Weibull.from_hazard")
        if isinstance(alpha, str) or isinstance(beta, str):
            return cls(alpha, f"{operand_text(beta)}^(1/{operand_text(alpha)})")
        return cls(alpha, beta ** (1 / alpha))

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        cumulative: np.ndarray = (age / self.scale) ** self.shape
        return cumulative

    def hazard(self, age: np.ndarray) -> np.ndarray:
        hazard: np.ndarray = self.shape / self.scale * (age / self.scale) ** (self.shape - 1)
        return hazard

    def hazard_expression(self) -> str:
        shape, scale = operand_text(self.shape), operand_text(self.scale)
        return f"{shape}/{scale}*(t/{scale})^({shape} - 1)"


@dataclass(frozen=True)
class Erlang(Lifetime):
    """A lifetime of several exponential phases in a row. A Markov chain holds it exactly.

    Parameters
    ----------
    phases : int
        The number of phases.
    rate : float or str
        The rate of leaving each phase, so the mean life is ``phases / rate``.

    Examples
    --------
    >>> round(fg.mttf(fg.block("seal", lifetime=fg.Erlang(3, 0.01))), 6)
    300.0
    """

    phases: int
    rate: Any
    ranges: ClassVar = {"rate": RATE}

    if TYPE_CHECKING:

        def __init__(self, phases: int, rate: Quantity) -> None: ...

    def __post_init__(self) -> None:
        if not is_count(self.phases) or self.phases < 1:
            raise ModelError(
                f"The phases of Erlang is {self.phases!r}, but must be a whole number of at least 1."
            )
        super().__post_init__()

    def _law(self) -> Lifetime:
        if self.rate == 0:
            return LinearHazard(0.0, 0.0)
        return _gamma(self.phases, self.rate)

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        return self._law().cumulative_hazard(age)

    def hazard(self, age: np.ndarray) -> np.ndarray:
        return self._law().hazard(age)

    def hazard_expression(self) -> str:
        return f"hazard_gamma(t, {self.phases}, 0, 1/{operand_text(self.rate)})"


@dataclass(frozen=True)
class LinearHazard(Lifetime):
    """The lifetime with hazard ``intercept + slope * t``. A falling hazard stays at zero once it gets there.

    Parameters
    ----------
    intercept : float or str
        The hazard when new.
    slope : float or str
        Its change in one unit of time.

    Examples
    --------
    >>> round(fg.reliability(fg.block("belt", lifetime=fg.LinearHazard(0, 5e-9)), 1e4), 4)
    0.7788
    """

    intercept: Any
    slope: Any
    ranges: ClassVar = {"intercept": RATE, "slope": FINITE}

    if TYPE_CHECKING:

        def __init__(self, intercept: Quantity, slope: Quantity) -> None: ...

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        if self.slope == 0:
            return self.intercept * age if self.intercept else np.zeros_like(age)
        age = np.minimum(age, min(self.breakpoints(), default=np.inf))
        cumulative: np.ndarray = age * (self.intercept + self.slope * age / 2)
        return cumulative

    def hazard(self, age: np.ndarray) -> np.ndarray:
        hazard: np.ndarray = np.maximum(
            0.0, self.intercept + (self.slope * age if self.slope else np.zeros_like(age))
        )
        return hazard

    def hazard_expression(self) -> str:
        return f"max(0, {operand_text(self.intercept)} + {operand_text(self.slope)}*t)"

    def breakpoints(self) -> list[float]:
        return [-self.intercept / self.slope] if self.slope < 0 else []


@dataclass(frozen=True)
class PiecewiseHazard(Lifetime):
    """A hazard that is constant between given ages: a bathtub curve, or software that is patched.

    Parameters
    ----------
    times : sequence
        The ages at which the hazard changes, rising. A leading 0 may be given or left out.
    rates : sequence
        The hazard in each interval. The last holds for ever.

    Examples
    --------
    >>> bathtub = fg.PiecewiseHazard([0, 100, 5000], [1e-3, 1e-5, 1e-3])
    >>> round(fg.reliability(fg.block("disk", lifetime=bathtub), 100), 4)
    0.9048
    """

    times: Sequence[Any]
    rates: Sequence[Any]
    ranges: ClassVar = {"times": DURATION, "rates": RATE}

    if TYPE_CHECKING:

        def __init__(self, times: Iterable[Quantity], rates: Iterable[Quantity]) -> None: ...

    def __post_init__(self) -> None:
        times, rates = tuple(self.times), tuple(self.rates)
        if len(rates) == len(times) + 1:
            times = (0.0, *times)
        if not rates or len(times) != len(rates) or without_unit(times[0]) != 0:
            raise ModelError(
                f"PiecewiseHazard has {len(self.times)} times and {len(rates)} rates. Give the start of each "
                "rate's interval, beginning with 0, as in PiecewiseHazard([0, 100], [1e-3, 1e-5])."
            )
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "rates", rates)
        super().__post_init__()
        if any(
            a >= b for a, b in itertools.pairwise(time for time in self.times if not isinstance(time, str))
        ):
            raise ModelError(f"The times of PiecewiseHazard are {list(times)}, but must rise.")

    def _interval(self, age: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.times, age, side="right") - 1

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        times, rates, interval = np.array(self.times), np.array(self.rates), self._interval(age)
        before = np.concatenate([[0.0], np.cumsum(np.diff(times) * rates[:-1])])
        cumulative: np.ndarray = before[interval] + rates[interval] * np.where(
            rates[interval] > 0, age - times[interval], 0.0
        )
        return cumulative

    def hazard(self, age: np.ndarray) -> np.ndarray:
        hazard: np.ndarray = np.array(self.rates, dtype=float)[self._interval(age)]
        return hazard

    def hazard_expression(self) -> str:
        starts = [operand_text(time) for time in self.times]
        ends = [f"*(t < {start})" for start in starts[1:]] + [""]
        return " + ".join(
            f"{operand_text(rate)}*(t >= {start}){end}"
            for rate, start, end in zip(self.rates, starts, ends, strict=True)
        )

    def breakpoints(self) -> list[float]:
        return list(self.times[1:])


@dataclass(frozen=True)
class Distribution(Lifetime):
    """A scipy distribution seen as a lifetime. What lies below zero has failed from the start."""

    frozen: Any

    def resolved(self, value: Callable[[Quantity], float]) -> Self:
        return self

    @functools.cached_property
    def _law(self) -> Any:
        return as_frozen(self.frozen)

    def __reduce__(self) -> Any:
        return Distribution, (self.frozen,)

    @functools.cached_property
    def _loses_digits(self) -> bool:
        """Whether scipy's survival function is in effect 1 - cdf, as that of the log-logistic is."""
        if self._law.support()[1] < np.inf:
            return False
        ages = self._law.isf(1e-7) * 2.0 ** np.array([0, 0.25, 1, 3, 8, 30])
        integral = log_tail_integral(self._law, ages)
        return bool(((integral > -600) & ~(np.abs(self._law.logsf(ages) - integral) < 1e-11)).any())

    def _log_survival(self, age: np.ndarray) -> np.ndarray:
        """Return log R. Where scipy's value has underflowed or lost digits, the density is integrated."""
        found = np.array(self._law.logsf(age), float)
        doubtful = ~(found > -9) & (age < np.inf)
        if doubtful.any() and not self._loses_digits:
            doubtful &= ~np.isfinite(found)
        if doubtful.any():
            given = np.nan_to_num(found[doubtful], nan=-np.inf, neginf=-np.inf)
            integral = log_tail_integral(self._law, np.asarray(age)[doubtful])
            # A difference beyond rounding means that the rule has missed a later peak of the density.
            found[doubtful] = np.where(np.abs(np.exp(integral) - np.exp(given)) < 1e-14, integral, given)
        return np.where(age == np.inf, -np.inf, found)

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            failed = self._law.cdf(age)
            return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -self._log_survival(age))

    def hazard(self, age: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            survival = self._log_survival(age)
            return np.where(survival > -np.inf, np.exp(self._law.logpdf(age) - survival), np.inf)

    def hazard_expression(self) -> str:
        low, high = self.frozen.support()
        if not is_named_distribution(self.frozen) or self.frozen.cdf(0.0) > 1e-16 or high < np.inf:
            raise ModelError(
                f"its distribution, {family_name(self.frozen)} on [{low:g}, {high:g}], "
                "has no finite hazard to write as a rate"
            )
        arguments = ", ".join(map(number_text, distribution_arguments(self.frozen).values()))
        return f"hazard_{family_name(self.frozen)}(t, {arguments})"

    def breakpoints(self) -> list[float]:
        parts = getattr(self.frozen, "components", [self.frozen])  # those of a mixture
        return sorted({float(end) for part in parts for end in part.support() if 0 < end < np.inf})


@functools.lru_cache(maxsize=256)
def _gamma(phases: int, rate: float) -> Distribution:
    from scipy import stats

    return Distribution(stats.gamma(phases, scale=1 / rate))


@dataclass(frozen=True)
class ScaledHazard(Lifetime):
    """A share of another lifetime's hazard, as a common-cause group hands out."""

    whole: Lifetime
    share: Any
    ranges: ClassVar = {"share": NON_NEGATIVE}

    def resolved(self, value: Callable[[Quantity], float]) -> ScaledHazard:
        return ScaledHazard(self.whole.resolved(value), value(self.share))

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        return self.share * self.whole.cumulative_hazard(age) if self.share else np.zeros_like(age)

    def hazard(self, age: np.ndarray) -> np.ndarray:
        return self.share * self.whole.hazard(age) if self.share else np.zeros_like(age)

    def hazard_expression(self) -> str:
        return f"{operand_text(self.share)}*({self.whole.hazard_expression()})"

    def breakpoints(self) -> list[float]:
        return self.whole.breakpoints()

    @property
    def period(self) -> float:
        return self.whole.period
