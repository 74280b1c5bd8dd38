"""Converts a fault tree or a Markov chain to a block diagram."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ftgraph.convert.to_tree import to_fault_tree
from ftgraph.engines.runtime.trampoline import Call, unwind
from ftgraph.errors import ConversionError
from ftgraph.lowering.lower import gate_rank, group_attributes, numbered_definitions, transcribe
from ftgraph.lowering.nodes import (
    CommonCause,
    Constant,
    Constraint,
    CountingGate,
    Gate,
    Leaf,
    LoadSharingGate,
    Node,
    SpareGate,
    kind_title,
)
from ftgraph.lowering.system import System
from ftgraph.models import SOURCE, BlockDiagram, EventTree, Model, validate
from ftgraph.models.base import settings_of, unsupported_kind
from ftgraph.models.block_diagram import free_name
from ftgraph.models.gates import KINDS
from ftgraph.models.wiring import Wiring


def to_block_diagram(m: Model) -> BlockDiagram:
    """Convert a model to a block diagram with the same measures.

    OR becomes series and AND parallel; a shared event becomes several blocks of one component. Where that would
    repeat too much, each gate becomes one k-of-n junction instead.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, or MarkovChain
        A chain must be that of a static system, and its states must say which components have ``failed``.

    Examples
    --------
    >>> tree = fg.FaultTree()
    >>> tree.add_gate("down", "or", ["a", "b"])
    >>> for name in "ab":
    ...     tree.add_event(name, rate=1e-3)
    >>> fg.to_block_diagram(tree).has_edge("a", "b")
    True
    """
    if isinstance(m, BlockDiagram):
        validate(m)
        return m.copy()
    if isinstance(m, EventTree):
        raise unsupported_kind(m, "to_block_diagram")
    tree = to_fault_tree(m)
    transcript = transcribe(tree)
    system = transcript.pruned()
    under_top = system.below([system.top])
    _check_expressible(system, under_top)
    builder = _Builder(system, numbered_definitions(transcript.definitions, system))
    builder.wiring.settings.update(settings_of(tree))
    copies: list[int] = []
    for node in system.nodes:
        copies.append(1 + sum(copies[child] for child in node.inputs))
    edges = sum(len(node.inputs) for node in system.nodes)
    frontier = (
        unwind(builder.unfolded(system.top, [SOURCE]))
        if copies[system.top] <= 1000 + 10 * edges
        else builder.flat()
    )
    for index, event in system.events().items():
        if index not in under_top:  # it matters only because it occupies a repair crew
            builder.block(event, [])
    for group in system.constraints:
        members = [system.nodes[member].name for member in group.inputs]
        builder.wiring.add_group(group.name, group_attributes(tree, group), members)
    return builder.wiring.finish(frontier, renumber=False)


def _check_expressible(system: System, under_top: set[int]) -> None:
    def is_expressible(index: int, node: Node) -> bool:
        if isinstance(node, Leaf):
            return True
        if index not in under_top or (isinstance(node, LoadSharingGate) and len(node.inputs) == 1):
            return False
        kind = KINDS[node.kind]
        return kind.junction or (isinstance(node, CountingGate) and kind.coherent)

    gates = [node for index, node in enumerate(system.nodes) if not is_expressible(index, node)]
    refused: list[Node | Constraint] = [
        *gates,
        *(rule for rule in system.constraints if not isinstance(rule, CommonCause)),
    ]
    if refused:
        raise ConversionError(
            f"A block diagram cannot express the {kind_title(refused[0])} {refused[0].name!r}. "
            "Keep the tree, or use to_markov_chain."
        )


class _Builder:
    def __init__(self, system: System, definitions: dict[Any, dict[str, Any]]) -> None:
        self.system, self.definitions, self.wiring = system, definitions, Wiring()
        self.taken = {node.name for node in system.nodes} | {group.name for group in system.constraints}

    def block(self, node: Leaf, frontier: list[Any]) -> list[Any]:
        if isinstance(node, Constant) and not node.down:
            return self.wiring.connect(frontier, self.wiring.add_junction({"k": 1}))
        attributes = self.definitions.setdefault(node.name, {"probability": 1.0, "house": True})
        # A further block of one component must not take the name of a node that is added later.
        name = free_name(node.name, self.taken) if node.name in self.wiring.nodes else node.name
        self.taken.add(name)
        return self.wiring.connect(frontier, self.wiring.add_block(node.name, attributes, name))

    def junction(self, node: Gate, start: Hashable, branches: list[list[Any]]) -> list[Any]:
        if isinstance(node, CountingGate):
            attributes: dict[str, Any] = {"k": len(node.inputs) - node.low + 1}
        else:
            attributes = {"gate": node.kind, **node.keywords, **gate_rank(self.system, node.name)}
        switch = branches.pop() if isinstance(node, SpareGate) and node.has_switch else None
        return self.wiring.gather(start, branches, attributes, switch)

    def unfolded(self, index: int, frontier: list[Any]) -> Call:
        node = self.system.nodes[index]
        if isinstance(node, Leaf):
            return self.block(node, frontier)
        if node.kind == "or" or (len(node.inputs) == 1 and not isinstance(node, SpareGate)):
            for child in node.inputs:
                frontier = yield self.unfolded(child, frontier)
            return frontier
        start, branches = self.wiring.single(frontier), []
        for child in node.inputs:
            branches.append((yield self.unfolded(child, [start])))
        if node.kind in ("and", "inhibit"):
            return [end for branch in branches for end in branch]
        return self.junction(node, start, branches)

    def flat(self) -> list[Any]:
        frontiers: dict[int, list[Any]] = {}
        for index in sorted(self.system.below([self.system.top])):
            node = self.system.nodes[index]
            if isinstance(node, Leaf):
                frontiers[index] = self.block(node, [SOURCE])
            else:
                frontiers[index] = self.junction(node, SOURCE, [frontiers[child] for child in node.inputs])
        return frontiers[self.system.top]
