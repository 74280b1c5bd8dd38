"""From a tree or a diagram to a System."""

from __future__ import annotations

import collections
import math
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

from ftgraph.errors import FtgraphWarning, some
from ftgraph.lowering.common_cause import with_common_causes
from ftgraph.lowering.diagram import add_diagram
from ftgraph.lowering.laws import Laws
from ftgraph.lowering.spares import mark_active_spares
from ftgraph.lowering.system import Node, System
from ftgraph.models import BlockDiagram, FaultTree, Model
from ftgraph.models.block_diagram import component_definitions
from ftgraph.models.components import definition_of, is_component
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import CONSTRAINTS, gate_data
from ftgraph.models.graph_access import attributes_of, successors_of


def lower(model: Model, parameters: Parameters | None = None) -> System:
    """Return the System of a valid tree or diagram, ready for the engines."""
    system = with_common_causes(transcribe(model, parameters))
    return mark_active_spares(without_unused(system, model))


def transcribe(model: Model, parameters: Parameters | None = None) -> System:
    """Return a valid tree or diagram node for node, with its common-cause groups still as constraints."""
    laws = Laws(parameters or Parameters(model.graph.get("parameters")), lower)
    definitions = _definitions(model)
    system = System(
        priority=_priorities(definitions),
        crews=model.graph.get("repair_crews"),
        stops_when_down=bool(model.graph.get("stops_when_down")),
    )
    if isinstance(model, BlockDiagram):
        events = {name: system.add("event", (), laws(name, held), name) for name, held in definitions.items()}
        system.outputs = (add_diagram(system, model, events),)
    else:
        assert isinstance(model, FaultTree)
        _add_tree(system, model, laws)
    return system


def without_unused(system: System, model: Model) -> System:
    """Drop what cannot affect the top, and warn of components that look forgotten."""
    pruned = system.pruned()
    if pruned is not system:
        kept = {node.name for node in pruned.nodes}
        unused = [name for name in _definitions(model) if name not in kept]
        if isinstance(model, FaultTree):
            unused = [name for name in unused if not model.pred[name]]
        if unused:
            place = (
                "under no gate" if isinstance(model, FaultTree) else "on no way from the source to the sink"
            )
            warnings.warn(f"Left out, being {place}: {some(unused)}.", FtgraphWarning, stacklevel=2)
    return pruned


def _definitions(model: Model) -> Mapping[Any, Mapping[str, Any]]:
    if isinstance(model, BlockDiagram):
        return component_definitions(model)
    return {
        name: attributes
        for name, attributes in attributes_of(model).items()
        if "gate" not in attributes and is_component(attributes)
    }


def _priorities(definitions: Mapping[Any, Mapping[str, Any]]) -> dict[Hashable, tuple[float, ...]]:
    serials = {name: attributes.get("serial", math.inf) for name, attributes in definitions.items()}
    if len(set(serials.values()) - {math.inf}) < len(serials):
        serials = {name: serial for serial, name in enumerate(sorted(serials, key=serials.__getitem__), 1)}
    return {
        name: (serial if (given := definitions[name].get("priority")) is None else given, serial)
        for name, serial in serials.items()
    }


def numbered_definitions(model: Model, system: System) -> dict[Any, dict[str, Any]]:
    """Return the definition of each of a system's events, in order, for a conversion to carry over."""
    known, found = _definitions(model), {}
    for index in system.events():
        name, law = system.nodes[index].name, system.nodes[index].data
        found[name] = definition_of(known.get(name, {})) | {"serial": system.priority[name][1]}
        if law.group is not None:
            # Only a chain asks for these, and it has refused whatever is not a rate or a hazard.
            found[name].pop("lifetime", None)
            own = {key: getattr(law, key) for key in ("probability", "rate", "repair_rate")}
            if law.lifetime is not None:
                own["rate"] = law.lifetime.hazard_expression()
            found[name] |= {key: value for key, value in own.items() if value is not None}
    return found


def _rivals(tree: FaultTree) -> list[Any]:
    """Return the spare gates that share an input. Of two that claim it at once, the earlier gets it."""
    gates = [name for name, attributes in attributes_of(tree).items() if attributes.get("gate") == "spare"]
    claims = collections.Counter(unit for gate in gates for unit in successors_of(tree)[gate])
    return [gate for gate in gates if any(claims[unit] > 1 for unit in successors_of(tree)[gate])]


def _add_tree(system: System, tree: FaultTree, laws: Laws) -> None:
    """Add the nodes depth first, so that subtrees of one shape come out alike."""
    attributes, nodes, top = attributes_of(tree), system.nodes, tree.top
    index: dict[Any, int] = {}
    opened: dict[Any, Node] = {}
    pending = [*_rivals(tree), top, *attributes][::-1]
    while pending:
        name = pending.pop()
        if name in index:
            continue
        held = attributes[name]
        if "gate" not in held:
            node = (
                Node("constant", (), held["house"], name)
                if "house" in held
                else Node("event", (), laws(name, held), name)
            )
        elif name in opened:
            op, inputs, data, _ = opened[name]
            node = Node(op, tuple(map(index.__getitem__, inputs)), data, name)
            if op in CONSTRAINTS:
                system.constraints.append(node)
                index[name] = -1
                continue
        else:
            children, switch = gate_inputs(tree, name)
            data = gate_data(held)
            if switch is not None:
                children.append(switch)
                data["switched"] = True
            opened[name] = Node(held["gate"], tuple(children), data)
            pending.append(name)
            pending.extend(reversed(children))
            continue
        index[name] = len(nodes)
        nodes.append(node)
    system.outputs = (index[top],)
