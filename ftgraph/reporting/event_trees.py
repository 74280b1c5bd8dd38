"""The contents of the report of one event tree, or of all those of a plant."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import FtgraphError, counted, some
from ftgraph.measures.summary import attempt
from ftgraph.models import EventTree
from ftgraph.models.event_outcomes import logic_of
from ftgraph.models.event_paths import Path
from ftgraph.reporting import plant
from ftgraph.reporting.contributors import Contributors
from ftgraph.reporting.elements import (
    Contents,
    all_left_out,
    bar,
    card,
    left_out,
    link,
    note,
    notes_last,
    table,
)
from ftgraph.reporting.event_diagrams import EventDiagrams, sharing_logic
from ftgraph.reporting.inputs import input_tables
from ftgraph.reporting.plant import Initiator, Outcome
from ftgraph.reporting.rankings import ROWS
from ftgraph.results.formatting import Markup, element, scientific
from ftgraph.results.tables import Columns
from ftgraph.studies.uncertainty import uncertain_parameters

MAX_END_STATES = 20
"""The largest number of end states that get their own cut sets and importance."""
MAX_SEQUENCES = 500
_MAX_CARDS = 8
_LEADING_SEQUENCES, _SEQUENCE_ROWS = 5, 5
_METHOD = (
    "A sequence's frequency is that of its initiating event times the exact probability of its failures and successes "
    "together. Frequencies have the unit of the initiating event's."
)
_TESTED = (
    "Some components are tested periodically. Their state is taken at the stated time, and not on average."
)
_UNCERTAIN = (
    "Each uncertain parameter is taken at its mean. For the distribution of a frequency, use fg.uncertainty."
)


def event_tree_contents(trees: Mapping[Any, EventTree], t: float | str | None) -> Contents:
    """Return the end states, the trees, the ranked sequences, their contributors, and the fault trees."""
    initiators = []
    with progress("Event trees", len(trees)) as report:
        for name, tree in trees.items():
            initiators.append(Initiator(name, tree, t))
            report(len(initiators))
    groups = sharing_logic(initiators)
    results = _Results(initiators, EventDiagrams(initiators, groups))
    fault_trees = results.diagrams.fault_trees
    sections = {
        "Summary": results.summary(),
        "Event trees" if len(trees) > 1 else "Event tree": results.diagrams.section(),
        "Sequences": results.ranked_sequences(),
        "Cut sets and importance": results.contributors(),
        "Fault trees": fault_trees.section() if fault_trees.figures else [],
        "Input data": _inputs(groups, len(trees) > 1),
    }
    times = {each.time for each in initiators if not each.error}
    return Contents(times.pop() if len(times) == 1 else None, sections, len(fault_trees.figures) > 1)


def _inputs(groups: Sequence[Sequence[Initiator]], has_several: bool) -> list[Markup]:
    content = []
    for group in groups:
        for each in group:
            content += input_tables(each.tree, f" of {each.name}" * has_several)
        owners = f" of {some([each.name for each in group], str)}" * (len(groups) > 1)
        content += input_tables(logic_of(group[0].tree), f" in the fault trees{owners}")
    return content


class _Results:
    def __init__(self, initiators: Sequence[Initiator], diagrams: EventDiagrams) -> None:
        self.initiators, self.diagrams = initiators, diagrams
        self.end_states, self.sequences = plant.end_states(initiators), plant.sequences(initiators)
        self.total = plant.all_sequences(initiators)
        self.detailed = [
            *filter(None, [self.total]),
            *itertools.islice(self.end_states.values(), MAX_END_STATES),
        ]
        with_failures = (each for each in self.sequences.values() if self._failures(each))
        self.leading = [] if self.end_states else list(itertools.islice(with_failures, _LEADING_SEQUENCES))
        self._anchors = {
            id(each): f"outcome-{n}" for n, each in enumerate([*self.detailed, *self.leading], 1)
        }

    def _link(self, name: Any, outcome: Outcome) -> Markup:
        return link(name, self._anchors.get(id(outcome)))

    def _tree_link(self, initiator: Initiator) -> Markup:
        return link(initiator.name, self.diagrams.anchors.get(initiator))

    def summary(self) -> list[Markup]:
        first, *others = self.initiators
        cards, tables = [], []
        if not others and not first.error:
            cards.append(
                card("initiating-event", "Initiating event", first.frequency, f"Frequency of {first.name}")
            )
        if self.total and self.total.frequency is not None:
            meaning = f"Sum of the frequencies of the {counted(len(self.sequences), 'sequence')}"
            cards.append(card("total", self.total.title, self.total.frequency, meaning))
        solved = {name: each for name, each in self.end_states.items() if each.frequency is not None}
        if len(solved) > _MAX_CARDS:
            names = list(itertools.starmap(self._link, solved.items()))
            tables.append(
                table({"End state": names, "Frequency": [each.frequency for each in solved.values()]})
            )
        else:
            for number, (name, each) in enumerate(solved.items(), 1):
                title = self._link(name, each)
                cards.append(
                    card(f"end-state-{number}", title, each.frequency or 0.0, "Frequency of this end state")
                )
        tables += [self._by_initiator(list(solved)[:_MAX_CARDS])] if others else []
        errors = {f"The frequencies of {each.name}": each.error for each in self.initiators if each.error}
        return [element("div", *cards, class_="cards"), *tables, *all_left_out(errors), *self._remarks()]

    def _by_initiator(self, end_states: list[Any]) -> Markup:
        solved = [each for each in self.initiators if not each.error]
        sums = {each: math.fsum(each.sequences.values()) for each in solved}
        if self.total:
            solved.sort(key=lambda each: -sums[each])
        columns: Columns = {
            "Initiating event": list(map(self._tree_link, solved)),
            "Frequency": [each.frequency for each in solved],
            "Sequences": [len(each.sequences) for each in solved],
        }
        for name in end_states:
            columns[f"End state {name}"] = [each.end_states.get(name) for each in solved]
        if self.total and self.total.frequency:
            columns[self.total.title] = [sums[each] for each in solved]
            columns["Share"] = [bar(sums[each] / self.total.frequency) for each in solved]
        return table(columns, "What each initiating event contributes")

    def _remarks(self) -> list[Markup]:
        trees = [each.tree for each in self.initiators]
        logic = {id(each): each for each in map(logic_of, trees)}.values()
        unrated = [each.name for each in self.initiators if each.tree.graph.get("frequency") is None]
        unclassified = sum(not self._first_path(each).end_states for each in self.sequences.values())
        applies = {
            f"No frequency is given for {some(unrated, str)}, so it counts as 1.": unrated,
            f"No end state is given for {counted(unclassified, 'sequence')}.": self.end_states
            and unclassified,
            _TESTED: any(
                node.get("test_interval") is not None for tree in logic for node in tree.nodes.values()
            ),
            _UNCERTAIN: any(attempt(functools.partial(uncertain_parameters, tree)) for tree in trees),
        }
        return [note(_METHOD), *(note(remark) for remark in applies if applies[remark])]

    @staticmethod
    def _first_path(sequence: Outcome) -> Path:
        [paths] = sequence.paths.values()
        return paths[0]

    def _failures(self, sequence: Outcome) -> list[Markup]:
        """Return what has failed, and each named branch, on the first path of a sequence."""
        [initiator], found = sequence.paths, []
        for branch in self._first_path(sequence).branches:
            if branch.failed:
                name = branch.functional_event if branch.event is None else branch.event
                page = self.diagrams.links[initiator].get(branch.event)
                found.append(link(branch.state if name is None else name, f"page-{page}" if page else None))
            elif branch.failed is None and branch.state is not None:
                found.append(link(f"{branch.functional_event}: {branch.state}", None))
        return found

    def ranked_sequences(self) -> list[Markup]:
        shown = dict(itertools.islice(self.sequences.items(), MAX_SEQUENCES))
        columns: Columns = {"#": list(range(1, len(shown) + 1))}
        if len(self.initiators) > 1:
            columns["Initiating event"] = [self._tree_link(initiator) for initiator, _ in shown]
        columns["Sequence"] = [self._link(name, each) for (_, name), each in shown.items()]
        columns["Failures"] = list(map(self._failure_cell, shown.values()))
        states = [self._first_path(each).end_states for each in shown.values()]
        if self.end_states:
            columns["End state"] = [
                element("span", *(self._link(name, self.end_states[name]) for name in names), class_="list")
                for names in states
            ]
        columns["Frequency"] = [each.frequency for each in shown.values()]
        if self.total or (self.end_states and all(len(names) < 2 for names in states)):
            wholes = [self.total or (self.end_states[names[0]] if names else None) for names in states]
            columns["Share" if self.total else "Share of its end state"] = [
                bar(part / whole.frequency) if part is not None and whole and whole.frequency else ""
                for part, whole in zip(columns["Frequency"], wholes, strict=True)
            ]
        if all(each.error for each in self.initiators):
            return [table({key: values for key, values in columns.items() if any(values)})]
        content = [table(columns, f"The most frequent of {counted(len(self.sequences), 'sequence')}")]
        if len(shown) < len(self.sequences):
            content.append(left_out("The other sequences", "ftgraph analyze --json lists them all."))
        return content

    def _failure_cell(self, sequence: Outcome) -> Markup:
        [paths] = sequence.paths.values()
        others = element("small", f"or {counted(len(paths) - 1, 'other path')}") if len(paths) > 1 else None
        return element("span", *self._failures(sequence), others, class_="set failures")

    def contributors(self) -> list[Markup]:
        content: list[Markup] = []
        outcomes = [(each, ROWS, True) for each in self.detailed]
        outcomes += [(each, _SEQUENCE_ROWS, not self.total) for each in self.leading]
        with progress("Cut sets and importance", len(outcomes)) as report:
            for done, (outcome, rows, with_importance) in enumerate(outcomes, 1):
                found = attempt(functools.partial(Contributors, outcome, rows, with_importance))
                known = outcome.frequency is not None
                frequency = (
                    element("small", f"Frequency {scientific(outcome.frequency or 0, 4)}") if known else None
                )
                content.append(element("h3", outcome.title, frequency, id=self._anchors[id(outcome)]))
                content += (
                    [left_out("Cut sets and importance", found)]
                    if isinstance(found, FtgraphError)
                    else found.section()
                )
                report(done)
        if len(self.end_states) > MAX_END_STATES:
            advice = (
                "Convert one with fg.to_fault_tree(event_tree, outcome=...), and write the report of that."
            )
            content.append(left_out(f"End states past the {MAX_END_STATES} most frequent", advice))
        return notes_last(content)
