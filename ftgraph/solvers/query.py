"""One question about one model: its plan, its parameters, and the times asked about."""

from __future__ import annotations

import contextlib
import contextvars
import copy
import functools
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from ftgraph.errors import ConversionError, ModelError, suggestion
from ftgraph.lowering.lower import lower
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Model, validate
from ftgraph.models.base import collector_paused, settings_of
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.solvers.base import Part, State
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


def check_choice(keyword: str, value: Any, choices: list[str]) -> None:
    """Raise ModelError unless an option is None or one of its choices."""
    if value is not None and value not in choices:
        raise ModelError(
            f"{keyword} is {value!r}. Choose from {', '.join(choices)}.{suggestion(value, choices)}"
        )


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
        latest = remembered(model, "values", list)
        if not latest or latest[0] is not model.graph:
            latest[:] = model.graph, Parameters(model.graph.get("parameters"))
        self.values: Parameters = latest[1]

    @functools.cached_property
    def system(self) -> System:
        """The System of a tree or a diagram."""
        return remembered(self.model, "system", lambda: lower(self.model))

    @functools.cached_property
    def part(self) -> Part:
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

    def detached(self) -> Query:
        """Return a query that has only the model's settings, as they are now."""
        bare = copy.copy(self)
        bare.model = type(self.model)(**settings_of(self.model))
        bare.values = Parameters(bare.model.graph.get("parameters"))
        return bare

    def times(self, t: Any, limit: bool = False, timeless: bool | None = None) -> np.ndarray:
        """Return the times meant by ``t``: by default the mission time, and failing that the limit if allowed.

        A ``timeless`` result needs no time. By default the plan says whether it is one.
        """
        if t is not None:
            return as_times(t)
        if (mission := self.model.graph.get("mission_time")) is not None:
            return np.array(self.values.checked(mission, NON_NEGATIVE, "mission_time"))
        if limit or (self.part.timeless if timeless is None else timeless):
            return np.array(np.inf if limit else 0.0)
        raise ModelError("The result depends on the time. Give t, or set the model's mission_time.")

    def state(self, times: np.ndarray) -> State:
        """Return the probabilities of being down and up, in the shape of ``times``."""
        if not times.size:
            return times, times
        batch = remembered(self.model, "batch", lambda: None)
        found = batch.state(self.part, self.model, times) if batch else None
        down, up = found or self.part.state(self.values, times.ravel())
        return down.reshape(times.shape), up.reshape(times.shape)

    def frequency(self, times: np.ndarray) -> np.ndarray:
        """Return the rate of going down, in the shape of ``times``."""
        return self.part.frequency(self.values, times.ravel()).reshape(times.shape) if times.size else times


def answer(values: np.ndarray) -> Any:
    """Return a float for a single time, and otherwise an array."""
    return np.array(values) if values.ndim else float(values)
