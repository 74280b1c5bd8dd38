"""How much each component matters."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import overload

import numpy as np

from ftgraph.engines.bdd.conditional import conditional_probabilities
from ftgraph.engines.bdd.unions import union_probabilities
from ftgraph.measures.structure import structure_of
from ftgraph.models import Model
from ftgraph.results.records import FACTORS, ImportanceFactors
from ftgraph.results.tables import ByComponent
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.query import Query
from ftgraph.solvers.structure_function import StructureFunction


@overload
def importance(m: Model, t: Time = None, *, mean: bool = False) -> ByComponent[ImportanceFactors[float]]: ...
@overload
def importance(m: Model, t: Times, *, mean: bool = False) -> ByComponent[ImportanceFactors[FloatArray]]: ...
def importance(m: Model, t: Time | Times = None, *, mean: bool = False) -> ByComponent:
    """Return each component's importance factors, the most critical component first.

    With p its probability of being down, P the system's, and P1 and P0 the system's given that it is down or up:
    ``birnbaum`` is P1 - P0, ``criticality`` p·(P1 - P0)/P, ``diagnostic`` p·P1/P, ``raw`` P1/P and ``rrw`` P/P0.
    A ratio is ``inf`` where only its divisor is zero, and NaN where its dividend is too.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, or the MarkovChain of a static system
        Its components must be independent.
    t : float or array_like, optional
        By default the model's ``mission_time``.
    mean : bool, optional
        Use means over [0, t], which suits a periodically tested system. Each dividend and each divisor is
        averaged as a whole, so ``raw`` is the factor by which PFDavg rises if the component is always down.

    Examples
    --------
    >>> a, b, c = (fg.block(name, probability=0.5) for name in "abc")
    >>> factors = fg.importance(fg.parallel(a, fg.series(b, c)))["a"]
    >>> factors.birnbaum, factors.raw, factors.rrw
    (0.75, 2.0, inf)
    """
    query, structure = structure_of(m)
    times = query.times(t, time_independent=structure.time_independent)
    terms = functools.partial(importance_terms, structure)
    birnbaum, critical, jointly, if_down, if_up, top = _evaluated(terms, query, structure, times, mean)
    with np.errstate(all="ignore"):
        factors = np.stack([birnbaum, critical / top, jointly / top, if_down / top, top / if_up], axis=1)
    rows = factors.reshape(len(birnbaum), len(FACTORS), *times.shape)
    ranked = {
        structure.names[index]: ImportanceFactors(
            zip(FACTORS, rows[index] if times.ndim else rows[index].tolist(), strict=True)
        )
        for index in ranked_indices(factors[:, 1])
    }
    return ByComponent(ranked, FACTORS, times)


def importance_terms(structure: StructureFunction, down: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Return P1 - P0, p·(P1 - P0), p·P1, P1, P0 and P, each with a row for every component."""
    circuit = structure.circuit
    birnbaum, if_down, if_up, top = np.empty((4, *down.shape))
    for columns, values in circuit.values(down, up):
        top[:, columns], birnbaum[:, columns] = values[circuit.root], circuit.slopes(values)
        for column, own in enumerate(values.T, columns.start):
            if_down[:, column], if_up[:, column] = conditional_probabilities(
                circuit, np.ascontiguousarray(own)
            )
    birnbaum = np.maximum(birnbaum, 0.0) if structure.monotone else birnbaum
    return np.stack([birnbaum, down * birnbaum, down * if_down, if_down, if_up, top])


def _evaluated(
    terms: Callable[[np.ndarray, np.ndarray], np.ndarray],
    query: Query,
    structure: StructureFunction,
    times: np.ndarray,
    mean: bool,
) -> np.ndarray:
    """Return a function of the components' probabilities at each time, or its mean up to each time."""
    if not mean or not times.size:
        return terms(*structure.probabilities(query.parameters, times))
    return np.stack(
        [structure.samples(query.parameters, end).mean(terms) for end in times.ravel().tolist()], -1
    )


def ranked_indices(scores: np.ndarray) -> list[int]:
    """Return the rows in the order of their sums, the largest first."""
    # Seven digits keep rounding from shuffling components that matter equally.
    digits, power = np.frexp(np.clip(np.nan_to_num(scores), -1e290, 1e290).sum(axis=1))
    order: list[int] = np.argsort(-np.ldexp(digits.round(7), power), kind="stable").tolist()
    return order


@overload
def fussell_vesely(m: Model, t: Time = None, *, mean: bool = False) -> ByComponent[float]: ...
@overload
def fussell_vesely(m: Model, t: Times, *, mean: bool = False) -> ByComponent[FloatArray]: ...
def fussell_vesely(m: Model, t: Time | Times = None, *, mean: bool = False) -> ByComponent:
    """Return, for each component, the share of the top event's probability that comes from cut sets holding it.

    It is the exact probability of the union of those minimal cut sets, over that of the union of all. The largest
    comes first. The parameters are those of `importance`.

    Examples
    --------
    >>> a, b, c = (fg.block(name, probability=0.5) for name in "abc")
    >>> fg.fussell_vesely(fg.series(a, fg.parallel(b, c)))
    component  fussell_vesely
    a                     0.8
    b                     0.4
    c                     0.4
    """
    query, structure = structure_of(m)
    times = query.times(t, time_independent=structure.time_independent)

    def terms(down: np.ndarray, up: np.ndarray) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*union_probabilities(structure.cut_sets, down, up)))

    whole, holding = _evaluated(terms, query, structure, times, mean)
    with np.errstate(invalid="ignore"):
        shares = holding / whole
    ranked = {
        structure.names[index]: float_or_array(shares[index].reshape(times.shape))
        for index in ranked_indices(shares)
    }
    return ByComponent(ranked, ("fussell_vesely",), times)
