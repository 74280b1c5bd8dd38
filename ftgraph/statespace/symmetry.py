"""Finding the parts of a system that can trade places without changing its future."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Hashable

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.lowering.system import units_of
from ftgraph.statespace.encoding import StateEncoding

_SYMMETRIC = frozenset(
    ["and", "or", "atleast", "xor", "nand", "nor", "iff", "cardinality", "inhibit", "load_sharing"]
)


def find_symmetry_groups(encoding: StateEncoding) -> np.ndarray:
    """Return the groups of interchangeable blocks of slots, as `sort_symmetry_groups` takes them.

    Twins are equal subtrees, used nowhere else, under a gate that treats its inputs alike; or equal components
    that follow one another under a spare gate. Where crews are few, only single components that are neighbours
    in the queue can trade places.
    """
    nodes, system = encoding.nodes, encoding.system
    uses = collections.Counter(itertools.chain(system.outputs, *(node.inputs for node in nodes)))
    queue = {index: place for place, index in enumerate(system.queued())}
    shapes: dict[Hashable, int] = {}
    shape: list[int | None] = []
    groups: list[list[int]] = []
    for index, node in enumerate(system.nodes):
        if node.op == "event":
            key: Hashable = node.data
            private = index not in queue or sum(encoding.automata[index].down) == 1
        else:
            inputs = [shape[child] for child in node.inputs]
            private = None not in inputs and queue.keys().isdisjoint(node.inputs)
            key = (
                node.op,
                repr(node.data),
                tuple(sorted(inputs, key=str) if node.op in _SYMMETRIC else inputs),
            )
        shape.append(shapes.setdefault(key, len(shapes)) if private and uses[index] == 1 else None)
        if node.op in _SYMMETRIC:
            groups += _runs(sorted(node.inputs, key=lambda child: (str(shape[child]), child)), shape, queue)
        elif node.op == "spare" and not (queue and encoding.table[index, dy.HIGH]):
            runs = _runs(list(units_of(node)), shape, queue)
            groups += [run for run in runs if run[0] < encoding.components and encoding.sizes[run[0]] == 2]

    table: list[int] = []
    for group in groups:
        blocks = [_slots(encoding, member, shape) for member in group]
        if blocks[0]:
            table += [len(blocks), len(blocks[0]), *itertools.chain(*blocks)]
    return np.array(table, np.int32)


def _runs(inputs: list[int], shape: list[int | None], queue: dict[int, int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for before, child in zip([None, *inputs], inputs, strict=False):
        alike = before is not None and shape[child] is not None and shape[child] == shape[before]
        if alike and (child not in queue or queue[child] - 1 == queue.get(before)):  # type: ignore[arg-type]
            runs[-1].append(child)
        else:
            runs.append([child])
    return [run for run in runs if len(run) > 1]


def _slots(encoding: StateEncoding, root: int, shape: list[int | None]) -> list[int]:
    """List a subtree's slots in an order that depends only on its shape."""
    slots: list[int] = []
    pending = [root]
    while pending:
        index = pending.pop()
        node, (first, holder) = encoding.nodes[index], encoding.table[index, [dy.SLOT, dy.HOLDER]].tolist()
        if first >= 0:
            slots += range(first, first + (max(len(node.inputs) - 1, 1) if node.op in ("pand", "por") else 1))
        if holder >= 0:
            slots.append(holder)
        in_order = sorted(node.inputs, key=lambda child: (str(shape[child]), child))
        pending += in_order if node.op in _SYMMETRIC else node.inputs
    return slots
