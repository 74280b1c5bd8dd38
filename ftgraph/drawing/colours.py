"""Colours as Graphviz takes them, and the nearest that SVG has."""

from __future__ import annotations

import colorsys
import re

_SVG_NAMES = """
    aliceblue antiquewhite aqua aquamarine azure beige bisque black blanchedalmond blue blueviolet brown
    burlywood cadetblue chartreuse chocolate coral cornflowerblue cornsilk crimson cyan darkblue
    darkcyan darkgoldenrod darkgray darkgreen darkkhaki darkmagenta darkolivegreen darkorange darkorchid
    darkred darksalmon darkseagreen darkslateblue darkslategray darkturquoise darkviolet deeppink
    deepskyblue dimgray dodgerblue firebrick floralwhite forestgreen fuchsia gainsboro ghostwhite gold
    goldenrod gray green greenyellow honeydew hotpink indianred indigo ivory khaki lavender
    lavenderblush lawngreen lemonchiffon lightblue lightcoral lightcyan lightgoldenrodyellow lightgray
    lightgreen lightpink lightsalmon lightseagreen lightskyblue lightslategray lightsteelblue
    lightyellow lime limegreen linen magenta maroon mediumaquamarine mediumblue mediumorchid
    mediumpurple mediumseagreen mediumslateblue mediumspringgreen mediumturquoise mediumvioletred
    midnightblue mintcream mistyrose moccasin navajowhite navy oldlace olive olivedrab orange orangered
    orchid palegoldenrod palegreen paleturquoise palevioletred papayawhip peachpuff peru pink plum
    powderblue purple rebeccapurple red rosybrown royalblue saddlebrown salmon sandybrown seagreen
    seashell sienna silver skyblue slateblue slategray snow springgreen steelblue tan teal thistle
    tomato turquoise violet wheat white whitesmoke yellow yellowgreen
"""
_NAMES = {name: name for name in _SVG_NAMES.split()} | {
    "lightgoldenrod": "khaki",
    "lightslateblue": "mediumslateblue",
    "navyblue": "navy",
    "violetred": "mediumvioletred",
    "transparent": "none",
    "invis": "none",
    "none": "none",
}
_FRACTION = r"(0?\.\d{1,20}|0\.?|1\.?0{0,20})"
_SCHEME = r"/[a-z]{1,10}\d{1,2}/\d{1,2}"


def graphviz_colour(value: object) -> str | None:
    """Return a colour, or a list such as ``red:blue``, for Graphviz. Return None for any other text."""
    text = str(value).strip().lower()
    if re.fullmatch(r"#[0-9a-f]{3}", text):
        return "#" + "".join(2 * digit for digit in text[1:])
    parts = (re.sub(f";{_FRACTION}$", "", part) for part in text.split(":"))
    return text if all(svg_colour(part) or re.fullmatch(_SCHEME, part) for part in parts) else None


def first_colour(colours: str) -> str:
    """Return the first colour of a list."""
    return re.split("[:;]", colours)[0]


def svg_colour(colour: str) -> str | None:
    """Return one of Graphviz's colours for SVG, or None. A shade such as ``gold3`` becomes its base colour."""
    if re.fullmatch(r"#[0-9a-f]{6}([0-9a-f]{2})?", colour):
        return colour
    if hsv := re.fullmatch("[ ,]+".join([_FRACTION] * 3), colour):
        return _code(*colorsys.hsv_to_rgb(*map(float, hsv.groups())))
    name = re.sub(r"^/(x11|svg)/|^(web|x11)| ", "", colour).replace("grey", "gray")
    if gray := re.fullmatch(r"gray(\d\d?|100)", name):
        return _code(*[int(gray[1]) / 100] * 3)
    return _NAMES.get(re.sub("[1-4]$", "", name))


def _code(*channels: float) -> str:
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
