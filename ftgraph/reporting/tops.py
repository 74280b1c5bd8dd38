"""The contents of the report of a fault tree with several top events."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ftgraph.engines.runtime.settings import progress
from ftgraph.measures.summary import Summary
from ftgraph.measures.table import SUMMARY
from ftgraph.measures.tops import Tops
from ftgraph.models import FaultTree
from ftgraph.reporting.diagram import TreePages
from ftgraph.reporting.elements import Contents, left_out, link, note, notes_last, table
from ftgraph.reporting.inputs import input_section
from ftgraph.reporting.rankings import named
from ftgraph.reporting.sections import ResultSections, meaning_of
from ftgraph.results.formatting import Markup, element
from ftgraph.results.tables import Columns

MAX_DETAILED = 100
"""The largest number of top events that get their own cut sets, importance and curves."""
_ROWS = 10


def tops_contents(tree: FaultTree, t: float | str | None) -> Contents:
    """Return a table of all the top events, the results of each, and their diagrams."""
    tops = Tops(tree)
    summaries = tops.summaries(t)
    time = summaries[tops.names[0]].time
    down = {
        top: summary.values["top_event_probability"]
        for top, summary in summaries.items()
        if "top_event_probability" in summary.values
    }
    pages = TreePages()
    page_of, _ = pages.add(tree, tops.names, time, down or None)
    likeliest = set(sorted(tops.names, key=lambda top: -_rank(summaries[top]))[:MAX_DETAILED])
    anchors = {top: f"top-{number}" for number, top in enumerate(tops.names, 1) if top in likeliest}
    details: list[Markup] = []
    with progress("Cut sets and importance", len(anchors)) as report:
        for done, (top, anchor) in enumerate(anchors.items(), 1):
            with tops.chosen(top) as view:
                results = ResultSections(view, summaries[top], _ROWS, f"{anchor}-")
                diagram = link(f"Diagram {page_of[top]}", f"page-{page_of[top]}")
                details += [element("h3", named(tree, top), diagram, id=anchor), *results.details()]
            report(done)
    if len(anchors) < len(tops.names):
        reason = (
            f"The {MAX_DETAILED} likeliest are shown. For another, choose it as the top and write its report."
        )
        details.append(left_out("The details of the other top events", reason))
    sections = {
        "Summary": _overview(tree, summaries, anchors, page_of, time),
        "Top events": notes_last(details),
        "Diagram": pages.section(),
        "Input data": input_section(tree),
    }
    return Contents(time, sections, len(pages.figures) > 1)


def _overview(
    tree: FaultTree, summaries: Mapping[Any, Summary], anchors: Mapping[Any, str], page_of: Mapping[Any, int],
    time: float | None,
) -> list[Markup]:  # fmt: skip
    """Return a row for each top event, with a column for each measure that one of them has."""
    columns: Columns = {"Top event": [link(named(tree, top), anchors.get(top)) for top in summaries]}
    meanings = []
    repeats = (
        () if any(each.separate_plans for each in summaries.values()) else ("unreliability", "reliability")
    )
    for name in SUMMARY:
        values = [_value(each, name) for each in summaries.values()]
        if name not in repeats and any(value is not None for value in values):
            columns[Summary.title(name)] = values
            meaning = meaning_of(name, time)
            meanings.append(f"{Summary.title(name)}: {meaning[0].lower()}{meaning[1:]}. ")
        if name == "unavailability" and Summary.title(name) in columns:
            columns["Downtime, hours a year"] = [each.downtime for each in summaries.values()]
    columns["Diagram"] = [link(page_of[top], f"page-{page_of[top]}") for top in summaries]
    return [table(columns), note(*meanings)]


def _value(summary: Summary, name: str) -> float | str | None:
    return " to ".join(summary.bounds[name].rounded()) if name in summary.bounds else summary.values.get(name)


def _rank(summary: Summary) -> float:
    """Return the probability by which a top event is ranked. One that has none comes first, to show why."""
    return summary.values.get("mean_unavailability", summary.values.get("top_event_probability", 1.0))
