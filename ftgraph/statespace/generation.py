"""Generating the Markov chain of a System, as arrays."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.cutoff import KEEP_ALL, UNLIMITED, Cutoff
from ftgraph.engines.markov.explore import CONTINUE, MERGE, Exploration, Request, explore
from ftgraph.engines.markov.jumps import FIRST_GROUP
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import ConversionError, ModelError, TooLargeError
from ftgraph.lowering.laws import FailureMode, Law, Submodel
from ftgraph.lowering.nodes import PriorityGate
from ftgraph.lowering.system import System
from ftgraph.models import FAILED, TRUNCATED, MarkovChain
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY, Parameters
from ftgraph.models.expressions.polynomial import Polynomial, add, polynomial
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.lifetimes import Lifetime
from ftgraph.statespace.automata import (
    Group,
    InnerTests,
    Outcomes,
    Schedule,
    SubmodelChain,
    Timing,
    automaton_of,
)
from ftgraph.statespace.encoding import Evaluator, StateEncoding
from ftgraph.statespace.from_graph import ChainArrays, fold_constant_terms
from ftgraph.statespace.periodic_tests import jumps_of, with_test_table
from ftgraph.statespace.submodels import Step, rates_by_kind, written_chain
from ftgraph.statespace.symmetry import find_symmetry_groups

MAX_ARRAY_STATES = 12_000_000
MAX_GRAPH_STATES = 500_000
"""The budget of a chain whose rates stay expressions."""
MAX_INNER_SCHEDULES = 8
"""The most test schedules inside a submodel. Any of them may coincide, so each subset is followed."""


class StateSpaceBuilder:
    """Generates the chain of a System, with numbers or with expressions for rates.

    It takes periodic tests only ``with_tests``, and the rates must then be constant.
    """

    def __init__(self, system: System, parameters: Parameters, with_tests: bool = False) -> None:
        self.parameters, self.with_tests = parameters, with_tests
        chain_of = functools.partial(submodel_chain, with_tests=with_tests)
        self.encoding = StateEncoding(system, lambda law: automaton_of(law, parameters, chain_of))
        self.terms = [self._rate(component, each.timing) for component, each in self.encoding.transitions]
        """The rate of each local transition, or the probability of a draw."""

    def numeric_chain(self, at_failure: int, advice: str, cutoff: Cutoff = KEEP_ALL) -> ChainArrays:
        """Return the smallest chain that generation can find. ``advice`` is for the error if it is too large."""
        varies = any(map(self.parameters.varies, self.terms))
        found = self._explore(
            self.parameters.checked, at_failure, by_cause=varies, symmetric=True, reduced=True,
            max_states=settings().max_states or MAX_ARRAY_STATES, advice=advice, cutoff=cutoff,
        )  # fmt: skip
        if not varies:
            return ChainArrays(found.chain, exploration=None if cutoff == KEEP_ALL else found)
        numbers: dict[Quantity, int] = {}
        term_of = np.array([numbers.setdefault(term, len(numbers)) for term in self.terms])
        terms = tuple((term, self._title(self.terms.index(term))) for term in numbers)
        return fold_constant_terms(ChainArrays(found.chain, term_of[found.causes], terms), self.parameters)

    def schedules(self) -> dict[Schedule, Hashable]:
        """Return the test schedules, each with the name of a component that it applies to."""
        components = zip(self.encoding.events, self.encoding.automata, strict=True)
        return {each: event.law.name for event, automaton in components for each in automaton.schedules()}

    def tested_chain(
        self, at_failure: int, groups: Sequence[Group], advice: str
    ) -> tuple[Chain, list[Chain], np.ndarray]:
        """Return the chain that holds between tests, and the jump that each group of tests makes.

        Last comes the rate at which each state is left for a down state through anything but a detected failure.
        """
        found = self._explore(
            self.parameters.checked, at_failure, by_cause=True, symmetric=True, reduced=True,
            max_states=settings().max_states or MAX_ARRAY_STATES, advice=advice, groups=groups,
        )  # fmt: skip
        terms = [
            self.parameters.checked(term, NON_NEGATIVE, self._title(i)) for i, term in enumerate(self.terms)
        ]
        rates = found.chain.rates * np.array([*terms, 0.0])[np.maximum(found.causes, -1)]
        laws = (self.encoding.events[component].law for component, _ in self.encoding.transitions)
        counts = np.array([*(law.mode is not FailureMode.DETECTED for law in laws), False])
        undetected = found.chain._replace(rates=rates * counts[np.maximum(found.causes, -1)]).failure_rates()
        return found.chain._replace(rates=rates).keeping(rates > 0), jumps_of(found, len(groups)), undetected

    def parametric_chain(
        self, at_failure: int, symmetric: bool, cutoff: Cutoff = KEEP_ALL, groups: Sequence[Group] = ()
    ) -> ParametricChain:
        """Return the chain with every parameter left open, and with all of each state's detail."""
        found = self._explore(
            lambda quantity, *_: polynomial(quantity) if isinstance(quantity, str) else float(quantity),
            at_failure, by_cause=True, symmetric=symmetric, reduced=False,
            max_states=settings().max_states or MAX_GRAPH_STATES, cutoff=cutoff, groups=groups,
            advice="use lump=True or max_failures, or compute the measure on the model itself, which needs no graph",
        )  # fmt: skip
        names: list[Hashable] = [*range(len(found.keys))]
        names += [TRUNCATED] * (cutoff != KEEP_ALL) + [FAILED] * (at_failure == MERGE)
        return ParametricChain(self.encoding, found, self.terms, names)

    def _rate(self, component: int, timing: Timing) -> Quantity:
        law = self.encoding.events[component].law
        if isinstance(timing, Schedule):
            if self.with_tests:
                return 0.0
            raise ConversionError(
                f"Component {law.name!r} has no Markov form here: it is tested periodically, and a chain has no "
                "fixed times. Compute the measure on the model itself, or estimate the result with fg.simulate."
            )
        if timing is law.repair_time:
            raise _no_markov_form(law, "its repair time is neither exponential nor Erlang")
        if self.with_tests and (isinstance(timing, Lifetime) or self.parameters.varies(timing)):
            raise _no_markov_form(
                law, "its rate is not constant, and a chain with periodic tests needs constant rates"
            )
        on_own_age = isinstance(timing, Lifetime) or (
            isinstance(law.lifetime, Submodel) and self.parameters.varies(timing)
        )
        if on_own_age and not self.encoding.ages_freely(component):
            raise _no_markov_form(
                law,
                "it has a non-constant hazard and is repaired, on standby or load-sharing",
            )
        try:
            return timing.hazard_expression() if isinstance(timing, Lifetime) else timing
        except ModelError as error:
            raise _no_markov_form(law, str(error)) from None

    def _title(self, index: int) -> str:
        """Return what to call the number of a local transition in an error."""
        component, transition = self.encoding.transitions[index]
        return f"The {transition.keyword} of {self.encoding.events[component].name!r}"

    def _explore(
        self,
        evaluate: Evaluator,
        at_failure: int,
        *,
        by_cause: bool,
        symmetric: bool,
        reduced: bool,
        max_states: int,
        advice: str,
        cutoff: Cutoff = KEEP_ALL,
        groups: Sequence[Group] = (),
    ) -> Exploration:
        """Generate the states. With ``by_cause``, the rates are left as factors on ``terms``."""
        encoding, system, rates = self.encoding, self.encoding.system, []
        for index, (term, (_, transition)) in enumerate(zip(self.terms, encoding.transitions, strict=True)):
            if transition.kind == dy.DRAW:
                rates.append(evaluate(term, PROBABILITY, self._title(index)))
            else:
                rates.append(
                    float(term != 0) if by_cause else evaluate(term, NON_NEGATIVE, self._title(index))
                )
        dynamics, coherent = encoding.dynamics(evaluate, rates), system.is_coherent()
        dynamics, tests = with_test_table(
            encoding, dynamics, groups, lambda chance: evaluate(chance, PROBABILITY, "The outcome of a test")
        )
        # Under a single gate everything matters until it fails, unless the order of failures can rule that out.
        gates = encoding.nodes[len(encoding.events) :]
        if all(event.law.elementary for event in encoding.events):
            used = {child for gate in gates for child in gate.inputs}
            numbered = enumerate(gates, len(encoding.events))
            gates = [
                gate for index, gate in numbered if gate.inputs or index in used
            ]  # less unused constants
        can_be_irrelevant = len(gates) > 1 or isinstance(encoding.nodes[-1], PriorityGate)
        request = Request(
            at_failure=at_failure,
            symmetry_groups=find_symmetry_groups(encoding, search=reduced)
            if symmetric
            else np.zeros(0, np.int32),
            drop_irrelevant=reduced and coherent and dynamics.permanent and can_be_irrelevant,
            # With a limit on the failures, stopping early would make the chain depend on the order of the draws.
            fail_early=at_failure == MERGE
            and coherent
            and system.is_static()
            and cutoff.max_failures == UNLIMITED,
            by_cause=by_cause,
            cutoff=cutoff,
            tests=tests,
        )
        return explore(
            dynamics, np.array(encoding.start, np.int32), encoding.sizes, request, max_states, advice
        )


