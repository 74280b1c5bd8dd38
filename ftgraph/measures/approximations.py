"""The warnings that an approximation is far from the exact value."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np

from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import FtgraphError, warn
from ftgraph.lowering.system import System
from ftgraph.solvers.base import Solver
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.solvers.repeated_failures import share_of_repeats

FAR_OFF = 0.1
"""The relative error past which an approximation warns."""
_CHEAP_STATES = 300
_VESELY = "Vesely's approximation"
_VESELY_ADVICE = (
    "It needs every failed component to be restored quickly. Leave the approximation out, or use fg.simulate."
)


def warn_if_far_off(method: str, found: np.ndarray, exact: np.ndarray, advice: str) -> None:
    """Warn of the value that is furthest from the exact one, if it is far."""
    found, exact = np.ravel(found), np.ravel(exact)
    with np.errstate(all="ignore"):
        errors = np.where(np.maximum(found, exact) > 1e-80, np.nan_to_num(np.abs(found / exact - 1)), 0.0)
    if (errors > FAR_OFF).any():
        worst = errors.argmax()
        _warn(f"{method} gives {found[worst]:.4g}, but the exact value is {exact[worst]:.4g}. {advice}")


def checked_vesely(query: Query, measure: Callable[[Solver], np.ndarray], horizon: float) -> np.ndarray:
    """Return a measure by the query's solver, which is Vesely's, with a warning if it is far off up to a horizon.

    A small model is also solved exactly. For a large one the error is estimated.
    """
    found = measure(query.solver)
    if not query.recovers or horizon == 0:
        return found
    try:
        with options(max_states=min(settings().max_states or _CHEAP_STATES, _CHEAP_STATES)):
            exact = measure(SolverBuilder(Question.FIRST_PASSAGE).for_model(query.compiled.lowered))
    except FtgraphError:
        _warn_of_repeats(query, horizon)
    else:
        warn_if_far_off(_VESELY, found, exact, _VESELY_ADVICE)
    return found


def _warn_of_repeats(query: Query, horizon: float) -> None:
    try:
        if horizon == np.inf:
            horizon = query.solver.mean_life(query.parameters)
        share = None
        if isinstance(query.compiled.lowered, System) and 0 < horizon < np.inf:
            share = share_of_repeats(query.compiled.structure, query.parameters, horizon)
    except FtgraphError:  # the components depend on one another
        share = None
    if share is None:
        _warn(
            f"The error of {_VESELY} cannot be estimated for this model, and may be large. {_VESELY_ADVICE}"
        )
    elif share > FAR_OFF:
        _warn(
            f"{_VESELY} may be far too pessimistic: about {share:.0%} of the system failures that it counts by "
            f"t = {horizon:.4g} repeat an earlier one, while some component stays down. {_VESELY_ADVICE}"
        )


def _warn(message: str) -> None:
    """Warn at the caller's own line, since Python shows a warning only once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ftgraph."):
        frame, level = frame.f_back, level + 1
    warn(message)
