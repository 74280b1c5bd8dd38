"""The expected time in each state of one communicating class, to full relative accuracy.

The times x solve x·Q = −a, where a is the probability that arrives in each state. A narrow band is solved
by GTH elimination, and a wide one by symmetric Gauss-Seidel sweeps between visits to a regeneration state,
the hub. Both only add, multiply and divide non-negative numbers, so no digits cancel however stiff the
rates are. Where the sweeps converge slowly, `krylov` is tried before they go on.
"""

from __future__ import annotations

import contextlib
import functools
import itertools

import numpy as np

from ftgraph import memory
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.krylov import TINY, TimesToHub
from ftgraph.engines.runtime.jit import run
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import SolverError

TOLERANCE = 1e-12
MAX_SWEEPS = 20_000
_CHEAP, _AFFORDABLE, _MAX_CELLS = 3e8, 1e11, 2e8
SWEEPS_BEFORE_KRYLOV = 50
_START_PREFERENCE = 10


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
        if state != hub and waiting[state] != 0:
            stay = waiting[state] / leaving[state]
            time[state] += stay
            waiting[state] = 0.0
            for place in range(chain.starts[state], chain.starts[state + 1]):
                waiting[chain.targets[place]] += stay * chain.rates[place]


def _symmetric_sweep(chain: Chain, leaving: np.ndarray, waiting: np.ndarray, hub: int) -> np.ndarray:
    time, cuts = np.zeros(chain.size), [*range(0, chain.size, 1 << 20), chain.size]
    slices = list(itertools.pairwise(cuts))
    unsigned = chain.unsigned()
    for first, last in slices + [(last - 1, first - 1) for first, last in reversed(slices)]:
        run(_sweep, 10 * len(chain.rates), unsigned, leaving, waiting, time, hub, first, last)
    return time


def _iterate(chain: Chain, leak: np.ndarray) -> np.ndarray:
    """Split time into excursions from the most visited state. They are short even where the whole stay is not."""
    memory.claim(80 * chain.size)
    leaving = chain.exits() + leak
    visits = np.full(chain.size, 1.0 / chain.size)
    for _ in range(30):
        busy = _symmetric_sweep(chain, leaving, visits, -1) * leaving
        visits /= visits.sum() or 1.0
    # A chain that starts at the hub has no way there to be solved.
    hub = int((busy * np.where(chain.initial == chain.initial.sum(), _START_PREFERENCE, 1)).argmax())

    onward = np.zeros(chain.size)
    places = slice(chain.starts[hub], chain.starts[hub + 1])
    np.add.at(onward, chain.targets[places], chain.rates[places])
    cycle, _ = _time_until(chain, leak, onward, hub)
    cycle[hub] = 1.0
    if not leak.any():
        return cycle
    approach, arrived = _time_until(chain, leak, chain.initial.astype(float), hub)
    return np.asarray(approach + cycle * (arrived / (cycle @ leak)))


def _time_until(chain: Chain, leak: np.ndarray, start: np.ndarray, hub: int) -> tuple[np.ndarray, float]:
    """Return the time in each state before reaching the hub, and the probability of reaching it.

    A sweep is a linear map with no negative entry. If it shrinks every entry by a factor between low and high,
    so will all later sweeps (Collatz and Wielandt), which bounds what is left of the sum from both sides.
    """
    total, waiting = np.zeros(chain.size), start.copy()
    move = functools.partial(_symmetric_sweep, chain, chain.exits() + leak, hub=hub)
    with progress("Sweeps") as report:
        for sweep in range(MAX_SWEEPS):
            total[hub] += waiting[hub]
            waiting[hub] = 0.0
            before = waiting.copy()
            gained = move(waiting)
            gained[hub], waiting[hub] = waiting[hub], 0.0
            total += gained
            seen = np.maximum(before, waiting) > TINY
            ratios = waiting[seen] / before[seen]
            low, high = (ratios.min(), ratios.max()) if len(ratios) else (0.0, 0.0)
            if high < 1:
                # Rounding blurs the ratios themselves.
                error = high / (1 - high) - low / (1 - low) + 1e-16 / (1 - high) ** 2
                total_in_the_end = total + gained * (low / (1 - low))
                if (gained * error <= TOLERANCE * total_in_the_end + TINY).all():
                    return _without_hub(total_in_the_end, hub)
            if sweep == SWEEPS_BEFORE_KRYLOV:
                # The sweeps need less memory, so they may still succeed.
                with contextlib.suppress(MemoryError):
                    if (found := TimesToHub(chain, leak, hub, move).solve(start, total)) is not None:
                        return _without_hub(found, hub)
            report(sweep)
    raise SolverError(
        f"The iterative solver did not converge on {chain.size:,} states in {MAX_SWEEPS:,} sweeps. "
        "Make the chain smaller with fg.lump, or estimate the result with fg.simulate."
    )


def _without_hub(time: np.ndarray, hub: int) -> tuple[np.ndarray, float]:
    arrived, time[hub] = time[hub], 0.0
    return time, arrived
