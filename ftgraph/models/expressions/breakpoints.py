"""The times at which a formula in ``t`` jumps or may peak. An integral that is not told of them can step over a pulse.

Each term is searched on a grid that holds the breakpoints of the terms inside it, between which it changes simply.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from ftgraph.errors import TooLargeError
from ftgraph.models.expressions.extrema import find_extrema
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.proof_testing import SCHEDULES
from ftgraph.models.expressions.syntax import Term, unparse

MAX_BREAKPOINTS = 200_000
_BATCH = 256
_GRID = np.exp(np.arange(-70, 230, 0.125))


def find_breakpoints(parameters: Parameters, quantities: Iterable[object], horizon: float) -> list[float]:
    """Return those up to a horizon. For an infinite one, return the first few."""
    if horizon == math.inf:
        return next_breakpoints(parameters, quantities)
    found = next_breakpoints(parameters, quantities := list(quantities), 0.0, horizon, MAX_BREAKPOINTS)
    if len(found) == MAX_BREAKPOINTS:
        shown = max(map(str, quantities), key=len)
        raise TooLargeError(f"{shown!r} changes more than {MAX_BREAKPOINTS:,} times by t = {horizon:g}.")
    return found


def has_many_breakpoints(parameters: Parameters, quantity: object) -> bool:
    """Whether a formula has more than a few, as one that repeats itself does."""
    return len(next_breakpoints(parameters, [quantity])) == _BATCH


def next_breakpoints(
    parameters: Parameters,
    quantities: Iterable[object],
    start: float = 0.0,
    end: float = 1e100,
    most: int = _BATCH,
) -> list[float]:
    """Return the earliest after a time, in order and with none left out before the last."""
    quantities = list(quantities)
    found = np.array([point for quantity in quantities for point in parameters.comparison_times(quantity)])
    terms = dict.fromkeys(term for quantity in quantities for term in parameters.varying_terms(quantity))
    searched = set()
    for term in terms:
        turns = find_extrema(parameters, term, found, start, end)[:most]
        found, end = np.concatenate([found, turns]), turns[-1] if len(turns) == most else end
        for text in _phases(term):
            if text in searched or not parameters.varies(text):
                continue
            searched.add(text)
            grid = np.concatenate([_GRID, found, np.nextafter(found, 0), np.nextafter(found, np.inf)])
            grid = np.unique([max(start, _GRID[0]), *grid[(start < grid) & (grid < end)], end])
            changes = _changes(lambda times: np.nan_to_num(parameters(text, times)), grid, most)  # noqa: B023
            found, end = np.concatenate([found, changes]), changes[-1] if len(changes) == most else end
    points: list[float] = np.unique(found[(start < found) & (found <= end)])[:most].tolist()
    return points


def _phases(term: Term) -> list[str]:
    """Return formulas that are constant between a term's own breakpoints."""
    op, args = term
    if op in ("lt", "le", "gt", "ge", "floor", "ceil"):
        return [unparse(term)]
    if op in ("sum", "log", "log10"):
        return [f"({unparse(term)}) < 0"]  # a peak that is narrow beside its time needs digits that cancel
    if op == "pow" and not (args[1].op == "number" and args[1].args[0] < 10):
        return [f"abs({unparse(args[0])}) < 1"]  # there a high power turns from tiny to huge
    if op in ("sin", "cos", "tan"):
        return [f"floor(({unparse(args[0])})/{math.pi / 2})"]
    if op == "mod":
        dividend, divisor = (f"({unparse(each)})" for each in args)
        return [f"floor(({dividend} - {unparse(term)})/{divisor} + 0.5)"]
    if op in SCHEDULES:
        time, interval, first, *duration = (f"({unparse(args[place])})" for place in (-1, *SCHEDULES[op]))
        return [f"max(0, ceil(({time} - {first} - {lag})/{interval}))" for lag in ("0", *duration)]
    return []


def _changes(phase: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, most: int) -> np.ndarray:
    """Halve the earliest intervals whose ends differ, until they are as short as floats allow."""
    left, right = grid[:-1], grid[1:]
    while True:
        differing = np.flatnonzero(phase(left) != phase(right))[:most]
        left, right = left[differing], right[differing]
        middle = (left + right) / 2
        if ((middle == left) | (middle == right)).all():
            return right
        left, right = np.column_stack([left, middle]).ravel(), np.column_stack([middle, right]).ravel()
