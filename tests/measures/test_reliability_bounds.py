"""Bounds on the first failure of coherent static systems, against chains that are written out here."""

import csv
import itertools
import math
import random

import numpy as np
import pytest
from brute_force import components, is_down, random_network, random_tree
from scipy.linalg import expm
from support import data_file, with_repair

import ftgraph as fg
from ftgraph.solvers.coherent_bounds import coherent_bounds
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

TIMES = np.array([0.0, 0.05, 1.0, 30.0])


def repaired(rng):
    return {"rate": rng.choice([0.2, rng.uniform(0.05, 1)]), "repair_rate": rng.choice([0.1, 2.0, 6.0])}


def any_law(rng):
    others = [{"probability": rng.choice([0, 0.1, 0.6, 1])}, {"rate": rng.choice([0, 0.05, 0.7])}]
    return rng.choice([repaired(rng), repaired(rng), repaired(rng), {"rate": 0, "repair_rate": 1}, *others])


def enumerated(model):
    """Return the unreliability at TIMES and at infinity, and the MTTF, from the generator of all up states."""
    laws = {name: model.nodes[name] for name in components(model)}
    subsets = (frozenset(each) for k in range(len(laws) + 1) for each in itertools.combinations(laws, k))
    chance = {name: law.get("probability", 0) for name, law in laws.items()}
    start = {s: math.prod(p if name in s else 1 - p for name, p in chance.items()) for s in subsets}
    states = [state for state, p in start.items() if p and not is_down(model, state)]
    steps = []
    for source, state in enumerate(states):
        for name, law in laws.items():
            if rate := law.get("repair_rate" if name in state else "rate"):
                other = state ^ {name}
                if not is_down(model, other) and other not in states:
                    states.append(other)
                steps.append((source, states.index(other) if other in states else -1, rate))
    generator = np.zeros((len(states) + 1,) * 2)
    for source, target, rate in steps:
        generator[source, [source, target]] += [-rate, rate]
    initial = np.array([*map(start.get, states), sum(p for s, p in start.items() if is_down(model, s))])
    mortal = np.linalg.matrix_power(1.0 * (generator > 0) + np.eye(len(initial)), len(initial))[:-1, -1] > 0
    inner, fatal = -generator[:-1, :-1][mortal][:, mortal], generator[:-1, -1][mortal]
    stays = np.linalg.solve(inner.T, initial[:-1][mortal])
    down = [(initial @ expm(generator * t))[-1] for t in TIMES] + [initial[-1] + stays @ fatal]
    return np.array(down), stays.sum() if mortal.all() else math.inf


def holds(bounds, exact):
    low, high = bounds
    return np.all(low <= exact * (1 + 1e-7) + 1e-15) and np.all(exact * (1 - 1e-7) - 1e-15 <= high)


def proved(model, times):
    return list(coherent_bounds(Query(model, Question.FIRST_PASSAGE), times))


@pytest.mark.filterwarnings("ignore::ftgraph.FtgraphWarning")
@pytest.mark.parametrize("seed", range(60))
def test_every_bound_holds_under_any_budget(seed):
    rng = random.Random(seed)
    model = (random_tree if seed % 3 else random_network)(rng, law=any_law if seed % 4 else repaired, most=6)
    down, life = enumerated(model)
    times = np.append(TIMES, np.inf)
    for budget in (rng.choice([1, 2, 3, 5, 9]), 1000):
        with fg.options(max_states=budget):
            assert all(holds(each, life) for each in proved(model, None))
            assert all(holds(each, down) for each in proved(model, times))
            assert holds(fg.mttf_bounds(model), life)
            assert holds(fg.unreliability_bounds(model, times), down)


def test_the_first_bounds_are_those_of_the_mean_up_time():
    pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3, repair_rate=0.1), 2))
    assert proved(pair, None)[0][0] == pytest.approx((2e-3 + 0.1) / 2e-6)
    assert pytest.approx((51_500, 51_500)) in proved(pair, None)


