"""Block diagrams with rails: the geometry of what is painted, and that it is the model's wiring."""

import itertools
import random
from xml.etree import ElementTree

import networkx as nx
import pytest
from support import bridge

import ftgraph as fg
from ftgraph.drawing import graphviz
from ftgraph.drawing.block_diagram import diagram_picture
from ftgraph.drawing.notebook import mime_bundle
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.series_parallel import decompose
from ftgraph.drawing.styles import HIGHLIGHT_FILL
from ftgraph.drawing.surfaces import SvgSurface
from ftgraph.drawing.text import text_width


class Recorder:
    """A surface that keeps what is painted. A rectangle is (left, foot, right, top)."""

    def __init__(self):
        self.blocks, self.circles, self.notes, self.wires, self.arms = [], [], [], [], []

    def text(self, lines, at, size=9, colour=None):
        self.notes.append(rectangle(at, (text_width(lines, size), size * len(lines))))

    def box(self, lines, at, extent, size, fill, look=None):
        shapes = self.circles if look.get("shape") == "circle" else self.blocks
        shapes.append(("\n".join(lines), rectangle(at, extent), {"fillcolor": fill, **look}))
        return ""

    def strokes(self, strokes, at, fill):
        self.arms += [(at, (at[0] + x, at[1] - y)) for _, (_, (x, y)) in strokes]

    def wire(self, start, end, corners, look=None):
        self.wires += [((*map(min, a, b), *map(max, a, b)), look) for a, b in itertools.pairwise(corners)]

    def finish(self, width, height):
        self.width, self.height = width, height
        return self


def rectangle(at, extent):
    return tuple(at[axis] + side * extent[axis] / 2 for side in (-1, 1) for axis in (0, 1))


def touch(a, b):
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def painted(diagram, **options):
    picture = diagram_picture(diagram, DrawingOptions(**options), Recorder())
    assert isinstance(picture, Recorder), "It was left to Graphviz."
    return picture


def blocks(names):
    return [fg.block(name, rate=1e-3) for name in names]


def bypass():
    wire = fg.BlockDiagram()
    wire.add_edge(fg.SOURCE, fg.SINK)
    return wire


def random_structure(rng, names, depth, dynamic=True):
    if depth == 0 or rng.random() < 0.15:
        return fg.block(f"{next(names)}" + rng.choice(["", "", "", "\nb\nc", " long name"]), rate=1e-3)
    kind = rng.choice(["series", "series", "parallel", "bypass", "vote", *["gate"] * 2 * dynamic])
    inner = dynamic and kind != "gate"
    parts = [random_structure(rng, names, depth - 1, inner) for _ in range(rng.randint(2, 4))]
    if kind == "bypass":
        return fg.series(parts[0], fg.parallel(parts[1], bypass()), *parts[2:])
    if kind == "vote":
        return fg.k_out_of_n(rng.randint(1, len(parts)), *parts)
    if kind != "gate":
        return getattr(fg, kind)(*parts)
    return rng.choice(
        [
            lambda: fg.standby(*parts),
            lambda: fg.standby(*parts[1:], *blocks([f"{next(names)}"]), switch=parts[0], switch_success=0.9),
            lambda: fg.consecutive(2, *parts),
            lambda: fg.load_sharing(*parts, factors={1: 2}),
        ]
    )()


def without_plain_junctions(diagram):
    """Join parallel stages all to all, as someone who adds plain edges would."""
    for name in [name for name, attributes in diagram.nodes.items() if attributes == {"k": 1}]:
        after = [diagram.nodes[each] for each in nx.descendants(diagram, name)]
        if not any("gate" in attributes or attributes.get("k", 1) > 1 for attributes in after):
            diagram.add_edges_from(itertools.product(list(diagram.pred[name]), list(diagram.succ[name])))
            diagram.remove_node(name)
    return diagram


def random_diagram(seed):
    diagram = random_structure(random.Random(seed), itertools.count(), 3)
    return without_plain_junctions(diagram) if seed % 2 else diagram


@pytest.mark.parametrize("seed", range(60))
def test_wires_are_square_and_nothing_overlaps(seed):
    picture = painted(random_diagram(seed))
    solids = [area for _, area, _ in picture.blocks + picture.circles] + picture.notes
    wires = [area for area, _ in picture.wires]
    assert all(left == right or foot == top for left, foot, right, top in wires)
    assert not any(overlap(a, b) for a, b in itertools.combinations(solids, 2))
    assert not any(overlap(wire, area) for wire in wires for _, area, _ in picture.blocks)
    assert not any(overlap(wire, area) for wire in wires for area in picture.notes)
    for left, foot, right, top in solids + wires:
        assert 0 <= left <= right <= picture.width and 0 <= foot <= top <= picture.height


def drawn_wiring(picture):
    """Return the graph of the wires, circles and blocks that touch, with every switch closed on all contacts."""
    conductors = [area for area, look in picture.wires if look.get("style") != "dashed"]
    conductors += [area for _, area, _ in picture.circles]
    graph = nx.Graph((a, b) for a, b in itertools.combinations(conductors, 2) if touch(a, b))
    for pivot, contact in picture.arms:
        column = (contact[0], 2 * pivot[1] - contact[1] - 1, pivot[0], contact[1] + 1)
        graph.add_edges_from((column, area) for _, area, _ in picture.circles if touch(column, area))
    for text, area, _ in picture.blocks:
        graph.add_edges_from((text, each) for each in conductors if touch(area, each))
    return graph


