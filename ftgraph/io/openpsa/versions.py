"""The versions of gates, events and parameters that the set-... instructions of a path bring about.

A version is a copy of just the nodes that a change reaches, over the same basic events. Paths whose changes have the
same effect on a node share its copy.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx

from ftgraph.errors import ModelError, some
from ftgraph.io.limits import MAX_NODES
from ftgraph.io.openpsa.expressions import Expressions
from ftgraph.io.openpsa.formulas import Formulas
from ftgraph.models.base import Model, parameter_names
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import Term, names_in, parse, substitute, unparse
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.keywords import LAW_KEYS
from ftgraph.models.lifetimes import Lifetime

MAX_VISITS = 5 * MAX_NODES

Changes = Mapping[Any, Any]
"""A node, or the name of a parameter → the one that stands in its place."""


class Versions:
    """Adds versions to the fault tree and to its parameters. ``origins`` maps a copied node to the original."""

    def __init__(self, formulas: Formulas, expressions: Expressions) -> None:
        self.formulas, self.expressions, self.tree = formulas, expressions, formulas.tree
        self.origins: dict[Any, Any] = {}
        self._copies: dict[Any, Any] = {}
        self._under: dict[Any, dict[Any, Any]] = {}
        self._ancestors: dict[Any, set[Any]] = {}
        self._events: dict[Any, list[Any]] = {}
        self._visits = 0

    def of_node(self, top: Hashable, nodes: Changes, parameters: Changes) -> Any:
        """Return the version of a gate or an event under some changes."""
        if not nodes and not parameters:
            return top
        done = self._under.setdefault((frozenset(nodes.items()), frozenset(parameters.items())), {})
        if top in done:
            return done[top]
        is_reached = self._reach(nodes) if not parameters else lambda _: True
        pending, trail = [top], dict[Any, None]()
        while pending:
            name = pending[-1]
            inputs = [nodes[name]] if name in nodes else successors_of(self.tree)[name]
            if name in done:
                pending.pop()
            elif name in trail:
                trail.popitem()
                versions = [done.get(child, child) for child in inputs]
                done[name] = versions[0] if name in nodes else self._copy(name, versions, parameters)
            else:
                trail[name] = None
                self._count(1 + len(inputs))
                pending += filter(is_reached, inputs)
                if looped := [child for child in inputs if child in trail]:
                    loop = list(trail)[list(trail).index(looped[0]) :]
                    raise ModelError(
                        f"With <set-gate>, the gates {some(loop)} form a loop. Change its formula."
                    )
        return done[top]

    def _reach(self, nodes: Changes) -> Callable[[Any], bool]:
        """Return the test of whether a node is changed, or lies above one that is."""
        for name in nodes.keys() - self._ancestors.keys():
            self._ancestors[name] = {name, *nx.ancestors(self.tree, name)}
            self._count(len(self._ancestors[name]))
        reached = set().union(*map(self._ancestors.__getitem__, nodes))
        self._count(len(reached) // 50)
        return reached.__contains__

    def _count(self, visits: int) -> None:
        self._visits += visits
        if self._visits > MAX_VISITS or len(self.tree) > MAX_NODES:
            raise ModelError(
                f"The changes along the paths need more than {MAX_NODES:,} copies of gates, or more than "
                f"{MAX_VISITS:,} steps to find them, which is the limit. Split the model."
            )

    def _copy(self, name: Hashable, inputs: list[Any], parameters: Changes) -> Any:
        attributes = attributes_of(self.tree)[name]
        if "gate" not in attributes:
            return self._copy_event(name, parameters) if parameters else name
        if inputs == list(successors_of(self.tree)[name]):
            return name
        if (key := (name, *inputs)) not in self._copies:
            own = {key: value for key, value in attributes.items() if key != "top"}
            self._copies[key] = self.formulas.new_node(name, self.formulas.places[name], own, inputs)
        return self._copies[key]

    def _copy_event(self, name: Hashable, parameters: Changes) -> Any:
        attributes, place = attributes_of(self.tree)[name], self.formulas.places[name]
        for group in self._groups_of(name):
            if any(self.of_quantity(each, parameters) != each for each in self.tree.nodes[group]["factors"]):
                raise ModelError(
                    f"<set-parameter> changes a factor of the group {group!r}, which is not supported."
                )
        law = {key: attributes[key] for key in LAW_KEYS if key in attributes}
        changed = {key: self._of_value(name, value, parameters) for key, value in law.items()}
        if changed == law:
            return name
        if (key := (name, repr(changed))) not in self._copies:
            self._copies[key] = self.new_event(name, place, changed)
        return self._copies[key]

    def _of_value(self, event: Hashable, value: Any, parameters: Changes) -> Any:
        if isinstance(value, Lifetime) and dataclasses.is_dataclass(value):
            fields = {field: self.of_quantity(each, parameters) for field, each in value.quantities()}
            return value if fields == dict(value.quantities()) else dataclasses.replace(value, **fields)
        if isinstance(value, Model) and any(
            self._of_parameter(name, parameters) != name for name in parameter_names(value)
        ):
            raise ModelError(
                f"<set-parameter> changes {event!r}, a <GLM> that may start failed, which is not supported. "
                "Use <set-basic-event>."
            )
        return self.of_quantity(value, parameters)

    def _groups_of(self, event: Hashable) -> list[Any]:
        nodes = attributes_of(self.tree)
        return [each for each in predecessors_of(self.tree)[event] if nodes[each]["gate"] == "common_cause"]

    def new_event(self, event: Hashable, place: Element, law: dict[str, Any]) -> Any:
        """Add a version of a basic event that fails by another law."""
        for group in self._groups_of(event):
            raise ModelError(
                f"A path changes the data of {event!r}, a member of the common-cause group {group!r}, which is not "
                "supported. Define a second group, and switch to it with a house event."
            )
        original = attributes_of(self.tree)[event]
        described = {key: original[key] for key in ("label", "attributes") if key in original}
        name = self.formulas.new_node(event, place, described | law)
        self.origins[name] = self.origins.get(event, event)
        return name

    def events_under(self, top: Hashable) -> list[Any]:
        """Return the events on which a node depends."""
        if top not in self._events:
            below = [top, *nx.descendants(self.tree, top)]
            self._events[top] = [name for name in below if not successors_of(self.tree)[name]]
            self._count(len(below))
        self._count(len(self._events[top]) // 10)
        return self._events[top]

    def of_quantity(self, quantity: Any, parameters: Changes) -> Any:
        """Return the version of a number or an expression."""
        if not parameters or not isinstance(quantity, str):
            return quantity
        return _renamed(quantity, {name: self._of_parameter(name, parameters) for name in names_in(quantity)})

    def _of_parameter(self, wanted: str, parameters: Changes) -> str:
        definitions, done = self.expressions.parameters, dict(parameters)
        for name in Parameters(definitions).derivation(wanted, parameters):
            self._count(1)
            done[name] = name
            if isinstance(old := definitions.get(name), str) and (new := _renamed(old, done)) != old:
                if (key := ("parameter", name, new)) not in self._copies:
                    self._copies[key] = self.expressions.new_parameter(
                        new, self.expressions.places[name], name
                    )
                done[name] = self._copies[key]
        return str(done[wanted])


def _renamed(text: str, names: Mapping[str, str]) -> str:
    if all(names[name] == name for name in names_in(text)):
        return text
    return unparse(substitute(parse(text), lambda name: Term("name", (names[name],))))
