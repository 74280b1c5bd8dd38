"""Symmetry reduction: finding the subtrees that can trade places without changing a system's future."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterable

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.lowering.nodes import Constant, Event, PriorityGate, SpareGate, is_symmetric
from ftgraph.statespace.automorphisms import interchangeable_blocks
from ftgraph.statespace.encoding import StateEncoding

_UNIQUE = -1
"""The shape of a subtree that can trade places with no other."""
_FEWEST_TO_SEARCH, _MOST_TO_SEARCH = 12, 10_000
"""With fewer components a chain is quicker to generate than its symmetries are to find; with more nodes, too large."""


def find_symmetry_groups(encoding: StateEncoding, search: bool = False) -> np.ndarray:
    """Return the groups of interchangeable blocks of slots, as `sort_symmetry_groups` takes them.

    A group is equal subtrees, used nowhere else, under a gate that treats its inputs alike; or equal components
    that follow one another under a spare gate. Where crews are few, only single components that are neighbours
    in the queue can trade places. With ``search``, modules that share spares or triggers are looked for too.
    """
    queue = {index: place for place, index in enumerate(encoding.system.queued())}
    shapes = _shapes(encoding, queue)
    groups: list[list[int]] = []
    for node in encoding.system.nodes:
        if is_symmetric(node):
            groups += _runs(_by_shape(node.inputs, shapes), shapes, queue)
        elif isinstance(node, SpareGate) and (node.perfect_switching or not queue):
            runs = _runs(list(node.units), shapes, queue)
            groups += [run for run in runs if run[0] < len(encoding.events) and encoding.sizes[run[0]] == 2]
    table: list[int] = []
    for group in groups:
        blocks = [_slots(encoding, member, shapes) for member in group]
        if blocks[0]:
            table += [len(blocks), len(blocks[0]), len(blocks[0]), *itertools.chain(*blocks)]
    if search and len(encoding.events) >= _FEWEST_TO_SEARCH and len(encoding.nodes) <= _MOST_TO_SEARCH:
        for blocks in interchangeable_blocks(encoding.system, [shape != _UNIQUE for shape in shapes]):
            table += _shared_group(encoding, blocks)
    return np.array(table, np.int32)


def symmetry_extent(groups: np.ndarray) -> tuple[float, list[int]]:
    """Return the binary logarithm of the number of ways to order the blocks of some groups, and their plain slots."""
    table, first, logarithm, slots = groups.tolist(), 0, 0.0, []
    while first < len(table):
        count, plain, length = table[first : first + 3]
        logarithm += math.lgamma(count + 1) / math.log(2)
        first += 3
        for _ in range(count):
            slots += table[first : first + plain]
            first += length
    return logarithm, slots


def _shapes(encoding: StateEncoding, queue: dict[int, int]) -> list[int]:
    """Number the nodes so that equal subtrees which share nothing with the rest get one number."""
    uses = encoding.system.uses()
    uses.update(encoding.system.outputs)
    numbers: dict[Hashable, int] = {}
    shapes: list[int] = []
    for index, node in enumerate(encoding.system.nodes):
        if isinstance(node, Event | Constant):
            private = index not in queue or sum(encoding.automata[index].down) == 1
        else:
            inputs = [shapes[child] for child in node.inputs]
            private = _UNIQUE not in inputs and queue.keys().isdisjoint(node.inputs)
            node = node.with_inputs(sorted(inputs) if is_symmetric(node) else inputs)
        shapes.append(numbers.setdefault(node, len(numbers)) if private and uses[index] == 1 else _UNIQUE)
    return shapes


def _by_shape(inputs: Iterable[int], shapes: list[int]) -> list[int]:
    return sorted(inputs, key=lambda child: (shapes[child], child))


def _runs(inputs: list[int], shapes: list[int], queue: dict[int, int]) -> list[list[int]]:
    """Return the runs of two or more neighbouring inputs that can trade places."""
    runs = [inputs[:1]]
    for before, child in itertools.pairwise(inputs):
        alike = shapes[child] == shapes[before] != _UNIQUE
        if alike and (child not in queue or queue[child] - 1 == queue.get(before)):
            runs[-1].append(child)
        else:
            runs.append([child])
    return [run for run in runs if len(run) > 1]


def _slots(encoding: StateEncoding, root: int, shapes: list[int]) -> list[int]:
    """List a subtree's slots in an order that depends only on its shape."""
    slots: list[int] = []
    pending = [root]
    while pending:
        index = pending.pop()
        node, holder = encoding.system.nodes[index], int(encoding.table[index, dy.HOLDER])
        slots += [*_own_slots(encoding, index), *[holder] * (holder >= 0)]
        pending += _by_shape(node.inputs, shapes) if is_symmetric(node) else node.inputs
    return slots


def _own_slots(encoding: StateEncoding, index: int) -> range:
    node, first = encoding.nodes[index], int(encoding.table[index, dy.SLOT])
    count = max(len(node.inputs) - 1, 1) if isinstance(node, PriorityGate) else 1
    return range(first, first + count * (first >= 0))


def _shared_group(encoding: StateEncoding, blocks: list[list[int]]) -> list[int]:
    """Return the table of one group of blocks of nodes, or nothing if a unit of one block serves a gate of another."""
    table, claimants = encoding.table, encoding.lists[dy.CLAIMANTS]
    block_of = {node: number for number, block in enumerate(blocks) for node in block}
    entries = []
    for number, block in enumerate(blocks):
        plain = [slot for index in block for slot in _own_slots(encoding, index)]
        pairs = [(unit, value) for unit in block if claimants.get(unit) for value in (dy.FREE, dy.SPENT)]
        for index in block:
            if isinstance(gate := encoding.nodes[index], SpareGate):
                if any(block_of.get(unit, number) != number for unit in gate.units):
                    return []
                pairs += [(unit, int(table[index, dy.TAG])) for unit in gate.units]
        entries.append([*plain, *(x for unit, value in pairs for x in (int(table[unit, dy.HOLDER]), value))])
    return [len(blocks), len(plain), len(entries[0]), *itertools.chain(*entries)] if entries[0] else []
