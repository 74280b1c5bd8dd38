"""Chains whose rates are many orders of magnitude apart."""

from builders import having, units
from support import close

import ftgraph as fg


def test_a_stiff_mttf(form):
    model = having(fg.parallel(*units(4, rate=1e-6, repair_rate=1)), repair_crews=1)
    assert fg.mttf(form(model)) == close(4.166687500075e22)


def test_a_stiff_horizon(form):
    assert fg.unreliability(form(fg.parallel(*units(rate=1e-9, repair_rate=1000))), 1e5) == close(
        1.999999979994e-16
    )
