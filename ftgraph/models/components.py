"""The definition of a component, whether it is an event of a tree or a block of a diagram."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError
from ftgraph.models.alternatives import stored_keywords
from ftgraph.models.base import Model, check_flag, check_keywords
from ftgraph.models.distributions import (
    check_scalar,
    distribution_arguments,
    family_name,
    is_distribution,
    is_named_distribution,
)
from ftgraph.models.expressions.parameters import check_quantity
from ftgraph.models.keywords import (
    ALTERNATIVES,
    ATTRIBUTES,
    FAILURE_KEYS,
    KEYWORDS,
    LAW_KEYS,
    RANGES,
    REPAIR_KEYS,
    VALUE_KEYS,
    Dimension,
)
from ftgraph.models.lifetimes import is_duration
from ftgraph.models.replacement import Replaced
from ftgraph.models.units import without_unit

_BUILDER_KEYWORDS = (*KEYWORDS, *ALTERNATIVES)
_AGREED = tuple(key for key in VALUE_KEYS if key != "capacity")
"""The keywords on which the blocks of one component must agree. Each block may have its own capacity."""

NO_DATA = "does not say how it fails. Give it a probability, a rate or a lifetime"


def is_component(attributes: Mapping[str, Any]) -> bool:
    """Whether a node's attributes define a component, with data or without."""
    return has_data(attributes) or (
        attributes.get("declared") is True and attributes.keys().isdisjoint(["gate", "house"])
    )


def has_data(attributes: Mapping[str, Any]) -> bool:
    """Whether a node's attributes say how it fails."""
    get = attributes.get  # FAILURE_KEYS, written out because this runs for every node of every walk
    return get("rate") is not None or get("probability") is not None or get("lifetime") is not None


