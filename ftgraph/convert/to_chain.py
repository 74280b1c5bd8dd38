"""From a tree or a diagram to a state graph."""

from __future__ import annotations

import collections
import functools
import itertools
from typing import Any

import networkx as nx
import numpy as np

from ftgraph.convert import lumping
from ftgraph.engines import dynamics as dy
from ftgraph.engines.markov.explore import ABSORB, CONTINUE, MERGE, Exploration
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import ConversionError, ModelError, suggestion
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.lower import lower, numbered_definitions
from ftgraph.lowering.system import System
from ftgraph.models import FAILED, MarkovChain, Model, validate
from ftgraph.models.base import collector_paused, settings_of
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.polynomial import Polynomial, add, polynomial
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.models.markov_chain import check_whole
from ftgraph.statespace.encoding import StateEncoding
from ftgraph.statespace.generation import StateSpaceBuilder

MAX_GRAPH_STATES = 500_000
_AT_FAILURE = {"surviving": MERGE, "first-failure": ABSORB, "all": CONTINUE}


def to_markov_chain(m: Model, states: str = "auto", lump: bool = False) -> MarkovChain:
    """Convert a model to a state graph.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    states : {"auto", "surviving", "first-failure", "all"}
        ``"surviving"``: each combination of failures that leaves the system up, and one absorbing `FAILED`.
        ``"first-failure"``: the same, with an absorbing state for each combination that brings it down.
        ``"all"``: every reachable combination. ``"auto"``: the last if the system can recover, else the first.
    lump : bool
        Whether to merge equivalent states. Symmetry is used while generating, so the full graph is never built.

    Returns
    -------
    MarkovChain
        States are numbered from 0 and carry ``up`` and ``failed``; transitions carry ``rate`` and ``causes``.

    Examples
    --------
    >>> pair = fg.parallel(fg.block("a", rate="lam"), fg.block("b", rate="lam"))
    >>> list(fg.to_markov_chain(pair))
    [0, 1, 2, 'FAILED']
    >>> list(fg.to_markov_chain(pair, lump=True).edges(data="rate"))
    [(0, 1, '2*lam'), (1, 'FAILED', 'lam')]
    """
    if states != "auto" and states not in _AT_FAILURE:
        choices = ["auto", *_AT_FAILURE]
        raise ModelError(
            f"states is {states!r}. Choose from {', '.join(choices)}.{suggestion(states, choices)}"
        )
    validate(m)
    if isinstance(m, MarkovChain):
        if states != "auto":
            raise ConversionError(
                f"The model is a chain already, so states={states!r} cannot apply. Drop it."
            )
        return lumping.lump(m) if lump else m.copy()
    chain = _state_graph(m, lower(m), states, symmetric=lump)
    if not lump:
        return chain
    lumped = lumping.lump(chain)
    for attributes in lumped.nodes.values():
        # The numbers of the states that were merged would mean nothing to the caller.
        attributes["members"] = tuple(
            chain.nodes[member].get("failed", member) for member in attributes["members"]
        )
    return nx.relabel_nodes(lumped, {state: number for number, state in enumerate(lumped) if state != FAILED})


def nested_chain(nested: Nested) -> MarkovChain:
    """Return the chain of a model that serves as a lifetime."""
    if nested.system is not None:
        return _state_graph(
            nested.model, nested.system, "surviving" if nested.until_failure else "auto", True
        )
    assert isinstance(nested.model, MarkovChain)
    if not nested.until_failure:
        check_whole(nested.model)
    return nested.model


def _state_graph(model: Model, system: System, states: str, symmetric: bool) -> MarkovChain:
    recovers = system.recovers()
    at_failure = _AT_FAILURE.get(states, CONTINUE if recovers else MERGE)
    builder = StateSpaceBuilder(system, Parameters(model.graph.get("parameters")), nested_chain)
    found = builder.explore(
        lambda quantity, *_: polynomial(quantity) if isinstance(quantity, str) else float(quantity),
        at_failure, by_move=True, symmetric=symmetric, reduced=False,
        max_states=settings().max_states or MAX_GRAPH_STATES,
        advice="use lump=True, or ask the model itself for the measure, which needs no graph",
    )  # fmt: skip
    chain = MarkovChain(**settings_of(model))
    chain.graph["components"] = numbered_definitions(model, system)
    if recovers and at_failure != CONTINUE:
        chain.graph["first_passage_only"] = True
    names: list[Any] = [*range(len(found.keys)), *[FAILED] * (at_failure == MERGE)]
    with collector_paused():
        attributes_of(chain).update(zip(names, _states(builder.encoding, found), strict=True))
        _add_transitions(chain, names, builder, found)
    return chain


