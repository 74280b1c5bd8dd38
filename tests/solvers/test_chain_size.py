"""A chain is refused before it is built only if building it would fail too."""

import random

import pytest
from brute_force import random_tree

import ftgraph as fg
from ftgraph.engines.markov.explore import CONTINUE, MERGE
from ftgraph.solvers import chain_size
from ftgraph.solvers.query import Query
from ftgraph.statespace.generation import StateSpaceBuilder


def law(rng):
    alike = {"rate": 1.0, "repair_rate": 5.0}
    unlike = {"rate": rng.choice([0, 1, rng.random()]), "repair_rate": rng.choice([0, 3])}
    return rng.choice([alike, alike, unlike, unlike, {"probability": rng.choice([0, 0.5, 1])}])


@pytest.mark.parametrize("seed", range(60))
def test_the_counts_are_never_above_those_of_the_chain(seed):
    rng = random.Random(seed)
    tree = random_tree(rng, law=law, most=6)
    tree.add_event("repaired", rate=2.0, repair_rate=7.0)
    tree.add_gate("all", "and", ["top", "repaired"])
    if seed % 3 == 0:
        tree.graph["repair_crews"] = 1
    query = Query(tree)
    builder = StateSpaceBuilder(query.compiled.system, query.parameters)
    for at_failure in (MERGE, CONTINUE):
        chain = builder.numeric_chain(at_failure, "").chain
        states, transitions = chain_size._least_sizes(builder, at_failure == CONTINUE)
        assert 2**states <= chain.size + 1e-6 and 2**transitions <= len(chain.rates) + 1e-6


def voting(k, rates):
    return fg.k_out_of_n(k, *(fg.block(n, rate=rate, repair_rate=1) for n, rate in enumerate(rates)))


@pytest.mark.parametrize(
    ("count", "budget", "reason"),
    [(10, 1000, "1,000 states: at least 1,023"), (60, None, r"1\.1e18"), (23, None, "transitions")],
)
def test_a_refusal_builds_nothing_and_names_the_bounds(count, budget, reason, monkeypatch):
    monkeypatch.delattr(StateSpaceBuilder, "numeric_chain")
    expected = pytest.raises(fg.TooLargeError, match=f"{reason}.*fg.mttf_bounds")
    with fg.options(max_states=budget), expected:
        fg.mttf(voting(1, [0.01 * (1 + n) for n in range(count)]))


def test_what_symmetry_makes_small_is_solved():
    with fg.options(max_states=100):
        assert fg.mttf(voting(59, [0.01] * 60)) == pytest.approx((1 + 1.19) / (0.6 * 0.59))
