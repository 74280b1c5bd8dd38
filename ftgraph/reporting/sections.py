"""The report's sections of results. A measure that is refused leaves its reason."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ftgraph.drawing.plots import POINTS, horizon
from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import FtgraphError, ModelError, TooLargeError, counted
from ftgraph.measures import availability, reliability
from ftgraph.measures.bounds import probability_bounds
from ftgraph.measures.cut_sets import minimal_cut_sets, overview
from ftgraph.measures.explain import method_of
from ftgraph.measures.importance import importance
from ftgraph.measures.safety import safety_integrity
from ftgraph.measures.states import state_probabilities
from ftgraph.measures.summary import Figure, attempt, headline, main_measure
from ftgraph.models import MarkovChain, Model
from ftgraph.reporting.chart import chart
from ftgraph.reporting.elements import all_left_out, bar, card, left_out, note, table
from ftgraph.results.formatting import Markup, element, heading, natural, number, titled
from ftgraph.results.tables import Columns, first_rows
from ftgraph.solvers.planner import Question
from ftgraph.solvers.query import Query
from ftgraph.solvers.structure_function import structure_of
from ftgraph.studies.uncertainty import uncertain_parameters, uncertainty

ROWS = 20
_MAX_METHOD_LINES = 12
_MAX_BREAKPOINTS = 1000
_MAX_SAMPLED_STATES, _MAX_HAZARD_STATES = 2000, 50_000
_MEANINGS = {
    "top_event_probability": "The system is down{at}",
    "unreliability": "It has failed at least once{by}",
    "reliability": "It has not failed{by}",
    "mttf": "Mean time to its first failure",
    "unavailability": "Share of the time that it is down, in the long run",
}


@contextlib.contextmanager
def _small_chains(states: int, advice: str) -> Iterator[None]:
    """Keep a side result from holding up the report."""
    try:
        with options(max_states=min(settings().max_states or states, states)):
            yield
    except TooLargeError:
        raise TooLargeError(f"It would take long for a model of this size. Use {advice}.") from None


class Results:
    """Each public method returns a section, which is empty if it does not apply. Use it while `remembering`."""

    def __init__(self, model: Model, t: float | None) -> None:
        self.model = model
        self.time, self.figures = headline(model, t)
        refusals = [figure.refusal for figure in self.figures.values()]
        if refusals[0] and all(isinstance(refusal, ModelError) for refusal in refusals):
            raise refusals[0]  # the model is at fault, and not a method
        self.top = self.figures.get("top_event_probability", Figure("", Question.STATE))
        self.time_independent = "mttf" not in self.figures
        self.recovers = isinstance(model, MarkovChain) or Query(model).system.recovers()
        self.has_components = not isinstance(model, MarkovChain) or "components" in model.graph
        self.tested = any(attributes.get("test_interval") is not None for attributes in model.nodes.values())

    def summary(self) -> list[Markup]:
        at, by = (
            "" if self.time is None else f" {word} time {number(self.time, 12)}" for word in ("at", "by")
        )
        cards = [
            card(key, figure.title, figure.value, _MEANINGS[key].format(at=at, by=by))
            for key, figure in self.figures.items()
            if figure.value is not None
        ]
        refusals = {figure.title: figure.refusal for figure in self.figures.values() if figure.refusal}
        if self._outgrown and self.top.refusal:
            found = attempt(lambda: probability_bounds(self.model, self.time))
            if isinstance(found, FtgraphError):
                refusals["Bounds"] = found
            else:
                # The margin keeps rounding from moving a bound inwards.
                text = f"{number(found[0] * 0.9999, 5)} to {number(min(found[1] * 1.0001, 1), 5)}"
                cards.append(card("bounds", self.top.title, text, "Guaranteed bounds"))
                others = {title: each for title, each in refusals.items() if each is not self.top.refusal}
                refusals = {"Exact values": self.top.refusal, **others}
        untimed = note("No time was given and the model has no mission time, so no reliability is stated.")
        return [
            element("div", *cards, class_="cards"),
            *all_left_out(refusals),
            *[untimed] * (not self.top.title),
        ]

    @functools.cached_property
    def _outgrown(self) -> bool:
        """Whether the static logic was too large, so that whatever else needs it would only fail again."""
        figure = self.top if self.top.title or self.recovers else self.figures["mttf"]
        if not isinstance(figure.refusal, TooLargeError):
            return False
        return attempt(lambda: structure_of(self.model)[1].dependence) is None

    def methods(self) -> list[Markup]:
        users: dict[str, list[str]] = {}
        plans = functools.cache(lambda question: attempt(lambda: method_of(Query(self.model, question))))
        for figure in (each for each in self.figures.values() if each.value is not None):
            lines = plans(figure.question)
            lines = [str(lines)] if isinstance(lines, FtgraphError) else lines
            more = [f"… and {len(lines) - _MAX_METHOD_LINES:,} more parts"] * (len(lines) > _MAX_METHOD_LINES)
            users.setdefault("\n".join(lines[:_MAX_METHOD_LINES] + more), []).append(figure.title)
        plans_shown = [element("span", text, class_="plan") for text in users]
        words = (
            "The model is split into independent parts, and each is solved by an exact method: no cut set is "
            "dropped, and no rare-event approximation is made. Times and rates are in the unit of the input data."
        )
        columns: Columns = {
            "Measures": [", ".join(titles) for titles in users.values()],
            "Method": plans_shown,
        }
        return [note(words), table(columns)] if users else []

    def curves(self) -> list[Markup]:
        if self.time_independent:
            return []
        wanted: dict[Callable[..., Any], Figure] = dict.fromkeys(
            [reliability.unreliability, reliability.hazard_rate], self.figures["mttf"]
        )
        if self.recovers:
            wanted[availability.unavailability] = self.top
        charts, refusals = [], {}
        for measure, like in wanted.items():
            title, outgrown = heading(measure.__name__), isinstance(like.refusal, TooLargeError)
            drawn = like.refusal if outgrown else attempt(functools.partial(self._curve, title, measure))
            if isinstance(drawn, Markup):
                charts.append(drawn)
            else:
                refusals[title] = drawn
        return [element("div", *charts, class_="charts"), *all_left_out(refusals)]

    def _curve(self, title: str, measure: Callable[..., Any]) -> Markup:
        end = self.time if self.time and self.time < math.inf else horizon(self.model, measure) or 1.0
        query = Query(
            self.model, Question.STATE if measure is availability.unavailability else Question.FIRST_PASSAGE
        )
        corners = np.unique([at for at in query.solver.breakpoints(query.parameters, end) if at < end])
        if len(corners) > _MAX_BREAKPOINTS:
            raise TooLargeError(f"It jumps {len(corners):,} times. Give a shorter time.")
        # Both sides of each jump, and the quick rise that repair gives at the start.
        extra = [*corners, *corners + 1e-9 * end, *np.geomspace(1e-4, 0.02, 20) * end]
        times = np.unique([*np.linspace(0, end, POINTS), *extra])
        # The hazard rate may need one chain where the other measures split the model.
        own_plan = measure is reliability.hazard_rate
        with _small_chains(_MAX_HAZARD_STATES, "fg.hazard_rate") if own_plan else contextlib.nullcontext():
            values = np.asarray(measure(self.model, times))
        finite = np.isfinite(values)
        if finite.sum() < 2:
            raise ModelError("It has no finite value.")
        return chart(title, times[finite], values[finite])

    @functools.cached_property
    def _ranking_time(self) -> tuple[float | None, str]:
        """The time at which to rank, and words that say so. Without one, a time that suits the model."""
        if self.time is not None or self.time_independent:
            return self.time, "" if self.time_independent else f" at time {number(self.time or 0, 12)}"
        if "unavailability" in self.figures:
            return math.inf, " in the steady state"
        life, which = self.figures["mttf"].value, "about the MTTF"
        if not life or life == math.inf:
            settled = attempt(lambda: horizon(self.model, availability.unavailability))
            life, which = None if isinstance(settled, FtgraphError) else settled, "by when it has settled"
        if life is None:
            return None, ""
        life = float(f"{life:.2g}")
        return life, f" at time {number(life)} ({which}, as no time was given)"

    def _refusing(self, what: str, section: Callable[[], list[Markup]]) -> list[Markup]:
        found = (
            TooLargeError("The logic is too large to solve exactly.") if self._outgrown else attempt(section)
        )
        return [left_out(what, found)] if isinstance(found, FtgraphError) else found

    def states(self) -> list[Markup]:
        return (
            self._refusing("State probabilities", self._states) if isinstance(self.model, MarkovChain) else []
        )

    def _states(self) -> list[Markup]:
        assert isinstance(self.model, MarkovChain)
        time, when = self._ranking_time
        found, nodes = state_probabilities(self.model, time), self.model.nodes
        names = sorted(found, key=lambda name: -found[name])[:ROWS]
        columns: Columns = {
            "State": list(map(self._named, names)),
            "System": ["up" if nodes[name].get("up", True) else "down" for name in names],
            "Probability": [found[name] for name in names],
            "": [bar(found[name], False) for name in names],
        }
        return [table(columns, f"The likeliest of {counted(len(found), 'state')}{when}")]

    def cut_sets(self) -> list[Markup]:
        return self._refusing("Cut sets", self._cut_sets) if self.has_components else []

    def _cut_sets(self) -> list[Markup]:
        time, when = self._ranking_time
        found = overview(minimal_cut_sets(self.model, t=time), ROWS)
        count = sum(found.by_order.values())
        words = f"The model has {counted(count, 'minimal cut set')}: smallest sets of failures that bring it down. "
        sets = [
            element("span", *(element("span", name) for name in each), class_="set") for each in found.members
        ]
        columns: Columns = {"#": list(range(1, len(sets) + 1)), "Cut set": sets}
        columns |= titled({key: values for key, values in found.columns.items() if key != "members"})
        if found.unranked:
            end = left_out("Their probabilities", found.unranked)
        else:
            top = availability.top_event_probability(self.model, time)
            if top:
                columns["Share of the top"] = [bar(each / top) for each in found.columns["probability"]]
            end = note(
                "A set's probability is the product of its members'. Its share is that over the top event's. "
                "Sets can occur together, so the shares need not add up to 100%."
            )
        orders: Columns = {
            "Order": ["Sets"],
            **{str(order): [size] for order, size in found.by_order.items()},
        }
        if len(orders) > 8:
            sizes = [f"{size:,} of order {order}" for order, size in found.by_order.items()]
            spread = note("By order, the number of members: ", "; ".join(sizes), ".")
        else:
            spread = element("div", table(orders), class_="narrow")
        caption = "The smallest first" if found.unranked else f"The likeliest{when}"
        return (
            [element("p", words), spread, table(columns, caption), end, *self._remarks()]
            if count
            else [element("p", words)]
        )

    def importance(self) -> list[Markup]:
        return self._refusing("Importance", self._importance) if self.has_components else []

    def _importance(self) -> list[Markup]:
        time, when = self._ranking_time
        found = importance(self.model, time)
        columns = first_rows(found.to_dict(), ROWS)
        names, critical = columns.pop("component"), columns.pop("criticality")
        shown: Columns = {
            "#": list(range(1, len(names) + 1)),
            "Component": list(map(self._named, names)),
        }
        shown["Criticality"] = critical
        shown[""] = [bar(each, False) if each >= 0 else "" for each in critical]
        caption = f"The most critical of {counted(len(found), 'component')}{when}"
        words = (
            "With p the component's probability of being down, P the system's, and P₁ and P₀ the system's "
            "given that the component is down or up: criticality is p·(P₁ − P₀)/P, the share of P that goes if the "
            "component never fails, which many tools call Fussell-Vesely. Birnbaum is P₁ − P₀, diagnostic p·P₁/P, "
            "risk achievement worth (RAW) P₁/P, and risk reduction worth (RRW) P/P₀."
        )
        return [table(shown | titled(columns), caption), note(words), *self._remarks()]

    def _remarks(self) -> list[Markup]:
        """Say what a reader of the rankings could otherwise mistake."""
        structure, remarks = structure_of(self.model)[1], []
        if any(law.common for law in structure.laws):
            remarks.append(
                "A name such as group[a, b] is a common cause. A member's own name is its failure alone."
            )
        if not structure.monotone:
            remarks.append(
                "The tree has negation. A cut set lists only failures, so its probability leaves out what must "
                "work, and a component whose failure helps has a negative importance."
            )
        return list(map(note, remarks))

    def _named(self, name: Any) -> Markup:
        attributes = self.model.nodes[name] if name in self.model else {}
        label = attributes.get("label") or ", ".join(
            f"{each} failed" for each in sorted(attributes.get("failed") or (), key=natural)
        )
        return element("span", name, element("small", label) if label not in ("", name) else None)

    def safety(self) -> list[Markup]:
        return self._refusing("Safety integrity", self._safety) if self.tested else []

    def _safety(self) -> list[Markup]:
        found = safety_integrity(self.model, self.time)
        demand, hourly = (
            f"SIL {level} band" if level else "No SIL band" for level in (found.pfd_sil, found.pfh_sil)
        )
        cards = [
            card("pfd_avg", "PFDavg", found.pfd_avg, f"{demand}, in low-demand mode"),
            card("pfh", "PFH", found.pfh, f"{hourly}, in high-demand mode"),
        ]
        words = (
            f"The mean unavailability and failure frequency from time 0 to {number(self.time or 0, 12)}, by numerical "
            "integration of their exact values. The band of PFH assumes hours. "
            "IEC 61508 asks more of a system than these two numbers."
        )
        return [element("div", *cards, class_="cards"), note(words)]

    def uncertainty(self) -> list[Markup]:
        applies = attempt(lambda: uncertain_parameters(self.model))
        return self._refusing("Uncertainty", self._uncertainty) if applies else []

    def _uncertainty(self) -> list[Markup]:
        key, measure = main_measure(self.time, self.figures)
        if refusal := self.figures[key].refusal:
            raise refusal
        with _small_chains(_MAX_SAMPLED_STATES, "ftgraph analyze --uncertainty"):
            found = uncertainty(self.model, measure, seed=1)
        words = (
            f"From {len(found.samples):,} Latin hypercube trials with seed {found.seed}, in each of which every "
            "uncertain parameter is drawn once. The other sections take each parameter at its mean."
        )
        return [table({"Measure": [heading(key)], **titled(found.summary())}), note(words)]
