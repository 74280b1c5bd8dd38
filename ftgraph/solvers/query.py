"""One question about one model: its solver, its parameters, and the times asked about."""

from __future__ import annotations

import copy
import functools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ftgraph import memory
from ftgraph.errors import ModelError, check_choice, warn
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Model
from ftgraph.models.expressions.parameters import DURATION, NON_NEGATIVE, Parameters, Range, check_unit
from ftgraph.models.markov_chain import warn_if_never_down
from ftgraph.models.units import without_unit
from ftgraph.solvers.base import DownUp, Solver
from ftgraph.solvers.builder import METHODS
from ftgraph.solvers.compiled import compile_model
from ftgraph.solvers.periodic import FailureAtTestError, PeriodicSolver
from ftgraph.solvers.plan import Question

_BATCH_CELLS = 4_000_000


def without_units(values: Any, allowed: Range, what: str) -> np.ndarray:
    """Return one value or many as an array, with those that have a unit converted to hours."""
    array = np.asarray(values)
    if array.dtype.kind not in "UO":
        return array
    given = np.asarray(values, object)
    for value in given.flat:
        check_unit(value, allowed, what)
    return np.array([without_unit(value) for value in given.flat]).reshape(given.shape)


def as_times(t: Any) -> np.ndarray:
    """Return a time or an array of times as floats, or raise ModelError."""
    try:
        times = without_units(t, DURATION, "The time")
        if times.dtype.kind not in "iufO":
            raise TypeError
        times = times.astype(float)
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise ModelError(
            f"The time is {t!r}, but must be a number or an array of numbers. A unit is written like '2 years'."
        ) from None
    if not (times >= 0).all():
        raise ModelError(f"The time {times[~(times >= 0)].flat[0]:g} is not valid: it must be zero or more.")
    return times


def as_duration(value: Any, what: str) -> float:
    """Return one finite length of time, which may have a unit, or raise a ModelError that says ``what`` it is."""
    check_unit(value, DURATION, what)
    length = without_unit(value)
    if isinstance(length, bool) or not isinstance(length, numbers.Real) or not 0 <= float(length) < np.inf:
        raise ModelError(
            f"{what} is {value!r}, but must be a finite time of zero or more, such as 5 or '30 min'."
        )
    return float(length)


def resolve_times(
    t: Any, mission_time: Any, parameters: Parameters, is_time_independent: Callable[[], bool]
) -> np.ndarray:
    """Return the times meant by ``t``: by default the mission time, and failing that 0 if the time has no effect."""
    if t is not None:
        return as_times(t)
    if mission_time is not None:
        return np.array(parameters.checked(mission_time, NON_NEGATIVE, "mission_time"))
    if is_time_independent():
        return np.array(0.0)
    raise ModelError("The result depends on the time. Give t, or set the model's mission_time.")


def solve_in_batches(
    solve: Callable[[Parameters, np.ndarray], Any], parameters: Parameters, times: np.ndarray, rows: int
) -> np.ndarray:
    """Solve for some times at once, so that memory does not grow with ``rows`` times points."""
    flat, length = times.ravel(), max(_BATCH_CELLS // max(rows, 16), 256)
    if flat.size <= length:
        return np.asarray(solve(parameters, flat))
    memory.require(32 * flat.size, f"A result for {flat.size:,} times", "Ask for fewer times at once.")
    parts = [solve(parameters, flat[start : start + length]) for start in range(0, flat.size, length)]
    return np.concatenate(parts, axis=-1)


class Query:
    """What every measure starts from. Making one validates the model."""

    def __init__(self, model: Model, question: Question = Question.STATE, method: str | None = None) -> None:
        check_choice("method", method, METHODS)
        self.model, self.question, self.method = model, question, method
        compiled = compile_model(model)
        self._variant = None if model is compiled.model else compiled.variant
        self.parameters = (self._variant or compiled).parameters
        self.compiled = compiled.for_parameters(self.parameters) if self._variant else compiled
        self._mission_time = model.graph.get("mission_time")

    @functools.cached_property
    def solver(self) -> Solver:
        """The solver that answers the question."""
        warn_if_never_down(self.model)
        return self.compiled.solver(self.question, self.method)

    @property
    def recovers(self) -> bool:
        """Whether the system can be up after being down."""
        return self.compiled.recovers

    @property
    def time_independent(self) -> bool:
        """Whether the state of every component is settled at time 0."""
        lowered = self.compiled.lowered
        return lowered.is_time_independent() if isinstance(lowered, System) else not lowered.number_of_edges()

    @property
    def has_steady_state(self) -> bool:
        """Whether the system is repaired, and its availability tends to a limit."""
        if not isinstance(lowered := self.compiled.lowered, System):
            return self.recovers
        laws = set(lowered.laws())
        return any(law.repaired for law in laws) and not any(law.tested for law in laws)

    def detached(self) -> Query:
        """Return a query whose parameters and times stay as they are now, even if the model is edited."""
        detached = copy.copy(self)
        detached.parameters = Parameters(dict(self.parameters.definitions))
        return detached

    def with_solver(self, solver: Solver) -> Query:
        """Return a query that puts the same question to another solver."""
        other = copy.copy(self)
        other.solver, other._variant = solver, None
        return other

    def solver_between_tests(self) -> PeriodicSolver | None:
        """If a test can itself cause a failure, return one chain of the whole model, which counts those apart."""
        try:
            if self.solver.period(self.parameters):
                self.solver.frequency(self.parameters, np.zeros(1))
        except FailureAtTestError:
            # Tests at one instant act together, so the modules' failures at that instant do not add up.
            if not isinstance(whole := self.compiled.solver(self.question, "markov"), PeriodicSolver):
                raise
            return whole.between_tests()
        return None

    def for_rates(self) -> Query:
        """Return the query for a frequency, a density or a hazard rate at given times."""
        if (solver := self.solver_between_tests()) is None:
            return self
        if solver.solution(self.parameters).fails_at_tests:
            warn(
                "A periodic test can itself bring the system down. Those failures come at single instants, so this "
                "rate leaves them out. The unreliability and the PFH of fg.safety_integrity count them."
            )
        return self.with_solver(solver)

    def times(self, t: Any, limit: bool = False, time_independent: bool | None = None) -> np.ndarray:
        """Return the times meant by ``t``: by default the mission time, and failing that the limit if allowed.

        A ``time_independent`` result needs no time. By default the solver says whether it is one.
        """
        if limit and t is None and self._mission_time is None:
            return np.array(np.inf)
        return resolve_times(
            t,
            self._mission_time,
            self.parameters,
            lambda: self.solver.time_independent if time_independent is None else time_independent,
        )

    def probabilities(self, times: np.ndarray) -> DownUp:
        """Return the probabilities of being down and up, in the shape of ``times``."""
        if not times.size:
            return times, times
        variant = self._variant
        found = (
            variant.batch.probabilities(self.solver, variant.case, times)
            if variant and variant.batch
            else None
        )
        down, up = found or self._in_batches(self.solver.probabilities, times)
        return down.reshape(times.shape), up.reshape(times.shape)

    def _in_batches(self, solve: Callable[[Parameters, np.ndarray], Any], times: np.ndarray) -> np.ndarray:
        rows = 1 if isinstance(self.model, MarkovChain) else len(self.model)  # a chain makes its own batches
        return solve_in_batches(solve, self.parameters, times, rows)

    def frequency(self, times: np.ndarray) -> np.ndarray:
        """Return the rate of going down, in the shape of ``times``."""
        return self._in_batches(self.solver.frequency, times).reshape(times.shape) if times.size else times
