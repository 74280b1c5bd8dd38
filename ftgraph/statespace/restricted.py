"""Chains of a coherent system in which only the failures that matter most can occur.

The states are the proper subsets of the leading minimal cut sets, and the likeliest of those with further
components failed. A failure that completes one of these cut sets ends the chain, and any other failure that would
leave the states does not happen. So the chain never fails before the system does.

A set of components is an integer, with one bit for each. A cost is -log(probability), as in `costs_of`.
"""

from __future__ import annotations

import array
import collections
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftgraph import memory
from ftgraph.engines.bdd.family import Family, Selection, costs_of
from ftgraph.engines.markov.chain import Chain

_NEVER = int(costs_of(np.array(1e-300)))
"""The cost from which on a state is not worth including."""
_NOTHING = 2**62
"""The least cost among no states at all."""
_DECADE = int(costs_of(np.array(0.1)))
_GROWTH = 2.5
"""The factor by which each chain should be larger than the one before."""


class Components(NamedTuple):
    """Independent components. Each has either a fixed probability, or constant rates, or never fails."""

    probability: np.ndarray
    rate: np.ndarray
    repair_rate: np.ndarray


class RestrictedChain(NamedTuple):
    """A chain whose first state has nothing failed, and whose last state is down."""

    chain: Chain
    before: np.ndarray
    after: np.ndarray
    failing: np.ndarray
    """The failure of component ``failing[i]`` leads from the up state ``before[i]`` to the up state ``after[i]``."""
    is_whole: bool = False
    """Whether it leaves nothing out."""
    all_up: bool = False
    """Whether the system is sure to be up in its up states, since they are too likely to hold any other cut set."""


class _CutSet(NamedTuple):
    members: int
    cost: int
    """The cost of its share in the system's unreliability."""


class _States(NamedTuple):
    critical: dict[int, int]
    """Each state, after its subsets → the components whose failure would complete a cut set."""
    cheapest_left_out: int


def restricted_chains(
    cut_sets: Family, components: Components, down: np.ndarray, horizon: float, max_states: int
) -> Iterator[RestrictedChain]:
    """Yield ever larger chains.

    ``down`` holds the components' probabilities at the time ``horizon``. These two only guide the choice of states.
    """
    costs, repairs = costs_of(down).tolist(), components.repair_rate.tolist()

    def discount(repair_rate: float) -> int:
        """Allow for a cut set that is repaired, and so has many chances to fail before the horizon."""
        return int(_DECADE * math.log10(1 + min(horizon * repair_rate, 1e100)))

    likeliest = Selection(cut_sets, None, np.array(costs)).sets(best_first=True)
    leading: list[_CutSet] = []
    largest_discount = discount(max(repairs))
    limit, step, size, frontier = -_NEVER, _DECADE, 0, -_NEVER
    while True:
        while frontier <= limit and frontier < _NEVER and len(leading) <= 2 * max_states:
            if (members := next(likeliest, None)) is None:
                frontier = _NOTHING
                break
            cost = sum(map(costs.__getitem__, members))
            frontier = cost - largest_discount
            cost -= min(discount(sum(map(repairs.__getitem__, members))), largest_discount)
            leading.append(_CutSet(sum(1 << each for each in members), cost))
        states = _select_states(leading, costs, limit, max_states)
        if states is None:
            return
        following = min(states.cheapest_left_out, frontier)
        found = _chain(states.critical, components, leading)
        yield found._replace(is_whole=following == _NOTHING, all_up=frontier > limit)
        if following >= _NEVER or len(leading) > 2 * max_states:
            return
        growth, size = len(states.critical) / max(size, 100), len(states.critical)
        step = min(int(step * max(math.log(_GROWTH) / math.log(max(growth, 1.01)), 0.5)), _DECADE)
        limit = max(limit + step, following)


def _bits(members: int) -> Iterator[int]:
    while members:
        yield (bit := members & -members)
        members ^= bit


