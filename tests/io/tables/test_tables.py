"""Models as tables: what the columns mean, and that what is written comes back."""

import csv
import math
import re

import brute_force as brute
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference_chain import random_dependent_tree
from scipy import stats
from support import ROOT, close, data_file, tree_of

import ftgraph as fg
from ftgraph.models.gates import GATES

SAMPLES = ROOT / "tests" / "samples"
SUFFIXES = [".csv", ".tsv", ".xlsx"]
each_format = pytest.mark.parametrize("suffix", SUFFIXES)
FORMULAS = ["=1+1", "+A1", "-2", "@SUM(A1)", "'=x", "''-x", "-", '=HYPERLINK("x","y")', "a;=1"]


def plain(value):
    """Return a value in a form that compares distributions by what they are."""
    if hasattr(value, "ppf"):
        return value.ppf([0.1, 0.5, 0.9]).tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if item is not None and key != "serial"}
    return value


def content(model):
    served = (
        sorted(brute.components(model), key=lambda name: model.nodes[name].get("serial", 0))
        if model.kind == "fault-tree"
        else []
    )
    return type(model), plain(model.graph), plain(dict(model.nodes)), plain(dict(model.edges)), served


def again(model, path):
    fg.write(model, path)
    return fg.read(path)


@pytest.fixture
def table(tmp_path):
    def save(text, name="t.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def test_the_shared_tables():
    a, b, sensor = (-math.expm1(-rate * 100) for rate in (1e-3, 2e-3, 1e-4))
    expected = 0.995 * (1 - a * b) * (1 - 3 * sensor**2 + 2 * sensor**3)
    assert fg.reliability(fg.read(data_file("tables", "fault-tree.csv")), 100) == close(expected)
    assert fg.mttf(fg.read(data_file("tables", "block-diagram.csv"))) == close(2 / 1.3e-3 - 1 / 2.3e-3)
    assert fg.mttf(fg.read(data_file("tables", "markov-chain.csv"))) == close(51500)


def test_the_saved_samples():
    tree = fg.read(SAMPLES / "semicolons.csv")
    pumps = (1 + 1.5e-3 * 100) * math.exp(-1.5e-3 * 100)
    assert fg.reliability(tree) == close(0.995 * pumps * math.exp(-((100 / 2000) ** 1.5)))
    assert fg.mttf(fg.read(SAMPLES / "vote.tsv")) == close(3 / 2.1e-3 - 2 / 3.1e-3)
    assert fg.mttf(fg.read(SAMPLES / "pair.xlsx")) == close((3e-3 + 0.125) / 2e-6)


def test_every_component_keyword(table):
    tree = fg.read(table(
        "label,mttr,mttf,name,type,inputs,lifetime,repair_time,dormancy,test_interval,first_test,priority\n"
        ",,,g,OR gate,a|b;c,,,,,,\n"
        "A,8,1/lam,a,Basic event,,,,10%,720,24,2\n"
        ',,,b,,,"weibull(2, Scale=1e3)","lognorm(0.5, scale=8)",-,-,-,-\n'
        ",,inf,c,event,,,,,,,\n"
    ))  # fmt: skip
    assert plain(tree.nodes["a"]) == {
        "label": "A", "repair_rate": 0.125, "rate": "1/(1/lam)", "dormancy": 0.1, "test_interval": 720,
        "first_test": 24, "priority": 2,
    }  # fmt: skip
    assert tree.nodes["b"]["lifetime"] == fg.Weibull(2, 1000)
    assert tree.nodes["b"]["repair_time"].median() == close(8)
    assert tree.nodes["c"]["rate"] == 0


def test_the_order_of_inputs_counts(table):
    for inputs, chance in (("a|b", 0.25), ("b|a", 0.75)):
        tree = fg.read(table(f"name,type,inputs,rate\ng,pand,{inputs},\na,event,,1\nb,event,,3\n"))
        assert fg.unreliability(tree, 100) == close(chance)


def test_a_chain_without_a_system_column(table):
    chain = fg.read(table("from,to,rate\ntwo,one,lam\ntwo,one,lam\none,none,lam\nnone,one,0\n"))
    assert fg.mttf(chain.with_parameters({"lam": 0.01})) == close(150)


def test_several_tops(table):
    path = table("name,type,inputs,rate\ng,or,a,\nh,not,a,\na,event,,1\n")
    with pytest.raises(fg.ModelError, match="several tops: 'g', 'h'"):
        fg.unreliability(fg.read(path), 1)
    assert fg.read(path, top="h").top == "h"


TREE, DIAGRAM, CHAIN = (
    "name,type,inputs,k,rate\na,event,,,1\n",
    "name,after,rate\na,,1\n",
    "from,to,rate,system\n",
)
CHAIN += "works,broken,1,down\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TREE + "g,adn,a,,", "Did you mean 'and'"),
        (TREE + "g,2oo3,a,,", "over 3 inputs"),
        (TREE + "g,,a,,", "no type"),
        (TREE + "g,or,A,,", "Did you mean 'a'"),
        (TREE + "g,or,a|g,,", "cycle"),
        (TREE + "g,or,a,1,", "takes no k"),
        (TREE + "g,or,a,,0.5", "takes no rate"),
        (TREE + "g,atleast,a,1.5,", "whole number"),
        (TREE + "g,event,a,,1", "has inputs"),
        (TREE + "g,house,,,", "1 (true) or 0"),
        (TREE + "a,event,,,2", "already defined on line 2"),
        (TREE + ",event,,,2", "no name"),
        (DIAGRAM + "b,b,1", "after itself"),
        (DIAGRAM + "b,a,", "does not say how it fails"),
        (DIAGRAM + "Total,,1", "looks like a sum"),
        (CHAIN + "broken,works,,up", "no rate"),
        (CHAIN + ",works,1,up", "no 'from'"),
        (CHAIN + "broken,works,1,", "up or down in 'works'"),
        (CHAIN + "broken,works,1,ok", "neither up nor down"),
        (CHAIN + "works,broken,1,up", "not on line 2"),
        (CHAIN + "works,works,1,up", "to itself"),
        (CHAIN + "Broken,works,1,up", "letter case"),
        (CHAIN + "brokne,works,1,up", "Did you mean 'broken'"),
        (CHAIN + "broken,workss,1,up", "Did you mean 'works'"),
        ("name,after,rate,mttf\na,,0.1,10\nb,a,0.1,20", "Keep one"),
        ("name,after,mttf\na,,10\nb,a,0", "above zero"),
        ("name,after,lifetime\na,,expon(scale=9)\nb,a,expon(1000)", "scale=..."),
        ("name,after,lifetime\na,,expon(scale=9)\nb,a,Weibul(2;3)", "Did you mean 'Weibull'"),
        ("name,after,rate,setting,value\na,,1,,\n,,,mision time,5", "Did you mean 'mission_time'"),
        ("name,after,rate,setting,value\na,,1,,\n,,,mission time,-5", "zero or more"),
        ("name,after,rate,parameter,value\na,,x,x,1\n,,,x,2", "line 2 already"),
        ("name,after,rate,ftgraph\na,,1,\nb,a,1,{", "damaged"),
    ],
)
def test_problems_name_their_line(table, text, words):
    with pytest.raises(fg.FormatError, match=re.escape(words)) as caught:
        fg.read(table(text))
    assert caught.value.line == 3


