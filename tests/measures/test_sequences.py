"""The frequencies of event trees, and their conversion to fault trees."""

import math
import pickle

import brute_force
import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from random_event_trees import enumerated, random_event_tree
from scipy import stats
from support import ROOT, close, data_file, expected_rows, tree_of

import ftgraph as fg


def blackout(**settings):
    """Two systems that share a bus, and then an operator."""
    systems = tree_of(
        {"diesel": "or engine bus", "battery": "or cells bus"},
        probability={"engine": 0.1, "cells": 0.2, "bus": "p"},
        settings={"parameters": {"p": 0.01}},
    )
    plant = fg.EventTree(name="loss of power", fault_tree=systems, **{"frequency": 0.03, **settings})
    plant.add_functional_event("operator", probability=0.25)
    plant.add_sequence("S1", {"diesel": False}, "safe")
    plant.add_sequence("S2", {"diesel": True, "battery": False}, "safe")
    plant.add_sequence("S3", {"diesel": True, "battery": True, "operator": False}, "safe")
    plant.add_sequence("S4", {"diesel": True, "battery": True, "operator": True}, "damage")
    return plant


def blackout_frequencies(p=0.01, frequency=0.03, operator=0.25, engine=0.1):
    both = p + (1 - p) * engine * 0.2
    shares = [(1 - engine) * (1 - p), engine * 0.8 * (1 - p), both * (1 - operator), both * operator]
    return {f"S{number}": frequency * share for number, share in enumerate(shares, 1)}


def two_systems(logic, **settings):
    plant = fg.EventTree(fault_tree=logic, **settings)
    plant.add_sequence("first works", {"A": False})
    plant.add_sequence("second works", {"A": True, "B": False})
    plant.add_sequence("both fail", {"A": True, "B": True})
    return plant


def test_successes_count_through_shared_events():
    assert dict(fg.sequence_frequencies(blackout())) == close(blackout_frequencies())


@settings(max_examples=60)
@given(brute_force.seeds)
def test_random_trees_agree_with_enumeration(rng):
    tree = random_event_tree(rng, overlapping=rng.random() < 0.5, law=brute_force.mixed)
    sequences, end_states = enumerated(tree, 0.7)
    assert dict(fg.sequence_frequencies(tree, 0.7)) == close(sequences)
    if end_states:
        assert dict(fg.end_state_frequencies(tree, t=0.7)) == close(end_states)
    for name, frequency in (sequences | end_states).items():
        converted = fg.to_fault_tree(tree, outcome=name)
        assert tree.frequency * fg.top_event_probability(converted, 0.7) == close(frequency)


def test_a_success_that_is_nearly_impossible_keeps_its_digits():
    logic = tree_of({"A": "or a", "B": "or b"}, rate={"a": 60.0, "b": 1e-30})
    found = fg.sequence_frequencies(two_systems(logic), 1)
    assert [found["first works"], found["both fail"]] == close([math.exp(-60), 1e-30])


def test_times_and_the_mission_time():
    logic = tree_of({"A": "or a", "B": "or b"}, rate={"a": 1.0, "b": 2.0})
    plant = two_systems(logic)
    with pytest.raises(fg.ModelError, match="depends on the time"):
        fg.sequence_frequencies(plant)
    times = np.array([[0.0, 1.0], [2.0, 3.0]])
    assert fg.sequence_frequencies(plant, times)["first works"] == close(np.exp(-times))
    assert fg.sequence_frequencies(plant, [])["first works"].shape == (0,)
    logic.graph["mission_time"] = 2
    assert fg.sequence_frequencies(plant)["first works"] == close(math.exp(-2))
    plant.graph["mission_time"] = 3
    assert fg.sequence_frequencies(plant)["first works"] == close(math.exp(-3))
    assert fg.top_event_probability(fg.to_fault_tree(plant, outcome="first works")) == close(math.exp(-3))


