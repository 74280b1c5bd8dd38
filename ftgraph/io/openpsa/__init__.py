"""The Open-PSA Model Exchange Format.

``document`` parses XML and knows lines, ``literals`` reads attribute values, and ``includes`` joins files.
``names``, ``annotations``, ``formulas``, ``laws``, ``deviates`` and ``groups`` each translate one layer in both
directions. ``expressions`` reads arithmetic and ``terms`` writes it. ``declarations`` finds the names in a
file, and ``reader`` and ``writer`` put the definitions together.
"""

from ftgraph.io.openpsa.event_reader import load_event_trees
from ftgraph.io.openpsa.reader import load
from ftgraph.io.openpsa.writer import dump

__all__ = ["dump", "load", "load_event_trees"]
