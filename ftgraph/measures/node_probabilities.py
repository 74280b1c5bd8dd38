"""How likely each node of a model is to be down."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.measures.states import state_probabilities
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query


def node_probabilities(model: Model, t: float | None) -> Mapping[Any, float]:
    """Return the probability that each event, gate or block is down at a time, or that of each state."""
    query = Query(model)
    if t is not None and np.ndim(t):
        raise ModelError("A picture shows one time. Give t as a single number.")
    match model:
        case MarkovChain():
            return state_probabilities(model, t)
        case FaultTree():
            index = {node.name: i for i, node in enumerate(query.compiled.system.nodes) if node.name in model}
        case BlockDiagram():
            events = {event.name: i for i, event in query.compiled.system.events().items()}
            shown = {name: attributes.get("component", name) for name, attributes in model.nodes.items()}
            index = {name: events[component] for name, component in shown.items() if component in events}
        case _:
            raise unsupported_kind(model, "A picture with probabilities")
    return _NodeProbabilities(query, index, query.times(0.0 if t is None and query.time_independent else t))


class _NodeProbabilities(Mapping[Any, float]):
    """Solves a node only when it is asked for, since a picture may show few of them."""

    def __init__(self, query: Query, index: dict[Any, int], time: np.ndarray) -> None:
        self.query, self.index, self.time = query, index, time.reshape(1)
        self.builder = SolverBuilder(Question.STATE)

    def __getitem__(self, name: Any) -> float:
        system, index = self.query.compiled.system, self.index[name]
        # Where the top stops the components, it stays the first output.
        outputs = (system.top, index) if system.stops_and_restarts() else (index,)
        plan = self.builder.planner.plan(system.with_outputs(outputs))
        solver = self.builder.for_output(plan, len(outputs) - 1)
        return float(solver.probabilities(self.query.parameters, self.time)[0][0, 0])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)
