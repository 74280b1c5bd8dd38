"""The probability per flight hour, and phased missions."""

import itertools
import math

import brute_force
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import close, data_file, tree_of

import ftgraph as fg

FUNCTION = fg.block("function", rate=1e-5)


def monitored(**monitor):
    return fg.parallel(FUNCTION, fg.block("monitor", rate=1e-6, **monitor))


def mean_latent(ages):
    return -math.expm1(-5e-5) * np.mean(-np.expm1(-1e-6 * np.asarray(ages))) / 5


@pytest.mark.parametrize(
    "form", [fg.to_block_diagram, fg.to_fault_tree, lambda m: fg.block("all", lifetime=m)]
)
def test_a_latent_monitor(form):
    assert fg.probability_per_flight_hour(form(monitored(test_interval=1000)), "300 min") == close(
        5.0231956523e-9
    )


def test_a_component_without_tests_is_new_on_each_flight():
    pair = fg.parallel(fg.block("a", lifetime=fg.Weibull(2, 100)), fg.block("b", rate=0.1, repair_rate=0.3))
    expected = -math.expm1(-0.0025) * 0.25 * -math.expm1(-2) / 5
    assert fg.probability_per_flight_hour(pair, 5) == close(expected)
    chain = fg.to_markov_chain(monitored())
    assert fg.probability_per_flight_hour(chain, 5) == close(mean_latent([5]))


def test_tests_that_fall_within_flights():
    assert fg.probability_per_flight_hour(monitored(test_interval=12), 5) == close(mean_latent(range(1, 13)))
    evenly = mean_latent(np.linspace(0, 100 * math.pi, 100_001))
    assert fg.probability_per_flight_hour(monitored(test_interval=100 * math.pi), 5) == close(
        evenly, rel=1e-6
    )


def test_failures_that_are_never_found_need_a_life():
    model = monitored(test_interval=10, test_coverage=0.5)
    with pytest.raises(fg.ModelError, match=r"'monitor' are never found.*life="):
        fg.probability_per_flight_hour(model, 5)
    assert fg.probability_per_flight_hour(model, 5, life=20) == close(mean_latent([5, 10, 10, 15]))


def test_a_detected_failure_lasts_for_its_flight():
    model = monitored(test_interval=10, diagnostic_coverage=0.8)
    assert fg.probability_per_flight_hour(model, 5) == close(mean_latent([5, 0.8 * 5 + 0.2 * 10]))


def test_a_sequence_of_failures_agrees_with_simulation():
    tree = tree_of(
        {"top": "pand monitor function"},
        rate={"monitor": 0.02, "function": 0.05},
        test_interval={"monitor": 20},
    )
    rng = np.random.default_rng(1)
    monitor, starts = rng.exponential(50, (200_000, 1)), 5.0 * np.arange(4)
    function = rng.exponential(20, (200_000, 4))
    simulated = ((function < 5) & (monitor < starts + function)).mean() / 5
    assert fg.probability_per_flight_hour(tree, 5) == close(simulated, rel=0.02)


@pytest.mark.parametrize(
    ("flight", "message"),
    [
        (2000, "longer than the test_interval of 'monitor'"),
        (-1, "flight_time is -1"),
        (0, "is 0"),
        ("5 FIT", "FIT"),
    ],
)
def test_errors_of_flights(flight, message):
    with pytest.raises(fg.ModelError, match=message):
        fg.probability_per_flight_hour(monitored(test_interval=1000), flight)


def blocks(factor=1):
    return [fg.block(name, rate=factor * rate) for name, rate in zip("abc", (1e-3, 2e-3, 3e-3), strict=True)]


