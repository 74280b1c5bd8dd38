"""Voting, consecutive systems, memories and copies."""

import math

import networkx as nx
import numpy as np
import pytest
from builders import alike
from support import close, memory

import ftgraph as fg


@pytest.fixture(
    params=[
        lambda m: m,
        fg.to_fault_tree,
        lambda m: fg.to_block_diagram(fg.to_fault_tree(m)),
        fg.to_markov_chain,
    ]
)
def form(request):
    return request.param


def test_consecutive_systems(form):
    assert fg.reliability(form(fg.consecutive(2, *alike(4, 0.05)))) == close(0.99275)
    assert fg.reliability(form(fg.consecutive(2, *alike(4, 0.05), circular=True))) == close(0.99049375)
    unequal = [fg.block(p, probability=p) for p in (0.62, 0.079, 0.25, 0.22, 0.42)]
    assert fg.reliability(form(fg.consecutive(2, *unequal))) == close(0.826954314)


def test_long_consecutive_systems_count_like_fibonacci_and_lucas():
    fibonacci = [0, 1]
    for _ in range(2002):
        fibonacci.append(fibonacci[-1] + fibonacci[-2])
    assert fg.reliability(fg.consecutive(2, *alike(2000, 0.5))) == close(fibonacci[2002] / 2**2000)
    lucas = fibonacci[1999] + fibonacci[2001]
    assert fg.reliability(fg.consecutive(2, *alike(2000, 0.5), circular=True)) == close(lucas / 2**2000)


def test_majority_voting(form):
    assert [fg.reliability(form(fg.majority(*alike(n, 0.1)))) for n in (3, 5, 7)] == close(
        [0.972, 0.99144, 0.997272]
    )
    assert fg.reliability(form(fg.series(*fg.copies(fg.majority(*alike(3, 0.1)), 4)))) == close(
        0.892616806656
    )
    assert fg.reliability(
        form(fg.majority(*alike(3, 0.1), voter=fg.block("voter", probability=0.01)))
    ) == close(0.96228)


def test_when_voting_pays():
    triple = fg.majority(*fg.copies(fg.block("unit", rate="x"), 3))
    assert fg.solve_for(triple, "x", lambda m: fg.reliability(m, 1), 0.5, (0.1, 2)) == close(math.log(2))
    voted = fg.majority(*alike(3, "q"), voter=fg.block("voter", probability=1 / 9))
    gain = fg.sweep(voted, fg.reliability, {"q": [0.2, 0.25, 0.3]}) / [0.8, 0.75, 0.7]
    assert gain[1] == close(1) and max(gain[0], gain[2]) < 1


def test_an_error_correcting_memory():
    model = memory()
    assert [fg.reliability(model, 1e4), fg.mttf(model)] == close([0.982585004306, 96929.06443992])


def test_networks_in_which_nodes_and_links_fail(form):
    bridge = nx.Graph(["sa", "sb", "ab", "at", "bt"])
    nx.set_edge_attributes(bridge, 0.1, "probability")
    assert fg.reliability(form(fg.BlockDiagram.from_network(bridge, "s", "t"))) == close(0.97848)
    nx.set_node_attributes(bridge, {"a": 0.5, "t": 0.2}, "probability")
    assert fg.reliability(form(fg.BlockDiagram.from_network(bridge, "s", "t"))) == close(
        0.8 * (0.97848 + 0.81) / 2
    )
    doubled = nx.MultiDiGraph([("s", "t", {"probability": 0.1})] * 2 + [("t", "s", {})])
    assert fg.unreliability(form(fg.BlockDiagram.from_network(doubled, "s", "t"))) == close(0.01)


def test_counts_may_be_numpy_integers(form):
    assert fg.reliability(form(fg.consecutive(np.int64(2), *alike(4, 0.05)))) == close(0.99275)
    assert fg.reliability(form(fg.k_out_of_n(np.int8(3), *alike(4, 0.1)))) == close(0.9477)
    assert len(alike(np.int8(127), 0.1)) == 127
    assert fg.mttf(form(fg.block("worn", lifetime=fg.Erlang(np.int8(127), 1)))) == close(127)


def test_copies_keep_apart_names_that_print_alike():
    pair = fg.series(fg.block(1, probability=0.5), fg.block("1", probability=0.5))
    assert fg.reliability(fg.series(*fg.copies(d=pair, n=2))) == 0.5**4


def test_a_law_of_failure_is_never_dropped():
    linked, ended = alike(2, 0.5)
    linked.edges[fg.SOURCE, "unit[1]"]["probability"] = ended.nodes[fg.SINK]["probability"] = 0.5
    with pytest.raises(fg.ModelError, match="only blocks fail"):
        fg.reliability(linked)
    assert fg.reliability(ended) == 0.25
    with pytest.raises(fg.ModelError, match="source or sink can fail"):
        fg.series(ended)
