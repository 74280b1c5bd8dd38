"""Components that have no data yet: their names, the error of a measure, and open rates for a chain."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

from ftgraph.errors import ModelError, some
from ftgraph.lowering.laws import Submodel
from ftgraph.lowering.nodes import CommonCause, Event
from ftgraph.lowering.system import System
from ftgraph.models import Model
from ftgraph.models.base import parameter_names
from ftgraph.models.components import is_component
from ftgraph.models.graph_access import attributes_of


def without_data(system: System) -> list[Hashable]:
    """Return the components that do not say how they fail, including those of submodels."""
    laws = set(system.laws())
    inner = {
        law: without_data(law.lifetime.lowered)
        for law in laws
        if isinstance(law.lifetime, Submodel) and isinstance(law.lifetime.lowered, System)
    }
    if not any(inner.values()) and not any(law.no_data for law in laws):
        return []
    events = [event for event in system.events().values() if not event.law.common]
    names = (name for event in events for name in inner.get(event.law, [event.name] * event.law.no_data))
    return list(dict.fromkeys(names))


def require_data(missing: Sequence[Hashable]) -> None:
    """Raise a ModelError that names the components without data, if there are any."""
    if missing:
        raise ModelError(
            f"There is no probability, rate or lifetime for {some(missing)}, so the result is not defined. "
            "Set one as a node attribute, or apply a table of data. Cut sets need none.",
            missing[0],
        )


def with_open_rates(model: Model, system: System) -> Model:
    """Return a copy in which each component without data fails at a rate such as ``lam_pump``, which has no value.

    ``system`` is the model node for node. The members of a common-cause group share one rate.
    """
    owners = {
        system.nodes[member].name: group.name
        for group in system.constraints
        if isinstance(group, CommonCause)
        for member in group.inputs
    }
    blank = {event.name for event in system.of_type(Event).values() if event.law.no_data}
    model, taken, rates = model.copy(), parameter_names(model), dict[Any, str]()
    for name, attributes in attributes_of(model).items():
        if (component := attributes.get("component", name)) in blank and is_component(attributes):
            if (owner := owners.get(component, component)) not in rates:
                rate = stem = "_".join(["lam", *re.findall("[A-Za-z0-9]+", str(owner))])
                number = 1
                while rate in taken:
                    rate = f"{stem}_{(number := number + 1)}"
                taken.add(rates.setdefault(owner, rate))
            attributes["rate"] = rates[owner]
            del attributes["declared"]
    return model
