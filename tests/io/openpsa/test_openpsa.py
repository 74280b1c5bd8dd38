import csv
import itertools
import math
import re
import warnings

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpsa_files import COOLING, TEXT, model_of, needs_scram, saved, scram, scram_probability
from scipy import stats
from support import close, data_file

import ftgraph as fg
from ftgraph.io import read, write
from ftgraph.models import validate
from ftgraph.models.expressions.parameters import Parameters


def has_happened(tree, name, failed):
    node = tree.nodes[name]
    if "gate" not in node:
        return node.get("house", name in failed)
    inputs = sorted(tree[name], key=lambda child: tree[name][child]["order"])
    x = [has_happened(tree, child, failed) for child in inputs]
    n, k = sum(x), node.get("k", 1)
    row = "".join("01"[bit] for bit in x) * (2 if node.get("circular") else 1)
    return {
        "and": all(x), "inhibit": all(x), "or": any(x), "nand": not all(x), "nor": not any(x),
        "not": not x[0], "xor": n % 2 == 1, "iff": x[0] == x[-1], "imply": x[-1] or not x[0],
        "atleast": n >= k,
        "cardinality": node.get("min", 0) <= n <= node.get("max", 0), "consecutive": "1" * k in row,
    }[node["gate"]]  # fmt: skip


def enumerated(tree, t=8760):
    value = Parameters(tree.graph.get("parameters"))
    chances = {
        name: value(node["probability"]) if "probability" in node else -math.expm1(-value(node["rate"]) * t)
        for name, node in tree.nodes.items()
        if "probability" in node or "rate" in node
    }
    return sum(
        math.prod(p if name in failed else 1 - p for name, p in chances.items())
        for size in range(len(chances) + 1)
        for failed in itertools.combinations(chances, size)
        if has_happened(tree, tree.top, failed)
    )


def test_the_sample_is_read_whole():
    tree = read(COOLING)
    validate(tree)
    assert tree.graph == {"name": "cooling", "parameters": {"lambda": 1e-5}, "mission_time": 8760}
    assert tree.nodes["no-flow"] == {"gate": "or", "label": "Kühlung fällt aus"}
    assert tree.nodes["valve"]["attributes"] == {"room": "B12"}
    assert (tree.nodes["p1"]["rate"], tree.nodes["p2"]["rate"]) == ("lambda", 2e-5)
    a, b, c = (-math.expm1(-x) for x in (0.0876, 0.1752, 3e-5 * 24))
    assert enumerated(tree) == close(1 - 0.99 * (1 - (a * b + a * c + b * c - 2 * a * b * c)))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("$a", 0.1),
        ('<constant value="true"/>', 1),
        ('<or>$a<constant value="false"/></or>', 0.1),
        ("<nand>$a$b</nand>", 0.98),
        ("<nor>$a$b</nor>", 0.72),
        ("<xor>$a$b$c</xor>", 0.404),
        ("<iff>$a$b</iff>", 0.74),
        ("<imply>$b$a</imply>", 0.82),
        ('<cardinality min="1" max="2">$a$b$c</cardinality>', 0.49),
        ("<and><not>$a</not><or>$a<and>$b$c</and></or></and>", 0.054),
    ],
)
def test_formulas(formula, expected, tmp_path):
    assert enumerated(read(saved(model_of(formula), tmp_path))) == close(expected)


