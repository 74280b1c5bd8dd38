"""The order of definition, which settles who is repaired first, who gets a shared spare and who fails first.

The attribute ``serial`` holds it, since networkx does not keep the order of nodes. Components are numbered from 1,
and so is each kind of gate that the table of gates calls ``ranked``. A ``priority`` takes the place of the serial.
"""

from __future__ import annotations

import collections
import math
import numbers
from collections.abc import Mapping
from typing import Any

from ftgraph.models.base import Model
from ftgraph.models.components import is_component
from ftgraph.models.gates import KINDS
from ftgraph.models.graph_access import attributes_of

_COMPONENTS = "component"
_RANKED_KINDS = tuple(name for name, kind in KINDS.items() if kind.ranked)


def rank_number(attributes: Mapping[str, Any], key: str) -> float | None:
    """Return a node's ``priority`` or ``serial``, or None if it is not a number."""
    value = attributes.get(key)
    return (
        value if isinstance(value, int | float) else float(value) if isinstance(value, numbers.Real) else None
    )


def ranked_nodes(model: Model) -> dict[str, list[Any]]:
    """Return the names in each series of serials: the components, and each ranked kind of gate."""
    series = collections.defaultdict(list)
    for name, attributes in attributes_of(model).items():
        if "gate" not in attributes:
            if is_component(attributes):
                series[_COMPONENTS].append(name)
        elif attributes["gate"] in _RANKED_KINDS:
            series[attributes["gate"]].append(name)
    return series


def in_order_of_definition(model: Model) -> list[Any]:
    """Return the nodes in their order, except that each series fills its own places in the order of its serials.

    A file that lists its nodes like this needs no serials, unless `serials_to_write` names them.
    """
    nodes = attributes_of(model)
    replacement: dict[Any, Any] = {}
    for series, names in ranked_nodes(model).items():
        serials = {name: rank_number(nodes[name], "serial") for name in names}
        if series == _COMPONENTS or None not in serials.values():
            known = {name: math.inf if serial is None else serial for name, serial in serials.items()}
            replacement.update(zip(names, sorted(names, key=known.__getitem__), strict=True))
    return [replacement.get(name, name) for name in nodes]


def serials_to_write(model: Model) -> set[Any]:
    """Return the nodes whose serials are compared with priorities, and would change if they were counted afresh."""
    nodes, found = attributes_of(model), set()
    for names in ranked_nodes(model).values():
        if any(nodes[name].get("priority") is not None for name in names):
            serials = {rank_number(nodes[name], "serial") for name in names}
            if None not in serials and serials != set(range(1, len(names) + 1)):
                found.update(names)
    return found


def record_order(model: Model) -> None:
    """Number by their place in a file the nodes of each series that has no serials.

    A graph that has none at all is left as it is, unless their order can matter.
    """
    nodes = attributes_of(model)
    is_numbered = any("serial" in attributes for attributes in nodes.values())
    for series, names in ranked_nodes(model).items():
        if series == _COMPONENTS:
            wanted = bool(model.graph.get("repair_crews")) and len(names) > 1
        else:
            # Version 0.1.0 did not take the junctions of a diagram in the order of the file.
            wanted = model.kind == "fault-tree" and (is_numbered or len(names) > 1)
        if wanted and all("serial" not in nodes[name] for name in names):
            for serial, name in enumerate(names, 1):
                nodes[name]["serial"] = serial
