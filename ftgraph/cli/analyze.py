"""``ftgraph analyze``."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import ftgraph as fg
from ftgraph.cli.files import load, title
from ftgraph.cli.text import complain, print_json, print_rows, print_table
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import counted
from ftgraph.measures.cut_sets import overview
from ftgraph.measures.summary import Figure, attempt, headline, main_measure
from ftgraph.models import Model
from ftgraph.results.formatting import heading
from ftgraph.results.tables import ByComponent, Columns, first_rows
from ftgraph.solvers.query import remembering

_JSON_KEYS = ("top_event_probability", "unreliability", "mttf")
_CUT_SETS = 20
_NODES_BESIDE_BOUNDS = 2_000_000


class _Finding(NamedTuple):
    """One analysis: its value for JSON, and for people a title and tables."""

    value: Any
    title: str
    tables: list[Columns]


def _cut_sets(model: Model, options: Namespace) -> _Finding:
    sets = fg.minimal_cut_sets(model, options.max_order, options.cutoff, t=options.time)
    found = overview(sets, _CUT_SETS if options.limit is None else options.limit)
    if found.unranked:
        complain("note", f"The cut sets have no probabilities, so the smallest come first. {found.unranked}")
    count, chances = (
        sum(found.by_order.values()),
        found.columns.get("probability", [None] * len(found.members)),
    )
    listed = [{"members": each, "probability": p} for each, p in zip(found.members, chances, strict=True)]
    words = counted(count, "minimal cut set")
    words += "" if options.max_order is None else f" up to order {options.max_order}"
    words += "" if options.cutoff is None else f" of probability {options.cutoff:g} or more"
    if len(listed) < count:
        words += f", with the {len(listed):,} {'smallest' if found.unranked else 'likeliest'} listed"
    orders = {"order": list(found.by_order), "sets": list(found.by_order.values())}
    return _Finding(
        {"count": count, "by_order": found.by_order, "sets": listed}, words, [orders, found.columns]
    )


def _ranking(measure: Callable[..., ByComponent], model: Model, options: Namespace) -> _Finding:
    found = measure(model, options.time)
    kept = dict(list(found.items())[: options.limit])
    words = heading(measure.__name__) + f": the first {len(kept):,} of {len(found):,}" * (
        len(kept) < len(found)
    )
    return _Finding(kept, words, [first_rows(found.to_dict(), options.limit)])


def _uncertainty(model: Model, options: Namespace) -> _Finding:
    key, measure = options.measure
    found = fg.uncertainty(model, measure, trials=options.trials, seed=options.seed)
    facts = {"measure": key, "trials": len(found.samples), "seed": found.seed}
    facts |= {name: getattr(found, name) for name in ("mean", "std", "median", "quantiles", "error_factor")}
    words = f"{heading(key)}: its uncertainty in {len(found.samples):,} trials, with seed {found.seed}"
    return _Finding(facts, words, [found.summary()])


def _sil(model: Model, options: Namespace) -> _Finding:
    found = fg.safety_integrity(model, options.time)
    return _Finding(vars(found), "Safety integrity (IEC 61508; SIL 0 is none)", [found.to_dict()])


def _bounds(model: Model, options: Namespace) -> _Finding:
    low, high = fg.probability_bounds(
        model, options.time, **{} if options.rtol is None else {"rtol": options.rtol}
    )
    # Rounding to the table's digits could move a bound to the wrong side.
    table = {"low": [repr(float(low))], "high": [repr(float(high))]}
    return _Finding({"low": low, "high": high}, "Bounds on the top event's probability", [table])


class _Extra(NamedTuple):
    find: Callable[[Model, Namespace], _Finding]
    summary: str
    takes: tuple[str, ...] = ()


EXTRAS = {
    "cut_sets": _Extra(_cut_sets, "count and list the minimal cut sets", ("limit", "max_order", "cutoff")),
    "importance": _Extra(partial(_ranking, fg.importance), "rank the components by five factors", ("limit",)),
    "fussell_vesely": _Extra(partial(_ranking, fg.fussell_vesely), "rank them by their cut sets", ("limit",)),
    "uncertainty": _Extra(_uncertainty, "carry the parameters' distributions through", ("trials", "seed")),
    "sil": _Extra(_sil, "give PFDavg, PFH and their IEC 61508 bands"),
    "bounds": _Extra(_bounds, "bound the top event's probability, for a tree too large to solve", ("rtol",)),
}  # fmt: skip


def flag(key: str) -> str:
    """Return the option that sets an attribute."""
    return "--" + key.replace("_", "-")


def _check(options: Namespace) -> None:
    """Refuse an option that would be ignored."""
    for option in dict.fromkeys(option for extra in EXTRAS.values() for option in extra.takes):
        users = [key for key, extra in EXTRAS.items() if option in extra.takes]
        if getattr(options, option) is not None and not any(getattr(options, key) for key in users):
            raise fg.ModelError(
                f"{flag(option)} applies to {' or '.join(map(flag, users))}. Add that, or drop it."
            )
    if options.limit is not None and options.limit < 0:
        raise fg.ModelError(f"--limit is {options.limit}, but must be zero or more.")


def _find(
    key: str, model: Model, options: Namespace, figures: dict[str, Figure]
) -> _Finding | fg.FtgraphError:
    top = figures.get("top_event_probability")
    # What rests on the top event's probability would only outgrow the same budget again.
    if top and isinstance(top.refusal, fg.TooLargeError) and not options.bounds and key != "cut_sets":
        return top.refusal
    return attempt(partial(EXTRAS[key].find, model, options))


def run(options: Namespace) -> None:
    """Print the headline measures, and the other analyses that are asked for."""
    _check(options)
    model = load(options)
    # Whoever asks for bounds does not want to wait for the exact method to fail.
    budget = min(settings().max_nodes, _NODES_BESIDE_BOUNDS) if options.bounds else settings().max_nodes
    with remembering(model):
        with fg.options(max_nodes=budget):
            time, figures = headline(model, options.time, _JSON_KEYS if options.json else None)
        options.measure = main_measure(time, figures)
        asked = {key: _find(key, model, options, figures) for key in EXTRAS if getattr(options, key)}
    findings = {key: found for key, found in asked.items() if isinstance(found, _Finding)}
    refusals = {flag(key): found for key, found in asked.items() if not isinstance(found, _Finding)}
    refusals |= {figure.title: figure.refusal for figure in figures.values() if figure.refusal}
    untimed = "top_event_probability" not in figures
    if untimed and (asked or not options.json):
        complain(
            "note", "Give --time for the reliability, the top event's probability and all that rests on them."
        )
    if refusals and not (findings if asked else any(each.value is not None for each in figures.values())):
        raise next(iter(refusals.values()))
    for what, refusal in refusals.items():
        complain("warning", f"{what} is left out. {refusal}")
    if options.json:
        values = {key: figures[key].value if key in figures else None for key in _JSON_KEYS}
        values |= {key: findings[key].value if key in findings else None for key in asked}
        print_json({"model": title(model, options), "time": time, **values})
        return
    rows = [
        ("Model", title(model, options)),
        ("Time", time),
        *((each.title, each.value) for each in figures.values()),
    ]
    print_rows(row for row in rows if row[1] is not None)
    for finding in findings.values():
        print(f"\n{finding.title}")
        for table in finding.tables:
            if any(table.values()):
                print()
                print_table(table)
