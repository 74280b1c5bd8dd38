"""The report's diagram: one picture, or the linked pages of fault trees."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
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
from ftgraph.measures.node_probabilities import NodeProbabilities
from ftgraph.measures.summary import attempt
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import parameter_names, unsupported_kind
from ftgraph.reporting.elements import at_time, left_out, note
from ftgraph.reporting.viewer import figure, viewer
from ftgraph.results.formatting import Markup, element

MAX_PAGES = 1000
_MAX_SOLVED_GATES = 40
"""The largest number of gates that are solved one by one, if they cannot be solved together."""
_MAX_SIZE = 400
"""The largest number of nodes and edges of a diagram or a chain that is legible on one sheet."""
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
        return [viewer([figure(picture)])], 1
    notice = left_out("The diagram", f"{picture} The input data describe the model.")
    return substitute(picture) or ([notice], 0)


def _equivalent_tree(
    model: BlockDiagram, time: float | None, top: float | None, reason: FtgraphError
) -> _Section | None:
    tree = attempt(lambda: to_fault_tree(model))
    if isinstance(tree, FtgraphError):
        return None
    section, pages = _tree(tree, time, top)
    notice = left_out("The block diagram", f"{reason} The equivalent fault tree is shown instead.")
    return [notice, *section], pages


def _start_of_chain(chain: MarkovChain, reason: FtgraphError) -> _Section | None:
    depth = _depth_that_fits(chain)
    start = attempt(lambda: svg_text(chain, depth=depth)) if depth else None
    if not isinstance(start, str):
        return None
    words = f"{reason} These are the states within {counted(depth, 'transition')} of the start."
    return [left_out("The rest of the chain", words), viewer([figure(start)])], 1


def _depth_that_fits(chain: MarkovChain) -> int:
    size, depth = 0, 0
    for depth, layer in enumerate(nx.bfs_layers(chain, initial_states(chain))):
        size += sum(1 + len(chain.pred[name]) for name in layer)
        if size > _MAX_SIZE:
            return max(depth - 1, 0)
    return depth


def _tree(tree: FaultTree, time: float | None, top: float | None) -> _Section:
    pages = TreePages()
    pages.add(tree, [tree.top], time, None if top is None else {tree.top: top})
    return pages.section(), len(pages.figures)


class TreePages:
    """The numbered pages of one or several fault trees."""

    def __init__(self) -> None:
        self.figures: list[Markup] = []
        self._titles: list[str] = []
        self._keys: dict[str, None] = {}
        """The sentences that explain the pictures, in order and without repeats."""
        self._is_cut_off = False

    def add(
        self, tree: FaultTree, roots: Sequence[Any], time: float | None, known: Mapping[Any, float] | None,
        limit: int = MAX_PAGES, also: Sequence[Any] = (),
    ) -> tuple[dict[Any, int], dict[Any, float]]:  # fmt: skip
        """Draw some roots of a tree. Return the page of each, and the probabilities of what is drawn and of ``also``.

        Probabilities are shown unless ``known`` is None. It holds those that need not be computed again.
        """
        pages = paginate(tree, roots, len(self.figures) + 1, limit) if roots else []
        places = [place for page in pages for place in page.places]
        shown = list(dict.fromkeys([*also, *(place.node for place in places)]))
        probabilities = {} if known is None else self._probabilities(tree, shown, time, known)
        notation, repeated = Notation(parameter_names(tree)), repeated_events(tree, places)
        is_paged = len(self.figures) + len(pages) > 1
        for page in pages:
            self._titles.append(page.title(tree))
            caption: list[str] = [element("strong", f"Diagram {self._titles[-1]}")]
            for place, source in enumerate(page.sources):
                caption += [", " if place else " · used in ", element("a", source, href=f"#page-{source}")]
            picture = Painter(tree, page.places, notation, probabilities, repeated).paint(SvgSurface())
            self.figures.append(
                figure(picture, page.number, element("figcaption", *caption) if is_paged else None)
            )
            self._is_cut_off |= page.is_cut_off(tree)
        keys = [REPEATED * bool(repeated), "A triangle leads to the diagram of its number" * (len(pages) > 1)]
        self._keys |= dict.fromkeys(filter(None, keys))
        heads = (
            (place, page) for page in pages for place in page.places if not place.row and not place.first
        )
        return {place.node: page.number for place, page in heads}, probabilities

    def _probabilities(
        self, tree: FaultTree, shown: list[Any], time: float | None, known: Mapping[Any, float]
    ) -> dict[Any, float]:
        every = attempt(lambda: NodeProbabilities(tree, time))
        if isinstance(every, FtgraphError):
            return dict(known)
        names = [name for name in shown if name not in known]
        events = [name for name in names if "gate" not in tree.nodes[name]]
        key = f"Q: probability of being failed{at_time(time)}"
        if not every.solve_together(names) and len(names) - len(events) >= _MAX_SOLVED_GATES:
            every.solve_together(names := events)
            key += ", for the events" + " and the top" * bool(known)
        self._keys[key] = None
        found = {name: attempt(functools.partial(every.get, name)) for name in names}
        return {name: value for name, value in found.items() if isinstance(value, float)} | dict(known)

    def section(self) -> list[Markup]:
        """Return the key, and the viewer with all the pages."""
        reason = (
            f"They do not fit in {counted(len(self.figures), 'diagram')}. An empty triangle marks a gate whose inputs "
            "are not shown. Draw it with fg.draw and root=, or draw the whole tree with pages=True."
        )
        return [
            *[left_out("The lowest gates", reason)] * self._is_cut_off,
            note(*(f"{each}. " for each in self._keys)),
            viewer(self.figures, self._titles),
        ]
