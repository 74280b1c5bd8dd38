"""The validation of a Markov chain."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from math import inf
from typing import Any

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.base import check_spelling
from ftgraph.models.expressions.parameters import RATE
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.markov_chain import (
    COMPUTED_INITIAL,
    MarkovChain,
    check_state,
    check_transition,
    initial_quantity,
)
from ftgraph.models.unread import on_state, on_transition
from ftgraph.models.validation.base import Validator

_STATE_ATTRIBUTES = frozenset(["up", "initial", "label", "failed", "members"])


class ChainValidator(Validator[MarkovChain]):
    edge_attributes = frozenset(["rate", "reward", "label"])
    edge_advice = staticmethod(on_transition)

    def check_graph(self) -> None:
        self.each(self.check_state, attributes_of(self.model).items())
        if not self.found:
            self.attempt(self.check_start)

    def check_state(self, name: Hashable, attributes: Mapping[str, Any]) -> None:
        if not attributes.keys() <= _STATE_ATTRIBUTES or isinstance(attributes.get("failed"), int | np.bool_):
            self.unread.check(f"State {name!r}", attributes, on_state)
            check_spelling(attributes, _STATE_ATTRIBUTES, f"State {name!r}", name)
        check_state(name, attributes)
        edges = successors_of(self.model)[name]
        if attributes.get("truncated") and (edges or not attributes.get("up", True)):
            raise ModelError(
                f"State {name!r} has truncated=True, so nothing is known of it. Remove "
                f"{'the transitions out of it' if edges else 'up=False'}, or that attribute.",
                name,
            )
        if not attributes and not edges and predecessors_of(self.model)[name]:
            # Most often a misspelt name; as an up state for ever it would make the MTTF infinite.
            raise ModelError(
                f"State {name!r} is not defined, and cannot be left. Define it as up or down."
                + self.suggest(name, bool),
                name,
            )
        self.check_value(
            attributes.get("initial"), COMPUTED_INITIAL, f"The initial probability of {name!r}", name
        )
        for target, edge in edges.items():
            rate = edge.get("rate")
            if type(rate) is float and 0 <= rate < inf and target != name:
                continue  # nearly every transition of a large chain, where the calls below would take most of the time
            if rate is None:
                self.check_missing_rate(name, target, edge)
            check_transition(name, target, rate)
            if isinstance(rate, str) and (rate,) not in self.checked:
                self.check_value(rate, RATE, f"The rate of {name!r} -> {target!r}", name)
                self.checked.add((rate,))

    def check_missing_rate(self, source: Hashable, target: Hashable, edge: Mapping[str, Any]) -> None:
        for key, value in edge.items():
            if isinstance(key, str) and (advice := on_transition(key, value, edge)):
                raise ModelError(
                    f"The transition {source!r} -> {target!r} has no rate, and its {key} is not read. {advice}",
                    source,
                )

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
                    f"{total:.10g}. They must add up to 1.",
                    next(iter(starts)),
                )
