"""How a model looks as a DOT graph, and how a reader tells that look from what the user has added.

Each value below is dropped on reading, whichever node has it, so a node whose data are edited takes on its new look
when it is written again. A label is HTML: the user's label or the name, then notes on the data in small type.
"""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import networkx as nx

from ftgraph.io.graphs.dot_syntax import Html
from ftgraph.io.graphs.plain import Attributes, Item, PlainGraph
from ftgraph.io.graphs.values import UNPRINTABLE
from ftgraph.models import SINK, SOURCE, BlockDiagram, EventTree, FaultTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.models.event_paths import Branch, branches_of, end_states_of
from ftgraph.models.gates import CONSTRAINTS, GATE_KEYWORDS, KINDS, ordered_inputs
from ftgraph.models.keywords import VALUE_KEYS

USER_KEYS = ("color", "fillcolor", "style", "tooltip", "fontcolor", "penwidth")
"""The attributes of a model that are handed to Graphviz."""
_FONT = "Arial,Helvetica,sans-serif"
# The odd spelling tells this style from a user's own "filled".
_FILLED = "solid,filled"
DEFAULTS: dict[str, Attributes] = {
    "node": {
        "fontname": _FONT,
        "fontsize": "11",
        "style": _FILLED,
        "fillcolor": "#fffffe",
        "color": "#222223",
    },
    "edge": {"fontname": _FONT, "fontsize": "10", "arrowsize": "0.7", "color": "#222223"},
}
_LOOKS: dict[str, Attributes] = {
    "tree": {"rankdir": "TB", "ordering": "out", "nodesep": "0.3", "ranksep": "0.45"},
    "network": {"rankdir": "LR", "nodesep": "0.3", "ranksep": "0.45"},
    "gate": {"shape": "box", "fillcolor": "#dfe9f6"},
    "constraint": {"shape": "note", "fillcolor": "#fdf3d7"},
    "house": {"shape": "house"},
    "undeveloped": {"shape": "diamond"},
    "block": {"shape": "box", "fillcolor": "#f3f6fb"},
    "vote": {"shape": "ellipse", "fillcolor": "#dfe9f6"},
    "terminal": {"shape": "point", "width": "0.14"},
    "junction": {"shape": "point", "width": "0.07", "fillcolor": "#222223"},
    "up": {"fillcolor": "#cdecce", "color": "#1e7b35"},
    "down": {"shape": "box", "fillcolor": "#f8cfcd", "color": "#b3261f"},
    "truncated": {"fillcolor": "#e8e8e9", "color": "#666667"},
    "initial": {"peripheries": "2"},
    "return": {"constraint": "false", "color": "#1f5fa9"},
}
OWN_VALUES = frozenset(pair for look in (*DEFAULTS.values(), *_LOOKS.values()) for pair in look.items())
_LAYOUT = re.compile(r"pos|bb|width|height|rects|x?lp|lwidth|lheight|(head|tail)_lp|_\w*draw_|xdotversion")
_NOTE_KEYS = (*VALUE_KEYS, *sorted(GATE_KEYWORDS.difference(VALUE_KEYS)), "house", "component")
_NOTES_START = '<FONT POINT-SIZE="9" COLOR="#333334">'
_NAME, _BREAK = "\\N", "<BR/>"
_MOST_NOTES = 8
_TITLES = {"atleast": "at least k", "pand": "priority and", "por": "priority or"}


class _Title(str):
    """A note in bold type."""


