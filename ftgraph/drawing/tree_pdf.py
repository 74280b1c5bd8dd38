"""A fault tree as one PDF of linked A4 pages. Graphviz paints each page, and pypdf binds them."""

from __future__ import annotations

import io
import itertools
from typing import NamedTuple

from ftgraph.drawing.canvas import MUTED, POINTS_PER_INCH
from ftgraph.drawing.fault_tree import Painter, checked_tree, painters, roots_to_draw
from ftgraph.drawing.graphviz import render_pdfs
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.surfaces import DotSurface, Link
from ftgraph.drawing.symbols import point_text
from ftgraph.drawing.text import text_width, wrapped
from ftgraph.drawing.tree_pages import Page, paginate
from ftgraph.models import FaultTree

# Lengths are in points.
_WIDTH, _HEIGHT, _MARGIN = 842, 595, 28
_LINE = 16
_NUMBER_WIDTH = 26
_NUMBERS_IN_A_LINE = 26
_LINK_COLOUR = "#1a56a8"
_PAD = 4


class _Sheet(NamedTuple):
    """A page's DOT text, its width before it is shrunk to fit, and its links."""

    dot: str
    width: float
    links: list[Link]


def paged_pdf(tree: FaultTree, options: DrawingOptions) -> bytes:
    """Return the PDF. A transfer triangle links to its page, and a page to those that use it."""
    from pypdf import PdfReader, PdfWriter
    from pypdf.annotations import Link as Annotation
    from pypdf.generic import NameObject, RectangleObject

    tree = checked_tree(tree, options.root)
    pages = paginate(tree, roots_to_draw(tree, options.root))
    titles = [page.title(tree) for page in pages]
    sheets = list(map(_sheet, painters(tree, [page.places for page in pages], options), pages, titles))
    book = PdfWriter()
    for pdf in render_pdfs([sheet.dot for sheet in sheets]):
        book.add_page(PdfReader(io.BytesIO(pdf)).pages[0])
    for index, (sheet, paper) in enumerate(zip(sheets, book.pages, strict=True)):
        width, top = paper.mediabox.width, paper.mediabox.height + _MARGIN
        scale, left = width / (sheet.width + 2 * _PAD), (width - _WIDTH) / 2
        paper.mediabox = paper.cropbox = RectangleObject((left, top - _HEIGHT, left + _WIDTH, top))
        book.add_outline_item(title=" ".join(wrapped(titles[index], 100)), page_number=index)
        for target, (x, y), (across, down) in sheet.links:
            corners = (x - across / 2, y - down / 2, x + across / 2, y + down / 2)
            area = RectangleObject([scale * (_PAD + side) for side in corners])
            link = book.add_annotation(index, Annotation(rect=area, target_page_index=target - 1))
            # pypdf writes the page's number, but within one file the standard asks for a reference.
            link[NameObject("/Dest")][0] = book.pages[target - 1].indirect_reference  # type: ignore[index]
    written = io.BytesIO()
    book.write(written)
    return written.getvalue()


def _sheet(painter: Painter, page: Page, title: str) -> _Sheet:
    """Paint a page under its heading, which keeps its size however much the tree is shrunk."""
    room = (_WIDTH - 2 * _MARGIN, _HEIGHT - 2 * _MARGIN)
    heading = wrapped(f"Diagram {title}", 100)
    lines = len(heading) + -(-len(page.sources) // _NUMBERS_IN_A_LINE) + 1
    zoom = max(1, painter.width / room[0], painter.height / max(room[1] - lines * _LINE, room[1] / 2))
    painter.widen(room[0] * zoom)
    surface = DotSurface()
    painter.paint(surface)
    height = painter.height + lines * _LINE * zoom
    levels = (height - (line + 0.5) * _LINE * zoom for line in itertools.count())
    for line in heading:
        surface.text([line], (painter.width / 2, next(levels)), round(12 * zoom))
    for start in range(0, len(page.sources), _NUMBERS_IN_A_LINE):
        sources, y = page.sources[start : start + _NUMBERS_IN_A_LINE], next(levels)
        size, step = round(9 * zoom), _NUMBER_WIDTH * zoom
        words = text_width(["Used in"], size)
        x = (painter.width - len(sources) * step + words) / 2
        surface.text(["Used in"], (x - words / 2, y), size, MUTED)
        for place, source in enumerate(sources):
            at = (x + (place + 0.5) * step, y)
            surface.text([str(source)], at, size, _LINK_COLOUR)
            surface.link(source, at, (step, _LINE * zoom))
    canvas = surface.finish(painter.width, height)
    # Graphviz crops a picture to what it holds, which would move it from under the links.
    for corner in (0, 0), (painter.width, height):
        canvas.node([], shape="point", style="invis", width=0.001, pos=point_text(corner))
    canvas.set(pad=_PAD / POINTS_PER_INCH, size=",".join(f"{side / POINTS_PER_INCH:.3f}" for side in room))
    return _Sheet(canvas.graph.to_string(), painter.width, surface.links)
