"""A System laid out as the tables that the chain builder and the simulator read."""

from __future__ import annotations

import collections
import itertools
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.errors import FtgraphWarning, ModelError
from ftgraph.lowering.gate_builder import without_networks
from ftgraph.lowering.spares import spare_module
from ftgraph.lowering.system import DYNAMIC_GATES, Law, Node, System, units_of
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY, Range
from ftgraph.models.expressions.polynomial import complement
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.statespace.automata import ComponentAutomaton, Transition

Number = Callable[[Quantity, Range, str], Any]
"""Gives a quantity's value, knowing its range and what to call it in an error."""
_OPS = {
    "event": dy.COMPONENT, "xor": dy.PARITY, "iff": dy.PARITY, "imply": dy.IMPLY, "consecutive": dy.CONSECUTIVE,
    "spare": dy.SPARE, "pand": dy.PAND, "por": dy.POR,
    "dependency": dy.DEPENDENCY, "sequence": dy.SEQUENCE, "mutex": dy.MUTEX,
}  # fmt: skip


class StateEncoding:
    """Numbers the nodes and gives out the slots. The last slot says whether the draws at time 0 are over."""

    def __init__(self, system: System, automaton_of: Callable[[Law], ComponentAutomaton]) -> None:
        self.system = system = _components_first(without_networks(system))
        self.nodes = [*system.nodes, *system.constraints]
        self.components = sum(node.op == "event" for node in system.nodes)
        laws = [node.data for node in system.nodes[: self.components]]
        automata = {law: automaton_of(law) for law in dict.fromkeys(laws)}
        self.automata = [automata[law] for law in laws]
        self.moves: list[tuple[int, Transition]] = [
            (component, move)
            for component, automaton in enumerate(self.automata)
            for moves in automaton.moves
            for move in moves
        ]
        self.sizes = [len(automaton.down) for automaton in self.automata]
        self.start = [automaton.start for automaton in self.automata]
        self.table = np.zeros((len(self.nodes), dy.END + 1), np.int32)
        self.table[:, [dy.SLOT, dy.HOLDER, dy.MODULE, dy.SWITCH]] = -1
        self.table[: self.components, dy.SLOT] = np.arange(self.components)
        self.lists: dict[int, dict[int, list[int]]] = {
            column: collections.defaultdict(list) for column in range(dy.INPUTS, dy.END)
        }
        for index, node in enumerate(self.nodes):
            self._describe(index, node)
        self._place_spares()
        self._link_components()
        self._new_slots(2)

    def _new_slots(self, size: int, count: int = 1) -> int:
        self.sizes += [size] * count
        self.start += [0] * count
        return len(self.sizes) - count

    def _describe(self, index: int, node: Node) -> None:
        row, op, data, count = self.table[index], node.op, node.data, len(node.inputs)
        row[dy.OP] = _OPS.get(op, dy.BETWEEN)
        self.lists[dy.INPUTS][index] = list(units_of(node) if op == "spare" else node.inputs)
        if row[dy.OP] == dy.BETWEEN:
            row[dy.LOW], row[dy.HIGH] = _down_between(node)
        elif op in ("xor", "consecutive"):
            row[dy.LOW], row[dy.HIGH] = data.get("k", 1), data.get("circular", False)
        elif op in ("pand", "por"):
            row[dy.LOW] = data.get("inclusive", True)
            row[dy.SLOT] = self._new_slots(dy.FOR_GOOD + 1)
            self._new_slots(dy.OUT_OF_ORDER + 1, max(count - 2, 0))
        elif op == "spare":
            row[dy.HIGH] = data.get("switched", False) or data.get("switch_success", 1) != 1
            row[dy.SLOT] = self._new_slots(dy.FOR_GOOD + 1)
            if data.get("switched"):
                row[dy.SWITCH] = node.inputs[-1]
                self.lists[dy.NEEDS][index].append(node.inputs[-1])
            for unit in units_of(node):
                self.lists[dy.CLAIMANTS][unit].append(index)
        elif op == "dependency" and data.get("probability", 1) != 1:
            row[dy.SLOT] = self._new_slots(dy.MISSED + 1)

    def _place_spares(self) -> None:
        table, claimants = self.table, self.lists[dy.CLAIMANTS]
        gates = [index for index, node in enumerate(self.nodes) if node.op == "spare"]
        tags = itertools.count(dy.FIRST_TAG)
        for gate in gates:
            # Gates with no shared unit all take one tag, so that twins look alike.
            shares = any(len(claimants[unit]) > 1 for unit in units_of(self.nodes[gate]))
            table[gate, dy.LOW] = next(tags) if shares else dy.FIRST_TAG
        for unit, users in claimants.items():
            table[unit, dy.HOLDER] = self._new_slots(int(table[users, dy.LOW].max()) + 1)
            self.lists[dy.NEEDS][unit] += users
        for gate in gates:
            node = self.nodes[gate]
            self.start[table[node.inputs[0], dy.HOLDER]] = int(table[gate, dy.LOW])
            for unit, active in zip(units_of(node), node.data["active"], strict=True):
                if not active:
                    table[list(spare_module(self.system, unit)), dy.MODULE] = unit

    def _link_components(self) -> None:
        """List what acts on each component."""
        lists, system = self.lists, self.system
        for component in range(self.components):
            modules = [int(self.table[component, dy.MODULE])]
            for module in modules:
                if module >= 0:
                    users = lists[dy.CLAIMANTS][module]
                    lists[dy.NEEDS][component] += [module, *users]
                    modules += set(self.table[users, dy.MODULE].tolist()).difference(modules)
        for index, node in enumerate(self.nodes):
            if node.op == "dependency":
                for dependent in node.inputs[1:]:
                    lists[dy.NEEDS][dependent].append(index)
            elif node.op in ("load_sharing", "sequence", "mutex"):
                below = sorted(system.below(node.inputs))
                components = [each for each in below if each < self.components]
                if node.op != "load_sharing":
                    self._check_restriction(node, below)
                for component in components:
                    if node.op != "load_sharing":
                        lists[dy.GUARDS][component] += [*below[len(components) :], index]
                    elif not self.nodes[component].data.common:
                        lists[dy.LOADS][component].append(index)
                    lists[dy.NEEDS][component] += node.inputs
        self._warn_of_order()

    def _check_restriction(self, rule: Node, below: list[int]) -> None:
        free = (
            self.system.below(rule.inputs[:1]) - self.system.below(rule.inputs[1:])
            if rule.op == "sequence"
            else ()
        )
        for index in below:
            node = self.nodes[index]
            automaton = self.automata[index] if index < self.components else None
            drawn = automaton and any(move.kind == dy.DRAW for move in automaton.moves[automaton.start])
            if node.op in DYNAMIC_GATES or (drawn and index not in free):
                what = "is drawn at time 0" if drawn else f"is a {node.op} gate"
                raise ModelError(
                    f"The {rule.op} {rule.name!r} cannot hold back {node.name!r}, which {what}. "
                    "List events that have a rate or a lifetime, or static gates over them.",
                    rule.name,
                )

    def _warn_of_order(self) -> None:
        """Warn where two dependents of one trigger reach different inputs of something that minds their order."""
        dependents: dict[int, list[tuple[Hashable, int]]] = collections.defaultdict(list)
        for rule in self.system.constraints:
            if rule.op == "dependency":
                dependents[rule.inputs[0]] += [(rule.name, dependent) for dependent in rule.inputs[1:]]
        if not dependents:
            return
        rivals = [node.inputs for node in self.nodes if node.op in ("pand", "por", "mutex")]
        rivals += [
            (node.inputs[0], node.inputs[-1])
            for node in self.nodes
            if node.op == "spare" and node.data.get("switched")
        ]
        rivals += [tuple(users) for users in self.lists[dy.CLAIMANTS].values() if len(users) > 1]
        warned = set()
        for inputs in rivals:
            sides = [self.system.below([index]) for index in inputs]
            for listed in dependents.values():
                reach = {each: name for name, each in listed if any(each in side for side in sides)}
                names, reached = list(reach.values()), sum(not side.isdisjoint(reach) for side in sides)
                if len(names) > 1 and reached > 1 and names[0] not in warned:
                    warned.add(names[0])
                    message = f"The order in which the dependents of {names[0]!r} fail can change the result."
                    warnings.warn(f"{message} They fail in the order given.", FtgraphWarning, stacklevel=2)

    def ages_freely(self, component: int) -> bool:
        """Whether a component's age is always the system's time."""
        law = self.nodes[component].data
        return not (
            law.repaired
            or self.lists[dy.LOADS].get(component)
            or self.lists[dy.GUARDS].get(component)
            or (
                self.table[component, dy.MODULE] >= 0
                and law.dormancy != 1
                and not self._always_in_use(component)
            )
            or (self.system.stops_when_down and self.system.recovers())
        )

    def _always_in_use(self, node: int) -> bool:
        while (module := self.table[node, dy.MODULE]) >= 0:
            users = [
                user for user in self.lists[dy.CLAIMANTS][module] if self.nodes[user].inputs[0] == module
            ]
            if not users or self.system.recovers():
                return False
            node = users[0]
        return True

    def dynamics(self, number: Number, timings: list[Any]) -> dy.Dynamics:
        """Fill in the numbers. ``timings`` has one for each of ``moves``."""
        table, numbers = self.table.copy(), list(timings)
        for index, node in enumerate(self.nodes):
            table[index, dy.NUMBER] = len(numbers)
            if node.op == "event":
                numbers.append(number(node.data.dormancy, NON_NEGATIVE, f"The dormancy of {node.name!r}"))
            elif node.op == "load_sharing":
                factors = [
                    node.data["factors"].get(working, 1.0) for working in range(len(node.inputs), -1, -1)
                ]
                numbers += [
                    number(factor, NON_NEGATIVE, f"A load factor of {node.name!r}") for factor in factors
                ]
            elif node.op in ("spare", "dependency"):
                key = "switch_success" if node.op == "spare" else "probability"
                chance = node.data.get(key, 1.0)
                numbers += [
                    number(side, PROBABILITY, f"The {key} of {node.name!r}")
                    for side in (chance, complement(chance))
                ]
        pool: list[int] = []
        for index, column in itertools.product(range(len(table)), range(dy.INPUTS, dy.END + 1)):
            table[index, column] = len(pool)
            pool += self.lists[column].get(index, ()) if column < dy.END else ()
        local: list[tuple[int, int]] = []
        for component, automaton in enumerate(self.automata):
            table[component, dy.LOCAL], table[component, dy.FORCED] = len(local), automaton.forced
            for moves in automaton.moves:
                first = local[-1][1] if local else 0
                local.append((first, first + len(moves)))
        move = [(owner, each.target, each.kind, rate) for rate, (owner, each) in enumerate(self.moves)]
        system = self.system
        return dy.Dynamics(
            node=table,
            pool=np.array(pool, np.uint32),  # unsigned, so that numba need not test for a negative index
            local=np.array(local, np.int32).reshape(-1, 2),
            first_down=np.array([automaton.down.index(True) for automaton in self.automata], np.int32),
            move=np.array(move, np.int32).reshape(-1, 4),
            numbers=np.array(numbers, float if all(isinstance(each, float) for each in numbers) else object),
            outputs=np.array(system.outputs, np.int32),
            components=self.components,
            gates_end=len(system.nodes),
            crews=self.components if system.crews is None else int(system.crews),
            stops_when_down=system.stops_when_down,
            permanent=not system.recovers(),
        )


def _components_first(system: System) -> System:
    gates = [index for index, node in enumerate(system.nodes) if node.op != "event"]
    return system.reordered(system.outputs, system.events() + gates)


def _down_between(node: Node) -> tuple[int, int]:
    """Return the fewest and the most inputs that are down when a counting gate is."""
    op, data, count = node.op, node.data, len(node.inputs)
    if op == "constant":
        return (0 if data else 1), 0
    if op == "cardinality":
        return data["min"], data["max"]
    if op in ("not", "nor", "nand"):
        return 0, (count - 1 if op == "nand" else 0)
    if op == "load_sharing":
        return count - data.get("k", 1) + 1, count
    return {"or": 1, "atleast": data.get("k")}.get(op, count), count
