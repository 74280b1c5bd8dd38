"""The multiple-choice knapsack problem with several resources, by dynamic programming with a Lagrangian bound.

One option is chosen from each stage, so that the total loss is least and the total use is within the limits. For any
prices λ ≥ 0, let an option's reduced cost be its loss + λ·use, less the least such value of its stage. Every feasible
choice then loses at least B + Σ reduced costs, with B = Σ least values − λ·limits. So a search through the choices
whose reduced costs sum to at most g finds all that lose at most B + g. The gap g grows until one is found. Good prices
make the search short, and the result does not depend on them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import TooLargeError

_MAX_STATES = 12_000_000


class Options(NamedTuple):
    """The options of one stage. ``use`` has a row for each, and a column for each resource."""

    loss: np.ndarray
    use: np.ndarray


def check_size(count: int) -> None:
    """Raise TooLargeError if so many partial designs are over the budget."""
    if count > (limit := settings().max_states or _MAX_STATES):
        raise TooLargeError(
            f"The allocation has more than {limit:,} partial designs. Lower max_units, round the amounts of the "
            "resources, or raise the budget with fg.options(max_states=...)."
        )


def best_choice(stages: Sequence[Options], limits: np.ndarray) -> list[int] | None:
    """Return the best option of each stage, or None if no choice is within the limits."""
    prices = _prices(stages, limits)
    priced = [stage.loss + stage.use @ prices for stage in stages]
    least = sum(each.min() for each in priced)
    reduced, bound = [each - each.min() for each in priced], least - prices @ limits
    rounding, everything = 1e-13 * least, sum(each.max() for each in reduced)
    gap = max(0.01 * bound, 1e-6 * least, 1e-300)
    while True:
        loss, choice = _search(stages, reduced, limits, gap + rounding)
        if loss <= bound + gap or gap >= everything:
            return choice
        if choice is not None and loss - bound <= 4 * gap:
            return _search(stages, reduced, limits, loss - bound + rounding)[1]
        gap *= 4


def _prices(stages: Sequence[Options], limits: np.ndarray) -> np.ndarray:
    """Return the prices that give the highest bound, roughly, by maximising it over one price at a time."""
    width = max(len(stage.loss) for stage in stages)
    loss, use = np.full((len(stages), width), np.inf), np.zeros((len(limits), len(stages), width))
    for row, stage in enumerate(stages):
        loss[row, : len(stage.loss)], use[:, row, : len(stage.loss)] = stage.loss, stage.use.T
    prices, rows = np.zeros(len(limits)), np.arange(len(stages))
    for resource in list(range(len(limits))) * (1 if len(limits) == 1 else 4):
        prices[resource] = 0.0
        others, own = loss + np.tensordot(prices, use, 1), use[resource]
        low, high = -700.0, 20.0  # logarithms of prices at which too much, and not too much, is used
        for _ in range(16):
            middle = (low + high) / 2
            is_over = own[rows, (others + np.exp(middle) * own).argmin(axis=1)].sum() > limits[resource]
            low, high = (middle, high) if is_over else (low, middle)
        prices[resource] = np.exp(high) * (low > -700)
    return prices


def _search(
    stages: Sequence[Options], reduced: Sequence[np.ndarray], limits: np.ndarray, gap: float
) -> tuple[float, list[int] | None]:
    """Return the least loss, and its choice, among the feasible choices whose reduced costs are within a gap."""
    kept = [np.flatnonzero(each <= gap) for each in reduced]
    least_use = np.array([stage.use[own].min(axis=0) for stage, own in zip(stages, kept, strict=True)])
    room = limits - (least_use[::-1].cumsum(axis=0)[::-1] - least_use)
    use, loss, spent, steps = np.zeros((1, len(limits))), np.zeros(1), np.zeros(1), []
    for stage, costs, own, allowed in zip(stages, reduced, kept, room, strict=True):
        check_size(len(loss) * len(own))
        earlier, column = np.nonzero(spent[:, None] + costs[own] <= gap)
        option = own[column]
        use, loss = use[earlier] + stage.use[option], loss[earlier] + stage.loss[option]
        # Of the partial designs that use the same, only the best can be part of the optimum.
        order = np.lexsort([loss, *use.T])
        order = order[(use[order] <= allowed).all(axis=1)]
        if not len(order):
            return np.inf, None
        order = order[np.append(True, (use[order[1:]] != use[order[:-1]]).any(axis=1))]
        use, loss, spent = use[order], loss[order], spent[earlier[order]] + costs[option[order]]
        steps.append((earlier[order], option[order]))
    state, choice = int(loss.argmin()), []
    for earlier, option in reversed(steps):
        choice.append(int(option[state]))
        state = earlier[state]
    return float(loss.min()), choice[::-1]
