"""The outlines of fault tree symbols, as xdot drawing operations.

Graphviz has no node shape for an AND or an OR gate, but paints a graph's ``_background`` in every format.
Coordinates are points, from the top centre of the symbol, with y downwards.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ftgraph.drawing.canvas import INK
from ftgraph.drawing.colours import first_colour
from ftgraph.errors import ModelError
from ftgraph.models.gates import KINDS

Point = tuple[float, float]
Stroke = tuple[str, Sequence[Point]]
"""An xdot operation and its points: ``b`` filled curve, ``B`` open curve, ``P`` polygon, ``L`` line."""

HEIGHT = 48
"""The room that the tallest symbol needs."""
FLAG_OFFSET = 36
"""How far left of its gate a transfer-out triangle hangs."""


class Symbol(NamedTuple):
    """Strokes, where inputs join them (at the foot, or at a side), and the text inside with its height."""

    strokes: Sequence[Stroke]
    foot: float = 36
    side: float = 0
    text: str = ""
    middle: float = 18


def straight(points: Sequence[Point]) -> list[Point]:
    """Return the control points of the Bézier curve that joins points by straight lines."""
    return [point for point in points for _ in range(3)][1:-1]


def _oval(y: float, across: float, down: float) -> Stroke:
    a, d = 0.5523 * across, 0.5523 * down
    half = [(a, -down), (across, -d), (across, 0), (across, d), (a, down), (0, down)]
    points = [(0, -down), *half, *[(-px, -py) for px, py in half]]
    return "b", [(px, y + py) for px, py in points]


def _box(half: float) -> Stroke:
    return "P", [(-half, 0), (half, 0), (half, 32), (-half, 32)]


def _negated(symbol: Symbol) -> Symbol:
    lowered = [(op, [(x, y + 7) for x, y in points]) for op, points in symbol.strokes]
    return Symbol([*lowered, _oval(3.5, 3.5, 3.5)], symbol.foot + 7)


_ARCH = [(-18, 7.6), (-10, 0), (0, 0), (10, 0), (18, 7.6)]
_AND = Symbol([("b", [*straight([(18, 17), (18, 36), (-18, 36), (-18, 17)]), *_ARCH, (18, 17)])])
_OR_BASE = [(19, 36), (9, 28), (-9, 28), (-19, 36)]
_OR = Symbol([("b", [(0, 0), (15, 7), (20, 18), *_OR_BASE, (-20, 18), (-15, 7), (0, 0)])], 30, middle=19)
_XOR = Symbol([*_OR.strokes, ("B", [(x, y + 5) for x, y in _OR_BASE])], 35)

SYMBOLS = {
    "and": _AND,
    "or": _OR,
    "atleast": _OR,
    "cardinality": _OR,
    "consecutive": _OR,
    "imply": _OR._replace(text="1→2"),
    "xor": _XOR,
    "iff": _negated(_XOR),
    "nand": _negated(_AND),
    "nor": _negated(_OR),
    "not": _negated(Symbol([("P", [(0, 0), (14, 24), (-14, 24)])], 24)),
    "inhibit": Symbol([("P", [(0, 0), (16, 9), (16, 27), (0, 36), (-16, 27), (-16, 9)])], side=16),
    "pand": Symbol([*_AND.strokes, ("L", [(-18, 36), (0, 0), (18, 36)])]),
    "por": Symbol([*_OR.strokes, ("L", [(-19, 36), (0, 0), (19, 36)])], 30),
    "spare": Symbol(
        [_box(24), ("L", [(-24, 20), (24, 20)]), *[("L", [(x, 20), (x, 32)]) for x in (-6, 4, 14)]],
        32, 24, "SPARE", 10,
    ),
    "load_sharing": Symbol([_box(24)], 32, 24, "LOAD", 16),
    "dependency": Symbol([("P", [(-30, 16), (-20, 0), (24, 0), (24, 32), (-20, 32)])], 32, 30, "FDEP", 16),
    "sequence": Symbol(
        [_box(24), ("L", [(-15, 23), (15, 23)]), ("L", [(9, 19), (15, 23), (9, 27)])], 32, 24, "SEQ", 10
    ),
    "mutex": Symbol(
        [_box(24), _oval(23, 5.5, 5.5), ("L", [(-4, 19), (4, 27)]), ("L", [(-4, 27), (4, 19)])],
        32, 24, "MUTEX", 9,
    ),
    "common_cause": Symbol([_box(24)], 32, 24, "CCF", 16),
    "event": Symbol([_oval(16, 16, 16)]),
    "undeveloped": Symbol([("P", [(0, 0), (24, 16), (0, 32), (-24, 16)])]),
    "condition": Symbol([_oval(13, 25, 13)]),
    "house": Symbol([("P", [(0, 0), (17, 13), (17, 34), (-17, 34), (-17, 13)])], middle=22),
    "transfer": Symbol([("P", [(0, 0), (18, 31), (-18, 31)])], middle=21),
    "transfer_out": Symbol(
        [("L", [(0, -5), (-36, -5), (-36, 0)]), ("P", [(-36, 0), (-24, 21), (-48, 21)])], middle=14
    ),
}  # fmt: skip


def gate_symbol(kind: str) -> Symbol:
    """Return the symbol of a kind in the table of gates."""
    if kind not in KINDS or kind not in SYMBOLS:
        raise ModelError(f"A gate of the kind {kind!r} has no symbol, so it cannot be drawn.")
    return SYMBOLS[kind]


def point_text(point: Point, separator: str = ",") -> str:
    """Write a point of the picture for Graphviz, whose y runs upwards."""
    return f"{point[0]:.1f}{separator}{point[1]:.1f}"


def operations(strokes: Sequence[Stroke], x: float, y: float, fill: str, look: Mapping[str, Any]) -> str:
    """Return the xdot text that paints strokes below the Graphviz point (x, y)."""
    painted = (
        f"{op} {len(points)} " + " ".join(point_text((x + px, y - py), " ") for px, py in points)
        for op, points in strokes
    )
    ink, fill = first_colour(look.get("color", INK)), first_colour(look.get("fillcolor", fill))
    text = f"c {len(ink)} -{ink} C {len(fill)} -{fill} {' '.join(painted)} "
    style = look.get("style", "")
    pens = [pen for pen in ("dashed", "dotted", "bold") if pen in style] + ["bold"] * ("penwidth" in look)
    if not pens:
        return text
    # A pen stays in use until another is chosen.
    return f"{_pen(pens)}{text}{_pen(['solid', 'setlinewidth(1)'])}"


def _pen(styles: list[str]) -> str:
    text = ",".join(styles)
    return f"S {len(text)} -{text} "
