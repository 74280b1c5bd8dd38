"""A parameter means what its value would mean as a number."""

import math

import pytest
from support import close

import ftgraph as fg

NEVER_REPAIRED = 1 + math.expm1(-0.0876) / 0.0876


def one_crew(mu):
    pair = fg.parallel(fg.block("a", rate=1e-3, repair_rate=mu), fg.block("b", rate=1e-3, repair_rate=0.1))
    pair.graph["repair_crews"] = 1
    return pair


@pytest.mark.parametrize(("repair", "crews"), [(0, None), ("mu", None), ("2*mu", 1), (None, 0), (0.1, 0)])
@pytest.mark.parametrize("nested", [False, True])
def test_what_a_test_finds_is_not_repaired_without_a_rate_or_a_crew(repair, crews, nested):
    valve = fg.block("v", rate=1e-6, repair_rate=repair, test_interval=8760)
    valve.graph["parameters"] = {"mu": 0}
    model = fg.block("outer", lifetime=valve) if nested else valve
    model.graph["repair_crews"] = crews
    assert fg.mean_unavailability(model, 87600) == close(NEVER_REPAIRED)
    assert fg.unavailability(model) == 1


@pytest.mark.parametrize("values", [[0, 0.1, 0, 0.1], [0.1, 0.1, 0, 0, 0.1]])
@pytest.mark.parametrize("nested", [False, True])
def test_a_sweep_through_zero_frees_the_crew(values, nested):
    model = fg.block("outer", lifetime=one_crew("mu")) if nested else one_crew("mu")
    expected = [2e-4 / (1 + 0.02 + 2e-4) if mu else 1 / 101 for mu in values]
    assert list(fg.sweep(model, fg.unavailability, {"mu": values})) == close(expected)


@pytest.mark.parametrize("nested", [False, True])
def test_a_chain_or_a_formula_says_that_zero_is_special(nested):
    model = fg.block("outer", lifetime=one_crew("mu")) if nested else one_crew("mu")
    with pytest.warns(fg.FtgraphWarning, match="keeps a crew busy"):
        fg.unavailability(fg.to_markov_chain(model).with_parameters({"mu": 0}))
    at_zero = model.with_parameters({"mu": 0})
    with pytest.warns(fg.FtgraphWarning, match="The chain holds only"):
        chain = fg.to_markov_chain(at_zero)
    if not nested:
        assert fg.unavailability(chain) == close(1 / 101)
    with pytest.warns(fg.FtgraphWarning, match="The formula holds only"):
        assert float(fg.symbolic.availability(at_zero)) == close(100 / 101)


def test_a_dormancy_of_one_makes_a_hot_spare():
    units = fg.copies(fg.block("u", lifetime=fg.Weibull(2, 1), dormancy="d"), 2)
    assert fg.unreliability(fg.standby(*units).with_parameters({"d": 1}), 1) == close(math.expm1(-1) ** 2)
