"""Safe XML in, XML text out, and problems tied to the line of their element."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from ftgraph.errors import FormatError, suggestion
from ftgraph.io.limits import MAX_NESTING, check_limit
from ftgraph.io.text import Path
from ftgraph.models.synonyms import gate_hint

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>|", re.IGNORECASE)
# In a standalone document an undefined entity is an error. Otherwise it would vanish from an attribute.
_STANDALONE = '<?xml version="1.0" standalone="yes"?>'
_CAPITALS = {word.lower(): word for word in ("GLM", "Weibull", "define-CCF-group", "MGL")}
_KEYWORD_VALUES = ("role", "unit", "model", "type")
_suggestion = functools.lru_cache(256)(suggestion)
_tag_hint = functools.lru_cache(256)(gate_hint)  # a tag may be a gate
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_POSSIBLE_STRAY_TEXT = re.compile(r">[ \t\r\n]*+[^<](?<!<label>.)")


class Problem(Exception):
    """Something wrong with one element."""

    def __init__(self, element: Element, message: str) -> None:
        super().__init__(message)
        self.element = element


class Document:
    """One parsed file. The quick parser keeps no lines, so a second pass finds them when one is needed."""

    def __init__(self, path: Path, text: str, tidy: bool) -> None:
        self.path = path
        self.text = _DECLARATION.sub(lambda old: _STANDALONE + "\n" * old[0].count("\n"), text, count=1)
        self._lines: dict[Element, int] = {}
        try:
            if "<!DOCTYPE" in self.text:
                self._refuse_declarations()
            try:
                self.root = self._parse(
                    self.text.replace("\n", " ")
                )  # a quarter quicker, but it has no lines
            except ElementTree.ParseError:
                self.root = self._parse(self.text)
        except (ElementTree.ParseError, expat.ExpatError) as error:
            line = error.lineno if isinstance(error, expat.ExpatError) else error.position[0]
            raise FormatError(
                f"This is not well-formed XML: {expat.ErrorString(error.code)}. Look for an unclosed tag or "
                "quote, and write & and < as &amp; and &lt;.",
                path,
                line,
            ) from None
        except UnicodeError:
            raise FormatError("The text is damaged. Save it as UTF-8.", path, 1) from None
        if self.root.tag.startswith("{"):
            namespace = self.root.tag[: self.root.tag.index("}") + 1]
            for element in self.root.iter():
                element.tag = element.tag.removeprefix(namespace)
        self.tidied = tidy and sum(map(_tidy, self.root.iter())) > 0
        # XFTA has its own names for these two.
        if self.root.tag == "open-psa":
            self.root.tag = "opsa-mef"
        for element in self.root.iter("mission-time") if tidy or "mission-time" in self.text else ():
            element.tag = "system-mission-time"

    def _parse(self, text: str) -> Element:
        """Parse in growing pieces, so that endless nesting is stopped before it fills the memory."""
        builder = ElementTree.TreeBuilder()
        holder = builder.start("file", {})
        parser, start = ElementTree.XMLParser(target=builder), 0
        while start < len(text):
            last, depth = holder, 0
            while len(last):
                last, depth = last[-1], depth + 1
            # Containers, includes and a formula each have their own limit, which is checked with its line.
            if depth > 3 * MAX_NESTING:
                check_limit(depth, MAX_NESTING, "levels of nesting", self.path)
            parser.feed(text[start : (start := 2 * start + 500_000)])
        parser.close()
        return holder[0]

    def _refuse_declarations(self) -> None:
        """Stop at the first entity or default attribute, before anything can be expanded or fetched."""
        parser = expat.ParserCreate()

        def refuse(name: str, *_: object) -> None:
            raise FormatError(
                f"The DOCTYPE declares an entity or a default attribute for {name!r}, which is not allowed. "
                "Write the text out where it is used.",
                self.path,
                parser.CurrentLineNumber,
            )

        parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
        parser.Parse(self.text, True)

    def line(self, element: Element) -> int | None:
        """Return the line on which an element starts, or None if it belongs to another file."""
        if not self._lines:
            parser, lines = expat.ParserCreate(), []
            parser.ordered_attributes = True
            parser.StartElementHandler = lambda _, __: lines.append(parser.CurrentLineNumber)
            parser.Parse(self.text, True)
            self._lines = dict(zip(self.root.iter(), lines, strict=True))
        return self._lines.get(element)

    def stray_text(self) -> list[Problem]:
        """Find text outside labels. It is what remains of an input whose ``<`` was lost."""
        if "<![" not in self.text and not _POSSIBLE_STRAY_TEXT.search(self.text):
            return []
        found = []
        for element in self.root.iter():
            for side, text in (("in", element.tag != "label" and element.text), ("after", element.tail)):
                if text and text.strip():
                    stray = f"The text {text.strip()[:40]!r} {side} <{element.tag}>"
                    found.append(Problem(element, f"{stray} has no meaning. Remove it, or make it a tag."))
        return found


def _tidy(element: Element) -> bool:
    """Put keywords in their own letter case, trim values, and say whether that changed anything."""
    before = element.tag, element.items()
    if not element.tag.startswith("{"):
        element.tag = _keyword(element.tag)
    tidied = {key if key.startswith("{") else key.lower(): value for key, value in element.items()}
    for key, value in tidied.items():
        if key != "value":
            tidied[key] = _keyword(value.strip()) if key in _KEYWORD_VALUES else value.strip()
    if len(tidied) == len(before[1]):
        element.attrib = tidied
    return before != (element.tag, element.items())


def _keyword(word: str) -> str:
    return _CAPITALS.get(word.lower(), word.lower())


def check_attributes(element: Element, needed: Collection[str] = (), optional: Collection[str] = ()) -> None:
    """Raise a Problem for an XML attribute that is unknown or missing."""
    for key, value in element.items():
        if key.startswith("{"):
            continue
        if key not in needed and key not in optional:
            hint = _suggestion(key, (*needed, *optional)) or " Remove it."
            raise Problem(element, f"<{element.tag}> has the unknown attribute {key!r}.{hint}")
        if key != "value" and value != value.strip():
            raise Problem(element, f"The {key} {value!r} has stray spaces. Remove them.")
    for key in needed:
        if not element.get(key):
            raise Problem(element, f'<{element.tag}> has no {key}. Add {key}="...".')


def check_leaf(element: Element, needed: Collection[str] = (), optional: Collection[str] = ()) -> None:
    """Raise a Problem unless an element has the right attributes and holds no other."""
    check_attributes(element, needed, optional)
    if len(element):
        raise Problem(element[0], f"<{element.tag}> cannot hold <{element[0].tag}>. Close it first, with />.")


def unexpected(element: Element, where: str, known: Iterable[str], later: Collection[str] = ()) -> Problem:
    """Describe an element that cannot stand ``where`` it does. ``later`` lists valid, unread ones."""
    tag = element.tag.rpartition("}")[2]
    if tag in later:
        named = f"<{tag}> {element.get('name')!r}" if element.get("name") else f"<{tag}>"
        return Problem(
            element, f"{named} {where} is not supported, and ignoring it could change results. Remove it."
        )
    known = tuple(known)
    hint = _tag_hint(_keyword(tag), known) or f" Expected one of: {', '.join(known)}."
    return Problem(element, f"<{element.tag}> is unknown {where}.{hint}")


def escape(text: str) -> str:
    """Return text as it is written inside an element or an attribute."""
    return text.translate(_ESCAPES)


def nest(tag: str, lines: Iterable[str], attributes: str = "") -> list[str]:
    """Return the lines of an element that holds some lines."""
    return [f"<{tag}{attributes}>", *["  " + line for line in lines], f"</{tag}>"]
