"""The first pass over Open-PSA files: every name, with its scope and role."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ftgraph.errors import ModelError
from ftgraph.io.limits import MAX_NESTING
from ftgraph.io.openpsa.annotations import (
    ANNOTATION_TAGS,
    Annotations,
    plain_label,
    read_annotations,
    restored,
)
from ftgraph.io.openpsa.document import Problem, check_attributes, unexpected
from ftgraph.io.openpsa.groups import members_of
from ftgraph.io.openpsa.includes import Files
from ftgraph.io.openpsa.literals import unit_of
from ftgraph.io.openpsa.names import EVENT_KINDS, LONGEST_NAME, Names
from ftgraph.models import FaultTree
from ftgraph.models.expressions.syntax import TIME
from ftgraph.models.graph_access import attributes_of, predecessors_of, put_node, successors_of

_DEFINITIONS = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter")}
_GROUP = "define-CCF-group"
_SCOPES = ("define-fault-tree", "define-component")
_CONTAINERS = (*_SCOPES, "model-data", "opsa-mef")
_REFUSED = ("define-extern-library", "define-extern-function")
_EVENT_LAYER = (
    "define-event-tree", "define-initiating-event", "define-initiating-event-group", "define-consequence",
    "define-consequence-group", "define-rule",
)  # fmt: skip
_IS_PRIVATE: dict[Any, bool] = {(2, "public"): False, (2, "private"): True}
"""The number of XML attributes and the role, for a definition that has just a name and a role."""
_tag = operator.attrgetter("tag")


class Scope(NamedTuple):
    """A container's dotted path, and whether its names are private unless they say otherwise."""

    path: str = ""
    private: bool = False

    def hides(self, element: Element) -> bool:
        return element.get("role", "private" if self.private else "public") == "private"

    def reach(self, name: str) -> str:
        return f"{self.path}.{name}" if self.path else name


