"""Cut sets and importance by their means over time."""

import math
import pickle
import random

import numpy as np
import pytest
from scipy.integrate import quad

import ftgraph as fg
from ftgraph.results import mean_sets

TESTS = {"a": (1e-3, 100, 100), "b": (2e-3, 100, 50), "c": (5e-4, 200, 200), "d": (3e-3, 50, 20)}


def down(name, t):
    rate, interval, first = TESTS[name]
    return -math.expm1(-rate * (t if t < first else (t - first) % interval))


def mean_of(function, end, start=0):
    edges = np.arange(start, end + 1, 10)
    return sum(quad(function, low, low + 10)[0] for low in edges[:-1]) / (end - start)


def blocks():
    return [fg.block(name, rate=r, test_interval=i, first_test=f) for name, (r, i, f) in TESTS.items()]


@pytest.mark.parametrize(("t", "span"), [(330, (330,)), (2030, (2030,)), (math.inf, (400, 200))])
def test_a_set_has_the_mean_of_its_product(t, span):
    model = fg.k_out_of_n(3, *blocks())
    cuts, paths = fg.minimal_cut_sets(model, t=t, mean=True), fg.minimal_path_sets(model, t=t, mean=True)
    expected = {each: mean_of(lambda x, s=each: math.prod(down(n, x) for n in s), *span) for each in cuts}
    assert cuts.most_probable(9) == sorted(expected, key=expected.get, reverse=True)
    assert {each: cuts.probability(each) for each in cuts} == pytest.approx(expected, rel=1e-10)
    working = mean_of(lambda x: math.prod(1 - down(name, x) for name in "abc"), *span)
    assert paths.probability("abc") == pytest.approx(working, rel=1e-10)
    assert pickle.loads(pickle.dumps(cuts)).to_dict() == cuts.to_dict()


def test_the_ranking_differs_from_that_of_the_products_of_the_means():
    # Tested together, a pair has the mean (λT)²/3; tested in turn, 5(λT)²/24. The means multiply to (λT)²/4.
    def pair(name, rate, first):
        own = {"rate": rate, "test_interval": 100}
        return fg.parallel(fg.block(f"{name}1", **own), fg.block(f"{name}2", first_test=first, **own))

    model = fg.series(pair("together", 1e-9, 100), pair("in turn", 1.1e-9, 50))
    table = fg.minimal_cut_sets(model, t=math.inf, mean=True).to_dict()
    assert table["members"] == ["together1 & together2", "in turn1 & in turn2"]
    assert table["probability"] == pytest.approx([1e-14 / 3, 1.21e-14 * 5 / 24], rel=1e-6, abs=0)


@pytest.mark.parametrize("cells", [10_000_000, 200])
def test_the_search_agrees_with_sorting(monkeypatch, cells):
    monkeypatch.setattr(mean_sets, "_CELLS", cells)
    rng = random.Random(1)
    units = [
        fg.block(f"e{i}", rate=rng.uniform(1e-4, 2e-4), test_interval=100, first_test=rng.uniform(0, 100))
        for i in range(9)
    ]
    model = fg.series(fg.k_out_of_n(4, *units[:6]), fg.parallel(fg.series(*units[5:8]), units[8]))
    sets = fg.minimal_cut_sets(model, t=500, mean=True)
    ranked = sorted(sets, key=sets.probability, reverse=True)
    assert sets.most_probable(100) == ranked
    kept = fg.minimal_cut_sets(model, cutoff=sets.probability(ranked[9]), t=500, mean=True)
    assert (list(kept), kept.by_order()) == (ranked[:10], {2: 3, 3: 7})
    assert [each in kept for each in ranked[9:11]] == [True, False]
    assert fg.minimal_cut_sets(model, 2, t=500, mean=True).most_probable(9) == ranked[:3]


def test_many_equal_sets_are_ranked_at_once():
    model = fg.k_out_of_n(21, *fg.copies(fg.block("cell", rate=1e-9, test_interval=100), 40))
    found = fg.minimal_cut_sets(model, t=1000, mean=True).to_dict(3)["probability"]
    assert found == pytest.approx([1e-140 / 21] * 3, rel=1e-5, abs=0)


def test_a_quick_repair_within_a_long_interval_is_resolved():
    unit = fg.block("a", rate=1e-6, test_interval=8760, repair_rate=0.5)
    model = fg.parallel(unit, fg.block("b", lifetime=fg.Weibull(0.5, 1e9)), fg.block("c", rate=1e-4, mttr=1))
    found = fg.minimal_cut_sets(model, t=87600, mean=True).probability("abc")
    assert found == pytest.approx(fg.mean_unavailability(model, 87600), rel=1e-9, abs=0)


def test_prime_implicants():
    tree = fg.FaultTree()
    tree.add_gate("top", "xor", ["a", "b"])
    tree.add_event("a", rate=1)
    tree.add_event("b", rate=2)
    found = fg.prime_implicants(tree, t=1, mean=True).probability([("a", True), ("b", False)])
    assert found == pytest.approx(-math.expm1(-2) / 2 + math.expm1(-3) / 3)


def test_importance():
    a, b, c, _ = blocks()
    model = fg.series(a, fg.parallel(b, c))

    def top(x, **given):
        qa, qb, qc = (given.get(name, down(name, x)) for name in "abc")
        return qa + (1 - qa) * qb * qc

    whole = mean_of(top, 430)
    if_down, if_up = (mean_of(lambda x, b=b: top(x, b=b), 430) for b in (1, 0))
    expected = {
        "birnbaum": if_down - if_up,
        "criticality": 1 - if_up / whole,
        "diagnostic": mean_of(lambda x: down("b", x) * top(x, b=1), 430) / whole,
        "raw": if_down / whole,
        "rrw": whole / if_up,
    }
    assert fg.importance(model, 430, mean=True)["b"] == pytest.approx(expected, rel=1e-9)
    share = mean_of(lambda x: down("b", x) * down("c", x), 430) / whole
    assert fg.fussell_vesely(model, [100, 430], mean=True)["b"][1] == pytest.approx(share, rel=1e-9)


def test_fixed_probabilities_need_no_time():
    model = fg.parallel(fg.block("a", probability=0.5), fg.block("b", probability=0.25))
    assert fg.minimal_cut_sets(model, mean=True).to_dict()["probability"] == [0.125]
    assert fg.importance(model, mean=True)["a"].birnbaum == 0.25
