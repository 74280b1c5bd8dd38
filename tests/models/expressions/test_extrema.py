"""A narrow peak is found however it is written."""

import math

import pytest
from support import close

import ftgraph as fg

GAUSS = math.sqrt(2 * math.pi)
PEAKS = {
    "exp(-(t*t - 20000*t + 1e8)/800)": 20 * GAUSS,
    "exp(25*t - t^2/800 - 125000)": 20 * GAUSS,
    "exp(t*(20000 - t)/800 - 125000)": 20 * GAUSS,
    "exp(-square/800)": 20 * GAUSS,
    "(t*t - 20000*t + 99999900 < 0)": 20,
    "(t*t + 99999900 < 20000*t)": 20,
    "max(0, 1 - square/100)": 40 / 3,
    "exp(-(t/1e4 + 1e4/t - 2)*1e5)": 1e4 * math.sqrt(math.pi / 1e5) * (1 + 3 / 16e5),
    "exp(2000*log(t/1e4) - (t/1e4)^2000)": 5 * math.gamma(1.0005),
}
PARAMETERS = {"square": "t*t - 20000*t + 1e8"}


@pytest.mark.parametrize("peak", PEAKS)
def test_a_peak_in_a_rate_or_a_probability(peak):
    unit = fg.block("a", rate=f"1e-6 + 0.005*{peak}").with_parameters(PARAMETERS if "square" in peak else {})
    assert fg.unreliability(unit, 87600) == close(-math.expm1(-0.0876 - 0.005 * PEAKS[peak]), 1e-7)
    unit.nodes["a"]["probability"] = unit.nodes["a"].pop("rate")
    assert fg.mean_unavailability(unit, 87600) == close(1e-6 + 0.005 * PEAKS[peak] / 87600, 1e-7)


def test_a_peak_in_a_chain_and_in_simulation():
    unit = fg.block("a", rate="1e-6 + 0.005*exp(-(t*t - 20000*t + 1e8)/800)")
    exact = -math.expm1(-0.0876 - 0.1 * GAUSS)
    assert fg.unreliability(fg.to_markov_chain(unit), 87600) == close(exact, 1e-7)
    assert fg.simulate(unit, 87600, trials=4000, seed=1).unreliability.value == close(exact, 0.1)
