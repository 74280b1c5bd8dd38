"""Reading and writing Galileo files."""

import contextlib
import math
import re

import brute_force as brute
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference_chain import random_dependent_tree
from scipy import stats
from storm_peer import failed_by, storm_answers
from support import ROOT, close, tree_of

import ftgraph as fg
from ftgraph.models.fault_tree import gate_inputs

SAMPLE = ROOT / "tests" / "samples" / "pumps.dft"


@pytest.fixture
def read(tmp_path):
    def read_text(text, **keywords):
        (tmp_path / "m.dft").write_text(text, "utf-8")
        return fg.read(tmp_path / "m.dft", **keywords)

    return read_text


def test_free_spelling(read):
    tree = read(
        "/* a\n b */ TopLevel top; top VOT2 a “b; //c” d/1 rule;; a LAMBDA = 2 * (1 + 0.5) Dorm=.5; // x\n"
        '"b; //c" prob=1E-1; d/1\n lambda=1 phases=1 interval=4 cov=1 repair=0; rule PDEP = 1 / 4 a d/1;'
    )
    assert gate_inputs(tree, "top")[0] == ["a", "b; //c", "d/1"]
    assert tree.nodes["a"] == {"rate": 3, "dormancy": 0.5, "serial": 1}
    assert tree.nodes["d/1"] == {"rate": 1, "dormancy": 1, "serial": 3}
    assert (tree.nodes["top"]["k"], tree.nodes["rule"]["probability"]) == (2, 0.25)


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_line_ends(encoding, line_end, tmp_path):
    (tmp_path / "m.DFT").write_bytes(SAMPLE.read_text("utf-8").replace("\n", line_end).encode(encoding))
    assert nx.utils.graphs_equal(fg.read(tmp_path / "m.DFT"), fg.read(SAMPLE))


@pytest.mark.parametrize(("ending", "ties"), [("", 1), ("-incl", 1), ("<=", 1), ("-EXCL", 0), ("<", 0)])
@pytest.mark.parametrize("kind", ["pand", "POR"])
def test_ties(read, kind, ending, ties):
    tree = read(f"toplevel g; g {kind}{ending} x y; x or a; y or a; a prob=1;")
    assert fg.unreliability(tree, 1) == ties


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        ("lambda=0.5 phases=2", 2 * math.exp(-1)),
        ("shape=3 rate=4", math.exp(-1 / 8)),
        ("mean=1 stddev=0.5", math.erfc((math.log(2) - 1) / 0.5 / math.sqrt(2)) / 2),
    ],
)
def test_lifetimes(read, law, survival, tmp_path):
    fg.write(read(f"toplevel a; a {law};"), tmp_path / "again.dft")
    assert fg.reliability(fg.read(tmp_path / "again.dft"), 2) == close(survival)


@pytest.mark.parametrize(("kind", "mean"), [("csp", 1.5), ("wsp", 7 / 6), ("hsp", 7 / 6), ("spare", 7 / 6)])
def test_a_missing_dorm_follows_the_gate(read, kind, mean):
    assert fg.mttf(read(f"toplevel g; g {kind} a m; m or b c; a lambda=1; b lambda=1; c lambda=1;")) == close(
        mean
    )


def test_a_stated_dorm_holds_with_a_warning(read):
    with pytest.warns(fg.FtgraphWarning, match="line 2: 'b' has dorm=1"):
        assert fg.mttf(read("toplevel g; g csp a b; a lambda=1 dorm=1;\nb lambda=1 dorm=1;")) == close(1.5)


def test_parameters(read, tmp_path):
    tree = read("param x; param t; toplevel a; a lambda=(x - 1)/t^2 * -(-3);")
    for values in ({}, {"x": "2*t_ + 1"}, {"x": 5, "t_": 2}):
        with pytest.warns(match="numbers in place of 'x'") if values else contextlib.nullcontext():
            fg.write(tree.with_parameters(values), tmp_path / "again.dft")
        again = fg.read(tmp_path / "again.dft")
        rest = {name: value for name, value in {"x": 5, "t_": 2}.items() if name not in values}
        assert fg.mttf(again.with_parameters(rest)) == close(1 / 3)


def test_another_top(read):
    assert read("toplevel g; g or a; a lambda=1;", top="a").top == "a"
    assert read("g or a; a lambda=1;", top="g").top == "g"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("b lambda=-1;", "zero or more"),
        ("b lambda=1,500;", "ambiguous"),
        ("b lamda=1;", "Did you mean 'lambda'"),
        ("b lambda=x;", "param x"),
        ("b lambda=1 prob=0.1;", "needs one of"),
        ("b lambda=1 lambda=2;", "twice"),
        ("b lambda=;", "no value"),
        ("b lambda=1 cov=0.9;", "cov is not read"),
        ("b lambda=1 res=0.5;", "res is not read"),
        ("b lambda=1 phases=1.5;", "whole number"),
        ("b mean=1 stddev=0;", "above zero"),
        ('b lambda=1 "c" lambda=2;', "';' that is missing"),
        ("b or a c or a;", "';' that is missing"),
        ("b 2insp4 a;", "Inspection"),
        ("b pnad a;", "Did you mean 'pand'"),
        ("b 1of2 a;", "has 1 inputs"),
        ("b or nothing;", "not defined"),
        ("b or b;", "cycle"),
        ("b;", "Nothing follows"),
        ("b or a; d pdep a b;", "needs a probability"),
        ("b or a; a lambda=2;", "already defined on line 1"),
        ("b or a; toplevel b;", "line 1 already"),
        ('"b or a;', "never closed"),
        ("/* b or a;", "never closed"),
        ("b lambda=0.00", "file is complete"),
        ('b or a; // ftgraph: {"of": ', "damaged"),
    ],
)
def test_problems_name_their_line(read, line, words):
    with pytest.raises(fg.FormatError, match=re.escape(words)) as caught:
        read(f"toplevel g; g and a b; a lambda=1;\n{line}")
    assert caught.value.line == 2


