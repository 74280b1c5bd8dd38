"""Estimating the measures by Monte Carlo simulation."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ftgraph.engines.runtime.executors import map_in_order, thread_pool
from ftgraph.engines.runtime.settings import progress, thread_count
from ftgraph.engines.simulation.batches import Job, Sample, Tally
from ftgraph.errors import ModelError, TooLargeError, check_choice, warn
from ftgraph.lowering.laws import all_laws
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import POSITIVE, check_quantity, is_count
from ftgraph.models.markov_chain import check_not_truncated, warn_if_never_down
from ftgraph.results.estimate import Estimate
from ftgraph.results.records import Simulation
from ftgraph.solvers.monte_carlo import build_clocks, simulated_system
from ftgraph.solvers.query import Query

DEFAULT_TRIALS, MAX_TRIALS = 100_000, 100_000_000
_INSTANT = 1e-280
_FEW = 100
_TAIL = 0.025
_ALLOWANCE, _ALLOWANCE_WITHOUT_TIME = 2_000, 100_000
"""The steps, on average, for which a trial is followed past the time asked about."""


def simulate(
    m: Model,
    t: float | str | None = None,
    *,
    trials: int | None = None,
    rtol: float | None = None,
    seed: int | None = None,
    method: str = "plain",
    executor: Any = None,
) -> Simulation:
    """Estimate the MTTF, the unreliability and unavailability at a time, and the means up to it, for any model.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
    t : float, optional
        By default the model's ``mission_time``. With neither, only the MTTF is estimated.
    trials : int, optional
        The most trials to run. By default 100,000, or with ``rtol`` 100 million.
    rtol : float, optional
        Stop once the interval of the unreliability, or without a time of the MTTF, is within this share of it.
    seed : int, optional
        One seed gives one result, on any number of threads or workers.
    method : {"plain", "rare"}
        ``"rare"`` is importance sampling, for an unreliability too small to observe. It gives no MTTF and no
        means, and an unavailability only where the system cannot recover.
    executor : concurrent.futures.Executor or Dask client, optional
        Where the trials run. By default on all of this machine's cores.

    Returns
    -------
    Simulation
        ``mttf`` is None unless every trial was followed to its failure, which is tried within a budget of steps.

    Examples
    --------
    >>> pumps = fg.standby(*fg.copies(fg.block("pump", lifetime=fg.Weibull(2, 1000), dormancy=0.5), 2))
    >>> result = fg.simulate(pumps, 1000, rtol=0.01, seed=1)
    >>> round(result.unreliability.value, 1), result.mttf.low < result.mttf.high
    (0.2, True)
    """
    check_choice("method", method, ["plain", "rare"])
    rare, limit, seed = (
        method == "rare",
        trial_count(trials, MAX_TRIALS if rtol else DEFAULT_TRIALS),
        checked_seed(seed),
    )
    if rtol is not None:
        check_quantity(None if isinstance(rtol, str) else rtol, POSITIVE, "rtol")
    query = Query(m)
    warn_if_never_down(m)
    check_not_truncated(m)
    system = simulated_system(query.compiled.lowered)
    time = _horizon(query, t, system.is_time_independent())
    if rare and time is None:
        raise ModelError("method='rare' estimates the unreliability at a time. Give t, or set mission_time.")
    if time is None:
        for law in all_laws(system):
            law.check_limit()
    key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(1))
    dynamics, clocks, endless = build_clocks(system, query.parameters, time or 0.0)
    job = Job(
        dynamics,
        clocks,
        key,
        max(time or 0.0, _INSTANT),
        rare,
        np.zeros(1, np.int8),
    )
    state_is_known = not (m.graph.get("first_passage_only") or (rare and system.recovers()))

    def result(tally: Tally) -> Simulation:
        count = tally.sample.size
        life = _mean(tally.sample) if not rare and tally.sample.mean < math.inf else None
        if time is None:
            return Simulation(life, None, None, time, count, seed)
        failed = _weighted(tally.sample) if rare else _proportion(tally.failed, count)
        down = None if not state_is_known else failed if rare else _proportion(tally.down, count)
        means = _means(tally, time, bool(dynamics.permanent)) if state_is_known and not rare else ()
        return Simulation(life, failed, down, time, count, seed, *means)

    allowance = (endless and query.compiled.has_limit) * (
        _ALLOWANCE_WITHOUT_TIME if time is None else _ALLOWANCE
    )
    with (
        contextlib.closing(_tallies(job, limit, allowance, executor)) as tallies,
        progress("Trials", None if rtol else limit) as report,
    ):
        for tally in tallies:
            if time is None and tally.sample.mean == math.inf:
                raise TooLargeError(
                    "A trial did not fail within the budget of steps, or never will, so the MTTF cannot be "
                    "estimated. Give a time t for the unreliability, with method='rare' if it is small."
                )
            report(tally.sample.size)
            if rtol and _is_within(found := result(tally), rtol):
                return found
    if rtol:
        message = f"The relative precision {rtol:g} was not reached in {limit:,} trials."
        warn(message + " Try method='rare'." * (not rare and time is not None))
    elif rare and (sample := tally.sample).spread > sample.mean * sample.size / math.sqrt(_FEW):
        message = (
            f"The estimate rests on under {_FEW} trials, so its interval may be too low. Run more trials."
        )
        warn(message)
    return result(tally)


def trial_count(trials: float | None, default: int) -> int:
    """Return a number of trials, which may be written as 1e6."""
    if trials is None:
        return default
    if not isinstance(trials, numbers.Real) or not 2 <= float(trials) < 2**62 or float(trials) % 1:
        raise ModelError(f"trials is {trials!r}, but must be a whole number of at least 2.")
    return int(float(trials))


def checked_seed(seed: int | None) -> int:
    """Return a seed, drawing one if none is given."""
    if seed is None:
        return int(np.random.default_rng().integers(2**32))
    if not is_count(seed) or seed < 0:
        raise ModelError(f"seed is {seed!r}, but must be a whole number, zero or more.")
    return int(seed)


def _horizon(query: Query, t: float | str | None, time_independent: bool) -> float | None:
    if t is None and query.model.graph.get("mission_time") is None:
        return 0.0 if time_independent else None
    time = query.times(t)
    if time.ndim or not np.isfinite(time):
        raise ModelError(f"The time is {t!r}, but a simulation needs one finite number.")
    return float(time)


def _tallies(job: Job, limit: int, allowance: int, executor: Any) -> Generator[Tally, None, None]:
    """Yield the running total after each batch. The batches do not depend on who runs them."""
    total = Tally()

    def tasks() -> Iterator[tuple[int, int, int]]:
        first, largest = 0, max(256, min(65536, 1_000_000 // len(job.dynamics.node)))
        while first < limit:
            count = min(max(first // 4, 256), largest, limit - first)
            # Once one trial has not failed there is no MTTF, and the rest need not be followed.
            yield first, count, allowance * (total.sample.mean < math.inf)
            first += count

    with thread_pool() as pool:
        ahead = 64 if executor is not None else 4 * thread_count()
        try:
            with contextlib.closing(
                map_in_order(job.run, tasks(), pool if executor is None else executor, ahead)
            ) as results:
                for tally in results:
                    total = total.joined(tally)
                    yield total
        finally:
            job.stop[0] = 1


def _is_within(result: Simulation, rtol: float) -> bool:
    target = result.mttf if result.time is None else result.unreliability
    assert target is not None
    return (
        result.trials >= 1000
        and max(target.high - target.value, target.value - target.low) <= rtol * target.value
    )


def _proportion(hits: int, count: int) -> Estimate:
    """Clopper and Pearson's interval, which holds even with no hit."""
    from scipy.special import betaincinv

    low = betaincinv(hits, count - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - _TAIL) if hits < count else 1.0
    return Estimate(hits / count, float(low), float(high))


