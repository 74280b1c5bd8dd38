"""Common-cause groups. A group defines its members, which all take its distribution."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ftgraph.errors import suggestion
from ftgraph.io.openpsa.document import Problem, check_attributes, check_leaf, nest, unexpected
from ftgraph.io.openpsa.literals import number

MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}
_SECTIONS = ("members", "distribution", "factors", "factor")


class Group(NamedTuple):
    """A group's model, and the expressions of its distribution and factors."""

    model: str
    distribution: Element
    factors: list[Element | None]
    """None stands for a high level that is left out, and so is zero."""


def _first_level(model: str, count: int) -> int:
    return {"beta": count, "mgl": 2}.get(model, 1)


def members_of(group: Element) -> list[Element]:
    """Return the elements that name a group's members."""
    return group.findall("members/basic-event")


def read_group(element: Element, content: list[Element], name: Hashable) -> Group:
    """Take a group's definition apart, or raise a Problem."""
    model = MODELS.get(element.get("model", ""))
    if model is None:
        hint = suggestion(element.get("model"), MODELS) or f" Choose from {', '.join(MODELS)}."
        raise Problem(element, f"Group {name!r} has the model {element.get('model')!r}.{hint}")
    for section in content:
        if section.tag not in _SECTIONS:
            raise unexpected(section, f"in group {name!r}", _SECTIONS)
        check_attributes(section, optional=["level"] * (section.tag == "factor"))
        wanted = {"members": "basic-event", "factors": "factor"}.get(section.tag)
        for child in section if wanted else ():
            if child.tag != wanted:
                raise unexpected(child, f"in the {section.tag} of {name!r}", [str(wanted)])
    members, distributions = members_of(element), element.findall("distribution")
    factors = [each for section in content for each in section.iter("factor")]
    if len(members) < 2 or len(distributions) != 1 or not factors:
        raise Problem(
            element,
            f"Group {name!r} is incomplete. Give it two or more members, one distribution, and factors.",
        )
    for member in members:
        check_leaf(member, ["name"])
    levels = range(_first_level(model, len(members)), len(members) + 1)
    given: dict[int, Element] = {}
    level = levels[0] - 1
    for factor in factors:
        check_attributes(factor, optional=["level"])
        level = number(factor, "level", int, name) if "level" in factor.attrib else level + 1
        if level not in levels or level in given:
            raise Problem(
                factor,
                f"Group {name!r} cannot take this factor of level {level}. Give one for each level from "
                f"{levels[0]} to {levels[-1]}.",
            )
        given[level] = _only_child(factor, name)
    if missing := [level for level in range(levels[0], max(given)) if level not in given]:
        raise Problem(element, f"Group {name!r} has no factor of level {missing[0]}. Add it.")
    return Group(model, _only_child(distributions[0], name), [given.get(level) for level in levels])


def _only_child(element: Element, name: Hashable) -> Element:
    if len(element) != 1:
        raise Problem(element, f"<{element.tag}> in {name!r} holds {len(element)} expressions. Give it one.")
    return element[0]


def write_group(
    attributes: Mapping[str, Any], members: list[str], law: list[str], factors: list[list[str]]
) -> tuple[str, list[str]]:
    """Return the name of a group's model and its content, given the lines of its expressions."""
    levels = enumerate(factors, _first_level(attributes["model"], len(members)))
    return next(tag for tag, model in MODELS.items() if model == attributes["model"]), [
        *nest("members", [f'<basic-event name="{member}"/>' for member in members]),
        *nest("distribution", law),
        *nest(
            "factors",
            [line for level, lines in levels for line in nest("factor", lines, f' level="{level}"')],
        ),
    ]
