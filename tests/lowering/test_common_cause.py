"""Common-cause groups, against closed forms."""

import itertools
import math

import pytest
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


def test_a_split_probability_has_no_limit():
    tree = group(2, "beta", 0.1, "probability", rate=1)
    refused = [
        fg.mttf,
        fg.lifetime_std,
        fg.availability,
        fg.simulate,
        fg.symbolic.mttf,
        fg.symbolic.availability,
    ]
    for model in (tree, fg.block("outer", lifetime=tree)):
        for measure in (
            *refused,
            lambda m: fg.unreliability(m, math.inf),
            lambda m: fg.mission_time(m, 0.01),
        ):
            with pytest.raises(fg.ConversionError, match="'group' splits its members' probability"):
                measure(model)
    q = -math.expm1(-1)
    assert fg.mission_time(tree, (1 - 0.1 * q) * (1 - (0.9 * q) ** 2)) == close(1)
    tree.nodes["group"]["split"] = "rate"
    assert fg.mttf(tree) == close(2 - 1 / 1.9)


@pytest.mark.parametrize("lifetime", [fg.Weibull(3, 1000), fg.Erlang(2, 0.01)])
@pytest.mark.parametrize("renewal", [{"repair_rate": 0.1}, {"test_interval": 100}])
def test_ageing_members_that_are_renewed_are_refused(lifetime, renewal):
    tree = group(2, "beta", 0.1, lifetime=lifetime, **renewal)
    for measure in (
        fg.failure_frequency, fg.mttf, fg.to_markov_chain, fg.symbolic.availability, lambda m: fg.simulate(m, 10)
    ):  # fmt: skip
        with pytest.raises(fg.ConversionError, match="'group' age and are repaired or tested"):
            measure(tree)
    assert len(fg.minimal_cut_sets(tree)) == 2