def test_a_branch_probability_may_depend_on_time():
    fire = fg.EventTree(frequency=2)
    fire.add_functional_event("alarm", probability="t/10")
    fire.add_sequence("heard", {"alarm": False})
    fire.add_sequence("missed", {"alarm": True})
    assert fg.sequence_frequencies(fire, [1, 5])["missed"] == close([0.2, 1.0])
    with pytest.raises(fg.ModelError, match="depends on the time"):
        fg.sequence_frequencies(fire)


def both_fail(logic, t):
    plant = two_systems(logic)
    found = fg.sequence_frequencies(plant, t)
    assert sum(found.values()) == close(1)
    assert fg.top_event_probability(fg.to_fault_tree(plant, outcome="both fail"), t) == close(
        found["both fail"]
    )
    return found


def test_a_common_cause_across_functional_events():
    logic = tree_of({"A": "or a", "B": "or b"}, probability={"a": 0.1, "b": 0.1})
    logic.add_common_cause("cause", ["a", "b"], "beta-factor", [0.2])
    assert both_fail(logic, 0)["both fail"] == close(0.02 + 0.98 * 0.08**2)


def test_a_dependency_across_functional_events():
    logic = tree_of({"A": "or a", "B": "or b"}, rate={"a": 1.0, "b": 1e-9})
    logic.add_dependency("a", ["b"])
    assert both_fail(logic, 1)["both fail"] == close(1 - math.exp(-1))


def test_a_crew_that_functional_events_share():
    laws = {"rate": {"a": 1.0, "b": 1.0}, "repair_rate": {"a": 2.0, "b": 2.0}}
    logic = tree_of({"A": "or a", "B": "or b"}, settings={"repair_crews": 1}, **laws)
    # The birth-death chain has the weights 1, 1 and 1/2.
    assert both_fail(logic, 200)["both fail"] == close(0.2)


def test_a_spare_that_functional_events_share():
    logic = tree_of(
        {"A": "spare a s", "B": "spare b s"}, rate={"a": 1.0, "b": 1.0, "s": 1.0}, dormancy={"s": 0}
    )
    # The first failure takes the spare. Then both of the two units in use must fail.
    expected = 1 - (4 * math.exp(-1) - 5 * math.exp(-2))
    assert both_fail(logic, 1)["both fail"] == close(expected)


def test_a_spare_that_is_in_use_elsewhere_is_refused():
    logic = tree_of({"A": "spare a s", "B": "or s"}, rate={"a": 1.0, "s": 1.0}, dormancy={"s": 0})
    with pytest.raises(fg.ModelError, match="spare gate 'A' is dormant in 'A'"):
        fg.sequence_frequencies(two_systems(logic), 1)


def test_paths_are_solved_apart_if_they_do_not_fit_in_one_diagram():
    logic, plant = fg.FaultTree(), fg.EventTree()
    plant.fault_tree = logic
    plant.add_node("start")
    for row in range(30):
        for column in range(12):
            logic.add_event((row, column), probability=0.5)
        logic.add_gate(row, "atleast", [(row, column) for column in range(12)], k=6)
        plant.add_edge("start", f"S{row}", functional_event="any", event=row, failed=True)
    with fg.options(max_nodes=300):
        assert list(fg.sequence_frequencies(plant).values()) == close([stats.binom.sf(5, 12, 0.5)] * 30)


def test_a_plant_sums_its_end_states():
    damage = blackout_frequencies()["S4"]
    assert fg.end_state_frequencies(blackout(), blackout(frequency=0.06))["damage"] == close(3 * damage)
    with pytest.warns(fg.FtgraphWarning, match="no frequency, so each counts with 1"):
        fg.end_state_frequencies(blackout(), blackout(frequency=None))


def test_cut_sets_name_failures_only():
    found = fg.minimal_cut_sets(fg.to_fault_tree(blackout(), outcome="damage"))
    assert set(map(frozenset, found)) == {
        frozenset(["bus", "operator"]),
        frozenset(["engine", "cells", "operator"]),
    }
    found = fg.minimal_cut_sets(fg.to_fault_tree(blackout(), outcome="S2"))
    assert list(map(set, found)) == [{"engine"}]


