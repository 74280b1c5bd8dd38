"""Gates other than AND, each as a decision diagram over the positions of its inputs.

Each gate is a finite automaton that reads its inputs in turn, and its diagram is that automaton unrolled.
The state is the count so far for k-out-of-n, which takes k·(n − k + 1) nodes; the parity for XOR; and the
length of the current run for consecutive-k-out-of-n.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from ftgraph.engines.bdd.unique_table import TO_FALSE
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import TooLargeError


class GateDiagram(NamedTuple):
    """Row r is (position, if that input is true, if it is false). It leads only to earlier rows.

    The outcome 0 is false, 1 is true, and 2·(r + 1) is row r.
    """

    rows: np.ndarray
    root: int
    key: Hashable
    monotone: bool
    symmetric: bool
    """Whether the inputs may be given in any order."""


def from_layers(layers: list[np.ndarray], positions: list[int]) -> tuple[np.ndarray, int]:
    """Join layers, first to last, into rows and a root.

    A layer has two columns: each entry is TO_TRUE, TO_FALSE, or a row of the next layer.
    """
    blocks, start, next_start = [], 0, 0
    for layer, position in zip(reversed(layers), reversed(positions), strict=True):
        outcomes = np.where(layer < 0, layer - TO_FALSE, 2 * (layer + next_start + 1))
        blocks.append(np.column_stack([np.full(len(layer), position), outcomes]).astype(np.int32))
        start, next_start = start + len(layer), start
    return np.concatenate(blocks), 2 * (next_start + 1)


def check_size(rows: int, what: str) -> None:
    """Raise TooLargeError if a gate diagram has outgrown the budget."""
    if rows > settings().max_nodes:
        raise TooLargeError(
            f"{what} needs more than {settings().max_nodes:,} decision nodes. "
            "Raise the budget with fg.options(max_nodes=...), or estimate the result with fg.simulate."
        )


def _automaton(count: int, start: Hashable, step: Callable[[Any, int, int], Any]) -> tuple[np.ndarray, int]:
    """Unroll ``step(state, input, inputs left)``, which gives the next state or the answer as a bool."""
    layers: list[np.ndarray] = []
    states = [start]
    while states:
        following: dict[Hashable, int] = {}
        left = count - len(layers) - 1
        outcomes = [
            TO_FALSE + after
            if type(after := step(state, bit, left)) is bool
            else following.setdefault(after, len(following))
            for state in states
            for bit in (1, 0)
        ]
        layers.append(np.array(outcomes).reshape(-1, 2))
        states = list(following)
    return from_layers(layers, list(range(len(layers))))


def counting(count: int, low: int, high: int) -> GateDiagram:
    """Return the gate that is true when ``low`` to ``high`` of its inputs are."""
    width = min(low, count - low + 1) if high == count else min(high + 1, count - low + 1)
    check_size(width * (count - width + 1), f"Counting {low} of {count} inputs")
    return _counting(count, low, high)


@functools.lru_cache(maxsize=64)
def _counting(count: int, low: int, high: int) -> GateDiagram:
    def step(seen: int, bit: int, left: int) -> int | bool:
        seen += bit
        if seen > high or seen + left < low:
            return False
        return True if seen >= low and seen + left <= high else seen

    return GateDiagram(*_automaton(count, 0, step), ("count", low, high), high == count, True)


@functools.lru_cache(maxsize=64)
def parity(count: int) -> GateDiagram:
    """Return the gate that is true when an odd number of its inputs are."""
    rows, root = _automaton(count, 0, lambda odd, bit, left: odd ^ bit if left else bool(odd ^ bit))
    return GateDiagram(rows, root, "parity", False, True)


def consecutive(count: int, k: int, circular: bool) -> GateDiagram:
    """Return the gate that is true when ``k`` neighbouring inputs are."""
    check_size(count * k * (k if circular else 1), f"Finding {k} neighbours among {count} inputs")

    def step(state: tuple[int | None, int], bit: int, left: int) -> Any:
        # In a ring the run at the start is remembered, to be joined to the run at the end.
        opening, run = state
        if bit:
            run += 1
        else:
            opening, run = run if opening is None else opening, 0
        if run >= k or not left:
            return run + (opening or 0) >= k
        return opening, run

    rows, root = _automaton(count, (None if circular else 0, 0), step)
    return GateDiagram(rows, root, ("consecutive", k, circular), True, False)
