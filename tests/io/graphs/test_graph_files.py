"""DOT and GraphML: whole models, files from people and other programs, and graphs that are no models."""

import math
import random
import shutil
import subprocess

import networkx as nx
import pydot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import random_model
from support import ROOT, close, content, tree_of

import ftgraph as fg

each_format = pytest.mark.parametrize("suffix", [".dot", ".graphml"])
each_kind = pytest.mark.parametrize("kind", ["fault-tree", "block-diagram", "markov-chain"])
needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
AWKWARD = [
    "pump:A", "pump:B", 1, "1", 2.5, "node", "Graph", "", " ", "a\\", 'say "no"', '\\"', "a\\nb", "\\N", "a\nb",
    "<b>", "R&D", "&amp;", "%3", "it's", "泵", "\x07", "-", "1e-3", "true", "[1]", "a  b ", "w " * 1500, "x" * 20_000,
    ("a", (1, 2)), frozenset("ab"), "a -> b", "//", "#1", "G",
]  # fmt: skip
KEYS = [
    "shape",
    "pos",
    "name",
    "id",
    "key",
    "weight",
    "image",
    "ftgraph",
    "kind",
    "color",
    "style",
    "my key",
    3,
]


def sample(kind):
    return fg.read(ROOT / "tests" / "samples" / f"v1-{kind}.json")


def unordered(model):
    return type(model), content([model.graph, dict(model.nodes.items()), dict(model.edges.items())])


def graphviz(path):
    return subprocess.run(["dot", "-Tdot", path], capture_output=True, check=True).stdout


def read_text(tmp_path, text, suffix=".dot"):
    (tmp_path / f"m{suffix}").write_text(text, encoding="utf-8")
    return fg.read(tmp_path / f"m{suffix}")


def assert_survives(model, path):
    fg.write(model, path)
    assert content(fg.read(path)) == content(model)
    if path.suffix == ".graphml":
        opened = nx.read_graphml(path)
        assert (type(opened), len(opened), opened.size()) == (nx.DiGraph, len(model), model.size())


def awkward_tree(texts):
    tree = fg.FaultTree()
    for text in texts:
        tree.add_event(text, rate=0.5)
        tree.nodes[text].update(dict.fromkeys([*KEYS[:9], "note"], text), label=str(text))
    tree.add_gate("the top", "pand", texts)
    for text in texts:
        tree.edges["the top", text].update(label=str(text), note=text)
    return tree


@each_format
@each_kind
def test_the_samples_survive(tmp_path, suffix, kind):
    assert_survives(sample(kind), tmp_path / f"m{suffix}")


@each_format
@pytest.mark.parametrize("seed", range(40))
def test_random_models_survive_with_awkward_names(tmp_path, suffix, seed):
    model, rng = random_model(seed), random.Random(seed)
    free = [name for name, held in model.nodes.items() if "component" not in held]
    shown = {held.get("component") for held in model.nodes.values()}
    names = dict(zip([name for name in free if name not in shown], rng.sample(AWKWARD, 10), strict=False))
    # What JSON gives is the model with its order of definition recorded.
    fg.write(nx.relabel_nodes(model, names), tmp_path / "m.json")
    model = fg.read(tmp_path / "m.json")
    for held in (model.graph, *model.nodes.values(), *model.edges.values()):
        held[rng.choice(KEYS)] = rng.choice([*AWKWARD, None, True, 10**30, {"a": [1]}, "filled", "box"])
    assert_survives(model, tmp_path / f"m{suffix}")


@each_format
@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.text() | st.text("\\\"'<>&N n\n1.{"), min_size=1, max_size=4, unique=True))
def test_any_text_survives(tmp_path_factory, suffix, texts):
    assert_survives(awkward_tree(texts), tmp_path_factory.getbasetemp() / f"text{suffix}")


@needs_dot
@pytest.mark.parametrize("kind", ["fault-tree", "block-diagram", "markov-chain", "awkward"])
def test_a_model_survives_pydot_and_graphviz(tmp_path, kind):
    # Graphviz cannot lay out a node that is metres wide.
    texts = [text for text in AWKWARD if len(str(text)) < 100]
    model, path = awkward_tree(texts) if kind == "awkward" else sample(kind), tmp_path / "m.gv"
    path.write_text(fg.to_pydot(model, editable=True).to_string(), encoding="utf-8")
    assert content(fg.read(path)) == content(model)
    path.write_bytes(graphviz(path))
    assert unordered(fg.read(path)) == unordered(model)


