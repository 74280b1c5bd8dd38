"""Reading the cells of an XLSX workbook, and the styles that bear on their meaning."""

from __future__ import annotations

import bisect
import functools
import io
import re
import struct
import zipfile
import zlib
from xml.parsers import expat

from ftgraph.errors import FormatError
from ftgraph.io import limits
from ftgraph.io.tables.grid import Cell, Sheet, Style, Unreadable
from ftgraph.io.tables.xlsx_archive import Archive, Attributes, unescaped
from ftgraph.io.text import Path, read_bytes
from ftgraph.models.units import parse_unit

_DATE_FORMATS = frozenset(map(str, [*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)]))
_NO_DATE_CODE = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]|general', re.IGNORECASE)
_DATE = Unreadable(
    "It is a date or a time of day, which a spreadsheet makes of entries such as 1.5 or 1/2. Format the cell "
    "as a number or as text, and type the value again."
)
_UNCOMPUTED = Unreadable(
    "Its formula has no stored result. Recalculate the workbook in a spreadsheet, and save it."
)
# What a damaged archive, or a part that lacks what it should have, ends in.
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, expat.ExpatError, EOFError, OSError, RuntimeError,
           LookupError, ValueError, OverflowError)  # fmt: skip

_PLAIN = Style()


def load(path: Path) -> list[Sheet]:
    """Return the visible sheets of a workbook."""
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        cause = (
            "an old .xls workbook, or has a password" if data[:2] == b"\xd0\xcf" else "not an XLSX workbook"
        )
        raise FormatError(f"This is {cause}. Save it as plain .xlsx, or name it .csv if it is text.", path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _Workbook(archive, path).sheets()
    except FormatError:
        raise
    except _DAMAGE as error:
        raise FormatError(
            f"The workbook is damaged ({str(error)[:80]}). Open it in a spreadsheet, and save it again.", path
        ) from None


@functools.lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"there is no column {letters!r}")
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters, 0) - 1


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column(letters)


def _unit_of_format(code: str) -> str:
    """Return the unit that a number format shows after the number, as ``0.0" FIT"`` does."""
    pieces = re.findall(r'"([^"]*)"|\\(.)|(/)', code[:200].split(";")[0])
    text = "".join(map("".join, pieces)).strip()
    return text if parse_unit(text) else ""


