"""The picture of a Markov chain."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from ftgraph.drawing.arrows import HEAD_SIZE
from ftgraph.drawing.canvas import INK, POINTS_PER_INCH, Canvas
from ftgraph.drawing.chain_layout import Arrow, Layout, Node, lay_out
from ftgraph.drawing.colours import first_colour
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.styles import edge_style, node_style
from ftgraph.drawing.symbols import point_text
from ftgraph.drawing.text import LINE_HEIGHT, SUBSCRIPT, Notation, text_width, wrapped
from ftgraph.errors import ModelError
from ftgraph.models import MarkovChain, validate
from ftgraph.models.base import parameter_names
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.markov_chain import initial_quantity
from ftgraph.models.rewards import reward_of
from ftgraph.results.formatting import probability

_UP = {"shape": "circle", "fillcolor": "#cdeccd", "color": "#1e7b34"}
_DOWN = {"shape": "square", "fillcolor": "#f8cfcc", "color": "#b3261e"}
_TRUNCATED = {"shape": "circle", "fillcolor": "#e8e8e8", "color": "#666666", "style": "filled,dashed"}
_RETURN_COLOR = "#1f5fa8"
_FONT_SIZE = 10
# States share one size, in points, unless a label needs more than the largest.
_SMALLEST, _LARGEST_SHARED = 36, 80


class _Shape(NamedTuple):
    """A state, or a mark beside one."""

    node: Node
    lines: list[str]
    look: dict[str, Any]


class _Link(NamedTuple):
    """An arrow between two shapes, by their numbers. ``back`` is true of a repair."""

    start: int
    end: int
    lines: list[str]
    look: dict[str, Any]
    back: bool = False


def chain_picture(chain: MarkovChain, options: DrawingOptions) -> Canvas:
    """Draw a chain in columns, with failures running to the right and repairs to the left."""
    validate(chain)
    steps = options.nodes_to_draw(chain, initial_states(chain))
    notation = Notation(parameter_names(chain))
    labels, caption = _labels(chain, steps, options, notation)
    columns, marked = _columns(chain, steps), _highlighted(chain, options.highlight)
    sizes = {name: _diameter(lines) for name, lines in labels.items()}
    shared = max([_SMALLEST, *(size for size in sizes.values() if size <= _LARGEST_SHARED)])
    shapes = []
    for name, lines in labels.items():
        up = chain.nodes[name].get("up", True)
        kind = _TRUNCATED if chain.nodes[name].get("truncated") else _UP if up else _DOWN
        look = node_style(chain.nodes[name], name in marked, penwidth=1.3, **kind)
        shapes.append(_Shape(Node(max(shared, sizes[name]), not up, columns[name]), lines, look))
    numbers = {name: number for number, name in enumerate(labels)}
    links = _transitions(chain, numbers, steps, options.highlight, notation)
    for name, number in numbers.items():
        if start := initial_quantity(chain.nodes[name]):
            share = [probability(start)] if isinstance(start, float) else notation.typeset(start)
            links.append(_Link(len(shapes), number, [] if start == 1 else share, {}))
            shapes.append(_Shape(Node(4, column=-1, beside=number), [], {"shape": "point"}))
        if any(target not in numbers for target in chain.succ[name]):
            links.append(_Link(number, len(shapes), [], {"style": "dashed"}))
            shapes.append(_Shape(Node(14, column=1, beside=number), ["…"], {"shape": "plaintext"}))
    canvas = _painted(shapes, links)
    canvas.caption(caption)
    return canvas


def _painted(shapes: list[_Shape], links: list[_Link]) -> Canvas:
    """Fix every position, or leave them all to Graphviz if the chain is too large or too tangled."""
    arrows = [Arrow(link.start, link.end, _extent(link.lines)) for link in links]
    if layout := lay_out([shape.node for shape in shapes], arrows):
        canvas = Canvas(layout="nop2")
    else:
        # Crossing edges need room for their rates.
        widest = max(collections.Counter(shape.node.column for shape in shapes).values())
        canvas = Canvas(rankdir="LR", nodesep=0.3, ranksep=min(0.45 * widest, 3.0))
    ids = []
    for number, (node, lines, look) in enumerate(shapes):
        side, at = node.size / POINTS_PER_INCH, layout and _position(layout.centres[number])
        ids.append(canvas.node(lines, fixedsize="shape", margin=0, width=side, height=side, pos=at, **look))
    for number, link in enumerate(links):
        # Repairs are written as if they ran forwards, so that they do not disturb Graphviz's columns.
        start, end = (link.end, link.start) if link.back else (link.start, link.end)
        canvas.edge(
            ids[start], ids[end], label=link.lines or None, dir="back" if link.back else None,
            arrowsize=HEAD_SIZE, **link.look, **(_course(layout, number, link) if layout else {}),
        )  # fmt: skip
    return canvas


def _position(point: complex) -> str:
    return point_text((point.real, point.imag))


def _course(layout: Layout, number: int, link: _Link) -> dict[str, Any]:
    """Return the Graphviz attributes that fix an arrow and its label."""
    curve, tip, _ = layout.routes[number]
    shaft = " ".join(map(_position, curve[::-1] if link.back else curve))
    return {
        "pos": f"{'s' if link.back else 'e'},{_position(tip)} {shaft}",
        "lp": _position(layout.labels[number]) if link.lines else None,
    }


def _extent(lines: list[str]) -> complex:
    """Return the width and the height of a rate."""
    heights = (_FONT_SIZE * LINE_HEIGHT + 3 * bool(SUBSCRIPT.search(line)) for line in lines)
    return complex(text_width(lines, _FONT_SIZE), sum(heights))


def _transitions(
    chain: MarkovChain,
    numbers: Mapping[Any, int],
    steps: Mapping[Any, int],
    highlight: tuple[Hashable, ...],
    notation: Notation,
) -> list[_Link]:
    groups = nx.strongly_connected_components(chain.subgraph(numbers))
    loops = {name: count for count, group in enumerate(groups) for name in group}
    path = set(itertools.pairwise(highlight))
    links = []
    for name, target, edge in chain.edges(numbers, data=True):
        if target in numbers:
            lines = wrapped(edge["label"]) if edge.get("label") else []
            back = loops[name] == loops[target] and _leads_back(chain, name, target, steps)
            look = edge_style(edge, (name, target) in path, color=_RETURN_COLOR if back else INK)
            # A rate has the colour of its arrow, or the first of a list of colours.
            look["fontcolor"] = first_colour(look["color"])
            lines += notation.typeset(edge["rate"]) + _reward(edge, notation)
            links.append(_Link(numbers[name], numbers[target], lines, look, back))
    return links


def _reward(attributes: Mapping[str, Any], notation: Notation) -> list[str]:
    """Return the lines that show the reward of a state or a transition."""
    if (reward := reward_of(attributes)) is None:
        return []
    first, *rest = notation.typeset(reward, 24)
    return [f"r = {first}", *rest]


def _highlighted(chain: MarkovChain, highlight: tuple[Hashable, ...]) -> set[Hashable]:
    """Return the states named, and those in which all the components named have failed."""
    components = {name for name in highlight if name not in chain}
    down = (name for name in chain if components.issubset(chain.nodes[name].get("failed") or ()))
    return {*highlight, *(down if components else ())}


def _columns(chain: MarkovChain, steps: Mapping[Any, int]) -> dict[Any, int]:
    """Return each state's number of failures, or else its distance from the start.

    A down or truncated state that does not say what has failed comes after the states that lead to it.
    """
    failed: dict[Any, Any] = {name: chain.nodes[name].get("failed") for name in steps}
    up = {
        name: chain.nodes[name].get("up", True) and not chain.nodes[name].get("truncated") for name in steps
    }
    counted = all(failed[name] is not None for name in steps if up[name])
    columns: dict[Any, int] = {}
    for name in sorted(steps, key=lambda name: (not up[name], failed[name] is None, steps[name])):
        if counted and failed[name] is not None:
            columns[name] = len(failed[name])
        elif up[name]:
            columns[name] = steps[name]
        else:
            before = (columns[source] + 1 for source in chain.pred[name] if source in columns)
            columns[name] = max(before, default=steps[name])
    return columns


def _labels(
    chain: MarkovChain, steps: Mapping[Any, int], options: DrawingOptions, notation: Notation
) -> tuple[dict[Any, list[str]], list[str]]:
    """Return the lines in each state, and those of the caption."""
    components = _components(chain)
    bits = options.labels == "bits"
    if bits and not components:
        raise ModelError("labels='bits' needs states that record what has failed, as to_markov_chain's do.")
    probabilities, caption = options.probabilities_to_show(chain, "P: probability of the state", notation)
    if bits:
        caption += wrapped(f"Bits: {', '.join(map(str, components))} (1 = working, 0 = failed)", 80)

    labels = {
        name: _label(name, attributes, components, bits) + _reward(attributes, notation)
        for name, attributes in chain.nodes.items()
        if name in steps
    }
    if not bits and any(
        "failed" in chain.nodes[name] and not chain.nodes[name].get("label") for name in labels
    ):
        caption.append("Each state lists what has failed")
    if any({"failed", "members"} <= chain.nodes[name].keys() for name in labels):
        caption.append("Lumped: each state also stands for those equivalent to it")
    if any(chain.nodes[name].get("truncated") for name in labels):
        caption.append("Dashed: the states that were left out, which may be up or down")
    if any(reward_of(chain.nodes[name]) is not None for name in labels):
        caption.append("r in a state: reward per unit of time")
    if any(reward_of(edge) is not None for _, end, edge in chain.edges(labels, data=True) if end in labels):
        caption.append("r on a transition: reward per passage")
    for name in labels.keys() & probabilities.keys():
        labels[name].append(f"P = {probability(probabilities[name])}")
    return labels, caption


def initial_states(chain: MarkovChain) -> list[Hashable]:
    """Return the states from which a picture starts."""
    return [name for name, attributes in attributes_of(chain).items() if attributes.get("initial")]


def _leads_back(chain: MarkovChain, name: Any, target: Any, steps: Mapping[Any, int]) -> bool:
    """Whether a transition leads to fewer failures, or else to an up state, or else towards the start."""
    start, end = chain.nodes[name], chain.nodes[target]
    if start.get("failed") is not None and end.get("failed") is not None:
        return len(end["failed"]) < len(start["failed"])
    return (not end.get("up", True), steps[target]) < (not start.get("up", True), steps[name])


def _components(chain: MarkovChain) -> dict[Any, int]:
    """Number the components: in the chain's own order, then any others by name."""
    listed = list(chain.graph.get("components") or ())
    failed = (attributes.get("failed") or () for attributes in attributes_of(chain).values())
    others = {component for each in failed for component in each}.difference(listed)
    return {component: place for place, component in enumerate([*listed, *sorted(others, key=str)])}


