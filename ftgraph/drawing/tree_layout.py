"""Unfolds a fault tree into the boxes of its picture, and gives each a column."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

from ftgraph.models import FaultTree
from ftgraph.models.fault_tree import gate_inputs
from ftgraph.models.gates import CONSTRAINTS


@dataclasses.dataclass(eq=False, slots=True)
class Place:
    """One appearance of a node. ``role`` is that of an input which joins its gate from the side."""

    node: Any
    row: int = 0
    role: str = ""
    inputs: list[Place] = dataclasses.field(default_factory=list)
    column: float = 0.0
    mark: str = ""
    """The text of its transfer triangle."""
    link: int | None = None
    """The page that has its inputs."""
    first: int = 0
    """How many of its inputs earlier pages show."""


def unfold(tree: FaultTree, roots: Sequence[Hashable], depth: int | None) -> list[Place]:
    """Return the places, each before its inputs. A shared gate has inputs only at its highest place.

    The trees of the roots stand side by side. Each constraint on a node that is shown heads a small tree of its own.
    """
    places: list[Place] = []
    heads, shown, opened = list(roots), set(roots), set()
    for number, head in enumerate(heads):
        rows = depth if depth is None or number < len(roots) else max(depth, 1)
        queue = [Place(head)]
        for place in queue:
            name = place.node
            if name not in shown or place is queue[0]:
                shown.add(name)
                constraints = [
                    other
                    for other in tree.pred[name]
                    if tree.nodes[other]["gate"] in CONSTRAINTS and other not in shown
                ]
                shown.update(constraints)
                heads += constraints
            if "gate" in tree.nodes[name] and name not in opened and place.row != rows:
                opened.add(name)
                place.inputs = inputs_of(tree, place)
                queue += place.inputs
        places += queue
    uses = collections.Counter(place.node for place in places)
    shared = [place.node for place in places if place.inputs and uses[place.node] > 1]
    marks = {name: str(count) for count, name in enumerate(shared, 1)}
    for place in places:
        place.mark = marks.get(place.node, "")
    return places


def inputs_of(tree: FaultTree, gate: Place) -> list[Place]:
    """Return new places for all of a gate's inputs."""
    names, switch = gate_inputs(tree, gate.node)
    inputs = [Place(name, gate.row + 1) for name in names]
    kind = tree.nodes[gate.node]["gate"]
    if switch is not None:
        inputs.append(Place(switch, gate.row + 1, "switch"))
    elif kind == "dependency":
        inputs[0].role = "trigger"
    elif kind == "inhibit":
        for condition in inputs[1:]:
            condition.role = "condition"
    return inputs


@dataclasses.dataclass(slots=True)
class _Outline:
    """The first and last column of each row of a subtree, lowest row first, all less ``shift``."""

    rows: list[tuple[float, float]]
    shift: float = 0.0


def _side_by_side(places: list[Place], outlines: dict[Place, _Outline]) -> _Outline:
    """Push subtrees together until they touch. Each join costs the height of the shorter one."""
    joined = outlines.pop(places[0])
    for place in places[1:]:
        left, right = joined, outlines.pop(place)
        pairs = list(zip(reversed(left.rows), reversed(right.rows), strict=False))
        place.column = 1 + left.shift - right.shift + max(first[1] - second[0] for first, second in pairs)
        right.shift += place.column
        joined = left if len(left.rows) >= len(right.rows) else right
        for row, (first, second) in enumerate(pairs, 1):
            joined.rows[-row] = (first[0] + left.shift - joined.shift, second[1] + right.shift - joined.shift)
    return joined


def arrange(places: list[Place]) -> None:
    """Set each place's column, from 0: inputs in order, a gate over their middle, no two closer than 1."""
    outlines: dict[Place, _Outline] = {}
    for place in reversed(places):
        outline, reach = _Outline([]), [0.0]
        if place.inputs:
            outline = _side_by_side(place.inputs, outlines)
            below = [child.column for child in place.inputs if not child.role] or [-1.0]
            middle = (below[0] + below[-1]) / 2
            outline.shift -= middle
            for child in place.inputs:
                child.column -= middle
            # The line to a side input runs through the gate's own row.
            reach += [child.column for child in place.inputs if child.role]
        outline.rows.append((min(reach) - outline.shift, max(reach) - outline.shift))
        outlines[place] = outline
    _side_by_side([place for place in places if not place.row], outlines)
    for place in places:
        for child in place.inputs:
            child.column += place.column
    leftmost = min(place.column for place in places)
    for place in places:
        place.column -= leftmost
