"""Which gates of a fault tree are down when just the highlighted nodes have failed."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx

from ftgraph.drawing.options import DrawingOptions
from ftgraph.errors import ModelError
from ftgraph.models import FaultTree
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import GATES


def brought_down(tree: FaultTree, options: DrawingOptions) -> set[Any]:
    """Return the highlighted nodes and all that they bring down.

    Failures that have no order count as simultaneous, and a tie brings a priority gate or a spare gate down.
    """
    if not options.highlight and not options.working:
        return set()
    steps = [(name,) for name in options.highlight] if options.in_order else [options.highlight]
    state = _State(tree)
    for step, names in enumerate(steps):
        state.fail(names, step)
    # A house event that is true matters only to a gate that is down.
    houses = {name for name in state.since if tree.nodes[name].get("house")}
    idle = {name for name in houses if state.since.keys().isdisjoint(tree.pred[name])}
    return state.since.keys() - idle | set(options.highlight)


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
