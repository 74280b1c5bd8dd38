"""The reliability of a series of parallel stages, in logarithms.

A block's *strength* is -ln of its unreliability, so the strength of a stage is the sum of those of its blocks. A
stage's *loss* is -ln of its reliability, so the most reliable series is the one with the least total loss.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models import BlockDiagram
from ftgraph.models.block_diagram import component_definitions
from ftgraph.models.wiring import merge_settings, refuse_shared_settings
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query


def strengths_at(diagrams: Sequence[BlockDiagram], t: float | str | None, function: str) -> np.ndarray:
    """Return the strength of each block, with the parameters and the mission time that they have between them."""
    if t is not None and np.ndim(t):
        raise ModelError(f"{function} takes one time, since the best design changes with it.")
    shared: dict[str, Any] = {}
    for diagram in diagrams:
        refuse_shared_settings(diagram)
        merge_settings(shared, diagram)
    strengths = {diagram: _strength(diagram, shared, t) for diagram in dict.fromkeys(diagrams)}
    return np.array([strengths[diagram] for diagram in diagrams])


def _strength(diagram: BlockDiagram, settings: dict[str, Any], t: float | str | None) -> float:
    if settings:
        diagram = diagram.copy()
        diagram.graph.update(settings)
    query = Query(diagram, Question.FIRST_PASSAGE)
    if query.recovers:
        name = next(iter(component_definitions(diagram)))
        raise ModelError(
            f"The block of {name!r} can recover, so the reliability of a stage does not follow from that of its "
            "blocks. Remove the repair, or give each block its unavailability as a probability.",
            name,
        )
    down, up = map(float, query.probabilities(query.times(t)))
    if down < 0.5:
        return -math.log(down) if down else math.inf
    return -math.log1p(-max(up, 1e-300))


def stage_loss(strength: float | Sequence[float] | np.ndarray) -> np.ndarray:
    """Return the loss of stages. It is convex, and falls as their strength rises."""
    strength = np.maximum(strength, 1e-300)
    with np.errstate(divide="ignore"):
        return np.asarray(
            np.where(strength < 1, -np.log(-np.expm1(-strength)), -np.log1p(-np.exp(-strength)))
        )
