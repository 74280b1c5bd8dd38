"""Tables of links: a matrix of rates, and a list of links that are the components of a block diagram."""

from __future__ import annotations

import collections
import itertools
import math
import re

import networkx as nx

from ftgraph.errors import ModelError, some
from ftgraph.io.numerals import decimal_marks, number, numeral
from ftgraph.io.reading import keyword
from ftgraph.io.tables.grid import Cell, Line, Sheet, Style, list_text
from ftgraph.io.tables.header import SEARCHED_ROWS, Title, column_of, title_of
from ftgraph.io.tables.layout import Layout, cell_at, is_blank, put, text_at
from ftgraph.models import SOURCE
from ftgraph.models.block_diagram import free_name

_TERMINALS = re.compile(r"in(put|let)?|out(put|let)?|source|sink|supply|load|start|end|s|t")
_NOT_OF_A_CHAIN = ("probability", "reliability", "lifetime", "repair_rate", "capacity", "test_interval")


def find_matrix(sheet: Sheet) -> Layout | None:
    """Return the transitions of a matrix whose first row and first column list the same states."""
    for start, ((line, cells), (_, below)) in enumerate(itertools.pairwise(sheet.rows[:SEARCHED_ROWS])):
        left = next((index for index, cell in enumerate(below) if cell != ""), 0)
        states = [text_at(cells, index) for index in range(left + 1, len(cells))]
        while states and not states[-1]:
            states.pop()
        rows = sheet.rows[start + 1 : start + 1 + len(states)]
        if (
            len(states) > 1
            and all(states)
            and sorted(states) == sorted(text_at(row, left) for _, row in rows)
        ):
            titles = [Title("from"), Title("to"), Title("rate")]
            around = [*sheet.rows[:start], (line, cells[: left + 1]), *sheet.rows[start + 1 + len(states) :]]
            layout = Layout(sheet, line, ["from", "to", "rate"], titles, around, [], "markov-chain", False)
            layout.is_rearranged = True
            _add_transitions(layout, rows, left, states, keyword(cell_at(cells, left)).startswith("to_"))
            return layout
    return None


def _add_transitions(
    layout: Layout, rows: list[Line], left: int, states: list[str], transposed: bool
) -> None:
    marks = decimal_marks(cell for _, row in rows for cell in row if isinstance(cell, str))
    leaving: dict[str, list[float]] = {state: [] for state in states}
    diagonal = {}
    for line, row in rows:
        if not all(map(is_blank, row[left + 1 + len(states) :])):
            layout.problems.append(
                (line, "The row is longer than the list of states. Remove the other cells.")
            )
        for index, state in enumerate(states, left + 1):
            source, target = (state, text_at(row, left)) if transposed else (text_at(row, left), state)
            cell, style = cell_at(row, index), layout.sheet.styles.get((line, index))
            value = _value(cell, marks or ".")
            if source == target:
                diagonal[source] = line, value
            elif value != 0:
                layout.body.append((line, [source, target, _as_shown(cell, style)]))
                leaving[source].append(value)
    for state, (line, value) in diagonal.items():
        total = math.fsum(leaving[state])
        if value > 0 or (value and abs(value + total) > 0.01 * max(total, -value)):
            cause = (
                "Give rates, and not the probabilities of one step"
                if value > 0
                else "A row holds the rates from its state"
            )
            message = (
                f"The diagonal of {state!r} is {value:g}, but its other rates sum to {total:g}. {cause}."
            )
            layout.problems.append((line, f"{message} The diagonal is minus that sum, or empty."))
    layout.body.sort(key=lambda row: row[1][0] != (states[0] if transposed else text_at(rows[0][1], left)))


def _as_shown(cell: Cell, style: Style | None) -> Cell:
    """Return a cell with its superscript or its unit, since it leaves the place that has its style."""
    if style and style.unit and isinstance(cell, float):
        return f"{numeral(cell)} {style.unit}"
    return style.raised if style and style.raised else cell


def _value(cell: Cell, marks: str) -> float:
    """Return a cell's number, or NaN if it holds something else."""
    try:
        value = 0.0 if is_blank(cell) else cell if isinstance(cell, float) else number(str(cell), marks)
    except ModelError:
        value = None
    return math.nan if value is None else value


