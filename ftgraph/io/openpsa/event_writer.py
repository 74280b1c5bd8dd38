"""Writing event trees, over one fault tree, as an Open-PSA file.

SCRAM refuses consequences, and a tree that collects both formulas and expressions. So end states are written as
attributes of the sequences, and plain probabilities beside a fault tree as basic events.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx

from ftgraph.errors import FormatError, ModelError, some
from ftgraph.io.openpsa.annotations import write_annotations
from ftgraph.io.openpsa.document import nest
from ftgraph.io.openpsa.formulas import Lines
from ftgraph.io.openpsa.names import identifiers
from ftgraph.io.openpsa.writer import Writer, definition
from ftgraph.io.reading import warn_all
from ftgraph.io.text import Path
from ftgraph.models import EventTree, FaultTree
from ftgraph.models.block_diagram import free_name
from ftgraph.models.components import same_value
from ftgraph.models.event_logic import BranchLogic, Condition
from ftgraph.models.event_outcomes import Outcomes, logic_of, mission_time_of, parameters_of
from ftgraph.models.event_paths import BRANCH_ATTRIBUTES, Branch, functional_events_of, root_of, sequence_of

_FORKS_IN_A_BRANCH = 40
"""Deeper forks go into named branches, since XML parsers limit the nesting."""
_STATES = {False: "success", True: "failure", None: "branch"}


def dump_event_trees(trees: Sequence[EventTree], path: Path) -> bytes:
    """Return the Open-PSA file of some valid event trees."""
    try:
        logic = _common_logic(trees)
        parts = [_TreeWriter(tree, logic) for tree in trees]
    except ModelError as error:
        raise FormatError(f"{error} Or save each event tree as .json.", path) from None
    writer = Writer(logic)
    # SCRAM needs the names of sequences to differ between the trees too.
    taken: set[str] = set()
    lines = [line for part in parts for line in writer.attempt(part.lines, writer, taken)]
    data = writer.document(lines, path)
    if lost := sorted({str(key) for part in parts for key in part.lost_attributes()}):
        message = (
            f"Open-PSA has no place for the attributes {some(lost)} of forks and branches. JSON keeps them."
        )
        warn_all([FormatError(message, path)])
    return data


def _common_logic(trees: Sequence[EventTree]) -> FaultTree:
    """Return a copy of the fault tree that the event trees share, with the parameters and the mission time of all."""
    names = [tree.name for tree in trees]
    if len(set(names)) < len(names):
        raise ModelError(f"Several event trees are named {max(names, key=names.count)!r}. Rename one.")
    shared, *others = {id(tree.fault_tree): logic_of(tree) for tree in trees if tree.fault_tree}.values() or [
        FaultTree()
    ]
    if not all(nx.utils.graphs_equal(shared, other) for other in others):
        raise ModelError(
            "The event trees of one file must have the same fault_tree. Join them with add_tree."
        )
    logic, parameters = shared.copy(), dict[str, Any]()
    for tree in trees:
        for name, value in parameters_of(tree).definitions.items():
            if not same_value(parameters.setdefault(name, value), value):
                raise ModelError(f"The event trees differ in the parameter {name!r}. Make them agree.")
    times = {mission_time_of(tree) for tree in trees} - {None}
    if len(times) > 1:
        raise ModelError("The event trees differ in their mission_time. Make them agree.")
    logic.graph.update(parameters=parameters, mission_time=next(iter(times), None))
    return logic


class _TreeWriter:
    """Writes one initiating event and its tree. Creating it adds the events and parameters that these need."""

    def __init__(self, tree: EventTree, logic: FaultTree) -> None:
        self.tree, self.outcomes = tree, Outcomes(tree)
        self.conditions: dict[Any, list[Condition]] = {}
        branch_logic = BranchLogic(tree, logic)
        for node, fork in self.outcomes.forks.items() if self.outcomes.events else ():
            if fork and self.outcomes.is_choice(node):
                self.conditions |= branch_logic.choice(fork, fork)
            else:
                self.conditions |= {branch.end: branch_logic.conditions(branch) for branch in fork}
        self.frequency = None
        if tree.frequency != 1:
            parameters = logic.graph["parameters"]
            self.frequency = free_name(f"{tree.name} frequency".strip(), parameters)
            parameters[self.frequency] = tree.frequency
        asked = functional_events_of(tree)
        self.questions: dict[Any, Any] = {}
        """The functional event of each fork. A step that every path takes has none."""
        for node, fork in self.outcomes.forks.items():
            if fork and fork[0].functional_event is not None:
                self.questions[node] = fork[0].functional_event
            elif len(fork) > 1:
                self.questions[node] = free_name(node, asked)
                asked.append(self.questions[node])
        self.event_ids = identifiers(asked)
        forks = [self.outcomes.forks[node] for node in self.questions]
        states = (_state(branch, fork) for fork in forks for branch in fork)
        self.state_ids = identifiers(dict.fromkeys(states))

    def lines(self, writer: Writer, taken: set[str]) -> Lines:
        self.writer = writer
        name = _new_identifier(self.tree.name or "start", taken)
        self.sequence_ids = {each: _new_identifier(each, taken) for each in self.outcomes.sequences}
        declared = self.tree.graph.get("functional_events") or {}
        body = []
        for event, identifier in self.event_ids.items():
            label = {"label": declared.get(event, {}).get("label")}
            body += definition("functional-event", event, identifier, label, [])
        for sequence, paths in self.outcomes.sequences.items():
            described = {**self.tree.nodes[paths[0].leaf], "sequence": None}
            body += definition("sequence", sequence, self.sequence_ids[sequence], described, [])
        self.named_branches: list[Any] = []
        start = self._branch(root_of(self.tree), 0)
        for number, node in enumerate(self.named_branches):
            body += nest("define-branch", self._branch(node, 0), f' name="branch-{number}"')
        body += nest("initial-state", start)
        return self._initiator(name) + nest("define-event-tree", body, f' name="{name}"')

    def _initiator(self, identifier: str) -> Lines:
        exact: dict[str, Any] = {} if self.tree.name == identifier else {"name": self.tree.name}
        exact |= {f"state-{text}": state for state, text in self.state_ids.items() if text != state}
        frequency = []
        if self.frequency is not None:
            exact["inline"] = True
            frequency = [f'<parameter name="{self.writer.parameter_ids[self.frequency]}"/>']
        described = {key: value for key, value in self.tree.graph.items() if key not in EventTree.settings}
        content = write_annotations(described, exact, "The event tree") + frequency
        return nest("define-initiating-event", content, f' name="{identifier}" event-tree="{identifier}"')

    def _branch(self, node: Hashable, depth: int) -> Lines:
        """Return the instructions from a node on, and the fork or the sequence that follows them."""
        lines = []
        while node not in self.questions and (fork := self.outcomes.forks[node]):
            lines += self._instructions(fork[0])
            node = fork[0].end
        if node not in self.questions:
            return [*lines, f'<sequence name="{self.sequence_ids[sequence_of(self.tree, node)]}"/>']
        if depth == _FORKS_IN_A_BRANCH:
            self.named_branches.append(node)
            return [*lines, f'<branch name="branch-{len(self.named_branches) - 1}"/>']
        paths = []
        for branch in (fork := self.outcomes.forks[node]):
            content = self._instructions(branch) + self._branch(branch.end, depth + 1)
            paths += nest("path", content, f' state="{self.state_ids[_state(branch, fork)]}"')
        return lines + nest("fork", paths, f' functional-event="{self.event_ids[self.questions[node]]}"')

    def _instructions(self, branch: Branch) -> Lines:
        if not self.outcomes.events and branch.probability is not None:
            what = f"The probability of {branch.functional_event!r}"
            return nest("collect-expression", self.writer.expression(branch.probability, what))
        lines = []
        for name, failed in self.conditions.get(branch.end, ()):
            reference = self.writer.reference(name)
            lines += nest("collect-formula", reference if failed else nest("not", reference))
        return lines

    def lost_attributes(self) -> set[Any]:
        """Return the names of the attributes of forks and branches that the file does not hold."""
        on_forks = {
            key for node, fork in self.outcomes.forks.items() if fork for key in self.tree.nodes[node]
        }
        on_branches = {key for edge in self.tree.edges.values() for key in edge}
        return on_forks | (on_branches - (BRANCH_ATTRIBUTES - {"label"}))


def _state(branch: Branch, fork: list[Branch]) -> Hashable:
    """Return the name of a branch, or make up one that no other branch of its fork has."""
    names = [_STATES[each.failed] if each.state is None else each.state for each in fork]
    name = names[place := fork.index(branch)]
    return name if names.count(name) == 1 else f"{name}-{place + 1}"


def _new_identifier(name: Hashable, taken: set[str]) -> str:
    [identifier] = identifiers([name]).values()
    while identifier in taken:
        identifier += f"_{len(taken)}"
    taken.add(identifier)
    return identifier
