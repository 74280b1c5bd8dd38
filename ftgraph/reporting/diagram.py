"""The report's diagram: one picture, or the linked pages of a large tree."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx

from ftgraph.convert import to_fault_tree
from ftgraph.drawing.fault_tree import REPEATED, Painter, repeated_events
from ftgraph.drawing.markov_chain import initial_states
from ftgraph.drawing.pictures import svg_text
from ftgraph.drawing.surfaces import SvgSurface
from ftgraph.drawing.text import Notation
from ftgraph.drawing.tree_pages import paginate
from ftgraph.errors import FtgraphError, TooLargeError, counted
from ftgraph.measures.node_probabilities import node_probabilities
from ftgraph.measures.summary import attempt
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import parameter_names, unsupported_kind
from ftgraph.reporting.elements import left_out, note
from ftgraph.results.formatting import Markup, element, number

MAX_PAGES = 1000
_MAX_SOLVED_GATES = 40
"""Each gate's probability takes a solution of its own."""
_MAX_SIZE = 400
"""The most nodes and edges of a diagram or a chain that are legible on one sheet."""
_Section = tuple[list[Markup], int]


def diagram(model: Model, time: float | None, top: float | None) -> _Section:
    """Return the section and its number of pages. Probabilities are shown if the ``top`` event's is known."""
    match model:
        case FaultTree():
            return _tree(model, time, top)
        case BlockDiagram():
            return _one_page(model, time, top, lambda reason: _equivalent_tree(model, time, top, reason))
        case MarkovChain():
            return _one_page(model, time, top, lambda reason: _start_of_chain(model, reason))
        case _:
            raise unsupported_kind(model, "A report")


def _one_page(
    model: Model, time: float | None, top: float | None, substitute: Callable[[FtgraphError], _Section | None]
) -> _Section:
    """Return the whole picture, or else a substitute, which is told the reason."""
    picture: str | FtgraphError = TooLargeError("It is too large for one sheet.")
    if len(model) + model.number_of_edges() <= _MAX_SIZE:
        picture = attempt(lambda: svg_text(model, t=time, probabilities=True)) if top is not None else picture
        picture = picture if isinstance(picture, str) else attempt(lambda: svg_text(model))
    if isinstance(picture, str):
        return [_viewer([_figure(Markup(picture))])], 1
    return substitute(picture) or (
        [left_out("The diagram", f"{picture} The input data describe the model.")],
        0,
    )


def _equivalent_tree(
    model: BlockDiagram, time: float | None, top: float | None, reason: FtgraphError
) -> _Section | None:
    tree = attempt(lambda: to_fault_tree(model))
    section, pages = _tree(tree, time, top) if isinstance(tree, FaultTree) else ([], 0)
    notice = left_out("The block diagram", f"{reason} The equivalent fault tree stands in for it.")
    return ([notice, *section], pages) if pages else None


def _start_of_chain(chain: MarkovChain, reason: FtgraphError) -> _Section | None:
    depth = _depth_that_fits(chain)
    start = attempt(lambda: svg_text(chain, depth=depth)) if depth else None
    if not isinstance(start, str):
        return None
    words = f"{reason} These are the states within {counted(depth, 'transition')} of the start."
    return [left_out("The rest of the chain", words), _viewer([_figure(Markup(start))])], 1


def _depth_that_fits(chain: MarkovChain) -> int:
    size, depth = 0, 0
    for depth, layer in enumerate(nx.bfs_layers(chain, initial_states(chain))):
        size += sum(1 + len(chain.pred[name]) for name in layer)
        if size > _MAX_SIZE:
            return max(depth - 1, 0)
    return depth


def _probabilities(tree: FaultTree, time: float | None, top: float) -> tuple[Mapping[Any, float], str]:
    """Return the probabilities to show, and the words that explain them."""
    events = [name for name, attributes in tree.nodes.items() if "gate" not in attributes]
    few = len(tree) - len(events) <= _MAX_SOLVED_GATES
    tree_top, every = tree.top, node_probabilities(tree, time)
    found = {
        name: attempt(functools.partial(every.get, name))
        for name in (tree if few else events)
        if name != tree_top
    }
    words = "Q: probability of being failed" + ("" if time is None else f" at time {number(time, 12)}")
    probabilities = {name: value for name, value in found.items() if isinstance(value, float)}
    return probabilities | {tree_top: top}, words + ("" if few else ", for the events and the top")


def _tree(tree: FaultTree, time: float | None, top: float | None) -> _Section:
    pages = paginate(tree)
    if len(pages) > MAX_PAGES:
        reason = (
            f"It would take {len(pages):,} pages. Draw the parts that matter with fg.draw, root= and depth=."
        )
        return [left_out("The diagram", reason)], 0
    probabilities, key = ({}, "") if top is None else _probabilities(tree, time, top)
    notation = Notation(parameter_names(tree))
    repeated = repeated_events(tree, [place for page in pages for place in page.places])
    figures, titles = [], []
    for count, page in enumerate(pages, 1):
        titles.append(f"{count}: {page.title(tree)}")
        caption: list[str] = [element("strong", f"Diagram {titles[-1]}")]
        for place, source in enumerate(page.sources):
            caption += [", " if place else " · used in ", element("a", source, href=f"#page-{source}")]
        picture = Painter(tree, page.places, notation, probabilities, repeated).paint(SvgSurface())
        figures.append(_figure(picture, count, element("figcaption", *caption) if len(pages) > 1 else None))
    keys = [
        key,
        REPEATED * bool(repeated),
        "A triangle leads to the diagram of its number" * (len(pages) > 1),
    ]
    return [note(*(f"{each}. " for each in keys if each)), _viewer(figures, titles)], len(pages)


def _figure(picture: Markup, count: int = 1, caption: Markup | None = None) -> Markup:
    return element(
        "figure", caption, element("div", picture, class_="stage"), id=f"page-{count}", class_="page"
    )


def _viewer(figures: list[Markup], titles: list[str] | None = None) -> Markup:
    def button(text: str, action: str, label: str) -> Markup:
        return element("button", text, type="button", id=action, title=label, aria_label=label)

    tools = [
        button("−", "smaller", "Zoom out"),
        button("+", "larger", "Zoom in"),
        button("Fit", "fit", "Fit"),
    ]
    if titles and len(titles) > 1:
        choice = element(
            "select", *(element("option", title) for title in titles), id="choice", aria_label="Page"
        )
        tools += [button("‹", "previous", "Previous page"), choice, button("›", "next", "Next page")]
    tools.append(element("span", "Drag to move; Ctrl and the wheel zoom"))
    return element("div", element("div", *tools, class_="tools"), *figures, id="viewer")
