"""The state at a time and the first failure need different solvers."""

import math

import pytest
from builders import LAM, units
from support import close

import ftgraph as fg


def test_independent_repair_needs_no_chain_but_first_passage_does():
    model = fg.k_out_of_n(38, *(fg.block(i, rate=LAM * (1 + i * 1e-13), repair_rate=1) for i in range(40)))
    down = LAM / (1 + LAM)
    with fg.options(max_states=100):
        assert fg.failure_frequency(model) == close(math.comb(40, 2) * down**2 * (1 - down) ** 38 * 38 * LAM)
        with pytest.raises(fg.TooLargeError, match=r"simulate.*vesely"):
            fg.unreliability(model, 1000)
        assert fg.unreliability(model, 1000, approximation="vesely") == close(
            fg.unreliability(fg.k_out_of_n(38, *units(40, repair_rate=1)), 1000), 0.02
        )
