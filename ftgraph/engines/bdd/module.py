"""One module of logic, and its translation into a program of ANDs under a variable order.

A module is a gate whose descendants feed nothing outside it, so its parent can treat it as one variable.
The program is an and-inverter graph, in which ite(x, f, g) = ¬(¬(x·f)·¬(¬x·g)).
"""

from __future__ import annotations

from collections.abc import Hashable, Set
from typing import NamedTuple

import numpy as np

from ftgraph.engines.bdd.gate_diagrams import GateDiagram
from ftgraph.engines.bdd.logic import FALSE, TRUE, Logic
from ftgraph.engines.bdd.unique_table import HIGH_EDGE, LEVEL, LOW_EDGE


class Module(NamedTuple):
    """Logic with its own numbering: false, then the variables, then the gates, of which the last is the root."""

    variables: int
    inputs: list[tuple[int, ...]]
    diagrams: dict[int, GateDiagram]
    also: tuple[int, ...] = ()
    """The gates whose diagrams are wanted besides the root's."""
    has_root: bool = True
    """False where the last gate only gathers several roots for the variable order, and is not to be built."""

    def gates(self) -> range:
        """Return the gates, each after its inputs."""
        return range(self.variables + 1, len(self.inputs))

    def key(self) -> Hashable:
        """Return a value that modules of the same shape share."""
        diagrams = tuple((gate, diagram.key) for gate, diagram in self.diagrams.items())
        return tuple(self.inputs), diagrams, self.also, self.has_root


def cut_out(
    logic: Logic, root: int, modules: set[int], wanted: Set[int] = frozenset()
) -> tuple[Module, list[int]]:
    """Return the logic from a gate down to the next modules.

    With it comes the node that each variable stands for, and after those each ``wanted`` gate inside it.
    """
    variables: dict[int, None] = {}
    gates, pending = {root}, [root]
    while pending:
        for literal in logic.inputs[pending.pop()]:
            node = literal >> 1
            if node in modules:
                variables[node] = None
            elif node and node not in gates:
                gates.add(node)
                pending.append(node)
    place = {node: index for index, node in enumerate([0, *variables, *sorted(gates)])}
    inputs = [
        tuple([2 * place[literal >> 1] + (literal & 1) for literal in logic.inputs[node]])
        if node in gates
        else ()
        for node in place
    ]
    diagrams = {
        place[node]: logic.diagrams[node] for node in place if node in gates and node in logic.diagrams
    }
    also = sorted((gates & wanted) - {root}) if wanted else []
    return Module(len(variables), inputs, diagrams, tuple(map(place.__getitem__, also))), [*variables, *also]


def program_for(module: Module, order: list[int]) -> tuple[np.ndarray, list[int]]:
    """Return the instructions that build a module in a variable order, and the operands of its root and ``also``."""
    operand, top_level = [FALSE] * len(module.inputs), [len(order)] * len(module.inputs)
    for level, variable in enumerate(order):
        operand[variable], top_level[variable] = 2 * level + 2, level
    pieces: list[np.ndarray] = []
    pairs: list[int] = []
    free = 2 * len(order) + 2
    for gate in module.gates() if module.has_root else module.gates()[:-1]:
        literals, diagram = module.inputs[gate], module.diagrams.get(gate)
        top_level[gate] = min([top_level[literal >> 1] for literal in literals])
        if diagram is None or diagram.symmetric:
            # Joining from the lowest variables up leaves what is already built untouched.
            literals = tuple(sorted(literals, key=lambda literal: top_level[literal >> 1]))
        operands = [operand[literal >> 1] ^ (literal & 1) for literal in literals]
        if diagram is None:
            operand[gate] = operands.pop()
            for other in reversed(operands):
                pairs += (operand[gate], other)
                operand[gate], free = free, free + 2
        else:
            instructions, operand[gate] = rows_program(
                diagram.rows, diagram.root, diagram.monotone, np.array(operands), free
            )
            pieces += [np.array(pairs, np.int32), instructions.ravel()]
            pairs, free = [], free + instructions.size
    program = np.concatenate([*pieces, np.array(pairs, np.int32)]).reshape(-1, 2)
    return program, [operand[gate] for gate in (-1, *module.also)]


def rows_program(
    rows: np.ndarray, root: int, monotone: bool, operands: np.ndarray, free: int
) -> tuple[np.ndarray, int]:
    """Write each row of a gate diagram as (x and high) or (not x and low). A monotone row needs no ``not x``."""
    length = 2 if monotone else 3

    def outcome(entries: np.ndarray) -> np.ndarray:
        return np.where(entries <= TRUE, entries, (free + length * (entries & ~1) - 1) ^ (entries & 1))

    test, high, low = operands[rows[:, LEVEL]], outcome(rows[:, HIGH_EDGE]), outcome(rows[:, LOW_EDGE])
    first = free + 2 * length * np.arange(len(test))
    columns = (
        [test, high, first + 1, low ^ 1] if monotone else [test, high, test ^ 1, low, first + 1, first + 3]
    )
    return np.column_stack(columns).astype(np.int32).reshape(-1, 2), int(outcome(np.array(root)))
