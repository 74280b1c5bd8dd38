"""The long run of a chain with constant rates, in which state s earns e(s) in each unit of time.

The long-run rate is g = π(∞)·e. Where g is not 0 the total grows without limit, and otherwise it tends to

    ∫ (π(t) − π(∞))·e dt = (d − d·P(∞))·e,    for any d with d·Q = π(∞) − π(0).

One such d is a difference of two vectors of expected times, from π(0) and from π(∞), until the chain reaches a
chosen state of its closed class.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.classes import classes
from ftgraph.engines.markov.long_run import LongRun, long_run
from ftgraph.engines.markov.transient import Transient

BALANCED = 1e-12
"""Long-run gains and losses that differ by less than this share of their sum are taken as equal."""


def net(gains: np.ndarray, losses: np.ndarray, tolerance: float = BALANCED) -> np.ndarray:
    """Return the gains less the losses, and 0 where only rounding sets them apart."""
    difference = gains - losses
    return np.where(np.abs(difference) < tolerance * (gains + losses), 0.0, difference)


def total_for_ever(chain: Chain, earnings: np.ndarray) -> float:
    """Return the limit of the accumulated reward."""
    run = long_run(chain)
    lasting = earnings[run.recurrent]
    if not lasting.any():
        return float(run.time @ earnings)
    if lasting.min() >= 0 or lasting.max() <= 0:
        return math.copysign(math.inf, lasting.sum())
    if rate := float(net(run.limit @ earnings.clip(min=0), run.limit @ (-earnings).clip(min=0))):
        return math.copysign(math.inf, rate)
    return float(_deviation(chain, run) @ earnings)


def _deviation(chain: Chain, run: LongRun) -> np.ndarray:
    """Return the integral of π(t) − π(∞) over all time."""
    order, bounds = classes(chain)
    chosen = np.zeros(chain.size, bool)
    for start, end in itertools.pairwise(bounds):
        likeliest = order[start + run.limit[order[start:end]].argmax()]
        chosen[likeliest] = run.recurrent[likeliest]
    stopped = chain.keeping(~chosen[chain.sources()])

    def part(start: np.ndarray) -> np.ndarray:
        times = long_run(stopped._replace(initial=start)).time
        total = times.sum()
        return np.asarray(times - total * long_run(chain, times / total).limit) if total else times

    return np.asarray(part(chain.initial) - part(run.limit))


def has_settled(chain: Chain, times: np.ndarray) -> np.ndarray:
    """Return whether the distribution at each time is its limit, to rounding."""
    limit = long_run(chain).limit
    margin = BALANCED * limit + 1e-100
    transient = Transient(chain, np.array)
    return np.array(
        [(np.abs(transient.at(time)[0] - limit) <= margin).all() for time in times[:, None]], bool
    )
