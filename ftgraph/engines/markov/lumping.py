"""The coarsest ordinary lumping of a chain, by partition refinement.

A partition is ordinarily lumpable if, for any two different blocks B and C, the rate Q(s, C) = Σ_{t ∈ C}
Q(s, t) is the same for every state s in B.
"""

from __future__ import annotations

import collections
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

Rate = Mapping[Any, float]
"""A rate as a sum of independent terms, each with its coefficient."""
_TOLERANCE = 4e-15


def coarsest_partition(kinds: Sequence[Hashable], transitions: Sequence[tuple[int, int, Rate]]) -> list[int]:
    """Return each state's block. Two states share one if they are of a kind and enter other blocks alike.

    Each block splits the others by their rate into it. When a block that has done so is split itself, its
    largest piece is not used as a splitter, which makes a round O(m log n). Rounds repeat until one changes nothing.
    """
    incoming: list[list[tuple[int, Rate]]] = [[] for _ in kinds]
    for source, target, rate in transitions:
        incoming[target].append((source, rate))
    numbers: dict[Hashable, int] = {}
    block_of = [numbers.setdefault(kind, len(numbers)) for kind in kinds]
    blocks: list[set[int]] = [set() for _ in numbers]
    for state, block in enumerate(block_of):
        blocks[block].add(state)

    count = 0
    while count < len(blocks):
        count, waiting = len(blocks), set(range(len(blocks)))
        while waiting:
            splitter = blocks[waiting.pop()]
            terms: dict[Hashable, dict[int, list[float]]] = collections.defaultdict(dict)
            for target in splitter:
                for source, rate in incoming[target]:
                    if source not in splitter:
                        for term, weight in rate.items():
                            terms[term].setdefault(source, []).append(weight)
            for weights in terms.values():
                _split(
                    {state: math.fsum(parts) for state, parts in weights.items()}, blocks, block_of, waiting
                )

    renumbered: dict[int, int] = {}
    return [renumbered.setdefault(block, len(renumbered)) for block in block_of]


def _split(totals: dict[int, float], blocks: list[set[int]], block_of: list[int], waiting: set[int]) -> None:
    pieces: dict[int, list[list[int]]] = {}
    for state in sorted(totals, key=totals.__getitem__):
        groups = pieces.setdefault(block_of[state], [])
        if not groups or totals[state] - totals[groups[-1][0]] > _TOLERANCE * abs(totals[state]):
            groups.append([])
        groups[-1].append(state)
    for block, groups in pieces.items():
        if sum(map(len, groups)) == len(blocks[block]):
            groups.remove(max(groups, key=len))
        family = [block]
        for piece in groups:
            family.append(len(blocks))
            blocks.append(set(piece))
            blocks[block].difference_update(piece)
            for state in piece:
                block_of[state] = family[-1]
        if block not in waiting:
            family.remove(max(family, key=lambda member: len(blocks[member])))
        waiting.update(family)
