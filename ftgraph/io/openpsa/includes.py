"""Joining the files of one model: those listed, and those that <include> and XInclude name."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from ftgraph.errors import FormatError
from ftgraph.io.limits import MAX_FILE_BYTES, MAX_NODES, check_limit
from ftgraph.io.openpsa.document import Document, Problem, check_attributes, check_leaf
from ftgraph.io.reading import raise_all
from ftgraph.io.text import Path, read_text

_INCLUDES = ("include", *(f"{{http://www.w3.org/{year}/XInclude}}include" for year in (2001, 2003)))
_BASE = "{http://www.w3.org/XML/1998/namespace}base"
# Files that each include the next one twice would otherwise fill the memory.
_MOST_REPEATS = 2000
_MOST_REPEATED_BYTES = 10_000_000
MOST_TAGS = 10 * MAX_NODES


class Files:
    """``roots`` are the listed files, with what they include in place. ``documents`` are all the files."""

    def __init__(self, paths: Sequence[Path], texts: dict[str, str], tidy: bool) -> None:
        """``texts`` keeps each file's text, so that a second parse neither reads nor warns again."""
        self._texts, self._tidy = texts, tidy
        self._size = self._tags = self._definitions = 0
        self.documents: list[Document] = []
        self.stray: list[Problem] = []
        self.broken: list[Problem] = []
        self.roots = [self._open(path).root for path in paths]
        self._seen = {os.path.realpath(path) for path in paths}
        self._at_top = set(self._seen)
        self._repeats = self._repeated_bytes = 0
        self._pending: list[tuple[Document, tuple[str, ...], bool]] = [
            (each, (os.path.realpath(each.path),), True) for each in self.documents
        ]
        for document, trail, at_top in self._pending:
            if document.tidied or "include" in document.text:
                self._expand(document, trail, at_top)

    def placed(self, element: Element, message: str) -> FormatError:
        """Return an error with the file and line of an element."""
        document = next(document for document in self.documents if document.line(element))
        return FormatError(message, document.path, document.line(element))

    def raise_all(self, problems: Sequence[Problem]) -> None:
        """Raise one error for all the problems, if there are any."""
        raise_all([self.placed(problem.element, str(problem)) for problem in problems])

    def _open(self, path: Path) -> Document:
        text = self._texts[os.fspath(path)] = self._texts.get(os.fspath(path)) or read_text(path)
        self._size += len(text)
        check_limit(self._size, MAX_FILE_BYTES, "characters with the files before it", path)
        if self.documents or len(text) > MAX_NODES:  # a lone small file is spared the count
            self._tags += text.count("<")
            self._definitions += text.count("<define-")
            check_limit(self._definitions, MAX_NODES, "definitions", path)
            check_limit(self._tags, MOST_TAGS, "tags", path)
        self.documents.append(document := Document(path, text, self._tidy))
        self.stray += document.stray_text()
        return document

    def _expand(self, document: Document, trail: tuple[str, ...], at_top: bool) -> None:
        parents = [each for each in document.root.iter() if any(child.tag in _INCLUDES for child in each)]
        if parents:
            document.line(document.root)  # lines are found while the elements still match the text
            moved = (each for each in document.root.iter() if _BASE in each.attrib)
            self.broken += [
                Problem(each, "xml:base is not supported. Give the full paths.") for each in moved
            ]
        for parent in parents:
            for index, child in enumerate(parent):
                if child.tag in _INCLUDES:
                    try:
                        top = at_top and parent is document.root and parent.tag == "opsa-mef"
                        parent[index] = self._included(child, document, trail, top)
                    except Problem as problem:
                        self.broken.append(problem)

    def _included(self, element: Element, by: Document, trail: tuple[str, ...], at_top: bool) -> Element:
        path = _target(element, by.path)
        real = os.path.realpath(path)
        if real in trail:
            circle = " -> ".join(map(os.path.basename, [*trail[trail.index(real) :], real]))
            raise Problem(element, f"The files include each other: {circle}. Remove one of the includes.")
        if at_top and real in self._at_top:
            return Element("model-data")
        if real in self._seen:
            self._repeats += 1
            self._repeated_bytes += os.path.getsize(real)
            if self._repeats > _MOST_REPEATS or self._repeated_bytes > _MOST_REPEATED_BYTES:
                raise Problem(element, f"{path!r} is included too often. Define its content once, by name.")
        self._seen.add(real)
        if at_top:
            self._at_top.add(real)
        document = self._open(path)
        if "xpointer" in element.attrib and document.root.tag != "opsa-mef":
            raise Problem(element, f"The root of {path!r} is not <opsa-mef>. Remove the xpointer.")
        self._pending.append((document, (*trail, real), at_top))
        return document.root


def _target(element: Element, beside: Path) -> str:
    """Return the path of the local file that an include names."""
    if element.tag == "include":
        check_leaf(element, ["file"])
        name = element.attrib["file"]
    else:
        check_attributes(element, ["href"], ["parse", "xpointer"])
        name = unquote(element.attrib["href"])
        whole = re.fullmatch(r"(xpointer\(/(opsa-mef|\*)/\*\))?", element.get("xpointer", ""))
        if element.get("parse", "xml") != "xml" or not whole:
            raise Problem(element, "Only a whole XML file can be included. Remove parse and xpointer.")
    if re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", name):
        raise Problem(element, f"{name!r} is an address, and nothing is fetched. Give a local file's path.")
    path = os.path.join(os.path.dirname(beside), name)
    if not os.path.isfile(path):
        raise Problem(element, f"There is no file {path!r} to include. Check its name and folder.")
    return path
