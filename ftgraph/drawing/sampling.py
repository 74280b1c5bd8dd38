"""The times at which a curve must be computed, so that straight lines between them show its true shape."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ftgraph.errors import FtgraphError, ModelError
from ftgraph.measures import availability, reliability, rewards, states
from ftgraph.measures.table import measure_of
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_POINTS = 201
_POINTS_IN_TEETH = 3000
"""The points that are shared among the teeth of a saw-tooth curve. Each tooth gets at least a few."""


def default_end(model: Model, measure: Callable[..., Any]) -> float:
    """Return the mission time, or else a time by which the curve is within 1% of its limit."""
    if (mission := model.graph.get("mission_time")) is not None:
        return float(Parameters(model.graph.get("parameters")).checked(mission, NON_NEGATIVE, "mission_time"))
    row = measure_of(measure)
    of_state = row is not None and Question.FIRST_PASSAGE not in row.question
    guide = availability.unavailability if of_state else reliability.unreliability
    by_state = row is not None and row.function is states.state_probabilities

    def curves(t: float) -> np.ndarray:
        if by_state:
            return np.array(list(measure(model, t).values()))
        if row and row.of_rewards:
            return rewards.reward_solver(model, row.name).rate(np.array([t]))
        return np.array([guide(model, t)])

    with compiled_once(model):
        start = curves(0.0)
        try:
            limit = curves(np.inf)
        except FtgraphError as error:
            raise ModelError(f"No time range can be chosen. Give t. ({error})") from None
        margin = 0.01 * np.abs(start - limit).max()
        if not margin:
            return 0.0
        time = 1.0
        while time > 1e-30 and np.abs(curves(time) - limit).max() <= margin:
            time /= 4
        while time < 1e30 and np.abs(curves(time) - limit).max() > margin:
            time *= 1.3
    return float(f"{time:.2g}")


def times_until(end: float) -> np.ndarray:
    """Return even steps from zero, with shorter ones at first for the quick rise that repair gives."""
    return np.union1d(np.linspace(0, end, _POINTS), end * np.geomspace(1e-4, 0.02, 20))


def breakpoints(model: Model, question: Question, end: float) -> np.ndarray:
    """Return the times before ``end`` at which a curve may jump or turn sharply, such as those of tests."""
    query = Query(model, question & Question.FIRST_PASSAGE)
    found = np.unique(query.solver.breakpoints(query.parameters, end))
    return np.asarray(found[found < end])


def with_teeth(times: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """Add both sides of each jump within the range of the times, and points along the tooth that follows it."""
    jumps = jumps[jumps >= times.min()]
    if not jumps.size:
        return times
    edges = np.union1d(jumps, [times.min(), times.max()])
    count = int(np.clip(_POINTS_IN_TEETH // (2 * len(edges)), 3, 20))
    # A repair that starts at a test is soon over, so the points crowd there.
    early, even = np.geomspace(1e-4, 0.5, count + 1)[:-1], np.arange(count) / count
    shares = np.concatenate([even, early, [1 - 1e-9]])
    return np.union1d(times, edges[:-1, None] + np.diff(edges)[:, None] * shares)


def outline(times: np.ndarray, values: np.ndarray, strips: int) -> np.ndarray:
    """Return the indices of the first, lowest, highest and last point in each of some equal strips of time."""
    strip = np.floor(strips * times / times[-1])
    firsts = np.flatnonzero(np.diff(strip, prepend=-1))
    lasts = np.append(firsts[1:], len(times)) - 1
    by_height = np.lexsort((values, strip))
    return np.unique([firsts, lasts, by_height[firsts], by_height[lasts]])
