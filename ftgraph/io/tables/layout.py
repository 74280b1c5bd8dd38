"""A table within a sheet: its header, its rows, and the edits by which other layouts become the standard one."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Sequence

from ftgraph.io.tables.grid import DASHES, Cell, Line, Sheet, Unreadable, text_of
from ftgraph.io.tables.header import Title

_NOT_APPLICABLE = re.compile(r"n[./]a\.?", re.IGNORECASE)


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or says that it is."""
    return isinstance(cell, str) and (cell in ("", *DASHES) or bool(_NOT_APPLICABLE.fullmatch(cell)))


def cell_at(cells: Sequence[Cell], index: int | None) -> Cell:
    """Return a cell of a row, which may be too short to have it."""
    return cells[index] if index is not None and index < len(cells) else ""


def text_at(cells: Sequence[Cell], index: int | None) -> str:
    """Return a cell of a row as text, which is empty for a blank or unreadable cell."""
    cell = cell_at(cells, index)
    return "" if isinstance(cell, Unreadable) or is_blank(cell) else text_of(cell)


def put(cells: list[Cell], index: int, value: Cell) -> None:
    """Set a cell of a row, which may have to grow."""
    cells += [""] * (index + 1 - len(cells))
    cells[index] = value


@dataclasses.dataclass
class Layout:
    """``cells`` is the header as written, and ``titles`` what it means. Columns keep their places through all edits."""

    sheet: Sheet
    line: int
    cells: list[Cell]
    titles: list[Title]
    around: list[Line]
    """The rows of the sheet that are titles or notes."""
    body: list[Line]
    kind: str = ""
    is_standard: bool = True
    """Whether its structure has the columns' own names."""
    is_rearranged: bool = False
    """Whether its cells have left their columns, as those of a matrix have."""
    remarks: list[Line] = dataclasses.field(default_factory=list)
    following: list[Line] = dataclasses.field(default_factory=list)
    """The rows of a second table below it."""
    problems: list[tuple[int, str]] = dataclasses.field(default_factory=list)
    doubts: list[tuple[int, str]] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        self.width = len(self.cells)
        """The number of columns in the file."""
        self.added_from: int | None = None

    @property
    def words(self) -> list[str]:
        """The name of each column."""
        return [title.word for title in self.titles]

    def places(self, *words: str) -> list[int]:
        """Return the places of the columns that have some names."""
        return [index for index, title in enumerate(self.titles) if title.word in words]

    def place(self, word: str) -> int | None:
        """Return the place of the first column that has a name."""
        return next(iter(self.places(word)), None)

    def texts(self, index: int | None) -> Iterator[str]:
        """Yield a column's cells as text."""
        return (text_at(cells, index) for _, cells in self.body)

    def rename(self, index: int, word: str) -> None:
        """Give a column another meaning. With no ``word``, it has been used, and is neither read nor questioned."""
        self.titles[index] = Title(word)
        if not word:
            self.cells[index] = "#"

    def add_column(self, word: str) -> int:
        """Return the place of a column, which is added beyond all cells if there is none."""
        if (index := self.place(word)) is None:
            index = max([len(self.titles), *(len(cells) for _, cells in self.body)])
            self.titles += [Title()] * (index - len(self.titles)) + [Title(word)]
            put(self.cells, index, word)
            self.added_from = self.added_from or index
        return index
