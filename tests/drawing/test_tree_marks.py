"""Highlights, colours and pages in the picture of a fault tree."""

import itertools
import shutil
import xml.etree.ElementTree as ET

import pypdf
import pytest

import ftgraph as fg
from ftgraph.cli import main
from ftgraph.drawing.colours import svg_colour
from ftgraph.drawing.fault_tree import tree_picture
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.pictures import svg_text
from ftgraph.drawing.styles import HIGHLIGHT_COLOR, HIGHLIGHT_FILL
from ftgraph.drawing.surfaces import SvgSurface
from ftgraph.models.gates import GATES

KEYWORDS = {
    "atleast": {"k": 2},
    "cardinality": {"min": 1, "max": 2},
    "consecutive": {"k": 2, "circular": True},
    "load_sharing": {"k": 2, "factors": {2: 1.5}},
}


def tree_of(kind, events="abc", **keywords):
    tree = fg.FaultTree()
    tree.add_gate("top", kind, list(events), **keywords)
    for name in events:
        tree.add_event(name, rate=1e-3)
    return tree


def marked(tree, highlight):
    nodes = fg.to_pydot(tree, highlight=highlight).get_nodes()
    return {node.get("label").strip('"') for node in nodes if HIGHLIGHT_FILL in str(node.get("fillcolor"))}


def wide_tree():
    tree = fg.FaultTree()
    tree.add_gate("top", "or", [f"g{i}" for i in range(4)])
    for i in range(4):
        tree.add_gate(f"g{i}", "and", [f"λ{i}.{j}" for j in range(8)])
        for j in range(8):
            tree.add_event(f"λ{i}.{j}", probability=0.1)
    return tree


@pytest.mark.parametrize("kind", [name for name, kind in GATES.items() if not kind.dynamic])
def test_a_static_gate_is_marked_when_the_solver_has_it_down(kind):
    events = "abcd"[: min(4, GATES[kind].max_inputs)]
    for states in itertools.product([False, True], repeat=len(events)):
        tree = tree_of(kind, events, **KEYWORDS.get(kind, {}))
        for name, failed in zip(events, states, strict=True):
            tree.nodes[name].clear()
            tree.nodes[name]["probability"] = float(failed)
        expected = set(itertools.compress(events, states)) | ({"top"} if fg.unreliability(tree, 1) else set())
        assert marked(tree, set(zip(events, states, strict=True))) == expected


@pytest.mark.parametrize("kind", [name for name, kind in GATES.items() if kind.dynamic])
def test_a_dynamic_gate_is_marked(kind):
    tree = tree_of(kind, **KEYWORDS.get(kind, {}))
    assert marked(tree, "b") == {"b"}
    assert marked(tree, {"a", "b", "c"}) == {"a", "b", "c", "top"}


def test_a_shared_spare_saves_one_gate():
    tree = tree_of("or", "abs")
    tree.remove_edges_from(list(tree.edges))
    for gate, unit in ("A", "a"), ("B", "b"):
        tree.add_gate(gate, "spare", [unit, "s"])
        tree.add_edge("top", gate)
    assert marked(tree, "a") == {"a"}
    assert len(marked(tree, {"a", "b"}) & {"A", "B"}) == 1


def test_common_causes_and_dependencies():
    tree = tree_of("atleast", k=2)
    tree.add_common_cause("g", ["a", "b", "c"], model="mgl", factors=[0.1, 0.2])
    assert marked(tree, {"g[a, c]"}) == {"g", "a", "c", "top"}
    assert all("top" in marked(tree, cut) for cut in fg.minimal_cut_sets(tree))
    tree = tree_of("and", "ab")
    tree.add_event("power", rate=1e-3)
    tree.add_dependency("power", ["a", "b"], name="needs")
    assert marked(tree, "power") == {"power", "needs", "a", "b", "top"}


def test_only_wires_between_down_nodes_are_marked():
    edges = fg.to_pydot(tree_of("or"), highlight="b").get_edges()
    assert sum(HIGHLIGHT_COLOR in str(edge.get("color")) for edge in edges) == 1


@pytest.mark.parametrize(("given", "words"), [("topp", "Did you mean 'top'"), ([{"a"}], "one cut set")])
def test_an_unknown_name_is_refused(given, words):
    with pytest.raises(fg.ModelError, match=words):
        fg.to_pydot(tree_of("or"), highlight=given)


@pytest.mark.parametrize(
    ("colour", "expected"),
    [("gray40", "#666666"), ("gold3", "gold"), ("0 1 1", "#ff0000"), ("navyblue", "navy"), ("x", None)],
)
def test_graphviz_colours_in_svg(colour, expected):
    assert svg_colour(colour) == expected


