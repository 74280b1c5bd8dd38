"""Puts the report's sections into one page."""

from __future__ import annotations

import base64
import datetime
import hashlib
import os
from pathlib import Path

import networkx as nx
import numpy as np

from ftgraph.drawing.inputs import MAX_ROWS, description, input_tables
from ftgraph.errors import FormatError, ModelError, some
from ftgraph.io.atomic import write_atomically
from ftgraph.io.reading import kind_title
from ftgraph.io.text import suffix_of
from ftgraph.models import FaultTree, Model, validate
from ftgraph.models.names import natural
from ftgraph.reporting.diagram import diagram
from ftgraph.reporting.elements import left_out, table
from ftgraph.reporting.sections import ResultSections
from ftgraph.results.formatting import Markup, element, number
from ftgraph.results.tables import first_rows
from ftgraph.solvers.compiled import compiled_once


def report(m: Model, path: str | os.PathLike[str], t: float | str | None = None) -> None:
    """Write a model's measures, methods, diagram, curves, cut sets, importance and input data as one HTML file.

    The file refers to no other, and prints well. What cannot be computed or drawn is left out with its reason.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    path : str or path
        It ends in ``.html`` or ``.htm``.
    t : float, optional
        By default the model's ``mission_time``.

    Examples
    --------
    >>> fg.report(fg.parallel(*fg.copies(fg.block("pump", rate=1e-3), 2)), "pumps.html", 1000)
    """
    validate(m)
    if suffix_of(path, "report(model, path)") not in (".html", ".htm"):
        raise FormatError(
            "A report is HTML, so its name must end in .html. For a PDF, print it from a browser.", path
        )
    if t is not None and np.ndim(t):
        raise ModelError("A report is for one time. Give t as a single number.")
    with compiled_once(m):
        results = ResultSections(m, t)
        picture, pages = diagram(m, results.time, results.summary.values.get("top_event_probability"))
        sections = {
            "Summary": results.main_measures(),
            "Safety integrity": results.safety(),
            "Uncertainty": results.uncertainty(),
            "Diagram": picture,
            "Curves": results.curves(),
            "States": results.states(),
            "Cut sets": results.cut_sets(),
            "Importance": results.importance(),
            "Methods": results.methods(),
            "Input data": _inputs(m),
        }
    if pages > 1:  # which would bury the results
        sections["Diagram"], sections["Input data"] = sections.pop("Diagram"), sections.pop("Input data")
    kept = {title: content for title, content in sections.items() if content}
    write_atomically(path, _page(m, results.time, kept, pages > 1).encode())


def _inputs(model: Model) -> list[Markup]:
    content = []
    if isinstance(model, FaultTree) and (unused := set(nx.isolates(model)) - {model.top}):
        content.append(left_out(some(sorted(unused, key=natural)), "No gate has this as an input."))
    for title, columns in input_tables(model):
        content.append(table(first_rows(columns, MAX_ROWS), title))
        if len(next(iter(columns.values()))) > MAX_ROWS:
            content.append(left_out(f"Rows past {MAX_ROWS:,}", "They are in the model's file."))
    return content


def _page(model: Model, time: float | None, sections: dict[str, list[Markup]], paged: bool) -> str:
    from ftgraph import __version__  # which is set only after this module is imported

    style, script = (Path(__file__).with_name(f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    title = model.name or kind_title(model.kind).capitalize()
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    facts = [description(model), *([] if time is None else [f"Time {number(time, 12)}"])]
    facts += [datetime.date.today().isoformat(), f"ftgraph {__version__}"]
    body = element(
        "body",
        element(
            "header",
            element("p", "Reliability report"),
            element("h1", title),
            element("p", " · ".join(facts)),
        ),
        element("nav", *(element("a", name, href=f"#{anchor}") for name, anchor in anchors.items())),
        element(
            "main",
            *(
                element("section", element("h2", name), *content, id=anchors[name])
                for name, content in sections.items()
            ),
            class_="paged" if paged else None,
        ),
        element("script", Markup(script)),
    )
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'\">"
        f"{element('title', title, ': reliability report')}<style>{style}</style></head>\n{body}</html>\n"
    )