def test_three_phases():
    phases = [(fg.parallel(*blocks()), 10), (fg.series(*blocks(5)), 1), (fg.k_out_of_n(2, *blocks()), 100)]
    assert fg.phased_unreliability(phases) == close([5.8230128652e-6, 0.086068814729, 0.15914158472])


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_phases_agree_with_enumeration(rng):
    def law(rng):
        return {"lifetime": fg.Weibull(rng.choice([0.7, 1, 2]), rng.uniform(0.5, 3))}

    trees = [
        brute_force.random_tree(rng, brute_force.COHERENT, law, most=4) for _ in range(rng.randint(1, 3))
    ]
    times = np.cumsum([0, *(rng.choice([0, 0.3, 1]) for _ in trees)])
    names = sorted({name for tree in trees for name, life in tree.nodes(data="lifetime") if life})
    chances = []
    for name in names:
        lives = [tree.nodes[name].get("lifetime") if name in tree else None for tree in trees]
        life, hazards = next(filter(None, lives)), [0.0]
        for own, span in zip(lives, itertools.pairwise(times), strict=True):
            life = own or life
            hazards.append(hazards[-1] + np.diff((np.array(span) / life.scale) ** life.shape)[0])
        chances.append(-np.diff([*np.exp(-np.array(hazards)), 0]))
    expected = np.zeros(len(trees))
    for failed_in in itertools.product(range(len(trees) + 1), repeat=len(names)):
        down = [
            brute_force.is_down(
                tree, {name for name, at in zip(names, failed_in, strict=True) if at <= phase}, tree.top
            )
            for phase, tree in enumerate(trees)
        ]
        expected += (np.cumsum(down) > 0) * math.prod(
            own[at] for own, at in zip(chances, failed_in, strict=True)
        )
    found = fg.phased_unreliability(zip(trees, np.diff(times), strict=True))
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-15)


def test_a_common_cause_carries_over():
    both, either = (join(fg.block("a", rate=1), fg.block("b", rate=1)) for join in (fg.parallel, fg.series))
    both.add_common_cause("ccf", ["a", "b"], "beta", 0.2)
    with pytest.raises(fg.ModelError, match="other common causes"):
        fg.phased_unreliability([(both, 1), (either, 1)])
    either.add_common_cause("ccf", ["a", "b"], "beta", 0.2)
    assert fg.phased_unreliability([(both, 1), (either, 1)])[1] == close(-math.expm1(-3.6))


def test_a_component_that_a_phase_does_not_need_ages_at_its_rate():
    waiting = tree_of({"top": "or a"}, rate={"a": 0.0, "b": 1e-30})
    assert fg.phased_unreliability([(waiting, 100), (fg.block("b", rate=2e-30), 1)]) == close([0, 102e-30])


def test_five_large_phases():
    tree = fg.read(data_file("aralia", "edf9201.xml"))
    for number, name in enumerate(sorted(name for name in tree if not tree.succ[name])):
        tree.nodes[name].update(probability=None, rate=1e-4 * (1 + number % 5))
    phases = []
    for gate in sorted(tree, key=lambda name: -len(nx.descendants(tree, name)))[:5]:
        phases.append((phase := tree.copy(), 10))
        phase.top = gate
    # Each gate's own probability at the end of its phase bounds the mission's.
    alone = [fg.unreliability(phase, 10 * number) for number, (phase, _) in enumerate(phases, 1)]
    found = fg.phased_unreliability(phases)
    assert found[0] == close(alone[0])
    assert (np.maximum.accumulate(alone) <= found * (1 + 1e-12)).all() and (
        found[1:] < np.cumsum(alone)[1:]
    ).all()


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ((FUNCTION, -1), "duration of phase 2 is -1"),
        ((fg.block("a", rate=1, repair_rate=1), 1), "Phase 2 has 'a', which is repaired"),
        ((fg.standby(*blocks()), 1), "^Phase 2 has the spare gate"),
        ((fg.to_markov_chain(FUNCTION), 1), "Phase 2 is a Markov chain"),
        ((fg.block("function", probability=0.1), 1), "drawn once"),
        ((fg.block("other"), 1), "'other'"),
        (FUNCTION, "list of pairs"),
    ],
)
def test_errors_of_phases(second, message):
    with pytest.raises(fg.FtgraphError, match=message):
        fg.phased_unreliability([(FUNCTION, 1), second])
