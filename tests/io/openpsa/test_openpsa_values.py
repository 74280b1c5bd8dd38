"""Open-PSA's expressions, built-ins, deviates and units."""

import math
import re

import numpy as np
import pytest
from openpsa_files import failing, file_of, needs_scram, scram, scram_probability, through, xml
from scipy import integrate, linalg, stats
from support import close

import ftgraph as fg


def event(short, name="a"):
    return f'<define-basic-event name="{name}">{xml(short)}</define-basic-event>'


def glm(gamma, rate, repair, t):
    return (rate - (rate - gamma * (rate + repair)) * math.exp(-(rate + repair) * t)) / (rate + repair)


def stepped(rate, test_rate, repair, interval, first, gamma, duration, available, coverage, omega, t):
    """Follow a tested component phase by phase. The states: up, failed, in repair, up in test, failed in test."""
    rates = np.zeros((5, 5))
    rates[0, 1], rates[2, 0], rates[2, 1], rates[3, 4] = rate, repair * (1 - omega), repair * omega, test_rate
    rates -= np.diag(rates.sum(axis=1))
    state, now, test = np.eye(5)[0], 0, first
    while test < t:
        up, failed, repairing, *_ = state @ linalg.expm(rates * (test - now))
        state = np.array([0, 0, repairing, up * (1 - gamma), failed + up * gamma])
        if t <= test + duration:
            state = state @ linalg.expm(rates * (t - test))
            return 1 - state[0] - available * state[3]
        up, failed, repairing, passed, caught = state @ linalg.expm(rates * duration)
        state = np.array([up + passed, failed + caught * (1 - coverage), repairing + caught * coverage, 0, 0])
        now, test = test + duration, test + interval
    return 1 - (state @ linalg.expm(rates * (t - now)))[0]


LASTING = (1e-4, 2e-3, 0.01, 700, 300, 0.02, 24, 0, 0.8, 0.05)
FULL = " ".join(map(str, LASTING))
PARAMETERS = {"lam": "1e-4", "half": "0.5", "now": "T", "t": "1e-12"}
CASES = {
    "sub(1 sub(0.5 0.25) 0.5)": 0.25,
    "div(1 div(8 2) 2)": 0.125,
    "div(1 mul(8 add(1 1)))": 0.0625,
    "pow(-0.5 2)": 0.25,
    "pow(pow(0.5 2) 3)": 0.5**6,
    "exp(neg(add(1 2)))": math.exp(-3),
    "mean(0.1 $half 0.3)": 0.3,
    "div(pi() 4)": math.pi / 4,
    "div(mod(17 5) 10)": 0.2,
    "min(max(0.1 $half) 0.7 abs(-0.6))": 0.5,
    "div(floor(2.7) ceil(4.2))": 0.4,
    "max(0 mul(sin($half) cos(0.2) tan(0.3)))": math.sin(0.5) * math.cos(0.2) * math.tan(0.3),
    "mul(log(2) log10(5))": math.log(2) * math.log10(5),
    "exponential($lam mod(T 1000))": failing(0.076),
    "min(1 max(0 mul(asin($half) acos(0.9) atan(0.3))))": math.asin(0.5) * math.acos(0.9) * math.atan(0.3),
    "sqrt($half)": 0.5**0.5,
    "mul(sinh($half) cosh(0.2) tanh(0.3))": math.sinh(0.5) * math.cosh(0.2) * math.tanh(0.3),
    "ite(and(lt(1 2) geq(2 2) not(df(1 1)) 3) 0.1 0.2)": 0.1,
    "ite(or(gt(1 2) leq(3 2) eq($half 1)) 0.1 0.2)": 0.2,
    "switch(case(lt(T 10) 0.1) case(lt(T 9000) 0.2) case(1 0.3) 0.4)": 0.2,
    "switch(0.4)": 0.4,
    f"switch({' '.join(f'case(gt({n} 149) {n / 1000})' for n in range(200))} 1)": 0.15,
    "sub(1 exp(mul(neg($lam) T)))": failing(0.876),
    "exponential(1e-3 24)": failing(0.024),
    "exponential($t add(1000 2000))": failing(3e-9),
    "exponential($lam $now)": failing(0.876),
    "mul($half exponential($lam div(T 2)))": failing(0.438) / 2,
    "GLM(0 $lam 1e-3 T)": glm(0, 1e-4, 1e-3, 8760),
    "GLM(0.3 $lam 1e-4 T)": glm(0.3, 1e-4, 1e-4, 8760),
    "GLM($half $lam 0 T)": glm(0.5, 1e-4, 0, 8760),
    "GLM(1 $lam 1e-4 T)": glm(1, 1e-4, 1e-4, 8760),
    "GLM(0.3 $lam 1e-2 50)": glm(0.3, 1e-4, 1e-2, 50),
    "Weibull(20000 2 0 T)": failing(0.438**2),
    "Weibull(20000 1.5 760 T)": failing(0.4**1.5),
    "Weibull(20000 $half 760 T)": failing(0.4**0.5),
    "Weibull(lognormal-deviate(div(2 $lam) 2 0.95) 1.5 760 T)": failing(0.4**1.5),
    "Weibull(100 2 50 40)": 0,
    "periodic-test(1e-3 100 100 200)": failing(0.1),
    "periodic-test($lam 1000 500 T)": failing(0.026),
    "periodic-test($lam 1000 500 div(T 2))": failing(0.088),
    "periodic-test(0.01 0.01 100 100 150)": stepped(0.01, 0, 0.01, 100, 100, 0, 0, 1, 1, 0, 150),
    "periodic-test($lam 2e-3 1000 500 T)": stepped(1e-4, 0, 2e-3, 1000, 500, 0, 0, 1, 1, 0, 8760),
    "periodic-test($lam 2e-3 1000 500 8000)": stepped(1e-4, 0, 2e-3, 1000, 500, 0, 0, 1, 1, 0, 8000),
    "periodic-test($lam 0 1000 500 T)": failing(0.876),
    f"periodic-test({FULL} T)": stepped(*LASTING, 8760),
    f"periodic-test({FULL} 1710)": stepped(*LASTING, 1710),
    f"periodic-test({FULL.replace('24 0', '24 1')} 1710)": stepped(*LASTING[:7], 1, *LASTING[8:], 1710),
    f"periodic-test({FULL} 200)": failing(0.02),
    "uniform-deviate(0.1 $half)": 0.3,
    "normal-deviate($half 0.01)": 0.5,
    "lognormal-deviate(1e-3 3 0.95)": 1e-3,
    "lognormal-deviate(-7 0.5)": math.exp(-7 + 0.125),
    "gamma-deviate(2 $lam)": 2e-4,
    "beta-deviate(5 15)": 0.25,
    "histogram(0 bin(0.1 3) bin(0.5 1))": 0.75 * 0.05 + 0.25 * 0.3,
    "exponential(lognormal-deviate($lam 3 0.95) T)": failing(0.876),
    "GLM(0 lognormal-deviate($lam 3 0.95) 1e-3 T)": glm(0, 1e-4, 1e-3, 8760),
    "GLM(0.9 uniform-deviate(1e-4 3e-4) 1e-5 div(T 2))": glm(0.9, 2e-4, 1e-5, 4380),
    "periodic-test(gamma-deviate(2 $lam) 1000 500 T)": failing(0.052),
    "GLM(beta-deviate(5 15) $lam 1e-4 T)": glm(0.25, 1e-4, 1e-4, 8760),
}  # fmt: skip


