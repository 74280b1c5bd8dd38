"""Initiating events and their groups; consequences and their groups, which are the end states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import networkx as nx

from ftgraph.errors import some
from ftgraph.io.openpsa.document import Problem, check_leaf, unexpected
from ftgraph.io.openpsa.event_layer import (
    Definition,
    EventLayer,
    TreeDefinition,
    definitions,
    kind_of,
    look_up,
)

_FREQUENCIES = ("parameter", "basic-event", "gate", "frequency")


class Initiator(NamedTuple):
    """An initiating event, with the tree that it leads to and the element that gives its frequency."""

    definition: Definition
    tree: TreeDefinition | None
    frequency: Element | None


class _Grouped:
    """The definitions of one kind, and the groups that they belong to, directly or through other groups."""

    def __init__(self, elements: Sequence[Element], kind: str, optional: Sequence[str] = ()) -> None:
        self.members = definitions(elements, [f"define-{kind}"], optional)
        groups = definitions(elements, [f"define-{kind}-group"], optional)
        tables = {kind: self.members, f"{kind}-group": groups}
        self._groups = {group.element: (place, group) for place, group in enumerate(groups.values())}
        self._graph: nx.DiGraph[Element] = nx.DiGraph()
        self._graph.add_nodes_from(member.element for member in self.members.values())
        for group in groups.values():
            for child in group.content:
                if child.tag not in tables:
                    raise unexpected(child, f"in the {kind_of(group.element)} {group.name!r}", tables)
                check_leaf(child, ["name"])
                self._graph.add_edge(look_up(tables[child.tag], child).element, group.element)
        if groups and not nx.is_directed_acyclic_graph(self._graph):
            loop = [start for start, *_ in nx.find_cycle(self._graph)]
            names = some([group.get("name") for group in loop])
            raise Problem(loop[0], f"The groups {names} form a loop. Remove one from another's members.")

    def groups_of(self, member: Definition) -> list[Definition]:
        """Return the groups that hold a member, in the order of the file."""
        found = nx.descendants(self._graph, member.element) if self._groups else ()
        return [group for _, group in sorted(self._groups[each] for each in found)]


def read_initiators(elements: Sequence[Element], layer: EventLayer) -> dict[str, Initiator]:
    """Return the initiating events. One that names no event tree takes that of its groups."""
    events = _Grouped(elements, "initiating-event", ["event-tree"])
    initiators = {}
    for written, event in events.members.items():
        naming = [
            each.element for each in (event, *events.groups_of(event)) if "event-tree" in each.element.attrib
        ]
        trees = list(dict.fromkeys(layer.tree_named(each, "event-tree") for each in naming))
        if len(trees) > 1:
            raise Problem(
                event.element,
                f"The initiating event {event.name!r} leads, through its groups, to the event trees "
                f"{some([tree.name for tree in trees])}. Keep one.",
            )
        initiators[written] = Initiator(event, trees[0] if trees else None, _frequency(event))
    return initiators


def _frequency(event: Definition) -> Element | None:
    for child in event.content:
        if child.tag not in _FREQUENCIES:
            where = f"as the frequency of {event.name!r}"
            raise unexpected(child, where, _FREQUENCIES, ("consequence", "consequence-group"))
        if len(event.content) > 1 or (child.tag == "frequency" and (len(child) != 1 or child.attrib)):
            raise Problem(
                child,
                f"The initiating event {event.name!r} needs one frequency: a <parameter>, a <basic-event>, a <gate>, "
                "or a <frequency> that holds one expression and has no attributes.",
            )
    return event.content[0] if event.content else None


class Consequence(NamedTuple):
    """A sequence of an initiating event, and the end states that the file puts it in."""

    initiator: str
    sequence: Element
    end_states: list[Any]


def read_consequences(elements: Sequence[Element], initiators: Mapping[str, Initiator]) -> list[Consequence]:
    """Return the consequences. Their groups are their end states, and one in no group is an end state itself."""
    consequences = _Grouped(elements, "consequence")
    known = {written: initiator.definition for written, initiator in initiators.items()}
    found = []
    for consequence in consequences.members.values():
        parts = {child.tag: child for child in consequence.content}
        if len(consequence.content) != 2 or parts.keys() != {"initiating-event", "sequence"}:
            raise Problem(
                consequence.element,
                f"The consequence {consequence.name!r} must hold one <initiating-event> and one <sequence>.",
            )
        for part in parts.values():
            check_leaf(part, ["name"])
        initiator = look_up(known, parts["initiating-event"]).element.attrib["name"]
        groups = consequences.groups_of(consequence) or [consequence]
        found.append(Consequence(initiator, parts["sequence"], [group.name for group in groups]))
    return found
