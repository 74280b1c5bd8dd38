"""Carrying the distributions of parameters through a measure."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.measures.simulation import checked_seed, trial_count
from ftgraph.models import Model, validate
from ftgraph.models.expressions.parameters import is_distribution
from ftgraph.results.formatting import html_table
from ftgraph.results.tables import Columns, Rows, with_results
from ftgraph.solvers.query import answer
from ftgraph.studies.cases import Measure, evaluate_cases

DEFAULT_TRIALS = 1000


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Rows):
    """The measure in each trial (``samples``), and the ``parameters`` that were drawn for it."""

    samples: np.ndarray
    parameters: dict[str, np.ndarray]
    seed: int

    @property
    def mean(self) -> Any:
        """The mean of the samples."""
        return answer(self.samples.mean(axis=0))

    @property
    def std(self) -> Any:
        """Their standard deviation."""
        with np.errstate(invalid="ignore"):
            return answer(self.samples.std(axis=0, ddof=1))

    @property
    def median(self) -> Any:
        """Their median."""
        return self.quantile(0.5)

    @property
    def quantiles(self) -> dict[float, Any]:
        """The 5%, 50% and 95% quantiles."""
        return {level: self.quantile(level) for level in (0.05, 0.5, 0.95)}

    @property
    def error_factor(self) -> Any:
        """The square root of the 95% quantile over the 5% one. For a lognormal it is the usual error factor."""
        with np.errstate(all="ignore"):
            return answer(np.sqrt(np.divide(self.quantile(0.95), self.quantile(0.05))))

    def quantile(self, level: Any) -> Any:
        """Return the value below which a share of the samples lies."""
        if not np.all((np.asarray(level) >= 0) & (np.asarray(level) <= 1)):
            raise ModelError(f"The level is {level!r}, but must be from 0 to 1.")
        # Infinite samples leave nothing to interpolate between.
        method: Any = "hazen" if np.isfinite(self.samples).all() else "inverted_cdf"
        return answer(np.quantile(self.samples, level, axis=0, method=method))

    def to_dict(self) -> Columns:
        """Return a row for each trial: the parameters that were drawn, and the measure."""
        return with_results(self.parameters, self.samples, 1, "value")

    def summary(self) -> Columns:
        """Return the statistics as columns, with a row for each number that the measure gives."""
        low, median, high = self.quantiles.values()
        found = {"mean": self.mean, "std": self.std, "5%": low, "median": median, "95%": high}
        return {
            name: np.ravel(each).tolist()
            for name, each in (found | {"error_factor": self.error_factor}).items()
        }

    def __iter__(self) -> Iterator[Any]:
        return iter(self.samples)

    def _repr_html_(self) -> str:
        return html_table(self.summary(), f"{len(self.samples):,} trials, seed {self.seed}")

    def __repr__(self) -> str:
        return f"Uncertainty(mean={self.mean}, quantiles={self.quantiles}, error_factor={self.error_factor})"


def uncertain_parameters(model: Model) -> dict[str, Any]:
    """Return the parameters that are distributions, those of nested models included."""
    own = {name: value for name, value in (model.graph.get("parameters") or {}).items() if value is not None}
    found = {name: value for name, value in own.items() if is_distribution(value)}
    inner = {
        id(attributes["lifetime"]): attributes["lifetime"]
        for attributes in model.nodes.values()
        if isinstance(attributes.get("lifetime"), Model)
    }
    for nested in inner.values():
        for name in uncertain_parameters(nested).keys() - own.keys():
            raise ModelError(
                f"The parameter {name!r} is uncertain only inside a nested model. Give its distribution to the model "
                "around it, so that it is clear which components share one draw."
            )
    return found


def uncertainty(
    m: Model, measure: Measure, *, trials: int | None = None, seed: int | None = None, executor: Any = None
) -> Uncertainty:
    """Return the distribution of a measure when the parameters are drawn from theirs, by Latin hypercube sampling.

    Each parameter is drawn once a trial, however many components use it. The structure is compiled once.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
        Some of its ``parameters`` are frozen scipy.stats distributions.
    measure : callable
        Any function of a model that returns a number or an array.
    trials : int, optional
        By default 1,000.
    seed : int, optional
    executor : concurrent.futures.Executor or Dask client, optional

    Returns
    -------
    Uncertainty
        With ``mean``, ``std``, ``median``, ``quantiles``, ``quantile(level)``, ``error_factor`` and ``samples``.

    Examples
    --------
    >>> from scipy import stats
    >>> pair = fg.parallel(*fg.copies(fg.block("valve", probability="p"), 2))
    >>> result = fg.uncertainty(pair.with_parameters({"p": stats.uniform(0, 1)}), fg.top_event_probability, seed=1)
    >>> round(result.mean, 3), round(result.median, 2)
    (0.333, 0.25)
    """
    validate(m)
    count, seed = trial_count(trials, DEFAULT_TRIALS), checked_seed(seed)
    if not (distributions := uncertain_parameters(m)):
        raise ModelError(
            "No parameter is uncertain. Make one a distribution, as in "
            "model.with_parameters({'lam': scipy.stats.lognorm(0.7, scale=1e-4)})."
        )
    generator, drawn = np.random.default_rng(seed), {}
    for name in sorted(distributions):
        strata = (generator.permutation(count) + generator.uniform(1e-9, 1 - 1e-9, count)) / count
        drawn[name] = np.asarray(distributions[name].ppf(strata), float)
    try:
        return Uncertainty(evaluate_cases(m, measure, drawn, executor), drawn, seed)
    except ModelError as error:
        if ", but must be" in str(error):
            raise ModelError(
                f"{error} If that value was drawn, use a distribution that stays in range.", error.node
            ) from None
        raise
