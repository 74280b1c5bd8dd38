"""For each element of a family, the probability that some set which holds it is wholly true."""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.engines.bdd.family import Family
from ftgraph.engines.bdd.manager import Builder, reachable
from ftgraph.engines.bdd.module import rows_program
from ftgraph.engines.runtime.settings import progress

_FRESH_START = 4_000_000


def union_probabilities(family: Family, true: np.ndarray, false: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the probability of the union of all sets, and of those with each element.

    A module's sets that hold an element are independent of the rest of the sets that they are part of, so the
    probabilities multiply from the top down.
    """
    first = 2 + family.elements
    whole = {
        0: (0.0, 1.0),
        1: (1.0, 0.0),
        **dict(enumerate(zip(true.tolist(), false.tolist(), strict=True), 2)),
    }
    roots = sorted({family.root, *family.rows[:, 0].tolist()}.difference(whole))
    beside: dict[int, dict[int, float]] = {}
    with progress("Unions of cut sets", len(roots)) as report:
        for root in roots:
            whole[root], beside[root] = _module(family, root, whole)
            report(len(beside))
    context = np.zeros(first + len(family.rows))
    context[family.root] = 1.0
    for root in reversed(roots):
        for factor, chance in beside[root].items():
            context[factor] = context[root] * chance
    return whole[family.root][0], context[2:first] * true


def _module(
    family: Family, root: int, whole: dict[int, tuple[float, float]]
) -> tuple[tuple[float, float], dict[int, float]]:
    """Return a module's P and 1 - P, and for each of its factors the chance that the rest of a set with it is true."""
    first, own, layer = 2 + family.elements, np.zeros(0, int), np.array([root])
    while len(layer := np.setdiff1d(layer[layer >= first], own)):
        own, layer = np.union1d(own, layer), family.rows[layer - first, 1:3].ravel()
    _, example, level = np.unique(family.rows[own - first, 3], return_index=True, return_inverse=True)
    factors = family.rows[own[example] - first, 0].tolist()
    children = family.rows[own - first, 1:3]
    rows = np.column_stack(
        [level, np.where(children < first, children, 2 * np.searchsorted(own, children) + 2)]
    )
    true, false = np.array([whole[factor] for factor in factors]).T[:, :, None]
    variables = np.arange(2, 2 * len(factors) + 1, 2)

    def chances(builder: Builder, operand: int) -> tuple[float, float]:
        edge = int(builder.finish()[operand >> 1]) ^ (operand & 1)
        diagram, top = reachable(builder.nodes, edge)
        shift = 2 * len(factors)
        inner = np.where(diagram[:, 1:] > 1, diagram[:, 1:] + shift, diagram[:, 1:])
        circuit_rows = np.column_stack([variables[diagram[:, 0]], inner, diagram[:, 0]]).astype(np.int32)
        down, up = Circuit(
            len(factors), circuit_rows, top + shift * (top > 1), variables, variables
        ).probability(true, false)
        return float(down[0]), float(up[0])

    free = 2 * len(factors) + 2
    program, top = rows_program(rows, 2 * len(rows), True, variables, free)
    builder = Builder(len(factors), program, top)
    result, beside = chances(builder, top), {}
    for chosen, factor in enumerate(factors):
        if builder.size > _FRESH_START:
            builder = Builder(len(factors), program, top)
        # Above the factor the rows are built again; at it they give way to their HIGH; below it nothing is left.
        above = np.flatnonzero(level < chosen)
        start = 2 * len(builder.results)
        operand = np.zeros(2 * len(rows) + 2, np.int64)
        operand[2 * above + 2] = start + 4 * np.arange(len(above)) + 3
        at = np.flatnonzero(level == chosen)
        operand[2 * at + 2] = np.where(rows[at, 1] > 1, free + 2 * rows[at, 1] - 1, rows[at, 1])
        made = start + 4 * np.arange(len(above))
        steps = np.column_stack(
            [variables[level[above]], operand[rows[above, 1]], made + 1, operand[rows[above, 2]] ^ 1]
        )
        builder.extend(steps.reshape(-1, 2))
        beside[factor] = chances(builder, int(operand[2 * len(rows)]))[0]
    return result, beside
