"""The findings for a model with one top event, and for a fault tree with several."""

from __future__ import annotations

import contextlib
from argparse import Namespace
from collections.abc import Iterable
from functools import partial
from typing import Any

import ftgraph as fg
from ftgraph.cli.analyses import ANALYSES, MEASURE_KEYS, Output, asked_for, flag
from ftgraph.cli.findings import Findings, Row, Section, as_columns, for_people
from ftgraph.engines.runtime.settings import progress, settings
from ftgraph.errors import collected_warnings, counted, some, warn
from ftgraph.measures.summary import Summary, attempt
from ftgraph.measures.table import MEASURES, SUMMARY
from ftgraph.measures.tops import Tops
from ftgraph.models import FaultTree, Model
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question

NO_VALUES = dict.fromkeys(["top_event_probability", "unreliability", "mttf"])
"""The keys that the JSON has for every model."""
_NODES_BESIDE_BOUNDS = 2_000_000
_DOWNTIME = "downtime_hours_per_year"


def model_findings(model: Model, options: Namespace) -> Findings:
    """Return the summary of a model, with the analyses that are asked for."""
    with compiled_once(model):
        with _summary_budget(options):
            summary = Summary(model, options.time, _measures(options))
        return _findings(model, options, summary)


def _measures(options: Namespace) -> Iterable[str]:
    is_text = not (options.json or options.csv or options.each or options.sweep)
    return SUMMARY if is_text else MEASURE_KEYS.values()


def _summary_budget(options: Namespace) -> contextlib.AbstractContextManager[None]:
    # Whoever asks for bounds does not want to wait for the exact method to fail.
    lowered = options.bounds and options.max_nodes is None
    return fg.options(
        max_nodes=min(settings().max_nodes, _NODES_BESIDE_BOUNDS) if lowered else settings().max_nodes
    )


def _findings(model: Model, options: Namespace, summary: Summary) -> Findings:
    asked = {key: _output(key, model, options, summary) for key in asked_for(options)}
    outputs = {key: found for key, found in asked.items() if isinstance(found, Output)}
    errors = {flag(key): found for key, found in asked.items() if not isinstance(found, Output)}
    if summary.has_data or not asked:
        errors |= {
            summary.title(name): error for name, error in summary.errors.items() if name not in summary.bounds
        }
    if errors and not (outputs if asked else summary.values or summary.bounds):
        raise next(iter(errors.values()))
    for what, error in errors.items():
        warn(f"{what} is left out. {error}")
    values = _values(summary)
    row: Row = {"pfd_avg": None} if summary.tested else {}
    row |= values
    for name, bounds in summary.bounds.items():
        values[f"{name}_bounds"] = bounds._asdict()
        row |= {f"{name}_low": bounds.low, f"{name}_high": bounds.high}
    for output in outputs.values():
        row |= output.cells or {}
    for key in asked:
        values[ANALYSES[key].json_key or key] = outputs[key].value if key in outputs else None
    return Findings(
        {"time": summary.time, **values},
        _facts(summary),
        [output.section for output in outputs.values()],
        [row],
        notes=[*_notes(summary, options), *(output.note for output in outputs.values() if output.note)],
    )


def _output(key: str, model: Model, options: Namespace, summary: Summary) -> Output | fg.FtgraphError:
    # Beside --bounds, the summary had only a part of the budget.
    same_plan = summary.time_known and ANALYSES[key].needs_state and not options.bounds
    if same_plan and (error := summary.too_large(Question.STATE)):
        return error
    return attempt(partial(ANALYSES[key].run, model, options, summary))


def _values(summary: Summary) -> dict[str, Any]:
    values: dict[str, Any] = dict(NO_VALUES)
    for key, name in MEASURE_KEYS.items():
        is_reward = MEASURES[name].of_rewards
        if name in summary.values or name in summary.errors or (is_reward and summary.has_rewards):
            values[key] = summary.values.get(name)
        if name == "unavailability" and summary.downtime is not None:
            values[_DOWNTIME] = summary.downtime
    return values


def _facts(summary: Summary) -> list[tuple[str, object]]:
    found = summary.values | {
        name: "{} to {} (guaranteed bounds)".format(*bounds.rounded(10))
        for name, bounds in summary.bounds.items()
    }
    facts: list[tuple[str, object]] = [("Time", summary.time)]
    for name in SUMMARY:
        facts.append((summary.title(name), found.get(name)))
        if name == "unavailability":
            facts.append(("Downtime (hours a year)", summary.downtime))
    return facts


def _notes(summary: Summary, options: Namespace) -> list[str]:
    notes = list(summary.notes)
    if summary.has_data and not summary.time_known and (asked_for(options) or not options.json):
        notes.append(
            "Give --time to get the reliability, the top event's probability and the results that need them."
        )
    if summary.bounds:
        notes.append(
            "The Markov chain is truncated or larger than --max-states, so some measures are given as bounds."
        )
    return notes


def tops_findings(tree: FaultTree, options: Namespace) -> Findings:
    """Return the findings of each top event, with the likeliest first."""
    tops, found, errors = Tops(tree), dict[Any, Findings](), []
    concerned: dict[str, list[Any]] = {}
    with progress("Top events", len(tops.names)) as report:
        for done, top in enumerate(tops.names, 1):
            with collected_warnings() as messages:
                result = attempt(partial(_top_findings, tops, top, options))
            if isinstance(result, fg.FtgraphError):
                errors.append(result)
                messages.append(f"There are no results. {result}")
                result = Findings(dict(NO_VALUES), rows=[{}])
            found[top] = result
            for message in dict.fromkeys(messages):
                concerned.setdefault(message, []).append(top)
            report(done)
    if len(errors) == len(found):
        raise errors[0]
    for message, names in concerned.items():
        warn(f"For {some(names)}: {message}")
    return _joined(dict(sorted(found.items(), key=lambda item: -_rank(item[1].values))))


def _top_findings(tops: Tops, top: Any, options: Namespace) -> Findings:
    with _summary_budget(options):
        state = tops.state(top, options.time)
    with tops.chosen(top) as tree:
        with _summary_budget(options):
            summary = Summary(tree, options.time, MEASURE_KEYS.values(), state)
        return _findings(tree, options, summary)


def _rank(values: dict[str, Any]) -> float:
    return values.get("pfd_avg") or values["top_event_probability"] or 0.0


def _joined(found: dict[Any, Findings]) -> Findings:
    time = next(each.values["time"] for each in found.values() if "time" in each.values)
    listed = [
        {"top": top, **{key: value for key, value in each.values.items() if key != "time"}}
        for top, each in found.items()
    ]
    rows = [{"top_event": top, **each.rows[0]} for top, each in found.items()]
    sections = [Section(counted(len(found), "top event"), [for_people(as_columns(rows))])]
    sections += [
        Section(f"{top}: {section.title}", section.tables)
        for top, each in found.items()
        for section in each.sections
    ]
    notes = dict.fromkeys(note for each in found.values() for note in each.notes)
    return Findings(
        {"time": time, **NO_VALUES, "tops": listed}, [("Time", time)], sections, rows, notes=list(notes)
    )
