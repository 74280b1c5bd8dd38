"""From a diagram or a generated chain to a fault tree."""

from __future__ import annotations

import collections
import itertools
from typing import Any

from ftgraph.convert.from_chain import tree_of_chain
from ftgraph.lowering.gate_builder import without_networks
from ftgraph.lowering.lower import numbered_definitions, transcribe, without_unused
from ftgraph.models import FaultTree, MarkovChain, Model, validate
from ftgraph.models.base import settings_of
from ftgraph.models.block_diagram import free_name


def to_fault_tree(m: Model) -> FaultTree:
    """Convert a model to a fault tree with the same measures.

    Parameters
    ----------
    m : BlockDiagram, FaultTree, or a MarkovChain that `to_markov_chain` made from a static model

    Examples
    --------
    >>> a, b, c = (fg.block(name, rate=1e-3) for name in "abc")
    >>> tree = fg.to_fault_tree(fg.series(a, fg.parallel(b, c)))
    >>> tree.nodes[tree.top]["gate"], list(tree.successors(tree.top))
    ('or', ['a', 'G1'])
    """
    validate(m)
    if isinstance(m, FaultTree):
        return m.copy()
    if isinstance(m, MarkovChain):
        return tree_of_chain(m)
    system = without_networks(without_unused(transcribe(m), m)).pruned()
    system = system.subsystem(system.outputs, system.below([system.top, *system.events()]))
    tree = FaultTree(**settings_of(m))
    tree.add_nodes_from(numbered_definitions(m, system).items())
    numbers = itertools.count(1)
    names: dict[int, Any] = {}
    for index, node in reversed(list(enumerate(system.nodes))):
        if node.op == "event":
            names[index] = node.name
            continue
        own = node.name is not None and not str(node.name).startswith("<")
        stem = node.name if own else "system fails" if index == system.top else f"G{next(numbers)}"
        names[index] = free_name(stem, tree)
        label = {"label": m.nodes[stem]["label"]} if own and "label" in m.nodes[stem] else {}
        tree.add_node(names[index], **label)
    for index, (op, inputs, data, _) in enumerate(system.nodes):
        if op == "constant":
            tree.add_house_event(names[index], data)
        elif op != "event":
            listed = _distinct(tree, [names[child] for child in inputs])
            keywords = {key: value for key, value in data.items() if key != "switched"}
            if data.get("switched"):
                keywords["switch"] = listed.pop()
            tree.add_gate(names[index], op, listed, **keywords)
    if system.nodes[system.top].op in ("event", "constant") and len(tree) > 1:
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
