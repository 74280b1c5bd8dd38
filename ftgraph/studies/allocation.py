"""Redundancy allocation: how many units of each type to put in each stage, within limits on resources."""

from __future__ import annotations

import collections
import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ftgraph.engines.knapsack import Options, best_choice, check_size
from ftgraph.engines.whole_numbers import common_denominator
from ftgraph.errors import ModelError, some, suggestion, warn
from ftgraph.models import BlockDiagram, copies, parallel, series
from ftgraph.models.block_diagram import component_definitions
from ftgraph.models.expressions.parameters import is_count
from ftgraph.studies.stages import stage_loss, strengths_at

UnitType = tuple[BlockDiagram, Mapping[Any, float]]
"""A block, and the amount of each resource that one unit of it takes."""


def allocate(
    stages: Iterable[Iterable[UnitType]],
    limits: Mapping[Any, float],
    t: float | str | None = None,
    max_units: int = 8,
) -> BlockDiagram:
    """Return the most reliable series of parallel stages that some resources allow. The optimum is exact.

    Parameters
    ----------
    stages : list of lists of (block, dict)
        For each stage, the types of unit to choose from, each with the resources that one unit takes. A stage gets
        at least one unit, and may mix types. The units are independent and are not repaired.
    limits : dict
        Resource → the most that all units together may take.
    t : float, optional
        The time at which the reliability counts. By default the blocks' ``mission_time``.
    max_units : int
        The most units in one stage.

    Returns
    -------
    BlockDiagram
        Its units are numbered copies of the blocks. Its graph attribute ``resources`` holds what they take.

    Raises
    ------
    ModelError
        If no design is within the limits.

    Examples
    --------
    >>> pumps = [(fg.block("cheap", reliability=0.8), {"cost": 1}), (fg.block("good", reliability=0.98), {"cost": 2})]
    >>> best = fg.allocate([pumps, [(fg.block("valve", reliability=0.9), {"cost": 1})]], {"cost": 5})
    >>> sorted(name for name in best if "[" in name), round(fg.reliability(best), 5)
    (['cheap[1]', 'good[1]', 'valve[1]', 'valve[2]'], 0.98604)
    """
    listed = _checked_stages(stages)
    if not is_count(max_units) or max_units < 1:
        raise ModelError(f"max_units is {max_units!r}, but must be a whole number of at least 1.")
    resources = _limited_resources(listed, limits)
    amounts = [
        np.array([[taken.get(key, 0) for key in resources] for _, taken in stage], float) for stage in listed
    ]
    amounts, room = _in_whole_units(amounts, np.array([limits[key] for key in resources], float))
    least = np.array([each.min(axis=0) for each in amounts])
    for index in np.flatnonzero(least.sum(axis=0) > room).tolist():
        key = resources[index]
        needed = math.fsum(min(taken.get(key, 0) for _, taken in stage) for stage in listed)
        raise ModelError(
            f"The limit on {key!r} is {limits[key]:g}, but one unit in each stage takes at least {needed:g}. Raise it."
        )
    blocks = [block for stage in listed for block, _ in stage]
    strengths = np.split(
        np.minimum(strengths_at(blocks, t, "allocate"), 700), np.cumsum(list(map(len, listed)))[:-1]
    )
    counts = [
        _mixtures(own, room - least.sum(axis=0) + fewest, int(max_units))
        for own, fewest in zip(amounts, least, strict=True)
    ]
    options = [Options(stage_loss(n @ s), n @ a) for n, s, a in zip(counts, strengths, amounts, strict=True)]
    choice = best_choice(options, room) if all(map(len, counts)) else None
    if choice is None:
        raise ModelError(
            f"The limits on {some(resources)} can each be met, but not together. Raise one of them."
        )
    return _design(listed, [each[option].tolist() for each, option in zip(counts, choice, strict=True)])


