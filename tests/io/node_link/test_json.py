import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import ROOT, content

import ftgraph as fg
from ftgraph.io import read, write

SAMPLES = ROOT / "tests" / "samples"


# The three functions below describe the saved samples of version 1. Neither may change.
def sample_tree():
    parameters = {
        "lam": 1e-3,
        "free": None,
        "twice": "2*lam",
        "vague": stats.beta(2, 50),
        "n": stats.poisson(3),
    }
    tree = fg.FaultTree(name="Kühlung", parameters=parameters, mission_time=100, repair_crews=1)
    tree.graph["stops_when_down"] = True
    tree.add_event("a", rate="twice", repair_rate=0.1, priority=2, label='Pump "A"\nstops')
    tree.add_event(7, probability=Fraction(1, 3))
    tree.add_event(("train", 1), lifetime=fg.Weibull(2, "1/lam"), repair_time=stats.lognorm(0.5, scale=8))
    tree.add_event(("train", ("pump", 2)), lifetime=fg.Erlang(3, 0.01), dormancy=0.5)
    tree.add_event("wear", lifetime=fg.LinearHazard(0, 5e-9))
    tree.add_event("tub", lifetime=fg.PiecewiseHazard([0, 100], [1e-3, "lam"]))
    tree.add_event("unit", lifetime=fg.block("inner", lifetime=stats.gamma(2, scale=50)))
    for name in ("v1", "v2", "switch"):
        tree.add_event(name, rate=1e-4, test_interval=720, first_test=360)
    tree.add_house_event("winter", True)
    keywords = {
        **{kind: {} for kind in ("and", "or", "xor", "nand", "nor", "iff", "imply", "inhibit", "pand")},
        "atleast": {"k": 2},
        "cardinality": {"min": 0, "max": 1},
        "consecutive": {"k": 2, "circular": True},
        "spare": {"switch": "switch", "switch_success": 0.9},
        "load_sharing": {"factors": {2: 0.25}},
        "por": {"inclusive": False},
    }
    for kind, given_keywords in keywords.items():
        tree.add_gate(kind, kind, ["v2", "v1"], **given_keywords)
    tree.add_gate("not", "not", ["winter"])
    tree.add_gate("top", "or", [*keywords, "not", "a", 7, ("train", 1), ("train", ("pump", 2)), "unit"])
    tree.add_dependency("a", ["wear"], 0.5)
    tree.add_sequence(["wear", "tub"])
    tree.add_mutex(["a", 7])
    tree.add_common_cause("valves", ["v1", "v2"], "beta", 0.1)
    tree.top = "top"
    tree.nodes["a"].update({"id": "P-101", "source": "handbook", "cost": math.inf, 3: {"x"}, "$": [1]})
    tree.edges["top", "a"].update(source="drawing 4", target=0.5, id=1)
    return tree


def sample_diagram():
    diagram = fg.BlockDiagram(name="supply")
    diagram.add_block("a", rate=1e-3)
    diagram.add_block("b", probability=0.1)
    diagram.add_block("a again", component="a")
    diagram.add_junction("vote", k=2)
    for name in ("a", "b", "a again"):
        nx.add_path(diagram, [fg.SOURCE, name, "vote", fg.SINK])
    return diagram


def sample_chain():
    chain = fg.MarkovChain(parameters={"lam": 1e-3})
    chain.graph.update(
        components={"a": {"rate": "lam"}, ("b", 1): {"lifetime": fg.Erlang(2, 0.1)}}, lumped=True
    )
    chain.add_node(0, up=True, failed=frozenset(), initial=0.75, detail=(("phase", ("b", 1), 0),))
    chain.add_node(1, up=True, failed=frozenset(["a"]), initial=0.25, members=(1, 2))
    chain.add_node(fg.FAILED, up=False, failed=frozenset(["a", ("b", 1)]))
    chain.add_edge(0, 1, rate="lam", causes={"a": "lam"})
    chain.add_edge(1, fg.FAILED, rate=0.1, causes={("b", 1): 0.1})
    return chain


