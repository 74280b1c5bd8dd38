"""The definitions of event trees and rules, and their check before any path is walked.

Branches, rules and links refer to each other by name, so a small file can describe a loop, or more paths than fit
in memory. Both are found here, in one pass over the file.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ftgraph.errors import suggestion
from ftgraph.io.openpsa.annotations import read_annotations
from ftgraph.io.openpsa.document import Problem, check_attributes, check_leaf, unexpected

MAX_PATHS = 200_000
MAX_STEPS = 5_000_000
"""The limits for all initiating events together. A step is a fork, a branch or an instruction on some path."""

SETTERS = {f"set-{kind}": kind for kind in ("house-event", "gate", "basic-event", "parameter")}
_COLLECTORS = ("collect-formula", "collect-expression")
_INSTRUCTIONS = (*_COLLECTORS, *SETTERS, "if", "block", "rule", "event-tree")
_ENDS = ("fork", "sequence", "branch")
_BRANCHES = ("initial-state", "path", "define-branch")
_TREE_PARTS = ("define-functional-event", "define-sequence", "define-branch")


class Definition(NamedTuple):
    """A named element, with the name that it has in the model."""

    element: Element
    name: Any
    described: dict[str, Any]
    exact: dict[str, Any]
    content: list[Element]


def definitions(
    elements: Iterable[Element], tags: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Definition]:
    """Return the definitions that have one of some tags, by the names that the file uses."""
    found: dict[str, Definition] = {}
    for element in elements:
        if element.tag in tags:
            check_attributes(element, ["name"], optional)
            if (name := element.attrib["name"]) in found:
                raise Problem(element, f"The {kind_of(element)} {name!r} is defined twice. Rename one.")
            described, exact, content = read_annotations(element)
            true_name = name if exact.get("name") is None else exact["name"]
            found[name] = Definition(element, true_name, described, exact, content)
    return found


def look_up(known: Mapping[str, Definition], reference: Element, key: str = "name") -> Definition:
    """Return the definition that an XML attribute names."""
    if (name := reference.attrib[key]) not in known:
        kind = kind_of(reference) if key == "name" else key.replace("-", " ")
        hint = suggestion(name, known) or " Define it, or add the file that does."
        raise Problem(reference, f"The {kind} {name!r} is not defined.{hint}")
    return known[name]


def kind_of(element: Element) -> str:
    """Return ``event tree`` for <define-event-tree> or <event-tree>."""
    return element.tag.removeprefix("define-").replace("-", " ")


class TreeDefinition:
    """The parts of one <define-event-tree>."""

    def __init__(self, definition: Definition) -> None:
        self.element, self.name, content = definition.element, definition.name, definition.content
        for part in content:
            if part.tag not in (known := (*_TREE_PARTS, "initial-state")):
                raise unexpected(part, f"in the event tree {self.name!r}", known)
        self.functional_events, self.sequences, self.branches = (
            definitions(content, [tag]) for tag in _TREE_PARTS
        )
        for event in self.functional_events.values():
            for child in event.content:
                raise unexpected(child, f"in the functional event {event.name!r}", ["label", "attributes"])
        starts = self.element.findall("initial-state")
        if len(starts) != 1:
            raise Problem(
                self.element, f"The event tree {self.name!r} has {len(starts)} <initial-state>. Give it one."
            )
        self.start = starts[0]


class EventLayer:
    """The event trees and rules of a model.

    After `check`, ``parts`` maps each element on a path to those that the walk enters next. For a reference,
    that is its definition.
    """

    def __init__(self, elements: Sequence[Element]) -> None:
        self.rules = definitions(elements, ["define-rule"])
        self.tree_definitions = definitions(elements, ["define-event-tree"])
        self.trees = {each.element: TreeDefinition(each) for each in self.tree_definitions.values()}
        self.parts: dict[Element, list[Element]] = {}
        self.homes: dict[Element, TreeDefinition] = {}
        """The event tree of each initial state and each sequence."""
        self.defined = {each.element: each for each in self.rules.values()}
        self._sequences: dict[str, list[Definition]] = {}
        for tree in self.trees.values():
            self.homes[tree.start] = tree
            self.defined |= {
                each.element: each for each in (*tree.sequences.values(), *tree.branches.values())
            }
            for name, sequence in tree.sequences.items():
                self.homes[sequence.element] = tree
                self._sequences.setdefault(name, []).append(sequence)
        self._sizes: dict[Element, tuple[int, int]] = {}
        self._paths = self._steps = 0

    def tree_named(self, reference: Element, key: str) -> TreeDefinition:
        """Return the event tree that an XML attribute names."""
        return self.trees[look_up(self.tree_definitions, reference, key).element]

    def check(self, tree: TreeDefinition) -> None:
        """Check all that one more walk through a tree can reach, and that the walks stay within the limits."""
        pending, trail = [(tree.start, tree)], dict[Element, None]()
        while pending:
            element, home = pending[-1]
            if element in self._sizes:
                pending.pop()
            elif element in trail:
                self._sizes[element] = self._size(trail.popitem()[0])
            else:
                trail[element], home = None, self.homes.get(element, home)
                self.parts[element] = self._parts(element, home)
                for part in reversed(self.parts[element]):
                    if part in trail:
                        raise self._loop(list(trail), part)
                    pending.append((part, home))
        paths, steps = self._sizes[tree.start]
        self._paths, self._steps = self._paths + paths, self._steps + steps
        for count, limit, what in ((self._paths, MAX_PATHS, "paths"), (self._steps, MAX_STEPS, "steps")):
            if count > limit:
                raise Problem(
                    tree.element,
                    f"With its named branches, rules and links written out, the event tree {tree.name!r} brings the "
                    f"model to more than {limit:,} {what}, which is the limit. Remove forks, or split the model.",
                )

    def _size(self, element: Element) -> tuple[int, int]:
        """Return upper bounds on the numbers of paths and steps from an element on."""
        if not (parts := self.parts[element]):
            return 1, 1
        paths, steps = zip(*map(self._sizes.__getitem__, parts), strict=True)
        total = sum(paths) if element.tag == "fork" else max(paths)
        return min(total, MAX_PATHS + 1), min(1 + sum(steps), MAX_STEPS + 1)

    def _loop(self, trail: list[Element], start: Element) -> Problem:
        loop = [each for each in trail[trail.index(start) :] if each.tag in ("branch", "rule", "event-tree")]
        names = [f"{kind_of(each)} {each.get('name')!r}" for each in (loop[-1], *loop)]
        shown = " -> ".join(names if len(names) < 12 else [*names[:10], "...", names[-1]])
        return Problem(loop[-1], f"These references form a loop: {shown}. Remove one of them.")

    def _parts(self, element: Element, tree: TreeDefinition) -> list[Element]:
        tag = element.tag
        if tag in ("sequence", "branch", "rule", "event-tree"):
            check_leaf(element, ["name"])
            return [self._target(element, tree)]
        if element in self.defined:
            parts = self.defined[element].content
        else:
            needed = {"fork": ["functional-event"], "path": ["state"]}.get(tag, ["name"] * (tag in SETTERS))
            check_attributes(element, needed, ["direction"] * (tag in SETTERS))
            parts = element[:]
        if tag in _COLLECTORS or tag in SETTERS:
            check_setting(element)
            return []
        if tag == "fork":
            look_up(tree.functional_events, element, "functional-event")
            _check_fork(element)
        elif tag in _BRANCHES:
            _check_branch(element, parts)
        else:
            if tag == "if" and len(parts := parts[1:]) not in (1, 2):
                raise Problem(
                    element, "<if> needs a condition, an instruction, and at most one more for else."
                )
            _check_tags(parts, _INSTRUCTIONS, f"in <{tag}>")
        return parts

    def _target(self, reference: Element, tree: TreeDefinition) -> Element:
        if reference.tag == "event-tree":
            return self.tree_named(reference, "name").start
        # SCRAM lets a tree end in the sequence of another.
        if (
            reference.tag == "sequence"
            and len(same := self._sequences.get(reference.attrib["name"], [])) == 1
        ):
            return same[0].element
        known = {"sequence": tree.sequences, "branch": tree.branches, "rule": self.rules}[reference.tag]
        return look_up(known, reference).element


def check_setting(instruction: Element) -> None:
    """Raise a Problem unless an instruction holds one value, and acts on what follows it."""
    if len(instruction) != 1:
        raise Problem(instruction, f"<{instruction.tag}> holds {len(instruction)} elements. Give it one.")
    if (direction := instruction.get("direction", "forward")) != "forward":
        raise Problem(
            instruction,
            f"<{instruction.tag}> with direction={direction!r} is not supported. Move it ahead of the formulas "
            "that it should change, and remove the direction.",
        )


def _check_fork(fork: Element) -> None:
    name = fork.get("functional-event")
    _check_tags(fork, ["path"], f"in the fork on {name!r}")
    if not len(fork):
        raise Problem(fork, f"The fork on {name!r} has no <path>. Add one for each state.")
    states = set()
    for path in fork:
        if (state := path.get("state")) in states and state is not None:
            raise Problem(path, f"The fork on {name!r} has two paths with the state {state!r}. Rename one.")
        states.add(state)


def _check_branch(branch: Element, parts: list[Element]) -> None:
    _check_tags(parts, (*_INSTRUCTIONS, *_ENDS), f"in <{branch.tag}>")
    if [part for part in parts if part.tag in _ENDS] != (parts[-1:] or None):
        raise Problem(
            branch, f"<{branch.tag}> must end in one <fork>, <sequence> or <branch>, after its instructions."
        )


def _check_tags(parts: Iterable[Element], known: Sequence[str], where: str) -> None:
    for part in parts:
        if part.tag not in known:
            raise unexpected(part, where, known)