def test_a_chain_that_could_never_fail_is_refused(table):
    with pytest.raises(fg.FormatError, match="No state is down"):
        fg.read(table("from,to,rate\nup,down,1\ndown,up,1\n"))


def test_all_problems_at_once_and_no_false_ones(table):
    path = table(
        "name,type,inputs,k,rate,dormancey\n"
        'top,or,"left, right, loop",,,\n'
        'left,and,"pump, valv",,,\n'
        'right,atleast,"pump, valve",3,,\n'
        "loop,or,loop,,,\n"
        "pump,event,,,-1,0.5\n"
        "valve,event,,,1,\n"
    )
    with pytest.raises(fg.FormatError, match=r"(?s)'dormancy'.*'valve'.*k=3.*cycle.*-1") as caught:
        fg.read(path)
    assert re.findall(r"line (\d)", str(caught.value)) == ["1", "3", "4", "5", "6"]


def law(rng):
    ages = [
        {"rate": rng.choice([rng.random(), 1.125, 1, 0, "2*lam", "-(-mu)", "max(1,5)", "1e-6*t"])},
        {"lifetime": rng.choice([fg.Erlang(2, 1e-7), fg.Weibull(1.125, "1/lam"), fg.LinearHazard(1, -1e-9)])},
        {"lifetime": fg.PiecewiseHazard([0, 100], [1e-3, "max(lam, mu)"])},
    ]
    extras = {"dormancy": rng.random(), "repair_rate": 5e-6, "test_interval": 720, "priority": -3}
    return rng.choice(ages) | dict(rng.sample(sorted(extras.items()), rng.randint(0, 4)))


