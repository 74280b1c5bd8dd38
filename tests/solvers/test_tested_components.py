"""Proof-tested components: long-run means, long horizons, groups with several schedules, and ageing."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import ftgraph as fg
from ftgraph.engines.summation import partial_sums
from ftgraph.solvers.base import common_period

YEAR = 8760


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def area(function, start, end):
    return integrate.quad(function, start, end, epsabs=0, epsrel=1e-12)[0]


def sawtooth_mean(rate, interval):
    return area(lambda t: -math.expm1(-rate * t), 0, interval) / interval


def group(gate, first, second, rate=5e-6, split="rate"):
    tree = fg.FaultTree()
    tree.add_gate("top", gate, ["a", "b"])
    tree.add_event("a", rate=rate, **first)
    tree.add_event("b", rate=rate, **second)
    tree.add_common_cause("g", ["a", "b"], "beta", 0.1, split)
    return tree


def stepped(generator, jump, tests, time):
    """Return the distribution of a chain that starts in state 0 and jumps at each test."""
    state, now = np.eye(len(generator))[0], 0.0
    for test in sorted(test for test in tests if test < time):
        state, now = state @ linalg.expm(generator * (test - now)) @ jump, test
    return state @ linalg.expm(generator * (time - now))


def repaired_after_tests(rate, repair, tests, time):
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    return stepped(generator, np.eye(3)[[0, 2, 2]], tests, time)[1:].sum()


@pytest.mark.parametrize(
    ("intervals", "period"),
    [([], 0), ([0, 5], 5), ([0.1, 0.3, 0.25], 1.5), ([720, 8760], 52560), ([1, 2**0.5], math.inf)],
)
def test_common_period(intervals, period):
    assert common_period(intervals) == pytest.approx(period)


def test_long_sums_may_jump():
    sums = partial_sums(lambda n: math.exp(-n / 1e8) * (n >= 12345), [20, 10**9], [], 1e-11)
    assert sums[20] == 0
    assert sums[10**9] == close((math.exp(-12345e-8) - math.exp(-10)) / -math.expm1(-1e-8))


def test_repair_after_the_test():
    valve = fg.block("v", rate=5e-6, repair_rate=0.01, test_interval=YEAR)
    assert fg.mean_unavailability(valve, [87600, math.inf]) == close([0.022005181115, 0.022051984039])
    assert fg.mean_availability(valve, math.inf) == close(1 - 0.022051984039)
    assert fg.mean_up_time(valve) == close(2e5)
    assert fg.mtbf(valve) == close(2e5 / (1 - 0.022051984039))
    assert fg.mean_down_time(valve) == close(2e5 / (1 / 0.022051984039 - 1))
    assert fg.safety_integrity(valve, math.inf).pfh == close(5e-6 * (1 - 0.022051984039))
    with pytest.raises(fg.ModelError, match="mean_unavailability"):
        fg.unavailability(valve, math.inf)


@pytest.mark.parametrize("rate", [1e-6, 1e-30])
@pytest.mark.parametrize("first", [0, 100.5, 1e7])
def test_any_horizon(rate, first):
    valve, mean = fg.block("v", rate=rate, test_interval=24, first_test=first), sawtooth_mean(rate, 24)
    assert fg.mean_unavailability(valve, math.inf) == close(mean)
    for count in (10**3, 10**12):
        total = first * sawtooth_mean(rate, first or 1) + 24 * count * mean + 7 * sawtooth_mean(rate, 7)
        end = first + 24 * count + 7
        assert fg.mean_unavailability(valve, end) == close(total / end, 1e-8)


def test_a_slow_transient_is_not_the_limit():
    pair = fg.series(fg.block("v", rate=1e-3, test_interval=24), fg.block("pipe", rate=1e-10))
    one = area(lambda t: math.exp(-(1e-3 + 1e-10) * t), 0, 24)
    for end in (24e6, 24e9):
        assert fg.mean_availability(pair, end) == close(
            one * math.expm1(-1e-10 * end) / math.expm1(-24e-10) / end
        )
    assert fg.mean_availability(pair, math.inf) == 0


@pytest.mark.parametrize(
    ("other", "limit"),
    [
        ({"probability": 0.25}, 0.25),
        ({"rate": 1e-12, "repair_rate": 3e-12}, 0.25),
        ({"lifetime": fg.Weibull(2, 1e12)}, 1),
        ({"lifetime": stats.uniform(0, 2), "repair_rate": 1 / 3}, 0.75),
    ],
)
def test_long_run_beside_other_components(other, limit):
    pair = fg.parallel(fg.block("v", rate=1e-5, test_interval=720), fg.block("other", **other))
    assert fg.mean_unavailability(pair, math.inf) == close(limit * sawtooth_mean(1e-5, 720))


@pytest.mark.parametrize("rate", [1e-3, 1e-7])
def test_lifetime_of_tested_pairs_in_series(rate):
    units = [fg.block(name, rate=rate, test_interval=24) for name in "abcd"]
    pairs = fg.series(fg.parallel(*units[:2]), fg.parallel(*units[2:]))
    survival = lambda t: (1 - math.expm1(-rate * t) ** 2) ** 2  # noqa: E731
    lost = -math.expm1(2 * math.log1p(-(math.expm1(-rate * 24) ** 2)))
    mean = area(survival, 0, 24) / lost
    square = 2 * area(lambda t: t * survival(t), 0, 24) / lost + 48 * mean * (1 - lost) / lost
    assert fg.mttf(pairs) == close(mean)
    assert fg.lifetime_std(pairs) == close(math.sqrt(square - mean**2))


def test_long_run_of_a_tested_chain():
    pair = fg.parallel(*fg.copies(fg.block("v", rate=1e-3, repair_rate=0.01, test_interval=100), 2))
    down = area(lambda t: repaired_after_tests(1e-3, 0.01, range(100, 4001, 100), t) ** 2, 4000, 4100) / 100
    for method in (None, "markov"):
        assert fg.mean_unavailability(pair, [1e15, math.inf], method=method) == close([down] * 2)


def test_intervals_with_no_common_period():
    pair = fg.parallel(
        fg.block("a", rate=0.1, test_interval=1), fg.block("b", rate=0.1, test_interval=2**0.5)
    )
    edges = [0, 1, 2**0.5, 2]
    down = lambda t: math.expm1(-0.1 * (t % 1)) * math.expm1(-0.1 * (t % 2**0.5))  # noqa: E731
    assert fg.mean_unavailability(pair, 2) == close(sum(map(area, [down] * 3, edges, edges[1:])) / 2)
    with pytest.raises(fg.ModelError, match="no common period"):
        fg.mean_unavailability(pair, math.inf)


@pytest.mark.parametrize(("first", "expected"), [(None, 2.6881026196e-3), (4380, 1.400491986e-3)])
def test_staggered_tests_with_a_common_cause(first, expected, tmp_path):
    tree = group("and", {"test_interval": YEAR}, {"test_interval": YEAR, "first_test": first})
    fg.write(tree, tmp_path / "m.json")
    fg.write(tree, tmp_path / "m.csv")
    for model in (tree, fg.to_block_diagram(tree), fg.read(tmp_path / "m.json"), fg.read(tmp_path / "m.csv")):
        assert fg.safety_integrity(model, 87600).pfd_avg == close(expected)


@pytest.mark.parametrize(("first", "interval"), [(50, 100), (0, 150), (730, 40), (10, 100 * 2**0.5)])
@pytest.mark.parametrize("repair", [0.003, 0.5])
def test_any_members_test_finds_the_common_failure(first, interval, repair):
    tests = np.arange(100, 3000, 100), np.arange(first, 3000, interval)
    tree = group(
        "and",
        {"test_interval": 100, "repair_rate": repair},
        {"test_interval": interval, "first_test": first, "repair_rate": repair},
        rate=2e-3,
    )
    for time in (5, 100, 333, 2950):
        own = math.prod(repaired_after_tests(1.8e-3, repair, each, time) for each in tests)
        common = repaired_after_tests(2e-4, repair, np.concatenate(tests), time)
        for method in (None, "markov"):
            assert fg.unavailability(tree, time, method=method) == close(own + common - own * common)


def test_a_member_repaired_without_tests_reveals_the_common_failure():
    tree = group("and", {"test_interval": 100, "repair_rate": 0.1}, {"repair_rate": 0.1}, rate=1e-3)
    seen, common = (rate / (rate + 0.1) * -math.expm1(-(rate + 0.1) * 150) for rate in (9e-4, 1e-4))
    own = seen * repaired_after_tests(9e-4, 0.1, [100], 150)
    assert fg.unavailability(tree, 150) == close(own + common - own * common)


def test_dormancy_of_the_spare_alone():
    own, common = 9e-7, 1e-7
    both, one = 1 / (1.1 * own + common), 1 / (own + common)
    tree = group("spare", {}, {"dormancy": 0.1}, rate=1e-6)
    for model in (tree, fg.to_markov_chain(tree), fg.to_block_diagram(tree)):
        assert fg.mttf(model) == close(both + 1.1 * own * both * one)


def test_open_psa_refuses_members_that_differ(tmp_path):
    tree = group("and", {"test_interval": YEAR}, {"test_interval": 4380}, split="probability")
    with pytest.raises(fg.FtgraphError, match="'g' differ in test_interval"):
        fg.write(tree, tmp_path / "m.xml")


def test_a_tested_weibull():
    unit = fg.block("w", lifetime=fg.Weibull(2, 30000), test_interval=YEAR)
    assert fg.safety_integrity(unit, 87600).pfd_avg == close(0.12638237012)


@pytest.mark.parametrize(("shape", "scale"), [(2, 1e5), (0.5, 2e4), (8, 3e4)])
def test_ageing_in_the_long_run(shape, scale):
    unit = fg.block("w", lifetime=fg.Weibull(shape, scale), test_interval=YEAR)
    cycle = YEAR * np.exp(-((np.arange(20000) * YEAR / scale) ** shape)).sum()
    life = scale * math.gamma(1 + 1 / shape)
    assert fg.mean_unavailability(unit, [1e17, math.inf]) == close([1 - life / cycle] * 2, 1e-8)
    assert fg.mtbf(unit) == close(cycle, 1e-8)


@pytest.mark.parametrize("repair", [None, 0.02])
@pytest.mark.parametrize("first", [0, 30, 450])
def test_renewal_sums_against_a_chain_of_phases(repair, first):
    unit = fg.block(
        "g", lifetime=stats.gamma(2, scale=200), repair_rate=repair, test_interval=100, first_test=first
    )
    generator = np.zeros((4, 4))
    generator[[0, 1, 3], [1, 2, 0]] = 0.005, 0.005, repair or 0
    generator -= np.diag(generator.sum(axis=1))
    jump, times = np.eye(4)[[0, 1, 3 if repair else 0, 3]], [1, 100, 130.00001, 555, 4321]
    states = np.array([stepped(generator, jump, range(first, 5000, 100), time) for time in times])
    assert fg.unavailability(unit, times) == close(states[:, 2:].sum(axis=1), 1e-8)
    assert fg.availability(unit, times) == close(states[:, :2].sum(axis=1), 1e-8)
    assert fg.failure_frequency(unit, times) == close(0.005 * states[:, 1], 1e-8)


def test_small_probabilities_of_an_ageing_unit():
    unit = fg.block("w", lifetime=fg.Weibull(3, 1e12), test_interval=100)
    assert fg.unavailability(unit, 250) == close((250**3 - 200**3) * 1e-36)
    worn = fg.block("w", lifetime=fg.Weibull(2, 10), test_interval=100)
    assert fg.availability(worn, 290) == close(math.exp(-81))


def test_a_tested_submodel_that_may_be_dead_on_arrival():
    inner = fg.series(fg.block("a", lifetime=stats.gamma(1, scale=1e3)), fg.block("b", probability=0.1))
    unit, works = fg.block("n", lifetime=inner, test_interval=100), 0.9
    for _ in range(3):
        works = works * math.exp(-0.1) + 0.9 * (1 - works * math.exp(-0.1))
    assert fg.availability(unit, 350) == close(works * math.exp(-0.05))


SIMULATED = {
    "staggered": group("and", {"test_interval": 100}, {"test_interval": 150, "first_test": 50}, rate=3e-3),
    "ageing": fg.block("w", lifetime=fg.Weibull(2, 300), repair_rate=0.03, test_interval=100),
    "repaired": fg.parallel(*fg.copies(fg.block("p", rate=0.01, repair_rate=0.05), 2)),
    "unrepaired": fg.series(fg.block("a", rate=1e-3), fg.block("b", probability=0.3)),
}


@pytest.mark.filterwarnings("ignore:The SIL band", "ignore:PFH is small")
@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_means(name):
    result, exact = (
        fg.simulate(SIMULATED[name], 600, trials=3000, seed=1),
        fg.safety_integrity(SIMULATED[name], 600),
    )
    for estimate, value in (
        (result.mean_unavailability, exact.pfd_avg),
        (result.failure_frequency, exact.pfh),
    ):
        assert abs(estimate.value - value) < estimate.high - estimate.low < 0.25 * value


def test_simulated_means_when_no_failure_is_seen():
    result = fg.simulate(fg.block("v", rate=1e-12, test_interval=100), 1000, trials=1000, seed=1)
    assert result.mean_unavailability == pytest.approx((0, 0, -math.log(0.025) / 1000))
    assert result.failure_frequency == pytest.approx((0, 0, -math.log(0.025) / 1e6))
    assert tuple(result)[3:] == (1000, 1000, 1)
    assert (len(result), result[-1]) == (6, 1)


@pytest.mark.filterwarnings("ignore:The estimate rests")
def test_means_that_a_simulation_cannot_give():
    unit = fg.block("a", rate=1e-3)
    for result in (
        fg.simulate(unit, trials=100),
        fg.simulate(unit, 1000, trials=200, method="rare", seed=1),
    ):
        assert result.mean_unavailability is result.failure_frequency is None
