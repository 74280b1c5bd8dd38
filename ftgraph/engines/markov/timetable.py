"""The instants at which periodic tests take place, and which tests act together at each.

From the last of the first tests on, the instants repeat with the common period of the intervals. So a timetable is a
lead-in, followed by one cycle over and over. Without a common period it is only a lead-in, and it ends.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftgraph.engines.semantics import SAME_INSTANT

MAX_INSTANTS = 20_000
"""The most tests of one schedule in a lead-in or a cycle."""
ROUNDING = 1e-15
"""A time that is past a test by less than this share of itself is the instant of that test."""


class Stretch(NamedTuple):
    """Spans of time one after another, counted from 0. Each ends with the tests of one of the ``groups``."""

    ends: np.ndarray
    groups: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        """The time at which each span begins."""
        return np.append(0.0, self.ends[:-1])

    def locate(self, times: np.ndarray, allowance: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return the span of each time, and the time since that began. A test's own instant comes before it."""
        spans = np.minimum(np.searchsorted(self.ends, times - allowance), len(self.ends) - 1)
        return spans, np.clip(times, 0.0, self.ends[spans]) - self.starts[spans]


class Timetable(NamedTuple):
    """A lead-in, and the cycle that follows it, if any."""

    lead_in: Stretch
    cycle: Stretch | None
    groups: list[frozenset[int]]
    """The sets of schedules that have a test at the same instant."""

    @property
    def origin(self) -> float:
        """The end of the lead-in."""
        return float(self.lead_in.ends[-1])

    @property
    def period(self) -> float:
        """The length of the cycle."""
        return math.inf if self.cycle is None else float(self.cycle.ends[-1])


def timetable(schedules: Sequence[tuple[float, float]], period: float) -> Timetable:
    """Return the timetable of some pairs of a first test and an interval, which have a common period or infinity."""
    origin = max(first for first, _ in schedules)
    reach = min(first + MAX_INSTANTS * interval for first, interval in schedules)
    end = min(origin + period, reach)
    each = [first + interval * np.arange((end - first) // interval + 3) for first, interval in schedules]
    times = np.concatenate(each)
    owners = np.repeat(np.arange(len(each)), list(map(len, each)))
    order = np.argsort(times, kind="stable")
    times, owners = times[order], owners[order].tolist()
    lasts = np.flatnonzero(np.append(times[1:] > times[:-1] * (1 + SAME_INSTANT), True))
    lasts = lasts[: np.searchsorted(times[lasts], end * (1 + 2 * SAME_INSTANT), "right")]
    numbers: dict[frozenset[int], int] = {}
    bounds = zip([0, *(lasts[:-1] + 1).tolist()], (lasts + 1).tolist(), strict=True)
    groups = np.array([numbers.setdefault(frozenset(owners[a:b]), len(numbers)) for a, b in bounds])
    instants = times[lasts]
    if origin + period > reach:
        return Timetable(Stretch(instants, groups), None, list(numbers))
    count = int(np.searchsorted(instants, origin)) + 1
    cycle = Stretch(np.append(instants[count:-1] - instants[count - 1], period), groups[count:])
    return Timetable(Stretch(instants[:count], groups[:count]), cycle, list(numbers))
