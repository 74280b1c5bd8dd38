"""A component as a small automaton: its local states and the transitions between them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

from ftgraph import memory
from ftgraph.engines.dynamics import AGEING, DRAW, FIRST_INNER_KIND, REPAIR, UNAIDED
from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import Law, Submodel
from ftgraph.models import Erlang
from ftgraph.models.expressions.parameters import NON_NEGATIVE, POSITIVE, Parameters
from ftgraph.models.expressions.polynomial import complement, multiply
from ftgraph.models.expressions.syntax import Quantity, Term, parse, substitute, unparse
from ftgraph.models.lifetimes import Lifetime


class Schedule(NamedTuple):
    """The times of periodic tests."""

    first: Quantity
    interval: Quantity

    def times(self, parameters: Parameters, name: Hashable) -> tuple[float, float]:
        """Return both as numbers. ``name`` is a component that is tested so."""
        interval = parameters.checked(self.interval, POSITIVE, f"The test_interval of {name!r}", name)
        return parameters.checked(self.first, NON_NEGATIVE, f"The first_test of {name!r}", name), interval


Group = frozenset[Schedule]
"""The schedules that have a test at one instant."""
Outcomes = dict[int, Quantity]
"""The states in which tests can leave a component, with their probabilities."""
InnerTests = Mapping[Group, Mapping[int, Outcomes]]
"""For each group of the schedules inside a submodel, what it does to each state."""

Timing = Quantity | Lifetime | Schedule
"""When a transition happens: at a rate, after a time drawn from a distribution, or at the next test."""


class Transition(NamedTuple):
    """A step to another local state. The ``timing`` of a DRAW is its probability."""

    target: int
    kind: int
    timing: Timing
    chance: Quantity = 1.0
    """The probability that a test takes this step, where it has several to choose from."""

    @property
    def keyword(self) -> str:
        """What to call its number in an error."""
        return {DRAW: "probability", REPAIR: "repair_rate"}.get(self.kind, "rate")


class ComponentAutomaton(NamedTuple):
    """``transitions[s]`` leave local state s, with any repair last. ``notes[s]`` tells similar states apart.

    The up states come first, and so do the draws that lead to them.
    """

    down: list[bool]
    transitions: list[list[Transition]]
    notes: list[str]
    start: int
    failed: int
    """The state after an ordinary failure, in which a dependency also leaves it."""
    has_parts: bool
    """Whether it has transitions of the kinds that only a submodel has."""
    ages_while_down: bool
    inner_tests: InnerTests

    def schedules(self) -> list[Schedule]:
        """Return the schedules of its own tests, and of those inside it."""
        timings = [transition.timing for leaving in self.transitions for transition in leaving]
        inner = [schedule for group in self.inner_tests if len(group) == 1 for schedule in group]
        return [timing for timing in timings if isinstance(timing, Schedule)] + inner

    def outcomes(self, group: Group) -> list[Outcomes]:
        """Return what some tests do to each state. A test of the whole sees it before those inside it have acted."""
        inner = self.inner_tests.get(group.intersection(frozenset().union(*self.inner_tests)), {})
        return [
            {each.target: each.chance for each in leaving if each.timing in group}
            or inner.get(state, {state: 1.0})
            for state, leaving in enumerate(self.transitions)
        ]


class SubmodelChain(NamedTuple):
    """The chain of a submodel. Its rates and probabilities are quantities in the submodel's own parameters."""

    names: list[Hashable]
    down: list[bool]
    initial: dict[int, Quantity]
    rates: dict[tuple[int, int, int], Quantity]
    """Source, target and kind of transition → rate."""
    tests: InnerTests


def automaton_of(
    law: Law, parameters: Parameters, chain_of: Callable[[Submodel], SubmodelChain]
) -> ComponentAutomaton:
    """Return the automaton of a law. ``chain_of`` gives the chain of a submodel."""
    _check_has_rate(law)
    law.check_renewal()
    builder = _AutomatonBuilder(law)
    if isinstance(law.lifetime, Submodel):
        builder.add_submodel(
            chain_of(law.lifetime), law.lifetime.until_failure, _inliner(law.lifetime, parameters)
        )
    elif law.probability is not None:
        builder.add_fixed_probability(law.probability)
    else:
        builder.add_lifetime(law.lifetime or law.rate or 0.0)
    waiting = [state for state, down in enumerate(builder.down) if down]
    if law.tested:
        waiting = builder.add_tests(waiting, [Schedule(*each) for each in law.schedules])
    if repair := law.repair_time or law.repair_rate:
        builder.add_repair(waiting, repair)
    return builder.finish()


def _check_has_rate(law: Law) -> None:
    if law.share is not None:
        cause = f"its common-cause group {law.group!r} splits a probability that depends on time"
    elif law.probability is not None and law.varies:
        cause = "its probability is a formula in t"
    else:
        return
    raise ConversionError(
        f"Component {law.name!r} has no failure rate: {cause}. Give it one (for a group, split='rate'), "
        "or ask only for top_event_probability."
    )


