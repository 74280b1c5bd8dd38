"""Static systems with textbook answers."""

import json
import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from builders import LAM, blocks
from support import bridge, close, data_file, expected_rows, tree_of

import ftgraph as fg
from ftgraph.cli import main


@pytest.fixture(params=[lambda m: m, fg.to_fault_tree, fg.to_block_diagram, fg.to_markov_chain])
def form(request):
    return request.param


def test_series_and_parallel(form, either_way):
    parts = blocks("rate", 1e-4, 1e-5, 1e-6)
    for model, survival, life in [
        (fg.series(*parts), 0.3295589610752, 9009.009009009),
        (fg.parallel(*parts), 0.9994014554656, 1009108.01891),
    ]:
        assert fg.reliability(form(model), 1e4) == close(survival)
        assert fg.mttf(form(model)) == close(life)
        assert fg.mttf(form(model), method="paths") == close(life)


def test_three_arrangements_of_six_blocks(form):
    a, b, c, d, e, f = blocks("probability", *[0.15] * 6)
    s, p = fg.series, fg.parallel
    assert fg.reliability(form(p(s(a, b, c), s(d, e, f)))) == close(0.851100484375)
    assert fg.reliability(form(s(p(a, b), p(c, d), p(e, f)))) == close(0.934007359375)
    assert fg.reliability(form(s(p(s(a, b), s(c, d)), p(e, f)))) == close(0.902226390625)


def test_a_block_before_a_pair(form):
    a, b, c = blocks("rate", LAM, 2 * LAM, 3 * LAM)
    assert fg.mttf(form(fg.series(a, fg.parallel(b, c)))) == close(416.6666666667)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 5), (2, 3), (4, 4), (1, 300), (40, 100)])
def test_mttf_of_k_out_of_n_is_a_harmonic_sum(k, n):
    model = fg.k_out_of_n(k, *fg.copies(fg.block("unit", rate=LAM), n))
    expected = sum(1 / i for i in range(k, n + 1)) / LAM
    assert fg.mttf(model) == close(expected)
    assert fg.mttf(model, method="markov") == close(expected)


def test_k_counts_working_blocks_but_failed_events():
    diagram = fg.k_out_of_n(3, *blocks("probability", *[0.1] * 4))
    tree = fg.to_fault_tree(diagram)
    assert (tree.nodes[tree.top]["gate"], tree.nodes[tree.top]["k"]) == ("atleast", 2)
    assert fg.reliability(diagram) == close(0.9477) == fg.reliability(tree)


def test_two_of_three_different_blocks():
    rates = np.array([1e-3, 2e-3, 3e-3])
    r1, r2, r3 = np.exp(-rates * 100)
    model = fg.k_out_of_n(2, *blocks("rate", *rates))
    chain = fg.to_markov_chain(model, states="all")
    assert (len(chain), sum(up for _, up in chain.nodes(data="up"))) == (8, 4)
    for each in (model, chain):
        assert fg.reliability(each, 100) == close(r1 * r2 + r1 * r3 + r2 * r3 - 2 * r1 * r2 * r3)


def test_a_computer(form):
    pair = fg.parallel(*fg.copies(fg.block("computer", rate=LAM), 2))
    model = fg.series(fg.block("display", rate=1e-4), fg.block("memory", rate=2e-4), pair)
    assert fg.reliability(form(model), 1000) == close(0.4448047423452)
    assert fg.mttf(form(model)) == close(1103.678929766)
    assert len(fg.to_markov_chain(model)) == 3 + 1
    assert len(fg.to_markov_chain(model, lump=True)) == len(fg.lump(fg.to_markov_chain(model))) == 2 + 1


def test_the_bridge(form, either_way):
    assert fg.reliability(form(bridge())) == close(0.97848)


def test_a_shared_event_counts_once(form):
    tree = tree_of(
        {"top": "and x y", "x": "or a b", "y": "or a c"}, probability={"a": 0.1, "b": 0.2, "c": 0.3}
    )
    assert fg.top_event_probability(form(tree)) == close(0.154)


