"""Open-PSA's random deviates as frozen scipy distributions, and back."""

from __future__ import annotations

import copy
import functools
import math
from typing import Any, NamedTuple

from ftgraph.errors import ModelError
from ftgraph.models.distributions import distribution_arguments, family_name
from ftgraph.models.expressions.parameters import FINITE, POSITIVE, Range
from ftgraph.models.expressions.syntax import Term
from ftgraph.models.histograms import histogram, histogram_bins


class Deviate(NamedTuple):
    """A deviate's arguments. Where those in ``standard`` are not numbers, ``formula`` stretches a draw ``x``."""

    ranges: dict[str, Range]
    standard: dict[str, float] = {}  # noqa: RUF012
    formula: str = "x"


_ABOVE_ONE = Range(math.nextafter(1, 2), FINITE.high, "above 1")
_LEVEL = Range(math.nextafter(0.5, 1), math.nextafter(1, 0), "between 0.5 and 1, such as 0.95")

DEVIATES = {
    ("uniform-deviate", 2): Deviate(
        {"low": FINITE, "high": FINITE}, {"low": 0, "high": 1}, "low + (high - low)*x"
    ),
    ("normal-deviate", 2): Deviate(
        {"mean": FINITE, "sigma": POSITIVE}, {"mean": 0, "sigma": 1}, "mean + sigma*x"
    ),
    ("lognormal-deviate", 2): Deviate({"mu": FINITE, "sigma": POSITIVE}, {"mu": 0}, "exp(mu)*x"),
    ("lognormal-deviate", 3): Deviate(
        {"mean": POSITIVE, "error factor": _ABOVE_ONE, "level": _LEVEL}, {"mean": 1}, "mean*x"
    ),
    ("gamma-deviate", 2): Deviate({"shape": POSITIVE, "scale": POSITIVE}, {"scale": 1}, "scale*x"),
    ("beta-deviate", 2): Deviate({"alpha": POSITIVE, "beta": POSITIVE}),
}
"""(Tag, number of arguments) → its description."""


def distribution(tag: str, values: tuple[float, ...]) -> Any:
    """Return a deviate's distribution. A histogram's values are its lower bound, then each bound and weight."""
    from scipy import special

    if tag == "histogram":
        return histogram([values[0], *values[1::2]], values[2::2])
    first, second, *level = values
    if tag == "uniform-deviate":
        return freeze("uniform", loc=first, scale=second - first)
    if tag == "normal-deviate":
        return freeze("norm", loc=first, scale=second)
    if tag == "gamma-deviate":
        return freeze("gamma", first, scale=second)
    if tag == "beta-deviate":
        return freeze("beta", first, second)
    sigma = math.log(second) / float(special.ndtri(level[0])) if level else second
    log_median = math.log(first) - sigma * sigma / 2 if level else first
    if not -700 < log_median < 700 - sigma * sigma / 2:
        raise ModelError("its mean or median is beyond the range of numbers. Check its arguments")
    return freeze("lognorm", sigma, scale=math.exp(log_median))


def freeze(family: str, *shapes: float, **placing: float) -> Any:
    """Return a frozen distribution by copying one: scipy takes a millisecond, and a model may hold thousands."""
    frozen = copy.copy(_sample_of(family, len(shapes)))
    frozen.args, frozen.kwds = shapes, placing
    return frozen


@functools.cache
def _sample_of(family: str, shapes: int) -> Any:
    from scipy import stats

    return getattr(stats, family)(*[1.0] * shapes)


def looks_like_values(values: tuple[float, ...]) -> bool:
    """Whether a histogram's weights are neither shares nor counts, and so may be the specification's values."""
    weights = values[2::2]
    return abs(sum(weights) - 1) > 0.01 and any(weight % 1 for weight in weights)


def deviate_term(frozen: Any) -> Term:
    """Return a distribution as a term whose operations are tags. A ModelError says that it has no form."""

    def call(tag: str, *values: float) -> Term:
        return Term(tag, tuple(Term("number", (float(value),)) for value in values))

    if bins := histogram_bins(frozen):
        bounds, weights = bins
        pairs = (call("bin", *pair) for pair in zip(bounds[1:], weights, strict=True))
        return Term("histogram", (Term("number", (bounds[0],)), *pairs))
    family = family_name(frozen)
    *shapes, loc, scale = distribution_arguments(frozen).values()
    match family:
        case "uniform":
            return call("uniform-deviate", loc, loc + scale)
        case "norm":
            return call("normal-deviate", loc, scale)
        case "lognorm":
            term = call("lognormal-deviate", math.log(scale), *shapes)
        case "gamma" | "expon":
            term = call("gamma-deviate", *(shapes or [1]), scale)
        case "beta":
            # SCRAM does not see that a beta stays below 1, and would refuse it as a probability.
            term = Term("min", (call("beta-deviate", *shapes), Term("number", (1.0,))))
            term = term if scale == 1 else Term("product", (Term("number", (scale,)), term))
        case _:
            raise ModelError(f"is a {family} distribution")
    return Term("sum", (Term("number", (loc,)), term)) if loc else term
