"""The validation of a fault tree."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from ftgraph.errors import ModelError, some
from ftgraph.models.base import check_flag
from ftgraph.models.components import (
    check_detected_factors,
    check_member,
    is_component,
)
from ftgraph.models.fault_tree import (
    FaultTree,
    check_acyclic,
    check_house,
    gate_inputs,
    is_defined,
    top_events,
)
from ftgraph.models.gates import (
    CONSTRAINTS,
    GATE_KEYWORDS,
    KINDS,
    check_gate,
    check_kind,
    ordered_inputs,
)
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.keywords import LAW_KEYS
from ftgraph.models.validation.base import NODE_ATTRIBUTES, Validator

_EVENT_ONLY = (*(key for key in LAW_KEYS if key not in GATE_KEYWORDS), "house")


class TreeValidator(Validator[FaultTree]):
    def check_graph(self) -> None:
        self.each(self.check_node, attributes_of(self.model).items())
        self.attempt(check_acyclic, self.model)
        if not self.found:
            self.attempt(self.check_tops)

    def check_tops(self) -> None:
        """Accept several top events, of which at most one is chosen."""
        tops, nodes = top_events(self.model), attributes_of(self.model)
        if not tops:
            raise ModelError("The tree has no top event. Add an event or a gate.")
        if len(tops) > 1 and nodes[tops[0]].get("top"):
            raise ModelError(f"The tree marks several tops: {some(tops)}. Mark one, or none.", tops[1])

    def check_node(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        tree = self.model
        if (
            len(attributes) == 1
            and attributes.get("gate") in ("and", "or")
            and (edges := successors_of(tree)[name])
        ):
            ordered_inputs(
                name, attributes["gate"], edges
            )  # most nodes are such gates, and need no other check
            return
        if not attributes.keys() <= NODE_ATTRIBUTES:
            self.check_own_attributes(name, attributes)
        if "top" in attributes:
            check_flag(name, "top", attributes)
        if "gate" in attributes:
            self.check_gate(name, attributes)
        elif not is_defined(attributes):
            user = next(iter(tree.pred[name]), None)
            place = "" if user is None else f", an input of {user!r},"
            hint = self.suggest(name, is_defined)
            raise ModelError(f"{name!r}{place} is not defined. Define it as an event or a gate.{hint}", name)
        elif successors_of(tree)[name]:
            raise ModelError(f"Event {name!r} has inputs. Edges run from a gate to its inputs.", name)
        elif "house" in attributes:
            check_house(name, attributes["house"])
            if is_component(attributes):
                raise ModelError(f"{name!r} is both a house event and a basic event. Keep one.", name)
        else:
            self.check_component(name, attributes)

    def check_gate(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        tree = self.model
        gate = attributes["gate"]
        check_kind(name, gate, KINDS)
        inputs, _ = gate_inputs(tree, name)
        check_gate(name, attributes, len(inputs))
        if len(attributes) > 1:
            for key in _EVENT_ONLY:
                if attributes.get(key) is not None:
                    raise ModelError(
                        f"Gate {name!r} has a {key}, which only an event can have. Remove it.", name
                    )
        if gate not in CONSTRAINTS:
            return
        for parent in tree.pred[name]:
            raise ModelError(
                f"The {gate} {name!r} has no output, so it cannot be an input of {parent!r}.", parent
            )
        for member in {"dependency": inputs[1:], "common_cause": inputs}.get(gate, []):
            if "gate" in tree.nodes[member] or "house" in tree.nodes[member]:
                raise ModelError(f"The {gate} {name!r} acts on {member!r}. List basic events only.", name)
        if gate == "common_cause":
            self.check_group(name, inputs)

    def check_group(self, name: Hashable, members: list[Any]) -> None:
        nodes = self.model.nodes
        for member in members:
            groups = sum(nodes[parent].get("gate") == "common_cause" for parent in self.model.pred[member])
            check_member(name, member, members[0], nodes, groups)
        check_detected_factors(name, nodes[name], nodes[members[0]])
