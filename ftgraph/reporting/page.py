"""Puts the report's sections into one page."""

from __future__ import annotations

import base64
import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence, ValuesView
from pathlib import Path
from typing import Any

from ftgraph.drawing.description import description
from ftgraph.errors import FormatError, ModelError, collected_warnings, counted
from ftgraph.io.atomic import write_atomically
from ftgraph.io.reading import kind_title
from ftgraph.io.text import suffix_of
from ftgraph.measures.tops import has_several_tops
from ftgraph.models import EventTree, FaultTree, Model, validate
from ftgraph.reporting.elements import Contents, note, warning
from ftgraph.reporting.event_trees import event_tree_contents
from ftgraph.reporting.one_model import model_contents
from ftgraph.reporting.tops import tops_contents
from ftgraph.results.formatting import Markup, element, number
from ftgraph.solvers.query import as_times


def report(
    m: Model | Mapping[Any, EventTree] | Sequence[EventTree],
    path: str | os.PathLike[str],
    t: float | str | None = None,
) -> None:
    """Write a model's measures, methods, diagram, curves, cut sets, importance and input data as one HTML file.

    The file needs no other, and prints well. Anything that cannot be computed or drawn is replaced by the reason.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
        The report of a fault tree covers every top event if none is chosen. For a whole plant, give a list of event
        trees, or the dict that `read_event_trees` returns.
    path : str or path
        It ends in ``.html`` or ``.htm``.
    t : float, optional
        By default the model's ``mission_time``.

    Examples
    --------
    >>> fg.report(fg.parallel(*fg.copies(fg.block("pump", rate=1e-3), 2)), "pumps.html", 1000)
    """
    write_report(m, path, t)


def write_report(
    m: Model | Mapping[Any, EventTree] | Sequence[EventTree], path: str | os.PathLike[str], t: float | str | None,
    title: str | None = None, source: Sequence[str] = (), warnings: Sequence[str] = (),
) -> None:  # fmt: skip
    """Write the report. The command also gives sentences about the ``source`` files, and the reader's warnings."""
    trees = _event_trees(m)
    if not trees:
        validate(m)
    if suffix_of(path, "report(model, path)") not in (".html", ".htm"):
        raise FormatError(
            "A report is HTML, so its name must end in .html. For a PDF, print it from a browser.", path
        )
    if t is not None and as_times(t).ndim:
        raise ModelError("A report is for one time. Give t as a single number.")
    with collected_warnings(issue=True) as issued:
        if trees:
            contents = event_tree_contents(trees, t)
        elif isinstance(m, FaultTree) and has_several_tops(m):
            contents = tops_contents(m, t)
        else:
            assert isinstance(m, Model)
            contents = model_contents(m, t)
    model = next(iter(trees.values())) if len(trees) == 1 else m
    if isinstance(model, Model):
        name, size = model.name or kind_title(model.kind).capitalize(), description(model)
    else:
        sequences = sum(len(tree.sequences) for tree in trees.values())
        name, size = (
            "Event trees",
            f"{counted(len(trees), 'event tree')} with {counted(sequences, 'sequence')}",
        )
    preface = [*map(note, source), *map(warning, dict.fromkeys([*warnings, *issued]))]
    write_atomically(path, _page(title or name, size, preface, contents).encode())


def _event_trees(given: object) -> dict[Any, EventTree]:
    """Return the event trees by their names, or nothing if another kind of model is given."""
    if isinstance(given, EventTree):
        given = [given]
    if not isinstance(given, Mapping | list | tuple | ValuesView):
        return {}
    models = list(given.values() if isinstance(given, Mapping) else given)
    if not models or not all(isinstance(model, EventTree) for model in models):
        raise ModelError(
            "A report is of one model, or of several event trees. Write a report for each other model."
        )
    if isinstance(given, Mapping):
        return dict(given)
    trees = {tree.name or f"event tree {number}": tree for number, tree in enumerate(models, 1)}
    if len(trees) < len(models):
        raise ModelError(
            "Two of the event trees have the same name. Rename one, so that the report can tell them apart."
        )
    return trees


def _page(title: object, size: str, preface: list[Markup], contents: Contents) -> str:
    from ftgraph import __version__  # which is set only after this module is imported

    style, script = (Path(__file__).with_name(f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    sections = {name: content for name, content in contents.sections.items() if content}
    time, paged = contents.time, contents.paged
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    facts = [size, *([] if time is None else [f"Time {number(time, 12)}"])]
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
            element("div", *preface, id="source") if preface else None,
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
