"""Formulas against closed forms, and against the numerical measures on random models."""

import subprocess
import sys
from unittest import mock

import brute_force as brute
import pytest
from hypothesis import assume, given, settings
from reference_chain import random_dependent_tree
from scipy import stats
from support import close

import ftgraph as fg

sympy = pytest.importorskip("sympy")
exp = sympy.exp
lam, mu, a, b, c, k, t = sympy.symbols("lam mu a b c k t", positive=True)
FEWER = settings(max_examples=settings().max_examples // 4)


def units(count, **law):
    return fg.copies(fg.block("unit", **law), count)


def given_values(model, values):
    model.graph["parameters"] = values
    return model


def same(found, expected):
    return sympy.simplify(found - expected) == 0


def value(formula, model, time=0):
    numbers = {"t": time, **model.graph.get("parameters", {})}
    exact = {symbol: sympy.Rational(numbers[symbol.name]) for symbol in formula.free_symbols}
    found = complex(formula.xreplace(exact).evalf(25, maxn=500))
    assert abs(found.imag) < 1e-20
    return found.real


def test_two_out_of_three_different_units():
    model = fg.k_out_of_n(2, *(fg.block(name, probability=f"1 - {name}") for name in "abc"))
    assert fg.symbolic.reliability(model) == a * b + a * c + b * c - 2 * a * b * c


def test_two_stages_with_cold_spares():
    model = fg.series(*(fg.standby(*fg.copies(fg.block(name, rate=name), 2)) for name in "ab"))
    assert str(fg.symbolic.mttf(model)) == "2*(a**2 + 3*a*b + b**2)/(a + b)**3"
    assert same(fg.symbolic.reliability(model), (1 + a * t) * (1 + b * t) * exp(-(a + b) * t))


def test_triple_modular_redundancy():
    assert fg.symbolic.mttf(fg.majority(*units(3, rate="lam"))) == 5 / (6 * lam)
    repaired = fg.majority(*units(3, rate="lam", repair_rate="mu"))
    assert same(fg.symbolic.mttf(repaired), 5 / (6 * lam) + mu / (6 * lam**2))


def test_repairable_pair_with_and_without_values():
    pair = fg.parallel(*units(2, rate="lam", repair_rate="mu"))
    valued = pair.with_parameters({"lam": 1e-3, "mu": 0.1})
    for model in (pair, valued, fg.to_markov_chain(pair), fg.to_fault_tree(valued)):
        assert fg.symbolic.availability(model) == mu * (mu + 2 * lam) / (lam + mu) ** 2
    assert 1 - value(fg.symbolic.reliability(pair), valued, 1000) == close(0.01904876447369)
    assert sympy.latex(fg.symbolic.mttf(pair)) == r"\frac{3 \lambda + \mu}{2 \lambda^{2}}"


@pytest.mark.parametrize("rates", [["lam"] * 3, ["lam", "twice/2", "0.1*lam + 0.2*lam + 0.7*lam"]])
def test_rates_that_coincide(rates):
    model = fg.standby(*(fg.block(i, rate=rate) for i, rate in enumerate(rates)))
    found = fg.symbolic.reliability(given_values(model, {"twice": "2*lam"}))
    assert same(found, exp(-lam * t) * (1 + lam * t + (lam * t) ** 2 / 2))


def test_literals_are_exact():
    model = fg.standby(
        fg.series(fg.block("a", rate=1e-4), fg.block("b", rate=2e-4)), fg.block("c", rate=3e-4)
    )
    assert same(fg.symbolic.reliability(model), (1 + 3 * t / 10000) * exp(-3 * t / 10000))
    assert 1 - fg.symbolic.reliability(fg.block("a", probability=1 - 1e-15)) < 1


def test_weibull():
    pair = fg.parallel(*units(2, lifetime=fg.Weibull("k", "a")))
    assert same(fg.symbolic.reliability(pair), 1 - (1 - exp(-((t / a) ** k))) ** 2)
    expected = a * sympy.gamma(1 + 1 / k) * (2 - 2 ** (-1 / k))
    assert same(fg.symbolic.mttf(pair), expected)
    mixed = fg.series(pair, fg.block("other", rate="lam")).with_parameters({"k": 2, "a": 3, "lam": 0.25})
    assert value(fg.symbolic.mttf(mixed), mixed) == close(fg.mttf(mixed))


@pytest.mark.parametrize(
    "law",
    [
        {"lifetime": fg.Erlang(3, "lam")},
        {"lifetime": fg.LinearHazard("lam", "slope")},
        {"lifetime": fg.PiecewiseHazard([0, 0.5, 2], ["lam", 0, 3])},
        {"lifetime": fg.Weibull.from_hazard(1.5, 2)},
        {"lifetime": stats.weibull_min(1.7, scale=2)},
        {"rate": "lam*t^2 + 1"},
        {"rate": "lam*exp(-t)"},
    ],
)
def test_other_lifetimes(law):
    model = given_values(fg.parallel(*units(2, **law)), {"lam": 0.5, "slope": -0.25})
    formula = fg.symbolic.reliability(model)
    for time in (0.25, 1, 3):
        assert value(formula, model, time) == close(fg.reliability(model, time), 1e-7)


def test_any_lifetime_with_repair_has_an_availability():
    unit = fg.block("unit", lifetime=fg.Weibull(2, "a"), repair_time=fg.Erlang(2, "mu"))
    life = a * sympy.sqrt(sympy.pi) / 2
    assert same(fg.symbolic.availability(unit), life / (life + 2 / mu))


def test_nested_models_keep_their_own_values():
    inner = fg.standby(*units(2, rate="lam"))
    model = fg.series(*(fg.block(rate, lifetime=inner.with_parameters({"lam": rate})) for rate in (1, 2)))
    assert same(fg.symbolic.reliability(model), (1 + t) * (1 + 2 * t) * exp(-3 * t))
    assert fg.symbolic.mttf(model) == sympy.Rational(22, 27)


def test_failure_that_is_not_certain():
    model = fg.parallel(fg.block("a", rate="lam"), fg.block("b", probability="c"))
    assert fg.symbolic.mttf(model) == sympy.oo
    assert fg.symbolic.availability(model) == 1 - c


VALUES = {"a": 0.7310, "b": 1.9137, "mu": 4.3719, "c": 0.2713}


def named(rng):
    return {"probability": "c"} if rng.random() < 0.2 else {"rate": rng.choice(["a", "a", "b", "2*a", 0.5])}


def dependent(rng):
    law = {"rate": rng.choice(["a", "a", "b"]), "dormancy": rng.choice([0, 0, "c", 1])}
    return law | ({"repair_rate": "mu"} if rng.random() < 0.3 else {})


def check(model):
    model, checked = given_values(model, VALUES), 0
    for name, times in (("reliability", [0.6]), ("availability", []), ("mttf", [])):
        try:
            formula = getattr(fg.symbolic, name)(model)
        except fg.TooLargeError:
            continue
        checked += 1
        assert value(formula, model, *times) == pytest.approx(
            getattr(fg, name)(model, *times), 1e-8, 1e-20
        ), name
    assume(checked)


@pytest.mark.filterwarnings("ignore:Left out")
@FEWER
@given(brute.seeds)
def test_random_static_models(rng):
    check(brute.random_tree(rng, brute.COHERENT + brute.NEGATING[:2], named, most=5))
    check(brute.random_network(rng, named, most=5))


@FEWER
@given(brute.seeds)
def test_random_dependent_models(rng):
    tree = random_dependent_tree(rng, dependent, ["and", "or", "atleast", "pand", "load_sharing"], 4)
    tree.graph.update(repair_crews=rng.choice([None, 1]), stops_when_down=rng.random() < 0.3)
    with mock.patch("ftgraph.symbolic.ratios.MAX_WORK", 100_000):
        check(tree)


def test_equations():
    chain = fg.MarkovChain()
    chain.add_state("up", initial=True)
    chain.add_state("down", up=False)
    chain.add_transition("up", "down", rate="lam*t")
    chain.add_transition("down", "up", rate="mu")
    up, down = (sympy.Function(f"P_{state}")(t) for state in chain)
    flow = lam * t * up - mu * down
    assert fg.symbolic.equations(chain) == [sympy.Eq(up.diff(t), -flow), sympy.Eq(down.diff(t), flow)]
    assert fg.symbolic.reliability(chain) == exp(-lam * t**2 / 2)


def test_states_that_print_alike_keep_their_own_unknowns():
    chain = fg.MarkovChain.from_matrix([[0, 1], [3, 0]], [1, "1"], down=["1"])
    assert len({equation.lhs for equation in fg.symbolic.equations(chain)}) == 2


def test_names_are_never_evaluated():
    found = fg.symbolic.mttf(fg.block("a", rate="`1/0` + E + I + lambda"))
    assert {symbol.name for symbol in found.free_symbols} == {"1/0", "E", "I", "lambda"}


@pytest.mark.parametrize(
    ("measure", "model"),
    [
        ("reliability", fg.k_out_of_n(15, *(fg.block(i, rate=f"x{i}") for i in range(30)))),
        ("mttf", fg.parallel(*(fg.block(i, rate=f"x{i}") for i in range(20)))),
        ("mttf", fg.parallel(*(fg.block(i, rate=f"x{i}", repair_rate=f"y{i}") for i in range(5)))),
        ("reliability", fg.parallel(*units(3, rate="lam", repair_rate="mu"))),
        ("mttf", fg.standby(*units(150, rate="lam"))),
        ("mttf", fg.block("a", rate="9^9^a^0^0*(1 + a)^9^9")),
    ],
)
def test_large_models_are_refused(measure, model):
    with pytest.raises(fg.TooLargeError, match="ask for numbers"):
        getattr(fg.symbolic, measure)(model)


@pytest.mark.parametrize("law", [{"rate": 1, "test_interval": 2}, {"lifetime": stats.lognorm(1)}])
def test_what_has_no_formula_is_named(law):
    with pytest.raises(fg.ConversionError, match="'valve'"):
        fg.symbolic.availability(fg.block("valve", **law))


def test_extras_are_imported_late():
    code = "import sys, ftgraph; assert not {'sympy', 'matplotlib'} & set(sys.modules); ftgraph.symbolic.mttf"
    subprocess.run([sys.executable, "-c", code], check=True)
