"""Formulas of minima, maxima and sums over discrete random variables.

They describe both a flow and the logic that switches it. A condition is infinite if it holds and zero if not, so AND
is a minimum, OR is a maximum, and a block passes the minimum of its capacity and the condition that it works.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

Operator = Callable[[Any, Any], Any]
ZERO, INFINITY = 0, 1
"""The indices of these two constants in every formula."""


class Variable(NamedTuple):
    """One column of a joint distribution. Variables of different ``groups`` are independent."""

    group: int
    column: int


class Operation(NamedTuple):
    """An operator that is applied to its inputs from left to right."""

    operator: Operator
    inputs: tuple[int, ...]


Term = float | Variable | Operation


def _reaches(threshold: float, count: Any) -> Any:
    return np.where(count >= threshold, np.inf, 0.0)


class Formula:
    """Builds terms, folding constants and giving equal terms one index. Inputs come before their operations."""

    def __init__(self) -> None:
        self.terms: list[Term] = [0.0, math.inf]
        self._known: dict[Term, int] = {0.0: ZERO, math.inf: INFINITY}

    def add(self, term: Term) -> int:
        """Return the index of a term."""
        index = self._known.setdefault(term, len(self.terms))
        if index == len(self.terms):
            self.terms.append(term)
        return index

    def minimum(self, inputs: Iterable[int]) -> int:
        """Return the least of some terms."""
        return self._apply(np.minimum, set(inputs), INFINITY, ZERO)

    def maximum(self, inputs: Iterable[int]) -> int:
        """Return the greatest of some terms."""
        return self._apply(np.maximum, set(inputs), ZERO, INFINITY)

    def total(self, inputs: Iterable[int]) -> int:
        """Return the sum of some terms."""
        return self._apply(np.add, inputs, ZERO, INFINITY)

    def at_least(self, k: int, conditions: Iterable[int]) -> int:
        """Return the condition that ``k`` or more of some others hold."""
        one = self.add(1.0)
        count = self.total([self.minimum([one, each]) for each in conditions])
        if isinstance(known := self.terms[count], float):
            return INFINITY if known >= k else ZERO
        return self.add(Operation(_reaches, (self.add(float(k)), count)))

    def _apply(self, operator: Operator, inputs: Iterable[int], neutral: int, deciding: int) -> int:
        kept = sorted(each for each in inputs if each != neutral)
        if len(kept) < 2:
            return kept[0] if kept else neutral
        if kept[0] == deciding:
            return deciding
        if len(constants := [each for each in kept if isinstance(self.terms[each], float)]) > 1:
            values: list[Any] = [self.terms[each] for each in constants]
            folded = self.add(float(functools.reduce(operator, values)))
            others = [each for each in kept if not isinstance(self.terms[each], float)]
            return self._apply(operator, [folded, *others], neutral, deciding)
        return self.add(Operation(operator, tuple(kept)))
