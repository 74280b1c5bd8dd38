"""The measures of IEC 61508."""

from __future__ import annotations

from typing import overload

import numpy as np

from ftgraph.errors import warn
from ftgraph.lowering.laws import has_detected_failures
from ftgraph.measures.availability import mean_over_time, mean_unavailability
from ftgraph.models import Model
from ftgraph.results.records import SafetyIntegrity
from ftgraph.results.values import FloatArray, IntArray, Time, Times, float_or_array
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

    As in IEC 61508, the frequency (PFH) leaves out the system failures that a detected failure completes, since that
    shuts the plant down. Without a ``diagnostic_coverage``, it counts all failures.

    The band of the frequency assumes that time is in hours. The standard asks more of a system than these numbers.
    Where a small frequency does not mean a safe system, its band is lowered, and a warning says why.

    Examples
    --------
    >>> result = fg.safety_integrity(fg.block("valve", rate=5e-7, test_interval=8760), 87600)
    >>> f"{result.pfd_avg:.3g}", result.pfd_sil, f"{result.pfh:.3g}", result.pfh_sil
    ('0.00219', 2, '4.99e-07', 2)
    """
    result, reasons = integrity_with_reasons(m, t)
    for reason in reasons:
        warn(reason)
    return result


def integrity_with_reasons(m: Model, t: Time | Times) -> tuple[SafetyIntegrity, list[str]]:
    """Return the result of `safety_integrity`, and why a band is lower than that of its number."""
    with compiled_once(m):
        demand, query = mean_unavailability(m, t), Query(m, Question.FREQUENCY)
        if has_detected_failures(query.compiled.lowered):
            query.question |= Question.UNDETECTED
        times = query.times(t)
        hourly, first_half = np.asarray(mean_over_time(query, "frequency", np.stack([times, times / 2])))
        doubts = _doubts(query, times, np.asarray(demand), hourly, first_half)
    demand_level, hourly_level = _level(demand, _DEMAND_LIMITS), _level(hourly, _HOURLY_LIMITS)
    reasons = []
    for frequency, reason in doubts:
        level = _level(frequency, _HOURLY_LIMITS)
        if (level < hourly_level).any():
            reasons.append(reason)
            hourly_level = np.minimum(hourly_level, level)
    if not query.time_independent and (times == 0).any():
        reasons.append(
            "At t = 0 nothing has had time to fail, so both SIL bands are 0 there. Give the mission time."
        )
        demand_level, hourly_level = demand_level * (times > 0), hourly_level * (times > 0)
    levels = (each if each.ndim else int(each) for each in (demand_level, hourly_level))
    return SafetyIntegrity(demand, float_or_array(np.asarray(hourly)), *levels), reasons


def _doubts(
    query: Query, times: np.ndarray, demand: np.ndarray, hourly: np.ndarray, first_half: np.ndarray
) -> list[tuple[np.ndarray, str]]:
    """Return the frequencies whose bands the band of PFH may not pass, each with its reason."""
    at_start = float(query.probabilities(np.zeros(()))[0])
    if query.time_independent or at_start > 0:
        cause = (
            "the model has no failure rates"
            if query.time_independent
            else f"the system is down from the start with probability {at_start:.3g}, which PFH does not count"
        )
        return [(np.array(np.inf), f"The SIL band of PFH is 0, because {cause}. Only PFDavg applies to it.")]

    with np.errstate(all="ignore"):
        while_up = np.where(demand < 0.1, 0.0, hourly / np.maximum(1 - demand, 0.0))
    early = np.where(np.isinf(times) & (hourly == 0) & (demand > 0), np.inf, 0.0)
    if (dying_out := first_half > 1.8 * hourly).any():
        shorter = np.multiply.outer(0.5 ** np.arange(1, 21), times)
        highest = np.max(mean_over_time(query, "frequency", shorter), axis=0)
        early = np.where(dying_out, highest, early)
    return [
        (
            while_up,
            "PFH is small only because the system is down for much of the time, and cannot fail then. "
            "Its SIL band is lowered to that of the failure frequency while the system is up.",
        ),
        (
            early,
            "PFH is small only because nearly all failures come early, and the rest of the time dilutes them. "
            "Its SIL band is lowered to that of a shorter mission.",
        ),
    ]


def _level(measure: float | np.ndarray, limits: np.ndarray) -> IntArray:
    # A value on a limit belongs to the lower level, even if rounding has left it just under.
    return np.asarray((np.asarray(measure)[..., None] < limits * (1 - 1e-9)).sum(axis=-1))
