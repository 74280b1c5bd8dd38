"""Birnbaum's importance and the failure frequency however small, against enumeration in exact fractions."""

import random
from fractions import Fraction

import brute_force as brute
import pytest
from support import close, tree_of

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


def extreme(rng):
    tiny, near_one = 10 ** rng.uniform(-30, 0), 1 - 10 ** rng.uniform(-15, 0)
    return {
        "probability": rng.choice([tiny, tiny, near_one, near_one, rng.random(), rng.choice([0.0, 1.0, 0.5])])
    }


def repaired(rng):
    return {"rate": 10 ** rng.uniform(-30, 15), "repair_rate": 1.0}


def exact_birnbaum(model, chances):
    states = dict(brute.combinations(chances))
    down = {failed for failed in states if brute.is_down(model, failed)}
    return {
        name: sum(states[failed] + states[failed - {name}] for failed in down if failed - {name} not in down)
        for name in chances
    }


def random_model(seed, law):
    return (brute.random_tree if seed % 3 else brute.random_network)(random.Random(seed), law=law, most=8)


@pytest.mark.parametrize("seed", range(60))
def test_importance_with_extreme_probabilities(seed):
    model = random_model(seed, extreme)
    chances = {name: Fraction(value) for name, value in brute.chances(model).items()}
    top = sum(weight for failed, weight in brute.combinations(chances) if brute.is_down(model, failed))
    exact = exact_birnbaum(model, chances)
    for name, factors in fg.importance(model).items():
        assert factors.birnbaum == close(float(exact[name]), 1e-8)
        if top:
            assert factors.criticality == close(float(exact[name] * chances[name] / top), 1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_frequency_with_extreme_rates(seed):
    model = random_model(seed, repaired)
    rates = {name: Fraction(held["rate"]) for name, held in brute.components(model).items()}
    chances = {name: rate / (1 + rate) for name, rate in rates.items()}
    exact = sum(value * chances[name] for name, value in exact_birnbaum(model, chances).items())
    assert fg.failure_frequency(model) == close(float(exact), 1e-8)


@pytest.mark.parametrize("tiny", [1e-3, 1e-7, 1e-25, 1e-70])
def test_a_tiny_contributor_beside_a_large_one(tiny):
    gates = {"top": "or x y z", "x": "and c d e g", "y": "and a b d e g", "z": "and b h"}
    others = {"c": 1e-6, "h": 0.1, **dict.fromkeys("bdeg", tiny)}
    birnbaum = tiny**4 * 0.9 * (1 - 1e-6)
    assert fg.importance(tree_of(gates, probability={"a": 0.01, **others}))["a"].birnbaum == close(birnbaum)
    tree = tree_of(gates, probability=others, rate={"a": 0.01}, repair_rate={"a": 0.99})
    assert fg.failure_frequency(tree, [0, 100]) == close([birnbaum * 0.01, birnbaum * 0.0099])
