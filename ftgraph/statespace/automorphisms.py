"""Symmetries of a System whose identical modules share spares or triggers.

A symmetry is an automorphism of the System's graph that also keeps whatever depends on an order. Candidates come from
colour refinement: two nodes are given each other's colour, and the colours are refined until they pair off all the
nodes. Each candidate is then checked in full, so the search can miss a symmetry but never invents one.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import cast

import numpy as np
from networkx.utils import UnionFind

from ftgraph.engines.runtime.random import mix
from ftgraph.lowering.nodes import (
    Constraint,
    Dependency,
    Event,
    Leaf,
    Node,
    Restriction,
    SpareGate,
    is_symmetric,
)
from ftgraph.lowering.order import can_claim_together, can_start_down
from ftgraph.lowering.system import System

Swap = dict[int, int]
"""Each node that moves → the node whose place it takes. The constraints are numbered after the nodes."""
_MAX_WORK = 3_000_000
"""The edges that refinement may visit in all, which takes a fraction of a second."""
_WORK_OF_A_ROUND = 1000


def interchangeable_blocks(system: System, known: Sequence[bool]) -> Iterator[list[list[int]]]:
    """Yield groups of blocks of nodes that can trade places. The i-th nodes of a group's blocks correspond.

    Nodes that are ``known`` start no search, since their symmetries are found otherwise.
    """
    graph = _ColouredGraph(system)
    related: set[tuple[int, int]] = set()
    for gate in filter(is_symmetric, system.nodes):
        alike = collections.defaultdict(list)
        for child in gate.inputs:
            if not known[child]:
                alike[int(graph.colours[child])].append(child)
        for first, *others in alike.values():
            swaps = [graph.swap(first, other) for other in others if (first, other) not in related]
            if blocks := _blocks([swap for swap in swaps if swap]):
                related.update(
                    pair for column in zip(*blocks, strict=True) for pair in itertools.permutations(column, 2)
                )
                yield blocks


def _blocks(swaps: list[Swap]) -> list[list[int]]:
    """Return the blocks of those swaps that all exchange one block with another of their own."""
    if not swaps:
        return []
    first = swaps[0]
    shared = (sorted(first.keys() & other.keys()) for other in swaps[1:])
    halves = (
        half for half in shared if 2 * len(half) == len(first) and not {first[x] for x in half} & set(half)
    )
    blocks = [next(halves, sorted(node for node in first if node < first[node]))]
    taken = set(blocks[0])
    for swap in swaps:
        image = [swap.get(node, node) for node in blocks[0]]
        if len(swap) == 2 * len(image) and taken.isdisjoint(image):
            blocks.append(image)
            taken.update(image)
    return blocks


class _ColouredGraph:
    """Nodes that an automorphism can exchange have one colour."""

    def __init__(self, system: System) -> None:
        self.system, self.work = system, 0
        self.nodes: list[Node | Constraint] = [*system.nodes, *system.constraints]
        self.pinned = {*system.outputs, *system.queued()}
        labels: dict[Hashable, int] = {}
        kinds = (
            index if index in self.pinned else _without_inputs(node) for index, node in enumerate(self.nodes)
        )
        edges = [
            (
                index,
                child,
                min(place, 1) if isinstance(node, Dependency) else 0 if _is_unordered(node) else place,
            )
            for index, node in enumerate(self.nodes)
            for place, child in enumerate(node.inputs)
        ]
        self.users, self.inputs, places = np.array(edges, np.int64).reshape(-1, 3).T
        self.places = _scrambled(places.astype(np.uint64))
        self.colours = self._refined(
            np.array([labels.setdefault(kind, len(labels)) for kind in kinds], np.uint64)
        )
        self.order = _OrderRules(system)

    def _refined(self, colours: np.ndarray) -> np.ndarray:
        """Mix the colours of each node's inputs and users into its own, until that tells no more nodes apart."""
        count = 0
        while count < (count := len(np.unique(colours))):
            mixed = _scrambled(colours)
            np.add.at(mixed, self.users, _scrambled(colours[self.inputs] + self.places))
            np.add.at(mixed, self.inputs, _scrambled(colours[self.users] ^ self.places))
            colours, self.work = mixed, self.work + len(self.users) + _WORK_OF_A_ROUND
        return colours

    def swap(self, first: int, second: int) -> Swap | None:
        """Return a symmetry that is its own inverse and exchanges two nodes, moving as little else as it can."""
        ours = theirs = self.colours
        pairs = [(first, second), (second, first)]
        while pairs and self.work < _MAX_WORK:
            own, other = np.array(pairs).T
            ours, theirs = ours.copy(), theirs.copy()
            ours[own] = theirs[other] = _scrambled(own.astype(np.uint64))
            ours, theirs = self._refined(ours), self._refined(theirs)
            if not np.array_equal(np.sort(ours), np.sort(theirs)):
                return None
            cells = list(zip(_cells(ours), _cells(theirs), strict=True))
            open_cells = [(own, other) for own, other in cells if len(own) > 1]
            pairs = [(node, node) for own, other in open_cells if own == other for node in own]
            if open_cells and not pairs:
                (node, *_), (image, *_) = open_cells[-1]
                pairs = [(node, image), (image, node)]
        if pairs:
            return None
        swap = {own[0]: other[0] for own, other in cells if own != other}
        return swap if self._is_automorphism(swap) and self.order.is_kept_by(swap) else None

    def _is_automorphism(self, swap: Swap) -> bool:
        for index, node in enumerate(self.nodes):
            image = self.nodes[swap.get(index, index)]
            inputs, wanted = [swap.get(child, child) for child in node.inputs], list(image.inputs)
            if isinstance(node, Dependency):
                inputs[1:], wanted[1:] = sorted(inputs[1:]), sorted(wanted[1:])
            elif _is_unordered(node):
                inputs, wanted = sorted(inputs), sorted(wanted)
            if inputs != wanted or _without_inputs(node) != _without_inputs(image):
                return False
        return self.pinned.isdisjoint(swap) and all(swap.get(image) == node for node, image in swap.items())


