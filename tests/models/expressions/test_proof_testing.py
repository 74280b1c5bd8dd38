"""Periodically tested components, against closed forms."""

import math

import numpy as np
import pytest
from scipy import linalg
from support import close

import ftgraph as fg


def test_a_periodic_test():
    valve = fg.block("valve", rate=1e-3, test_interval=100, first_test=30)
    assert fg.unavailability(valve, [10, 30, 31, 230]) == close(-np.expm1(-1e-3 * np.array([10, 30, 1, 100])))
    assert fg.unreliability(valve, 230) == close(-math.expm1(-0.23))
    with pytest.raises(fg.ModelError, match="no limit"):
        fg.availability(valve)


@pytest.mark.parametrize(("rate", "repair"), [(0.01, 0.01), (1e-7, 0.125), (0.5, 1e-3)])
def test_a_periodic_test_with_repair(rate, repair):
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    test, state = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]]), np.array([1.0, 0, 0])
    for span in (40, 100, 100):
        state = state @ linalg.expm(generator * span) @ test
    valve = fg.block("valve", rate=rate, repair_rate=repair, test_interval=100, first_test=40)
    assert fg.unavailability(valve, 265) == close((state @ linalg.expm(generator * 25))[1:].sum())
