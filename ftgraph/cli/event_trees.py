"""The findings for event trees: their end states and sequences, ranked by frequency."""

from __future__ import annotations

import functools
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

import ftgraph as fg
from ftgraph.cli.analyses import statistics
from ftgraph.cli.findings import Findings, Row, Section, as_columns, for_people
from ftgraph.cli.summaries import NO_VALUES
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import counted, some
from ftgraph.models import EventTree
from ftgraph.models.event_outcomes import Outcomes, mission_time_of, parameters_of
from ftgraph.models.expressions.parameters import NON_NEGATIVE, RATE
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.query import as_times


def initiating_frequency(tree: EventTree) -> float:
    """Return the value of an event tree's frequency."""
    return float(parameters_of(tree).checked(tree.frequency, RATE, "The frequency of the initiating event"))


def event_tree_findings(trees: Sequence[EventTree], options: Namespace) -> Findings:
    """Return the frequencies of the end states and of the sequences, with the largest first."""
    sequences: list[Row] = []
    totals: dict[Any, float] = {}
    with progress("Event trees", len(trees)) as report:
        for done, tree in enumerate(trees, 1):
            with compiled_once(tree):
                outcomes = Outcomes(tree)
                sequences += _sequences(tree, outcomes, options)
                ends = fg.end_state_frequencies(tree, t=options.time) if outcomes.end_states else {}
            for name, frequency in ends.items():
                totals[name] = totals.get(name, 0.0) + frequency
            report(done)
    end_states = [{"end_state": name, "frequency": frequency} for name, frequency in totals.items()]
    for listed in (sequences, end_states):
        listed.sort(key=lambda row: -row["frequency"])
    time = _time(trees[0], options)
    frequencies = {tree.name: initiating_frequency(tree) for tree in trees}
    initiators = [{"initiating_event": name, "frequency": value} for name, value in frequencies.items()]
    findings = Findings(
        {"time": time, **NO_VALUES, "initiating_events": initiators, "end_states": end_states},
        [("Time", time)],
        rows=list(map(_sequence_row, sequences)),
        totals=[dict(row) for row in end_states],
    )
    findings.values["sequences"] = sequences[: options.limit]
    if len(trees) == 1:
        findings.facts.append(("Initiating frequency", initiators[0]["frequency"]))
    else:
        findings.sections.append(_section(initiators, "initiating event", None))
    if end_states:
        findings.sections.append(_section(end_states, "end state", None))
    shown = [row | {"initiating_event": None} for row in findings.rows] if len(trees) == 1 else findings.rows
    findings.sections.append(_section(shown, "sequence", options.limit))
    if unknown := [tree.name for tree in trees if tree.graph.get("frequency") is None]:
        findings.notes.append(
            f"No frequency is given for {some(unknown)}, so it counts as 1. The frequencies are then probabilities "
            "given the initiating event."
        )
    if options.uncertainty:
        _add_uncertainty(findings, trees, options)
    return findings


def _time(tree: EventTree, options: Namespace) -> float | None:
    if options.time is not None:
        return float(as_times(options.time))
    time = mission_time_of(tree)
    return None if time is None else float(parameters_of(tree).checked(time, NON_NEGATIVE, "mission_time"))


def _sequences(tree: EventTree, outcomes: Outcomes, options: Namespace) -> list[Row]:
    return [
        {
            "initiating_event": tree.name,
            "sequence": name,
            "end_states": list(
                dict.fromkeys(end for path in outcomes.sequences[name] for end in path.end_states)
            ),
            "frequency": frequency,
        }
        for name, frequency in fg.sequence_frequencies(tree, options.time).items()
    ]


def _sequence_row(sequence: Row) -> Row:
    return {
        "initiating_event": sequence["initiating_event"] or None,
        "sequence": sequence["sequence"],
        "end_state": ", ".join(map(str, sequence["end_states"])) or None,
        "frequency": sequence["frequency"],
    }


def _section(rows: list[Row], noun: str, limit: int | None) -> Section:
    kept = rows[:limit]
    words = counted(len(rows), noun) + f", with the {len(kept):,} most frequent listed" * (
        len(kept) < len(rows)
    )
    return Section(words, [for_people(as_columns(kept))])


def _add_uncertainty(findings: Findings, trees: Sequence[EventTree], options: Namespace) -> None:
    """Add the uncertainty of each end state's frequency, or if there are none, of each sequence's."""
    rows = findings.totals or findings.rows
    samples, seed = _samples(trees, options, bool(findings.totals))
    listed, table = [], []
    for row in rows:
        keys = ["end_state"] if findings.totals else ["initiating_event", "sequence"]
        names = {key: row[key] for key in keys}
        value, cells = statistics(fg.Uncertainty(samples[tuple(names.values())], {}, seed))
        listed.append(names | value)
        table.append(names | cells)
        row |= cells
    trials = len(next(iter(samples.values())))
    kept = slice(None if findings.totals else options.limit)
    findings.values["uncertainty"] = {
        "measure": "frequency", "trials": trials, "seed": seed,
        "end_states" if findings.totals else "sequences": listed[kept],
    }  # fmt: skip
    words = f"The frequencies: their uncertainty in {trials:,} trials, with seed {seed}"
    findings.sections.append(Section(words, [for_people(as_columns(table[kept]))]))


def _samples(
    trees: Sequence[EventTree], options: Namespace, by_end_state: bool
) -> tuple[dict[tuple[Any, ...], np.ndarray], int]:
    """Return each outcome's frequency in each trial, and the seed."""
    samples: dict[tuple[Any, ...], np.ndarray] = {}
    seed = options.seed
    for tree in trees:
        outcomes = Outcomes(tree)
        names = list(outcomes.end_states if by_end_state else outcomes.sequences)
        if not names:
            continue
        measure = functools.partial(_frequencies, names, by_end_state, options.time)
        # The trees share their parameters, so one seed gives them the same draws.
        found = fg.uncertainty(tree, measure, trials=options.trials, seed=seed)
        seed = found.seed
        for name, column in zip(names, found.samples.T, strict=True):
            key = (name,) if by_end_state else (tree.name or None, name)
            samples[key] = samples.get(key, 0.0) + column
    return samples, seed


def _frequencies(names: list[Any], by_end_state: bool, t: float | str | None, tree: EventTree) -> list[float]:
    found = fg.end_state_frequencies(tree, t=t) if by_end_state else fg.sequence_frequencies(tree, t)
    return [found[name] for name in names]
