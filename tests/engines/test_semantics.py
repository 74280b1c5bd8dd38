"""The kernels refuse an op code that they have no rule for."""

import numpy as np
import pytest

from ftgraph.engines import dynamics as dy
from ftgraph.engines import semantics
from ftgraph.engines.runtime import jit


def propagate(dynamics, workspace):
    semantics.propagate(dynamics, workspace)


@pytest.mark.parametrize(("op", "kind"), [(dy.COMPONENT, "static"), (dy.MUTEX, "dynamic")])
def test_a_gate_with_no_rule_is_refused(either_way, op, kind):
    node = np.zeros((1, dy.END + 1), np.int32)
    node[0, dy.OP] = op
    dynamics = dy.Dynamics(
        node=node,
        pool=np.zeros(1, np.uint32),
        local=np.zeros((1, 2), np.int32),
        first_down=np.zeros(1, np.int32),
        transition=np.zeros((1, 4), np.int32),
        numbers=np.zeros(1),
        outputs=np.zeros(1, np.int32),
        components=0,
        gates_end=1,
        crews=0,
        stops_when_down=False,
        permanent=True,
    )
    with pytest.raises(NotImplementedError, match=f"kind of {kind} gate"):
        jit.run(propagate, 1, dynamics, dy.new_workspace(dynamics, 1))
