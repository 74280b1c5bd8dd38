"""The state of a system at the end of each flight, with latent failures carried from one flight to the next."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import Law, Submodel, all_laws
from ftgraph.lowering.system import System
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import DownUp, Periodicity, Solver
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import DynamicModule, ElementaryComponents, Module, Plan, Question, Ring
from ftgraph.solvers.submodel import SubmodelSolver


class FlightSolverBuilder(SolverBuilder):
    """Builds solvers whose times are the ends of flights."""

    def __init__(self, flight_time: float) -> None:
        super().__init__(Question.STATE)
        self.flight_time, self.plain = flight_time, SolverBuilder(Question.STATE)

    def _new_solver(self, module: Module) -> Solver:
        match module:
            case Plan() | Ring():
                return super()._new_solver(module)
            case ElementaryComponents():
                return _EachFlight(self.plain.for_module(module), self.flight_time, _are_renewed(module.laws))
            case DynamicModule() if any(law.latent for law in all_laws(module.system)):
                return self.plain.for_module(
                    DynamicModule(self._tested_after_each_flight(module.system), False)
                )
            case Law(latent=True):
                return self.plain.for_module(module)
            case Law(lifetime=Submodel(lowered=System() as inner) as submodel) if any(
                law.latent for law in all_laws(inner)
            ):
                if module.repaired or submodel.until_failure:
                    raise _cannot_renew(module)
                return SubmodelSolver(self.for_model(inner), submodel.parameters, module.name)
        return _EachFlight(self.plain.for_module(module), self.flight_time, [True])

    def _tested_after_each_flight(self, system: System) -> System:
        """With a constant rate, a component is as new once a test has found and renewed any failure."""
        laws = {law: law for law in system.laws()}
        for law in laws:
            if not law.latent:
                if not law.elementary or law.rate is None or law.repaired:
                    raise _cannot_renew(law)
                laws[law] = dataclasses.replace(law, test_interval=self.flight_time, first_test=None)
        return system.with_laws(laws)


def _are_renewed(laws: Iterable[Law]) -> list[bool]:
    return [not law.latent for law in laws]


def _cannot_renew(law: Law) -> ConversionError:
    return ConversionError(
        f"{law.name!r} is as new at the start of each flight, but depends on a component with a latent failure. "
        "That is supported only if it has a constant rate and no repair. Give it those, or a test_interval."
    )


class _EachFlight(Solver):
    """A solver of which some rows start afresh with every flight."""

    def __init__(self, solver: Solver, flight_time: float, are_renewed: Sequence[bool]) -> None:
        self.solver, self.flight_time, self.are_renewed = solver, flight_time, np.array(are_renewed)[:, None]

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        one_flight = self.solver.probabilities(parameters, np.array([self.flight_time]))
        if self.are_renewed.all():
            down, up = np.repeat(one_flight, len(times), axis=2)
        else:
            down, up = np.where(self.are_renewed, one_flight, self.solver.probabilities(parameters, times))
        return down, up

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        raise AssertionError("only the state at the end of a flight is asked for")

    def periodicity(self, parameters: Parameters) -> Periodicity:
        return Periodicity(0.0 if self.are_renewed.all() else np.inf)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        return self.solver.describe(parameters)
