"""From a fault tree or a generated chain to a block diagram."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ftgraph.convert.to_tree import to_fault_tree
from ftgraph.engines.runtime.trampoline import Call, unwind
from ftgraph.errors import ConversionError
from ftgraph.lowering.lower import numbered_definitions, transcribe, without_unused
from ftgraph.lowering.system import Node, System
from ftgraph.models import SOURCE, BlockDiagram, Model, validate
from ftgraph.models.base import settings_of
from ftgraph.models.block_diagram import free_name
from ftgraph.models.gates import JUNCTION_GATES
from ftgraph.models.wiring import Wiring

_EXPRESSIBLE = frozenset(["event", "constant", "and", "or", "inhibit", "atleast", *JUNCTION_GATES])


def to_block_diagram(m: Model) -> BlockDiagram:
    """Convert a model to a block diagram with the same measures.

    OR becomes series and AND parallel; a shared event becomes several blocks of one component. Where that would
    repeat too much, each gate becomes one k-of-n junction instead.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, or a MarkovChain that `to_markov_chain` made from a static model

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
    tree = to_fault_tree(m)
    system = without_unused(transcribe(tree), tree)
    under_top = system.below([system.top])
    for index, node in [*enumerate(system.nodes), *((-1, rule) for rule in system.constraints)]:
        lone = node.op == "load_sharing" and len(node.inputs) == 1
        if node.op not in _EXPRESSIBLE or lone or (node.inputs and index not in under_top):
            kind = node.op.replace("_", "-") + " gate" * (index >= 0)
            raise ConversionError(
                f"A block diagram cannot express the {kind} {node.name!r}. Keep the tree, or use to_markov_chain."
            )
    builder = _Builder(system, numbered_definitions(tree, system))
    builder.wiring.settings.update(settings_of(tree))
    copies: list[int] = []
    for node in system.nodes:
        copies.append(1 + sum(copies[child] for child in node.inputs))
    edges = sum(len(node.inputs) for node in system.nodes)
    feed = (
        unwind(builder.unfolded(system.top, [SOURCE]))
        if copies[system.top] <= 1000 + 10 * edges
        else builder.flat()
    )
    for index in system.events():
        if index not in under_top:  # it only keeps a crew busy
            builder.block(system.nodes[index], [])
    return builder.wiring.finish(feed, renumber=False)


class _Builder:
    def __init__(self, system: System, definitions: dict[Any, dict[str, Any]]) -> None:
        self.system, self.definitions, self.wiring = system, definitions, Wiring()
        self.taken = {node.name for node in system.nodes}

    def block(self, node: Node, feed: list[Any]) -> list[Any]:
        if node.op == "constant" and not node.data:
            return self.wiring.connect(feed, self.wiring.add_junction({"k": 1}))
        attributes = self.definitions.setdefault(node.name, {"probability": 1.0})
        # A further block of one component must not take the name of another that is yet to come.
        name = free_name(node.name, self.taken) if node.name in self.wiring.nodes else node.name
        self.taken.add(name)
        return self.wiring.connect(feed, self.wiring.add_block(node.name, attributes, name))

    def junction(self, node: Node, start: Hashable, branches: list[list[Any]]) -> list[Any]:
        count = len(node.inputs)
        if node.op in JUNCTION_GATES:
            attributes = {"gate": node.op} | {
                key: value for key, value in node.data.items() if key != "switched"
            }
        else:
            attributes = {"k": {"or": count, "atleast": count - node.data.get("k", 0) + 1}.get(node.op, 1)}
        switch = branches.pop() if node.data.get("switched") else None
        return self.wiring.gather(start, branches, attributes, switch)

    def unfolded(self, index: int, feed: list[Any]) -> Call:
        node = self.system.nodes[index]
        if not node.inputs:
            return self.block(node, feed)
        if node.op == "or" or (len(node.inputs) == 1 and node.op != "spare"):
            for child in node.inputs:
                feed = yield self.unfolded(child, feed)
            return feed
        start, branches = self.wiring.single(feed), []
        for child in node.inputs:
            branches.append((yield self.unfolded(child, [start])))
        if node.op in ("and", "inhibit"):
            return [end for branch in branches for end in branch]
        return self.junction(node, start, branches)

    def flat(self) -> list[Any]:
        feeds: dict[int, list[Any]] = {}
        for index in sorted(self.system.below([self.system.top])):
            node = self.system.nodes[index]
            branches = [feeds[child] for child in node.inputs]
            feeds[index] = self.junction(node, SOURCE, branches) if branches else self.block(node, [SOURCE])
        return feeds[self.system.top]
