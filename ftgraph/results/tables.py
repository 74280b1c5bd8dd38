"""Results as tables: for pandas, for `write`, and for notebooks."""

from __future__ import annotations

import collections
import dataclasses
import math
import types
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.markov_chain import state_description
from ftgraph.results.estimate import Estimate
from ftgraph.results.formatting import html_table, text_table
from ftgraph.results.values import Value

Columns = dict[str, list[Any]]
Names = str | tuple[str, ...]
"""The name of a measure, or one for each number that it gives."""
SHOWN = 25
"""The rows that are printed, or that a notebook shows."""
_TIMES_SHOWN = 6


class Tabular:
    """A result that can be laid out in columns."""

    def to_dict(self) -> Columns:
        """Return a dict from each column's name to its values, as ``pandas.DataFrame`` and `write` take it."""
        raise NotImplementedError

    def _shown(self) -> tuple[Columns, str | None]:
        """Return the rows to show, and a caption if some are left out."""
        columns = self.to_dict()
        count = len(next(iter(columns.values())))
        return first_rows(columns, SHOWN), f"The first {SHOWN} of {count:,} rows" if count > SHOWN else None

    def _text(self) -> str:
        columns, caption = self._shown()
        return "\n".join(filter(None, [caption, text_table(columns)]))

    def _repr_html_(self) -> str | None:
        return html_table(*self._shown())


class DataFrameRows(Tabular):
    """A table that ``pandas.DataFrame(result)`` takes with its column names, whatever iterating over it gives."""

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        # pandas prefers __array__ to iteration, and takes column names from an array of dataclasses.
        columns = self.to_dict()
        row = dataclasses.make_dataclass(
            "Row", [f"_{place}" for place in range(len(columns))], repr=False, eq=False
        )
        for field, name in zip(dataclasses.fields(row), columns, strict=True):
            field.name = name  # which need not be an identifier
        rows = np.empty(len(next(iter(columns.values()))), object)
        for place, values in enumerate(zip(*columns.values(), strict=True)):
            rows[place] = object.__new__(row)
            vars(rows[place]).update(zip(columns, values, strict=True))
        return rows


class Record(DataFrameRows):
    """A dataclass that behaves like a named tuple. pandas would turn a real tuple into a single column."""

    def _asdict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __iter__(self) -> Iterator[Any]:
        return iter(vars(self).values())

    def __len__(self) -> int:
        return len(vars(self))

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        # A sweep of a measure that returns a record asks for numbers.
        return super().__array__() if dtype is None else np.array(tuple(self), dtype)


def estimate_columns(fields: Mapping[str, Any]) -> Columns:
    """Return a row for each field that is an `Estimate`."""
    found = {name: value for name, value in fields.items() if isinstance(value, Estimate)}
    columns = {key: [getattr(each, key) for each in found.values()] for key in Estimate._fields}
    return {"measure": list(found), **columns}


class ByComponent(collections.UserDict[Any, Value], DataFrameRows):
    """Component → a value, or a dict of them. It is not a ``dict``, since pandas would treat the keys as columns."""

    _key = "component"

    def __init__(
        self,
        values: Mapping[Any, Value] | None = None,
        names: tuple[str, ...] = ("value",),
        times: float | np.ndarray = 0.0,
    ) -> None:
        super().__init__(values)
        self._names, self._times = names, np.asarray(times)

    def __repr__(self) -> str:
        try:
            return self._text()
        except (KeyError, ValueError):  # the user has put in values of another shape
            return super().__repr__()

    def to_dict(self) -> Columns:
        """Return a row for each component, or for each component and time."""
        times = self._times
        columns: Columns = {self._key: [name for name in self for _ in range(times.size)]}
        if times.ndim:
            columns["time"] = times.ravel().tolist() * len(self)
        for name in self._names:
            column: list[Any] = [each[name] if isinstance(each, dict) else each for each in self.values()]
            columns[name] = np.ravel(column).tolist()
        return columns


class ByOutcome(ByComponent[Value]):
    """Sequence or end state → its frequency."""

    def __init__(
        self,
        values: Mapping[Any, Value] | None = None,
        key: str = "sequence",
        times: float | np.ndarray = 0.0,
    ) -> None:
        super().__init__(values, ("frequency",), times)
        self._key = key

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        # A sweep asks for numbers.
        return super().__array__() if dtype is None else np.array(list(self.values()), dtype)