def _mean(sample: Sample) -> Estimate:
    from scipy.special import stdtrit

    half = (
        float(stdtrit(sample.size - 1, 1 - _TAIL))
        * sample.spread
        / math.sqrt(sample.size * (sample.size - 1))
    )
    return Estimate(sample.mean, max(sample.mean - half, 0.0), sample.mean + half)


def _means(tally: Tally, time: float, permanent: bool) -> tuple[Estimate, Estimate | None]:
    """Return the mean unavailability and failure frequency. Each allows for a trial as bad as one could be."""
    if not time:
        return _proportion(tally.down, tally.sample.size), None
    shares = Sample(tally.downtime.size, tally.downtime.mean / time, tally.downtime.spread / time)
    share = _gamma_interval(shares, 1.0, 1.0)
    # If every trial was down throughout, the spread is zero, and only the time up has a useful bound.
    up = _gamma_interval(shares._replace(mean=max(1 - share.value, 0.0)), 1.0, 1.0)
    share = share._replace(low=min(share.low, 1 - up.high)) if share.value > 0.5 else share
    if permanent:
        count = _proportion(round(tally.failures.mean * tally.failures.size), tally.failures.size)
    else:
        # With one component stuck, every failure of the others might bring the system down.
        worst = max(tally.failures.largest, 1 + tally.transitions / tally.failures.size / 2)
        count = _gamma_interval(tally.failures, worst, math.inf)
    return share, Estimate(*(each / time for each in count))


def _weighted(sample: Sample) -> Estimate:
    # Scores that were never seen bound nothing.
    return _gamma_interval(sample, sample.largest, 1.0) if sample.mean else Estimate(0.0, 0.0, 1.0)


def _gamma_interval(sample: Sample, worst: float, ceiling: float) -> Estimate:
    """Fay and Feuer's gamma interval: skewed as the scores are, and allowing for one more score of ``worst``."""
    from scipy.special import gammaincinv

    def quantile(mean: float, error: float, level: float) -> float:
        if not mean:
            return 0.0
        shape = (mean / max(error, 1e-12 * mean)) ** 2
        return min(mean * float(gammaincinv(shape, level)) / shape, ceiling)

    error, extra = sample.spread / math.sqrt(sample.size * (sample.size - 1)), worst / sample.size
    high = quantile(sample.mean + extra, math.hypot(error, extra), 1 - _TAIL)
    return Estimate(min(sample.mean, ceiling), quantile(sample.mean, error, _TAIL), high)
