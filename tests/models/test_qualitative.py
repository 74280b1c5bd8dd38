"""Models whose components have no data yet."""

import math

import networkx as nx
import pytest

import ftgraph as fg
from ftgraph.cli import main

CUT_SETS = {frozenset("ab"), frozenset("ac")}


def tree(**data):
    model = fg.FaultTree()
    model.add_gate("top", "or", ["g", "h"])
    model.add_gate("g", "and", ["a", "b"])
    model.add_gate("h", "and", ["a", "c"])
    model.add_event("a")
    model.add_event("b", label="Bee")
    model.add_event("c", undeveloped=True, **data)
    return model


def diagram(**data):
    a, b, c = fg.block("a"), fg.block("b", label="Bee"), fg.block("c", undeveloped=True, **data)
    return fg.series(fg.parallel(a, b), fg.parallel(a, c))


def with_numbers(model, tmp_path):
    fg.write({"name": ["a", "b", "c"], "probability": [0.1, 0.2, 0.3]}, tmp_path / "data.csv")
    return fg.apply_data(model, tmp_path / "data.csv")


@pytest.mark.parametrize("build", [tree, diagram])
@pytest.mark.parametrize("convert", [fg.to_fault_tree, fg.to_block_diagram])
def test_sets_need_no_data_and_numbers_can_follow(build, convert, tmp_path):
    model = convert(build())
    assert set(fg.minimal_cut_sets(model)) == CUT_SETS
    assert set(fg.minimal_path_sets(model)) == {frozenset("a"), frozenset("bc")}
    assert set(fg.prime_implicants(model)) == {frozenset((x, True) for x in each) for each in CUT_SETS}
    assert "Bee" in fg.to_pydot(model).to_string()
    assert fg.unreliability(with_numbers(model, tmp_path)) == pytest.approx(0.1 * 0.44)
    for name in "abc":
        model.nodes[name]["probability"] = 0.5
    assert fg.unreliability(model) == pytest.approx(0.375)


@pytest.mark.parametrize("data", [{}, {"rate": 0.5}])
@pytest.mark.parametrize(
    ("build", "suffix"),
    [
        (tree, "xml"),
        (tree, "dft"),
        *(
            (build, suffix)
            for build in (tree, diagram)
            for suffix in ("json", "csv", "xlsx", "dot", "graphml")
        ),
    ],
)
def test_files_keep_the_lack_of_data(build, suffix, data, tmp_path):
    fg.write(build(**data), tmp_path / f"m.{suffix}")
    model = fg.read(tmp_path / f"m.{suffix}")
    assert set(fg.minimal_cut_sets(model)) == CUT_SETS
    assert not model.graph.get("parameters") and model.nodes["c"]["undeveloped"]
    with pytest.raises(fg.ModelError, match="for 'a', 'b', so" if data else "for 'a', 'b', 'c', so"):
        fg.unreliability(model, 1)
    numbered = with_numbers(model, tmp_path)
    assert fg.unreliability(numbered, 1) == pytest.approx(0.1 * 0.44)


@pytest.mark.parametrize("suffix", ["json", "csv", "xml", "dft"])
def test_files_keep_data_that_was_set_later(suffix, tmp_path):
    model = tree()
    nx.set_node_attributes(model, dict.fromkeys("abc", math.log(2)), "rate")
    fg.write(model, tmp_path / f"m.{suffix}")
    assert fg.unreliability(fg.read(tmp_path / f"m.{suffix}"), 1) == pytest.approx(0.375)


