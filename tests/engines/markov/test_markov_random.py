"""Random repairable models against 50-digit arithmetic, and each solver against the others."""

import _thread
import math
import threading

import brute_force as brute
import numpy as np
import pytest
from builders import different_units
from hypothesis import assume, given, settings
from reference_chain import Reference, random_dependent_tree
from support import close

import ftgraph as fg
from ftgraph.engines.markov import elimination, transient
from ftgraph.engines.runtime import settings as engine_settings

FEWER = settings(max_examples=settings().max_examples // 4)


def stiff(rng):
    law = {"rate": 10 ** rng.uniform(-8, -1), "dormancy": rng.choice([0, 0.3, 1])}
    return law | ({"repair_rate": 10 ** rng.uniform(-3, 2)} if rng.random() < 0.85 else {})


@FEWER
@given(brute.seeds)
def test_stiff_repairable_trees(rng):
    tree = random_dependent_tree(
        rng, stiff, ["and", "or", "atleast", "load_sharing", "xor"], rng.choice([4, 4, 5])
    )
    tree.graph.update(repair_crews=rng.choice([None, 1, 2]), stops_when_down=rng.random() < 0.3)
    if rng.random() < 0.3:
        tree.nodes["e2"]["priority"] = 0
    reference, t = Reference(tree), 10 ** rng.uniform(-1, 9)
    assume(len(reference.states) <= 24)
    expected = [reference.mttf(), *reference.at(t, absorbing=True), *reference.at(t)]
    measures = [fg.unreliability, fg.failure_density, fg.unavailability, fg.failure_frequency]
    chain = fg.to_markov_chain(tree)
    for model in (tree, chain, fg.lump(chain), fg.to_markov_chain(tree, lump=True)):
        found = [fg.mttf(model), *(measure(model, t) for measure in measures)]
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-42)
    assert fg.unavailability(tree) == pytest.approx(fg.unavailability(chain, 1e200), rel=1e-8)


@pytest.mark.parametrize("spread", [1e-3, 1, 300])
def test_iteration_agrees_with_elimination(spread, monkeypatch, either_way):
    model = different_units(7, 2, spread)
    direct = [fg.mttf(model), fg.unavailability(model), fg.lifetime_std(model)]
    monkeypatch.setattr(elimination, "_CHEAP", 0)
    monkeypatch.setattr(elimination, "_AFFORDABLE", 0)
    assert [fg.mttf(model), fg.unavailability(model), fg.lifetime_std(model)] == close(direct, 1e-10)
    monkeypatch.setattr(elimination, "MAX_SWEEPS", 2)
    with pytest.raises(fg.SolverError, match="did not converge"):
        fg.mttf(model)


def test_draining_agrees_with_squaring(monkeypatch):
    model, times = different_units(7, 2), np.array([10, 1e4, 1e12, 1e17])
    squared = np.array(
        [fg.unreliability(model, times), fg.reliability(model, times), fg.unavailability(model, times)]
    )
    monkeypatch.setattr(transient, "MAX_STATES", 0)
    assert np.array(
        [fg.unreliability(model, times), fg.reliability(model, times), fg.unavailability(model, times)]
    ) == close(squared)


def test_a_large_stiff_chain_matches_its_closed_form():
    rates = [1e-6 * (1 + i) for i in range(13)]
    model = fg.parallel(*(fg.block(i, rate=rate, repair_rate=1) for i, rate in enumerate(rates)))
    expected = math.prod(rate / (1 + rate) for rate in rates)
    assert fg.unavailability(model, [1e12, math.inf], method="markov") == close([expected] * 2)


def test_long_work_shows_progress_and_can_be_interrupted(monkeypatch, capsys):
    fg.unavailability(different_units(12, 2))
    monkeypatch.setattr(engine_settings, "QUIET_SECONDS", 0)
    threading.Timer(0.7, _thread.interrupt_main).start()
    with fg.options(progress=True), pytest.raises(KeyboardInterrupt):
        fg.unavailability(different_units(23, 2))
    assert "States" in capsys.readouterr().err
