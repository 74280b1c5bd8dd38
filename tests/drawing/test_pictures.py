"""Pictures: what they show, their formats, and both ways of reaching Graphviz."""

import importlib.util
import itertools
import math
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ftgraph as fg
from ftgraph.drawing import draw, graphviz, to_pydot
from ftgraph.drawing.pictures import svg_text
from ftgraph.drawing.symbols import SYMBOLS
from ftgraph.drawing.text import Notation
from ftgraph.drawing.tree_layout import arrange, unfold
from ftgraph.models.gates import KINDS
from ftgraph.results.formatting import probability

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = [
    "pump:A", "pump:B", 1, "1", "Node", "ends in \\", "\\N \\G \\l", 'say "hi"', '"quoted"', "<b>x</b>",
    "a & b", "&amp; &#65;", "{a|b}", "λ 泵 😀", "1e-05", "a  b", "<!-- c -->", "<title>d</title>", ("x", 2),
]  # fmt: skip


@pytest.fixture(params=["dot", "pygraphviz"])
def renderer(request, monkeypatch):
    if request.param == "pygraphviz":
        if importlib.util.find_spec("pygraphviz") is None:
            pytest.skip("pygraphviz is not installed")
        monkeypatch.setattr(graphviz.shutil, "which", lambda name: None)
    elif shutil.which("dot") is None:
        pytest.skip("dot is not installed")


def with_events(tree):
    for name in [name for name, attributes in tree.nodes.items() if not attributes]:
        tree.add_event(name, rate=1e-3)
    return tree


def tree_of(**gates):
    tree = fg.FaultTree()
    for name, (kind, *inputs) in gates.items():
        tree.add_gate(name, kind, inputs)
    return with_events(tree)


def blocks(*names):
    return [fg.block(name, rate=1e-3) for name in names]


def line_of_states(names):
    chain = fg.MarkovChain()
    for place, name in enumerate(names):
        chain.add_state(name, up=place < len(names) - 1, initial=place == 0)
    for start, end in itertools.pairwise(names):
        chain.add_transition(start, end, "2*lam")
    return chain


def attribute(item, key):
    return (item.get(key) or '""')[1:-1]


def labels(graph):
    return [text for node in graph.get_nodes() if (text := attribute(node, "label"))]


def links(graph):
    names = {node.get_name(): attribute(node, "label") for node in graph.get_nodes()}
    return {(names[edge.get_source()], names[edge.get_destination()]): edge for edge in graph.get_edges()}


def texts(svg):
    """Return each line of an SVG picture with its place."""
    found = ElementTree.fromstring(svg).iter(f"{SVG}text")
    return [(item.text.replace("\xa0", " "), float(item.get("x")), float(item.get("y"))) for item in found]


def every_kind():
    tree = fg.FaultTree()
    keywords = {
        "atleast": {"k": 2},
        "cardinality": {"min": 1, "max": 2},
        "consecutive": {"k": 2, "circular": True},
        "spare": {"switch": "changeover", "switch_success": 0.9},
        "load_sharing": {"factors": {2: 0.25}},
    }
    for kind, rules in fg.models.gates.GATES.items():
        inputs = [f"{kind} {place}" for place in range(min(2, rules.max_inputs))]
        tree.add_gate(kind, kind, inputs, **keywords.get(kind, {}))
    tree.add_gate("top", "or", [*fg.models.gates.GATES, "house"])
    tree.add_house_event("house", False)
    tree.add_dependency("power", ["and 0"], 0.5, name="dependency")
    tree.add_sequence(["or 0", "or 1"], name="sequence")
    tree.add_mutex(["xor 0", "xor 1"], name="mutex")
    tree.add_common_cause("common_cause", ["nor 0", "nor 1"], "beta", 0.1)
    return with_events(tree)


def test_every_kind_of_gate_is_drawn(renderer):
    tree = every_kind()
    assert KINDS.keys() <= SYMBOLS.keys() & set(tree)
    shown = {text for text, _, _ in texts(svg_text(tree))}
    assert shown >= {*tree, "2/2", "1–2", "false", "switch", "trigger", "switch-over 0.9", "beta: 0.1"}


