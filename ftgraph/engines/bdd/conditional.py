"""The conditional probabilities P(f | x) and P(f | ¬x) for every leaf x, in one backward pass.

P(f | x) is the sum over the paths that take the high edge of a node of x, plus the sum over the paths that
skip its level. No term is negative, so a small result keeps its digits.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.circuit import (
    ELSE,
    LEVELS_END,
    MODULE_ROOT,
    ROWS_END,
    TEST,
    TEST_LEVEL,
    THEN,
    Circuit,
)
from ftgraph.engines.runtime.jit import jitable, run

_IF_TRUE, _IF_FALSE = range(2)  # columns of ``through``


@jitable
def _add_to_range(skipped: np.ndarray, start: int, stop: int, amount: float) -> None:
    """Add an amount to a range of levels, in a segment tree."""
    start, stop = start + len(skipped) // 2, stop + len(skipped) // 2
    while start < stop:
        if start & 1:
            skipped[start] += amount
        if stop & 1:
            skipped[stop - 1] += amount
        start, stop = (start + 1) >> 1, stop >> 1


def _condition(
    rows: np.ndarray, modules: np.ndarray, tests: np.ndarray, values: np.ndarray, given: np.ndarray,
    weight: np.ndarray, through: np.ndarray, skipped: np.ndarray,
) -> None:  # fmt: skip
    """Fill in ``given[literal]``, the root's probability if the literal is true, module by module from the top.

    Every path through a module either meets a row of some level, and then takes the side that is given, or
    skips that level. ``weight[literal]`` is what one unit of the literal's probability adds to the root's.
    """
    first = len(values) - 2 * len(rows)
    for module in range(len(modules) - 1, -1, -1):
        first_row, first_level = (
            (modules[module - 1, ROWS_END], modules[module - 1, LEVELS_END]) if module else (0, 0)
        )
        end_level, root = modules[module, LEVELS_END], modules[module, MODULE_ROOT]
        if root < first:
            continue  # a constant
        weight[root], weight[root ^ 1] = given[root], given[root ^ 1]
        whole = given[root] * values[root] + given[root ^ 1] * values[root ^ 1]
        _add_to_range(skipped, first_level, rows[(root - first) >> 1, TEST_LEVEL], whole)
        for row in range(modules[module, ROWS_END] - 1, first_row - 1, -1):
            plain, negated, level = (
                weight[first + 2 * row],
                weight[first + 2 * row + 1],
                rows[row, TEST_LEVEL],
            )
            for side in range(2):
                child, chance = rows[row, ELSE if side else THEN], values[rows[row, TEST] ^ side]
                onward = plain * values[child] + negated * values[child ^ 1]
                through[level, side] += onward
                weight[child] += plain * chance
                weight[child ^ 1] += negated * chance
                _add_to_range(
                    skipped,
                    level + 1,
                    rows[(child - first) >> 1, TEST_LEVEL] if child > 1 else end_level,
                    chance * onward,
                )
        for level in range(first_level, end_level):
            around, place = 0.0, level + len(skipped) // 2
            while place:
                around, place = around + skipped[place], place >> 1
            given[tests[level]], given[tests[level] ^ 1] = (
                around + through[level, _IF_TRUE],
                around + through[level, _IF_FALSE],
            )


def conditional_probabilities(circuit: Circuit, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the root's probability given that each leaf is true, and false. No leaf may serve two variables."""
    given, levels = np.full(len(values), values[circuit.root]), len(circuit.tests)
    if circuit.root > 1:
        given[circuit.root], given[circuit.root ^ 1] = 1.0, 0.0
    work = (np.zeros(len(values)), np.zeros((levels, 2)), np.zeros(2 * levels + 2))
    run(_condition, 8 * len(circuit.rows), circuit.rows, circuit.modules, circuit.tests, values, given, *work)
    return given[2 : 2 * circuit.leaves + 2 : 2], given[3 : 2 * circuit.leaves + 3 : 2]
