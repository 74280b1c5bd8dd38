"""Models made from other graphs."""

import networkx as nx
import pytest
from support import close

import ftgraph as fg

EDGES = [("u", "d", {"rate": 1}), ("u", "d", {"rate": 3})]


@pytest.mark.parametrize("form", [list, iter, nx.MultiDiGraph, nx.MultiGraph])
def test_parallel_transitions_add_up(form):
    assert fg.MarkovChain(form(EDGES)).edges["u", "d"]["rate"] == 4


@pytest.mark.parametrize("kind", [fg.FaultTree, fg.BlockDiagram])
def test_other_parallel_edges_give_a_warning(kind):
    with pytest.warns(fg.FtgraphWarning, match="2 edges 'a' -> 'b'"):
        kind([("a", "b"), ("a", "b")])


@pytest.mark.parametrize(
    "copy", [fg.FaultTree, fg.FaultTree.copy, lambda m: nx.relabel_nodes(m, {}), lambda m: nx.compose(m, m)]
)
def test_a_copy_has_its_own_parameters(copy):
    tree = fg.FaultTree(parameters={"lam": 1})
    copy(tree).graph["parameters"]["lam"] = 9
    assert tree.graph["parameters"] == {"lam": 1}


@pytest.mark.parametrize("initial", ["p + 2e-16 + 0.5", "p + 0.5"])
def test_rounding_leaves_an_initial_probability_valid(initial):
    chain = fg.MarkovChain(parameters={"p": 0.5})
    chain.add_state("u", initial=initial)
    chain.add_state("d", up=False, initial="0.5 - p - 1e-17")
    chain.add_transition("u", "d", 1)
    assert fg.mttf(chain) == close(1)
