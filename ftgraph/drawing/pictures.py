"""The picture of any model, as a pydot graph, a file or SVG text."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from ftgraph.drawing.block_diagram import diagram_picture
from ftgraph.drawing.canvas import POINTS_PER_INCH
from ftgraph.drawing.event_tree import event_tree_picture
from ftgraph.drawing.fault_tree import tree_picture
from ftgraph.drawing.graphviz import MAX_PDF_INCHES, render
from ftgraph.drawing.markov_chain import chain_picture
from ftgraph.drawing.options import DRAW_A_PART, DRAW_PAGES, DrawingOptions
from ftgraph.drawing.surfaces import DotSurface
from ftgraph.drawing.tree_pdf import paged_pdf
from ftgraph.errors import FormatError, ModelError, warn
from ftgraph.io.atomic import write_atomically
from ftgraph.io.text import suffix_of
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model, validate
from ftgraph.models.base import unsupported_kind

if TYPE_CHECKING:
    import pydot

_FORMATS = {".dot": "dot", ".gv": "dot", ".svg": "svg", ".png": "png", ".pdf": "pdf"}


def _checked(model: Model, options: DrawingOptions, highlight: object) -> DrawingOptions:
    if not hasattr(model, "kind"):
        validate(model)  # says what was expected
    options.check(model)
    return options.highlighting(model, highlight)


def _graph(model: Model, options: DrawingOptions, highlight: object = None) -> pydot.Dot:
    options = _checked(model, options, highlight)
    match model:
        case FaultTree():
            return tree_picture(model, options, DotSurface()).graph
        case BlockDiagram():
            return diagram_picture(model, options, DotSurface()).graph
        case MarkovChain():
            return chain_picture(model, options).graph
        case EventTree():
            return event_tree_picture(model, options, DotSurface()).graph
        case _:
            raise unsupported_kind(model, "Drawing")


def to_pydot(
    m: Model,
    root: Hashable = None,
    depth: int | None = None,
    t: float | str | None = None,
    *,
    probabilities: bool = False,
    labels: str = "failed",
    highlight: Hashable | Iterable[Hashable] = None,
    editable: bool = False,
) -> pydot.Dot:
    """Return the picture of a model as a pydot graph. This needs no Graphviz, and has no size limit.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
    root, depth, t, probabilities, labels, highlight
        As for `draw`.
    editable : bool
        Return a plain graph in place of the picture. It has no fixed positions, its ids are the nodes' names, and
        it holds the whole model, so `read` takes it back. It is what `write` saves as ``.dot``.

    Examples
    --------
    >>> 'label="pump"' in fg.to_pydot(fg.block("pump", rate=1e-3)).to_string()
    True
    >>> fg.to_pydot(fg.block("pump", rate=1e-3), editable=True).get_node("pump")[0].get("rate")
    '0.001'
    """
    options = DrawingOptions(root, depth, t, probabilities, labels, limited=False)
    if not editable:
        return _graph(m, options, highlight)
    options = _checked(m, options, highlight)
    for key, default in vars(DrawingOptions(limited=False)).items():
        if getattr(options, key) != default:
            raise ModelError(
                f"An editable graph is the whole model, and takes no {key}. Leave one of them out."
            )
    from ftgraph.io.graphs.dot import editable_graph

    validate(m)
    return editable_graph(m)


def draw(
    m: Model,
    path: str | os.PathLike[str],
    root: Hashable = None,
    depth: int | None = None,
    t: float | str | None = None,
    *,
    probabilities: bool = False,
    labels: str = "failed",
    highlight: Hashable | Iterable[Hashable] = None,
    pages: bool = False,
) -> None:
    """Write the picture of a model to a file.

    Parameters
    ----------
    m : FaultTree, BlockDiagram, MarkovChain or EventTree
    path : str or path
        Its suffix picks the format: ``.svg``, ``.png``, ``.pdf``, or ``.dot`` or ``.gv`` for DOT text.
    root : hashable, optional
        The node to start from, in place of the top events, the source or the initial states. In an event tree, only
        the paths through this node are drawn.
    depth : int, optional
        How many edges to follow from there.
    t : float, optional
        Show the probabilities at this time.
    probabilities : bool
        Show them without giving a time: at the mission time, or for a model that does not depend on time.
    labels : {"failed", "bits"}
        Name the states of a chain by what has failed, or by a code such as 101, in which 0 is failed.
    highlight : optional
        What to mark: a cut set, a prime implicant, a failure path, any nodes or one name. In a tree, the gates
        that they bring down are marked too. An event tree marks the paths to a sequence or an end state, or the
        paths that are taken when only the given events have failed.
    pages : bool
        Split a fault tree over the A4 pages of one PDF, with transfer triangles that link to them.

    Raises
    ------
    TooLargeError
        If the picture is too large to lay out. Give ``root`` or ``depth``, or for a tree ``pages``.
    FtgraphError
        If the format needs Graphviz and there is none.

    Examples
    --------
    >>> fg.draw(fg.parallel(*fg.copies(fg.block("pump", rate=1e-3), 2)), "pumps.dot")
    """
    kind = _FORMATS.get(suffix_of(path, "draw(model, path)"))
    if kind is None:
        raise FormatError(f"The suffix names no picture format. Use one of {', '.join(_FORMATS)}.", path)
    options = DrawingOptions(root, depth, t, probabilities, labels, limited=kind != "dot")
    if not pages:
        graph = _graph(m, options, highlight)
        if kind == "pdf" and isinstance(m, FaultTree | EventTree):
            _warn_if_shrunk(graph, DRAW_PAGES if isinstance(m, FaultTree) else DRAW_A_PART)
        dot = graph.to_string()
        write_atomically(path, dot.encode() if kind == "dot" else render(dot, kind))
        return
    options = _checked(m, options, highlight)
    if kind != "pdf":
        raise FormatError(
            "pages=True writes a PDF. Use the suffix .pdf, or fg.report for pages in HTML.", path
        )
    if isinstance(m, EventTree):
        raise ModelError(
            "pages=True splits a fault tree, not an event tree. Draw the event tree without it, and its fault_tree "
            "with it. fg.report shows both, with links between them."
        )
    if not isinstance(m, FaultTree):
        raise ModelError(f"pages=True splits a fault tree, not a {m.kind}. Convert with to_fault_tree first.")
    if depth is not None:
        raise ModelError("pages=True draws every level, and takes no depth. Leave one of them out.")
    write_atomically(path, paged_pdf(m, options))


def _warn_if_shrunk(tree: pydot.Dot, advice: str) -> None:
    inches = max(map(float, tree.get("bb").strip('"').split(","))) / POINTS_PER_INCH
    if inches > MAX_PDF_INCHES:
        warn(f"The tree measures {inches:,.0f} inches, and is shrunk to the largest PDF page. {advice}")


def svg_text(model: Model, **options: Any) -> str:
    """Return a model's ``<svg>`` element, to put in a page or a notebook. The options are those of `draw`."""
    svg = render(_graph(model, DrawingOptions(**options)).to_string(), "svg").decode()
    return svg[svg.index("<svg") :]