@pytest.mark.parametrize("short", CASES, ids=lambda short: short[:50])
def test_an_expression_keeps_its_value_through_files(short, tmp_path):
    tree = fg.read(file_of(tmp_path, event(short), **PARAMETERS))
    for model in (tree, through(tree, tmp_path / "again.xml"), through(tree, tmp_path / "m.json")):
        assert fg.top_event_probability(model) == close(CASES[short])


@needs_scram
def test_scram_gives_each_expression_that_value_before_and_after(tmp_path):
    definitions = event("0.5") + "".join(
        f'{event(short, f"e{n}")}<define-gate name="g{n}"><event name="e{n}"/></define-gate>'
        for n, short in enumerate(CASES)
    )
    path = file_of(tmp_path, definitions, **PARAMETERS)
    fg.write(fg.read(path, top="g"), tmp_path / "again.xml")
    for file in (path, tmp_path / "again.xml"):
        report = scram("--probability", "true", file)
        found = dict(re.findall(r'<sum-of-products name="g(\d+)"[^>]*probability="(.*?)"', report))
        assert {short: float(found[str(n)]) for n, short in enumerate(CASES)} == close(CASES, rel=1e-5)


@pytest.mark.parametrize(
    ("short", "mttf"),
    [
        ("exponential($lam $now)", 1e4),
        ("GLM(0 $lam 0.1 T)", 1e4),
        ("GLM(0.25 $lam 0.1 T)", 7500),
        ("Weibull(1000 2 0 T)", 1000 * math.gamma(1.5)),
        ("Weibull(1000 2 300 T)", 300 + 1000 * math.gamma(1.5)),
    ],
)
def test_built_ins_of_the_mission_time_are_components(short, mttf, tmp_path):
    assert fg.mttf(fg.read(file_of(tmp_path, event(short), **PARAMETERS))) == close(mttf)


