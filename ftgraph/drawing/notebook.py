"""How a model shows itself in a notebook."""

from __future__ import annotations

from ftgraph.drawing.block_diagram import diagram_picture
from ftgraph.drawing.description import description
from ftgraph.drawing.event_tree import event_tree_picture
from ftgraph.drawing.fault_tree import tree_picture
from ftgraph.drawing.options import DrawingOptions
from ftgraph.drawing.pictures import svg_text
from ftgraph.drawing.surfaces import SvgSurface
from ftgraph.errors import FtgraphError
from ftgraph.models import BlockDiagram, EventTree, FaultTree, Model
from ftgraph.results.formatting import element

MAX_SIZE = 300
"""The largest number of nodes and edges, together, that is drawn automatically."""


def _svg(model: Model) -> str:
    """Return the picture, without Graphviz where every position is fixed."""
    picture: object = None
    if isinstance(model, FaultTree):
        picture = tree_picture(model, DrawingOptions(), SvgSurface())
    elif isinstance(model, BlockDiagram):
        picture = diagram_picture(model, DrawingOptions(), SvgSurface())
    elif isinstance(model, EventTree):
        picture = event_tree_picture(model, DrawingOptions(), SvgSurface())
    return picture if isinstance(picture, str) else svg_text(model)


def mime_bundle(model: Model) -> dict[str, str]:
    """Return a model's picture, or the reason why there is none, by MIME type."""
    summary = f"{model.name}: " * bool(model.name) + description(model)
    reason = "It is too large to draw here. Use fg.report(model, path), or fg.draw with root=, depth= or pages=True."
    if len(model) + model.number_of_edges() <= MAX_SIZE:
        try:
            return {"image/svg+xml": str(_svg(model)), "text/plain": repr(model)}
        except FtgraphError as error:  # for example, a model that is still being built
            reason = f"It is not drawn. {error}"
    page = element("p", element("strong", summary), ". ", reason)
    return {"text/html": str(page), "text/plain": repr(model)}