def test_symbols_are_whole_curves():
    curves = [points for symbol in SYMBOLS.values() for op, points in symbol.strokes if op in "bB"]
    assert {len(points) % 3 for points in curves} == {1}


def test_gates_are_outlines_in_a_self_contained_svg(renderer):
    outlines = {}
    for kind in ("and", "or"):
        svg = svg_text(tree_of(top=(kind, "a", "b")))
        assert svg.startswith("<svg") and "href" not in svg and "<image" not in svg
        assert {text for text, _, _ in texts(svg)} == {"top", "a", "b"}
        paths = ElementTree.fromstring(svg).iter(f"{SVG}path")
        outlines[kind] = {path.get("d") for path in paths if path.get("fill") != "none"}
    # The two circles are common to both.
    assert len(outlines["and"]) == len(outlines["or"]) == 3
    assert len(outlines["and"] & outlines["or"]) == 2


def test_inputs_keep_their_order_below_their_gate(renderer):
    tree = tree_of(top=("pand", "a", "b", "c"))
    tree.edges["top", "a"]["order"] = 7
    at = {text: (x, y) for text, x, y in texts(svg_text(tree))}
    assert at["b"][0] < at["c"][0] < at["a"][0]
    assert at["top"][1] < at["a"][1] == at["b"][1]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.lists(st.integers(1, 9), min_size=1, max_size=4, unique=True), min_size=1, max_size=25))
def test_no_two_boxes_overlap_and_every_edge_is_drawn_once(steps):
    tree = fg.FaultTree()
    for gate, offsets in enumerate(steps):
        kind = "inhibit" if len(offsets) == 2 else "or"
        tree.add_gate(gate, kind, [gate + offset for offset in offsets])
    places = unfold(with_events(tree), [0], None)
    arrange(places)
    for row in {place.row for place in places}:
        columns = [place.column for place in places if place.row == row]
        assert all(right - left >= 1 - 1e-9 for left, right in itertools.pairwise(columns))
    drawn = [(place.node, child.node) for place in places for child in place.inputs]
    assert sorted(drawn) == sorted(tree.edges(nx.descendants(tree, 0) | {0}))


def test_a_shared_gate_is_opened_once_at_its_highest_place():
    tree = tree_of(top=("or", "left", "shared"), left=("and", "shared", "a"), shared=("or", "a", "b"))
    shown = labels(to_pydot(tree, depth=2))
    assert [shown.count(text) for text in ("shared", "1", "a", "b")] == [2, 2, 2, 1]


def test_root_and_depth_choose_a_part():
    tree = tree_of(top=("or", "g", "a"), g=("and", "h", "b"), h=("or", "c", "d"))
    assert labels(to_pydot(tree, depth=0)) == ["top"]
    assert labels(to_pydot(tree, root="g", depth=1)) == ["g", "h", "b"]
    assert labels(to_pydot(line_of_states("abcd"), root="b", depth=1)) == ["b", "c", "…"]
    assert labels(to_pydot(fg.series(*blocks("a", "b", "c")), depth=2)) == ["a", "b", "…"]


def test_root_picks_one_of_several_tops_and_leaves_the_tree_alone():
    tree = tree_of(one=("or", "a", "b"), two=("or", "b", "c"))
    assert labels(to_pydot(tree, root="two")) == ["two", "b", "c"]
    assert sorted(labels(to_pydot(tree)))[1:] == ["a", "b", "b", "c", "one", "two"]
    assert not any("top" in attributes for attributes in tree.nodes.values())


def test_a_diagram_runs_from_left_to_right(renderer):
    first, last, *spares = blocks("first", "last", "z", "y", "x")
    diagram = fg.series(first, fg.k_out_of_n(2, *blocks("a", "b", "c")), fg.standby(*spares), last)
    at = {text: (x, y) for text, x, y in texts(svg_text(diagram))}
    assert at["first"][0] < at["a"][0] < at["2/3"][0] < at["x"][0] < at["standby"][0] < at["last"][0]
    assert at["z"][1] < at["y"][1] < at["x"][1]


def test_a_repeated_component_has_one_name_and_a_shade():
    a, b, c = blocks("a", "b", "c")
    graph = to_pydot(fg.parallel(fg.series(a, b), fg.series(a, c)))
    assert sorted(labels(graph)) == ["Shaded: one component in several places", "a", "a", "b", "c"]
    fills = {attribute(node, "label"): node.get("fillcolor") for node in graph.get_nodes()}
    assert fills["a"] != fills["b"] == fills["c"]


