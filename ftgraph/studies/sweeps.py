"""How a measure depends on parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ftgraph.errors import ModelError, SolverError
from ftgraph.models import Model, validate
from ftgraph.models.expressions.parameters import FINITE, check_quantity
from ftgraph.models.units import dimension_of, without_unit
from ftgraph.results.tables import Sweep, as_sweep, grid
from ftgraph.solvers.compiled import Variant, compiled_once
from ftgraph.studies.cases import MeasureFunction, check_room, evaluate_cases, fixed_copy, view_with


def sweep(m: Model, measure: MeasureFunction, values: Mapping[str, Any], executor: Any = None) -> Sweep:
    """Return a measure for every combination of some parameters' values. The structure is compiled once.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
    measure : callable
        Any function of a model that returns a number or an array, such as ``lambda m: fg.reliability(m, 100)``.
    values : dict
        Parameter → its values.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the work is done.

    Returns
    -------
    Sweep
        An array with one axis for each parameter, followed by the measure's own.

    Examples
    --------
    >>> fg.sweep(fg.block("pump", rate="n*lam"), fg.mttf, {"n": [1, 2], "lam": [0.5, 0.25]}).tolist()
    [[2.0, 4.0], [1.0, 2.0]]
    """
    validate(m)
    if not isinstance(values, Mapping) or not values:
        raise ModelError("Give the values as a dict from parameter to values, as in {'lam': [1e-3, 2e-3]}.")
    axes = {}
    for name, given in values.items():
        if isinstance(given, range):
            check_room(len(given), 1, "values")
        try:
            listed = list(given)
            axes[name] = np.array(list(map(without_unit, listed)), float)
        except (TypeError, ValueError):
            listed, axes[name] = [], np.zeros(0)
        _check_units(m, name, listed)
        if axes[name].ndim != 1 or not axes[name].size or not np.isfinite(axes[name]).all():
            raise ModelError(f"The values of {name!r} must be a list of one or more finite numbers.")
    check_room(math.prod(map(len, axes.values())), len(axes), "combinations of values")
    results, names = evaluate_cases(m, measure, grid(axes), executor)
    return as_sweep(results.reshape(*map(len, axes.values()), *results.shape[1:]), axes, names)


def _check_units(model: Model, name: str, values: Iterable[object]) -> None:
    """Refuse values whose unit does not fit the use of a parameter."""
    for dimension, value in {dimension_of(value): value for value in values}.items():
        if dimension:
            validate(model.with_parameters({name: value}))


def solve_for(
    m: Model, parameter: str, measure: MeasureFunction, target: float, bracket: Sequence[float]
) -> float:
    """Return the value of a parameter at which a measure meets a target.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
    parameter : str
    measure : callable
        Any function of a model that returns a number.
    target : float
    bracket : (float, float)
        Two values of the parameter, with the target between the measure's values there.

    Examples
    --------
    >>> pair = fg.parallel(*fg.copies(fg.block("pump", rate="lam"), 2))
    >>> round(fg.solve_for(pair, "lam", fg.mttf, 3000, (1e-6, 1)), 12)
    0.0005
    """
    from scipy import optimize

    validate(m)
    if np.shape(bracket) != (2,):
        raise ModelError(
            f"The bracket is {bracket!r}, but must be two values of {parameter!r}, as in (1e-6, 1)."
        )
    _check_units(m, parameter, bracket)
    target, bracket = without_unit(target), [without_unit(end) for end in bracket]
    for number, what in (
        (target, "The target"),
        (bracket[0], "The bracket's start"),
        (bracket[1], "The bracket's end"),
    ):
        check_quantity(None if isinstance(number, str) else number, FINITE, what)
    base = fixed_copy(m, {parameter: bracket[0]})

    def result(value: float) -> float:
        compiled.variant = Variant(view_with(base, {parameter: value}))
        return float(measure(compiled.variant.model))

    def miss(value: float) -> float:
        """Bounded, so that an infinite MTTF at one end does no harm."""
        return math.atan((result(value) - target) / (abs(target) or 1.0))

    with compiled_once(base) as compiled:
        if not miss(bracket[0]) * miss(bracket[1]) <= 0:
            raise ModelError(
                f"The measure goes from {result(bracket[0]):.6g} to {result(bracket[1]):.6g} over the bracket, and "
                f"the target {target:g} is not between. Widen the bracket."
            )
        root, outcome = optimize.brentq(
            miss, *bracket, xtol=1e-300, rtol=1e-14, maxiter=3000, full_output=True, disp=False
        )
        if not outcome.converged or abs(miss(root)) > 1e-6:
            raise SolverError(
                f"The measure jumps past the target at {parameter} = {root:.10g}, and never equals it."
            )
    return float(root)
