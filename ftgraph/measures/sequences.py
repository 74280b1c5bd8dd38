"""The frequencies of the sequences and the end states of event trees."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, overload

import numpy as np

from ftgraph.convert.from_event_tree import tree_of_paths
from ftgraph.errors import ModelError, some, warn
from ftgraph.measures.availability import top_event_probability
from ftgraph.models import EventTree, Model
from ftgraph.models.base import collector_paused
from ftgraph.models.event_paths import Path
from ftgraph.results.tables import ByOutcome
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.sequences import SequenceQuery


@overload
def sequence_frequencies(et: EventTree, t: Time = None) -> ByOutcome[float]: ...
@overload
def sequence_frequencies(et: EventTree, t: Times) -> ByOutcome[FloatArray]: ...
def sequence_frequencies(et: EventTree, t: Time | Times = None) -> ByOutcome:
    """Return the frequency of each sequence of an event tree.

    It is the frequency of the initiating event times the exact probability of the sequence's failures and successes
    together. Events that several functional events share are counted once.

    Parameters
    ----------
    et : EventTree
    t : float or array_like, optional
        The time at which the state of the fault tree is taken. By default it is the ``mission_time``. A model of
        fixed probabilities needs none.

    Returns
    -------
    ByOutcome
        Sequence → its frequency, in the unit of the initiating event's, and in the order of the tree.

    Examples
    --------
    >>> fire = fg.EventTree(name="fire", frequency=0.5)
    >>> fire.add_functional_event("sprinkler", probability=0.25)
    >>> fire.add_sequence("put out", {"sprinkler": False})
    >>> fire.add_sequence("spreads", {"sprinkler": True})
    >>> dict(fg.sequence_frequencies(fire))
    {'put out': 0.375, 'spreads': 0.125}
    """
    with collector_paused():
        return _by_sequence(_query(et, t, "sequence_frequencies"))


def _by_sequence(query: SequenceQuery) -> ByOutcome:
    return _result(_frequencies(query, query.outcomes.sequences), "sequence", query.times)


@overload
def end_state_frequencies(*ets: EventTree, t: Time = None) -> ByOutcome[float]: ...
@overload
def end_state_frequencies(*ets: EventTree, t: Times) -> ByOutcome[FloatArray]: ...
def end_state_frequencies(*ets: EventTree, t: Time | Times = None) -> ByOutcome:
    """Return the frequency of each end state, summed over one event tree or all those of a plant.

    Parameters
    ----------
    *ets : EventTree
        One for each initiating event. Their frequencies must have the same unit.
    t : float or array_like, optional
        As in `sequence_frequencies`.

    Returns
    -------
    ByOutcome
        End state → its frequency. A sequence with no end state is left out.

    Examples
    --------
    >>> fire = fg.EventTree(name="fire", frequency=0.5)
    >>> fire.add_sequence("S1", {"sprinkler": (False, 0.75)}, end_state="safe")
    >>> fire.add_sequence("S2", {"sprinkler": (True, 0.25)}, end_state="damage")
    >>> flood = fg.EventTree(name="flood", frequency=0.25)
    >>> flood.add_sequence("S1", {"pump": (False, 0.5)}, end_state="safe")
    >>> flood.add_sequence("S2", {"pump": (True, 0.5)}, end_state="damage")
    >>> dict(fg.end_state_frequencies(fire, flood))
    {'safe': 0.5, 'damage': 0.25}
    """
    if not ets:
        raise ModelError("end_state_frequencies needs at least one event tree.")
    totals: dict[Any, np.ndarray] = {}
    without_frequency = []
    for tree in ets:
        query = _query(tree, t, "end_state_frequencies")
        for end_state, frequency in _frequencies(query, query.outcomes.end_states).items():
            totals[end_state] = totals.get(end_state, 0.0) + frequency
        if query.outcomes.end_states and tree.graph.get("frequency") is None:
            without_frequency.append(tree.name)
    if without_frequency and len(ets) > 1:
        warn(
            f"These initiating events have no frequency, so each counts with 1 in the sum: {some(without_frequency)}. "
            "Set their frequency."
        )
    if not totals:
        warn("No sequence has an end state. Give each an end_state, or use fg.sequence_frequencies.")
    return _result(totals, "end state", query.times)


def _query(tree: object, t: Any, function: str) -> SequenceQuery:
    if isinstance(tree, EventTree):
        return SequenceQuery(tree, t)
    hint = ""
    if isinstance(tree, Model):
        hint = " Open a file's event trees with fg.read_event_trees."
    elif isinstance(tree, Mapping | list | tuple):
        unpacked = "*trees.values()" if isinstance(tree, Mapping) else "*trees"
        hint = f" Give one of them, or write fg.end_state_frequencies({unpacked})."
    elif isinstance(tree, int | float):
        hint = " Give the time by name, as t=."
    raise ModelError(f"{function} takes an EventTree, not a {type(tree).__name__}.{hint}")


def _frequencies(query: SequenceQuery, outcomes: Mapping[Any, list[Path]]) -> dict[Any, np.ndarray]:
    """Return the frequency of each of some outcomes: that of the union of its paths."""
    totals = {name: np.zeros(query.times.size) for name in outcomes}
    terms: list[tuple[Any, list[Path]]] = []
    for name, paths in outcomes.items():
        if query.outcomes.are_exclusive(paths):
            terms += [(name, [path]) for path in paths]
        elif all(branch.probability is None for path in paths for branch in path.branches):
            terms.append((name, paths))
        else:
            tree = tree_of_paths(query.tree, query.outcomes, name, paths)
            totals[name] += top_event_probability(tree, query.times.ravel())
    conditions = query.condition_probabilities([paths for _, paths in terms])
    for (name, paths), probability in zip(terms, conditions, strict=True):
        totals[name] += query.plain_probability(paths[0]) * probability
    frequency = query.frequency()
    return {name: frequency * total for name, total in totals.items()}


def _result(frequencies: Mapping[Any, np.ndarray], key: str, times: np.ndarray) -> ByOutcome:
    values = {name: float_or_array(each.reshape(times.shape)) for name, each in frequencies.items()}
    return ByOutcome(values, key, times)
