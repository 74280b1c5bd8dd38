"""What the validators of all kinds of model share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import chain
from typing import Any, Generic, TypeVar

from ftgraph.errors import ModelError, suggestion, warn
from ftgraph.models.base import Model, check_spelling, unsupported_kind
from ftgraph.models.capacities import capacity_problem
from ftgraph.models.components import (
    check_component,
    is_component,
)
from ftgraph.models.expressions.parameters import DURATION, Parameters, Range, is_count
from ftgraph.models.gates import (
    GATE_KEYWORDS,
)
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.keywords import ATTRIBUTES, RANGES, VALUE_KEYS
from ftgraph.models.unread import UnreadAttributes, on_component, on_edge, on_gate, on_model

MAX_NESTING = 50
NODE_ATTRIBUTES = frozenset([*ATTRIBUTES, *GATE_KEYWORDS, "gate", "house", "top", "component", "terminal"])

M = TypeVar("M", bound=Model)
ValidatorFactory = Callable[[Model, Mapping[str, Any], int], "Validator[Any]"]


class Validator(ABC, Generic[M]):
    """Collects the problems of one model. ``validator_for`` makes the validator of a model nested in it."""

    edge_attributes = frozenset(["order", "switch"])
    edge_advice = staticmethod(on_edge)

    def __init__(
        self, model: M, outer_parameters: Mapping[str, Any], depth: int, validator_for: ValidatorFactory
    ) -> None:
        self.model = model
        self.outer_parameters = outer_parameters
        self.depth = depth
        self.validator_for = validator_for
        self.found: list[ModelError] = []
        self.unread = UnreadAttributes()
        self.checked: set[tuple[Any, ...]] = set()
        """The definitions and rates that have been found valid. A large model repeats a few of them."""

    def run(self) -> list[ModelError]:
        model = self.model
        self.attempt(model.check_settings)
        if self.found:
            return self.found
        self.parameters = Parameters(self.outer_parameters).inside(model.graph.get("parameters"))
        self.attempt(self.check_value, model.graph.get("mission_time"), DURATION, "mission_time", None)
        self.check_graph()
        self.unread.check("The model", model.graph, on_model)
        self.check_edges()
        if not self.found:
            self.unread.warn()
        return [self.with_advice(problem) for problem in self.found]

    def with_advice(self, problem: ModelError) -> ModelError:
        """Add to a problem that its node has an attribute which is not read, since that may be the cause."""
        advice = self.unread.by_owner.get(repr(problem.node))
        return ModelError(f"{problem} {advice}", problem.node) if advice else problem

    @abstractmethod
    def check_graph(self) -> None:
        """Add the problems of the nodes and edges to ``found``."""

    def check_edges(self) -> None:
        """Look for data on the edges that is not read."""
        successors = successors_of(self.model)
        # A chain has very many edges and few names of attributes, so the names are tried first, with any number.
        names = set(chain.from_iterable(chain.from_iterable(edges.values() for edges in successors.values())))
        suspect = {
            name
            for name in names - self.edge_attributes
            if isinstance(name, str) and self.edge_advice(name, 0.5, {})
        }
        for start, edges in successors.items() if suspect else ():
            for end, edge in edges.items():
                if not suspect.isdisjoint(edge):
                    self.unread.check(f"The edge {start!r} -> {end!r}", edge, self.edge_advice)

    def check_own_attributes(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        """Look among the other attributes of a node of a tree or a diagram for any that were meant for it."""
        check_spelling(attributes, NODE_ATTRIBUTES, repr(name), name)
        is_logic = not attributes.keys().isdisjoint(["gate", "k", "terminal"]) and not is_component(
            attributes
        )
        self.unread.check(repr(name), attributes, on_gate if is_logic else on_component)

    def attempt(self, check: Callable[..., object], *args: Any) -> None:
        self.each(check, [args])

    def each(self, check: Callable[..., object], cases: Iterable[tuple[Any, ...]]) -> None:
        for case in cases:
            try:
                check(*case)
            except ModelError as problem:
                self.found.append(problem)

    def suggest(self, name: Hashable, defined: Callable[[Mapping[str, Any]], bool]) -> str:
        # Looking for near names is slow, so only the first problems get one.
        if len(self.found) > 20:
            return ""
        # A node's own predecessor cannot have been meant, since that would make a loop.
        nodes, users = attributes_of(self.model), self.model.pred.get(name, ())
        return suggestion(name, [other for other in nodes if defined(nodes[other]) and other not in users])

    def check_value(self, quantity: Any, allowed: Range, what: str, node: Hashable) -> None:
        if isinstance(quantity, str) and not self.parameters.unknowns(quantity):
            self.parameters.check_units(quantity, allowed, what, node)
            self.parameters.checked(quantity, allowed, what, node)

    def check_component(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if type(serial := attributes.get("serial", 0)) is not int and not is_count(serial):
            raise ModelError(f"The serial of {name!r} is {serial!r}, but must be a whole number.", name)
        definition = tuple(map(attributes.get, VALUE_KEYS))
        try:
            if definition in self.checked:
                return
        except TypeError:
            pass  # check_component names the unhashable value
        if (flag := attributes.get("undeveloped")) not in (None, True, False):
            # Version 0.1.0 let this be an attribute of the user's own.
            warn(f"The undeveloped of {name!r} is {flag!r}. It only changes the symbol: write True or False.")
            attributes = {**attributes, "undeveloped": None}
        if problem := capacity_problem(attributes, f"The capacity of {name!r}"):
            warn(f"{problem} Until it is corrected, the measures of capacity refuse the model.")
            attributes = {**attributes, "capacity": None}
        check_component(name, attributes)
        for key, allowed in RANGES.items():
            if isinstance(attributes.get(key), str):
                self.check_value(attributes[key], allowed, f"The {key} of {name!r}", name)
        if isinstance(inner := attributes.get("lifetime"), Model):
            if inner.kind == "event-tree":
                raise unsupported_kind(inner, f"The lifetime of {name!r}")
            if self.depth >= MAX_NESTING:
                raise ModelError(
                    f"{name!r} contains itself, or models nested over {MAX_NESTING} deep. Flatten it.", name
                )
            for error in self.validator_for(inner, self.parameters.definitions, self.depth + 1).run():
                raise ModelError(f"In the lifetime of {name!r}: {error}", name)
        if not problem:
            self.checked.add(definition)
