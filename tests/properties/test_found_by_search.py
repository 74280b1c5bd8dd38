"""The smallest models of the faults that the random search has found."""

import math

import pytest
from support import close

import ftgraph as fg


@pytest.mark.parametrize("chance", [1, "certain", 1 - 1e-12])
def test_a_dependent_that_failed_before_its_trigger_is_held_down_too(chance, either_way):
    tree = fg.FaultTree(parameters={"certain": 1})
    tree.add_gate("top", "pand", ["pump", "power"])
    tree.add_event("pump", rate=1, repair_rate=5)
    tree.add_event("power", rate=2)
    tree.add_dependency("power", ["pump"], chance)
    # The top stays down if the pump is down when the power fails, which has the probability 1 / (1 + 5 + 2).
    assert fg.unavailability(tree, 20) == close(1 / 8, 1e-8)


def test_the_density_vanishes_in_the_limit_under_a_growing_hazard():
    tree = fg.FaultTree()
    tree.add_gate("top", "pand", ["seal", "bearing"])
    tree.add_event("seal", rate=1)
    tree.add_event("bearing", lifetime=fg.Weibull(2, 1))
    assert fg.failure_density(tree, math.inf) == 0