def test_negation():
    gates = {"top": "or x y", "x": "and a b", "y": "and n c", "n": "not a"}
    tree = tree_of(gates, probability={"a": 0.1, "b": 0.2, "c": 0.3})
    assert fg.top_event_probability(tree) == close(0.29) == fg.top_event_probability(fg.to_markov_chain(tree))
    with pytest.raises(fg.ConversionError, match="not gate 'n'"):
        fg.to_block_diagram(tree)


def test_twenty_of_forty():
    model = fg.k_out_of_n(21, *blocks("probability", *[0.5] * 40))
    expected = float(Fraction(sum(math.comb(40, i) for i in range(20, 41)), 2**40))
    assert (
        fg.top_event_probability(model) == close(expected) == fg.top_event_probability(model, method="markov")
    )
    assert fg.minimal_cut_sets(model).count() == math.comb(40, 20)


def test_certain_and_impossible_events(form):
    assert fg.top_event_probability(form(fg.series(*blocks("probability", 1, 0.1)))) == 1
    assert fg.unreliability(form(fg.block("a", rate=0)), 1e9) == 0
    assert fg.mttf(form(fg.block("a", rate=0))) == math.inf
    assert fg.mttf(form(fg.series(fg.block("a", probability=1), fg.block("b", rate=1)))) == 0


@pytest.mark.parametrize("form", [lambda m: m, fg.to_markov_chain])
def test_first_passage_differs_from_the_state_when_logic_can_recover(form):
    model = form(tree_of({"top": "xor a b"}, rate={"a": 1, "b": 1}))
    assert fg.top_event_probability(model, 1) == close(2 * math.exp(-1) * (1 - math.exp(-1)))
    assert fg.unreliability(model, 1) == close(1 - math.exp(-2))
    assert fg.mttf(model) == close(0.5)


def test_both_tails_keep_their_digits(form):
    assert fg.unreliability(form(fg.parallel(*blocks("rate", *[1e-4] * 8))), 1) == close(9.996000833213e-33)
    assert fg.reliability(form(fg.series(*blocks("rate", 1, 2))), 100) == close(math.exp(-300))


def test_times_keep_their_shape(form):
    model, times = form(fg.block("a", rate=LAM)), np.array([[0, 10], [1e4, np.inf]])
    assert fg.reliability(model, times) == close(np.exp(-LAM * times))
    assert type(fg.reliability(model, np.int64(5))) is float
    assert fg.reliability(model, []).shape == (0,)
    model.graph["mission_time"] = 1000
    assert fg.reliability(model) == close(math.exp(-1))


def test_networkx_operations_keep_a_model_right(form):
    a, b, c = blocks("rate", LAM, 2 * LAM, 3 * LAM)
    model = form(fg.parallel(fg.series(a, b), fg.series(a, c)))
    for same in (
        model.copy(),
        model.subgraph(model.nodes),
        pickle.loads(pickle.dumps(model)),
        pickle.loads(pickle.dumps(model.subgraph(model.nodes))),
        nx.relabel_nodes(model, lambda name: (name, "new")),
        nx.convert_node_labels_to_integers(model),
    ):
        assert fg.mttf(same) == close(416.6666666667)


def test_a_very_deep_tree():
    tree, expected = fg.FaultTree(), 0.5
    tree.add_event("g0", probability=0.5)
    for level in range(1, 100_001):
        tree.add_event(level, probability=0.5)
        tree.add_gate(f"g{level}", "and" if level % 2 else "or", [f"g{level - 1}", level])
        expected = expected / 2 if level % 2 else (1 + expected) / 2
    assert fg.top_event_probability(tree) == close(expected)


def test_a_very_wide_tree():
    tree = fg.FaultTree()
    tree.add_gate("top", "or", range(100_000))
    for name in range(100_000):
        tree.add_event(name, rate=1e-9)
    assert fg.mttf(tree) == close(1e4)


@pytest.mark.parametrize(
    "row", [row for row in expected_rows("aralia") if row["probability"]], ids=lambda row: row["tree"]
)
def test_industrial_trees(row, capsys):
    assert main(["analyze", str(data_file("aralia", f"{row['tree']}.xml")), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["top_event_probability"] == close(float(row["probability"]))
