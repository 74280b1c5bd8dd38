"""Walking the paths from an initiating event, which unfolds named branches, rules and links into one EventTree."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Hashable
from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.errors import ModelError
from ftgraph.io.openpsa.document import Problem
from ftgraph.io.openpsa.event_layer import SETTERS, Definition, EventLayer, TreeDefinition
from ftgraph.io.openpsa.instructions import Context, Instructions
from ftgraph.models import EventTree
from ftgraph.models.block_diagram import free_name
from ftgraph.models.event_sequences import ROOT
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY
from ftgraph.models.expressions.syntax import Quantity, operand_text
from ftgraph.models.graph_access import Attributes, attributes_of, predecessors_of, put_node, successors_of

LONGEST_PATH = 1000
FAILED = {"success": False, "failure": True}
"""The states that say which way a branch with a plain probability goes."""


@dataclasses.dataclass
class _Path:
    """A path under way. Its last branch, ``edge``, is added once the node that it leads to is known."""

    context: Context
    tree: TreeDefinition
    todo: list[Element]
    """The elements still to run, the next one last."""
    start: Hashable = None
    edge: Attributes | None = None
    length: int = 0
    sequence: Element | None = None


class Walk:
    """Builds the event tree of one initiating event. ``leaves`` lists the leaves of each sequence's definition."""

    def __init__(
        self,
        layer: EventLayer,
        instructions: Instructions,
        model: EventTree,
        tree: TreeDefinition,
        exact: Attributes,
    ) -> None:
        self._exact = exact  # the initiating event's own attributes, which hold the true names of the states
        self.layer, self.instructions, self.model, self.tree = layer, instructions, model, tree
        self.leaves: dict[Element, list[Any]] = collections.defaultdict(list)
        self._names: dict[Element, Any] = {}
        self._sequence_names: set[Any] = set()
        self._name_parts(tree)

    def run(self, context: Context, events: list[Any]) -> None:
        """Walk every path. ``events`` are the nodes of the fault tree that have failed on all of them."""
        paths = [_Path(context, self.tree, [self.tree.start])]
        for event in events:
            self._collect(paths[0], {"event": self.instructions.collect(event, context), "failed": True})
        while paths:
            path = paths.pop()
            while path.todo and path.todo[-1].tag != "fork":
                try:
                    self._enter(element := path.todo.pop(), path)
                except ModelError as error:
                    raise Problem(element, str(error)) from None
            if path.todo:
                paths += reversed(self._fork(path.todo.pop(), path))
            else:
                self._end(path)

    def _name_parts(self, tree: TreeDefinition) -> None:
        """Name the functional events of a tree. In a linked tree, a name that is taken gets the tree's before it."""
        declared = self.model.graph.setdefault("functional_events", {})
        for event in tree.functional_events.values():
            if event.element not in self._names:
                name = self._names[event.element] = _own_name(event, tree, declared)
                declared[name] = {key: event.described[key] for key in event.described.keys() & {"label"}}
        for sequence in tree.sequences.values():
            self._sequence_name(sequence.element)

    def _sequence_name(self, sequence: Element) -> Any:
        if sequence not in self._names:
            name = _own_name(self.layer.defined[sequence], self.layer.homes[sequence], self._sequence_names)
            self._names[sequence] = name
            self._sequence_names.add(name)
        return self._names[sequence]

    def _enter(self, element: Element, path: _Path) -> None:
        instructions, tag, parts = self.instructions, element.tag, self.layer.parts[element]
        if tag == "collect-formula":
            event, failed = instructions.formula(element, path.context)
            self._collect(path, {"event": event, "failed": failed})
        elif tag == "collect-expression":
            self._collect_expression(element[0], path)
        elif tag in SETTERS:
            instructions.change(element, path.context)
        elif tag == "if":
            parts = parts[:1] if instructions.holds(element[0], path.context, path.tree.name) else parts[1:]
        elif tag == "define-sequence":
            path.sequence = element
        elif tag == "event-tree":
            if path.sequence is None or path.todo:
                raise ModelError(
                    f"The link to {element.get('name')!r} must be the last instruction of a sequence. Move it there."
                )
            path.sequence, path.tree, path.context.states = None, self.layer.homes[parts[0]], {}
            self._name_parts(path.tree)
        path.todo += reversed(parts)

    def _collect_expression(self, expression: Element, path: _Path) -> None:
        if path.edge is None:  # SCRAM has no other way to give a frequency
            name = self.model.name
            factor = self.instructions.quantity(expression, path.context, name, NON_NEGATIVE, "frequency")
            self.model.frequency = _product(self.model.frequency, factor)
            return
        owner = path.edge.get("functional_event", path.tree.name)
        factor = self.instructions.quantity(
            expression, path.context, owner, PROBABILITY, "branch probability"
        )
        path.edge["probability"] = _product(path.edge.get("probability", 1.0), factor)

    def _collect(self, path: _Path, formula: Attributes) -> None:
        """Put a formula on the last branch, or on a further one if that has a formula already."""
        if path.edge is None or "event" in path.edge:
            path.start, path.edge = self._add_node(path), {}
            path.length += 1
        path.edge.update(formula)

    def _fork(self, fork: Element, path: _Path) -> list[_Path]:
        written = fork.attrib["functional-event"]
        if written in path.context.states:
            raise Problem(
                fork, f"One path has two forks on the functional event {written!r}. Define a second one."
            )
        event = self._names[path.tree.functional_events[written].element]
        start, branches = self._add_node(path, fork), []
        for order, each in enumerate(fork):
            context = path.context.copy()
            state = context.states[written] = each.attrib["state"]
            edge = {
                "functional_event": event,
                "state": self._exact.get(f"state-{state}", state),
                "order": order,
            }
            branches.append(_Path(context, path.tree, [each], start, edge, path.length + 1))
        return branches

    def _end(self, path: _Path) -> None:
        assert path.sequence is not None  # every branch ends in a fork or a sequence
        name = self._sequence_name(path.sequence)
        leaf = self._add_node(path, name=name)
        attributes_of(self.model)[leaf].update(self.layer.defined[path.sequence].described)
        if leaf != name:
            attributes_of(self.model)[leaf]["sequence"] = name
        self.leaves[path.sequence].append(leaf)

    def _add_node(self, path: _Path, place: Element | None = None, name: Hashable = None) -> Any:
        """Add the node that the last branch of a path leads to: a fork, or the leaf of the sequence ``name``."""
        model, edge, nodes = self.model, path.edge, attributes_of(self.model)
        if path.length > LONGEST_PATH:
            raise Problem(
                path.tree.element if place is None else place,
                f"A path has more than {LONGEST_PATH:,} forks and formulas, which is the limit. Join some in a gate.",
            )
        if name is None:
            name = f"fork {len(nodes)}" if nodes else ROOT
        elif name in nodes:
            name = f"{name} path {len(nodes)}"
        put_node(model, name := free_name(name, nodes), {})
        if edge is not None:
            if "event" not in edge and "probability" in edge and str(edge.get("state")).lower() in FAILED:
                edge["failed"] = FAILED[edge["state"].lower()]
            successors_of(model)[path.start][name] = predecessors_of(model)[name][path.start] = edge
        return name


def _own_name(part: Definition, tree: TreeDefinition, taken: Any) -> Any:
    return free_name(f"{tree.name}.{part.name}", taken) if part.name in taken else part.name


def _product(first: Quantity, second: Quantity) -> Quantity:
    if isinstance(first, str) or isinstance(second, str):
        return second if first == 1 else f"{operand_text(first)}*{operand_text(second)}"
    return first * second