class Declarations:
    """Makes a bare node for each event. ``definitions[kind]`` lists each name with its content and scope."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.tree = FaultTree()
        self.names = Names()
        self.found: list[Problem] = [*files.stray]
        self.places: dict[Any, Element] = {}
        self.parameter_places: dict[str, Element] = {}
        self.definitions: dict[str, list[tuple[Any, Any, str]]] = {kind: [] for kind in _DEFINITIONS.values()}
        self.groups: list[tuple[Element, Annotations, Scope, list[Any]]] = []
        self.event_layer: list[Element] = []
        self.alignments: list[Element] = []
        self.substitutions: list[Element] = []
        self._kept = {
            **dict.fromkeys(_EVENT_LAYER, self.event_layer),
            "define-alignment": self.alignments,
            "define-substitution": self.substitutions,
        }
        self.settings: dict[str, Any] = {}
        self.has_others = False

    def attempt(self, element: Element | None, action: Callable[..., Any], *args: Any) -> None:
        """Report an action's problem, if any. Without an element it is placed at the node that it names."""
        try:
            action(*args)
        except Problem as problem:
            self.found.append(problem)
        except ModelError as error:
            place = self.places.get(error.node, self.files.roots[0]) if element is None else element
            self.found.append(Problem(place, str(error)))

    def declare_all(self, root: Element) -> None:
        """Walk the containers of one file."""
        if root.tag != "opsa-mef":
            raise self.files.placed(root, f"This is not Open-PSA: the root is <{root.tag}>, not <opsa-mef>.")
        walks = [self._walk(root, Scope())]
        while walks:
            if (inner := next(walks[-1], None)) is None:
                walks.pop()
            elif len(walks) < MAX_NESTING:
                walks.append(self._walk(*inner))
            else:
                raise self.files.placed(
                    inner[0], f"Components are nested over {MAX_NESTING} deep. Flatten them."
                )

    def _walk(self, container: Element, outer: Scope) -> Iterator[tuple[Element, Scope]]:
        """Declare what a container holds, and yield the containers among it."""
        self.attempt(container, self._open, container)
        path = outer.reach(container.get("name", "")) if container.tag in _SCOPES else outer.path
        self._check_length(container, path)
        scope = Scope(path, outer.hides(container))
        for tag, alike in itertools.groupby(container, _tag):
            run = list(alike)
            if tag == "define-parameter":
                for element in run:
                    self._declare(element, "parameter", scope)
            elif tag in _DEFINITIONS:
                self._declare_events(run, _DEFINITIONS[tag], scope)
            elif tag in _CONTAINERS:
                yield from ((element, scope) for element in run)
            elif tag == _GROUP:
                for element in run:
                    self._declare_group(element, scope)
            elif tag in self._kept:
                self._kept[tag] += run
            elif tag not in ANNOTATION_TAGS:
                known = [*_DEFINITIONS, *_CONTAINERS, _GROUP, *self._kept]
                self.found += (unexpected(element, "here", known, _REFUSED) for element in run)

    def _check_length(self, element: Element, name: object) -> None:
        if len(str(name)) > LONGEST_NAME:
            raise self.files.placed(
                element, f"A name or path has over {LONGEST_NAME:,} characters. Shorten it."
            )

    def _open(self, container: Element) -> None:
        _check_scope(container, (), ("name", "role"))
        described, exact, _ = self._annotations(container)
        for key in ("mission-time", "top"):
            if key in exact and self.settings.setdefault(key, exact[key]) != exact[key]:
                raise Problem(
                    container, f"The attribute ftgraph-{key} has another value elsewhere. Keep one."
                )
        if container.tag in ("opsa-mef", "define-fault-tree"):
            for key, value in {"name": exact.get("name", container.get("name")), **described}.items():
                if value is not None:
                    self.tree.graph.setdefault(key, value)

    def _declare_events(self, run: list[Element], kind: str, scope: Scope) -> None:
        """Declare some events. Nearly all are new, valid and have at most a label, which is several times quicker."""
        names, places, definitions = self.names, self.places, self.definitions[kind]
        events, of_kind, homes = names.of["event"], names.of[kind], names.homes["event"]
        nodes, succ, pred = attributes_of(self.tree), successors_of(self.tree), predecessors_of(self.tree)
        path, prefix = scope.path, scope.reach("")
        for element in run:
            given, content = element.attrib, element[:]
            name = written = given.get("name", "")
            private = scope.private if len(given) == 1 else _IS_PRIVATE.get((len(given), given.get("role")))
            described = plain_label(content.pop(0)) if len(content) == 2 else {}
            if private:
                name = prefix + written
                is_shadowed = homes.get(written) == path
            else:
                is_shadowed = names.any_private and prefix + written in events
            if (
                private is None
                or described is None
                or is_shadowed
                or name in events
                or name in places
                or len(content) != 1
                or content[0].tag in ANNOTATION_TAGS
                or not written
                or written != written.strip()
                or len(name) > LONGEST_NAME
            ):
                self._declare(element, kind, scope)
                continue
            if private:
                names.any_private = True
            else:
                homes[name] = path
            places[name] = element
            events[name] = of_kind[name] = name
            definitions.append((name, content, path))
            nodes[name], succ[name], pred[name] = described, {}, {}

    def _declare(self, element: Element, kind: str, scope: Scope) -> None:
        described, exact, content = self._annotations_of(element, ["unit"] * (kind == "parameter"))
        self._enter(element, kind, scope.path, scope.hides(element), exact.get("name"), described, content)

    def _declare_group(self, element: Element, scope: Scope) -> None:
        annotated = self._annotations_of(element, ["model"])
        self._check_length(element, annotated.exact.get("name", element.get("name")))
        members = []
        for member in members_of(element):
            suffix = f"-{member.get('name')}"
            name, described = annotated.exact.get(f"name{suffix}"), restored(annotated.exact, suffix)
            members.append(
                self._enter(member, "basic-event", scope.path, scope.hides(element), name, described)
            )
        self.groups.append((element, annotated, scope, members))

    def _enter(
        self,
        element: Element,
        kind: str,
        path: str,
        private: bool,
        name: Any,
        described: dict[str, Any],
        content: list[Element] | None = None,
    ) -> Any:
        """Make a name known, and return it unless it is faulty. A group's member has no content of its own."""
        if not (written := element.get("name")):
            return None
        self._check_length(element, written if name is None else name)
        is_parameter = kind == "parameter"
        places = self.parameter_places if is_parameter else self.places
        space = "parameter" if is_parameter else "event"
        table, homes = self.names.of[space], self.names.homes[space]
        # A public and a private name in one container clash, whichever comes first.
        if private:
            self.names.any_private = True
            written = written if homes.get(written) == path else Scope(path).reach(written)
        elif self.names.any_private and Scope(path).reach(written) in table:
            written = Scope(path).reach(written)
        else:
            homes.setdefault(written, path)
        if name is None:
            name = written
        if is_parameter and written not in table:
            name = self._parameter_name(name)
        if written in table or name in places:
            first = self.files.placed(places[table.get(written, name)], "")
            where = f"line {first.line}" + f" of {first.file}" * (len(self.files.documents) > 1)
            self.found.append(Problem(element, f"{name!r} is defined twice: also on {where}. Rename one."))
            # Its users are not at fault, whichever of the two they mean.
            self.names.of[kind][written] = table.setdefault(written, name)
            places.setdefault(table[written], element)
            return None
        places[name] = element
        table[written] = self.names.of[kind][written] = name
        self.definitions[kind].append((name, content, path))
        if not is_parameter:
            put_node(self.tree, name, described)
        return name

    def _annotations(self, element: Element) -> Annotations:
        annotated = read_annotations(element)
        self.has_others |= any(key.startswith("others") for key in annotated.exact)
        return annotated

    def _annotations_of(self, element: Element, optional: list[str]) -> Annotations:
        self.attempt(element, _check_scope, element, ["name"], ["role", *optional])
        try:
            return self._annotations(element)
        except Problem as problem:
            self.found.append(problem)
            return Annotations({}, {}, [child for child in element if child.tag not in ANNOTATION_TAGS])

    @functools.cached_property
    def _written_parameters(self) -> set[str | None]:
        return {each.get("name") for root in self.files.roots for each in root.iter("define-parameter")}

    def _parameter_name(self, name: Any) -> str:
        """Return a name that expressions can use: in them ``t`` is the time, and a backtick a quote."""
        usable = str(name).replace("`", "_")
        if usable == name and usable not in (TIME, ""):
            return usable
        while usable in self._written_parameters or usable in self.parameter_places or usable in (TIME, ""):
            usable += "_"
        return usable


def _check_scope(element: Element, needed: Sequence[str], optional: Sequence[str]) -> None:
    check_attributes(element, needed, optional)
    unit_of(element)
    if (role := element.get("role", "public")) not in ("public", "private"):
        raise Problem(element, f"{element.get('name')!r} has role={role!r}. Write public or private.")