def test_parameters_sweeps_and_uncertainty():
    plant = blackout(frequency="f", parameters={"f": 0.03})
    assert dict(fg.sequence_frequencies(plant.with_parameters({"p": 0.5}))) == close(
        blackout_frequencies(0.5)
    )
    swept = fg.sweep(plant, fg.sequence_frequencies, {"p": [0, 0.3, 1], "f": [2]}).to_dict()
    assert swept["S2"] == close([blackout_frequencies(p, 2)["S2"] for p in (0, 0.3, 1)])
    target = blackout_frequencies(0.2)["S4"]
    assert fg.solve_for(plant, "p", lambda m: fg.end_state_frequencies(m)["damage"], target, (0, 1)) == close(
        0.2
    )
    plant.fault_tree.graph["parameters"]["p"] = stats.uniform(0, 0.2)
    result = fg.uncertainty(plant, fg.end_state_frequencies, trials=50, seed=1)
    assert result.summary()["outcome"] == ["safe", "damage"]
    assert result.samples[:, 1] == close([blackout_frequencies(p)["S4"] for p in result.parameters["p"]])


def test_a_converted_fork_follows_its_parameters():
    leak = fg.EventTree(parameters={"a": 0.1, "b": 0.2})
    leak.add_sequence("S1", {"ignition": ("none", "1 - a - b")})
    leak.add_sequence("S2", {"ignition": ("early", "a")}, "fire")
    leak.add_sequence("S3", {"ignition": ("late", "b")}, "fire")
    tree = fg.to_fault_tree(leak, outcome="fire")
    assert fg.top_event_probability(tree.with_parameters({"a": 0.5})) == close(0.7)


def test_data_reaches_the_fault_tree_the_branches_and_the_parameters(tmp_path):
    plant, path = blackout(frequency="f"), tmp_path / "data.csv"
    path.write_text("name,probability\nengine,0.3\noperator,0.5\n")
    changed = fg.apply_data(plant, path)
    path.write_text("parameter,value\nf,2\np,0.4\n")
    changed = fg.apply_data(changed, path)
    assert dict(fg.sequence_frequencies(changed)) == close(blackout_frequencies(0.4, 2, 0.5, 0.3))
    assert dict(fg.sequence_frequencies(plant.with_parameters({"f": 0.03}))) == close(blackout_frequencies())
    for text, message in [
        ("name,rate\noperator,0.5\n", "takes only a probability"),
        ("name,probability\nengin,0.5\n", "no component 'engin'"),
        ("parameter,value\nf,-2\n", "frequency of the initiating event"),
        ("parameter,value\ng,2\n", "no parameter 'g'"),
    ]:
        path.write_text(text)
        with pytest.raises(fg.FormatError, match=message):
            fg.apply_data(plant, path)


def test_the_result_is_a_table():
    found = pickle.loads(pickle.dumps(fg.end_state_frequencies(blackout())))
    assert list(pandas.DataFrame(found).columns) == ["end state", "frequency"]


def test_branches_that_do_not_sum_to_one():
    leak = fg.EventTree(parameters={"p": 0.3})
    leak.add_sequence("S1", {"ignition": ("early", 0.7)}, "fire")
    leak.add_sequence("S2", {"ignition": ("late", "p")}, "fire")
    with pytest.warns(fg.FtgraphWarning, match="'ignition' sum to 1.2") as caught:
        found = fg.sweep(leak, fg.end_state_frequencies, {"p": [0.3, 0.5, 0.6]})
    assert len(caught) == 1 and found[:, 0] == close([1, 1.2, 1.3])
    with (
        pytest.warns(fg.FtgraphWarning, match="sum to 1.2"),
        pytest.raises(fg.ModelError, match="more than 1"),
    ):
        fg.to_fault_tree(leak.with_parameters({"p": 0.5}), outcome="fire")


def with_sequence(*arguments):
    plant = blackout()
    plant.add_sequence(*arguments)


