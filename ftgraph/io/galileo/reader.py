"""Reading a Galileo file: first every name, then every definition, then the whole."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from ftgraph.errors import FormatError, ModelError, suggestion
from ftgraph.io.galileo.dependencies import force_gates
from ftgraph.io.galileo.events import read_attributes, read_event
from ftgraph.io.galileo.syntax import Word, split
from ftgraph.io.numerals import decimal_marks, number
from ftgraph.io.reading import choose_top, early_suggestion, model_problems, raise_all, warn_all
from ftgraph.io.text import Path, read_text
from ftgraph.models import FaultTree
from ftgraph.models.base import collector_paused
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import TIME, Quantity, Term, names_in, parse, substitute, unparse
from ftgraph.models.fault_tree import gate_inputs, is_defined, top_candidates
from ftgraph.models.graph_access import attributes_of, successors_of
from ftgraph.models.synonyms import gate_hint

_SPARES = ("wsp", "csp", "hsp", "spare")
_CONSTRAINTS = ("fdep", "pdep", "seq", "mutex")
_INCLUSIVE = {"": True, "-incl": True, "<=": True, "-excl": False, "<": False}
_PRIORITY = {kind + end: (kind, ties) for kind in ("pand", "por") for end, ties in _INCLUSIVE.items()}
_KEYWORDS = ("and", "or", *_PRIORITY, *_SPARES, *_CONSTRAINTS)
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_NO_END = "Add the ';' that is missing"


def load(paths: Sequence[Path], top: Hashable) -> FaultTree:
    """Return the fault tree of a Galileo file."""
    with collector_paused():
        return Reader(paths[0]).build(*split(read_text(paths[0]), paths[0]), top)


class Reader:
    """Makes a fault tree of the statements of a file. Slips are looked for only if it ``is_typed`` by hand."""

    def __init__(self, path: Path, is_typed: bool = True) -> None:
        self.path, self.is_typed = path, is_typed
        self.tree = FaultTree()
        self.found: list[FormatError] = []
        self.doubts: list[FormatError] = []
        self.definitions: dict[str, list[Word]] = {}
        self.extensions: dict[Any, dict[str, Any]] = {}
        self.parameters: dict[str, str] = {}
        self.top: Word | None = None

    def build(
        self, statements: list[list[Word]], extensions: list[tuple[int, dict[str, Any]]], top: Hashable
    ) -> FaultTree:
        """Return the tree, or raise FormatError."""
        values = {b.text for words in statements for a, b in itertools.pairwise(words) if a.text == "="}
        self.marks = decimal_marks(values) or "."
        for line, extension in extensions:
            self.attempt(line, "", self.keep_extension, extension)
        for words in statements:
            self.attempt(words[0].line, "", self.declare, words)
        if self.parameters:
            self.tree.graph["parameters"] = dict.fromkeys(self.parameters.values())
        self.tree.add_nodes_from((self.name(written), {}) for written in self.definitions)
        for written, words in self.definitions.items():
            self.attempt(words[0].line, f"In {written!r}: ", self.define, self.name(written), words)
        self.attempt(self.top.line if self.top else 1, "", self.settle_top, top)
        lines = {self.name(written): words[0].line for written, words in self.definitions.items()}
        self.moved: dict[Any, Any] = {}
        for name, attributes in list(attributes_of(self.tree).items()) if not self.found else ():
            if attributes.get("gate") == "dependency":
                self.attempt(lines[name], f"In {name!r}: ", force_gates, self.tree, name, self.moved)
        whole = not self.found
        for problem in model_problems(self.tree, None, whole):
            # A statement with a problem leaves its node undefined, which needs no second message.
            if whole or (problem.node in lines and is_defined(self.tree.nodes[problem.node])):
                self.found.append(FormatError(str(problem), self.path, lines.get(problem.node, 1)))
        raise_all(self.found)
        self.settle_dormancy()
        # Every file names a top, so doing so is no sign that a second one is meant.
        for name in top_candidates(self.tree) if top is None and self.is_typed else ():
            if name != self.tree.top and successors_of(self.tree)[name]:
                message = f"No gate uses {name!r}, and it is not the toplevel. Is it missing from a list?"
                self.doubts.append(FormatError(message, self.path, lines.get(name, 1)))
        warn_all(self.doubts)
        return self.tree

    def attempt(self, line: int, place: str, action: Callable[..., Any], *args: Any) -> None:
        try:
            action(*args)
        except ModelError as error:
            self.found.append(FormatError(f"{place * (error.node is None)}{error}", self.path, line))

    def keep_extension(self, extension: dict[str, Any]) -> None:
        if "of" in extension:
            self.extensions[extension["of"]] = extension
        else:
            settings = {key: extension[key] for key in ("name", "mission_time") if key in extension}
            self.tree.graph.update(FaultTree(**settings).graph | extension.get("attributes", {}))

    def name(self, written: str) -> Any:
        return self.extensions[written].get("name", written) if written in self.extensions else written

    def declare(self, words: list[Word]) -> None:
        first = words[0]
        if first.keyword in ("toplevel", "param"):
            names = [word for word in words[1:] if word.keyword != "="]
            if first.keyword == "toplevel" and names and self.top is None:
                self.top = names[0]
            if len(names) > 2 and names[1].line > first.line:
                raise ModelError(f"{first.keyword} takes one name. {_NO_END}.")
            if len(names) != 1:
                raise ModelError(f"{first.keyword} takes one name and no value, as in '{first.keyword} x;'.")
            if first.keyword == "param":
                self.declare_parameter(names[0].text)
            elif self.top and self.top is not names[0]:
                raise ModelError(f"There is a toplevel on line {self.top.line} already. Keep one.")
        elif first.text in self.definitions:
            line = self.definitions[first.text][0].line
            raise ModelError(f"{first.text!r} is already defined on line {line}. Rename one.")
        elif not first.text or first.keyword == "=":
            raise ModelError("The statement has no name. Begin it with one.")
        else:
            self.definitions[first.text] = words

    def declare_parameter(self, name: str) -> None:
        if not name.isidentifier():
            raise ModelError(f"{name!r} cannot name a parameter. Use letters, digits and '_'.")
        own = name + "_" * (name == TIME)
        if name not in self.parameters and own in self.parameters.values():
            raise ModelError("The parameter 't' is read as 't_', since t is the time. Rename one of the two.")
        self.parameters[name] = own

    def quantity(self, text: str) -> Quantity:
        # A space separates words here, so it does not group digits.
        if " " not in text.removesuffix(" %") and (value := number(text, self.marks)) is not None:
            return value
        for name in sorted(names_in(text) - self.parameters.keys()):
            hint = suggestion(name, self.parameters) or f" Declare it with 'param {name};'."
            raise ModelError(f"{name!r} is neither a number nor a parameter.{hint}")
        if not names_in(text):
            return float(Parameters(None)(text))
        return unparse(substitute(parse(text), lambda name: Term("name", (self.parameters[name],))))

    def define(self, name: Hashable, words: list[Word]) -> None:
        if len(words) < 2:
            raise ModelError("Nothing follows the name. Add a gate and its inputs, or 'lambda=' and a rate.")
        kind, rest = words[1].keyword, words[2:]
        extension = self.extensions.get(words[0].text, {})
        if kind != "pdep" and rest and rest[0].keyword == "=":
            given = {key: self.quantity(text) for key, text in read_attributes(words[1:]).items()}
            law = read_event(given)
            if "rate" in law and law["rate"] == extension.get("open"):
                self.tree.graph.get("parameters", {}).pop(law.pop("rate"), None)
            if extension.get("house") and law.get("probability") in (0, 1):
                self.tree.add_house_event(name, law["probability"] == 1)
            else:
                self.tree.add_event(name, **law)
        elif kind in _KEYWORDS or _VOTE.fullmatch(kind):
            self.define_gate(name, kind, rest)
        elif re.match(r"[0-9]*(insp|rep)|ru$", kind):
            raise ModelError(f"Inspection and repair modules ({kind}) are not read. Give events 'repair='.")
        else:
            hint = gate_hint(words[1].text, _KEYWORDS) * (not words[1].quoted) or (
                " Use a gate such as and, or, 2of3, pand or wsp, or an attribute such as 'lambda='. "
                "Put a name with spaces in quotes."
            )
            raise ModelError(f"{words[1].text!r} is not a kind of gate.{hint}")
        attributes_of(self.tree)[name].update(extension.get("attributes", {}))
        if extension.get("label") is not None:
            self.tree.nodes[name]["label"] = extension["label"]

    def define_gate(self, name: Hashable, kind: str, words: list[Word]) -> None:
        chance: Quantity = 1
        if kind == "pdep":
            chance, words = self.leading_value(words)
        for word in words:
            if word.text not in self.definitions and (word.keyword in ("=", *_KEYWORDS)):
                raise ModelError(f"{word.text!r}, on line {word.line}, is not an input. {_NO_END} before it.")
        inputs = [self.name(word.text) for word in words if self.is_input(word, kind)]
        if kind in ("fdep", "pdep"):
            if len(inputs) < 2:
                raise ModelError("A dependency needs a trigger and a dependent. List both.")
            self.tree.add_dependency(inputs[0], inputs[1:], chance, name=name)
        elif kind in ("seq", "mutex"):
            (self.tree.add_sequence if kind == "seq" else self.tree.add_mutex)(inputs, name=name)
        elif kind in _PRIORITY:
            gate, ties = _PRIORITY[kind]
            self.tree.add_gate(name, gate, inputs, inclusive=None if ties else False)
        elif vote := _VOTE.fullmatch(kind):
            if vote[3] and int(vote[3]) not in (len(words), len(inputs)):
                raise ModelError(f"The {kind} gate has {len(inputs)} inputs. Make the two agree.")
            self.tree.add_gate(name, "atleast", inputs, k=int(vote[1] or vote[2]))
        else:
            self.tree.add_gate(name, "spare" if kind in _SPARES else kind, inputs)
            if len(set(inputs)) < len(inputs):
                self.doubt(words[0], f"Gate {name!r} repeats an input. It counts once.")

    def leading_value(self, words: list[Word]) -> tuple[Quantity, list[Word]]:
        """Split ``= value inputs``: the value ends where it is whole and no operator follows."""
        text = ""
        for place in range(1, min(len(words) - 1, 1000)) if words and words[0].keyword == "=" else ():
            text += words[place].text + " "
            goes_on = re.search(r"[-+*/^] $", text) or re.match(r"[-+*/^]", words[place + 1].keyword)
            if not goes_on and text.count("(") <= text.count(")"):
                return self.quantity(text.strip()), words[place + 1 :]
        raise ModelError("pdep needs a probability and inputs, as in 'pdep=0.3 trigger dependent'.")

    def is_input(self, word: Word, kind: str) -> bool:
        """Report a name that is not defined. A constraint has no output, so a gate drops it."""
        definition = self.definitions.get(word.text)
        if definition is None:
            hint = early_suggestion(word.text, self.definitions, len(self.found))
            message = f"{word.text!r} is not defined. Define it as an event or a gate.{hint}"
            self.found.append(FormatError(message, self.path, word.line))
            return True
        return kind in _CONSTRAINTS or len(definition) < 2 or definition[1].keyword not in _CONSTRAINTS

    def doubt(self, word: Word, message: str) -> None:
        self.doubts.append(FormatError(message, self.path, word.line))

    def settle_top(self, top: Hashable) -> None:
        if self.top is not None:
            self.is_input(self.top, "")
        elif top is None:
            raise ModelError("The file names no top event. Add a line such as 'toplevel \"system\";'.")
        if not self.found:
            choose_top(self.tree, self.name(self.top.text) if top is None and self.top else top)

    def settle_dormancy(self) -> None:
        """Make a missing dorm 0 under csp and 1 elsewhere, and doubt one that contradicts its gate."""
        nodes = attributes_of(self.tree)
        written = {self.name(text): words for text, words in self.definitions.items()}
        spares = {
            self.moved.get(name, name): words[1].keyword
            for name, words in written.items()
            if words[1].keyword in _SPARES
        }

        def events_under(keyword: str, first: int) -> list[Any]:
            gates = [name for name, kind in spares.items() if kind == keyword]
            pending = [unit for gate in gates for unit in gate_inputs(self.tree, gate)[0][first:]]
            seen = set(pending)
            for name in pending:
                # The spares of an inner spare gate follow that gate's keyword.
                below = (
                    gate_inputs(self.tree, name)[0][:1] if name in spares else successors_of(self.tree)[name]
                )
                pending += [child for child in below if child not in seen]
                seen.update(below)
            return [name for name in dict.fromkeys(pending) if "gate" not in nodes[name]]

        for keyword, meant in (("csp", 0), ("hsp", 1)):
            for name in events_under(keyword, 1):
                if (stated := nodes[name].get("dormancy", meant)) != meant and "probability" not in nodes[
                    name
                ]:
                    message = f"{name!r} has dorm={stated}, but {keyword} suggests {meant}. The stated dorm is used."
                    self.doubt(written[name][0], message)
        for name in events_under("csp", 0):
            nodes[name].setdefault("dormancy", 0.0)
        for attributes in nodes.values():
            if "gate" not in attributes:
                attributes.setdefault("dormancy", 1.0)