def random_diagram(rng):
    if rng.random() < 0.4:
        return brute.random_network(rng, law)
    a, b, c, d, e = (fg.block(f"e{number}", **law(rng)) for number in range(5))
    pair = rng.choice([
        fg.standby(a, b, switch=c, switch_success=0.9), fg.load_sharing(a, b, factors={2: 1.125, 1: "mu"}),
        fg.consecutive(2, a, b, c, circular=True), fg.k_out_of_n(2, a, b, fg.series(a, c)),
    ])  # fmt: skip
    return rng.choice([fg.series, fg.parallel])(*rng.sample([pair, d, fg.parallel(d, e)], 3))


def random_chain(rng):
    chain, count = fg.MarkovChain(), rng.randint(1, 5)
    start = rng.choice([{0: True}, {count - 1: True}, {0: 0.25, count: 0.75}])
    for number in range(count + 1):
        chain.add_state(f"e{number}", up=rng.random() < 0.6, initial=start.get(number, False))
    for _ in range(rng.randint(0, 9)):
        chain.add_transition(*rng.sample(list(chain), 2), rng.choice([rng.random(), 1.125, "lam"]))
    return chain


def random_model(rng):
    kinds, rules = ["and", "atleast", "pand", "por", "load_sharing"], ["dependency", "sequence", "mutex"]
    static = [kind for kind in GATES if kind not in ("spare", "load_sharing", "pand", "por")]
    return rng.choice([
        lambda: brute.random_tree(rng, static, law), lambda: random_dependent_tree(rng, law, kinds, 5, rules),
        lambda: random_diagram(rng), lambda: random_chain(rng),
    ])()  # fmt: skip


texts = (
    st.text()
    | st.text("a ,;|\"'\n\t=-#1.", max_size=4)
    | st.sampled_from([*FORMULAS, "_x0041_", "name", "Total"])
)
names = st.lists(texts | st.integers() | st.tuples(texts), unique=True, max_size=4)


@pytest.mark.filterwarnings("ignore:.*names another row")
@pytest.mark.parametrize("suffix", [*SUFFIXES, ".json"])
@settings(max_examples=settings().max_examples // 2)
@given(brute.seeds, names, texts)
def test_what_is_written_reads_back(tmp_path_factory, suffix, rng, names, label):
    model = random_model(rng)
    model.graph.update(name=label, mission_time=rng.random(), parameters={"lam": 1.125, "mu": "lam/2"})
    model.graph.update(rng.choice([{}, {"repair_crews": 1, "stops_when_down": True, "author": label}]))
    inner = [
        name
        for name, held in model.nodes.items()
        if not held.keys() & {"terminal", "component"} and name not in (fg.SOURCE, fg.SINK)
    ]
    for name in inner[:1]:
        model.nodes[name].update(label=label, room=(label, 1))
    model = nx.relabel_nodes(
        model, {old: new for old, new in zip(inner, names, strict=False) if new not in model}
    )
    assert content(again(model, tmp_path_factory.getbasetemp() / f"again{suffix}")) == content(model)


@each_format
def test_groups_and_distributions_come_back(suffix, tmp_path):
    parameters = {"lam": stats.lognorm(1.125, scale=1e-3), "n": stats.poisson(3), "free": None}
    parameters["binned"] = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)()
    tree = tree_of(
        {"top": "or a b c d", "other": "not c"},
        settings={"parameters": parameters},
        rate={"a": "lam", "b": "lam", "d": "free"},
        lifetime={"c": stats.gamma(2, loc=5)},
        repair_time={"c": stats.uniform(4, 2)},
    )
    tree.add_common_cause("both", ["a", "b"], "alpha", [0.9, "1 - 0.5*0.2"], split="probability")
    tree.top = "top"
    assert content(again(tree, tmp_path / f"m{suffix}")) == content(tree)


