"""Bounds on the first failure of a coherent static system of independent components.

In such a system, a component that is down for longer can only bring the first failure forward. Each bound compares
the system with a simpler one in that way. docs/methods.md has the arguments in full.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from ftgraph.engines import quadrature
from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.long_run import long_run, moments_to_failure
from ftgraph.engines.markov.transient import Transient
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import ConversionError, SolverError, TooLargeError
from ftgraph.lowering.laws import Law
from ftgraph.lowering.nodes import Event
from ftgraph.lowering.rewrites import as_static_as_possible
from ftgraph.lowering.system import System
from ftgraph.solvers.base import LowHigh
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.components import ElementarySolver
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query
from ftgraph.solvers.structure_function import StructureFunction
from ftgraph.statespace.restricted import Components, RestrictedChain, absorbing_chain, restricted_chains

MAX_STATES = 500_000
_MAX_CELLS, _MAX_WORK = 5_000_000, 1e9
"""Limits on the states of the pessimistic chain times the components, and times the nodes of the BDD."""
_SMALLEST_RATE = 1e-290


def coherent_bounds(query: Query, times: np.ndarray | None) -> Iterator[LowHigh]:
    """Yield ever closer bounds on the unreliability at some times, or without times on the MTTF."""
    system = _independent_system(query)
    if system is None:
        return
    structure = StructureFunction(system)
    laws = [law if law.elementary else Law(law.name, rate=0.0) for law in structure.laws]
    solver = ElementarySolver(laws)
    components = Components(*solver.numbers(query.parameters)[:, :, 0])
    horizon = _horizon(components, times)
    down = solver.probabilities(query.parameters, np.array([horizon]))[0][:, 0]
    budget = settings().max_states or MAX_STATES
    elementary, unknown = laws == structure.laws, np.inf if times is None else 0.0

    def from_pessimistic_chains() -> Iterator[LowHigh]:
        for chain in _pessimistic_chains(structure.circuit, components, down, budget):
            value = _solved(chain, times)
            yield (value, unknown) if times is None else (unknown, value)

    def from_restricted_chains(weights: np.ndarray) -> Iterator[LowHigh]:
        for found in restricted_chains(structure.cut_sets, components, weights, horizon, budget):
            value = _solved(found.chain, times)
            if found.is_whole and elementary:
                yield value, value
            yield (0.0, value) if times is None else (value, 1.0)
            if times is None and elementary and found.all_up and not len(_lasting(components)):
                yield _above_mean_up_time(structure.circuit, components, found), np.inf

    sources = [
        from_pessimistic_chains() if elementary else _without_repair(query, system, times),
        _from_frequency(query, system, times),
        from_restricted_chains(down),
    ]
    if times is None and components.probability.any():
        # The mean is mostly that of the long lives, in which nothing has failed from the start.
        sources.append(from_restricted_chains(np.where(components.probability > 0, 0.0, down)))
    for found in itertools.zip_longest(*map(_until_refused, sources)):
        yield from filter(None, found)


def _until_refused(bounds: Iterator[LowHigh]) -> Iterator[LowHigh]:
    """Let the other arguments go on if one needs a result that cannot be had."""
    with contextlib.suppress(ConversionError, SolverError, TooLargeError):
        yield from bounds


def _independent_system(query: Query) -> System | None:
    """Return the model's System if the arguments hold for it, and if it needs a chain at all."""
    lowered = query.compiled.lowered
    if not isinstance(lowered, System) or not lowered.recovers():
        return None
    # Components stop only after the first failure.
    system = as_static_as_possible(dataclasses.replace(lowered, stops_when_down=False))
    # A formula for a probability, or a share of one, says nothing about when a component fails.
    processes = all(law.share is None and (law.probability is None or law.fixed) for law in system.laws())
    independent = system.is_static() and not system.queued()
    return system if processes and independent and system.is_coherent() and system.recovers() else None


def _horizon(components: Components, times: np.ndarray | None) -> float:
    """Return a time that is typical of the question, by which to rank the states."""
    if times is not None and 0 < times.max(initial=0.0) < np.inf:
        return float(times.max())
    repaired = components.repair_rate > 0
    if lasting := components.rate[~repaired].sum():
        return float(1 / lasting)
    return float(100 / components.repair_rate[repaired].min()) if repaired.any() else 1.0


