"""Merges the equivalent states of a state graph."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Mapping
from typing import Any

from ftgraph.engines.markov.lumping import coarsest_partition
from ftgraph.models import FAILED, MarkovChain
from ftgraph.models.expressions.polynomial import add, polynomial
from ftgraph.models.graph_access import successors_of
from ftgraph.models.markov_chain import initial_quantity, transitions_of
from ftgraph.models.rewards import earning_rate, has_rewards, reward_of, warn_of_invalid_rewards, with_reward
from ftgraph.models.validation import check_chain


def lump(c: MarkovChain) -> MarkovChain:
    """Return the coarsest chain that keeps up and down apart and gives the same measures.

    Rates are compared as expressions, so the result holds for all values of the parameters. States with different
    rewards are not merged, and the reward of a transition inside a lumped state is added to that state's reward.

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
    # Nothing is known of what follows a truncated state, so it is equivalent to no other.
    kinds = [
        (state,) if each.get("truncated") else bool(each.get("up", True)) for state, each in c.nodes.items()
    ]
    blocks = coarsest_partition(
        [(kind, _earnings(c, state)) for kind, state in zip(kinds, c, strict=True)],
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
    name_of = {state: names[block] for state, block in zip(c, blocks, strict=True)}
    for name in names:
        for target, edge in c.succ[name].items():
            _add_transition(lumped, name, name_of[target], edge)
    warn_of_invalid_rewards(c, "the lumped chain")
    if has_rewards(c) and not any(with_reward(lumped)):
        lumped.nodes[names[0]]["reward"] = 0.0  # the members' rewards add up to zero
    return lumped


def _earnings(c: MarkovChain, state: Hashable) -> Hashable:
    """Return a state's reward and what its transitions earn, in a form that is equal for equal expressions."""
    weights: dict[Hashable, list[float]] = {}
    parts = [("state", reward_of(c.nodes[state]))]
    for edge in successors_of(c)[state].values():
        if "reward" in edge:
            parts.append(("transitions", earning_rate(edge["rate"], reward_of(edge) or 0.0)))
    for kind, earned in parts:
        for term, weight in polynomial(earned).terms.items() if earned else ():
            weights.setdefault((kind, term), []).append(weight)
    return frozenset((key, total) for key, each in weights.items() if (total := math.fsum(each)))


def _add_transition(lumped: MarkovChain, start: Hashable, end: Hashable, edge: Mapping[str, Any]) -> None:
    """Add a transition of a state's first member. If it stays inside the state, only its reward is kept."""
    reward = reward_of(edge)
    if start != end:
        lumped.add_transition(start, end, edge["rate"], reward=reward)
        for cause, share in edge.get("causes", {}).items():
            shares = lumped.edges[start, end].setdefault("causes", {})
            shares[cause] = add(shares[cause], share) if cause in shares else share
    elif reward is not None:
        state = lumped.nodes[start]
        state["reward"] = add(reward_of(state) or 0.0, earning_rate(edge["rate"], reward))
