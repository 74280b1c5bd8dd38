"""Placing blocks in a series of parallel stages, by branch and bound."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ftgraph.errors import ModelError, TooLargeError, check_choice
from ftgraph.models import BlockDiagram, parallel, series
from ftgraph.models.block_diagram import component_definitions
from ftgraph.models.expressions.parameters import is_count
from ftgraph.studies.stages import stage_loss, strengths_at

MAX_WORK = 150_000_000
"""The blocks that the search may look at, over all its candidate stages."""
_WORK_OF_A_BRANCH = 3000
_TIE = 1e-12
_GREATEST_STRENGTH = 690.0

Stages = list[list[int]]


def arrange(
    blocks: Iterable[BlockDiagram],
    stages: int | Sequence[int],
    t: float | str | None = None,
    method: str = "exact",
) -> BlockDiagram:
    """Return the most reliable series of parallel stages that some blocks can form.

    Parameters
    ----------
    blocks : iterable of BlockDiagram
        Single blocks or whole diagrams, independent of one another and not repaired.
    stages : int or sequence of int
        The number of equal stages, or the size of each.
    t : float, optional
        The time at which reliability counts; by default the blocks' ``mission_time``.
    method : {"exact", "heuristic"}
        Branch and bound, for up to about 20 blocks; or the top-down heuristic, for any number, which in each
        round deals the best remaining blocks to the least reliable stages.

    Returns
    -------
    BlockDiagram

    Examples
    --------
    >>> blocks = [fg.block(name, probability=q) for name, q in zip("abcd", [0.1, 0.2, 0.3, 0.4])]
    >>> round(fg.reliability(fg.arrange(blocks, 2)), 6)
    0.9024
    """
    check_choice("method", method, ["exact", "heuristic"])
    diagrams = list(blocks) if isinstance(blocks, Iterable) else []
    if not diagrams or not all(isinstance(diagram, BlockDiagram) for diagram in diagrams):
        raise ModelError("arrange takes a list of one or more block diagrams. Make each with fg.block.")
    sizes = _sizes(stages, len(diagrams))
    _check_independent(diagrams)
    given = np.minimum(strengths_at(diagrams, t, "arrange"), _GREATEST_STRENGTH)
    order = np.argsort(-given, kind="stable")
    chosen = _top_down(given[order], sizes)
    if method != "heuristic":
        chosen = _Search(given[order], chosen).run()
    by_size = {size: iter([stage for stage in chosen if len(stage) == size]) for size in set(sizes)}
    return series(*(parallel(*(diagrams[order[rank]] for rank in next(by_size[size]))) for size in sizes))


def _sizes(stages: Any, count: int) -> list[int]:
    if is_count(stages):
        if stages < 1 or count % stages:
            raise ModelError(f"{count} blocks do not fill {stages} equal stages. Give a list of the sizes.")
        return [count // stages] * stages
    sizes = list(stages) if isinstance(stages, Iterable) else []
    if not all(is_count(size) and size > 0 for size in sizes) or sum(sizes) != count:
        raise ModelError(
            f"stages is {stages!r}. Give the number of equal stages, or positive sizes that add up to {count}."
        )
    return sizes


def _check_independent(diagrams: list[BlockDiagram]) -> None:
    seen = set()
    for name in itertools.chain(*map(component_definitions, diagrams)):
        if name in seen:
            raise ModelError(
                f"Component {name!r} is in two of the blocks. Use fg.copies, or rename one.", name
            )
        seen.add(name)


def _top_down(strengths: np.ndarray, sizes: list[int]) -> Stages:
    stages: Stages = [[] for _ in sizes]
    totals, ranks = [0.0] * len(sizes), itertools.count()
    while unfilled := [index for index, size in enumerate(sizes) if len(stages[index]) < size]:
        for index in sorted(unfilled, key=lambda index: (totals[index], sizes[index])):
            stages[index].append(next(ranks))
            totals[index] += strengths[stages[index][-1]]
    return stages


def _splits(count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return every stage of some size that holds block 0, and the blocks that each leaves."""
    others = np.array(list(itertools.combinations(range(1, count), size - 1)), np.int16)
    taken = np.column_stack([np.zeros(len(others), np.int16), others])
    free = np.ones((len(taken), count), bool)
    np.put_along_axis(free, taken, False, axis=1)
    return taken, np.nonzero(free)[1].astype(np.int16).reshape(len(taken), -1)


