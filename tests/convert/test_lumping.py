"""Lumping the equivalent states of a chain."""

import math

import pytest
from builders import having, units
from support import close

import ftgraph as fg


def test_the_warm_pair_lumps():
    chain = fg.to_markov_chain(fg.standby(*units(dormancy=0.2)))
    assert (len(chain), len(fg.lump(chain))) == (4, 3)
    assert [members for _, members in fg.lump(chain).nodes(data="members")] == [(0,), (1, 2), (fg.FAILED,)]


@pytest.mark.parametrize("n", [1, 2, 7])
def test_equal_units_lump_to_a_count(n):
    full = fg.to_markov_chain(fg.parallel(*units(n)), "all")
    assert len(full) == 2**n
    assert [len(members) for _, members in fg.lump(full).nodes(data="members")] == [
        math.comb(n, k) for k in range(n + 1)
    ]


def test_lumping_holds_for_all_values_of_the_parameters():
    pair = having(fg.parallel(fg.block("a", rate="x"), fg.block("b", rate="y")), parameters={"x": 1, "y": 1})
    assert fg.mttf(fg.to_markov_chain(pair, lump=True).with_parameters({"y": 2})) == close(1 + 1 / 2 - 1 / 3)
