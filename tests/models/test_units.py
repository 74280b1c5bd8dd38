"""Values with units, and the keywords mttf, mttr, reliability and undeveloped."""

import json
import math
from fractions import Fraction

import networkx as nx
import pytest

import ftgraph as fg
from ftgraph.cli import main
from ftgraph.models.units import parse_unit, without_unit

SURVIVAL = math.exp(-1)
"""Over two years, at 0.5 failures a year."""


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("120 FIT", 1.2e-7), ("3 FPMH", 3e-6), ("2 years", 17520), ("30 min", 0.5), ("0.5 per year", 0.5 / 8760),
        ("1 Month", 730), ("2 1/h", 2), ("4 1e-6/h", 4e-6), ("4 per 10^6 hours", 4e-6), ("4 10⁻⁶ h⁻¹", 4e-6),
        ("4 failures per million hours", 4e-6), ("1 per 10 years", 1 / 87600), ("1e-3 per demand", 1e-3),
    ],
)  # fmt: skip
def test_units_are_converted_to_hours(text, hours):
    assert without_unit(text) == hours


@pytest.mark.parametrize("text", ["", "per", "per FIT", "per 0 h", "demand", "per h^-1", "furlongs", "100 h"])
def test_other_text_is_no_unit(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize("text", ["1e-3/h", "1e-3 /h", "1e-3 / h", "1e-3 * 1/h"])
def test_a_quotient_stays_an_expression(text):
    assert fg.mttf(fg.block("a", rate=text).with_parameters({"h": 2})) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ({"mttf": 1000, "mttr": "30 min"}, {"rate": 1e-3, "repair_rate": 2}),
        ({"mttf": math.inf, "mttr": math.inf}, {"rate": 0, "repair_rate": 0}),
        ({"mttf": 1000, "rate": "1000 FPMH"}, {"rate": 1e-3}),
        ({"mttf": "a + b"}, {"rate": "1/(a + b)"}),
        ({"reliability": 0.999999}, {"probability": 1e-6}),
        ({"reliability": "0.999999"}, {"probability": 1e-6}),
        ({"reliability": Fraction(3, 4)}, {"probability": 0.25}),
        ({"reliability": "r - s"}, {"probability": "1 - (r - s)"}),
        ({"rate": "120 FIT", "test_interval": "1 year"}, {"rate": 1.2e-7, "test_interval": 8760}),
    ],
)
def test_builders_networks_and_json_store_the_same(given, stored, tmp_path):
    written = {
        key: value if isinstance(value, int | str) else str(float(value)) for key, value in given.items()
    }
    nodes = [{"id": "a", **written}]
    path = tmp_path / "m.json"
    path.write_text(json.dumps({"format": "ftgraph", "version": 1, "kind": "fault-tree", "nodes": nodes}))
    models = [fg.block("a", **given), fg.read(path)]
    if not isinstance(given.get("reliability"), str):  # on a graph of the user's own, that may be a note
        models.append(fg.BlockDiagram.from_network(nx.Graph([(0, 1, {"name": "a", **given})]), 0, 1))
    for model in models:
        assert {
            key: without_unit(value) for key, value in model.nodes["a"].items() if key != "serial"
        } == stored


def test_a_table_may_mix_the_keywords(tmp_path):
    (tmp_path / "m.csv").write_text("name,after,mttf,reliability\na,,1000,\nb,a,,0.999999\n")
    nodes = fg.read(tmp_path / "m.csv").nodes
    assert (nodes["a"]["rate"], nodes["b"]["probability"]) == (1e-3, 1e-6)


def unit_chain():
    chain = fg.MarkovChain()
    chain.add_state("up", initial=True)
    chain.add_state("down", up=False)
    return chain


def test_a_transition_takes_units_and_mean_times():
    chain = unit_chain()
    chain.add_transition("up", "down", "0.25 per year")
    chain.add_transition("up", "down", mttf="4 years")
    chain.add_transition("down", "up", mttr="1 year")
    assert fg.availability(chain) == pytest.approx(2 / 3)


def plain_tree(rate="0.5 per year", **graph):
    tree = fg.FaultTree()
    tree.graph.update(graph)
    tree.add_node("a", rate=rate)
    tree.add_gate("top", "or", ["a"])
    return tree


def plain_chain(rate="0.5 per year"):
    chain = unit_chain()
    chain.add_edge("up", "down", rate=rate)
    return chain


MODELS = {
    "plain calls": plain_tree,
    "parameter": lambda: plain_tree("lam", parameters={"lam": "0.5 per year"}),
    "mean": lambda: fg.block("a", mttf="life").with_parameters({"life": "2 years"}),
    "Weibull": lambda: fg.block("a", lifetime=fg.Weibull(1, "2 years")),
    "Erlang": lambda: fg.block("a", lifetime=fg.Erlang(1, "0.5 per year")),
    "piecewise": lambda: fg.block("a", lifetime=fg.PiecewiseHazard(["0 h", "1 year"], [0, "1 per year"])),
    "chain": plain_chain,
}


