"""The keywords that define a component, whether it is an event of a tree or a block of a diagram."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError
from ftgraph.models.base import Model, check_keywords
from ftgraph.models.expressions.parameters import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    check_quantity,
    is_distribution,
)
from ftgraph.models.lifetimes import Lifetime, distribution_arguments, is_named_distribution

RANGES = {
    "probability": PROBABILITY,
    "rate": NON_NEGATIVE,
    "repair_rate": NON_NEGATIVE,
    "dormancy": NON_NEGATIVE,
    "test_interval": POSITIVE,
    "first_test": NON_NEGATIVE,
}
FAILURE_KEYS = ("probability", "rate", "lifetime")
LAW_KEYS = (*FAILURE_KEYS, "repair_rate", "repair_time", "dormancy", "test_interval", "first_test")
KEYWORDS = (*LAW_KEYS, "priority", "label")
ATTRIBUTES = (*KEYWORDS, "serial")


def is_component(attributes: Mapping[str, Any]) -> bool:
    """Whether a node's attributes say how it fails."""
    get = attributes.get
    return get("rate") is not None or get("probability") is not None or get("lifetime") is not None


def definition_of(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a node's attributes that describes its component."""
    return {key: attributes[key] for key in ATTRIBUTES if attributes.get(key) is not None}


def new_definition(name: Hashable, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Check a builder's keywords and return them as node attributes."""
    check_keywords(keywords, KEYWORDS, f"Component {name!r}", name)
    definition = {key: value for key, value in keywords.items() if value is not None}
    check_component(name, definition)
    return definition


def check_component(name: Hashable, attributes: Mapping[str, Any]) -> None:
    """Raise ModelError unless the attributes define one component."""
    given = {key: value for key, value in attributes.items() if value is not None}
    for key, value in given.items():
        if key in RANGES:
            check_quantity(value, RANGES[key], f"The {key} of {name!r}", name)
    if problem := _problem(given):
        raise ModelError(f"Component {name!r} {problem}.", name)
    if "priority" in given:
        check_quantity(given["priority"], FINITE, f"The priority of {name!r}", name)


def _problem(given: Mapping[str, Any]) -> str | None:
    failures = [key for key in FAILURE_KEYS if key in given]
    if not failures:
        return "does not say how it fails. Give it a probability, a rate or a lifetime"
    if len(failures) > 1:
        return f"has both a {failures[0]} and a {failures[1]}. Keep one"
    if len(given) == 1 and "lifetime" not in given:
        return None
    if "repair_rate" in given and "repair_time" in given:
        return "has both a repair_rate and a repair_time. Keep one"
    if "probability" in given:
        for key in ("repair_rate", "repair_time", "test_interval"):
            if key in given:
                return f"has a fixed probability, which a {key} cannot change. Give it a rate, or drop {key}"
    if "first_test" in given and "test_interval" not in given:
        return "has a first_test but no test_interval. Add one"
    if isinstance(given.get("priority"), str):
        return "has text for its priority. Give a number"
    if "lifetime" in given and not (isinstance(given["lifetime"], Model) or _is_duration(given["lifetime"])):
        return (
            f"has the lifetime {given['lifetime']!r}. Give a lifetime such as Weibull(2, 1000), "
            "a frozen continuous scipy.stats distribution, or a model"
        )
    if "repair_time" in given and not _is_duration(given["repair_time"]):
        return (
            f"has the repair_time {given['repair_time']!r}. Give a distribution such as "
            "scipy.stats.lognorm(0.5, scale=8), or use repair_rate=1/mean"
        )
    return None


def _is_duration(value: Any) -> bool:
    if is_distribution(value):
        return hasattr(value.dist, "pdf") and bool(value.support()[1] > 0)
    return isinstance(value, Lifetime)


def same_value(first: Any, second: Any) -> bool:
    """Compare two attribute values; distributions and models compare by content."""
    if first is second:
        return True
    if is_distribution(first) and is_distribution(second):
        return (
            type(first.dist) is type(second.dist)
            and is_named_distribution(first)
            and distribution_arguments(first) == distribution_arguments(second)
        )
    if isinstance(first, Model) and isinstance(second, Model):
        return nx.utils.graphs_equal(first, second)
    return bool(first == second)


def check_agreement(name: Hashable, first: Mapping[str, Any], second: Mapping[str, Any]) -> None:
    """Raise ModelError if two blocks define one component differently."""
    for key in (*LAW_KEYS, "priority"):
        if not same_value(first.get(key), second.get(key)):
            raise ModelError(
                f"Component {name!r} is defined twice, with {key} {first.get(key)!r} and {second.get(key)!r}. "
                "One name is one component: make the two agree, or rename one.",
                name,
            )
