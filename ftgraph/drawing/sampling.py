"""The times at which a curve must be computed, so that straight lines between them show its true shape."""

from __future__ import annotations

import numpy as np

from ftgraph.models import Model
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_POINTS = 201
_POINTS_IN_TEETH = 3000
"""Shared among the teeth of a curve, each of which gets a few in any case."""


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
