"""A plan: static logic over independent modules.

A plan is plain data. It holds no parameter values and no solver, so the numeric solvers (`solvers.builder`) and
the formulas (`symbolic.derivation`) are both built from it.
"""

from __future__ import annotations

import enum
from collections.abc import Iterator
from dataclasses import dataclass

from ftgraph.engines.bdd.logic import Logic
from ftgraph.lowering.laws import Law
from ftgraph.lowering.system import System


class Question(enum.Flag):
    """What a plan must be able to tell."""

    STATE = 0
    """Whether the system is down at a time."""
    FIRST_PASSAGE = enum.auto()
    """Count the system as down from its first failure on."""
    FREQUENCY = enum.auto()
    """How often it goes down."""
    UNDETECTED = enum.auto()
    """Leave out of the frequency the times at which a detected failure brings it down."""


@dataclass(frozen=True, eq=False)
class ElementaryComponents:
    """Components with a fixed probability or constant rates, which are evaluated together. Each law is one row."""

    laws: tuple[Law, ...]


@dataclass(frozen=True, eq=False)
class DynamicModule:
    """Components that depend on one another, or whose first passage is wanted although they recover.

    Several outputs are made independent by the chain rule: row 2^i - 1 + p says whether output i is down, given
    that the bits of p say which of the earlier outputs are.
    """

    system: System
    first_passage: bool


@dataclass(frozen=True, eq=False)
class Ring:
    """A circular consecutive-k-out-of-n gate over independent inputs."""

    k: int
    inputs: tuple[Module, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """The variables of ``logic`` are independent. Each takes its probability from one row of the modules, in order.

    Equal modules are listed once, and their variables share its rows.
    """

    logic: Logic
    outputs: tuple[int, ...]
    """The literal that is true when each output of the System is down. Their joint distribution is not kept."""
    modules: tuple[Module, ...]

    @property
    def rows(self) -> int:
        """The number of rows of all modules."""
        return sum(map(rows_of, self.modules))

    def walk(self) -> Iterator[Module]:
        """Yield the modules, and those inside them."""
        pending = list(self.modules)
        while pending:
            yield (module := pending.pop())
            pending += (
                module.modules
                if isinstance(module, Plan)
                else module.inputs
                if isinstance(module, Ring)
                else ()
            )


Module = Law | ElementaryComponents | DynamicModule | Ring | Plan
"""Something that is independent of the rest. A Law stands for one component, and a Plan has a row for each output."""


def rows_of(module: Module) -> int:
    """Return the number of probabilities that a module provides."""
    if isinstance(module, ElementaryComponents):
        return len(module.laws)
    if isinstance(module, Plan):
        return len(module.outputs)
    return (1 << len(module.system.outputs)) - 1 if isinstance(module, DynamicModule) else 1
