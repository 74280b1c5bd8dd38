"""The contents of the report of a fault tree with one top event, a block diagram or a Markov chain."""

from __future__ import annotations

from ftgraph.measures.summary import Summary
from ftgraph.models import Model
from ftgraph.reporting.diagram import diagram
from ftgraph.reporting.elements import Contents
from ftgraph.reporting.inputs import input_section
from ftgraph.reporting.sections import ResultSections
from ftgraph.solvers.compiled import compiled_once


def model_contents(model: Model, t: float | str | None) -> Contents:
    """Return the results, the diagram and the input data."""
    with compiled_once(model):
        results = ResultSections(model, Summary(model, t))
        picture, pages = diagram(model, results.time, results.summary.values.get("top_event_probability"))
        sections = {
            "Safety integrity": results.safety(),
            "Summary": results.main_measures(),
            "Uncertainty": results.uncertainty(),
            "Diagram": picture,
            "Curves": results.curves(),
            "States": results.states(),
            "Cut sets": results.cut_sets(),
            "Importance": results.importance(),
            "Methods": results.methods(),
        }
    if pages > 1:  # many pages would bury the results, so they come last
        sections["Diagram"] = sections.pop("Diagram")
    return Contents(results.time, sections | {"Input data": input_section(model)}, pages > 1)
