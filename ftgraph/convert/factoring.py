"""A structure function as nested k-out-of-n gates, by modular decomposition.

A set M of variables is a module if the cut sets that meet M are exactly the unions of one of their parts inside M
with one of their parts outside it. M then acts as a single variable. The inputs of a lowest series, parallel or
k-out-of-n gate are interchangeable and form a module, so replacing such sets in turn recovers any nesting of these
gates. A function with no module is split on a variable x, as ``x and (the rest of its cut sets) or (the others)``.

Variables and gates are numbered together, and a set of them is an integer with one bit for each.
"""

from __future__ import annotations

import collections
import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import networkx as nx

from ftgraph.engines.runtime.trampoline import Call, unwind

Sets = frozenset[int]
NOT = -1
_SEARCH_STEPS = 2_000_000
"""The budget, in cut sets visited, of the search for modules that no quicker test finds."""


class Vote(NamedTuple):
    """A gate that is down if at least k inputs are. With ``k=NOT``, it negates its one input."""

    k: int
    inputs: tuple[int, ...]


class Factoring:
    """The gates of the function of ``size`` variables that is up for exactly the sets of failures in ``up``."""

    def __init__(self, size: int, up: Sets, variables: int) -> None:
        self.gates: dict[int, Vote] = {}
        self._numbers: dict[Vote, int] = {}
        self._first = list(range(size))
        """The lowest variable below each node, by which inputs are sorted."""
        self._by_cut_sets: dict[Sets, int] = {}
        self._by_states: dict[tuple[Sets, int], int] = {}
        self.top: int = unwind(self._from_states(up, variables))

    def _gate(self, k: int, inputs: Iterable[int]) -> int:
        """Return a gate's number. An OR absorbs the ORs among its inputs, and an AND the ANDs."""
        inputs = list(inputs)
        if k in (1, len(inputs)):
            is_or = k == 1 and len(inputs) != 1
            if len(inputs) > 1:
                inputs = list({each for node in inputs for each in self._operands(node, is_or)})
            if len(inputs) == 1:
                return inputs[0]
            k = 1 if is_or else len(inputs)
        gate = Vote(k, tuple(sorted(inputs, key=lambda node: (self._first[node], node))))
        if gate not in self._numbers:
            self._numbers[gate] = len(self._first)
            self.gates[len(self._first)] = gate
            self._first.append(self._first[gate.inputs[0]] if inputs else 0)
        return self._numbers[gate]

    def _operands(self, node: int, is_or: bool) -> tuple[int, ...]:
        gate = self.gates.get(node)
        return gate.inputs if gate and gate.k == (1 if is_or else len(gate.inputs)) else (node,)

    def _from_states(self, up: Sets, variables: int) -> Call:
        """Split on each variable in which the function is not monotone, until cut sets describe the rest."""
        if (up, variables) in self._by_states:
            return self._by_states[up, variables]
        if not up:
            return self._gate(0, [])
        helpful = [bit for bit in _bits(variables) if any(state & ~bit not in up for state in up)]
        mixed = next((bit for bit in helpful if any(state | bit not in up for state in up)), 0)
        if mixed:
            branches = []
            for value, literal in ((mixed, _node(mixed)), (0, self._gate(NOT, [_node(mixed)]))):
                if part := frozenset(state & ~mixed for state in up if state & mixed == value):
                    rest = yield self._from_states(part, variables & ~mixed)
                    if self.gates.get(rest) != Vote(1, ()):
                        branches.append(self._gate(2, [literal, rest]))
                else:
                    branches.append(literal)
            found = self._gate(1, branches)
        else:
            flipped = sum(helpful)
            negation = {bit: 1 << self._gate(NOT, [_node(bit)]) for bit in helpful}
            cuts = _cut_sets(frozenset(state ^ flipped for state in up), variables)
            found = yield self._from_cut_sets(
                frozenset(sum(negation.get(bit, bit) for bit in _bits(cut)) for cut in cuts)
            )
        self._by_states[up, variables] = found
        return found

    def _from_cut_sets(self, given: Sets) -> Call:
        if given in self._by_cut_sets:
            return self._by_cut_sets[given]
        cuts = given
        while (k := _threshold(cuts)) is None and (modules := _modules(cuts)):
            for module in modules:
                inner = yield self._from_cut_sets(frozenset(cut & module for cut in cuts) - {0})
                cuts = frozenset(cut & ~module | 1 << inner if cut & module else cut for cut in cuts)
        if k is not None:
            found = self._gate(k, map(_node, _bits(_union(cuts))))
        else:
            counts = collections.Counter(bit for cut in cuts for bit in _bits(cut))
            pivot = min(counts, key=lambda bit: (-counts[bit], self._first[_node(bit)], bit))
            rest = yield self._from_cut_sets(frozenset(cut & ~pivot for cut in cuts if cut & pivot))
            others = yield self._from_cut_sets(frozenset(cut for cut in cuts if not cut & pivot))
            found = self._gate(1, [self._gate(2, [_node(pivot), rest]), others])
        self._by_cut_sets[given] = found
        return found