def test_every_problem_at_once(read):
    with pytest.raises(fg.FormatError) as caught:
        read("g and a b\n c;\na prob=2;\nb rate=1;")
    assert re.findall(r"line (\d)", str(caught.value)) == ["1", "2", "3", "4"]


def test_what_galileo_cannot_hold_is_refused_by_name(tmp_path):
    tree = tree_of(
        {"top": "or a b c d e negated pair", "negated": "not a"},
        settings={"repair_crews": 0, "parameters": {"vague": stats.uniform()}},
        rate={"a": "t", "b": "vague", "c": 1, "e": 1, "f": 1, "g": 1},
        lifetime={"d": fg.LinearHazard(1, 1)},
        test_interval={"c": 5},
        repair_rate={"e": 1},
    )
    tree.add_gate("pair", "spare", ["f", "g"], switch_success=0.9)
    tree.add_common_cause("group", ["f", "g"], "beta", 0.1)
    tree.edges["top", "e"]["colour"] = "red"
    with pytest.raises(fg.FormatError, match="'colour' of the edge") as caught:
        fg.write(tree, tmp_path / "m.dft")
    assert set(re.findall(r"hold '(\w+)'", str(caught.value))) == {*"abcd", "negated", "pair", "group"}
    assert "repair_crews" in str(caught.value)
    with pytest.raises(fg.FormatError, match="to_fault_tree"):
        fg.write(fg.block("a", rate=1), tmp_path / "m.dft")
    assert not list(tmp_path.iterdir())


def law(rng):
    ages = [{"rate": rng.random()}, {"lifetime": fg.Erlang(2, 1e-7)}, {"lifetime": fg.Weibull(1.5, 1e22)}]
    return rng.choice(ages) | {"dormancy": rng.random(), "repair_rate": rng.choice([None, 3])}


@given(
    brute.seeds,
    st.lists(st.text() | st.integers() | st.tuples(st.text()), unique=True, max_size=4),
    st.text(),
)
def test_what_is_written_reads_back(tmp_path_factory, rng, names, label):
    tree = random_dependent_tree(
        rng, law, ["and", "or", "atleast", "pand", "por"], 5, ["dependency", "sequence", "mutex"]
    )
    tree.top = "top"
    tree.nodes["top"]["label"] = label
    tree.graph.update(name=label, mission_time=rng.random(), author=label)
    tree.nodes["e0"].update(priority=2, room=(label, 1))
    tree = nx.relabel_nodes(tree, {f"e{place}": name for place, name in enumerate(names) if name not in tree})
    fg.write(tree, path := tmp_path_factory.getbasetemp() / "again.dft")
    for held in tree.nodes.values():
        if held.get("inclusive"):
            del held["inclusive"]
    assert nx.utils.graphs_equal(fg.read(path), tree)


def test_storm_reads_awkward_names_and_every_law(tmp_path):
    pytest.importorskip("stormpy")
    names = [
        "pump A",
        "pump_A",
        "p[1]",
        'λ "/*;',
        ("x", 1),
        "toplevel",
        "param",
        "lambda",
        "or",
        "a-b",
        7,
        "",
    ]
    tree = fg.FaultTree(name="*/ //", parameters={"lam": 1e-2})
    for name in names:
        tree.add_event(name, rate="2*lam", label="/* a; b")
    tree.add_event("drawn", probability=0.25)
    tree.add_event("phased", lifetime=fg.Erlang(2, 1))
    tree.add_house_event("off", False)
    tree.add_house_event("on", True)
    tree.add_gate("guarded", "inhibit", ["drawn", "on"])
    tree.add_gate("top", "or", [*names, "guarded", "phased", "off"])
    with pytest.warns(fg.FtgraphWarning, match="'lam'"):
        fg.write(tree, tmp_path / "m.dft")
    expected = 1 - 0.75 * 2 * math.exp(-1 - 0.02 * len(names))
    assert storm_answers(tmp_path / "m.dft", failed_by(1)) == close([expected], 1e-6)
    assert fg.unreliability(fg.read(tmp_path / "m.dft"), 1) == close(expected)


def test_house_events_come_back_and_stay_out_of_cut_sets(tmp_path):
    tree, path = fg.FaultTree(), tmp_path / "m.dft"
    tree.add_house_event("off", False)
    tree.add_house_event("on", True)
    tree.add_event("pump", rate=1)
    tree.add_gate("running", "and", ["on", "pump"])
    tree.add_gate("top", "or", ["off", "running"])
    fg.write(tree, path)
    assert list(fg.minimal_cut_sets(fg.read(path))) == [frozenset(["pump"])]
    path.write_text(path.read_text().replace("prob=0 ", "prob=0.25 "))
    assert fg.unreliability(fg.read(path), 0) == close(0.25)
