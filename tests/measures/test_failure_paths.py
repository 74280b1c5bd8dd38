"""Paths to failure, their order and their sum."""

import itertools
import math

import brute_force as brute
import pytest
from builders import MU, chain_of, units
from hypothesis import given
from support import close

import ftgraph as fg


def test_two_stages_with_cold_spares_path_by_path():
    moves = [("new", "A", "a"), ("new", "B", "b"), ("A", "AB", "b"), ("B", "AB", "a")]
    moves += [("A", "down", "a"), ("B", "down", "b"), ("AB", "down", "a"), ("AB", "down", "b")]
    chain = chain_of(moves, ["down"], parameters={"a": 1e-3, "b": 2e-3})
    paths = {path.states[1:-1]: [path.probability, path.duration] for path in fg.failure_paths(chain)}
    assert next(iter(paths)) == ("B",) and len(paths) == 4
    assert paths["A", "AB"] == close([2 / 9, 1000]) == paths["B", "AB"]
    assert paths["A",] + paths["B",] == close([1 / 9, 2000 / 3, 4 / 9, 2000 / 3])
    assert fg.mttf(chain) == close(814.8148148148) == fg.mttf(chain, method="paths")


def test_two_stages_with_cold_spares(form):
    stages = [
        fg.standby(*fg.copies(fg.block(name, rate=rate), 2)) for name, rate in [("a", 1e-3), ("b", 2e-3)]
    ]
    assert fg.mttf(form(fg.series(*stages))) == close(814.8148148148)
    assert len(list(fg.failure_paths(fg.series(*stages)))) == 4


def test_paths_are_lazy_and_their_sum_has_limits():
    chain = fg.to_markov_chain(fg.parallel(*units(12)))
    assert [path.probability for path in itertools.islice(fg.failure_paths(chain), 3)] == close(
        [1 / 479001600] * 3
    )
    with pytest.raises(fg.TooLargeError, match=r"479,001,600 paths.*default method"):
        fg.mttf(chain, method="paths")
    with pytest.raises(fg.ModelError, match=r"cycle.*default method"):
        fg.failure_paths(fg.parallel(*units(repair_rate=MU)))


@pytest.mark.filterwarnings("ignore:Left out")
@given(brute.seeds)
def test_paths_come_likeliest_first_and_cover_everything(rng):
    tree = brute.random_tree(rng, law=brute.mixed, most=5)
    paths = list(fg.failure_paths(tree))
    assert all(a.probability >= b.probability * (1 - 1e-12) for a, b in itertools.pairwise(paths))
    assert len({path.states for path in paths}) == len(paths)
    assert math.fsum(path.probability for path in paths) == close(brute.down_probability(tree, 1e9))
