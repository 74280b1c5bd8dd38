"""The text of an event tree's picture: the headings, the labels of the branches, and the table of sequences."""

from __future__ import annotations

import collections
import re
from collections.abc import Mapping
from typing import Any

import networkx as nx

from ftgraph.drawing.event_tree_layout import Column, Segment
from ftgraph.drawing.text import Notation, wrapped
from ftgraph.errors import counted
from ftgraph.models import EventTree
from ftgraph.models.base import parameter_names
from ftgraph.models.event_outcomes import parameters_of
from ftgraph.models.event_paths import Branch, end_states_of, root_of, sequence_of
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.results.formatting import number, probability, scientific

_HEADING_COLUMNS, _LABEL_COLUMNS, _CELL_COLUMNS = 14, 18, 28


class EventTreeLabels:
    """Writes the text. ``frequencies`` are those of the sequences, and ``probabilities`` those of the gates."""

    def __init__(
        self, tree: EventTree, frequencies: Mapping[Any, float], probabilities: Mapping[Any, float]
    ) -> None:
        self.tree, self.frequencies, self.probabilities = tree, frequencies, probabilities
        self.notation = Notation(parameter_names(tree))

    def initiating_event(self) -> tuple[list[str], list[str]]:
        """Return the heading of the first column, and the small print under it."""
        tree = self.tree
        label = tree.graph.get("label") or tree.nodes[root_of(tree)].get("label")
        heading, notes = _titled(label, tree.name or "Initiating event")
        if tree.graph.get("frequency") is not None:
            notes += wrapped(f"f = {self._frequency(tree.frequency)}", _LABEL_COLUMNS)
        return heading, notes

    def _frequency(self, frequency: Quantity) -> str:
        """Return the frequency of the initiating event. A parameter that only holds it is replaced by its value."""
        value = parameters_of(self.tree).definitions.get(str(frequency))
        return self.notation(value if isinstance(value, int | float) else frequency)

    def functional_event(self, column: Column) -> tuple[list[str], list[str]]:
        """Return the heading of a column, and the small print under it."""
        declared = (self.tree.graph.get("functional_events") or {}).get(column.name, {})
        event, systems = column.event, self.tree.fault_tree
        own_label = systems.nodes[event].get("label") if systems and event == column.name in systems else None
        heading, notes = _titled(
            declared.get("label") or own_label, "" if column.name is None else column.name
        )
        if event not in (None, column.name):
            notes += wrapped(event, _LABEL_COLUMNS)
        return heading, notes + self._gate_probability(event)

    def _gate_probability(self, event: Any) -> list[str]:
        value = self.probabilities.get(event)
        return [] if value is None else [f"Q = {probability(value)}"]

    def branch(self, segment: Segment, in_heading: Any) -> tuple[list[str], list[str]]:
        """Return the lines above and below a segment. The event ``in_heading`` is not repeated."""
        items = [item for branch in segment.branches for item in self._items(branch, in_heading)]
        first, *rest = [wrapped(item, _LABEL_COLUMNS) for item in items] or [[]]
        return first, [line for lines in rest for line in lines]

    def _items(self, branch: Branch, in_heading: Any) -> list[Any]:
        event = None if branch.event == in_heading else branch.event
        state = branch.state
        # Plant models name a state like "PUMP-fails", which adds nothing to the event and the direction.
        if state is not None and branch.event is not None and _repeats(state, branch.event):
            state = None
        if state is None and branch.failed is not None:
            state = "failure" if branch.failed else "success"
        items = [event, self.tree.edges[branch.start, branch.end].get("label") or state]
        if branch.probability is not None:
            items.append(self._branch_probability(branch.probability))
        items += self._gate_probability(event) if branch.failed else []
        return [item for item in items if item is not None]

    def _branch_probability(self, value: Quantity) -> str:
        if not isinstance(value, str):
            return probability(value, 6)
        return self.notation(re.sub(r"^1 - \(([\w.]+)\)$", r"1 - \1", value))

    def sequence_table(self, ends: list[Segment]) -> dict[str, list[list[str]]]:
        """Return the columns at the right, by their headings, with the lines of a cell for each end of a path."""
        tree = self.tree
        paths = collections.Counter(sequence_of(tree, node) for node in tree if not tree.succ[node])
        rows, seen = [], set()
        for node in (segment.end for segment in ends):
            if tree.succ[node]:
                leaves = (each for each in nx.descendants(tree, node) if not tree.succ[each])
                count = len({sequence_of(tree, leaf) for leaf in leaves})
                rows.append((f"… {counted(count, 'sequence')}", "", "", ""))
                continue
            name, attributes = sequence_of(tree, node), tree.nodes[node]
            frequency = scientific(self.frequencies[name]) if name in self.frequencies else ""
            if frequency and paths[name] > 1:
                frequency = "see above" if name in seen else f"{frequency}\n(all {number(paths[name])} paths)"
            seen.add(name)
            end_states = ", ".join(map(str, end_states_of(node, attributes)))
            rows.append((name, attributes.get("label") or "", end_states, frequency))
        headings = ("Sequence", "Description", "End state", "Frequency")
        return {
            heading: [wrapped(cell, _CELL_COLUMNS) for cell in cells]
            for heading, cells in zip(headings, zip(*rows, strict=True), strict=True)
            if any(cell != "" for cell in cells)
        }


def _titled(label: Any, name: Any) -> tuple[list[str], list[str]]:
    """Return a heading, and the name as small print if a label takes its place."""
    if label in (None, "", name):
        return wrapped(name, _HEADING_COLUMNS), []
    return wrapped(label, _HEADING_COLUMNS), wrapped(name, _LABEL_COLUMNS)


def _repeats(state: Any, event: Any) -> bool:
    """Whether the name of a state is that of its event, with a word for success or failure."""
    rest = str(state).removeprefix(str(event))
    return (
        rest != str(state)
        and re.fullmatch(r"(?i)[\W_]*(works|success|fails|failed|failure)", rest) is not None
    )