def definition_of(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a node's attributes that describes its component."""
    return {key: attributes[key] for key in ATTRIBUTES if attributes.get(key) is not None}


def new_definition(name: Hashable, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Check a builder's keywords and return them as node attributes."""
    check_keywords(keywords, _BUILDER_KEYWORDS, f"Component {name!r}", name)
    if not ALTERNATIVES.keys().isdisjoint(keywords):
        keywords = stored_keywords(keywords, repr(name), name)
    definition = {key: value for key, value in keywords.items() if value is not None}
    check_component(name, definition)
    definition = {key: without_unit(value) if key in RANGES else value for key, value in definition.items()}
    return definition if has_data(definition) else definition | {"declared": True}


def check_component(name: Hashable, attributes: Mapping[str, Any]) -> None:
    """Raise ModelError unless the attributes define one component."""
    given = {key: value for key, value in attributes.items() if value is not None and key in KEYWORDS}
    for key, value in given.items():
        if key in RANGES:
            check_quantity(value, RANGES[key], f"The {key} of {name!r}", name)
    if conflict := _conflict(given):
        raise ModelError(f"Component {name!r} {conflict}.", name)
    for key in given:
        if key not in RANGES:
            _check_value(name, key, given)


def _conflict(given: Mapping[str, Any]) -> str | None:
    """Say why some keywords do not go together, if they do not."""
    failures = [key for key in FAILURE_KEYS if key in given]
    if not failures:
        return NO_DATA if any(KEYWORDS[key].restores or KEYWORDS[key].requires for key in given) else None
    if len(given) == 1:
        return None
    for alternatives in (failures, [key for key in REPAIR_KEYS if key in given]):
        if len(alternatives) > 1:
            return f"has both a {alternatives[0]} and a {alternatives[1]}. Keep one"
    for key in given:
        row = KEYWORDS[key]
        if row.restores and "probability" in given:
            return f"has a fixed probability, which a {key} cannot change. Give it a rate, or remove {key}"
        for required in row.requires:
            if required not in given:
                instead = f" in place of its {failures[0]}" * (required in FAILURE_KEYS)
                return f"has a {key} but no {required}. Give it one{instead}, or remove {key}"
    return None


def _check_value(name: Hashable, key: str, given: Mapping[str, Any]) -> None:
    """Check a keyword that takes no expression."""
    row, value = KEYWORDS[key], given[key]
    if is_distribution(value):
        check_scalar(value, f"The {key} of {name!r}", name)
    if row.dimension is Dimension.FLAG:
        check_flag(name, key, given)
    elif row.range:
        if isinstance(value, str):
            raise ModelError(f"Component {name!r} has text for its {key}. Give a number.", name)
        check_quantity(value, row.range, f"The {key} of {name!r}", name)
    elif row.dimension is Dimension.DISTRIBUTION and not is_duration(value):
        if row.defines != "failure":
            hint = "Give a distribution such as scipy.stats.lognorm(0.5, scale=8)"
            hint += ", or give the mean as mttr (repair_rate=1/mean)" * (row.defines == "repair")
        elif isinstance(value, Model):
            return
        else:
            hint = "Give a lifetime such as Weibull(2, 1000), a frozen continuous scipy.stats distribution, or a model"
            hint += ". For a constant rate, give the mean as mttf"
        raise ModelError(f"Component {name!r} has the {key} {value!r}. {hint}.", name)


def same_value(first: Any, second: Any) -> bool:
    """Compare two attribute values; distributions and models compare by content."""
    if first is second:
        return True
    if is_distribution(first) and is_distribution(second):
        return (
            family_name(first) == family_name(second)
            and is_named_distribution(first)
            and distribution_arguments(first) == distribution_arguments(second)
        )
    if isinstance(first, Replaced) and isinstance(second, Replaced):
        return same_value(first.lifetime, second.lifetime) and same_value(first.age, second.age)
    if isinstance(first, Model) and isinstance(second, Model):
        return nx.utils.graphs_equal(first, second)
    return bool(without_unit(first) == without_unit(second))


def check_agreement(name: Hashable, first: Mapping[str, Any], second: Mapping[str, Any]) -> None:
    """Raise ModelError if two blocks define one component differently. One with no data takes the other's."""
    keys: Iterable[str] = _AGREED
    if has_data(first) != has_data(second):
        keys = [key for key in keys if (second if has_data(first) else first).get(key) is not None]
    for key in keys:
        if not same_value(first.get(key), second.get(key)):
            raise ModelError(
                f"Component {name!r} is defined twice, with {key} {first.get(key)!r} and {second.get(key)!r}. "
                "One name is one component: make the two agree, or rename one.",
                name,
            )


MEMBERS_OWN = ("test_interval", "first_test", "dormancy")
"""The keywords in which the members of a common-cause group may differ."""


def check_detected_factors(group: Hashable, attributes: Mapping[str, Any], member: Mapping[str, Any]) -> None:
    """Raise ModelError if a common-cause group has factors for detected failures, and its members detect none."""
    has_factors = attributes.get("detected_factors") is not None
    if has_factors and has_data(member) and member.get("diagnostic_coverage") is None:
        raise ModelError(
            f"Common-cause group {group!r} has detected_factors, but its members have no diagnostic_coverage. "
            "Give them one, or remove detected_factors.",
            group,
        )


def check_member(
    group: Hashable,
    member: Hashable,
    first: Hashable,
    definitions: Mapping[Any, Mapping[str, Any]],
    memberships: int,
) -> None:
    """Raise ModelError unless a member of a common-cause group is in no other, and fails as the first one does."""
    if memberships > 1:
        raise ModelError(f"{member!r} is in two common-cause groups. Keep it in one.", group)
    for key in LAW_KEYS:
        if key not in MEMBERS_OWN and not same_value(
            definitions[member].get(key), definitions[first].get(key)
        ):
            raise ModelError(
                f"The members {first!r} and {member!r} of common-cause group {group!r} differ in "
                f"{key}. Make them equal: only their tests and their dormancy may differ.",
                group,
            )
