"""Infers independent components from the states and transitions of a chain that was written by hand."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from ftgraph.errors import ConversionError
from ftgraph.models import MarkovChain
from ftgraph.models.block_diagram import free_name
from ftgraph.models.expressions.identity import SCALES, nearly_equal, same_quantity, value_at
from ftgraph.models.expressions.polynomial import add, complement, multiply, polynomial
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.markov_chain import initial_quantity
from ftgraph.models.names import natural

Failed = frozenset[Hashable]


def refusal(reason: str) -> ConversionError:
    """Return the error for a chain that is not that of a static system."""
    return ConversionError(
        f"The chain has no form as a tree or a diagram: {reason}. "
        "It can still be one component of either, as in block(name, lifetime=chain)."
    )


def listed(failed: Iterable[Hashable]) -> str:
    """Return some components' names for a message."""
    return ", ".join(map(repr, sorted(failed, key=natural))) or "nothing"


def _total(quantities: Iterable[Quantity]) -> Quantity:
    return sum(map(polynomial, quantities), polynomial(0)).quantity()


class ChainComponents:
    """The components of a chain. ``failed`` holds every state but the merged ones, which are down and absorbing."""

    def __init__(self, chain: MarkovChain, failed: Mapping[Hashable, Failed]) -> None:
        self.chain, self.failed = chain, failed
        self.names = sorted(frozenset().union(*failed.values()), key=natural)
        self.states: dict[Failed, Hashable] = {}
        for state, members in failed.items():
            if (first := self.states.setdefault(members, state)) != state:
                raise refusal(
                    f"states {first!r} and {state!r} both have {listed(members)} failed, "
                    "so the system depends on more than which components have failed"
                )
        self.moves = {
            state: {target: edge["rate"] for target, edge in edges.items() if polynomial(edge["rate"]).terms}
            for state, edges in chain.succ.items()
        }
        self.rates: dict[str, dict[Hashable, Quantity]] = {"fails": {}, "is repaired": {}}
        self.shown_by: dict[tuple[str, Hashable], str] = {}
        """The first transition that shows each rate."""
        for state in failed:
            self._read_transitions(state)
        self.other_name = free_name("other failures", self.names)
        self.other_rate: Quantity = 0.0
        """The rate of the components that bring the system down alone, and that no state names."""
        if failed:
            self.other_rate = self._merged_rate(min(failed, key=lambda state: len(failed[state])))
        self.down = {state for state, up in chain.nodes(data="up", default=True) if not up}
        self.recovers = any(target not in self.down for state in self.down for target in self.moves[state])
        self._check_states()
        self.probabilities, self.other_probability = _initial_probabilities(chain, self.states, self.names)

    def _merged_rate(self, state: Hashable) -> Quantity:
        rates = (rate for target, rate in self.moves[state].items() if target not in self.failed)
        return _total(rates)

    def _read_transitions(self, state: Hashable) -> None:
        for target, rate in self.moves[state].items():
            if target not in self.failed:
                continue
            transition, changed = f"{state!r} -> {target!r}", self.failed[state] ^ self.failed[target]
            if len(changed) > 1:
                raise refusal(
                    f"the transition {transition} changes {listed(changed)} at once, "
                    "but independent components change one at a time"
                )
            (name,) = changed
            change = "fails" if name in self.failed[target] else "is repaired"
            first = self.shown_by.setdefault((change, name), transition)
            if not same_quantity(known := self.rates[change].setdefault(name, rate), rate):
                raise refusal(
                    f"{name!r} {change} at the rate {known} in the transition {first}, but at {rate} in "
                    f"{transition}, so it is not independent of the others"
                )

    def _check_states(self) -> None:
        """Check that each state has every transition that can affect a measure."""
        up = {members for members, state in self.states.items() if state not in self.down}
        # Once the system is down for good, what else fails makes no difference.
        repairs = bool(self.rates["is repaired"])
        whole = self.recovers or (repairs and any(self.moves[state] for state in self.down))
        for state, members in self.failed.items():
            if whole or members in up:
                self._check_state(state, up, whole)
        self.repairs_stop = repairs and bool(self.down) and not whole

    def _check_state(self, state: Hashable, up: set[Failed], whole: bool) -> None:
        members, merged = self.failed[state], self.other_rate
        for name in self.names:
            change = "is repaired" if name in members else "fails"
            if name not in self.rates[change]:
                continue
            after = members ^ {name}
            if self.states.get(after) in self.moves[state]:
                continue
            if change == "is repaired" or after in up or whole or len(self.failed) == len(self.chain):
                raise refusal(
                    f"state {state!r} has no transition in which {name!r} {change}, as it does in "
                    f"{self.shown_by[change, name]}, so it is not independent of the others"
                )
            merged = add(merged, self.rates[change][name])
        if not same_quantity(given := self._merged_rate(state), merged):
            end = next(each for each in self.chain if each not in self.failed)
            raise refusal(
                f"the transition {state!r} -> {end!r} has the rate {given}, "
                f"but independent components would give it {merged}"
            )

    def merged_causes(self, state: Hashable) -> Failed:
        """Return the components whose failure leads from a state to a merged one."""
        members = self.failed[state]
        named = (name for name in self.rates["fails"] if name not in members)
        causes = {name for name in named if self.states.get(members | {name}) not in self.moves[state]}
        return frozenset(causes | ({self.other_name} if self.other_rate else set()))

    def definitions(self) -> dict[Hashable, dict[str, Any]]:
        """Return the keywords of each component, and of those that stand for what no state names."""
        found = {name: self._definition(name) for name in self.names}
        if self.other_rate:
            found[self.other_name] = {"rate": self.other_rate}
        if self.other_probability:
            found[free_name("failed at the start", found)] = {"probability": self.other_probability}
        return found

    def _definition(self, name: Hashable) -> dict[str, Any]:
        rate, repair = self.rates["fails"].get(name, 0.0), self.rates["is repaired"].get(name)
        if not (start := self.probabilities[name]):
            return {"rate": rate} | ({"repair_rate": repair} if repair else {})
        if not rate and not repair:
            return {"probability": start}
        # No keyword describes a component that may start failed and also changes, but a chain of its own does.
        own = MarkovChain()
        own.add_state("up", initial=complement(start))
        own.add_state("down", up=False, initial=start)
        own.add_transition("up", "down", rate)
        if repair:
            own.add_transition("down", "up", repair)
        return {"lifetime": own}


