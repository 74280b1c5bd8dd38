"""The report's ranked tables: states, cut sets and importance."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from ftgraph.drawing.sampling import default_end
from ftgraph.errors import FtgraphError, counted
from ftgraph.measures import availability
from ftgraph.measures.cut_sets import minimal_cut_sets
from ftgraph.measures.importance import importance
from ftgraph.measures.states import state_probabilities
from ftgraph.measures.structure import structure_of
from ftgraph.measures.summary import Summary, attempt
from ftgraph.models import MarkovChain, Model
from ftgraph.models.markov_chain import state_description
from ftgraph.reporting.elements import at_time, bar, explanation, left_out, note, on_average, table
from ftgraph.results.formatting import Markup, element, number, titled
from ftgraph.results.minimal_sets import overview
from ftgraph.results.tables import Columns, first_rows

ROWS = 20
_SHARES = (
    "A set's probability is the product of its members' probabilities. Its share is its probability divided by "
    "that of the top event. Sets can occur together, so the shares need not add up to 100%."
)
_FACTORS = (
    "Let p be the component's probability of being down, P the system's, and P₁ and P₀ the system's given that the "
    "component is down or up. Criticality is p·(P₁ − P₀)/P: the share of P that is removed if the component never "
    "fails, which many tools call Fussell-Vesely. Birnbaum importance is P₁ − P₀, diagnostic importance is p·P₁/P, "
    "the risk achievement worth (RAW) is P₁/P, and the risk reduction worth (RRW) is P/P₀."
)
COMMON_CAUSE = (
    "A name such as group[a, b] is a common-cause failure. A member's own name is its independent failure."
)
_NEGATION = (
    "The tree has negation. A cut set lists only failures, so its probability leaves out what must work. "
    "A component whose failure makes the top event less likely has a negative importance."
)
_MEANS = (
    "Components are tested periodically, so each product of probabilities is averaged over time as a whole."
)


def named(model: Model, name: Hashable) -> Markup:
    """Return the name of a component or a state, with its label in small print."""
    label = state_description(model.nodes[name] if name in model else {})
    return element("span", name, element("small", label) if label not in ("", name) else None)


def cut_set(model: Model, members: Iterable[Hashable]) -> Markup:
    """Return the members of a cut set, as the cell of a table."""
    return element("span", *(named(model, name) for name in members), class_="set")


def importance_table(names: Sequence[Markup], factors: Mapping[str, list[Any]], caption: str) -> Markup:
    """Return the table of some components' importance factors, with the criticality first."""
    critical = factors["criticality"]
    columns: Columns = {
        "#": list(range(1, len(names) + 1)),
        "Component": list(names),
        "Criticality": critical,
        "": [bar(each, False) if each >= 0 else "" for each in critical],
    }
    return table(columns | titled(factors), caption)


class Rankings:
    """Each public method returns the content of a section, or raises the error that prevents it."""

    def __init__(self, model: Model, summary: Summary, rows: int = ROWS) -> None:
        self.model, self.rows = model, rows
        self.mean = summary.tested
        """Whether to rank by means over time, since the value at one instant depends on the time of the last test."""
        self.time, self.when = _ranking_time(model, summary)

    def states(self) -> list[Markup]:
        assert isinstance(self.model, MarkovChain)
        found, nodes = state_probabilities(self.model, self.time), self.model.nodes
        names = sorted(found, key=lambda name: -found[name])[: self.rows]
        columns: Columns = {
            "State": [named(self.model, name) for name in names],
            "System": [
                "unknown" if nodes[name].get("truncated") else "up" if nodes[name].get("up", True) else "down"
                for name in names
            ],
            "Probability": [found[name] for name in names],
            "": [bar(found[name], False) for name in names],
        }
        return [table(columns, f"The likeliest of {counted(len(found), 'state')}{self.when}")]

    def cut_sets(self) -> list[Markup]:
        found = overview(minimal_cut_sets(self.model, t=self.time, mean=self.mean), self.rows)
        count = sum(found.by_order.values())
        words = f"The model has {counted(count, 'minimal cut set')}: smallest sets of failures that bring it down."
        if not count:
            return [element("p", words)]
        sets = [cut_set(self.model, members) for members in found.members]
        columns: Columns = {
            "#": list(range(1, len(sets) + 1)),
            "Cut set": sets,
            "Order": found.columns["order"],
        }
        if found.unranked:
            caption, ending = "The smallest first", left_out("Their probabilities", found.unranked)
        else:
            caption, ending = f"The likeliest{self.when}", explanation(_SHARES)
            measure = availability.mean_unavailability if self.mean else availability.top_event_probability
            probabilities = columns["Mean probability" if self.mean else "Probability"] = found.columns[
                "probability"
            ]
            if top := measure(self.model, self.time):
                share = "Share of PFDavg" if self.mean else "Share of the top"
                columns[share] = [bar(each / top) for each in probabilities]
        return [
            element("p", words),
            _by_order(found.by_order),
            table(columns, caption),
            ending,
            *self._remarks(),
        ]

    def importance(self) -> list[Markup]:
        found = importance(self.model, self.time, mean=self.mean)
        factors = first_rows(found.to_dict(), self.rows)
        names = [named(self.model, name) for name in factors.pop("component")]
        caption = f"The most critical of {counted(len(found), 'component')}{self.when}"
        return [importance_table(names, factors, caption), explanation(_FACTORS), *self._remarks()]

    def _remarks(self) -> list[Markup]:
        """Explain what a reader of the rankings could otherwise misunderstand."""
        structure = structure_of(self.model, needs_data=False)[1]
        applies = {
            _MEANS: self.mean,
            COMMON_CAUSE: any(law.common for law in structure.laws),
            _NEGATION: not structure.monotone,
        }
        return [explanation(remark) for remark in applies if applies[remark]]


def _by_order(counts: Mapping[int, int]) -> Markup:
    if len(counts) > 7:
        sizes = [f"{count:,} of order {order}" for order, count in counts.items()]
        return note("By order, the number of members: ", "; ".join(sizes), ".")
    columns: Columns = {"Order": ["Sets"], **{str(order): [count] for order, count in counts.items()}}
    return element("div", table(columns), class_="narrow")


def _ranking_time(model: Model, summary: Summary) -> tuple[float | None, str]:
    """Return the time at which to rank, and words that state it. If none was given, choose one that suits the model."""
    if summary.tested:
        end = math.inf if summary.time is None else summary.time
        return end, f", {on_average(end)}"
    if summary.time_known:
        return summary.time, "" if summary.time_independent else at_time(summary.time)
    if "availability" in summary.values:
        return math.inf, " in the steady state"
    life, which = summary.values.get("mttf"), "about the MTTF"
    if not life or life == math.inf:
        settled = attempt(lambda: default_end(model, availability.unavailability))
        life, which = None if isinstance(settled, FtgraphError) else settled, "by when it has settled"
    if life is None:
        return None, ""
    life = float(f"{life:.2g}")
    return life, f" at time {number(life)} ({which}, as no time was given)"
