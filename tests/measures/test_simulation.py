"""Simulation against exact results."""

import json
import math
import os
import random
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import brute_force as brute
import numpy as np
import pytest
from reference_chain import random_dependent_tree
from scipy import stats
from support import LOCAL_CLUSTER, close, grid, tree_of, weibull_stages

import ftgraph as fg
from ftgraph.cli import main


def agrees(estimate, truth):
    """Whether the truth is within twice the 95% interval, about four standard errors."""
    value, low, high = estimate
    return value - 2 * (value - low) - 1e-9 * truth <= truth <= value + 2 * (high - value) + 1e-9 * truth


def four_with_one_crew():
    model = fg.parallel(*fg.copies(fg.block("unit", rate=1e-6, repair_rate=1), 4))
    model.graph["repair_crews"] = 1
    return model


def dynamic_tree(rng, scale):
    repair = rng.choice([0, 0.7])

    def law(rng):
        own = {"rate": scale * rng.uniform(0.2, 2), "dormancy": rng.choice([0, 0.3, 1])}
        return own | ({"repair_rate": rng.uniform(1, 5)} if rng.random() < repair else {})

    kinds = ["and", "or", "atleast", "pand", "por", "load_sharing"]
    tree = random_dependent_tree(rng, law, kinds, 5, ("dependency", "sequence", "mutex"))
    tree.graph.update(repair_crews=rng.choice([None, 1]), stops_when_down=rng.random() < 0.2)
    return tree


@pytest.mark.filterwarnings("ignore:The order")
@pytest.mark.parametrize(("method", "scale"), [("plain", 0.5), ("rare", 0.5), ("rare", 1e-2), ("rare", 1e-5)])
def test_intervals_cover_the_truth_on_random_dynamic_trees(method, scale):
    covered = []
    for seed in range(300):
        tree = dynamic_tree(random.Random(seed), scale)
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "The estimate rests")
            result = fg.simulate(tree, 3, trials=3000, seed=seed, method=method)
        pairs = [(result.unreliability, fg.unreliability(tree, 3))]
        if method == "plain":
            pairs.append((result.unavailability, fg.unavailability(tree, 3)))
            pairs += [(result.mttf, fg.mttf(tree))] if result.mttf else []
        assert caught or all(agrees(*pair) for pair in pairs), seed
        covered += [low <= truth <= high for (_, low, high), truth in pairs if 0 < truth < math.inf]
    assert 0.92 < np.mean(covered) < 0.985


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_random_static_trees_with_draws_and_negation(method):
    for seed in range(60):
        tree = brute.random_tree(random.Random(seed), brute.COHERENT + brute.NEGATING, brute.mixed)
        assert agrees(
            fg.simulate(tree, 0.3, trials=20_000, seed=seed, method=method).unreliability,
            fg.unreliability(tree, 0.3),
        )


def test_weibull_cold_spares():
    result = fg.simulate(weibull_stages(), 1000, trials=400_000, seed=1)
    assert agrees(result.mttf, 1666.09509) and agrees(result.unreliability, 0.14041145)


@pytest.mark.parametrize(
    ("model", "t", "truth"),
    [
        (weibull_stages(), 10, 3.8475405e-8),
        (four_with_one_crew(), 1000, 2.392788036e-20),
        (fg.to_markov_chain(four_with_one_crew()), 1000, 2.392788036e-20),
        (fg.parallel(*fg.copies(fg.block("fan", rate=1e-4), 8)), 1, 9.996000833213e-33),
        (fg.k_out_of_n(38, *fg.copies(fg.block("a", probability=1e-5), 40)), 0, stats.binom.sf(2, 40, 1e-5)),
        (
            fg.standby(*fg.copies(fg.block("a", rate=1e-9), 2), switch_success=1 - 2**-30),
            1,
            1e-9 * (2**-30 + 0.5e-9),
        ),
    ],
)
def test_rare_events(model, t, truth):
    estimate = fg.simulate(model, t, trials=300_000, seed=2, method="rare").unreliability
    assert agrees(estimate, truth) and list(estimate) == close([truth] * 3, 0.05)


@pytest.mark.parametrize("repair_rate", [None, 0.05])
def test_rare_failures_among_frequent_ones(repair_rate):
    busy = fg.parallel(fg.block("flicker", rate=1, repair_rate=10), fg.block("never", rate=0))
    model = fg.series(busy, fg.parallel(*fg.copies(fg.block("pump", rate=1e-7, repair_rate=repair_rate), 2)))
    estimate, truth = (
        fg.simulate(model, 50, trials=150_000, seed=3, method="rare").unreliability,
        fg.unreliability(model, 50),
    )
    assert agrees(estimate, truth) and list(estimate) == close([truth] * 3, 0.5)


