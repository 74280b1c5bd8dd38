"""Lifetimes other than the exponential."""

import math

import mpmath
import pytest
from builders import unit
from scipy import stats
from support import close

import ftgraph as fg


def test_a_very_small_rate():
    part = fg.block("part", rate=3e-8)
    assert fg.reliability(part, 1e4) == close(0.9997000449955)
    assert 2000 * fg.unreliability(part, 5000) == close(0.299977501125)


@pytest.mark.parametrize("form", [lambda m: m, fg.to_markov_chain])
def test_a_rising_hazard(form):
    belt = form(unit(fg.LinearHazard(0, 5e-9)))
    assert fg.reliability(belt, 1e4) == close(0.7788007830714)
    assert [fg.mttf(belt), fg.lifetime_std(belt)] == close([17724.53850906, 9265.027503522])


def test_weibull_from_its_hazard():
    bearing = unit(fg.Weibull.from_hazard(1.5, "beta"))
    assert fg.mttf(bearing.with_parameters({"beta": 100})) == close(19.44905775396)
    assert fg.solve_for(bearing, "beta", fg.mttf, 20, (1, 1e4)) == close(104.2790688574)


@pytest.mark.parametrize("form", [lambda m: m, fg.to_markov_chain])
def test_a_falling_hazard_leaves_survivors(form):
    part = form(unit(fg.LinearHazard(2e-3, -1e-6)))
    assert fg.reliability(part, [1e4, math.inf]) == close([math.exp(-2)] * 2)
    assert fg.mttf(part) == math.inf


@pytest.mark.parametrize("form", [lambda m: m, fg.to_markov_chain])
def test_a_bathtub(form):
    disk = form(unit(fg.PiecewiseHazard([0, 100, 5000], [1e-3, 0, 2e-3])))
    assert fg.mttf(disk) == close(-math.expm1(-0.1) * 1000 + math.exp(-0.1) * (4900 + 500))


@pytest.mark.parametrize(
    "law",
    [
        stats.weibull_min(0.1, scale=1e-7),
        stats.weibull_min(300, scale=1e9),
        stats.lognorm(5),
        stats.lomax(2.2, scale=40),
        stats.pareto(3.5),
        stats.uniform(1000, 1),
        stats.norm(5000, 1),
        stats.gamma(0.3, loc=7),
        stats.triang(0.3, scale=9),
    ],
    ids=lambda law: law.dist.name,
)
def test_moments_of_scipy_distributions(law):
    assert [fg.mttf(unit(law)), fg.lifetime_std(unit(law))] == close([law.mean(), law.std()], 1e-8)


def test_heavy_tails():
    assert fg.mttf(unit(stats.lomax(1.01))) == close(100, 1e-8)
    assert fg.mttf(unit(stats.lomax(1))) == fg.mttf(unit(stats.lomax(0.5))) == math.inf
    assert fg.lifetime_std(unit(stats.lomax(1.5))) == math.inf
    assert fg.mttf(fg.series(*fg.copies(unit(stats.lomax(0.75)), 2))) == close(2)


def degrading():
    chain = fg.MarkovChain(parameters={"lam": 1e-3})
    chain.add_state("new", initial=True)
    chain.add_state("dead", up=False)
    for move in [("new", "dead", 1e-4), ("new", "worn", "lam"), ("worn", "dead", "5*lam")]:
        chain.add_transition(*move)
    return chain


@pytest.mark.parametrize("form", [lambda m: m, fg.to_fault_tree, fg.to_markov_chain])
def test_a_chain_as_a_component(form):
    pair = fg.copies(unit(degrading()), 2)
    assert fg.mttf(form(fg.standby(*pair))) == close(2 * 1090.909090909)
    survival = lambda t: mpmath.exp(-1.1e-3 * t) * (1 + 1 / 3.9) - mpmath.exp(-5e-3 * t) / 3.9  # noqa: E731
    assert fg.reliability(form(fg.series(*pair)), 700) == close(float(survival(700)) ** 2)
    assert fg.mttf(form(pair[0].with_parameters({"lam": 2e-3}))) == close((1 + 2e-3 / 1e-2) / 2.1e-3)
    assert fg.unavailability(form(unit(degrading(), repair_rate=0.1))) == close(10 / 1100.909090909)
