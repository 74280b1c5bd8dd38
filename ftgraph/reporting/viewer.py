"""The frame in which a report shows pictures, one at a time, with buttons to zoom and to turn the pages."""

from __future__ import annotations

from collections.abc import Sequence

from ftgraph.results.formatting import Markup, element


def figure(picture: str, number: int = 1, caption: Markup | None = None, prefix: str = "") -> Markup:
    """Return a page of a viewer, from the text of an ``<svg>`` element."""
    stage = element("div", Markup(picture), class_="stage")
    return element("figure", caption, stage, id=f"{prefix}page-{number}", class_="page")


def viewer(figures: Sequence[Markup], titles: Sequence[str] = (), prefix: str = "") -> Markup:
    """Return the frame. Its ids start with ``prefix``, so that a report can have several."""

    def button(text: str, action: str, label: str) -> Markup:
        return element("button", text, type="button", id=prefix + action, title=label, aria_label=label)

    tools = [
        button("−", "smaller", "Zoom out"),
        button("+", "larger", "Zoom in"),
        button("Fit", "fit", "Fit"),
    ]
    if len(titles) > 1:
        options = (element("option", title) for title in titles)
        choice = element("select", *options, id=f"{prefix}choice", aria_label="Page")
        tools += [button("‹", "previous", "Previous page"), choice, button("›", "next", "Next page")]
    tools.append(element("span", "Drag to move. To zoom, hold Ctrl and turn the wheel."))
    return element(
        "div", element("div", *tools, class_="tools"), *figures, id=f"{prefix}viewer", class_="viewer"
    )
