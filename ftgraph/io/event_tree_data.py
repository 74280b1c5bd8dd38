"""Applying a table of data to an event tree."""

from __future__ import annotations

from collections.abc import Callable

from ftgraph.errors import FormatError
from ftgraph.io.reading import model_problems, raise_all, undefined_events
from ftgraph.io.text import Path
from ftgraph.models import EventTree, FaultTree
from ftgraph.models.base import parameter_names
from ftgraph.models.event_outcomes import logic_of, mission_time_of, parameters_of
from ftgraph.models.event_paths import declared_probability


def apply_to_event_tree(tree: EventTree, path: Path, apply: Callable[[FaultTree], FaultTree]) -> EventTree:
    """Return a copy of an event tree with the data that ``apply`` gives to a fault tree.

    The table sees one fault tree, with the event tree's parameters and with its plain functional events as events.
    """
    declared = tree.graph.get("functional_events") or {}
    logic = logic_of(tree)
    plain = [name for name in declared if declared_probability(tree, name) is not None and name not in logic]
    before = logic.copy()
    parameters = dict.fromkeys(parameter_names(tree)) | dict(parameters_of(tree).definitions)
    before.graph.update(parameters=parameters, mission_time=mission_time_of(tree), name=tree.name)
    before.add_nodes_from((name, declared[name]) for name in plain)
    after, changed = apply(before), tree.copy()

    for name in plain:
        definition = {key: value for key, value in after.nodes[name].items() if key != "serial"}
        if definition.keys() - {"label"} != {"probability"}:
            raise FormatError(
                f"The functional event {name!r} has no fault tree behind it, so it takes only a probability.",
                path,
            )
        changed.graph["functional_events"][name] = definition
    after.remove_nodes_from(plain)
    new = {
        name: value
        for name, value in after.graph.pop("parameters").items()
        if value is not parameters.get(name)
    }
    if new:
        changed.graph["parameters"] = {**(tree.graph.get("parameters") or {}), **new}
    for key in ("name", "mission_time"):
        if (value := after.graph.pop(key)) != before.graph[key]:
            changed.graph[key] = value
    if tree.fault_tree is not None:
        after.graph = logic.copy().graph | after.graph
        changed.fault_tree = after
    if not undefined_events(after):
        old = set(map(str, model_problems(tree, None, True)))
        problems = map(str, model_problems(changed, None, True))
        raise_all([FormatError(problem, path) for problem in problems if problem not in old])
    return changed
