"""Bounds on the top event probability, on either side of the budget and on real trees."""

import numpy as np
import pytest
from support import data_file, expected_rows

import ftgraph as fg


def tangle(width=30):
    """Return pairs of events under an OR, tied together by a vote that adds no cut set, and Q(t)."""
    tree = fg.FaultTree()
    for index in range(width):
        tree.add_event(f"a{index}", rate=1e-3)
        tree.add_event(f"b{index}", rate=2e-3)
        tree.add_gate(f"pair{index}", "and", [f"a{index}", f"b{index}"])
    events = [f"{side}{index}" for side in "ab" for index in range(width)]
    tree.add_gate("most", "atleast", events, k=2 * width - 1)
    tree.add_gate("top", "or", ["most", *(f"pair{index}" for index in range(width))])
    return tree, lambda t: 1 - (1 - np.expm1(-1e-3 * t) * np.expm1(-2e-3 * t)) ** width


@pytest.mark.parametrize("max_nodes", [10, None])
def test_bounds_over_time_on_either_side_of_the_budget(max_nodes):
    (tree, truth), times = tangle(), np.array([[0, 10], [100, 1000]])
    with fg.options(max_nodes=max_nodes):
        low, high = fg.probability_bounds(tree, times, rtol=0.001)
    assert ((low <= truth(times)) & (truth(times) <= high) & (high <= 1.001 * low)).all()


def test_bounds_that_stay_apart_still_hold(monkeypatch):
    monkeypatch.setattr("ftgraph.measures.bounds._SMALL_BUDGET", 150)
    tree, truth = tangle()
    with fg.options(max_nodes=150), pytest.warns(fg.FtgraphWarning, match="hold, but 150 nodes"):
        low, high = fg.probability_bounds(tree, 100)
    assert low <= truth(100) <= high


@pytest.mark.parametrize("name", ["baobab1", "cea9601", "das9601", "edf9204", "edfpa14o"])
def test_bounds_hold_on_real_trees(name):
    tree = fg.read(data_file("aralia", f"{name}.xml"))
    truth = next(float(row["probability"]) for row in expected_rows("aralia") if row["tree"] == name)
    with fg.options(max_nodes=10):
        low, high = fg.probability_bounds(tree, rtol=0.05)
    assert low <= truth <= high <= 1.05 * low


@pytest.mark.filterwarnings("ignore:.*twice")
def test_bounds_on_the_tree_with_no_known_answer():
    low, high = fg.probability_bounds(fg.read(data_file("aralia", "nus9601.xml")))
    assert 1.006e-5 - 4e-7 < low < high <= 1.01 * low < 1.006e-5 + 4e-7  # 6.3e7 random trials
    assert low < 9.944533210577e-6 < high  # from cotengra, by benchmarks/contraction.py
