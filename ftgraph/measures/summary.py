"""The summary of a model: the main measures that apply to it. The command and the report both render it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ftgraph.errors import FtgraphError, TooLargeError
from ftgraph.measures.reliability_bounds import bounds_after_refusal
from ftgraph.measures.table import MEASURES, SUMMARY, When
from ftgraph.memory import guarded
from ftgraph.models import MarkovChain, Model
from ftgraph.models.markov_chain import BOUNDS_ADVICE
from ftgraph.models.rewards import has_rewards
from ftgraph.results.bounds import Bounds
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_Result = TypeVar("_Result")
_LIMITS = {When.STEADY_STATE: "Steady-state", When.LONG_RUN: "Long-run"}


def attempt(compute: Callable[[], _Result]) -> _Result | FtgraphError:
    """Return a result, or the reason why there is none, so that one error does not hide the other results."""
    try:
        return guarded(compute)()
    except FtgraphError as error:
        return error.with_traceback(None)  # which would keep the engine's arrays alive


class Summary:
    """Each measure that applies, by name, in either ``values`` or ``errors``. Make it while the plans are cached.

    ``state`` holds the probabilities of being down and up at the time, if they have been found already.
    """

    def __init__(
        self, model: Model, t: float | str | None, names: Iterable[str] = SUMMARY,
        state: tuple[float, float] | None = None,
    ) -> None:  # fmt: skip
        query = Query(model)
        self.time = None if t is None and model.graph.get("mission_time") is None else float(query.times(t))
        self.has_data = not query.compiled.missing_data
        self.time_independent = self.has_data and query.time_independent
        self.time_known = self.time is not None or self.time_independent
        self.has_steady_state = self.has_data and query.has_steady_state
        # Without recovery, first passage is the state at t. A chain is planned for each question all the same.
        self.separate_plans = isinstance(model, MarkovChain) or (self.has_data and query.recovers)
        self.has_rewards = has_rewards(model)
        self.values: dict[str, float] = {}
        self.errors: dict[str, FtgraphError] = {}
        applies = {
            When.TIME_KNOWN: self.time_known,
            When.TIME_DEPENDENT: not self.time_independent,
            When.STEADY_STATE: self.has_steady_state,
            When.TIME_GIVEN: self.time is not None,
            When.LONG_RUN: True,
        }
        known = self._from_state(*state) if state else {}
        for name in names:
            if name in known:
                self.values[name] = known[name]
            elif self.covers(name) and applies[SUMMARY[name].when]:
                error = self._earlier_too_large(name)
                found = error if error else attempt(functools.partial(self.compute, name, model))
                if isinstance(found, FtgraphError):
                    self.errors[name] = found
                else:
                    self.values[name] = found
        self.bounds = self._bounds(model)
        """Guaranteed bounds on those of the ``errors`` whose Markov chain is too large."""

    def _from_state(self, down: float, up: float) -> dict[str, float]:
        first_passage = {} if self.separate_plans else {"unreliability": down, "reliability": up}
        return {"top_event_probability": down, **first_passage}

    def _bounds(self, model: Model) -> dict[str, Bounds]:
        refused = [name for name, error in self.errors.items() if BOUNDS_ADVICE in str(error)]
        at_time = [name for name in refused if SUMMARY[name].when is When.TIME_KNOWN]
        found: dict[str, Bounds | FtgraphError] = {}
        if at_time:
            down = attempt(lambda: bounds_after_refusal(model, np.array(self.time or 0.0)))
            found["unreliability"] = down
            if not self.separate_plans:
                found["top_event_probability"] = down
            if isinstance(down, Bounds):
                found["reliability"] = Bounds(
                    math.nextafter(1 - down.high, 0), math.nextafter(1 - down.low, 1)
                )
        if "mttf" in refused:
            found["mttf"] = attempt(lambda: bounds_after_refusal(model, None))
        return {name: bounds for name in refused if isinstance(bounds := found.get(name), Bounds)}

    def covers(self, name: str) -> bool:
        """Whether a measure is one of this kind of model."""
        return self.has_rewards or not MEASURES[name].of_rewards

    def compute(self, name: str, model: Model) -> float:
        """Return a measure at the time that the summary uses for it, for this model or one with other parameters."""
        measure, time = MEASURES[name], math.inf if SUMMARY[name].when in _LIMITS else self.time
        value: float = measure.function(model, time) if measure.takes_time else measure.function(model)
        return value

    @staticmethod
    def title(name: str) -> str:
        """Return the title that a measure has in the summary."""
        title = MEASURES[name].title
        limit = _LIMITS.get(SUMMARY[name].when)
        return f"{limit} {title.lower()}" if limit else title

    @property
    def main_measure(self) -> str:
        """The name of the measure whose uncertainty is studied."""
        return "top_event_probability" if self.time_known else "mttf"

    def too_large(self, question: Question) -> TooLargeError | None:
        """Return the error if the plan for a question went over its budget. Any analysis that needs it would too."""
        if Question.FIRST_PASSAGE in question:
            name = "mttf"
        else:
            name = "top_event_probability" if self.separate_plans else self.main_measure
        error = self.errors.get(name)
        return error if isinstance(error, TooLargeError) else None

    def _earlier_too_large(self, name: str) -> TooLargeError | None:
        for earlier, error in self.errors.items():
            same_plan = not self.separate_plans or MEASURES[earlier].question == MEASURES[name].question
            if same_plan and isinstance(error, TooLargeError):
                return error
        return None