def settle_links(layout: Layout, kind: str | None) -> None:
    """Decide whether a table with the columns from and to is a chain or a diagram, unless ``kind`` says so."""
    names = [index for index, cell in enumerate(layout.cells) if title_of(cell).word == "name"]
    start, end = layout.place("from"), layout.place("to")
    links = [pair for pair in zip(layout.texts(start), layout.texts(end), strict=True) if all(pair)]
    if kind is None and names and not layout.places("system", "initial", "reward"):
        graph, components = nx.DiGraph(links), list(filter(None, layout.texts(names[0])))
        sources, sinks = _ends(graph)
        if len(sources) == len(sinks) == 1:
            has_terminals = all(_TERMINALS.fullmatch(keyword(name)) for name in (*sources, *sinks))
            if layout.places(*_NOT_OF_A_CHAIN):
                kind = "block-diagram"
            elif has_terminals or "node" in column_of(cell_at(layout.cells, start)):
                kind = "block-diagram"
                _say_both(layout, "the blocks of a block diagram", "markov-chain")
            elif len(set(components)) == len(links):
                _say_both(layout, "the transitions of a Markov chain", "block-diagram")
    if kind == "block-diagram":
        _as_blocks(layout, names[0] if names else layout.add_column("name"), nx.MultiDiGraph(links))


def _ends(graph: nx.DiGraph[str]) -> tuple[list[str], list[str]]:
    return [name for name in graph if not graph.pred[name]], [name for name in graph if not graph.succ[name]]


def _say_both(layout: Layout, taken: str, other: str) -> None:
    message = f"The table can be read in two ways. Its rows are taken as {taken}. To confirm that, give "
    own = ({"markov-chain", "block-diagram"} - {other}).pop()
    layout.doubts.append((layout.line, f"{message}kind='{own}' and otherwise kind='{other}'."))


def _as_blocks(layout: Layout, name: int, graph: nx.MultiDiGraph[str]) -> None:
    """Rewrite each link as a block, with a junction for each node at which several links meet on both sides."""
    start, end = layout.places("from")[0], layout.places("to")[0]
    sources, sinks = _ends(graph)
    layout.kind, layout.is_standard = "block-diagram", False
    if len(sources) != 1 or len(sinks) != 1:
        message = (
            f"The links must lead from one node to one other, but they start at {some(sources) or 'none'}"
        )
        layout.problems.append(
            (layout.line, f"{message} and end at {some(sinks) or 'none'}. Correct their nodes.")
        )
    if not _is_series_parallel(graph) and not any(
        graph.has_edge(last, first) for first, last in graph.edges()
    ):
        message = (
            "Each link passes only from its first node to its second. If one passes both ways, as in a bridge"
        )
        layout.doubts.append((layout.line, f"{message}, list it in both directions."))
    same_as, k, taken = layout.add_column("same_as"), layout.add_column("k"), set[str]()
    written = set(layout.texts(name))
    entering = collections.defaultdict(list)
    rows = [cells for _, cells in layout.body if text_at(cells, start) and text_at(cells, end)]
    for cells in rows:
        own = text_at(cells, name) or f"{text_at(cells, start)}-{text_at(cells, end)}"
        if own in taken and text_at(cells, name):
            put(cells, same_as, own)
        taken.add(own := str(free_name(own, written if own in taken and own in written else taken)))
        written.add(own)
        put(cells, name, own)
        entering[text_at(cells, end)].append(own)
    for node, before in entering.items():
        if len(before) > 1 and graph.out_degree(node) > 1:
            layout.body.append((layout.line, junction := list[Cell]()))
            entering[node] = [str(free_name(f"node {node}", written))]
            for index, cell in ((name, entering[node][0]), (start, list_text(before)), (k, "1")):
                put(junction, index, cell)
    for cells in rows:
        put(cells, start, list_text(entering.get(text_at(cells, start), [SOURCE])))
    for line, cells in layout.body:
        if text_at(cells, name) and not (
            text_at(cells, start) and (text_at(cells, end) or text_at(cells, k))
        ):
            layout.problems.append((line, f"{text_at(cells, name)!r} lacks a node. Fill in both its ends."))
    for index, word in ((name, "name"), (start, "after"), (end, "")):
        layout.rename(index, word)


def _is_series_parallel(network: nx.MultiDiGraph[str]) -> bool:
    graph: nx.DiGraph[str] = nx.DiGraph(network.edges())
    pending = list(graph)
    while pending:
        if (node := pending.pop()) in graph and len(graph.pred[node]) == len(graph.succ[node]) == 1:
            pending += (ends := [*graph.pred[node], *graph.succ[node]])
            graph.add_edge(*ends)
            graph.remove_node(node)
    return len(graph) <= 2
