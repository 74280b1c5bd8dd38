"""The public converters between fault trees, block diagrams and Markov chains."""

from ftgraph.convert.lumping import lump
from ftgraph.convert.to_chain import to_markov_chain
from ftgraph.convert.to_diagram import to_block_diagram
from ftgraph.convert.to_tree import to_fault_tree

__all__ = ["lump", "to_block_diagram", "to_fault_tree", "to_markov_chain"]
