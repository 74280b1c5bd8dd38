"""The solved event trees of a report, and the outcomes that get their own cut sets and importance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ftgraph.drawing.event_tree import with_all_events
from ftgraph.errors import FtgraphError
from ftgraph.measures.sequences import end_state_frequencies, sequence_frequencies
from ftgraph.measures.summary import attempt
from ftgraph.models import EventTree
from ftgraph.models.event_outcomes import Outcomes, mission_time_of
from ftgraph.models.event_paths import Path
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.sequences import SequenceQuery


class Initiator:
    """An event tree with its frequencies, or with the ``error`` that prevents them."""

    def __init__(self, name: Any, tree: EventTree, t: float | str | None) -> None:
        self.name, self.tree = name, with_all_events(tree)
        self.time: float | None = None
        self.frequency = math.nan
        self.sequences: Mapping[Any, float] = {}
        self.end_states: Mapping[Any, float] = {}
        with compiled_once(self.tree):
            self.outcomes = Outcomes(self.tree)
            self.error: FtgraphError | None = attempt(lambda: self._solve(t))

    def _solve(self, t: float | str | None) -> None:
        query = SequenceQuery(self.tree, t)
        if t is not None or mission_time_of(self.tree) is not None:
            self.time = float(query.times)
        self.frequency = np.asarray(query.frequency(), float).item()
        sequences = sequence_frequencies(self.tree, t)
        self.end_states = end_state_frequencies(self.tree, t=t) if self.outcomes.end_states else {}
        self.sequences = sequences

    @property
    def lists_every_case(self) -> bool:
        """Whether its sequences account for the whole frequency. A plant model often lists only the accidents."""
        return math.fsum(self.sequences.values()) >= self.frequency * (1 - 1e-9)


class Outcome(NamedTuple):
    """An end state, a sequence or all the sequences, with the paths that lead there in each event tree."""

    title: str
    frequency: float | None
    paths: dict[Initiator, list[Path]]


def end_states(initiators: Sequence[Initiator]) -> dict[Any, Outcome]:
    """Return the end states, the most frequent first. They have no frequency if one of their trees is unsolved."""
    paths: dict[Any, dict[Initiator, list[Path]]] = {}
    for initiator in initiators:
        for name, own in initiator.outcomes.end_states.items():
            paths.setdefault(name, {})[initiator] = own
    found = {
        name: Outcome(
            f"End state {name}",
            None if any(each.error for each in own) else math.fsum(each.end_states[name] for each in own),
            own,
        )
        for name, own in paths.items()
    }
    return dict(sorted(found.items(), key=lambda item: -(item[1].frequency or 0)))


def sequences(initiators: Sequence[Initiator]) -> dict[tuple[Initiator, Any], Outcome]:
    """Return the sequences of all the trees, the most frequent first."""
    found = {
        (each, name): Outcome(
            f"Sequence {name}" + f" of {each.name}" * (len(initiators) > 1),
            each.sequences.get(name),
            {each: paths},
        )
        for each in initiators
        for name, paths in each.outcomes.sequences.items()
    }
    return dict(sorted(found.items(), key=lambda item: -(item[1].frequency or 0)))


def all_sequences(initiators: Sequence[Initiator]) -> Outcome | None:
    """Return the total of trees that have no end states and list only some cases, such as those of core damage."""
    if any(each.error or each.end_states or each.lists_every_case for each in initiators):
        return None
    total = math.fsum(frequency for each in initiators for frequency in each.sequences.values())
    return Outcome("All sequences", total, {each: each.outcomes.paths for each in initiators})
