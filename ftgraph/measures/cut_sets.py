"""Minimal cut sets, minimal path sets and prime implicants."""

from __future__ import annotations

import contextlib
import functools
from typing import Any

import numpy as np

from ftgraph.engines.bdd import minimal_sets
from ftgraph.engines.bdd.family import Family, costs_of, upper_bound
from ftgraph.engines.bdd.truncated_sets import Limits
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import ModelError, TooLargeError
from ftgraph.lowering.missing_data import require_data
from ftgraph.measures.approximations import warn_if_far_off
from ftgraph.measures.structure import structure_of
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import PROBABILITY, check_quantity, is_count
from ftgraph.results.mean_sets import Curves, MeanSets
from ftgraph.results.minimal_sets import MinimalSets
from ftgraph.results.values import Time, Times
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.structure_function import StructureFunction


def _family(
    structure: StructureFunction, cut: bool, max_order: int | None, costs: np.ndarray, cutoff: float | None
) -> Family:
    limited = max_order is not None or bool(cutoff)
    with contextlib.suppress(TooLargeError):
        return structure.minimal_sets(cut, Limits(max_order, costs, cutoff or 0.0) if limited else None)
    advice = "a lower max_order or a higher cutoff" if limited else "max_order or cutoff"
    raise TooLargeError(
        f"The minimal sets need more than {settings().max_nodes:,} decision-diagram nodes. Keep fewer sets "
        f"with {advice}, or raise the budget with fg.options(max_nodes=...)."
    )


def _sets(
    kind: str, m: Model, max_order: int | None, cutoff: float | None, t: Time, mean: bool
) -> MinimalSets:
    query, structure = structure_of(m, needs_data=False)
    # The sets may be ranked after the model has been edited, so what that needs is taken now.
    query, missing = query.detached(), query.compiled.missing_data
    if t is not None and query.times(t).ndim:
        raise ModelError("Sets are ranked at one time. Give t as a single number.")
    if max_order is not None and (not is_count(max_order) or max_order < 0):
        raise ModelError(f"max_order is {max_order!r}, but must be a whole number, zero or more.")
    if cutoff is not None:
        check_quantity(None if isinstance(cutoff, str) else cutoff, PROBABILITY, "The cutoff")

    @functools.cache
    def probabilities() -> np.ndarray:
        require_data(missing)
        down, up = structure.probabilities(
            query.parameters, query.times(t, time_independent=structure.time_independent)
        )
        return (np.column_stack([down, up]) if kind == "signed" else up if kind == "path" else down).ravel()

    @functools.cache
    def curves() -> Curves:
        require_data(missing)
        end = float(query.times(t, time_independent=structure.time_independent))
        down, up, weights, rows = structure.samples(query.parameters, end)
        both = np.add.outer(np.array(rows, int), [0, len(down)])
        own = both.ravel() if kind == "signed" else both[:, int(kind == "path")]
        return Curves(np.vstack([down, up]), own, weights)

    elements: list[Any] = structure.names
    costs = np.zeros(len(elements), np.int64)
    if cutoff:
        # The mean of a product is at most the product of the peaks, so those decide what may be dropped early.
        costs = costs_of(curves().peaks() if mean else probabilities())
    if kind == "signed":
        family = minimal_sets.prime_implicants(structure.logic, structure.root, len(elements))
        elements = [(name, failed) for name in elements for failed in (True, False)]
    else:
        family = _family(structure, kind != "path", max_order, costs, cutoff)
        elements = [(name, True) for name in elements] if kind == "failed" else elements
    sets, find = (MeanSets, curves) if mean else (MinimalSets, probabilities)
    return sets(family, elements, find, max_order, cutoff, kind in ("signed", "failed"))


def minimal_cut_sets(
    m: Model, max_order: int | None = None, cutoff: float | None = None, *, t: Time = None, mean: bool = False
) -> MinimalSets:
    """Return the smallest sets of components whose failure, with all others working, brings the system down.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, or the MarkovChain of a static system
    max_order : int, optional
        Leave out the sets that are larger.
    cutoff : float, optional
        Leave out the sets that are less probable. With this or ``max_order``, the sets are truncated while they
        are built, so a tree whose exact probability is out of reach still has its leading cut sets.
    t : float, optional
        The time of the probabilities; by default the model's ``mission_time``.
    mean : bool, optional
        Give each set the mean of its probability over [0, t], which suits a periodically tested system.

    Returns
    -------
    MinimalSets
        With ``len``, ``in``, iteration, ``count()``, ``by_order()``, ``most_probable(n)`` and ``probability(set)``.

    Examples
    --------
    >>> a, b, c = (fg.block(name, probability=0.1) for name in "abc")
    >>> [sorted(each) for each in fg.minimal_cut_sets(fg.series(a, fg.parallel(b, c))).most_probable(5)]
    [['a'], ['b', 'c']]
    """
    return _sets("cut", m, max_order, cutoff, t, mean)


def minimal_path_sets(
    m: Model, max_order: int | None = None, cutoff: float | None = None, *, t: Time = None, mean: bool = False
) -> MinimalSets:
    """Return the smallest sets of components that keep the system up when all others have failed.

    The parameters are those of `minimal_cut_sets`. A set's probability is that of all its members working.

    Examples
    --------
    >>> a, b, c = (fg.block(name, probability=0.1) for name in "abc")
    >>> sorted(sorted(each) for each in fg.minimal_path_sets(fg.series(a, fg.parallel(b, c))))
    [['a', 'b'], ['a', 'c']]
    """
    return _sets("path", m, max_order, cutoff, t, mean)


def prime_implicants(
    m: Model, max_order: int | None = None, cutoff: float | None = None, *, t: Time = None, mean: bool = False
) -> MinimalSets:
    """Return the smallest sets of ``(component, failed)`` pairs that bring the system down whatever the rest do.

    The parameters are those of `minimal_cut_sets`, and without negation so are the sets.

    Examples
    --------
    >>> tree = fg.FaultTree()
    >>> tree.add_gate("top", "not", ["alarm"])
    >>> tree.add_event("alarm", probability=0.1)
    >>> list(fg.prime_implicants(tree))
    [frozenset({('alarm', False)})]
    """
    with compiled_once(m):
        return _sets(
            "failed" if structure_of(m, needs_data=False)[1].monotone else "signed",
            m,
            max_order,
            cutoff,
            t,
            mean,
        )


def approximate_probability(m: Model, t: Time | Times, approximation: str) -> np.ndarray:
    """Return the sum of the cut sets' probabilities, or their min-cut upper bound."""
    query, structure = structure_of(m)
    times, family = query.times(t, time_independent=structure.time_independent), structure.cut_sets
    down, up = structure.probabilities(query.parameters, times)
    if approximation == "mcub":
        found = np.array([upper_bound(family, column) for column in down.T])
    else:
        found = np.array([min(family.sums(column)[family.root], 1.0) for column in down.T])
    cause = (
        "It needs cut sets that seldom occur together" if structure.monotone else "Cut sets ignore negation"
    )
    exact = structure.circuit.probability(down, up)[0]
    warn_if_far_off(
        f"The {approximation} approximation", found, exact, f"{cause}. Leave the approximation out."
    )
    return found.reshape(times.shape)
