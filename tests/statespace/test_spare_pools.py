"""Spare gates on which several units run."""

import math

import brute_force as brute
import pytest
from hypothesis import given, settings
from reference_chain import Reference
from support import close

import ftgraph as fg


def pumps(count=3, **keywords):
    return fg.copies(fg.block("pump", rate=1e-3, **keywords), count)


def test_e7_two_run_and_one_waits(tmp_path):
    pool = fg.standby(*pumps(repair_rate=0.05), k=2)
    tree = fg.to_fault_tree(pool)
    models = [
        pool,
        tree,
        fg.to_block_diagram(tree),
        fg.to_markov_chain(pool),
        fg.to_markov_chain(pool, lump=True),
    ]
    for model in (pool, tree):
        for suffix in (".json", ".csv", ".xlsx"):
            fg.write(model, tmp_path / f"m{suffix}")
            models.append(fg.read(tmp_path / f"m{suffix}"))
    for model in models:
        assert fg.unavailability(model) == close(7.7375980651e-4)
        assert fg.mttf(model) == close(13500)
    assert float(fg.symbolic.mttf(pool)) == close(13500)
    assert fg.minimal_cut_sets(pool).by_order() == {2: 3}
    with pytest.raises(fg.FormatError, match="k=2 running units"):
        fg.write(tree, tmp_path / "m.dft")


def test_closed_forms_without_repair():
    # While spares last, failures come at the rate of the three running units.
    assert fg.mttf(fg.standby(*pumps(5), k=3)) == close(3 / 3e-3)
    assert fg.mttf(fg.standby(*pumps(5), k=3, switch_success=0.5)) == close((1 + 0.5 + 0.25) / 3e-3)
    assert fg.mttf(fg.standby(*pumps(5, dormancy=1), k=3)) == close((1 / 3 + 1 / 4 + 1 / 5) / 1e-3)
    assert fg.mttf(fg.standby(*pumps(2), k=2)) == close(500)


def test_units_that_age_are_simulated():
    units = [fg.block(name, lifetime=fg.Weibull(2, 1000)) for name in "ab"]
    pool = fg.standby(*units, fg.block("spare", rate=0, dormancy=0), k=2)
    # The spare never fails, so the pool is down once both of the others have.
    expected = (1 - math.exp(-1)) ** 2
    assert fg.unreliability(pool, 1000) == close(expected, 1e-7)
    for method in ("plain", "rare"):
        found = fg.simulate(pool, 1000, trials=4000, seed=1, method=method).unreliability
        assert found.value == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("k", [0, 4, 1.5, True])
def test_k_must_fit_the_units(k):
    with pytest.raises(fg.ModelError, match="k must be a whole number from 1 to 3"):
        fg.standby(*pumps(), k=k)


@settings(max_examples=25)
@given(brute.seeds)
def test_random_pools_that_share_a_spare(rng):
    tree, repaired = fg.FaultTree(), rng.random() < 0.3
    tree.add_gate("top", rng.choice(["and", "or"]), ["pool", "other"])
    tree.add_gate("pool", "spare", ["a", "b", *rng.sample(["s", "t"], 1 if repaired else 2)], k=2)
    tree.add_gate("other", "spare", ["c", "s"])
    for name in [name for name in "abcst" if name in tree]:
        repair = {"repair_rate": 3} if repaired and name in "as" else {}
        tree.add_event(name, rate=rng.choice([1, 2]), dormancy=rng.choice([0, 0.5, 1]), **repair)
    assert fg.mttf(tree) == close(Reference(tree).mttf(), 1e-8)
