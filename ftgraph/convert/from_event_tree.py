"""From a sequence or an end state of an event tree to a fault tree."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ftgraph.lowering.lower import transcribe
from ftgraph.models import EventTree, FaultTree
from ftgraph.models.base import settings_of
from ftgraph.models.block_diagram import free_name
from ftgraph.models.event_logic import BranchLogic, Condition
from ftgraph.models.event_outcomes import Outcomes, logic_of, mission_time_of, parameters_of
from ftgraph.models.event_paths import Path
from ftgraph.models.graph_access import attributes_of, successors_of


def tree_of_paths(tree: EventTree, outcomes: Outcomes, name: Hashable, paths: list[Path]) -> FaultTree:
    """Return the fault tree whose top is that one of some paths is taken: an OR of an AND for each."""
    builder = _Builder(tree, paths)
    logic = BranchLogic(tree, builder.tree)
    conditions: dict[Any, list[Condition]] = {}
    are_exclusive = outcomes.are_exclusive(paths)
    for node, taken in outcomes.branches_taken(paths).items():
        if outcomes.is_choice(node):
            # Paths that can occur together must agree on the branch at their forks on one functional event.
            fork = outcomes.forks[node]
            conditions |= logic.choice(fork, taken if are_exclusive else fork)
        else:
            conditions |= {branch.end: logic.conditions(branch) for branch in taken}
    inputs = [
        [builder.node_of(each) for branch in path.branches for each in conditions[branch.end]]
        for path in paths
    ]
    if len(paths) == 1:
        top = builder.all_of(name, inputs[0])
    else:
        top = builder.new_node(name)
        builder.tree.add_gate(top, "or", list(map(builder.all_of, (path.leaf for path in paths), inputs)))
    builder.tree.remove_nodes_from(
        [event for event in logic.plain_events.values() if not builder.tree.pred[event]]
    )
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

    def node_of(self, condition: Condition) -> Any:
        name, failed = condition
        if not failed and name not in self._negations:
            self._negations[name] = self.new_node(f"not {name}")
            self.tree.add_gate(self._negations[name], "not", [name])
        return name if failed else self._negations[name]
