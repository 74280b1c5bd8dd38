"""Static logic as an and-inverter graph with structural hashing, and its modules.

A node is a variable, an AND or a gate diagram, and an edge may negate, so a + b = ¬(¬a·¬b). A literal is
twice a node's index, plus one if negated. Node 0 is false, so literal 1 is true.
"""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Sequence

from ftgraph.engines.bdd import gate_diagrams
from ftgraph.engines.bdd.gate_diagrams import GateDiagram

FALSE, TRUE = 0, 1


class Logic:
    """Builds gates, folding constants and giving equal gates one node. Inputs come before their gates."""

    def __init__(self) -> None:
        self.inputs: list[tuple[int, ...]] = [()]
        self.diagrams: dict[int, GateDiagram] = {}
        self.leaves: dict[int, int] = {}
        """Variable → the row of probabilities that it takes. Independent variables may take the same row."""
        self._known: dict[Hashable, int] = {}

    def variable(self, leaf: int) -> int:
        """Return a new independent variable."""
        self.leaves[len(self.inputs)] = leaf
        self.inputs.append(())
        return 2 * len(self.inputs) - 2

    def all_of(self, literals: Iterable[int]) -> int:
        """Return the AND of some literals."""
        distinct = dict.fromkeys(literals)
        distinct.pop(TRUE, None)
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        if FALSE in distinct or len({literal >> 1 for literal in distinct}) < len(distinct):
            return FALSE
        return self._node(frozenset(distinct), tuple(distinct))

    def any_of(self, literals: Iterable[int]) -> int:
        """Return the OR of some literals."""
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def from_diagram(self, diagram: GateDiagram, literals: Sequence[int]) -> int:
        """Return the gate that a gate diagram describes."""
        literal = self._node((diagram.key, tuple(literals)), tuple(literals))
        self.diagrams[literal >> 1] = diagram
        return literal

    def _node(self, key: Hashable, literals: tuple[int, ...]) -> int:
        literal = self._known.setdefault(key, 2 * len(self.inputs))
        if literal == 2 * len(self.inputs):
            self.inputs.append(literals)
        return literal

    def between(self, low: int, high: int, literals: Sequence[int]) -> int:
        """Return the gate that is true when ``low`` to ``high`` of the literals are."""
        certain = literals.count(TRUE)
        literals = [literal for literal in literals if literal > TRUE]
        count = len(literals)
        low, high = max(low - certain, 0), min(high - certain, count)
        if low > high:
            return FALSE
        if high == count and low in (0, 1, count):
            return TRUE if low == 0 else self.any_of(literals) if low == 1 else self.all_of(literals)
        return self.from_diagram(gate_diagrams.counting(count, low, high), literals)


class Cone:
    """The fan-in cone of one literal: all the logic under it. Each property is computed when first needed."""

    def __init__(self, logic: Logic, root: int) -> None:
        self.logic, self.root = logic, root
        self.children: dict[int, list[int]] = {}
        """Each node's inputs, without signs or constants."""
        found = {root >> 1}
        for node in range(root >> 1, 0, -1):
            if node in found:
                children = (
                    [literal >> 1 for literal in logic.inputs[node] if literal > TRUE]
                    if logic.inputs[node]
                    else []
                )
                self.children[node] = children
                found.update(children)
        self.nodes = list(reversed(self.children))
        """Each after its inputs."""

    def is_tree(self) -> bool:
        """Whether nothing is shared."""
        return sum(map(len, self.children.values())) < max(len(self.nodes), 1)

    @functools.cached_property
    def parents(self) -> dict[int, list[int]]:
        """Each node's gates, as literals that are odd where the gate negates it."""
        parents: dict[int, list[int]] = {node: [] for node in [0, *self.nodes]}
        for node in self.nodes:
            for literal in self.logic.inputs[node]:
                parents[literal >> 1].append(2 * node + (literal & 1))
        return parents

    @functools.cached_property
    def modules(self) -> set[int]:
        """The nodes below which nothing is shared with the rest, variables included.

        Dutuit and Rauzy's test: in one depth-first walk, every visit to what lies under a module falls between
        entering and leaving it.
        """
        if self.is_tree():
            return set(self.nodes)
        first, last, left = ([0] * len(self.logic.inputs) for _ in range(3))
        pending, clock = [self.root >> 1], 0
        while pending:
            node = pending.pop()
            clock += 1
            if node < 0:
                left[-node] = last[-node] = clock
                continue
            last[node] = clock
            if not first[node]:
                first[node] = clock
                if self.children[node]:
                    pending.append(-node)
                    pending += self.children[node]
        modules = set()
        for node in self.nodes:
            if not (children := self.children[node]):
                modules.add(node)
                continue
            earliest, latest = min(map(first.__getitem__, children)), max(map(last.__getitem__, children))
            if first[node] < earliest and latest < left[node]:
                modules.add(node)
            first[node], last[node] = min(first[node], earliest), max(last[node], latest)
        return modules
