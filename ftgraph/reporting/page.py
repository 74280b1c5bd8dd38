"""Puts the report's sections into one page."""

from __future__ import annotations

import base64
import datetime
import hashlib
import os
from pathlib import Path

import numpy as np

from ftgraph.drawing.description import description
from ftgraph.errors import FormatError, ModelError
from ftgraph.io.atomic import write_atomically
from ftgraph.io.reading import kind_title
from ftgraph.io.text import suffix_of
from ftgraph.measures.tops import has_several_tops
from ftgraph.models import FaultTree, Model, validate
from ftgraph.reporting.elements import Contents
from ftgraph.reporting.one_model import model_contents
from ftgraph.reporting.tops import tops_contents
from ftgraph.results.formatting import Markup, element, number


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
    contents = (
        tops_contents(m, t) if isinstance(m, FaultTree) and has_several_tops(m) else model_contents(m, t)
    )
    write_atomically(path, _page(m, contents).encode())


def _page(model: Model, contents: Contents) -> str:
    from ftgraph import __version__  # which is set only after this module is imported

    style, script = (Path(__file__).with_name(f"report.{kind}").read_text("utf-8") for kind in ("css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    title = model.name or kind_title(model.kind).capitalize()
    sections = {name: content for name, content in contents.sections.items() if content}
    time, paged = contents.time, contents.paged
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
