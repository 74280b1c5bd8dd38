"""Parameters at the values that change how a System behaves or is solved, such as a repair rate of 0.

Lowering leaves every parameter open. Writing these values in as numbers makes a parameter mean what the number does.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from ftgraph.errors import ModelError, some, warn
from ftgraph.lowering.laws import Law, Submodel
from ftgraph.lowering.nodes import Dependency, Event, SpareGate
from ftgraph.lowering.system import System
from ftgraph.models import MarkovChain, Model
from ftgraph.models.expressions.parameters import Parameters

_Lowered = TypeVar("_Lowered", bound=System | MarkovChain)
_Owner = TypeVar("_Owner")
_SPECIAL: dict[type, dict[str, tuple[float, ...]]] = {
    Law: {"repair_rate": (0.0,), "dormancy": (0.0, 1.0)},
    SpareGate: {"switch_success": (1.0,)},
    Dependency: {"probability": (1.0,)},
}


def _special(quantity: object, values: tuple[float, ...], parameters: Parameters) -> float | None:
    """Return the value of an expression if it is one of some values."""
    if not isinstance(quantity, str):
        return None
    value = parameters.definitions.get(quantity)
    if not isinstance(value, float):
        try:
            value = parameters(quantity)
        except ModelError:
            return None  # it varies with time, or has no value, which the solver that needs one reports
    return value if value in values else None


class SpecialValues:
    """The expressions in a model that can take a special value. Parameters with one `key` can share solvers."""

    def __init__(self, lowered: System | MarkovChain) -> None:
        self._expressions: dict[tuple[str, tuple[float, ...]], None] = {}
        self._submodels: list[tuple[Submodel, SpecialValues]] = []
        if isinstance(lowered, MarkovChain):
            self._expressions = {(rate, (0.0,)): None for rate in _queued_rates(lowered).values()}
            return
        laws = dict.fromkeys(lowered.laws())
        for owner in (*laws, *lowered.of_type(SpareGate).values(), *lowered.dependencies()):
            for field, values in _SPECIAL[type(owner)].items():
                if isinstance(quantity := getattr(owner, field), str):
                    self._expressions[quantity, values] = None
        for law in laws:
            if isinstance(law.lifetime, Submodel) and (inner := SpecialValues(law.lifetime.lowered)):
                self._submodels.append((law.lifetime, inner))

    def __bool__(self) -> bool:
        return bool(self._expressions or self._submodels)

    def key(self, parameters: Parameters) -> Iterator[float | None]:
        """Yield the special value of each expression, or None where it has another."""
        for quantity, values in self._expressions:
            yield _special(quantity, values, parameters)
        for submodel, inner in self._submodels:
            yield from inner.key(parameters.inside(submodel.parameters))


def with_special_values(lowered: _Lowered, parameters: Parameters) -> _Lowered:
    """Return a model with numbers for its special values, and without the repairs that never happen."""
    return _rewritten(lowered, parameters, False, _special)


def with_open_parameters(lowered: _Lowered, parameters: Parameters, result: str) -> _Lowered:
    """Return the model from which to make a chain or a formula, which `result` names.

    Only a repair rate of 0 in a queue for crews is written in, since no one result holds both there and above 0.
    """
    if idle := sorted(set(_idle_in_queue(lowered, parameters))):
        warn(
            f"The repair rate {some(idle)} is 0, so its component takes no crew. The {result} holds only for the "
            "present values of the parameters. For others, change them in the model first.",
        )
        return with_special_values(lowered, parameters)
    return _rewritten(lowered, parameters, False, lambda *_: None)


def _idle_in_queue(lowered: System | MarkovChain, parameters: Parameters) -> Iterator[str]:
    """Yield the expressions that are 0 among the repair rates of components that compete for crews."""
    if isinstance(lowered, MarkovChain):
        return
    for law in lowered.laws(lowered.queued() if lowered.crews else ()):
        if _special(law.repair_rate, (0.0,), parameters) == 0:
            yield str(law.repair_rate)
    for law in dict.fromkeys(lowered.laws()):
        if isinstance(law.lifetime, Submodel):
            yield from _idle_in_queue(law.lifetime.lowered, parameters.inside(law.lifetime.parameters))


def _rewritten(
    lowered: _Lowered, parameters: Parameters, no_crews: bool, special: Callable[..., float | None]
) -> _Lowered:
    if isinstance(lowered, MarkovChain):
        _warn_of_idle_crews(lowered, parameters)
        return lowered
    assert isinstance(lowered, System)
    no_crews = no_crews or lowered.crews == 0

    def with_numbers(owner: _Owner) -> _Owner:
        fields = _SPECIAL.get(type(owner), {})
        found = {
            field: special(getattr(owner, field), values, parameters) for field, values in fields.items()
        }
        changes = {field: value for field, value in found.items() if value is not None}
        return dataclasses.replace(cast(Any, owner), **changes) if changes else owner

    def new_law(law: Law) -> Law:
        if isinstance(submodel := law.lifetime, Submodel):
            inner = _rewritten(submodel.lowered, parameters.inside(submodel.parameters), no_crews, special)
            if inner is not submodel.lowered and isinstance(inner, System):
                lifetime = submodel._replace(lowered=inner)
                law = dataclasses.replace(law, lifetime=lifetime, self_healing=inner.recovers())
        law = with_numbers(law.without_instant_renewal() if no_crews else law)
        return law.without_repair() if law.repair_rate == 0 or (no_crews and law.recovers) else law

    laws = {law: new_law(law) for law in dict.fromkeys(lowered.laws()) if _may_change(law, no_crews)}
    changed: dict[int, Any] = {i: with_numbers(gate) for i, gate in lowered.of_type(SpareGate).items()}
    for index, event in lowered.of_type(Event).items() if laws else ():
        if laws.get(event.law, event.law) is not event.law:
            changed[index] = Event(laws[event.law], event.name)
    constraints = list(map(with_numbers, lowered.constraints))
    if (
        all(node is lowered.nodes[index] for index, node in changed.items())
        and constraints == lowered.constraints
    ):
        return lowered
    nodes = [changed.get(index, node) for index, node in enumerate(lowered.nodes)]
    return cast(_Lowered, dataclasses.replace(lowered, nodes=nodes, constraints=constraints).pruned())


def _may_change(law: Law, no_crews: bool) -> bool:
    has_expression = isinstance(law.repair_rate, str) or isinstance(law.dormancy, str)
    return no_crews or has_expression or isinstance(law.lifetime, Submodel)


def _queued_rates(chain: MarkovChain) -> dict[Any, str]:
    """Return the repair rates that a generated chain takes to be above 0 when it hands out the crews."""
    found: dict[Any, str] = {}
    pending = [(chain.graph.get("repair_crews"), chain.graph.get("components") or {})]
    for crews, components in pending:
        rates = {
            name: each.get("repair_rate") or each.get("repair_time") for name, each in components.items()
        }
        if crews and sum(map(bool, rates.values())) > crews:
            found |= {name: rate for name, rate in rates.items() if isinstance(rate, str)}
        for each in components.values():
            if isinstance(model := each.get("lifetime"), Model):
                pending.append(
                    (model.graph.get("repair_crews"), model.graph.get("components") or model.nodes)
                )
    return found


def _warn_of_idle_crews(chain: MarkovChain, parameters: Parameters) -> None:
    if idle := [
        name for name, rate in _queued_rates(chain).items() if _special(rate, (0.0,), parameters) == 0
    ]:
        warn(
            f"The repair rate of {some(idle)} is 0, but this chain was generated for a rate above 0 and keeps a "
            "crew busy there. The model would give it no crew. Set the parameter in the model, and convert again.",
        )
