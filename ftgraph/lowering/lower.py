"""From a tree or a diagram to a System."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from typing import Any, NamedTuple

from ftgraph.errors import some, warn
from ftgraph.lowering.diagram import add_diagram
from ftgraph.lowering.expansion import with_independent_events
from ftgraph.lowering.laws import FailureMode, Law, LawReader
from ftgraph.lowering.missing_data import require_data, without_data
from ftgraph.lowering.nodes import Constraint
from ftgraph.lowering.order import Definitions, component_ranks, rank_gates, warn_of_open_order
from ftgraph.lowering.spares import mark_active_spares
from ftgraph.lowering.system import System
from ftgraph.lowering.tree import add_tree, event_definitions, ranked_gates
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.models.block_diagram import component_definitions
from ftgraph.models.components import definition_of
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.gates import FACTOR_KEYWORDS
from ftgraph.models.graph_access import predecessors_of
from ftgraph.models.lifetimes import Lifetime


class Transcript(NamedTuple):
    """A model node for node, with its common-cause groups still as constraints."""

    system: System
    definitions: Definitions
    """The attributes of each component."""
    ranked_gates: Definitions
    """The attributes of each spare gate and dependency."""
    unattached: Collection[Any]
    """The components that look forgotten if they turn out to have no effect."""
    unattached_place: str

    def pruned(self, system: System | None = None) -> System:
        """Drop what cannot affect the top, from this System or one made from it, and warn of what is doubtful."""
        whole = system or self.system
        pruned = whole.pruned()
        if pruned is not whole:
            kept = {node.name for node in pruned.nodes}
            if unused := [name for name in self.unattached if name not in kept]:
                message = f"Left out, because they are {self.unattached_place}: {some(unused)}."
                warn(message)
        warn_of_open_order(pruned, self.definitions, self.ranked_gates)
        return pruned

    def lowered(self) -> System:
        """Return the System with its common causes and failure modes as events and its dormant spares marked."""
        return mark_active_spares(self.pruned(with_independent_events(self.system)))


def lower_every_node(model: Model) -> System:
    """Return the System of a valid tree or diagram, with every node as an output after the top."""
    transcript = transcribe(model)
    system = with_independent_events(transcript.system)
    system.outputs = (system.top, *range(len(system.nodes)))
    return mark_active_spares(transcript.pruned(system))


def lower_model(model: Model) -> System | MarkovChain:
    """Return what the solvers start from: the System of a valid tree or diagram, or a chain as it is."""
    if isinstance(model, MarkovChain):
        return model
    system = lower(model)
    require_data(without_data(system))
    return system


def lower(model: Model, parameters: Parameters | None = None) -> System:
    """Return the System of a valid tree or diagram. Its components need no data."""
    return transcribe(model, parameters).lowered()


def transcribe(
    model: Model, parameters: Parameters | None = None, outputs: Sequence[Any] | None = None
) -> Transcript:
    """Return a valid tree or diagram node for node.

    A tree may have other ``outputs`` than its top event. Those of a diagram come after its top.
    """
    laws = LawReader(parameters or Parameters(model.graph.get("parameters")), lower)
    system = System(
        crews=model.graph.get("repair_crews"), stops_when_down=bool(model.graph.get("stops_when_down"))
    )
    definitions: Definitions
    gates: Definitions
    match model:
        case FaultTree():
            definitions, gates_over = event_definitions(model), predecessors_of(model)
            system.outputs, gates = add_tree(system, model, laws, outputs), ranked_gates(model)
            unattached = [] if outputs else [name for name in definitions if not gates_over[name]]
            place = "under no gate"
        case BlockDiagram():
            definitions = component_definitions(model)
            system.outputs, gates = add_diagram(system, model, definitions, laws, outputs or ())
            unattached, place = list(definitions), "on no path from the source to the sink"
        case _:
            raise unsupported_kind(model, "This analysis")
    system.priority = component_ranks(definitions)
    if gates:
        rank_gates(system, gates)
    return Transcript(system, definitions, gates, unattached, place)


def numbered_definitions(definitions: Definitions, system: System) -> dict[Any, dict[str, Any]]:
    """Return the definition of each of a system's events, in order, for a conversion to carry over."""
    found = {}
    expanded = any(law.common or law.mode for law in system.laws())
    for place, event in enumerate(system.events().values(), 1):
        name, law = event.name, event.law
        found[name] = definition_of(definitions.get(name, {})) | {"serial": system.priority[name][1]}
        if expanded:
            # A common cause or a failure mode has a place between two serials, so all are counted afresh.
            found[name]["serial"] = place
            found[name].pop("priority", None)
        if law.mode:
            found[name] = _mode_definition(law) | {"serial": place}
        elif law.group is not None:
            # Only a chain asks for these, and it has refused whatever is not a rate or a hazard.
            found[name].pop("lifetime", None)
            rate = law.lifetime.hazard_expression() if isinstance(law.lifetime, Lifetime) else law.rate
            own = {"probability": law.probability, "rate": rate, "repair_rate": law.repair_rate}
            found[name] |= {key: value for key, value in own.items() if value is not None}
    return found


def _mode_definition(law: Law) -> dict[str, Any]:
    """Return the keywords of a component that behaves as one failure mode does, if that is not tested."""
    own = {key: getattr(law, key) for key in ("repair_rate", "repair_time", "dormancy")}
    detected = {"diagnostic_coverage": 1.0} if law.mode is FailureMode.DETECTED else {}
    return {"rate": law.rate} | {key: value for key, value in own.items() if value} | detected


def group_attributes(model: Model, group: Constraint) -> dict[str, Any]:
    """Return the attributes of a common-cause group, for a conversion to carry over."""
    label = model.nodes[group.name].get("label")
    own = {"gate": group.kind, **group.keywords}
    own |= {key: list(own[key]) for key in FACTOR_KEYWORDS if key in own}
    return own if label is None else own | {"label": label}


def gate_rank(system: System, name: Hashable) -> dict[str, Any]:
    """Return the attributes by which a converted spare gate keeps its place among those that share a unit."""
    if name not in system.gate_priority:
        return {}
    place = sum(rank <= system.gate_priority[name] for rank in system.gate_priority.values())
    return {"priority": place, "serial": place}