class _Workbook(Archive):
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        super().__init__(archive, path)
        self.rows = 0
        self.strings: list[str] = []
        self.string_styles: dict[int, Style] = {}
        self.date_styles: set[str] = set()
        self.styles: dict[str, Style] = {}
        self.stale = False

    def sheets(self) -> list[Sheet]:
        book = dict(self.links("").values())["officeDocument"]
        links = self.links(book)
        parts = dict(links.values())
        if "sharedStrings" in parts:
            self.scan(parts["sharedStrings"], {"si": self.add_string})
        if "styles" in parts:
            self.read_styles(parts["styles"])
        # A program that cannot compute formulas stores 0 for each, and asks for them to be computed on loading.
        self.stale = any(
            entry.get("fullCalcOnLoad") in ("1", "true")
            for entry in self.elements(book, "calcPr", "workbook")
        )
        found = []
        for sheet in self.elements(book, "sheet", "sheets"):
            [(kind, part)] = [links[link] for key, link in sheet.items() if key.endswith(":id")]
            if kind == "worksheet" and sheet.get("state", "visible") == "visible":
                found.append(self.sheet(part, sheet["name"]))
        return found

    def add_string(self, _: Attributes, texts: dict[str, str]) -> None:
        if "strike" in texts or "raised" in texts:
            self.string_styles[len(self.strings)] = Style(
                is_struck="strike" in texts, raised=texts.get("raised", "")
            )
        self.strings.append(texts["t"])

    def read_styles(self, part: str) -> None:
        dates, units = dict.fromkeys(_DATE_FORMATS, True), {}
        for entry in self.elements(part, "numFmt", "numFmts"):
            code = _NO_DATE_CODE.sub("", entry["formatCode"])
            dates[entry["numFmtId"]] = bool(re.search("[dmyhs]", code, re.IGNORECASE))
            units[entry["numFmtId"]] = _unit_of_format(entry["formatCode"])
        struck = {
            str(index) for index, font in enumerate(self.elements(part, "font", "fonts")) if "strike" in font
        }
        for index, entry in enumerate(self.elements(part, "xf", "cellXfs")):
            form = entry.get("numFmtId", "")
            if dates.get(form):
                self.date_styles.add(str(index))
            style = Style(int(entry.get("indent", 0)), units.get(form, ""), entry.get("fontId") in struck)
            if any(style):
                self.styles[str(index)] = style

    def style(self, attributes: Attributes, texts: dict[str, str], value: Cell) -> Style:
        style = self.styles.get(attributes.get("s", "0"), _PLAIN)
        if not isinstance(value, str):
            return style
        is_shared = attributes.get("t") == "s"
        text = self.strings[int(texts["v"])] if is_shared else texts["t"]
        inner = self.string_styles.get(int(texts["v"]), _PLAIN) if is_shared else _PLAIN
        is_struck = style.is_struck or inner.is_struck or "strike" in texts
        return Style(
            1000 * style.indent + len(text) - len(text.lstrip()),
            "",
            is_struck,
            inner.raised or texts.get("raised", ""),
        )

    def sheet(self, part: str, title: str) -> Sheet:
        styles: dict[tuple[int, int], Style] = {}
        in_row: dict[int, Style] = {}
        hidden = set()
        rows: dict[int, list[Cell]] = {}
        cells: list[Cell] = []
        line, column = 0, -1

        def put(row: list[Cell], index: int, value: Cell) -> None:
            self.spend(len(value) if isinstance(value, str) else 0, max(1, index + 1 - len(row)))
            row.extend([""] * (index + 1 - len(row)))
            row[index] = value

        def cell(attributes: Attributes, texts: dict[str, str]) -> None:
            nonlocal column
            column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else column + 1
            if (value := self.value(attributes, texts)) != "":
                put(cells, column, value)
                if any(style := self.style(attributes, texts, value)):
                    in_row[column] = style
            else:
                self.spend(cells=1)

        def row(attributes: Attributes, _: object) -> None:
            nonlocal line, column, cells
            previous, line = line, int(attributes.get("r", line + 1))
            if line <= previous:
                raise ValueError(f"row {line} is out of order")
            if cells:
                rows[line] = cells
                styles.update({(line, index): style for index, style in in_row.items()})
                in_row.clear()
                if attributes.get("hidden") in ("1", "true"):
                    hidden.add(line)
                self.rows += 1
                limits.check_limit(self.rows, limits.MAX_NODES, "rows", self.path)
            cells, column = [], -1

        merged: list[str] = []
        self.scan(part, {"c": cell, "row": row, "mergeCell": lambda area, _: merged.append(area["ref"])})
        lines = list(rows)
        for area in merged:
            # A cell that spans several rows is seen to hold for each of them.
            (first, index), (last, _) = _place(area.partition(":")[0]), _place(area.rpartition(":")[2])
            for value in rows.get(first, [])[index : index + 1]:
                for below in lines[bisect.bisect(lines, first) : bisect.bisect(lines, last)]:
                    put(rows[below], index, value)
                    if (first, index) in styles:
                        styles[below, index] = styles[first, index]
        return Sheet(list(rows.items()), "", title, styles, frozenset(hidden))

    def value(self, attributes: Attributes, texts: dict[str, str]) -> Cell:
        kind, stored = attributes.get("t", "n"), texts.get("v", "")
        if "f" in texts and (
            "v" not in texts or (not stored and kind != "str") or (self.stale and stored == "0")
        ):
            return _UNCOMPUTED
        if kind in ("inlineStr", "str") or not stored:
            return unescaped(texts["t"] or stored)
        if kind == "s":
            return unescaped(self.strings[int(stored)])
        if kind == "b":
            return "FALSE" if stored in ("0", "false") else "TRUE"
        if kind == "e":
            return Unreadable(f"It shows the error {stored}. Correct its formula.")
        return _DATE if kind == "d" or attributes.get("s", "0") in self.date_styles else float(stored)
