"""An approximation warns where it is far off. Any other warning fails a test."""

import math

import pytest
from support import close, tree_of

import ftgraph as fg

SLOW = {
    "fixed": {"probability": 0.01},
    "unrepaired": {"rate": 1e-7},
    "slowly repaired": {"rate": 1e-6, "repair_rate": 1e-4},
    "tested": {"rate": 1e-6, "test_interval": 8760},
}


def quick(count, rate=1e-3):
    return [fg.block(f"b{each}", rate=rate * (1 + each / 100), repair_rate=1) for each in range(count)]


@pytest.mark.parametrize("others", [0, 12], ids=["small", "large"])
@pytest.mark.parametrize("law", SLOW)
def test_vesely_warns_beside_a_component_that_stays_down(law, others):
    units = fg.block("a", **SLOW[law]), fg.block("b", rate=1e-3, repair_rate=1), *quick(others, 1e-6)
    model = fg.k_out_of_n(len(units) - 1, *units)
    expected = "may be far" if others else "Vesely"
    with fg.options(max_states=10), pytest.warns(fg.FtgraphWarning, match=expected) as caught:
        fg.unreliability(model, 87600, approximation="vesely")
    assert caught[0].filename == __file__


def test_vesely_names_the_exact_value_of_a_small_model():
    pair = fg.parallel(fg.block("a", probability=0.01), *quick(1))
    with pytest.warns(fg.FtgraphWarning, match="exact value is 0.01[.]"):
        fg.unreliability(pair, 87600, approximation="vesely")
    with pytest.warns(fg.FtgraphWarning, match="exact value is inf"):
        fg.mttf(pair, approximation="vesely")


@pytest.mark.parametrize("states", [5, 300], ids=["estimated", "solved"])
def test_vesely_is_quiet_where_it_is_close(states):
    voting = fg.k_out_of_n(13, *quick(14, 1e-6))
    hazard = sum(1e-12 * (1 + i / 100) * (1 + j / 100) for i in range(14) for j in range(14) if i != j)
    model = fg.series(fg.block("a", probability=1e-7), fg.block("c", rate=1e-10), voting)
    with fg.options(max_states=states):
        assert fg.mttf(voting, approximation="vesely") == close(1 / hazard, 1e-3)
        assert fg.unreliability(model, 1e4, approximation="vesely") == close(1.1e-6 + 1e4 * hazard, 1e-3)


def test_vesely_says_when_it_cannot_tell():
    model = fg.k_out_of_n(10, *quick(14), fg.standby(*fg.copies(fg.block("c", rate=1e-3, repair_rate=1), 2)))
    with pytest.warns(fg.FtgraphWarning, match="cannot be estimated"):
        fg.unreliability(model, 100, approximation="vesely")


@pytest.mark.parametrize("approximation", ["rare-event", "mcub"])
def test_cut_set_approximations(approximation):
    negated = tree_of({"top": "and a x", "x": "not b"}, probability={"a": 0.001, "b": 0.9})
    with pytest.warns(fg.FtgraphWarning, match="exact value is 0.0001. Cut sets ignore negation"):
        assert fg.top_event_probability(negated, approximation=approximation) == close(0.001)
    gates = {"top": "and a x", "x": "or b c"}
    with pytest.warns(fg.FtgraphWarning, match="seldom occur together"):
        fg.top_event_probability(
            tree_of(gates, probability={"a": 0.001, "b": 0.9, "c": 0.9}), None, approximation
        )
    rare = tree_of(gates, probability=dict.fromkeys("abc", 0.1))
    assert fg.top_event_probability(rare, approximation=approximation) == close(0.02, 0.01)


def test_the_short_time_estimate_warns_at_a_long_time():
    chain = fg.to_markov_chain(fg.block("a", rate=1))
    with pytest.warns(fg.FtgraphWarning, match=f"gives 2, but the exact value is {-math.expm1(-2):.4g}"):
        fg.short_time_unreliability(chain, 2)
