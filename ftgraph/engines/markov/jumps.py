"""The periodic tests of one instant, as a transition of the state-space generator.

``tests[group, row]`` says what a group of simultaneous tests does to the local state in that row of ``local``.
Where there are several outcomes, the others follow in further rows.
"""

from __future__ import annotations

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.dynamics import Dynamics, Workspace
from ftgraph.engines.runtime.jit import jitable

OUTCOME, CHANCE, OTHERWISE = range(3)
"""The columns: a local state; the place in ``numbers`` of its probability, which a 1 follows; and the next row.

The last two are -1 where the outcome is certain, and where no row follows.
"""
FIRST_GROUP = -2
"""Group g counts as the transition ``FIRST_GROUP - g``."""
NO_TESTS = np.zeros((0, 0, 3), np.int32)


@jitable
def take_tests(d: Dynamics, workspace: Workspace, tests: np.ndarray, group: int) -> None:
    """Let all tests of a group act. As in `semantics.apply_tests`, only then may the state be settled."""
    for component in range(d.components):
        row = d.node[component, dy.LOCAL] + workspace.state[component]
        # A branch between the probability and 1 leaves the weight as it is for the outcomes that follow.
        while tests[group, row, OTHERWISE] >= 0:
            if semantics._branch(d, workspace, tests[group, row, CHANCE]):
                break
            row = tests[group, row, OTHERWISE]
        if tests[group, row, OTHERWISE] < 0 <= tests[group, row, CHANCE]:
            workspace.weight[0] *= d.numbers[tests[group, row, CHANCE]]
        workspace.state[component] = tests[group, row, OUTCOME]
