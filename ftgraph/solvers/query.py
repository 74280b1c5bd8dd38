"""One question about one model: its plan, its parameters, and the times asked about."""

from __future__ import annotations

import contextlib
import contextvars
import copy
import functools
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from ftgraph.errors import ConversionError, ModelError, check_choice
from ftgraph.lowering.lower import lower
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Model, validate
from ftgraph.models.base import collector_paused, settings_of
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.models.markov_chain import can_recover
from ftgraph.solvers.base import DownUp, Solver
from ftgraph.solvers.planner import Planner, Question, plan_chain

_memory: contextvars.ContextVar[dict[Hashable, Any] | None] = contextvars.ContextVar(
    "ftgraph_plans", default=None
)


@contextlib.contextmanager
def remembering(model: Model) -> Iterator[None]:
    """Reuse the plans of a model, and of its views with other parameters, while it is known not to change."""
    memory, nodes = _memory.get(), getattr(model, "_node", object())
    token = _memory.set(memory if memory and memory["nodes"] is nodes else {"nodes": nodes})
    try:
        yield
    finally:
        _memory.reset(token)


def remembered(model: Model, key: Hashable, compute: Callable[[], Any]) -> Any:
    """Return something that depends only on a model's structure."""
    memory = _memory.get()
    if memory is None or memory["nodes"] is not getattr(model, "_node", None):
        memory = {}
    if key not in memory:
        with collector_paused():
            memory[key] = compute()
    return memory[key]


def as_times(t: Any) -> np.ndarray:
    """Return a time or an array of times as floats, or raise ModelError."""
    try:
        times = np.asarray(t)
        if times.dtype.kind not in "iufO":
            raise TypeError
        times = times.astype(float)
    except (TypeError, ValueError):
        raise ModelError(f"The time is {t!r}, but must be a number or an array of numbers.") from None
    if not (times >= 0).all():
        raise ModelError(f"The time {times[~(times >= 0)].flat[0]:g} is not valid: it must be zero or more.")
    return times


class Query:
    """Holds what the measures share."""

    def __init__(self, model: Model, question: Question = Question.STATE, method: str | None = None) -> None:
        check_choice("method", method, ["bdd", "markov"])
        remembered(model, "valid", lambda: validate(model))
        self.model, self.question, self.method = model, question, method
        # Chains are solved again only when they meet another Parameters object.
        latest = remembered(model, "parameters", list)
        if not latest or latest[0] is not model.graph:
            latest[:] = model.graph, Parameters(model.graph.get("parameters"))
        self.parameters: Parameters = latest[1]

    @functools.cached_property
    def system(self) -> System:
        """The System of a tree or a diagram."""
        return remembered(self.model, "system", lambda: lower(self.model))

    @functools.cached_property
    def solver(self) -> Solver:
        """The plan."""
        model, question = self.model, self.question
        if isinstance(model, MarkovChain):
            if self.method == "bdd":
                raise ConversionError("method='bdd' cannot solve a Markov chain. Leave the method out.")
            return remembered(model, question, lambda: plan_chain(model, question))
        if Question.FIRST_PASSAGE in question and not remembered(model, "recovers", self.system.recovers):
            question &= Question.FREQUENCY
        return remembered(
            model, (question, self.method), lambda: Planner(question, self.method).plan(self.system)
        )

    @property
    def recovers(self) -> bool:
        """Whether the system can be up after being down."""
        if isinstance(self.model, MarkovChain):
            return can_recover(self.model)
        return bool(remembered(self.model, "recovers", self.system.recovers))

    @property
    def time_independent(self) -> bool:
        """Whether the state of every component is settled at time 0."""
        if isinstance(self.model, MarkovChain):
            return not self.model.number_of_edges()
        return all(node.data.fixed for node in self.system.nodes if node.op == "event")

    @property
    def has_steady_state(self) -> bool:
        """Whether the system is repaired, and its availability tends to a limit."""
        if isinstance(self.model, MarkovChain):
            return can_recover(self.model)
        laws = {node.data for node in self.system.nodes if node.op == "event"}
        return any(law.repaired for law in laws) and all(law.test_interval is None for law in laws)

    def detached(self) -> Query:
        """Return a query that has only the model's settings, as they are now."""
        bare = copy.copy(self)
        bare.model = type(self.model)(**settings_of(self.model))
        bare.parameters = Parameters(bare.model.graph.get("parameters"))
        return bare

    def times(self, t: Any, limit: bool = False, time_independent: bool | None = None) -> np.ndarray:
        """Return the times meant by ``t``: by default the mission time, and failing that the limit if allowed.

        A ``time_independent`` result needs no time. By default the plan says whether it is one.
        """
        if t is not None:
            return as_times(t)
        if (mission := self.model.graph.get("mission_time")) is not None:
            return np.array(self.parameters.checked(mission, NON_NEGATIVE, "mission_time"))
        if limit or (self.solver.time_independent if time_independent is None else time_independent):
            return np.array(np.inf if limit else 0.0)
        raise ModelError("The result depends on the time. Give t, or set the model's mission_time.")

    def probabilities(self, times: np.ndarray) -> DownUp:
        """Return the probabilities of being down and up, in the shape of ``times``."""
        if not times.size:
            return times, times
        batch = remembered(self.model, "batch", lambda: None)
        found = batch.probabilities(self.solver, self.model, times) if batch else None
        down, up = found or self.solver.probabilities(self.parameters, times.ravel())
        return down.reshape(times.shape), up.reshape(times.shape)

    def frequency(self, times: np.ndarray) -> np.ndarray:
        """Return the rate of going down, in the shape of ``times``."""
        return (
            self.solver.frequency(self.parameters, times.ravel()).reshape(times.shape)
            if times.size
            else times
        )


def answer(values: np.ndarray) -> Any:
    """Return a float for a single time, and otherwise an array."""
    return np.array(values) if values.ndim else float(values)