def add_look(model: Model, plain: PlainGraph) -> None:
    """Give the plain graph of a model its shapes, colours and labels."""
    plain.graph.attributes |= _LOOKS["tree" if isinstance(model, FaultTree) else "network"]
    for item, name in zip(plain.nodes, model, strict=True):
        looks, notes = _node_look(model, name, item.attributes)
        # Structures name their junctions <junction 1> and so on, which tells a reader nothing.
        is_unnamed = "vote" in looks and item.ids[0].startswith("<junction ")
        _dress(item, model.nodes[name], looks, notes, "" if is_unnamed else _NAME)
        style = item.attributes.get("style")
        if style and "filled" not in str(style):
            item.attributes["style"] = f"{_FILLED},{style}"
    edge_notes, steps = _input_notes(model), _steps_from_start(model)
    for item, (start, end, data) in zip(plain.edges, model.edges(data=True), strict=True):
        note = _brief(data["rate"]) if isinstance(model, MarkovChain) else edge_notes.get((start, end))
        # Repairs take no part in the choice of columns, which they would disturb.
        leads_back = steps.get(end, 0) < steps.get(start, 0) and model.nodes[end].get("up", True)
        _dress(item, data, ["return"] if leads_back else [], [note] if note else [], "")


def _steps_from_start(model: Model) -> dict[Any, int]:
    """Return how many transitions it takes to reach each state of a chain."""
    if not isinstance(model, MarkovChain):
        return {}
    starts = [name for name, data in model.nodes.items() if data.get("initial")]
    return {name: step for step, layer in enumerate(nx.bfs_layers(model, starts)) for name in layer}


def _node_look(model: Model, name: Any, flat: Attributes) -> tuple[list[str], list[str]]:
    """Return the names of a node's looks, and the notes for its label."""
    data = model.nodes[name]
    gate = data.get("gate")
    shown = {key: data[key] for key in _NOTE_KEYS if data.get(key) is not None and key != "undeveloped"}
    notes = [f"{key} = {_brief(value, flat.get(key))}" for key, value in shown.items()]
    title = [_Title(_TITLES.get(gate, gate).upper().replace("_", " "))] if gate else []
    match model:
        case FaultTree():
            if gate:
                return ["constraint" if gate in CONSTRAINTS else "gate"], title + notes
            return ["house"] if "house" in data else ["undeveloped"] * bool(data.get("undeveloped")), notes
        case BlockDiagram():
            if data.get("terminal") or name in (SOURCE, SINK):
                return ["block" if notes else "terminal"], notes
            if gate:
                return ["constraint" if gate in CONSTRAINTS else "vote"], title + notes
            if shown.keys() != {"k"}:
                return ["block"], notes
            if data["k"] != 1:
                return ["vote"], [_Title(f"{data['k']} of {len(model.pred[name])}")]
            return ["vote" if data.get("label") else "junction"], []
        case MarkovChain():
            return _state_look(data)
        case EventTree():
            if model.succ[name]:
                return ["junction" if model.pred[name] else "gate"], []
            return ["block"], [str(end_state) for end_state in end_states_of(name, data)]
        case _:
            raise unsupported_kind(model, "A DOT graph")


def _state_look(data: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    up, start, failed = data.get("up", True), data.get("initial"), data.get("failed")
    notes = ["left out"] if data.get("truncated") else [] if up else ["down"]
    if isinstance(failed, frozenset | set | list | tuple) and failed:
        notes.append("failed: " + ", ".join(sorted(map(str, failed))))
    if start and start != 1:
        notes.append(f"initial = {_brief(start)}")
    look = "truncated" if data.get("truncated") else "up" if up else "down"
    return [look, *["initial"] * bool(start)], notes


def _input_notes(model: Model) -> dict[tuple[Any, Any], str]:
    """Name the branches of an event tree, or number the inputs of each ordered gate and mark its switch."""
    if isinstance(model, EventTree):
        return {
            (each.start, each.end): _branch_note(each) for node in model for each in branches_of(model, node)
        }
    notes, is_tree = {}, isinstance(model, FaultTree)
    for name, data in () if isinstance(model, MarkovChain) else model.nodes.items():
        if data.get("gate") and KINDS[data["gate"]].ordered:
            inputs, switch = ordered_inputs(name, data["gate"], (model.succ if is_tree else model.pred)[name])
            for place, other in enumerate([*inputs, switch], 1):
                notes[(name, other) if is_tree else (other, name)] = (
                    "switch" if place > len(inputs) else str(place)
                )
    return notes


def _branch_note(branch: Branch) -> str:
    state = (
        {True: "failure", False: "success", None: None}[branch.failed]
        if branch.state is None
        else branch.state
    )
    words = ": ".join(str(word) for word in (branch.functional_event, state) if word is not None)
    return words if branch.probability is None else f"{words} ({_brief(branch.probability)})".strip()


def _brief(value: Any, flat: Any = None) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Model):
        return "a model"
    if isinstance(flat, str) and flat.endswith(")"):
        return flat
    return "a distribution" if " object at 0x" in str(value) else str(value)


