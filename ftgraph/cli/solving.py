"""Choosing what ``ftgraph analyze`` computes for the kind of model that it has read."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence

from ftgraph.cli.analyses import asked_for, flag
from ftgraph.cli.event_trees import event_tree_findings, initiating_frequency
from ftgraph.cli.findings import Findings
from ftgraph.cli.loading import Loaded, load, one_model, refuse_event_trees
from ftgraph.cli.summaries import model_findings, tops_findings
from ftgraph.errors import ModelError
from ftgraph.measures.tops import has_several_tops
from ftgraph.models import FaultTree


def _needing_a_top(options: Namespace) -> list[str]:
    keys = [key for key in asked_for(options) if key != "uncertainty"]
    return [*keys, *["measure"] * bool(options.measure)]


def load_for_analysis(options: Namespace, files: Sequence[str]) -> Loaded:
    """Read some files as the analyses that are asked for need them."""
    return load(
        options, files, needs_data=asked_for(options) != ["cut_sets"], needs_top=bool(_needing_a_top(options))
    )


def solve(loaded: Loaded, options: Namespace) -> Findings:
    """Return the findings for what was read, headed by a description of it."""
    findings = _findings(loaded, options)
    findings.values = {"model": loaded.title, **findings.values, "read": loaded.facts}
    findings.facts[:0] = [("Model", loaded.title), ("Read", loaded.description), ("Units", loaded.unit_words)]
    return findings


def _findings(loaded: Loaded, options: Namespace) -> Findings:
    for key in _needing_a_top(options):
        refuse_event_trees(loaded, options, flag(key))
    if loaded.event_trees and options.outcome is None:
        return event_tree_findings(loaded.event_trees, options)
    if options.limit is not None and not (options.cut_sets or options.importance or options.fussell_vesely):
        raise ModelError(
            "--limit applies to --cut-sets, --importance, --fussell-vesely and the sequences of an event tree. Add one "
            "of these options, or leave it out."
        )
    model = one_model(loaded, options)
    if isinstance(model, FaultTree) and has_several_tops(model):
        return tops_findings(model, options)
    findings = model_findings(model, options)
    if options.outcome is not None:
        probability = findings.values["top_event_probability"]
        frequency = probability and probability * initiating_frequency(loaded.event_trees[0])
        outcome = {"outcome": options.outcome, "frequency": frequency}
        findings.values |= outcome
        findings.rows[0] = outcome | findings.rows[0]
        findings.facts[:0] = [
            ("Outcome", f"{options.outcome} (each probability below is given the initiating event)"),
            ("Frequency", frequency),
        ]
    return findings