def test_a_two_way_link_is_one_edge():
    ring = nx.cycle_graph("abc")
    nx.set_node_attributes(ring, 0.1, "probability")
    drawn = links(to_pydot(fg.BlockDiagram.from_network(ring, "a", "c")))
    both = [sorted(ends) for ends, edge in drawn.items() if attribute(edge, "dir") == "both"]
    assert sorted(both) == [["a", "b"], ["a", "c"], ["b", "c"]] and len(drawn) == 5


def test_a_chain_shows_its_states_and_rates():
    chain = line_of_states(["both", "one", "none"])
    chain.add_transition("one", "both", "mu")
    graph = to_pydot(chain)
    shapes = {attribute(node, "label"): attribute(node, "shape") for node in graph.get_nodes()}
    assert [shapes[name] for name in chain] == ["circle", "circle", "square"]
    rates = sorted((attribute(edge, "label"), attribute(edge, "dir")) for edge in graph.get_edges())
    assert rates == [("", ""), ("2λ", ""), ("2λ", ""), ("μ", "back")]


def test_a_late_failure_is_not_drawn_as_a_repair():
    chain = line_of_states(["a", "b", "c", "down"])
    chain.add_transition("a", "down", 1.0)
    chain.add_transition("down", "a", 2.0)
    back = [edge for edge in to_pydot(chain).get_edges() if attribute(edge, "dir") == "back"]
    assert [attribute(edge, "label") for edge in back] == ["2"]


def test_states_are_named_by_failures_or_bits():
    chain = line_of_states([0, 1, 2, fg.FAILED])
    chain.graph["components"] = {name: {"rate": 1.0} for name in "zyx"}
    nx.set_node_attributes(chain, dict(enumerate(map(frozenset, ["", "y", "xz"]))), "failed")
    chain.nodes[1].update(detail="on x", members=(1, 4))
    assert labels(to_pydot(chain)) == ["all up", "y\\n(on x)\\n[2 states]", "z, x", "FAILED"]
    assert labels(to_pydot(chain, labels="bits")) == ["111", "101\\n(on x)\\n[2 states]", "010", "FAILED"]


@pytest.mark.parametrize(
    ("quantity", "written"),
    [
        ("2*lam + 3*mu_2", "2λ + 3μ_2"),
        ("1-2*lam", "1 - 2λ"),
        ("1/2*lam", "1/2·λ"),
        ("lamp**-2*lam", "lamp^-2·λ"),
        ("1e-05*lam", "1e-5·λ"),
        ("2*e3", "2·e3"),
        ("`a*b`*max(lam,t)", "`a*b`·max(λ, t)"),
        (0.1 + 0.2, "0.3"),
    ],
)
def test_notation(quantity, written):
    assert Notation(["lam", "mu_2", "lamp", "e3", "a*b"])(quantity) == written


def test_notation_keeps_different_things_apart():
    assert Notation(["lam", "lambda"])("lam + lambda") == "lam + lambda"
    assert [probability(p) for p in (0, 1.234e-12, 0.999996, 1)] == ["0", "1.23e-12", "0.999996", "1"]


def test_probabilities_are_those_of_the_closed_forms():
    q = -math.expm1(-0.1)
    shown = labels(to_pydot(tree_of(top=("and", "a", "b")), t=100))
    assert shown[:6] == ["top", f"Q = {q * q:.3g}", "a", f"Q = {q:.3g}", "b", f"Q = {q:.3g}"]
    assert labels(to_pydot(fg.block("a", probability=0.25), probabilities=True)) == [
        "a\\nQ = 0.25",
        "Q: probability that the block is failed",
    ]
    chain = line_of_states("ab").with_parameters({"lam": 5e-4})
    assert labels(to_pydot(chain, t=100)) == [f"a\\nP = {1 - q:.3g}", f"b\\nP = {q:.3g}"]


