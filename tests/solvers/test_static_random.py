"""Random static models, against brute force."""

import brute_force as brute
import pytest
from hypothesis import given
from support import close

import ftgraph as fg
from ftgraph.measures.node_probabilities import node_probabilities

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


@given(brute.seeds)
def test_every_gate(either_way, rng):
    tree = brute.random_tree(rng, brute.COHERENT + brute.NEGATING, most=8)
    expected = brute.down_probability(tree)
    assert fg.top_event_probability(tree) == close(expected)
    assert fg.top_event_probability(tree, method="markov") == close(expected)
    gate = rng.choice(list(tree))
    assert node_probabilities(tree, None)[gate] == close(brute.down_probability(tree, node=gate))


@given(brute.seeds)
def test_first_passage_with_negation(rng):
    tree = brute.random_tree(rng, brute.COHERENT + brute.NEGATING, brute.mixed, most=5)
    chain = fg.to_markov_chain(tree, "all")
    for model in (tree, chain, fg.to_fault_tree(chain)):
        assert fg.top_event_probability(model, 0.7) == close(brute.down_probability(tree, 0.7))
        assert fg.mttf(model) == close(brute.mean_life(tree))


@given(brute.seeds)
def test_larger_networks(either_way, rng):
    net = brute.random_network(rng, most=9)
    assert fg.top_event_probability(net) == close(brute.down_probability(net))
