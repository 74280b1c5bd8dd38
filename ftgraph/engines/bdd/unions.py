"""The probability of the union of the cut sets that contain each element.

This is the numerator of the Fussell-Vesely importance, P(⋃ {C : x ∈ C}) = P(x)·P(⋃ {C − x : x ∈ C}). Each
union is built as a BDD, one module at a time, so the result is exact.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.engines.bdd.family import CHILDREN, FACTOR, FACTOR_LEVEL, Family
from ftgraph.engines.bdd.manager import Builder, reachable
from ftgraph.engines.bdd.module import rows_program
from ftgraph.engines.bdd.unique_table import EDGES, HIGH_EDGE, LEVEL, LOW_EDGE
from ftgraph.engines.runtime.settings import progress

_RESTART_NODES = 4_000_000
_Pair = tuple[np.ndarray, np.ndarray]


def union_probabilities(family: Family, true: np.ndarray, false: np.ndarray) -> _Pair:
    """Return the probability of the union of all sets, and of those with each element, for each column.

    A module's sets that hold an element are independent of the rest of the sets that they are part of, so the
    probabilities multiply from the top down.
    """
    never, always = np.zeros(true.shape[1]), np.ones(true.shape[1])
    whole = dict(enumerate([(never, always), (always, never), *zip(true, false, strict=True)]))
    roots = sorted({family.root, *family.rows[:, FACTOR].tolist()}.difference(whole))
    beside: dict[int, dict[int, np.ndarray]] = {}
    with progress("Unions of cut sets", len(roots)) as report:
        for root in roots:
            whole[root], beside[root] = _module(family, root, whole)
            report(len(beside))
    context = {family.root: always}
    for root in reversed(roots):
        for factor, probability in beside[root].items():
            context[factor] = context[root] * probability
    around = [context.get(2 + element, never) for element in range(family.elements)]
    return whole[family.root][0], np.reshape(around, true.shape) * true


def _module(family: Family, root: int, whole: dict[int, _Pair]) -> tuple[_Pair, dict[int, np.ndarray]]:
    """Return a module's P and 1 - P, and for each factor the probability of the rest of the sets with it."""
    first, own, layer = 2 + family.elements, np.zeros(0, int), np.array([root])
    while len(layer := np.setdiff1d(layer[layer >= first], own)):
        own, layer = np.union1d(own, layer), family.rows[layer - first, CHILDREN].ravel()
    _, example, level = np.unique(
        family.rows[own - first, FACTOR_LEVEL], return_index=True, return_inverse=True
    )
    factors = family.rows[own[example] - first, FACTOR].tolist()
    children = family.rows[own - first, CHILDREN]
    rows = np.column_stack(
        [level, np.where(children < first, children, 2 * np.searchsorted(own, children) + 2)]
    )
    true, false = np.array([whole[factor] for factor in factors]).swapaxes(0, 1)
    variables = np.arange(2, 2 * len(factors) + 1, 2)

    def probabilities(builder: Builder, operand: int) -> _Pair:
        edge = int(builder.finish()[operand >> 1]) ^ (operand & 1)
        diagram, (top,) = reachable(builder.nodes, [edge])
        shift = 2 * len(factors)
        inner = np.where(diagram[:, EDGES] > 1, diagram[:, EDGES] + shift, diagram[:, EDGES])
        circuit_rows = np.column_stack([variables[diagram[:, LEVEL]], inner, diagram[:, LEVEL]]).astype(
            np.int32
        )
        return Circuit(len(factors), circuit_rows, top + shift * (top > 1), variables, variables).probability(
            true, false
        )

    free = 2 * len(factors) + 2
    program, top = rows_program(rows, 2 * len(rows), True, variables, free)
    builder = Builder(len(factors), program)
    result, beside = probabilities(builder, top), {}
    for chosen, factor in enumerate(factors):
        if builder.size > _RESTART_NODES:
            builder = Builder(len(factors), program)
        # Above the factor the rows are built again; at it they give way to their high edge; below it nothing is left.
        above = np.flatnonzero(level < chosen)
        start = 2 * len(builder.results)
        operand = np.zeros(2 * len(rows) + 2, np.int64)
        operand[2 * above + 2] = start + 4 * np.arange(len(above)) + 3
        at = np.flatnonzero(level == chosen)
        operand[2 * at + 2] = np.where(
            rows[at, HIGH_EDGE] > 1, free + 2 * rows[at, HIGH_EDGE] - 1, rows[at, HIGH_EDGE]
        )
        made = start + 4 * np.arange(len(above))
        steps = np.column_stack(
            [
                variables[level[above]],
                operand[rows[above, HIGH_EDGE]],
                made + 1,
                operand[rows[above, LOW_EDGE]] ^ 1,
            ]
        )
        builder.extend(steps.reshape(-1, 2))
        beside[factor] = probabilities(builder, int(operand[2 * len(rows)]))[0]
    return result, beside
