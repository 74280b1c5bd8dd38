"""The kind and the size of a model, in words."""

from __future__ import annotations

from ftgraph.errors import counted
from ftgraph.io.reading import kind_title
from ftgraph.models import BlockDiagram, EventTree, FaultTree, MarkovChain, Model
from ftgraph.models.base import unsupported_kind
from ftgraph.models.block_diagram import is_block, is_group
from ftgraph.models.event_paths import sequence_of
from ftgraph.models.gates import GATES


def sizes(model: Model) -> dict[str, int]:
    """Return how many parts of each kind a model has, by their nouns. The model need not be valid."""
    nodes = model.nodes.values()
    match model:
        case FaultTree():
            kinds = [attributes.get("gate") for attributes in nodes]
            return {"gate": sum(kind in GATES for kind in kinds), "event": kinds.count(None)}
        case BlockDiagram():
            links = sum(not is_group(model.nodes[end]) for _, end in model.edges)
            return {"block": sum(map(is_block, nodes)), "link": links}
        case MarkovChain():
            return {"state": len(model), "transition": model.number_of_edges()}
        case EventTree():
            asked = {str(edge.get("functional_event")) for edge in model.edges.values()} - {"None"}
            sequences = {str(sequence_of(model, name)) for name in model if not model.succ[name]}
            return {"functional event": len(asked), "sequence": len(sequences)}
        case _:
            raise unsupported_kind(model, "A description")


def description(model: Model) -> str:
    """Return words such as ``A fault tree of 2 gates and 3 events``."""
    parts = [counted(count, noun) for noun, count in sizes(model).items()]
    article = "An" if isinstance(model, EventTree) else "A"
    return f"{article} {kind_title(model.kind)} of {' and '.join(parts)}"
