"""Independent modules in series, whose reliability is the product of theirs.

Components with constant rates act on a Markov chain beside them as one more transition to failure from every up
state. The moments of the lifetime then come from linear equations, and R(t) need not be integrated.
"""

from __future__ import annotations

from collections.abc import Sequence

from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.long_run import moments_to_failure, variance_to_failure
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import Solver
from ftgraph.solvers.bdd import BddSolver
from ftgraph.solvers.components import ElementarySolver
from ftgraph.solvers.markov import MarkovSolver
from ftgraph.solvers.plan import Plan, rows_of

Factor = tuple[Solver, int]
"""A solver and one of its rows."""


def series_factors(plan: Plan, solvers: Sequence[Solver]) -> list[Factor]:
    """Return the independent factors of a plan's reliability, or none if its output is not an OR of its variables."""
    logic, variables, pending, seen = plan.logic, set(), [plan.outputs[0]], set()
    while pending:
        if (current := pending.pop()) in seen:
            continue
        seen.add(current)
        node, negated = divmod(current, 2)
        if node in logic.leaves and not negated:
            variables.add(node)
        elif negated and logic.inputs[node] and node not in logic.diagrams:
            pending += [literal ^ 1 for literal in logic.inputs[node]]
        else:
            return []
    rows = [
        (solver, row)
        for module, solver in zip(plan.modules, solvers, strict=True)
        for row in range(rows_of(module))
    ]
    factors: list[Factor] = []
    for solver, row in (rows[logic.leaves[node]] for node in sorted(variables)):
        factors += solver.factors if isinstance(solver, SeriesSolver) else [(solver, row)]
    return factors


class SeriesSolver(BddSolver):
    """An OR of independent modules."""

    def __init__(self, circuit: Circuit, solvers: Sequence[Solver], factors: Sequence[Factor]) -> None:
        super().__init__(circuit, solvers, [circuit.root])
        self.factors = factors

    def _as_one_chain(self, parameters: Parameters) -> Chain | None:
        """Return the chain of the whole, if one factor is a chain and all have constant rates."""
        others = [solver for solver, _ in self.factors if not isinstance(solver, ElementarySolver)]
        if len(others) != 1 or type(others[0]) is not MarkovSolver:
            return None
        elementary = {solver for solver, _ in self.factors if isinstance(solver, ElementarySolver)}
        numbers = {solver: solver.numbers(parameters)[:, :, 0].T.tolist() for solver in elementary}
        survival, hazard = 1.0, 0.0
        for probability, rate, repair in (
            numbers[each][row] for each, row in self.factors if each in numbers
        ):
            if repair:
                return None
            survival, hazard = survival * (1 - probability), hazard + rate
        solution = others[0].solution(parameters)
        return None if solution.varying or not survival else solution.chain.in_series(survival, hazard)

    def mean_life(self, parameters: Parameters) -> float:
        chain = self._as_one_chain(parameters)
        return super().mean_life(parameters) if chain is None else moments_to_failure(chain)[0]

    def life_variance(self, parameters: Parameters) -> float:
        chain = self._as_one_chain(parameters)
        return super().life_variance(parameters) if chain is None else variance_to_failure(chain)
