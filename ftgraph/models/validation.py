"""The check that a whole model is valid, however it was built or edited."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import networkx as nx

from ftgraph.errors import ModelError, suggestion
from ftgraph.models.base import Model, check_flag, check_spelling
from ftgraph.models.block_diagram import (
    BlockDiagram,
    component_definitions,
    is_block,
    terminals,
)
from ftgraph.models.components import (
    check_component,
    is_component,
    same_value,
)
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY, Parameters, Range, is_count
from ftgraph.models.fault_tree import FaultTree, check_acyclic, check_house, gate_inputs, is_defined
from ftgraph.models.gates import (
    CONSTRAINTS,
    GATE_KEYWORDS,
    JUNCTION_GATES,
    KINDS,
    check_count,
    check_gate,
    check_kind,
    ordered_inputs,
)
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.keywords import ATTRIBUTES, LAW_KEYS, RANGES, VALUE_KEYS
from ftgraph.models.markov_chain import MarkovChain, check_state, check_transition, initial_quantity

MAX_NESTING = 50
_NODE_ATTRIBUTES = frozenset([*ATTRIBUTES, *GATE_KEYWORDS, "gate", "house", "top", "component", "terminal"])
_STATE_ATTRIBUTES = frozenset(["up", "initial", "label", "failed", "members"])
_EVENT_ONLY = (*(key for key in LAW_KEYS if key not in GATE_KEYWORDS), "house")


def validate(model: Any) -> None:
    """Raise a ModelError for the first problem of a model. Parameters need no values."""
    for problem in problems(model):
        raise problem


def check_chain(c: Any, function: str) -> None:
    """Raise ModelError unless ``c`` is a valid chain."""
    validate(c)
    if not isinstance(c, MarkovChain):
        raise ModelError(
            f"{function} takes a MarkovChain, not a {type(c).__name__}. Use fg.to_markov_chain first."
        )


def problems(model: Any) -> Iterator[ModelError]:
    """Yield everything that is wrong with a model, each with the node at fault."""
    if not isinstance(model, FaultTree | BlockDiagram | MarkovChain):
        hint = " Load a file with fg.read(path)." if isinstance(model, str) else ""
        yield ModelError(
            f"Expected a FaultTree, BlockDiagram or MarkovChain, not {type(model).__name__}.{hint}"
        )
        return
    yield from _Inspection(model, {}, 0).run()


class _Inspection:
    def __init__(self, model: Model, outer_parameters: Mapping[str, Any], depth: int) -> None:
        self.model = model
        self.outer_parameters = outer_parameters
        self.depth = depth
        self.found: list[ModelError] = []
        self.sound_laws: set[tuple[Any, ...]] = set()

    def run(self) -> list[ModelError]:
        model = self.model
        self.attempt(model.check_settings)
        if self.found:
            return self.found
        self.parameters = Parameters(self.outer_parameters).inside(model.graph.get("parameters"))
        self.attempt(self.check_value, model.graph.get("mission_time"), NON_NEGATIVE, "mission_time", None)
        if isinstance(model, FaultTree):
            self.each(self.check_tree_node, attributes_of(model).items())
            self.attempt(check_acyclic, model)
            if not self.found:
                self.attempt(lambda: model.top)
        elif isinstance(model, BlockDiagram):
            self.attempt(self.check_diagram)
        else:
            self.each(self.check_state, attributes_of(model).items())
            if not self.found:
                self.attempt(self.check_start)
        return self.found

    def attempt(self, check: Any, *args: Any) -> None:
        self.each(check, [args])

    def each(self, check: Any, cases: Iterable[tuple[Any, ...]]) -> None:
        for case in cases:
            try:
                check(*case)
            except ModelError as problem:
                self.found.append(problem)

    def suggest(self, name: Hashable, defined: Any) -> str:
        # Looking for near names is slow, so only the first problems get one.
        if len(self.found) > 20:
            return ""
        return suggestion(
            name, [other for other, attributes in attributes_of(self.model).items() if defined(attributes)]
        )

    def check_value(self, quantity: Any, allowed: Range, what: str, node: Hashable) -> None:
        if isinstance(quantity, str) and not self.parameters.unknowns(quantity):
            self.parameters.checked(quantity, allowed, what, node)

    def check_component(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if type(serial := attributes.get("serial", 0)) is not int and not is_count(serial):
            raise ModelError(f"The serial of {name!r} is {serial!r}, but must be a whole number.", name)
        law = tuple(map(attributes.get, VALUE_KEYS))
        try:
            if law in self.sound_laws:
                return
        except TypeError:
            pass  # check_component names the unhashable value
        check_component(name, attributes)
        for key, allowed in RANGES.items():
            if isinstance(attributes.get(key), str):
                self.check_value(attributes[key], allowed, f"The {key} of {name!r}", name)
        if isinstance(inner := attributes.get("lifetime"), Model):
            if self.depth >= MAX_NESTING:
                raise ModelError(
                    f"{name!r} holds itself, or models over {MAX_NESTING} deep. Flatten it.", name
                )
            for problem in _Inspection(inner, self.parameters.definitions, self.depth + 1).run():
                raise ModelError(f"In the lifetime of {name!r}: {problem}", name)
        self.sound_laws.add(law)

    def check_tree_node(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        tree: Any = self.model
        if not attributes.keys() <= _NODE_ATTRIBUTES:
            check_spelling(attributes, _NODE_ATTRIBUTES, repr(name), name)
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
        tree: Any = self.model
        gate = attributes["gate"]
        check_kind(name, gate, KINDS)
        inputs, _ = gate_inputs(tree, name)
        check_gate(name, attributes, len(inputs))
        if len(attributes) > 1:
            for key in _EVENT_ONLY:
                if attributes.get(key) is not None:
                    raise ModelError(
                        f"Gate {name!r} has a {key}, which only an event can have. Drop it.", name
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
            if sum(nodes[parent].get("gate") == "common_cause" for parent in self.model.pred[member]) > 1:
                raise ModelError(f"{member!r} is in two common-cause groups. Keep it in one.", name)
            for key in LAW_KEYS:
                if not same_value(nodes[member].get(key), nodes[members[0]].get(key)):
                    raise ModelError(
                        f"The members {members[0]!r} and {member!r} of common-cause group {name!r} differ in "
                        f"{key}. Make them equal.",
                        name,
                    )

    def check_diagram(self) -> None:
        diagram: Any = self.model
        self.ends = source, sink = terminals(diagram)
        self.each(self.check_diagram_node, attributes_of(diagram).items())
        if not self.found:
            component_definitions(diagram)
        if sink not in nx.dfs_preorder_nodes(diagram, source):
            reached = nx.descendants(diagram, source)
            last = next((name for name in diagram if name in reached and not diagram.succ[name]), source)
            raise ModelError(
                f"The sink {sink!r} cannot be reached from the source: the way ends at {last!r}. "
                "Add the missing edge, pointing towards the sink.",
                last,
            )

    def check_diagram_node(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if not attributes.keys() <= _NODE_ATTRIBUTES:
            check_spelling(attributes, _NODE_ATTRIBUTES, repr(name), name)
        feeds = predecessors_of(self.model)[name]
        for feed, edge in feeds.items():
            if edge and is_component(edge):
                raise ModelError(
                    f"The edge {feed!r} -> {name!r} has a law of failure, but only blocks fail. "
                    "Put a block on it, or build the diagram with BlockDiagram.from_network.",
                    name,
                )
        if "component" in attributes and not isinstance(attributes["component"], Hashable):
            raise ModelError(f"The component of {name!r} must be a name, such as text or a number.", name)
        if "gate" in attributes:
            check_kind(name, attributes["gate"], JUNCTION_GATES)
            check_gate(name, attributes, len(ordered_inputs(name, attributes["gate"], feeds)[0]))
        elif attributes.get("k", 1) != 1:
            check_count(name, "k", attributes["k"], 1, len(feeds))
        if is_component(attributes):
            self.check_component(name, attributes)
        elif not ("k" in attributes or "gate" in attributes or is_block(attributes) or name in self.ends):
            hint = self.suggest(name, is_block)
            raise ModelError(f"{name!r} is not defined. Define it as a block or a junction.{hint}", name)

    def check_state(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if not attributes.keys() <= _STATE_ATTRIBUTES:
            check_spelling(attributes, _STATE_ATTRIBUTES, f"State {name!r}", name)
        check_state(name, attributes)
        edges = successors_of(self.model)[name]
        if not attributes and not edges and predecessors_of(self.model)[name]:
            # Most often a misspelt name; as an up state for ever it would make the MTTF infinite.
            raise ModelError(
                f"State {name!r} is not defined, and cannot be left. Define it as up or down."
                + self.suggest(name, bool),
                name,
            )
        self.check_value(attributes.get("initial"), PROBABILITY, f"The initial probability of {name!r}", name)
        for target, edge in edges.items():
            rate = edge.get("rate")
            check_transition(name, target, rate)
            if isinstance(rate, str) and (rate,) not in self.sound_laws:
                self.check_value(rate, NON_NEGATIVE, f"The rate of {name!r} -> {target!r}", name)
                self.sound_laws.add((rate,))

    def check_start(self) -> None:
        starts = {
            name: initial_quantity(attributes)
            for name, attributes in attributes_of(self.model).items()
            if attributes.get("initial")
        }
        if not starts:
            raise ModelError("The chain has no initial state. Give one state initial=True.")
        if not any(map(self.parameters.unknowns, starts.values())):
            total = sum(map(self.parameters, starts.values()))
            if abs(total - 1) > 1e-9:
                raise ModelError(
                    f"The initial probabilities of {', '.join(map(repr, list(starts)[:8]))} add up to "
                    f"{total:.10g}. Make that 1.",
                    next(iter(starts)),
                )
