"""Five textbook systems, written as a new user would write them, against their closed forms."""

import math

import networkx as nx
import pytest
from pytest import approx

import ftgraph as fg


def test_two_computers_with_a_display_and_a_memory():
    computers = fg.parallel(*fg.copies(fg.block("computer", mttf=1000), 2))
    system = fg.series(fg.block("display", mttf=10_000), fg.block("memory", rate="200000 FIT"), computers)
    chain = fg.to_markov_chain(system)
    for model in (system, chain, fg.to_fault_tree(system), fg.to_block_diagram(chain)):
        assert fg.reliability(model, 1000) == approx(2 * math.exp(-1.3) - math.exp(-2.3))
        assert fg.mttf(model) == approx(2 / 0.0013 - 1 / 0.0023)
    paths = list(fg.failure_paths(system))
    assert [path.probability for path in paths] == approx([10 / 23, 10 / 23, 3 / 23])
    assert [path.duration for path in paths] == approx([1 / 0.0023 + 1 / 0.0013] * 2 + [1 / 0.0023])


def test_three_pumps_with_a_cold_spare_and_one_crew():
    pumps = fg.standby(*fg.copies(fg.block("pump", mttf="2 years", mttr="8 h"), 3), k=2)
    pumps.graph["repair_crews"] = 1
    ratio = 8 / 17520
    weights = [1, 2 * ratio, 4 * ratio**2, 4 * ratio**3]  # by the number failed; the last pump runs on
    for model in (pumps, fg.to_fault_tree(pumps), fg.to_markov_chain(pumps)):
        assert fg.unavailability(model) == approx(sum(weights[2:]) / sum(weights), rel=1e-9, abs=0)
        assert fg.mean_down_time(model) == approx(8 * (1 + ratio))


def test_a_motor_that_overheats():
    motor = fg.FaultTree(name="motor")
    motor.add_gate("overheats", "OR", ["winding", "no cooling"])
    motor.add_gate("no cooling", "AND", ["A stops", "B stops"])
    motor.add_event("winding", undeveloped=True)
    motor.add_event("power")
    for side in "AB":
        motor.add_gate(f"{side} stops", "or", [f"fan {side}", "power"])
        motor.add_event(f"fan {side}")
    for model in (motor, fg.to_block_diagram(motor)):
        assert sorted(map(sorted, fg.minimal_cut_sets(model))) == [["fan A", "fan B"], ["power"], ["winding"]]

    data = {"fan A": 0.1, "fan B": 0.1, "power": 0.01, "winding": 0.001}
    nx.set_node_attributes(motor, data, "probability")
    top = 1 - 0.999 * 0.99 * 0.99
    gates = {"overheats": top, "no cooling": 0.0199, "A stops": 0.109, "B stops": 0.109}
    assert dict(fg.gate_probabilities(motor)) == approx(data | gates)
    assert fg.importance(motor)["fan A"]["birnbaum"] == approx(0.1 * 0.99 * 0.999)

    plant = fg.FaultTree()
    plant.add_gate("both", "and", [plant.add_tree(each) for each in fg.copies(motor, 2)])
    assert fg.top_event_probability(plant) == approx(top**2)


def test_a_repairable_pair_with_symbolic_rates():
    chain = fg.MarkovChain()
    for state in ("", "a", "b", "ab"):
        chain.add_state(state or "new", failed=list(state), initial=not state, up=state != "ab")
    for better, worse in [("new", "a"), ("new", "b"), ("a", "ab"), ("b", "ab")]:
        chain.add_transition(better, worse, "lam")
        chain.add_transition(worse, better, "mu")
    values = {"lam": 1, "mu": 9}
    expected = {"new": 0.81, "a": 0.09, "b": 0.09, "ab": 0.01}
    assert dict(fg.steady_state(chain.with_parameters(values))) == approx(expected)
    assert fg.availability(fg.to_block_diagram(chain).with_parameters(values)) == approx(0.99)


@pytest.mark.parametrize("suffix", [".dot", ".graphml"])
def test_a_bridge_and_a_tested_vote(tmp_path, suffix):
    def saved(model):
        fg.write(model, tmp_path / f"model{suffix}")
        return fg.read(tmp_path / f"model{suffix}")

    bridge = fg.BlockDiagram()
    for name in "ABCDE":
        bridge.add_block(name, reliability=0.9)
    for route in ("AC", "BD", "AED", "BEC"):
        nx.add_path(bridge, [fg.SOURCE, *route, fg.SINK])
    for model in (bridge, saved(bridge), fg.to_fault_tree(bridge)):
        assert fg.reliability(model) == approx(2 * 0.9**2 + 2 * 0.9**3 - 5 * 0.9**4 + 2 * 0.9**5)

    vote = fg.k_out_of_n(2, *fg.copies(fg.block("sensor", rate=1e-6, test_interval="1 year"), 3))
    vote.add_common_cause("sensors", ["sensor[1]", "sensor[2]", "sensor[3]"], "beta", 0.05)
    two, three = ((n * 0.95 + 0.05) * 1e-6 * 8760 for n in (2, 3))
    expected = 1 + 3 * math.expm1(-two) / two - 2 * math.expm1(-three) / three
    for model in (vote, saved(vote), fg.to_fault_tree(vote)):
        assert fg.safety_integrity(model, "1 year").pfd_avg == approx(expected)