@pytest.mark.filterwarnings("ignore:.*deprecated")  # pydot's own calls of pyparsing
def test_a_file_survives_the_parser_of_pydot(tmp_path):
    fg.write(model := sample("markov-chain"), tmp_path / "m.dot")
    [graph] = pydot.graph_from_dot_file(tmp_path / "m.dot", encoding="utf-8")
    assert content(read_text(tmp_path, graph.to_string())) == content(model)


def test_edits_in_pydot_read_back(tmp_path):
    tree = tree_of({"top": "or a b"}, probability={"a": 0.1, "b": 0.2})
    tree.nodes["b"].update(style="dashed", tooltip="see P&ID")
    graph = fg.to_pydot(tree, editable=True)
    assert "pos=" not in graph.to_string()
    graph.add_node(pydot.Node("new pump", probability=0.5))
    graph.add_edge(pydot.Edge("top", "new pump"))
    [a], [b] = graph.get_node("a"), graph.get_node("b")
    assert b.get("style").strip('"').endswith("filled,dashed")
    a.set("fillcolor", "red")
    a.set("label", "Valve")
    b.set("probability", 0.3)
    edited = read_text(tmp_path, graph.to_string())
    assert fg.unreliability(edited) == close(1 - 0.9 * 0.7 * 0.5)
    assert edited.nodes["a"] == tree.nodes["a"] | {"fillcolor": "red", "label": "Valve"}
    assert edited.nodes["b"] == tree.nodes["b"] | {"probability": 0.3}
    with pytest.raises(fg.ModelError, match="takes no depth"):
        fg.to_pydot(tree, depth=1, editable=True)


@pytest.mark.parametrize("save", [nx.write_graphml, nx.nx_pydot.write_dot])
def test_files_from_networkx(tmp_path, save):
    path = tmp_path / ("m.graphml" if save is nx.write_graphml else "m.dot")
    chain = fg.MarkovChain()
    chain.add_state("new", initial=True)
    chain.add_state("worn out", up=False)
    chain.add_transition("new", "worn out", rate=1e-5)
    tree = tree_of({"top": "and a b"}, rate={"a": 1e-5, "b": "2*lam"})
    for model in (chain, tree, fg.k_out_of_n(2, *fg.copies(fg.block("a", rate=1e-5), 3))):
        save(model, path)
        assert unordered(fg.read(path)) == unordered(model)


def test_the_whole_dot_language(tmp_path):
    tree = read_text(
        tmp_path,
        r"""/* by hand */ STRICT DiGraph "my " + "plant" {
        # a line from the preprocessor
        graph [parameters="{'lam': 1e-3}"]; repair_crews = 1
        top:s -> {b; a} top -> vote:n:w -> subgraph inner { node [Rate="2*l\
am"] c, d } // a chain
        top -> a [color=blue]
        top [gate=OR label=<No <B>flow</B><br/>R&amp;D>][part=007; cost=12]
        vote [gate=atleast, k=2, label="two\nof \"two\""]
        a [lifetime="Weibull(2, 1000)"] b [probability="0,5%"]
        subgraph inner { e } vote -> e
        }""",
    )
    assert tree.graph == {"name": "my plant", "parameters": {"lam": 1e-3}, "repair_crews": 1}
    assert dict(tree.nodes.items()) == {
        "top": {"gate": "or", "label": "No flow\nR&D", "part": "007", "cost": 12},
        "vote": {"gate": "atleast", "k": 2, "label": 'two\nof "two"'},
        "c": {"rate": "2*lam", "serial": 1},
        "d": {"rate": "2*lam", "serial": 2},
        "a": {"lifetime": fg.Weibull(2, 1000), "serial": 3},
        "b": {"probability": 0.005, "serial": 4},
        "e": {"rate": "2*lam", "serial": 5},
    }
    assert (list(tree["top"]), list(tree["vote"])) == (["b", "a", "vote"], ["c", "d", "e"])
    assert tree.edges["top", "a"] == {"color": "blue"}


def test_a_tree_without_numbers(tmp_path):
    tree = read_text(tmp_path, "digraph {top [gate=and]; a; b [color=red]; top -> {a b}}")
    assert list(fg.minimal_cut_sets(tree)) == [frozenset("ab")]
    with pytest.raises(fg.FormatError, match=r"'c'.* is not defined"):
        read_text(tmp_path, "digraph {top [gate=and]; a; top -> {a c}}")