def _initial_probabilities(
    chain: MarkovChain, states: Mapping[Failed, Hashable], names: list[Hashable]
) -> tuple[dict[Hashable, Quantity], Quantity]:
    """Return the probability that each component starts failed, and that one does which no state names."""
    given = {members: initial_quantity(chain.nodes[state]) for members, state in states.items()}
    starts = {members: share for members, share in given.items() if share}
    if not starts:
        return dict.fromkeys(names, 0.0), 1.0
    found = {name: _initial_probability(name, starts) for name in names}
    certain = {name for name in names if found[name] == 1}
    possible = {name for name in names if found[name]}

    def product(members: Failed) -> Quantity:
        factors = (
            found[name] if name in members else complement(found[name]) for name in names if name in possible
        )
        return (
            math.prod(map(polynomial, factors), start=polynomial(1)).quantity()
            if certain <= members <= possible
            else 0.0
        )

    def covered(scale: Fraction) -> Fraction:
        probabilities = {name: value_at(found[name], scale) for name in possible}
        shares = (
            (p if name in members else 1 - p for name, p in probabilities.items()) for members in starts
        )
        return Fraction(sum(map(math.prod, shares)))

    named = set(states.values())
    other: Quantity = 0.0
    merged = _total(initial_quantity(chain.nodes[each]) for each in chain if each not in named)
    if merged and not all(nearly_equal(value_at(merged, scale), 1 - covered(scale)) for scale in SCALES):
        members = next(iter(starts))
        other = _simplest(
            lambda scale: 1 - (1 - value_at(merged, scale)) / (covered(scale) or 1),
            merged,
            f"1 - ({starts[members]})/({product(members)})",
        )
    # If the merged state starts with too little, the comparison below finds a state that starts with too much.
    other = other if isinstance(other, str) else max(other, 0.0)
    for members, state in states.items():
        if not same_quantity(given[members], expected := multiply(product(members), complement(other))):
            raise refusal(
                f"state {state!r} has the initial probability {given[members]}, "
                f"but independent components would give it {expected}"
            )
    return found, other


def _initial_probability(name: Hashable, starts: Mapping[Failed, Quantity]) -> Quantity:
    """Compare two initial states that differ in one component only."""
    pairs = ((share, starts.get(members - {name})) for members, share in starts.items() if name in members)
    down, up = next((pair for pair in pairs if pair[1]), (0.0, None))
    if up is None:
        return float(all(name in members for members in starts))
    return _simplest(
        lambda scale: value_at(down, scale) / ((value_at(down, scale) + value_at(up, scale)) or 1),
        down,
        f"({down})/({down} + ({up}))",
    )


def _simplest(value: Callable[[Fraction], Fraction], source: Quantity, formula: str) -> Quantity:
    """Return a number or a factor of ``source`` that agrees with ``value`` at every scale, or else ``formula``."""
    values = {scale: value(scale) for scale in SCALES}
    factors = [factor for term in polynomial(source).terms for factor in term]
    candidates: list[Quantity] = [float(values[SCALES[0]]), *factors]
    return next(
        (each for each in candidates if all(nearly_equal(value_at(each, at), values[at]) for at in SCALES)),
        formula,
    )
