"""Converting to a fault tree."""

from support import close, grid

import ftgraph as fg


def test_a_mesh_converts_to_a_tree():
    assert fg.unreliability(fg.to_fault_tree(grid(4, True))) == close(5.093141769416e-3)
