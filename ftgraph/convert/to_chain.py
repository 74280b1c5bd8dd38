"""Converts a fault tree or a block diagram to a Markov chain."""

from __future__ import annotations

from typing import cast

import networkx as nx

from ftgraph.convert import lumping
from ftgraph.errors import ConversionError, ModelError, check_choice
from ftgraph.lowering.lower import numbered_definitions, transcribe
from ftgraph.lowering.missing_data import require_data, with_open_rates, without_data
from ftgraph.lowering.special_values import with_open_parameters
from ftgraph.models import FAILED, TRUNCATED, MarkovChain, Model, validate
from ftgraph.models.base import settings_of
from ftgraph.models.expressions.parameters import Parameters, is_count
from ftgraph.statespace.state_graph import STATE_CHOICES, state_graph


def to_markov_chain(
    m: Model, states: str = "auto", lump: bool = False, max_failures: int | None = None
) -> MarkovChain:
    """Convert a model to a Markov chain.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    states : {"auto", "surviving", "first-failure", "all"}
        ``"surviving"``: each combination of failures that leaves the system up, and one absorbing `FAILED`.
        ``"first-failure"``: the same, with an absorbing state for each combination that brings it down.
        ``"all"``: every reachable combination. ``"auto"``: the last if the system can recover, else the first.
    lump : bool
        Whether to merge equivalent states. Symmetry is used while generating, so the full graph is never built.
    max_failures : int, optional
        Keep only the states with at most this many failed components. Transitions to any other lead to the
        absorbing `TRUNCATED`. Such a chain gives `mttf_bounds` and `unreliability_bounds`, and no exact measure.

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
    >>> list(fg.to_markov_chain(pair, "all", max_failures=1))
    [0, 1, 2, 'TRUNCATED']
    """
    check_choice("states", str(states), STATE_CHOICES)
    if max_failures is not None and not (is_count(max_failures) and max_failures >= 0):
        raise ModelError(f"max_failures is {max_failures!r}, but must be a whole number, 0 or more.")
    validate(m)
    if isinstance(m, MarkovChain):
        if states != "auto":
            raise ConversionError(
                f"The model is already a Markov chain, so states={states!r} cannot apply. Remove it."
            )
        if max_failures is not None:
            raise ConversionError(
                "The model is already a Markov chain, so max_failures cannot apply. Give it the tree or the diagram."
            )
        return lumping.lump(m) if lump else m.copy()
    transcript = transcribe(m)
    if any(law.no_data for law in transcript.system.laws()):
        transcript = transcribe(with_open_rates(m, transcript.system))
    system = transcript.lowered()
    require_data(without_data(system))  # those of a submodel
    system = with_open_parameters(system, Parameters(m.graph.get("parameters")), "chain")
    chain = state_graph(system, settings_of(m), states, symmetric=lump, max_failures=max_failures)
    chain.graph["components"] = numbered_definitions(transcript.definitions, system)
    for event in system.events().values():
        definition = chain.graph["components"][event.name]
        if system.crews and isinstance(definition.get("repair_rate"), str) and not event.law.repaired:
            definition["repair_rate"] = 0.0
    if not lump:
        return chain
    lumped = lumping.lump(chain)
    for attributes in lumped.nodes.values():
        # The numbers of the states that were merged would mean nothing to the caller.
        attributes["members"] = tuple(
            chain.nodes[member].get("failed", member) for member in attributes["members"]
        )
    numbers = {state: number for number, state in enumerate(lumped) if state not in (FAILED, TRUNCATED)}
    return cast(MarkovChain, nx.relabel_nodes(lumped, numbers))