def pairs(count, **more):
    """A series of unlike repaired pairs, and a last pair that ties them all to one more component."""
    tree = fg.FaultTree()
    tree.add_event("supply", **more or {"rate": 1e-5, "repair_rate": 0.1})
    for number in range(count):
        tree.add_event(f"e{number}", rate=1e-5 * (1 + number), repair_rate=0.2)
        tree.add_gate(f"g{number}", "and", [f"e{number}", f"e{(number + 1) % count}"])
    tree.add_gate("backup", "and", ["supply", "e0"])
    tree.add_gate("top", "or", ["backup", *(f"g{number}" for number in range(count))])
    return tree


@pytest.mark.parametrize("supply", [{}, {"rate": 1e-6}, {"probability": 0.01}])
def test_close_bounds_need_few_states(supply):
    tree = pairs(12, **supply)
    life, down = fg.mttf(tree), fg.unreliability(tree, 8760)
    with fg.options(max_states=150):
        with pytest.raises(fg.TooLargeError, match="mttf_bounds"):
            fg.mttf(tree)
        for (low, high), exact in [(fg.mttf_bounds(tree), life), (fg.unreliability_bounds(tree, 8760), down)]:
            assert low <= exact <= high <= 1.01 * low


def test_the_end_of_the_budget_gives_a_warning():
    tree = pairs(12)
    with fg.options(max_states=5), pytest.warns(fg.FtgraphWarning, match="max_states"):
        low, high = fg.mttf_bounds(tree)
    assert 0 < low <= fg.mttf(tree) <= high


def test_common_causes_are_components_like_any_other():
    model = fg.k_out_of_n(2, *(fg.block(name, rate=0.01, repair_rate=1) for name in "abc"))
    model.add_common_cause("site", list("abc"), model="beta", factors=[0.1])
    found = proved(model, None)
    assert found and all(holds(each, fg.mttf(model)) for each in found)


@pytest.mark.filterwarnings("ignore::ftgraph.FtgraphWarning")
@pytest.mark.parametrize(
    "law",
    [
        {"lifetime": fg.Erlang(phases=2, rate=0.5)},
        {"lifetime": fg.Erlang(phases=3, rate=1), "repair_rate": 2},
    ],
)
def test_ageing_components(law):
    model = fg.parallel(fg.block("old", **law), fg.block("new", rate=0.1, repair_rate=3))
    for times, exact in [(None, fg.mttf(model)), (TIMES, fg.unreliability(model, TIMES))]:
        found = proved(model, times)
        assert found and all(holds(each, exact) for each in found)


def test_a_tested_pair():
    pair = fg.parallel(*fg.copies(fg.block("valve", rate=1e-4, test_interval=100), 2))
    exact = 1 - (1 - math.expm1(-0.01) ** 2) ** 10
    found = proved(pair, np.array([1000.0]))
    assert all(holds(each, exact) for each in found)
    assert min(np.min(high) for _, high in found) < 1.001 * exact


def test_shared_crews_are_not_covered():
    tree = pairs(4)
    tree.graph["repair_crews"] = 1
    assert not proved(tree, None)


def test_shapes_and_bad_arguments():
    tree = pairs(4)
    assert fg.unreliability_bounds(tree, 0) == (0, 0)
    assert fg.unreliability_bounds(tree, [[1, 2]])[1].shape == (1, 2)
    assert fg.unreliability_bounds(tree, [])[0].shape == (0,)
    with pytest.raises(fg.ModelError, match="Give t"):
        fg.unreliability_bounds(tree)
    with pytest.raises(fg.ModelError, match="rtol"):
        fg.mttf_bounds(tree, rtol=-1)


@pytest.mark.parametrize("name", ["baobab1", "das9201", "isp9607"])
def test_industrial_trees(name):
    rows = csv.DictReader(data_file("aralia", "repairable.csv").read_text().splitlines())
    row = next(each for each in rows if each["tree"] == name)
    low, high = fg.mttf_bounds(with_repair(fg.read(data_file("aralia", f"{name}.xml"))))
    assert low <= float(row["mttf_at_most"]) and float(row["mttf_at_least"]) <= high <= 1.01 * low


def test_the_lower_bound_allows_for_repeated_failures():
    tree = pairs(12, rate=1e-5, repair_rate=1e-3)
    life = fg.mttf(tree)
    with fg.options(max_states=300):
        low, high = fg.mttf_bounds(tree, rtol=1e-4)
    assert fg.mean_up_time(tree) * (1 + 1e-4) < low <= life <= high <= (1 + 1e-4) * low
