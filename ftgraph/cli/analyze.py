"""``ftgraph analyze``."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import ftgraph as fg
from ftgraph.cli.files import load, title
from ftgraph.cli.text import print_json, print_message, print_rows, print_table
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import counted
from ftgraph.measures.summary import Summary, attempt
from ftgraph.measures.table import SUMMARY, title_of
from ftgraph.models import Model
from ftgraph.results.formatting import heading
from ftgraph.results.minimal_sets import overview
from ftgraph.results.tables import ByComponent, Columns, first_rows
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question

_JSON_KEYS = [
    name for name, entry in SUMMARY.items() if entry.key == name and entry.when.name != "STEADY_STATE"
]
_CUT_SETS = 20
_NODES_BESIDE_BOUNDS = 2_000_000


class _Output(NamedTuple):
    """One analysis: its value for JSON, and for people a title and tables."""

    value: object
    title: str
    tables: list[Columns]


def _cut_sets(model: Model, options: Namespace, summary: Summary) -> _Output:
    sets = fg.minimal_cut_sets(model, options.max_order, options.cutoff, t=options.time)
    found = overview(sets, _CUT_SETS if options.limit is None else options.limit)
    if found.unranked:
        print_message(
            "note", f"The cut sets have no probabilities, so the smallest come first. {found.unranked}"
        )
    count, probabilities = (
        sum(found.by_order.values()),
        found.columns.get("probability", [None] * len(found.members)),
    )
    listed = [
        {"members": each, "probability": p} for each, p in zip(found.members, probabilities, strict=True)
    ]
    words = counted(count, "minimal cut set")
    words += "" if options.max_order is None else f" up to order {options.max_order}"
    words += "" if options.cutoff is None else f" of probability {options.cutoff:g} or more"
    if len(listed) < count:
        words += f", with the {len(listed):,} {'smallest' if found.unranked else 'likeliest'} listed"
    orders = {"order": list(found.by_order), "sets": list(found.by_order.values())}
    return _Output(
        {"count": count, "by_order": found.by_order, "sets": listed}, words, [orders, found.columns]
    )


def _ranking(
    measure: Callable[..., ByComponent], model: Model, options: Namespace, summary: Summary
) -> _Output:
    found = measure(model, options.time)
    kept = dict(list(found.items())[: options.limit])
    words = heading(measure.__name__) + f": the first {len(kept):,} of {len(found):,}" * (
        len(kept) < len(found)
    )
    return _Output(kept, words, [first_rows(found.to_dict(), options.limit)])


def _uncertainty(model: Model, options: Namespace, summary: Summary) -> _Output:
    key = summary.main_measure
    found = fg.uncertainty(model, partial(summary.compute, key), trials=options.trials, seed=options.seed)
    facts: dict[str, object] = {"measure": key, "trials": len(found.samples), "seed": found.seed}
    facts |= {name: getattr(found, name) for name in ("mean", "std", "median", "quantiles", "error_factor")}
    words = f"{title_of(key)}: its uncertainty in {len(found.samples):,} trials, with seed {found.seed}"
    return _Output(facts, words, [found.summary()])


def _sil(model: Model, options: Namespace, summary: Summary) -> _Output:
    found = fg.safety_integrity(model, options.time)
    return _Output(vars(found), "Safety integrity (IEC 61508; SIL 0 is none)", [found.to_dict()])


def _bounds(model: Model, options: Namespace, summary: Summary) -> _Output:
    low, high = fg.probability_bounds(
        model, options.time, **{} if options.rtol is None else {"rtol": options.rtol}
    )
    # Rounding to the table's digits could move a bound to the wrong side.
    table = {"low": [repr(float(low))], "high": [repr(float(high))]}
    return _Output({"low": low, "high": high}, "Bounds on the top event's probability", [table])


class _Analysis(NamedTuple):
    """An analysis that a flag adds to the summary, and the other options that it takes."""

    run: Callable[[Model, Namespace, Summary], _Output]
    help: str
    takes: tuple[str, ...] = ()


ANALYSES = {
    "cut_sets": _Analysis(_cut_sets, "count and list the minimal cut sets", ("limit", "max_order", "cutoff")),
    "importance": _Analysis(partial(_ranking, fg.importance), "rank the components by five factors", ("limit",)),
    "fussell_vesely": _Analysis(partial(_ranking, fg.fussell_vesely), "rank them by their cut sets", ("limit",)),
    "uncertainty": _Analysis(_uncertainty, "carry the parameters' distributions through", ("trials", "seed")),
    "sil": _Analysis(_sil, "give PFDavg, PFH and their IEC 61508 bands"),
    "bounds": _Analysis(_bounds, "bound the top event's probability, for a tree too large to solve", ("rtol",)),
}  # fmt: skip


def flag(key: str) -> str:
    """Return the option that sets an attribute."""
    return "--" + key.replace("_", "-")


def _check(options: Namespace) -> None:
    """Refuse an option that would be ignored."""
    for option in dict.fromkeys(option for analysis in ANALYSES.values() for option in analysis.takes):
        users = [key for key, analysis in ANALYSES.items() if option in analysis.takes]
        if getattr(options, option) is not None and not any(getattr(options, key) for key in users):
            raise fg.ModelError(
                f"{flag(option)} applies to {' or '.join(map(flag, users))}. Add that, or drop it."
            )
    if options.limit is not None and options.limit < 0:
        raise fg.ModelError(f"--limit is {options.limit}, but must be zero or more.")


def _analyze(key: str, model: Model, options: Namespace, summary: Summary) -> _Output | fg.FtgraphError:
    # Cut sets need no probability, and beside --bounds the summary had only a part of the budget.
    same_plan = summary.time_known and key != "cut_sets" and not options.bounds
    if same_plan and (error := summary.too_large(Question.STATE)):
        return error
    return attempt(partial(ANALYSES[key].run, model, options, summary))


def run(options: Namespace) -> None:
    """Print the summary, and the other analyses that are asked for."""
    _check(options)
    model = load(options, needs_data=[key for key in ANALYSES if getattr(options, key)] != ["cut_sets"])
    # Whoever asks for bounds does not want to wait for the exact method to fail.
    budget = min(settings().max_nodes, _NODES_BESIDE_BOUNDS) if options.bounds else settings().max_nodes
    with compiled_once(model):
        with fg.options(max_nodes=budget):
            summary = Summary(model, options.time, _JSON_KEYS if options.json else SUMMARY)
        asked = {key: _analyze(key, model, options, summary) for key in ANALYSES if getattr(options, key)}
    outputs = {key: found for key, found in asked.items() if isinstance(found, _Output)}
    errors = {flag(key): found for key, found in asked.items() if not isinstance(found, _Output)}
    if summary.has_data or not asked:
        errors |= {
            summary.title(name): error for name, error in summary.errors.items() if name not in summary.bounds
        }
    if summary.has_data and not summary.time_known and (asked or not options.json):
        print_message(
            "note", "Give --time for the reliability, the top event's probability and all that rests on them."
        )
    if errors and not (outputs if asked else summary.values or summary.bounds):
        raise next(iter(errors.values()))
    for what, error in errors.items():
        print_message("warning", f"{what} is left out. {error}")
    if summary.bounds:
        print_message(
            "note",
            "The Markov chain is truncated or larger than max_states, so some measures are given as bounds.",
        )
    if options.json:
        values: dict[str, object] = {
            key: summary.values.get(key) for key in filter(summary.covers, _JSON_KEYS)
        }
        values |= {f"{key}_bounds": bounds._asdict() for key, bounds in summary.bounds.items()}
        values |= {key: outputs[key].value if key in outputs else None for key in asked}
        print_json({"model": title(model, options), "time": summary.time, **values})
    else:
        _print_text(title(model, options), summary, outputs.values())


def _print_text(model_title: str, summary: Summary, outputs: Iterable[_Output]) -> None:
    rows = [("Model", model_title), ("Time", summary.time)]
    found = summary.values | {
        name: "{} to {} (guaranteed bounds)".format(*bounds.rounded(10))
        for name, bounds in summary.bounds.items()
    }
    rows += [(summary.title(name), found.get(name)) for name in SUMMARY]
    print_rows(row for row in rows if row[1] is not None)
    for output in outputs:
        print(f"\n{output.title}")
        for table in output.tables:
            if any(table.values()):
                print()
                print_table(table)
