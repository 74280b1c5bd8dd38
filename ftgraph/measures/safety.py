"""The measures of IEC 61508."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ftgraph.measures.availability import mean_over_time, mean_unavailability
from ftgraph.models import Model
from ftgraph.results.tables import Columns, Record
from ftgraph.solvers.planner import Question
from ftgraph.solvers.query import Query, remembering

_DEMAND_LIMITS = np.array([1e-1, 1e-2, 1e-3, 1e-4])
_HOURLY_LIMITS = np.array([1e-5, 1e-6, 1e-7, 1e-8])


@dataclasses.dataclass(frozen=True)
class SafetyIntegrity(Record):
    """The two failure measures, and the safety integrity level (1 to 4, or 0 for none) whose band each falls in."""

    pfd_avg: Any
    pfh: Any
    pfd_sil: Any
    pfh_sil: Any

    def to_dict(self) -> Columns:
        """Return the four as columns, with a row for each time."""
        return {name: np.ravel(values).tolist() for name, values in vars(self).items()}


def safety_integrity(m: Model, t: Any = None) -> SafetyIntegrity:
    """Return the mean probability of failure on demand and the mean failure frequency over [0, t], with their bands.

    The band of the frequency assumes that time is in hours. The standard asks more of a system than these numbers.

    Examples
    --------
    >>> result = fg.safety_integrity(fg.block("valve", rate=5e-7, test_interval=8760), 87600)
    >>> f"{result.pfd_avg:.3g}", result.pfd_sil, f"{result.pfh:.3g}", result.pfh_sil
    ('0.00219', 2, '4.99e-07', 2)
    """
    with remembering(m):
        demand, query = mean_unavailability(m, t), Query(m, Question.FREQUENCY)
        hourly = mean_over_time(query, query.frequency, t)
    return SafetyIntegrity(demand, hourly, _level(demand, _DEMAND_LIMITS), _level(hourly, _HOURLY_LIMITS))


def _level(measure: Any, limits: np.ndarray) -> Any:
    # A value on a limit belongs to the lower level, even if rounding has left it just under.
    levels = (np.asarray(measure)[..., None] < limits * (1 - 1e-9)).sum(axis=-1)
    return levels if levels.ndim else int(levels)
