"""The types of times and values: a measure gives a float for one time, and an array for many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

FloatArray: TypeAlias = "np.ndarray[tuple[Any, ...], np.dtype[np.float64]]"
IntArray: TypeAlias = "np.ndarray[tuple[Any, ...], np.dtype[np.int64]]"
Time: TypeAlias = "float | str | np.floating[Any] | np.integer[Any] | None"
"""One time, which may have a unit as in ``"2 years"``, or None for the default."""
_WithUnits: TypeAlias = "list[str] | list[float | str] | tuple[float | str, ...]"
Times: TypeAlias = "Sequence[float] | _WithUnits | Sequence[Sequence[float]] | np.ndarray[Any, Any]"
"""Many times."""

# The defaults let a result type be written with or without [float]. Python's own TypeVar has them from 3.13.
if TYPE_CHECKING:
    import typing_extensions

    Value = typing_extensions.TypeVar("Value", default=Any)
    Level = typing_extensions.TypeVar("Level", default=Any)
else:
    Value, Level = TypeVar("Value"), TypeVar("Level")


def float_or_array(values: np.ndarray) -> float | FloatArray:
    """Return a float for a single time, and otherwise an array."""
    return np.array(values) if values.ndim else float(values)
