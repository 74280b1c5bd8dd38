"""From the names in a file to those of a model, and back."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

from ftgraph.io.openpsa.document import Problem, check_leaf
from ftgraph.io.reading import MOST_SUGGESTIONS, early_suggestion

EVENT_KINDS = ("gate", "basic-event", "house-event")
# Nested formulas and private events repeat the name of their owner, so a long one would multiply.
LONGEST_NAME = 1000

# Letters that every edition of XML allows in a name: ASCII, Latin-1, and the basic Greek and Cyrillic.
_LETTERS = "A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я"
_IDENTIFIER = f"[{_LETTERS}][{_LETTERS}0-9]*(?:-[{_LETTERS}0-9]+)*"


class Names:
    """What a reference can reach.

    ``of[tag]`` maps a public name, or the dotted path of a private one, to the name in the model. ``homes``
    gives the path of each public name's container, and ``scope`` is that of the definition being read.
    """

    def __init__(self) -> None:
        self.of: dict[str, dict[str, Any]] = {tag: {} for tag in (*EVENT_KINDS, "event", "parameter")}
        self.homes: dict[str, dict[str, str]] = {"event": {}, "parameter": {}}
        self.scope = ""
        self.any_private = False
        self.misses = 0
        self._last_parts: set[str] | None = None

    def key(self, written: str, kind: str) -> str:
        """Return the key in ``of`` for a name or a path: first from the current container, then from outside."""
        homes = self.homes["parameter" if kind == "parameter" else "event"]
        for path in (f"{self.scope}.{written}", written):
            if path in self.of[kind]:
                return path
            home, _, last = path.rpartition(".")
            if homes.get(last) == home and last in self.of[kind]:
                return last
        return written

    def resolve(self, reference: Element, owner: Hashable) -> Any:
        """Return what a reference in the definition of ``owner`` means, or raise a Problem."""
        check_leaf(reference, ["name"], {"event": ["type"], "parameter": ["unit"]}.get(reference.tag, []))
        name, kind = reference.attrib["name"], reference.get("type", reference.tag)
        if "type" in reference.attrib and kind not in EVENT_KINDS:
            raise Problem(reference, f"The type {kind!r} is unknown. Choose from {', '.join(EVENT_KINDS)}.")
        return self._find(reference, name, kind, repr(owner))

    def is_undeclared(self, reference: Element) -> bool:
        """Whether a reference names a basic event that is defined nowhere.

        A name that a definition has in another letter case, or in a private scope, is a mistake and does not count.
        """
        name = reference.get("name", "")
        if reference.get("type", reference.tag) != "basic-event" or not 0 < len(name) <= LONGEST_NAME:
            return False
        if self._last_parts is None:
            self._last_parts = {_last_part(path) for path in self.of["event"]}
        return name not in self.of["event"] and _last_part(name) not in self._last_parts

    def add_basic_event(self, written: str, name: Hashable) -> None:
        """Make a public name known."""
        self.of["basic-event"][written] = self.of["event"][written] = name

    def target(self, instruction: Element, kind: str) -> Any:
        """Return what a set-... instruction names, or raise a Problem."""
        return self._find(instruction, instruction.attrib["name"], kind, f"<{instruction.tag}>")

    def redirect(self, gates: Mapping[Any, Any]) -> None:
        """Make the references to some house events mean the gates that replace them, from now on."""
        for key, name in self.of["house-event"].items():
            if name in gates:
                self.of["house-event"][key] = self.of["event"][key] = gates[name]

    def _find(self, reference: Element, name: str, kind: str, user: str) -> Any:
        if (key := self.key(name, kind)) in self.of[kind]:
            return self.of[kind][key]
        for actual in EVENT_KINDS if kind != "parameter" else ():
            if self.key(name, actual) in self.of[actual]:
                tag = reference.tag.removesuffix(kind) + actual if reference.tag != "event" else actual
                raise Problem(
                    reference, f"{user} uses {name!r} as a {kind}, but it is a {actual}. Write <{tag}>."
                )
        known = self.of["parameter" if kind == "parameter" else "event"]
        hint = early_suggestion(name, known, self.misses)
        if self.misses < MOST_SUGGESTIONS:
            hidden = (path for path in known if path.endswith(f".{name}"))
            hint = next((f" A private one is reached as {path!r}." for path in hidden), hint)
        self.misses += 1 + len(known) // 5000  # among many names a search costs more
        raise Problem(
            reference,
            f"The {kind} {name!r}, used by {user}, is not defined. Define it, or add the file that "
            f"does.{hint}",
        )


def _last_part(path: str) -> str:
    return path.rpartition(".")[2].strip().casefold()


def is_identifier(name: object) -> bool:
    """Whether a name can stand as it is in a file."""
    return isinstance(name, str) and re.fullmatch(_IDENTIFIER, name) is not None


def identifiers(names: Collection[Any]) -> dict[Any, str]:
    """Give each name an identifier of its own: itself if it is one, else something like it."""
    chosen = {name: name for name in names if is_identifier(name)}
    taken = set(chosen)
    for name in names:
        if name not in chosen:
            stem = re.sub(f"[^{_LETTERS}0-9]+", "_", str(name)).strip("_")
            free = stem if is_identifier(stem) else f"n_{stem}"
            while free in taken:
                free += f"_{len(taken)}"
            taken.add(free)
            chosen[name] = free
    return chosen
