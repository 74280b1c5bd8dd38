"""A System encoded as the tables of `engines.dynamics`, which the chain generator and the simulator read."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Callable
from typing import Any, assert_never

import networkx as nx
import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.lowering.gate_builder import without_networks
from ftgraph.lowering.laws import Law
from ftgraph.lowering.nodes import (
    CommonCause,
    ConsecutiveGate,
    Constant,
    Constraint,
    CountingGate,
    Dependency,
    Event,
    ImplyGate,
    LoadSharingGate,
    Network,
    Node,
    ParityGate,
    PriorityGate,
    Restriction,
    SpareGate,
)
from ftgraph.lowering.spares import spare_module
from ftgraph.lowering.system import System
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY, Range
from ftgraph.models.expressions.polynomial import complement
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.statespace.automata import ComponentAutomaton, Transition
from ftgraph.statespace.checks import check_restrictions, warn_of_dependent_order

Evaluator = Callable[[Quantity, Range, str], Any]
"""Gives a quantity's value, knowing its range and what to call it in an error."""


class StateEncoding:
    """Numbers the nodes and gives out the slots of a state. The last slot says whether the draws at time 0 are over.

    The components come first, by priority; then the gates; then the constraints.
    """

    def __init__(self, system: System, automaton_of: Callable[[Law], ComponentAutomaton]) -> None:
        self.system = system = _in_evaluation_order(without_networks(system))
        self.nodes: list[Node | Constraint] = [*system.nodes, *system.constraints]
        self.events = list(system.of_type(Event).values())
        automata = {law: automaton_of(law) for law in dict.fromkeys(system.laws())}
        self.automata = [automata[event.law] for event in self.events]
        check_restrictions(system, self.automata)
        warn_of_dependent_order(system)
        self.transitions: list[tuple[int, Transition]] = [
            (component, transition)
            for component, automaton in enumerate(self.automata)
            for leaving in automaton.transitions
            for transition in leaving
        ]
        """Every local transition, with its component."""
        self.sizes = [len(automaton.down) for automaton in self.automata]
        self.start = [automaton.start for automaton in self.automata]
        self.table = np.zeros((len(self.nodes), dy.END + 1), np.int32)
        self.table[:, [dy.SLOT, dy.HOLDER, dy.MODULE, dy.SWITCH]] = -1
        self.lists: dict[int, dict[int, list[int]]] = {
            column: collections.defaultdict(list) for column in range(dy.INPUTS, dy.END)
        }
        for index, node in enumerate(self.nodes):
            self._encode(index, node)
        self._place_spares()
        self._link_dormant_components()
        self._link_constraints()
        self._new_slots(2)

    def _new_slots(self, size: int, count: int = 1) -> int:
        self.sizes += [size] * count
        self.start += [0] * count
        return len(self.sizes) - count

    def _encode(self, index: int, node: Node | Constraint) -> None:
        row = self.table[index]
        self.lists[dy.INPUTS][index] = list(node.inputs)
        match node:
            case Event():
                row[dy.OP], row[dy.SLOT] = dy.COMPONENT, index
                automaton = self.automata[index]
                row[dy.HAS_PARTS], row[dy.AGES_WHILE_DOWN] = automaton.has_parts, automaton.ages_while_down
            case Constant():
                # None of its inputs is down, so a range from 0 is always met and a range from 1 never.
                row[dy.OP], row[dy.MIN_DOWN], row[dy.MAX_DOWN] = dy.BETWEEN, not node.down, 0
            case CountingGate():
                row[dy.OP], row[dy.MIN_DOWN], row[dy.MAX_DOWN] = dy.BETWEEN, node.low, node.high
            case LoadSharingGate():
                row[dy.OP], row[dy.MIN_DOWN], row[dy.MAX_DOWN] = dy.BETWEEN, node.low, len(node.inputs)
            case ParityGate():
                row[dy.OP], row[dy.ODD] = dy.PARITY, node.odd
            case ImplyGate():
                row[dy.OP] = dy.IMPLY
            case ConsecutiveGate():
                row[dy.OP], row[dy.RUN_LENGTH], row[dy.CIRCULAR] = dy.CONSECUTIVE, node.k, node.circular
            case PriorityGate():
                row[dy.OP], row[dy.INCLUSIVE] = {"pand": dy.PAND, "por": dy.POR}[node.kind], node.inclusive
                row[dy.SLOT] = self._new_slots(dy.ALWAYS_DOWN + 1)
                self._new_slots(dy.OUT_OF_ORDER + 1, max(len(node.inputs) - 2, 0))
            case SpareGate():
                self._encode_spare_gate(index, node)
            case Dependency():
                row[dy.OP] = dy.DEPENDENCY
                row[dy.SLOT] = -1 if node.probability == 1 else self._new_slots(dy.MISSED + 1)
            case Restriction():
                row[dy.OP] = {"sequence": dy.SEQUENCE, "mutex": dy.MUTEX}[node.kind]
            case Network() | CommonCause():
                raise AssertionError(f"a {node.kind} is rewritten before a System is encoded")
            case _:
                assert_never(node)

    def _encode_spare_gate(self, index: int, gate: SpareGate) -> None:
        row = self.table[index]
        row[dy.OP], row[dy.RUNNING], row[dy.IMPERFECT_SWITCH] = dy.SPARE, gate.k, not gate.perfect_switching
        row[dy.SLOT] = self._new_slots(dy.ALWAYS_DOWN + 1)
        self.lists[dy.INPUTS][index] = list(gate.units)
        if gate.has_switch:
            row[dy.SWITCH] = gate.inputs[-1]
            self.lists[dy.NEEDS][index].append(gate.inputs[-1])
        for unit in gate.units:
            self.lists[dy.CLAIMANTS][unit].append(index)

    def _place_spares(self) -> None:
        """Give each unit of a spare gate the slot that says which gate uses it."""
        table, claimants, gates = self.table, self.lists[dy.CLAIMANTS], self.system.of_type(SpareGate)
        tags = itertools.count(dy.FIRST_TAG)
        for index, gate in gates.items():
            # Gates with no shared unit all take one tag, so that symmetric subtrees look alike.
            shares = any(len(claimants[unit]) > 1 for unit in gate.units)
            table[index, dy.TAG] = next(tags) if shares else dy.FIRST_TAG
        for unit, users in claimants.items():
            table[unit, dy.HOLDER] = self._new_slots(int(table[users, dy.TAG].max()) + 1)
            self.lists[dy.NEEDS][unit] += users
        for index, gate in gates.items():
            for unit in gate.primaries:
                self.start[table[unit, dy.HOLDER]] = int(table[index, dy.TAG])
            for unit, active in zip(gate.units, gate.always_active, strict=True):
                if not active:
                    table[list(spare_module(self.system, unit)), dy.MODULE] = unit

    def _link_dormant_components(self) -> None:
        """List the units and the spare gates that decide whether each component is active."""
        for component in range(len(self.events)):
            modules = [int(self.table[component, dy.MODULE])]
            for module in modules:
                if module >= 0:
                    users = self.lists[dy.CLAIMANTS][module]
                    self.lists[dy.NEEDS][component] += [module, *users]
                    modules += set(self.table[users, dy.MODULE].tolist()).difference(modules)

    def _link_constraints(self) -> None:
        """List the dependencies, restrictions and load-sharing gates that act on each component."""
        lists = self.lists
        for index, node in enumerate(self.nodes):
            if isinstance(node, Dependency):
                for dependent in node.dependents:
                    lists[dy.NEEDS][dependent].append(index)
            elif isinstance(node, LoadSharingGate | Restriction):
                below = sorted(self.system.below(node.inputs))
                components = [each for each in below if each < len(self.events)]
                for component in components:
                    if isinstance(node, Restriction):
                        lists[dy.GUARDS][component] += [*below[len(components) :], index]
                    elif not self.events[component].law.common:
                        lists[dy.LOADS][component].append(index)
                    lists[dy.NEEDS][component] += node.inputs

    def ages_freely(self, component: int) -> bool:
        """Whether a component's age is always the system's time."""
        law = self.events[component].law
        return not (
            law.repaired
            or self.lists[dy.LOADS].get(component)
            or self.lists[dy.GUARDS].get(component)
            or (law.dormancy != 1 and not self._always_in_use(component))
            or self.system.stops_and_restarts()
        )

    def _always_in_use(self, node: int) -> bool:
        while (module := self.table[node, dy.MODULE]) >= 0:
            # The slot of a unit that a gate starts on holds that gate's tag.
            tag = self.start[self.table[module, dy.HOLDER]]
            users = [user for user in self.lists[dy.CLAIMANTS][module] if self.table[user, dy.TAG] == tag]
            if not users or self.system.recovers():
                return False
            node = users[0]
        return True

    def dynamics(self, evaluate: Evaluator, rates: list[Any]) -> dy.Dynamics:
        """Fill in the numbers. ``rates`` has one for each of ``transitions``."""
        table, numbers, system = self.table.copy(), list(rates), self.system
        for index, node in enumerate(self.nodes):
            table[index, dy.NUMBER] = len(numbers)
            numbers += [evaluate(*quantity) for quantity in _quantities(node)]
        pool: list[int] = []
        for index, column in itertools.product(range(len(table)), range(dy.INPUTS, dy.END + 1)):
            table[index, column] = len(pool)
            pool += self.lists[column].get(index, ()) if column < dy.END else ()
        local: list[tuple[int, int]] = []
        for component, automaton in enumerate(self.automata):
            table[component, dy.LOCAL], table[component, dy.FORCED] = len(local), automaton.failed
            for leaving in automaton.transitions:
                first = local[-1][1] if local else 0
                local.append((first, first + len(leaving)))
        rows = [(owner, each.target, each.kind, rate) for rate, (owner, each) in enumerate(self.transitions)]
        return dy.Dynamics(
            node=table,
            pool=np.array(pool, np.uint32),  # unsigned, so that numba need not test for a negative index
            local=np.array(local, np.int32).reshape(-1, 2),
            first_down=np.array([automaton.down.index(True) for automaton in self.automata], np.int32),
            transition=np.array(rows, np.int32).reshape(-1, 4),
            numbers=np.array(numbers, float if all(isinstance(each, float) for each in numbers) else object),
            outputs=np.array(system.outputs, np.int32),
            components=len(self.events),
            gates_end=len(system.nodes),
            crews=len(self.events) if system.crews is None else int(system.crews),
            stops_when_down=system.stops_when_down,
            permanent=not system.recovers(),
        )


