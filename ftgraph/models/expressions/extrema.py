"""The times at which a term turns from rising to falling, or back.

A peak too narrow for any grid is made from terms that are wide: exp(−(t² − 2at + a²)) peaks where a parabola turns.
So the turns of the inner terms locate it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import Term, unparse

_STEP = 1 / 64
_GRID = np.exp(np.arange(-70, 230, _STEP))
_ROUNDING = 1e-14
_FEW = 64


def find_extrema(
    parameters: Parameters, term: Term, known: np.ndarray, start: float, end: float
) -> np.ndarray:
    """Return a term's turns between two times, in order, except those at the ``known`` breakpoints."""
    if sum(parameters.varies(unparse(each)) for each in _operands(term)) < 2:
        return np.zeros(0)  # it turns only where its operand turns or changes sign
    if term.op in ("lt", "le", "gt", "ge"):
        term = Term("sum", (term.args[0], Term("negate", (term.args[1],))))
    text, size = unparse(term), unparse(_magnitude(term))

    def value(times: np.ndarray) -> np.ndarray:
        return np.asarray(parameters(text, times))

    grid = np.unique([*_GRID, *known])
    grid = grid[(start * math.exp(-3 * _STEP) < grid) & (grid < end * math.exp(3 * _STEP))]
    with np.errstate(all="ignore"):
        left, right, signs = _brackets(grid, value(grid), parameters(size, grid))
        if 0 < len(left) <= _FEW:  # what looks like one turn may be several
            grid = np.union1d(grid, np.linspace(left, right, 128))
            left, right, signs = _brackets(grid, value(grid), parameters(size, grid))
        turns = np.unique(_narrowed(value, left, right, signs))
    known = np.sort(known)
    is_new = np.searchsorted(known, turns * (1 - 1e-7)) == np.searchsorted(known, turns * (1 + 1e-7))
    return np.asarray(turns[is_new & (start < turns) & (turns < end)])


def _operands(term: Term) -> list[Term]:
    if term.op in ("number", "name"):
        return []
    return [each.args[0] if each.op == "invert" else each for each in term.args]


def _magnitude(term: Term) -> Term:
    """Return a term as it would be if nothing in it cancelled. Its rounding error is proportional to that."""
    if term.op in ("sum", "product"):
        return Term(term.op, tuple(map(_magnitude, term.args)))
    if term.op == "invert":
        return Term("invert", (Term("abs", term.args),))
    return _magnitude(term.args[0]) if term.op == "negate" else Term("abs", (term,))


def _brackets(grid: np.ndarray, values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the two ends of each interval that holds a turn, and 1 for a maximum or -1 for a minimum."""
    changes = np.diff(values)
    steps = np.flatnonzero(np.abs(changes) > _ROUNDING * (sizes[1:] + sizes[:-1]) + 1e-300)
    signs = np.sign(changes[steps])
    turns = np.flatnonzero(signs[1:] != signs[:-1])
    return grid[steps[turns]], grid[steps[turns + 1] + 1], signs[turns]


def _narrowed(
    value: Callable[[np.ndarray], np.ndarray], left: np.ndarray, right: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """Close in on the extremum in each interval."""
    columns = np.arange(len(left))
    while (right - left > 1e-12 * right).any():
        points = np.linspace(left, right, 9)
        best = np.nan_to_num(signs * value(points), nan=-np.inf).argmax(axis=0)
        left, right = points[np.maximum(best - 1, 0), columns], points[np.minimum(best + 1, 8), columns]
    return right
