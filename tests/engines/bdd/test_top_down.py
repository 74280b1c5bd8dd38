"""The top-down builder and the bounds that it gives, against brute force."""

import brute_force as brute
import numpy as np
from hypothesis import given
from support import close

import ftgraph as fg
from ftgraph.engines.bdd import bounds, portfolio
from ftgraph.engines.bdd.top_down import top_down_builder
from ftgraph.measures.structure import structure_of


@given(brute.seeds)
def test_the_top_down_builder_in_any_order(either_way, monkeypatch, rng):
    def only_top_down(module):
        order = rng.sample(range(1, module.variables + 1), module.variables)
        yield (
            top_down_builder(module, order)
            or portfolio.Builder(module.variables, *portfolio.program_for(module, order)),
            order,
        )

    monkeypatch.setattr(portfolio, "_candidates", only_top_down)
    tree = brute.random_tree(rng, ["and", "or", "and", "or", "not", "nand", "imply"], most=8)
    tree.nodes["top"]["k"] = 1
    assert fg.top_event_probability(tree) == close(brute.down_probability(tree))


@given(brute.seeds)
def test_every_pair_of_bounds_holds_and_the_last_is_exact(either_way, monkeypatch, rng):
    monkeypatch.setattr(bounds, "_EASY_VARIABLES", rng.choice([0, 3]))
    tree = brute.random_tree(rng, most=8)
    for event in (name for name in tree if "probability" in tree.nodes[name]):
        tree.nodes[event]["probability"] = rng.choice([0, 1, 0.5, 0.999, *[10 ** rng.uniform(-4, 0)] * 8])
    truth = brute.down_probability(tree)
    query, structure = structure_of(tree)
    down, up = structure.probabilities(query.parameters, np.zeros(1))
    found = list(bounds.tightening_bounds(structure.logic, structure.root, down[:, 0], up[:, 0], 10**6))
    assert all(low * (1 - 1e-12) <= truth <= high * (1 + 1e-12) for low, high in found)
    assert found[-1] == close((truth, truth))
