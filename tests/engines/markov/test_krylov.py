"""The Krylov solver and its error check, against elimination and 120-digit arithmetic."""

import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from support import close

import ftgraph as fg
from ftgraph.engines.markov import elimination, krylov
from ftgraph.engines.markov.chain import Chain


def random_class(seed, decades, leaks, size=20):
    """Return a ring with chords whose rates span some orders of magnitude, and the rates of leaving it."""
    rng = np.random.default_rng(seed)
    ring = np.roll(np.eye(size, dtype=bool), 1, axis=1)
    sources, targets = np.nonzero((ring | (rng.random((size, size)) < 0.1)) & ~np.eye(size, dtype=bool))
    rates = 10 ** rng.uniform(-decades, 0, len(sources))
    leak = np.zeros(size)
    leak[rng.choice(size, leaks)] = 10 ** rng.uniform(-2 * decades, 0, leaks)
    return Chain.from_edges(sources, targets, rates, np.eye(size)[0], np.zeros(size)), leak


def exact_times(chain, leak):
    with mpmath.workdps(120):
        matrix = -mpmath.matrix(chain.dense().T.tolist())
        for state in range(chain.size):
            matrix[state, state] = mpmath.mpf(leak[state]) - mpmath.fsum(matrix[:, state])
        if not leak.any():
            matrix[0, :] = mpmath.ones(1, chain.size)
        return np.array([float(each) for each in mpmath.lu_solve(matrix, chain.initial.tolist())])


def found_times(chain, leak):
    with np.errstate(all="ignore"):
        time = elimination.time_in_class(chain, leak)
    return time if leak.any() else time / time.sum()


@pytest.fixture
def proven(monkeypatch):
    """Send every class to the Krylov solver, and record whether each answer passed the check."""
    outcomes, solve = [], krylov.TimesToHub.solve

    def recording(*arguments):
        found = solve(*arguments)
        outcomes.append(found is not None)
        return found

    monkeypatch.setattr(krylov.TimesToHub, "solve", recording)
    monkeypatch.setattr(elimination, "_CHEAP", 0)
    monkeypatch.setattr(elimination, "SWEEPS_BEFORE_KRYLOV", 3)
    monkeypatch.setattr(elimination, "MAX_SWEEPS", 5)
    return outcomes


@pytest.mark.parametrize("decades", [1, 6, 12, 25])
@pytest.mark.parametrize("leaks", [0, 2])
def test_every_state_keeps_its_digits(decades, leaks, proven):
    for seed in range(6):
        chain, leak = random_class(seed, decades, leaks)
        found = found_times(chain, leak)
        assert found == pytest.approx(exact_times(chain, leak), rel=3e-10, abs=0)
        eliminated = elimination._eliminate(chain, leak.copy(), chain.size)
        assert found / found.sum() == pytest.approx(eliminated / eliminated.sum(), rel=3e-10, abs=0)
    assert any(proven)


def test_nearly_separate_halves_fail_the_check_and_are_eliminated(proven):
    """A residual at the level of rounding says nothing about how the time is shared between the halves."""
    rates = np.kron(np.eye(2), 1 - np.eye(4)) * np.random.default_rng(0).uniform(1, 2, (8, 8))
    rates[3, 4], rates[7, 0] = 1e-17, 3e-17
    chain = Chain.from_edges(*np.nonzero(rates), rates[rates > 0], np.eye(8)[0], np.zeros(8))
    assert found_times(chain, np.zeros(8)) == close(exact_times(chain, np.zeros(8)), 1e-12)
    assert proven == [False]


@pytest.mark.parametrize("factor", [0.0, 0.8, -1.0, math.nan])
def test_an_unconverged_answer_is_not_used(factor, proven, monkeypatch):
    correction = krylov.TimesToHub._correction
    monkeypatch.setattr(krylov.TimesToHub, "_correction", lambda *given: factor * correction(*given))
    chain, leak = random_class(1, 1, 0)
    assert found_times(chain, leak) == close(exact_times(chain, leak), 1e-12)
    assert proven == [False]


def test_a_steady_state_with_slow_and_fast_components(proven, either_way):
    laws = [(1e-9 * 4**i, 1e-3 * 3**i) for i in range(5)] + [(6, 9), (5, 2), (0.002, 0.001)]
    model = fg.parallel(*(fg.block(i, rate=up, repair_rate=down) for i, (up, down) in enumerate(laws)))
    expected = math.prod(up / (up + down) for up, down in laws)
    assert fg.unavailability(model, math.inf, method="markov") == close(expected, 1e-10)
    assert proven == [True]


def test_repairable_racks():
    racks = fg.read(Path(__file__).parents[2] / "samples" / "repairable-racks.dft")
    assert fg.mttf(racks) == close(2.52061821035, 1e-10)
