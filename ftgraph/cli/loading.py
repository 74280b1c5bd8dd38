"""Reading the model that the arguments name, and saying what was read."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import ftgraph as fg
from ftgraph.drawing.description import description, sizes
from ftgraph.errors import collected_warnings, counted, some, suggestion, warn
from ftgraph.io.formats import read_models, spans_files
from ftgraph.io.reading import component_nodes, undefined_events
from ftgraph.io.stated_units import units_read
from ftgraph.measures.summary import attempt
from ftgraph.measures.tops import has_several_tops
from ftgraph.models import EventTree, FaultTree, Model
from ftgraph.models.base import check_parameter_names, parameter_names
from ftgraph.models.components import has_data, is_component
from ftgraph.models.event_outcomes import Outcomes, logic_of
from ftgraph.models.fault_tree import top_events
from ftgraph.models.units import dimension_of

NO_DATA = "There is no probability, rate or lifetime for"


@dataclasses.dataclass(frozen=True)
class Loaded:
    """What some files hold: one model, or the event trees of a plant."""

    files: Sequence[str]
    models: Sequence[Model]
    units: Sequence[str]
    """The units of time and of rates that the files state."""
    given_hours: bool
    """Whether a value on the command line has a unit, and so was converted to hours."""

    @property
    def event_trees(self) -> list[EventTree]:
        """The models that are event trees: all of them or none."""
        return [model for model in self.models if isinstance(model, EventTree)]

    @property
    def title(self) -> str:
        """The model's name, or else its file's."""
        return str(self.models[0].name if len(self.models) == 1 else "") or Path(self.files[0]).stem

    @property
    def description(self) -> str:
        """Words such as ``a fault tree of 2 gates and 3 events``."""
        first = self.models[0]
        words = _lower_case(description(first))
        if len(self.models) > 1:
            words = f"{len(self.models):,} event trees of {counted(self.facts['sequences'], 'sequence')}"
        if isinstance(first, EventTree) and first.fault_tree is not None:
            words += f", with {_lower_case(description(first.fault_tree))}"
        if isinstance(first, FaultTree) and has_several_tops(first):
            words += f", with {counted(len(top_events(first)), 'top event')}"
        return words

    @property
    def unit_words(self) -> str:
        """The units that are assumed."""
        if self.units:
            return f"hours (the input states {some(self.units, str)}; a number with no unit counts as hours)"
        if self.given_hours:
            return "hours (the model states none, but the command line does)"
        return "none stated (times and rates are taken to share one unit)"

    @property
    def facts(self) -> dict[str, Any]:
        """What was read, for JSON."""
        first, each = self.models[0], list(map(sizes, self.models))
        counts = {noun: sum(one[noun] for one in each) for noun in each[0]}
        if isinstance(first, EventTree):
            counts = {"event tree": len(each), **counts, **sizes(logic_of(first))}
        return {
            "kind": first.kind,
            **{f"{noun.replace(' ', '_')}s": count for noun, count in counts.items()},
            "time_unit": "hours" if self.units or self.given_hours else None,
            "stated_units": list(self.units),
        }

    def with_values(self, values: Mapping[str, Any]) -> Loaded:
        """Return the models with new values for some parameters. Each must belong to at least one model."""
        if not values:
            return self
        known = list(map(parameter_names, self.models))
        check_parameter_names(
            self.models[0], [name for name in values if not any(name in each for each in known)]
        )
        models = [
            model.with_parameters({name: value for name, value in values.items() if name in names})
            for model, names in zip(self.models, known, strict=True)
        ]
        given_hours = self.given_hours or any(map(dimension_of, values.values()))
        return dataclasses.replace(self, models=models, given_hours=given_hours)


def _lower_case(words: str) -> str:
    return words[0].lower() + words[1:]


def load(
    options: Namespace,
    files: Sequence[str] | None = None,
    *,
    needs_data: bool = True,
    needs_top: bool = False,
    strict: bool = False,
) -> Loaded:
    """Read the files and apply ``--data`` and ``--set``.

    If the work ``needs_data``, the tables must leave no component out. If it ``needs_top``, an Open-PSA model whose
    fault trees have a single top event is read as that fault tree, even if it also has event trees. So is one whose
    event trees have errors, unless the reading is ``strict``.
    """
    files = files or options.files
    with units_read() as units:
        models = _chosen(_read(options, files, needs_top, strict), options)
        for table in options.data:
            models = _with_data(models, table, options.encoding)
    logic = logic_of(models[0]) if isinstance(models[0], EventTree) else models[0]
    if blank := undefined_events(logic) + (without_data(logic) if options.data and needs_data else []):
        hint = (
            "Correct the names, or add rows to the data."
            if options.data
            else "Give their data in a table with --data. For cut sets alone, a row for each event is enough."
        )
        raise fg.FormatError(f"{NO_DATA} {some(blank)}. {hint}", files[0])
    loaded = Loaded(files, models, units, any(map(dimension_of, _values_with_units(options))))
    return loaded.with_values(dict(assignment("--set", each) for each in options.set))


def _values_with_units(options: Namespace) -> list[object]:
    """Return the values of the options that take a time."""
    given = vars(options)
    return [given.get("time"), given.get("flight_time")]


def _read(options: Namespace, files: Sequence[str], needs_top: bool, strict: bool) -> list[Model]:
    about_event_trees = options.kind == EventTree.kind or (options.initiator, options.outcome) != (None, None)
    if about_event_trees:
        if options.top is not None or options.kind not in (None, EventTree.kind):
            raise fg.ModelError(
                "The options ask both for an event tree and for another model. Give --initiator and --outcome for "
                "an event tree, or --top for a fault tree."
            )
        return list(fg.read_event_trees(*files, encoding=options.encoding).values())
    if options.top is not None or options.kind is not None:
        return [fg.read(*files, top=options.top, kind=options.kind, encoding=options.encoding)]
    with collected_warnings() as messages:
        found = attempt(lambda: read_models(files, options.encoding))
    failed = isinstance(found, fg.FtgraphError)
    if not strict if isinstance(found, fg.FtgraphError) else needs_top and isinstance(found[0], EventTree):
        with collected_warnings() as others:
            tree = with_single_top(options, files)
        if tree is not None:
            found, messages = [tree], [*[f"The event trees cannot be read. {found}"] * failed, *others]
    for message in messages:
        warn(message)
    if isinstance(found, fg.FtgraphError):
        raise found
    return found


def with_single_top(options: Namespace, files: Sequence[str]) -> Model | None:
    """Return the fault tree of an Open-PSA model, if it is valid and has a single top event."""
    if not spans_files(files[0]):
        return None
    tree = attempt(lambda: fg.read(*files, encoding=options.encoding))
    return None if isinstance(tree, fg.FtgraphError) or has_several_tops(tree) else tree


def _chosen(models: list[Model], options: Namespace) -> list[Model]:
    """Keep the event trees that ``--initiator`` and ``--outcome`` refer to."""
    if options.initiator is not None:
        by_name = {model.name: model for model in models}
        models = [by_name[_named(options.initiator, by_name, "initiating event")]]
    if options.outcome is not None:
        outcomes = [_outcomes(model) for model in models]
        name = _named(options.outcome, [name for each in outcomes for name in each], "sequence or end state")
        models = [model for model, each in zip(models, outcomes, strict=True) if name in each]
    return models


def _outcomes(tree: Model) -> list[Any]:
    assert isinstance(tree, EventTree)
    outcomes = Outcomes(tree)
    return [*outcomes.end_states, *outcomes.sequences]


def _named(text: str, names: Iterable[Hashable], noun: str) -> Any:
    """Return the name that is written as ``text``, which is all that a command line can give."""
    by_text = {str(name): name for name in names}
    if text not in by_text:
        hint = suggestion(text, by_text) or f" Choose from {some(list(by_text))}."
        raise fg.ModelError(f"The model has no {noun} {text!r}.{hint}")
    return by_text[text]


def _with_data(models: list[Model], table: str, encoding: str | None) -> list[Model]:
    return [fg.apply_data(model, table, encoding=encoding) for model in models]


def one_model(loaded: Loaded, options: Namespace) -> Model:
    """Return the only model, or the fault tree of the ``--outcome``."""
    if len(loaded.models) > 1:
        names = [model.name for model in loaded.models]
        raise fg.ModelError(f"There is an event tree for each of {some(names)}. Choose one with --initiator.")
    model = loaded.models[0]
    if options.outcome is None:
        return model
    return fg.to_fault_tree(model, outcome=_named(options.outcome, _outcomes(model), "sequence or end state"))


def refuse_event_trees(loaded: Loaded, options: Namespace, what: str) -> None:
    """Raise ModelError if ``what``, which needs a top event, is asked of whole event trees."""
    if loaded.event_trees and options.outcome is None:
        raise fg.ModelError(
            f"{what} does not apply to a whole event tree. Choose a sequence or an end state with --outcome, as in "
            f"--outcome {str(_outcomes(loaded.models[0])[-1])!r}, or a gate of its fault tree with --top."
        )


def assignment(option: str, text: str) -> tuple[str, float | str]:
    """Split ``NAME=VALUE``."""
    name, equals, value = (piece.strip() for piece in text.partition("="))
    if not equals:
        raise fg.ModelError(f"{option} {text} gives no value. Write it like {option} lam=1e-3.")
    return name, number_or_text(value)


def number_or_text(text: str) -> float | str:
    """Return a number, or else the text, which may be an expression or have a unit."""
    try:
        return float(text)
    except ValueError:
        return text


def without_data(model: Model) -> list[Hashable]:
    """Return the nodes whose components have no data."""
    nodes = component_nodes(model)
    given = {each.get("component", name) for name, each in nodes.items() if has_data(each)}
    return [
        name
        for name, each in nodes.items()
        if is_component(each) and each.get("component", name) not in given
    ]
