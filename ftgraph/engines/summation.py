"""Adaptive summation of a long sequence that changes smoothly, from a few of its terms.

This is Clenshaw-Curtis quadrature on the integers. The terms at 33 whole numbers near the Chebyshev points of a
range are interpolated by a polynomial, and the polynomial is summed. A range is halved if half of those terms give
another sum, and a short range is added term by term, so the sequence may also jump.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable

import numpy as np

from ftgraph.errors import SolverError

_POINTS = 33
_MAX_TERMS = 20_000


def _weights(places: np.ndarray, length: int) -> np.ndarray:
    """Return the weights that sum a polynomial over range(length), given its values at some places."""
    # Of the discrete Chebyshev polynomials, only the constant one has a sum other than zero.
    x = 2 * places / (length - 1) - 1
    rows = [np.ones(len(x)), 2 * x]
    for k in range(1, len(x) - 1):
        factor = 4 * k * k / (4 * k * k - 1) * (length - k) / (length - 1) * (length + k) / (length - 1)
        rows.append(2 * x * rows[-1] - factor * rows[-2])
    return np.asarray(np.linalg.solve(rows, np.eye(len(x))[0] * float(length)))


def _range_sum(term: Callable[[int], float], first: int, end: int) -> tuple[float, float]:
    """Return the sum over range(first, end), and an estimate of its error."""
    if (length := end - first) <= _POINTS:
        return sum(map(term, range(first, end))), 0.0
    places = np.unique(np.rint((1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2 * float(length - 1)))
    values = np.array([term(first + int(place)) for place in places])
    half = [*range(0, len(places) - 1, 2), -1]
    total = float(values @ _weights(places, length))
    return total, abs(total - float(values[half] @ _weights(places[half], length)))


def partial_sums(
    term: Callable[[int], float], counts: Iterable[int], splits: Iterable[int], tolerance: float
) -> dict[int, float]:
    """Return the sum of the first n terms for each n in ``counts``. Ranges are split at ``splits`` from the start.

    No term may be negative.
    """
    cached, wanted = functools.cache(term), {0, *counts}
    last = max(wanted)
    scales = (2**power for power in range(5, last.bit_length(), 4))
    edges = sorted(edge for edge in {*wanted, *scales, *splits} if 0 <= edge <= last)
    pending, sums = list(itertools.pairwise(edges))[::-1], {0: 0.0}
    while pending:
        first, end = pending.pop()
        total, error = _range_sum(cached, first, end)
        if error <= tolerance * (sums[first] + total) + 1e-300:
            sums[end] = sums[first] + total
        elif cached.cache_info().currsize > _MAX_TERMS + _POINTS * len(edges):
            raise SolverError("A sum over many periods did not reach its tolerance. Give a shorter time.")
        else:
            pending += [((first + end) // 2, end), (first, (first + end) // 2)]
    return sums
