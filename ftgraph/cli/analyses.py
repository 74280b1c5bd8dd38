"""The analyses that a flag of ``ftgraph analyze`` adds to the summary."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import ftgraph as fg
from ftgraph.cli.findings import Row, Section
from ftgraph.errors import counted
from ftgraph.measures.summary import Summary
from ftgraph.measures.table import SUMMARY
from ftgraph.models import Model
from ftgraph.models.units import dimension_of
from ftgraph.results.formatting import heading
from ftgraph.results.minimal_sets import overview
from ftgraph.results.tables import ByComponent, first_rows
from ftgraph.solvers.query import as_duration, as_times

MEASURE_KEYS = {entry.key: name for name, entry in SUMMARY.items() if entry.key}
"""A key of the JSON → the measure whose value it holds."""
_CUT_SETS = 20


class Output(NamedTuple):
    """One analysis: its value for JSON, its section for people, and its cells in a table of models."""

    value: object
    section: Section
    cells: Row | None = None
    note: str | None = None


def time_argument(text: str) -> float | str:
    """Return a time from the command line. One with a unit stays text, so that the command can say it uses hours."""
    try:
        return text if dimension_of(text) and as_times(text) is not None else float(text)
    except fg.ModelError as error:
        raise ArgumentTypeError(str(error)) from None
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a time. Write it like 100 or '2 years'.") from None


def _time_of_ranking(summary: Summary) -> tuple[float | None, str]:
    """Return the time for cut sets and importance, and the words that say if they are means up to it."""
    if not summary.tested:
        return summary.time, ""
    if summary.time is None:
        return math.inf, ", as means over the long run"
    return summary.time, f", as means from time 0 to {summary.time:.10g}"


def _cut_sets(model: Model, options: Namespace, summary: Summary) -> Output:
    time, as_means = _time_of_ranking(summary)
    sets = fg.minimal_cut_sets(model, options.max_order, options.cutoff, t=time, mean=summary.tested)
    found = overview(sets, _CUT_SETS if options.limit is None else options.limit)
    count = sum(found.by_order.values())
    probabilities = found.columns.get("probability", [None] * len(found.members))
    listed = [
        {"members": each, "probability": p} for each, p in zip(found.members, probabilities, strict=True)
    ]
    words = counted(count, "minimal cut set")
    words += "" if options.max_order is None else f" up to order {options.max_order}"
    words += "" if options.cutoff is None else f" of probability {options.cutoff:g} or more"
    if len(listed) < count:
        words += f", with the {len(listed):,} {'smallest' if found.unranked else 'likeliest'} listed"
    if as_means and not found.unranked:
        words += f". The probabilities are given{as_means[1:]}"
    orders = {"order": list(found.by_order), "sets": list(found.by_order.values())}
    return Output(
        {"count": count, "by_order": found.by_order, "sets": listed},
        Section(words, [orders, found.columns]),
        {"cut_sets": count},
        f"The cut sets have no probabilities, so the smallest come first. {found.unranked}"
        if found.unranked
        else None,
    )


def _ranking(
    measure: Callable[..., ByComponent], model: Model, options: Namespace, summary: Summary
) -> Output:
    time, as_means = _time_of_ranking(summary)
    found = measure(model, time, mean=summary.tested)
    kept = dict(list(found.items())[: options.limit])
    words = heading(measure.__name__) + as_means
    words += f": the first {len(kept):,} of {len(found):,}" * (len(kept) < len(found))
    return Output(kept, Section(words, [first_rows(found.to_dict(), options.limit)]))


def statistics(found: fg.Uncertainty[float]) -> tuple[dict[str, object], Row]:
    """Return the statistics of an uncertain value, for JSON and as cells of a table."""
    value = {name: getattr(found, name) for name in ("mean", "std", "median", "quantiles", "error_factor")}
    return value, {key: column[0] for key, column in found.summary().items()}


def _uncertainty(model: Model, options: Namespace, summary: Summary) -> Output:
    name = MEASURE_KEYS[options.measure] if options.measure else summary.main_measure
    found = fg.uncertainty(model, partial(summary.compute, name), trials=options.trials, seed=options.seed)
    value, cells = statistics(found)
    words = f"{summary.title(name)}: its uncertainty in {len(found.samples):,} trials, with seed {found.seed}"
    return Output(
        {"measure": SUMMARY[name].key, "trials": len(found.samples), "seed": found.seed, **value},
        Section(words, [found.summary()]),
        cells,
        "For the uncertainty of PFDavg, add --measure pfd_avg."
        if summary.tested and not options.measure
        else None,
    )


def _sil(model: Model, options: Namespace, summary: Summary) -> Output:
    found = fg.safety_integrity(model, options.time)
    return Output(
        vars(found),
        Section("Safety integrity by IEC 61508 (SIL 0 means none)", [found.to_dict()]),
        vars(found),
    )


def _bounds(model: Model, options: Namespace, summary: Summary) -> Output:
    precision = {} if options.rtol is None else {"rtol": options.rtol}
    low, high = map(float, fg.probability_bounds(model, options.time, **precision))
    # Rounding to the table's digits could move a bound to the wrong side.
    table = {"low": [repr(low)], "high": [repr(high)]}
    return Output(
        {"low": low, "high": high},
        Section("Bounds on the top event's probability", [table]),
        {"top_event_probability_low": low, "top_event_probability_high": high},
    )


def _one_row(title: str, row: Row) -> Output:
    return Output(row, Section(title, [{key: [value] for key, value in row.items()}]), row)


def _flights(model: Model, options: Namespace, summary: Summary) -> Output:
    found = fg.probability_per_flight_hour(model, options.flight_time, life=options.life)
    length = as_duration(options.flight_time, "--flight-time")
    return _one_row("The mean over flights", {"flight_time": length, "probability_per_flight_hour": found})


def _capacity(model: Model, options: Namespace, summary: Summary) -> Output:
    flows = fg.capacity_distribution(model, options.time)
    listed = [{"flow": flow, "probability": probability} for flow, probability in flows.items()]
    return Output(listed, Section(f"The flow {_when(summary)}", [flows.to_dict()]))


def _production(model: Model, options: Namespace, summary: Summary) -> Output:
    found = fg.production_availability(model, options.demand, options.time)
    return _one_row(
        f"Production {_when(summary)}", {"demand": options.demand, "production_availability": found}
    )


def _when(summary: Summary) -> str:
    return "in the steady state" if summary.time is None else f"at time {summary.time:.10g}"


def _replacement(model: Model, options: Namespace, summary: Summary) -> Output:
    age, cost_rate = fg.best_replacement_age(model, *options.replacement)
    return _one_row("The best age at which to replace the whole system", {"age": age, "cost_rate": cost_rate})


class Analysis(NamedTuple):
    """An analysis and its flag. ``takes`` lists the other options that apply to it."""

    run: Callable[[Model, Namespace, Summary], Output]
    help: str
    takes: tuple[str, ...] = ()
    argument: Mapping[str, Any] | None = None
    """The keywords of ``add_argument``, if the flag takes values."""
    in_table: bool = True
    """Whether it has cells in a table of models."""
    needs_state: bool = True
    """Whether it is too large whenever the top event's probability is."""
    json_key: str | None = None
    """Its key in the JSON, if that is not its own name."""


