"""The exact distribution of a formula, by variable elimination.

The variables are brought in one after another, and each operation is done as soon as its inputs are known. The values
that are still needed are kept in tables of joint probabilities, one for each set of values that depend on one another.
Equal rows are merged, so a sum of independent terms is a convolution, and a shared variable stays in its table only
until its last use. Every probability is a sum of products, so small ones keep their digits.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines.flow.formula import Formula, Operation, Operator, Variable
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import TooLargeError

_MAX_ROWS = 4_000_000
_CELLS_AT_ONCE = 1 << 21


class Outcomes(NamedTuple):
    """A discrete distribution. Each outcome is a row, and ``probabilities`` has a column for each time."""

    values: np.ndarray
    probabilities: np.ndarray


class _Step(NamedTuple):
    position: int
    """The place, in the order of the groups, of the last one that it depends on."""
    result: int
    operator: Operator
    left: int
    right: int


def distribution(formula: Formula, root: int, groups: Sequence[Outcomes], times: int) -> Outcomes:
    """Return the rising values that a term can take, and their probabilities. The groups are used in their order."""
    if isinstance(constant := formula.terms[root], float):
        return Outcomes(np.array([constant]), np.ones((1, times)))
    needed = _terms_under(formula, root)
    steps = _steps(formula, needed)
    uses = collections.Counter(itertools.chain([root], *((step.left, step.right) for step in steps)))
    constants = {index: term for index in needed if isinstance(term := formula.terms[index], float)}
    tables = _tables_of_variables(formula, needed, groups)
    for _, result, operator, left, right in steps:
        table = tables[right]
        other = tables.get(left, table)
        uses[left] -= 1
        uses[right] -= 1
        if other is table:
            operand = constants[left] if left in constants else table.columns[left]
            table.columns[result] = operator(operand, table.columns[right])
        elif len(table.columns) == len(other.columns) == 1 and not (uses[left] or uses[right]):
            values, table.probabilities = _of_independent(operator, other.alone(), table.alone())
            table.columns, table.is_merged = {right: values, result: values}, True
        else:
            table.join(other)
            tables.update(dict.fromkeys(other.columns, table))
            table.columns[result] = operator(table.columns[left], table.columns[right])
        tables[result] = table
        for index in {left, right}:
            if not uses[index] and index not in constants:
                tables.pop(index).drop(index, replaced_by=result)
    return tables[root].alone()


def _terms_under(formula: Formula, root: int) -> list[int]:
    found = {root}
    for index in range(root, -1, -1):
        if index in found and isinstance(term := formula.terms[index], Operation):
            found.update(term.inputs)
    return sorted(found)


def _steps(formula: Formula, needed: Iterable[int]) -> list[_Step]:
    """Return operations on two inputs each, in the order in which they become possible. Constants are on the left."""
    position: dict[int, int] = {}
    steps, partial_results = [], itertools.count(len(formula.terms))
    for index in needed:
        term = formula.terms[index]
        if not isinstance(term, Operation):
            position[index] = term.group if isinstance(term, Variable) else -1
            continue
        left, *others = sorted(term.inputs, key=position.__getitem__)
        for count, right in enumerate(others, 1):
            result = index if count == len(others) else next(partial_results)
            steps.append(_Step(position[right], result, term.operator, left, right))
            left = result
        position[index] = position[others[-1]]
    return sorted(steps, key=lambda step: step.position)


def _tables_of_variables(
    formula: Formula, needed: Iterable[int], groups: Sequence[Outcomes]
) -> dict[int, _Table]:
    of_group: dict[int, _Table] = {}
    tables = {}
    for index in needed:
        if isinstance(term := formula.terms[index], Variable):
            values, probabilities = groups[term.group]
            table = tables[index] = of_group.setdefault(term.group, _Table(probabilities))
            table.columns[index] = values[:, term.column]
    return tables


def _check_size(rows: int, columns: int) -> None:
    advice = "Round the capacities so that fewer different flows can occur"
    limit = settings().max_states or _MAX_ROWS
    if rows > limit or rows * columns > 16 * limit:
        raise TooLargeError(
            f"The distribution of the flow needs {rows:,} states of {columns:,} values each, which is over the "
            f"budget. {advice}, or raise the budget with fg.options(max_states=...)."
        )
    memory.require(32 * rows * columns, "The distribution of the flow", f"{advice}.")


def _merged(values: np.ndarray, probabilities: np.ndarray) -> Outcomes:
    """Add up the outcomes that have equal values, and sort them."""
    keys = values if values.ndim == 1 else values.view(f"V{values.strides[0]}").ravel()
    order = keys.argsort(kind="stable")
    keys, is_first = keys[order], np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    starts = is_first.nonzero()[0]
    return Outcomes(values[order[starts]], np.add.reduceat(probabilities.take(order, axis=0), starts))


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray((first[:, None] * second).reshape(len(first) * len(second), -1))


def _of_independent(operator: Operator, first: Outcomes, second: Outcomes) -> Outcomes:
    """Return the distribution of an operation on two independent values, without a table of all their pairs."""
    if len(first.values) > len(second.values):
        first, second = second, first
    if operator is np.minimum and len(first.values) > 2:
        # P(min = v) = P(X = v)·P(Y ≥ v) + P(Y = v)·P(X > v)
        parts = [
            _while_other_is_greater(first, second, "left"),
            _while_other_is_greater(second, first, "right"),
        ]
        return _merged(*map(np.concatenate, zip(*parts, strict=True)))
    found, length = None, max(_CELLS_AT_ONCE // second.probabilities.size, 1)
    for start in range(0, len(first.values), length):
        values = operator(first.values[start : start + length, None], second.values).ravel()
        probabilities = _products(first.probabilities[start : start + length], second.probabilities)
        if found is not None:
            values = np.concatenate([found.values, values])
            probabilities = np.concatenate([found.probabilities, probabilities])
        found = _merged(values, probabilities)
        _check_size(*found.probabilities.shape)
    assert found is not None
    return found


def _while_other_is_greater(own: Outcomes, other: Outcomes, side: Literal["left", "right"]) -> Outcomes:
    tails = other.probabilities[::-1].cumsum(axis=0)[::-1]
    places = other.values.searchsorted(own.values, side)
    possible = places < len(tails)
    return Outcomes(own.values[possible], own.probabilities[possible] * tails[places[possible]])


class _Table:
    """The joint distribution of some terms."""

    def __init__(self, probabilities: np.ndarray) -> None:
        self.probabilities = probabilities
        self.columns: dict[int, np.ndarray] = {}
        self.is_merged = False
        """Whether its rows are known to be distinct, and for a single column to be sorted."""

    def drop(self, index: int, replaced_by: int) -> None:
        """Remove a column that is no longer needed."""
        column = self.columns.pop(index)
        self.is_merged = self.is_merged and column is self.columns.get(replaced_by)

    def _merge(self) -> None:
        if self.is_merged:
            return
        if len(self.columns) == 1:
            [(index, column)] = self.columns.items()
            self.columns[index], self.probabilities = _merged(column, self.probabilities)
        else:
            values, self.probabilities = _merged(
                np.column_stack([*self.columns.values()]), self.probabilities
            )
            self.columns = dict(zip(self.columns, values.T, strict=True))
        self.is_merged = True

    def alone(self) -> Outcomes:
        """Return the distribution of its only column."""
        self._merge()
        [values] = self.columns.values()
        return Outcomes(values, self.probabilities)

    def join(self, other: _Table) -> None:
        """Take in the columns of an independent table."""
        self._merge()
        other._merge()
        rows, times = self.probabilities.shape
        other_rows = len(other.probabilities)
        _check_size(rows * other_rows, len(self.columns) + len(other.columns) + times)
        self.columns = {index: column.repeat(other_rows) for index, column in self.columns.items()}
        self.columns |= {index: np.tile(column, rows) for index, column in other.columns.items()}
        self.probabilities = _products(self.probabilities, other.probabilities)
