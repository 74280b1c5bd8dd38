"""Reading an event tree's graph as forks, branches and paths."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.errors import ModelError, some
from ftgraph.models.base import Model, check_keywords
from ftgraph.models.expressions.parameters import PROBABILITY, check_quantity
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.names import natural

BRANCH_ATTRIBUTES = frozenset(
    ["functional_event", "failed", "state", "event", "probability", "order", "label"]
)


class Branch(NamedTuple):
    """An edge of an event tree, with its defaults filled in."""

    start: Hashable
    end: Hashable
    functional_event: Hashable
    state: Hashable
    """The name of the branch, or None."""
    failed: bool | None
    event: Hashable
    """The node of the fault tree that has ``failed`` or has not, or None."""
    probability: Quantity | None
    """The branch's own probability, or that which follows from its functional event's."""


class Path(NamedTuple):
    """The branches from the initiating event to one leaf."""

    leaf: Hashable
    sequence: Hashable
    end_states: tuple[Any, ...]
    branches: tuple[Branch, ...]


def check_functional_event(name: Hashable, definition: object) -> None:
    """Raise ModelError unless the declaration of a functional event is valid."""
    owner = f"The functional event {name!r}"
    if not isinstance(definition, Mapping):
        raise ModelError(f"{owner} is {definition!r}, but must be a dict. Use add_functional_event.", name)
    check_keywords(definition, ("probability", "label"), owner, name)
    if definition.get("probability") is not None:
        check_quantity(definition["probability"], PROBABILITY, f"The probability of {name!r}", name)


def declared_probability(tree: Model, functional_event: Hashable) -> Quantity | None:
    """Return the probability of failure with which a functional event was declared, or None."""
    definition: Mapping[str, Any] = (tree.graph.get("functional_events") or {}).get(functional_event, {})
    return definition.get("probability")


def sequence_of(tree: Model, leaf: Hashable) -> Any:
    """Return the name of the sequence in which a path ends."""
    name = attributes_of(tree)[leaf].get("sequence")
    return leaf if name is None else name


def end_states_of(name: Hashable, attributes: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return the end states of a leaf: none, one, or those of a list."""
    given = attributes.get("end_state")
    listed = given if isinstance(given, list) else [] if given is None else [given]
    if not all(isinstance(each, Hashable) and each is not None for each in listed):
        raise ModelError(f"The end_state of {name!r} is {given!r}. Give a name, or a list of names.", name)
    return tuple(dict.fromkeys(listed))


def root_of(tree: Model) -> Any:
    """Return the node of the initiating event."""
    roots = [name for name, parents in predecessors_of(tree).items() if not parents]
    if len(roots) == 1:
        return roots[0]
    if roots:
        raise ModelError(
            f"An event tree starts at one initiating event, but no branch leads to any of {some(roots)}. "
            "Join them, or make a tree for each.",
            roots[1],
        )
    if not tree:
        raise ModelError("The event tree has no sequence. Add one with add_sequence.")
    raise loop_error(tree)


def loop_error(tree: Model) -> ModelError:
    """Return the error that shows a loop of branches."""
    loop = [start for start, *_ in nx.find_cycle(tree)]
    return ModelError(f"The branches form a loop through {some(loop)}. Remove one of them.", loop[0])


def branches_of(tree: Model, node: Hashable) -> list[Branch]:
    """Return the branches that leave a node: success first, failure last, and otherwise by their ``order``."""
    edges = successors_of(tree)[node]
    branches = [_branch(tree, node, end, edge) for end, edge in edges.items()]
    if len(branches) > 1:
        rank = {False: 0, None: 1, True: 2}
        branches.sort(
            key=lambda each: (rank[each.failed], edges[each.end].get("order") or 0, natural(each.end))
        )
    return branches


def _branch(tree: Model, start: Hashable, end: Hashable, edge: Mapping[str, Any]) -> Branch:
    functional_event, event, probability = map(edge.get, ("functional_event", "event", "probability"))
    failed = None if edge.get("failed") is None else bool(edge["failed"])
    if failed is not None and event is None and probability is None:
        if (declared := declared_probability(tree, functional_event)) is None:
            event = functional_event
        else:
            probability = declared if failed else complement(declared)
    return Branch(start, end, functional_event, edge.get("state"), failed, event, probability)


def complement(probability: Quantity) -> Quantity:
    """Return 1 − p, as a number or an expression."""
    return f"1 - ({probability})" if isinstance(probability, str) else 1 - probability


def paths_of(tree: Model) -> list[Path]:
    """Return every path of a valid event tree, from the top of its picture to the bottom."""
    paths = []
    pending: list[tuple[Any, tuple[Branch, ...]]] = [(root_of(tree), ())]
    while pending:
        node, taken = pending.pop()
        if branches := branches_of(tree, node):
            pending += [(branch.end, (*taken, branch)) for branch in reversed(branches)]
        else:
            paths.append(Path(node, sequence_of(tree, node), end_states_of(node, tree.nodes[node]), taken))
    return paths


def functional_events_of(tree: Model) -> list[Any]:
    """Return the functional events in the order of the columns: as declared, unless the paths say otherwise.

    If two paths ask the same questions in opposite orders, no order suits both, and they are listed as first met.
    """
    order: nx.DiGraph[Any] = nx.DiGraph()
    order.add_nodes_from(tree.graph.get("functional_events") or ())
    for path in paths_of(tree):
        asked = [each.functional_event for each in path.branches if each.functional_event is not None]
        order.add_nodes_from(asked)
        order.add_edges_from(itertools.pairwise(asked))
    if not nx.is_directed_acyclic_graph(order):
        return list(order)
    place = {name: number for number, name in enumerate(order)}
    return list(nx.lexicographical_topological_sort(order, key=place.__getitem__))
