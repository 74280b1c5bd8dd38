"""Arrangements against enumeration."""

import itertools
import math

import brute_force as brute
import numpy as np
import pytest
from hypothesis import given
from support import close

import ftgraph as fg


def blocks_of(chances):
    return [fg.block(i, probability=chance) for i, chance in enumerate(chances)]


def least_unreliability(chances, sizes):
    if not sizes:
        return 0.0
    found = []
    for stage in itertools.combinations(range(len(chances)), sizes[0]):
        own = math.prod(chances[i] for i in stage)
        rest = [chance for i, chance in enumerate(chances) if i not in stage]
        found.append(own + (1 - own) * least_unreliability(rest, sizes[1:]))
    return min(found)


def test_two_stages_of_three():
    blocks = blocks_of([1 - r for r in (0.95, 0.75, 0.85, 0.65, 0.4, 0.55)])
    assert fg.reliability(fg.arrange(blocks, 2, method="heuristic")) == close(0.972802, 1e-6)
    assert fg.reliability(fg.arrange(blocks, [3, 3])) == close(0.9735521875)


@given(brute.seeds)
def test_exact_agrees_with_enumeration(rng):
    sizes = rng.choice(
        [[3, 3, 3], [4, 4], [1, 3, 2], [2, 4, 3], [2, 2, 1, 3], [5], [1, 1], [3, 2, 3], [5, 4]]
    )
    draw = rng.choice(
        [rng.random, lambda: 10 ** rng.uniform(-9, 0), lambda: rng.choice([0, 0.1, 0.3, 0.5, 1])]
    )
    chances = [draw() for _ in range(sum(sizes))]
    found = fg.unreliability(fg.arrange(blocks_of(chances), sizes))
    assert found == pytest.approx(least_unreliability(chances, sizes), rel=1e-10, abs=1e-290)


def test_stages_come_in_the_order_asked():
    diagram = fg.arrange(blocks_of([0.1, 0.2, 0.3, 0.4]), [3, 1])
    assert set(diagram.succ[fg.SOURCE]) == {1, 2, 3}


def test_the_time_decides():
    young = fg.block("young", lifetime=fg.Weibull(4, 100))
    blocks = [
        young,
        fg.block("steady", rate="lam").with_parameters({"lam": 0.005}),
        fg.block("poor", rate="9*lam"),
    ]
    assert [list(fg.arrange(blocks, [1, 2], t).succ[fg.SOURCE]) for t in (10, 200)] == [["young"], ["steady"]]


@pytest.mark.parametrize(
    ("blocks", "stages", "keywords", "message"),
    [
        (blocks_of([0.1] * 3), 2, {}, "equal stages"),
        (blocks_of([0.1] * 3), [3, 0], {}, "add up to 3"),
        (blocks_of([0.1] * 3), 1.5, {}, "add up to 3"),
        (blocks_of([0.1]) * 2, 2, {}, "two of the blocks"),
        ([0.9, 0.8], 2, {}, "fg.block"),
        ([fg.block("a", rate=1)], 1, {}, "Give t"),
        ([fg.block("a", rate=1)], 1, {"t": [1, 2]}, "one time"),
        ([fg.block("a", rate=1, repair_rate=1)], 1, {"t": 1}, "can recover"),
        (blocks_of([0.1]), 1, {"method": "exakt"}, "Did you mean 'exact'"),
    ],
)
def test_bad_arrangements(blocks, stages, keywords, message):
    with pytest.raises(fg.ModelError, match=message):
        fg.arrange(blocks, stages, **keywords)


def test_a_long_search_is_refused():
    with pytest.raises(fg.TooLargeError, match="heuristic"):
        fg.arrange(blocks_of(np.random.default_rng(0).uniform(0.1, 0.9, 40)), 2)
