"""Random static models, their conversions and brute force all agree."""

import itertools
import math

import brute_force as brute
import pytest
from hypothesis import given
from support import close

import ftgraph as fg
from ftgraph.measures.explain import node_probabilities

pytestmark = pytest.mark.filterwarnings("ignore:Left out")
STATES = ["surviving", "first-failure", "all"]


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


@pytest.mark.parametrize("make", [brute.random_tree, brute.random_network])
@given(brute.seeds)
def test_conversions(make, rng):
    model = make(rng, law=brute.mixed, most=6)
    tree, diagram = fg.to_fault_tree(model), fg.to_block_diagram(model)
    chain = fg.to_markov_chain(model, rng.choice(STATES))
    forms = [
        model,
        fg.to_block_diagram(tree),
        fg.to_fault_tree(diagram),
        chain,
        fg.to_markov_chain(diagram, lump=True),
    ]
    down, life = brute.down_probability(model, 0.7), brute.mean_life(model)
    for form in [*forms, fg.to_fault_tree(chain), fg.to_block_diagram(chain)]:
        assert fg.unreliability(form, 0.7) == close(down)
        assert fg.mttf(form) == close(life)
    assert fg.mttf(model, method="paths") == close(life) == fg.mttf(model, method="markov")


@given(brute.seeds)
def test_larger_networks(either_way, rng):
    net = brute.random_network(rng, most=9)
    assert fg.top_event_probability(net) == close(brute.down_probability(net))


@given(brute.seeds)
def test_a_chain_has_one_state_for_each_surviving_combination(rng):
    tree = brute.random_tree(rng, law=lambda rng: {"rate": rng.uniform(0.1, 2)}, houses=False)
    events = brute.components(tree)
    every = [failed for failed, _ in brute.combinations(dict.fromkeys(events, 0.5))]
    chain = fg.to_markov_chain(tree)
    found = [failed for state, failed in chain.nodes(data="failed") if state != fg.FAILED]
    assert sorted(found, key=sorted) == sorted(
        (each for each in every if not brute.is_down(tree, each)), key=sorted
    )
    assert len(fg.to_markov_chain(tree, "all")) == len(every)
    for _, _, edge in chain.edges(data=True):
        assert edge["causes"] == {name: events[name]["rate"] for name in edge["causes"]}
        assert edge["rate"] == close(sum(edge["causes"].values()))


@given(brute.seeds)
def test_paths_come_likeliest_first_and_cover_everything(rng):
    tree = brute.random_tree(rng, law=brute.mixed, most=5)
    paths = list(fg.failure_paths(tree))
    assert all(a.probability >= b.probability * (1 - 1e-12) for a, b in itertools.pairwise(paths))
    assert len({path.states for path in paths}) == len(paths)
    assert math.fsum(path.probability for path in paths) == close(brute.down_probability(tree, 1e9))
