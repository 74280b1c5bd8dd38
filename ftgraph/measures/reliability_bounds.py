"""Guaranteed bounds on the first failure of a model whose Markov chain is too large.

Each *source* proves bounds by an argument of its own. What the sources give is intersected.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import overload

import numpy as np

from ftgraph.engines.runtime.settings import options, progress, settings
from ftgraph.errors import ConversionError, FtgraphError, SolverError, TooLargeError, warn
from ftgraph.measures.bounds import check_rtol
from ftgraph.models import MarkovChain, Model
from ftgraph.models.markov_chain import truncated_states
from ftgraph.results.bounds import Bounds
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.base import LowHigh
from ftgraph.solvers.coherent_bounds import coherent_bounds
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.solvers.truncation import truncated_chain_bounds, truncation_bounds

Source = Callable[[Query, np.ndarray | None], Iterator[LowHigh]]
"""Yields ``(low, high)`` for the unreliability at a vector of times, or for the MTTF if it is given None.

It works harder for each further pair, until its budget ends. It yields nothing for a model that it does not cover.
"""

_SMALL_CHAIN = 20_000
"""The states that the exact method gets first."""
_ROUNDING = 1e-8
"""The relative error that is allowed for in solving a chain or an integral."""


def _exact(query: Query, times: np.ndarray | None) -> Iterator[LowHigh]:
    value = query.solver.mean_life(query.parameters) if times is None else query.probabilities(times)[0]
    error = 100 * query.solver.tolerance
    yield value * (1 - error), value * (1 + error)


def _exact_if_small(query: Query, times: np.ndarray | None) -> Iterator[LowHigh]:
    with options(max_states=min(settings().max_states or _SMALL_CHAIN, _SMALL_CHAIN)):
        exact = next(_exact(query, times))
    yield exact


_SOURCES: list[Source] = [_exact_if_small, coherent_bounds, truncation_bounds, _exact]
"""The cheapest come first."""


def mttf_bounds(m: Model, rtol: float = 0.01) -> tuple[float, float]:
    """Return ``(low, high)``, between which `mttf` is sure to lie, even if the Markov chain is too large to build.

    The bounds tighten until ``high - low <= rtol * low``. If the budget of states ends first, a warning says so, and
    the closest bounds that were reached are returned. They hold all the same.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    rtol : float

    Examples
    --------
    >>> pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3, repair_rate=0.1), 2))
    >>> low, high = fg.mttf_bounds(pair)
    >>> low <= 51_500 <= high <= 1.01 * low
    True
    """
    return _tightened(Query(m, Question.FIRST_PASSAGE), None, rtol, _SOURCES)


@overload
def unreliability_bounds(m: Model, t: Time = None, rtol: float = 0.01) -> tuple[float, float]: ...
@overload
def unreliability_bounds(m: Model, t: Times, rtol: float = 0.01) -> tuple[FloatArray, FloatArray]: ...
def unreliability_bounds(
    m: Model, t: Time | Times = None, rtol: float = 0.01
) -> tuple[float | FloatArray, float | FloatArray]:
    """Return ``(low, high)``, between which `unreliability` is sure to lie. They tighten as in `mttf_bounds`.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    t : float or array_like, optional
        By default the model's ``mission_time``.
    rtol : float

    Examples
    --------
    >>> pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3, repair_rate=0.1), 2))
    >>> print(fg.unreliability_bounds(pair, 1000))
    0.0190487 to 0.0190488
    """
    query = Query(m, Question.FIRST_PASSAGE)
    return _tightened(query, query.times(t, time_independent=query.time_independent), rtol, _SOURCES)


def bounds_after_refusal(m: Model, times: np.ndarray | None) -> Bounds:
    """Return bounds on the unreliability, or without times on the MTTF, without trying the whole chain again."""
    sources = [source for source in _SOURCES if source is not _exact]
    return _tightened(Query(m, Question.FIRST_PASSAGE), times, 0.01, sources)


def _tightened(query: Query, times: np.ndarray | None, rtol: float, sources: list[Source]) -> Bounds:
    """Intersect what the sources give until the bounds are close enough. Without times they are those of the MTTF."""
    check_rtol(rtol)
    shape, ceiling = ((), math.inf) if times is None else (times.shape, 1.0)
    low, high = np.zeros(math.prod(shape)), np.full(math.prod(shape), ceiling)
    allowed = 1 + max(rtol, 3 * _ROUNDING)
    found, refusals = False, list[FtgraphError]()
    with progress("Tightening the bounds") as report:
        for step, (lower, upper) in enumerate(_all_bounds(query, times, sources, refusals)):
            low, high = np.fmax(low, lower * (1 - _ROUNDING)), np.fmin(high, upper * (1 + _ROUNDING))
            found = True
            if close := bool(rtol == math.inf or (high <= allowed * low).all()):
                break
            report(step)
    if not found:
        raise refusals[-1]
    bounds = Bounds(float_or_array(low.reshape(shape)), float_or_array(high.reshape(shape)))
    if not close and refusals:
        reason = (
            "Raise the budget with fg.options(max_states=...)."
            if isinstance(refusals[-1], TooLargeError)
            else refusals[-1]
        )
        warn(f"The bounds {bounds} hold, but could not be brought within rtol={rtol:g}. {reason}")
    return bounds


def _all_bounds(
    query: Query, times: np.ndarray | None, sources: list[Source], refusals: list[FtgraphError]
) -> Iterator[LowHigh]:
    """Yield the bounds of each source in turn. One that cannot go on adds its reason to ``refusals``."""
    is_truncated = isinstance(query.model, MarkovChain) and truncated_states(query.model)
    for source in [truncated_chain_bounds] if is_truncated else sources:
        try:
            yield from source(query, None if times is None else times.ravel())
        except (TooLargeError, SolverError, ConversionError) as error:
            refusals.append(error.with_traceback(None))
