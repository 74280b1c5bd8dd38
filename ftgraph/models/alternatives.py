"""The keywords ``mttf``, ``mttr`` and ``reliability``, which are stored as the keywords that they stand for."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.models.expressions.parameters import PROBABILITY, Range, check_quantity
from ftgraph.models.expressions.syntax import Quantity, names_in, operand_text, parse
from ftgraph.models.keywords import ALTERNATIVES, KEYWORDS
from ftgraph.models.units import Dimension, without_unit

_MEAN_TIME = Range(1e-308, math.inf, "above zero", (Dimension.TIME,))


def stored_value(key: str, value: Any, what: str, node: Hashable = None) -> Quantity:
    """Return the rate for a mean time, or the probability of failure for a reliability."""
    is_mean = KEYWORDS[ALTERNATIVES[key]].dimension is Dimension.RATE
    value = math.inf if isinstance(value, str) and value == "inf" else value
    check_quantity(value, _MEAN_TIME if is_mean else PROBABILITY, what, node)
    if isinstance(value, str):
        if names_in(value) or parse(value).op != "number":
            return f"1/{operand_text(value)}" if is_mean else f"1 - {operand_text(value)}"
        value = parse(value).args[0]
    # In binary, 1 - 0.999999 is wrong from the eleventh digit on.
    return float(1 / value if is_mean else 1 - Fraction(str(value)))


def agree(first: Any, second: Any) -> bool:
    """Whether two quantities are the same, but for rounding."""
    try:
        return math.isclose(without_unit(first), without_unit(second), rel_tol=1e-6)
    except (TypeError, OverflowError):
        return isinstance(first, str) and isinstance(second, str) and first == second


def rival(key: str, given: Mapping[str, Any]) -> str | None:
    """Return the keyword among the ``given`` that defines the same thing as ``key`` does, if there is one."""
    defines = KEYWORDS[ALTERNATIVES.get(key, key)].defines
    rivals = [other for other, row in KEYWORDS.items() if defines and row.defines == defines] or [key]
    return next((other for other in rivals if given.get(other) is not None), None)


def stored_keywords(
    keywords: Mapping[str, Any], owner: str, node: Hashable = None, stored_as: str | None = None
) -> dict[str, Any]:
    """Return keywords with each alternative replaced, or raise ModelError if two contradict each other.

    A transition has one rate, be it of failure or of repair, so its mean times are ``stored_as`` that.
    """
    stored = {key: value for key, value in keywords.items() if key not in ALTERNATIVES}
    written = {key: key for key in stored}
    for key in ALTERNATIVES:
        if keywords.get(key) is None:
            continue
        target = stored_as or ALTERNATIVES[key]
        value = stored_value(key, keywords[key], f"The {key} of {owner}", node)
        if (other := rival(target, stored)) is None:
            stored[target], written[target] = value, key
        elif other != target or not agree(stored[other], value):
            raise ModelError(
                f"The {key} of {owner} is {keywords[key]!r}, which means {target}={value!r} and contradicts "
                f"{written[other]}={keywords[written[other]]!r}. Keep one.",
                node,
            )
    if stored.get("probability") is not None and written.get("repair_rate") == "mttr":
        raise ModelError(
            f"The {written['probability']} of {owner} is fixed, so an mttr cannot change it. Give a rate or an "
            "mttf in its place, or remove mttr.",
            node,
        )
    return stored
