"""Large state spaces: their size, their values and the budget."""

import math
from fractions import Fraction

import pytest
from builders import LAM, MU, different_units, having, units
from support import close

import ftgraph as fg


def test_the_state_budget():
    with fg.options(max_states=1000), pytest.raises(fg.TooLargeError, match="1,000 states"):
        fg.unavailability(different_units(60, 2))


@pytest.mark.parametrize("method", ["bdd", "markov"])
def test_nine_of_sixteen_different_events(method):
    model = fg.k_out_of_n(8, *(fg.block(i, rate=i * 1e-4) for i in range(1, 17)))
    assert fg.mttf(model, method=method) == close(1066.012111616)
    assert fg.unreliability(model, 500, method=method) == close(0.03605314639637)
    if method == "markov":
        assert len(fg.to_markov_chain(model)) == 39_204


@pytest.mark.parametrize(
    ("n", "life", "down"), [(20, 841.8691192382, 0.08171092183315), (24, 695.4215175508, 0.1693421333039)]
)
def test_most_of_many_different_events(n, life, down):
    model = fg.k_out_of_n(n // 2, *(fg.block(i, rate=i * 1e-4) for i in range(1, n + 1)))
    for method in ["bdd", "markov"] if n == 20 else ["bdd"]:  # the benchmark solves the larger chain
        assert [fg.mttf(model, method=method), fg.unreliability(model, 500, method=method)] == close(
            [life, down]
        )


def test_eleven_of_twenty_has_a_state_for_each_surviving_combination():
    model = fg.k_out_of_n(10, *(fg.block(i, rate=i * 1e-4) for i in range(1, 21)))
    surviving = sum(math.comb(20, failed) for failed in range(11))
    with fg.options(max_states=surviving):
        assert fg.mttf(model, method="markov") == close(841.8691192382)
    with fg.options(max_states=surviving - 1), pytest.raises(fg.TooLargeError):
        fg.mttf(model, method="markov")


@pytest.mark.parametrize("rate", [LAM, MU])
def test_two_hundred_units_with_two_crews(rate):
    model = having(fg.k_out_of_n(190, *units(200, rate=rate, repair_rate=MU)), repair_crews=2)
    weights = [Fraction(1)]
    for failed in range(200):
        weights.append(weights[-1] * (200 - failed) * Fraction(rate) / (min(failed + 1, 2) * Fraction(MU)))
    with fg.options(max_states=201):
        assert len(fg.to_markov_chain(model, lump=True)) == 201
        assert fg.unavailability(model) == close(float(sum(weights[11:]) / sum(weights)))
