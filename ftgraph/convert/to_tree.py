"""From a diagram or a chain to a fault tree."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Hashable
from typing import Any

from ftgraph.convert.from_chain import tree_of_chain
from ftgraph.convert.from_event_tree import tree_of_paths
from ftgraph.errors import ModelError
from ftgraph.lowering.gate_builder import without_networks
from ftgraph.lowering.lower import gate_rank, group_attributes, numbered_definitions, transcribe
from ftgraph.lowering.nodes import Constant, Event, Leaf, SpareGate, is_users_name
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model, validate
from ftgraph.models.base import settings_of, unsupported_kind
from ftgraph.models.block_diagram import free_name
from ftgraph.models.event_outcomes import Outcomes


def to_fault_tree(m: Model, *, outcome: Hashable = None) -> FaultTree:
    """Convert a model to a fault tree with the same measures.

    Parameters
    ----------
    m : BlockDiagram, FaultTree, MarkovChain or EventTree
        A chain must be that of a static system, and its states must say which components have ``failed``.
    outcome : hashable, optional
        For an event tree, the sequence or the end state that becomes the top event. Its probability is that given
        the initiating event, so multiply it by the tree's ``frequency``. Successes become NOT gates.

    Examples
    --------
    >>> a, b, c = (fg.block(name, rate=1e-3) for name in "abc")
    >>> tree = fg.to_fault_tree(fg.series(a, fg.parallel(b, c)))
    >>> tree.nodes[tree.top]["gate"], list(tree.successors(tree.top))
    ('or', ['a', 'G1'])
    """
    validate(m)
    if isinstance(m, EventTree):
        outcomes = Outcomes(m)
        return tree_of_paths(m, outcomes, outcome, outcomes.paths_to(outcome))
    if outcome is not None:
        raise ModelError(
            f"Only an event tree has an outcome, and this is a {type(m).__name__}. Leave it out."
        )
    match m:
        case FaultTree():
            return m.copy()
        case BlockDiagram():
            return _tree_of_diagram(m)
        case MarkovChain():
            return tree_of_chain(m)
    raise unsupported_kind(m, "to_fault_tree")


def _tree_of_diagram(diagram: BlockDiagram) -> FaultTree:
    transcript = transcribe(diagram)
    system = without_networks(transcript.pruned()).pruned()
    system = system.subsystem(system.outputs, system.below([system.top, *system.events()]))
    tree = FaultTree(**settings_of(diagram))
    tree.add_nodes_from(numbered_definitions(transcript.definitions, system).items())
    numbers = itertools.count(1)
    groups = {group.name for group in system.constraints}
    names: dict[int, Any] = {}
    for index, node in reversed(list(enumerate(system.nodes))):
        if isinstance(node, Event):
            names[index] = node.name
            continue
        named = is_users_name(node.name)
        stem = node.name if named else "system fails" if index == system.top else f"G{next(numbers)}"
        names[index] = free_name(f"{stem} gate" if stem in groups else stem, tree)
        tree.add_node(names[index])
        if named and "label" in diagram.nodes[stem]:
            tree.nodes[names[index]]["label"] = diagram.nodes[stem]["label"]
    for index, node in enumerate(system.nodes):
        if isinstance(node, Constant):
            tree.add_house_event(names[index], node.down)
        elif not isinstance(node, Event):
            inputs = _distinct(tree, [names[child] for child in node.inputs])
            switch = {"switch": inputs.pop()} if isinstance(node, SpareGate) and node.has_switch else {}
            tree.add_gate(names[index], node.kind, inputs, **node.keywords, **switch)
            tree.nodes[names[index]].update(gate_rank(system, node.name))
    for group in system.constraints:
        name = free_name(group.name, tree)
        tree.add_node(name, **group_attributes(diagram, group))
        tree.add_edges_from(
            (name, names[member], {"order": order}) for order, member in enumerate(group.inputs)
        )
    if isinstance(system.nodes[system.top], Leaf) and len(tree) > 1:
        tree.top = names[system.top]
    return tree


def _distinct(tree: FaultTree, inputs: list[Any]) -> list[Any]:
    """A graph has one edge for each pair, so an input that counts twice gets a gate to stand for it."""
    seen: collections.Counter[Any] = collections.Counter()
    for place, name in enumerate(inputs):
        seen[name] += 1
        if seen[name] > 1:
            inputs[place] = free_name(f"{name} again", tree)
            tree.add_gate(inputs[place], "or", [name])
    return inputs
