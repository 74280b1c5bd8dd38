"""Random numbers for kernels, from the SplitMix64 generator.

The state s advances by a fixed odd constant modulo 2^64, and each output is mix(s). A ``seed`` is an array that
holds s alone.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines.runtime.jit import jitable


@jitable
def mix(word: np.uint64) -> np.uint64:
    """The output function of the SplitMix64 generator."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@jitable
def uniform(seed: np.ndarray) -> float:
    """Draw a number strictly between 0 and 1."""
    seed[0] += np.uint64(0x9E3779B97F4A7C15)
    return (float(np.int64(mix(seed[0]) >> np.uint64(12))) + 0.5) * 2.0**-52


@jitable
def seed_trial(seed: np.ndarray, key: int, trial: int) -> None:
    """Give a trial its own random stream, so that it is the same wherever it runs."""
    seed[0] = mix(mix(np.uint64(trial) + np.uint64(1)) ^ np.uint64(key))
