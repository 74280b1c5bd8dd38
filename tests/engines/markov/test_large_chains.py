"""The paths that only large chains take, forced on small ones."""

import gc
import weakref

import numpy as np
import pytest
from support import close

import ftgraph as fg
from ftgraph.engines.markov import explore, stepping, transient
from ftgraph.engines.runtime import jit
from ftgraph.statespace import generation


def voting(n):
    return fg.k_out_of_n(n // 2, *(fg.block(i, rate=i * 1e-4) for i in range(1, n + 1)))


def spares(n):
    pairs = (
        fg.standby(
            fg.block(f"a{i}", rate=i * 1e-3), fg.block(f"b{i}", rate=2e-3, dormancy=0.5), switch_success=0.9
        )
        for i in range(1, n + 1)
    )
    return fg.k_out_of_n(2, *pairs)


@pytest.fixture
def chains(monkeypatch):
    """Record each chain that is generated."""
    found = []

    def recording(*arguments):
        exploration = explore.explore(*arguments)
        found.append(exploration.chain)
        return exploration

    monkeypatch.setattr(generation, "explore", recording)
    return found


@pytest.mark.parametrize("model", [voting(12), spares(6)])
def test_a_second_thread_changes_nothing(model, chains, monkeypatch):
    monkeypatch.setattr(jit, "INTERPRETER_SECONDS", -1)
    monkeypatch.setattr(explore, "_SHARED_FROM", 0)
    monkeypatch.setattr(explore, "_BATCH", 40)
    for threads in (1, 2):
        with fg.options(threads=threads):
            fg.mttf(model, method="markov")
    assert chains[0].size > 500
    assert all(np.array_equal(alone, shared) for alone, shared in zip(*chains, strict=True))


def test_steps_shared_between_threads(monkeypatch):
    monkeypatch.setattr(stepping, "KERNEL_TRANSITIONS", 0)
    assert fg.unreliability(voting(16), 500, method="markov") == close(0.03605314639637, 1e-12)

    monkeypatch.setattr(transient, "MAX_STATES", 0)
    rates, times = np.array([1e-9, 2e-7, 3e-3]), np.array([[1e-3], [5], [1e12]])
    model = fg.parallel(*(fg.block(i, rate=rate, repair_rate=1) for i, rate in enumerate(rates)))
    expected = (rates / (1 + rates) * -np.expm1(-(1 + rates) * times)).prod(axis=1)
    assert fg.unavailability(model, times[:, 0], method="markov") == close(expected)


@pytest.mark.parametrize(
    "measure", [fg.mttf, lambda model, method: fg.unreliability(model, 5, method=method)]
)
def test_a_chain_is_freed_without_a_garbage_collection(measure, chains):
    measure(voting(6), method="markov")  # loading the kernels leaves garbage of its own
    gc.disable()
    try:
        measure(voting(6), method="markov")
        rates = weakref.ref(chains.pop().rates)
        assert rates() is None
    finally:
        gc.enable()
