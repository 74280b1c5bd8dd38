"""Writing a fault tree in the part of Galileo that Storm reads, and with ``repair``."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from ftgraph.errors import FormatError, ModelError, some
from ftgraph.io.extensions import extra_attributes
from ftgraph.io.galileo.events import event_text
from ftgraph.io.galileo.syntax import comment_of
from ftgraph.io.reading import raise_all, warn_all
from ftgraph.io.text import Path
from ftgraph.models import FaultTree
from ftgraph.models.base import parameter_names
from ftgraph.models.components import has_data, is_component
from ftgraph.models.distributions import is_distribution
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import Quantity, Term, names_in, number_text, parse, unparse
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import GATE_KEYWORDS, KINDS
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.keywords import LAW_KEYS
from ftgraph.models.order import in_order_of_definition, serials_to_write

_SUPPORTED_KEYWORDS = {
    "atleast": ["k"],
    "pand": ["inclusive"],
    "por": ["inclusive"],
    "dependency": ["probability"],
    "spare": ["k", "switch_success"],
}
"""The keywords that the writer knows for each kind of gate. Any other is refused."""
_GATE_WORDS = {
    "and": "and",
    "inhibit": "and",
    "or": "or",
    "spare": "wsp",
    "sequence": "seq",
    "mutex": "mutex",
}
_PLACED = frozenset([*LAW_KEYS, *GATE_KEYWORDS, "gate", "house", "top", "serial", "declared", "label"])
# What stands before the operands, and what between them.
_SIGNS = {
    "sum": ("", "+"),
    "product": ("", "*"),
    "pow": ("", "^"),
    "negate": ("0-", ""),
    "invert": ("1/", ""),
}


def dump(model: FaultTree, path: Path) -> bytes:
    """Return the file of a valid fault tree, or raise a FormatError that names all that it cannot hold."""
    names, values = _plain_names(model), _Values(Parameters(model.graph.get("parameters")))
    refused = [f"the setting {setting}" for setting in _settings_that_matter(model)]
    lines = [f'toplevel "{names[model.top]}";']
    extensions = []
    try:
        settings = {
            key: model.graph[key] for key in ("name", "mission_time") if model.graph.get(key) is not None
        }
        if isinstance(settings.get("mission_time"), str):
            settings["mission_time"] = values.parameters(settings["mission_time"])
        if rest := extra_attributes(model.graph, {*settings, "parameters"}):
            settings["attributes"] = rest
        extensions += [comment_of(settings)] if settings else []
    except ModelError as error:
        refused.append(f"the tree's attributes: {str(error).rstrip('.')}")
    # Galileo has no event without data, so each gets a parameter for its rate, and a note that says so.
    used = functools.cache(lambda: parameter_names(model))
    open_rates = (rate for number in itertools.count(1) if (rate := f"no_data_{number}") not in used())
    nodes, numbered = attributes_of(model), serials_to_write(model)
    for name in sorted(in_order_of_definition(model), key=lambda name: "gate" not in nodes[name]):
        attributes, open_rate = nodes[name], None
        if is_component(attributes) and not has_data(attributes):
            open_rate = next(open_rates)
            attributes = attributes | {"rate": open_rate}
        try:
            if "gate" in attributes:
                inputs, switch = gate_inputs(model, name)
                words = [_keyword(attributes, switch, values), *(f'"{names[child]}"' for child in inputs)]
            else:
                words = [event_text(attributes, values.text)]
            lines.append(f'"{names[name]}" {" ".join(words)};')
            extension = {"name": None if names[name] == name else name, "label": attributes.get("label")}
            extension["open"] = open_rate
            extension["house"] = "house" in attributes or None
            extension["attributes"] = (
                extra_attributes(attributes, _PLACED - {"serial"} if name in numbered else _PLACED) or None
            )
            if extension := {key: value for key, value in extension.items() if value is not None}:
                extensions.append(comment_of({"of": names[name], **extension}))
        except ModelError as error:
            refused.append(f"{name!r}: {error}")
    refused += [
        f"the attribute {key!r} of the edge {gate!r} -> {child!r}"
        for gate, child, edge in model.edges(data=True)
        for key in extra_attributes(edge, ("order", "switch"))
    ]
    raise_all([FormatError(f"Galileo cannot hold {what}. Use .json.", path) for what in refused])
    if lost := [name for name in values.parameters.definitions if name not in values.declared]:
        message = f"A Galileo parameter has no value, so the file has numbers in place of {some(lost)}."
        warn_all([FormatError(f"{message} Use .json to keep them.", path)])
    return "\n".join([*(f"param {name};" for name in values.declared), *lines, *extensions, ""]).encode()


def _settings_that_matter(tree: FaultTree) -> list[str]:
    repaired = sum(bool(attributes.get("repair_rate")) for attributes in attributes_of(tree).values())
    crews = tree.graph.get("repair_crews")
    return ["repair_crews"] * (crews is not None and crews < repaired) + ["stops_when_down"] * bool(
        repaired and tree.graph.get("stops_when_down")
    )


def _plain_names(names: Iterable[Hashable]) -> dict[Hashable, str]:
    """Storm splits at spaces, even in quotes, and reads a name as a regular expression."""
    stems = {name: re.sub(r"[^\w-]", "_", str(name), flags=re.ASCII) or "_" for name in names}
    taken = {stem for name, stem in stems.items() if stem == name}
    numbers = itertools.count(2)
    for name, stem in stems.items():
        if stem != name:
            while stems[name] in taken:
                stems[name] = f"{stem}_{next(numbers)}"
            taken.add(stems[name])
    return stems


def _keyword(attributes: Mapping[str, Any], switch: Hashable, values: _Values) -> str:
    kind = attributes["gate"]
    if kind in _SUPPORTED_KEYWORDS or kind in _GATE_WORDS:
        for key in KINDS[kind].keywords:
            if key not in _SUPPORTED_KEYWORDS.get(kind, ()) and attributes.get(key) is not None:
                raise ModelError(f"it has a {key}")
    if kind == "atleast":
        return f"vot{attributes['k']}"
    if kind in ("pand", "por"):
        return kind if attributes.get("inclusive", True) else f"{kind}-excl"
    if kind == "dependency":
        chance = values.text(attributes.get("probability", 1))
        return "fdep" if chance == "1" else f"pdep={chance}"
    if kind not in _GATE_WORDS:
        raise ModelError("it is a common-cause group" if kind == "common_cause" else f"its kind is {kind}")
    if attributes.get("k", 1) != 1:
        raise ModelError(f"it has k={attributes['k']} running units")
    if switch is not None or values.text(attributes.get("switch_success", 1)) != "1":
        raise ModelError("its switch can fail")
    return _GATE_WORDS[kind]


class _Values:
    """Writes quantities. A Galileo parameter has no value, so one that has is replaced by it."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.declared: dict[str, None] = {}
        self.texts: dict[str, str] = {}

    def text(self, quantity: Quantity) -> str:
        if not isinstance(quantity, str):
            return number_text(quantity)
        if self.parameters.varies(quantity):
            raise ModelError(f"{quantity!r} depends on the time")
        for used in sorted(names_in(quantity)):
            for name in self.parameters.derivation(used, self.texts):
                self.texts[name] = self._parameter(name)
        return self._term(parse(quantity))

    def _parameter(self, name: str) -> str:
        definition = self.parameters.definitions.get(name)
        if is_distribution(definition):
            raise ModelError(f"the parameter {name!r} is a distribution")
        if definition is not None:
            return self._term(parse(definition)) if isinstance(definition, str) else number_text(definition)
        if not (name.isascii() and name.isidentifier()):
            raise ModelError(f"the name of the parameter {name!r} has more than letters, digits and '_'")
        self.declared[name] = None
        return name

    def _term(self, term: Term) -> str:
        op, args = term
        if op != "invert" and not self.parameters.unknowns(text := unparse(term)):
            return number_text(self.parameters(text))
        if op == "name":
            return self.texts[args[0]]
        if op not in _SIGNS:
            raise ModelError(f"it applies {op} to a parameter that has no value")
        pieces = [f"({piece})" if piece[0] == "-" else piece for piece in map(self._term, args)]
        start, between = _SIGNS[op]
        return f"({start}{between.join(pieces)})"
