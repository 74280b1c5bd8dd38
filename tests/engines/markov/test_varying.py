"""Chains whose rates vary with time."""

import math

import pytest
from builders import chain_of
from support import close

import ftgraph as fg


def test_a_rate_that_varies_with_time():
    for model in (chain_of([("up", "down", "5e-9*t")], ["down"]), fg.block("belt", rate="5e-9*t")):
        assert fg.reliability(model, [0, 1e4]) == close([1, 0.7788007830714])
        assert fg.unreliability(model, 1e-3) == close(2.5e-15)
        assert fg.mttf(model) == close(17724.53850906)
        assert fg.hazard_rate(model, 2000) == close(1e-5)


def test_a_brief_pulse_in_a_rate_is_not_missed():
    chain = chain_of([("up", "down", "(t > 1000)*(t < 1001)*0.5")], ["down"])
    assert fg.reliability(chain, [999, 1e6, math.inf]) == close([1, math.exp(-0.5), math.exp(-0.5)])
    assert fg.mttf(chain) == math.inf


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("0.1*(mod(t, 168) > 167)", 1),
        ("1e-4 + 0.01*(mod(t, 720) < 8)", 0.168 + 0.24),
        ("(t/24 > 40)*(t/24 < 41)/24", 1),
        ("abs(t - 1000) < 0.5", 1),
        ("exp(-(t - 1000)^2)", math.sqrt(math.pi)),
        ("1e-4*floor(t/420)", 0.042 * 6),
        ("0.1*(sin(t/200) > 0.9999)", 0.1 * 2 * 400 * math.acos(0.9999)),
    ],
)
def test_no_pulse_is_missed_however_it_is_written(rate, hazard):
    part = fg.block("part", rate=rate)
    assert fg.reliability(part, 1680) == close(math.exp(-hazard), 1e-8)
    assert fg.simulate(part, 1680, seed=1).unreliability.value == close(-math.expm1(-hazard), 0.02)
    assert fg.mean_unavailability(fg.block("part", probability=rate), 1680) == close(hazard / 1680, 1e-8)


def test_rates_that_stop_changing_have_a_limit():
    chain = chain_of([("up", "down", "ite(t < 10, 0, 0.25)"), ("down", "up", 1)], ["down"])
    assert fg.unavailability(chain, [12, 1e30, math.inf]) == close([-0.2 * math.expm1(-2.5), 0.2, 0.2])
    # Once the belt has worn out, only the pump is left.
    pair = fg.parallel(fg.block("belt", lifetime=fg.Weibull(2, 5)), fg.block("pump", rate=1, repair_rate=3))
    assert fg.unavailability(pair, math.inf, method="markov") == close(0.25)


def test_rates_that_keep_changing_have_no_limit():
    with pytest.raises(fg.SolverError, match="no limit"):
        fg.availability(chain_of([("up", "down", "t"), ("down", "up", 2)], ["down"]))
