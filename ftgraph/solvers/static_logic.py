"""The static gates of a System, in the normal form that the BDD engine takes."""

from __future__ import annotations

from typing import assert_never

from ftgraph.engines.bdd import gate_diagrams
from ftgraph.engines.bdd.frontier import network_diagram
from ftgraph.engines.bdd.logic import FALSE, TRUE, Logic
from ftgraph.lowering.nodes import (
    ConsecutiveGate,
    Constant,
    CountingGate,
    ImplyGate,
    Network,
    ParityGate,
    StaticGate,
)


def gate_literal(logic: Logic, node: StaticGate | Constant, inputs: list[int]) -> int:
    """Add a node to some logic, given the literals of its inputs, and return its own literal."""
    match node:
        case CountingGate():
            return _counting(logic, node.low, node.high, inputs)
        case Constant():
            return TRUE if node.down else FALSE
        case ParityGate():
            return logic.from_diagram(gate_diagrams.parity(len(inputs)), inputs) ^ (not node.odd)
        case ImplyGate():
            return logic.any_of([inputs[0] ^ 1, inputs[1]])
        case ConsecutiveGate():
            return logic.from_diagram(gate_diagrams.consecutive(len(inputs), node.k, node.circular), inputs)
        case Network():
            diagram, order = network_diagram(node.edges, [literal == FALSE for literal in inputs])
            return logic.from_diagram(diagram, [inputs[vertex] for vertex in order])
        case _:
            assert_never(node)


def _counting(logic: Logic, low: int, high: int, inputs: list[int]) -> int:
    count = len(inputs)
    if low == 0 and high < count:
        return _counting(logic, high + 1, count, inputs) ^ 1
    if low == count:
        return logic.all_of(inputs)
    return logic.any_of(inputs) if low == 1 and high == count else logic.between(low, high, inputs)
