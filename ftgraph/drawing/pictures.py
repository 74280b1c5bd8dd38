"""The picture of any model, as a pydot graph, a file or SVG text."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from ftgraph.drawing.block_diagram import diagram_picture
from ftgraph.drawing.fault_tree import tree_picture
from ftgraph.drawing.graphviz import render
from ftgraph.drawing.markov_chain import chain_picture
from ftgraph.drawing.options import Request
from ftgraph.drawing.surfaces import DotSheet
from ftgraph.errors import FormatError
from ftgraph.io.atomic import write_atomically
from ftgraph.io.text import suffix_of
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model, validate

if TYPE_CHECKING:
    import pydot

_FORMATS = {".dot": "dot", ".gv": "dot", ".svg": "svg", ".png": "png", ".pdf": "pdf"}


def _graph(model: Model, request: Request) -> pydot.Dot:
    if not isinstance(model, FaultTree | BlockDiagram | MarkovChain):
        validate(model)  # says what was expected
    request.check(model)
    if isinstance(model, FaultTree):
        return tree_picture(model, request, DotSheet()).graph
    if isinstance(model, BlockDiagram):
        return diagram_picture(model, request).graph
    assert isinstance(model, MarkovChain)
    return chain_picture(model, request).graph


def to_pydot(
    m: Model,
    root: Hashable = None,
    depth: int | None = None,
    t: float | None = None,
    *,
    probabilities: bool = False,
    labels: str = "failed",
) -> pydot.Dot:
    """Return the picture of a model as a pydot graph. This needs no Graphviz, and has no size limit.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    root, depth, t, probabilities, labels
        As for `draw`.

    Examples
    --------
    >>> 'label="pump"' in fg.to_pydot(fg.block("pump", rate=1e-3)).to_string()
    True
    """
    return _graph(m, Request(root, depth, t, probabilities, labels, limited=False))


def draw(
    m: Model,
    path: str | os.PathLike[str],
    root: Hashable = None,
    depth: int | None = None,
    t: float | None = None,
    *,
    probabilities: bool = False,
    labels: str = "failed",
) -> None:
    """Write the picture of a model to a file.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    path : str or path
        Its suffix picks the format: ``.svg``, ``.png``, ``.pdf``, or ``.dot`` or ``.gv`` for DOT text.
    root : hashable, optional
        The node to start from, in place of the top event, the source or the initial states.
    depth : int, optional
        How many edges to follow from there.
    t : float, optional
        Show the probabilities at this time.
    probabilities : bool
        Show them without giving a time: at the mission time, or for a model that does not depend on time.
    labels : {"failed", "bits"}
        Name the states of a chain by what has failed, or by a code such as 101, in which 0 is failed.

    Raises
    ------
    TooLargeError
        If the picture is too large to lay out. Give ``root`` or ``depth``.
    FtgraphError
        If the format needs Graphviz and there is none.

    Examples
    --------
    >>> fg.draw(fg.parallel(*fg.copies(fg.block("pump", rate=1e-3), 2)), "pumps.dot")
    """
    kind = _FORMATS.get(suffix_of(path, "draw(model, path)"))
    if kind is None:
        raise FormatError(f"The suffix names no picture format. Use one of {', '.join(_FORMATS)}.", path)
    dot = _graph(m, Request(root, depth, t, probabilities, labels, limited=kind != "dot")).to_string()
    write_atomically(path, dot.encode() if kind == "dot" else render(dot, kind))


def svg_text(model: Model, **options: Any) -> str:
    """Return a model's ``<svg>`` element, to put in a page or a notebook. The options are those of `draw`."""
    svg = render(_graph(model, Request(**options)).to_string(), "svg").decode()
    return svg[svg.index("<svg") :]
