"""The summary of a model: the main measures that apply to it. The command and the report both render it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ftgraph.errors import FtgraphError, TooLargeError, some
from ftgraph.lowering.laws import all_laws
from ftgraph.lowering.system import System
from ftgraph.measures.reliability_bounds import bounds_after_refusal
from ftgraph.measures.table import MEASURES, SUMMARY, When
from ftgraph.memory import guarded
from ftgraph.models import MarkovChain, Model
from ftgraph.models.rewards import has_rewards
from ftgraph.results.bounds import Bounds
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_Result = TypeVar("_Result")
_HOURS_IN_A_YEAR = 8760
_MEAN_DURATIONS = {"mean_up_time": "availability", "mean_down_time": "unavailability"}
"""Each is a share of the time divided by the failure frequency."""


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
        self.tested = self.has_data and any(law.tested for law in all_laws(query.compiled.lowered))
        """Whether its unavailability is a saw-tooth, so that the mean over time is the number that matters."""
        # Without recovery, first passage is the state at t. A chain is planned for each question all the same.
        self.separate_plans = isinstance(model, MarkovChain) or (self.has_data and query.recovers)
        self.has_rewards = has_rewards(model)
        self.values: dict[str, float] = {}
        self.errors: dict[str, FtgraphError] = {}
        known = self._from_state(*state) if state else {}
        # A mean over time comes last, since it can be too large where the values at one time are not.
        for name in sorted(filter(self._applies, names), key=lambda name: SUMMARY[name].when is When.TESTED):
            found = known[name] if name in known else self._find(name, model)
            if isinstance(found, FtgraphError):
                self.errors[name] = found
            elif found is not None:
                self.values[name] = found
        self.notes = self._explain_steady_state(query) if "availability" in self.values else []
        """Sentences that a reader needs in order to understand the values."""
        self.bounds = self._bounds(model)
        """Guaranteed bounds on those of the ``errors`` whose Markov chain is too large."""

    def _applies(self, name: str) -> bool:
        conditions = {
            When.TIME_KNOWN: self.time_known,
            When.TIME_DEPENDENT: not self.time_independent,
            When.STEADY_STATE: self.has_steady_state,
            When.TESTED: self.tested,
            When.TIME_GIVEN: self.time is not None,
            When.LONG_RUN: True,
        }
        return self.covers(name) and conditions[SUMMARY[name].when]

    def _from_state(self, down: float, up: float) -> dict[str, float]:
        first_passage = {} if self.separate_plans else {"unreliability": down, "reliability": up}
        return {"top_event_probability": down, **first_passage}

    def _find(self, name: str, model: Model) -> float | FtgraphError | None:
        """Return a measure, or why it is refused, or None if the earlier measures show that it means nothing."""
        if SUMMARY[name].when is When.STEADY_STATE and self.values.get("availability") == 0:
            return None
        if name in _MEAN_DURATIONS:
            share, frequency = self.values.get(_MEAN_DURATIONS[name]), self.values.get("failure_frequency")
            return share / frequency if share is not None and frequency else None
        return self._earlier_too_large(name) or attempt(functools.partial(self.compute, name, model))

    def _explain_steady_state(self, query: Query) -> list[str]:
        """Say what the steady state rests on, and drop it if the system is then down for good."""
        lowered = query.compiled.lowered
        events = lowered.events().values() if isinstance(lowered, System) else ()
        unrepaired = [
            event.name
            for event in events
            if event.law.probability is None and not (event.law.recovers or event.law.common)
        ]
        cause = f"{some(unrepaired)} {'is' if len(unrepaired) == 1 else 'are'} never repaired"
        if self.values["availability"] == 0:
            del self.values["availability"]
            because = f", because {cause}" if unrepaired else ""
            return [f"No steady state is given: in the long run the system stays down{because}."]
        which = "it has" if len(unrepaired) == 1 else "they have"
        return [f"Since {cause}, the steady state describes the system after {which} failed."] * bool(
            unrepaired
        )

    @property
    def downtime(self) -> float | None:
        """The hours of a year for which the system is down in the steady state, whatever the model's unit of time."""
        return self.values["unavailability"] * _HOURS_IN_A_YEAR if "unavailability" in self.values else None

    def _bounds(self, model: Model) -> dict[str, Bounds]:
        refused = [name for name, error in self.errors.items() if error.bounds_available]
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
        measure, when = MEASURES[name], SUMMARY[name].when
        is_limit = when in (When.STEADY_STATE, When.LONG_RUN) or (when is When.TESTED and self.time is None)
        time = math.inf if is_limit else self.time
        value: float = measure.function(model, time) if measure.takes_time else measure.function(model)
        return value

    @staticmethod
    def title(name: str) -> str:
        """Return the title that a measure has in the summary."""
        return SUMMARY[name].title or MEASURES[name].title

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
            # The plan for a frequency is at least as large as that for the state.
            plans = {Question.FIRST_PASSAGE in MEASURES[each].question for each in (earlier, name)}
            same_plan = not self.separate_plans or len(plans) == 1
            if same_plan and isinstance(error, TooLargeError):
                return error
        return None
