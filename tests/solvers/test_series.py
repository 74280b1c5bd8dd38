"""A chain in series with constant rates, against closed forms."""

import math

import pytest
from builders import units
from support import close

import ftgraph as fg


def pair():
    return fg.parallel(*units(rate=0.3, repair_rate=2))


def pair_moments(shock):
    """Return the mean and the mean square for the pair, when each of its up states also fails at the rate ``shock``."""
    both, one = 0.6 + shock, 2.3 + shock
    determinant = both * one - 0.6 * 2
    from_both, from_one = (one + 0.6) / determinant, (both + 2) / determinant
    return from_both, 2 * (one * from_both + 0.6 * from_one) / determinant


@pytest.mark.parametrize(("rate", "probability"), [(0.1, 0), (0, 0.25), (1e-9, 0.5), (1e6, 0), (0.1, 1)])
def test_equal_components_each_count(rate, probability):
    others = [fg.block("a", rate=rate), fg.block("b", rate=rate), fg.block("c", probability=probability)]
    model = fg.series(pair(), *others, fg.block("d", rate=rate, repair_rate=5))
    mean, square = ((1 - probability) * each for each in pair_moments(3 * rate))
    assert [fg.mttf(model), fg.lifetime_std(model)] == close([mean, math.sqrt(square - mean**2)])


def test_a_parallel_group_is_not_taken_for_a_series():
    model = fg.series(pair(), fg.parallel(fg.block("a", rate=0.1), fg.block("b", rate=0.2)))
    assert fg.mttf(model) == close(pair_moments(0.1)[0] + pair_moments(0.2)[0] - pair_moments(0.3)[0])


def test_two_equal_chains_both_count():
    model = fg.series(*fg.copies(fg.standby(*units(rate=1.0, dormancy=0.5)), 2), fg.block("a", rate=1))
    # Each has R = 3·exp(−t) − 2·exp(−1.5·t).
    assert fg.mttf(model) == close(9 / 3 - 12 / 3.5 + 4 / 4)
