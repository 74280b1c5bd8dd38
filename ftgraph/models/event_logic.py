"""The branches of an event tree as conditions in a fault tree, in which plain probabilities become basic events."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.models.block_diagram import free_name
from ftgraph.models.event_outcomes import parameters_of
from ftgraph.models.event_paths import Branch
from ftgraph.models.event_tree import EventTree
from ftgraph.models.expressions.identity import same_quantity
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.fault_tree import FaultTree
from ftgraph.models.validation.event_trees import SUM_TOLERANCE

Condition = tuple[Any, bool]
"""A node of the fault tree, and whether it has failed."""


class BranchLogic:
    """Finds the conditions of an event tree's branches, and adds the events that they need to a fault tree."""

    def __init__(self, source: EventTree, tree: FaultTree) -> None:
        self.source, self.tree, self.parameters = source, tree, parameters_of(source)
        self.plain_events: dict[Hashable, Any] = {}

    def _plain_event(self, branch: Branch, probability: Quantity, place: Hashable) -> Any:
        """Return the event of a plain probability. Forks on one functional event share it if they agree."""
        asked = branch.functional_event
        key = (branch.end,) if asked is None else (asked, place, branch.failed, branch.state, probability)
        if key not in self.plain_events:
            self.plain_events[key] = name = free_name(_title(branch), self.tree)
            self.tree.add_event(name, probability=probability)
            label = (self.source.graph.get("functional_events") or {}).get(asked, {}).get("label")
            if label is not None and name == asked:
                self.tree.nodes[name]["label"] = label
        return self.plain_events[key]

    def conditions(self, branch: Branch) -> list[Condition]:
        """Return the conditions that must all hold for a branch to be taken."""
        found = []
        if branch.event is not None:
            found.append((branch.event, bool(branch.failed)))
        if branch.probability is not None:
            found.append((self._plain_event(branch, branch.probability, branch.end), True))
        return found

    def choice(self, fork: list[Branch], taken: list[Branch]) -> dict[Any, list[Condition]]:
        """Return the conditions of some branches of a fork of plain probabilities, by the node that each leads to.

        The branches exclude each other, so each gets an event with its probability given that none before it was
        taken. Failures come first, so that a success is the absence of a failure and is in no cut set.
        """
        branches = [branch for branch in reversed(fork) if branch in taken]
        is_complete = same_quantity(_total(fork), 1.0)
        has_remainder = is_complete and (len(branches) == len(fork) or branches[-1].failed is False)
        if has_remainder:
            last = branches[-1]
            branches = [*(branch for branch in reversed(fork) if branch != last), last]
        else:
            self._check_total(branches)
        found: dict[Any, list[Condition]] = {}
        earlier: list[Any] = []
        for place, branch in enumerate(branches):
            found[branch.end] = [(event, False) for event in earlier] if branch in taken else []
            if not (has_remainder and branch == branches[-1]):
                earlier.append(self._plain_event(branch, _conditional(branch, branches[:place]), place))
                found[branch.end].append((earlier[-1], True))
        return found

    def _check_total(self, branches: list[Branch]) -> None:
        total = _total(branches)
        if not self.parameters.unknowns(total) and self.parameters(total) > 1 + SUM_TOLERANCE:
            raise ModelError(
                f"The probabilities of the branches of {branches[0].functional_event!r} sum to "
                f"{self.parameters(total):.10g}, which is more than 1, so no fault tree has them. Correct them.",
                branches[0].start,
            )


def _title(branch: Branch) -> Any:
    asked = branch.functional_event
    if asked is None:
        return branch.end if branch.state is None else branch.state
    if branch.failed:
        return asked
    state = branch.state if branch.state is not None else "success" if branch.failed is False else branch.end
    return f"{asked}: {state}"


def _probability(branch: Branch) -> Quantity:
    return 1.0 if branch.probability is None else branch.probability


def _total(branches: Sequence[Branch]) -> Quantity:
    terms: list[Any] = list(map(_probability, branches))
    if any(isinstance(term, str) for term in terms):
        return " + ".join(f"({term})" for term in terms)
    return math.fsum(terms)


def _conditional(branch: Branch, earlier: Sequence[Branch]) -> Quantity:
    """Return the probability of a branch, given that none of some others is taken."""
    own, excluded = _probability(branch), _total(earlier)
    if not earlier:
        return own
    if isinstance(own, str) or isinstance(excluded, str):
        return f"({own}) / max(1 - ({excluded}), 1e-300)"
    # Rounding must not take the ratio past 1.
    return own / max(1 - excluded, own) if own else 0.0