def test_the_periodic_tests_that_scram_is_known_to_give(tmp_path):
    for short, t, expected in [("1e-3 100 100", 200, 0.0951626), ("0.01 0.01 100 100", 150, 0.58517)]:
        tree = fg.read(file_of(tmp_path, event(f"periodic-test({short} T)")))
        assert tree.nodes["a"]["test_interval"] == 100
        assert fg.top_event_probability(tree, t) == close(expected, rel=1e-5)


def test_a_mean_over_time_sees_a_short_test(tmp_path):
    # It never fails, and is out of service for one minute in each of nine tests.
    tree = fg.read(file_of(tmp_path, event(f"periodic-test(0 0 1 1000 333 0 {1 / 60} 0 1 0 T)")))
    assert fg.mean_unavailability(tree) == close(9 / 60 / 8760, rel=1e-8)
    tree = fg.read(file_of(tmp_path, event(f"periodic-test({FULL} div(T 2))")))
    area = integrate.quad(lambda t: stepped(*LASTING, t), 0, 1200, points=[300, 324, 1000, 1024])[0]
    assert fg.mean_unavailability(tree, 2400) == close(area / 1200, rel=1e-7)


@pytest.mark.parametrize("test", ["lt(mod(T 730) 1)", "and(gt(mod(T 730) 100) lt(mod(T 730) 101))"])
def test_a_mean_over_time_sees_a_short_outage(test, tmp_path):
    tree = fg.read(file_of(tmp_path, event(f"ite({test} 1 0)")))
    for model in (tree, through(tree, tmp_path / "again.xml")):
        assert fg.mean_unavailability(model) == close(1 / 730, rel=1e-8)


def test_a_tested_component_keeps_the_digits_of_a_small_probability(tmp_path):
    tree = fg.read(file_of(tmp_path, event("periodic-test(1e-15 1e-15 1 1000 1000 0 2 1 1 0 1000502)")))
    assert fg.top_event_probability(tree) == close(5e-13)


@pytest.mark.parametrize(
    ("short", "law"),
    [
        ("uniform-deviate(0.1 0.5)", stats.uniform(0.1, 0.4)),
        ("uniform-deviate(0.1 $half)", stats.uniform(0.1, 0.4)),
        ("normal-deviate($half 0.01)", stats.norm(0.5, 0.01)),
        ("lognormal-deviate(-7 0.5)", stats.lognorm(0.5, scale=math.exp(-7))),
        (f"lognormal-deviate($lam {math.exp(1.6448536)} 0.95)", stats.lognorm(1, scale=1e-4 / math.e**0.5)),
        ("gamma-deviate(2 $lam)", stats.gamma(2, scale=1e-4)),
        ("beta-deviate(2 6)", stats.beta(2, 6)),
        ("histogram(0.1 bin(0.2 1) bin(0.5 3))", stats.uniform(0.1, 0.4)),
    ],
)
def test_a_deviate_keeps_its_distribution_through_files(short, law, tmp_path):
    tree = fg.read(file_of(tmp_path, event(short), **PARAMETERS))
    for model in (tree, through(tree, tmp_path / "again.xml"), through(tree, tmp_path / "m.json")):
        drawn = fg.uncertainty(model, fg.top_event_probability, trials=200, seed=1).samples
        assert np.floor(200 * law.cdf(np.sort(drawn))).tolist() == list(range(200))


@pytest.mark.parametrize(
    "law",
    [
        stats.expon(0.1, 0.01),
        stats.beta(2, 3, 0.1, 0.5),
        stats.lognorm(0.5, 0.1, 0.01),
        stats.rv_histogram(([1, 2], [0, 1, 3]), density=True)(0.1, 0.2),
    ],
)
def test_a_shifted_and_scaled_distribution_is_written(law, tmp_path):
    tree = fg.read(file_of(tmp_path, event("$p"), p="0.5")).with_parameters({"p": law})
    for name in ("again.xml", "m.json"):
        drawn = fg.uncertainty(through(tree, tmp_path / name), fg.top_event_probability, trials=50, seed=1)
        assert np.floor(50 * law.cdf(np.sort(drawn.samples))).tolist() == list(range(50))


@needs_scram
def test_scram_takes_a_wide_beta_as_a_probability(tmp_path):
    tree = through(fg.read(file_of(tmp_path, event("$p"), p="beta-deviate(1 3)")), tmp_path / "again.xml")
    assert scram_probability(tmp_path / "again.xml") == tree.graph["parameters"]["p"].mean() == 0.25