P2 = '<exponential><float value="2e-5"/><system-mission-time/></exponential>'


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('<gate name="pumps"/>', '<gate name="pump"/>', 7, "Did you mean 'pumps'"),
        ('<gate name="pumps"/>', '<basic-event name="pumps"/>', 7, "but it is a gate"),
        ('<gate name="pumps"/>', 'gate name="pumps"/>', 6, "has no meaning"),
        ('<gate name="pumps"/>', '<gate name="pumps"><event name="p1"/></gate>', 7, "cannot hold <event>"),
        ('<basic-event name="p3"/>', '<gate name="no-flow"/>', 4, "cycle: 'no-flow' -> 'pumps' -> 'no-flow'"),
        ('<basic-event name="p3"/>', '<basic-event name="p2"/>', 15, "lists 'p2' twice"),
        ('min="2"', 'min="4"', 12, "'pumps' has k=4"),
        ('min="2"', 'min="two"', 12, "whole number"),
        ('min="2"', 'mim="2"', 12, "Did you mean 'min'"),
        ("atleast", "atlest", 12, "Did you mean 'atleast'"),
        ("</or>", "</and>", 9, "mismatched tag"),
        ("<model-data>", '<model-data><define-house-event name="p1"/>', 26, "twice: also on line 19"),
        ('"0.01"', '"1.5"', 24, "probability of 'valve' is 1.5"),
        ('"0.01"', '"1,000"', 24, "1,000 is ambiguous"),
        ('<float value="0.01"/>', "<pi/><pi/>", 22, "'valve' holds <pi>, <pi>"),
        ('"2e-5"', '"-2e-5"', 30, "rate of 'p2' is -2e-05"),
        ('"2e-5"', '"NaN"', 30, "'p2' is 'NaN'"),
        ('"1e-5"', '"-1"', 27, "rate of 'p1' is 'lambda' = -1"),
        ('"24"', '"-24"', 33, "time of 'p3' is -24"),
        ('<float value="1e-5"/>', '<parameter name="lambda"/>', 21, "depends on itself"),
        ('<parameter name="lambda"/><sys', '<parameter name="lamda"/><sys', 27, "Did you mean 'lambda'"),
        ("hours-1", "days", 21, "unit 'days' is unknown"),
        ('gate name="pumps">', 'gate name="pumps" role="secret">', 11, "role='secret'"),
        ("<model-data>", '<include file="x.xml"/><model-data>', 19, "There is no file"),
        (P2, "<GLM/>", 30, "<GLM> in 'p2' has 0 arguments"),
        ("opsa-mef", "html", 2, "not Open-PSA"),
        ("<opsa-mef>", '<!DOCTYPE x [<!ENTITY a "b">]><opsa-mef>', 2, "declares an entity"),
        ("<opsa-mef>", '<!DOCTYPE x [<!ENTITY a SYSTEM "x.xml">]><opsa-mef>', 2, "declares an entity"),
        ("<opsa-mef>", '<!DOCTYPE x SYSTEM "x.dtd"><opsa-mef name="a&b;">', 2, "undefined entity"),
    ],
)
def test_errors_give_the_line(old, new, line, words, tmp_path):
    with pytest.raises(fg.FormatError) as caught:
        read(saved(TEXT.replace(old, new), tmp_path))
    assert (caught.value.file, caught.value.line) == (tmp_path / "m.xml", line)
    assert words in caught.value.message.splitlines()[0]


def test_all_problems_come_at_once(tmp_path):
    text = TEXT.replace('"0.01"', '"2"').replace('min="2"', 'min="0"').replace('"pumps"/>', '"pump"/>')
    with pytest.raises(fg.FormatError) as caught:
        read(saved(text, tmp_path))
    assert re.findall(r"line (\d+):", str(caught.value)) == ["7", "12", "24"]


def test_a_doctype_is_not_opened(tmp_path):
    saved("this would be an error", tmp_path, "mef.dtd")
    text = TEXT.replace("<opsa-mef>", f'<!DOCTYPE opsa-mef SYSTEM "{tmp_path / "mef.dtd"}"><opsa-mef>')
    assert read(saved(text, tmp_path)).top == "no-flow"


def test_a_repeated_input_of_an_or_warns(tmp_path):
    with pytest.warns(fg.FtgraphWarning, match="line 1: The or gate 'g' lists 'a' twice"):
        assert enumerated(read(saved(model_of("<or>$a$b$a</or>"), tmp_path))) == close(0.28)


