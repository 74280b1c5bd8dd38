"""Rates from field data, and the coverage of their intervals."""

import math

import numpy as np
import pytest
from support import close

import ftgraph as fg


def test_one_cycle_has_intervals_in_closed_form():
    found = fg.estimate_rates([100], [4], confidence=0.9)
    assert found.failure_rate == close((0.01, -math.log(0.95) / 100, -math.log(0.05) / 100))
    assert found.availability == close((100 / 104, 100 / (100 + 4 * 19), 100 / (100 + 4 / 19)))
    assert found.mtbf.value == 104


def test_intervals_cover_as_often_as_they_say():
    rng, trials = np.random.default_rng(1), 400
    truth = np.array([1 / 50, 1 / 20, 50, 20, 70, 50 / 70])
    found = np.array(
        [fg.estimate_rates(rng.exponential(50, 9), rng.exponential(20, 2), 0.8) for _ in range(trials)]
    )
    for misses in (truth < found[:, :, 1]).mean(axis=0), (truth > found[:, :, 2]).mean(axis=0):
        assert np.delete(misses, 4) == pytest.approx(0.1, abs=3.5 * math.sqrt(0.09 / trials))
        assert misses[4] < 0.1


@pytest.mark.parametrize("times", [[], [0], [-1], [math.nan], [math.inf], ["1"], [[1]], 5, None, [True]])
def test_bad_times(times):
    with pytest.raises(fg.ModelError, match="down_times"):
        fg.estimate_rates([1], times)


@pytest.mark.parametrize("confidence", [0, 1, 95, "0.9"])
def test_bad_confidence(confidence):
    with pytest.raises(fg.ModelError, match="confidence"):
        fg.estimate_rates([1], [1], confidence)
