"""Choice of a variable order by an algorithm portfolio.

The size of a BDD depends on its variable order, and no heuristic is best for every tree. If the first order
does not finish quickly, the diagram is built under all the candidate orders in rounds of growing length,
and the first to finish is kept. Those that have finished more of their gates get more of the time.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ftgraph.engines.bdd.manager import Builder
from ftgraph.engines.bdd.module import Module, program_for
from ftgraph.engines.bdd.ordering import by_depth, candidate_orders
from ftgraph.engines.bdd.top_down import TopDownBuilder, top_down_builder
from ftgraph.engines.runtime.executors import thread_pool
from ftgraph.engines.runtime.settings import progress, settings
from ftgraph.errors import TooLargeError

_FIRST_ROUND = 30_000
_LONGEST_ROUND = 2_000_000
_EARLY_STEPS = 1_500_000
"""The share of a builder halves with each place in the ranking. After so many steps it falls faster."""

AnyBuilder = Builder | TopDownBuilder


def _candidates(module: Module) -> Iterator[tuple[AnyBuilder, list[int]]]:
    # Only where nearly every variable has a gate of its own, as in a mesh, does going by depth tend to win.
    meshed = [by_depth(module)] if 30 < module.variables < len(module.gates()) else []
    for order in () if module.also else meshed:
        if top_down := top_down_builder(module, order[::-1]):
            yield top_down, order[::-1]
    for order in itertools.chain(candidate_orders(module), meshed):
        yield Builder(module.variables, *program_for(module, order)), order


def build(module: Module) -> tuple[np.ndarray, list[int], list[int]]:
    """Return the rows and roots of a module's diagram, and the variable at each level.

    The rounds are counted in steps, not seconds, so the same order wins on every run.
    """
    candidates, budget = _candidates(module), settings().max_nodes
    chosen, order = next(candidates)
    chosen.advance(min(_FIRST_ROUND + 200 * len(module.inputs), 4 * budget))
    if chosen.progress < 1 or chosen.size > budget:
        builders = {chosen: order, **dict(candidates)}
        del chosen
        chosen = _first_to_finish(builders)
        order = builders[chosen]
        del builders
    return *chosen.diagram(), order


def _first_to_finish(builders: dict[AnyBuilder, list[int]]) -> AnyBuilder:
    steps, spent, budget, ranked = _FIRST_ROUND // 2, 0, settings().max_nodes, list(builders)
    with thread_pool() as pool, progress("Decision-diagram nodes") as report:
        while True:
            # The sort is stable, so a tie leaves the ranking as it was.
            ranked.sort(key=lambda builder: (isinstance(builder, Builder), -builder.progress))
            ratio, most = (1, 1) if not spent else (2, 16) if spent < _EARLY_STEPS else (4, 32)
            shares = [steps // min(ratio**place, most) for place in range(len(ranked))]
            shares[0] *= bool(spent)  # the first builder has had its turn
            list(pool.map(lambda builder, share: builder.advance(share), ranked, shares))
            for builder in builders:
                if builder.progress == 1 and builder.size <= budget:
                    return builder
            while (total := sum(builder.size for builder in builders)) > budget:
                ranked.remove(last := min(reversed(ranked), key=lambda builder: builder.progress))
                del builders[last], last
            if not builders:
                raise TooLargeError(
                    f"The decision diagram needs more than {budget:,} nodes. Raise the budget with "
                    "fg.options(max_nodes=...), or get guaranteed bounds from fg.probability_bounds."
                )
            report(total)
            spent += steps
            steps = min(max(_FIRST_ROUND, spent // 4), _LONGEST_ROUND)
