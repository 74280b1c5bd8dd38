"""The System: the flat form to which trees and diagrams are lowered, and from which every solver starts."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from ftgraph.lowering.laws import Law
from ftgraph.lowering.nodes import (
    Constant,
    Constraint,
    Dependency,
    DynamicGate,
    Event,
    Leaf,
    LoadSharingGate,
    Node,
    SpareGate,
    make_gate,
)
from ftgraph.models.gates import GATES

_Type = TypeVar("_Type")
_NEGATING_KINDS = frozenset(name for name, kind in GATES.items() if not kind.coherent)


@dataclasses.dataclass(eq=False)
class System:
    """Nodes in an order where each comes after its inputs, and the constraints that tie them together."""

    nodes: list[Node] = dataclasses.field(default_factory=list)
    outputs: tuple[int, ...] = ()
    constraints: list[Constraint] = dataclasses.field(default_factory=list)
    priority: dict[Hashable, tuple[float, ...]] = dataclasses.field(default_factory=dict)
    """Component → its place in the queue for a crew, lowest first."""
    gate_priority: dict[Hashable, tuple[float, ...]] = dataclasses.field(default_factory=dict)
    """Dependency, or spare gate that shares a unit → its place among those of its kind, lowest first."""
    crews: int | None = None
    stops_when_down: bool = False

    @classmethod
    def of_component(cls, law: Law) -> System:
        """Return the system of one component."""
        return cls([Event(law, law.name)], (0,), priority={law.name: (0, 0)})

    @property
    def top(self) -> int:
        """The first output, which in a whole model is the only one."""
        return self.outputs[0]

    def add(self, node: Node) -> int:
        """Append a node and return its index."""
        self.nodes.append(node)
        return len(self.nodes) - 1

    def add_gate(self, kind: str, inputs: Iterable[int], name: Hashable = None) -> int:
        """Append a gate that takes no keywords, and return its index."""
        return self.add(make_gate(kind, inputs, name))

    def of_type(self, node_type: type[_Type]) -> dict[int, _Type]:
        """Return the nodes of one type, by index."""
        return {index: node for index, node in enumerate(self.nodes) if isinstance(node, node_type)}

    def events(self) -> dict[int, Event]:
        """Return the events by index, in the order of their priority."""
        return dict(sorted(self.of_type(Event).items(), key=lambda item: self.priority[item[1].name]))

    def laws(self, among: Iterable[int] | None = None) -> Iterator[Law]:
        """Yield the law of each event, or of each among some nodes."""
        nodes = self.nodes if among is None else map(self.nodes.__getitem__, among)
        return (node.law for node in nodes if isinstance(node, Event))

    def dynamic_gates(self) -> list[int]:
        """Return the gates that remember the order of failures or act on their inputs."""
        return [index for index, node in enumerate(self.nodes) if isinstance(node, DynamicGate)]

    def dependencies(self) -> list[Dependency]:
        """Return the functional dependencies, in order."""
        return [rule for rule in self.constraints if isinstance(rule, Dependency)]

    def competing_spare_gates(self) -> list[list[int]]:
        """Return, for each unit that several spare gates share, those gates."""
        claimants = collections.defaultdict(list)
        for index, gate in self.of_type(SpareGate).items():
            for unit in dict.fromkeys(gate.units):
                claimants[unit].append(index)
        return [gates for gates in claimants.values() if len(gates) > 1]

    def claim_order(self) -> list[int]:
        """Return the spare gates that share a unit, in the order in which they may claim one."""
        competing = {index for gates in self.competing_spare_gates() for index in gates}
        return sorted(competing, key=lambda index: self.gate_priority[self.nodes[index].name])

    def below(self, roots: Iterable[int]) -> set[int]:
        """Return some nodes and everything under them."""
        found = set(roots)
        pending, nodes = list(found), self.nodes
        while pending:
            for child in nodes[pending.pop()].inputs:
                if child not in found:
                    found.add(child)
                    pending.append(child)
        return found

    def uses(self) -> collections.Counter[int]:
        """Return how often each node is an input of a gate or a constraint."""
        users: list[Node | Constraint] = [*self.nodes, *self.constraints]
        return collections.Counter(child for user in users for child in user.inputs)

    def queued(self) -> list[int]:
        """Return the events that may have to wait for a crew."""
        if self.crews is None:
            return []
        repaired = [index for index, event in self.events().items() if event.law.repaired]
        return repaired if len(repaired) > self.crews else []

    def is_time_independent(self) -> bool:
        """Whether the state of every component is settled at time 0."""
        return all(law.fixed for law in self.laws())

    def recovers(self) -> bool:
        """Whether an output might come back up. If not, being down at t is the same as failing by t."""
        laws = set(self.laws())
        if all(law.fixed for law in laws) and not self.constraints:
            return False
        return any(law.recovers for law in laws) or self.negates_change()

    def stops_and_restarts(self) -> bool:
        """Whether ``stops_when_down`` has an effect, and so ties all components together."""
        return self.stops_when_down and self.recovers()

    def negates_change(self) -> bool:
        """Whether a gate negates something that changes with time."""
        if self.is_coherent():
            return False
        changes = [False] * len(self.nodes)
        forced = {index for rule in self.dependencies() for index in rule.dependents}
        for index, node in enumerate(self.nodes):
            if isinstance(node, Event):
                changes[index] = not node.law.fixed or index in forced
            else:
                changes[index] = any(map(changes.__getitem__, node.inputs))
                if changes[index] and node.kind in _NEGATING_KINDS:
                    return True
        return False

    def is_coherent(self) -> bool:
        """Whether no gate negates."""
        return _NEGATING_KINDS.isdisjoint([node.kind for node in self.nodes])

    def is_static(self) -> bool:
        """Whether the logic alone, with no memory, says which nodes are down."""
        return not self.constraints and not self.dynamic_gates()

    def signature(self) -> Hashable:
        """Return a value that systems share if they differ only in their names."""
        return (
            tuple(self.nodes),
            tuple(self.constraints),
            self.outputs,
            tuple(self.queued()),
            tuple(self.claim_order()),
        )

    def pruned(self) -> System:
        """Return the system without whatever cannot affect its outputs."""
        needed = self.below(self.outputs)
        queue = self.queued()
        # Each tie is the nodes that something acts on, and the nodes that it brings in.
        ties: list[tuple[Iterable[int], Sequence[int]]] = [(queue, queue)]
        for rule in self.constraints:
            acted_on = rule.dependents if isinstance(rule, Dependency) else self.below(rule.inputs)
            ties.append((acted_on, rule.inputs))
        unused = [index for index in range(len(self.nodes)) if index not in needed]
        for index in unused:
            if isinstance(node := self.nodes[index], SpareGate | LoadSharingGate):
                ties.append((self.below(node.inputs), [index]))
        while more := [
            index
            for acted_on, brought in ties
            if not needed.isdisjoint(acted_on)
            for index in brought
            if index not in needed
        ]:
            needed |= self.below(more)
        unused = [index for index in unused if index not in needed]
        # Copying a large system is not worth it for the two constants with which a diagram's logic begins.
        if len(unused) <= 2 and all(isinstance(self.nodes[index], Constant) for index in unused):
            return self
        return self.subsystem(self.outputs, needed)

    def with_outputs(self, outputs: Iterable[int]) -> System:
        """Return the system of other outputs, without whatever cannot affect them."""
        return dataclasses.replace(self, outputs=tuple(outputs)).pruned()

    def with_laws(self, laws: Mapping[Law, Law]) -> System:
        """Return the system in which some laws have given way to others."""
        nodes = [
            Event(laws[node.law], node.name) if isinstance(node, Event) and node.law in laws else node
            for node in self.nodes
        ]
        return dataclasses.replace(self, nodes=nodes)

    def subsystem(self, outputs: Sequence[int], members: Iterable[int]) -> System:
        """Return the system of some nodes, which must include their inputs and whatever acts on them."""
        return self.reordered(outputs, sorted(members))

    def reordered(self, outputs: Sequence[int], order: Sequence[int]) -> System:
        """Return the system of some nodes, in a given order."""
        place = {index: position for position, index in enumerate(order)}
        return dataclasses.replace(
            self,
            nodes=[_rewired(self.nodes[index], place) for index in place],
            outputs=tuple(place[index] for index in outputs),
            constraints=[
                rule.with_inputs(map(place.__getitem__, rule.inputs))
                for rule in self.constraints
                if all(map(place.__contains__, rule.inputs))
            ],
        )

    def rewritten(self, rewrite: Callable[[System, int, Node], int | None]) -> System:
        """Return a copy in which ``rewrite(copy, old index, node)`` may add other nodes in each one's place."""
        copy = dataclasses.replace(self, nodes=[], priority=dict(self.priority))
        place: list[int] = []
        for index, node in enumerate(self.nodes):
            node = _rewired(node, place)
            replacement = rewrite(copy, index, node)
            place.append(copy.add(node) if replacement is None else replacement)
        copy.outputs = tuple(place[index] for index in self.outputs)
        copy.constraints = [
            rule.with_inputs(map(place.__getitem__, rule.inputs)) for rule in self.constraints
        ]
        return copy


def _rewired(node: Node, place: Mapping[int, int] | Sequence[int]) -> Node:
    if isinstance(node, Leaf):
        return node
    return node.with_inputs(map(place.__getitem__, node.inputs))