def _quantity(number: Any) -> Quantity:
    return number.quantity() if isinstance(number, Polynomial) else float(number)


def _states(encoding: StateEncoding, found: Exploration) -> list[dict[str, Any]]:
    slots, count = found.slots(), encoding.components
    names = [node.name for node in encoding.nodes[:count]]
    down = np.zeros((len(slots), count), bool)
    for component, automaton in enumerate(encoding.automata):
        down[:, component] = np.array(automaton.down)[slots[:, component]]
    states: list[dict[str, Any]] = [{"up": not mark} for mark in found.chain.down_mask.tolist()]
    alike = collections.defaultdict(list)
    for index, row in enumerate(down.tolist()):
        failed = states[index]["failed"] = frozenset(itertools.compress(names, row))
        alike[failed].append(index)
    for state, chance in zip(states, found.chain.initial.tolist(), strict=True):
        if chance > 0:
            state["initial"] = True if (quantity := _quantity(chance)) == 1 else quantity
    for indices in alike.values():
        if len(indices) > 1:
            differing = np.flatnonzero((slots[indices] != slots[indices[0]]).any(axis=0)).tolist()
            for index in indices:
                notes = (_note(encoding, slot, int(slots[index, slot])) for slot in differing)
                if detail := ", ".join(dict.fromkeys(filter(None, notes))):
                    states[index]["detail"] = detail
    return states


def _note(encoding: StateEncoding, slot: int, value: int) -> str:
    """Say what a slot holds, to tell apart states in which the same components have failed."""
    if slot < encoding.components:
        note = encoding.automata[slot].notes[value]
        return note and f"{encoding.nodes[slot].name} {note}"
    for unit in np.flatnonzero(encoding.table[:, dy.HOLDER] == slot).tolist():
        named = unit if encoding.nodes[unit].name is not None else min(encoding.system.below([unit]))
        users = [user for user in encoding.lists[dy.CLAIMANTS][unit] if encoding.table[user, dy.LOW] == value]
        by = (
            f" by {encoding.nodes[users[0]].name}"
            if users and len(encoding.lists[dy.CLAIMANTS][unit]) > 1
            else ""
        )
        return f"{encoding.nodes[named].name} in use{by}" if users else ""
    firsts = encoding.table[:, dy.SLOT]
    node = encoding.nodes[int(np.where(firsts <= slot, firsts, -1).argmax())]
    if node.op == "dependency":
        return f"{node.name} missed" if value == dy.MISSED else ""
    if node.op == "spare":
        return "switch-over failed" if value == dy.STUCK else ""
    return f"{node.name} out of order" if value in (dy.OUT_OF_ORDER, dy.NEVER) else ""


def _add_transitions(
    chain: MarkovChain, names: list[Any], builder: StateSpaceBuilder, found: Exploration
) -> None:
    encoding, terms = builder.encoding, builder.terms
    causes = [encoding.nodes[component].name for component, _ in encoding.moves]
    factors, moves = found.chain.rates, found.moves.tolist()
    rates: list[Any]
    if factors.dtype == object or any(isinstance(term, str) for term in terms):
        product = functools.cache(
            lambda factor, move: (polynomial(factor) * polynomial(terms[move])).quantity()
        )
        rates = list(map(product, map(_quantity, factors), moves))
    else:
        rates = (factors * np.array(terms, float)[found.moves]).tolist()
    plus = functools.cache(add)

    # Several times faster than add_edges_from.
    after, before = successors_of(chain), predecessors_of(chain)
    for name in names:
        after[name], before[name] = {}, {}
    for source, target, rate, move in zip(
        found.chain.sources().tolist(),
        map(names.__getitem__, found.chain.targets.tolist()),
        rates,
        moves,
        strict=True,
    ):
        edge, cause = after[source].get(target), causes[move]
        if edge is None:
            after[source][target] = before[target][source] = {"rate": rate, "causes": {cause: rate}}
        else:
            shares, total = edge["causes"], edge["rate"]
            edge["rate"] = total + rate if type(total) is type(rate) is float else plus(total, rate)
            shares[cause] = plus(shares[cause], rate) if cause in shares else rate
