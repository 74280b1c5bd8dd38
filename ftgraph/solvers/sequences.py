"""The probabilities of an event tree's paths, with the logic that they share solved once."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ftgraph.errors import TooLargeError
from ftgraph.lowering.event_tree import lower_functional_events, with_paths
from ftgraph.lowering.missing_data import require_data, without_data
from ftgraph.models import EventTree
from ftgraph.models.base import collector_paused
from ftgraph.models.event_outcomes import Outcomes, logic_of, mission_time_of, parameters_of
from ftgraph.models.event_paths import Path
from ftgraph.models.expressions.parameters import PROBABILITY, RATE
from ftgraph.models.validation.event_trees import warn_unless_sum_is_one
from ftgraph.solvers.compiled import CompiledModel, compile_model
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import resolve_times, solve_in_batches

Groups = Sequence[Sequence[Path]]


class _CompiledEventTree:
    """What does not depend on the values of an event tree's parameters."""

    def __init__(self, tree: EventTree) -> None:
        self.outcomes, self.logic, self.parameters = Outcomes(tree), logic_of(tree), parameters_of(tree)
        with collector_paused():
            self.system = lower_functional_events(self.logic, self.outcomes.events, self.parameters)
        require_data(without_data(self.system))
        self.has_warned = False
        self._by_groups: dict[Hashable, CompiledModel] = {}

    def for_groups(self, groups: Groups) -> CompiledModel:
        """Return the compiled logic with an output for each group of paths."""
        key = tuple(tuple(path.leaf for path in paths) for paths in groups)
        if key not in self._by_groups:
            with collector_paused():
                system = with_paths(self.system, self.outcomes.events, groups)
            self._by_groups[key] = CompiledModel(self.logic, system)
            self._by_groups[key].parameters = self.parameters
        return self._by_groups[key]


_compiled: weakref.WeakKeyDictionary[CompiledModel, _CompiledEventTree] = weakref.WeakKeyDictionary()


class SequenceQuery:
    """A question about an event tree at some times. Making one validates the tree.

    Each result has a column for each time.
    """

    def __init__(self, tree: EventTree, t: Any) -> None:
        compiled = compile_model(tree)
        if compiled not in _compiled:
            _compiled[compiled] = _CompiledEventTree(tree)
        self.tree, self._shared = tree, _compiled[compiled]
        self.outcomes = self._shared.outcomes
        self.parameters = parameters_of(tree)
        self.times = resolve_times(t, mission_time_of(tree), self.parameters, self._is_time_independent)
        if tree is not compiled.model and not self._shared.has_warned:
            # Validation saw only the first case of a study.
            forks = self.outcomes.forks.values()
            self._shared.has_warned = any(
                warn_unless_sum_is_one(tree, each, self.parameters) for each in forks
            )

    def _is_time_independent(self) -> bool:
        branches = (branch for fork in self.outcomes.forks.values() for branch in fork)
        quantities = {self.tree.frequency, *(branch.probability for branch in branches)}
        return self._shared.system.is_time_independent() and not any(map(self.parameters.varies, quantities))

    def frequency(self) -> Any:
        """Return the frequency of the initiating event."""
        what = "The frequency of the initiating event"
        return self.parameters.checked(self.tree.frequency, RATE, what, t=self.times.ravel())

    def plain_probability(self, path: Path) -> Any:
        """Return the product of the plain probabilities along a path."""
        product, times = 1.0, self.times.ravel()
        for branch in path.branches:
            if branch.probability is not None:
                what = f"The probability of a branch on the path to {path.sequence!r}"
                product = product * self.parameters.checked(branch.probability, PROBABILITY, what, t=times)
        return product

    def condition_probabilities(self, groups: Groups) -> np.ndarray:
        """Return, for each group of paths, the probability that the fault tree's state agrees with one of them."""
        if not (self.outcomes.events and self.times.size and groups):
            return np.ones((len(groups), self.times.size))
        try:
            compiled = self._shared.for_groups(groups).for_parameters(self.parameters)
            solver = compiled.solver(Question.STATE, None)
        except TooLargeError:
            if len(groups) == 1:
                raise
            # Fewer paths need fewer fault trees, and get a variable order of their own.
            middle = len(groups) // 2
            return np.concatenate(list(map(self.condition_probabilities, (groups[:middle], groups[middle:]))))
        rows = len(self._shared.system.nodes) + len(groups)
        down: np.ndarray = solve_in_batches(solver.probabilities, self.parameters, self.times, rows)[0]
        return down
