"""The nodes of a fault tree, as nodes of a System."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ftgraph.lowering.laws import LawReader
from ftgraph.lowering.nodes import Constant, CountingGate, Event, make_constraint, make_gate
from ftgraph.lowering.system import System
from ftgraph.models import FaultTree
from ftgraph.models.components import is_component
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import CONSTRAINTS, KINDS, gate_data
from ftgraph.models.graph_access import attributes_of

_ACTING_KINDS = frozenset([*CONSTRAINTS, *(name for name, kind in KINDS.items() if kind.dynamic)])
"""The kinds of gate that may affect their inputs."""


def event_definitions(tree: FaultTree) -> dict[Any, dict[str, Any]]:
    """Return the attributes of each basic event."""
    nodes = attributes_of(tree).items()
    return {
        name: attributes
        for name, attributes in nodes
        if "gate" not in attributes and is_component(attributes)
    }


def ranked_gates(tree: FaultTree) -> dict[Any, dict[str, Any]]:
    """Return the attributes of each spare gate and dependency."""
    nodes = attributes_of(tree).items()
    return {
        name: attributes
        for name, attributes in nodes
        if "gate" in attributes and KINDS[attributes["gate"]].ranked
    }


def add_tree(
    system: System, tree: FaultTree, laws: LawReader, outputs: Sequence[Any] | None = None
) -> tuple[int, ...]:
    """Add a tree's nodes, or those that may affect some outputs, and return the top or those outputs.

    The nodes go in depth first, so that subtrees of one shape come out alike.
    """
    nodes = attributes_of(tree)
    others: list[Any] = list(nodes)
    if outputs is None:
        outputs = [tree.top]
    elif system.crews is None:
        others = [name for name, attributes in nodes.items() if attributes.get("gate") in _ACTING_KINDS]
    index: dict[Any, int] = {}
    opened: dict[Any, tuple[list[Any], bool]] = {}
    pending = [*outputs, *others][::-1]
    while pending:
        name = pending.pop()
        if name in index:
            continue
        attributes = nodes[name]
        if "house" in attributes:
            index[name] = system.add(Constant(bool(attributes["house"]), name))
        elif "gate" not in attributes:
            index[name] = system.add(Event(laws(name, attributes), name))
        elif name not in opened:
            children, switch = gate_inputs(tree, name)
            if switch is not None:
                children.append(switch)
            opened[name] = children, switch is not None
            pending.append(name)
            pending.extend(reversed(children))
        elif (kind := attributes["gate"]) in (
            "and",
            "or",
        ):  # nearly all are, and need no look at the table of gates
            nodes_below = tuple(map(index.__getitem__, opened[name][0]))
            low = len(nodes_below) if kind == "and" else 1
            index[name] = system.add(CountingGate(kind, nodes_below, name, {}, low, len(nodes_below)))
        else:
            children, has_switch = opened[name]
            inputs = map(index.__getitem__, children)
            if kind in CONSTRAINTS:
                system.constraints.append(make_constraint(kind, inputs, name, gate_data(attributes)))
                index[name] = -1
            else:
                index[name] = system.add(make_gate(kind, inputs, name, gate_data(attributes), has_switch))
    return tuple(index[name] for name in outputs)
