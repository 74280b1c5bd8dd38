"""Open-PSA formulas as gates, and back."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.errors import ModelError
from ftgraph.io.limits import MAX_NESTING
from ftgraph.io.openpsa.document import Problem, check_attributes, nest, unexpected
from ftgraph.io.openpsa.literals import number, truth
from ftgraph.io.openpsa.names import EVENT_KINDS, Names
from ftgraph.io.reading import push_down
from ftgraph.models import FaultTree
from ftgraph.models.block_diagram import free_name
from ftgraph.models.gates import GATES, KINDS, check_gate
from ftgraph.models.graph_access import attributes_of, predecessors_of, put_node, successors_of

_CONNECTIVES: dict[str, dict[str, str]] = {
    **{tag: {} for tag in ("and", "or", "not", "xor", "nand", "nor", "iff", "imply")},
    "atleast": {"min": "k"},
    "cardinality": {"min": "min", "max": "max"},
}
"""Tag → its XML attributes, each with the gate's keyword."""
_REFERENCES = (*EVENT_KINDS, "event")
_IDEMPOTENT = frozenset(gate for gate, kind in GATES.items() if kind.idempotent)


class Formulas:
    """Reads formulas into a tree. It fills the graph's dicts itself, several times faster than add_gate."""

    def __init__(
        self, tree: FaultTree, names: Names, places: dict[Any, Element], found: list[Problem]
    ) -> None:
        self.tree = tree
        self.names = names
        self.places = places
        self.found = found
        self.repeats: list[Problem] = []
        self.undeclared: list[Any] = []
        """The basic events that are used but defined nowhere, which the specification allows."""
        self._tables = {tag: names.of[tag] for tag in _REFERENCES}
        self._nodes, self._succ, self._pred = attributes_of(tree), successors_of(tree), predecessors_of(tree)

    def add(self, owner: Hashable, formula: Element) -> None:
        """Make the node ``owner`` a gate. Nested formulas become ``owner/1``, ``owner/2`` and so on."""
        nodes, succ, pred, tables = self._nodes, self._succ, self._pred, self._tables
        prefix = self.names.scope + "." if self.names.any_private else None
        pending = [(owner, formula, 1)]
        for name, element, depth in pending:
            tag = element.tag
            is_bare = tag not in _CONNECTIVES
            tag, arguments = ("or", [element]) if is_bare else (tag, element[:])
            nodes[name]["gate"] = tag
            inputs = succ[name]
            for argument in arguments:
                # Nearly every argument is a valid reference by a simple name, which is looked up here for speed.
                try:
                    given, table = argument.attrib, tables[argument.tag]
                    written = given["name"]
                    if len(given) > 1 or len(argument):
                        child = None
                    elif prefix is None or (
                        (child := table.get(prefix + written)) is None and "." not in written
                    ):
                        child = table[written]
                except KeyError:
                    child = None
                if child is None and (child := self._other_argument(argument, owner, pending, depth)) is None:
                    continue
                if child in inputs:
                    self._repeat(argument, tag, name, child)
                else:
                    inputs[child] = pred[child][name] = {"order": len(inputs)}
            if not is_bare and (tag not in _IDEMPOTENT or element.keys() or not inputs):
                self._check(name, element)

    def _other_argument(self, argument: Element, owner: Hashable, pending: list[Any], depth: int) -> Any:
        """Return the node for anything but a plain, sound reference; or None, with the problem reported."""
        try:
            if argument.tag in _REFERENCES:
                if self.names.is_undeclared(argument):
                    self.undeclared.append(event := self.new_node(argument.attrib["name"], argument, {}))
                    self.names.add_basic_event(argument.attrib["name"], event)
                return self.names.resolve(argument, owner)
            if argument.tag == "constant":
                state = truth(argument)
                return self.new_node(f"{owner}/{str(state).lower()}", argument, {"house": state})
            if argument.tag not in _CONNECTIVES:
                known = [*_CONNECTIVES, *_REFERENCES, "constant"]
                raise unexpected(argument, f"in the formula of {owner!r}", known)
            if depth >= MAX_NESTING:
                raise Problem(
                    argument, f"The formula of {owner!r} is over {MAX_NESTING} deep. Split it into gates."
                )
        except Problem as problem:
            self.found.append(problem)
            return None
        name = self.new_node(f"{owner}/{len(pending)}", argument, {})
        pending.append((name, argument, depth + 1))
        return name

    def node(self, formula: Element, owner: Hashable) -> Any:
        """Return the node of a formula that no gate holds; or None, with the problem reported."""
        if formula.tag not in _CONNECTIVES:
            return self._other_argument(formula, owner, [], 0)
        self.add(name := self.new_node(f"{owner}/formula", formula, {}), formula)
        return name

    def new_node(
        self, stem: Hashable, element: Element, attributes: dict[str, Any], inputs: Iterable[Hashable] = ()
    ) -> Any:
        """Add a node that the file does not name, and return its name."""
        name = free_name(stem, self._nodes)
        put_node(self.tree, name, attributes)
        for order, child in enumerate(inputs):
            self._succ[name][child] = self._pred[child][name] = {"order": order}
        self.places[name] = element
        return name

    def _repeat(self, argument: Element, tag: str, name: Hashable, child: Hashable) -> None:
        problem = Problem(argument, f"The {tag} gate {name!r} lists {child!r} twice. List it once.")
        (self.repeats if tag in _IDEMPOTENT else self.found).append(problem)

    def _check(self, name: Hashable, element: Element) -> None:
        attributes, keywords = self._nodes[name], _CONNECTIVES[element.tag]
        is_chain = element.tag == "iff" and len(element) > 2
        if is_chain:  # (a iff b) iff c is the parity of the inputs, negated if their number is even
            attributes["gate"] = "xor"
        try:
            check_attributes(element, keywords)
            for key, keyword in keywords.items():
                attributes[keyword] = number(element, key, int, name)
            check_gate(name, attributes, len(element))
            if is_chain and len(element) % 2 == 0:
                self.places[push_down(self.tree, name, f"{name}/parity", "not")] = element
        except ModelError as error:
            hint = " In Open-PSA, k is the attribute min." * (element.tag == "atleast")
            self.found.append(Problem(element, f"{error}{hint}"))
        except Problem as problem:
            self.found.append(problem)


