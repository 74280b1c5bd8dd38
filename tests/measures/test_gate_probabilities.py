"""The probability of every gate and event, from one plan with many outputs."""

import brute_force as brute
import numpy as np
import pytest
from hypothesis import given, settings
from reference_chain import Reference, random_dependent_tree
from scipy import linalg
from support import close, data_file, expected_rows, tree_of

import ftgraph as fg


@settings(max_examples=60)
@given(brute.seeds)
def test_static_logic_with_or_without_a_top(rng):
    tree = brute.random_tree(rng, brute.COHERENT + brute.NEGATING, brute.mixed)
    if rng.random() < 0.5:
        tree.remove_node("top")
    found = fg.gate_probabilities(tree, [0.5, 2])
    assert list(found) == list(tree)
    for name, values in found.items():
        assert list(values) == close([brute.down_probability(tree, t, name) for t in (0.5, 2)])


@settings(max_examples=12)
@given(brute.seeds)
def test_dependent_systems(rng):
    law = {"rate": rng.uniform(0.5, 2), "repair_rate": 3}
    tree = random_dependent_tree(rng, lambda _: law, ["and", "or", "load_sharing"])
    tree.graph.update(repair_crews=rng.choice([1, None]), stops_when_down=rng.random() < 0.3)
    reference = Reference(tree)
    distribution = linalg.expm(0.5 * np.array(reference.generator(False).tolist(), float))[0]
    for name, probability in fg.gate_probabilities(tree, 0.5).items():
        down = [reference.is_down(name, *state[:3]) for state in reference.states]
        assert probability == close(distribution[down].sum(), 1e-8)


def test_a_member_includes_its_common_causes_and_a_dependent_its_trigger():
    tree = tree_of({"top": "and a b", "other": "or c d"}, probability=dict.fromkeys("abcd", 0.1))
    tree.add_common_cause("group", ["a", "b"], "beta", 0.5)
    tree.add_dependency("d", ["c"])
    expected = {"a": 0.0975, "b": 0.0975, "top": 0.05 + 0.95 * 0.05**2, "c": 0.19, "d": 0.1, "other": 0.19}
    assert dict(fg.gate_probabilities(tree)) == close(expected)


def test_diagrams_chains_and_tables():
    pump, valve = fg.block("pump", probability=0.25), fg.block("valve", probability=0.5)
    diagram = fg.parallel(fg.series(pump, valve), pump)
    assert fg.gate_probabilities(diagram).to_dict() == {
        "component": ["pump", "valve", "pump #2"],
        "probability": [0.25, 0.5, 0.25],
    }
    with pytest.raises(fg.ModelError, match="state_probabilities"):
        fg.gate_probabilities(fg.to_markov_chain(pump))
    with pytest.raises(fg.ModelError, match="Give t"):
        fg.gate_probabilities(fg.block("fan", rate=1))


def test_a_deep_tree_takes_one_pass():
    tree, count = fg.FaultTree(), 3000
    for level in range(count):
        tree.add_event(f"e{level}", probability=1e-3)
        tree.add_gate(level, "or", [f"e{level}", "shared", *([level - 1] if level else [])])
    tree.add_event("shared", probability=1e-3)
    found = fg.gate_probabilities(tree)
    assert [found[level] for level in range(count)] == close(1 - 0.999 ** np.arange(2, count + 2))


def test_an_industrial_tree():
    tree = fg.read(data_file("aralia", "baobab1.xml"))
    (row,) = (row for row in expected_rows("aralia") if row["tree"] == "baobab1")
    assert fg.gate_probabilities(tree)[tree.top] == close(float(row["probability"]))
