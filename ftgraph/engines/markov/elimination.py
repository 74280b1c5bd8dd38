"""The expected time in each state of one communicating class, to full relative accuracy.

The times x solve x·Q = −a, where a is the probability that arrives in each state. A narrow band is solved
by GTH elimination, and a wide one by symmetric Gauss-Seidel sweeps between visits to a regeneration state,
the hub. Both only add, multiply and divide non-negative numbers, so no digits cancel however stiff the
rates are.
"""

from __future__ import annotations

import itertools

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.runtime.jit import run
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import SolverError

TOLERANCE = 1e-12
MAX_SWEEPS = 20_000
_CHEAP, _AFFORDABLE, _MAX_CELLS = 3e8, 1e11, 2e8
_TINY = 1e-290


def time_in_class(chain: Chain, leak: np.ndarray) -> np.ndarray:
    """Return the time in each state before leaving at the rates ``leak``. With none, return their proportions."""
    band = int(np.abs(chain.sources() - chain.targets).max())
    work, cells = chain.size * float(band) ** 2, chain.size * min(2 * band + 1, chain.size)
    if work > _CHEAP or cells > _MAX_CELLS:
        try:
            return _iterate(chain, leak)
        except SolverError:
            if work > _AFFORDABLE or cells > _MAX_CELLS:
                raise
    return _eliminate(chain, leak.copy(), band)


def _eliminate(chain: Chain, leak: np.ndarray, band: int) -> np.ndarray:
    """Grassmann, Taksar and Heyman's elimination, last state first, on the band of the matrix."""
    size, closed = chain.size, not leak.any()
    # Rows overlap in memory, except within the band, which is all that is touched.
    stride = min(2 * band, size)
    memory.claim(8 * size * stride)
    cells = np.zeros(size * stride + size)
    matrix = np.lib.stride_tricks.as_strided(cells, (size, size), (stride * cells.itemsize, cells.itemsize))
    np.add.at(cells, chain.sources().astype(np.int64) * stride + chain.targets, chain.rates)
    arriving, leaving = chain.initial.astype(float), np.zeros(size)
    with progress("Eliminating states", size) as report:
        for state in range(size - 1, 0, -1):
            near = slice(max(0, state - band), state)
            leaving[state] = matrix[state, near].sum() + leak[state]
            onward = matrix[state, near] / leaving[state]
            entering = near.start + np.flatnonzero(matrix[near, state])
            rates = matrix[entering, state]
            matrix[entering, near] += rates[:, None] * onward
            leak[entering] += rates * (leak[state] / leaving[state])
            arriving[near] += arriving[state] * onward
            report(size - state)
    time = np.zeros(size)
    time[0] = 1.0 if closed else arriving[0] / leak[0]
    for state in range(1, size):
        near = slice(max(0, state - band), state)
        time[state] = (time[near] @ matrix[near, state] + (0.0 if closed else arriving[state])) / leaving[
            state
        ]
        if closed and time[state] > 1e100:
            time[: state + 1] /= time[state]
    return time


def _sweep(
    chain: Chain, leaving: np.ndarray, waiting: np.ndarray, time: np.ndarray, hub: int, first: int, last: int
) -> None:
    """Move the ``waiting`` probability of each state but the hub on to its successors, and add up its stay."""
    for state in range(first, last, 1 if last > first else -1):
        if state != hub and waiting[state] > 0:
            stay = waiting[state] / leaving[state]
            time[state] += stay
            waiting[state] = 0.0
            for place in range(chain.starts[state], chain.starts[state + 1]):
                waiting[chain.targets[place]] += stay * chain.rates[place]


def _symmetric_sweep(chain: Chain, leaving: np.ndarray, waiting: np.ndarray, hub: int) -> np.ndarray:
    time, cuts = np.zeros(chain.size), [*range(0, chain.size, 1 << 20), chain.size]
    slices = list(itertools.pairwise(cuts))
    for first, last in slices + [(last - 1, first - 1) for first, last in reversed(slices)]:
        run(_sweep, 10 * len(chain.rates), chain, leaving, waiting, time, hub, first, last)
    return time


def _iterate(chain: Chain, leak: np.ndarray) -> np.ndarray:
    """Split time into excursions from the most visited state. They are short even where the whole stay is not."""
    memory.claim(80 * chain.size)
    leaving = chain.exits() + leak
    visits = np.full(chain.size, 1.0 / chain.size)
    for _ in range(30):
        busy = _symmetric_sweep(chain, leaving, visits, -1) * leaving
        visits /= visits.sum() or 1.0
    hub = int(busy.argmax())

    onward = np.zeros(chain.size)
    places = slice(chain.starts[hub], chain.starts[hub + 1])
    np.add.at(onward, chain.targets[places], chain.rates[places])
    cycle, _ = _time_until(chain, leaving, onward, hub)
    cycle[hub] = 1.0
    if not leak.any():
        return cycle
    approach, arrived = _time_until(chain, leaving, chain.initial.astype(float), hub)
    return np.asarray(approach + cycle * (arrived / (cycle @ leak)))


def _time_until(chain: Chain, leaving: np.ndarray, waiting: np.ndarray, hub: int) -> tuple[np.ndarray, float]:
    """Return the time in each state before reaching the hub, and the probability of reaching it.

    A sweep is a linear map with no negative entry. If it shrinks every entry by a factor between low and high,
    so will all later sweeps (Collatz and Wielandt), which bounds what is left of the sum from both sides.
    """
    total = np.zeros(chain.size)
    with progress("Sweeps") as report:
        for sweep in range(MAX_SWEEPS):
            total[hub] += waiting[hub]
            waiting[hub] = 0.0
            before = waiting.copy()
            gained = _symmetric_sweep(chain, leaving, waiting, hub)
            gained[hub], waiting[hub] = waiting[hub], 0.0
            total += gained
            seen = np.maximum(before, waiting) > _TINY
            ratios = waiting[seen] / before[seen]
            low, high = (ratios.min(), ratios.max()) if len(ratios) else (0.0, 0.0)
            if high < 1:
                # Rounding blurs the ratios themselves.
                error = high / (1 - high) - low / (1 - low) + 1e-16 / (1 - high) ** 2
                total_in_the_end = total + gained * (low / (1 - low))
                if (gained * error <= TOLERANCE * total_in_the_end + _TINY).all():
                    arrived, total_in_the_end[hub] = total_in_the_end[hub], 0.0
                    return total_in_the_end, arrived
            report(sweep)
    raise SolverError(
        f"The iterative solver did not converge on {chain.size:,} states in {MAX_SWEEPS:,} sweeps. "
        "Make the chain smaller with fg.lump, or estimate the result with fg.simulate."
    )
