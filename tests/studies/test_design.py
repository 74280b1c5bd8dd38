"""Preventive replacement and redundancy allocation."""

import csv
import itertools
import math

import numpy as np
import pytest
from builders import fyffe_stages
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support import close, data_file

import ftgraph as fg

WEAR = fg.Weibull(2.5, 1000)


def survival(t, age=500):
    return math.exp(-(t // age) * (age / 1000) ** 2.5 - (t % age / 1000) ** 2.5)


@pytest.mark.parametrize("life", [WEAR, stats.weibull_min(2.5, scale=1000)])
def test_a_replaced_part(life):
    part = fg.block("bearing", lifetime=fg.Replaced(life, 500))
    assert (fg.reliability(part, 1200), fg.mttf(part)) == close((0.68973905477, 2937.64586), rel=1e-8)
    assert fg.hazard_rate(part, 1200) == close(2.5e-3 * 0.2**1.5)
    assert fg.unavailability(part, math.inf) == 1
    simulated = fg.simulate(part, trials=20_000, seed=1).mttf
    assert abs(simulated.value - 2937.64586) < simulated.high - simulated.low


def test_replaced_parts_in_a_system():
    pair = fg.parallel(*(fg.block(age, lifetime=fg.Replaced(WEAR, age)) for age in (500, 700)))

    def works(t):
        return 1 - (1 - survival(t)) * (1 - survival(t, 700))

    expected = sum(integrate.quad(works, start, start + 100)[0] for start in range(0, 100_000, 100))
    assert fg.mttf(pair) == close(expected, rel=1e-8)
    assert fg.reliability(fg.to_markov_chain(pair), 1600) == close(works(1600), rel=1e-7)


def test_a_replaced_part_that_is_repaired():
    part = fg.block("bearing", lifetime=fg.Replaced(WEAR, 500), mttr=10)
    assert fg.unavailability(part, math.inf) == close(10 / 2947.64586, rel=1e-8)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".dot", ".graphml"])
def test_a_replaced_part_is_saved(tmp_path, suffix):
    part = fg.block("bearing", lifetime=fg.Replaced(WEAR, "T")).with_parameters({"T": 500})
    fg.write(part, tmp_path / f"part{suffix}")
    assert fg.reliability(fg.read(tmp_path / f"part{suffix}"), 1200) == close(0.68973905477)


@pytest.mark.parametrize(
    ("life", "costs", "expected"),
    [
        (WEAR, (1, 5), (493.0469576, 0.0034620427388)),
        (fg.Weibull(2.5, 1e-6), (1, 5), (493.0469576e-9, 0.0034620427388e9)),
        (stats.uniform(500, 500), (1, 50), (500, 0.002)),
        (fg.Weibull(1, 1000), (1, 5), (math.inf, 0.005)),
        (fg.Weibull(0.5, 1000), (1, 5), (math.inf, 0.0025)),
        (fg.Erlang(2, 0.002), (1, 1.5), (math.inf, 0.0015)),
        (fg.Erlang(2, 0.002), (5, 1), (math.inf, 0.001)),
    ],
)
def test_the_best_age(life, costs, expected):
    assert fg.best_replacement_age(life, *costs) == close(expected, rel=1e-8)


def test_the_optima_of_fyffes_problem():
    stages = fyffe_stages(data_file("design", "fyffe.csv"))
    for row in csv.DictReader(data_file("design", "fyffe-optima.csv").read_text().splitlines()):
        best = fg.allocate(stages, {"cost": 130, "weight": int(row["weight_limit"])})
        assert fg.reliability(best) == pytest.approx(float(row["reliability"]), abs=5.1e-7)
        assert best.graph["resources"]["weight"] <= int(row["weight_limit"])


@settings(max_examples=100)
@given(st.randoms(use_true_random=True))
def test_allocation_agrees_with_enumeration(rng):
    keys, most = "xyz"[: rng.randint(1, 3)], rng.randint(1, 3)
    amount = rng.choice(
        [lambda: rng.randint(0, 4), lambda: rng.uniform(0, 4), lambda: rng.randint(1, 30) / 10]
    )
    scale = rng.choice([1, 1e-9])
    types = [
        [(scale * rng.uniform(0.01, 0.9), [amount() for _ in keys]) for _ in range(rng.randint(1, 3))]
        for _ in range(rng.randint(1, 3))
    ]
    limits = {key: rng.randint(2, 14) for key in keys}
    choices = [
        [each for size in range(1, most + 1) for each in itertools.combinations_with_replacement(stage, size)]
        for stage in types
    ]
    feasible = [
        -math.expm1(sum(math.log1p(-math.prod(q for q, _ in units)) for units in design))
        for design in itertools.product(*choices)
        if (
            np.sum([use for units in design for _, use in units], axis=0) <= np.add([*limits.values()], 1e-9)
        ).all()
    ]
    stages = [
        [(fg.block("unit", probability=q), dict(zip(keys, use, strict=True))) for q, use in s] for s in types
    ]
    if feasible:
        assert fg.unreliability(fg.allocate(stages, limits, max_units=most)) == close(min(feasible))
    else:
        with pytest.raises(fg.ModelError, match=r"The limits? on '[xyz]'"):
            fg.allocate(stages, limits, max_units=most)


def test_errors():
    light, cheap = ((fg.block("a", rate=1e-3), {"cost": c, "weight": w}) for c, w in ((5, 1), (1, 5)))
    for limits, message in [
        (
            {"cost": 10, "weight": 0.5},
            r"limit on 'weight' is 0\.5, but one unit in each stage takes at least 1",
        ),
        ({"cost": 2, "weight": 2}, "can each be met, but not together"),
        ({"costs": 2}, "Did you mean 'cost'"),
    ]:
        with pytest.raises(fg.ModelError, match=message):
            fg.allocate([[light, cheap]], limits, 100)
    with pytest.raises(fg.ModelError, match="Stage 1 must be a list"):
        fg.allocate([light, cheap], {"cost": 2}, 100)
    with pytest.raises(fg.ModelError, match="planned_cost is -1"):
        fg.best_replacement_age(WEAR, -1, 5)
    with pytest.raises(fg.ModelError, match="age"):
        fg.Replaced(WEAR, 0)
