"""Adding a sequence to an event tree, so that it shares the branches that are there already."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.base import Model
from ftgraph.models.event_paths import end_states_of, root_of, sequence_of
from ftgraph.models.expressions.parameters import PROBABILITY, check_quantity
from ftgraph.models.graph_access import Attributes, successors_of

ROOT = "initiating event"
"""The name that the first node gets."""

Steps = dict[Any, Attributes]
"""Functional event → the attributes of the branch that a path takes there."""


def insert_sequence(tree: Model, name: Hashable, path: Mapping[Any, Any], attributes: Attributes) -> None:
    """Add the leaf of a sequence and the branches that it lacks, or raise ModelError and change nothing."""
    if name is None or not isinstance(name, Hashable):
        raise ModelError(f"{name!r} cannot name a sequence. Use text or a number.")
    if not isinstance(path, Mapping):
        raise ModelError(
            f"The path of {name!r} is {path!r}, but must be a dict from functional event to branch, "
            "as in {'diesel': True, 'battery': False}.",
            name,
        )
    steps = {event: _edge(name, event, path[event]) for event in _in_declared_order(tree, path)}
    if name in tree and not tree.succ[name]:
        if "end_state" not in attributes:
            attributes = {**tree.nodes[name], **attributes}
        elif set(end_states_of(name, attributes)) != set(end_states_of(name, tree.nodes[name])):
            raise ModelError(
                f"The sequence {name!r} is added twice, with different end states. Rename one.", name
            )
    if not tree:
        tree.add_node(root := _free(tree, ROOT, name) if steps else name, **({} if steps else attributes))
        places = [(root, steps)] if steps else []
    else:
        places = _places(tree, name, steps)
    if name in tree and tree.succ[name]:  # the sequence has the first claim to its name
        fork = _free(tree, "fork", name)
        nx.relabel_nodes(tree, {name: fork}, copy=False)
        places = [(fork if node == name else node, rest) for node, rest in places]
    for node, rest in places:
        _extend(tree, node, rest, name, attributes)


def _in_declared_order(tree: Model, path: Mapping[Any, Any]) -> list[Any]:
    """Return a path's functional events as given, but with the declared ones in the order of their declaration."""
    declared = tree.graph.get("functional_events") or {}
    in_order = (event for event in declared if event in path)
    return [next(in_order) if event in declared else event for event in path]


def _edge(sequence: Hashable, event: Hashable, given: Any) -> Attributes:
    """Return the attributes of the branch that an entry of a path stands for."""
    what = f"The branch of {event!r} in the sequence {sequence!r}"
    if event is None:
        raise ModelError(f"None cannot name a functional event, as it does in {sequence!r}.", sequence)
    if isinstance(given, bool | np.bool_):
        return {"functional_event": event, "failed": bool(given)}
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    state, probability = given if is_pair else (None, given)
    # Alone, a word such as "fails" would pass for a parameter, and 1 or 0 for a truth value.
    if (not is_pair and (not isinstance(given, float | np.floating))) or not isinstance(state, Hashable):
        raise ModelError(
            f"{what} is {given!r}. Give True if it has failed and False if it has not, or a branch with its "
            "probability, as in (True, 0.1) or ('late', 'p').",
            sequence,
        )
    check_quantity(probability, PROBABILITY, f"The probability of {event!r} in {sequence!r}", sequence)
    edge = {"functional_event": event, "probability": probability}
    if isinstance(state, bool | np.bool_):
        return edge | {"failed": bool(state)}
    return edge if state is None else edge | {"state": state}


def _places(tree: Model, name: Hashable, steps: Steps) -> list[tuple[Any, Steps]]:
    """Return each node at which a new path leaves the tree, with the steps that remain there."""
    places = []
    pending = [(root_of(tree), steps)]
    while pending:
        node, rest = pending.pop()
        edges = successors_of(tree)[node]
        if not edges or not rest:
            raise _overlap(tree, name, node, is_same=not edges and not rest)
        event = next(iter(edges.values())).get("functional_event")
        if event is None:
            pending += [(end, rest) for end in edges]
            continue
        later = {other: edge for other, edge in rest.items() if other != event}
        for wanted in [rest[event]] if event in rest else _both_branches(name, event, edges):
            if found := [end for end, edge in edges.items() if _is_same_branch(name, wanted, edge)]:
                pending.append((found[0], later))
            else:
                places.append((node, {event: wanted, **later}))
    return places


def _both_branches(name: Hashable, event: Hashable, edges: Mapping[Any, Attributes]) -> list[Attributes]:
    """Return the branches of a path that does not say what happens at a fork: it takes success and failure alike."""
    if any(edge.get("failed") is None or "probability" in edge or "event" in edge for edge in edges.values()):
        raise ModelError(
            f"The sequence {name!r} does not say which branch of {event!r} it takes, as the sequences before it "
            "do. Add that to its path.",
            name,
        )
    return [{"functional_event": event, "failed": failed} for failed in (False, True)]


def _is_same_branch(name: Hashable, wanted: Attributes, edge: Attributes) -> bool:
    key = next(key for key in ("state", "failed", "probability") if key in wanted)
    if wanted[key] != edge.get(key):
        return False
    if wanted.get("probability", edge.get("probability")) != edge.get("probability"):
        raise ModelError(
            f"The sequence {name!r} gives the branch {wanted[key]!r} of {wanted['functional_event']!r} the probability "
            f"{wanted['probability']!r}, where an earlier sequence on the same path has {edge.get('probability')!r}. "
            "Make them agree.",
            name,
        )
    return True


def _overlap(tree: Model, name: Hashable, node: Hashable, is_same: bool) -> ModelError:
    while successors_of(tree)[node]:
        node = next(iter(successors_of(tree)[node]))
    both = f"The sequences {sequence_of(tree, node)!r} and {name!r}"
    if is_same:
        return ModelError(
            f"{both} are on the same path. Remove one, or add the functional event that tells them apart. Two branches "
            "with equal probabilities need names, as in ('early', 0.5) and ('late', 0.5).",
            name,
        )
    return ModelError(
        f"{both} can both happen, so that case would count twice. Add the functional event that tells them apart "
        "to both paths: True in one, and False in the other.",
        name,
    )


def _extend(tree: Model, node: Hashable, steps: Steps, name: Hashable, attributes: Attributes) -> None:
    for number, edge in enumerate(steps.values(), start=1):
        if number < len(steps):
            end = _free(tree, "fork", name)
        elif name in tree:
            tree.add_node(end := _free(tree, f"{name} path", name), **attributes, sequence=name)
        else:
            tree.add_node(end := name, **attributes)
        tree.add_edge(node, end, **edge, order=len(tree.succ[node]))
        node = end


def _free(tree: Model, stem: str, reserved: Hashable) -> Any:
    """Return a name that no node has. Counting from the size of the tree finds one at once."""
    numbered = (f"{stem} {number}" for number in itertools.count(len(tree)))
    names = numbered if tree else itertools.chain([stem], numbered)
    return next(name for name in names if name not in tree and name != reserved)
