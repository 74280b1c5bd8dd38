"""The geometry of a chain's picture, as Graphviz itself reports it after painting."""

import itertools
import json
import random

import numpy as np
import pytest
from test_pictures import attribute, line_of_states, renderer, texts  # noqa: F401

import ftgraph as fg
from ftgraph.drawing import graphviz
from ftgraph.drawing.markov_chain import chain_picture
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.pictures import svg_text
from ftgraph.drawing.styles import HIGHLIGHT_COLOR
from ftgraph.drawing.text import Notation

pytestmark = pytest.mark.usefixtures("renderer")


def repairable(names, symbolic=True):
    rates = [(f"lam_{name}", f"mu_{name}") if symbolic else (1.5e-4 * ord(name), 0.125) for name in names]
    units = [fg.block(name, rate=lam, repair_rate=mu) for name, (lam, mu) in zip(names, rates, strict=True)]
    return fg.to_markov_chain(fg.parallel(*units))


def point(text):
    return complex(*map(float, text.split(",")[-2:]))


def painted(chain, **options):
    graph = chain_picture(chain, DrawingOptions(**options)).graph
    assert attribute(graph, "layout") == "nop2"
    return json.loads(graphviz._run(graph.to_string(), "json"))


def shaft(edge):
    a, b, c, d = map(point, edge["pos"].split()[1:])
    s = np.linspace(0, 1, 500)
    return (1 - s) ** 3 * a + 3 * s * (1 - s) ** 2 * b + 3 * s**2 * (1 - s) * c + s**3 * d


def text_box(edge):
    runs = [run for run in edge["_ldraw_"] if run["op"] == "T"]
    lefts = [run["pt"][0] - run["width"] / 2 * (run["align"] == "c") for run in runs]
    right = max(left + run["width"] for left, run in zip(lefts, runs, strict=True))
    baselines = [run["pt"][1] for run in runs]
    return complex(min(lefts), min(baselines) - 2), complex(right, max(baselines) + 7)


def distance(box, points):
    low, high = box
    return abs(
        points - points.real.clip(low.real, high.real) - 1j * points.imag.clip(low.imag, high.imag)
    ).min()


def check_geometry(picture):
    nodes, edges = picture["objects"], picture["edges"]
    centres = np.array([point(node["pos"]) for node in nodes])
    radii = np.array([36 * float(node["width"]) for node in nodes])
    shafts = [shaft(edge) for edge in edges]
    for edge, line in zip(edges, shafts, strict=True):
        assert (abs(line[:, None] - centres) > radii - 0.5).all()
        target = edge["tail" if edge.get("dir") == "back" else "head"]
        assert np.argmin(abs(point(edge["pos"].split()[0]) - centres) - radii) == target
    boxes = {number: text_box(edge) for number, edge in enumerate(edges) if edge.get("label")}
    for number, box in boxes.items():
        gaps = [distance(box, line) for line in shafts]
        assert 0 < gaps.pop(number) < min(gaps, default=np.inf)
        assert all(distance(box, centres[[node]]) > radius for node, radius in enumerate(radii))
    for (low, high), (other_low, other_high) in itertools.combinations(boxes.values(), 2):
        assert (
            max(gap for apart in (low - other_high, other_low - high) for gap in (apart.real, apart.imag)) > 0
        )
    return len(boxes)


@pytest.mark.parametrize("symbolic", [True, False])
@pytest.mark.parametrize("names", ["AB", "ABCD", "ABCDE"])
def test_each_rate_is_beside_its_own_arrow_in_columns_by_failures(names, symbolic):
    chain = repairable(names, symbolic)
    picture = painted(chain)
    assert check_geometry(picture) == len(names) * 2 ** len(names)
    across = [point(node["pos"]).real for node in picture["objects"][: len(chain)]]
    columns = sorted(set(across))
    assert [columns.index(x) for x in across] == [len(failed) for _, failed in chain.nodes(data="failed")]


@pytest.mark.parametrize("seed", range(6))
def test_irregular_chains(seed):
    draw, chain = random.Random(seed), line_of_states(range(7))
    for _ in range(5):
        chain.add_edge(*draw.sample(range(7), 2), rate=draw.choice([1e-3, "c*lam_A + mu_2"]))
    assert check_geometry(painted(chain)) == chain.number_of_edges()
    check_geometry(painted(chain, depth=1))


def test_states_are_ordered_so_that_arrows_do_not_cross():
    chain = fg.MarkovChain()
    for name in "sabcxyz":
        chain.add_state(name, initial=name == "s", up=name < "x")
    for start, end in ["sa", "sb", "sc", "az", "bx", "cy"]:
        chain.add_transition(start, end, 1.0)
    at = {text: y for text, _, y in texts(svg_text(chain))}
    assert [at[name] for name in "abc"] == [at[name] for name in "zxy"]


def test_a_down_state_follows_the_states_that_lead_to_it():
    chain = line_of_states("abcd")
    chain.add_transition("a", "d", 1.0)
    at = {text: x for text, x, _ in texts(svg_text(chain))}
    assert at["a"] < at["b"] < at["c"] < at["d"]


def test_subscripts_are_lowered_and_labels_stay_text():
    chain, label = line_of_states("ab"), "\\N <b>&lt;x_1\x0e\\"
    chain.edges["a", "b"].update(rate="2*lam_A + pump_rate", label=label)
    svg = svg_text(chain)
    assert [text for text, _, _ in texts(svg)][2:] == [
        label.replace("\x0e", "\\x0e"),
        "2λ",
        "A",
        " + pump_rate",
    ]
    assert svg.count('dy="0.3em"') == 1


def test_subscripts_keep_different_parameters_apart():
    assert Notation(["lam_1", "lam1", "mu2"]).typeset("lam_1 + lam1 + mu2") == ["λ_1 + λ1 + μ\x0e2\x0f"]


def test_a_highlighted_path_and_the_users_colours():
    chain = line_of_states("abcd")
    chain.add_transition("b", "a", "mu")
    chain.add_transition("a", "d", 3.0)
    chain.nodes["c"]["fillcolor"] = chain.edges["c", "d"]["color"] = "gold"
    picture = painted(chain, highlight=("a", "b"))
    assert [node["label"] for node in picture["objects"] if node["color"] == HIGHLIGHT_COLOR] == ["a", "b"]
    assert [edge["label"] for edge in picture["edges"] if edge["color"] == HIGHLIGHT_COLOR] == ["2λ"]
    assert picture["objects"][2]["fillcolor"] == "gold" and "gold" in [
        edge["color"] for edge in picture["edges"]
    ]


def test_a_large_or_tangled_chain_is_left_to_graphviz():
    assert fg.to_pydot(line_of_states(range(100))).get("layout") is None
    tangled = line_of_states(range(12))
    tangled.add_edges_from(itertools.combinations(range(12), 2), rate=1.0)
    assert fg.to_pydot(tangled).get("layout") is None