def test_the_guide_finds_the_few_components_that_matter():
    pairs = [fg.parallel(*fg.copies(fg.block(i, rate=1e-6), 3)) for i in range(40)]
    model = fg.series(*pairs, fg.block("lone", rate=4e-17))
    estimate = fg.simulate(model, 1, trials=30_000, seed=3, method="rare").unreliability
    assert agrees(estimate, 8e-17) and list(estimate) == close([8e-17] * 3, 0.05)


@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.parametrize(
    "law",
    [
        {"lifetime": stats.lognorm(1, scale=3)},
        {"lifetime": stats.uniform(1, 3)},
        {"lifetime": stats.norm(2, 2)},
        {"lifetime": fg.PiecewiseHazard([0, 1, 1.5], [0.5, 0, 0.2])},
        {"lifetime": fg.LinearHazard(0.5, -0.4)},
        {"lifetime": fg.Erlang(3, 1)},
        {"lifetime": fg.parallel(*fg.copies(fg.block("inner", lifetime=fg.Weibull(2, 2)), 2))},
        {"lifetime": fg.parallel(*fg.copies(fg.block("inner", rate=1, repair_rate=2), 2))},
        {"rate": "0.3*t*(t < 1.5) + 0.1", "repair_rate": 1},
    ],
)
def test_every_kind_of_lifetime(law, method):
    model = fg.parallel(*fg.copies(fg.block("unit", **law), 2))
    assert agrees(
        fg.simulate(model, 2, trials=60_000, seed=4, method=method).unreliability, fg.unreliability(model, 2)
    )


def test_any_repair_time():
    pump = fg.block("pump", lifetime=fg.Weibull(2, 10), repair_time=stats.lognorm(0.5, scale=3))
    up, down = 10 * math.gamma(1.5), 3 * math.exp(0.125)
    assert agrees(fg.simulate(pump, 300, trials=30_000, seed=5).unavailability, down / (up + down))
    # A cold pair is lost when the other unit fails within a repair.
    pair = fg.standby(*fg.copies(fg.block("pump", rate=0.1, repair_time=stats.uniform(1, 2)), 2))
    lost = 1 - (math.exp(-0.1) - math.exp(-0.3)) / 0.2
    assert agrees(fg.simulate(pair, trials=50_000, seed=6).mttf, 10 + 10 / lost)


@pytest.mark.parametrize("repair_rate", [None, 0.01])
@pytest.mark.parametrize("t", [150, 300])
def test_periodic_tests(repair_rate, t):
    pair = fg.parallel(
        *fg.copies(fg.block("valve", rate=0.01, test_interval=100, repair_rate=repair_rate), 2)
    )
    assert agrees(fg.simulate(pair, t, trials=50_000, seed=7).unavailability, fg.unavailability(pair, t))
    if repair_rate is None:
        assert agrees(
            fg.simulate(pair, 300, seed=8, method="rare").unreliability,
            1 - (1 - (1 - math.exp(-1)) ** 2) ** 3,
        )


def test_a_mesh_and_a_group_that_splits_its_probability():
    assert agrees(fg.simulate(grid(4, True), seed=9).unreliability, 5.093141769416e-3)
    tree = tree_of({"top": "and a b"}, rate={"a": 1, "b": 1})
    tree.add_common_cause("group", ["a", "b"], "beta", 0.1, split="probability")
    assert agrees(fg.simulate(tree, 1, seed=9).unreliability, 0.3664)


def test_no_failure_seen_gives_a_bound_and_no_mttf():
    result = fg.simulate(four_with_one_crew(), 1000, trials=1000, seed=1)
    assert list(result.unreliability) == close([0, 0, 1 - 0.025 ** (1 / 1000)]) and result.mttf is None
    with pytest.raises(fg.TooLargeError, match="Give a time"):
        fg.simulate(fg.block("a", rate=0))


def test_a_rare_estimate_that_rests_on_few_trials_warns():
    with pytest.warns(fg.FtgraphWarning, match="rests on under"):
        fg.simulate(four_with_one_crew(), 1000, trials=100, seed=1, method="rare")


def test_stopping_at_a_precision():
    result = fg.simulate(weibull_stages(), 1000, rtol=0.02, seed=1)
    needed = (1.96 / 0.02) ** 2 * (1 - 0.1404) / 0.1404
    assert needed * 0.9 < result.trials < needed * 1.5
    with pytest.warns(fg.FtgraphWarning, match="not reached.*rare"):
        fg.simulate(weibull_stages(), 10, rtol=0.02, trials=2000, seed=1)


