"""Cold standby of units with any lifetime, by convolution.

The system's life is the sum of the units' lives. With g_k the density of the time at which unit k is called for,
and f_k and R_k that unit's density and reliability, g_(k+1) = g_k * f_k and R = Σ g_k * R_k. Imperfect switching
multiplies each g_k by the probability that the switch-over works at that time.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftgraph.engines.convolution import LONGEST, TOLERANCE, TimeFunction, convolve, tabulated
from ftgraph.engines.quadrature import Function
from ftgraph.errors import counted
from ftgraph.lowering.laws import Law, Submodel
from ftgraph.lowering.nodes import SpareGate
from ftgraph.lowering.system import System
from ftgraph.models import Erlang
from ftgraph.models.expressions.parameters import PROBABILITY, Parameters
from ftgraph.models.markov_chain import transitions_of
from ftgraph.solvers.base import DownUp, LatestResult, Solver
from ftgraph.solvers.dynamic_modules import connected_sets

_LEVELS = np.array([1e-9, 1e-3, 0.1, 0.5])
_MAX_BREAKPOINTS = 60
_ONE = TimeFunction(np.ones_like, np.zeros(0))


def cold_standby_branches(system: System) -> tuple[SpareGate, list[System]] | None:
    """Return a cold spare gate that no chain could solve, with its independent units and then its switch."""
    gate = system.nodes[system.top]
    if not isinstance(gate, SpareGate) or len(system.outputs) > 1 or len(gate.units) < 2 or system.recovers():
        return None
    if gate.k > 1:
        return None  # the life of a pool is no sum of its units' lives
    if gate.has_switch and len(gate.units) > 2:
        return None  # the switch would make one switch-over depend on another
    label = connected_sets(system, set(range(len(system.nodes))) - {system.top})
    independent = system.top not in label and len({label[child] for child in gate.inputs}) == len(gate.inputs)
    if not independent or any(gate.always_active[1:]):
        return None
    branches = [
        system.subsystem([child], [index for index in label if label[index] == label[child]])
        for child in gate.inputs
    ]
    for unit, branch in zip(gate.units[1:], branches[1:], strict=False):
        # Only what lies under the unit waits with it.
        if len(system.below([unit])) < len(branch.nodes) or not all(map(_is_cold, branch.laws())):
            return None
    return (gate, branches) if any(map(_depends_on_age, system.laws())) else None


def _is_cold(law: Law) -> bool:
    if law.holds_common_cause:
        return False
    return not (law.varies or law.share is not None or law.common) and (law.fixed or law.dormancy == 0)


def _depends_on_age(law: Law) -> bool:
    if not isinstance(law.lifetime, Submodel):
        return not (law.lifetime is None or isinstance(law.lifetime, Erlang))
    if isinstance(inner := law.lifetime.lowered, System):
        return any(each.varies or _depends_on_age(each) for each in inner.laws())
    parameters = Parameters(law.lifetime.parameters)
    return any(parameters.varies(rate) for _, _, rate in transitions_of(inner))


class _RandomTime(NamedTuple):
    """When something happens: the probability that it does at time 0, and its density from then on."""

    at_once: float
    density: TimeFunction

    def before(self, later: TimeFunction, times: np.ndarray) -> np.ndarray:
        """Return the expected value of ``later`` at the time that has passed since."""
        return np.asarray(
            convolve(self.density, later, times) + (self.at_once * later.at(times) if self.at_once else 0.0)
        )


class ColdStandbySolver(Solver):
    """Each unit starts new when the one before it fails, if the switch is up and the switch-over works.

    A spare that is failed from the start is passed over, with no switch-over.
    """

    tolerance = 10 * TOLERANCE

    def __init__(self, gate: SpareGate, units: Sequence[Solver], switch: Solver | None) -> None:
        self.gate, self.units, self.switch = gate, units, switch
        self._sum = LatestResult(lambda parameters: _Sum(self, parameters))

    def probabilities(self, parameters: Parameters, times: np.ndarray) -> DownUp:
        return np.minimum(self._sum(parameters).down(times), 1.0)[None], self.survival(parameters)(times)[
            None
        ]

    def survival(self, parameters: Parameters) -> Function:
        return self._sum(parameters).up

    def frequency(self, parameters: Parameters, times: np.ndarray) -> np.ndarray:
        return self._sum(parameters).density(times)[None]

    def breakpoints(self, parameters: Parameters, horizon: float) -> list[float]:
        return self._sum(parameters).breakpoints

    def mean_life(self, parameters: Parameters) -> float:
        if self.gate.perfect_switching:
            return sum(unit.mean_life(parameters) for unit in self.units)
        return super().mean_life(parameters)

    def describe(self, parameters: Parameters) -> Iterator[str]:
        yield f"Cold standby of {counted(len(self.units), 'unit')}: numerical convolution of"
        for unit in dict.fromkeys(self.units):
            yield from (f"  {line}" for line in unit.describe(parameters))


class _Sum:
    """``demands[k]`` is the time at which the gate looks for the unit after unit k."""

    def __init__(self, standby: ColdStandbySolver, parameters: Parameters) -> None:
        self.standby, self.parameters = standby, parameters
        gate, switch = standby.gate, standby.switch
        what = f"The switch_success of {gate.name!r}"
        self.success = parameters.checked(gate.switch_success, PROBABILITY, what, gate.name)
        self.lives: list[_RandomTime] = []
        self.survivals: list[TimeFunction] = []
        self.demands: list[_RandomTime] = []
        self.breakpoints = [] if switch is None else switch.breakpoints(parameters, np.inf)
        extra, reached = (
            np.zeros(0) if switch is None else quantiles_of(switch, parameters),
            np.zeros(2 * len(_LEVELS) - 1),
        )
        functions = {unit: self._functions(unit) for unit in dict.fromkeys(standby.units)}
        for unit in standby.units:
            quantiles, life, survival = functions[unit]
            own = [0.0, *unit.breakpoints(parameters, np.inf)]
            sums = {first + second for first, second in itertools.product([0.0, *self.breakpoints], own)}
            self.breakpoints, reached = sorted(sums - {0.0})[:_MAX_BREAKPOINTS], reached + quantiles
            self.lives.append(life)
            self.survivals.append(survival)
            self.demands.append(self._next_demand(usable_points(reached, self.breakpoints, extra)))
        self.last_down = tabulated(
            survival._replace(at=lambda times: unit.probabilities(parameters, times)[0][0])
        )

    def _functions(self, unit: Solver) -> tuple[np.ndarray, _RandomTime, TimeFunction]:
        """Return a unit's quantiles, life and probability of survival."""
        parameters, quantiles = self.parameters, quantiles_of(unit, self.parameters)
        points = usable_points(quantiles, unit.breakpoints(parameters, np.inf))
        density = tabulated(TimeFunction(lambda times: unit.frequency(parameters, times)[0], points))
        at_once = float(unit.probabilities(parameters, np.zeros(1))[0][0, 0])
        return (
            quantiles,
            _RandomTime(at_once, density),
            tabulated(TimeFunction(unit.survival(parameters), points)),
        )

    def _switching(self, times: np.ndarray) -> DownUp:
        """Return the probability that a switch-over at each time fails, and that it works."""
        switch, success = self.standby.switch, self.success
        down, up = (
            (np.zeros((1, len(times))), np.ones((1, len(times))))
            if switch is None
            else switch.probabilities(self.parameters, times)
        )
        return down[0] + (1 - success) * up[0], success * up[0]

    def _switched(self, demand: _RandomTime, side: int) -> _RandomTime:
        """Return the part of a demand for which the switch-over fails (0) or works (1)."""
        density = demand.density._replace(
            at=lambda times: demand.density.at(times) * self._switching(times)[side]
        )
        return _RandomTime(demand.at_once * float(self._switching(np.zeros(1))[side][0]), density)

    def _next_demand(self, breakpoints: np.ndarray) -> _RandomTime:
        life = self.lives[-1]
        if not self.demands:
            return life._replace(density=life.density._replace(breakpoints=breakpoints))
        demand = self.demands[-1]
        started = self._switched(demand, 1)

        def density(times: np.ndarray) -> np.ndarray:
            return np.asarray(
                started.before(life.density, times)
                + (life.at_once * demand.density.at(times) if life.at_once else 0.0)
            )

        if len(self.lives) == len(self.standby.units):
            self.started = started
            return _RandomTime(demand.at_once * life.at_once, TimeFunction(density, breakpoints))
        return _RandomTime(demand.at_once * life.at_once, tabulated(TimeFunction(density, breakpoints)))

    def _losses(self, last_too: bool = False) -> Iterator[tuple[float, _RandomTime]]:
        """Yield the failed switch-overs, each with the probability that its spare was there to be had.

        With ``last_too``, the last counts whether it was or not: the gate is down either way.
        """
        if self.standby.switch is not None or self.success < 1:
            for demand, life in zip(self.demands, self.lives[1:], strict=False):
                yield (
                    1.0 if last_too and life is self.lives[-1] else 1 - life.at_once,
                    self._switched(demand, 0),
                )

    def up(self, times: np.ndarray) -> np.ndarray:
        units = self.standby.units
        total = units[0].survival(self.parameters)(times)
        for demand, survival, unit in zip(self.demands, self.survivals[1:], units[1:], strict=False):
            later = self._switched(demand, 1).before(survival, times)
            # What is left at the longest time of a heavy tail is not left for ever.
            total = total + np.where(
                np.isinf(times) & (unit.survival(self.parameters)(np.array([np.inf])) == 0), 0.0, later
            )
        return np.minimum(total, 1.0)

    def down(self, times: np.ndarray) -> np.ndarray:
        total = self.started.before(self.last_down, times)
        for probability, loss in self._losses(last_too=True):
            total = total + probability * loss.before(_ONE, times)
        return total

    def density(self, times: np.ndarray) -> np.ndarray:
        times = np.clip(times, 1e-270, LONGEST)
        return self.demands[-1].density.at(times) + sum(
            probability * loss.density.at(times) for probability, loss in self._losses()
        )


def quantiles_of(solver: Solver, parameters: Parameters) -> np.ndarray:
    """Return the times by which given shares of all that will ever fail after time 0 have done so."""
    first, last = solver.probabilities(parameters, np.array([0.0, np.inf]))[0][0]
    shares = np.concatenate([_LEVELS, 1 - _LEVELS[-2::-1]]) * (last - first)
    low, high = np.full(len(shares), -660.0), np.full(len(shares), 660.0)
    for _ in range(30):
        middle = (low + high) / 2
        passed = solver.probabilities(parameters, np.exp(middle))[0][0] - first >= shares
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.exp(high) if last > first else np.zeros(len(shares))


def usable_points(*breakpoints: Sequence[float] | np.ndarray) -> np.ndarray:
    """Return the distinct breakpoints that a convolution can take."""
    every = np.unique(np.concatenate(breakpoints))
    return every[(every > 1e-270) & (every < LONGEST)]