def _least_loss(strengths: np.ndarray, sizes: tuple[int, ...]) -> np.ndarray:
    """Bound the loss of stages of rising sizes, for each row of falling strengths.

    The j weakest stages hold no more than the j smallest could, and no more than the others must leave. Under
    those caps the loss is least when strength is spread as evenly as it can be.
    """
    count, stages = strengths.shape[1], len(sizes)
    best, slots = np.cumsum(np.pad(strengths, ((0, 0), (1, 0))), axis=1), np.cumsum([0, *sizes])
    caps = np.empty((len(strengths), stages))
    for weakest in range(1, stages + 1):
        others = stages - weakest
        left = strengths[:, others : count - slots[others] + others].sum(axis=1)
        caps[:, weakest - 1] = np.minimum(best[:, slots[weakest]], left)
    levels, used = np.empty_like(caps), np.zeros((len(strengths), 1))
    for stage in range(stages):
        levels[:, stage] = ((caps[:, stage:] - used) / np.arange(1, stages - stage + 1)).min(axis=1)
        used += levels[:, stage, None]
    bounds: np.ndarray = stage_loss(levels).sum(axis=1)
    return bounds


class _Search:
    """Branch and bound. Each branch fills the stage of the best block that is left, likeliest choice first."""

    def __init__(self, strengths: np.ndarray, start: Stages) -> None:
        self.strengths, self.best = strengths, start
        self.loss = float(stage_loss([strengths[stage].sum() for stage in start]).sum())
        self.reached: dict[tuple[bytes, tuple[int, ...]], float] = {}
        self.splits = functools.cache(_splits)
        self.work = 0

    def run(self) -> Stages:
        sizes = tuple(sorted(map(len, self.best)))
        if _least_loss(self.strengths[None], sizes)[0] < self.loss * (1 - _TIE):
            self._branch(np.arange(len(self.strengths)), sizes, [], 0.0)
        return self.best

    def _branch(self, blocks: np.ndarray, sizes: tuple[int, ...], placed: Stages, loss: float) -> None:
        strengths = self.strengths[blocks]
        if len(sizes) == 1:
            self.best, self.loss = [*placed, blocks.tolist()], loss + float(stage_loss(strengths.sum()))
            return
        key = strengths.tobytes(), sizes
        if self.reached.get(key, math.inf) <= loss * (1 + _TIE):
            return
        self.reached[key] = loss
        choices = []
        for size in sorted(set(sizes)):
            cells = math.comb(len(blocks) - 1, size - 1) * len(blocks)
            self.work += cells + _WORK_OF_A_BRANCH
            if self.work > MAX_WORK or cells > MAX_WORK // 10 or len(sizes) > 200:
                raise TooLargeError(
                    f"The search for the best arrangement of {len(self.strengths)} blocks is too long. "
                    "Use method='heuristic'."
                )
            taken, left = self.splits(len(blocks), size)
            rest = sizes[: sizes.index(size)] + sizes[sizes.index(size) + 1 :]
            losses = loss + stage_loss(strengths[taken].sum(axis=1))
            bounds = losses + _least_loss(strengths[left], rest)
            hopeful = np.flatnonzero(bounds < self.loss * (1 - _TIE))
            choices += [(bounds[row], losses[row], taken[row], left[row], rest) for row in hopeful]
            self.work += 50 * len(hopeful)
        for bound, so_far, stage, others, rest in sorted(choices, key=lambda choice: choice[0]):
            if bound >= self.loss * (1 - _TIE):
                break
            self._branch(blocks[others], rest, [*placed, blocks[stage].tolist()], so_far)
