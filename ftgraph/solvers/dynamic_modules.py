"""Finding the smallest sets of nodes that depend on one another in more than their logic."""

from __future__ import annotations

import collections
from collections.abc import Iterable
from typing import NamedTuple

from networkx.utils import UnionFind

from ftgraph.lowering.system import DYNAMIC_GATES, Node, System


class DynamicModule(NamedTuple):
    """Nodes that must be solved together, and those of them that the rest of the system uses."""

    members: list[int]
    outputs: list[int]


def connected_sets(system: System, roots: Iterable[int]) -> dict[int, int]:
    """Label the nodes under some roots, constraints and shared crews: connected ones get one label."""
    ties = [system.queued(), *(rule.inputs for rule in system.constraints)]
    members = system.below([*roots, *(index for tie in ties for index in tie)])
    sets = UnionFind(members)
    for tie in ties:
        sets.union(*tie)
    for index in members:
        if inputs := system.nodes[index].inputs:
            sets.union(index, *inputs)
    return {index: sets[index] for index in members}


def find_dynamic_modules(system: System, max_outputs: int) -> tuple[System, list[DynamicModule]]:
    """Return the system, with some gates regrouped, and its clusters. One with too many outputs grows upwards."""
    roots = {index for index, node in enumerate(system.nodes) if node.op in DYNAMIC_GATES}
    while True:
        system, label = _absorb_gates(system, connected_sets(system, roots))
        if not label:
            return system, []
        users: dict[int, list[int]] = {system.top: [system.top]} if system.top in label else {}
        for index, node in enumerate(system.nodes):
            for child in () if index in label else node.inputs:
                if child in label:
                    users.setdefault(child, []).append(index)
        clusters: dict[int, DynamicModule] = collections.defaultdict(lambda: DynamicModule([], []))
        for index in sorted(label):
            clusters[label[index]].members.append(index)
            if index in users:
                clusters[label[index]].outputs.append(index)
        wide = [cluster.outputs for cluster in clusters.values() if len(cluster.outputs) > max_outputs]
        if not wide:
            return system, [cluster for cluster in clusters.values() if cluster.outputs]
        roots = {*label, *(user for outputs in wide for output in outputs[:-1] for user in users[output])}


def _absorb_gates(system: System, label: dict[int, int]) -> tuple[System, dict[int, int]]:
    """Move into a cluster the gates, and the parts of AND and OR gates, that look at nothing else."""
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
        elif node.op in ("and", "or") and len(inside) < len(node.inputs):
            for key, children in inside.items():
                if key >= 0 and len(children) > 1:
                    children[:] = [copy.add(node.op, children, {}, node.name)]
                    moved[children[0]] = key
            return copy.add(node.op, [children[0] for children in inside.values()], {}, node.name)
        return None

    return system.rewritten(absorb), moved
