"""``ftgraph check``."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

import ftgraph as fg
from ftgraph.cli.loading import NO_DATA, Loaded, load, without_data
from ftgraph.cli.text import print_message
from ftgraph.errors import collected_warnings, some, warn
from ftgraph.io.formats import spans_files
from ftgraph.lowering.event_tree import lower_functional_events
from ftgraph.measures.summary import attempt
from ftgraph.measures.tops import Tops, has_several_tops
from ftgraph.models import EventTree, FaultTree, Model, validate
from ftgraph.models.base import parameter_names
from ftgraph.models.event_outcomes import Outcomes, logic_of, parameters_of
from ftgraph.models.fault_tree import top_events
from ftgraph.results.formatting import printable
from ftgraph.solvers.query import Query


class _Checked(NamedTuple):
    files: Sequence[str]
    result: Loaded | fg.FtgraphError
    warnings: list[str]


def run(options: Namespace) -> int:
    """Check each model. Open-PSA files are one model, unless each is whole on its own."""
    found = [_checked(options, [file]) for file in options.files]
    parts = [each for each in found if spans_files(each.files[0]) and os.path.exists(each.files[0])]
    if len(parts) > 1 and any(isinstance(each.result, Exception) for each in parts):
        whole = _checked(options, [each.files[0] for each in parts])
        # Files that define the same names are separate models, of which some are faulty.
        if not isinstance(whole.result, Exception) or all(
            isinstance(each.result, Exception) for each in parts
        ):
            found = [*(each for each in found if each not in parts), whole]
    for each in found:
        _print(each)
    return 2 * any(isinstance(each.result, Exception) for each in found)


def _checked(options: Namespace, files: Sequence[str]) -> _Checked:
    with collected_warnings() as warnings:
        result = attempt(lambda: _valid(options, files))
    if isinstance(result, fg.FtgraphError) and not isinstance(result, fg.FormatError):
        result = fg.FormatError(str(result), files[0])
    return _Checked(files, result, warnings)


def _valid(options: Namespace, files: Sequence[str]) -> Loaded:
    loaded = load(options, files, strict=True)
    unset: set[str] = set()
    for model in loaded.models:
        _lower(model)
        given = (
            parameters_of(model).definitions
            if isinstance(model, EventTree)
            else model.graph.get("parameters")
        )
        unset |= parameter_names(model) - {name for name, value in (given or {}).items() if value is not None}
    if unset:
        warn(f"{files[0]}: No value is given for {some(sorted(unset))}. Correct the spelling, or use --set.")
    return loaded


def _lower(model: Model) -> None:
    """Validate a model and lower it, which finds what is wrong with its spares."""
    if isinstance(model, EventTree):
        validate(model)
        lower_functional_events(logic_of(model), Outcomes(model).events, parameters_of(model))
    elif isinstance(model, FaultTree) and has_several_tops(model):
        tops = Tops(model)
        for top in tops.names:
            with tops.chosen(top) as tree:
                Query(tree).compiled.missing_data  # noqa: B018
    else:
        Query(model).compiled.missing_data  # noqa: B018


def _print(checked: _Checked) -> None:
    for message in checked.warnings:
        warn(message)
    if isinstance(loaded := checked.result, Exception):
        print_message("error", loaded)
        return
    model = loaded.models[0]
    if blank := without_data(logic_of(model) if isinstance(model, EventTree) else model):
        print_message(
            "note",
            f"{checked.files[0]}: {NO_DATA} {some(blank)}. Cut sets need none. For other results, use --data.",
        )
    valid = re.sub(r"^(?:an?|([\d,]+)) ", lambda found: f"{found[1] or 'a'} valid ", loaded.description)
    lines = [f"{', '.join(checked.files)}: {valid}", f"  Units: {loaded.unit_words}"]
    if isinstance(model, FaultTree) and has_several_tops(model):
        lines.append(f"  Top events: {', '.join(map(str, top_events(model)))}")
    if loaded.event_trees:
        lines += _outcome_lines(loaded.event_trees)
    print(*map(printable, lines), sep="\n")


def _outcome_lines(trees: list[EventTree]) -> list[str]:
    outcomes = list(map(Outcomes, trees))
    lines = [
        f"  Sequences of {tree.name or 'the initiating event'}: {some(list(each.sequences), str)}"
        for tree, each in zip(trees, outcomes, strict=True)
    ]
    end_states = dict.fromkeys(str(name) for each in outcomes for name in each.end_states)
    return lines + [f"  End states: {', '.join(end_states)}"] * bool(end_states)