def test_several_files(tmp_path):
    logic, data = TEXT.split("<model-data>")
    first = saved(logic + "</opsa-mef>", tmp_path, "logic.xml")
    second = saved("<opsa-mef><model-data>" + data, tmp_path, "data.XML")
    assert nx.utils.graphs_equal(read(second, first), read(COOLING))
    with pytest.raises(fg.FormatError, match=r"data.XML, line 2: 'bypass' is defined twice.*cooling.xml"):
        read(COOLING, second)


def test_the_chosen_top_is_kept(tmp_path):
    write(read(saved(TEXT.replace('<gate name="pumps"/>', ""), tmp_path), top="pumps"), tmp_path / "m.xml")
    assert read(tmp_path / "m.xml").top == "pumps"
    assert read(tmp_path / "m.xml", top="no-flow").top == "no-flow"


def test_a_deep_formula(tmp_path):
    tree = read(saved(model_of("<not>" * 249 + "$a" + "</not>" * 249), tmp_path))
    assert enumerated(tree) == close(0.9)


@pytest.mark.parametrize("own", [{"room": "B 12"}, {"fire zone": "a\nb", "floor": 3, "note": ""}])
def test_attributes_come_back_unchanged(own, tmp_path):
    tree = read(COOLING)
    tree.nodes["valve"]["attributes"] = own
    write(tree, tmp_path / "m.xml")
    assert read(tmp_path / "m.xml").nodes["valve"]["attributes"] == own


def test_what_open_psa_has_no_place_for_is_kept(tmp_path):
    tree = read(COOLING)
    tree.graph.update(repair_crews=2, author="Ann")
    for name in ("p1", "p2", "p3"):
        tree.nodes[name].update(rate=1e-4, dormancy=0.5, priority=2, cost=(1, name))
    del tree.nodes["p3"]["probability"]
    tree.add_common_cause("pair", ["p1", "p2"], "beta", 0.1, "probability")
    write(tree, path := tmp_path / "m.xml")
    again = read(path)
    assert again.graph == tree.graph
    for name in ("p1", "p2", "p3"):
        assert again.nodes[name] | {"serial": 0} == tree.nodes[name] | {"serial": 0}
    with pytest.raises(fg.FormatError, match="dormancy of 'p3' is -1"):
        read(saved(path.read_text("utf-8").replace(": 0.5", ": -1"), tmp_path))


