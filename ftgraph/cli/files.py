"""The subcommands that read a model and write a file: ``convert``, ``draw`` and ``report``."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import ftgraph as fg
from ftgraph.cli.loading import Loaded, load, one_model, refuse_event_trees
from ftgraph.cli.protection import keeping_input
from ftgraph.cli.text import for_the_command
from ftgraph.drawing.highlight import known_names
from ftgraph.errors import collected_warnings, some
from ftgraph.io.formats import spans_files
from ftgraph.io.text import files_read
from ftgraph.models import Model
from ftgraph.reporting.page import write_report
from ftgraph.results.formatting import printable

CONVERTERS: dict[str, Callable[[Model], Model]] = {
    "fault-tree": fg.to_fault_tree,
    "block-diagram": fg.to_block_diagram,
    "markov-chain": fg.to_markov_chain,
}


def _asks_for_chain(options: Namespace) -> bool:
    return bool(options.states or options.lump or options.max_failures is not None)


def _converted(loaded: Loaded, options: Namespace) -> Model:
    if options.to or _asks_for_chain(options):
        refuse_event_trees(loaded, options, "A conversion")
    model = one_model(loaded, options)
    kind = options.to or model.kind
    if kind != "markov-chain" and options.max_failures is not None:
        raise fg.ModelError("--max-failures applies to chains. Add --to markov-chain.")
    if kind != "markov-chain" and (options.states or options.lump):
        raise fg.ModelError("--states and --lump apply to chains. Add --to markov-chain.")
    if _asks_for_chain(options):
        return fg.to_markov_chain(model, options.states or "auto", options.lump, options.max_failures)
    return model if kind == model.kind else CONVERTERS[kind](model)


def _source(loaded: Loaded, options: Namespace) -> str:
    files = some([Path(file).name for file in [*options.files, *options.data]], str)
    return f"Read {loaded.description}, from {files}. Units: {loaded.unit_words}."


def convert(options: Namespace) -> None:
    """Save a model, converted if that is asked for."""
    is_whole = spans_files(options.output) and not (options.to or _asks_for_chain(options))
    with files_read() as inputs:
        loaded = load(options, needs_data=False, needs_top=not is_whole)
    is_plant = is_whole and loaded.event_trees and options.outcome is None
    result = {tree.name: tree for tree in loaded.event_trees} if is_plant else _converted(loaded, options)
    with keeping_input(options.output, inputs):
        fg.write(result, options.output)
    print(printable(_source(loaded, options)))


def draw(options: Namespace) -> None:
    """Draw a model."""
    of_a_tree = options.to or _asks_for_chain(options) or options.pages or options.root or options.highlight
    with files_read() as inputs:
        loaded = load(options, needs_data=False, needs_top=bool(of_a_tree))
    model = _converted(loaded, options)
    names = {str(name): name for name in [*known_names(model), *model]}
    with keeping_input(options.output, inputs):
        fg.draw(
            model,
            options.output,
            root=names.get(options.root, options.root),
            depth=options.depth,
            t=options.time,
            probabilities=options.probabilities,
            labels=options.labels,
            highlight=options.highlight and [names.get(text, text) for text in options.highlight],
            pages=options.pages,
        )
    print(printable(_source(loaded, options)))


def report(options: Namespace) -> None:
    """Write a model's report."""
    with files_read() as inputs, collected_warnings(issue=True) as warnings:
        loaded = load(options)
    is_plant = loaded.event_trees and options.outcome is None
    model = loaded.event_trees if is_plant else one_model(loaded, options)
    source = _source(loaded, options)
    with keeping_input(options.output, inputs):
        write_report(
            model, options.output, options.time, loaded.title, [source], list(map(for_the_command, warnings))
        )
    print(printable(source))