def _dress(item: Item, data: Mapping[str, Any], looks: list[str], notes: list[str], default: str) -> None:
    attributes = item.attributes
    head = label_html(str(attributes.pop("label"))) if "label" in attributes else default
    if head == default and data.get("label") is not None:
        notes = [str(data["label"]), *notes]  # a label that only the extension can hold
    for look in looks:
        for key, value in _LOOKS[look].items():
            attributes.setdefault(key, value)
    lines = [line for note in notes for line in _note_lines(note)]
    if len(lines) > _MOST_NOTES:
        lines[_MOST_NOTES:] = ["…"]
    if lines:
        # The spaces keep the text of an edge off its line.
        small = _BREAK.join(f" {line} " if len(item.ids) == 2 else line for line in lines)
        head += f"{_BREAK * bool(head)}{_NOTES_START}{small}</FONT>"
    if head != default:
        attributes["label"] = Html(f"<{head}>")


def _note_lines(note: str) -> list[str]:
    lines = map(_escaped, textwrap.wrap(UNPRINTABLE.sub(" ", note[:500]), 26))
    return [f"<B>{line}</B>" if isinstance(note, _Title) else line for line in lines]


def _escaped(text: str) -> str:
    return html.escape(text, quote=False).replace("\\", "\\\\")


def label_html(text: str) -> str:
    """Write a label as HTML. A break after a space only wraps the line."""
    wrapped = (
        textwrap.wrap(line, 22, break_long_words=False, break_on_hyphens=False) for line in text.split("\n")
    )
    return _BREAK.join(f" {_BREAK}".join(map(_escaped, lines)) for lines in wrapped)


def label_text(label: str, name: str) -> str:
    """Return the text that a label shows, without the notes. It is empty if the label shows only the name."""
    if isinstance(label, Html):
        head, _, rest = label[1:-1].partition(_NOTES_START)
        head = head.removesuffix(_BREAK) + rest.partition("</FONT>")[2]
        head = re.sub(r"( ?)<br\b[^<>]*+>", lambda found: found[1] or "\n", head, flags=re.IGNORECASE)
        label = html.unescape(re.sub(r"<[^<>]*+>", "", head))
    if label == _NAME:
        return ""
    escapes = {"n": "\n", "l": "\n", "r": "\n", "\\": "\\", "N": name[:200]}
    return re.sub(r"\\(.)", lambda pair: escapes.get(pair[1], pair[0]), label).rstrip("\n")


def remove_look(item: Item) -> None:
    """Drop what `add_look` and Graphviz's layout have added. In DOT, an empty value is no value."""
    kept: Attributes = {}
    for key, value in item.attributes.items():
        if (key, value) in OWN_VALUES or _LAYOUT.fullmatch(key):
            continue
        assert isinstance(value, str)
        if key == "label":
            value = label_text(value, " -> ".join(item.ids))
        elif key == "style":
            value = value.removeprefix(f"{_FILLED},")
        if value:
            kept[key] = value[:]  # plain text, also for an HTML string
    item.attributes = kept


def survives(key: str, text: str) -> bool:
    """Whether `remove_look` gives an attribute back as it was."""
    item = Item((), {key: Html(f"<{label_html(text)}>") if key == "label" else text})
    remove_look(item)
    return item.attributes == {key: text}
