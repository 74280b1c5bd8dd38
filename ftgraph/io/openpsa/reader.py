"""Reading a fault tree from Open-PSA files: after the names, every definition, and then the whole."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

import networkx as nx

from ftgraph.errors import FormatError, ModelError, some, suggestion
from ftgraph.io.limits import MAX_NODES, check_limit
from ftgraph.io.openpsa.alignments import apply_alignment, read_alignments
from ftgraph.io.openpsa.annotations import Annotations
from ftgraph.io.openpsa.declarations import Declarations, Scope
from ftgraph.io.openpsa.document import Problem
from ftgraph.io.openpsa.event_layer import kind_of
from ftgraph.io.openpsa.expressions import Expressions
from ftgraph.io.openpsa.formulas import Formulas
from ftgraph.io.openpsa.groups import read_group
from ftgraph.io.openpsa.includes import Files
from ftgraph.io.openpsa.literals import house_state
from ftgraph.io.openpsa.substitutions import read_substitutions
from ftgraph.io.reading import choose_top, model_problems, push_down, warn_all
from ftgraph.io.text import Path
from ftgraph.models import FaultTree, Model
from ftgraph.models.base import collector_paused
from ftgraph.models.block_diagram import free_name
from ftgraph.models.components import is_component
from ftgraph.models.expressions.parameters import DURATION, NON_NEGATIVE, Parameters, Range, check_quantity
from ftgraph.models.expressions.syntax import Quantity, name_text
from ftgraph.models.fault_tree import check_acyclic
from ftgraph.models.gates import check_gate
from ftgraph.models.graph_access import attributes_of

DEFAULT_MISSION_TIME = 8760.0
T = TypeVar("T")


def load(paths: Sequence[Path], top: Hashable) -> FaultTree:
    """Return the fault tree that some Open-PSA files define together."""
    return with_tidying(paths, lambda files: Reader(files).read(top))


def with_tidying(paths: Sequence[Path], read: Callable[[Files], T]) -> T:
    """Read some files as they are. If that fails, correct their letter case and spaces and read them again."""
    texts: dict[str, str] = {}
    with collector_paused():
        try:
            return read(Files(paths, texts, tidy=False))
        except FormatError as error:
            error.__traceback__ = None  # it holds the first parse
            files = Files(paths, texts, tidy=True)
            if not any(document.tidied for document in files.documents):
                raise
        return read(files)


class Reader(Declarations):
    """Reads the fault trees and the data. Problems are collected in ``found`` and warnings in ``notices``."""

    def __init__(self, files: Files) -> None:
        super().__init__(files)
        self.nodes = attributes_of(self.tree)
        self.notices: list[Problem] = []
        self.formulas = Formulas(self.tree, self.names, self.places, self.found)
        self.expressions = Expressions(self.names, self.parameter_places, self.notices)
        self.parameters = self.expressions.parameters
        self.blanks: list[Any] = []
        self.frequencies: dict[Any, Quantity] = {}
        """The values of the basic events that only give the frequency of an initiating event."""

    def read(self, top: Hashable) -> FaultTree:
        self.read_definitions()
        self.check_logic()
        if not self.found:  # a lost input would show as a second top
            self.attempt(None, self.settle_top, top)
        if not self.found:
            self.attempt(None, self.apply_alignments, True)
            self.attempt(None, self.restrict_tops)
        if (
            trees := [each for each in self.event_layer if each.tag == "define-event-tree"]
            or self.event_layer
        ):
            listed = [f"{kind_of(each)} {each.get('name')!r}" for each in trees]
            self.notice(
                trees[0], f"Only the fault trees were read. Use read_event_trees for the {some(listed, str)}."
            )
        self.finish()
        return self.tree

    def read_definitions(self) -> None:
        self.files.raise_all(self.files.broken)
        for root in self.files.roots:
            self.declare_all(root)
        self.define_all("parameter", self.expressions.define_parameter)
        self.has_sound_parameters = self.link_parameters()
        self.take_out_frequencies()
        self.define_all("gate", self.formulas.add)
        self.define_all("basic-event", self.define_basic_event)
        self.define_all("house-event", self.define_house_event)
        for group in self.groups:
            self.attempt(group[0], self.define_group, *group)
        for serial, (name, _, _) in enumerate(self.definitions["basic-event"], 1):
            self.nodes[name]["serial"] = serial
        self.names.scope = ""

    def check_logic(self) -> None:
        check_limit(len(self.nodes), MAX_NODES, "gates and events", self.files.documents[0].path)
        self.attempt(None, check_acyclic, self.tree)

    def finish(self) -> None:
        """Check the values, and then raise one error for all the problems, or give the warnings."""
        for serial, name in enumerate(self.formulas.undeclared, len(self.definitions["basic-event"]) + 1):
            self.define_blank(name)
            self.nodes[name]["serial"] = serial
        self.apply_settings()
        self.check_values(self.has_sound_parameters)
        if not self.found and self.has_others:  # those may hold anything
            for model in self.finished_models():
                for error in model_problems(model, None, True):
                    self.found.append(Problem(self.places.get(error.node, self.files.roots[0]), str(error)))
        self.files.raise_all(self.found)
        self.gather_notices()
        warn_all([self.files.placed(notice.element, str(notice)) for notice in self.notices])

    def finished_models(self) -> list[Model]:
        return [self.tree]

    def notice(self, element: Element, message: str) -> None:
        self.notices.append(Problem(element, message))

    def gather_notices(self) -> None:
        if repeats := self.formulas.repeats:
            others = f" The same holds for {len(repeats) - 1} more inputs." * (len(repeats) > 1)
            self.notice(repeats[0].element, f"{repeats[0]} It counts once.{others}")
        if converted := self.expressions.converted:
            self.notice(
                self.parameter_places[converted[0]],
                f"Converted to hours, at 8760 a year: {some(converted)}. A time or a rate without a unit counts as "
                "hours. SCRAM converts no units.",
            )
        advice = (
            "Cut sets need no probability. For other results, give an expression in the file, use apply_data, or set "
            "the parameter that has the event's name."
        )
        undeclared = self.formulas.undeclared
        if blanks := self.blanks[: len(self.blanks) - len(undeclared)]:
            self.notice(self.places[blanks[0]], f"No probability is given for {some(blanks)}. {advice}")
        if undeclared:
            hint = suggestion(undeclared[0], [name for name, _, _ in self.definitions["basic-event"]])
            self.notice(
                self.places[undeclared[0]],
                f"These basic events are used but not defined: {some(undeclared)}.{hint} {advice}",
            )

    def take_out_frequencies(self) -> None:
        """A basic event that only initiating events use is a frequency, and so may exceed 1."""
        uses = {
            child
            for each in self.event_layer
            if each.tag == "define-initiating-event"
            for child in each.findall("basic-event[@name]")
        }
        if not uses:
            return
        used_otherwise = {
            each.get("name", "").rpartition(".")[2]
            for root in self.files.roots
            for each in root.iter()
            if each.tag in ("basic-event", "event", "set-basic-event") and each not in uses
        }
        written = (use.attrib["name"] for use in uses)
        names = {
            self.names.of["basic-event"].get(self.names.key(name, "basic-event"))
            for name in written
            if name.rpartition(".")[2] not in used_otherwise
        }

        def define(name: Hashable, expression: Element) -> None:
            self.frequencies[name] = self.expressions.quantity(expression, name, "frequency", NON_NEGATIVE)

        events = self.definitions["basic-event"]
        self.definitions["basic-event"] = [each for each in events if each[0] in names and each[1]]
        self.define_all("basic-event", define)
        self.definitions["basic-event"] = [each for each in events if each[0] not in names or not each[1]]
        self.tree.remove_nodes_from(self.frequencies)

    def apply_alignments(self, only_used: bool) -> None:
        for phases in read_alignments(self.alignments, self.names):
            apply_alignment(phases, self.formulas, only_used)
        if self.alignments:
            self.notice(
                self.alignments[0],
                f"The phases of {some([each.get('name') for each in self.alignments])} were read as mutually "
                "exclusive events. Each probability is the mean over the phases, weighted by their time fractions.",
            )

    def restrict_tops(self) -> None:
        """Apply the substitutions to every top event."""
        if not self.substitutions:
            return
        gates = (name for name, _, _ in self.definitions["gate"])
        tops = [name for name in gates if not self.tree.pred[name] or self.nodes[name].get("top")]
        for condition in read_substitutions(self.substitutions, self.formulas):
            in_conditions = nx.descendants(self.tree, condition)
            for top in tops:
                if top not in in_conditions:
                    inner = push_down(self.tree, top, f"{top}/unrestricted", "and", [condition])
                    self.places[inner] = self.places[top]
        self.check_logic()

    def define_all(self, kind: str, define: Callable[[Any, Element], None]) -> None:
        places = self.parameter_places if kind == "parameter" else self.places
        for name, content, scope in self.definitions[kind]:
            if content is None:
                continue
            self.names.scope = scope
            try:
                if len(content) == 1:
                    define(name, content[0])
                elif not len(content) and kind == "house-event":
                    self.nodes[name]["house"] = False
                elif not len(content) and kind == "basic-event":
                    self.define_blank(name)
                else:
                    raise _not_one(places[name], name, kind, content)
            except Problem as problem:
                self.found.append(problem)
            except ModelError as error:
                self.found.append(Problem(places[name], f"In {name!r}: {error}"))

    def define_blank(self, name: Hashable) -> None:
        """An event with no expression gets a parameter, unless it was saved as one that has no data."""
        if not is_component(self.nodes[name]):
            self.blanks.append(name)
            self.nodes[name]["probability"] = self.expressions.blank(self.places[name], name)

    def define_basic_event(self, name: Hashable, expression: Element) -> None:
        # Nearly every event of a large model has a plain, valid probability, which is read here for speed.
        if expression.tag == "float" and len(expression.attrib) == 1 and not len(expression):
            try:
                probability = float(expression.get("value", "").replace("_", "?"))
            except ValueError:
                probability = -1.0
            if 0 < probability <= 1:
                self.nodes[name]["probability"] = probability
                return
        self.nodes[name].update(self.expressions.law(expression, name))

    def define_house_event(self, name: Hashable, state: Element) -> None:
        self.nodes[name]["house"] = house_state(state, name)

    def define_group(
        self, element: Element, annotated: Annotations, scope: Scope, members: list[Any]
    ) -> None:
        name = annotated.exact.get("name")
        if name is None:
            name = scope.reach(element.get("name", "")) if scope.hides(element) else element.get("name", "")
        name = free_name(name, self.nodes)  # in a file, a group may have the name of an event
        self.names.scope = scope.path
        group = read_group(element, annotated.content, name)
        law = self.expressions.law(group.distribution, name)
        factors = [
            0.0 if factor is None else self.expressions.quantity(factor, name, "factor")
            for factor in group.factors
        ]
        if None not in members:
            for member in members:
                self.nodes[member].update(law)
            self.tree.add_common_cause(name, members, group.model, factors, "probability")
            self.nodes[name].update(annotated.described)
            self.places[name] = element

    def link_parameters(self) -> bool:
        """Give the expressions the parameters, and say whether these are free of circles."""
        values = Parameters(self.parameters)
        for name in self.parameters:
            try:
                values.unknowns(name_text(name))
            except ModelError as error:  # every user of the parameter would report it again
                self.found.append(Problem(self.parameter_places[name], str(error)))
                return False
        self.expressions.values = values
        self.found += self.expressions.check_units()
        return True

    def apply_settings(self) -> None:
        if self.parameters:
            self.tree.graph["parameters"] = self.parameters
        time = self.settings.get("mission-time", DEFAULT_MISSION_TIME if self.expressions.uses_time else None)
        if time is not None:
            self.tree.graph["mission_time"] = time
            self.expressions.to_check.append((self.files.roots[0], time, DURATION, "The mission time"))

    def check_values(self, sound: bool) -> None:
        certain = Parameters(dict(self.parameters) if sound else None)

        def draw(name: str) -> None:
            self.parameters[name] = self.expressions.drawn(self.expressions.draws[name], certain)

        for name, waiting in self.expressions.draws.items() if sound else ():
            self.attempt(waiting.element, draw, name)
        parameters = Parameters(self.parameters if sound else None)
        for element, *case in self.expressions.to_check:
            self.attempt(element, _check_value, parameters, *case)
        for name, element in self.places.items() if self.groups and not self.found else ():
            if element.tag == "define-CCF-group":
                self.attempt(element, self.check_shares, name, parameters)

    def check_shares(self, name: Hashable, parameters: Parameters) -> None:
        group = self.nodes[name]
        if not any(map(parameters.unknowns, group["factors"])):
            check_gate(
                name, {**group, "factors": list(map(parameters, group["factors"]))}, len(self.tree[name])
            )

    def settle_top(self, top: Hashable) -> None:
        tree, gates = self.tree, self.definitions["gate"]
        if top is not None:
            self.names.scope = ""
            key = self.names.key(str(top), "event")
            choose_top(tree, top if top in tree else self.names.of["event"].get(key, top))
        elif "top" in self.settings:
            choose_top(tree, self.names.of["event"].get(self.settings["top"], self.settings["top"]))
        elif not gates and len(tree) != 1:
            aside = " Use read_event_trees for its event trees." * bool(self.event_layer)
            raise ModelError(f"The model defines no gate. Add the file that holds the fault tree.{aside}")


def _check_value(parameters: Parameters, quantity: Any, allowed: Range, what: str) -> None:
    check_quantity(quantity, allowed, what)
    if isinstance(quantity, str) and not parameters.unknowns(quantity):
        parameters.checked(quantity, allowed, what)


def _not_one(element: Element, name: Hashable, kind: str, content: Sequence[Element]) -> Problem:
    wanted, example = {
        "gate": ("formula", "<or>...</or>"),
        "house-event": ("constant", '<constant value="true"/>'),
    }.get(kind, ("expression", '<float value="0.001"/>'))
    listed = ", ".join(f"<{child.tag}>" for child in content[:5]) or f"no {wanted}"
    return Problem(element, f"The {kind} {name!r} holds {listed}. Give it one {wanted}, such as {example}.")
