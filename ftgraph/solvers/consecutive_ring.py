"""The circular consecutive-k-out-of-n:F system of independent inputs, in time n·k. Its BDD would need n·k² nodes.

Conditioning on the first input that is up, and on the last one so far, turns the ring into a line with a linear
recurrence. The run of failures at the end of the line then joins the one at its start.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ftgraph.errors import counted
from ftgraph.lowering.nodes import ConsecutiveGate
from ftgraph.lowering.system import System
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver
from ftgraph.solvers.composite import CompositeSolver

_SMALLEST_K = 8


def wide_rings(system: System, covered: set[int]) -> dict[int, tuple[int, list[set[int]]]]:
    """Return the rings that are worth this method, each with its k and with the nodes under every input.

    Nothing else uses those nodes, and none of them is ``covered`` by another method.
    """
    gates = system.of_type(ConsecutiveGate)
    rings = [index for index, gate in gates.items() if gate.circular and gate.k >= _SMALLEST_K]
    if not rings:
        return {}
    uses, found = system.uses(), {}
    uses.update(system.outputs)
    for ring in reversed(rings):
        branches = [system.below([child]) for child in gates[ring].inputs]
        if ring not in covered and all(
            uses[i] == 1 and i not in covered for branch in branches for i in branch
        ):
            found[ring] = gates[ring].k, branches
            covered = covered.union(*branches)
    return found


class RingSolver(CompositeSolver):
    """Splits by which input is the first that is up, and then follows the last one that is up along the ring."""

    def __init__(self, k: int, inputs: Sequence[Solver]) -> None:
        super().__init__(list(dict.fromkeys(inputs)))
        self.k, self.inputs = k, inputs

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        results = []
        for some in np.array_split(
            times, min(len(times), 1 + len(times) * (self.k**2 + len(self.parts)) // 4_000_000)
        ):
            rows = {solver: solver.probabilities(parameters, some) for solver in self.parts}
            results.append(self._follow([rows[solver] for solver in self.inputs], len(some)))
        both = np.minimum(np.concatenate(results, axis=1), 1.0)
        return both[:1], both[1:]

    def _follow(self, rows: list[DownUp], width: int) -> np.ndarray:
        """The sum over the last k inputs is kept in two halves, old and new, so that nothing is ever subtracted.

        ``last[i, s]`` is the probability that input s is the first one up, that input i of this block of k is up, and
        that no k neighbours before it are down.
        """
        k, down = self.k, np.zeros(width)
        old, last = np.zeros((2, k, k, width))
        for start in range(0, len(rows), k):
            block = rows[start : start + k]
            later = np.cumsum(old[::-1], axis=0)[::-1]
            new, all_down = np.zeros((k, width)), np.ones((1, width))
            for place, (failed, working) in enumerate(block):
                last[place] = (later[place] * all_down + new) * working
                if not start:
                    last[place, place] = (all_down * working)[0]
                new, all_down = new * failed + last[place], all_down * failed
                down += old[place].sum(axis=0) * all_down[0]
            if not start:
                down += all_down[0]
            # Carry each to the end of the block, with everything after it down.
            rest = np.ones((1, width))
            for place in reversed(range(len(block))):
                last[place] *= rest
                rest = rest * block[place][0]
            old = np.concatenate([old[len(block) :] * all_down, last[: len(block)]])
        # Row i now ends in a run of k - 1 - i, which joins the opening run of s.
        joined = np.arange(k)[:, None] < np.arange(k)
        return np.array([down + old[joined].sum(axis=0), old[~joined].sum(axis=0)])

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        raise AssertionError("plans for frequencies use the decision diagram")

    def with_parts(self, parts: Sequence[Solver]) -> Solver:
        other = dict(zip(self.parts, parts, strict=True))
        return RingSolver(self.k, [other[solver] for solver in self.inputs])

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"{self.k} neighbours in a ring of {counted(len(self.inputs), 'input')}: a recurrence"
