"""Telling the failures inside a submodel from its repairs, since the model around it scales only the failures."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.engines import dynamics as dy
from ftgraph.models import MarkovChain, Model
from ftgraph.models.expressions.polynomial import add, polynomial
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.markov_chain import check_whole, initial_quantity
from ftgraph.statespace.automata import SubmodelChain

_UNRESTRICTED = {dy.AGEING: dy.INNER_AGEING, dy.COMMON_CAUSE: dy.INNER_COMMON_CAUSE}


class Step(NamedTuple):
    """A transition of a submodel's chain, with the part that takes it and whether that part then is down."""

    source: int
    target: int
    rate: Quantity
    kind: int
    part: Hashable
    fails: bool


def rates_by_kind(steps: Sequence[Step], down: Sequence[bool]) -> dict[tuple[int, int, int], Quantity]:
    """Add up the steps. A restriction holds back only a part whose failure would bring the submodel down."""
    ageing = [step for step in steps if step.kind in _UNRESTRICTED and not down[step.source]]
    critical = {(step.source, step.part) for step in ageing if down[step.target]}
    phases = [step for step in ageing if not step.fails]
    while more := {(s.source, s.part) for s in phases if (s.target, s.part) in critical} - critical:
        critical |= more
    rates: dict[tuple[int, int, int], Quantity] = {}
    for source, target, rate, kind, part, fails in steps:
        held_back = (source, part) in critical and (down[target] or not fails)
        key = source, target, kind if held_back else _UNRESTRICTED.get(kind, kind)
        rates[key] = add(rates[key], rate) if key in rates else rate
    return rates


def written_chain(graph: MarkovChain, until_failure: bool) -> SubmodelChain:
    """Return a state graph that serves as a lifetime."""
    if not until_failure:
        check_whole(graph)
    states = graph.nodes.values()
    down = [not attributes.get("up", True) for attributes in states]
    initial = {index: initial_quantity(each) for index, each in enumerate(states) if each.get("initial")}
    return SubmodelChain(list(graph), down, initial, rates_by_kind(list(_steps(graph)), down), {})


def _steps(graph: MarkovChain) -> Iterator[Step]:
    number = {state: index for index, state in enumerate(graph)}
    components, leads_back = graph.graph.get("components") or {}, _repair_rule(graph)
    common = set(graph.graph.get("common_causes") or ())
    for source, target, edge in graph.edges(data=True):
        before, after = graph.nodes[source].get("failed"), graph.nodes[target].get("failed")
        change = None if before is None or after is None else len(after) - len(before)
        fails = change is not None and change > 0
        for part, rate in _shares(edge).items():
            if part is None or before is None:
                repair = leads_back(source, target) if change is None else change < 0
            elif isinstance(components.get(part, {}).get("lifetime"), Model):
                repair = not fails and leads_back(source, target, part in before)
            else:
                repair = part in before
            kind = dy.UNAIDED if repair else dy.COMMON_CAUSE if part in common else dy.AGEING
            yield Step(number[source], number[target], rate, kind, part, fails)


def _shares(edge: dict[str, Any]) -> dict[Hashable, Quantity]:
    """Return a transition's rate by cause. Causes that an edit of the rate has left behind do not count."""
    causes, rate = edge.get("causes"), edge["rate"]
    if isinstance(causes, dict) and len(causes) == 1:
        return dict.fromkeys(causes, rate)
    if isinstance(causes, dict) and causes:
        total, expected = sum(map(polynomial, causes.values()), polynomial(0.0)).terms, polynomial(rate).terms
        if total.keys() == expected.keys() and all(math.isclose(total[k], expected[k]) for k in total):
            return causes
    return {None: rate}


def _repair_rule(graph: MarkovChain) -> Callable[..., bool]:
    """Return the test for a repair where the states do not say what has failed.

    A repair leaves a down state, or leads nearer to the start, or stays as near and leads away from failure.
    """
    down = {state for state, up in graph.nodes(data="up", default=True) if not up}
    starts = [state for state, attributes in graph.nodes.items() if attributes.get("initial")]
    from_start = _distances(graph, starts)
    to_failure = _distances(nx.DiGraph(graph.edges).reverse(), list(down))
    recurrent = {
        state: index
        for index, states in enumerate(nx.strongly_connected_components(graph))
        for state in states
    }

    def wear(state: Hashable) -> tuple[float, float]:
        return from_start.get(state, math.inf), -to_failure.get(state, math.inf)

    def is_repair(source: Hashable, target: Hashable, is_down: bool | None = None) -> bool:
        if source in down if is_down is None else is_down:
            return True
        return target not in down and recurrent[source] == recurrent[target] and wear(target) < wear(source)

    return is_repair


def _distances(graph: nx.DiGraph[Any], sources: list[Any]) -> dict[Any, int]:
    sources = [state for state in sources if state in graph]
    return {state: depth for depth, layer in enumerate(nx.bfs_layers(graph, sources)) for state in layer}
