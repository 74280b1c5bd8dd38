"""The plan that the numerical measures use, with a formula for each of its parts."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy
from sympy import Expr

from ftgraph.convert.to_chain import nested_chain
from ftgraph.engines.runtime.settings import options
from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.lowering.laws import Nested
from ftgraph.lowering.lower import lower
from ftgraph.lowering.system import Law, System
from ftgraph.models import Erlang, MarkovChain, Model
from ftgraph.models.markov_chain import check_whole
from ftgraph.solvers.base import BddSolver, Solver
from ftgraph.solvers.components import Elementary
from ftgraph.solvers.planner import Planner, Question
from ftgraph.symbolic.chains import SymbolicChain
from ftgraph.symbolic.combining import area, check_size, combined
from ftgraph.symbolic.quantities import Symbols, accumulated, t, too_large

MAX_GENERATED_STATES = 2000
"""Before lumping."""


class _Unsolved(Solver):
    """Holds a component's Law or a dependent System, where a numerical plan has a solver."""

    def __init__(self, subject: Law | System) -> None:
        self.subject = subject

    def probabilities(self, *_: Any, **__: Any) -> Any:
        raise AssertionError("plans for formulas are not evaluated")

    frequency = describe = probabilities


class _Entangled(Exception):
    """A dependent part has several outputs, so only the chain of the whole model will do."""


class _Planner(Planner):
    def _chain(self, system: System, first_passage: bool = False) -> Solver:
        if len(system.outputs) > 1:
            raise _Entangled
        return _Unsolved(system)

    def _dependent(self, system: System) -> Solver:
        return self._chain(system)

    def _component(self, law: Law) -> Solver:
        return _Unsolved(law)


def _subjects(part: Solver) -> list[Law | System]:
    if isinstance(part, BddSolver):
        return [subject for inner in part.parts for subject in _subjects(inner)]
    assert isinstance(part, Elementary | _Unsolved)
    return list(part.laws) if isinstance(part, Elementary) else [part.subject]


class Derivation:
    """Finds the probability that a model is up: throughout [0, t] if ``until_failure``, or else in the long run."""

    def __init__(
        self, model: Model, until_failure: bool, outer: Symbols | None = None, system: System | None = None
    ) -> None:
        self.model, self.until_failure = model, until_failure
        self.symbols = Symbols(model.graph.get("parameters"), outer)
        self.system = None if isinstance(model, MarkovChain) else system or lower(model)
        self.plan: Solver | None = None
        if self.system is not None:
            try:
                self.plan = _Planner(Question.FIRST_PASSAGE if until_failure else Question.STATE).plan(
                    self.system
                )
            except _Entangled:
                self.plan = None

    def up(self) -> Expr:
        """Return the formula."""
        return self._solved(self.system) if self.plan is None else self._ups(self.plan)[0]

    def _ups(self, part: Solver) -> list[Expr]:
        if not isinstance(part, BddSolver):
            return [self._leaf(subject) for subject in _subjects(part)]
        check_size(part.circuit)
        return [combined(part.circuit, [up for inner in part.parts for up in self._ups(inner)])]

    def mttf(self) -> Expr:
        """Return the MTTF. A dependent model's own chain gives it without the poles that its R(t) has."""
        if self.plan is None or any(
            isinstance(each, System) or isinstance(each.lifetime, Nested) for each in _subjects(self.plan)
        ):
            try:
                return self._chain(self.system).mttf()
            except (TooLargeError, ConversionError):
                pass  # the integral of R(t) may still be within reach
        return area(self.up())

    def _chain(self, system: System | None) -> SymbolicChain:
        if system is None and not self.until_failure:
            check_whole(self.model)
        try:
            with options(max_states=MAX_GENERATED_STATES):
                graph = nested_chain(Nested(self.model, system, self.until_failure))
        except TooLargeError:
            raise too_large(
                f"its chain has more than {MAX_GENERATED_STATES:,} states before lumping"
            ) from None
        return SymbolicChain(graph, self.symbols, self.until_failure)

    def _solved(self, system: System | None) -> Expr:
        chain = self._chain(system)
        return chain.reliability() if self.until_failure else chain.availability()

    def _leaf(self, law: Law | System) -> Expr:
        if isinstance(law, System):
            return self._solved(law)
        if law.share is not None:
            return 1 - self.symbols(law.share) * (1 - self._leaf(dataclasses.replace(law, share=None)))
        if law.test_interval is not None or (law.varies and not self.until_failure):
            cause = "changes with time" if law.varies else "is tested periodically"
            raise ConversionError(
                f"Component {law.name!r} {cause}, so it has no such formula. Ask for numbers."
            )
        if law.probability is not None:
            return 1 - self.symbols(law.probability)
        if isinstance(law.lifetime, Nested):
            return self._nested(law)
        life = self._survival(law.rate, law.lifetime, law)
        if self.until_failure:
            return life
        if not law.repaired:
            return self._limit(life, law)
        up, down = area(life), area(self._survival(law.repair_rate, law.repair_time, law))
        if sympy.oo in (up, down):
            return self._limit(life, law)
        if up.has(sympy.Integral) or down.has(sympy.Integral):
            raise ConversionError(
                f"The mean life or repair time of {law.name!r} has no formula. Ask for numbers."
            )
        return (1 / down) / (1 / up + 1 / down)

    def _survival(self, rate: Any, lifetime: Any, law: Law) -> Expr:
        if lifetime is None:
            return sympy.exp(-accumulated(self.symbols(rate or 0.0)))
        return self.symbols.survival(lifetime, law.name)

    def _limit(self, life: Expr, law: Law) -> Expr:
        if not life.has(t):
            return life
        mean = area(life)
        if isinstance(law.lifetime, Erlang) or not (law.repaired or mean.has(sympy.Integral, sympy.oo)):
            return sympy.S.Zero
        raise ConversionError(f"The long-run state of {law.name!r} has no formula. Ask for numbers.")

    def _nested(self, law: Law) -> Expr:
        if law.repaired:
            alone = System(outputs=(0,), priority={law.name: (0, 0)})
            alone.add("event", (), law, law.name)
            return self._solved(alone)
        model, system, until_failure = law.lifetime
        return Derivation(model, self.until_failure or until_failure, self.symbols, system).up()
