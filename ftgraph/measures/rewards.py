"""What a Markov chain earns: its output, its costs, or a count of its transitions."""

from __future__ import annotations

import math
from typing import overload

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models import EventTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.models.markov_chain import check_not_truncated, check_whole
from ftgraph.models.rewards import with_reward
from ftgraph.results.tables import as_sweep
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.query import Query, as_times
from ftgraph.solvers.rewards import RewardSolver

_HOW = "as in chain.nodes[state]['reward'] = 100 or chain.edges[source, target]['reward'] = -500"


def reward_solver(c: Model, function: str, until_failure: bool = False) -> RewardSolver:
    """Return the solver of a chain's rewards, or raise an error that says why it has none."""
    parameters = Query(c).parameters
    if isinstance(c, EventTree):
        raise unsupported_kind(c, function)
    if not isinstance(c, MarkovChain):
        raise ModelError(
            f"{function} takes a MarkovChain with rewards, not a {type(c).__name__}. Convert it with "
            f"chain = fg.to_markov_chain(model, states='all'), and add rewards, {_HOW}."
        )
    (check_not_truncated if until_failure else check_whole)(c)
    if not any(with_reward(c)):
        raise ModelError(f"The chain has no rewards. Give reward=... to a state or a transition, {_HOW}.")
    return RewardSolver(c, parameters, until_failure)


def _result(values: np.ndarray, times: np.ndarray, function: str) -> float | FloatArray:
    if times.ndim == 1:
        return as_sweep(values, {"time": times}, function)
    return float_or_array(values.reshape(times.shape))


@overload
def expected_reward(c: MarkovChain, t: Time = None) -> float: ...
@overload
def expected_reward(c: MarkovChain, t: Times) -> FloatArray: ...
def expected_reward(c: MarkovChain, t: Time | Times = None) -> float | FloatArray:
    """Return the expected reward per unit of time, from states and transitions together.

    Parameters
    ----------
    c : MarkovChain
        The ``reward`` of a state is earned in each unit of time there, and that of a transition on each passage.
    t : float or array_like, optional
        By default the long run, even if the chain has a ``mission_time``.

    Examples
    --------
    >>> chain = fg.MarkovChain()
    >>> chain.add_state("up", initial=True, reward=100)
    >>> chain.add_state("down", up=False)
    >>> chain.add_transition("up", "down", rate=1)
    >>> chain.add_transition("down", "up", rate=3, reward=-20)
    >>> round(fg.expected_reward(chain), 9)
    60.0
    """
    solver = reward_solver(c, "expected_reward")
    times = as_times(math.inf if t is None else t)
    return _result(solver.rate(times.ravel()), times, "expected_reward")


@overload
def accumulated_reward(c: MarkovChain, t: Time = None, until_failure: bool = False) -> float: ...
@overload
def accumulated_reward(c: MarkovChain, t: Times, until_failure: bool = False) -> FloatArray: ...
def accumulated_reward(
    c: MarkovChain, t: Time | Times = None, until_failure: bool = False
) -> float | FloatArray:
    """Return the expected total reward from time 0 to time t, or to the first failure.

    Parameters
    ----------
    c : MarkovChain
        The ``reward`` of a state is earned in each unit of time there, and that of a transition on each passage.
    t : float or array_like, optional
        By default the chain's ``mission_time``, or with ``until_failure`` no limit. Over an infinite time the total
        is ``inf`` or ``-inf``, unless the long-run rate is 0.
    until_failure : bool
        Whether to stop at the first down state, if that comes before t. The transition into it still earns.

    Examples
    --------
    >>> chain = fg.MarkovChain()
    >>> chain.add_state("up", initial=True, reward=100)
    >>> chain.add_state("down", up=False)
    >>> chain.add_transition("up", "down", rate=0.5, reward=-20)
    >>> round(fg.accumulated_reward(chain, 2), 2), fg.accumulated_reward(chain, until_failure=True)
    (113.78, 180.0)
    """
    if until_failure not in (True, False):
        raise ModelError(f"until_failure is {until_failure!r}, but must be True or False.")
    solver = reward_solver(c, "accumulated_reward", until_failure)
    if t is None and until_failure:
        t = math.inf
    times = Query(c).times(t, time_independent=False) if t is None else as_times(t)
    return _result(solver.total(times.ravel()), times, "accumulated_reward")