@pytest.mark.parametrize(("each", "mean"), [("$p", 1 / 3), ("uniform-deviate(0 1)", 1 / 4)])
def test_only_a_parameter_shares_its_draw(each, mean, tmp_path):
    tree = fg.read(file_of(tmp_path, event(each) + event(each, "b"), p="uniform-deviate(0 1)"))
    again = through(tree, tmp_path / "again.xml")
    assert fg.uncertainty(again, fg.top_event_probability, trials=4000, seed=1).mean == close(mean, rel=0.02)


def test_a_histogram_in_the_style_of_the_specification_warns(tmp_path):
    path = file_of(tmp_path, event("exponential($p T)"), p="histogram(100 bin(170 7e-5) bin(200 1e-4))")
    with pytest.warns(fg.FtgraphWarning, match="an upper bound and a weight"):
        fg.read(path)


@pytest.mark.parametrize(
    ("parameters", "exponent"),
    [
        ({"rate": "500: fit", "span": "2: years"}, 5e-7 * 17520),
        ({"rate": "0.1: years-1", "span": "876: hours"}, 0.01),
        ({"rate": "div(1 $life): years-1", "life": "20: years", "span": "T"}, 0.05),
        ({"rate": "div(1 $life): hours-1", "life": "20: years", "span": "T"}, 0.05),
        ({"rate": "mul($k $base): fit", "k": "3", "base": "100: fit", "span": "1000"}, 3e-4),
        ({"rate": "lognormal-deviate(0.1 3 0.95): years-1", "span": "T"}, 0.1),
    ],
)
def test_units_become_hours(parameters, exponent, tmp_path):
    with pytest.warns(fg.FtgraphWarning, match="Converted to hours"):
        tree = fg.read(file_of(tmp_path, event("exponential($rate $span)"), **parameters))
    assert fg.top_event_probability(through(tree, tmp_path / "again.xml")) == close(failing(exponent))


@pytest.mark.parametrize(
    ("short", "parameters", "words"),
    [
        ("$p", {"p": "mul(2 $q): fit", "q": "$r", "r": "1e-6: hours-1"}, "in another unit"),
        ("$p", {"p": "0.1: year"}, "Did you mean 'years'"),
        ("exponentail(1 T)", {}, "Did you mean 'exponential'"),
        ("extern-function(1)", {}, "<extern-function> in the expression of 'a' is not supported"),
        ("test-initiating-event()", {}, "<test-initiating-event> in the expression of 'a' is not supported"),
        ("periodic-test(1 2 3)", {}, "Give it 4 or 5 or 11"),
        ("periodic-test(1e-3 0 0 T)", {}, "test_interval of 'a' is 0"),
        (f"periodic-test({FULL.replace('24', '701')} T)", {}, "time between two tests"),
        ("GLM(2 1 1 T)", {}, "gamma of 'a' is 2"),
        ("Weibull(0 1 0 T)", {}, "scale of 'a' is 0"),
        ("div(1 0)", {}, "probability of 'a' is inf"),
        ("uniform-deviate(0.5 0.1)", {}, "upper minus the lower"),
        ("lognormal-deviate(0.1 3 95)", {}, "such as 0.95"),
        ("normal-deviate(2 1)", {}, "= 2.0, but must be a number from 0 to 1"),
        ("beta-deviate(uniform-deviate(1 2) 1)", {}, "is uncertain"),
        ("histogram(0.5 bin(0.1 1))", {}, "must rise"),
        ("histogram(0 bin(1e-320 1))", {}, "beyond the range"),
        ("histogram(0.5)", {}, "has no <bin>"),
        ("histogram(0.5 0.6)", {}, "must be a <bin>"),
        ("neg(" * 50 + "1" + ")" * 50, {}, "too deep"),
    ],
)
def test_bad_expressions(short, parameters, words, tmp_path):
    with pytest.raises(fg.FormatError, match=re.escape(words)):
        fg.read(file_of(tmp_path, event(short), **parameters))


def test_switches_inside_switches(tmp_path):
    short = "0.25"
    for _ in range(35):
        short = f"switch({'case(lt($half 0) 1) ' * 15} {short})"
    tree = fg.read(file_of(tmp_path, event(short), **PARAMETERS))
    assert fg.top_event_probability(through(tree, tmp_path / "again.xml")) == 0.25


def test_an_event_without_an_expression_has_cut_sets_but_no_probability(tmp_path):
    with pytest.warns(fg.FtgraphWarning, match="No probability is given for 'a'"):
        tree = through(fg.read(file_of(tmp_path, event("") + event("0.5", "b"))), tmp_path / "again.xml")
    assert list(fg.minimal_cut_sets(tree)) == [{"a", "b"}]
    with pytest.raises(fg.ModelError, match="'a' has no value"):
        fg.top_event_probability(tree)
    assert fg.top_event_probability(tree.with_parameters({"a": 0.5})) == 0.25
