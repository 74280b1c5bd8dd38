"""From a component's attributes to its Law."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from ftgraph.lowering.system import Law, System
from ftgraph.models import Erlang, MarkovChain, Model, Weibull
from ftgraph.models.expressions.parameters import Parameters, is_distribution
from ftgraph.models.expressions.syntax import Quantity, operand_text
from ftgraph.models.keywords import LAW_KEYS
from ftgraph.models.lifetimes import Distribution, distribution_arguments


class Nested(NamedTuple):
    """A model that serves as a lifetime. A tree or a diagram comes with its System."""

    model: Model
    system: System | None
    until_failure: bool = False
    """Whether to treat it as staying down once it is."""


class Laws:
    """Makes one Law for each different definition."""

    def __init__(self, parameters: Parameters, lower: Callable[[Model, Parameters], System]) -> None:
        self.parameters, self.lower = parameters, lower
        self.known: dict[tuple[Any, ...], Law] = {}

    def __call__(self, name: Hashable, attributes: Mapping[str, Any]) -> Law:
        key = tuple(map(attributes.get, LAW_KEYS))
        law = self.known.get(key)
        if law is None:
            fields = {field: value for field, value in zip(LAW_KEYS, key, strict=True) if value is not None}
            law = self.known[key] = Law(name, **self._completed(fields))
        return law

    def _completed(self, fields: dict[str, Any]) -> dict[str, Any]:
        if isinstance(model := fields.get("lifetime"), Model):
            if isinstance(model, MarkovChain):
                system, up = (
                    None,
                    {state for state, attributes in model.nodes.items() if attributes.get("up", True)},
                )
                heals = any(start not in up and end in up for start, end in model.edges)
                heals = heals or bool(model.graph.get("first_passage_only"))
            else:
                system = self.lower(model, self.parameters.inside(model.graph.get("parameters")))
                heals = system.recovers()
            fields.update(lifetime=Nested(model, system), self_healing=heals)
        for duration, rate in (("lifetime", "rate"), ("repair_time", "repair_rate")):
            if duration not in fields:
                continue
            if (constant := _constant_rate(fields[duration])) is not None:
                del fields[duration]
                fields[rate] = constant
            elif is_distribution(fields[duration]):
                fields[duration] = Distribution(fields[duration])
        for key in ("probability", "rate", "repair_rate"):
            if isinstance(fields.get(key), str) and self.parameters.varies(fields[key]):
                fields["varies"] = True
                # Nothing says that a probability given as a formula only rises.
                fields["self_healing"] = fields.get("self_healing") or key == "probability"
        return fields


def _constant_rate(duration: Any) -> Quantity | None:
    if isinstance(duration, Erlang) and duration.phases == 1:
        return duration.rate
    if isinstance(duration, Weibull) and duration.shape == 1:
        return f"1/{operand_text(duration.scale)}" if isinstance(duration.scale, str) else 1 / duration.scale
    if is_distribution(duration) and duration.dist.name == "expon":
        arguments = distribution_arguments(duration)
        return 1 / float(arguments["scale"]) if arguments["loc"] == 0 else None
    return None
