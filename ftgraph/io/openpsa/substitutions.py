"""Substitutions, as conditions on the failures that count."""

from __future__ import annotations

from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.io.openpsa.document import Problem, check_attributes, unexpected
from ftgraph.io.openpsa.event_layer import Definition, definitions
from ftgraph.io.openpsa.formulas import Formulas
from ftgraph.io.openpsa.literals import truth


def read_substitutions(elements: list[Element], formulas: Formulas) -> list[Any]:
    """Add the gate which says that every hypothesis implies its target. Return it in a list, or an empty list."""
    found = definitions(elements, ["define-substitution"], ["type"]).values()
    gates = [gate for each in found if (gate := _implication(each, formulas)) is not None]
    if len(gates) > 1:
        return [formulas.new_node("substitutions", elements[0], {"gate": "and"}, gates)]
    return gates


def _implication(substitution: Definition, formulas: Formulas) -> Any:
    element, name, described, _, content = substitution
    for part in content:
        if part.tag == "source":
            raise Problem(
                part,
                f"The substitution {name!r} has a <source>, which is not supported: it rewrites cut sets, and has no "
                "exact probability. Remove the source to make the target a further condition, or edit the gates.",
            )
        if part.tag not in ("hypothesis", "target"):
            raise unexpected(part, f"in the substitution {name!r}", ["hypothesis", "target"])
        check_attributes(part)
    parts = {part.tag: part[0] for part in content if len(part) == 1}
    if len(parts) != 2 or len(content) != 2:
        raise Problem(
            element,
            f"The substitution {name!r} needs one <hypothesis> and one <target>, each of one formula.",
        )
    is_constant = parts["target"].tag == "constant"
    if is_constant and truth(parts["target"]):
        return None
    inputs = [formulas.node(parts[tag], name) for tag in ("hypothesis", "target")[: 2 - is_constant]]
    if None in inputs or inputs[1:] == inputs[:1]:
        return None
    return formulas.new_node(name, element, {"gate": "not" if is_constant else "imply", **described}, inputs)
