"""Questions that apply only to a Markov chain."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, overload

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.squaring import MAX_STATES, RepeatedSquaring
from ftgraph.errors import ModelError, TooLargeError
from ftgraph.measures.approximations import FAR_OFF, warn_if_far_off
from ftgraph.models import MarkovChain
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters, check_quantity
from ftgraph.models.markov_chain import DESCRIBING_KEYS, check_not_truncated, check_whole
from ftgraph.models.validation import check_chain
from ftgraph.results.tables import ByState
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.markov import Solution
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query, as_times
from ftgraph.statespace.from_graph import graph_arrays

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def constant_rates(
    c: MarkovChain, function: str, until_failure: bool = False, t: float | str | None = None
) -> Chain:
    """Return a chain's arrays. Rates that vary are taken at time ``t``, and refused without one."""
    check_chain(c, function)
    parameters = Parameters(c.graph.get("parameters"))
    rates = graph_arrays(c, parameters, until_failure)
    if rates.term_of is None:
        return rates.chain
    if t is None:
        raise ModelError(f"{rates.terms[1][1]} varies with time, and {function} needs constant rates.")
    factors = np.array(
        [parameters.checked(term, NON_NEGATIVE, what, t=as_times(t)) for term, what in rates.terms]
    )
    return rates.chain._replace(rates=rates.chain.rates * factors[rates.term_of])


@overload
def state_probabilities(c: MarkovChain, t: Time = None) -> ByState[float]: ...
@overload
def state_probabilities(c: MarkovChain, t: Times) -> ByState[FloatArray]: ...
def state_probabilities(c: MarkovChain, t: Time | Times = None) -> ByState:
    """Return the probability of each state at time t.

    Parameters
    ----------
    c : MarkovChain
    t : float or array_like, optional
        By default the chain's ``mission_time``.

    Returns
    -------
    dict
        State → a float, or an array in the shape of ``t``.

    Examples
    --------
    >>> chain = fg.to_markov_chain(fg.block("pump", rate=1e-3))
    >>> round(fg.state_probabilities(chain, 1000)[fg.FAILED], 4)
    0.6321
    """
    check_chain(c, "state_probabilities")
    query = Query(c, Question.FIRST_PASSAGE)
    times = query.times(t, time_independent=query.time_independent)
    what = f"The probabilities of {len(c):,} states at {times.size:,} times"
    memory.require(16 * len(c) * times.size, what, "Ask for fewer times at once.")
    solution = Solution(graph_arrays(c, query.parameters), query.parameters, lambda chain: np.array)
    rows = np.minimum(solution.at(times.ravel()), 1.0).reshape(-1, len(c))
    found = ByState(zip(c, (float_or_array(column.reshape(times.shape)) for column in rows.T), strict=True))
    found.times = times
    found._attributes = {
        state: {key: attributes[key] for key in DESCRIBING_KEYS if key in attributes}
        for state, attributes in c.nodes.items()
        if "failed" in attributes
    }
    return found


def steady_state(c: MarkovChain) -> ByState[float]:
    """Return the limit of each state's probability. For a reducible chain it depends on the initial distribution.

    Examples
    --------
    >>> fg.steady_state(fg.MarkovChain.from_matrix([[0, 1], [3, 0]], ["up", "down"], down=["down"]))
    {'up': 0.75, 'down': 0.25}
    """
    check_chain(c, "steady_state")
    check_whole(c)
    return state_probabilities(c, math.inf)


def rate_matrix(c: MarkovChain, t: float | str | None = None) -> csr_array:
    """Return the rates as a scipy sparse array, in node order: row i, column j leads from i to j.

    Parameters
    ----------
    c : MarkovChain
    t : float, optional
        The time at which to take rates that vary.

    Examples
    --------
    >>> fg.rate_matrix(fg.to_markov_chain(fg.block("pump", rate=2))).toarray().tolist()
    [[0.0, 2.0], [0.0, 0.0]]
    """
    return constant_rates(c, "rate_matrix without t", t=t).matrix(sparse=True).sorted_indices()