@pytest.mark.parametrize("paint", [svg_text, lambda tree: tree_picture(tree, DrawingOptions(), SvgSurface())])
def test_attributes_are_drawn_and_stay_text(paint):
    tree, text = tree_of("or"), '"/><script>&amp; \\N'
    tree.nodes["a"].update(fillcolor="#123456", tooltip=text, style="dashed")
    tree.edges["top", "a"]["color"] = "#abcdef"
    tree.nodes["b"].update(color=text, fillcolor=text, style=text)
    with pytest.warns(Warning, match="not drawn"):
        parts = list(ET.fromstring(paint(tree)).iter())
    assert not any(part.tag.endswith("script") for part in parts)
    values = [value for part in parts for value in (part.text, *part.attrib.values())]
    assert values.count("#123456") == 2  # the box and the circle
    assert "#abcdef" in values
    assert "5,2" in values
    assert text in values


def test_an_undeveloped_event_is_a_diamond():
    tree = tree_of("or")
    tree.add_event("d", undeveloped=True)
    tree.add_edge("top", "d")
    assert fg.to_pydot(tree).get("_background").count("P 4 ") == 1


@pytest.mark.parametrize("program", ["dot", "pygraphviz"])
def test_triangles_link_to_their_pages(program, tmp_path, monkeypatch):
    if program == "pygraphviz":
        pytest.importorskip("pygraphviz")
        monkeypatch.setattr(shutil, "which", lambda name: None)
    fg.draw(wide_tree(), tmp_path / "t.pdf", pages=True, probabilities=True)
    book = pypdf.PdfReader(tmp_path / "t.pdf")
    texts = ["".join(page.extract_text().split()) for page in book.pages]
    assert all(f"λ{i}.{j}" in "".join(texts) for i in range(4) for j in range(8))
    links = [
        (number, book.get_page_number(link.get_object()["/Dest"][0].get_object()))
        for number, page in enumerate(book.pages)
        for link in page["/Annots"]
    ]
    assert len(texts) > 2
    # Each link lies over the box of a gate.
    words = []
    book.pages[0].extract_text(
        visitor_text=lambda text, cm, tm, *_: words.append((text, pypdf.Transformation(cm).apply_on(tm[4:])))
    )
    for link in book.pages[0]["/Annots"]:
        left, bottom, right, top = link.get_object()["/Rect"]
        inside = [text for text, (x, y) in words if left < x < right and bottom < y < top]
        assert any(text.strip().startswith("g") for text in inside)
    assert sorted(links) == sorted(pair for n in range(1, len(texts)) for pair in [(0, n), (n, 0)])
    assert {(round(page.mediabox.width), round(page.mediabox.height)) for page in book.pages} == {(842, 595)}


def test_a_tree_too_large_for_one_picture_is_pointed_to_pages(tmp_path):
    with pytest.warns(Warning, match="pages=True"):
        fg.draw(tree_of("or", range(160)), tmp_path / "t.pdf")
    with pytest.raises(fg.TooLargeError, match="pages=True"):
        fg.draw(tree_of("or", range(5000)), tmp_path / "t.svg")


def test_pages_are_refused_by_name(tmp_path):
    for model, name, depth in [
        (wide_tree(), "t.svg", None),
        (fg.block("a", rate=1), "t.pdf", None),
        (wide_tree(), "t.pdf", 1),
    ]:
        with pytest.raises(fg.FtgraphError, match="pages=True"):
            fg.draw(model, tmp_path / name, depth=depth, pages=True)
    assert not list(tmp_path.iterdir())


def test_the_command_line(tmp_path):
    model = str(tmp_path / "m.json")
    fg.write(tree_of("and", [1, 2]), model)
    main(["draw", model, str(tmp_path / "t.dot"), "--highlight", "1", "2"])
    assert HIGHLIGHT_FILL in (tmp_path / "t.dot").read_text()
    main(["draw", model, str(tmp_path / "t.pdf"), "--pages"])
    assert "Diagram" in pypdf.PdfReader(tmp_path / "t.pdf").pages[0].extract_text()


def test_a_failure_path_is_marked_in_its_order():
    tree = tree_of("or", "ab")
    tree.remove_edges_from(list(tree.edges))
    for gate, inputs in ("ab", ["a", "b"]), ("ba", ["b", "a"]):
        tree.add_gate(gate, "pand", inputs)
        tree.add_edge("top", gate)
    found = {frozenset(marked(tree, path)) for path in fg.failure_paths(tree)}
    assert found == {frozenset({"a", "b", gate, "top"}) for gate in ("ab", "ba")}
