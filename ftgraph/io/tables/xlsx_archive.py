"""The XML parts of an XLSX file, each scanned in one pass, with a bound on all that is unpacked or kept."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from ftgraph.io import limits
from ftgraph.io.text import Path

Attributes = dict[str, str]


def unescaped(text: str) -> str:
    """Return the text that a workbook's string stands for."""
    if "_x" in text:
        text = re.sub("_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), text)
    return text.replace("\r\n", "\n").strip()


def _is_on(attributes: Attributes) -> bool:
    return attributes.get("val", "1") not in ("0", "false", "none")


class Archive:
    """The parts of a workbook."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self.archive, self.path = archive, path
        self.parts = {info.filename.lower(): info for info in archive.infolist()}
        self.bytes = self.cells = 0

    def spend(self, size: int = 0, cells: int = 0) -> None:
        self.bytes += size
        self.cells += cells
        if self.bytes > limits.MAX_FILE_BYTES or self.cells > limits.MAX_CELLS:
            limits.check_limit(self.bytes, limits.MAX_FILE_BYTES, "bytes once it is unpacked", self.path)
            limits.check_limit(self.cells, limits.MAX_CELLS, "cells", self.path)

    def scan(self, part: str, handlers: dict[str, Callable[[Attributes, dict[str, str]], None]]) -> None:
        """As an element ends, give its handler its attributes, and the text of the v, f and t inside it.

        The texts also say if it holds a ``strike`` or an ``indent``, and give it ``raised`` if it has a superscript.
        """
        info = self.parts[part.lower()]
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is not packed as workbooks are")
        self.spend(info.file_size)
        if info.file_size > 1_000_000:
            packing = info.file_size // max(info.compress_size, 1)
            limits.check_limit(packing, limits.MAX_PACKING, "bytes of XML for each packed byte", self.path)
        trail: list[tuple[str, Attributes]] = []
        pieces: list[str] = []
        runs: list[str] = []
        raised: list[int] = []
        texts: dict[str, str] = {}

        def start(tag: str, attributes: Attributes) -> None:
            trail.append((tag.rpartition(":")[2], attributes))
            pieces.clear()
            if len(trail) > limits.MAX_NESTING:
                limits.check_limit(len(trail), limits.MAX_NESTING, "levels of nesting", self.path)

        def end(_: str) -> None:
            tag, attributes = trail.pop()
            if tag in ("v", "f"):
                texts[tag] = "".join(pieces)
            elif tag == "t" and trail and trail[-1][0] != "rPh":  # not the guide to pronunciation
                runs.append("".join(pieces))
            elif tag == "strike" and _is_on(attributes):
                texts[tag] = "1"
            elif tag == "alignment":
                texts["indent"] = attributes.get("indent", "0")
            elif tag == "vertAlign" and attributes.get("val") == "superscript":
                raised.append(len(runs))
            elif tag in handlers:
                if raised:
                    places = set(raised)
                    texts["raised"] = unescaped(
                        "".join("^" * (i in places) + run for i, run in enumerate(runs))
                    )
                    raised.clear()
                texts["t"], texts["parent"] = "".join(runs), trail[-1][0] if trail else ""
                handlers[tag](attributes, texts)
                texts.clear()
                runs.clear()

        def refuse(*_: object) -> None:
            raise ValueError("it has a DOCTYPE")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, refuse
        with self.archive.open(info) as stream:
            # The size is asked for, so that a part which lies about it is not unpacked any further.
            parser.Parse(stream.read(info.file_size), True)

    def elements(self, part: str, tag: str, parent: str) -> list[Attributes]:
        found: list[Attributes] = []

        def keep(attributes: Attributes, texts: dict[str, str]) -> None:
            if texts["parent"] == parent:
                found.append(texts | attributes)
                limits.check_limit(len(found), limits.MAX_NODES, "styles or sheets", self.path)

        self.scan(part, {tag: keep})
        return found

    def links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that a part refers to."""
        folder, name = posixpath.split(part)
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for link in self.elements(
                posixpath.join(folder, f"_rels/{name}.rels"), "Relationship", "Relationships"
            )
        }
