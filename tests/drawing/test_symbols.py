"""Each kind in the table of gates has a symbol, and no other kind borrows one."""

import pytest

import ftgraph as fg
from ftgraph.drawing.symbols import gate_symbol
from ftgraph.models.gates import KINDS, GateKind


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_symbol(kind):
    assert gate_symbol(kind).strokes


def test_a_kind_without_a_symbol_is_refused(monkeypatch):
    monkeypatch.setitem(KINDS, "majority", GateKind())
    with pytest.raises(fg.ModelError, match="'majority' has no symbol"):
        gate_symbol("majority")
