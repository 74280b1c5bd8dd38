"""The best age for preventive replacement.

A part that is replaced at the age T, or on failure, costs C(T) = (c_p·R(T) + c_f·F(T)) / ∫₀ᵀ R dt in each unit of time
(Barlow and Proschan). C falls where (c_f − c_p)·f(T) < C(T)·R(T).
"""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from ftgraph.engines.quadrature import integrals_from_zero
from ftgraph.errors import ModelError
from ftgraph.models import Model, Replaced, block
from ftgraph.results.records import ReplacementPolicy
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_AGES = np.concatenate([np.geomspace(1e-12, 0.1, 45)[:-1], np.geomspace(0.1, 100, 400)])
"""The ages at which the search starts, in mean lives."""


def best_replacement_age(lifetime: Any, planned_cost: float, failure_cost: float) -> ReplacementPolicy:
    """Return the age at which to replace a part, and the resulting cost in each unit of time.

    Parameters
    ----------
    lifetime : lifetime, frozen scipy.stats distribution or model
        The lifetime of a new part. A model is replaced as a whole.
    planned_cost : float
        The cost of replacing a part that still works.
    failure_cost : float
        The whole cost of a failure, with the replacement.

    Returns
    -------
    age, cost_rate : float
        The age is ``inf`` if early replacement never pays, as with a constant or falling hazard.

    Examples
    --------
    >>> age, cost_rate = fg.best_replacement_age(fg.Weibull(2.5, 1000), 1, 5)
    >>> round(age), round(cost_rate, 5)
    (493, 0.00346)
    """
    from scipy.optimize import brentq

    for name, cost in (("planned_cost", planned_cost), ("failure_cost", failure_cost)):
        if not (isinstance(cost, numbers.Real) and 0 < float(cost) < math.inf):
            raise ModelError(f"{name} is {cost!r}, but must be a finite number above zero.")
    if isinstance(lifetime, Replaced):
        raise ModelError("The lifetime is replaced already. Give that of a part that is left in service.")
    model = lifetime if isinstance(lifetime, Model) else block("part", lifetime=lifetime)
    query = Query(model, Question.FIRST_PASSAGE | Question.FREQUENCY)
    solver, parameters = query.solver, query.parameters
    mean = solver.mean_life(parameters)
    never = ReplacementPolicy(math.inf, failure_cost / mean if mean else math.inf)
    if planned_cost >= failure_cost or mean in (0, math.inf):
        return never
    breakpoints = solver.breakpoints(parameters, mean * _AGES[-1])

    def cost_and_slope(ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        down, up = query.probabilities(ages)
        service = integrals_from_zero(solver.survival(parameters), ages, breakpoints, solver.tolerance)
        cost = (planned_cost * up + failure_cost * down) / service
        return cost, (failure_cost - planned_cost) * query.frequency(ages) - cost * up

    def slope(age: float) -> float:
        return float(cost_and_slope(np.array([age]))[1][0])

    ages = np.unique([*mean * _AGES, *(age for age in breakpoints if age > 0)])
    costs, slopes = cost_and_slope(ages)
    candidates = [float(ages[costs.argmin()])]
    for place in np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0) & (costs[:-1] < 2 * costs.min())):
        low, high = ages[place : place + 2]
        if slope(low) < 0 < slope(high):
            candidates.insert(0, brentq(slope, low, high, xtol=1e-14 * low))
    costs = np.array([cost_and_slope(np.array([age]))[0][0] for age in candidates])
    best = ReplacementPolicy(candidates[costs.argmin()], float(costs.min()))
    return best if best.cost_rate < never.cost_rate * (1 - 10 * solver.tolerance) else never
