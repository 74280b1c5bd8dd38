"""scipy's two kinds of distribution behind one interface: that of the classic frozen distributions."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from ftgraph.errors import ModelError


def _is_classic(value: object) -> bool:
    return hasattr(value, "dist") and hasattr(value, "kwds") and hasattr(value, "ppf")


def is_distribution(value: object) -> bool:
    """Whether a value is a scipy.stats distribution of either kind, told without the cost of importing scipy."""
    return _is_classic(value) or (hasattr(value, "iccdf") and not isinstance(value, type))


class _Adapter:
    """A new-style distribution under the names of a frozen one."""

    def __init__(self, variable: Any) -> None:
        self.cdf, self.logpdf, self.support = variable.cdf, variable.logpdf, variable.support
        self.ppf, self.isf, self.logsf = variable.icdf, variable.iccdf, variable.logccdf


def as_frozen(distribution: Any) -> Any:
    """Return an object with the methods of a frozen distribution: scipy's own, where it has an equal one."""
    if _is_classic(distribution):
        return distribution
    from scipy import stats

    if isinstance(distribution, stats.Normal):
        return stats.norm(float(distribution.mu), float(distribution.sigma))
    if isinstance(distribution, stats.Uniform):
        return stats.uniform(float(distribution.a), float(distribution.b - distribution.a))
    return _Adapter(distribution)


def is_named_distribution(distribution: Any) -> bool:
    """Whether a distribution can be rebuilt from a name in scipy.stats and its arguments."""
    from scipy import stats

    frozen = as_frozen(distribution)
    return _is_classic(frozen) and type(getattr(stats, frozen.dist.name, None)) is type(frozen.dist)


def family_name(distribution: Any) -> str:
    """Return the name in scipy.stats of a distribution's family, or else words that identify it."""
    if is_named_distribution(distribution):
        return str(as_frozen(distribution).dist.name)
    if _is_classic(distribution):
        return type(distribution.dist).__name__
    return " ".join(str(distribution).split())


def distribution_arguments(distribution: Any) -> dict[str, Any]:
    """Return a distribution's shapes, loc and scale by name, however they were passed."""
    if not _is_classic(frozen := as_frozen(distribution)):
        return {"loc": 0.0, "scale": 1.0}
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: given[name] for name in names}


def is_continuous(distribution: Any) -> bool:
    """Whether a distribution has a density."""
    if _is_classic(distribution):
        return hasattr(distribution.dist, "pdf")
    return all(kind.__name__ != "DiscreteDistribution" for kind in type(distribution).__mro__)


def check_scalar(distribution: Any, what: str, node: Hashable = None) -> None:
    """Refuse a distribution with array parameters, which is many distributions."""
    classic = _is_classic(distribution)
    values = [*distribution.args, *distribution.kwds.values()] if classic else distribution.support()
    if any(not isinstance(value, float) and np.ndim(value) for value in values):
        name = distribution.dist.name if classic else type(distribution).__name__
        raise ModelError(
            f"{what} is a {name} distribution with array parameters. Give each parameter one number.", node
        )


def log_tail_integral(frozen: Any, ages: np.ndarray) -> np.ndarray:
    """Return the logarithm of the density's integral beyond each age, or NaN where the rule does not converge.

    The double exponential rule is used, on the scale over which the density falls by a factor e.
    """
    steps = np.arange(-64, 97) / 16
    points = np.exp(np.pi / 2 * np.sinh(steps))
    weights = points * np.cosh(steps) * np.pi / 32
    start = frozen.logpdf(ages)
    scale = 1e-6 * ages / (start - frozen.logpdf(ages * (1 + 1e-6)))
    ratios = np.exp(frozen.logpdf(ages[:, None] + scale[:, None] * points) - start[:, None])
    terms = np.nan_to_num(ratios) * weights
    fine, coarse = terms.sum(axis=1), 2 * terms[:, ::2].sum(axis=1)
    return np.where(np.abs(fine - coarse) < 1e-7 * fine, start + np.log(scale * fine), np.nan)
