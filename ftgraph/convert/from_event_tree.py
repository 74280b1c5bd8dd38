"""From a sequence or an end state of an event tree to a fault tree."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.lowering.lower import transcribe
from ftgraph.models import EventTree, FaultTree
from ftgraph.models.base import settings_of
from ftgraph.models.block_diagram import free_name
from ftgraph.models.event_outcomes import Outcomes, logic_of, mission_time_of, parameters_of
from ftgraph.models.event_paths import Branch, Path
from ftgraph.models.expressions.identity import same_quantity
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.validation.event_trees import SUM_TOLERANCE


def tree_of_paths(tree: EventTree, outcomes: Outcomes, name: Hashable, paths: list[Path]) -> FaultTree:
    """Return the fault tree whose top is that one of some paths is taken: an OR of an AND for each."""
    builder = _Builder(tree, paths)
    conditions: dict[Any, list[Any]] = {}
    are_exclusive = outcomes.are_exclusive(paths)
    for node, taken in outcomes.branches_taken(paths).items():
        if outcomes.is_choice(node):
            # Paths that can occur together must agree on the branch at their forks on one functional event.
            fork = outcomes.forks[node]
            conditions |= builder.choice(fork, taken if are_exclusive else fork)
        else:
            conditions |= {branch.end: builder.conditions(branch) for branch in taken}
    inputs = [[each for branch in path.branches for each in conditions[branch.end]] for path in paths]
    if len(paths) == 1:
        top = builder.all_of(name, inputs[0])
    else:
        top = builder.new_node(name)
        builder.tree.add_gate(top, "or", list(map(builder.all_of, (path.leaf for path in paths), inputs)))
    builder.tree.top = top
    return builder.tree


class _Builder:
    """Adds the conditions of branches to a copy of the logic that some paths need."""

    def __init__(self, source: EventTree, paths: list[Path]) -> None:
        self.source, self.parameters = source, parameters_of(source)
        self.tree = self._needed_logic(paths)
        settings = {
            "parameters": self.parameters.definitions or None,
            "mission_time": mission_time_of(source),
        }
        self.tree.graph.update({key: value for key, value in settings.items() if value is not None})
        if source.name:
            self.tree.name = source.name
        self._negations: dict[Any, Any] = {}
        self._plain_events: dict[Hashable, Any] = {}

    def _needed_logic(self, paths: list[Path]) -> FaultTree:
        logic = logic_of(self.source)
        copy = FaultTree(**settings_of(logic))
        events = dict.fromkeys(
            each.event for path in paths for each in path.branches if each.event is not None
        )
        if events:
            system = transcribe(logic, self.parameters, list(events)).system.pruned()
            needed = {each.name for each in system.nodes} | {each.name for each in system.constraints}
            copy.add_nodes_from(item for item in attributes_of(logic).items() if item[0] in needed)
            edges = successors_of(logic)
            copy.add_edges_from([(gate, *edge) for gate in copy for edge in edges[gate].items()])
            for attributes in attributes_of(copy).values():
                attributes.pop("top", None)
        return copy

    def new_node(self, stem: Hashable) -> Any:
        self.tree.add_node(name := free_name(stem, self.tree))
        return name

    def all_of(self, stem: Hashable, inputs: list[Any]) -> Any:
        name = self.new_node(stem)
        if inputs:
            self.tree.add_gate(name, "and", list(dict.fromkeys(inputs)))
        else:
            self.tree.add_house_event(name, True)
        return name

    def negation(self, name: Hashable) -> Any:
        if name not in self._negations:
            self._negations[name] = self.new_node(f"not {name}")
            self.tree.add_gate(self._negations[name], "not", [name])
        return self._negations[name]

    def plain_event(self, branch: Branch, probability: Quantity, place: Hashable) -> Any:
        """Return the event of a plain probability. Forks on one functional event share it if they agree."""
        asked = branch.functional_event
        key = (branch.end,) if asked is None else (asked, place, branch.failed, branch.state, probability)
        if key not in self._plain_events:
            self._plain_events[key] = name = self.new_node(_title(branch))
            self.tree.add_event(name, probability=probability)
            label = (self.source.graph.get("functional_events") or {}).get(asked, {}).get("label")
            if label is not None and name == asked:
                self.tree.nodes[name]["label"] = label
        return self._plain_events[key]

    def conditions(self, branch: Branch) -> list[Any]:
        """Return the nodes that must all be true for a branch to be taken."""
        found = []
        if branch.event is not None:
            found.append(branch.event if branch.failed else self.negation(branch.event))
        if branch.probability is not None:
            found.append(self.plain_event(branch, branch.probability, branch.end))
        return found

    def choice(self, fork: list[Branch], taken: list[Branch]) -> dict[Any, list[Any]]:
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
        found: dict[Any, list[Any]] = {}
        earlier: list[Any] = []
        for place, branch in enumerate(branches):
            found[branch.end] = list(map(self.negation, earlier)) if branch in taken else []
            if not (has_remainder and branch == branches[-1]):
                earlier.append(self.plain_event(branch, _conditional(branch, branches[:place]), place))
                found[branch.end].append(earlier[-1])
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
