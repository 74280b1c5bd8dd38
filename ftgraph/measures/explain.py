"""How a model is solved."""

from __future__ import annotations

from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.models import Model
from ftgraph.results.explanation import Explanation
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query


def explain(m: Model) -> Explanation:
    """Say how a model is split into modules, which engine solves each, and how large it is.

    Examples
    --------
    >>> fg.explain(fg.standby(*fg.copies(fg.block("pump", rate=1e-3), 3)))
    All measures:
      The spare gate over 'pump[1]': Markov chain of 4 states and 3 transitions
    """
    with compiled_once(m):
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
