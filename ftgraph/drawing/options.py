"""What a picture is to show, and the steps that all kinds of picture share."""

from __future__ import annotations

import dataclasses
import itertools
import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from ftgraph.drawing.highlight import read_highlight
from ftgraph.drawing.text import Notation
from ftgraph.errors import ModelError, TooLargeError, suggestion
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import DURATION, check_unit, is_count
from ftgraph.models.units import without_unit
from ftgraph.results.formatting import number

DRAW_A_PART = "Draw a part of it with root= and depth=, or write DOT text (.dot)."
DRAW_PAGES = "A fault tree of any size fits a PDF with pages=True."
MAX_GRAPH_SIZE = 1500
"""The largest number of nodes and edges, together, that Graphviz is asked to lay out."""


@dataclasses.dataclass(frozen=True)
class DrawingOptions:
    """The options of `draw`. ``limited`` is false where only DOT text is wanted, which has no size limit."""

    root: Hashable = None
    depth: int | None = None
    t: float | str | None = None
    probabilities: bool = False
    labels: str = "failed"
    limited: bool = True
    highlight: tuple[Hashable, ...] = ()
    """The nodes or components to mark. The states of a failure path come in its order."""
    working: tuple[Hashable, ...] = ()
    """The components that a highlighted prime implicant needs to be up."""
    in_order: bool = False
    """Whether the highlighted components fail one after another."""

    def highlighting(self, model: Model, given: object) -> DrawingOptions:
        """Return these options with the user's ``highlight``."""
        names, working, in_order = read_highlight(model, given)
        return dataclasses.replace(self, highlight=names, working=working, in_order=in_order)

    def check(self, model: Model) -> None:
        """Raise ModelError unless the options suit the model."""
        root, depth, t = self.root, self.depth, without_unit(self.t)
        check_unit(self.t, DURATION, "The time")
        if root is not None and root not in model:
            raise ModelError(f"The root {root!r} is not in the model.{suggestion(root, model)}")
        if depth is not None and not (is_count(depth) and depth >= 0):
            raise ModelError(f"depth is {depth!r}, but must be a whole number, zero or more.")
        if t is not None and (isinstance(t, bool) or not isinstance(t, numbers.Real) or not float(t) >= 0):
            raise ModelError(f"t is {t!r}, but a picture needs one time, zero or more.")
        if self.labels not in ("failed", "bits"):
            raise ModelError(f"labels is {self.labels!r}. Choose 'failed' or 'bits'.")
        if self.labels == "bits" and model.kind != "markov-chain":
            raise ModelError(
                "labels='bits' is for the states of a Markov chain. Leave it out, or use to_markov_chain."
            )

    def check_size(self, size: int, limit: int, unit: str, advice: str = DRAW_A_PART) -> None:
        """Refuse a picture that is too large to lay out."""
        if self.limited and size > limit:
            raise TooLargeError(f"The picture would have {size:,} {unit}; the limit is {limit:,}. {advice}")

    def nodes_to_draw(self, model: Model, starts: Iterable[Hashable]) -> dict[Any, int]:
        """Return the nodes of a diagram or a chain to draw, each with its distance from the start."""
        layers = nx.bfs_layers(model, list(starts) if self.root is None else [self.root])
        kept = itertools.islice(layers, None if self.depth is None else self.depth + 1)
        steps = {name: step for step, layer in enumerate(kept) for name in layer}
        if self.root is None and self.depth is None:
            steps = dict.fromkeys(model, len(model)) | steps
        edges = sum(target in steps for name in steps for target in model.succ[name])
        self.check_size(len(steps) + edges, MAX_GRAPH_SIZE, "nodes and edges")
        return steps

    def probabilities_to_show(
        self, model: Model, key: str, notation: Notation, shown: Iterable[Hashable] = ()
    ) -> tuple[Mapping[Any, float], list[str]]:
        """Return the probabilities to show, if any, and the line of the caption that explains them."""
        if self.t is None and not self.probabilities:
            return {}, []
        from ftgraph.measures.node_probabilities import node_probabilities

        time = without_unit(model.graph.get("mission_time") if self.t is None else self.t)
        when = (
            "" if time is None else f" at t = {notation(time) if isinstance(time, str) else number(time, 12)}"
        )
        return node_probabilities(model, self.t, shown), [key + when]
