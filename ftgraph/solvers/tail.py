"""The hazard rate of a system whose reliability is too small for f(t)/R(t) to be computed directly.

The Shannon expansion is evaluated in logarithms. The logarithmic derivative of a sum is the mean of those of its
terms, weighted by their shares of the sum, and the hazard is -d(log R)/dt.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.circuit import ELSE, TEST, THEN
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import Solver
from ftgraph.solvers.bdd import BddSolver
from ftgraph.solvers.components import ElementarySolver, LifetimeSolver, resolved
from ftgraph.solvers.submodel import SubmodelSolver

SMALLEST_RELIABILITY = 1e-80
"""Below this, a chain or a convolution has no relative accuracy."""


def tail_hazard(solver: Solver, parameters: Parameters, times: np.ndarray) -> np.ndarray:
    """Return the hazard of a first-passage solver, or NaN where it cannot be found."""
    with np.errstate(all="ignore"):
        cumulative, hazard = _hazards(solver, parameters, times)
    return np.where(cumulative[0] < np.inf, hazard[0], np.nan)


def _hazards(solver: Solver, parameters: Parameters, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the cumulative hazard and the hazard of each of a solver's rows."""
    if isinstance(solver, BddSolver):
        return _through_logic(solver, parameters, times)
    if isinstance(solver, SubmodelSolver):
        return _hazards(solver.inner, solver.inside(parameters), times)
    if isinstance(solver, LifetimeSolver):
        life = resolved(solver.lifetime, solver.law.name, parameters)
        return life.cumulative_hazard(times)[None], life.hazard(times)[None]
    if isinstance(solver, ElementarySolver):
        probability, rate, repair = solver.numbers(parameters)
        if not repair.any():
            return rate * times - np.log1p(-probability), rate * np.ones(len(times))
    up = solver.probabilities(parameters, times)[1]
    up = np.where(up > SMALLEST_RELIABILITY, up, np.nan)
    return -np.log(up), solver.frequency(parameters, times) / up


def _through_logic(
    solver: BddSolver, parameters: Parameters, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    leaves = [_hazards(each, parameters, times) for each in solver.solvers]
    zero = np.zeros(len(times))
    # For each literal, the logarithm of its probability and the derivative of that logarithm.
    logs, slopes = [zero - np.inf, zero], [zero, zero]
    for cumulatives, hazards in leaves:
        for cumulative, hazard in zip(cumulatives, hazards, strict=True):
            logs += [np.log(-np.expm1(-cumulative)), -cumulative]
            slopes += [np.where(cumulative == np.inf, 0.0, hazard / np.expm1(cumulative)), -hazard]
    for test, high, low in solver.circuit.rows[:, [TEST, THEN, ELSE]].tolist():
        for sign in (0, 1):
            pairs = (test, high ^ sign), (test ^ 1, low ^ sign)
            terms = np.array([logs[a] + logs[b] for a, b in pairs])
            shares = np.exp(terms - terms.max(axis=0))
            weighted = np.where(shares > 0, shares * [slopes[a] + slopes[b] for a, b in pairs], 0.0)
            logs.append(np.logaddexp(*terms))
            slopes.append(weighted.sum(axis=0) / shares.sum(axis=0))
    up = solver.circuit.root ^ 1
    return -logs[up][None], -slopes[up][None]