@pytest.mark.filterwarnings("ignore:.*A Galileo parameter has no value")
@pytest.mark.parametrize("name", MODELS)
def test_units_pass_through_conversions_and_files(name, tmp_path):
    model = MODELS[name]()
    model.graph["mission_time"] = "2 years"
    forms = [model, fg.to_markov_chain(model)]
    if name != "chain":
        forms += [fg.to_fault_tree(model), fg.to_block_diagram(model)]
    for suffix in ["json", "csv", "xlsx", *["xml", "dft"] * (name not in ("chain", "piecewise", "Erlang"))]:
        fg.write(fg.to_fault_tree(model) if suffix in ("xml", "dft") else model, tmp_path / f"m.{suffix}")
        forms.append(fg.read(tmp_path / f"m.{suffix}"))
    assert [fg.reliability(form) for form in forms] == pytest.approx([SURVIVAL] * len(forms))


def test_a_time_may_have_a_unit_wherever_it_is_given(tmp_path, capsys):
    tree = plain_tree()
    assert fg.FaultTree(mission_time="2 years").graph["mission_time"] == 17520
    curve = fg.reliability(tree, [0, "2 years", 8760.0])
    assert curve.tolist() == pytest.approx([1, SURVIVAL, math.exp(-0.5)])
    assert curve.parameters["time"].tolist() == [0, 17520, 8760]
    assert fg.mean_availability(tree, "2 years") == pytest.approx(1 - SURVIVAL)
    assert fg.state_probabilities(plain_chain(), "2 years")["up"] == pytest.approx(SURVIVAL)
    assert fg.simulate(tree, "2 years", trials=100, seed=1).time == 17520
    assert "0.632" in fg.to_pydot(tree, t="2 years").to_string()
    fg.report(tree, tmp_path / "m.html", "2 years")
    assert "0.632" in (tmp_path / "m.html").read_text("utf-8")
    fg.write(plain_tree("lam"), path := tmp_path / "m.json")
    main(["analyze", str(path), "--json", "--time", "2 years", "--set", "lam=0.5 per year"])
    assert json.loads(capsys.readouterr().out)["unreliability"] == pytest.approx(1 - SURVIVAL)


def test_studies_take_units():
    tree = plain_tree("lam")
    assert fg.sweep(tree, fg.mttf, {"lam": ["1 FPMH", 0.5]}).tolist() == pytest.approx([1e6, 2])
    assert fg.solve_for(tree, "lam", fg.mttf, "1 year", ("1 FIT", "1 per day")) == pytest.approx(1 / 8760)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: fg.block("a", rate="2 years"), "rate of 'a' is '2 years', whose unit is that of a time"),
        (lambda: fg.block("a", mttf="3 FIT"), "mttf of 'a' .* that of a rate"),
        (lambda: fg.block("a", probability="0.1 per year"), "that of a rate"),
        (lambda: fg.block("a", rate="0.1 per demand"), "that of a probability"),
        (lambda: fg.block("a", rate=1, dormancy="1 h"), "without a unit"),
        (lambda: fg.block("a", rate="2 parsecs"), "A unit follows"),
        (lambda: fg.Weibull("2 h", 1), "shape .* without a unit"),
        (lambda: fg.FaultTree(mission_time="3 FIT"), "mission_time .* that of a rate"),
        (lambda: fg.mttf(plain_tree("2 years")), "that of a time"),
        (lambda: fg.mttf(plain_chain("2 years")), "that of a time"),
        (lambda: fg.mttf(plain_tree("lam", parameters={"lam": "2 years"})), "lam is '2 years'"),
        (lambda: fg.mttf(fg.block("a", mttf="m").with_parameters({"m": "2 FIT"})), "m is '2 FIT'"),
        (lambda: fg.mttf(plain_tree("0.5/year")), "0.5 per year"),
        (lambda: fg.sweep(plain_tree("lam"), fg.mttf, {"lam": ["1 h"]}), "that of a time"),
        (lambda: fg.reliability(plain_tree(), [1, "3 FIT"]), "that of a rate"),
        (lambda: fg.reliability(plain_tree(), ["1 h", "soon"]), "must be a number"),
        (lambda: fg.to_pydot(plain_tree(), t="3 FIT"), "that of a rate"),
        (lambda: fg.block("a", reliability=0.9, mttr=3), "reliability of 'a' is fixed, so an mttr"),
        (lambda: fg.block("a", mttf=0), "mttf of 'a' is 0, but must be above zero"),
        (lambda: fg.block("a", reliability=99), "reliability of 'a' is 99"),
        (lambda: fg.block("a", mttf=10, rate=1), "mttf .* contradicts rate=1"),
        (lambda: fg.block("a", mttf=10, reliability=0.9), "reliability .* contradicts mttf=10"),
        (lambda: fg.block("a", probability=0.9, reliability=0.9), "contradicts probability=0.9"),
        (lambda: fg.block("a", rate=1, mttr=2, repair_rate=2), "contradicts repair_rate=2"),
        (lambda: unit_chain().add_transition("up", "down", mttf=1, mttr=2), "contradicts mttf=1"),
    ],
)
def test_the_error_names_the_cause(action, words):
    with pytest.raises(fg.ModelError, match=words):
        action()


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "xml", "dft"])
def test_an_undeveloped_event_counts_and_stays_undeveloped(suffix, tmp_path):
    tree = fg.to_fault_tree(fg.series(fg.block("a", mttf=4, undeveloped=True), fg.block("b", mttf=4)))
    fg.write(tree, tmp_path / f"m.{suffix}")
    back = fg.to_fault_tree(fg.to_markov_chain(fg.to_block_diagram(fg.read(tmp_path / f"m.{suffix}"))))
    assert back.nodes["a"]["undeveloped"] is True and fg.mttf(back) == pytest.approx(2)
