"""Results that consist of a few named values."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, Generic, NamedTuple

import numpy as np

from ftgraph.results.estimate import Estimate
from ftgraph.results.formatting import html_table, number, printable, probability, text_table
from ftgraph.results.tables import Columns, Record, estimate_columns
from ftgraph.results.values import Level, Value

FACTORS = ("birnbaum", "criticality", "diagnostic", "raw", "rrw")


class ImportanceFactors(dict[str, Value]):
    """One component's importance factors, by name or as attributes."""

    def __getattr__(self, name: str) -> Value:
        if name not in FACTORS:
            raise AttributeError(f"There is no importance factor {name!r}. They are {', '.join(FACTORS)}.")
        return self[name]


@dataclasses.dataclass(frozen=True)
class SafetyIntegrity(Record, Generic[Value, Level]):
    """PFDavg and PFH, each with its safety integrity level (1 to 4, or 0 for none)."""

    pfd_avg: Value
    pfh: Value
    pfd_sil: Level
    pfh_sil: Level

    def __str__(self) -> str:
        return self._text()

    def to_dict(self) -> Columns:
        """Return the four fields as columns, with a row for each time."""
        return {name: np.ravel(values).tolist() for name, values in vars(self).items()}


class FieldRates(NamedTuple):
    """The result of `estimate_rates`."""

    failure_rate: Estimate
    repair_rate: Estimate
    mean_up_time: Estimate
    mean_down_time: Estimate
    mtbf: Estimate
    availability: Estimate

    def to_dict(self) -> Columns:
        """Return the columns ``measure``, ``value``, ``low`` and ``high``."""
        return estimate_columns(self._asdict())

    def __str__(self) -> str:
        return text_table(self.to_dict())

    def _repr_html_(self) -> str:
        return html_table(self.to_dict())


@dataclasses.dataclass(frozen=True)
class Simulation(Record):
    """The result of `simulate`. Each measure is an `Estimate` with a 95% interval, or None if it was not estimated.

    It unpacks to its first six fields. ``mean_unavailability`` and ``failure_frequency`` are means over [0, time].
    """

    mttf: Estimate | None
    unreliability: Estimate | None
    unavailability: Estimate | None
    time: float | None
    trials: int
    seed: int
    mean_unavailability: Estimate | None = None
    failure_frequency: Estimate | None = None

    def __iter__(self) -> Iterator[Any]:
        return itertools.islice(super().__iter__(), len(self))

    def __len__(self) -> int:
        return 6

    def __str__(self) -> str:
        at = "" if self.time is None else f", time {number(self.time)}"
        return f"{self.trials:,} trials, seed {self.seed}{at}; 95% intervals\n{self._text()}"

    def to_dict(self) -> Columns:
        """Return the columns ``measure``, ``value``, ``low`` and ``high``."""
        return estimate_columns(self._asdict())


class _Path(NamedTuple):
    states: tuple[Any, ...]
    probability: float
    duration: float


class FailurePath(_Path):
    """The states from the start to the first down one, the probability of that path, and its mean duration.

    It is a tuple of these three. The attribute ``failures`` holds the components in the order in which they fail.
    Where any of several can cause the last step, the last item is a frozenset of them.
    """

    failures: tuple[Any, ...] = ()
    _titles: tuple[str, ...] = ()

    def __repr__(self) -> str:
        failures = f", failures={self.failures!r}" if self.failures else ""
        numbers = f"probability={probability(self.probability, 6)}, duration={number(self.duration)}"
        return f"FailurePath(states={self.states!r}, {numbers}{failures})"

    def __str__(self) -> str:
        states = " -> ".join(map(printable, self._titles or self.states))
        return (
            f"{states}: probability {probability(self.probability, 6)}, mean duration {number(self.duration)}"
        )


class ReplacementPolicy(NamedTuple):
    """The age at which to replace a part, and the long-run cost in each unit of time."""

    age: float
    cost_rate: float
