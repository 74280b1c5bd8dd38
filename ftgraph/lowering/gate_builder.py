"""Building plain gates in a System."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable

import networkx as nx

from ftgraph.lowering.nodes import Constant, Gate, Network, Node, is_symmetric, make_gate
from ftgraph.lowering.system import System
from ftgraph.models.graph_access import predecessors_of, successors_of


class GateBuilder:
    """Adds gates to a System, folding constants and giving equal gates one node."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.known: dict[Gate, int] = {}
        self.never, self.always = system.add(Constant(False)), system.add(Constant(True))

    def add(self, gate: Gate) -> int:
        """Return the node of a gate of any kind."""
        key = gate.with_inputs(sorted(gate.inputs)) if is_symmetric(gate) else gate
        index = self.known.setdefault(key, len(self.system.nodes))
        return self.system.add(gate) if index == len(self.system.nodes) else index

    def any_of(self, inputs: Iterable[int]) -> int:
        """Return the node that is down when any of the inputs is."""
        return self._joined("or", inputs, self.never, self.always)

    def all_of(self, inputs: Iterable[int]) -> int:
        """Return the node that is down when all of the inputs are."""
        return self._joined("and", inputs, self.always, self.never)

    def _joined(self, kind: str, inputs: Iterable[int], neutral: int, deciding: int) -> int:
        distinct = dict.fromkeys(inputs)
        distinct.pop(neutral, None)
        if deciding in distinct:
            return deciding
        return self.add(make_gate(kind, distinct)) if len(distinct) > 1 else next(iter(distinct), neutral)

    def fewer_up_than(self, k: int, inputs: list[int], name: Hashable = None) -> int:
        """Return the node that is down unless ``k`` of the inputs are up."""
        if k == 1:
            return self.all_of(inputs)
        if k == len(inputs):
            return self.any_of(inputs)
        return self.add(make_gate("atleast", inputs, name, {"k": len(inputs) - int(k) + 1}))


def without_networks(system: System) -> System:
    """Write each network as AND and OR gates."""
    if not system.of_type(Network):
        return system
    builder_of = functools.cache(GateBuilder)

    def rewrite(copy: System, index: int, node: Node) -> int | None:
        gates = builder_of(copy)
        if isinstance(node, Constant) and node.name is None:
            return gates.always if node.down else gates.never
        return _eliminate_vertices(node, gates) if isinstance(node, Network) else None

    return system.rewritten(rewrite)


def _eliminate_vertices(network: Network, gates: GateBuilder) -> int:
    """Remove one vertex at a time, and keep on each edge the node that says when that edge is cut."""
    source, sink = len(network.inputs), len(network.inputs) + 1
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(sink + 1))
    graph.add_edges_from(network.edges, cut=gates.never)
    entering, leaving = predecessors_of(graph), successors_of(graph)

    def cut(start: int, end: int) -> int:
        return int(leaving[start][end]["cut"]) if end in leaving[start] else gates.always

    left = set(range(source))
    while left:
        vertex = min(left, key=lambda each: len(entering[each]) * len(leaving[each]))
        for before in entering[vertex]:
            for after in leaving[vertex]:
                if before != after:
                    through = gates.any_of([cut(before, vertex), network.inputs[vertex], cut(vertex, after)])
                    graph.add_edge(before, after, cut=gates.all_of([cut(before, after), through]))
        graph.remove_node(vertex)
        left.remove(vertex)
    return cut(source, sink)
