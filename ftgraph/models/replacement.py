"""The lifetime of a part under age replacement.

After n = floor(t/T) replacements at the age T, the cumulative hazard is n·H(T) + H(t - n·T).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.distributions import check_scalar, is_distribution
from ftgraph.models.expressions.parameters import POSITIVE_DURATION
from ftgraph.models.expressions.syntax import TIME, Quantity, operand_text, parse, substitute, unparse
from ftgraph.models.lifetimes import Distribution, Lifetime, is_duration


@dataclass(frozen=True)
class Replaced(Lifetime):
    """The lifetime of a part that is swapped for a new one each time it reaches an age (preventive maintenance).

    A replacement takes no time, and only a working part is replaced. After a repair, the age starts again from zero.

    Parameters
    ----------
    lifetime : lifetime or frozen scipy.stats distribution
        The lifetime of one part that is left in service.
    age : float or str
        The age at which it is replaced. With ``inf`` it never is.

    See Also
    --------
    best_replacement_age

    Examples
    --------
    >>> bearing = fg.block("bearing", lifetime=fg.Replaced(fg.Weibull(2.5, 1000), 500))
    >>> round(fg.reliability(bearing, 1200), 4), round(fg.mttf(bearing))
    (0.6897, 2938)
    """

    lifetime: Any
    age: Any
    ranges: ClassVar = {"age": POSITIVE_DURATION._replace(high=math.inf, wording="a number above zero")}

    if TYPE_CHECKING:

        def __init__(self, lifetime: Any, age: Quantity) -> None: ...

    def __post_init__(self) -> None:
        if isinstance(self.lifetime, Replaced):
            raise ModelError("The lifetime of Replaced is replaced already. Keep one of the two ages.")
        if is_distribution(self.lifetime):
            check_scalar(self.lifetime, "The lifetime of Replaced")
        if not is_duration(self.lifetime):
            raise ModelError(
                f"The lifetime of Replaced is {self.lifetime!r}. Give a lifetime such as Weibull(2, 1000), or a "
                "frozen continuous scipy.stats distribution. For a model, replace its components one by one."
            )
        super().__post_init__()

    @functools.cached_property
    def _part(self) -> Lifetime:
        return self.lifetime if isinstance(self.lifetime, Lifetime) else Distribution(self.lifetime)

    def resolved(self, value: Callable[[Quantity], float]) -> Any:
        part, age = self._part.resolved(value), value(self.age)
        return part if age == math.inf else Replaced(part, age)

    def cumulative_hazard(self, age: np.ndarray) -> np.ndarray:
        per_period = float(self._part.cumulative_hazard(np.array([self.age]))[0])
        count, rest = self._split(age)
        earlier = np.where(count > 0, np.maximum(count, 1) * per_period, 0.0) if per_period else 0.0
        return np.asarray(earlier + self._part.cumulative_hazard(rest))

    def hazard(self, age: np.ndarray) -> np.ndarray:
        return self._part.hazard(self._split(age)[1])

    def _split(self, age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of replacements so far, and the age of the part in service."""
        count, rest = np.divmod(np.where(age < np.inf, age, 0.0), self.age)
        return np.where(age < np.inf, count, np.inf), rest

    def hazard_expression(self) -> str:
        if self.age == math.inf:
            return self._part.hazard_expression()
        own_age = parse(f"mod({TIME}, {operand_text(self.age)})")
        return unparse(substitute(parse(self._part.hazard_expression()), {TIME: own_age}.get))

    def breakpoints(self) -> list[float]:
        return [*(age for age in self._part.breakpoints() if age < self.age), self.age]

    @property
    def period(self) -> float:
        return float(self.age)
