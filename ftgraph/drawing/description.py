"""The kind and the size of a model, in words."""

from __future__ import annotations

from ftgraph.errors import counted
from ftgraph.io.reading import kind_title
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.models.block_diagram import is_block, is_group
from ftgraph.models.event_paths import sequence_of
from ftgraph.models.gates import GATES


def description(model: Model) -> str:
    """Return words such as ``A fault tree of 2 gates and 3 events``. The model need not be valid."""
    nodes = model.nodes.values()
    match model:
        case FaultTree():
            kinds = [attributes.get("gate") for attributes in nodes]
            sizes = counted(sum(kind in GATES for kind in kinds), "gate"), counted(kinds.count(None), "event")
        case BlockDiagram():
            links = sum(not is_group(model.nodes[end]) for _, end in model.edges)
            sizes = counted(sum(map(is_block, nodes)), "block"), counted(links, "link")
        case MarkovChain():
            sizes = counted(len(model), "state"), counted(model.number_of_edges(), "transition")
        case EventTree():
            asked = {str(edge.get("functional_event")) for edge in model.edges.values()} - {"None"}
            sequences = {str(sequence_of(model, name)) for name in model if not model.succ[name]}
            sizes = counted(len(asked), "functional event"), counted(len(sequences), "sequence")
        case _:
            raise unsupported_kind(model, "A description")
    article = "An" if isinstance(model, EventTree) else "A"
    return f"{article} {kind_title(model.kind)} of {' and '.join(sizes)}"
