"""Reading the event trees of Open-PSA files, over the fault tree that the same files define."""

from __future__ import annotations

import collections
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.errors import some, suggestion
from ftgraph.io.limits import MAX_NODES, check_limit
from ftgraph.io.openpsa.document import Problem
from ftgraph.io.openpsa.event_layer import EventLayer
from ftgraph.io.openpsa.includes import Files
from ftgraph.io.openpsa.initiators import Consequence, Initiator, read_consequences, read_initiators
from ftgraph.io.openpsa.instructions import Context, Instructions
from ftgraph.io.openpsa.reader import Reader, with_tidying
from ftgraph.io.openpsa.substitutions import read_substitutions
from ftgraph.io.openpsa.walk import Walk
from ftgraph.io.text import Path
from ftgraph.models import EventTree, Model
from ftgraph.models.distributions import is_distribution
from ftgraph.models.expressions.parameters import NON_NEGATIVE

_SETTINGS = ("parameters", "mission_time")


def load_event_trees(paths: Sequence[Path]) -> dict[Any, EventTree]:
    """Return the event tree of each initiating event. They share one fault tree."""
    return with_tidying(paths, lambda files: _EventReader(files).read_event_trees())


def load_models(paths: Sequence[Path]) -> list[Model]:
    """Return the event trees if the files define any, and otherwise the fault tree."""

    def read(files: Files) -> list[Model]:
        if any(root.find("define-event-tree") is not None for root in files.roots):
            return list(_EventReader(files).read_event_trees().values())
        return [Reader(files).read(None)]

    return with_tidying(paths, read)


