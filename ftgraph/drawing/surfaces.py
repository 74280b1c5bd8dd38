"""Two surfaces for a picture whose positions are fixed: DOT text, and SVG that needs no Graphviz.

Coordinates are points, with y upwards as in Graphviz.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeVar

from ftgraph.drawing import symbols
from ftgraph.drawing.canvas import FONT, INK, POINTS_PER_INCH, Canvas
from ftgraph.drawing.colours import first_colour, svg_colour
from ftgraph.drawing.styles import node_style
from ftgraph.drawing.symbols import Point, Stroke, point_text
from ftgraph.drawing.text import LINE_HEIGHT
from ftgraph.results.formatting import Markup, element

Picture = TypeVar("Picture", covariant=True)
Look = Mapping[str, Any] | None
"""Graphviz attributes, as `styles` gives them. A box may also have the shape ``circle``."""
Link = tuple[int, Point, Point]
"""A page, and the centre and extent of an area that leads to it."""


class Surface(Protocol[Picture]):
    """What a picture is painted on."""

    def text(self, lines: list[str], at: Point, size: int = 9, colour: str | None = None) -> None: ...
    def box(
        self, lines: list[str], at: Point, extent: Point, size: int, fill: str, look: Look = None
    ) -> str: ...
    def strokes(self, strokes: Sequence[Stroke], at: Point, fill: str, look: Look = None) -> None: ...
    def wire(self, start: str, end: str, corners: list[Point], look: Look = None) -> None: ...
    def link(self, page: int, at: Point, extent: Point) -> None: ...
    def finish(self, width: float, height: float) -> Picture: ...


class DotSurface:
    """Paints on a `Canvas`."""

    def __init__(self) -> None:
        self.canvas = Canvas(layout="nop2", notranslate="true", outputorder="edgesfirst")
        self.background: list[str] = []
        self.links: list[Link] = []

    def text(self, lines: list[str], at: Point, size: int = 9, colour: str | None = None) -> None:
        self.canvas.node(lines, shape="plain", pos=point_text(at), fontsize=size, fontcolor=colour)

    def box(self, lines: list[str], at: Point, extent: Point, size: int, fill: str, look: Look = None) -> str:
        """Paint a box around its centre, and return its id for `wire`."""
        width, height = (side / POINTS_PER_INCH for side in extent)
        outline = {"shape": "box", "fillcolor": fill, **(look or {})}
        return self.canvas.node(
            lines, **node_style({}, **outline), fontsize=size, fixedsize="shape", margin=0,
            width=width, height=height, pos=point_text(at),
        )  # fmt: skip

    def strokes(self, strokes: Sequence[Stroke], at: Point, fill: str, look: Look = None) -> None:
        self.background.append(symbols.operations(strokes, *at, fill, look or {}))

    def wire(self, start: str, end: str, corners: list[Point], look: Look = None) -> None:
        route = " ".join(map(point_text, symbols.straight(corners)))
        self.canvas.edge(start, end, dir="none", pos=route, **(look or {}))

    def link(self, page: int, at: Point, extent: Point) -> None:
        """Record an area that becomes a link when the pages are joined into one PDF."""
        self.links.append((page, at, extent))

    def finish(self, width: float, height: float) -> Canvas:
        self.canvas.set(bb=f"0,0,{width:.1f},{height:.1f}", _background="".join(self.background))
        return self.canvas


def _points(points: Sequence[Point]) -> str:
    return " ".join(point_text((x, -y)) for x, y in points)


def _rectangle(at: Point, extent: Point, fill: str, *children: Markup, radius: float | None = None) -> Markup:
    sides = {"x": at[0] - extent[0] / 2, "y": -at[1] - extent[1] / 2, "width": extent[0], "height": extent[1]}
    return element(
        "rect", *children, fill=fill, rx=radius, **{key: f"{value:.1f}" for key, value in sides.items()}
    )


def _colour(value: str | None) -> str | None:
    return svg_colour(first_colour(value)) if value else None


def _corner_radius(look: Mapping[str, Any], extent: Point) -> float | None:
    if look.get("shape") == "circle":
        return extent[0] / 2
    return 6 if "rounded" in look.get("style", "") else None


def _styled(shape: Markup, look: Mapping[str, Any]) -> Markup:
    style = look.get("style", "")
    attributes = {
        "stroke": _colour(look.get("color")),
        "stroke_width": look.get("penwidth", 2 if "bold" in style else None),
        "stroke_dasharray": "5,2" if "dashed" in style else "1,5" if "dotted" in style else None,
        "visibility": "hidden" if "invis" in style else None,
    }
    title = element("title", look["tooltip"]) if "tooltip" in look else None
    return element("g", title, shape, **attributes) if title or any(attributes.values()) else shape


class SvgSurface:
    """Makes an ``<svg>`` element, which can also hold links."""

    def __init__(self) -> None:
        self.shapes: list[Markup] = []
        self.texts: list[Markup] = []
        self.links: list[Markup] = []

    def text(self, lines: list[str], at: Point, size: int = 9, colour: str | None = None) -> None:
        for row, line in enumerate(lines):
            y = (row - (len(lines) - 1) / 2) * size * LINE_HEIGHT + 0.35 * size - at[1]
            self.texts.append(
                element("text", line, x=f"{at[0]:.1f}", y=f"{y:.1f}", font_size=size, fill=colour)
            )

    def box(self, lines: list[str], at: Point, extent: Point, size: int, fill: str, look: Look = None) -> str:
        look = look or {}
        outline = _rectangle(
            at, extent, _colour(look.get("fillcolor")) or fill, radius=_corner_radius(look, extent)
        )
        self.shapes.append(_styled(outline, look))
        if "invis" not in look.get("style", ""):
            self.text(lines, at, size)
        return ""  # a wire needs no ids here

    def strokes(self, strokes: Sequence[Stroke], at: Point, fill: str, look: Look = None) -> None:
        look = look or {}
        fill = _colour(look.get("fillcolor")) or fill
        for op, points in strokes:
            first, *rest = ((at[0] + x, at[1] - y) for x, y in points)
            path = f"M{_points([first])}{'C' if op in 'bB' else 'L'}{_points(rest)}"
            closed = op in "bP"
            outline = element("path", d=path + "Z" * closed, fill=fill if closed else None)
            self.shapes.append(_styled(outline, look))

    def wire(self, start: str, end: str, corners: list[Point], look: Look = None) -> None:
        self.shapes.append(_styled(element("path", d=f"M{_points(corners)}"), look or {}))

    def link(self, page: int, at: Point, extent: Point) -> None:
        """Make an area lead to a page."""
        area = _rectangle(at, extent, "transparent", element("title", f"Go to diagram {page}"))
        self.links.append(element("a", area, href=f"#page-{page}"))

    def finish(self, width: float, height: float) -> Markup:
        width, height = round(width + 8), round(height + 8)
        return element(
            "svg",
            element("g", *self.shapes, stroke=INK, stroke_width=0.9, fill="none"),
            element("g", *self.texts, fill=INK, font_family=FONT, text_anchor="middle"),
            *self.links,
            width=f"{width}pt", height=f"{height}pt", viewBox=f"-4 {4 - height} {width} {height}",
            xmlns="http://www.w3.org/2000/svg",
        )  # fmt: skip
