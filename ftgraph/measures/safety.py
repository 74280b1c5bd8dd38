"""The measures of IEC 61508."""

from __future__ import annotations

from typing import overload

import numpy as np

from ftgraph.measures.availability import mean_over_time, mean_unavailability
from ftgraph.models import Model
from ftgraph.results.records import SafetyIntegrity
from ftgraph.results.values import FloatArray, IntArray, Time, Times
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_DEMAND_LIMITS = np.array([1e-1, 1e-2, 1e-3, 1e-4])
_HOURLY_LIMITS = np.array([1e-5, 1e-6, 1e-7, 1e-8])


@overload
def safety_integrity(m: Model, t: Time = None) -> SafetyIntegrity[float, int]: ...
@overload
def safety_integrity(m: Model, t: Times) -> SafetyIntegrity[FloatArray, IntArray]: ...
def safety_integrity(m: Model, t: Time | Times = None) -> SafetyIntegrity:
    """Return the mean probability of failure on demand and the mean failure frequency over [0, t], with their bands.

    The band of the frequency assumes that time is in hours. The standard asks more of a system than these numbers.

    Examples
    --------
    >>> result = fg.safety_integrity(fg.block("valve", rate=5e-7, test_interval=8760), 87600)
    >>> f"{result.pfd_avg:.3g}", result.pfd_sil, f"{result.pfh:.3g}", result.pfh_sil
    ('0.00219', 2, '4.99e-07', 2)
    """
    with compiled_once(m):
        demand, query = mean_unavailability(m, t), Query(m, Question.FREQUENCY)
        hourly = mean_over_time(query, query.frequency, t)
    return SafetyIntegrity(demand, hourly, _level(demand, _DEMAND_LIMITS), _level(hourly, _HOURLY_LIMITS))


def _level(measure: float | FloatArray, limits: np.ndarray) -> int | IntArray:
    # A value on a limit belongs to the lower level, even if rounding has left it just under.
    levels: IntArray = (np.asarray(measure)[..., None] < limits * (1 - 1e-9)).sum(axis=-1)
    return levels if levels.ndim else int(levels)
