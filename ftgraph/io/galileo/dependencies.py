"""Dependencies that act on a gate, as DFTCalc allows. The gate is then down, and its inputs are not affected."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError
from ftgraph.io.reading import push_down
from ftgraph.models import FaultTree
from ftgraph.models.block_diagram import free_name
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import GATES
from ftgraph.models.graph_access import attributes_of


def force_gates(tree: FaultTree, dependency: Hashable, moved: dict[Any, Any]) -> None:
    """Make each dependent gate an OR of its own logic and of being forced. ``moved`` gets that logic's new name."""
    nodes = attributes_of(tree)
    trigger, *dependents = gate_inputs(tree, dependency)[0]
    gates = [name for name in dependents if nodes[name].get("gate") in GATES]
    if not gates:
        return
    is_static = not any(GATES[kind].dynamic for each in nodes.values() if (kind := each.get("gate")) in GATES)
    is_certain = nodes[dependency].get("probability", 1) == 1
    below = {trigger, *nx.descendants(tree, trigger)}
    for gate in gates:
        order = tree.edges[dependency, gate]["order"]
        tree.remove_edge(dependency, gate)
        if is_static and is_certain and gate not in below:
            cause = trigger
        elif any(each.get("repair_rate") for each in nodes.values()):
            raise ModelError(
                f"It acts on the gate {gate!r} in a dynamic tree with repair. List basic events instead."
            )
        else:  # an event that fails only by the dependency keeps the draw and the order of failures
            tree.add_event(cause := free_name(f"{gate}/forced", tree), rate=0.0)
            tree.add_edge(dependency, cause, order=order)
        moved.setdefault(gate, push_down(tree, gate, f"{gate}/own", "or", [cause]))
    if len(tree.succ[dependency]) == 1:
        tree.remove_node(dependency)
