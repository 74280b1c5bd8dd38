"""Common cause, periodic tests, safety integrity and uncertainty."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from support import close, tree_of

import ftgraph as fg


def group(count, model, factors, split="rate", **law):
    names = list("abcd"[:count])
    tree = tree_of(
        {"top": "and " + " ".join(names)}, **{key: dict.fromkeys(names, value) for key, value in law.items()}
    )
    tree.add_common_cause("group", names, model, factors, split)
    return tree


def test_an_alpha_factor_pair():
    tree, own, both = group(2, "alpha", [0.9, 0.1], probability=0.01), 0.009 / 1.1, 0.002 / 1.1
    assert (
        fg.top_event_probability(tree)
        == close(both + (1 - both) * own**2)
        == fg.top_event_probability(fg.to_markov_chain(tree))
    )
    assert fg.top_event_probability(tree) == close(0.001885, 1e-4)
    assert fg.minimal_cut_sets(tree).most_probable(3) == [{"group[a, b]"}, {"a", "b"}]


def test_splitting_the_rate_or_the_probability():
    by_rate, by_probability = group(2, "beta", 0.1, rate=1), group(2, "beta", 0.1, "probability", rate=1)
    expected = 1 - math.exp(-0.1) * (1 - (1 - math.exp(-0.9)) ** 2)
    for model in (by_rate, fg.to_markov_chain(by_rate), fg.to_fault_tree(fg.to_markov_chain(by_rate))):
        assert fg.unreliability(model, 1) == close(expected)
    assert [fg.unreliability(each, 1) for each in (by_rate, by_probability)] == close([0.4138, 0.3664], 2e-4)
    with pytest.raises(fg.ConversionError, match="splits a probability"):
        fg.to_markov_chain(by_probability)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta", "x", [0.8, 0, 0.2]),
        ("mgl", ["x", 0.3], [0.8, 0.2 * 0.7 / 2, 0.06]),
        ("alpha", [0.7, "x", 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi", [0.7, "x", 0.1], [0.7, 0.2, 0.1]),
    ],
)
@pytest.mark.parametrize("law", [{"rate": 0.5}, {"lifetime": fg.Weibull(2, 2**0.5)}])
def test_each_model_of_three_members(model, factors, shares, law):
    tree = group(3, model, factors, **law).with_parameters({"x": 0.2})
    subsets = [set(each) for size in (1, 2, 3) for each in itertools.combinations("abc", size)]
    chances = [-math.expm1(-0.5 * shares[len(each) - 1]) for each in subsets]
    expected = sum(
        math.prod(p if bit else 1 - p for p, bit in zip(chances, bits, strict=True))
        for bits in itertools.product([0, 1], repeat=7)
        if len(set().union(*itertools.compress(subsets, bits))) == 3
    )
    assert fg.unreliability(tree, 1) == close(expected) == fg.unreliability(fg.to_markov_chain(tree), 1)


def test_a_common_cause_strikes_a_waiting_spare():
    tree = group(2, "beta", 0.1, rate=1)
    tree.nodes["top"]["gate"] = "spare"
    assert fg.mttf(tree) == close(1 + 0.9)


def test_house_events_switch_branches():
    tree = tree_of({"top": "or a x", "x": "and b on"}, probability={"a": 0.1, "b": 0.2})
    tree.add_house_event("on", False)
    assert (fg.top_event_probability(tree), list(fg.minimal_cut_sets(tree))) == (0.1, [{"a"}])
    assert fg.importance(tree)["b"] == {
        "birnbaum": 0,
        "criticality": 0,
        "diagnostic": close(0.2),
        "raw": 1,
        "rrw": 1,
    }
    tree.nodes["on"]["house"] = True
    assert fg.top_event_probability(tree) == close(0.28)


def test_a_periodic_test():
    valve = fg.block("valve", rate=1e-3, test_interval=100, first_test=30)
    assert fg.unavailability(valve, [10, 30, 31, 230]) == close(-np.expm1(-1e-3 * np.array([10, 30, 1, 100])))
    assert fg.unreliability(valve, 230) == close(-math.expm1(-0.23))
    with pytest.raises(fg.ModelError, match="no limit"):
        fg.availability(valve)


@pytest.mark.parametrize(("rate", "repair"), [(0.01, 0.01), (1e-7, 0.125), (0.5, 1e-3)])
def test_a_periodic_test_with_repair(rate, repair):
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    test, state = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]]), np.array([1.0, 0, 0])
    for span in (40, 100, 100):
        state = state @ linalg.expm(generator * span) @ test
    valve = fg.block("valve", rate=rate, repair_rate=repair, test_interval=100, first_test=40)
    assert fg.unavailability(valve, 265) == close((state @ linalg.expm(generator * 25))[1:].sum())


def test_safety_integrity_of_one_out_of_two():
    pair = fg.parallel(*fg.copies(fg.block("valve", rate=5e-6, test_interval=8760), 2))
    demand = integrate.quad(lambda t: math.expm1(-5e-6 * t) ** 2, 0, 8760, epsrel=1e-12)[0] / 8760
    assert list(fg.safety_integrity(pair, 87600)) == close(
        [demand, math.expm1(-5e-6 * 8760) ** 2 / 8760, 3, 2]
    )
    levels = [
        fg.safety_integrity(fg.block("a", probability=p), 1).pfd_sil for p in (0.1, 0.099, 1e-3, 1e-4, 1e-9)
    ]
    assert levels == [0, 1, 2, 3, 4]


def test_a_shared_parameter_is_drawn_once():
    law = stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=1e-3)
    shared = tree_of(
        {"top": "and a b"}, probability={"a": "p", "b": "p"}, settings={"parameters": {"p": law}}
    )
    apart = tree_of(
        {"top": "and a b"}, probability={"a": "p", "b": "q"}, settings={"parameters": {"p": law, "q": law}}
    )
    assert fg.top_event_probability(shared) == close(law.mean() ** 2)
    result = fg.uncertainty(shared, fg.top_event_probability, trials=20_000, seed=1)
    assert [result.mean, result.median, result.error_factor] == close([law.moment(2), 1e-6, 9], 0.01)
    assert fg.uncertainty(apart, fg.top_event_probability, trials=20_000, seed=1).mean == close(
        law.mean() ** 2, 0.02
    )


def test_latin_hypercube_fills_every_stratum_on_any_executor():
    pair = fg.standby(*fg.copies(fg.block("pump", rate="lam"), 2)).with_parameters(
        {"lam": stats.uniform(1, 1)}
    )
    result = fg.uncertainty(pair, fg.mttf, trials=50, seed=2)
    assert sorted(np.floor((2 / result.samples - 1) * 50)) == list(range(50))
    with ThreadPoolExecutor(3) as pool:
        assert (
            fg.uncertainty(pair, fg.mttf, trials=50, seed=2, executor=pool).samples == result.samples
        ).all()


def test_uncertainty_refuses_what_it_cannot_draw():
    with pytest.raises(fg.ModelError, match="No parameter is uncertain"):
        fg.uncertainty(fg.block("a", rate=1), fg.mttf)
    wide = fg.block("a", probability="p").with_parameters({"p": stats.norm(0.5, 1)})
    with pytest.raises(fg.ModelError, match=r"probability of 'a'.*stays in range"):
        fg.uncertainty(wide, fg.reliability, seed=1)
    with pytest.raises(fg.ModelError, match="nested"):
        fg.uncertainty(fg.block("outer", lifetime=wide), fg.reliability)


def test_a_narrow_peak_counts_in_the_mean_frequency():
    fuse = fg.block("fuse", lifetime=stats.norm(5000, 0.1))
    assert fg.safety_integrity(fuse, 8760).pfh == close(1 / 8760, 1e-8)