Lines = list[str]


def constant(state: bool) -> Lines:
    """Return the formula that is always true, or always false."""
    return [f'<constant value="{"true" if state else "false"}"/>']


def write_formula(attributes: Mapping[str, Any], inputs: list[Lines]) -> Lines | None:
    """Return a gate as a formula of the kinds that SCRAM reads, or None if its kind has no such formula."""
    count = len(inputs)
    match gate := attributes["gate"]:
        case "not" | "nand" | "nor":
            return _apply(gate if count > 1 else "not", inputs)
        case "xor":
            return _parity(inputs)
        case "iff":
            return nest("not", _parity(inputs))
        case "imply":
            return _apply("or", [nest("not", inputs[0]), inputs[1]])
        case "consecutive":
            k = attributes["k"]
            row = inputs + inputs[: k - 1] if attributes.get("circular") and k < count else inputs
            return _at_least(1, [_at_least(k, row[start : start + k]) for start in range(len(row) - k + 1)])
    down_between = KINDS[gate].down_between
    return None if down_between is None else _between(*down_between(count, attributes), inputs)


def _between(fewest: int, most: int, arguments: list[Lines]) -> Lines:
    bounds = [_at_least(fewest, arguments)] if fewest else []
    if most < len(arguments):
        bounds.append(nest("not", _at_least(most + 1, arguments)))
    # A gate that is always true keeps its inputs, or they would become tops.
    return _at_least(len(bounds), bounds) if bounds else _apply("or", [constant(True), *arguments])


def _apply(tag: str, arguments: list[Lines], attributes: str = "") -> Lines:
    return nest(tag, [line for argument in arguments for line in argument], attributes)


def _at_least(k: int, arguments: list[Lines]) -> Lines:
    if len(arguments) == 1:
        return arguments[0]
    if 1 < k < len(arguments):
        return _apply("atleast", arguments, f' min="{k}"')
    return _apply("or" if k == 1 else "and", arguments)


def _parity(arguments: list[Lines]) -> Lines:
    half = len(arguments) // 2
    return _apply("xor", [_parity(arguments[:half]), _parity(arguments[half:])]) if half else arguments[0]