def _in_evaluation_order(system: System) -> System:
    """Put the components first. The gates react in the order that follows, so it decides who gets a shared spare."""
    events, claims = system.events(), system.claim_order()
    gates = [index for index in range(len(system.nodes)) if index not in events]
    if claims:
        # A gate comes as early as the first claimant that needs it, and otherwise before any claimant that can wait.
        place = {gate: number for number, gate in enumerate(claims)}
        needed_by = {index: place[gate] for gate in reversed(claims) for index in system.below([gate])}
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(gates)
        graph.add_edges_from(
            (i, gate) for gate in gates for i in system.nodes[gate].inputs if i not in events
        )
        gates = list(
            nx.lexicographical_topological_sort(
                graph, lambda i: (needed_by.get(i, len(claims)), place.get(i, -1))
            )
        )
    return system.reordered(system.outputs, [*events, *gates])


def _quantities(node: Node | Constraint) -> list[tuple[Quantity, Range, str]]:
    """Return the numbers that a node needs, each with its range and what to call it in an error."""

    def with_complement(probability: Quantity, keyword: str) -> list[tuple[Quantity, Range, str]]:
        sides = probability, complement(probability)
        return [(side, PROBABILITY, f"The {keyword} of {node.name!r}") for side in sides]

    match node:
        case Event():
            return [(node.law.dormancy, NON_NEGATIVE, f"The dormancy of {node.name!r}")]
        case LoadSharingGate():
            return [(factor, NON_NEGATIVE, f"A load factor of {node.name!r}") for factor in node.factors]
        case SpareGate():
            return with_complement(node.switch_success, "switch_success")
        case Dependency():
            return with_complement(node.probability, "probability")
    return []
