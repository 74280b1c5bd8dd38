"""Shared spares, spare subsystems, and spares whose state is unclear."""

import pytest
from builders import units
from support import close, tree_of

import ftgraph as fg


def test_shared_spares_and_spare_subsystems(form):
    a, b, c = units(3, rate=1)
    assert fg.mttf(form(fg.parallel(fg.standby(a, c), fg.standby(b, c)))) == close(2)
    assert fg.mttf(form(fg.standby(a, fg.series(b, c)))) == close(1.5)


def test_a_spare_that_is_also_wired_in_is_active():
    tree = tree_of({"top": "and pair b", "pair": "spare a b"}, rate={"a": 1, "b": 1})
    assert fg.mttf(tree) == close(1.5) == fg.mttf(fg.to_markov_chain(tree))


def test_unclear_spares_are_refused():
    a, b, c, d = units(4)
    with pytest.raises(fg.ModelError, match=r"'unit\[3\]' is part of two units"):
        fg.mttf(fg.standby(fg.series(a, c), fg.series(b, c)))
    with pytest.raises(fg.ModelError, match="its own primary"):
        fg.mttf(fg.parallel(fg.standby(a, b), fg.standby(a, d)))
