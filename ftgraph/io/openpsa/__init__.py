"""The Open-PSA Model Exchange Format.

``document`` parses XML and knows lines, ``literals`` reads attribute values, and ``includes`` joins files.
``names``, ``annotations``, ``formulas``, ``laws``, ``deviates`` and ``groups`` each translate one layer in both
directions. ``expressions`` reads arithmetic and ``terms`` writes it. ``declarations`` finds the names in a
file, and ``reader`` and ``writer`` put the definitions together. ``event_reader`` and ``event_writer`` add the
event trees.
"""

from ftgraph.io.openpsa.event_reader import load_event_trees, load_models
from ftgraph.io.openpsa.event_writer import dump_event_trees
from ftgraph.io.openpsa.reader import load
from ftgraph.io.openpsa.writer import dump_fault_tree
from ftgraph.io.text import Path
from ftgraph.models import EventTree, FaultTree

__all__ = ["dump", "dump_event_trees", "load", "load_event_trees", "load_models"]


def dump(model: FaultTree | EventTree, path: Path) -> bytes:
    """Return the Open-PSA file of a fault tree or an event tree."""
    return dump_event_trees([model], path) if isinstance(model, EventTree) else dump_fault_tree(model, path)
