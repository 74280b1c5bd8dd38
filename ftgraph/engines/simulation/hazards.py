"""Inverse-transform sampling from tables of the cumulative hazard, so that one kernel serves any distribution.

A lifetime is T = H⁻¹(E), where E is exponential with mean 1. A table interpolates log H linearly in log t,
which is exact for a Weibull distribution.
"""

from __future__ import annotations

import math

import numpy as np

from ftgraph.engines.quadrature import Function
from ftgraph.engines.runtime.jit import jitable
from ftgraph.errors import SolverError

LOG_AGE, LOG_HAZARD = range(2)
TOLERANCE = 1e-6
_LOG_ZERO, _LOG_INFINITY = -700.0, 700.0
_MAX_ROWS = 500_000


def weibull_table(shape: float, scale: float) -> np.ndarray:
    """Return the two rows that hold a Weibull exactly."""
    return np.array([[math.log(scale) + log_hazard / shape, log_hazard] for log_hazard in (-256.0, 16.0)])


def hazard_table(
    cumulative: Function, breakpoints: list[float], longest: float = 1e290, most: float = 800.0
) -> np.ndarray:
    """Return rows of log age and log H, between which straight lines are right to the tolerance up to H = ``most``."""

    def log_hazard(positions: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.clip(np.log(cumulative(np.exp(positions))), _LOG_ZERO, _LOG_INFINITY)

    end = math.log(longest)
    ages = np.unique(
        [
            *np.arange(-660, -40, 20.0),
            *np.arange(-40, end, 2.0),
            end,
            *(math.log(at) for at in breakpoints if 0 < at < longest),
        ]
    )
    hazards = log_hazard(ages)
    rows, (left, right) = (
        [np.column_stack([ages, hazards])],
        (np.column_stack([ages, hazards])[part] for part in (slice(-1), slice(1, None))),
    )
    while len(left):
        open_ = (
            (right[:, LOG_HAZARD] > -100)
            & (left[:, LOG_HAZARD] < math.log(most))
            & (right[:, LOG_HAZARD] - left[:, LOG_HAZARD] > TOLERANCE)
        )
        open_ &= right[:, LOG_AGE] - left[:, LOG_AGE] > 1e-10
        left, right = left[open_], right[open_]
        if not len(left):
            break
        # Off the centre, where an S-shaped piece would cross its chord.
        middle = 0.6 * left + 0.4 * right
        guess, middle[:, LOG_HAZARD] = middle[:, LOG_HAZARD].copy(), log_hazard(middle[:, LOG_AGE])
        rough = ~(np.abs(middle[:, LOG_HAZARD] - guess) <= TOLERANCE)
        rows.append(middle)
        left, right = (
            np.concatenate([left[rough], middle[rough]]),
            np.concatenate([middle[rough], right[rough]]),
        )
        if sum(map(len, rows)) > _MAX_ROWS:
            raise SolverError("A hazard changes too often to be put in a table for simulation.")
    # What has failed at age 0 does so over the first instant instead, so that no two failures tie.
    table = np.concatenate([[[-690.0, min(hazards[0], -100.0)]], *rows])
    table = table[table[:, LOG_AGE].argsort()]
    table[:, LOG_HAZARD] = np.fmax.accumulate(np.nan_to_num(table[:, LOG_HAZARD], nan=_LOG_ZERO))
    return table


def periodic_table(cumulative: Function, breakpoints: list[float], period: float) -> np.ndarray:
    """Return the table of a hazard that repeats: the rows of its first period, and a last row of infinities."""
    table = hazard_table(cumulative, breakpoints, period * (1 - 1e-14))
    return np.concatenate([table, [[math.inf, math.inf]]]) if table[-1, LOG_HAZARD] > -230 else table


@jitable
def _look_up(table: np.ndarray, first: int, last: int, column: int, value: float) -> float:
    """Interpolate the other column, in the rows from ``first`` to ``last`` inclusive, which must span the value."""
    while last - first > 1:
        middle = (first + last) >> 1
        if table[middle, column] < value:
            first = middle
        else:
            last = middle
    share = (value - table[first, column]) / (table[last, column] - table[first, column])
    return math.exp(table[first, 1 - column] + share * (table[last, 1 - column] - table[first, 1 - column]))


@jitable
def hazard_by(table: np.ndarray, first: int, last: int, age: float) -> float:
    """Return the cumulative hazard at an age."""
    if table[last, LOG_AGE] < math.inf:
        return _hazard_by(table, first, last, age)
    if age == math.inf:
        return math.inf
    count, rest = divmod(age, math.exp(table[last - 1, LOG_AGE]))
    return count * math.exp(table[last - 1, LOG_HAZARD]) + _hazard_by(table, first, last - 1, rest)


@jitable
def age_at(table: np.ndarray, first: int, last: int, hazard: float) -> float:
    """Return the age at which the cumulative hazard reaches a value, which may be never."""
    if table[last, LOG_AGE] < math.inf:
        return _age_at(table, first, last, hazard)
    if hazard == math.inf:
        return math.inf
    count, rest = divmod(hazard, math.exp(table[last - 1, LOG_HAZARD]))
    period = math.exp(table[last - 1, LOG_AGE])
    return count * period + (min(_age_at(table, first, last - 1, rest), period) if rest > 0 else 0.0)


@jitable
def _hazard_by(table: np.ndarray, first: int, last: int, age: float) -> float:
    position = math.log(age) if age > 0 else -math.inf
    if table[first, LOG_AGE] < position < table[last, LOG_AGE]:
        return _look_up(table, first, last, LOG_AGE, position)
    hazard = math.exp(table[first if position <= table[first, LOG_AGE] else last, LOG_HAZARD])
    return hazard if hazard > 1e-100 else 0.0


@jitable
def _age_at(table: np.ndarray, first: int, last: int, hazard: float) -> float:
    position = math.log(hazard)
    if table[first, LOG_HAZARD] < position <= table[last, LOG_HAZARD]:
        return _look_up(table, first, last, LOG_HAZARD, position)
    return 0.0 if position <= table[first, LOG_HAZARD] else math.inf
