"""Which gates are down, and which paths of an event tree are taken, if only the highlighted nodes have failed."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx

from ftgraph.drawing.options import DrawingOptions
from ftgraph.errors import ModelError
from ftgraph.models import EventTree, FaultTree
from ftgraph.models.event_paths import Branch, paths_of
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import GATES


def brought_down(tree: FaultTree, options: DrawingOptions) -> set[Any]:
    """Return the highlighted nodes and all that they bring down.

    Failures that have no order count as simultaneous, and a tie brings a priority gate or a spare gate down.
    """
    if not options.highlight and not options.working:
        return set()
    down = _down_after(tree, options.highlight, options.in_order)
    # A house event that is true matters only to a gate that is down.
    idle = {name for name in down if tree.nodes[name].get("house") and down.isdisjoint(tree.pred[name])}
    return down - idle | set(options.highlight)


def highlighted_paths(tree: EventTree, options: DrawingOptions) -> tuple[set[Any], set[Any]]:
    """Return the nodes on the highlighted paths, and the functional events and gates that are down.

    A node, a sequence or an end state stands for the paths that lead to it. Any other names are failures, and stand
    for the paths that are taken when nothing else has failed.
    """
    if not options.highlight and not options.working:
        return set(), set()
    paths, named = paths_of(tree), set(options.highlight)
    outcomes = set(tree).union(*((path.sequence, *path.end_states) for path in paths))
    ends = {path.leaf for path in paths if not named.isdisjoint([path.sequence, *path.end_states])}
    ends.update(name for name in named if name in tree)
    down = named - outcomes
    if down or options.working:
        if systems := tree.fault_tree:
            failures = [name for name in options.highlight if name in down and name in systems]
            down |= _down_after(systems, failures, options.in_order)
        ends.update(path.leaf for path in paths if all(_is_taken(each, down) for each in path.branches))
    return ends.union(*(nx.ancestors(tree, end) for end in ends)), down


def _is_taken(branch: Branch, down: set[Any]) -> bool:
    return branch.failed in (None, branch.event in down or branch.functional_event in down)


def _down_after(tree: FaultTree, failures: Sequence[Hashable], in_order: bool) -> set[Any]:
    state = _State(tree)
    for step, names in enumerate([(name,) for name in failures] if in_order else [failures]):
        state.fail(names, step)
    return set(state.since)


class _State:
    """The nodes that are down, each with the step at which it went down."""

    def __init__(self, tree: FaultTree) -> None:
        self.nodes = tree.nodes
        order = reversed(list(nx.topological_sort(tree)))
        self.inputs = {name: gate_inputs(tree, name) for name in order if "gate" in tree.nodes[name]}
        self.failed = {name for name, attributes in tree.nodes.items() if attributes.get("house")}
        self.since: dict[Any, int] = {}
        self.users = {
            unit: name
            for name, (units, _) in self.inputs.items()
            if self.nodes[name]["gate"] == "spare"
            for unit in units[: self.nodes[name].get("k", 1)]
        }

    def fail(self, names: Sequence[Hashable], step: int) -> None:
        pending = set(names)
        while True:
            self.failed |= pending
            self.since = dict.fromkeys(self.failed, step) | self.since
            for name in self.inputs:
                if name in self.failed or self._is_down(name):
                    self.since.setdefault(name, step)
                else:
                    self.since.pop(name, None)
            fired = (name for name in self.since if self.nodes[name].get("gate") == "dependency")
            pending = {event for name in fired for event in self.inputs[name][0][1:]} - self.failed
            if not pending:
                return

    def _is_down(self, name: Any) -> bool:
        attributes, (inputs, switch) = self.nodes[name], self.inputs[name]
        times = [self.since.get(child, math.inf) for child in inputs]
        if attributes["gate"] == "dependency":
            return inputs[0] in self.since and attributes.get("probability", 1) == 1
        if attributes["gate"] != "spare":
            return attributes["gate"] in GATES and _gate_is_down(attributes, times)
        # Once its switch has failed, a gate keeps the units that it has and takes no others.
        k = attributes.get("k", 1)
        running = [unit for unit in inputs if self.users.get(unit) == name and unit not in self.since]
        free = [unit for unit in inputs if unit not in self.users and unit not in self.since]
        taken = [] if switch in self.since else free[: k - len(running)]
        self.users.update(dict.fromkeys(taken, name))
        return bool(len(running) + len(taken) < k)


def _gate_is_down(attributes: Mapping[str, Any], times: list[float]) -> bool:
    """Whether a gate is down, from when each input went down. An input that is up has an infinite time."""
    kind, down = attributes["gate"], [time < math.inf for time in times]
    if between := GATES[kind].down_between:
        fewest, most = between(len(down), attributes)
        return fewest <= sum(down) <= most
    match kind:
        case "xor":
            return sum(down) % 2 == 1
        case "iff":
            return down[0] == down[1]
        case "imply":
            return down[1] or not down[0]
        case "consecutive":
            line = bytes(down) * (2 if attributes.get("circular") else 1)
            return bytes([True] * attributes["k"]) in line
        case "load_sharing":
            return bool(down.count(False) < attributes.get("k", 1))
        case "pand":
            return all(down) and times == sorted(times)
        case "por":
            return down[0] and times[0] == min(times)
    raise ModelError(f"highlight cannot tell when a gate of the kind {kind!r} is down.")