def _checked_stages(stages: Any) -> list[list[UnitType]]:
    form = "a list of pairs such as (fg.block('pump', rate=1e-4), {'cost': 2})"
    if not isinstance(stages, Iterable) or not (given := list(stages)):
        raise ModelError(f"allocate needs a list of stages, each of which is {form}.")
    listed = [list(stage) if isinstance(stage, Iterable) else [] for stage in given]
    for number, stage in enumerate(listed, 1):
        if not stage or not all(map(_is_unit_type, stage)):
            raise ModelError(f"Stage {number} must be {form}.")
        for _, taken in stage:
            for key, amount in taken.items():
                if not (isinstance(amount, numbers.Real) and 0 <= float(amount) < math.inf):
                    raise ModelError(
                        f"A unit of stage {number} takes {amount!r} of {key!r}. Give zero or more."
                    )
    return listed


def _is_unit_type(given: Any) -> bool:
    is_pair = isinstance(given, Sequence) and len(given) == 2
    return is_pair and isinstance(given[0], BlockDiagram) and isinstance(given[1], Mapping)


def _limited_resources(stages: Sequence[Sequence[UnitType]], limits: Any) -> list[Any]:
    """Check the limits against what the units take, and return the resources whose limit is finite."""
    if not isinstance(limits, Mapping):
        raise ModelError(f"The limits are {limits!r}. Give a dict such as {{'cost': 130}}.")
    users = collections.Counter(key for stage in stages for _, taken in stage for key in taken)
    for key, limit in limits.items():
        if key not in users:
            hint = suggestion(key, users) or " Remove that limit, or say how much each unit takes."
            raise ModelError(f"There is a limit on {key!r}, but no unit takes any.{hint}")
        if not (isinstance(limit, numbers.Real) and float(limit) >= 0):
            raise ModelError(f"The limit on {key!r} is {limit!r}, but must be a number of zero or more.")
    for key, count in users.items():
        if key not in limits and (count < sum(map(len, stages)) or suggestion(key, limits)):
            warn(
                f"Some units take {key!r}, which has no limit.{suggestion(key, limits)} For none, give it math.inf."
            )
    return [key for key, limit in limits.items() if limit < math.inf]


def _in_whole_units(amounts: Sequence[np.ndarray], limits: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Scale each resource so that sums are exact, or failing that, widen its limit by the error of rounding."""
    table, room = np.concatenate(amounts), limits * (1 + 1e-12)
    for index, limit in enumerate(limits.tolist()):
        if scale := common_denominator(table[:, index].tolist(), limit):
            table[:, index], room[index] = np.round(table[:, index] * scale), np.floor(room[index] * scale)
    return np.split(table, np.cumsum(list(map(len, amounts)))[:-1]), room


def _mixtures(amounts: np.ndarray, room: np.ndarray, max_units: int) -> np.ndarray:
    """Return, as rows, the numbers of each type that one stage can hold."""
    counts = np.zeros((1, 0), np.int32)
    for kind, taken in enumerate(amounts):
        left = room - counts @ amounts[:kind]
        fitting = (left[:, taken > 0] / taken[taken > 0]).min(axis=1, initial=max_units)
        choices = np.clip(fitting, 0, max_units - counts.sum(axis=1)).astype(int) + 1
        check_size(int(choices.sum()) * len(amounts) // 4)
        own = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        counts = np.column_stack([np.repeat(counts, choices, axis=0), own])
    return counts[1:]


def _design(stages: Sequence[Sequence[UnitType]], counts: Sequence[Sequence[int]]) -> BlockDiagram:
    made: collections.Counter[Hashable] = collections.Counter()
    totals: dict[Any, float] = collections.defaultdict(float)
    groups = []
    for stage, own in zip(stages, counts, strict=True):
        units: list[BlockDiagram] = []
        for (block, taken), count in zip(stage, own, strict=True):
            if count:
                # The numbers run on, so that blocks of one name in several stages stay independent.
                names = list(map(str, component_definitions(block)))
                first = max((made[name] for name in names), default=0)
                units += copies(block, first + count)[first:]
                made |= collections.Counter(dict.fromkeys(names, first + count))
            for key, amount in taken.items():
                totals[key] += count * amount
        groups.append(parallel(*units))
    design = series(*groups)
    design.graph["resources"] = dict(totals)
    return design