def _solved(chain: Chain, times: np.ndarray | None) -> np.ndarray | float:
    if times is None:
        return moments_to_failure(chain)[0]
    return Transient(chain, lambda distributions: distributions[..., -1:].copy()).at(times)[:, 0]


def _without_repair(query: Query, system: System, times: np.ndarray | None) -> Iterator[LowHigh]:
    """Yield the bound that the same system gives if nothing is ever repaired."""
    if any(law.self_healing for law in system.laws()):
        return
    unrepaired = functools.cache(Law.without_repair)
    nodes = [
        Event(unrepaired(each.law), each.name) if isinstance(each, Event) else each for each in system.nodes
    ]
    solver = SolverBuilder(Question.STATE).for_model(dataclasses.replace(system, nodes=nodes))
    if times is None:
        yield solver.mean_life(query.parameters), np.inf
    else:
        yield 0.0, solver.probabilities(query.parameters, times)[0][0]


def _from_frequency(query: Query, system: System, times: np.ndarray | None) -> Iterator[LowHigh]:
    """Yield U(t) ≤ Q(t) ≤ U(0) + ∫ w, where U is the unavailability and w the failure frequency."""
    if times is None:
        return
    solver, parameters = SolverBuilder(Question.FREQUENCY).for_model(system), query.parameters
    finite = np.where(np.isinf(times), 0.0, times)
    down = solver.probabilities(parameters, np.append(finite, 0.0))[0][0]
    failures = quadrature.integrals_from_zero(
        lambda at: solver.frequency(parameters, at)[0],
        finite,
        solver.breakpoints(parameters, finite.max(initial=0.0)),
        solver.tolerance,
    )
    yield down[:-1], np.where(np.isinf(times), 1.0, down[-1] + failures * (1 + 100 * solver.tolerance))


def _lasting(components: Components) -> np.ndarray:
    """Return the components that can fail and are never repaired."""
    return np.flatnonzero((components.repair_rate == 0) & (components.probability + components.rate > 0))


def _above_mean_up_time(circuit: Circuit, components: Components, found: RestrictedChain) -> float:
    """Return a lower bound on the MTTF of a system in which all components are repaired, by Dirichlet's principle.

    For any f that is 0 on the down states, MTTF ≥ (Σ π·f)² / (A·E), where E sums π(x)·q(x, y)·(f(x) - f(y))² over
    all failures x → y. With f = 1 this is the mean up time. Here f = 1 - g on the states of a restricted chain.
    """
    chain, before, after, failing = found[:4]
    size, rate = chain.size - 1, components.rate[failing]
    _, up, frequency = _steady_states(circuit, components, [np.zeros(0, int)])[:, 0]
    repaired = components.repair_rate > 0
    if size == 1 or not (up and frequency and repaired[failing].all() and rate.all()):
        return 0.0
    all_working = -np.log1p(components.rate[repaired] / components.repair_rate[repaired]).sum()
    steady = np.exp(all_working + np.bincount(after, np.log(rate / components.repair_rate[failing]), size))
    fatal = chain.failure_rates()[:size]
    inside = np.bincount(before, rate, size) + np.bincount(after, rate, size)
    leaving = np.maximum(components.rate.sum() * (1 + 1e-12) - inside - fatal, 0.0)

    # The bound holds for any g from 0 to 1. A good one is the chance of failing before all is repaired, which by
    # reversibility is the time in each state after a recovery, over that state's probability.
    sources, places = chain.sources(), np.arange(1, size)
    recoveries = np.append(steady * np.maximum(fatal - frequency / up, 0.0) / frequency, 0.0)
    excursions = absorbing_chain(
        np.concatenate([sources, places]),
        np.concatenate([chain.targets, np.full(size - 1, size)]),
        np.concatenate([chain.rates * (sources > 0), leaving[1:]]),
        recoveries,
    )
    g = np.minimum(long_run(excursions).time[:size] * frequency / np.maximum(steady, 1e-300), 1.0)

    energy = frequency * (1 + 1e-8) + steady @ (leaving * g * g - fatal * g * (2 - g))
    energy += (steady[before] * rate) @ (g[before] - g[after]) ** 2
    return float(max(up * (1 - 1e-12) - steady @ g, 0.0) ** 2 / up / energy)


