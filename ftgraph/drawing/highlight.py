"""Reads the ``highlight`` option: a cut set, a prime implicant, a failure path, some nodes or one name."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from ftgraph.errors import ModelError, suggestion
from ftgraph.lowering.laws import FailureMode
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model
from ftgraph.models.block_diagram import common_cause_groups
from ftgraph.models.event_paths import end_states_of, sequence_of
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.results.records import FailurePath


class Highlight(NamedTuple):
    """The names to mark, those that a prime implicant needs to be up, and whether the names fail in turn."""

    names: tuple[Hashable, ...] = ()
    working: tuple[Hashable, ...] = ()
    in_order: bool = False


def read_highlight(model: Model, given: object) -> Highlight:
    """Return what to mark in the model's own names, or raise ModelError for a name that it lacks."""
    if given is None:
        return Highlight()
    known, groups = known_names(model), _groups(model)
    names: list[Hashable] = []
    working: list[Hashable] = []
    for item in _items(model, given, known):
        name, failed = item if _is_literal(item) and not _is_in(item, known) else (item, True)
        name = name if _is_in(name, known) else _without_mode(name, known)
        found = [name] if _is_in(name, known) else _common_cause(name, groups)
        if not found:
            hint = suggestion(name, known)
            if isinstance(name, Iterable) and not isinstance(name, str):
                hint = " Give one cut set or path, and not a list of them."
            elif isinstance(name, int) and not isinstance(model, MarkovChain):
                hint = " To mark a failure path, give the path itself, and not its states."
            raise ModelError(f"highlight names {name!r}, which is not in the model.{hint}")
        if failed:
            names += found
        else:
            working.append(name)
    return Highlight(tuple(names), tuple(working), isinstance(given, FailurePath))


def known_names(model: Model) -> set[Any]:
    """Return the names of the nodes, and of whatever they refer to, such as components and end states."""
    known = set(model)
    if isinstance(model, EventTree):
        known.update(model.fault_tree or (), (edge.get("functional_event") for edge in model.edges.values()))
        for name, attributes in model.nodes.items():
            known.update([sequence_of(model, name), *end_states_of(name, attributes)])
        return known - {None}
    for attributes in model.nodes.values():
        if isinstance(model, MarkovChain):
            known.update(attributes.get("failed") or ())
        elif "component" in attributes:
            known.add(attributes["component"])
    return known


def _items(model: Model, given: object, known: Collection[Any]) -> Iterable[Any]:
    if isinstance(given, FailurePath):
        return given.states if isinstance(model, MarkovChain) else given.failures
    if _is_in(given, known) or isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    if isinstance(given, Mapping):
        return given.items()
    if _is_literal(given) and not all(_is_in(part, known) for part in given):
        return [given]
    return sorted(given, key=str) if isinstance(given, set | frozenset) else given


def _is_in(name: object, known: Collection[Any]) -> bool:
    try:
        return name in known
    except TypeError:  # it cannot be hashed
        return False


def _is_literal(item: object) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], bool)


def _without_mode(event: Any, known: Collection[Any]) -> Any:
    """Return the component or the common cause that a failure mode such as ``a (detected)`` belongs to."""
    for mode in FailureMode if isinstance(event, str) else ():
        if (stem := event.removesuffix(f" ({mode})")) != event:
            return next((name for name in known if str(name) == stem), stem)
    return event


def _groups(model: Model) -> dict[Any, list[Any]]:
    if isinstance(model, EventTree) and model.fault_tree is not None:
        model = model.fault_tree
    if isinstance(model, FaultTree):
        kinds = ((name, attributes.get("gate")) for name, attributes in model.nodes.items())
        return {name: gate_inputs(model, name)[0] for name, gate in kinds if gate == "common_cause"}
    return common_cause_groups(model) if isinstance(model, BlockDiagram) else {}


def _common_cause(event: object, groups: Mapping[Any, list[Any]]) -> list[Any]:
    """Return the group and the members that an event such as ``g[a, b]`` names, or nothing."""
    for group, members in groups.items():
        if isinstance(event, str) and event.startswith(f"{group}[") and event.endswith("]"):
            rest, found = event[len(f"{group}[") : -1] + ", ", [group]
            for member in members:
                if rest.startswith(f"{member}, "):
                    rest = rest.removeprefix(f"{member}, ")
                    found.append(member)
            if not rest:
                return found
    return []
