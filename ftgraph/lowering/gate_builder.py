"""Building plain gates in a System."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from ftgraph.lowering.system import System
from ftgraph.models.gates import GATES
from ftgraph.models.graph_access import predecessors_of, successors_of


class Gates:
    """Adds AND and OR gates to a System, folding constants and giving equal gates one node."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.known: dict[Hashable, int] = {}
        self.never, self.always = (system.add("constant", (), truth) for truth in (False, True))

    def add(self, op: str, inputs: Iterable[int], data: Mapping[str, Any], name: Hashable = None) -> int:
        """Return a gate of any kind."""
        inputs = tuple(inputs)
        key = (op, inputs if GATES[op].ordered else tuple(sorted(inputs)), repr(data) if data else None)
        if key not in self.known:
            self.known[key] = self.system.add(op, inputs, data, name)
        return self.known[key]

    def any_of(self, inputs: Iterable[int]) -> int:
        """Return the node that is down when any of the inputs is."""
        return self._joined("or", inputs, self.never, self.always)

    def all_of(self, inputs: Iterable[int]) -> int:
        """Return the node that is down when all of the inputs are."""
        return self._joined("and", inputs, self.always, self.never)

    def _joined(self, op: str, inputs: Iterable[int], neutral: int, deciding: int) -> int:
        distinct = dict.fromkeys(inputs)
        distinct.pop(neutral, None)
        if deciding in distinct:
            return deciding
        return self.add(op, distinct, {}) if len(distinct) > 1 else next(iter(distinct), neutral)

    def fewer_up_than(self, k: int, inputs: list[int], name: Hashable = None) -> int:
        """Return the node that is down unless ``k`` of the inputs are up."""
        if k == 1:
            return self.all_of(inputs)
        if k == len(inputs):
            return self.any_of(inputs)
        return self.add("atleast", inputs, {"k": len(inputs) - int(k) + 1}, name)


def without_networks(system: System) -> System:
    """Write each network as AND and OR gates, by eliminating its vertices one at a time."""
    if all(node.op != "network" for node in system.nodes):
        return system
    builders: list[Gates] = []

    def eliminate(copy: System, index: int, node: Any) -> int | None:
        if not builders:
            builders.append(Gates(copy))
        gates = builders[0]
        if node.op == "constant" and node.name is None:
            return gates.always if node.data else gates.never
        if node.op != "network":
            return None
        count = len(node.inputs)
        graph = nx.DiGraph()
        graph.add_nodes_from(range(count + 2))
        graph.add_edges_from(node.data.edges, cut=gates.never)
        left = set(range(count))
        while left:
            vertex = min(
                left, key=lambda each: len(predecessors_of(graph)[each]) * len(successors_of(graph)[each])
            )
            for before, entering in predecessors_of(graph)[vertex].items():
                for after, leaving in successors_of(graph)[vertex].items():
                    if before != after:
                        through = gates.any_of([entering["cut"], node.inputs[vertex], leaving["cut"]])
                        around = successors_of(graph)[before].get(after, {"cut": gates.always})["cut"]
                        graph.add_edge(before, after, cut=gates.all_of([around, through]))
            graph.remove_node(vertex)
            left.remove(vertex)
        return successors_of(graph)[count].get(count + 1, {"cut": gates.always})["cut"]

    return system.rewritten(eliminate)