class ByState(dict[Any, Value], Tabular):
    """State → its probability at ``times``."""

    times: np.ndarray
    _attributes: Mapping[Any, Mapping[str, Any]] = types.MappingProxyType({})
    """The node attributes of each state that lists its failed components."""

    def __repr__(self) -> str:
        return self._text() if self._attributes else super().__repr__()

    def _description(self, state: Any) -> str:
        return state_description(self._attributes.get(state, {}))

    def _shown(self) -> tuple[Columns, str | None]:
        if not self._attributes:
            return super()._shown()
        # A row for each state leaves room for its description.
        states, times = list(self)[:SHOWN], self.times.ravel().tolist()
        columns: Columns = {"state": states, "description": list(map(self._description, states))}
        for place in np.unique(np.linspace(0, len(times) - 1, min(len(times), _TIMES_SHOWN), dtype=int)):
            name = free_column(f"t = {times[place]:g}" if self.times.ndim else "probability", columns)
            columns[name] = [float(np.asarray(self[state]).flat[place]) for state in states]
        notes = [f"The first {SHOWN} of {len(self):,} states"] * (len(self) > SHOWN)
        notes += [f"{_TIMES_SHOWN} of {len(times):,} times"] * (len(times) > _TIMES_SHOWN)
        return columns, ", at ".join(notes) or None

    def to_dict(self) -> Columns:
        """Return a row for each state, or for several times a row for each time and a column for each state."""
        if not self.times.ndim:
            described = {"description": list(map(self._description, self))} if self._attributes else {}
            return {"state": list(self), "probability": list(self.values()), **described}
        columns: dict[Any, Any] = {free_column("time", self): self.times, **self}
        return {name: np.ravel(values).tolist() for name, values in columns.items()}


class ByFlow(dict[float, Value], Tabular):
    """Flow → its probability at ``times``, in rising order of the flow."""

    times: np.ndarray

    def to_dict(self) -> Columns:
        """Return a row for each flow, or for each flow and time."""
        columns: Columns = {"flow": [flow for flow in self for _ in range(self.times.size)]}
        if self.times.ndim:
            columns["time"] = self.times.ravel().tolist() * len(self)
        return columns | {"probability": np.ravel(np.array([*self.values()])).tolist()}


class Sweep(np.ndarray[tuple[Any, ...], np.dtype[np.float64]], Tabular):
    """An array with its ``parameters``, a dict from name to values. Arrays derived from it have no parameters."""

    parameters: dict[str, np.ndarray]
    _measure: Names = "value"

    def __array_finalize__(self, source: object) -> None:
        # Even an array of the same shape may have been sorted or transposed.
        self.parameters = {}

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __reduce__(self) -> Any:
        return as_sweep, (np.asarray(self), self.parameters, self._measure)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if self.parameters else None

    def to_dict(self) -> Columns:
        """Return a column for each parameter and one for the measure.

        Examples
        --------
        >>> fg.sweep(fg.block("pump", rate="lam"), fg.mttf, {"lam": [0.5, 0.25]}).to_dict()
        {'lam': [0.5, 0.25], 'value': [2.0, 4.0]}
        """
        if not self.parameters:
            raise ModelError(
                "This array was made from a result, and has lost its parameters. Use the result itself."
            )
        return with_results(grid(self.parameters), np.asarray(self), len(self.parameters), self._measure)


def as_sweep(results: np.ndarray, parameters: dict[str, np.ndarray], measure: Names = "value") -> Sweep:
    """Return an array whose first axes belong to some parameters."""
    swept = results.view(Sweep)
    swept.parameters, swept._measure = parameters, measure
    return swept


def grid(parameters: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return every combination of some parameters' values."""
    spread = np.meshgrid(*parameters.values(), indexing="ij")
    return {name: each.ravel() for name, each in zip(parameters, spread, strict=True)}


def with_results(cases: Mapping[str, np.ndarray], results: np.ndarray, axes: int, name: Names) -> Columns:
    """Return the cases' columns, and one for each number that a case gave. The first ``axes`` run over the cases."""
    columns = {key: values.tolist() for key, values in cases.items()}
    found = results.reshape(math.prod(results.shape[:axes]), math.prod(results.shape[axes:])).T.tolist()
    if isinstance(name, str):
        name = (name,) if len(found) == 1 else tuple(f"{name} {count + 1}" for count in range(len(found)))
    for title, values in zip(name, found, strict=True):
        columns[free_column(title, columns)] = values
    return columns


def free_column(name: str, taken: Container[str]) -> str:
    """Return a column name that differs from the user's own names."""
    while name in taken:
        name += "_"
    return name


def first_rows(columns: Mapping[str, list[Any]], count: int | None) -> Columns:
    """Return the first rows of a table."""
    return {name: values[:count] for name, values in columns.items()}
