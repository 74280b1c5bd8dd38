"""The graph classes, block structures, lifetimes, parameter expressions and validation."""

from ftgraph.models.base import Model
from ftgraph.models.block_diagram import SINK, SOURCE, BlockDiagram
from ftgraph.models.event_tree import EventTree
from ftgraph.models.fault_tree import FaultTree
from ftgraph.models.lifetimes import Erlang, LinearHazard, PiecewiseHazard, Weibull
from ftgraph.models.markov_chain import FAILED, TRUNCATED, MarkovChain
from ftgraph.models.replacement import Replaced
from ftgraph.models.structures import (
    block,
    consecutive,
    copies,
    k_out_of_n,
    load_sharing,
    majority,
    parallel,
    series,
    standby,
)
from ftgraph.models.validation import validate

__all__ = [
    "FAILED", "SINK", "SOURCE", "TRUNCATED", "BlockDiagram", "Erlang", "EventTree", "FaultTree",
    "LinearHazard", "MarkovChain", "Model", "PiecewiseHazard", "Replaced",
    "Weibull", "block", "consecutive", "copies",
    "k_out_of_n", "load_sharing", "majority", "parallel", "series", "standby", "validate",
]  # fmt: skip
