"""Looking inside a model: how it is solved, and how likely each of its nodes is to be down."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ftgraph.errors import ConversionError, ModelError, TooLargeError
from ftgraph.measures.states import state_probabilities
from ftgraph.models import BlockDiagram, MarkovChain, Model, validate
from ftgraph.solvers.planner import Planner, Question
from ftgraph.solvers.query import Query, remembering


class Explanation(str):
    """Text that shows as it is at the prompt."""

    def __repr__(self) -> str:
        return str(self)


def explain(m: Model) -> Explanation:
    """Say how a model is split into modules, which engine solves each, and how large it is.

    Examples
    --------
    >>> fg.explain(fg.standby(*fg.copies(fg.block("pump", rate=1e-3), 3)))
    All measures:
      The spare gate over 'pump[1]': Markov chain of 4 states and 3 transitions
    """
    validate(m)
    with remembering(m):
        first, state = (
            method_of(Query(m, question)) for question in (Question.FIRST_PASSAGE, Question.STATE)
        )
    sections = {"All measures:": first}
    if first != state:
        sections = {"Reliability and MTTF:": first, "Availability and the top event's probability:": state}
    return Explanation(
        "\n".join(
            line for title, lines in sections.items() for line in (title, *(f"  {each}" for each in lines))
        )
    )


def method_of(query: Query) -> list[str]:
    """Return the lines that describe a query's plan, or why there is none."""
    try:
        return list(query.solver.describe(query.parameters))
    except (ConversionError, TooLargeError) as error:
        return [f"No exact method. {error}"]


def node_probabilities(model: Model, t: Any) -> Mapping[Any, float]:
    """Return the probability that each event, gate or block is down at a time, or that of each state."""
    query = Query(model)
    if np.ndim(t):
        raise ModelError("A picture shows one time. Give t as a single number.")
    if isinstance(model, MarkovChain):
        return state_probabilities(model, t)
    time_independent = all(node.data.fixed for node in query.system.nodes if node.op == "event")
    return _NodeProbabilities(query, query.times(0.0 if t is None and time_independent else t).reshape(1))


class _NodeProbabilities(Mapping[Any, float]):
    """Solves a node only when it is asked for, since a picture may show few of them."""

    def __init__(self, query: Query, time: np.ndarray) -> None:
        self.query, self.time, self.planner = query, time, Planner(Question.STATE)
        self.index = {
            node.name: index for index, node in enumerate(query.system.nodes) if node.name in query.model
        }
        if isinstance(query.model, BlockDiagram):
            events = {node.name: index for index, node in enumerate(query.system.nodes) if node.op == "event"}
            shown = {
                name: attributes.get("component", name) for name, attributes in query.model.nodes.items()
            }
            self.index = {name: events[component] for name, component in shown.items() if component in events}

    def __getitem__(self, name: Any) -> float:
        system, index = self.query.system, self.index[name]
        if system.stops_when_down and system.recovers():
            part = self.planner.jointly(dataclasses.replace(system, outputs=(system.top, index)))
            (top, *given), (not_top, *_) = part.probabilities(self.query.parameters, self.time)
            return float((not_top * given[0] + top * given[1])[0])
        part = self.planner.plan(dataclasses.replace(system, outputs=(index,)).pruned())
        return float(part.probabilities(self.query.parameters, self.time)[0][0, 0])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)
