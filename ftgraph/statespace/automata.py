"""A component as a small automaton: its local states and the moves between them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ftgraph.engines.dynamics import AGEING, DRAW, REPAIR, UNAIDED
from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.system import Law
from ftgraph.models import Erlang, MarkovChain
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.polynomial import complement, multiply
from ftgraph.models.expressions.syntax import Quantity, Term, parse, substitute, unparse
from ftgraph.models.markov_chain import initial_quantity


class Schedule(NamedTuple):
    """The times of periodic tests."""

    first: Quantity
    interval: Quantity


class Transition(NamedTuple):
    """``timing`` is a rate, the probability of a DRAW, a Lifetime or a Schedule."""

    target: int
    kind: int
    timing: Any


class ComponentAutomaton(NamedTuple):
    """``moves[s]`` leave local state s, with any repair last. ``notes[s]`` tells like states apart.

    The up states come first, and so do the draws that lead to them.
    """

    down: list[bool]
    moves: list[list[Transition]]
    notes: list[str]
    start: int
    forced: int
    """The state after an ordinary failure, in which a dependency also leaves it."""


def no_markov_form(law: Law, reason: str) -> ConversionError:
    """Return the error for a component that no chain can hold."""
    return ConversionError(
        f"Component {law.name!r} has no Markov form here: {reason}. Estimate the result with fg.simulate."
    )


def automaton_of(
    law: Law, parameters: Parameters, chain_of: Callable[[Nested], MarkovChain]
) -> ComponentAutomaton:
    """Return the automaton of a law. ``chain_of`` converts a nested model."""
    if law.share is not None or (law.probability is not None and law.varies):
        cause = "its probability is a formula in t"
        if law.share is not None:
            cause = f"its common-cause group {law.group!r} splits a probability that depends on time"
        raise ConversionError(
            f"Component {law.name!r} has no failure rate: {cause}. Give it one (for a group, split='rate'), "
            "or ask only for top_event_probability."
        )
    down: list[bool] = []
    moves: list[list[Transition]] = []
    notes: list[str] = []

    def add(is_down: bool, note: str = "") -> int:
        down.append(is_down)
        moves.append([])
        notes.append(note)
        return len(down) - 1

    def phases(first: int, duration: Any, kind: int, word: str) -> tuple[int, Any]:
        """Add an Erlang's phases after the first; return the last state and the timing of leaving it."""
        if not isinstance(duration, Erlang):
            return first, duration
        for phase in range(2, int(duration.phases) + 1):
            moves[first].append(
                Transition(following := add(down[first], f"{word} {phase}"), kind, duration.rate)
            )
            first = following
        return first, duration.rate

    fresh: list[tuple[int, Quantity]] = [(0, 1.0)]
    if isinstance(law.lifetime, Nested):
        chain = chain_of(law.lifetime)
        own = _inliner(chain, parameters)
        place = {
            state: add(not attributes.get("up", True), f"in state {state}")
            for state, attributes in chain.nodes.items()
        }
        for source, target, rate in chain.edges(data="rate"):
            if not (down[place[source]] and law.lifetime.until_failure):
                moves[place[source]].append(
                    Transition(place[target], UNAIDED if down[place[source]] else AGEING, own(rate))
                )
        fresh = [
            (place[state], own(initial_quantity(attributes)))
            for state, attributes in chain.nodes.items()
            if attributes.get("initial")
        ]
        forced = add(True)
    elif law.probability is not None:
        add(False)
        forced = add(True)
        fresh = [(0, complement(law.probability)), (forced, law.probability)]
    else:
        last, timing = phases(
            add(False), law.rate if law.lifetime is None else law.lifetime, AGEING, "in phase"
        )
        forced = add(True)
        moves[last].append(Transition(forced, AGEING, timing))

    def renew(state: int, kind: int, timing: Any) -> None:
        if len(fresh) > 1 and not isinstance(timing, float | int | str):
            raise ConversionError(
                f"The model in {law.name!r} has several initial states, so give it a repair_rate."
            )
        moves[state] += [
            Transition(to, kind, timing if len(fresh) == 1 else multiply(timing, chance))
            for to, chance in fresh
        ]

    waiting = [state for state, is_down in enumerate(down) if is_down]
    if law.test_interval is not None:
        schedule = Schedule(
            law.test_interval if law.first_test is None else law.first_test, law.test_interval
        )
        hidden, waiting = waiting, [add(True, "found")] if law.repaired else []
        for state in hidden:
            moves[state].append(Transition(waiting[0], UNAIDED, schedule)) if waiting else renew(
                state, UNAIDED, schedule
            )
    for state in waiting if law.repaired else []:
        last, timing = phases(
            state, law.repair_rate if law.repair_time is None else law.repair_time, REPAIR, "in repair phase"
        )
        renew(last, REPAIR, timing)
    start = fresh[0][0]
    if len(fresh) > 1:
        start = add(False)
        moves[start] = [Transition(state, DRAW, chance) for state, chance in fresh]
    return _up_states_first(ComponentAutomaton(down, moves, notes, start, forced))


def _up_states_first(automaton: ComponentAutomaton) -> ComponentAutomaton:
    order = sorted(range(len(automaton.down)), key=automaton.down.__getitem__)
    place = {state: position for position, state in enumerate(order)}
    moves = [[move._replace(target=place[move.target]) for move in automaton.moves[state]] for state in order]
    if any(move.kind == DRAW for move in moves[place[automaton.start]]):
        moves[place[automaton.start]].sort(key=lambda move: move.target)
    notes = [automaton.notes[state] for state in order]
    return ComponentAutomaton(
        sorted(automaton.down), moves, notes, place[automaton.start], place[automaton.forced]
    )


def _inliner(chain: MarkovChain, outer: Parameters) -> Callable[[Quantity], Quantity]:
    """Return a function that writes a nested model's quantity without the parameters that only it knows."""
    inner = outer.inside(chain.graph.get("parameters"))

    def term_for(name: str) -> Term | None:
        definition = inner.definitions.get(name)
        if definition is None or outer.definitions.get(name) is not None:
            return None
        if isinstance(definition, str):
            return substitute(parse(definition), term_for)
        value = inner(f"`{name}`")
        return Term("number", (value,)) if value >= 0 else Term("negate", (Term("number", (-value,)),))

    def inlined(quantity: Quantity) -> Quantity:
        return unparse(substitute(parse(quantity), term_for)) if isinstance(quantity, str) else quantity

    return inlined
