"""Python values as JSON values. What JSON lacks becomes an object with one key that starts with ``$``."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ftgraph.errors import ModelError, spelling_hint, suggestion
from ftgraph.models import Erlang, LinearHazard, Model, PiecewiseHazard, Replaced, Weibull
from ftgraph.models.base import check_keywords
from ftgraph.models.distributions import (
    as_frozen,
    distribution_arguments,
    family_name,
    is_distribution,
    is_named_distribution,
)
from ftgraph.models.histograms import histogram, histogram_bins
from ftgraph.models.lifetimes import Distribution

_LIFETIMES: dict[str, Any] = {
    f"${kind.__name__}": kind
    for kind in (Weibull, Erlang, LinearHazard, PiecewiseHazard, Replaced, Distribution)
}
_FROM_LIST: dict[str, Callable[[Any], Any]] = {
    "$tuple": tuple,
    "$frozenset": frozenset,
    "$set": set,
    "$fraction": lambda parts: Fraction(*map(int.__index__, parts)),
}
_TAGS = (*_LIFETIMES, *_FROM_LIST, "$dict", "$float", "$scipy", "$histogram", "$model")

to_text = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def is_plain_key(key: object) -> bool:
    """Whether a dict's key can be the key of a JSON object."""
    return isinstance(key, str) and not key.startswith("$")


def encode(value: Any, encode_model: Callable[[Model], Any] | None = None) -> Any:
    """Return a value in JSON's own types, or raise a ModelError that names the type that has no form."""
    kind = type(value)
    if value is None or kind in (str, int, bool):
        return value
    if kind is float:
        return value if math.isfinite(value) else {"$float": repr(value)}

    def inner(item: Any) -> Any:
        return encode(item, encode_model)

    if isinstance(value, list):
        return [inner(item) for item in value]
    if isinstance(value, tuple):
        return {"$tuple": [inner(item) for item in value]}
    if kind in (frozenset, set):
        # Sorted, so that one model always gives one file.
        return {f"${kind.__name__}": sorted(map(inner, value), key=repr)}
    if isinstance(value, Mapping):
        if all(map(is_plain_key, value)):
            return {key: inner(item) for key, item in value.items()}
        return {"$dict": [[inner(key), inner(item)] for key, item in value.items()]}
    if isinstance(value, np.bool_ | np.integer | np.str_):
        return value.item()
    if isinstance(value, np.floating):
        return inner(float(value))
    if kind is Fraction:
        return {"$fraction": [value.numerator, value.denominator]}
    if kind in _LIFETIMES.values():
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        listed = {name: list(item) if isinstance(item, tuple) else item for name, item in fields.items()}
        return {f"${kind.__name__}": inner(listed)}
    if isinstance(value, Model) and encode_model:
        return {"$model": encode_model(value)}
    if is_distribution(value):
        if bins := histogram_bins(value):
            return {"$histogram": {"bounds": bins[0], "weights": bins[1]}}
        if not is_named_distribution(value):
            raise ModelError(f"a distribution that scipy.stats does not name ({family_name(value)})")
        arguments = distribution_arguments(value)
        kept = {name: arguments[name] for name in _argument_names(as_frozen(value).dist)}
        return {"$scipy": {"name": family_name(value), **inner(kept)}}
    raise ModelError(f"a value of type {kind.__name__}")


def _argument_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", *["scale"] * hasattr(family, "pdf")]


class Decoder:
    """The reverse of `encode`. A call raises ModelError for a value that is not well formed."""

    def __init__(self, decode_model: Callable[[Any], Model] | None = None) -> None:
        self.decode_model = decode_model
        # Equal distributions become one object: freezing is slow, and scipy compares them by identity.
        self.distributions: dict[str, Any] = {}

    def __call__(self, value: Any) -> Any:
        if type(value) is list:
            return [self(item) for item in value]
        if type(value) is not dict:
            return value
        tag = next((key for key in value if key.startswith("$")), None)
        if tag is None:
            return {key: self(item) for key, item in value.items()}
        if tag not in _TAGS:
            hint = suggestion(tag, _TAGS) or f" The tags are {', '.join(_TAGS)}."
            raise ModelError(f"The tag {tag!r} is unknown.{hint}")
        if len(value) > 1:
            raise ModelError(f"{tag!r} must be the only key of its object. Move the others inside it.")
        try:
            return self._tagged(tag, value[tag])
        except ModelError:
            raise
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ModelError(f"{tag} cannot hold {json.dumps(value[tag])[:80]}: {error}.") from None

    def _tagged(self, tag: str, content: Any) -> Any:
        if tag == "$float":
            return float(content)
        if tag == "$model" and self.decode_model:
            return self.decode_model(content)
        wanted = list if tag in _FROM_LIST or tag == "$dict" else dict
        if type(content) is not wanted or tag == "$model":
            raise TypeError("it takes a list" if wanted is list else "it takes an object")
        if tag == "$scipy":
            key = repr(content)
            if key not in self.distributions:
                self.distributions[key] = _distribution(**self(content))
            return self.distributions[key]
        content = self(content)
        if tag in _FROM_LIST:
            return _FROM_LIST[tag](content)
        if tag == "$histogram":
            return histogram(**content)
        if tag == "$dict":
            if any(type(pair) is not list for pair in content) or len(dict(content)) < len(content):
                raise ValueError("it takes [key, value] pairs, each with its own key")
            return dict(content)
        fields = [field.name for field in dataclasses.fields(_LIFETIMES[tag])]
        check_keywords(content, fields, tag)
        if missing := [field for field in fields if field not in content]:
            raise ModelError(f"{tag} has no {missing[0]!r}. Give it {' and '.join(fields)}.")
        if tag == "$Distribution" and not is_distribution(content["frozen"]):
            raise TypeError("it takes a $scipy distribution")
        return _LIFETIMES[tag](**content)


def _distribution(name: Any = None, **arguments: Any) -> Any:
    from scipy import stats

    families = {
        known: family
        for known, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    if name not in families:
        hint = spelling_hint(name, families) or ' Give a "name" such as "lognorm".'
        raise ModelError(f"scipy.stats has no distribution {name!r}.{hint}")
    check_keywords(arguments, _argument_names(families[name]), f"The distribution {name}")
    if any(type(argument) not in (int, float, Fraction) for argument in arguments.values()):
        raise TypeError("its arguments must be numbers")
    with np.errstate(all="ignore"):
        frozen = families[name](**arguments)
        if np.isnan(frozen.support()).any():
            raise ValueError("an argument is out of range")
    return frozen
