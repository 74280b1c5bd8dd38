"""Converting to a Markov chain: its states, its rates and what it cannot hold."""

import brute_force as brute
import numpy as np
import pytest
from builders import MU, unit, units
from hypothesis import given
from scipy import stats
from support import close

import ftgraph as fg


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


def test_a_chain_cut_at_first_failure_refuses_what_it_lost():
    chain = fg.to_markov_chain(fg.parallel(*units(repair_rate=MU)), "surviving")
    assert fg.mttf(chain) == close(51500)
    for measure in (fg.availability, fg.failure_frequency, fg.mtbf, fg.steady_state):
        for cut in (chain, fg.lump(chain)):
            with pytest.raises(fg.ConversionError, match="states='all'"):
                measure(cut)


@pytest.mark.filterwarnings("ignore:Left out")
@given(brute.seeds)
def test_a_chain_has_one_state_for_each_surviving_combination(rng):
    tree = brute.random_tree(rng, law=lambda rng: {"rate": rng.uniform(0.1, 2)}, houses=False)
    events = brute.components(tree)
    every = [failed for failed, _ in brute.combinations(dict.fromkeys(events, 0.5))]
    chain = fg.to_markov_chain(tree)
    found = [failed for state, failed in chain.nodes(data="failed") if state != fg.FAILED]
    assert sorted(found, key=sorted) == sorted(
        (each for each in every if not brute.is_down(tree, each)), key=sorted
    )
    assert len(fg.to_markov_chain(tree, "all")) == len(every)
    for _, _, edge in chain.edges(data=True):
        assert edge["causes"] == {name: events[name]["rate"] for name in edge["causes"]}
        assert edge["rate"] == close(sum(edge["causes"].values()))