MODELS = {"fault-tree": sample_tree, "block-diagram": sample_diagram, "markov-chain": sample_chain}


def round_trip(model, path):
    write(model, path)
    plain = nx.node_link_graph(json.loads(path.read_text("utf-8"), parse_constant=pytest.fail), edges="edges")
    assert (type(plain), len(plain), plain.size()) == (nx.DiGraph, len(model), model.size())
    return read(path)


@pytest.mark.parametrize("kind", MODELS)
def test_saved_samples_of_version_1_open_whole(kind):
    assert content(read(SAMPLES / f"v1-{kind}.json")) == content(MODELS[kind]())


@pytest.mark.parametrize("kind", MODELS)
def test_every_kind_of_model_comes_back_whole(kind, tmp_path):
    assert content(round_trip(MODELS[kind](), tmp_path / "m.JSON")) == content(MODELS[kind]())


def test_block_structures_come_back_whole(tmp_path):
    a, b, c, d, e = (fg.block(name, rate=1e-3) for name in "abcde")
    model = fg.series(fg.standby(a, b, switch=c), fg.load_sharing(d, e, factors={2: 0.5}), *fg.copies(a, 2))
    assert content(round_trip(model, tmp_path / "m.json")) == content(model)


def test_two_blocks_that_share_a_nested_model_still_agree(tmp_path):
    unit = fg.block("unit", lifetime=fg.block("inner", lifetime=stats.gamma(2)))
    model = fg.series(unit, fg.parallel(unit, fg.block("b", rate=1)))
    assert content(round_trip(model, tmp_path / "m.json")) == content(model)


def test_numpy_scalars_become_plain_numbers(tmp_path):
    chain = fg.MarkovChain()
    chain.add_state(np.int64(0), up=np.True_, initial=True)
    chain.add_state(1, up=False)
    chain.add_transition(np.int64(0), 1, rate=np.float64(0.5))
    assert list(round_trip(chain, tmp_path / "m.json").edges(data="rate")) == [(0, 1, 0.5)]


atoms = st.text(max_size=4) | st.integers() | st.booleans() | st.floats(allow_nan=False)
names = st.recursive(
    atoms, lambda inner: st.tuples(inner, inner) | st.frozensets(inner, max_size=2), max_leaves=4
)
keys = st.sampled_from(
    ["id", "source", "target", "self", "u_of_edge", "$id", "$tuple", "nodes", "lifetime_", 1]
)
values = st.recursive(
    names | st.none() | st.just(math.nan),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys | names, inner, max_size=2),
    max_leaves=5,
)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.lists(names, min_size=2, max_size=4, unique=True), st.dictionaries(keys, values, max_size=3))
def test_any_names_and_attributes_come_back(tmp_path_factory, states, own):
    chain = fg.MarkovChain()
    chain.add_nodes_from((state, {"up": True, "initial": state is states[0], **own}) for state in states)
    chain.add_edges_from((states[0], state, {"rate": 1.0, **own}) for state in states[1:])
    chain.graph.update(own)
    assert content(round_trip(chain, tmp_path_factory.getbasetemp() / "any.json")) == content(chain)


def test_what_cannot_be_held_is_refused_by_name_and_the_old_file_stays(tmp_path):
    path = tmp_path / "m.json"
    path.write_text("old")
    circle = []
    circle.append(circle)
    unnamed = stats.rv_discrete(values=([1, 2], [0.5, 0.5]))()
    for value, message in [(len, "'a' has in its 'note'"), (unnamed, "does not name"), (circle, "itself")]:
        model = fg.block("a", rate=1)
        model.nodes["a"]["note"] = value
        with pytest.raises(fg.FormatError, match=message):
            write(model, path)
    assert path.read_text() == "old"


BY_HAND = """{"format": "ftgraph", "version": 1, "kind": "fault-tree",
"graph": {"mission_time": 10},
"nodes": [
{"id": "top", "gate": "atleast", "k": 2},
{"id": "pump", "rate": 0.001},
{"id": "valve", "probability": 0.1},
{"id": "both", "gate": "and"},
{"id": "seal", "lifetime": {"$Weibull": {"shape": 2, "scale": 9}}}
], "edges": [
{"source": "top", "target": "pump"},
{"source": "top", "target": "both"},
{"source": "both", "target": "valve"},
{"source": "both", "target": "seal"}
]}"""


