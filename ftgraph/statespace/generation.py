"""Chains as arrays, from a state graph or generated from a System."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.explore import MERGE, Exploration, Request, explore
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import ModelError
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.parameters import NON_NEGATIVE, PROBABILITY, Parameters
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.lifetimes import Lifetime
from ftgraph.models.markov_chain import initial_quantity
from ftgraph.statespace.automata import Schedule, automaton_of, no_markov_form
from ftgraph.statespace.encoding import Number, StateEncoding
from ftgraph.statespace.symmetry import find_symmetry_groups

MAX_ARRAY_STATES = 12_000_000


class Rates(NamedTuple):
    """A chain. If its rates vary, transition i has ``chain.rates[i]`` times the term ``term_of[i]``."""

    chain: Chain
    term_of: np.ndarray | None = None
    terms: tuple[tuple[Quantity, str], ...] = ()
    """Each term, and what to call it in an error."""


def graph_rates(graph: MarkovChain, parameters: Parameters, until_failure: bool = False) -> Rates:
    """Return a valid state graph as arrays, in node order and without the transitions of rate zero."""
    number = {state: index for index, state in enumerate(graph)}
    down_mask = [not attributes.get("up", True) for attributes in attributes_of(graph).values()]
    terms: dict[Quantity, int] = {1.0: 0}
    called = ["A rate"]
    sources, targets, rates, term_of = [], [], [], []
    for source, index in number.items():
        for target, edge in (
            () if until_failure and down_mask[index] else successors_of(graph)[source].items()
        ):
            rate, term = edge["rate"], 0
            if isinstance(rate, str):
                rate, term = 1.0, terms.setdefault(rate, len(terms))
                if term == len(called):
                    called.append(f"The rate of {source!r} -> {target!r}")
            sources.append(index)
            targets.append(number[target])
            rates.append(rate)
            term_of.append(term)
    initial = np.zeros(len(number))
    for state, attributes in attributes_of(graph).items():
        if attributes.get("initial"):
            initial[number[state]] = parameters.checked(
                initial_quantity(attributes), PROBABILITY, f"The initial probability of {state!r}", state
            )
    if abs(initial.sum() - 1) > 1e-9:
        raise ModelError(f"The initial probabilities add up to {initial.sum():.10g}. Make that 1.")
    chain = Chain.from_edges(sources, targets, np.array(rates, float), initial, down_mask)
    return _folded(
        Rates(chain, np.array(term_of, np.int32), tuple(zip(terms, called, strict=True))), parameters
    )


def _folded(rates: Rates, parameters: Parameters) -> Rates:
    """Multiply the constant terms into the rates, and drop the transitions that are left with none."""
    assert rates.term_of is not None
    varies = np.array([parameters.varies(term) for term, _ in rates.terms])
    factors = np.array(
        [
            1.0 if moving else parameters.checked(term, NON_NEGATIVE, what)
            for (term, what), moving in zip(rates.terms, varies, strict=True)
        ]
    )
    chain = rates.chain._replace(rates=rates.chain.rates * factors[rates.term_of])
    kept = chain.rates > 0
    term_of = rates.term_of[kept]
    if not varies[term_of].any():
        return Rates(chain.keeping(kept))
    numbers = np.where(varies, np.cumsum(varies), 0)
    terms = ((1.0, "A rate"), *(term for term, moving in zip(rates.terms, varies, strict=True) if moving))
    return Rates(chain.keeping(kept), numbers[term_of], terms)


class StateSpaceBuilder:
    """Generates the chain of a System. ``chain_of`` converts a nested model."""

    def __init__(
        self, system: System, parameters: Parameters, chain_of: Callable[[Nested], MarkovChain]
    ) -> None:
        self.encoding = StateEncoding(system, lambda law: automaton_of(law, parameters, chain_of))
        self.terms = [
            self._rate(component, move.timing, parameters) for component, move in self.encoding.moves
        ]
        """The rate of each move, or the probability of a draw."""

    def _rate(self, component: int, timing: Any, parameters: Parameters) -> Quantity:
        law = self.encoding.nodes[component].data
        if isinstance(timing, Schedule):
            raise no_markov_form(law, "it is tested periodically")
        if timing is law.repair_time:
            raise no_markov_form(law, "its repair time is neither exponential nor Erlang")
        on_own_age = isinstance(timing, Lifetime) or (
            isinstance(law.lifetime, Nested) and parameters.varies(timing)
        )
        if on_own_age and not self.encoding.ages_freely(component):
            raise no_markov_form(
                law,
                "its hazard depends on its age, which waiting, load or repair sets apart from the system's time",
            )
        try:
            return timing.hazard_expression() if isinstance(timing, Lifetime) else timing
        except ModelError as error:
            raise no_markov_form(law, str(error)) from None

    def called(self, move: int) -> str:
        """Return what to call a move's number in an error."""
        component, (_, kind, _) = self.encoding.moves[move]
        what = {dy.DRAW: "probability", dy.REPAIR: "repair_rate"}.get(kind, "rate")
        return f"The {what} of {self.encoding.nodes[component].name!r}"

    def explore(
        self,
        number: Number,
        at_failure: int,
        *,
        by_move: bool,
        symmetric: bool,
        reduced: bool,
        max_states: int,
        advice: str,
    ) -> Exploration:
        """Generate the states. With ``by_move``, the rates are left as factors on ``terms``."""
        encoding, system, timings = self.encoding, self.encoding.system, []
        for move, term in enumerate(self.terms):
            if encoding.moves[move][1].kind == dy.DRAW:
                timings.append(number(term, PROBABILITY, self.called(move)))
            else:
                timings.append(float(term != 0) if by_move else number(term, NON_NEGATIVE, self.called(move)))
        dynamics, coherent = encoding.dynamics(number, timings), system.is_coherent()
        # Under a lone gate everything matters until it fails, unless the order of failures can rule that out.
        has_leftovers = len(encoding.nodes) > encoding.components + 1 or encoding.nodes[-1].op in (
            "pand",
            "por",
        )
        request = Request(
            at_failure=at_failure,
            symmetry_groups=find_symmetry_groups(encoding) if symmetric else np.zeros(0, np.int32),
            drop_irrelevant=reduced and coherent and dynamics.permanent and has_leftovers,
            fail_early=at_failure == MERGE and coherent and system.is_static(),
            by_move=by_move,
        )
        return explore(
            dynamics, np.array(encoding.start, np.int32), encoding.sizes, request, max_states, advice
        )

    def rates(self, parameters: Parameters, at_failure: int, advice: str) -> Rates:
        """Return the smallest chain that generation can find, with numbers for rates."""
        varies = any(map(parameters.varies, self.terms))
        found = self.explore(
            parameters.checked, at_failure, by_move=varies, symmetric=True, reduced=True,
            max_states=settings().max_states or MAX_ARRAY_STATES, advice=advice,
        )  # fmt: skip
        if not varies:
            return Rates(found.chain)
        numbers: dict[Quantity, int] = {}
        term_of = np.array([numbers.setdefault(term, len(numbers)) for term in self.terms])
        terms = tuple((term, self.called(self.terms.index(term))) for term in numbers)
        return _folded(Rates(found.chain, term_of[found.moves], terms), parameters)
