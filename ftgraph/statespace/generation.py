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
from ftgraph.models.lifetimes import Lifetime
from ftgraph.models.markov_chain import initial_quantity
from ftgraph.statespace.automata import Schedule, machine_of, no_markov_form
from ftgraph.statespace.encoding import Layout, Number
from ftgraph.statespace.symmetry import find_twins

MAX_ARRAY_STATES = 12_000_000


class Rates(NamedTuple):
    """A chain. If its rates vary, transition i has ``chain.rates[i]`` times the term ``term_of[i]``."""

    chain: Chain
    term_of: np.ndarray | None = None
    terms: tuple[tuple[Quantity, str], ...] = ()
    """Each term, and what to call it in an error."""


def graph_rates(graph: MarkovChain, values: Parameters, until_failure: bool = False) -> Rates:
    """Return a valid state graph as arrays, in node order and without the transitions of rate zero."""
    number = {state: index for index, state in enumerate(graph)}
    marks = [not held.get("up", True) for held in graph._node.values()]
    terms: dict[Quantity, int] = {1.0: 0}
    called = ["A rate"]
    sources, targets, rates, term_of = [], [], [], []
    for source, index in number.items():
        for target, edge in () if until_failure and marks[index] else graph._succ[source].items():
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
    for state, held in graph._node.items():
        if held.get("initial"):
            initial[number[state]] = values.checked(
                initial_quantity(held), PROBABILITY, f"The initial probability of {state!r}", state
            )
    if abs(initial.sum() - 1) > 1e-9:
        raise ModelError(f"The initial probabilities add up to {initial.sum():.10g}. Make that 1.")
    chain = Chain.from_edges(sources, targets, np.array(rates, float), initial, marks)
    return _folded(Rates(chain, np.array(term_of, np.int32), tuple(zip(terms, called, strict=True))), values)


def _folded(rates: Rates, values: Parameters) -> Rates:
    """Multiply the constant terms into the rates, and drop the transitions that are left with none."""
    assert rates.term_of is not None
    varies = np.array([values.varies(term) for term, _ in rates.terms])
    factors = np.array(
        [
            1.0 if moving else values.checked(term, NON_NEGATIVE, what)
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


class Generator:
    """Generates the chain of a System. ``chain_of`` converts a nested model."""

    def __init__(
        self, system: System, parameters: Parameters, chain_of: Callable[[Nested], MarkovChain]
    ) -> None:
        self.layout = Layout(system, lambda law: machine_of(law, parameters, chain_of))
        self.terms = [self._rate(component, move.pace, parameters) for component, move in self.layout.moves]
        """The rate of each move, or the probability of a draw."""

    def _rate(self, component: int, pace: Any, parameters: Parameters) -> Quantity:
        law = self.layout.nodes[component].data
        if isinstance(pace, Schedule):
            raise no_markov_form(law, "it is tested periodically")
        if pace is law.repair_time:
            raise no_markov_form(law, "its repair time is neither exponential nor Erlang")
        on_own_age = isinstance(pace, Lifetime) or (
            isinstance(law.lifetime, Nested) and parameters.varies(pace)
        )
        if on_own_age and not self.layout.ages_freely(component):
            raise no_markov_form(
                law,
                "its hazard depends on its age, which waiting, load or repair sets apart from the system's time",
            )
        try:
            return pace.hazard_expression() if isinstance(pace, Lifetime) else pace
        except ModelError as error:
            raise no_markov_form(law, str(error)) from None

    def called(self, move: int) -> str:
        """Return what to call a move's number in an error."""
        component, (_, kind, _) = self.layout.moves[move]
        what = {dy.DRAW: "probability", dy.REPAIR: "repair_rate"}.get(kind, "rate")
        return f"The {what} of {self.layout.nodes[component].name!r}"

    def explore(
        self,
        number: Number,
        at_failure: int,
        *,
        by_move: bool,
        symmetric: bool,
        reduced: bool,
        max_states: int,
        way_out: str,
    ) -> Exploration:
        """Generate the states. With ``by_move``, the rates are left as factors on ``terms``."""
        layout, system, paces = self.layout, self.layout.system, []
        for move, term in enumerate(self.terms):
            if layout.moves[move][1].kind == dy.DRAW:
                paces.append(number(term, PROBABILITY, self.called(move)))
            else:
                paces.append(float(term != 0) if by_move else number(term, NON_NEGATIVE, self.called(move)))
        dynamics, coherent = layout.dynamics(number, paces), system.is_coherent()
        # Under a lone gate everything matters until it fails, unless the order of failures can rule that out.
        has_leftovers = len(layout.nodes) > layout.components + 1 or layout.nodes[-1].op in ("pand", "por")
        request = Request(
            at_failure=at_failure,
            twins=find_twins(layout) if symmetric else np.zeros(0, np.int32),
            drop_irrelevant=reduced and coherent and dynamics.permanent and has_leftovers,
            fail_early=at_failure == MERGE and coherent and system.is_static(),
            by_move=by_move,
        )
        return explore(dynamics, np.array(layout.start, np.int32), layout.sizes, request, max_states, way_out)

    def rates(self, values: Parameters, at_failure: int, way_out: str) -> Rates:
        """Return the smallest chain that generation can find, with numbers for rates."""
        varies = any(map(values.varies, self.terms))
        found = self.explore(
            values.checked, at_failure, by_move=varies, symmetric=True, reduced=True,
            max_states=settings().max_states or MAX_ARRAY_STATES, way_out=way_out,
        )  # fmt: skip
        if not varies:
            return Rates(found.chain)
        numbers: dict[Quantity, int] = {}
        term_of = np.array([numbers.setdefault(term, len(numbers)) for term in self.terms])
        terms = tuple((term, self.called(self.terms.index(term))) for term in numbers)
        return _folded(Rates(found.chain, term_of[found.moves], terms), values)
