"""The measures that anyone wants first, as far as they apply to a model."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar

from ftgraph.errors import FtgraphError, TooLargeError
from ftgraph.measures.availability import top_event_probability, unavailability
from ftgraph.measures.reliability import mttf, reliability, unreliability
from ftgraph.models import MarkovChain, Model
from ftgraph.solvers.planner import Question
from ftgraph.solvers.query import Query

_Result = TypeVar("_Result")


def attempt(measure: Callable[[], _Result]) -> _Result | FtgraphError:
    """Return a result, or the reason why there is none, so that one refusal does not hide the rest."""
    try:
        return measure()
    except FtgraphError as error:
        return error.with_traceback(None)  # which would keep the engine's arrays alive


class Figure(NamedTuple):
    """A measure's value, or the reason why it has none. ``question`` says which plan gives it."""

    title: str
    question: Question
    value: float | None = None
    refusal: FtgraphError | None = None


def headline(
    model: Model, t: float | None, only: Collection[str] | None = None
) -> tuple[float | None, dict[str, Figure]]:
    """Return the time that applies and the figures by name. Call it while `remembering` the model."""
    query = Query(model)
    time = None if t is None and model.graph.get("mission_time") is None else float(query.times(t))
    if isinstance(model, MarkovChain):
        up = {state for state, attributes in model.nodes.items() if attributes.get("up", True)}
        time_independent, repaired = (
            not model.edges,
            any(start not in up and end in up for start, end in model.edges),
        )
    else:
        laws = {node.data for node in query.system.nodes if node.op == "event"}
        time_independent = all(law.fixed for law in laws)
        repaired = any(law.repaired for law in laws) and all(law.test_interval is None for law in laws)
    wanted: list[tuple[str, str, Question, Callable[[], float]]] = []
    first = Question.FIRST_PASSAGE
    if time is not None or time_independent:
        wanted += [
            (
                "top_event_probability",
                "Top event probability",
                Question.STATE,
                lambda: top_event_probability(model, time),
            ),
            ("unreliability", "Unreliability", first, lambda: unreliability(model, time)),
            ("reliability", "Reliability", first, lambda: reliability(model, time)),
        ]
    if not time_independent:
        wanted.append(("mttf", "MTTF", first, lambda: mttf(model)))
    if repaired:
        wanted.append(
            (
                "unavailability",
                "Steady-state unavailability",
                Question.STATE,
                lambda: unavailability(model, float("inf")),
            )
        )

    figures: dict[str, Figure] = {}
    too_large: dict[Question, FtgraphError] = {}
    recovers = isinstance(model, MarkovChain) or query.system.recovers()
    for key, title, question, measure in wanted:
        if only is not None and key not in only:
            continue
        plan = question if recovers else Question.STATE
        # What has outgrown its budget once would only do so again.
        found = too_large[plan] if plan in too_large else attempt(measure)
        if isinstance(found, TooLargeError):
            too_large[plan] = found
        if isinstance(found, FtgraphError):
            figures[key] = Figure(title, question, None, found)
        else:
            figures[key] = Figure(title, question, found)
    return time, figures


def main_measure(time: float | None, figures: Collection[str]) -> tuple[str, Callable[[Any], float]]:
    """Return the name and the function of the one figure whose uncertainty is studied."""
    if "top_event_probability" in figures:
        return "top_event_probability", lambda each: top_event_probability(each, time)
    return "mttf", mttf