class _AutomatonBuilder:
    """Takes the way in which a component fails first, then its tests, then its repair."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.down: list[bool] = []
        self.transitions: list[list[Transition]] = []
        self.notes: list[str] = []
        self.as_new: dict[int, Quantity] = {0: 1.0}
        """The states in which a new component starts, with their probabilities."""
        self.failed = -1
        self.inner_tests: InnerTests = {}

    def add_lifetime(self, life: Quantity | Lifetime) -> None:
        last, timing = self._add_phases(self._add_state(False), life, AGEING, "in phase")
        self.failed = self._add_state(True)
        self.transitions[last].append(Transition(self.failed, AGEING, timing))

    def add_fixed_probability(self, probability: Quantity) -> None:
        working, self.failed = self._add_state(False), self._add_state(True)
        self.as_new = {working: complement(probability), self.failed: probability}

    def add_submodel(
        self, chain: SubmodelChain, until_failure: bool, inlined: Callable[[Quantity], Quantity]
    ) -> None:
        for name, down in zip(chain.names, chain.down, strict=True):
            self._add_state(down, f"in state {name}")
        for (source, target, kind), rate in chain.rates.items():
            if not (chain.down[source] and until_failure):
                self.transitions[source].append(Transition(target, kind, inlined(rate)))
        self.as_new = {state: inlined(probability) for state, probability in chain.initial.items()}
        # Groups come in order of size, so where two schedules turn out to be one, the group of both is kept.
        self.inner_tests = {
            frozenset(Schedule(*map(inlined, each)) for each in group): {
                state: {target: inlined(chance) for target, chance in outcomes.items()}
                for state, outcomes in moves.items()
            }
            for group, moves in chain.tests.items()
        }
        self.failed = self._add_state(True)

    def add_tests(self, hidden: list[int], schedules: list[Schedule]) -> list[int]:
        """Let a test reveal some down states, and return the states that then wait for repair."""
        if not self.law.repaired:
            for state, schedule in itertools.product(hidden, schedules):
                self._add_renewal(state, UNAIDED, schedule)
            return []
        found = self._add_state(True, "found")
        for state, schedule in itertools.product(hidden, schedules):
            self.transitions[state].append(Transition(found, UNAIDED, schedule))
        return [found]

    def add_repair(self, waiting: list[int], repair: Quantity | Lifetime) -> None:
        for state in waiting:
            last, timing = self._add_phases(state, repair, REPAIR, "in repair phase")
            self._add_renewal(last, REPAIR, timing)

    def finish(self) -> ComponentAutomaton:
        """Add the draw of the initial state if there is a choice, and put the up states first."""
        start = next(iter(self.as_new))
        if len(self.as_new) > 1:
            start = self._add_state(False)
            for state in sorted(self.as_new, key=lambda state: (self.down[state], state)):
                self.transitions[start].append(Transition(state, DRAW, self.as_new[state]))
        order = sorted(range(len(self.down)), key=self.down.__getitem__)
        place = {state: position for position, state in enumerate(order)}
        with_parts = [s for s in order if any(each.kind >= FIRST_INNER_KIND for each in self.transitions[s])]
        return ComponentAutomaton(
            down=sorted(self.down),
            transitions=[
                [each._replace(target=place[each.target]) for each in self.transitions[s]] for s in order
            ],
            notes=[self.notes[state] for state in order],
            start=place[start],
            failed=place[self.failed],
            has_parts=bool(with_parts),
            ages_while_down=any(self.down[state] for state in with_parts),
            inner_tests={
                group: {
                    place[state]: {place[target]: chance for target, chance in outcomes.items()}
                    for state, outcomes in moves.items()
                }
                for group, moves in self.inner_tests.items()
            },
        )

    def _add_state(self, down: bool, note: str = "") -> int:
        self.down.append(down)
        self.transitions.append([])
        self.notes.append(note)
        return len(self.down) - 1

    def _add_phases(
        self, state: int, duration: Quantity | Lifetime, kind: int, note: str
    ) -> tuple[int, Timing]:
        """Add an Erlang's phases after the first. Return the last state, and the timing of leaving it."""
        if not isinstance(duration, Erlang):
            return state, duration
        advice = "Use fewer phases, or a Weibull lifetime with the same mean and spread."
        memory.require(300 * int(duration.phases), f"The {duration.phases:,} phases of an Erlang", advice)
        for phase in range(2, int(duration.phases) + 1):
            following = self._add_state(self.down[state], f"{note} {phase}")
            self.transitions[state].append(Transition(following, kind, duration.rate))
            state = following
        return state, duration.rate

    def _add_renewal(self, state: int, kind: int, timing: Timing) -> None:
        """Add the transitions that make the component as good as new."""
        for target, probability in self.as_new.items():
            if len(self.as_new) == 1:
                self.transitions[state].append(Transition(target, kind, timing))
            elif isinstance(timing, Schedule):
                self.transitions[state].append(Transition(target, kind, timing, probability))
            elif isinstance(timing, Lifetime):
                raise ConversionError(
                    f"The model in {self.law.name!r} has several initial states, so give it a repair_rate."
                )
            else:
                self.transitions[state].append(Transition(target, kind, multiply(timing, probability)))


def _inliner(submodel: Submodel, outer: Parameters) -> Callable[[Quantity], Quantity]:
    """Return a function that writes a submodel's quantity without the parameters that only the submodel knows."""
    inner = outer.inside(submodel.parameters)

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
