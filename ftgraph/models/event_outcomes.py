"""The outcomes of an event tree, which are its sequences and end states, and how their paths combine."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable
from typing import Any

from ftgraph.errors import ModelError, some, suggestion
from ftgraph.models.event_paths import Branch, Path, branches_of, paths_of
from ftgraph.models.event_tree import EventTree
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.fault_tree import FaultTree


def parameters_of(tree: EventTree) -> Parameters:
    """Return the parameters of an event tree, with those of its fault tree that it does not define."""
    return Parameters(tree.graph.get("parameters")).inside(logic_of(tree).graph.get("parameters"))


def mission_time_of(tree: EventTree) -> Any:
    """Return the mission time of an event tree, or else that of its fault tree, or None."""
    own = tree.graph.get("mission_time")
    return logic_of(tree).graph.get("mission_time") if own is None else own


def logic_of(tree: EventTree) -> FaultTree:
    """Return the fault tree of an event tree, which is empty if it has none."""
    return FaultTree() if tree.fault_tree is None else tree.fault_tree


class Outcomes:
    """The paths of a valid event tree, by sequence and by end state."""

    def __init__(self, tree: EventTree) -> None:
        self.paths = paths_of(tree)
        self.sequences: dict[Any, list[Path]] = {}
        self.end_states: dict[Any, list[Path]] = {}
        for path in self.paths:
            self.sequences.setdefault(path.sequence, []).append(path)
            for end_state in path.end_states:
                self.end_states.setdefault(end_state, []).append(path)
        self.forks: dict[Any, list[Branch]] = {node: branches_of(tree, node) for node in tree}
        """Node → the branches that leave it."""

    @functools.cached_property
    def events(self) -> list[Any]:
        """The gates and events of the fault tree that the branches refer to, in the order of the paths."""
        named = (branch.event for path in self.paths for branch in path.branches)
        return [name for name in dict.fromkeys(named) if name is not None]

    def paths_to(self, outcome: Hashable) -> list[Path]:
        """Return the paths of a sequence or an end state."""
        known = [*self.end_states, *self.sequences]
        if outcome is None:
            raise ModelError(
                f"An event tree has one fault tree for each sequence and end state. Choose one of {some(known)} "
                "with outcome=."
            )
        if outcome not in known:
            hint = suggestion(outcome, known) or f" Choose from {some(known)}."
            raise ModelError(f"The event tree has no sequence or end state {outcome!r}.{hint}")
        as_sequence, as_end_state = self.sequences.get(outcome), self.end_states.get(outcome)
        if as_sequence and as_end_state and as_sequence != as_end_state:
            raise ModelError(f"{outcome!r} names both a sequence and an end state. Rename one.", outcome)
        return as_sequence or as_end_state or []

    def is_choice(self, node: Hashable) -> bool:
        """Whether the branch taken at a node is a matter of plain probabilities, and not of the fault tree."""
        branches = self.forks[node]
        if any(branch.event is not None for branch in branches):
            return False
        return not self.events or any(branch.probability is not None for branch in branches)

    def branches_taken(self, paths: Iterable[Path]) -> dict[Any, list[Branch]]:
        """Return, for each node on some paths, the branches that they take there."""
        taken: dict[Any, dict[Any, Branch]] = {}
        for path in paths:
            for branch in path.branches:
                taken.setdefault(branch.start, {})[branch.end] = branch
        return {node: list(branches.values()) for node, branches in taken.items()}

    def are_exclusive(self, paths: list[Path]) -> bool:
        """Whether the forks alone show that no two of some paths can occur together."""
        return len(paths) == 1 or all(
            len(branches) == 1 or _are_opposite(branches) or self.is_choice(node)
            for node, branches in self.branches_taken(paths).items()
        )


def _are_opposite(branches: list[Branch]) -> bool:
    first, second, *others = branches
    is_same_event = first.event is not None and first.event == second.event
    return is_same_event and first.failed != second.failed and not others
