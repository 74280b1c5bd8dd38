"""The average probability per flight hour, as in the safety assessment of an aircraft (AC 25.1309)."""

from __future__ import annotations

import math

import numpy as np

from ftgraph.errors import ConversionError, ModelError, TooLargeError, some
from ftgraph.lowering.laws import all_laws
from ftgraph.lowering.lower import transcribe
from ftgraph.lowering.missing_data import require_data
from ftgraph.lowering.nodes import CommonCause
from ftgraph.lowering.special_values import with_special_values
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Model
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers import periods
from ftgraph.solvers.base import Solver, common_period
from ftgraph.solvers.flights import FlightSolverBuilder
from ftgraph.solvers.proof_tests import Calendar
from ftgraph.solvers.query import Query, as_duration, solve_in_batches

_MOST_FLIGHTS = 10_000_000


def probability_per_flight_hour(
    m: Model, flight_time: float | str, *, life: float | str | None = None
) -> float:
    """Return the mean, over flights, of the probability of being down at the end of one, divided by its length.

    A component with a ``test_interval`` has a latent failure, which stays from flight to flight until the next test.
    Any other component is as new at the start of each flight.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
        Its times are flight hours.
    flight_time : float or str
        The length of a flight, which may not exceed any test interval.
    life : float or str, optional
        The flight hours in the life of the aircraft. By default the mean is that of the long run. A life is needed
        if some failures are never found, as with a ``test_coverage``.

    Examples
    --------
    >>> function, monitor = fg.block("function", rate=1e-5), fg.block("monitor", rate=1e-6, test_interval=1000)
    >>> f"{fg.probability_per_flight_hour(fg.parallel(function, monitor), 5):.4e}"
    '5.0232e-09'
    """
    query, length = Query(m), as_duration(flight_time, "flight_time")
    if length == 0:
        raise ModelError("flight_time is 0, but must be more than zero.")
    flights = None if life is None else math.floor(as_duration(life, "life") / length * (1 + 1e-12))
    if flights == 0:
        raise ModelError(f"The life is {life!r}, which is shorter than one flight. Give it in flight hours.")
    if isinstance(m, MarkovChain):
        return float(query.probabilities(np.array(length))[0]) / length
    require_data(query.compiled.missing_data)
    system, parameters = query.compiled.qualitative, query.parameters
    # Nothing is renewed in flight, so a detected failure lasts until the landing.
    system = system.with_laws({law: law.without_instant_renewal() for law in set(system.laws())})
    system = with_special_values(system, parameters)
    _check_tests(m, system, parameters, length, flights is not None)
    solver = FlightSolverBuilder(length).for_model(system)
    return _mean_over_flights(solver, parameters, length, flights, len(m)) / length


def _check_tests(model: Model, system: System, parameters: Parameters, length: float, has_life: bool) -> None:
    for law in dict.fromkeys(system.laws()):
        for _, interval in Calendar(law, parameters).schedules if law.tested else ():
            if length > interval * (1 + 1e-12):
                raise ModelError(
                    f"A flight of {length:g} is longer than the test_interval of {law.name!r}, which is {interval:g}. "
                    "Give both in flight hours. If it is checked before every flight, remove its test_interval.",
                    law.name,
                )
    if not has_life and (never := [law.name for law in all_laws(system) if law.latent and not law.tested]):
        raise ModelError(
            f"Some failures of {some(list(dict.fromkeys(never)))} are never found or repaired, so the result depends "
            "on the life of the aircraft. Give that in flight hours, with life=."
        )
    if any(law.common and law.latent for law in system.laws()):
        written = transcribe(model, parameters).system
        for group in written.constraints:
            if isinstance(group, CommonCause) and len({law.latent for law in written.laws(group.inputs)}) > 1:
                raise ConversionError(
                    f"Only some members of common-cause group {group.name!r} have a test_interval. Give the others "
                    "the flight time as theirs."
                )


def _mean_over_flights(
    solver: Solver, parameters: Parameters, length: float, flights: int | None, rows: int
) -> float:
    if not (period := solver.period(parameters)) and flights is None:
        flights = 1
    if flights is None:
        cycle = common_period([period, length])
        if cycle == math.inf:  # the flights then end evenly at all stages of the test cycle
            return periods.long_run_mean(
                solver, parameters, lambda late, times, _: late.probabilities(parameters, times)[0][0]
            )
        solver, flights = solver.delayed(parameters, math.inf), round(cycle / length)
    if flights > _MOST_FLIGHTS:
        raise TooLargeError(
            f"The life holds more than {_MOST_FLIGHTS:,} flights. Give a shorter life, or none."
        )
    ends = length * np.arange(1, flights + 1)
    return float(solve_in_batches(solver.probabilities, parameters, ends, rows)[0, 0].mean())
