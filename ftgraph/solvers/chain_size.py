"""Refusing the chain of a repairable static system before it is built.

In a coherent system, every set of failed components that leaves it up is reached by failures alone, and the BDD counts
these sets: there are 2^n·P(up) of them if each of n components is down with probability 1/2. Only symmetry merges
them, since with repair no component ever stops mattering. So the counts here are never above the chain's own.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from ftgraph.engines.bdd.circuit import Circuit, compile_circuit
from ftgraph.engines.bdd.logic import Logic
from ftgraph.engines.markov.explore import CONTINUE, TRANSITIONS_PER_STATE
from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import TooLargeError
from ftgraph.lowering.nodes import DynamicGate, Event
from ftgraph.lowering.system import System
from ftgraph.solvers.components import ElementarySolver
from ftgraph.solvers.static_logic import gate_literal
from ftgraph.statespace.generation import MAX_ARRAY_STATES, StateSpaceBuilder
from ftgraph.statespace.symmetry import find_symmetry_groups, symmetry_extent

_MAX_NODES = 2_000_000
"""Counting is not worth a larger BDD."""
_MARGIN = 1e-6
"""Keeps rounding from tipping the logarithm of a count over a budget."""


def check_chain_size(builder: StateSpaceBuilder, at_failure: int, advice: str) -> None:
    """Raise TooLargeError if the chain is sure to pass the budget of states or of transitions."""
    max_states = settings().max_states or MAX_ARRAY_STATES
    budgets = {"states": max_states, "transitions": TRANSITIONS_PER_STATE * max(max_states, 100_000)}
    system, count = builder.encoding.system, len(builder.encoding.events)
    if 2**count <= max_states and count * 2**count <= budgets["transitions"]:
        return
    if not (system.is_static() and system.is_coherent() and system.recovers() and len(system.outputs) == 1):
        return
    sizes = [0.0, 0.0]
    if all(law.elementary for law in system.laws()):
        with contextlib.suppress(TooLargeError), options(max_nodes=min(settings().max_nodes, _MAX_NODES)):
            past_failure = at_failure == CONTINUE and not system.stops_when_down
            sizes = _least_sizes(builder, past_failure, math.log2(max_states))
    for (noun, budget), size in zip(budgets.items(), sizes, strict=True):
        if size > math.log2(budget + 1) + _MARGIN:
            raise TooLargeError(
                f"The Markov chain has more than {budget:,} {noun}: at least "
                f"{_count_text(size)}. Raise the budget with fg.options(max_states=...), or {advice}."
            )


def _least_sizes(builder: StateSpaceBuilder, past_failure: bool, harmless: float = -1) -> list[float]:
    """Return lower bounds on the binary logarithms of the numbers of states and of transitions.

    They are not worked out if that of the states is sure to be far below ``harmless``.
    """
    system = builder.encoding.system
    probability, rate, repair_rate = ElementarySolver(list(system.laws())).numbers(builder.parameters)[
        :, :, 0
    ]
    free = (rate > 0) | ((probability > 0) & (probability < 1))
    permutations, slots = symmetry_extent(find_symmetry_groups(builder.encoding, search=True))
    # Either divide by the number of symmetries, or count only the states that none of them changes.
    unique = free & ~np.isin(list(system.of_type(Event)), slots)
    if max(free.sum() - permutations, unique.sum()) < harmless - 2:
        return [0.0, 0.0]
    down = np.where(np.column_stack([free, unique]), 0.5, 1.0 * (probability == 1)[:, None])
    # A transition joins two states that differ in one component. Without a queue, its repair joins them again.
    ways = 1.0 * (rate > 0) * (1 + (repair_rate > 0) * (not system.queued())) * unique
    if past_failure:
        up, joined = np.ones(2), ways.sum() / 2
    else:
        circuit = _circuit(system)
        up = circuit.probability(down, 1 - down)[1]
        birnbaum = circuit.gradient(down[:, 1:], 1 - down[:, 1:], ways[:, None])[:, 0]
        joined = ways @ np.maximum(up[1] * (1 - _MARGIN) - birnbaum / 2, 0.0) / 2
    with np.errstate(divide="ignore"):
        shares = np.log2([*up, joined])
    states = max(free.sum() + shares[0] - permutations, unique.sum() + shares[1])
    return [states, unique.sum() + shares[2]]


def _circuit(system: System) -> Circuit:
    """Return the circuit of a static system, with a leaf for each event."""
    logic, literals = Logic(), list[int]()
    for node in system.nodes:
        assert not isinstance(node, DynamicGate)
        if isinstance(node, Event):
            literals.append(logic.variable(len(logic.leaves)))
        else:
            literals.append(gate_literal(logic, node, [literals[child] for child in node.inputs]))
    return compile_circuit(logic, literals[system.top], len(logic.leaves))


def _count_text(binary_logarithm: float) -> str:
    """Return a count that may be too large for a float, rounded down."""
    exponent, fraction = divmod(binary_logarithm * math.log10(2), 1)
    if exponent < 9:
        return f"{math.floor(2**binary_logarithm + _MARGIN):,}"
    return f"{math.floor(10 * 10**fraction) / 10}e{exponent:.0f}"