def _bits(members: int) -> Iterator[int]:
    while members:
        yield (bit := members & -members)
        members ^= bit


def _node(bit: int) -> int:
    return bit.bit_length() - 1


def _union(sets: Iterable[int]) -> int:
    return functools.reduce(operator.or_, sets, 0)


def _cut_sets(up: Sets, variables: int) -> set[int]:
    """Return the smallest sets that are not up. Every subset of a set that is up must be up."""
    bits = list(_bits(variables))
    return {
        state | bit
        for state in up
        for bit in bits
        if bit > state and state | bit not in up and all(state ^ each | bit in up for each in _bits(state))
    }


def _threshold(cuts: Sets) -> int | None:
    """Return k if the cut sets are all the sets of k of their variables."""
    sizes = {cut.bit_count() for cut in cuts} or {1}
    k = sizes.pop()
    return k if not sizes and len(cuts) == math.comb(_union(cuts).bit_count(), k) else None


def _is_module(cuts: Sets, members: int) -> bool:
    meeting = [cut for cut in cuts if cut & members]
    return len({cut & members for cut in meeting}) * len({cut & ~members for cut in meeting}) == len(meeting)


def _modules(cuts: Sets) -> list[int]:
    """Return some disjoint modules, other than single variables and the whole. The quickest tests come first."""
    everything = _union(cuts)
    for partition in (_interchangeable, _in_series, _in_parallel):
        groups = (group for group in partition(cuts) if group.bit_count() > 1 and group != everything)
        if found := [group for group in groups if _is_module(cuts, group)]:
            return found
    # With fewer than four variables, a module is made of interchangeable ones.
    bits = list(_bits(everything))
    subsets = (sum(each) for size in range(4, len(bits)) for each in itertools.combinations(bits, size))
    affordable = itertools.islice(subsets, _SEARCH_STEPS // (len(cuts) * len(bits)))
    return list(itertools.islice((group for group in affordable if _is_module(cuts, group)), 1))


def _interchangeable(cuts: Sets) -> list[int]:
    """Group the variables that can be swapped without changing the function."""
    groups: list[int] = []
    for bit in _bits(_union(cuts)):
        for place, group in enumerate(groups):
            pair = bit | group & -group
            if all(cut ^ pair in cuts for cut in cuts if cut & pair not in (0, pair)):
                groups[place] |= bit
                break
        else:
            groups.append(bit)
    return groups


def _in_series(cuts: Sets) -> list[int]:
    """Group the variables so that each cut set lies within one group."""
    return _connected(pair for cut in cuts for pair in itertools.pairwise(_bits(cut)))


def _in_parallel(cuts: Sets) -> list[int]:
    """Group the variables that are correlated over the cut sets, as those of two parallel branches never are."""
    holding = {bit: {cut for cut in cuts if cut & bit} for bit in _bits(_union(cuts))}
    return _connected(
        (one, other)
        for one, other in itertools.combinations(holding, 2)
        if len(holding[one] & holding[other]) * len(cuts) != len(holding[one]) * len(holding[other])
    )


def _connected(pairs: Iterable[tuple[int, int]]) -> list[int]:
    return sorted(map(sum, nx.connected_components(nx.Graph(list(pairs)))))
