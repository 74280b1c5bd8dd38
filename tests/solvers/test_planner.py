"""The formulas that are built from plans."""

import pytest
import sympy

import ftgraph as fg


def test_a_wide_ring_has_a_formula():
    ring = fg.consecutive(8, *fg.copies(fg.block("relay", probability="q"), 9), circular=True)
    # Any eight of nine in a ring are neighbours.
    formula = fg.symbolic.reliability(ring).subs(sympy.Symbol("q", positive=True), 0.5)
    assert float(formula) == pytest.approx(1 - 10 / 2**9)