ANALYSES = {
    "cut_sets": Analysis(
        _cut_sets, "count the minimal cut sets, and list the likeliest", ("limit", "max_order", "cutoff"),
        needs_state=False,
    ),
    "importance": Analysis(
        partial(_ranking, fg.importance), "rank the components by five importance factors", ("limit",), in_table=False
    ),
    "fussell_vesely": Analysis(
        partial(_ranking, fg.fussell_vesely), "rank the components by Fussell-Vesely importance", ("limit",),
        in_table=False,
    ),
    "uncertainty": Analysis(
        _uncertainty, "propagate the distributions of uncertain parameters", ("trials", "seed", "measure")
    ),
    "sil": Analysis(_sil, "give PFDavg and PFH, with their SIL bands by IEC 61508"),
    "bounds": Analysis(_bounds, "bound the top event's probability, for a tree that is too large to solve", ("rtol",)),
    "flight_time": Analysis(
        _flights, "give the probability per flight hour, for flights of this length", ("life",),
        {"type": time_argument, "metavar": "T"}, needs_state=False, json_key="flights",
    ),
    "capacity": Analysis(_capacity, "give the distribution of the flow", in_table=False),
    "demand": Analysis(
        _production, "give the production availability for this demand", (), {"type": float, "metavar": "D"},
        json_key="production",
    ),
    "replacement": Analysis(
        _replacement, "give the best replacement age, for the costs of a planned replacement and of a failure", (),
        {"type": float, "nargs": 2, "metavar": ("PLANNED", "FAILURE")},
    ),
}  # fmt: skip


def flag(key: str) -> str:
    """Return the option that sets an attribute."""
    return "--" + key.replace("_", "-")


def asked_for(options: Namespace) -> list[str]:
    """Return the analyses that the options ask for."""
    given = vars(options)
    return [key for key in ANALYSES if given[key] is not None and given[key] is not False]