def _pessimistic_chains(
    circuit: Circuit, components: Components, down: np.ndarray, max_states: int
) -> Iterator[Chain]:
    """Yield ever larger chains that fail no later than the system does.

    A state is a set of failed components among those that are never repaired, the likeliest first. The others are
    in their steady state. If all are repaired, the only chain has one up state, whose mean is the mean up time.
    """
    lasting = _lasting(components)
    costs = (-np.log(np.maximum(down[lasting], 1e-300))).tolist()
    budget = min(max_states, _MAX_CELLS // len(down), int(_MAX_WORK / (len(circuit.rows) + 1)) + 1)
    pending: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    states: list[tuple[int, ...]] = []
    steady, tried = np.zeros((3, 0)), 0
    while pending and tried < budget:
        batch = [heapq.heappop(pending) for _ in range(min(len(pending), budget - tried, 2 * tried + 1))]
        tried += len(batch)
        found = _steady_states(circuit, components, [lasting[list(state)] for _, state in batch])
        can_work = found[1] > 0
        steady = np.hstack([steady, found[:, can_work]])
        for cost, state in itertools.compress(batch, can_work):
            states.append(state)
            for member in range(state[-1] + 1 if state else 0, len(lasting)):
                heapq.heappush(pending, (cost + costs[member], (*state, member)))
        if states:
            yield _pessimistic_chain(
                states, steady, components.probability[lasting], components.rate[lasting]
            )


def _steady_states(circuit: Circuit, components: Components, failed: list[np.ndarray]) -> np.ndarray:
    """Return U, A and w in the steady state of the repaired components, for each set of others that have failed."""
    repaired = components.repair_rate > 0
    rate = np.where(repaired, components.rate, 0.0)[:, None]
    repair_rate = np.where(repaired, components.repair_rate, 1.0)[:, None]
    down, up = (np.repeat(each / (rate + repair_rate), len(failed), axis=1) for each in (rate, repair_rate))
    for column, members in enumerate(failed):
        down[members, column], up[members, column] = 1.0, 0.0
    frequency = (np.maximum(circuit.gradient(down, up, up * rate), 0.0) * up * rate).sum(axis=0)
    # A frequency that underflows must not pass for a system that cannot fail.
    can_fail = circuit.probability(1.0 * (down > 0), 1.0 * (down == 0))[0]
    return np.array([*circuit.probability(down, up), np.maximum(frequency, _SMALLEST_RATE * can_fail)])


def _pessimistic_chain(
    states: list[tuple[int, ...]], steady: np.ndarray, probability: np.ndarray, rate: np.ndarray
) -> Chain:
    """Return the chain that fails at the rate w/A, with probability U on entering a state, and on leaving them all."""
    size, index = len(states), {state: place for place, state in enumerate(states)}
    following = np.full((size, len(rate)), size)
    for place, state in enumerate(states):
        for position, member in enumerate(state):
            following[place, member] = place
            if (before := index.get(state[:position] + state[position + 1 :])) is not None:
                following[before, member] = place
    initial = np.zeros(size + 1)
    initial[0] = 1.0
    for member in np.flatnonzero(probability).tolist():
        moved = initial[:size] * probability[member]
        initial[:size] *= 1 - probability[member]
        np.add.at(initial, following[:, member], moved)
    down, up, frequency = np.column_stack([steady, [1.0, 0.0, 0.0]])
    places = np.arange(size)
    rates = np.where(following == places[:, None], 0.0, rate)
    fatal = frequency[:size] / up[:size] + (rates * down[following]).sum(axis=1)
    return absorbing_chain(
        np.concatenate([np.repeat(places, len(rate)), places]),
        np.concatenate([following.ravel(), np.full(size, size)]),
        np.concatenate([(rates * up[following]).ravel(), fatal]),
        initial,
    )
