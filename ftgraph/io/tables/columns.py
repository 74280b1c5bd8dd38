"""Saving named columns, of results or of a model, in the format that a suffix names."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ftgraph.errors import FormatError
from ftgraph.io.tables import delimited, xlsx_writer
from ftgraph.io.tables.grid import list_text
from ftgraph.io.text import Path, suffix_of


def dump_rows(rows: Sequence[Sequence[Any]], path: Path) -> bytes:
    """Return the file of a header and its rows."""
    cells = [[_cell(value) for value in row] for row in rows]
    suffix = suffix_of(path)
    if suffix == ".xlsx":
        return xlsx_writer.dump(cells, path)
    return delimited.dump(cells, "\t" if suffix == ".tsv" else ",")


def dump_table(table: Any, path: Path) -> bytes:
    """Return the file of a mapping from column name to values, or of an object whose ``to_dict`` gives one."""
    columns = table.to_dict() if hasattr(table, "to_dict") else table
    if not isinstance(columns, Mapping) or not columns:
        raise FormatError(
            "The table has no columns. Give a dict from each column's name to its values.", path
        )
    first = next(iter(columns))
    listed = {}
    for name, values in columns.items():
        if isinstance(values, Mapping) and not isinstance(table, Mapping):
            values = list(values.values())  # pandas gives each column as a dict by row
        if (
            not isinstance(values, Collection)
            or isinstance(values, str | bytes | Mapping | Set)
            or getattr(values, "ndim", 1) != 1
        ):
            raise FormatError(
                f"The column {name!r} is not a list of values. Give one value for each row.", path
            )
        listed[name] = values
        if len(values) != len(listed[first]):
            raise FormatError(
                f"The column {name!r} has {len(values)} values, but {first!r} has {len(listed[first])}. "
                "Make them equally long.",
                path,
            )
    return dump_rows([list(map(str, listed)), *zip(*listed.values(), strict=True)], path)


def _cell(value: Any) -> Any:
    """Return None, text, a truth value, an int or a float."""
    if value is None or type(value) in (str, bool, int, float):
        return value
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list_text(sorted(map(str, value)) if isinstance(value, Set) else map(str, value))
    return str(value)
