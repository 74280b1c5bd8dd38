"""Vesely's approximation."""

import numpy as np
from builders import LAM, MU
from support import close

import ftgraph as fg


def test_vesely_is_exact_for_one_unit():
    unit = fg.block("unit", rate=LAM, repair_rate=MU)
    assert fg.reliability(unit, [0, 10, 2000], approximation="vesely") == close(np.exp([0, -0.01, -2]))
    assert fg.mttf(unit, approximation="vesely") == close(1000, 1e-8)
