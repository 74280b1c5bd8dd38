"""Other layouts of a fault tree or a block diagram, rewritten so that each row lists its inputs or predecessors."""

from __future__ import annotations

import collections
import re
from collections.abc import Sequence

from ftgraph.io.reading import keyword
from ftgraph.io.tables.grid import Cell, Line, list_text, names_of
from ftgraph.io.tables.layout import Layout, cell_at, is_blank, put, text_at
from ftgraph.models import SINK
from ftgraph.models.gates import GATES

VOTE = re.compile(r"(?i)(?:vot\w*\s*)?(\d{1,6})\s*(?:oo|/|of|out\s*of|-out-of-)\s*(\d{1,6})")


def _is_gate(text: str) -> bool:
    return keyword(text).removesuffix("_gate") in GATES or bool(VOTE.fullmatch(text))


def settle_type_column(layout: Layout) -> bool:
    """Choose the column that holds the kinds of gate, and return whether there is one."""
    candidates = layout.places("type", "gate")
    chosen = next((index for index in candidates if any(map(_is_gate, layout.texts(index)))), None)
    if chosen is None:
        return False
    for index in candidates:
        if index == chosen:
            layout.rename(index, "type")
        elif layout.titles[index].word == "gate" and not layout.places("name", "step"):
            layout.rename(index, "name")
        else:  # it says "top", "intermediate" or "basic", which matters only where there is no gate
            for _, cells in layout.body:
                if not text_at(cells, chosen) and text_at(cells, index):
                    put(cells, chosen, cells[index])
            layout.rename(index, "")
    return True


def as_fault_tree(layout: Layout) -> bool:
    """Give a table of gates and events one column of inputs, and return whether its layout allows that."""
    if layout.places("inputs"):
        _join_columns(layout)
        return bool(layout.places("name"))
    depths = _staircase(layout)
    if (name := layout.place("name")) is None:
        return False
    if (parent := layout.place("parent")) is not None:
        invert(layout, parent, "inputs")
    elif depths := depths or _levels(layout) or _indents(layout, name):
        parent = layout.add_column("parent")
        trail: list[tuple[int, str]] = []
        for (_, cells), depth in zip(layout.body, depths, strict=True):
            if own := text_at(cells, name):
                while trail and trail[-1][0] >= depth:
                    trail.pop()
                trail.append((depth, own))
                put(cells, parent, list_text([trail[-2][1]]) if len(trail) > 1 else "")
        invert(layout, parent, "inputs")
    return bool(layout.places("inputs"))


def _join_columns(layout: Layout) -> None:
    first, *others = layout.places("inputs")
    for _, cells in layout.body if others else ():
        listed = [name for index in (first, *others) for name in names_of(text_at(cells, index))]
        if listed or first < len(cells):
            put(cells, first, list_text(listed))
    for index in others:
        layout.rename(index, "")


def _staircase(layout: Layout) -> list[int]:
    """Return the depths of rows whose names stand in one column for each level, and gather those names."""
    steps = layout.places("step")
    if len(steps) < 2 or layout.places("name"):
        return []
    depths = []
    for _, cells in layout.body:
        depths.append(max((depth for depth, index in enumerate(steps) if text_at(cells, index)), default=0))
        put(cells, steps[0], cell_at(cells, steps[depths[-1]]))
    for index in steps:
        layout.rename(index, "name" if index == steps[0] else "")
    return depths


def _levels(layout: Layout) -> list[int]:
    """Return the depths that a column gives, as 0, 1, 2 or as 1, 1.1, 1.1.1."""
    if (index := layout.place("level")) is None:
        return []
    texts = [text.removesuffix(".0").rstrip(".") or "0" for text in layout.texts(index)]
    if not all(re.fullmatch(r"\d{1,6}(\.\d+)*", text) for text in texts):
        return []
    is_dotted = any("." in text for text in texts)
    if not is_dotted and keyword(layout.cells[index]) not in ("level", "depth"):
        return []  # the rows are only numbered
    layout.rename(index, "")
    return [text.count(".") if is_dotted else int(text) for text in texts]


def _indents(layout: Layout, name: int) -> list[int]:
    styles = (layout.sheet.styles.get((line, name)) for line, _ in layout.body)
    depths = [style.indent if style else 0 for style in styles]
    return depths if len(set(depths)) > 1 else []


def invert(layout: Layout, index: int, word: str) -> None:
    """Turn a column that names each row's users, such as its parents, into one that lists what each row uses."""
    name = layout.place("name")
    known = set(layout.texts(name))
    lists: dict[str, list[str]] = collections.defaultdict(list)
    for line, cells in layout.body:
        given = text_at(cells, index)
        for user in [given] if given in known and given else names_of(given):
            if user not in known and not (word == "after" and user == SINK):
                message = f"{user!r}, in the column {layout.cells[index]!r}, has no row. Add one, or correct the name."
                layout.problems.append((line, message))
            lists[user].append(text_at(cells, name))
    for _, cells in layout.body:
        put(cells, index, list_text(dict.fromkeys(lists.pop(text_at(cells, name), ()))))
    if name is not None and (last := lists.get(SINK)):
        ends = [each for each in last if each]
        layout.body.append((layout.body[-1][0], row := list[Cell]()))
        put(row, name, SINK)
        put(row, index, list_text(ends))
    layout.rename(index, word)


def join_rows(layout: Layout, word: str) -> None:
    """Make one row of those that define the same node, and differ at most in the list under ``word``.

    A row that holds nothing but part of a list belongs to the row above it.
    """
    name, listed = layout.place("name"), layout.place(word)
    assert listed is not None
    first: dict[str, Line] = {}
    pieces: dict[str, list[str]] = collections.defaultdict(list)
    kept, previous = [], ""
    for row in layout.body:
        cells = row[1]
        own = text_at(cells, name)
        if (
            not own
            and text_at(cells, listed)
            and all(is_blank(c) for i, c in enumerate(cells) if i != listed)
        ):
            own = previous
        previous = own
        if own in first and _can_join(layout, first[own][1], cells, listed):
            pieces[own].append(text_at(cells, listed))
        else:
            kept.append(row)
            if own:
                first.setdefault(own, row)
    for own, more in pieces.items():
        cells = first[own][1]
        put(cells, listed, ", ".join(filter(None, [text_at(cells, listed), *more])))
    layout.body = kept


def _can_join(layout: Layout, first: Sequence[Cell], other: Sequence[Cell], listed: int) -> bool:
    """Whether a later row adds only to the list. In the standard layout, it must add something."""
    mine, theirs = (text_at(cells, listed) for cells in (first, other))
    if layout.is_standard and not (mine and theirs and mine != theirs):
        return False
    return all(
        index == listed or not layout.titles[index].word or is_blank(cell) or cell == cell_at(first, index)
        for index, cell in enumerate(other[: len(layout.titles)])
    )
