"""The periodic tests of a System, as the table that the generator reads and the jumps that it finds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ftgraph.engines.dynamics import Dynamics
from ftgraph.engines.markov.chain import Chain
from ftgraph.engines.markov.explore import Exploration
from ftgraph.engines.markov.jumps import CHANCE, FIRST_GROUP, OTHERWISE, OUTCOME
from ftgraph.errors import TooLargeError
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.statespace.automata import Group
from ftgraph.statespace.encoding import StateEncoding

_MAX_BRANCHES = 60
"""The room that `Workspace.branch_choices` has beyond what the gates may need."""


def with_test_table(
    encoding: StateEncoding, d: Dynamics, groups: Sequence[Group], evaluate: Callable[[Quantity], Any]
) -> tuple[Dynamics, np.ndarray]:
    """Return the dynamics with the probabilities of the tests' outcomes added, and the table of `jumps`."""
    numbers, tables = d.numbers.tolist(), []
    for group in groups:
        by_component = [automaton.outcomes(group) for automaton in encoding.automata]
        if sum(max(map(len, states)) - 1 for states in by_component) > _MAX_BRANCHES:
            raise TooLargeError(
                "The tests of one instant have too many random outcomes. Give each tested model one initial state."
            )
        rows = [[0, -1, -1] for _ in d.local]
        for row, outcomes in enumerate(each for states in by_component for each in states):
            entry = rows[row]
            for number, (target, chance) in enumerate(outcomes.items()):
                if number:
                    entry[OTHERWISE] = len(rows)
                    rows.append(entry := [0, -1, -1])
                entry[OUTCOME] = target
                if len(outcomes) > 1:
                    entry[CHANCE] = len(numbers)
                    numbers += [evaluate(chance), 1.0]
        tables.append(rows)
    table = np.zeros((len(groups), max(map(len, tables), default=0), 3), np.int32)
    for page, rows in zip(table, tables, strict=True):
        page[: len(rows)] = rows
    symbolic = not all(isinstance(each, float) for each in numbers)
    return d._replace(numbers=np.array(numbers, object if symbolic else float)), table


def jumps_of(found: Exploration, groups: int) -> list[Chain]:
    """Return the probabilities with which each group of tests moves each state. A merged failed state stays."""
    chain, sources = found.chain, found.chain.sources()
    failed = np.arange(len(found.keys), chain.size)
    return [
        Chain.from_edges(
            np.append(sources[own], failed),
            np.append(chain.targets[own], failed),
            np.append(chain.rates[own], np.ones(len(failed))),
            chain.initial,
            chain.down_mask,
        )
        for own in ((found.causes == FIRST_GROUP - group) & (chain.rates > 0) for group in range(groups))
    ]