@each_format
def test_a_generated_chain_still_knows_its_components_and_its_limits(suffix, tmp_path):
    pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3, repair_rate=0.1), 2))
    chain = fg.to_markov_chain(pair, "surviving")
    back = again(chain, tmp_path / f"m{suffix}")
    assert content(back) == content(chain)
    assert list(back) == list(chain)
    assert fg.mttf(back) == close(51500)
    with pytest.raises(fg.ConversionError, match="first failure"):
        fg.availability(back)


def test_the_order_of_service_comes_back(tmp_path):
    net = fg.parallel(fg.block("a", rate=1, repair_rate=1), fg.block("b", rate=2, repair_rate=5))
    net.nodes["a"]["serial"] = 9
    back = again(net, tmp_path / "m.csv")
    assert back.nodes["b"]["serial"] < back.nodes["a"]["serial"]


@each_format
def test_what_a_table_cannot_hold_is_refused_by_name_and_the_old_file_stays(suffix, tmp_path):
    net = fg.series(fg.block("unit", lifetime=fg.block("inner", rate=1)), fg.block("b", rate=1))
    net.add_block("island", rate=1)
    net.edges["unit", "b"]["cable"] = 7
    net.nodes["b"]["hook"] = print
    (path := tmp_path / f"m{suffix}").write_text("old")
    with pytest.raises(fg.FormatError, match=r"(?s)lifetime of 'unit'.*hook of 'b'.*'cable'.*'island'"):
        fg.write(net, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@each_format
def test_a_write_that_fails_halfway_leaves_the_old_file(suffix, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / f"m{suffix}").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    for what in (fg.block("a", rate=1), {"x": [1]}):
        with pytest.raises(fg.FormatError, match="No space"):
            fg.write(what, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def cells_of(path):
    """Return the rows as another program reads them, once it is seen that none holds a formula."""
    if path.suffix == ".xlsx":
        rows = list(pytest.importorskip("openpyxl").load_workbook(path).active.rows)
        assert all(cell.data_type != "f" for row in rows for cell in row)
        return [[cell.value for cell in row] for row in rows]
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file, delimiter="," if path.suffix == ".csv" else "\t"))
    assert not [cell for row in rows for cell in row if re.match(r"\s*([=+@]|-(?!inf|0\.5))", cell)]
    return rows


@each_format
def test_names_that_look_like_formulas_stay_text(suffix, tmp_path):
    net = fg.series(*(fg.block(name, rate=0.5, label=name) for name in FORMULAS))
    assert content(again(net, path := tmp_path / f"m{suffix}")) == content(net)
    assert len(cells_of(path)) == len(FORMULAS) + 1


@each_format
def test_tables_of_results(suffix, tmp_path):
    class Result:
        def to_dict(self):
            return {
                "=set": [frozenset(["b", "a,c"]), "-x", "ü\n"],
                "p": np.array([0.1 + 0.2, np.inf, -0.5]),
                "count": [None, np.int64(3), 2**70],
            }

    fg.write(Result(), path := tmp_path / f"r{suffix}")
    as_text = [["'=set", "p", "count"], ['"a,c", b', "0.30000000000000004", ""], ["'-x", "inf", "3"]]
    typed = [["=set", "p", "count"], ['"a,c", b', 0.1 + 0.2, None], ["-x", "inf", 3]]
    last = ["ü\n", -0.5 if suffix == ".xlsx" else "-0.5", str(2**70)]
    assert cells_of(path) == [*(typed if suffix == ".xlsx" else as_text), last]


@pytest.mark.parametrize(
    ("columns", "name", "words"),
    [
        ({}, "r.csv", "no columns"),
        ({"a": [1], "b": [1, 2]}, "r.csv", "equally long"),
        ({"a": 1.5}, "r.csv", "not a list"),
        ({"a": np.ones((2, 2))}, "r.csv", "not a list"),
        ({"a": [1]}, "r.json", "holds models"),
        ({"a": ["x" * 40_000]}, "r.xlsx", "Cell A2"),
    ],
)
def test_what_is_no_table_is_refused(columns, name, words, tmp_path):
    with pytest.raises(fg.FormatError, match=words):
        fg.write(columns, tmp_path / name)


def test_a_whole_number_beside_a_label_of_digits_comes_back(tmp_path):
    for keywords in ({"test_interval": 720}, {"priority": 1}):
        unit = fg.block("a", rate=1, label="05", **keywords)
        assert content(again(unit, tmp_path / "m.csv")) == content(unit)
