"""Lifetimes other than the exponential, cold standby of them, and models as components."""

import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from support import close, tree_of, weibull_stages

import ftgraph as fg


def unit(lifetime, name="unit", **more):
    return fg.block(name, lifetime=lifetime, **more)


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


def test_erlang_phases_in_a_chain():
    chain = fg.to_markov_chain(fg.standby(*fg.copies(unit(fg.Erlang(3, 0.01)), 2)))
    assert len(chain) == 7
    assert fg.unreliability(chain, 50) == close(stats.gamma(6, scale=100).cdf(50))
    mended = unit(fg.Erlang(3, 0.01), repair_time=fg.Erlang(2, 0.5))
    assert fg.unavailability(mended) == close(4 / 304) == fg.unavailability(fg.to_markov_chain(mended))


@pytest.mark.parametrize("shape", [0.3, 2.5])
def test_other_hazards_become_rates_that_vary(shape):
    pair = fg.parallel(unit(fg.Weibull(shape, 10), "a"), unit(stats.lognorm(0.7, scale=4), "b"))
    times = np.array([0.5, 3, 40])
    expected = stats.weibull_min(shape, scale=10).cdf(times) * stats.lognorm(0.7, scale=4).cdf(times)
    assert (
        fg.unreliability(fg.to_markov_chain(pair), times) == close(expected) == fg.unreliability(pair, times)
    )


@pytest.mark.parametrize(
    "model",
    [
        unit(fg.Weibull(2, 10), "pump", repair_rate=1),
        fg.standby(fg.block("main", rate=1), unit(fg.Weibull(2, 10), "pump")),
        fg.load_sharing(fg.block("main", rate=1), unit(fg.Weibull(2, 10), "pump"), factors={1: 2}),
        fg.block("pump", rate=1, repair_time=stats.uniform(1, 2)),
        fg.block("pump", rate=1, test_interval=5),
    ],
)
def test_what_no_chain_can_hold_is_refused_by_name(model):
    with pytest.raises(fg.ConversionError, match=r"'pump'.*simulate"):
        fg.to_markov_chain(model)


def test_general_repair_has_an_exact_steady_state_only():
    pump = unit(fg.Weibull(2, 100), repair_time=stats.uniform(1, 2))
    life = 100 * math.gamma(1.5)
    assert [fg.unavailability(pump), fg.mtbf(pump), fg.mttf(pump)] == close([2 / (life + 2), life + 2, life])
    with pytest.raises(fg.ConversionError, match="simulate"):
        fg.availability(pump, 50)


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


@pytest.mark.parametrize("inner", [lambda m: m, fg.to_markov_chain])
def test_a_repairable_subsystem_keeps_its_own_crew(inner):
    pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3, repair_rate=0.1), 2))
    pair.graph["repair_crews"] = 1
    both = tree_of({"top": "and left right"}, lifetime={"left": inner(pair), "right": inner(pair)})
    assert fg.unavailability(both) == close(1.960399921584e-4**2) == fg.unavailability(both, method="markov")
    assert fg.mttf(unit(inner(pair))) == close(51500)
    assert fg.reliability(fg.series(*fg.copies(unit(inner(pair)), 2)), 1000) == close(
        (1 - 0.01904876447369) ** 2
    )
