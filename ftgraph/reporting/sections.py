"""The report's sections of results. A measure that cannot be computed is replaced by the reason."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ftgraph.drawing.sampling import breakpoints, default_end, times_until, with_teeth
from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import FtgraphError, ModelError, TooLargeError
from ftgraph.measures.bounds import probability_bounds
from ftgraph.measures.explain import method_of
from ftgraph.measures.safety import integrity_with_reasons
from ftgraph.measures.structure import structure_of
from ftgraph.measures.summary import Summary, attempt
from ftgraph.measures.table import MEASURES, SUMMARY, Measure
from ftgraph.models import MarkovChain, Model
from ftgraph.reporting.chart import chart
from ftgraph.reporting.elements import (
    all_left_out,
    at_time,
    card,
    explanation,
    left_out,
    note,
    on_average,
    table,
)
from ftgraph.reporting.rankings import ROWS, Rankings
from ftgraph.results.bounds import Bounds
from ftgraph.results.formatting import Markup, element, titled
from ftgraph.results.tables import Columns
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.studies.uncertainty import uncertain_parameters, uncertainty

_MAX_METHOD_LINES = 12
_MAX_BREAKPOINTS = 20_000
_MAX_SAMPLED_STATES, _MAX_HAZARD_STATES = 2000, 50_000
_PFD_AVG = "mean_unavailability"
_NO_TIME = "No time was given and the model has no mission time, so no reliability is stated."


def meaning_of(name: str, time: float | None) -> str:
    """Return what a measure of the summary means."""
    return SUMMARY[name].description.format(at=at_time(time), by=at_time(time, "by"))


@contextlib.contextmanager
def _small_chains(states: int, advice: str) -> Iterator[None]:
    """Limit the size of Markov chains, so that a secondary result does not slow the report down."""
    try:
        with options(max_states=min(settings().max_states or states, states)):
            yield
    except TooLargeError:
        raise TooLargeError(f"It would take long for a model of this size. Use {advice}.") from None


class ResultSections:
    """Each public method returns a section, which is empty if it does not apply. Use it inside `compiled_once`."""

    def __init__(self, model: Model, summary: Summary, rows: int = ROWS, prefix: str = "") -> None:
        self.model, self.summary, self.rows = model, summary, rows
        self.prefix = prefix
        """The start of each element's id, where a report has the results of several top events."""
        self.time = summary.time
        invalid = all(isinstance(error, ModelError) for error in summary.errors.values())
        if summary.has_data and not summary.values and invalid:
            raise next(iter(summary.errors.values()))  # the model is at fault, and not a method
        self.has_components = not isinstance(model, MarkovChain) or any(
            "failed" in attributes for attributes in model.nodes.values()
        )

    def main_measures(self) -> list[Markup]:
        summary, cards = self.summary, []
        for name in SUMMARY:
            title, meaning = summary.title(name), meaning_of(name, self.time)
            if name in summary.values and name != _PFD_AVG:
                cards.append(card(name, title, summary.values[name], meaning))
            elif name in summary.bounds:
                cards.append(
                    card(f"{name}_bounds", title, summary.bounds[name], f"Guaranteed bounds. {meaning}")
                )
            if name == "unavailability" and summary.downtime is not None:
                cards.append(card("downtime", "Downtime", summary.downtime, "Hours a year, in the long run"))
        bounds, remarks = self._bounds_and_remarks()
        return [element("div", *cards, *bounds, class_="cards"), *remarks]

    def details(self) -> list[Markup]:
        """Return what a table of the main measures of several top events does not say about this one."""
        bounds, remarks = self._bounds_and_remarks()
        cards = [element("div", *bounds, class_="cards")] * bool(bounds)
        rankings = [*self.cut_sets(), *self.importance()]
        return [*cards, *remarks, *self.safety(), *self.uncertainty(), *rankings, *self.curves()]

    def _bounds_and_remarks(self) -> tuple[list[Markup], list[Markup]]:
        """Return a card of bounds if the logic is too large to solve, and the reasons for any missing measures."""
        summary, cards = self.summary, []
        errors = {
            "Exact values" if name in summary.bounds else summary.title(name): error
            for name, error in summary.errors.items()
            if name != _PFD_AVG
        }
        if summary.time_known and (too_large := self._logic_too_large):
            found = attempt(lambda: probability_bounds(self.model, self.time))
            if isinstance(found, FtgraphError):
                errors["Bounds"] = found
            else:
                title = summary.title("top_event_probability")
                cards.append(card(f"{self.prefix}bounds", title, Bounds(*found), "Guaranteed bounds"))
                others = {title: each for title, each in errors.items() if each is not too_large}
                errors = {"Exact values": too_large, **others}
        no_time = [explanation(_NO_TIME)] * (summary.has_data and not summary.time_known)
        return cards, [*all_left_out(errors), *map(note, summary.notes), *no_time]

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

    def _or_reason(self, what: str, section: Callable[[], list[Markup]]) -> list[Markup]:
        found = (
            TooLargeError("The logic is too large to solve exactly.")
            if self._logic_too_large
            else attempt(section)
        )
        return [left_out(what, found)] if isinstance(found, FtgraphError) else found

    @functools.cached_property
    def _rankings(self) -> Rankings:
        return Rankings(self.model, self.summary, self.rows)

    def states(self) -> list[Markup]:
        applies = isinstance(self.model, MarkovChain)
        return self._or_reason("State probabilities", self._rankings.states) if applies else []

    def cut_sets(self) -> list[Markup]:
        return self._or_reason("Cut sets", self._rankings.cut_sets) if self.has_components else []

    def importance(self) -> list[Markup]:
        applies = self.has_components and self.summary.has_data
        return self._or_reason("Importance", self._rankings.importance) if applies else []

    def safety(self) -> list[Markup]:
        """Return PFDavg and PFH, with their SIL bands."""
        if not self.summary.tested:
            return []
        if error := self.summary.errors.get(_PFD_AVG):
            return [left_out("PFDavg and PFH", error)]
        end = math.inf if self.time is None else self.time
        integrity = attempt(lambda: integrity_with_reasons(self.model, end))
        if isinstance(integrity, FtgraphError):
            demand = card(
                f"{self.prefix}pfd_avg", "PFDavg", self.summary.values[_PFD_AVG], meaning_of(_PFD_AVG, end)
            )
            return [element("div", demand, class_="cards"), left_out("PFH and the SIL bands", integrity)]
        found, reasons = integrity
        low, high = (
            f"SIL {level} band" if level else "No SIL band" for level in (found.pfd_sil, found.pfh_sil)
        )
        cards = [
            card(f"{self.prefix}pfd_avg", "PFDavg", found.pfd_avg, f"{low}, in low-demand mode"),
            card(f"{self.prefix}pfh", "PFH", found.pfh, f"{high}, in high-demand mode"),
        ]
        words = (
            f"PFDavg is the probability of failure on demand, and PFH the frequency of dangerous failures, each "
            f"{on_average(end)}. The band of PFH assumes that time is in hours. "
            "IEC 61508 requires more of a system than these two numbers."
        )
        return [element("div", *cards, class_="cards"), *map(note, reasons), explanation(words)]

    def uncertainty(self) -> list[Markup]:
        applies = attempt(lambda: uncertain_parameters(self.model))
        return self._or_reason("Uncertainty", self._uncertainty) if applies else []

    def _uncertainty(self) -> list[Markup]:
        name = _PFD_AVG if self.summary.tested else self.summary.main_measure
        if error := self.summary.errors.get(name):
            raise error
        with _small_chains(_MAX_SAMPLED_STATES, "ftgraph analyze --uncertainty"):
            found = uncertainty(self.model, functools.partial(self.summary.compute, name), seed=1)
        words = (
            f"From {len(found.samples):,} Latin hypercube trials with seed {found.seed}, in each of which every "
            "uncertain parameter is drawn once. The other sections take each parameter at its mean."
        )
        return [table({"Measure": [self.summary.title(name)], **titled(found.summary())}), explanation(words)]
