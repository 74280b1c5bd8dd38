"""The cut sets and the importance of an outcome of event trees, in terms of frequency.

Initiating event i has the frequency f_i, and leads to the outcome with the probability P_i. The outcome has the
frequency F = Σ f_i·P_i. With a component down or up it has F1 or F0, which are the same sums of conditional
probabilities.
"""

from __future__ import annotations

import collections
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ftgraph.convert.from_event_tree import tree_of_paths
from ftgraph.errors import FtgraphError, counted
from ftgraph.measures.cut_sets import minimal_cut_sets
from ftgraph.measures.importance import importance_terms, ranked_indices
from ftgraph.measures.structure import structure_of
from ftgraph.measures.summary import attempt
from ftgraph.models import FaultTree
from ftgraph.reporting.elements import bar, explanation, left_out, table
from ftgraph.reporting.plant import Initiator, Outcome
from ftgraph.reporting.rankings import COMMON_CAUSE, cut_set, importance_table, named
from ftgraph.results.formatting import Markup, element
from ftgraph.results.minimal_sets import overview
from ftgraph.results.tables import Columns
from ftgraph.solvers.compiled import compiled_once

_CUT_SETS = (
    "A cut set is a smallest set of failures that leads to the outcome while all else works. Its frequency is that of "
    "the initiating event times its members' probabilities. It leaves out the probabilities of the successes, and "
    "sets can occur together, so the shares need not add up to 100%."
)
_FACTORS = (
    "Let F be the frequency of the outcome, and F₁ and F₀ its frequency given that the component is down or up. "
    "Criticality is (F − F₀)/F, which many tools call Fussell-Vesely. Birnbaum importance is F₁ − F₀, the risk "
    "achievement worth (RAW) is F₁/F, and the risk reduction worth (RRW) is F/F₀. All are exact. A component whose "
    "failure leads away from the outcome has a negative importance."
)
_CHOICES = (
    "At a fork of more than two branches, each is an event whose probability is conditional on the branches "
    "below it not being taken."
)


class _CutSet(NamedTuple):
    initiator: Initiator
    members: Markup
    order: int
    frequency: float | None


class Contributors:
    """Collects what each event tree adds to an outcome."""

    def __init__(self, outcome: Outcome, rows: int, with_importance: bool) -> None:
        self.outcome, self.rows = outcome, rows
        self.sets: list[_CutSet] = []
        self.count = 0
        self.names: dict[Any, Markup] = {}
        self.terms: dict[Any, dict[Initiator, np.ndarray]] = collections.defaultdict(dict)
        """For each component and tree: F1 − F0, F − F0, F1 and F0."""
        self.totals: dict[Initiator, float] = {}
        self.errors: dict[str, FtgraphError] = {}
        self.remarks: dict[str, None] = {}
        steps = {"Cut sets": self._add_cut_sets}
        if with_importance and outcome.frequency:
            steps["Importance"] = self._add_importance
        for initiator, paths in outcome.paths.items():
            tree = tree_of_paths(initiator.tree, initiator.outcomes, outcome.title, paths)
            with compiled_once(tree):
                for title, step in steps.items():
                    if title not in self.errors and (
                        error := attempt(functools.partial(step, initiator, tree))
                    ):
                        self.errors[title] = error

    def _add_cut_sets(self, initiator: Initiator, tree: FaultTree) -> None:
        found = overview(minimal_cut_sets(tree, t=initiator.time), self.rows)
        self.count += sum(found.by_order.values())
        for place, members in enumerate(found.members):
            is_ranked = self.outcome.frequency is not None and not found.unranked
            frequency = initiator.frequency * found.columns["probability"][place] if is_ranked else None
            self.sets.append(_CutSet(initiator, cut_set(tree, members), len(members), frequency))
        if any(law.common for law in structure_of(tree, needs_data=False)[1].laws):
            self.remarks[COMMON_CAUSE] = None
        forks = initiator.outcomes.branches_taken(self.outcome.paths[initiator])
        if any(
            len(initiator.outcomes.forks[node]) > 2 and initiator.outcomes.is_choice(node) for node in forks
        ):
            self.remarks[_CHOICES] = None

    def _add_importance(self, initiator: Initiator, tree: FaultTree) -> None:
        query, structure = structure_of(tree)
        if not structure.names:  # the outcome is certain or impossible
            self.totals[initiator] = initiator.frequency * any(
                each.initiator is initiator for each in self.sets
            )
            return
        times = query.times(initiator.time, time_independent=structure.time_independent)
        terms = importance_terms(structure, *structure.probabilities(query.parameters, times))
        birnbaum, critical, _, if_down, if_up, top = initiator.frequency * terms[..., 0]
        self.totals[initiator] = float(top[0])
        for name, own in zip(
            structure.names, np.column_stack([birnbaum, critical, if_down, if_up]), strict=True
        ):
            self.names.setdefault(name, named(tree, name))
            self.terms[name][initiator] = own

    def section(self) -> list[Markup]:
        """Return the leading cut sets and the most critical components."""
        if "Cut sets" not in self.errors and self.sets and not any(each.order for each in self.sets):
            return [element("p", "It is reached when nothing fails, so it has no cut sets to rank.")]
        content = []
        for title, make in ("Cut sets", self._cut_set_table), ("Importance", self._importance_table):
            content += [left_out(title, self.errors[title])] if title in self.errors else make()
        return [*content, *map(explanation, self.remarks)]

    def _cut_set_table(self) -> list[Markup]:
        if not self.sets:
            return [element("p", "No set of failures leads to it.")]
        is_ranked = all(each.frequency is not None for each in self.sets)
        sets = sorted(self.sets, key=lambda each: -(each.frequency or 0) if is_ranked else each.order)[
            : self.rows
        ]
        columns: Columns = {"#": list(range(1, len(sets) + 1))}
        if len(self.outcome.paths) > 1:
            columns["Initiating event"] = [element("span", each.initiator.name) for each in sets]
        columns["Cut set"] = [each.members for each in sets]
        if is_ranked:
            columns["Frequency"] = [each.frequency for each in sets]
            if total := self.outcome.frequency:
                columns["Share"] = [bar(frequency / total) for frequency in columns["Frequency"]]
        caption = (
            f"The {'most frequent' if is_ranked else 'smallest'} of {counted(self.count, 'minimal cut set')}"
        )
        return [table(columns, caption), explanation(_CUT_SETS)]

    def _importance_table(self) -> list[Markup]:
        if not self.terms:
            return []
        birnbaum, critical, if_down, if_up = np.array(list(map(self._summed, self.terms.values()))).T
        total = np.float64(math.fsum(self.totals.values()))
        with np.errstate(all="ignore"):
            factors = {"criticality": critical / total, "birnbaum": birnbaum}
            factors |= {"raw": if_down / total, "rrw": total / if_up}
        leading, names = (
            ranked_indices(factors["criticality"][:, None])[: self.rows],
            list(self.names.values()),
        )
        caption = f"The most critical of {counted(len(names), 'component')}"
        shown = {key: values[leading].tolist() for key, values in factors.items()}
        return [importance_table([names[index] for index in leading], shown, caption), explanation(_FACTORS)]

    def _summed(self, terms: dict[Initiator, np.ndarray]) -> np.ndarray:
        """Sum a component's terms. A tree that does not depend on it adds its whole frequency to F1 and F0."""
        rest = math.fsum(total for initiator, total in self.totals.items() if initiator not in terms)
        return np.asarray(sum(terms.values(), np.array([0, 0, rest, rest])))