def generator_matrix(c: MarkovChain, t: float | str | None = None) -> csr_array:
    """Return Q: the `rate_matrix` with minus each row's sum on its diagonal.

    Examples
    --------
    >>> fg.generator_matrix(fg.to_markov_chain(fg.block("pump", rate=2))).toarray().tolist()
    [[-2.0, 2.0], [0.0, 0.0]]
    """
    from scipy import sparse

    chain = constant_rates(c, "generator_matrix without t", t=t)
    return (chain.matrix(sparse=True) - sparse.diags_array(chain.exits())).tocsr().sorted_indices()


def transition_matrix(c: MarkovChain, dt: float, first_order: bool = False) -> FloatArray:
    """Return the probabilities of going from each state to each other in a time step, as a dense array.

    Parameters
    ----------
    c : MarkovChain
    dt : float
    first_order : bool
        Whether to give the textbook's I + Q·dt in place of exp(Q·dt).

    Examples
    --------
    >>> fg.transition_matrix(fg.to_markov_chain(fg.block("pump", rate=2)), 0.125, first_order=True).tolist()
    [[0.75, 0.25], [0.0, 1.0]]
    """
    chain = constant_rates(c, "transition_matrix")
    check_quantity(None if isinstance(dt, str) else dt, NON_NEGATIVE, "The time step dt")
    if chain.size > MAX_STATES:
        raise TooLargeError(
            f"A dense matrix is limited to {MAX_STATES:,} states. Use fg.state_probabilities or fg.generator_matrix."
        )
    if not first_order and dt > 0:
        # Short steps leave room for paths through every state.
        return RepeatedSquaring(chain.dense(), dt / chain.size).advance(
            np.eye(chain.size), np.full(chain.size, float(dt))
        )
    exits = chain.exits()
    if exits.max() * dt > 1:
        raise ModelError(f"I + Q·dt would have a negative entry. Make dt at most {1 / exits.max():g}.")
    return np.asarray(chain.dense() * dt + np.diag(1 - exits * dt))


@overload
def short_time_unreliability(c: MarkovChain, t: Time = None) -> tuple[float, float]: ...
@overload
def short_time_unreliability(c: MarkovChain, t: Times) -> tuple[FloatArray, FloatArray]: ...
def short_time_unreliability(
    c: MarkovChain, t: Time | Times = None
) -> tuple[float | FloatArray, float | FloatArray]:
    """Return the textbook estimate of the unreliability at a short time, and a bound on its error.

    A path of N transitions adds (∏ rates)·t^N/N! to the estimate, and that times (∑ exit rates)·t/(N + 1) to the
    bound. The true value lies between ``estimate - error_bound`` and ``estimate``.

    Examples
    --------
    >>> pair = fg.to_markov_chain(fg.parallel(*fg.copies(fg.block("pump", rate=1e-4), 2)))
    >>> "{:.3g} {:.3g}".format(*fg.short_time_unreliability(pair, 1))
    '1e-08 1e-12'
    """
    check_not_truncated(c)
    chain = constant_rates(c, "short_time_unreliability", until_failure=True)
    query = Query(c, Question.FIRST_PASSAGE)
    times = query.times(t)
    incoming, exits, down = chain.matrix().T, chain.exits(), chain.down_mask != 0
    results = np.zeros((2, times.size))
    for column, time in enumerate(times.flat):
        if not time * exits.max() < 500:
            raise ModelError(
                f"The time {time:g} is not short beside the chain's rates. Use fg.unreliability."
            )
        # Over all paths of the present length: their weight, and their weight times their exit rates so far.
        weight, spent, length = chain.initial, np.zeros(chain.size), 0
        while weight.sum() > 1e-18 * results[0, column] or (weight.any() and length < 2 * time * exits.max()):
            results[:, column] += weight[down].sum(), spent[down].sum() * time / (length + 1)
            length += 1
            weight, spent = (incoming @ (each * (time / length)) for each in (weight, spent + weight * exits))
    if (results[1] > FAR_OFF * (results[0] - results[1])).any():
        advice = "The time is not short beside the chain's rates. Use fg.unreliability."
        warn_if_far_off("The short-time estimate", results[0], query.probabilities(times)[0], advice)
    return float_or_array(results[0].reshape(times.shape)), float_or_array(results[1].reshape(times.shape))
