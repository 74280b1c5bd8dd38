"""The table of measures. The summary, the command, the report and `plot` all read it."""

from __future__ import annotations

import enum
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from ftgraph.measures import availability, reliability, rewards, states
from ftgraph.results.formatting import heading
from ftgraph.solvers.plan import Question


class When(enum.Enum):
    """The models whose summary has a measure."""

    TIME_KNOWN = enum.auto()
    """A time is given, or none is needed."""
    TIME_DEPENDENT = enum.auto()
    STEADY_STATE = enum.auto()
    """The model has a steady state, and the summary gives the measure's value in it."""
    TESTED = enum.auto()
    """Some component is tested periodically. Without a time, the summary gives the measure's limit."""
    TIME_GIVEN = enum.auto()
    LONG_RUN = enum.auto()
    """Every model; the summary gives the measure's limit."""


class InSummary(NamedTuple):
    """How a measure appears in the summary."""

    position: int
    when: When
    description: str
    """``{at}`` and ``{by}`` stand for " at time T" and " by time T"."""
    key: str | None = None
    """Its key in the command's JSON, if it has one."""
    title: str | None = None
    """Its title in the summary, if that is not the measure's own."""


class Measure(NamedTuple):
    """One row of the table. Its name is that of its public function."""

    function: Callable[..., Any]
    title: str
    question: Question
    """Which plan gives it."""
    takes_time: bool = True
    summary: InSummary | None = None
    charted: bool = False
    """Whether the report shows its curve."""
    of_rewards: bool = False
    """Whether it applies only to a chain with rewards."""

    @property
    def name(self) -> str:
        """The name of the function."""
        return self.function.__name__


_STATE, _FIRST_PASSAGE, _FREQUENCY = Question.STATE, Question.FIRST_PASSAGE, Question.FREQUENCY
_ROWS = [
    Measure(
        reliability.reliability, "Reliability", _FIRST_PASSAGE,
        summary=InSummary(3, When.TIME_KNOWN, "It has not failed{by}"),
    ),
    Measure(
        reliability.unreliability, "Unreliability", _FIRST_PASSAGE, charted=True,
        summary=InSummary(2, When.TIME_KNOWN, "It has failed at least once{by}", "unreliability"),
    ),
    Measure(reliability.failure_density, "Failure density", _FIRST_PASSAGE | _FREQUENCY),
    Measure(reliability.hazard_rate, "Hazard rate", _FIRST_PASSAGE | _FREQUENCY, charted=True),
    Measure(
        availability.availability, "Availability", _STATE,
        summary=InSummary(
            5, When.STEADY_STATE, "Share of the time that it is up, in the long run",
            "steady_state_availability", "Steady-state availability",
        ),
    ),
    Measure(
        availability.unavailability, "Unavailability", _STATE, charted=True,
        summary=InSummary(
            6, When.STEADY_STATE, "Share of the time that it is down, in the long run",
            "steady_state_unavailability", "Steady-state unavailability",
        ),
    ),
    Measure(
        availability.top_event_probability, "Top event probability", _STATE,
        summary=InSummary(1, When.TIME_KNOWN, "The system is down{at}", "top_event_probability"),
    ),
    Measure(availability.mean_availability, "Mean availability", _STATE),
    Measure(
        availability.mean_unavailability, "Mean unavailability", _STATE,
        summary=InSummary(0, When.TESTED, "Mean probability of failure on demand", "pfd_avg", "PFDavg"),
    ),
    Measure(
        availability.failure_frequency, "Failure frequency", _FREQUENCY,
        summary=InSummary(7, When.STEADY_STATE, "Failures per unit of time, in the long run", "failure_frequency"),
    ),
    Measure(states.state_probabilities, "State probabilities", _STATE),
    Measure(
        reliability.mttf, "MTTF", _FIRST_PASSAGE, takes_time=False,
        summary=InSummary(4, When.TIME_DEPENDENT, "Mean time to its first failure", "mttf"),
    ),
    Measure(reliability.lifetime_std, "Lifetime std", _FIRST_PASSAGE, takes_time=False),
    Measure(reliability.mission_time, "Mission time", _FIRST_PASSAGE, takes_time=False),
    Measure(availability.mtbf, "MTBF", _FREQUENCY, takes_time=False),
    Measure(
        availability.mean_up_time, "Mean up time", _FREQUENCY, takes_time=False,
        summary=InSummary(8, When.STEADY_STATE, "From a repair to the next failure, in the long run", "mean_up_time"),
    ),
    Measure(
        availability.mean_down_time, "Mean down time", _FREQUENCY, takes_time=False,
        summary=InSummary(9, When.STEADY_STATE, "From a failure to its repair, in the long run", "mean_down_time"),
    ),
    Measure(states.steady_state, "Steady state", _STATE, takes_time=False),
    Measure(
        rewards.expected_reward, "Reward rate", _STATE, charted=True, of_rewards=True,
        summary=InSummary(
            10, When.LONG_RUN, "Expected reward per unit of time, in the long run", "expected_reward",
            "Long-run reward rate",
        ),
    ),
    Measure(
        rewards.accumulated_reward, "Accumulated reward", _STATE, of_rewards=True,
        summary=InSummary(11, When.TIME_GIVEN, "Expected total reward{by}", "accumulated_reward"),
    ),
]  # fmt: skip

MEASURES = {row.name: row for row in _ROWS}
SUMMARY = dict(
    sorted(((row.name, row.summary) for row in _ROWS if row.summary), key=lambda item: item[1].position)
)
"""The measures of the summary, in its order."""


def measure_of(function: object) -> Measure | None:
    """Return the row of a function, or None for a user's own."""
    # The package exports each function inside wrappers, such as the guard against running out of memory.
    inner = inspect.unwrap(function) if callable(function) else None
    return next((row for row in _ROWS if inspect.unwrap(row.function) is inner), None)


def title_of(name: str) -> str:
    """Return the title of a measure, which may be a user's own."""
    return MEASURES[name].title if name in MEASURES else heading(name)
