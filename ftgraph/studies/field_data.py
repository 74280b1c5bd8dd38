"""Rates from observed up and down times."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.expressions.parameters import Range, check_quantity
from ftgraph.results.estimate import Estimate
from ftgraph.results.records import FieldRates

_CONFIDENCE = Range(math.ulp(0.0), math.nextafter(1.0, 0.0), "a number between 0 and 1, such as 0.95")


def estimate_rates(
    up_times: Iterable[float], down_times: Iterable[float], confidence: float = 0.95
) -> FieldRates:
    """Estimate a unit's constant failure and repair rates from its log.

    The intervals are two-sided and exact for exponential times: chi-square for the rates and the means, F for
    the availability. MTBF has no exact interval; its own covers at least as often as asked.

    Parameters
    ----------
    up_times, down_times : sequence of float
        The lengths of whole periods: each up time ended in a failure, each down time in a repair.
    confidence : float

    Returns
    -------
    FieldRates
        ``failure_rate``, ``repair_rate``, ``mean_up_time``, ``mean_down_time``, ``mtbf`` (the sum of those two)
        and ``availability``, each an `Estimate`.

    Examples
    --------
    >>> found = fg.estimate_rates([120, 340, 95, 245], [4, 9, 2, 5])
    >>> found.failure_rate.value, found.mtbf.value
    (0.005, 205.0)
    """
    from scipy import stats

    check_quantity(None if isinstance(confidence, str) else confidence, _CONFIDENCE, "The confidence")
    ups, downs = _durations(up_times, "up_times"), _durations(down_times, "down_times")
    up, down = _mean(ups, confidence), _mean(downs, confidence)
    # The two samples are independent, so both of these intervals hold with the confidence asked for.
    wide_up, wide_down = (_mean(times, math.sqrt(confidence)) for times in (ups, downs))
    ratio, tail = stats.f(2 * len(ups), 2 * len(downs)), (1 - confidence) / 2
    factors = 1.0, float(ratio.isf(tail)), float(ratio.ppf(tail))
    return FieldRates(
        failure_rate=Estimate(1 / up.value, 1 / up.high, 1 / up.low),
        repair_rate=Estimate(1 / down.value, 1 / down.high, 1 / down.low),
        mean_up_time=up,
        mean_down_time=down,
        mtbf=Estimate(*(first + second for first, second in zip(wide_up, wide_down, strict=True))),
        availability=Estimate(*(up.value / (up.value + factor * down.value) for factor in factors)),
    )


def _mean(times: np.ndarray, confidence: float) -> Estimate:
    from scipy import stats

    law, total, tail = stats.chi2(2 * len(times)), float(times.sum()), (1 - confidence) / 2
    return Estimate(total / len(times), 2 * total / float(law.isf(tail)), 2 * total / float(law.ppf(tail)))


def _durations(given: Iterable[float], name: str) -> np.ndarray:
    try:
        times = np.array(list(given))
    except (TypeError, ValueError):
        times = np.zeros(0)
    if times.dtype.kind not in "iuf" or times.ndim != 1 or not times.size:
        raise ModelError(f"{name} must be a list of one or more numbers, all in the same unit of time.")
    for index in np.flatnonzero(~(np.isfinite(times) & (times >= 0))):
        raise ModelError(f"{name}[{index}] is {times[index]:g}, but must be a finite number, zero or more.")
    if not times.any():
        raise ModelError(f"{name} are all zero, which gives no rate. Record them in a finer unit.")
    return times.astype(float)
