"""Open-PSA's built-ins as components or as formulas, and components as built-ins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ftgraph.errors import ModelError
from ftgraph.io.openpsa.deviates import freeze
from ftgraph.models import MarkovChain, Weibull
from ftgraph.models.distributions import distribution_arguments, family_name, is_distribution
from ftgraph.models.expressions.parameters import FINITE, NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from ftgraph.models.expressions.polynomial import complement
from ftgraph.models.expressions.syntax import Quantity, operand_text
from ftgraph.models.keywords import RANGES, unsupported_law_key
from ftgraph.models.markov_chain import initial_quantity


class BuiltIn(NamedTuple):
    """A built-in's arguments, and its value as a series of named steps. The last step is the result."""

    ranges: dict[str, Range]
    steps: dict[str, str]


_RATE, _REPAIR, _TIME = ({name: NON_NEGATIVE} for name in ("rate", "repair_rate", "time"))
_SCHEDULE = {key: RANGES[key] for key in ("test_interval", "first_test")}
_ARGUMENTS = (*_RATE, *_REPAIR, *_SCHEDULE)
# Dormancy has no effect in a static tree, and is kept among the extra attributes.
_SUPPORTED = ("probability", "lifetime", "dormancy", *_ARGUMENTS)
_TEST = {
    "gamma": PROBABILITY,
    "test_duration": NON_NEGATIVE,
    "availability": FINITE,
    "coverage": PROBABILITY,
    "omega": PROBABILITY,
}


def _periodic(ranges: dict[str, Range]) -> BuiltIn:
    return BuiltIn(ranges, {"down": f"periodic_test_{len(ranges)}({', '.join(ranges)})"})


BUILT_INS = {
    ("exponential", 2): BuiltIn(_RATE | _TIME, {"down": "-expm1(-(rate*time))"}),
    ("GLM", 4): BuiltIn(
        {"gamma": PROBABILITY} | _RATE | _REPAIR | _TIME,
        {
            "total": "rate + repair_rate",
            "down": "min(1, gamma*exp(-total*time) + rate/max(total, 1e-300)*(-expm1(-(total*time))))",
        },
    ),
    ("Weibull", 4): BuiltIn(
        {"scale": POSITIVE, "shape": POSITIVE, "shift": NON_NEGATIVE} | _TIME,
        {"down": "-expm1(-(max(0, time - shift)/max(scale, 1e-300))^shape)"},
    ),
    ("periodic-test", 4): _periodic(_RATE | _SCHEDULE | _TIME),
    ("periodic-test", 5): _periodic(_RATE | _REPAIR | _SCHEDULE | _TIME),
    ("periodic-test", 11): _periodic(
        _RATE | {"test_rate": NON_NEGATIVE} | _REPAIR | _SCHEDULE | _TEST | _TIME
    ),
}
"""(Tag, number of arguments) → its description."""
ABOVE_ZERO = {"exponential": [], "GLM": [1], "Weibull": [0, 1], "periodic-test": [0]}
"""Tag → the places of the arguments that SCRAM refuses if it cannot prove them positive."""


def component(tag: str, given: dict[str, Quantity]) -> dict[str, Any] | None:
    """Return the component that a built-in of the mission time describes, or None if only a formula can."""
    if "test_duration" in given:
        return None
    if tag == "Weibull":
        if given["shift"] == 0:
            return {"lifetime": Weibull(given["shape"], given["scale"])}
        if any(isinstance(value, str) for value in given.values()):
            return None  # a frozen distribution would not follow its parameters
        scale, shape, shift = map(float, given.values())
        return {"lifetime": freeze("weibull_min", shape, loc=shift, scale=scale)}
    gamma = given.pop("gamma", 0)
    if given.get("repair_rate") == 0:
        given = {"rate": given["rate"]}
    if gamma == 0:
        return given
    chain = MarkovChain()
    chain.add_state("up", initial=complement(gamma))
    chain.add_state("down", up=False, initial=gamma)
    chain.add_transition("up", "down", given["rate"])
    if "repair_rate" in given:
        chain.add_transition("down", "up", given["repair_rate"])
    return {"lifetime": chain}


def built_in(attributes: Mapping[str, Any]) -> tuple[str, list[Quantity]] | Quantity:
    """Return a component as a tag with the arguments before the time, or as a probability."""
    if key := unsupported_law_key(attributes, _SUPPORTED):
        raise ModelError(f"has a {key}")
    rate, repair, interval, first = map(attributes.get, _ARGUMENTS)
    probability: Quantity | None = attributes.get("probability")
    if probability is not None:
        return probability
    if rate is None:
        if repair is not None or interval is not None:
            raise ModelError(f"has a lifetime and a {'test_interval' if repair is None else 'repair_rate'}")
        return _of_lifetime(attributes["lifetime"])
    # SCRAM takes a rate of zero in an exponential only.
    if rate == 0 or (repair is None and interval is None):
        return "exponential", [rate]
    if interval is None:
        return "GLM", [0.0, rate, attributes["repair_rate"]]
    rates = [rate] if repair is None else [rate, repair]
    return "periodic-test", [*rates, interval, interval if first is None else first]


def _of_lifetime(lifetime: Any) -> tuple[str, list[Quantity]] | Quantity:
    if isinstance(lifetime, Weibull):
        return "Weibull", [lifetime.scale, lifetime.shape, 0.0]
    if is_distribution(lifetime):
        *shape, shift, scale = distribution_arguments(lifetime).values()
        if family_name(lifetime) in ("weibull_min", "expon") and shift >= 0:
            return "Weibull", [scale, *(shape or [1.0]), shift]
        raise ModelError(f"has a lifetime of the kind {family_name(lifetime)}")
    if isinstance(lifetime, MarkovChain) and len(lifetime) == 2:
        down, up = sorted(lifetime, key=lambda state: bool(lifetime.nodes[state].get("up", True)))
        one_each = lifetime.nodes[up].get("up", True) and not lifetime.nodes[down].get("up", True)
        if one_each and not any(map(lifetime.graph.get, ("parameters", "first_passage_only"))):
            gamma = initial_quantity(lifetime.nodes[down]) if lifetime.nodes[down].get("initial") else 0.0
            rate, repair = (lifetime[a].get(b, {}).get("rate", 0.0) for a, b in ((up, down), (down, up)))
            if rate == 0:
                return f"{operand_text(gamma)}*exp(-{operand_text(repair)}*t)"
            return "GLM", [gamma, rate, repair]
    raise ModelError(f"has a lifetime of the kind {type(lifetime).__name__}")
