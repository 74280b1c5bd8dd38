"""The subcommands that read a model and write, draw or check it."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Hashable
from pathlib import Path

import ftgraph as fg
from ftgraph.cli.protection import keeping_input
from ftgraph.cli.text import print_message
from ftgraph.drawing.highlight import known_names
from ftgraph.errors import counted, some
from ftgraph.io.formats import spans_files
from ftgraph.io.reading import component_nodes, kind_title, undefined_events
from ftgraph.io.text import files_read
from ftgraph.models import Model
from ftgraph.models.base import parameter_names
from ftgraph.models.components import has_data, is_component
from ftgraph.results.formatting import printable
from ftgraph.solvers.query import Query

_NO_DATA = "There is no probability, rate or lifetime for"
CONVERTERS: dict[str, Callable[[Model], Model]] = {
    "fault-tree": fg.to_fault_tree,
    "block-diagram": fg.to_block_diagram,
    "markov-chain": fg.to_markov_chain,
}


def load(options: Namespace, files: list[str] | None = None, *, needs_data: bool = True) -> Model:
    """Read the model that the arguments name. If it ``needs_data``, a table must leave no component out."""
    files = files or options.files
    model: Model = fg.read(*files, top=options.top)
    for table in options.data:
        model = fg.apply_data(model, table)
    if blank := undefined_events(model) + (_without_data(model) if options.data and needs_data else []):
        hint = (
            "Correct the names, or add rows to the data."
            if options.data
            else "Give a table of them with --data, or for cut sets alone give each event a row."
        )
        raise fg.FormatError(f"{_NO_DATA} {some(blank)}. {hint}", files[0])
    values: dict[str, float | str] = {}
    for setting in options.set:
        name, equals, value = (piece.strip() for piece in setting.partition("="))
        if not equals:
            raise fg.ModelError(f"--set {setting} gives no value. Write it like --set lam=1e-3.")
        try:
            values[name] = float(value)
        except ValueError:
            values[name] = value
    return model.with_parameters(values) if values else model


def _without_data(model: Model) -> list[Hashable]:
    """Return the nodes whose components have no data."""
    nodes = component_nodes(model)
    given = {each.get("component", name) for name, each in nodes.items() if has_data(each)}
    return [
        name
        for name, each in nodes.items()
        if is_component(each) and each.get("component", name) not in given
    ]


def title(model: Model, options: Namespace) -> str:
    """Return the model's name, or else its file's."""
    return str(model.name or Path(options.files[0]).stem)


def _converted(options: Namespace) -> Model:
    model = load(options, needs_data=False)
    kind = options.to or model.kind
    if kind != "markov-chain" and options.max_failures is not None:
        raise fg.ModelError("--max-failures applies to chains. Add --to markov-chain.")
    if kind != "markov-chain" and (options.states or options.lump):
        raise fg.ModelError("--states and --lump apply to chains. Add --to markov-chain.")
    if options.states or options.lump or options.max_failures is not None:
        return fg.to_markov_chain(model, options.states or "auto", options.lump, options.max_failures)
    return model if kind == model.kind else CONVERTERS[kind](model)


def convert(options: Namespace) -> None:
    """Save a model, converted if that is asked for."""
    with files_read() as inputs:
        model = _converted(options)
    with keeping_input(options.output, inputs):
        fg.write(model, options.output)


def draw(options: Namespace) -> None:
    """Draw a model."""
    with files_read() as inputs:
        model = _converted(options)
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


def report(options: Namespace) -> None:
    """Write a model's report."""
    with files_read() as inputs:
        model = load(options)
    model.name = title(model, options)
    with keeping_input(options.output, inputs):
        fg.report(model, options.output, options.time)


def check(options: Namespace) -> int:
    """Check each model. Open-PSA files are one model, unless each is whole on its own."""
    found = [_checked(options, [file]) for file in options.files]
    together = [file for file in options.files if spans_files(file)]
    if len(together) > 1 and any(isinstance(each, Exception) for each in found):
        found = [each for file, each in zip(options.files, found, strict=True) if file not in together]
        found.append(_checked(options, together))
    for each in found:
        print_message("error", each) if isinstance(each, Exception) else print(printable(each))
    return 2 * any(isinstance(each, Exception) for each in found)


def _checked(options: Namespace, files: list[str]) -> str | fg.FtgraphError:
    try:
        model = load(options, files)
        Query(model).compiled.missing_data  # noqa: B018 - lowering finds what is wrong with spares
    except fg.FtgraphError as error:
        return error if isinstance(error, fg.FormatError) else fg.FormatError(str(error), files[0])
    if blank := _without_data(model):
        print_message(
            "note",
            f"{files[0]}: {_NO_DATA} {some(blank)}. Cut sets need none. For other results, use --data.",
        )
    given = {name for name, value in (model.graph.get("parameters") or {}).items() if value is not None}
    if unset := sorted(parameter_names(model) - given):
        print_message(
            "warning", f"{files[0]}: No value is given for {some(unset)}. Correct the spelling, or use --set."
        )
    return f"{', '.join(files)}: a valid {kind_title(model.kind)} of {counted(len(model), 'node')}"
