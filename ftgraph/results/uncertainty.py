"""The result of `uncertainty`: a sample of a measure, and its statistics."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, Generic, Literal, cast, overload

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.results.formatting import html_table
from ftgraph.results.tables import Columns, DataFrameRows, Names, with_results
from ftgraph.results.values import FloatArray, Value, float_or_array


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(DataFrameRows, Generic[Value]):
    """The measure in each trial (``samples``), and the ``parameters`` that were drawn for it."""

    samples: FloatArray
    parameters: dict[str, FloatArray]
    seed: int
    _names: Names = "value"

    @property
    def mean(self) -> Value:
        """The mean of the samples."""
        return self._value(self.samples.mean(axis=0))

    @property
    def std(self) -> Value:
        """The standard deviation of the samples."""
        with np.errstate(invalid="ignore"):
            return self._value(self.samples.std(axis=0, ddof=1))

    @property
    def median(self) -> Value:
        """The median of the samples."""
        return self.quantile(0.5)

    @property
    def quantiles(self) -> dict[float, Value]:
        """The 5%, 50% and 95% quantiles."""
        return {level: self.quantile(level) for level in (0.05, 0.5, 0.95)}

    @property
    def error_factor(self) -> Value:
        """The square root of the ratio of the 95% and 5% quantiles. For a lognormal it is the usual error factor."""
        low, high = (np.asarray(self.quantile(level)) for level in (0.05, 0.95))
        with np.errstate(all="ignore"):
            return self._value(np.sqrt(np.divide(high, low)))

    @overload
    def quantile(self, level: float) -> Value: ...
    @overload
    def quantile(self, level: Sequence[float] | FloatArray) -> FloatArray: ...
    def quantile(self, level: float | Sequence[float] | FloatArray) -> Value | FloatArray:
        """Return the value below which a share of the samples lies."""
        if not np.all((np.asarray(level) >= 0) & (np.asarray(level) <= 1)):
            raise ModelError(f"The level is {level!r}, but must be from 0 to 1.")
        # Infinite samples leave nothing to interpolate between.
        method: Literal["hazen", "inverted_cdf"] = (
            "hazen" if np.isfinite(self.samples).all() else "inverted_cdf"
        )
        return self._value(np.quantile(self.samples, level, axis=0, method=method))

    def _value(self, statistic: np.ndarray) -> Value:
        return cast("Value", float_or_array(statistic))

    def to_dict(self) -> Columns:
        """Return a row for each trial: the parameters that were drawn, and the measure."""
        return with_results(self.parameters, self.samples, 1, self._names)

    def summary(self) -> Columns:
        """Return the statistics as columns, with a row for each number that the measure gives."""
        low, median, high = self.quantiles.values()
        found: dict[str, Any] = {"mean": self.mean, "std": self.std, "5%": low, "median": median, "95%": high}
        outcomes = {} if isinstance(self._names, str) else {"outcome": list(self._names)}
        return outcomes | {
            name: np.asarray(each).ravel().tolist()
            for name, each in (found | {"error_factor": self.error_factor}).items()
        }

    def __iter__(self) -> Iterator[Any]:
        return iter(self.samples)

    def _repr_html_(self) -> str:
        return html_table(self.summary(), f"{len(self.samples):,} trials, seed {self.seed}")

    def __repr__(self) -> str:
        return f"Uncertainty(mean={self.mean}, quantiles={self.quantiles}, error_factor={self.error_factor})"
