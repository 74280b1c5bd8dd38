"""Finding dynamic modules: the smallest sets of nodes that depend on one another in more than their logic.

They are the connected components of the nodes under dynamic gates, constraints and shared crews, by union-find.
"""

from __future__ import annotations

import collections
from collections.abc import Iterable
from typing import NamedTuple

from networkx.utils import UnionFind

from ftgraph.lowering.nodes import Node
from ftgraph.lowering.system import System


class ModuleNodes(NamedTuple):
    """Nodes that must be solved together, and those of them that the rest of the system uses."""

    members: list[int]
    outputs: list[int]


def connected_sets(system: System, roots: Iterable[int]) -> dict[int, int]:
    """Label the nodes under some roots, constraints and shared crews: connected ones get one label."""
    ties = [system.queued(), *(rule.inputs for rule in system.constraints)]
    members = system.below([*roots, *(index for tie in ties for index in tie)])
    sets: UnionFind[int] = UnionFind(members)
    for tie in ties:
        sets.union(*tie)
    for index in members:
        if inputs := system.nodes[index].inputs:
            sets.union(index, *inputs)
    return {index: sets[index] for index in members}


def find_dynamic_modules(system: System, max_outputs: int) -> tuple[System, list[ModuleNodes]]:
    """Return the system, with some gates regrouped, and its modules. One with too many outputs grows upwards."""
    roots = set(system.dynamic_gates())
    while True:
        system, label = _absorb_gates(system, connected_sets(system, roots))
        if not label:
            return system, []
        users: dict[int, list[int]] = {system.top: [system.top]} if system.top in label else {}
        for index, node in enumerate(system.nodes):
            for child in () if index in label else node.inputs:
                if child in label:
                    users.setdefault(child, []).append(index)
        modules: dict[int, ModuleNodes] = collections.defaultdict(lambda: ModuleNodes([], []))
        for index in sorted(label):
            modules[label[index]].members.append(index)
            if index in users:
                modules[label[index]].outputs.append(index)
        wide = [module.outputs for module in modules.values() if len(module.outputs) > max_outputs]
        if not wide:
            return system, [module for module in modules.values() if module.outputs]
        roots = {*label, *(user for outputs in wide for output in outputs[:-1] for user in users[output])}


def _absorb_gates(system: System, label: dict[int, int]) -> tuple[System, dict[int, int]]:
    """Move into a module the gates, and the inputs of AND and OR gates, that look at nothing else."""
    if not label:
        return system, label
    moved: dict[int, int] = {}

    def absorb(copy: System, index: int, node: Node) -> int | None:
        inside = collections.defaultdict(list)
        for child in node.inputs:
            inside[moved.get(child, ~child)].append(child)
        home = label.get(index, next(iter(inside)) if len(inside) == 1 else -1)
        if home >= 0:
            moved[len(copy.nodes)] = home
        elif node.kind in ("and", "or") and len(inside) < len(node.inputs):
            for key, children in inside.items():
                if key >= 0 and len(children) > 1:
                    children[:] = [copy.add_gate(node.kind, children, node.name)]
                    moved[children[0]] = key
            return copy.add_gate(node.kind, [children[0] for children in inside.values()], node.name)
        return None

    return system.rewritten(absorb), moved