def _select_states(cut_sets: list[_CutSet], costs: list[int], limit: int, max_states: int) -> _States | None:
    """Return the states whose cost is within a limit, or None if they are too many.

    A state's cost is the least, over the cut sets, of the cut set's cost plus that of the state's other components.
    So a subset of a state costs no more, and every repair leads to a state.
    """
    levels = _subsets([each for each in cut_sets if each.cost <= limit], limit, max_states)
    if levels is None:
        return None
    completing: dict[int, int] = collections.defaultdict(int)
    involved = 0
    for members, _ in cut_sets:
        involved |= members if members.bit_count() > 1 else 0
        for bit in _bits(members):
            completing[members ^ bit] |= bit
    further = sorted((costs[bit.bit_length() - 1], bit) for bit in _bits(involved))
    left_out = min((cost for members, cost in cut_sets if cost > limit), default=_NOTHING)
    critical: dict[int, int] = {}
    order = 0
    while level := levels[order]:
        order += 1
        above = levels[order]
        memory.watch()
        for state, cost in level.items():
            own = completing.get(state, 0)
            for bit in _bits(state):
                own |= critical[state ^ bit]
            critical[state], barred = own, own | state
            for extra, bit in further:
                if not bit & barred:
                    if cost + extra > limit:
                        left_out = min(left_out, cost + extra)
                        break
                    above[state | bit] = min(cost + extra, above.get(state | bit, limit))
            if len(critical) + len(above) > max_states:
                return None
    return _States(critical, left_out)


def _subsets(cut_sets: list[_CutSet], limit: int, max_states: int) -> dict[int, dict[int, int]] | None:
    """Return, for each size, the proper subsets of some cut sets with their costs, or None if they are too many."""
    levels: dict[int, dict[int, int]] = collections.defaultdict(dict)
    levels[0][0] = _NOTHING
    whole = collections.defaultdict(list)
    for each in cut_sets:
        whole[each.members.bit_count()].append(each)
    # A cut set of one component fails from every state, so it calls for none.
    for order in range(max(whole, default=0), 0, -1):
        below, room = levels[order - 1], max_states - sum(map(len, levels.values()))
        for members, cost in [*levels[order].items(), *(whole[order] if order > 1 else [])]:
            for bit in _bits(members):
                if cost < below.get(members ^ bit, _NOTHING):
                    below[members ^ bit] = cost
            if len(below) > room + 1:
                return None
    return levels


def _chain(critical: dict[int, int], components: Components, cut_sets: list[_CutSet]) -> RestrictedChain:
    """Return the chain on some states. One more state, the last, is down."""
    index = {state: place for place, state in enumerate(critical)}
    steps = array.array("i")
    for place, state in enumerate(critical):
        for bit in _bits(state):
            steps.extend((index[state ^ bit], place, bit.bit_length() - 1))
    before, after, failing = np.asarray(steps).reshape(-1, 3).T
    size, width = len(critical), len(components.rate) // 8 + 1
    packed = b"".join([each.to_bytes(width, "little") for each in critical.values()])
    octets = np.frombuffer(packed, np.uint8).reshape(size, width).T.copy()

    initial, fatal = np.zeros(size + 1), np.zeros(size)
    initial[size if any(not each.members for each in cut_sets) else 0] = 1.0
    for component, (probability, rate, _) in enumerate(zip(*components, strict=True)):
        is_critical = (octets[component // 8] >> component % 8 & 1).view(bool)
        fatal += rate * is_critical
        if probability:
            own = failing == component
            sources = np.concatenate([before[own], np.flatnonzero(is_critical)])
            targets = np.concatenate([after[own], np.full(np.count_nonzero(is_critical), size)])
            moved = initial[sources] * probability
            initial[sources] *= 1 - probability
            np.add.at(initial, targets, moved)
    chain = absorbing_chain(
        np.concatenate([before, after, np.arange(size)]),
        np.concatenate([after, before, np.full(size, size)]),
        np.concatenate([components.rate[failing], components.repair_rate[failing], fatal]),
        initial,
    )
    return RestrictedChain(chain, before, after, failing)


def absorbing_chain(
    sources: np.ndarray, targets: np.ndarray, rates: np.ndarray, initial: np.ndarray
) -> Chain:
    """Return the chain of some transitions in any order, in which only the last state is down."""
    kept = np.flatnonzero(rates > 0)
    kept = kept[np.argsort(sources[kept], kind="stable")]
    down = np.arange(len(initial)) == len(initial) - 1
    return Chain.from_edges(sources[kept], targets[kept], rates[kept], initial, down)
