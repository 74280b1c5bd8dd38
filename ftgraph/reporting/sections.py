"""The report's sections of results. A measure that is refused leaves its reason."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from ftgraph.drawing.sampling import breakpoints, default_end, times_until, with_teeth
from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import FtgraphError, ModelError, TooLargeError, counted
from ftgraph.measures import availability
from ftgraph.measures.bounds import probability_bounds
from ftgraph.measures.cut_sets import minimal_cut_sets
from ftgraph.measures.explain import method_of
from ftgraph.measures.importance import importance
from ftgraph.measures.safety import integrity_with_reasons
from ftgraph.measures.states import state_probabilities
from ftgraph.measures.structure import structure_of
from ftgraph.measures.summary import Summary, attempt
from ftgraph.measures.table import MEASURES, SUMMARY, Measure
from ftgraph.models import MarkovChain, Model
from ftgraph.models.markov_chain import state_description
from ftgraph.reporting.chart import chart
from ftgraph.reporting.elements import all_left_out, bar, card, left_out, note, table
from ftgraph.results.bounds import Bounds
from ftgraph.results.formatting import Markup, element, number, titled
from ftgraph.results.minimal_sets import overview
from ftgraph.results.tables import Columns, first_rows
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.studies.uncertainty import uncertain_parameters, uncertainty

ROWS = 20
_MAX_METHOD_LINES = 12
_MAX_BREAKPOINTS = 20_000
_MAX_SAMPLED_STATES, _MAX_HAZARD_STATES = 2000, 50_000


@contextlib.contextmanager
def _small_chains(states: int, advice: str) -> Iterator[None]:
    """Keep a side result from holding up the report."""
    try:
        with options(max_states=min(settings().max_states or states, states)):
            yield
    except TooLargeError:
        raise TooLargeError(f"It would take long for a model of this size. Use {advice}.") from None


class ResultSections:
    """Each public method returns a section, which is empty if it does not apply. Use it inside `compiled_once`."""

    def __init__(self, model: Model, t: float | str | None) -> None:
        self.model = model
        self.summary = summary = Summary(model, t)
        self.time = summary.time
        invalid = all(isinstance(error, ModelError) for error in summary.errors.values())
        if summary.has_data and not summary.values and invalid:
            raise next(iter(summary.errors.values()))  # the model is at fault, and not a method
        self.has_components = not isinstance(model, MarkovChain) or any(
            "failed" in attributes for attributes in model.nodes.values()
        )
        self.tested = any(attributes.get("test_interval") is not None for attributes in model.nodes.values())

    def main_measures(self) -> list[Markup]:
        summary = self.summary
        at, by = (
            "" if self.time is None else f" {word} time {number(self.time, 12)}" for word in ("at", "by")
        )
        cards = []
        for name, entry in SUMMARY.items():
            title, meaning = summary.title(name), entry.description.format(at=at, by=by)
            if name in summary.values:
                cards.append(card(name, title, summary.values[name], meaning))
            elif name in summary.bounds:
                cards.append(
                    card(f"{name}_bounds", title, summary.bounds[name], f"Guaranteed bounds. {meaning}")
                )
        if summary.downtime is not None:
            cards.append(card("downtime", "Downtime", summary.downtime, "Hours a year, in the long run"))
        errors = {
            "Exact values" if name in summary.bounds else summary.title(name): error
            for name, error in summary.errors.items()
        }
        if summary.time_known and (too_large := self._logic_too_large):
            found = attempt(lambda: probability_bounds(self.model, self.time))
            if isinstance(found, FtgraphError):
                errors["Bounds"] = found
            else:
                cards.append(
                    card(
                        "bounds", summary.title("top_event_probability"), Bounds(*found), "Guaranteed bounds"
                    )
                )
                others = {title: each for title, each in errors.items() if each is not too_large}
                errors = {"Exact values": too_large, **others}
        no_time = note("No time was given and the model has no mission time, so no reliability is stated.")
        return [
            element("div", *cards, class_="cards"),
            *all_left_out(errors),
            *map(note, summary.notes),
            *[no_time] * (summary.has_data and not summary.time_known),
        ]

    @functools.cached_property
    def _logic_too_large(self) -> TooLargeError | None:
        """The summary's error, if it came from the static logic, which the cut sets and the importance also need."""
        error = self.summary.too_large(Question.STATE)
        return error if error and attempt(lambda: structure_of(self.model)[1].dependence) is None else None

    def methods(self) -> list[Markup]:
        users: dict[str, list[str]] = {}
        plans = functools.cache(lambda question: attempt(lambda: method_of(Query(self.model, question))))
        for name in self.summary.values:
            lines = plans(MEASURES[name].question)
            lines = [str(lines)] if isinstance(lines, FtgraphError) else lines
            more = [f"… and {len(lines) - _MAX_METHOD_LINES:,} more parts"] * (len(lines) > _MAX_METHOD_LINES)
            users.setdefault("\n".join(lines[:_MAX_METHOD_LINES] + more), []).append(self.summary.title(name))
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
        if self.summary.time_independent or not self.summary.has_data:
            return []
        charts, errors = [], {}
        for measure in MEASURES.values():
            # Without recovery, the unavailability would repeat the unreliability.
            if (
                measure.charted
                and self.summary.covers(measure.name)
                and (self.summary.separate_plans or Question.FIRST_PASSAGE in measure.question)
            ):
                error = self.summary.too_large(measure.question)
                drawn = error if error else attempt(functools.partial(self._curve, measure))
                if isinstance(drawn, FtgraphError):
                    errors[measure.title] = drawn
                else:
                    charts.append(drawn)
        return [element("div", *charts, class_="charts"), *all_left_out(errors)]

    def _curve(self, measure: Measure) -> Markup:
        end = (
            self.time
            if self.time and self.time < math.inf
            else default_end(self.model, measure.function) or 1.0
        )
        jumps = breakpoints(self.model, measure.question, end)
        if len(jumps) > _MAX_BREAKPOINTS:
            raise TooLargeError(f"It jumps {len(jumps):,} times. Give a shorter time, or use fg.plot.")
        times = with_teeth(times_until(end), jumps)
        # A frequency may need one chain where the other measures split the model.
        own_plan = Question.FREQUENCY in measure.question
        with (
            _small_chains(_MAX_HAZARD_STATES, f"fg.{measure.name}") if own_plan else contextlib.nullcontext()
        ):
            values = np.asarray(measure.function(self.model, times))
        finite = np.isfinite(values)
        if finite.sum() < 2:
            raise ModelError("It has no finite value.")
        return chart(measure.title, times[finite], values[finite])

    @functools.cached_property
    def _ranking_time(self) -> tuple[float | None, str]:
        """The time at which to rank, and words that say so. Without one, a time that suits the model."""
        if self.summary.time_known:
            return (
                self.time,
                "" if self.summary.time_independent else f" at time {number(self.time or 0, 12)}",
            )
        if self.summary.has_steady_state:
            return math.inf, " in the steady state"
        life, which = self.summary.values.get("mttf"), "about the MTTF"
        if not life or life == math.inf:
            settled = attempt(lambda: default_end(self.model, availability.unavailability))
            life, which = None if isinstance(settled, FtgraphError) else settled, "by when it has settled"
        if life is None:
            return None, ""
        life = float(f"{life:.2g}")
        return life, f" at time {number(life)} ({which}, as no time was given)"

    def _or_reason(self, what: str, section: Callable[[], list[Markup]]) -> list[Markup]:
        found = (
            TooLargeError("The logic is too large to solve exactly.")
            if self._logic_too_large
            else attempt(section)
        )
        return [left_out(what, found)] if isinstance(found, FtgraphError) else found

    def states(self) -> list[Markup]:
        return (
            self._or_reason("State probabilities", self._states)
            if isinstance(self.model, MarkovChain)
            else []
        )

    def _states(self) -> list[Markup]:
        assert isinstance(self.model, MarkovChain)
        time, when = self._ranking_time
        found, nodes = state_probabilities(self.model, time), self.model.nodes
        names = sorted(found, key=lambda name: -found[name])[:ROWS]
        columns: Columns = {
            "State": list(map(self._named, names)),
            "System": [
                "unknown" if nodes[name].get("truncated") else "up" if nodes[name].get("up", True) else "down"
                for name in names
            ],
            "Probability": [found[name] for name in names],
            "": [bar(found[name], False) for name in names],
        }
        return [table(columns, f"The likeliest of {counted(len(found), 'state')}{when}")]

    def cut_sets(self) -> list[Markup]:
        return self._or_reason("Cut sets", self._cut_sets) if self.has_components else []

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
        applies = self.has_components and self.summary.has_data
        return self._or_reason("Importance", self._importance) if applies else []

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
        structure, remarks = structure_of(self.model, needs_data=False)[1], []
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

    def _named(self, name: Hashable) -> Markup:
        attributes = self.model.nodes[name] if name in self.model else {}
        label = state_description(attributes)
        return element("span", name, element("small", label) if label not in ("", name) else None)

    def safety(self) -> list[Markup]:
        return self._or_reason("Safety integrity", self._safety) if self.tested else []

    def _safety(self) -> list[Markup]:
        found, reasons = integrity_with_reasons(self.model, self.time)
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
        return [element("div", *cards, class_="cards"), *map(note, reasons), note(words)]

    def uncertainty(self) -> list[Markup]:
        applies = attempt(lambda: uncertain_parameters(self.model))
        return self._or_reason("Uncertainty", self._uncertainty) if applies else []

    def _uncertainty(self) -> list[Markup]:
        name = self.summary.main_measure
        if error := self.summary.errors.get(name):
            raise error
        with _small_chains(_MAX_SAMPLED_STATES, "ftgraph analyze --uncertainty"):
            found = uncertainty(self.model, functools.partial(self.summary.compute, name), seed=1)
        words = (
            f"From {len(found.samples):,} Latin hypercube trials with seed {found.seed}, in each of which every "
            "uncertain parameter is drawn once. The other sections take each parameter at its mean."
        )
        return [table({"Measure": [MEASURES[name].title], **titled(found.summary())}), note(words)]
