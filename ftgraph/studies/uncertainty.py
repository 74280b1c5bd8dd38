"""Carrying the distributions of parameters through a measure."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.measures.simulation import checked_seed, trial_count
from ftgraph.models import EventTree, Model, validate
from ftgraph.models.distributions import as_frozen, is_distribution
from ftgraph.models.event_outcomes import logic_of, parameters_of
from ftgraph.results.uncertainty import Uncertainty
from ftgraph.studies.cases import MeasureFunction, check_room, evaluate_cases

DEFAULT_TRIALS = 1000


def uncertain_parameters(model: Model) -> dict[str, Any]:
    """Return the parameters that are distributions, those of nested models included."""
    definitions = model.graph.get("parameters") or {}
    if isinstance(model, EventTree):
        definitions, model = parameters_of(model).definitions, logic_of(model)
    own = {name: value for name, value in definitions.items() if value is not None}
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


@overload
def uncertainty(
    m: Model,
    measure: Callable[[Any], float],
    *,
    trials: int | None = None,
    seed: int | None = None,
    executor: Any = None,
) -> Uncertainty[float]: ...
@overload
def uncertainty(
    m: Model,
    measure: MeasureFunction,
    *,
    trials: int | None = None,
    seed: int | None = None,
    executor: Any = None,
) -> Uncertainty[Any]: ...
def uncertainty(
    m: Model,
    measure: MeasureFunction,
    *,
    trials: int | None = None,
    seed: int | None = None,
    executor: Any = None,
) -> Uncertainty:
    """Return the distribution of a measure when the parameters are drawn from theirs, by Latin hypercube sampling.

    Each parameter is drawn once a trial, however many components use it. The structure is compiled once.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
        Some of its ``parameters`` are scipy.stats distributions.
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
    check_room(count, len(distributions), "trials")
    generator, drawn = np.random.default_rng(seed), {}
    for name in sorted(distributions):
        strata = (generator.permutation(count) + generator.uniform(1e-9, 1 - 1e-9, count)) / count
        drawn[name] = np.asarray(as_frozen(distributions[name]).ppf(strata), float)
    try:
        samples, names = evaluate_cases(m, measure, drawn, executor)
    except ModelError as error:
        if ", but must be" in str(error):
            raise ModelError(
                f"{error} If that value was drawn, use a distribution that stays in range.", error.node
            ) from None
        raise
    return Uncertainty(samples, drawn, seed, names)
