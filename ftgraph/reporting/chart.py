"""A curve over time as SVG, with no plotting library."""

from __future__ import annotations

import math

import numpy as np

from ftgraph.drawing.sampling import outline
from ftgraph.results.formatting import Markup, element, number

_WIDTH, _HEIGHT = 460, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 440, 12, 228


def _ticks(largest: float) -> np.ndarray:
    """Return round numbers from zero to at least the largest."""
    largest = largest if largest > 1e-300 else 1.0
    unit = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if 5.5 * unit * factor >= largest)
    return step * np.arange(math.ceil(largest / step - 1e-9) + 1)


def chart(title: str, times: np.ndarray, values: np.ndarray) -> Markup:
    """Return a figure with axes that include zero."""
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 0.0)
    levels = _ticks(high - low)
    if low < -1e-9 * high:
        levels = levels[1] * np.arange(math.floor(low / levels[1]), math.ceil(high / levels[1]) + 1)

    def x(time: float) -> float:
        return float(round(_LEFT + (_RIGHT - _LEFT) * time / times[-1], 1))

    def y(value: float) -> float:
        return float(round(_BOTTOM - (_BOTTOM - _TOP) * (value - levels[0]) / (levels[-1] - levels[0]), 1))

    shapes = []
    for level in levels:
        small = level and np.abs(levels).max() < 1e-3  # all in one notation
        text = f"{level:.1e}".replace(".0e", "e").replace("e-0", "e-") if small else number(level)
        shapes.append(element("path", d=f"M{_LEFT},{y(level)}H{_RIGHT}", class_="grid" if level else "axis"))
        shapes.append(element("text", text, x=_LEFT - 7, y=y(level) + 4, text_anchor="end"))
    for time in (each for each in _ticks(times[-1]) if each <= times[-1] * (1 + 1e-9)):
        shapes.append(element("path", d=f"M{x(time)},{_BOTTOM}v5", class_="axis"))
        shapes.append(element("text", number(time), x=x(time), y=_BOTTOM + 18, text_anchor="middle"))
    # Thousands of teeth merge into a band, of which only the edges need be kept.
    kept = outline(times, values, 2 * (_RIGHT - _LEFT))
    points = " ".join(f"{x(times[index])},{y(values[index])}" for index in kept)
    shapes += [
        element("path", d=f"M{_LEFT},{y(0)} {points} {_RIGHT},{y(0)}", class_="area"),
        element("polyline", points=points, class_="curve"),
        element("text", "Time", x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 4, text_anchor="middle"),
    ]
    picture = element("svg", *shapes, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=title)
    return element("figure", element("figcaption", title), picture, class_="chart")