def errors_of(text, tmp_path, **options):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(fg.FormatError) as caught:
        read(tmp_path / "m.json", **options)
    return caught.value


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('"version": 1', '"version": 2', 1, "version 2, but this ftgraph reads up to version 1"),
        ('"ftgraph"', '"other"', 1, "not an ftgraph model"),
        ('"fault-tree"', '"tree"', 1, "Choose from fault-tree"),
        ('"graph"', '"grap"', 2, "Did you mean 'graph'"),
        ("10}", "-10}", 2, "mission_time is -10"),
        ('"k": 2', '"k": 3', 4, "'top' has k=3"),
        ('"k": 2', '"k": 2, "k": 1', 4, "'k' is given twice"),
        ("0.001", "-1", 5, "rate of 'pump' is -1"),
        ("0.001", "NaN", 5, "rate of 'pump' is nan"),
        ("0.001}", '0.001, "repair_rat": 1}', 5, "Did you mean 'repair_rate'"),
        ("0.001},", "0.001}", 6, "not valid JSON"),
        ("0.1}", "1.1}", 6, "probability of 'valve' is 1.1"),
        ("0.1},", '0.1}, {"id": "pump", "rate": 1},', 6, "'pump' is defined twice"),
        ('"and"', '"annd"', 7, "Did you mean 'and'"),
        ('"shape"', '"shap"', 8, "Did you mean 'shape'"),
        ("$Weibull", "$weibull", 8, "Did you mean '$Weibull'"),
        ('"$Weibull": {"shape": 2', '"$scipy": {"name": "gamma", "a": -2', 8, "out of range"),
        ('"target": "pump"', '"target": "pump", "order": "first"', 10, "has the order 'first'"),
        ('"target": "valve"', '"target": "valv"', 12, "Did you mean 'valve'"),
        ('"target": "valve"', '"target": "top"', 4, "cycle: 'top' -> 'both' -> 'top'"),
        ('"target": "valve"', '"target": "seal"', 13, "given twice"),
    ],
)
def test_errors_give_the_line(old, new, line, words, tmp_path):
    error = errors_of(BY_HAND.replace(old, new), tmp_path)
    assert (error.file, error.line) == (tmp_path / "m.json", line)
    assert words in error.message.splitlines()[0]


def test_all_problems_come_at_once(tmp_path):
    text = BY_HAND.replace("0.001", "-1").replace('"shape"', '"shap"').replace('t": "valve"', 't": "valv"')
    lines = str(errors_of(text, tmp_path)).splitlines()
    assert [line.split(", line ")[1].split(":")[0] for line in lines] == ["5", "8", "12"]


def test_a_bad_rate_of_a_chain_is_placed_at_its_edge(tmp_path):
    text = (
        (SAMPLES / "v1-markov-chain.json")
        .read_text()
        .replace('"rate": 0.1, "causes"', '"rate": -1, "causes"')
    )
    assert '"rate": -1' in text.splitlines()[errors_of(text, tmp_path).line - 1]


def test_a_component_that_is_no_name_is_placed_at_its_block(tmp_path):
    text = (
        (SAMPLES / "v1-block-diagram.json").read_text().replace('"component": "a"', '"component": ["a"]', 1)
    )
    assert '["a"]' in text.splitlines()[errors_of(text, tmp_path).line - 1]


def test_top_is_chosen_on_reading(tmp_path):
    (tmp_path / "m.json").write_text(BY_HAND.replace('"target": "both"', '"target": "valve"'))
    assert read(tmp_path / "m.json", top="both").top == "both"
    assert "Did you mean 'both'" in errors_of(BY_HAND, tmp_path, top="bot").message
    with pytest.raises(fg.FormatError, match="Only a fault tree"):
        read(SAMPLES / "v1-markov-chain.json", top=0)
