"""Which states a truncated chain keeps. A transition to any other leads to one absorbing state.

The *likelihood* of a state estimates the probability of passing through it: the sum, over the paths that the
search has found to it, of the product of their jump probabilities. It only steers the search, so no result
depends on its accuracy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftgraph.engines.dynamics import Dynamics
from ftgraph.engines.runtime.jit import jitable

UNLIMITED = 2**62


class Cutoff(NamedTuple):
    """The limits within which a new state is kept."""

    max_failures: int = UNLIMITED
    min_likelihood: float = 0.0
    ending_rate: float = 0.0
    """One over the time of interest. It competes with every transition, so that slow ones count as unlikely."""


KEEP_ALL = Cutoff()


@jitable
def is_kept(d: Dynamics, cutoff: Cutoff, state: np.ndarray, likelihood: float) -> bool:
    """Whether a state that has not been seen before is within the limits."""
    failures = 0
    if cutoff.max_failures < d.components:
        for component in range(d.components):
            failures += state[component] >= d.first_down[component]
    return bool(failures <= cutoff.max_failures and likelihood >= cutoff.min_likelihood)
