"""Availability, failure frequency and mean times of repairable systems."""

import math

import pytest
from builders import LAM, MU, chain_of, having, unit, units
from scipy import stats
from support import close

import ftgraph as fg


def test_general_repair_has_an_exact_steady_state_only():
    pump = unit(fg.Weibull(2, 100), repair_time=stats.uniform(1, 2))
    life = 100 * math.gamma(1.5)
    assert [fg.unavailability(pump), fg.mtbf(pump), fg.mttf(pump)] == close([2 / (life + 2), life + 2, life])
    with pytest.raises(fg.ConversionError, match="simulate"):
        fg.availability(pump, 50)


def test_one_repairable_unit(form):
    unit = form(fg.block("unit", rate=LAM, repair_rate=MU))
    assert fg.availability(unit, 10) == close(0.9937051384116)
    assert fg.availability(unit) == close(0.990099009901)
    assert fg.reliability(unit, 100) == close(math.exp(-0.1))
    mean = LAM / (LAM + MU) * (1 + math.expm1(-(LAM + MU) * 30) / ((LAM + MU) * 30))
    assert fg.mean_unavailability(unit, [0, 30, math.inf]) == close([0, mean, LAM / (LAM + MU)])
    assert fg.mean_availability(unit, 30) == close(1 - mean)


def test_a_repairable_and_a_fatal_mode():
    chain = chain_of([("up", "repair", LAM), ("repair", "up", MU), ("up", "dead", 1e-4)], ["repair", "dead"])
    expected = {"up": 0.8967493431919, "repair": 0.008976380850503, "dead": 0.09427427595763}
    assert fg.state_probabilities(chain, 1000) == close(expected)
    assert fg.mttf(chain) == close(909.0909090909)
    with pytest.raises(fg.ModelError, match="mttf"):
        fg.mtbf(chain)


def test_stopping_when_down(form):
    model = fg.series(fg.block("a", rate=1e-3, repair_rate=0.1), fg.block("b", rate=2e-3, repair_rate=0.05))
    assert fg.availability(form(model)) == close(0.952018278751)
    assert fg.availability(form(having(model, stops_when_down=True))) == close(0.952380952381)
    assert len(fg.to_markov_chain(model)) == 3


def test_a_repairable_hot_pair(form):
    pair = form(fg.parallel(*units(repair_rate=MU)))
    assert fg.unavailability(pair) == close(9.802960494069e-5)
    assert fg.failure_frequency(pair) == close(1.960592098814e-5)
    assert [fg.mean_up_time(pair), fg.mean_down_time(pair), fg.mtbf(pair)] == close([51000, 5, 51005])
    assert fg.mttf(pair) == close(51500)
    assert fg.unreliability(pair, 1000) == close(0.01904876447369)


def test_one_crew(form):
    pair = form(having(fg.parallel(*units(repair_rate=MU)), repair_crews=1))
    assert fg.unavailability(pair) == close(1.960399921584e-4)
    assert [fg.mean_up_time(pair), fg.mean_down_time(pair)] == close([51000, 10])


@pytest.mark.parametrize(("crews", "down"), [(2, 4.950249987624e-5), (1, 9.90000990001e-5)])
def test_a_repairable_cold_pair(form, crews, down):
    pair = form(having(fg.standby(*units(repair_rate=MU)), repair_crews=crews))
    assert fg.unavailability(pair) == close(down)
    assert fg.mttf(pair) == close(102000)
