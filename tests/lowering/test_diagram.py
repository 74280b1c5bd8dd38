"""Block diagrams that are meshes and networks."""

import math

import networkx as nx
import pytest
from support import close, grid

import ftgraph as fg
from ftgraph.lowering.diagram import _dominators


@pytest.mark.parametrize(
    ("n", "both_ways", "cut"),
    [
        (4, False, 7.925359201210e-3),
        (8, False, 5.615549204365e-4),
        (10, False, 1.577244640813e-4),
        (12, False, 4.502516980813e-5),
        (4, True, 5.093141769416e-3),
        (8, True, 7.345535765570e-5),
        (10, True, 7.932264111165e-6),
    ],
)
def test_grids(n, both_ways, cut):
    assert fg.unreliability(grid(n, both_ways)) == close(cut)


def test_a_long_two_way_ring():
    loop = nx.cycle_graph(2000)
    nx.set_edge_attributes(loop, 1e-12, "probability")
    expected = math.expm1(1000 * math.log1p(-1e-12)) ** 2
    assert fg.unreliability(fg.BlockDiagram.from_network(loop, 0, 1000)) == close(expected)


def test_dominators_agree_with_networkx():
    for seed in range(300):
        graph = nx.gnm_random_graph(25, 25 + seed % 40, seed, directed=True)
        expected = {name: above for name, above in nx.immediate_dominators(graph, 0).items() if name}
        assert _dominators(graph, 0) == expected