def _no_markov_form(law: Law, reason: str) -> ConversionError:
    return ConversionError(
        f"Component {law.name!r} has no Markov form here: {reason}. Estimate the result with fg.simulate."
    )


class ParametricChain(NamedTuple):
    """A generated chain in which each rate is a factor on the term of the local transition that causes it."""

    encoding: StateEncoding
    exploration: Exploration
    terms: list[Quantity]
    names: list[Hashable]

    def down(self) -> list[bool]:
        """Return whether each state is down."""
        return list(map(bool, self.exploration.chain.down_mask.tolist()))

    def initial(self) -> dict[int, Quantity]:
        """Return the states in which the chain can start, with their probabilities."""
        probabilities = self.exploration.chain.initial.tolist()
        return {state: _quantity(each) for state, each in enumerate(probabilities) if each > 0}

    def transitions(self) -> Iterator[tuple[int, int, Quantity, int]]:
        """Yield each source, target and rate, with the index of the local transition."""
        timed = self.exploration.causes >= 0
        chain, terms, causes = (
            self.exploration.chain.keeping(timed),
            self.terms,
            self.exploration.causes[timed],
        )
        if chain.rates.dtype == object or any(isinstance(term, str) for term in terms):
            product = functools.cache(
                lambda factor, cause: (polynomial(factor) * polynomial(terms[cause])).quantity()
            )
            rates = list(map(product, map(_quantity, chain.rates), causes.tolist()))
        else:
            rates = (chain.rates * np.array(terms, float)[causes]).tolist()
        return zip(chain.sources().tolist(), chain.targets.tolist(), rates, causes.tolist(), strict=True)

    def tests(self, groups: Sequence[Group]) -> InnerTests:
        """Return what each of the groups for which it was generated does to each state."""
        chain, causes = self.exploration.chain, self.exploration.causes
        tests: dict[Group, dict[int, Outcomes]] = {group: {} for group in groups}
        sources = chain.sources()
        for place in np.flatnonzero(causes < 0):
            outcomes = tests[groups[FIRST_GROUP - causes[place]]].setdefault(int(sources[place]), {})
            target, chance = int(chain.targets[place]), _quantity(chain.rates[place])
            outcomes[target] = add(outcomes[target], chance) if target in outcomes else chance
        return tests