@pytest.mark.parametrize("seed", range(60))
def test_the_drawn_wiring_connects_what_the_model_does(seed):
    diagram, rng = random_diagram(seed), random.Random(seed)
    picture = painted(diagram)
    names = [name for name, attributes in diagram.nodes.items() if "rate" in attributes]
    assert sorted(text for text, _, _ in picture.blocks) == sorted(names)
    drawn, circles = drawn_wiring(picture), sorted(area for _, area, _ in picture.circles)
    diagram.remove_edges_from([edge for edge, attributes in diagram.edges.items() if "switch" in attributes])
    for share in range(30):
        failed = [name for name in names if rng.random() < share / 40]
        expected = nx.has_path(nx.restricted_view(diagram, failed, []), fg.SOURCE, fg.SINK)
        assert nx.has_path(nx.restricted_view(drawn, failed, []), circles[0], circles[-1]) == expected


def passes(part, diagram, failed):
    if part.kind == "node":
        return part.node not in failed
    count = sum(passes(each, diagram, failed) for each in part.parts)
    if part.kind == "group":
        return count >= diagram.nodes[part.node]["k"]
    return count >= (len(part.parts) if part.kind == "series" else 1)


def test_any_network_that_is_decomposed_keeps_its_structure_function():
    rng, outcomes = random.Random(1), []
    for _ in range(600):
        diagram, names = fg.BlockDiagram(), list(range(rng.randint(2, 5)))
        for name in names:
            diagram.add_block(name, probability=0.5)
        order = [fg.SOURCE, *names, fg.SINK]
        for place, name in enumerate(order[1:], 1):
            feeds = rng.sample(order[:place], rng.randint(1, min(place, 3)))
            diagram.add_edges_from((feed, name) for feed in feeds)
            diagram.nodes[name]["k"] = rng.choice([1, 1, len(feeds)])
        diagram.add_edges_from([(name, fg.SINK) for name in names if not diagram.succ[name]])
        whole = decompose(diagram)
        outcomes.append(whole is None)
        for bits in range(2 ** len(names) if whole else 0):
            failed, live = {name for name in names if bits >> name & 1}, {fg.SOURCE}
            for name in order[1:]:
                if name not in failed and len(live & set(diagram.pred[name])) >= diagram.nodes[name]["k"]:
                    live.add(name)
            assert passes(whole, diagram, failed) == (fg.SINK in live), diagram.edges
    assert 100 < sum(outcomes) < 500


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.filterwarnings("ignore:Left out")  # a bypassed block plays no part in the tree
def test_a_diagram_from_a_tree_or_a_table_has_rails(seed, tmp_path):
    diagram = random_structure(random.Random(seed), (f"u{n}" for n in itertools.count()), 2)
    fg.write(diagram, tmp_path / "diagram.csv")
    assert painted(fg.read(tmp_path / "diagram.csv")).blocks
    assert painted(fg.to_block_diagram(fg.to_fault_tree(diagram))).blocks


def test_other_networks_and_partial_views_are_left_to_graphviz():
    pair = fg.parallel(*blocks("ab"))
    assert fg.to_pydot(pair).get("layout") == '"nop2"'
    for graph in (fg.to_pydot(bridge()), fg.to_pydot(pair, depth=1), fg.to_pydot(pair, root="a")):
        assert graph.get("layout") is None


def test_nesting_deeper_than_the_recursion_limit():
    ladder, previous = fg.BlockDiagram(), fg.SOURCE
    for level in range(1100):
        for name in (f"along {level}", f"out {level}"):
            ladder.add_block(name, probability=0.5)
        nx.add_path(ladder, [previous, f"along {level}", f"out {level}", fg.SINK])
        previous = f"along {level}"
    assert len(painted(ladder, limited=False).blocks) == 2200


@pytest.mark.parametrize("running", [1, 2])
def test_a_switch_has_an_arm_for_each_running_unit_and_its_block_is_no_branch(running):
    picture = painted(fg.standby(*blocks("abc"), k=running, switch=fg.block("s", rate=1)))
    assert len(picture.arms) == running
    assert "s" not in drawn_wiring(picture)


def test_styles_and_highlights_reach_blocks_and_wires():
    a, b, c = blocks("abc")
    diagram = fg.parallel(fg.series(a, b), fg.series(a, c))
    diagram.nodes["b"].update(fillcolor="green", tooltip="<b>")
    diagram.edges["a", "b"]["color"] = "blue"
    picture = painted(diagram, highlight=("a",))
    assert [text for text, _, look in picture.blocks if look["fillcolor"] == HIGHLIGHT_FILL] == ["a", "a"]
    (blue,) = (area for area, look in picture.wires if look)
    assert sorted(text for text, area, _ in picture.blocks if touch(area, blue)) == ["a", "b"]
    svg = ElementTree.fromstring(diagram_picture(diagram, DrawingOptions(), SvgSurface()))
    assert "<b>" in svg.itertext()
    assert {"green", "blue"} <= {value for item in svg.iter() for value in item.attrib.values()}
    network = bridge()
    first, second = next(iter(network.succ[fg.SOURCE])), next(iter(network.pred[fg.SINK]))
    network.edges[second, fg.SINK]["color"] = "blue"
    dot = diagram_picture(network, DrawingOptions(highlight=(first,)), Recorder()).graph.to_string()
    assert dot.count(HIGHLIGHT_FILL) == dot.count("blue") == 1


def test_highlighting_a_common_cause_group_marks_its_members():
    diagram = fg.parallel(*blocks("abc"))
    diagram.add_common_cause("group", ["a", "c"], "beta", 0.1)
    picture = painted(diagram, highlight=("group",))
    assert {text for text, _, look in picture.blocks if look["fillcolor"] == HIGHLIGHT_FILL} == {"a", "c"}


def test_a_notebook_needs_no_graphviz(monkeypatch):
    monkeypatch.setattr(graphviz, "_command", None)
    assert ">2/3<" in mime_bundle(fg.k_out_of_n(2, *blocks("abc")))["image/svg+xml"]
