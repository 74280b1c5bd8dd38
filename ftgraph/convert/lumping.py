"""Merging the equivalent states of a state graph."""

from __future__ import annotations

import functools
from typing import Any

from ftgraph.engines.markov.lumping import coarsest_partition
from ftgraph.models import FAILED, MarkovChain
from ftgraph.models.expressions.polynomial import add, polynomial
from ftgraph.models.markov_chain import initial_quantity, transitions_of
from ftgraph.models.validation import check_chain


def lump(c: MarkovChain) -> MarkovChain:
    """Return the coarsest chain that keeps up and down apart and gives the same measures.

    Rates are compared as expressions, so the result holds for all values of the parameters.

    Parameters
    ----------
    c : MarkovChain

    Returns
    -------
    MarkovChain
        Each state has the name and the attributes of its first member, and lists them all in ``members``.

    Examples
    --------
    >>> full = fg.to_markov_chain(fg.parallel(*fg.copies(fg.block("fan", rate=1e-3), 3)), states="all")
    >>> [members for _, members in fg.lump(full).nodes(data="members")]
    [(0,), (1, 2, 3), (4, 5, 6), (7,)]
    """
    check_chain(c, "lump")
    number = {state: index for index, state in enumerate(c)}
    terms = functools.cache(lambda rate: polynomial(rate).terms)
    blocks = coarsest_partition(
        # Nothing is known of what follows a truncated state, so it is equivalent to no other.
        [
            (state,) if each.get("truncated") else bool(each.get("up", True))
            for state, each in c.nodes.items()
        ],
        [(number[source], number[target], terms(rate)) for source, target, rate in transitions_of(c)],
    )
    members: dict[int, list[Any]] = {}
    for state, block in zip(c, blocks, strict=True):
        members.setdefault(block, []).append(state)
    names = [FAILED if FAILED in states else states[0] for states in members.values()]

    lumped = MarkovChain(**c.graph)
    for name, states in zip(names, members.values(), strict=True):
        attributes = {"up": True, **c.nodes[name], "members": tuple(states)}
        attributes.pop("initial", None)
        if starts := [initial_quantity(c.nodes[state]) for state in states if c.nodes[state].get("initial")]:
            total = functools.reduce(add, starts)
            attributes["initial"] = total if isinstance(total, str) or total < 1 else True
        lumped.add_node(name, **attributes)
    for name in names:
        for target, edge in c.succ[name].items():
            if (end := names[blocks[number[target]]]) != name:
                lumped.add_transition(name, end, edge["rate"])
                for cause, share in edge.get("causes", {}).items():
                    shares = lumped.edges[name, end].setdefault("causes", {})
                    shares[cause] = add(shares[cause], share) if cause in shares else share
    return lumped
