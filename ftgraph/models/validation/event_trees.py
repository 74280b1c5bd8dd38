"""The validation of an event tree."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

from ftgraph.errors import ModelError, some, suggestion, warn
from ftgraph.models.base import check_spelling
from ftgraph.models.event_paths import (
    BRANCH_ATTRIBUTES,
    Branch,
    Path,
    branches_of,
    declared_probability,
    end_states_of,
    loop_error,
    paths_of,
    root_of,
)
from ftgraph.models.event_tree import EventTree
from ftgraph.models.expressions.parameters import PROBABILITY, RATE, Parameters, check_quantity
from ftgraph.models.gates import CONSTRAINTS
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.validation.base import Validator

SUM_TOLERANCE = 1e-9
"""How far from 1 the probabilities of a fork's branches may sum."""
_NODE_ATTRIBUTES = frozenset(["sequence", "end_state", "label"])


class EventTreeValidator(Validator[EventTree]):
    edge_attributes = BRANCH_ATTRIBUTES

    @staticmethod
    def edge_advice(name: str, value: Any, attributes: Mapping[str, Any]) -> str | None:
        if name.lower() in ("p", "q", "prob", "pfd", "weight", "rate", "frequency"):
            return f"A branch has a probability. Write probability={value!r}."
        return None

    def check_graph(self) -> None:
        tree = self.model
        if (systems := tree.fault_tree) is not None:
            for problem in self.validator_for(systems, self.parameters.definitions, self.depth).run():
                self.found.append(ModelError(f"In the fault tree: {problem}", problem.node))
            if systems.graph.get("stops_when_down"):
                self.found.append(
                    ModelError(
                        "The fault tree has stops_when_down, which refers to one top event, but an event tree "
                        "has several. Remove that setting."
                    )
                )
            if self.found:
                return
            self.parameters = self.parameters.inside(systems.graph.get("parameters"))
        self.attempt(self.check_value, tree.frequency, RATE, "The frequency of the initiating event", None)
        self.attempt(self.check_shape)
        self.each(self.check_node, attributes_of(tree).items())
        # networkx's view of the edges would keep the model, and its large fault tree, alive in a reference cycle.
        edges = successors_of(tree).items()
        self.each(self.check_edge, ((start, *edge) for start, ends in edges for edge in ends.items()))
        if not self.found:
            self.each(self.check_fork, ((node,) for node in tree))
        if not self.found:
            paths = paths_of(tree)
            self.each(self.check_path, ((path,) for path in paths))
            self.attempt(self.check_end_states, paths)

    def check_shape(self) -> None:
        tree = self.model
        reached = [root_of(tree)]
        for node, parents in predecessors_of(tree).items():
            if len(parents) > 1:
                raise ModelError(
                    f"The branches from {some(list(parents))} all lead to {node!r}, but paths never join. "
                    "Give each path its own nodes. Leaves with the same 'sequence' attribute are one sequence.",
                    node,
                )
        for node in reached:
            reached.extend(successors_of(tree)[node])
        if len(reached) < len(tree):
            raise loop_error(tree)

    def check_node(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        check_spelling(attributes, _NODE_ATTRIBUTES, repr(name), name)
        if not isinstance(attributes.get("sequence"), Hashable):
            raise ModelError(f"The sequence of {name!r} is {attributes['sequence']!r}. Give a name.", name)
        is_end = end_states_of(name, attributes) or attributes.get("sequence") is not None
        if is_end and successors_of(self.model)[name]:
            raise ModelError(
                f"{name!r} ends a sequence, but branches leave it. Give each of them an end.", name
            )
        for key in {"probability", "frequency"}.intersection(attributes):
            place = "the branch that leads to it" if key == "probability" else "the graph"
            self.unread.check(repr(name), {key: attributes[key]}, lambda *_, at=place: f"Put it on {at}.")

    def check_edge(self, start: Hashable, end: Hashable, edge: Mapping[str, Any]) -> None:
        owner = f"The branch {start!r} -> {end!r}"
        check_spelling(edge, BRANCH_ATTRIBUTES, owner, end)
        for key in ("functional_event", "event", "state"):
            if not isinstance(edge.get(key), Hashable):
                raise ModelError(f"{owner} has the {key} {edge[key]!r}. Give a name.", end)
        if edge.get("failed") not in (None, True, False):
            raise ModelError(f"{owner} has failed={edge['failed']!r}. Give True or False.", end)
        if not isinstance(edge.get("order") or 0, int):
            raise ModelError(f"{owner} has the order {edge['order']!r}. Give a whole number.", end)
        if edge.get("failed") is None and edge.get("event") is not None:
            raise ModelError(
                f"{owner} does not say if {edge['event']!r} has failed. Add failed=True or False.", end
            )
        if edge.get("failed") is not None and not any(
            edge.get(key) is not None for key in ("functional_event", "event", "probability")
        ):
            raise ModelError(f"{owner} does not say what has failed. Add a functional_event.", end)
        if edge.get("probability") is not None:
            check_quantity(edge["probability"], PROBABILITY, f"The probability of {start!r} -> {end!r}", end)

    def check_fork(self, node: Hashable) -> None:
        branches = branches_of(self.model, node)
        asked = list(dict.fromkeys(branch.functional_event for branch in branches))
        if len(asked) > 1:
            raise ModelError(
                f"The branches that leave {node!r} have the functional events {some(asked)}. A fork has only one.",
                node,
            )
        for branch in branches:
            self.check_value(branch.probability, PROBABILITY, f"The probability of {asked[0]!r}", branch.end)
            if branch.event is not None:
                self.check_event(branch)
        warn_unless_sum_is_one(self.model, branches, self.parameters)

    def check_event(self, branch: Branch) -> None:
        name, systems = branch.event, self.model.fault_tree
        if (name,) in self.checked:
            return
        self.checked.add((name,))
        plain = f"add_functional_event({name!r}, probability=...)"
        if systems is None:
            raise ModelError(
                f"The functional event {name!r} has no data. Give the event tree a fault_tree that has a gate or an "
                f"event of that name, or call {plain}.",
                name,
            )
        if name not in systems or systems.nodes[name].get("gate") in CONSTRAINTS:
            hint = suggestion(name, set(systems) - {name}) or f" Add it there, or call {plain}."
            raise ModelError(
                f"{name!r} is not a gate or an event of the event tree's fault tree.{hint}", name
            )

    def check_path(self, path: Path) -> None:
        asked = [branch.functional_event for branch in path.branches if branch.functional_event is not None]
        if len(set(asked)) < len(asked):
            repeated = next(name for name in asked if asked.count(name) > 1)
            raise ModelError(
                f"The path to {path.sequence!r} has two forks on the functional event {repeated!r}. Rename one.",
                path.leaf,
            )

    def check_end_states(self, paths: list[Path]) -> None:
        first: dict[Any, Path] = {}
        for path in paths:
            other = first.setdefault(path.sequence, path)
            if set(other.end_states) != set(path.end_states):
                raise ModelError(
                    f"{other.leaf!r} and {path.leaf!r} both end the sequence {path.sequence!r}, with different end "
                    "states. Make them agree.",
                    path.leaf,
                )
        systems = self.model.fault_tree or ()
        for name in self.model.graph.get("functional_events") or ():
            if name in systems and declared_probability(self.model, name) is not None:
                raise ModelError(
                    f"The functional event {name!r} has a probability, and is in the fault tree too. Keep one of "
                    "the two, or rename one.",
                    name,
                )


def warn_unless_sum_is_one(tree: EventTree, branches: list[Branch], parameters: Parameters) -> bool:
    """Warn, and return True, if the branches of a fork have probabilities of their own that do not sum to 1."""
    edges = [successors_of(tree)[branch.start][branch.end] for branch in branches]
    if all(edge.get("probability") is None for edge in edges):
        return False
    is_step = len(branches) == 1 and branches[0].functional_event is None
    if is_step or any(each.event is not None or parameters.unknowns(each.probability) for each in branches):
        return False
    total = math.fsum(1.0 if each.probability is None else parameters(each.probability) for each in branches)
    if abs(total - 1) > SUM_TOLERANCE:
        earlier = next(iter(tree.in_edges(branches[0].start, data="functional_event")), (None,) * 3)[2]
        place = "" if earlier is None else f" after {earlier!r}"
        warn(
            f"The probabilities of the branches of {branches[0].functional_event!r}{place} sum to {total:.10g}, "
            "not 1. They are used as they are. Check them, and that no sequence is missing."
        )
    return abs(total - 1) > SUM_TOLERANCE
