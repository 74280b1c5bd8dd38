"""A ring of independent inputs that is down when k neighbours are, in time n·k. Its decision diagram needs n·k²."""

from __future__ import annotations

import collections
from collections.abc import Iterator, Sequence

import numpy as np

from ftgraph.errors import counted
from ftgraph.lowering.system import System
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver

_SMALLEST_K = 8


def wide_rings(system: System, tied: set[int]) -> dict[int, list[set[int]]]:
    """Return the rings that are worth this method, each with the nodes under every input, which nothing shares."""
    rings = [
        index
        for index, (op, _, data, _) in enumerate(system.nodes)
        if op == "consecutive" and data.get("circular") and data["k"] >= _SMALLEST_K
    ]
    uses = collections.Counter(child for node in system.nodes for child in node.inputs) if rings else {}
    found = {}
    for ring in reversed(rings):
        branches = [system.below([child]) for child in system.nodes[ring].inputs]
        if ring not in tied and all(
            uses[index] == 1 and index not in tied for branch in branches for index in branch
        ):
            found[ring] = branches
            tied = tied.union(*branches)
    return found


class Ring(Solver):
    """Splits by which input is the first that is up, and then follows the last one that is up along the ring."""

    def __init__(self, k: int, inputs: Sequence[Solver]) -> None:
        self.k, self.inputs, self.kinds = k, inputs, list(dict.fromkeys(inputs))
        self.time_independent = all(part.time_independent for part in self.kinds)
        self.tolerance = max(part.tolerance for part in self.kinds)

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        results = []
        for some in np.array_split(
            times, min(len(times), 1 + len(times) * (self.k**2 + len(self.kinds)) // 4_000_000)
        ):
            states = {part: part.probabilities(parameters, some) for part in self.kinds}
            results.append(self._follow([states[part] for part in self.inputs], len(some)))
        both = np.minimum(np.concatenate(results, axis=1), 1.0)
        return both[:1], both[1:]

    def _follow(self, states: list[DownUp], width: int) -> np.ndarray:
        """The sum over the last k inputs is kept in two halves, old and new, so that nothing is ever subtracted.

        ``last[i, s]`` is the chance that input s is the first one up, that input i of this block of k is up, and
        that no k neighbours before it are down.
        """
        k, down = self.k, np.zeros(width)
        old, last = np.zeros((2, k, k, width))
        for start in range(0, len(states), k):
            block = states[start : start + k]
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

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return [point for part in self.kinds for point in part.breakpoints(parameters, horizon)]

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"{self.k} neighbours in a ring of {counted(len(self.inputs), 'input')}: a recurrence"
