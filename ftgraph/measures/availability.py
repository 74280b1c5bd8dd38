"""Measures of being up or down at a time, and of changing between the two."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ftgraph.errors import ModelError, check_choice
from ftgraph.measures.cut_sets import approximate_probability
from ftgraph.measures.over_time import over_time
from ftgraph.models import Model
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers import periods
from ftgraph.solvers.base import Solver
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query


@over_time
def top_event_probability(
    m: Model, t: Time | Times = None, approximation: str | None = None, *, method: str | None = None
) -> float | FloatArray:
    """Return the probability that the system is down at time t.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    t : float or array_like, optional
        By default the model's ``mission_time``. A model of fixed probabilities needs none.
    approximation : {"rare-event", "mcub"}, optional
        The sum of the minimal cut sets' probabilities, at most 1; or their min-cut upper bound, 1 - ∏(1 - P).
    method : {"bdd", "markov"}, optional
        Forces one engine on the whole model.

    Examples
    --------
    >>> fg.top_event_probability(fg.parallel(fg.block("a", probability=0.5), fg.block("b", probability=0.25)))
    0.125
    """
    check_choice("approximation", approximation, ["rare-event", "mcub"])
    if approximation is not None:
        check_choice("With an approximation, method", method, ["bdd"])
        return float_or_array(approximate_probability(m, t, approximation))
    query = Query(m, method=method)
    return float_or_array(query.probabilities(query.times(t))[0])


@over_time
def availability(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the probability that the system is up at time t.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    t : float or array_like, optional
        By default the model's ``mission_time``, or without one the steady state, which ``inf`` always gives.
    method : {"bdd", "markov"}, optional

    Examples
    --------
    >>> round(fg.availability(fg.block("pump", rate=1e-3, repair_rate=0.1)), 6)
    0.990099
    """
    query = Query(m, method=method)
    return float_or_array(query.probabilities(query.times(t, limit=True))[1])


@over_time
def unavailability(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the probability that the system is down at time t. The parameters are those of `availability`.

    Examples
    --------
    >>> round(fg.unavailability(fg.block("pump", rate=1e-3, repair_rate=0.1)), 6)
    0.009901
    """
    query = Query(m, method=method)
    return float_or_array(query.probabilities(query.times(t, limit=True))[0])


def mean_over_time(
    query: Query, of: Literal["down", "up", "frequency"], t: Time | Times
) -> float | FloatArray:
    """Return the mean of a probability or of the frequency over [0, t]; for an infinite t, its limit."""
    between_tests = query.solver_between_tests() if of == "frequency" else None
    if between_tests:
        query = query.with_solver(between_tests)

    def function(solver: Solver, times: np.ndarray, _: float = 0.0) -> np.ndarray:
        asked = query if solver is query.solver else query.with_solver(solver)
        return asked.frequency(times) if of == "frequency" else asked.probabilities(times)[of == "up"]

    times = query.times(t)
    flat, means = times.ravel(), np.empty(times.size)
    spans = (flat > 0) & (flat < np.inf)
    means[flat == 0] = function(query.solver, flat[flat == 0])
    if spans.any():
        means[spans] = periods.integrals(query.solver, query.parameters, function, flat[spans]) / flat[spans]
    if np.isinf(flat).any():
        means[np.isinf(flat)] = periods.long_run_mean(query.solver, query.parameters, function)
    if between_tests:
        means += [between_tests.mean_frequency_at_tests(query.parameters, end) for end in flat.tolist()]
    return float_or_array(means.reshape(times.shape))


@over_time
def mean_unavailability(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the expected share of [0, t] for which the system is down: the PFDavg of IEC 61508.

    An infinite t gives the long-run mean, which a periodically tested system has too.

    Examples
    --------
    >>> round(fg.mean_unavailability(fg.block("valve", rate=1e-6, test_interval=1000), 5000), 8)
    0.00049983
    """
    query = Query(m, method=method)
    return mean_over_time(query, "down", t)


@over_time
def mean_availability(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the expected share of [0, t] for which the system is up.

    Examples
    --------
    >>> round(fg.mean_availability(fg.block("pump", rate=1e-3), 1000), 6)
    0.632121
    """
    query = Query(m, method=method)
    return mean_over_time(query, "up", t)


@over_time
def failure_frequency(m: Model, t: Time | Times = None, *, method: str | None = None) -> float | FloatArray:
    """Return the expected number of system failures in one unit of time. The parameters are those of `availability`.

    Examples
    --------
    >>> round(fg.failure_frequency(fg.block("pump", rate=1e-3, repair_rate=0.1)), 9)
    0.000990099
    """
    query = Query(m, Question.FREQUENCY, method).for_rates()
    return float_or_array(query.frequency(query.times(t, limit=True)))


def _cycle(m: Model, method: str | None) -> tuple[float, float]:
    """Return the mean up time and the mean down time."""
    query = Query(m, Question.FREQUENCY, method)
    frequency = float(mean_over_time(query, "frequency", np.inf))
    if not frequency > 0:
        raise ModelError(
            "In the long run this system does not keep failing and being repaired, so it has no mean up or down "
            "time. For the mean time to its first failure, which some texts call MTBF, use fg.mttf."
        )
    down, up = mean_over_time(query, "down", np.inf), mean_over_time(query, "up", np.inf)
    return float(up) / frequency, float(down) / frequency


def mean_up_time(m: Model, *, method: str | None = None) -> float:
    """Return the mean length of an up period in the steady state: availability over failure frequency.

    Examples
    --------
    >>> round(fg.mean_up_time(fg.block("pump", rate=1e-3, repair_rate=0.1)), 6)
    1000.0
    """
    return _cycle(m, method)[0]


def mean_down_time(m: Model, *, method: str | None = None) -> float:
    """Return the mean length of a down period in the steady state: unavailability over failure frequency.

    Examples
    --------
    >>> round(fg.mean_down_time(fg.block("pump", rate=1e-3, repair_rate=0.1)), 6)
    10.0
    """
    return _cycle(m, method)[1]


def mtbf(m: Model, *, method: str | None = None) -> float:
    """Return the mean time between system failures in the steady state: mean up time plus mean down time.

    Examples
    --------
    >>> round(fg.mtbf(fg.block("pump", rate=1e-3, repair_rate=0.1)), 6)
    1010.0
    """
    return sum(_cycle(m, method))
