"""A block diagram as a flow network: the nodes that carry flow, and the capacity of each."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.errors import ConversionError, ModelError, some
from ftgraph.models import BlockDiagram, Model
from ftgraph.models.block_diagram import is_block, terminals
from ftgraph.models.capacities import capacity_problem, has_capacities
from ftgraph.models.expressions.parameters import CAPACITY, Parameters
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of


class FlowNetwork(NamedTuple):
    """The nodes that lie on a path from the source to the sink. Edges set no limit."""

    source: Any
    sink: Any
    predecessors: dict[Any, list[Any]]
    capacities: dict[Any, float]


def flow_network(diagram: BlockDiagram, parameters: Parameters) -> FlowNetwork:
    """Return the flow network of a valid diagram."""
    source, sink = terminals(diagram)
    capacities = _capacities(diagram, parameters)
    reached = _reached(source, successors_of(diagram), sink)
    useful = _reached(sink, predecessors_of(diagram), source)
    predecessors = {
        name: [each for each in before if each in reached and each != sink and name != source]
        for name, before in predecessors_of(diagram).items()
        if name in reached and name in useful
    }
    network = FlowNetwork(source, sink, predecessors, capacities)
    if any(diagram.nodes[name].get("gate") == "spare" for name in predecessors):
        return _without_waiting_units(diagram, network)
    return network


def _reached(start: Any, neighbours: Mapping[Any, Any], end: Any) -> set[Any]:
    """Return the nodes that can be reached from one without going beyond another."""
    found, pending = {start}, [start]
    while pending:
        if (name := pending.pop()) != end:
            pending += (new := [each for each in neighbours[name] if each not in found])
            found.update(new)
    return found


def _capacities(diagram: BlockDiagram, parameters: Parameters) -> dict[Any, float]:
    """Return the capacity of every node. A block that has none takes that of the other blocks of its component."""
    nodes, capacities = attributes_of(diagram), {}
    of_component: dict[Hashable, set[float]] = {}
    for name, attributes in nodes.items():
        if attributes.get("capacity") is not None:
            if problem := capacity_problem(attributes, what := f"The capacity of {name!r}"):
                raise ModelError(problem, name)
            capacities[name] = parameters.checked(attributes["capacity"], CAPACITY, what, name)
            of_component.setdefault(attributes.get("component", name), set()).add(capacities[name])
    for name, attributes in nodes.items():
        if name in capacities:
            continue
        given = of_component.get(attributes.get("component", name), ()) if is_block(attributes) else ()
        if len(given) > 1:
            raise ModelError(
                f"Block {name!r} has no capacity, and the other blocks of its component have different ones. "
                "Give it a capacity, which may be math.inf.",
                name,
            )
        if not given and isinstance(inner := attributes.get("lifetime"), Model) and has_capacities(inner):
            raise ConversionError(
                f"The model that is the lifetime of {name!r} has capacities, but as one block it is only up or down. "
                "Give the block a capacity, or put the model's blocks into the diagram itself."
            )
        capacities[name] = next(iter(given), math.inf)
    return capacities


def _without_waiting_units(diagram: BlockDiagram, network: FlowNetwork) -> FlowNetwork:
    """Replace the branches of each standby junction by one link, since only the units in use carry flow."""
    graph: nx.DiGraph[Any] = nx.DiGraph()
    graph.add_edges_from((each, name) for name, before in network.predecessors.items() for each in before)
    dominators, capacities = nx.immediate_dominators(graph, network.source), dict(network.capacities)
    for name in reversed(list(nx.dfs_postorder_nodes(graph, network.source))):
        if name not in graph or diagram.nodes[name].get("gate") != "spare":
            continue
        start, ends = dominators[name], list(graph.pred[name])
        units = [end for end in ends if not diagram.edges[end, name].get("switch")]
        flows = {_constant_flow(graph, capacities, start, end) for end in units}
        if len(flows) > 1 or (flow := next(iter(flows), 0.0)) is None:
            raise ConversionError(
                f"The flow through the standby units that end in {some(units)} depends on which of them are in use, "
                "which has no exact method. Make each unit a series of blocks with the same capacity, or put the "
                "units in parallel."
            )
        capacities[name] = min(capacities[name], diagram.nodes[name].get("k", 1) * flow)
        graph.remove_edges_from((end, name) for end in ends)
        graph.add_edge(start, name)
        for end in ends:
            if end in graph and not graph.succ[end]:
                ends += graph.pred[end]
                graph.remove_node(end)
    return network._replace(
        predecessors={name: list(graph.pred[name]) for name in graph}, capacities=capacities
    )


def _constant_flow(
    graph: nx.DiGraph[Any], capacities: Mapping[Any, float], start: Any, end: Any
) -> float | None:
    """Return the flow from ``start`` through ``end`` if it is the same whenever there is any."""
    flow = math.inf
    while end != start and len(graph.pred[end]) == len(graph.succ[end]) == 1:
        flow, end = min(flow, capacities[end]), next(iter(graph.pred[end]))
    rest = _reached(end, graph.pred, start) - {start}
    return flow if all(capacities[name] == math.inf for name in rest) else None
