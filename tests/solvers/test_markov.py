"""Chains, standby and repair, against closed forms and 60-digit arithmetic."""

import pytest
from builders import LAM, chain_of, having, units
from support import close

import ftgraph as fg


@pytest.mark.parametrize(
    ("dormancy", "life"), [(1, 1500), (0, 2000), (0.2, 1833.333333333), ("d", 1833.333333333)]
)
def test_hot_cold_and_warm_standby(form, either_way, dormancy, life):
    assert fg.mttf(form(having(fg.standby(*units(dormancy=dormancy)), parameters={"d": 0.2}))) == close(life)


def test_imperfect_switches(form):
    assert fg.mttf(form(fg.standby(*units(), switch_success=0.9))) == close(1900)
    assert fg.mttf(form(fg.standby(*units(), switch=fg.block("switch", rate=1e-4)))) == close(1909.090909091)


def test_load_sharing(form):
    assert fg.mttf(form(fg.load_sharing(*units(), factors={2: 0.25}))) == close(3000)


def test_a_degrading_unit():
    chain = chain_of([("new", "dead", 1e-4), ("new", "worn", LAM), ("worn", "dead", 5 * LAM)], ["dead"])
    assert fg.mttf(chain) == close(1090.909090909)


def test_triple_modular_redundancy(form):
    assert fg.mttf(form(fg.majority(*units(3, rate=1.8e-4)))) == close(4629.62962963)
    assert fg.mttf(form(fg.majority(*units(3, rate=1.8e-4, repair_rate=0.041)))) == close(215534.9794239)


@pytest.mark.parametrize(
    ("n", "life", "alone"),
    [
        (2, 10.4796304229, 3.27868852459),
        (10, 2.060235205821, 0.655737704918),
        (50, 0.3828031699254, 0.1311475409836),
    ],
)
def test_a_tested_standby_bus(n, life, alone):
    found, fatal = "n*(0.1*0.05 + 0.1)", "n*0.05*0.95"
    moves = [(1, 2, "n*(0.1*0.5*0.05 + 0.8*0.1)"), (1, 3, found), (1, 4, fatal), (2, 3, 100), (3, 1, 1000)]
    moves += [(start, 4, rate) for start in (2, 3) for rate in (found, fatal)]
    assert fg.mttf(chain_of(moves, [4], parameters={"n": n})) == close(life)
    assert fg.mttf(chain_of([(1, 4, found), (1, 4, fatal)], [4], parameters={"n": n})) == close(alone)
