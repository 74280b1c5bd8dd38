"""The pieces from which the report's sections are made."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ftgraph.results.bounds import Bounds
from ftgraph.results.formatting import Markup, cells, element, html_table, number


class Contents(NamedTuple):
    """The sections of a report, by their titles, and the time of its results."""

    time: float | None
    sections: dict[str, list[Markup]]
    paged: bool = False
    """Whether the fault trees take several pages."""


def at_time(time: float | None, word: str = "at") -> str:
    """Return words such as `` at time 1000``, or nothing if there is no time."""
    return "" if time is None else f" {word} time {number(time, 12)}"


def on_average(end: float) -> str:
    """Return the words for a mean over the time up to ``end``."""
    return "on average " + ("in the long run" if end == math.inf else f"from time 0 to {number(end, 12)}")


def link(text: object, anchor: str | None) -> Markup:
    """Return a link to a place in the report, or just the text if there is no such place."""
    return element("span", text) if anchor is None else element("a", text, href=f"#{anchor}")


def note(*text: object) -> Markup:
    """Return a line of explanation."""
    return element("p", *text, class_="note")


def explanation(text: str) -> Markup:
    """Return a note that explains a kind of table, and need not be repeated under each."""
    return _Explanation(note(text))


class _Explanation(Markup):
    pass


def notes_last(content: Sequence[Markup]) -> list[Markup]:
    """Move each `explanation` to the end of a section, where it stands once."""
    explanations = dict.fromkeys(each for each in content if isinstance(each, _Explanation))
    return [*(each for each in content if not isinstance(each, _Explanation)), *explanations]


def left_out(what: str, reason: object) -> Markup:
    """Return the notice that replaces something that could not be computed or drawn."""
    return element("p", element("strong", f"{what}: left out. "), reason, class_="left-out")


def warning(message: str) -> Markup:
    """Return a warning about the model or its files."""
    return element("p", element("strong", "Warning. "), message, class_="warning")


def all_left_out(errors: Mapping[str, object]) -> list[Markup]:
    """Return one notice for each different reason."""
    titles: dict[str, list[str]] = {}
    for title, reason in errors.items():
        titles.setdefault(str(reason), []).append(title)
    return [left_out(", ".join(each), reason) for reason, each in titles.items()]


def card(key: str, title: str, value: float | Bounds, meaning: str) -> Markup:
    """Return a number of the summary, with what it means."""
    if isinstance(value, Bounds):
        low, high = value.rounded()
        text = [element("span", low), " to ", element("span", high)]
    else:
        text = [element("span", "∞" if value == math.inf else cells([value], 6)[0])]
    children = element("h3", title), element("p", *text, class_="value", id=f"value-{key}"), note(meaning)
    return element("div", *children, class_="card")


def table(columns: Mapping[str, Sequence[Any]], caption: str | None = None, digits: int = 4) -> Markup:
    """Return a table. On paper a short one stays in one piece, and a long, thin one flows into columns."""
    rows = len(next(iter(columns.values())))
    width = sum(max(map(len, map(str, [key, *values]))) + 2 for key, values in columns.items())
    shape = "short" if rows <= 30 else "thin" if width <= 32 else "long"
    return element("div", html_table(columns, caption, digits), class_=f"table {shape}")


def bar(share: float, with_text: bool = True) -> Markup:
    """Return a share as a bar, and as a percentage."""
    fill = element("span", style=f"width:{100 * min(max(share, 0.0), 1.0):.1f}%")
    text = f"{share:.1%}" if abs(share) >= 0.001 or not share else "< 0.1%"
    return element("span", element("span", fill, class_="bar"), text if with_text else None, class_="share")
