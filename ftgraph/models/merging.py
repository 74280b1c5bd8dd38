"""Copying one fault tree into another. All clashes are found before anything is changed."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any

from ftgraph.errors import ModelError, some, warn
from ftgraph.models.block_diagram import distinct_texts
from ftgraph.models.components import check_agreement, has_data, is_component
from ftgraph.models.fault_tree import FaultTree, gate_inputs, generated_name, is_defined
from ftgraph.models.gates import CONSTRAINTS, KINDS, same_keywords
from ftgraph.models.graph_access import attributes_of, predecessors_of
from ftgraph.models.order import in_order_of_definition, rank_number, ranked_nodes
from ftgraph.models.wiring import merge_settings, shared_settings


def add_tree(tree: FaultTree, other: FaultTree, prefix: str | None) -> Any:
    """Do the work of `FaultTree.add_tree`."""
    if not isinstance(other, FaultTree):
        raise ModelError(
            f"add_tree takes a FaultTree, not a {type(other).__name__}. Use fg.to_fault_tree first."
        )
    if prefix is not None and not (isinstance(prefix, str) and prefix):
        raise ModelError(f"The prefix is {prefix!r}, but must be some text, such as 'train A/'.")
    other = other.copy()  # it may be the tree itself, or a view of it
    top = other.top
    for key, value in shared_settings(other).items():
        if prefix or value != tree.graph.get(key):
            raise ModelError(
                f"The added tree has its own {key}, which would then apply to the whole model. Set it on the finished "
                "tree, or confine it to the part with add_event(name, lifetime=part)."
            )
    settings = tree.graph | {"parameters": dict(tree.graph.get("parameters") or {})}
    merge_settings(settings, other)
    names = _shared_names(tree, other) if prefix is None else _prefixed_names(tree, other, prefix)
    _copy_nodes(tree, other, names)
    if not settings["parameters"]:
        del settings["parameters"]
    tree.graph.update(settings)
    return names[top]


def _prefixed_names(tree: FaultTree, other: FaultTree, prefix: str) -> dict[Any, Any]:
    names = {name: prefix + text for name, text in distinct_texts(other).items()}
    for name in names.values():
        if is_defined(attributes_of(tree).get(name, {})):
            raise ModelError(
                f"The tree has a node {name!r} already, so the copy would not be independent. Choose another prefix.",
                name,
            )
    return names


def _shared_names(tree: FaultTree, other: FaultTree) -> dict[Any, Any]:
    """Return each node's name in the tree. It is the same, except where a constraint's name was generated."""
    names: dict[Any, Any] = {}
    taken = {*tree, *other}
    for name, attributes in attributes_of(other).items():
        kind = attributes.get("gate")
        if kind in CONSTRAINTS and re.fullmatch(rf"{kind} \d+", str(name)):
            names[name] = _constraint_name(tree, other, name, taken, names.values())
            taken.add(names[name])
            continue
        names[name] = name
        if name in tree and is_defined(tree.nodes[name]) and is_defined(attributes):
            if all(is_component(each) and "gate" not in each for each in (attributes, tree.nodes[name])):
                check_agreement(name, tree.nodes[name], attributes)
            elif not _same_node(tree, name, other, name):
                raise ModelError(
                    f"{name!r} is defined differently in the two trees. Make the two agree, rename one, "
                    "or give a prefix.",
                    name,
                )
    return names


def _constraint_name(
    tree: FaultTree, other: FaultTree, name: Hashable, taken: Collection[Any], matched: Collection[Any]
) -> Any:
    """Return the name of the same constraint in the tree, since a dependency that is listed twice draws twice."""
    for candidate in predecessors_of(tree).get(next(iter(other[name]), None), ()):
        if _same_node(tree, candidate, other, name) and candidate not in matched:
            return candidate
    return generated_name(other.nodes[name]["gate"], taken) if name in tree else name


def _same_node(tree: FaultTree, name: Hashable, other: FaultTree, other_name: Hashable) -> bool:
    """Whether two nodes are the same gate or the same house event."""
    first, second = tree.nodes[name], other.nodes[other_name]
    if "gate" not in first or "gate" not in second:
        return "house" in first and "house" in second and bool(first["house"] == second["house"])
    if not same_keywords(first, second) or first.get("priority") != second.get("priority"):
        return False
    (inputs, switch), (other_inputs, other_switch) = gate_inputs(tree, name), gate_inputs(other, other_name)
    arranged = list if KINDS[first["gate"]].ordered else set
    return bool(switch == other_switch) and arranged(inputs) == arranged(other_inputs)


def _copy_nodes(tree: FaultTree, other: FaultTree, names: Mapping[Any, Any]) -> None:
    nodes, new = attributes_of(tree), {}
    for name in in_order_of_definition(other):
        attributes = {key: value for key, value in other.nodes[name].items() if key != "top"}
        if is_defined(known := nodes.get(names[name], {})):
            known.update(
                {
                    key: value
                    for key, value in attributes.items()
                    if known.get(key) is None and key != "serial"
                }
            )
            if has_data(known):
                known.pop("declared", None)
            continue
        if "serial" in attributes:
            attributes["serial"] = tree._next_serial(attributes.get("gate"))
        tree.add_nodes_from([(names[name], attributes)])
        new[name] = attributes
    tree.add_edges_from(
        (names[name], names[child], edge) for name in new for child, edge in other[name].items()
    )
    for series in ranked_nodes(other).values():
        before = sorted((name for name in series if name in new), key=lambda name: _rank(other.nodes[name]))
        after = sorted(before, key=lambda name: _rank(new[name]))
        if moved := [names[name] for name, now in zip(before, after, strict=True) if name != now]:
            warn(
                f"The order of {some(moved)} has changed, since a priority is compared with serials and those are "
                "counted on from this tree's. Give each of them a priority."
            )


def _rank(attributes: Mapping[str, Any]) -> float:
    numbers = (rank_number(attributes, key) for key in ("priority", "serial"))
    return next((number for number in numbers if number is not None), math.inf)
