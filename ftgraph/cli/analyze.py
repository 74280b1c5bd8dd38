"""``ftgraph analyze``."""

from __future__ import annotations

from argparse import Namespace

import ftgraph as fg
from ftgraph.cli import batch
from ftgraph.cli.analyses import ANALYSES, asked_for, flag
from ftgraph.cli.findings import Findings, as_columns
from ftgraph.cli.loading import with_single_top
from ftgraph.cli.solving import load_for_analysis, solve
from ftgraph.cli.summaries import NO_VALUES
from ftgraph.cli.text import print_csv, print_json, print_message
from ftgraph.errors import collected_warnings
from ftgraph.measures.summary import attempt


def run(options: Namespace) -> int:
    """Print the summary, and the other analyses that are asked for."""
    _check(options)
    if options.each or options.sweep:
        return batch.run(options)
    loaded = load_for_analysis(options, options.files)
    findings = solve(loaded, options)
    if options.json and loaded.event_trees and options.outcome is None:
        _add_single_top(findings, options)
    if options.json:
        print_json(findings.values)
    elif options.csv:
        print_csv(as_columns(findings.rows))
    else:
        findings.print()
    for note in findings.notes:
        print_message("note", note)
    return 0


def _check(options: Namespace) -> None:
    """Refuse an option that would be ignored."""
    asked = asked_for(options)
    # Whether --limit applies depends on the model, since it also shortens a list of sequences.
    for option in dict.fromkeys(
        option for each in ANALYSES.values() for option in each.takes if option != "limit"
    ):
        users = [key for key, analysis in ANALYSES.items() if option in analysis.takes]
        if getattr(options, option) is not None and not set(users).intersection(asked):
            raise fg.ModelError(
                f"{flag(option)} applies to {' or '.join(map(flag, users))}. Add that, or leave out {flag(option)}."
            )
    if options.limit is not None and options.limit < 0:
        raise fg.ModelError(f"--limit is {options.limit}, but must be zero or more.")
    if options.scheduler is not None and not (options.each or options.sweep):
        raise fg.ModelError("--scheduler applies to --each and --sweep. Add one of them, or leave it out.")
    is_table = not options.json and (options.csv or options.each or options.sweep)
    for key in asked if is_table else ():
        if not ANALYSES[key].in_table:
            raise fg.ModelError(f"The result of {flag(key)} does not fit in one row of a table. Use --json.")


def _add_single_top(findings: Findings, options: Namespace) -> None:
    """Fill in the measures of an Open-PSA model's only top event, which version 0.1.0 gave for the same files."""
    if (options.kind, options.initiator) != (None, None):
        return
    with collected_warnings():
        if with_single_top(options, options.files) is None:
            return
        plain = Namespace(**vars(options) | {"kind": fg.FaultTree.kind, "uncertainty": False, "limit": None})
        found = attempt(lambda: solve(load_for_analysis(plain, plain.files), plain))
    if not isinstance(found, fg.FtgraphError):
        findings.values |= {key: found.values[key] for key in NO_VALUES}
