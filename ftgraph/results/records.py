"""The results that are a few named values."""

from __future__ import annotations

import dataclasses
from typing import Any, Generic, NamedTuple

import numpy as np

from ftgraph.results.estimate import Estimate
from ftgraph.results.formatting import html_table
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
    """The two failure measures, and the safety integrity level (1 to 4, or 0 for none) whose band each falls in."""

    pfd_avg: Value
    pfh: Value
    pfd_sil: Level
    pfh_sil: Level

    def to_dict(self) -> Columns:
        """Return the four as columns, with a row for each time."""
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

    def _repr_html_(self) -> str:
        return html_table(self.to_dict())


@dataclasses.dataclass(frozen=True)
class Simulation(Record):
    """The result of `simulate`. Each measure is an `Estimate` with a 95% interval, or None if it was not found."""

    mttf: Estimate | None
    unreliability: Estimate | None
    unavailability: Estimate | None
    time: float | None
    trials: int
    seed: int

    def to_dict(self) -> Columns:
        """Return the columns ``measure``, ``value``, ``low`` and ``high``."""
        return estimate_columns(self._asdict())


class FailurePath(NamedTuple):
    """The states from the start to the first down one, the probability of that path, and its mean duration."""

    states: tuple[Any, ...]
    probability: float
    duration: float
