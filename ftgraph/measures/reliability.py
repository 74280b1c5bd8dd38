"""Measures of the time to the first system failure."""

from __future__ import annotations

import math

import numpy as np

from ftgraph.errors import ModelError, check_choice
from ftgraph.measures.approximations import checked_vesely
from ftgraph.measures.failure_paths import mttf_by_paths
from ftgraph.measures.over_time import over_time
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import PROBABILITY, check_quantity
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.base import Solver
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.solvers.tail import SMALLEST_RELIABILITY, tail_hazard
from ftgraph.solvers.vesely import VeselySolver

_DENSITY = Question.FIRST_PASSAGE | Question.FREQUENCY
_VERY_LATE = 1e30


def _first_passage(m: Model, method: str | None, approximation: str | None = None) -> Query:
    check_choice("approximation", approximation, ["vesely"])
    if approximation is None:
        return Query(m, Question.FIRST_PASSAGE, method)
    query = Query(m, Question.FREQUENCY, method)
    query.solver = VeselySolver(query.solver)
    return query


def _probability(query: Query, t: Time | Times, up: bool) -> float | FloatArray:
    times = query.times(t)
    if not (isinstance(query.solver, VeselySolver) and times.size):
        return float_or_array(query.probabilities(times)[up])

    def measure(solver: Solver) -> np.ndarray:
        return solver.probabilities(query.parameters, times.ravel())[up].reshape(times.shape)

    return float_or_array(checked_vesely(query, measure, float(times.max())))


@over_time
def reliability(
    m: Model, t: Time | Times = None, *, method: str | None = None, approximation: str | None = None
) -> float | FloatArray:
    """Return the probability of no system failure in [0, t].

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    t : float or array_like, optional
        By default the model's ``mission_time``.
    method : {"bdd", "markov"}, optional
        Forces one engine on the whole model.
    approximation : {"vesely"}, optional
        Take the failure frequency over the availability as the hazard rate. It needs no chain for independently
        repaired components, and is close when repair is much quicker than failure. It warns where it is far off.

    Returns
    -------
    float or ndarray
        In the shape of ``t``.

    Examples
    --------
    >>> pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3), 2))
    >>> fg.reliability(pair, [100, 1000]).round(4)
    array([0.9909, 0.6004])
    """
    return _probability(_first_passage(m, method, approximation), t, up=True)


@over_time
def unreliability(
    m: Model, t: Time | Times = None, *, method: str | None = None, approximation: str | None = None
) -> float | FloatArray:
    """Return the probability of a system failure in [0, t], to full relative accuracy however small.

    The parameters are those of `reliability`.

    Examples
    --------
    >>> eight = fg.parallel(*fg.copies(fg.block("fan", rate=1e-4), 8))
    >>> f"{fg.unreliability(eight, 1):.4e}"
    '9.9960e-33'
    """
    return _probability(_first_passage(m, method, approximation), t, up=False)


def mttf(m: Model, *, method: str | None = None, approximation: str | None = None) -> float:
    """Return the mean time to the first system failure, which is ``inf`` unless failure is certain.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    method : {"bdd", "markov", "paths"}, optional
        ``"paths"`` adds up probability × duration over `failure_paths`.
    approximation : {"vesely"}, optional
        As for `reliability`.

    Examples
    --------
    >>> pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3), 2))
    >>> round(fg.mttf(pair), 6), round(fg.mttf(pair, method="paths"), 6)
    (1500.0, 1500.0)
    """
    check_choice("method", method, ["bdd", "markov", "paths"])
    if method == "paths" and approximation is None:
        return mttf_by_paths(m)
    query = _first_passage(m, method, approximation)

    def measure(solver: Solver) -> np.ndarray:
        return np.array(solver.mean_life(query.parameters))

    return float(checked_vesely(query, measure, math.inf) if approximation else measure(query.solver))


def lifetime_std(m: Model, *, method: str | None = None) -> float:
    """Return the standard deviation of the time to the first system failure.

    Examples
    --------
    >>> round(fg.lifetime_std(fg.block("seal", lifetime=fg.Erlang(4, 0.01))), 6)
    200.0
    """
    query = _first_passage(m, method)
    return math.sqrt(query.solver.life_variance(query.parameters))


@over_time
def failure_density(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the probability density of the time to the first system failure, -dR/dt.

    Examples
    --------
    >>> fg.failure_density(fg.block("pump", rate=1e-3), 0)
    0.001
    """
    query = Query(m, _DENSITY, method).for_rates()
    times = query.times(t)
    # A density vanishes in the limit, even where a hazard grows without bound.
    return float_or_array(np.where(np.isinf(times), 0.0, query.frequency(times)))


@over_time
def hazard_rate(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the failure rate of a system that has not failed yet, f(t)/R(t).

    It is NaN where failure is certain, and once the R of a Markov chain or a convolution in it is below 1e-80.

    Examples
    --------
    >>> round(fg.hazard_rate(fg.block("belt", lifetime=fg.Weibull(2, 1000)), 500), 9)
    0.001
    """
    query = Query(m, _DENSITY, method).for_rates()
    times = query.times(t)
    up = query.probabilities(times)[1]
    far = (up <= SMALLEST_RELIABILITY) & np.isfinite(times)
    hazard = np.array(query.frequency(times) / np.where(up > SMALLEST_RELIABILITY, up, np.nan))
    if far.any():
        hazard[far] = tail_hazard(query.solver, query.parameters, times[far])
    return float_or_array(hazard)


def mission_time(m: Model, reliability: float, *, method: str | None = None) -> float:
    """Return the longest time for which the reliability is at least a target; ``inf`` if it always is.

    Examples
    --------
    >>> round(fg.mission_time(fg.block("pump", rate=1e-3), 0.9), 3)
    105.361
    """
    check_quantity(None if isinstance(reliability, str) else reliability, PROBABILITY, "The reliability")
    query = _first_passage(m, method)

    def meets(times: float | np.ndarray) -> np.ndarray:
        down, up = query.probabilities(np.asarray(times, float))
        return down <= 1 - reliability if reliability > 0.5 else up >= reliability

    if not meets(0.0):
        start = float(query.probabilities(np.zeros(()))[1])
        raise ModelError(f"The reliability is only {start:.6g} at time 0. Ask for a target below that.")
    # A model that has no limit can still fall below the target at a finite time.
    if (query.compiled.has_limit or meets(_VERY_LATE)) and meets(np.inf):
        return math.inf
    low, high = 0.0, 1.0
    while meets(high):
        low, high = high, 4 * high
    while high - low > 1e-14 * high and high > 1e-300:
        grid = np.linspace(low, high, 34)
        passed = int(np.append(meets(grid[1:-1]), False).argmin())
        low, high = grid[passed], grid[passed + 1]
    if reliability == 1:
        # Before a guaranteed life ends the unreliability is zero; elsewhere it only underflows.
        return max((at for at in query.solver.breakpoints(query.parameters, high) if at <= high), default=0.0)
    return float(low)
