"""The minimal sets up to an order and down to a probability, built gate by gate with no BDD.

Every subset of a set within the limits is within them too. So a gate's sets within the limits follow from those
of its inputs: by a union for an OR, and by a product for an AND.

That holds without negation. So negations are moved down until each stands over a monotone gate g, and ¬g becomes a
*condition*: a variable that has no order and no cost. At the end, the sets that have this condition lose those that
contain a set of g. For the successes of an event-tree sequence this is known as the delete-term step. It is exact here,
since a set that satisfies ¬g leaves it satisfied when members are taken away.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ftgraph.engines.bdd.family import EMPTY_SET, Family, max_cost_of
from ftgraph.engines.bdd.logic import FALSE, TRUE, Logic
from ftgraph.engines.bdd.minimal_sets import family_of
from ftgraph.engines.bdd.module import cut_out, program_for
from ftgraph.engines.bdd.ordering import candidate_orders
from ftgraph.engines.bdd.set_algebra import MAX_COST, PRODUCT, UNION, WITHOUT, SetAlgebra
from ftgraph.engines.bdd.unique_table import HIGH_EDGE, LEVEL, LOW_EDGE
from ftgraph.engines.runtime.settings import options, progress, settings
from ftgraph.errors import TooLargeError

_RISES, _FALLS = 1, 2
"""Flags for the ways in which a literal may change when a member is added to a set."""
_SLICE_STEPS = 1_000_000
_SLICE_NODES = 100_000
"""The nodes that a BDD can make in about the time of one slice."""
_GROWTH = 8
"""The factor between the numbers of slices after which the BDD is tried."""


class Limits(NamedTuple):
    """Which sets are wanted. ``costs`` has an entry for each leaf, and matters only if there is a ``cutoff``."""

    max_order: int | None
    costs: np.ndarray
    cutoff: float


def truncated_sets(logic: Logic, root: int, cut: bool, limits: Limits, whole: Callable[[], Family]) -> Family:
    """Return a family that is right within some limits, for a gate of some logic.

    Where the limits leave out little, a BDD can be quicker. So ``whole``, which returns all the sets by way of
    the BDD, gets a turn from time to time, with a budget in proportion to the work done here.
    """
    builder, budget, turn = TruncatedSets(logic, root, cut, limits), settings().max_nodes, _GROWTH
    with progress("Nodes of the truncated sets") as report:
        for slices, size in enumerate(builder.work(), 1):
            report(size)
            if size > budget:
                break
            if slices == turn and slices * _SLICE_NODES < budget:
                turn *= _GROWTH
                with contextlib.suppress(TooLargeError), options(max_nodes=slices * _SLICE_NODES):
                    return whole()
        else:
            return builder.family()
    del builder
    return whole()


class TruncatedSets:
    """Builds the minimal cut sets or path sets of a gate, in slices of work.

    The family is right within the limits. It may also hold sets beyond them, which a `Selection` leaves out.
    """

    def __init__(self, logic: Logic, root: int, cut: bool, limits: Limits) -> None:
        module, variables = cut_out(logic, root >> 1, set(logic.leaves))
        order = next(candidate_orders(module))
        program, (top,) = program_for(module, order)
        self.leaves = np.array([logic.leaves[variables[each - 1]] for each in order])
        self.elements = len(limits.costs)
        # Path sets are the cut sets of the dual function, in which the variables and the root are negated.
        instructions, self.conditions, self.root = _translated(
            program.tolist(), len(order), top ^ (root & 1) ^ (not cut), not cut
        )
        # Costs are rounded down to a coarse scale, which keeps every set that is wanted and a few more.
        limit = max_cost_of(limits.cutoff)
        unit = limit // MAX_COST + 1
        weights = np.zeros((len(self.conditions) + len(order), 2), np.int64)
        weights[len(self.conditions) :, 0] = limits.max_order is not None
        weights[len(self.conditions) :, 1] = np.minimum(limits.costs[self.leaves] // unit, MAX_COST + 1)
        self.algebra = SetAlgebra(weights, limits.max_order or 0, limit // unit)
        self.algebra.extend(instructions)

    def work(self) -> Iterator[int]:
        """Build the family, and yield the number of nodes after every slice of work."""
        for stage in range(2):
            if stage:
                self._apply_conditions()
            self.algebra.advance(_SLICE_STEPS)
            while not self.algebra.finished:
                yield self.algebra.size
                self.algebra.advance(_SLICE_STEPS)

    def _apply_conditions(self) -> None:
        """Add the instructions that replace each node ¬g·F₁ + F₀ by (F₁ ∖ G) + F₀. Conditions are the top levels."""
        algebra, nodes, root = self.algebra, self.algebra.nodes, int(self.algebra.results[self.root])
        found, pending = {root}, [root]
        while pending:
            if nodes[node := pending.pop(), LEVEL] < len(self.conditions):
                children = {int(nodes[node, HIGH_EDGE]), int(nodes[node, LOW_EDGE])} - found
                found |= children
                pending += children
        plain = [node for node in found if nodes[node, LEVEL] >= len(self.conditions)]
        operand = {node: index for index, node in enumerate(plain, len(algebra.results))}
        algebra.results = np.append(algebra.results, np.array(plain, np.int32))
        instructions: list[tuple[int, int, int]] = []
        for node in sorted(found.difference(plain)):
            level, high, low, _ = nodes[node].tolist()
            free = len(algebra.results) + len(instructions)
            instructions += (WITHOUT, operand[high], self.conditions[level]), (UNION, free, operand[low])
            operand[node] = free + 1
        algebra.extend(instructions)
        self.root = operand[root]

    def family(self) -> Family:
        """Return the finished family."""
        factors = np.concatenate([np.zeros(len(self.conditions), int), self.leaves + 2])
        nodes, root = self.algebra.nodes[: self.algebra.size], int(self.algebra.results[self.root])
        return family_of(self.elements, nodes, factors, root + self.elements * (root > EMPTY_SET))


def _translated(
    program: list[list[int]], variables: int, root: int, dual: bool
) -> tuple[list[tuple[int, int, int]], list[int], int]:
    """Turn a program of ANDs into one on sets. Return it, the operand of the g of each condition ¬g, and the root's."""
    first = 2 * variables + 2
    trend = [0, 0] + ([_FALLS, _RISES] if dual else [_RISES, _FALLS]) * variables
    for left, right in program:
        trend += trend[left] | trend[right], trend[left ^ 1] | trend[right ^ 1]
    needed = [False] * len(trend)
    needed[root] = True
    for own in range(len(trend) - 2, 0, -2):
        for literal in (own, own + 1):
            needed[literal ^ 1] |= needed[literal] and trend[literal] == _FALLS
        for literal in (own, own + 1):
            if needed[literal] and trend[literal] != _FALLS and own >= first:
                left, right = program[(own - first) >> 1]
                needed[left ^ (literal & 1)] = needed[right ^ (literal & 1)] = True
    literals = [literal for literal in range(2, len(trend)) if needed[literal]]
    conditions = [literal for literal in reversed(literals) if trend[literal] == _FALLS]
    operand = {literal: index for index, literal in enumerate([FALSE, TRUE, *conditions])}
    instructions, free = list[tuple[int, int, int]](), 2 + len(conditions) + variables
    for literal in literals:
        if literal < first:
            operand.setdefault(literal, 1 + len(conditions) + (literal >> 1))
        elif literal not in operand:
            operand[literal] = free + len(instructions)
            (left, right), sign = program[(literal - first) >> 1], literal & 1
            instructions.append((UNION if sign else PRODUCT, operand[left ^ sign], operand[right ^ sign]))
    return instructions, [operand[literal ^ 1] for literal in conditions], operand[root]