def test_a_lone_event_gets_a_gate_on_top(tmp_path):
    tree = fg.FaultTree()
    tree.add_event("top", probability=0.25)
    write(tree, tmp_path / "m.xml")
    assert (enumerated(read(tmp_path / "m.xml")), len(tree)) == (0.25, 1)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda tree: tree.nodes["p2"].update(rate="1e-9*t"), "'p2' has a rate that depends on the time"),
        (lambda tree: tree.nodes["p2"].update(rate="mu"), "'mu', which has no value"),
        (lambda tree: tree.nodes["no-flow"].update(gate="pand"), "'no-flow' is a pand"),
        (lambda tree: tree.add_mutex(["p1", "p2"]), "'mutex 1' is a mutex"),
        (lambda tree: tree.nodes["p2"].update(repair_time=stats.expon()), "'p2' has a repair_time"),
        (lambda tree: tree.nodes["p2"].update(rate=None, lifetime=fg.Erlang(2, 1)), "of the kind Erlang"),
        (lambda tree: tree.graph["parameters"].update(x=stats.triang(0.5)), "'x' is a triang distribution"),
        (lambda tree: tree.add_gate("x" * 1001, "or", ["no-flow"]), "over 1,000 characters"),
        (lambda tree: tree.nodes["p2"].update(repair_rate=1) or tree.graph.update(repair_crews=0), "crews"),
        (lambda tree: tree.graph.update(stops_when_down=True), "stops_when_down"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(edit, words, tmp_path):
    tree = read(COOLING)
    edit(tree)
    with pytest.raises(fg.FormatError, match=words):
        write(tree, tmp_path / "m.xml")
    assert not list(tmp_path.iterdir())


def test_a_diagram_is_refused(tmp_path):
    with pytest.raises(fg.FormatError, match="to_fault_tree"):
        write(fg.block("a", rate=1), tmp_path / "m.xml")


awkward = st.sampled_from(
    ["a b", "a_b", "a.b", "a--b", "1", "n_1", "<&\"'>", "g/1", " ", "\0\r\n", "泵", "λé"]
)
any_name = awkward | st.text(max_size=3) | st.integers(0, 3) | st.tuples(awkward, st.tuples(st.integers()))
ARITY = {"not": 1, "iff": 2, "imply": 2, "inhibit": 2}
KINDS = ["and", "or", "nand", "nor", "xor", "atleast", "cardinality", "consecutive", *ARITY]


@st.composite
def static_trees(draw):
    names = draw(st.lists(any_name, min_size=6, max_size=8, unique=True))
    parameters = {"pump rate": 1e-4, "q": "2*`pump rate`"}
    tree = fg.FaultTree(name=draw(awkward), parameters=parameters)
    laws = [{"probability": 0.3}, {"rate": 5e-5}, {"rate": "q/3"}, {"probability": "0.5 - 100*q"}]
    for name in names[:4]:
        tree.add_event(name, **draw(st.sampled_from(laws)), label=draw(st.none() | any_name))
    tree.add_house_event(names[4], draw(st.booleans()))
    for name in names[5:]:
        kind = draw(st.sampled_from(KINDS))
        count = ARITY.get(kind) or draw(st.integers(1, 5))
        last, *others = reversed(list(tree))
        inputs = draw(st.permutations([last, *draw(st.permutations(others))[: count - 1]]))
        k, low = draw(st.integers(1, count)), draw(st.integers(0, count))
        keywords = {
            "atleast": {"k": k},
            "cardinality": {"min": min(k - 1, low), "max": max(k - 1, low)},
            "consecutive": {"k": k, "circular": draw(st.booleans())},
        }
        tree.add_gate(name, kind, inputs, **keywords.get(kind, {}))
    return tree


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(static_trees())
def test_a_round_trip_keeps_names_labels_and_probability(tmp_path_factory, tree):
    path = tmp_path_factory.getbasetemp() / "any.xml"
    write(tree, path)
    again = read(path)
    validate(again)
    assert (again.top, again.graph) == (tree.top, tree.graph)
    assert list(again.nodes(data="label"))[: len(tree)] == list(tree.nodes(data="label"))
    assert enumerated(again) == close(enumerated(tree))


@needs_scram
@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(static_trees())
def test_scram_gets_the_probability_of_what_is_written(tmp_path_factory, tree):
    path = tmp_path_factory.getbasetemp() / "for-scram.xml"
    write(tree, path)
    assert scram_probability(path) == close(enumerated(tree), rel=1e-5)


@needs_scram
@pytest.mark.parametrize("name", ["cooling", "chinese", "baobab2", "das9601"])
def test_scram_agrees_before_and_after_a_round_trip(name, tmp_path):
    path = COOLING if name == "cooling" else data_file("aralia", f"{name}.xml")
    write(read(path), tmp_path / "m.xml")
    scram("--validate", tmp_path / "m.xml")
    assert scram_probability(tmp_path / "m.xml") == scram_probability(path) > 0


def test_every_aralia_tree_is_read_whole():
    with data_file("aralia", "expected.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert rows
    for row in rows:
        path = data_file("aralia", f"{row['tree']}.xml")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*nus9601.*twice")
            tree = read(path)
        validate(tree)
        text = path.read_text()
        assert sum("probability" in node for node in tree.nodes.values()) == text.count("<define-basic-event")
        assert sum("gate" in node for node in tree.nodes.values()) == len(
            re.findall("<(and|or|not|xor|atleast)[ >]|<define-gate[^>]*>\\s*<(gate|basic-event) ", text)
        )
