"""The picture of a Markov chain."""

from __future__ import annotations

import collections
import math
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from ftgraph.drawing.canvas import POINTS_PER_INCH, Canvas
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.text import LINE_HEIGHT, Notation, text_width, wrapped
from ftgraph.errors import ModelError
from ftgraph.models import MarkovChain, validate
from ftgraph.models.base import parameter_names
from ftgraph.models.graph_access import attributes_of
from ftgraph.models.markov_chain import initial_quantity
from ftgraph.results.formatting import probability

_UP = {"shape": "circle", "fillcolor": "#cdeccd", "color": "#1e7b34"}
_DOWN = {"shape": "square", "fillcolor": "#f8cfcc", "color": "#b3261e"}
_RETURN = {"color": "#1f5fa8", "fontcolor": "#1f5fa8"}
_FONT_SIZE = 10
# States share one size, in points, unless a label needs more than the largest.
_SMALLEST, _LARGEST_SHARED = 36, 80


def chain_picture(chain: MarkovChain, options: DrawingOptions) -> Canvas:
    """Draw a chain from left to right, by distance from its initial states."""
    validate(chain)
    steps = options.nodes_to_draw(chain, initial_states(chain))
    notation = Notation(parameter_names(chain))
    components = _components(chain)
    bits = options.labels == "bits"
    if bits and not components:
        raise ModelError("labels='bits' needs states that record what has failed, as to_markov_chain's do.")
    probabilities, caption = options.probabilities_to_show(chain, "P: probability of the state", notation)
    if bits:
        caption += wrapped(f"Bits: {', '.join(map(str, components))} (1 = working, 0 = failed)", 80)

    labels = {
        name: _label(name, attributes, components, bits)
        for name, attributes in chain.nodes.items()
        if name in steps
    }
    if not bits and any(
        "failed" in chain.nodes[name] and not chain.nodes[name].get("label") for name in labels
    ):
        caption.append("Each state lists what has failed")
    if any({"failed", "members"} <= chain.nodes[name].keys() for name in labels):
        caption.append("Lumped: each state also stands for those equivalent to it")
    for name in labels.keys() & probabilities.keys():
        labels[name].append(f"P = {probability(probabilities[name])}")
    sizes = {name: _diameter(lines) for name, lines in labels.items()}
    shared = max([_SMALLEST, *(size for size in sizes.values() if size <= _LARGEST_SHARED)])

    # Crossing edges need room for their rates.
    widest = max(collections.Counter(steps.values()).values())
    canvas = Canvas(rankdir="LR", nodesep=0.3, ranksep=min(0.45 * widest, 3.0))
    ids = {}
    for name, lines in labels.items():
        attributes = chain.nodes[name]
        up = attributes.get("up", True)
        width = max(shared, sizes[name]) / POINTS_PER_INCH
        ids[name] = canvas.node(
            lines, style="filled", penwidth=1.3, fixedsize="shape", width=width, **(_UP if up else _DOWN)
        )
        if start := initial_quantity(attributes):
            share = probability(start) if isinstance(start, float) else notation(start)
            entry = canvas.node([], shape="point", width=0.06)
            canvas.edge(entry, ids[name], label=None if start == 1 else wrapped(share, 28))
    groups = nx.strongly_connected_components(chain.subgraph(ids))
    loops = {name: count for count, group in enumerate(groups) for name in group}
    for name in ids:
        for target, edge in chain.succ[name].items():
            if target in ids:
                lines = wrapped(edge["label"]) if edge.get("label") else []
                lines += wrapped(notation(edge["rate"]), 28)
                # Repairs are laid out as if they ran forwards, so that they do not disturb the columns.
                if loops[name] == loops[target] and _leads_back(chain, name, target, steps):
                    canvas.edge(ids[target], ids[name], label=lines, dir="back", **_RETURN)
                else:
                    canvas.edge(ids[name], ids[target], label=lines)
        if any(target not in ids for target in chain.succ[name]):
            canvas.cut_mark(ids[name])
    canvas.caption(caption)
    return canvas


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