@pytest.mark.parametrize(
    "measure",
    [
        fg.reliability, fg.availability, fg.mttf, fg.importance, fg.fussell_vesely, fg.failure_frequency,
        fg.probability_bounds, fg.failure_paths, fg.top_event_probability, fg.gate_probabilities,
        lambda m: fg.simulate(m, 1),
        lambda m: fg.minimal_cut_sets(m).most_probable(1),
        lambda m: fg.minimal_cut_sets(m, cutoff=0.1),
        lambda m: fg.mttf(fg.block("outer", lifetime=m)),
        lambda m: fg.to_markov_chain(fg.block("outer", lifetime=m)),
    ],
)  # fmt: skip
def test_a_measure_names_what_lacks_data(measure):
    with pytest.raises(fg.ModelError, match="no probability, rate or lifetime for 'a', 'b', so"):
        measure(tree(rate=1))


def test_a_chain_has_open_rates_that_take_no_existing_parameter():
    model = fg.parallel(fg.block("a"), fg.block("a!"), fg.block("b", rate="lam_a"))
    model.graph["parameters"] = {"lam_a": 1}
    chain = fg.to_markov_chain(model)
    with pytest.raises(fg.ModelError, match="lam_a_2"):
        fg.mttf(chain)
    assert fg.mttf(chain.with_parameters({"lam_a_2": 1, "lam_a_3": 1})) == pytest.approx(1 + 1 / 2 + 1 / 3)
    assert "rate" not in model.nodes["a"]


def test_the_members_of_a_group_share_an_open_rate():
    pair = fg.parallel(fg.block("a"), fg.block("b"))
    pair.add_common_cause("g", ["a", "b"], "beta", 0.5)
    assert set(fg.minimal_cut_sets(pair)) == {frozenset("ab"), frozenset(["g[a, b]"])}
    assert fg.mttf(fg.to_markov_chain(pair).with_parameters({"lam_g": 1})) == pytest.approx(2 - 1 / 1.5)


def test_one_block_of_a_component_is_enough_to_give_it_data():
    assert fg.mttf(fg.series(fg.block("a"), fg.block("a", rate=0.5))) == pytest.approx(2)
    with pytest.raises(fg.ModelError, match="defined twice"):
        fg.series(fg.block("a", dormancy=1), fg.block("a", rate=0.5))


def test_slips_are_still_errors():
    model = tree()
    model.add_edge("g", "bb")
    with pytest.raises(fg.ModelError, match="'bb', an input of 'g', is not defined"):
        fg.minimal_cut_sets(model)
    net = fg.block("supply")
    net.add_block("again", component="suply", label="Supply")
    with pytest.raises(fg.ModelError, match="Did you mean 'supply'"):
        fg.minimal_cut_sets(net)
    with pytest.raises(fg.ModelError, match="does not say how it fails"):
        fg.block("a", repair_rate=1)
    with pytest.raises(fg.ModelError, match="defined twice"):
        tree().add_event("a")


def test_an_input_with_no_row_stays_undefined(tmp_path):
    (path := tmp_path / "m.csv").write_text('name,type,inputs\ntop,and,"a, b"\n')
    with pytest.raises(fg.ModelError, match="'a', an input of 'top', is not defined"):
        fg.minimal_cut_sets(fg.read(path))
    path.write_text(path.read_text() + "a,event\nb,event\n")
    assert list(fg.minimal_cut_sets(fg.read(path))) == [{"a", "b"}]


def test_an_event_with_no_data_can_become_a_house_event():
    model = tree()
    model.nodes["a"]["house"] = True
    assert set(fg.minimal_cut_sets(model)) == {frozenset("b"), frozenset("c")}


def test_the_command_takes_a_model_with_no_data(tmp_path, capsys):
    fg.write(tree(), path := str(tmp_path / "m.json"))
    assert main(["analyze", path, "--cut-sets"]) == 0
    assert "2 minimal cut sets" in capsys.readouterr().out
    assert main(["check", path]) == 0
    assert main(["convert", path, str(tmp_path / "m.csv"), "--to", "block-diagram"]) == 0
    assert main(["draw", path, str(tmp_path / "m.svg")]) == 0
    capsys.readouterr()
    assert main(["analyze", path]) == 2
    assert "no probability, rate or lifetime for 'a', 'b', 'c'" in capsys.readouterr().err
