"""Standby of units with any lifetime."""

import math

import numpy as np
import pytest
from builders import unit
from scipy import integrate, stats
from support import close, weibull_stages

import ftgraph as fg


def test_two_stages_of_weibull_cold_spares():
    model = weibull_stages()
    assert fg.mttf(model) == close(1666.09509, 1e-8)
    assert fg.unreliability(model, [1000, 10]) == close([0.14041145, 3.8475405e-8], 1e-7)


@pytest.mark.parametrize("shapes", [(0.2, 0.5), (3.5, 0.4, 2.5), (1.5, 1.5, 1.5, 1.5), (400, 900)])
def test_gamma_lives_add_up(shapes):
    model = fg.standby(*(unit(stats.gamma(shape, scale=1e4), place) for place, shape in enumerate(shapes)))
    total = stats.gamma(sum(shapes), scale=1e4)
    times = np.array([total.ppf(1e-20), total.median(), total.isf(1e-20)])
    assert fg.unreliability(model, times) == close(total.cdf(times), 1e-8)
    assert fg.reliability(model, times) == close(total.sf(times), 1e-8)
    assert fg.failure_density(model, times) == close(total.pdf(times), 1e-8)
    assert fg.reliability(model, [0, math.inf]).tolist() == [1, 0]


def test_uniform_lives_add_up():
    model = fg.standby(*fg.copies(unit(stats.uniform(1, 1)), 3))
    assert fg.unreliability(model, [2.9, 3.5, 4.5, 5.5, 7]) == close([0, 1 / 48, 0.5, 47 / 48, 1], 1e-8)
    assert fg.lifetime_std(model) == close(0.5, 1e-8)


@pytest.mark.parametrize("switched", [False, True])
def test_convolution_agrees_with_the_chain_on_switches_and_subsystems(switched):
    def build(lifetime):
        spare = fg.series(unit(lifetime, "b"), fg.block("dud", probability=0.2))
        last = fg.series(fg.parallel(*fg.copies(unit(lifetime, "c"), 2)), fg.block("flaw", probability=0.3))
        first = fg.series(unit(lifetime, "a"), fg.block("broken", probability=0.1))
        if switched:
            return fg.standby(first, last, switch=fg.block("switch", rate=0.1), switch_success=0.9)
        return fg.standby(first, spare, last, switch_success=0.9)

    convolved, phased, times = build(stats.gamma(2)), build(fg.Erlang(2, 1)), [0, 0.01, 4, 60]
    assert "convolution" in fg.explain(convolved) and "Markov" in fg.explain(phased)
    for measure in (fg.reliability, fg.unreliability):
        assert measure(convolved, times) == close(measure(phased, times), 1e-8)
    assert fg.hazard_rate(convolved, 4) == close(fg.hazard_rate(phased, 4), 1e-8)


def test_a_weibull_primary_with_a_warm_exponential_spare():
    model = fg.standby(unit(fg.Weibull(2, 1)), fg.block("spare", rate=1, dormancy=0.5))
    taken_over = integrate.quad(lambda x: 2 * x * math.exp(-x * x - x / 2 - (2 - x)), 0, 2, epsrel=1e-12)[0]
    assert fg.reliability(model, 2) == close(math.exp(-4) + taken_over)