def with_logic(**settings):
    return two_systems(tree_of({"A": "or a", "b": "or a"}, probability={"a": 0.1}, settings=settings))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.sequence_frequencies(with_logic()), "'B' is not a gate or an event"),
        (lambda: fg.sequence_frequencies(with_logic(stops_when_down=True)), "has stops_when_down"),
        (lambda: fg.sequence_frequencies(two_systems(None)), "'A' has no data"),
        (lambda: with_sequence("S5", {"diesel": False}), "'S1' and 'S5' are on the same path"),
        (lambda: with_sequence("S5", {"diesel": True}), "can both happen"),
        (lambda: with_sequence("S5", {"diesel": "fails"}), "Give True if it has failed"),
        (lambda: fg.sequence_frequencies(blackout().fault_tree), "takes an EventTree, not a FaultTree"),
        (lambda: fg.end_state_frequencies({"a": blackout()}), r"\*trees.values\(\)"),
        (lambda: fg.end_state_frequencies(blackout(), 24), "as t="),
        (lambda: fg.to_fault_tree(blackout()), "Choose one of 'safe', 'damage'"),
        (lambda: fg.to_fault_tree(blackout(), outcome="damge"), "Did you mean 'damage'"),
        (lambda: fg.to_fault_tree(fg.block("a", rate=1), outcome="a"), "Only an event tree has an outcome"),
        (lambda: fg.mttf(fg.block("a", lifetime=blackout())), "lifetime of 'a' does not take an EventTree"),
    ],
)
def test_errors(call, message):
    with pytest.raises(fg.ModelError, match=message):
        call()


@pytest.mark.parametrize(
    "function",
    [
        fg.mttf,
        fg.simulate,
        fg.importance,
        fg.lump,
        fg.expected_reward,
        fg.to_block_diagram,
        fg.to_markov_chain,
    ],
)
def test_other_analyses_point_to_those_of_event_trees(function):
    with pytest.raises(fg.ModelError, match=r"does not take an EventTree\. Use fg\.sequence_frequencies"):
        function(blackout())


@pytest.mark.parametrize("suffix", [".json", ".dot", ".graphml"])
@settings(max_examples=15)
@given(brute_force.seeds)
def test_a_saved_tree_keeps_its_frequencies(tmp_path_factory, suffix, rng):
    tree, path = random_event_tree(rng, overlapping=True), tmp_path_factory.mktemp("saved") / f"tree{suffix}"
    fg.write(tree, path)
    assert dict(fg.sequence_frequencies(fg.read(path))) == close(enumerated(tree)[0])


def test_the_saved_sample_opens():
    plant = fg.read(ROOT / "tests" / "samples" / "v1-event-tree.json")
    assert dict(fg.sequence_frequencies(plant)) == close(blackout_frequencies())


@pytest.mark.parametrize(("folder", "step"), [("mhtgr", 1), ("pwr", 12)])
def test_public_plants(folder, step):
    """The benchmark of plants checks every file."""
    data_file(folder, "expected.csv")
    rows = expected_rows(folder)
    for file in sorted({row["file"] for row in rows})[::step]:
        [tree] = fg.read_event_trees(data_file(folder, file)).values()
        expected = {row["sequence"]: float(row["frequency"]) for row in rows if row["file"] == file}
        assert dict(fg.sequence_frequencies(tree)) == close(expected)


@pytest.mark.parametrize(("name", "published"), [("LLOCA_g1.xml", 20_119), ("SLOCA_g1.xml", 309_917)])
def test_the_cut_set_counts_that_saphire_publishes(name, published):
    [tree] = fg.read_event_trees(data_file("pwr", name)).values()
    cutoff = 1e-20 / tree.fault_tree.graph["parameters"][tree.frequency]
    trees = (fg.to_fault_tree(tree, outcome=sequence) for sequence in tree.sequences)
    assert sum(fg.minimal_cut_sets(each, cutoff=cutoff).count() for each in trees) == close(
        published, rel=2e-4
    )
