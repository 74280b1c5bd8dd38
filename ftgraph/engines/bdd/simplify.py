"""Preprocessing that makes logic smaller and splits it into more modules, without changing its function.

The passes are factoring, x·a + x·b = x·(a + b); coalescing, a·(b·c) = a·b·c; merging inputs that always
occur together; and grouping a gate's inputs into independent sets.
"""

from __future__ import annotations

import collections
import copy as copying
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from ftgraph.engines.bdd import gate_diagrams
from ftgraph.engines.bdd.logic import FALSE, Cone, Logic

_WORTHWHILE = 0.02
"""A pass that would touch a smaller share of the nodes costs more than it saves."""


def simplified(cone: Cone) -> Cone:
    """Run the passes, unless nothing is shared: then every gate is a module already."""
    if cone.is_tree():
        return cone
    for again in range(2):
        coalesced = coalesce(cone if again else factor(cone))
        cone = merge_common_inputs(coalesced)
        if cone is coalesced:
            break
    return split_independent_inputs(cone)


def simplified_outputs(logic: Logic, outputs: Sequence[int]) -> tuple[Logic, Sequence[int]]:
    """Return simpler logic for several literals, and their literals in it."""
    # The passes keep each input of a gate diagram, so any such gate over the outputs protects them.
    whole = copying.copy(logic)
    whole.inputs = [*logic.inputs, tuple(outputs)]
    whole.diagrams = {**logic.diagrams, len(logic.inputs): gate_diagrams.parity(len(outputs))}
    cone = simplified(Cone(whole, 2 * len(logic.inputs)))
    return cone.logic, cone.logic.inputs[cone.root >> 1]


def _rebuilt(cone: Cone, rewrite: Callable[[Logic, int, list[int]], list[int] | None]) -> Cone:
    """Copy logic. ``rewrite(copy, node, new literal of each old node)`` gives an AND's inputs, or drops it."""
    logic, copy, place = cone.logic, Logic(), [FALSE] * len(cone.logic.inputs)
    for node in cone.nodes:
        if node in logic.leaves:
            place[node] = copy.variable(logic.leaves[node])
        elif node in logic.diagrams:
            place[node] = copy.from_diagram(logic.diagrams[node], _moved(logic.inputs[node], place))
        elif (inputs := rewrite(copy, node, place)) is not None:
            place[node] = copy.all_of(inputs)
    return Cone(copy, _moved([cone.root], place)[0])


def _moved(literals: Iterable[int], place: list[int]) -> list[int]:
    return [place[literal >> 1] ^ (literal & 1) for literal in literals]


def coalesce(cone: Cone) -> Cone:
    """Dissolve each AND whose only user is an AND into that one."""
    inputs, diagrams = cone.logic.inputs, cone.logic.diagrams
    dissolved = {
        2 * node
        for node, users in cone.parents.items()
        if len(users) == 1
        and not users[0] & 1
        and inputs[node]
        and node not in diagrams
        and users[0] >> 1 not in diagrams
    }
    if len(dissolved) <= _WORTHWHILE * len(cone.nodes):
        return cone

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

    return _rebuilt(cone, rewrite)


def factor(cone: Cone) -> Cone:
    """Write (x and a) or (x and b) as x and (a or b), and likewise with AND and OR exchanged.

    Two large diagrams that would each hold all of x are then never built.
    """
    inputs, diagrams = cone.logic.inputs, cone.logic.diagrams
    groups: dict[int, list[list[int]]] = {}
    for node in cone.nodes:
        terms = [
            term
            for literal in (() if node in diagrams else inputs[node])
            if literal & 1 and (term := literal >> 1) not in diagrams and inputs[term]
            if len(cone.parents[term]) == 1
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

    return _rebuilt(cone, rewrite) if groups else cone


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


def merge_common_inputs(cone: Cone) -> Cone:
    """Give modules that always appear together, in the same ANDs, one gate: a single new variable."""
    parents_of: dict[int, tuple[int, ...]] = {}
    for node in cone.modules:
        gates = tuple([user >> 1 for user in cone.parents[node]])
        if len({user & 1 for user in cone.parents[node]}) == 1 and cone.logic.diagrams.keys().isdisjoint(
            gates
        ):
            parents_of[node] = gates
    sizes = collections.Counter(parents_of.values())
    if len(parents_of) - len(sizes) <= _WORTHWHILE * len(cone.nodes):
        return cone
    return _grouped(cone, {gate: parents_of for gates, size in sizes.items() if size > 1 for gate in gates})


def split_independent_inputs(cone: Cone) -> Cone:
    """Give each set of an AND module's inputs that shares nothing with the others a gate of its own."""
    modules, children = cone.modules, cone.children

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

    gates = [node for node in modules - cone.logic.diagrams.keys() if len(children[node]) > 2]
    return _grouped(
        cone, {gate: connected_inputs(gate) for gate in gates if not modules.issuperset(children[gate])}
    )


def _grouped(cone: Cone, labels: Mapping[int, Mapping[int, Hashable]]) -> Cone:
    """In some ANDs, give the inputs that have one label a gate of their own."""
    inputs, grouped = cone.logic.inputs, {}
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

    return _rebuilt(cone, rewrite) if grouped else cone
