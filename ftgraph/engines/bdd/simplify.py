"""Preprocessing that makes logic smaller and splits it into more modules, without changing its function.

The passes are factoring, x·a + x·b = x·(a + b); coalescing, a·(b·c) = a·b·c; merging inputs that always
occur together; and grouping a gate's inputs into independent sets.
"""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable, Iterable, Mapping

from ftgraph.engines.bdd.logic import FALSE, Logic, Shape

_WORTHWHILE = 0.02
"""A pass that would touch a smaller share of the nodes costs more than it saves."""


def simplified(shape: Shape) -> Shape:
    """Run the passes, unless nothing is shared: then every gate is a module already."""
    if shape.is_tree():
        return shape
    for again in range(2):
        coalesced = coalesce(shape if again else factor(shape))
        shape = merge_common_inputs(coalesced)
        if shape is coalesced:
            break
    return split_independent_inputs(shape)


def _rebuilt(shape: Shape, rewrite: Callable[[Logic, int, list[int]], list[int] | None]) -> Shape:
    """Copy logic. ``rewrite(copy, node, new literal of each old node)`` gives an AND's inputs, or drops it."""
    logic, copy, place = shape.logic, Logic(), [FALSE] * len(shape.logic.inputs)
    for node in shape.nodes:
        if node in logic.leaves:
            place[node] = copy.variable(logic.leaves[node])
        elif node in logic.tables:
            place[node] = copy.table(logic.tables[node], _moved(logic.inputs[node], place))
        elif (inputs := rewrite(copy, node, place)) is not None:
            place[node] = copy.all_of(inputs)
    return Shape(copy, _moved([shape.root], place)[0])


def _moved(literals: Iterable[int], place: list[int]) -> list[int]:
    return [place[literal >> 1] ^ (literal & 1) for literal in literals]


def coalesce(shape: Shape) -> Shape:
    """Dissolve each AND whose only user is an AND into that one."""
    inputs, tables = shape.logic.inputs, shape.logic.tables
    dissolved = {
        2 * node
        for node, users in shape.parents.items()
        if len(users) == 1
        and not users[0] & 1
        and inputs[node]
        and node not in tables
        and users[0] >> 1 not in tables
    }
    if len(dissolved) <= _WORTHWHILE * len(shape.nodes):
        return shape

    def rewrite(copy: Logic, node: int, place: list[int]) -> list[int] | None:
        if 2 * node in dissolved:
            return None
        flat, pending = [], list(reversed(inputs[node]))
        while pending:
            literal = pending.pop()
            if literal in dissolved:
                pending.extend(reversed(inputs[literal >> 1]))
            else:
                flat.append(literal)
        return _moved(flat, place)

    return _rebuilt(shape, rewrite)


def factor(shape: Shape) -> Shape:
    """Write (x and a) or (x and b) as x and (a or b), and likewise with AND and OR exchanged.

    Two large diagrams that would each hold all of x are then never built.
    """
    inputs, tables = shape.logic.inputs, shape.logic.tables
    groups: dict[int, list[list[int]]] = {}
    for node in shape.nodes:
        terms = [
            term
            for literal in (() if node in tables else inputs[node])
            if literal & 1 and (term := literal >> 1) not in tables and inputs[term]
            if len(shape.parents[term]) == 1
        ]
        if len(terms) > 1 and (found := _sharing_an_input(terms, inputs)):
            groups[node] = found

    def rewrite(copy: Logic, node: int, place: list[int]) -> list[int]:
        kept, joined = dict.fromkeys(inputs[node]), []
        for group in groups.get(node, ()):
            common = set(inputs[group[0]]).intersection(*(inputs[term] for term in group))
            rests = [_moved([each for each in inputs[term] if each not in common], place) for term in group]
            joined.append(
                copy.all_of([*_moved(sorted(common), place), copy.any_of(map(copy.all_of, rests))]) ^ 1
            )
            for term in group:
                del kept[2 * term + 1]
        return _moved(kept, place) + joined

    return _rebuilt(shape, rewrite) if groups else shape


def _sharing_an_input(terms: list[int], inputs: list[tuple[int, ...]]) -> list[list[int]]:
    """Return groups of gates that have an input in common, by the most used input first."""
    users = collections.defaultdict(list)
    for term in terms:
        for literal in inputs[term]:
            users[literal].append(term)
    groups, taken = [], set[int]()
    for sharing in sorted(users.values(), key=len, reverse=True):
        if len(group := [term for term in sharing if term not in taken]) > 1:
            groups.append(group)
            taken.update(group)
    return groups


def merge_common_inputs(shape: Shape) -> Shape:
    """Give modules that always appear together, in the same ANDs, one gate: a single new variable."""
    parents_of: dict[int, tuple[int, ...]] = {}
    for node in shape.modules:
        gates = tuple([user >> 1 for user in shape.parents[node]])
        if len({user & 1 for user in shape.parents[node]}) == 1 and shape.logic.tables.keys().isdisjoint(
            gates
        ):
            parents_of[node] = gates
    sizes = collections.Counter(parents_of.values())
    if len(parents_of) - len(sizes) <= _WORTHWHILE * len(shape.nodes):
        return shape
    return _grouped(shape, {gate: parents_of for gates, size in sizes.items() if size > 1 for gate in gates})


def split_independent_inputs(shape: Shape) -> Shape:
    """Give each set of an AND module's inputs that shares nothing with the others a gate of its own."""
    modules, children = shape.modules, shape.children

    def connected_inputs(gate: int) -> dict[int, int]:
        reached_from: dict[int, int] = {}
        leader = {child: child for child in children[gate]}

        def find(child: int) -> int:
            while leader[child] != child:
                leader[child] = leader[leader[child]]
                child = leader[child]
            return child

        for child in children[gate]:
            pending = [child]
            while pending:
                current = pending.pop()
                if current not in reached_from:
                    reached_from[current] = child
                    pending += () if current in modules else children[current]
                elif reached_from[current] != child:
                    leader[find(reached_from[current])] = find(child)
        return {child: find(child) for child in children[gate]}

    gates = [node for node in modules - shape.logic.tables.keys() if len(children[node]) > 2]
    return _grouped(
        shape, {gate: connected_inputs(gate) for gate in gates if not modules.issuperset(children[gate])}
    )


def _grouped(shape: Shape, labels: Mapping[int, Mapping[int, Hashable]]) -> Shape:
    """In some ANDs, give the inputs that have one label a gate of their own."""
    inputs, grouped = shape.logic.inputs, {}
    for node, label in labels.items():
        groups: dict[Hashable, list[int]] = {}
        for literal in inputs[node]:
            groups.setdefault(label.get(literal >> 1, -literal), []).append(literal)
        if 1 < len(groups) < len(inputs[node]):
            grouped[node] = groups.values()

    def rewrite(copy: Logic, node: int, place: list[int]) -> list[int]:
        if node in grouped:
            return [copy.all_of(_moved(group, place)) for group in grouped[node]]
        return _moved(inputs[node], place)

    return _rebuilt(shape, rewrite) if grouped else shape
