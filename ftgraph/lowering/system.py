"""The flat form to which trees and diagrams are lowered."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

DYNAMIC_GATES = frozenset(["spare", "load_sharing", "pand", "por"])
NEGATING_GATES = frozenset(["not", "xor", "nand", "nor", "iff", "imply", "cardinality"])


@dataclasses.dataclass(frozen=True, eq=False)
class Law:
    """How a component fails and is repaired. Equal components share one Law, so ``is`` compares them.

    Each number may be an expression. ``name`` is one of the components, for messages.
    """

    name: Hashable
    probability: Any = None
    rate: Any = None
    lifetime: Any = None
    repair_rate: Any = None
    repair_time: Any = None
    dormancy: Any = 0.0
    test_interval: Any = None
    first_test: Any = None
    varies: bool = False
    """Whether its rates or its probability depend on the time."""
    self_healing: bool = False
    """Whether it can come back up without repair, as a nested model can."""
    share: Any = None
    """The factor on Q(t) of a common-cause event that splits its members' probability."""
    common: bool = False
    """Whether it is a common-cause event that strikes several members."""
    group: Hashable = None
    """The common-cause group from which it comes."""

    @property
    def repaired(self) -> bool:
        """Whether a crew works on it."""
        return bool(self.repair_rate) or self.repair_time is not None

    @property
    def recovers(self) -> bool:
        """Whether it can be up after being down."""
        return self.repaired or self.self_healing or self.test_interval is not None

    @property
    def fixed(self) -> bool:
        """Whether its state is settled at time 0."""
        return self.probability is not None and not self.varies


class Node(NamedTuple):
    """An event, a constant, a gate or a constraint. A node is true when it is *down*.

    ``data`` is the Law of an ``"event"``, the truth value of a ``"constant"``, the `Network` of a ``"network"``,
    or the keywords of a gate. A spare gate whose keywords have ``switched`` has its switch as its last input.
    """

    op: str
    inputs: tuple[int, ...]
    data: Any
    name: Hashable = None


class Network(NamedTuple):
    """A graph that is down unless working vertices lead from the source to the sink.

    Vertex i works while input i does. With n inputs, vertex n is the source and n + 1 the sink.
    """

    edges: tuple[tuple[int, int], ...]


@dataclasses.dataclass
class System:
    """Nodes in an order where each comes after its inputs, and the rules that tie them together."""

    nodes: list[Node] = dataclasses.field(default_factory=list)
    outputs: tuple[int, ...] = ()
    constraints: list[Node] = dataclasses.field(default_factory=list)
    priority: dict[Hashable, tuple[float, ...]] = dataclasses.field(default_factory=dict)
    """Component → its place in the queue for a crew, lowest first."""
    crews: int | None = None
    stops_when_down: bool = False

    @property
    def top(self) -> int:
        """The first output, which in a whole model is the only one."""
        return self.outputs[0]

    def add(self, op: str, inputs: Iterable[int], data: Any = None, name: Hashable = None) -> int:
        """Append a node and return its index."""
        self.nodes.append(Node(op, tuple(inputs), data, name))
        return len(self.nodes) - 1

    def events(self) -> list[int]:
        """Return the events in the order of their priority."""
        nodes = self.nodes
        found = [index for index, node in enumerate(nodes) if node.op == "event"]
        return sorted(found, key=lambda index: self.priority[nodes[index].name])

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

    def queued(self) -> list[int]:
        """Return the events that may have to wait for a crew."""
        if self.crews is None:
            return []
        repaired = [index for index in self.events() if self.nodes[index].data.repaired]
        return repaired if len(repaired) > self.crews else []

    def recovers(self) -> bool:
        """Whether an output might come back up. If not, being down at t is the same as failing by t."""
        return any(op == "event" and data.recovers for op, _, data, _ in self.nodes) or self.negates_change()

    def negates_change(self) -> bool:
        """Whether a gate negates something that changes with time."""
        if self.is_coherent():
            return False
        moves = [False] * len(self.nodes)
        forced = {index for rule in self.constraints if rule.op == "dependency" for index in rule.inputs[1:]}
        for index, (op, inputs, data, _) in enumerate(self.nodes):
            if op == "event":
                moves[index] = not data.fixed or index in forced
            else:
                moves[index] = any(map(moves.__getitem__, inputs))
                if moves[index] and op in NEGATING_GATES:
                    return True
        return False

    def is_coherent(self) -> bool:
        """Whether no gate negates."""
        return NEGATING_GATES.isdisjoint(node.op for node in self.nodes)

    def is_static(self) -> bool:
        """Whether the logic alone, with no memory, says which nodes are down."""
        return not self.constraints and DYNAMIC_GATES.isdisjoint(node.op for node in self.nodes)

    def pruned(self) -> System:
        """Return the system without whatever cannot affect its outputs."""
        needed = self.below(self.outputs)
        queue = self.queued()
        # Each tie is the nodes that something acts on, and the nodes that it brings in.
        ties: list[tuple[Iterable[int], Sequence[int]]] = [(queue, queue)]
        for rule in self.constraints:
            ties.append(
                (rule.inputs[1:] if rule.op == "dependency" else self.below(rule.inputs), rule.inputs)
            )
        for index, node in enumerate(self.nodes):
            if node.op in ("spare", "load_sharing") and index not in needed:
                ties.append((self.below(node.inputs), [index]))
        while more := [
            index
            for acted_on, brought in ties
            if not needed.isdisjoint(acted_on)
            for index in brought
            if index not in needed
        ]:
            needed |= self.below(more)
        spare = len(self.nodes) - len(needed)
        # Copying a large system is not worth it for the two constants with which a diagram's logic begins.
        if not spare or (
            spare <= 2
            and all(node.op == "constant" for index, node in enumerate(self.nodes) if index not in needed)
        ):
            return self
        return self.subsystem(self.outputs, needed)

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
                _rewired(rule, place)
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
            place.append(copy.add(*node) if replacement is None else replacement)
        copy.outputs = tuple(place[index] for index in self.outputs)
        copy.constraints = [_rewired(rule, place) for rule in self.constraints]
        return copy


def _rewired(node: Node, place: Any) -> Node:
    if not node.inputs:
        return node
    return Node(node.op, tuple(map(place.__getitem__, node.inputs)), node.data, node.name)


def units_of(gate: Node) -> tuple[int, ...]:
    """Return a spare gate's inputs without its switch."""
    return gate.inputs[:-1] if gate.data.get("switched") else gate.inputs
