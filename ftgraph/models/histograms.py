"""Distributions that are given as histograms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.distributions import (
    distribution_arguments,
)


def histogram(bounds: Sequence[float], weights: Sequence[float]) -> Any:
    """Return the frozen distribution that picks a bin by its weight, then any value in the bin."""
    from scipy import stats

    edges, shares = np.array(bounds, float), np.array(weights, float)
    fits = edges.ndim == shares.ndim == 1 and len(edges) == len(shares) + 1
    if not (fits and np.isfinite(edges).all() and (edges[1:] > edges[:-1]).all()):
        raise ModelError("the bounds of a histogram must rise, and be one more than its weights")
    if not ((shares >= 0).all() and np.isfinite(shares).all() and shares.any()):
        raise ModelError("the weights of a histogram must be zero or more, and not all zero")
    try:
        with np.errstate(all="raise", under="ignore"):
            return stats.rv_histogram((shares, edges), density=False)()
    except FloatingPointError:
        raise ModelError(
            "the density of a histogram is beyond the range of numbers. Check its bins"
        ) from None


def histogram_bins(frozen: Any) -> tuple[list[float], list[float]] | None:
    """Return the bounds and weights of a frozen ``rv_histogram``, or None for another distribution."""
    from scipy import stats

    if type(getattr(frozen, "dist", None)) is not stats.rv_histogram:
        return None
    # scipy has no public way to the bins.
    weights, bounds = (np.asarray(each, float) for each in frozen.dist._histogram)
    if frozen.dist._density is not False:
        weights = weights * np.diff(bounds)
    loc, scale = distribution_arguments(frozen).values()
    return (loc + scale * bounds).tolist(), weights.tolist()
