"""Minimal cut sets, minimal path sets and prime implicants, from BDDs to ZDDs.

For f = ite(x, f₁, f₀), with F ∖ G the sets of F that contain no set of G,

    MCS(f) = x·(MCS(f₁) ∖ MCS(f₀)) + MCS(f₀),
    PI(f) = x·(PI(f₁) ∖ C) + ¬x·(PI(f₀) ∖ C) + C,  where C = PI(f₁·f₀).
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.bdd.circuit import ELSE, TEST, TEST_LEVEL, THEN, Circuit
from ftgraph.engines.bdd.family import EMPTY_SET, FACTOR, FACTOR_LEVEL, Family, trimmed
from ftgraph.engines.bdd.logic import Cone, Logic
from ftgraph.engines.bdd.manager import Builder
from ftgraph.engines.bdd.module import cut_out, rows_program
from ftgraph.engines.bdd.portfolio import build
from ftgraph.engines.bdd.simplify import simplified
from ftgraph.engines.bdd.unique_table import HIGH_EDGE, LEVEL, LOW_EDGE
from ftgraph.engines.bdd.zdd import run_program
from ftgraph.engines.runtime.jit import run


def _mark_needed(rows: np.ndarray, usual: np.ndarray, needed: np.ndarray) -> None:
    """Mark the literals whose minimal sets the marked ones are made from."""
    first = len(needed) - 2 * len(rows)
    for row in range(len(rows) - 1, -1, -1):
        for sign in range(2):
            if needed[first + 2 * row + sign]:
                needed[rows[row, THEN] ^ sign] = needed[rows[row, ELSE] ^ sign] = True
                needed[rows[row, TEST] ^ usual[rows[row, TEST]]] = True


def minimal_sets(circuit: Circuit, cut: bool, monotone: bool) -> Family:
    """Return the smallest sets of leaves that make the root true when only they are, or false when only they are.

    Rauzy's recurrence: those without a variable, and those with it that contain none of the first. A module stands
    for the smallest sets that change it from its usual value.
    """
    start = np.full((circuit.leaves, 1), float(not cut))
    usual = np.rint(next(circuit.values(start, 1 - start))[1][:, 0]).astype(np.int32)
    root, first = circuit.root ^ (not cut), 2 * circuit.leaves + 2
    if usual[root]:
        return Family(circuit.leaves, np.zeros((0, 4), np.int32), EMPTY_SET)
    needed = np.zeros(len(usual), bool)
    needed[root] = True
    run(_mark_needed, 2 * len(circuit.rows), circuit.rows, usual, needed)
    needed[:2], needed[2:first] = True, False
    result = np.cumsum(needed, dtype=np.int32) - 1
    literals = np.flatnonzero(needed[first:])
    rows, sign = circuit.rows[literals >> 1], literals & 1
    high, low = result[rows[:, THEN] ^ sign], result[rows[:, ELSE] ^ sign]
    swapped = usual[rows[:, TEST]] == 1
    changed, unchanged = np.where(swapped, low, high), np.where(swapped, high, low)
    program = np.column_stack([rows[:, TEST_LEVEL], changed, unchanged, unchanged])
    nodes, results = run_program(program, len(circuit.tests), not monotone)

    def node_of(literal: np.ndarray) -> np.ndarray:
        inner = _moved(results[result[literal]], circuit.leaves)
        return np.where((literal > 1) & (literal < first), (literal >> 1) + 1, inner)

    return family_of(
        circuit.leaves, nodes, node_of(circuit.tests ^ usual[circuit.tests]), int(node_of(np.array(root)))
    )


def _moved(nodes: np.ndarray, elements: int) -> np.ndarray:
    return np.where(nodes > 1, nodes + elements, nodes)


def family_of(elements: int, nodes: np.ndarray, factor_of_level: np.ndarray, root: int) -> Family:
    """Return the family of a ZDD, given the factor that each level stands for and the root's place in the family."""
    rows = _moved(nodes[2:], elements)
    rows[:, FACTOR], rows[:, FACTOR_LEVEL] = factor_of_level[nodes[2:, LEVEL]], nodes[2:, LEVEL]
    return trimmed(Family(elements, rows, root))


def prime_implicants(logic: Logic, root: int, leaves: int) -> Family:
    """Return the prime implicants, in which element 2·i says that leaf i is true and 2·i + 1 that it is false.

    Those of (high and low) need neither literal of a variable; the rest of each half's need one.
    """
    cone = simplified(Cone(logic, root))
    logic, root = cone.logic, cone.root
    if not logic.inputs[root >> 1]:
        alone = root if root <= 1 else 2 + 2 * logic.leaves[root >> 1] + (root & 1)
        return Family(2 * leaves, np.zeros((0, 4), np.int32), alone)
    module, variables = cut_out(logic, root >> 1, set(logic.leaves))
    rows, (top,), order = build(module)
    levels = len(order)
    instructions, operand = rows_program(rows, top, False, np.arange(2, 2 * levels + 1, 2), 2 * levels + 2)
    builder = Builder(levels, instructions)
    top = int(builder.finish()[operand >> 1]) ^ (operand & 1) ^ (root & 1)

    steps, waiting = [], np.array([top], np.int32)
    while len(waiting := waiting[waiting > 1]):
        level_of = builder.nodes[waiting >> 1, LEVEL]
        edges = np.unique(waiting[level_of == (level := level_of.min())])
        high, low = (builder.nodes[edges >> 1, side] ^ (edges & 1) for side in (HIGH_EDGE, LOW_EDGE))
        both = builder.conjunctions(high, low)
        steps.append((level, edges, high, low, both))
        waiting = np.concatenate([waiting[level_of > level], high, low, both])

    result, free, program = np.arange(2 * builder.size, dtype=np.int32), 2, [np.zeros((0, 4), np.int32)]
    for level, edges, high, low, both in reversed(steps):
        made, count = free + np.arange(len(edges)), len(edges)
        program.append(
            np.column_stack([np.full(count, 2 * level + 1), result[low], result[both], result[both]])
        )
        program.append(np.column_stack([np.full(count, 2 * level), result[high], result[both], made]))
        result[edges], free = made + count, free + 2 * count
    nodes, results = run_program(np.concatenate(program).astype(np.int32), 2 * levels, False)
    elements = np.array(
        [2 + 2 * logic.leaves[variables[each - 1]] + sign for each in order for sign in (0, 1)]
    )
    return family_of(2 * leaves, nodes, elements, int(_moved(results[result[top]], 2 * leaves)))