def _quantity(number: Any) -> Quantity:
    return number.quantity() if isinstance(number, Polynomial) else float(number)


def default_at_failure(system: System, until_failure: bool) -> int:
    """Return what generation does at a down state: it goes on only if what happens afterwards is of interest."""
    return CONTINUE if system.recovers() and not until_failure else MERGE


def _all_groups(schedules: dict[Schedule, Hashable]) -> list[Group]:
    """Return each subset of a submodel's schedules, the small ones first."""
    if len(schedules) > MAX_INNER_SCHEDULES:
        raise TooLargeError(
            f"The model that holds {next(iter(schedules.values()))!r} has more than {MAX_INNER_SCHEDULES} test "
            "schedules, too many for one component of a chain. Put its components into the model around it."
        )
    sizes = range(1, len(schedules) + 1)
    return [frozenset(group) for size in sizes for group in itertools.combinations(schedules, size)]


def submodel_chain(submodel: Submodel, with_tests: bool = False) -> SubmodelChain:
    """Return the chain of a model that serves as a lifetime."""
    if isinstance(submodel.lowered, MarkovChain):
        return written_chain(submodel.lowered, submodel.until_failure)
    builder = StateSpaceBuilder(submodel.lowered, Parameters(submodel.parameters), with_tests)
    groups = _all_groups(builder.schedules())
    chain = builder.parametric_chain(
        default_at_failure(submodel.lowered, submodel.until_failure), symmetric=True, groups=groups
    )
    encoding, steps = builder.encoding, []
    # Symmetry lets equal components change places from one state to the next.
    interchanged = find_symmetry_groups(encoding).size > 0
    for source, target, rate, cause in chain.transitions():
        component, local = encoding.transitions[cause]
        law = encoding.events[component].law
        kind = dy.UNAIDED if local.kind == dy.REPAIR else dy.COMMON_CAUSE if law.common else local.kind
        fails = encoding.automata[component].down[local.target]
        steps.append(Step(source, target, rate, kind, law if interchanged else component, fails))
    down = chain.down()
    return SubmodelChain(chain.names, down, chain.initial(), rates_by_kind(steps, down), chain.tests(groups))