def test_names_are_drawn_as_typed(renderer):
    names = [*AWKWARD, "two\nlines", "bell\x07\ud800"]
    expected = [*map(str, AWKWARD), "two", "lines", "bell\\x07\\ud800"]
    for model in (tree_of(top=("or", *names)), fg.parallel(*blocks(*names)), line_of_states(names)):
        shown = [text for text, _, _ in texts(svg_text(model))]
        assert sorted(text for text in shown if text not in ("top", "2λ")) == sorted(expected)


def test_a_very_long_label_is_whole(renderer):
    label = '\\"&é' * 3000
    assert "".join(text for text, _, _ in texts(svg_text(fg.block("a", rate=1, label=label)))) == label


@pytest.mark.parametrize(("name", "start"), [("a.SVG", b"<?xml"), ("a.png", b"\x89PNG"), ("a.Pdf", b"%PDF")])
def test_formats(renderer, tmp_path, name, start):
    draw(tree_of(top=("or", "a", "b")), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_without_graphviz_only_dot_text_works(tmp_path, monkeypatch):
    monkeypatch.setattr(graphviz.shutil, "which", lambda name: None)
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    for name in ("a.dot", "a.GV"):
        draw(*blocks("泵"), tmp_path / name)
        assert 'label="泵"' in (tmp_path / name).read_text(encoding="utf-8")
    with pytest.raises(fg.FtgraphError, match='pip install "pygraphviz>=2"'):
        draw(*blocks("a"), tmp_path / "a.svg")


@pytest.mark.parametrize(
    ("script", "error", "message"),
    [
        ("raise SystemExit('no fonts')", fg.FtgraphError, "no fonts"),
        ("import time; time.sleep(30)", fg.TooLargeError, "root= and depth="),
    ],
)
def test_a_failing_graphviz_leaves_the_old_file(tmp_path, monkeypatch, script, error, message):
    monkeypatch.setattr(graphviz, "_command", lambda *_: [sys.executable, "-c", script])
    monkeypatch.setattr(graphviz, "TIME_LIMIT", 0.2 if error is fg.TooLargeError else 60)
    (tmp_path / "a.svg").write_text("old")
    with pytest.raises(error, match=message):
        draw(*blocks("a"), tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text() == "old"


def test_a_large_model_is_refused_but_not_its_dot_text(tmp_path):
    deep = tree_of(**{f"g{level}": ("or", f"g{level + 1}") for level in range(5001)})
    for model in (deep, line_of_states(range(1000)), fg.series(*blocks(*range(1000)))):
        with pytest.raises(fg.TooLargeError, match="root= and depth="):
            draw(model, tmp_path / "a.svg")
        draw(model, tmp_path / "a.dot")
        assert (tmp_path / "a.dot").read_text().count("->") >= len(model) - 1


def test_an_illegible_png_is_refused(renderer, tmp_path):
    with pytest.raises(fg.TooLargeError, match="Write SVG"):
        draw(tree_of(top=("or", *range(450))), tmp_path / "a.png")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"root": "pumb"}, "Did you mean 'pump'"),
        ({"depth": -1}, "whole number"),
        ({"depth": 1.5}, "whole number"),
        ({"t": -1}, "one time"),
        ({"t": [1, 2]}, "one time"),
        ({"t": math.nan}, "one time"),
        ({"labels": "bit"}, "'failed' or 'bits'"),
        ({"labels": "bits"}, "to_markov_chain"),
    ],
)
def test_bad_options(options, message):
    for model in (*blocks("pump"), tree_of(top=("or", "pump")), line_of_states(["pump", "down"])):
        with pytest.raises(fg.ModelError, match=message):
            to_pydot(model, **options)


def test_bad_models_and_paths(tmp_path):
    with pytest.raises(fg.ModelError, match="Expected a FaultTree"):
        to_pydot(nx.DiGraph())
    with pytest.raises(fg.FormatError, match=r"\.svg, \.png"):
        draw(*blocks("a"), tmp_path / "a.jpg")
    with pytest.raises(fg.FormatError, match="folder does not exist"):
        draw(*blocks("a"), tmp_path / "missing" / "a.dot")
    tree = tree_of(top=("or", "a"))
    tree.add_edge("a", "b")
    with pytest.raises(fg.ModelError, match="'a' has inputs"):
        to_pydot(tree, root="b")


def test_pydot_is_imported_late():
    check = "import sys, ftgraph.drawing; sys.exit('pydot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
