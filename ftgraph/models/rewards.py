"""The attribute ``reward`` of a chain's states and transitions.

A graph may hold a note of the user's own under that name. So only the builders and the measures of rewards refuse
a value that is no quantity, and everything else passes over it.
"""

from __future__ import annotations

import functools
import itertools
import numbers
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ftgraph.errors import ModelError, warn
from ftgraph.models.expressions.parameters import FINITE, check_quantity
from ftgraph.models.expressions.polynomial import add, multiply
from ftgraph.models.expressions.syntax import TIME, Quantity, Term, names_in, parse, unparse
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.units import Dimension, without_unit

if TYPE_CHECKING:
    from ftgraph.models.base import Model

_PER_UNIT_OF_TIME = FINITE._replace(dimensions=(Dimension.RATE,))


def checked_reward(reward: Any, *states: Hashable) -> Quantity:
    """Return the reward of a state, or of the transition between two, or raise ModelError."""
    allowed = _PER_UNIT_OF_TIME if len(states) == 1 else FINITE
    check_quantity(reward, allowed, reward_title(*states), states[0])
    checked: Quantity = without_unit(reward)
    return checked


def reward_title(*states: Hashable) -> str:
    """Return what a message calls the reward of a state, or of the transition between two."""
    return f"The reward of {'state ' * (len(states) == 1)}{' -> '.join(map(repr, states))}"


def reward_of(attributes: Mapping[str, Any]) -> Quantity | None:
    """Return the reward of a state or a transition, or None if it has none that is a number or an expression."""
    reward = attributes.get("reward")
    if isinstance(reward, str):
        try:
            parse(reward)
        except ModelError:
            return None
        return without_unit(reward)
    is_number = isinstance(reward, numbers.Real) and not isinstance(reward, bool)
    return float(reward) if is_number and FINITE.low <= reward <= FINITE.high else None  # type: ignore[arg-type,operator]


def with_reward(chain: Model) -> Iterator[tuple[tuple[Any, ...], Mapping[str, Any]]]:
    """Yield each state, and the two states of each transition, that has the attribute, with all its attributes."""
    states = (((state,), held) for state, held in attributes_of(chain).items())
    edges = (
        ((start, end), held) for start, ends in successors_of(chain).items() for end, held in ends.items()
    )
    return (each for each in itertools.chain(states, edges) if each[1].get("reward") is not None)


def has_rewards(model: Model) -> bool:
    """Whether a model is a chain with rewards. A lone word that is not among its parameters may be a note."""
    known = {TIME, *(model.graph.get("parameters") or {})}
    rewards = (reward_of(held) for _, held in with_reward(model)) if model.kind == "markov-chain" else ()
    return any(
        reward not in names_in(reward) - known if isinstance(reward, str) else reward is not None
        for reward in rewards
    )


def warn_of_invalid_rewards(chain: Model, result: str) -> None:
    """Warn that a result which holds a chain's rewards lacks one that is not valid."""
    for states, held in with_reward(chain) if has_rewards(chain) else ():
        if reward_of(held) is None:
            return warn(
                f"{reward_title(*states)} is {held['reward']!r}, so {result} does not count it. "
                "Give a finite number or an expression."
            )


def earning_rate(rate: Quantity, reward: Quantity) -> Quantity:
    """Return what a transition earns in each unit of time in its source: its rate times its reward."""
    if isinstance(rate, str) and isinstance(reward, str):
        op, factors = parse(reward)
        # A mean reward is a quotient by the rate. Cancelling that keeps it defined where the rate is 0.
        if op == "product" and factors[-1] == Term("invert", (parse(rate),)):
            return unparse(Term(op, factors[:-1]) if len(factors) > 2 else factors[0])
    return multiply(rate, reward)


def merged_reward(edges: Sequence[Mapping[str, Any]]) -> dict[str, Quantity]:
    """Return the reward, as an attribute, with which one transition earns as much as several between two states."""
    rewards = [reward_of(edge) for edge in edges]
    if all(reward is None for reward in rewards):
        return {}
    rates = [without_unit(edge["rate"]) for edge in edges]
    total = functools.reduce(add, rates)
    if total == 0 or len(set(rewards)) == 1:
        return {"reward": rewards[0] or 0.0}
    parts = [earning_rate(rate, reward or 0.0) for rate, reward in zip(rates, rewards, strict=True)]
    earned = functools.reduce(add, parts)
    if isinstance(earned, str) or isinstance(total, str):
        return {"reward": unparse(parse(f"({earned})/({total})"))}
    return {"reward": earned / total}
