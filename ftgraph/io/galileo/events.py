"""The attributes of a basic event, to and from a component's keywords."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from ftgraph.errors import ModelError, spelling_hint
from ftgraph.io.galileo.syntax import Word
from ftgraph.io.numerals import whole
from ftgraph.models import Erlang, Weibull
from ftgraph.models.distributions import (
    distribution_arguments,
    family_name,
    is_distribution,
    is_named_distribution,
)
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.keywords import unsupported_law_key
from ftgraph.models.lifetimes import Distribution

_LAWS = (("prob",), ("lambda",), ("lambda", "phases"), ("shape", "rate"), ("mean", "stddev"))
_EXTRAS = {"dorm": "dormancy", "repair": "repair_rate"}
_SUPPORTED = ("probability", "rate", "lifetime", *_EXTRAS.values())
_HARMLESS_AT = {"cov": 1, "res": 0, "repl": 1}
# An interval acts only under an inspection module, and those are refused.
_KEYS = (*dict.fromkeys(key for law in _LAWS for key in law), *_EXTRAS, *_HARMLESS_AT, "interval")


def read_attributes(words: list[Word]) -> dict[str, str]:
    """Return the text of each ``key=value``. A value runs up to the next key."""
    starts = [place - 1 for place, word in enumerate(words) if word.keyword == "="]
    found: dict[str, str] = {}
    for start, end in zip(starts, [*starts[1:], len(words)], strict=True):
        key, value = words[start].text.lower(), words[start + 2 : end]
        if key not in _KEYS:
            hint = spelling_hint(key, _KEYS) or f" The attributes are {', '.join(_KEYS)}."
            raise ModelError(f"The attribute {key!r} is unknown.{hint}")
        if key in found:
            raise ModelError(f"{key} is given twice. Keep one, or add the ';' that is missing.")
        if not value:
            raise ModelError(f"{key} has no value. Give it one.")
        if any(word.quoted for word in value[1:]):
            raise ModelError(f"A name follows the value of {key}. Add the ';' that is missing.")
        found[key] = " ".join(word.text for word in value)
    return found


def read_event(given: Mapping[str, Quantity]) -> dict[str, Any]:
    """Return the keywords of a component."""
    for key, harmless in _HARMLESS_AT.items():
        if given.get(key, harmless) != harmless:
            raise ModelError(f"{key} is not read, unless it is {harmless}. Model its effect with gates.")
    keys = {key for law in _LAWS for key in law if key in given}
    if keys not in map(set, _LAWS):
        raise ModelError(
            f"It has {' and '.join(sorted(keys)) or 'no failure data'}, but needs one of: "
            f"{'; '.join(' with '.join(law) for law in _LAWS)}."
        )
    extras = {keyword: given[key] for key, keyword in _EXTRAS.items() if key in given}
    if extras.get("repair_rate") == 0:
        del extras["repair_rate"]
    if "prob" in keys:
        return {"probability": given["prob"], **extras}
    if "lambda" in keys and given.get("phases", 1) == 1:
        return {"rate": given["lambda"], **extras}
    return {"lifetime": _lifetime(given), **extras}


def _lifetime(given: Mapping[str, Any]) -> Any:
    if "shape" in given:
        return Weibull(given["shape"], given["rate"])
    if "phases" in given:
        return Erlang(whole(given["phases"]), given["lambda"])
    from scipy import stats

    mean, spread = given["mean"], given["stddev"]
    if isinstance(mean, str) or isinstance(spread, str) or not (abs(mean) < 700 and 0 < spread < math.inf):
        raise ModelError(
            "mean and stddev describe the logarithm of the lifetime. Give numbers: a mean between -700 and "
            "700, and a stddev above zero."
        )
    return stats.lognorm(spread, scale=math.exp(mean))


def event_text(attributes: Mapping[str, Any], text: Callable[[Quantity], str]) -> str:
    """Return the attributes of an event, or raise a ModelError that says what has no form."""
    if key := unsupported_law_key(attributes, _SUPPORTED):
        raise ModelError(f"it has a {key}")
    if "house" in attributes:
        return f"prob={int(attributes['house'])} dorm=1"
    if attributes.get("probability") is not None:
        return f"prob={text(attributes['probability'])} dorm=1"  # drawn at time 0, whether it waits or not
    given = (
        {"lambda": attributes["rate"]}
        if attributes.get("rate") is not None
        else _lifetime_keys(attributes["lifetime"])
    )
    # Always stated, since programs differ on what a missing one means.
    given["dorm"] = attributes.get("dormancy") or 0
    if attributes.get("repair_rate"):
        given["repair"] = attributes["repair_rate"]
    return " ".join(f"{key}={text(value)}" for key, value in given.items())


def _lifetime_keys(lifetime: Any) -> dict[str, Any]:
    if isinstance(lifetime, Erlang):
        return {"lambda": lifetime.rate, "phases": lifetime.phases}
    if isinstance(lifetime, Weibull):
        return {"shape": lifetime.shape, "rate": lifetime.scale}
    frozen = lifetime.frozen if isinstance(lifetime, Distribution) else lifetime
    if not is_distribution(frozen):
        raise ModelError(f"its lifetime is a {type(lifetime).__name__}")
    family, arguments = family_name(frozen), distribution_arguments(frozen)
    if arguments["loc"] != 0:
        raise ModelError(f"its lifetime is a shifted {family} distribution")
    if is_named_distribution(frozen):
        if family == "lognorm":
            return {"mean": math.log(arguments["scale"]), "stddev": arguments["s"]}
        if family == "weibull_min":
            return {"shape": arguments["c"], "rate": arguments["scale"]}
        if family == "expon":
            return {"lambda": 1 / arguments["scale"]}
    raise ModelError(f"its lifetime is a {family} distribution")
