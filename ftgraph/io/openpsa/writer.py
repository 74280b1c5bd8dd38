"""Writing a static fault tree as an Open-PSA file that SCRAM accepts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.openpsa.annotations import other_attributes, write_annotations
from ftgraph.io.openpsa.deviates import deviate_term
from ftgraph.io.openpsa.document import nest
from ftgraph.io.openpsa.expressions import MISSION_TIME, TINY
from ftgraph.io.openpsa.formulas import Lines, constant, write_formula
from ftgraph.io.openpsa.groups import write_group
from ftgraph.io.openpsa.laws import ABOVE_ZERO, built_in
from ftgraph.io.openpsa.names import LONGEST_NAME, identifiers
from ftgraph.io.openpsa.terms import as_term, write_term
from ftgraph.io.reading import raise_all
from ftgraph.io.text import Path
from ftgraph.models import FaultTree
from ftgraph.models.block_diagram import free_name
from ftgraph.models.components import MEMBERS_OWN, has_data, same_value
from ftgraph.models.distributions import family_name, is_distribution
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import TIME, Quantity, Term, name_text
from ftgraph.models.fault_tree import gate_inputs, top_events
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.order import in_order_of_definition


def dump_fault_tree(model: FaultTree, path: Path) -> bytes:
    """Return the Open-PSA file of a fault tree."""
    return Writer(_with_gate_on_top(model)).document([], path)


def _with_gate_on_top(tree: FaultTree) -> FaultTree:
    """In Open-PSA only a gate can be the top event."""
    if "gate" in tree.nodes[top_events(tree)[0]]:
        return tree
    tree, top = tree.copy(), tree.top
    gate = free_name("top", tree)
    tree.add_gate(gate, "or", [top])
    tree.top = gate
    return tree


def _kind(attributes: Mapping[str, Any]) -> str:
    return "gate" if "gate" in attributes else "house-event" if "house" in attributes else "basic-event"


def _cannot_write(what: str) -> ModelError:
    return ModelError(
        f"{what}, which cannot be written as Open-PSA. Change that, or save the model as .json."
    )


class Writer:
    """Writes a fault tree and its parameters. What the format cannot hold is collected in ``refused``."""

    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.refused: list[str] = []
        self.parameters = tree.graph.get("parameters") or {}
        # An event whose probability is a parameter of its own name, with no value, has no expression.
        self.blanks = {
            name
            for name, value in self.parameters.items()
            if value is None and name in tree and tree.nodes[name].get("probability") == name_text(name)
        }
        self.parameter_ids = identifiers([name for name in self.parameters if name not in self.blanks])
        self.ids = identifiers(tree)
        self.values = Parameters(self.parameters)
        self.certain = Parameters(
            {name: value for name, value in self.parameters.items() if not is_distribution(value)}
        )
        groups = (
            name
            for name, attributes in attributes_of(tree).items()
            if attributes.get("gate") == "common_cause"
        )
        self.members = {member for group in groups for member in tree[group]}

    def document(self, event_layer: Lines, path: Path) -> bytes:
        """Return the file, which starts with the lines of some event trees, or raise FormatError."""
        body = []
        for name in in_order_of_definition(self.tree):
            if name not in self.members:
                body += self.attempt(self.node, name)
        for name in self.parameter_ids:
            body += self.attempt(self.parameter, name)
        is_timed = any(f"<{MISSION_TIME}/>" in line for line in (*body, *event_layer))
        body = self.attempt(self.heading, is_timed) + body
        raise_all([FormatError(message, path) for message in self.refused])
        lines = nest("opsa-mef", event_layer + nest("define-fault-tree", body, f' name="{self.title()}"'))
        return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""]).encode()

    def attempt(self, write: Callable[..., Lines], *args: Any) -> Lines:
        try:
            return write(*args)
        except ModelError as error:
            self.refused.append(str(error))
            return []

    def title(self) -> str:
        [title] = identifiers([str(self.tree.graph.get("name") or "model")]).values()
        return title

    def heading(self, timed: bool) -> Lines:
        graph, nodes = self.tree.graph, self.tree.nodes
        for name in (*nodes, *self.parameters, self.title()):
            if len(str(name)) > LONGEST_NAME:
                raise _cannot_write(f"The name {str(name)[:40]!r}... has over {LONGEST_NAME:,} characters")
        if graph.get("stops_when_down"):
            raise _cannot_write("The model has stops_when_down")
        if graph.get("repair_crews") is not None and any(
            attributes.get("repair_rate") is not None for attributes in nodes.values()
        ):
            raise _cannot_write("The model has repair_crews")
        exact = {} if graph.get("name") == self.title() else {"name": graph.get("name")}
        if graph.get("mission_time") is not None or timed:
            exact["mission-time"] = graph.get("mission_time")
        if nodes and nodes[top := top_events(self.tree)[0]].get("top"):
            exact["top"] = self.ids[top]
        return write_annotations(graph, exact, "The model")

    def node(self, name: Hashable) -> Lines:
        attributes = self.tree.nodes[name]
        kind = _kind(attributes)
        if attributes.get("gate") == "common_cause":
            return self.group(name, attributes)
        if kind == "gate":
            content = self.formula(name, attributes)
        elif kind == "house-event":
            content = constant(attributes["house"])
        else:
            content = [] if name in self.blanks or not has_data(attributes) else self.law(name, attributes)
        return definition(kind, name, self.ids[name], attributes, content)

    def reference(self, name: Hashable) -> Lines:
        return [f'<{_kind(self.tree.nodes[name])} name="{self.ids[name]}"/>']

    def formula(self, name: Hashable, attributes: Mapping[str, Any]) -> Lines:
        inputs, _ = gate_inputs(self.tree, name)
        formula = write_formula(attributes, list(map(self.reference, inputs)))
        if formula is None:
            raise _cannot_write(f"{name!r} is a {attributes['gate']} gate")
        return formula

    def group(self, name: Hashable, attributes: Mapping[str, Any]) -> Lines:
        members, _ = gate_inputs(self.tree, name)
        first = self.tree.nodes[members[0]]
        if not has_data(first):
            raise _cannot_write(f"Common-cause group {name!r} has members with no data")
        for key in MEMBERS_OWN:
            if not all(same_value(self.tree.nodes[member].get(key), first.get(key)) for member in members):
                raise _cannot_write(f"The members of common-cause group {name!r} differ in {key}")
        if attributes.get("split") != "probability" and first.get("probability") is None:
            raise ModelError(
                f"Common-cause group {name!r} splits its members' rate, but an Open-PSA group splits their "
                "probability. Give it split='probability', or save the model as .json."
            )
        exact = {} if name == self.ids[name] else {"name": name}
        for member in members:
            saved = {**self.tree.nodes[member], "name": None if member == self.ids[member] else member}
            saved["others"] = other_attributes(self.tree.nodes[member]) or None
            for key in ("name", "label", "attributes", "others"):
                if saved.get(key) is not None:
                    exact[f"{key}-{self.ids[member]}"] = saved[key]
        factors = [self.expression(factor, f"A factor of {name!r}") for factor in attributes["factors"]]
        model, content = write_group(
            attributes, [self.ids[each] for each in members], self.law(members[0], first), factors
        )
        annotated = write_annotations(attributes, exact, repr(name))
        return nest("define-CCF-group", annotated + content, f' name="{self.ids[name]}" model="{model}"')

    def law(self, name: Hashable, attributes: Mapping[str, Any]) -> Lines:
        try:
            law = built_in(attributes)
            if not isinstance(law, tuple):
                return write_term(as_term(law), self.parameter_ids)
            tag, arguments = law
            if any(map(self.values.varies, arguments)):
                raise ModelError("has a rate that depends on the time t")
            terms = list(map(as_term, [*arguments, TIME]))
            for place in ABOVE_ZERO[tag]:
                if self.may_seem_zero(arguments[place]):
                    terms[place] = Term("max", (terms[place], TINY))
            return write_term(Term(tag, tuple(terms)), self.parameter_ids)
        except ModelError as error:
            raise _cannot_write(f"Event {name!r} {error}") from None

    def may_seem_zero(self, quantity: Quantity) -> bool:
        """Whether SCRAM's rough bounds on a quantity may reach zero, as they do for twice a lognormal."""
        if not isinstance(quantity, str) or self.values.unknowns(quantity):
            return False
        term = as_term(quantity)
        if term.op == "name" and is_distribution(drawn := self.parameters[term.args[0]]):
            return family_name(drawn) not in ("lognorm", "gamma")
        return bool(self.certain.unknowns(quantity)) or self.values(quantity) == 0

    def parameter(self, name: str) -> Lines:
        if (value := self.parameters[name]) is None:
            raise _cannot_write(f"Parameter {name!r} has no value")
        content = self.expression(value, f"Parameter {name!r}")
        return definition("parameter", name, self.parameter_ids[name], {}, content)

    def expression(self, value: Any, what: str) -> Lines:
        try:
            return write_term(
                deviate_term(value) if is_distribution(value) else as_term(value), self.parameter_ids
            )
        except ModelError as error:
            raise _cannot_write(f"{what} {error}") from None


def definition(kind: str, name: Any, identifier: str, attributes: Mapping[str, Any], content: Lines) -> Lines:
    """Return the lines that define something under an identifier, with its true name and its annotations."""
    annotated = write_annotations(attributes, {} if name == identifier else {"name": name}, repr(name))
    return nest(f"define-{kind}", annotated + content, f' name="{identifier}"')