class _EventReader(Reader):
    def read_event_trees(self) -> dict[Any, EventTree]:
        self.models: dict[Any, EventTree] = {}
        self.holders: list[tuple[EventTree, str]] = []
        """The models whose frequency is in a parameter that ftgraph made up, since the format needs one."""
        self.read_definitions()
        self.attempt(None, self.apply_alignments, False)
        self.attempt(None, self.read_layer)
        self.finish()
        self.inline_frequencies()
        return self.models

    def apply_settings(self) -> None:
        super().apply_settings()
        for model in self.models.values():
            if self.tree:
                model.fault_tree = self.tree
            else:
                model.graph |= {key: self.tree.graph[key] for key in _SETTINGS if key in self.tree.graph}

    def inline_frequencies(self) -> None:
        roots = self.files.roots if self.holders else []
        uses = collections.Counter(each.get("name") for root in roots for each in root.iter("parameter"))
        for model, written in self.holders:
            name = self.names.of["parameter"].get(written)
            if uses[written] == 1 and name in self.parameters and not is_distribution(self.parameters[name]):
                model.frequency = self.parameters.pop(name)

    def finished_models(self) -> list[Model]:
        return [self.tree] if self.tree else []

    def read_layer(self) -> None:
        self.layer = EventLayer(self.event_layer)
        initiators = read_initiators(self.event_layer, self.layer)
        consequences: dict[str, list[Consequence]] = {}
        for consequence in read_consequences(self.event_layer, initiators):
            consequences.setdefault(consequence.initiator, []).append(consequence)
        self.check_use(list(initiators.values()))
        self.instructions = Instructions(self.formulas, self.expressions, self.layer, initiators)
        self.restriction = read_substitutions(self.substitutions, self.formulas)
        self.prepare_instructions()
        self.check_logic()
        size = 0
        for written, initiator in initiators.items():
            if initiator.tree is not None and not self.found:
                model = self.new_model(initiator)
                walk = Walk(self.layer, self.instructions, model, initiator.tree, initiator.definition.exact)
                context = Context(written)
                walk.run(context, [*self.restriction, *self.set_frequency(model, initiator, context)])
                self.set_end_states(walk, consequences.get(written, []))
                check_limit(size := size + len(model), MAX_NODES, "branches", self.files.documents[0].path)
        self.has_others |= self.instructions.changes_data
        if deciding := self.instructions.deciding:
            self.notice(
                next(iter(deciding.values())),
                f"<if> is decided when the file is read. Changing {some(list(deciding))} later does not change "
                "which instructions run.",
            )

    def check_use(self, initiators: list[Initiator]) -> None:
        """Check the trees that the initiating events reach, and report what no walk will use."""
        for initiator in initiators:
            if initiator.tree is not None:
                self.layer.check(initiator.tree)
        unused = [tree for tree in self.layer.trees.values() if tree.start not in self.layer.parts]
        if not self.layer.trees:
            raise Problem(
                self.files.roots[0],
                "The model defines no event tree. Add the file that holds it, or use read for the fault trees.",
            )
        if unused:
            message = (
                f"No initiating event leads to the event tree {some([tree.name for tree in unused])}. Add "
                f'<define-initiating-event name="..." event-tree="{unused[0].element.get("name")}"/>.'
            )
            if len(unused) == len(self.layer.trees):
                raise Problem(unused[0].element, message)
            self.notice(unused[0].element, message)
        if idle := [each.definition for each in initiators if each.tree is None]:
            self.notice(
                idle[0].element,
                f"The initiating event {some([each.name for each in idle])} names no event tree, and is left out.",
            )

    def prepare_instructions(self) -> None:
        # A formula that is more than one event becomes a gate, which is named after the fork or rule around it.
        owners: dict[Element, Any] = {}
        for element, parts in self.layer.parts.items():
            owner = (
                element.get("functional-event") or element.get("name") or owners.get(element, "initial state")
            )
            owners |= dict.fromkeys(parts, owner)
            if not parts:
                self.attempt(element, self.instructions.prepare, element, owner)

    def new_model(self, initiator: Initiator) -> EventTree:
        event = initiator.definition
        if event.name in self.models:
            raise Problem(event.element, f"The initiating event {event.name!r} is defined twice. Rename one.")
        model = self.models[event.name] = EventTree()
        model.graph.update(event.described, name=event.name)
        return model

    def set_frequency(self, model: EventTree, initiator: Initiator, context: Context) -> list[Any]:
        """Set the frequency, or return the gate or event of the fault tree that is the initiating event."""
        if (given := initiator.frequency) is None:
            return []
        if given.tag in ("parameter", "frequency"):
            expression = given if given.tag == "parameter" else given[0]
            model.frequency = self.instructions.quantity(
                expression, context, model.name, NON_NEGATIVE, "frequency"
            )
            if initiator.definition.exact.get("inline") and given.tag == "parameter":
                self.holders.append((model, given.attrib["name"]))
        elif (name := self.names.resolve(given, model.name)) in self.frequencies:
            model.frequency = self.frequencies[name]
        else:
            return [name]
        return []

    def set_end_states(self, walk: Walk, consequences: list[Consequence]) -> None:
        reached: dict[str, list[Element]] = {}
        for sequence in walk.leaves:
            reached.setdefault(written := sequence.attrib["name"], []).append(sequence)
            reached[f"{self.layer.homes[sequence].element.get('name')}.{written}"] = [sequence]
        states: dict[Element, dict[Any, None]] = {}
        for _, reference, end_states in consequences:
            found = reached.get(name := reference.attrib["name"], [])
            found = [each for each in found if self.layer.homes[each] is walk.tree] or found
            if len(found) != 1:
                cause = "Several linked event trees have" if found else "No path ends in"
                hint = (
                    f" Write it as 'tree.{name}'."
                    if found
                    else suggestion(name, reached) or " Check its name."
                )
                raise Problem(reference, f"{cause} the sequence {name!r} of {walk.model.name!r}.{hint}")
            states.setdefault(found[0], {}).update(dict.fromkeys(end_states))
        for sequence, names in states.items():
            for leaf in walk.leaves[sequence]:
                walk.model.nodes[leaf]["end_state"] = list(names) if len(names) > 1 else next(iter(names))
