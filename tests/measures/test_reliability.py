"""Reliability and the measures of the time to failure."""

import math

import numpy as np
import pytest
from builders import LAM, blocks, units
from support import close

import ftgraph as fg


def test_density_hazard_spread_and_mission_time(form):
    pair, t = form(fg.parallel(*units())), np.array([0, 1e-6, 700, 50_000])
    one, other = np.exp(-LAM * t), -np.expm1(-LAM * t)
    assert fg.failure_density(pair, t) == close(2 * LAM * one * other)
    assert fg.hazard_rate(pair, t) == close(2 * LAM * other / (2 - one))
    assert fg.lifetime_std(pair) == close(math.sqrt(1.25) / LAM)
    assert fg.mission_time(pair, 0.99) == close(-math.log(0.9) / LAM)
    assert fg.mission_time(pair, 0.19) == close(-math.log(0.1) / LAM)
    assert (fg.mission_time(pair, 1), fg.mission_time(pair, 0)) == (0, math.inf)


@pytest.mark.parametrize("rate", [1e-30, 1e-9, 1.0, 1e12])
def test_mttf_on_any_time_scale(rate):
    assert fg.mttf(fg.parallel(*blocks("rate", rate, rate))) == close(1.5 / rate)
    assert fg.mttf(fg.parallel(*blocks("rate", rate, 1.0))) == close(1 / rate + 1 - 1 / (1 + rate))