def _label(name: Any, attributes: Mapping[str, Any], components: Mapping[Any, int], bits: bool) -> list[str]:
    failed = attributes.get("failed")
    if bits and failed is not None:
        lines = wrapped("".join("0" if component in failed else "1" for component in components))
    elif attributes.get("label") or failed is None:
        lines = wrapped(attributes.get("label") or name, 12)
    else:
        listed = [str(component) for component in sorted(failed, key=components.__getitem__)]
        # Short names share a line; longer ones may hold spaces, and are clearer with a line each.
        separator = ", " if all(len(text) <= 3 for text in listed) else ",\n"
        lines = wrapped(separator.join(listed) if listed else "all up", 14)
    if attributes.get("detail"):
        lines += wrapped(f"({attributes['detail']})", 14)
    members = attributes.get("members") or ()
    # A set of failures stands for all that are symmetric to it, so counting sets would give too few.
    if len(members) > 1 and not any(isinstance(member, frozenset) for member in members):
        lines.append(f"[{len(members)} states]")
    return lines


def _diameter(lines: list[str]) -> float:
    """Return the size of the circle that holds every line."""
    pitch = _FONT_SIZE * LINE_HEIGHT
    return 6 + max(
        math.hypot(text_width([line], _FONT_SIZE), (abs(2 * row + 1 - len(lines)) + 1) * pitch)
        for row, line in enumerate(lines)
    )
