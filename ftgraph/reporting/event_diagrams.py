"""The pictures of a report's event trees, and the pages of the fault trees to which they link."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import networkx as nx

from ftgraph.drawing.event_tree import UNCONDITIONAL, EventTreePainter, checked_layout, logic_in_use
from ftgraph.drawing.event_tree_labels import EventTreeLabels
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.surfaces import SvgSurface
from ftgraph.errors import FtgraphError
from ftgraph.measures.summary import attempt
from ftgraph.models.event_outcomes import logic_of, parameters_of
from ftgraph.reporting.diagram import MAX_PAGES, TreePages
from ftgraph.reporting.elements import left_out, note
from ftgraph.reporting.plant import Initiator
from ftgraph.reporting.viewer import figure, viewer
from ftgraph.results.formatting import Markup, element

_PREFIX = "event-tree-"


def sharing_logic(initiators: Sequence[Initiator]) -> list[list[Initiator]]:
    """Group the event trees whose fault trees are the same, with the same parameters and at the same time."""
    groups: list[list[Initiator]] = []
    for initiator in initiators:
        group = next((group for group in groups if _have_same_logic(group[0], initiator)), None)
        if group is None:
            groups.append(group := [])
        group.append(initiator)
    return groups


def _have_same_logic(first: Initiator, second: Initiator) -> bool:
    one, other = logic_of(first.tree), logic_of(second.tree)
    return (
        first.time == second.time
        and parameters_of(first.tree).definitions == parameters_of(second.tree).definitions
        and (one is other or nx.utils.graphs_equal(one, other))
    )


class EventDiagrams:
    """Draws each event tree, and each fault tree that one of them uses."""

    def __init__(self, initiators: Sequence[Initiator], groups: Sequence[Sequence[Initiator]]) -> None:
        self.fault_trees = TreePages()
        self.links: dict[Initiator, dict[Any, int]] = {}
        """For each event tree, the page of each of its gates."""
        self._probabilities: dict[Initiator, dict[Any, float]] = {}
        for group in groups:
            self._add_fault_trees(group, MAX_PAGES // len(groups))
        self.anchors: dict[Initiator, str] = {}
        self._figures: list[Markup] = []
        self._notices: list[Markup] = []
        for initiator in initiators:
            self._add_event_tree(initiator, len(initiators) > 1)

    def _add_fault_trees(self, group: Sequence[Initiator], limit: int) -> None:
        first = group[0]
        events = list(dict.fromkeys(name for each in group for name in each.outcomes.events))
        pages, probabilities = dict[Any, int](), dict[Any, float]()
        if events:
            logic = logic_in_use(first.tree, events)
            gates = [name for name in events if "gate" in logic.nodes[name]]
            known = None if any(each.error for each in group) else dict[Any, float]()
            pages, probabilities = self.fault_trees.add(logic, gates, first.time, known, limit, also=events)
        self.links |= dict.fromkeys(group, pages)
        self._probabilities |= dict.fromkeys(group, probabilities)

    def _add_event_tree(self, initiator: Initiator, has_caption: bool) -> None:
        tree, options = initiator.tree, DrawingOptions()
        layout = attempt(lambda: checked_layout(tree, options))
        if isinstance(layout, FtgraphError):
            self._notices.append(left_out(f"The event tree {initiator.name}", layout))
            return
        labels = EventTreeLabels(tree, initiator.sequences, self._probabilities[initiator])
        picture = EventTreePainter(labels, layout, options, [], self.links[initiator]).paint(SvgSurface())
        caption = element("figcaption", element("strong", initiator.name)) if has_caption else None
        self._figures.append(figure(picture, len(self._figures) + 1, caption, _PREFIX))
        self.anchors[initiator] = f"{_PREFIX}page-{len(self._figures)}"

    def section(self) -> list[Markup]:
        """Return the key, and the viewer with the event trees."""
        if not self._figures:
            return self._notices
        key = "Success goes up and failure goes down. "
        key += f"{UNCONDITIONAL}. " * any(self._probabilities.values())
        key += "The name of a gate leads to its fault tree." * any(self.links.values())
        titles = [str(initiator.name) for initiator in self.anchors]
        return [*self._notices, note(key), viewer(self._figures, titles, _PREFIX)]
