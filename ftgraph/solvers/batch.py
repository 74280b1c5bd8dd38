"""Evaluating one solver for many values of the parameters in one pass."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Solver
from ftgraph.solvers.bdd import BddSolver

_MAX_CELLS = 2_000_000
_MAX_QUESTIONS = 64


class Batch:
    """The cases of a sweep. Once two of them have asked a solver about the same times, it solves those to come."""

    def __init__(self, definitions: Mapping[str, Any], cases: Mapping[str, np.ndarray]) -> None:
        self.definitions, self.cases = definitions, cases
        self._asked: dict[tuple[Solver, bytes], tuple[int, DownUp | None]] = {}
        """Each question → the first case that has asked or is solved, and the results from that case on."""

    def probabilities(self, solver: Solver, case: int, times: np.ndarray) -> DownUp | None:
        """Return a case's probabilities of being down and up, or None if it is to be solved on its own."""
        cells = times.size * (solver.circuit.leaves + 1 if isinstance(solver, BddSolver) else 1)
        if not solver.batchable or cells > _MAX_CELLS:
            return None
        key = (solver, times.tobytes())
        first, results = self._asked.get(key, (case, None))
        if results is None and first == case:
            if len(self._asked) < _MAX_QUESTIONS:
                self._asked[key] = (first, None)
            return None
        if results is None or case - first >= len(results[0]):
            first, results = self._asked[key] = (
                case,
                self._solve(solver, slice(case, case + _MAX_CELLS // cells), times),
            )
        return results[0][case - first], results[1][case - first]

    def _solve(self, solver: Solver, cases: slice, times: np.ndarray) -> DownUp:
        values = {name: np.repeat(each[cases], times.size) for name, each in self.cases.items()}
        columns = np.resize(times, len(next(iter(values.values()))))
        down, up = solver.probabilities(Parameters(self.definitions, values), columns)
        return down.reshape(-1, times.size), up.reshape(-1, times.size)
