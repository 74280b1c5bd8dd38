"""A chain as arrays, and how a state graph becomes one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.explore import Exploration
from ftgraph.errors import ModelError
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.markov_chain import COMPUTED_INITIAL, initial_quantity


class ChainArrays(NamedTuple):
    """A chain. If its rates vary, transition i has ``chain.rates[i]`` times the term ``term_of[i]``."""

    chain: Chain
    term_of: np.ndarray | None = None
    terms: tuple[tuple[Quantity, str], ...] = ()
    """Each term, and what to call it in an error."""
    exploration: Exploration | None = None
    """The states of a chain with constant rates that was generated with a cutoff."""


def graph_arrays(graph: MarkovChain, parameters: Parameters, until_failure: bool = False) -> ChainArrays:
    """Return a valid state graph as arrays, in node order and without the transitions of rate zero."""
    successors = successors_of(graph)
    number = {state: index for index, state in enumerate(graph)}
    down_mask = [not attributes.get("up", True) for attributes in attributes_of(graph).values()]
    terms: dict[Quantity, int] = {1.0: 0}
    called = ["A rate"]
    sources, targets, rates, term_of = [], [], [], []
    for source, index in number.items():
        for target, edge in () if until_failure and down_mask[index] else successors[source].items():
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
                initial_quantity(attributes), COMPUTED_INITIAL, f"The initial probability of {state!r}", state
            )
    if abs(initial.sum() - 1) > 1e-9:
        raise ModelError(f"The initial probabilities add up to {initial.sum():.10g}. They must add up to 1.")
    chain = Chain.from_edges(sources, targets, np.array(rates, float), initial.clip(0, 1), down_mask)
    return fold_constant_terms(
        ChainArrays(chain, np.array(term_of, np.int32), tuple(zip(terms, called, strict=True))), parameters
    )


def fold_constant_terms(rates: ChainArrays, parameters: Parameters) -> ChainArrays:
    """Multiply the constant terms into the rates, and drop the transitions that are left with none."""
    assert rates.term_of is not None
    varies = np.array([parameters.varies(term) for term, _ in rates.terms])
    factors = np.array(
        [
            1.0 if varying else parameters.checked(term, NON_NEGATIVE, what)
            for (term, what), varying in zip(rates.terms, varies, strict=True)
        ]
    )
    chain = rates.chain._replace(rates=rates.chain.rates * factors[rates.term_of])
    kept = chain.rates > 0
    term_of = rates.term_of[kept]
    if not varies[term_of].any():
        return ChainArrays(chain.keeping(kept))
    numbers = np.where(varies, np.cumsum(varies), 0)
    terms = ((1.0, "A rate"), *(term for term, varying in zip(rates.terms, varies, strict=True) if varying))
    return ChainArrays(chain.keeping(kept), numbers[term_of], terms)