def _without_inputs(node: Node | Constraint) -> Node | Constraint:
    return node if isinstance(node, Leaf) else node.with_inputs(())


def _is_unordered(node: Node | Constraint) -> bool:
    return node.kind == "mutex" if isinstance(node, Constraint) else is_symmetric(node)


def _scrambled(words: np.ndarray) -> np.ndarray:
    return np.asarray(mix(cast(np.uint64, words + np.uint64(1))))


def _cells(colours: np.ndarray) -> list[list[int]]:
    """Return the nodes of each colour, in the order of the colours."""
    cells = collections.defaultdict(list)
    for node, colour in enumerate(colours.tolist()):
        cells[colour].append(node)
    return [cells[colour] for colour in sorted(cells)]


class _OrderRules:
    """Says whether a swap changes only those orders of claims and of dependents that can have no effect."""

    def __init__(self, system: System) -> None:
        self.system, first = system, len(system.nodes)
        self.rules = {
            first + i: rule for i, rule in enumerate(system.constraints) if isinstance(rule, Dependency)
        }
        restrictions = [rule for rule in system.constraints if isinstance(rule, Restriction)]
        triggers = [rule.trigger for rule in self.rules.values()]
        # Failures in different regions commute, unless one of them sets off a dependency.
        regions: UnionFind[int] = UnionFind()
        for roots in [
            *([root] for root in (*system.dynamic_gates(), *triggers)),
            *(r.inputs for r in restrictions),
        ]:
            regions.union(*system.below(roots))
        self.region, self.triggering = regions, {regions[trigger] for trigger in triggers}
        self.uses = collections.Counter(index for rule in self.rules.values() for index in rule.inputs)
        self.can_refire = bool(restrictions) or system.recovers()
        self.is_tested = any(law.tested for law in system.laws())

    def is_kept_by(self, swap: Swap) -> bool:
        """Whether the system behaves the same with its nodes swapped."""

        def reversed_pairs(nodes: Sequence[int]) -> Iterator[tuple[int, int]]:
            return (
                (a, b) for a, b in itertools.combinations(sorted(nodes), 2) if swap.get(a, a) > swap.get(b, b)
            )

        gates = self.system.of_type(SpareGate)
        for group in self.system.competing_spare_gates():
            for a, b in reversed_pairs(group):
                if self.is_tested or can_claim_together(self.system, gates[a], gates[b]):
                    return False
        for index, rule in self.rules.items():
            place = {node: i for i, node in enumerate(self.rules[swap.get(index, index)].dependents)}
            for a, b in itertools.combinations(rule.dependents, 2):
                if place[swap.get(a, a)] > place[swap.get(b, b)] and not self._commute(rule, [a], [b]):
                    return False
        for a, b in reversed_pairs(list(self.rules)):
            one, other = self.rules[a], self.rules[b]
            if not (self._acts_alone(one) and self._acts_alone(other)) and not (
                self._commute(one, one.dependents, other.dependents) and self._commute(other, [], [])
            ):
                return False
        return True

    def _commute(self, rule: Dependency, some: Sequence[int], others: Sequence[int]) -> bool:
        """Whether it makes no difference which of two lists of dependents fails first, while a rule is acting."""
        cascades = any(self.region[dependent] in self.triggering for dependent in rule.dependents)
        return not cascades and {self.region[a] for a in some}.isdisjoint(self.region[b] for b in others)

    def _acts_alone(self, rule: Dependency) -> bool:
        """Whether a dependency acts only at the instant at which its own trigger fails by itself."""
        trigger = self.system.nodes[rule.trigger]
        is_private = (
            self.uses[rule.trigger] == 1 and isinstance(trigger, Event) and not can_start_down(trigger.law)
        )
        return is_private and not self.can_refire
