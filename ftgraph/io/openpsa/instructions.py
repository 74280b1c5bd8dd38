"""The instructions of an event tree: what they collect, and what they change for the rest of a path."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable
from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.errors import ModelError
from ftgraph.io.openpsa.document import Problem, check_leaf
from ftgraph.io.openpsa.event_layer import SETTERS, EventLayer, look_up
from ftgraph.io.openpsa.expressions import TESTS, Expressions
from ftgraph.io.openpsa.formulas import Formulas
from ftgraph.io.openpsa.literals import house_state
from ftgraph.io.openpsa.versions import Versions
from ftgraph.models.expressions.parameters import FINITE, Parameters, Range
from ftgraph.models.expressions.syntax import Quantity, name_text, names_in, parse


@dataclasses.dataclass
class Context:
    """What the instructions on a path can see and change."""

    initiator: str
    states: dict[str, str] = dataclasses.field(default_factory=dict)
    """The state of each functional event that the path has passed in the current tree."""
    nodes: dict[Any, Any] = dataclasses.field(default_factory=dict)
    parameters: dict[str, str] = dataclasses.field(default_factory=dict)
    """The nodes and the parameters that have been set, each with the one that stands in its place."""
    collected: dict[Any, Any] = dataclasses.field(default_factory=dict)
    """The version in which each basic event has been collected, if there can be several."""

    def copy(self) -> Context:
        parts = (self.states, self.nodes, self.parameters, self.collected)
        return Context(self.initiator, *map(dict, parts))


class Instructions:
    """Runs instructions. Each is read once, however many paths pass through it."""

    def __init__(
        self, formulas: Formulas, expressions: Expressions, layer: EventLayer, initiators: Iterable[str]
    ) -> None:
        self.formulas, self.expressions, self.names = formulas, expressions, formulas.names
        self.versions = Versions(formulas, expressions)
        self.layer, self.initiators = layer, set(initiators)
        self.changes_data = any(each.tag in ("set-basic-event", "set-parameter") for each in layer.parts)
        self.deciding: dict[str, Element] = {}
        """The parameters on which a condition depends."""
        self._read: dict[Any, Any] = {}
        self._gates: dict[Any, Any] = {}
        self._tests: dict[Element, list[Element]] = {}

    def prepare(self, instruction: Element, owner: Hashable) -> None:
        """Read the logic of an instruction. All of it must be in the tree before any version is made."""
        if instruction.tag == "collect-formula":
            formula = instruction[0]
            is_negated = formula.tag == "not" and len(formula) == 1 and not formula.attrib
            node = self._node(formula[0] if is_negated else formula, owner)
            self._read[instruction] = node, not is_negated
        elif instruction.tag in SETTERS:
            name = self.names.target(instruction, SETTERS[instruction.tag])
            if instruction.tag == "set-house-event":
                self._read[instruction] = name, self.constant(name, instruction[0])
            elif instruction.tag == "set-gate":
                new = self.formulas.new_node(name, instruction, {})
                self.formulas.add(new, instruction[0])
                self._read[instruction] = name, new
            else:
                self._read[instruction] = name, None

    def _node(self, formula: Element, owner: Hashable) -> Any:
        """Return the node of a formula. Equal formulas, as on the two paths of a fork, get the same one."""
        key = tuple((each.tag, len(each), *each.items()) for each in formula.iter())
        if key not in self._gates:
            self._gates[key] = self.formulas.node(formula, owner)
        return self._gates[key]

    def constant(self, house: Any, element: Element) -> Any:
        """Return the house event that stands for another one once that is set."""
        if (key := (house, state := house_state(element, house))) not in self._gates:
            self._gates[key] = self.formulas.new_node(
                f"{house}/{str(state).lower()}", element, {"house": state}
            )
        return self._gates[key]

    def formula(self, instruction: Element, context: Context) -> tuple[Any, bool]:
        """Return the node that a <collect-formula> collects, and whether that has failed."""
        node, failed = self._read[instruction]
        return self.collect(node, context), failed

    def collect(self, node: Hashable, context: Context) -> Any:
        """Return the version of a node that holds on a path."""
        version = self.versions.of_node(node, context.nodes, context.parameters)
        for event in self.versions.events_under(version) if self.changes_data else ():
            original = self.versions.origins.get(event, event)
            if context.collected.setdefault(original, event) != event:
                raise ModelError(
                    f"One path collects {original!r} both before and after <set-basic-event> or <set-parameter> "
                    "changes its probability, which is not supported. Set it before its first use, or use two events."
                )
        return version

    def quantity(
        self, element: Element, context: Context, owner: Hashable, allowed: Range, what: str
    ) -> Quantity:
        """Return the value of an expression on a path."""
        read = self._once(element, context, lambda: self.expressions.quantity(element, owner, what, allowed))
        value: Quantity = self.versions.of_quantity(read, context.parameters)
        if value != read:
            self.expressions.to_check.append((element, value, allowed, f"The {what} of {owner!r}"))
        return value

    def holds(self, condition: Element, context: Context, owner: Hashable) -> bool:
        """Decide the condition of an <if>."""
        value = self.quantity(condition, context, owner, FINITE, "condition")
        if not isinstance(value, str):
            return value != 0
        values = Parameters(self.expressions.parameters)
        if values.unknowns(value):
            raise ModelError(
                "The condition of <if> is uncertain or depends on the time, which is not supported. Use a constant."
            )
        for name in names_in(value):
            self.deciding.setdefault(name, condition)
        return bool(values.checked(value, FINITE, "The condition of <if>") != 0)

    def change(self, instruction: Element, context: Context) -> None:
        """Run a set-... instruction."""
        (name, new), value = self._read[instruction], instruction[0]
        if instruction.tag == "set-parameter":
            read = self._once(value, context, lambda: self.expressions.redefine(name, value))
            version = self.versions.of_quantity(name_text(read), context.parameters)
            context.parameters[name] = parse(version).args[0]
        elif instruction.tag == "set-basic-event":
            context.nodes[name] = self._once(
                value,
                context,
                lambda: self.versions.new_event(name, value, self.expressions.law(value, name)),
            )
        else:
            context.nodes[name] = new

    def _once(self, expression: Element, context: Context, read: Callable[[], Any]) -> Any:
        """Read an expression once for each outcome of its tests, so that the paths share its deviates."""
        if expression not in self._tests:
            self._tests[expression] = [each for each in expression.iter() if each.tag in TESTS]
            for test in self._tests[expression]:
                self._check_test(test)
        outcomes = {test: _outcome(test, context) for test in self._tests[expression]}
        if (key := (expression, *outcomes.values())) not in self._read:
            self.expressions.outcomes = outcomes
            self._read[key] = read()
        return self._read[key]

    def _check_test(self, test: Element) -> None:
        """A misspelt name would make a test false without a sign."""
        if test.tag == "test-initiating-event":
            check_leaf(test, ["name"])
            if (name := test.attrib["name"]) not in self.initiators:
                raise Problem(test, f"The initiating event {name!r} is not defined. Check its name.")
            return
        check_leaf(test, ["name", "state"])
        trees = self.layer.trees.values()
        look_up({name: each for tree in trees for name, each in tree.functional_events.items()}, test)


def _outcome(test: Element, context: Context) -> bool:
    if test.tag == "test-initiating-event":
        return test.attrib["name"] == context.initiator
    return context.states.get(test.attrib["name"]) == test.attrib["state"]