@each_format
def test_models_without_data_and_groups_on_diagrams_survive(tmp_path, suffix):
    tree = fg.FaultTree()
    tree.add_event("a", undeveloped=True)
    grouped = fg.parallel(fg.block("a", rate=1e-3), fg.block("b", rate=1e-3))
    grouped.add_common_cause("both", ["a", "b"], "beta", 0.1)
    pool = fg.standby(*fg.copies(fg.block("pump", rate=1e-3), 3), k=2)
    for model in (tree, fg.parallel(fg.block("a"), fg.block("b")), grouped, pool):
        assert_survives(model, tmp_path / f"m{suffix}")


@each_format
def test_units_and_mean_times(tmp_path, suffix):
    graph = nx.DiGraph([("top", "a"), ("top", "b"), ("top", "c")], mission_time="2 years")
    given = {"top": {"gate": "or"}, "a": {"rate": "120 FIT"}, "b": {"mttf": "1e5"}, "c": {"reliability": 0.9}}
    nx.set_node_attributes(graph, given)
    path = tmp_path / f"m{suffix}"
    if suffix == ".graphml":
        nx.write_graphml(graph, path)
    else:
        nodes = 'top [gate=or]; a [rate="120 FIT"]; b [mttf=1e5]; c [reliability=0.9]'
        path.write_text(f'digraph {{mission_time="2 years"; {nodes}; top -> {{a b c}}}}')
    tree = fg.read(path)
    assert fg.reliability(tree) == close(0.9 * math.exp(-17520 * (120e-9 + 1e-5)))
    assert_survives(tree, path)


def test_graphml_with_defaults_and_graphics(tmp_path):
    chain = read_text(
        tmp_path,
        """<graphml><key id="r" for="edge" attr.name="rate" attr.type="double"><default>0.5</default></key>
        <key id="up" for="node" attr.type="boolean"/><key id="initial" for="node"/><key id="g" for="node"/>
        <graph><node id="a"><data key="initial">yes</data><data key="g"><Shape/></data></node>
        <node id="b"><data key="up">0</data></node><edge source="a" target="b"/></graph></graphml>""",
        ".graphml",
    )
    assert fg.mttf(chain) == close(2)


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        ("digraph {\na -> b [label=1]}", "is not a model", 1),
        ("graph {a -- b}", "undirected", 1),
        ("digraph {\na -- b}", "no direction", 2),
        ("digraph {\na [rate=2*lam]}", "double quotes", 2),
        ('digraph {\na [rate="1]}', "never closed", 2),
        ("digraph {\n/* a", "never closed", 2),
        ("digraph {a [rate=1]\n", "file ends", 2),
        ("digraph {a [rate=1]}\ndigraph {}", "one graph", 2),
        ("digraph {a [rate=1]\n{mission_time=1}}", "subgraph cannot", 2),
        ("digraph {g [gate=or]; g -> a\na [rate=-1]}", "rate of 'a'", 2),
        ("digraph {node [color=red]; a [initial=true]\na -> b [rate=1]}", "'b' is not defined", 2),
        ("digraph {a [initial=true]\nb [up=maybe]; a -> b [rate=1]}", "neither true nor false", 2),
        ("digraph {a [initial=true]; b [up=false]; a -> b [rate=1]\na -> b [rate=2]}", "twice", 2),
        ('digraph {\na [rate=1, ftgraph="{"]}', "not valid JSON", 2),
        ("digraph {kind=petri; a}", "Choose from", 1),
        ("digraph {ftgraph_version=2; a [rate=1]}", "Upgrade", 1),
        ("<svg/>", "not GraphML", 1),
        ('<graphml><graph>\n<node id="a"/></graph></graphml>', "is not a model", 1),
        ('<graphml><graph>\n<node id="a"><data key="x"/></node></graph></graphml>', "not declared", 2),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", "no meaning", 2),
        ('<graphml><graph edgedefault="undirected">\n<edge/></graph></graphml>', "undirected", 2),
    ],
)
def test_errors_name_the_cause_and_the_line(tmp_path, text, words, line):
    with pytest.raises(fg.FormatError, match=words) as caught:
        read_text(tmp_path, text, ".graphml" if text[0] == "<" else ".dot")
    assert caught.value.line == line


@each_kind
def test_a_picture_is_not_a_model(tmp_path, kind):
    models = {
        "fault-tree": fg.to_fault_tree,
        "block-diagram": fg.to_block_diagram,
        "markov-chain": fg.to_markov_chain,
    }
    fg.draw(models[kind](tree_of({"top": "or a b"}, rate={"a": 1, "b": 2})), tmp_path / "m.dot")
    with pytest.raises(fg.FormatError, match=r"a picture.*write\(model"):
        fg.read(tmp_path / "m.dot")
