"""The recurrence for circular consecutive systems."""

import pytest
from builders import alike
from support import close

import ftgraph as fg
from ftgraph.solvers import consecutive_ring


@pytest.mark.parametrize(("n", "k"), [(8, 8), (9, 8), (16, 8), (21, 9), (60, 12)])
def test_the_ring_recurrence_agrees_with_the_decision_diagram(n, k, monkeypatch):
    parts = [fg.block(i, rate=1 + i % 7) for i in range(n - 1)] + [
        fg.series(*fg.copies(fg.block("x", rate=2), 2))
    ]
    model, times = fg.consecutive(k, *parts, circular=True), [0, 1e-3, 0.4, 20]
    assert "recurrence" in fg.explain(model)
    found = [*fg.unreliability(model, times), *fg.reliability(model, times)]
    monkeypatch.setattr(consecutive_ring, "_SMALLEST_K", 1000)
    assert found == close([*fg.unreliability(model, times), *fg.reliability(model, times)])


def test_a_large_ring():
    assert fg.unreliability(fg.consecutive(200, *alike(5000, 0.5), circular=True)) == close(5000 * 0.5**201)
