"""The decorator of every measure that is a function of time."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

import numpy as np

from ftgraph.models import Model
from ftgraph.results.tables import as_sweep
from ftgraph.results.values import FloatArray, Time, Times
from ftgraph.solvers.query import as_times

_Options = ParamSpec("_Options")


class MeasureOverTime(Protocol[_Options]):
    """What a type checker sees of such a measure: its own options, and a result that follows the type of ``t``."""

    __name__: str

    @overload
    def __call__(
        self, m: Model, t: Time = None, *args: _Options.args, **kwargs: _Options.kwargs
    ) -> float: ...
    @overload
    def __call__(self, m: Model, t: Times, *args: _Options.args, **kwargs: _Options.kwargs) -> FloatArray: ...


def over_time(
    measure: Callable[Concatenate[Model, Time | Times, _Options], float | FloatArray],
) -> MeasureOverTime[_Options]:
    """Give a measure its overloads, and make its result for a list of times a `Sweep` over them."""

    @functools.wraps(measure)
    def curve(m: Model, t: Time | Times = None, *args: Any, **kwargs: Any) -> float | FloatArray:
        found = measure(m, t, *args, **kwargs)
        if isinstance(found, np.ndarray) and found.ndim == 1:
            return as_sweep(found, {"time": as_times(t)}, measure.__name__)
        return found

    return cast("MeasureOverTime[_Options]", curve)
