"""The chance that a periodically tested component is down: the expression functions ``periodic_test_N``."""

from __future__ import annotations

from typing import Any

import numpy as np


def after_repair(rate: Any, repair: Any, span: Any) -> tuple[Any, Any]:
    """Return the chances of having failed again after a repair, and of being up, some time after it began."""
    gap = np.abs(repair - rate)
    divisor = np.where(gap > 0, gap, 1.0)
    up = repair * np.exp(-np.minimum(rate, repair) * span)
    up = up * np.where(gap > 0, -np.expm1(-gap * span) / divisor, span)
    # With a quick repair, the plain difference would lose the digits of a small chance.
    small = (rate * np.expm1(-repair * span) - repair * np.expm1(-rate * span)) / divisor
    return np.maximum(np.where(repair > 2 * rate, small, -np.expm1(-repair * span) - up), 0.0), up


def tests_before(time: Any, interval: Any, first: Any) -> tuple[Any, Any]:
    """Return the number of tests before a time, and the time since the last of them or the start."""
    # The allowance keeps 3 * 0.1 at the third test, and not just past it.
    tests = np.maximum(
        np.ceil(np.divide(time - first, interval) - 4e-16 * (1 + np.divide(time, interval))), 0
    )
    return tests, np.where(tests > 0, time - first - (tests - 1) * interval, time)


def instant_repair(rate: Any, interval: Any, first: Any, time: Any) -> Any:
    """A test takes no time, and leaves the component as new."""
    return -np.expm1(-rate * tests_before(time, interval, first)[1])


def instant_test(rate: Any, repair: Any, interval: Any, first: Any, time: Any) -> Any:
    """A test takes no time, and starts the repair of a failure."""
    return lasting_test(rate, 0.0, repair, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)


def lasting_test(*arguments: Any) -> Any:
    """A test takes time, and may cause or miss a failure. The arguments are those of Open-PSA, in its order.

    Each phase is a matrix over the states up, failed unseen and in repair. What a test finds goes into
    repair when the test ends.
    """
    rate, test_rate, repair, interval, first, harm, duration, available, coverage, botch, time = (
        np.broadcast_arrays(*(np.asarray(argument, float) for argument in arguments))
    )
    never = np.zeros_like(time)

    def phase(span: Any, hazard: Any, harmed: Any, found: Any) -> np.ndarray:
        breaks = harmed - (1 - harmed) * np.expm1(-hazard * span)
        failed_again, repaired = after_repair(rate, repair, span)
        rows = [
            [(1 - harmed) * np.exp(-hazard * span), (1 - found) * breaks, found * breaks],
            [never, 1 - found, found],
            [(1 - botch) * repaired, failed_again + botch * repaired, np.exp(-repair * span)],
        ]
        return np.moveaxis(np.array(rows), (0, 1), (-2, -1))

    elapsed = np.maximum(time - first, 0.0)
    periods = np.floor(elapsed / interval)
    since = np.maximum(elapsed - periods * interval, 0.0)
    state = start = phase(np.minimum(time, first), rate, never, never)[..., :1, :]
    period = phase(duration, test_rate, harm, coverage) @ phase(interval - duration, rate, never, never)
    while ((periods > 0) & (periods < np.inf)).any():
        state = np.where((periods % 2 == 1)[..., None, None], state @ period, state)
        period, periods = period @ period, periods // 2
        period /= period.sum(axis=-1, keepdims=True)
    test = phase(np.minimum(since, duration), test_rate, harm, coverage)
    end = state @ test @ phase(np.maximum(since - duration, 0.0), rate, never, never)
    withdrawn = np.where((since <= duration) & (available == 0), state[..., 0, 0] * test[..., 0, 0], 0.0)
    down = np.minimum(end[..., 0, 1] + end[..., 0, 2] + withdrawn, 1.0)
    return np.where(time <= first, start[..., 0, 1], down)


PERIODIC_TESTS: dict[str, tuple[int, Any]] = {
    "periodic_test_4": (4, instant_repair),
    "periodic_test_5": (5, instant_test),
    "periodic_test_11": (11, lasting_test),
}
"""Function name → (number of arguments, implementation)."""
SCHEDULES = {"periodic_test_4": (1, 2), "periodic_test_5": (2, 3), "periodic_test_11": (3, 4, 6)}
"""Function name → the places of its interval, its first test and, if it has one, a test's duration."""