@pytest.mark.parametrize(
    "keywords",
    [
        {"trials": 0},
        {"rtol": -1},
        {"seed": "x"},
        {"method": "rar"},
        {"t": -1},
        {"t": [1, 2]},
        {"executor": 4},
    ],
)
def test_bad_arguments(keywords):
    with pytest.raises(fg.ModelError):
        fg.simulate(weibull_stages(), **keywords)


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_a_seed_gives_one_result_on_any_number_of_threads(method):
    def run(**more):
        return fg.simulate(weibull_stages(), 500, rtol=0.02, method=method, **{"seed": 11} | more)

    with fg.options(threads=1):
        alone = run()
    with ThreadPoolExecutor(5) as pool:
        assert alone == run() == run(executor=pool) != run(seed=12)


def test_a_dask_cluster_that_loses_a_worker(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    model, trials = weibull_stages(), 12_000_000
    expected = fg.simulate(model, 1000, trials=trials, seed=1)
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL_CLUSTER) as cluster,
        distributed.Client(cluster) as client,
    ):
        killed = []

        def kill_a_busy_worker():
            victim = next(iter(cluster.workers.values()))
            while (
                cluster.scheduler.n_tasks < 80
                or not cluster.scheduler.workers[victim.worker_address].processing
            ):
                time.sleep(0.005)
            os.kill(victim.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(cluster.scheduler.n_tasks)

        threading.Thread(target=kill_a_busy_worker, daemon=True).start()
        assert fg.simulate(model, 1000, trials=trials, seed=1, executor=client.get_executor()) == expected
        assert killed and killed[0] < cluster.scheduler.n_tasks

        swept = fg.sweep(
            fg.block("pump", rate="lam"), lambda m: fg.mttf(m), {"lam": [1, 2, 4]}, executor=client
        )
        assert swept.tolist() == [1, 0.5, 0.25]
        fg.write(model, tmp_path / "model.json")
        command = [
            "simulate",
            str(tmp_path / "model.json"),
            "--time",
            "1000",
            "--seed",
            "1",
            "--trials",
            "1e4",
            "--json",
        ]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        printed = json.loads(capsys.readouterr().out)
    assert printed["mttf"] == fg.simulate(model, 1000, trials=10_000, seed=1).mttf._asdict()


def test_the_command_prints_intervals(tmp_path, capsys):
    fg.write(weibull_stages(), tmp_path / "model.json")
    assert (
        main(["simulate", str(tmp_path / "model.json"), "--time", "10", "--method", "rare", "--seed", "1"])
        == 0
    )
    row = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("Unreliability"))
    assert agrees([float(word) for word in row.split()[1:]], 3.8475405e-8)


def with_tests(gate, inputs, order, **events):
    tree = fg.FaultTree()
    tree.add_gate("top", gate, inputs)
    for name in order:
        tree.add_event(name, **events[name])
    return tree


@pytest.mark.parametrize("order", ["ab", "ba"])
@pytest.mark.parametrize(("trigger", "dependent"), [(8760, 8760), (8760, 730), (0.3, 0.1), (0.1, 0.3)])
def test_one_instant_renews_a_trigger_and_its_dependent(order, trigger, dependent):
    time = max(trigger, dependent)
    events = {"a": {"rate": 1 / time, "test_interval": trigger}, "b": {"rate": 0, "test_interval": dependent}}
    tree = with_tests("or", ["b"], order, **events)
    tree.add_dependency("a", ["b"])
    assert agrees(fg.simulate(tree, 1.01 * time, trials=20_000, seed=1).unavailability, -math.expm1(-0.01))


@pytest.mark.parametrize("order", ["ab", "ba"])
@pytest.mark.parametrize("method", ["plain", "rare"])
def test_a_priority_gate_sees_no_order_among_simultaneous_tests(order, method):
    events = {"a": {"rate": 2, "test_interval": 1}, "b": {"rate": 50, "test_interval": 1}}
    result = fg.simulate(
        with_tests("por", ["a", "b"], order, **events), 1.5, trials=20_000, seed=1, method=method
    )
    assert agrees(result.unreliability, 1 - (50 / 52) ** 2)
    assert result.unreliability.high < 0.09


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_spare_gate_takes_its_first_unit_after_simultaneous_tests(order):
    events = {"a": {"rate": 2, "dormancy": 1, "test_interval": 1}, "b": {"rate": 2, "test_interval": 1}}
    result = fg.simulate(with_tests("spare", ["a", "b"], order, **events), 1.5, seed=1)
    # If only a is down at the test, b stays in use and a is a hot spare. Otherwise b is a cold spare.
    on_spare = 2 * math.exp(-2)
    assert agrees(result.unavailability, on_spare * math.expm1(-1) ** 2 + (1 - on_spare) * (1 - 2 / math.e))
