"""The distribution of the maximum flow through a block diagram.

The flow is a formula in the states of independent components. Components that depend on one another, through a
repair crew or load sharing for example, enter it with the joint distribution that their Markov chain gives.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ftgraph.engines.flow import minimum_cut
from ftgraph.engines.flow.distribution import Outcomes, distribution
from ftgraph.engines.flow.formula import INFINITY, ZERO, Formula, Variable
from ftgraph.engines.flow.minimum_cut import Arc
from ftgraph.engines.whole_numbers import common_denominator
from ftgraph.errors import TooLargeError, some
from ftgraph.lowering.flow import FlowNetwork, flow_network
from ftgraph.lowering.gate_builder import without_networks
from ftgraph.lowering.lower import transcribe
from ftgraph.lowering.missing_data import require_data, without_data
from ftgraph.lowering.nodes import ConsecutiveGate, Constant, CountingGate, Event, Node, is_users_name
from ftgraph.lowering.special_values import with_special_values
from ftgraph.lowering.system import System
from ftgraph.models import BlockDiagram
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.solvers.base import stacked_probabilities
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.dynamic_modules import connected_sets
from ftgraph.solvers.plan import DynamicModule, Question
from ftgraph.solvers.structure_function import solvers_of_laws

_MAX_JOINT_OUTPUTS = 20
_UP_DOWN = np.array([[np.inf], [0.0]])


def flow_distribution(diagram: BlockDiagram, parameters: Parameters, times: np.ndarray) -> Outcomes:
    """Return the rising flows through a valid diagram that can occur at some times, and their probabilities."""
    network = flow_network(diagram, parameters)
    names = list(network.predecessors)
    system = transcribe(diagram, parameters, names).lowered()
    require_data(without_data(system))
    if network.sink not in network.predecessors:
        return Outcomes(np.zeros(1), np.ones((1, len(times))))
    conditions = _Conditions(with_special_values(system, parameters))
    formula = conditions.formula

    finite = [capacity for name in names if (capacity := network.capacities[name]) < math.inf]
    scale = common_denominator(finite, sum(finite))
    passed = []
    for name, output in zip(names, conditions.outputs, strict=True):
        capacity = float(network.capacities[name])
        whole = float(round(capacity * scale)) if scale and capacity < math.inf else capacity
        passed.append(formula.minimum([formula.add(whole), conditions.terms[output]]))
    root, order = minimum_cut.maximum_flow(formula, _arcs(network, passed))
    groups = conditions.solve(
        [conditions.outputs[arc] for arc in order if arc < len(names)], parameters, times
    )
    flows, probabilities = distribution(formula, root, groups, len(times))
    is_possible = probabilities.any(axis=1)
    flows, probabilities = flows[is_possible], probabilities[is_possible]
    return Outcomes(flows / scale, probabilities) if scale else _without_rounding_errors(flows, probabilities)


def _arcs(network: FlowNetwork, passed: Sequence[int]) -> list[Arc]:
    """Return an arc through each node, and then the links, which set no limit."""
    vertices = {name: (2 * place + 2, 2 * place + 3) for place, name in enumerate(network.predecessors)}
    vertices[network.source] = minimum_cut.SOURCE, vertices[network.source][1]
    vertices[network.sink] = vertices[network.sink][0], minimum_cut.SINK
    arcs = [Arc(*ends, term) for ends, term in zip(vertices.values(), passed, strict=True)]
    for name, before in network.predecessors.items():
        arcs += [Arc(vertices[each][1], vertices[name][0], INFINITY) for each in before]
    return arcs


def _without_rounding_errors(flows: np.ndarray, probabilities: np.ndarray) -> Outcomes:
    """Merge the flows that differ only because their terms were added in another order."""
    starts = np.flatnonzero(np.append(True, flows[1:] > flows[:-1] * (1 + 1e-13)))
    return Outcomes(flows[starts], np.add.reduceat(probabilities, starts))


class _Conditions:
    """For each node of a System, the term that is infinite while it is up. The first output is the diagram's top."""

    def __init__(self, system: System) -> None:
        stops = system.stops_and_restarts()
        if not stops:
            system = dataclasses.replace(system, stops_when_down=False).with_outputs(system.outputs[1:])
        self.system = system = without_networks(system)
        self.outputs, self.formula = system.outputs[stops:], Formula()
        label = (
            dict.fromkeys(range(len(system.nodes)), 0)
            if stops
            else connected_sets(system, system.dynamic_gates())
        )
        seen = {
            child for index, node in enumerate(system.nodes) if index not in label for child in node.inputs
        }
        seen.update(self.outputs)
        self.groups: dict[int, tuple[list[int], list[int]]] = {}
        """For each set of nodes that depend on one another, those whose state is needed, and all of them."""
        if stops:
            self.groups[0] = [system.top], []
        self.terms: dict[int, int] = {}
        self.group_of: dict[int, int] = {}
        for index, node in enumerate(system.nodes):
            if index in label or isinstance(node, Event):
                outputs, members = self.groups.setdefault(group := label.get(index, ~index), ([], []))
                members.append(index)
                if index in seen and not isinstance(node, Constant):
                    outputs += [index] * (index not in outputs)
                    self.terms[index] = self.formula.add(Variable(group, outputs.index(index)))
                    self.group_of[index] = group
            if index not in self.terms and (index not in label or isinstance(node, Constant)):
                self.terms[index] = self._term(node)

    def _term(self, node: Node) -> int:
        formula, inputs = self.formula, [self.terms[child] for child in node.inputs]
        if isinstance(node, Constant):
            return ZERO if node.down else INFINITY
        if isinstance(node, ConsecutiveGate):
            row = inputs + inputs[: node.k - 1] if node.circular else inputs
            return formula.minimum(
                [formula.maximum(row[i : i + node.k]) for i in range(len(row) - node.k + 1)]
            )
        assert isinstance(node, CountingGate)  # a diagram has no other static gate, and no negation
        needed = len(inputs) - node.low + 1
        if needed in (1, len(inputs)):
            return formula.maximum(inputs) if needed == 1 else formula.minimum(inputs)
        return formula.at_least(needed, inputs)

    def solve(self, order: Sequence[int], parameters: Parameters, times: np.ndarray) -> list[Outcomes]:
        """Renumber the groups in the order in which some nodes need them, and return their distributions."""
        place: dict[int, int] = {}
        pending, visited = list(reversed(order)), set()
        while pending:
            if (index := pending.pop()) in self.group_of:
                place.setdefault(self.group_of[index], len(place))
            elif index not in visited:
                visited.add(index)
                pending += reversed(self.system.nodes[index].inputs)
        for index, term in enumerate(terms := self.formula.terms):
            if isinstance(term, Variable):
                terms[index] = Variable(place.setdefault(term.group, len(place)), term.column)
        laws = {
            group: node.law
            for group in place
            if group < 0 and isinstance(node := self.system.nodes[~group], Event)
        }
        solvers, rows = solvers_of_laws(list(laws.values()), Question.STATE)
        up_down = np.stack(stacked_probabilities(solvers, parameters, times)[::-1], axis=1)
        alone = {group: Outcomes(_UP_DOWN, up_down[row]) for group, row in zip(laws, rows, strict=True)}
        return [alone[group] if group < 0 else self._jointly(group, parameters, times) for group in place]

    def _jointly(self, group: int, parameters: Parameters, times: np.ndarray) -> Outcomes:
        outputs, members = self.groups[group]
        if len(outputs) > _MAX_JOINT_OUTPUTS:
            names = [name for index in outputs if is_users_name(name := self.system.nodes[index].name)]
            raise TooLargeError(
                f"The flow needs the joint state of {some(names)}, which depend on one another, and the limit is "
                f"{_MAX_JOINT_OUTPUTS} blocks. Give them crews of their own, or write a Markov chain with rewards."
            )
        module = DynamicModule(self.system.subsystem(outputs, members), False)
        down, up = SolverBuilder(Question.STATE).for_module(module).probabilities(parameters, times)
        patterns = np.ones((1, len(times)))
        for _ in outputs:  # by the chain rule, as `DynamicModule` describes
            rows = slice(len(patterns) - 1, 2 * len(patterns) - 1)
            patterns = np.concatenate([patterns * up[rows], patterns * down[rows]])
        possible = np.flatnonzero(patterns.any(axis=1))
        return Outcomes(_UP_DOWN[possible[:, None] >> np.arange(len(outputs)) & 1, 0], patterns[possible])
