"""Guaranteed bounds for a model whose exact diagram is too large."""

from __future__ import annotations

import contextlib
import math
import numbers
from typing import overload

import numpy as np

from ftgraph.engines.bdd.bounds import tightening_bounds
from ftgraph.engines.bdd.logic import Logic
from ftgraph.engines.runtime.settings import options, progress, settings
from ftgraph.errors import ModelError, TooLargeError, warn
from ftgraph.models import MarkovChain, Model
from ftgraph.results.bounds import Bounds
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.base import stacked_probabilities
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_SMALL_BUDGET = 4_000_000
"""The nodes that the exact method gets first, and the fewest that the bounds get."""
_ROUNDING = 1e-10


@overload
def probability_bounds(m: Model, t: Time = None, rtol: float = 0.01) -> tuple[float, float]: ...
@overload
def probability_bounds(m: Model, t: Times, rtol: float = 0.01) -> tuple[FloatArray, FloatArray]: ...
def probability_bounds(
    m: Model, t: Time | Times = None, rtol: float = 0.01
) -> tuple[float | FloatArray, float | FloatArray]:
    """Return ``(low, high)``, between which `top_event_probability` is sure to lie, however large the tree.

    The bounds tighten until ``high - low <= rtol * low``. If the budget of nodes ends first, a warning says so, and
    the closest bounds that were reached are returned. They hold all the same.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    t : float or array_like, optional
        By default the model's ``mission_time``.
    rtol : float

    Examples
    --------
    >>> low, high = fg.probability_bounds(fg.parallel(*fg.copies(fg.block("pump", probability=0.1), 3)))
    >>> low <= 0.001 <= high <= 1.01 * low
    True
    """
    check_rtol(rtol)
    query, exact = Query(m), None
    tolerated = [] if isinstance(m, MarkovChain) else [TooLargeError]
    with contextlib.suppress(*tolerated), options(max_nodes=min(settings().max_nodes, _SMALL_BUDGET)):
        exact = query.probabilities(query.times(t))[0]
    if exact is not None:
        low = high = exact
    else:
        with options(max_nodes=max(settings().max_nodes, _SMALL_BUDGET)):
            low, high = _bounded(query, t, rtol)
    return Bounds(
        float_or_array(low * (1 - _ROUNDING)), float_or_array(np.minimum(high * (1 + _ROUNDING), 1.0))
    )


def check_rtol(rtol: float) -> None:
    """Raise ModelError unless a relative tolerance is valid."""
    if not (isinstance(rtol, numbers.Real) and rtol >= 0):
        raise ModelError(f"rtol is {rtol!r}, but must be zero or more, such as 0.01.")


def _bounded(query: Query, t: Time | Times, rtol: float) -> np.ndarray:
    builder = SolverBuilder(Question.STATE)
    plan = builder.planner.plan(query.compiled.system)
    solvers = list(map(builder.for_module, plan.modules))
    times = query.times(t, time_independent=all(solver.time_independent for solver in solvers))
    down, up = stacked_probabilities(solvers, query.parameters, times.ravel())
    found = [
        _tightened(plan.logic, plan.outputs[0], *leaves, rtol) for leaves in zip(down.T, up.T, strict=True)
    ]
    return np.reshape(found, (-1, 2)).T.reshape(2, *times.shape)


def _tightened(logic: Logic, root: int, down: np.ndarray, up: np.ndarray, rtol: float) -> tuple[float, float]:
    low, high, budget = 0.0, 1.0, settings().max_nodes
    wanted = max(rtol - 3 * _ROUNDING, _ROUNDING)
    with progress("Tightening the bounds", 1.0) as report:
        for low, high in tightening_bounds(logic, root, down, up, budget):
            if high - low <= wanted * low:
                return low, high
            report(math.log(1 - low / high) / math.log(wanted / (1 + wanted)))
    warn(
        f"The bounds {Bounds(low, high)} hold, but {budget:,} nodes did not bring them within rtol={rtol:g}. "
        "Raise the budget with fg.options(max_nodes=...)."
    )
    return low, high
