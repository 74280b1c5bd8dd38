"""Warnings about attributes that were plainly meant for the model, but that no measure reads."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ftgraph.errors import ModelError, warn
from ftgraph.models.alternatives import agree, rival
from ftgraph.models.base import SETTINGS
from ftgraph.models.expressions.syntax import parse
from ftgraph.models.keywords import ALTERNATIVES, KEYWORDS, LAW_KEYS
from ftgraph.models.synonyms import Meaning, meaning_of, rewritten
from ftgraph.models.units import dimension_of

Advice = Callable[[str, Any, Mapping[str, Any]], str | None]
"""Given an attribute's name and value and the attributes beside it, says what to write, or None if all is well."""

_EVERYDAY_WORDS = (
    "p", "q", "r", "fr", "fit", "repair", "hazard", "success", "interval", "downtime", "availability", "reliability",
    "proof_test", "crew", "crews", "mission", "repairmen", "repairers", "repair_teams", "weight", "coverage",
)  # fmt: skip
"""Under these names, text is a note and not an expression."""
_COMPONENT_ONLY = ("repair_rate", "mttr", "test_interval", "dormancy")
_DOWN_WORDS = ("down", "failed", "failure", "broken")


class UnreadAttributes:
    """Gathers the attributes that are not read, so that a large model gets one warning for each name."""

    def __init__(self) -> None:
        self.first: dict[str, tuple[str, str]] = {}
        self.counts: dict[str, int] = {}
        self.by_owner: dict[str, str] = {}
        """What is said of each owner, for the error of a node that is not valid as it stands."""

    def check(self, owner: str, attributes: Mapping[str, Any], advice: Advice) -> None:
        """Note each attribute of a node, an edge or a graph on which there is advice."""
        for name, value in attributes.items():
            if isinstance(name, str) and value is not None and (text := advice(name, value, attributes)):
                self.first.setdefault(name, (f"{owner} has {name}={value!r}, which is not read", text))
                self.by_owner.setdefault(owner, f"Its {name}={value!r} is not read. {text}")
                self.counts[name] = self.counts.get(name, 0) + 1

    def warn(self) -> None:
        """Give the warnings."""
        for name, (fact, text) in self.first.items():
            others = self.counts[name] - 1
            warn(f"{fact}{f' (nor is it in {others:,} more)' * bool(others)}. {text}")


def is_quantity(name: str, value: Any) -> bool:
    """Whether an attribute holds a number or an expression, and not a note."""
    if isinstance(value, str):
        try:
            parse(value)
        except ModelError:
            return False
        return name.lower() not in _EVERYDAY_WORDS or bool(dimension_of(value))
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _law_meaning(name: str, value: Any) -> Meaning | None:
    meaning = meaning_of(name)
    is_law = meaning and ALTERNATIVES.get(meaning.key, meaning.key) in LAW_KEYS
    return meaning if is_law and is_quantity(name, value) else None


def _write(key: str, value: Any, attributes: Mapping[str, Any], caution: str = "") -> str | None:
    if agree(attributes.get(key), value):
        return None
    instead = f" and of {key}={attributes[key]!r}" if attributes.get(key) is not None else ""
    return f"Write {key}={value!r} in place of it{instead}.{caution}"


def on_component(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
    """Advise on an attribute of an event or a block."""
    meaning = None if name in KEYWORDS else _law_meaning(name, value)
    if not meaning:
        return None
    if not (found := rewritten(meaning, value, KEYWORDS)):
        return f"It is not a valid {meaning.key} either. Give the component a {ALTERNATIVES[meaning.key]}."
    if rival(found[0], attributes) not in (None, found[0]):
        return None  # a note beside a law of another form, such as the mean of a lifetime
    return _write(*found, attributes, meaning.caution)


def on_gate(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
    """Advise on an attribute of a gate or a junction. A probability there is most often a stored result."""
    meaning = None if name in KEYWORDS else _law_meaning(name, value)
    if meaning and meaning.key in _COMPONENT_ONLY:
        return f"That belongs to a component. Give each one its {ALTERNATIVES.get(meaning.key, meaning.key)}."
    return None


def on_edge(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
    """Advise on an attribute of an edge of a tree or a diagram."""
    if len(name) > 1 and _law_meaning(name, value):
        return "An edge never fails. Put the data on an event or a block, or use BlockDiagram.from_network."
    return None


def on_state(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
    """Advise on an attribute of a state."""
    if isinstance(value, str):
        says_down = (
            name.lower() in ("state", "status", "system", "type", "kind") and value.lower() in _DOWN_WORDS
        )
    else:
        meaning = meaning_of(name) if name != "up" and isinstance(value, int | np.bool_) else None
        # A number under "failed" counts the failed components, and the system may well be up.
        is_count = name == "failed" and not isinstance(value, bool | np.bool_)
        says_down = bool(meaning and not is_count and rewritten(meaning, value, ["up"]) == ("up", False))
    return "The state counts as up. Write up=False." if says_down and attributes.get("up", True) else None


def on_transition(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
    """Advise on an attribute of a transition."""
    meaning = Meaning("rate") if name == "weight" else meaning_of(name)
    if name == "rate" or not is_quantity(name, value):
        return None
    if name == "coverage" or (meaning and meaning.key == "probability"):
        return (
            "A transition has only a rate. If it is taken with this probability, multiply its rate by that."
        )
    found = meaning and rewritten(meaning, value, ["rate"])
    return _write(*found, attributes) if found else None


def on_model(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
    """Advise on a graph attribute."""
    meaning = None if name in SETTINGS else meaning_of(name)
    if not meaning or not (is_quantity(name, value) or isinstance(value, Mapping)):
        return None
    if meaning.key in SETTINGS:
        return _write(meaning.key, meaning.value(value), attributes)
    if meaning.key in _COMPONENT_ONLY:
        return "It is not a setting of a model. Give it to each component, or put it in parameters={...} and use it."
    return None
