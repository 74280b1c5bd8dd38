"""Building a module's diagram under several variable orders at once, and keeping the first to finish."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ftgraph.engines.bdd.manager import Builder
from ftgraph.engines.bdd.module import Module, program_for
from ftgraph.engines.bdd.ordering import by_depth, candidate_orders
from ftgraph.engines.bdd.sweep import Sweep, sweep_for
from ftgraph.engines.runtime.settings import progress, settings, thread_count
from ftgraph.errors import TooLargeError

_HEAD_START = 30_000
_LONGEST_ROUND = 2_000_000
_EVEN_RACE = 1_500_000
"""After so many steps each, the leader gets most of the time: large diagrams slow each other down through memory."""

Runner = Builder | Sweep


def _entrants(module: Module) -> Iterator[tuple[Runner, list[int]]]:
    # Only where nearly every variable has a gate of its own, as in a mesh, does going by depth tend to win.
    meshed = [by_depth(module)] if 30 < module.variables < len(module.gates()) else []
    for order in meshed:
        if sweep := sweep_for(module, order[::-1]):
            yield sweep, order[::-1]
    for order in itertools.chain(candidate_orders(module), meshed):
        yield Builder(module.variables, *program_for(module, order)), order


def build(module: Module) -> tuple[np.ndarray, int, list[int]]:
    """Return the rows and root of a module's diagram, and the variable at each level.

    The rounds are counted in steps, not seconds, so the same order wins on every run.
    """
    entrants, budget = _entrants(module), settings().max_nodes
    winner, order = next(entrants)
    winner.advance(min(_HEAD_START + 200 * len(module.inputs), 4 * budget))
    if winner.progress < 1 or winner.size > budget:
        runners = {winner: order, **dict(entrants)}
        del winner
        winner = _race(runners)
        order = runners[winner]
        del runners
    return *winner.diagram(), order


def _race(runners: dict[Runner, list[int]]) -> Runner:
    steps, spent, budget, ranked = _HEAD_START, 0, settings().max_nodes, list(runners)
    with ThreadPoolExecutor(thread_count()) as pool, progress("Decision-diagram nodes") as report:
        while True:
            # The sort is stable, so a leader stays one until it is overtaken.
            ranked.sort(key=lambda runner: (isinstance(runner, Builder), -runner.progress))
            shares = [
                steps if spent < _EVEN_RACE else steps // min(4**place, 32) for place in range(len(ranked))
            ]
            list(pool.map(lambda runner, share: runner.advance(share), ranked, shares))
            for runner in runners:
                if runner.progress == 1 and runner.size <= budget:
                    return runner
            while (total := sum(runner.size for runner in runners)) > budget:
                ranked.remove(last := min(reversed(ranked), key=lambda runner: runner.progress))
                del runners[last], last
            if not runners:
                raise TooLargeError(
                    f"The decision diagram needs more than {budget:,} nodes. Raise the budget with "
                    "fg.options(max_nodes=...), or get guaranteed bounds from fg.probability_bounds."
                )
            report(total)
            spent += steps
            steps = min(max(steps, spent // 4), _LONGEST_ROUND)
