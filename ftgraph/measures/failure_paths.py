"""The ways in which a chain can reach its first down state."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ftgraph.convert import to_markov_chain
from ftgraph.convert.chain_components import ChainComponents
from ftgraph.convert.from_chain import failed_components
from ftgraph.engines.markov.classes import classes
from ftgraph.engines.runtime.settings import settings
from ftgraph.errors import ConversionError, ModelError, TooLargeError
from ftgraph.lowering.missing_data import require_data
from ftgraph.measures.states import constant_rates
from ftgraph.models import MarkovChain, Model
from ftgraph.models.markov_chain import check_not_truncated, failed_in, state_title
from ftgraph.models.names import natural
from ftgraph.results.records import FailurePath
from ftgraph.solvers.compiled import compile_model

_DEFAULT = "fg.mttf's default method, which gets the same sum for an acyclic chain in one pass and also solves cycles"


class _Paths:
    """An acyclic chain's jumps. State -1 stands for the moment before the start."""

    def __init__(self, model: Model) -> None:
        require_data(compile_model(model).missing_data)
        check_not_truncated(model)
        graph = model if isinstance(model, MarkovChain) else to_markov_chain(model, "surviving")
        chain = constant_rates(graph, "failure_paths", until_failure=True)
        self.graph, self.names = graph, list(graph)
        order, bounds = classes(chain)
        for first in bounds[:-1][np.diff(bounds) > 1]:
            name = self.names[order[first]]
            raise ModelError(f"State {name!r} lies on a cycle, so the paths never end. Use {_DEFAULT}.", name)
        exits, starts = chain.exits().tolist(), chain.starts.tolist()
        targets, rates = chain.targets.tolist(), chain.rates.tolist()
        self.sojourn = [1 / total if total else 0.0 for total in exits]
        self.jumps: dict[int, list[tuple[float, float, int]]] = {}
        """State → (probability of the likeliest path through a jump, that of the jump, its target), best first."""
        best: dict[int, float] = {}
        count: dict[int, int] = {}
        safe: dict[int, bool] = {}
        for state in [*order[::-1].tolist(), -1]:
            if state < 0:
                choices = [
                    (float(chain.initial[start]), start) for start in np.flatnonzero(chain.initial).tolist()
                ]
            else:
                choices = [
                    (rates[at] / exits[state], targets[at]) for at in range(starts[state], starts[state + 1])
                ]
            down = state >= 0 and bool(chain.down_mask[state])
            jumps = [(branch * best[target], branch, target) for branch, target in choices if count[target]]
            self.jumps[state] = sorted(jumps, key=lambda jump: -jump[0])
            best[state] = self.jumps[state][0][0] if jumps else float(down)
            count[state] = down + sum(count[target] for _, target in choices)
            safe[state] = any(safe[target] for _, target in choices) if choices else not down
        self.count, self.may_survive = count[-1], safe[-1]

    def __iter__(self) -> Iterator[FailurePath]:
        """Best-first search: complete the likeliest path in the queue, and queue the next best branch at each state."""
        serial = itertools.count()
        queue: list[Any] = [(0.0, 0, (), 1.0, 0)] if self.count else []
        while queue:
            _, _, prefix, probability, choice = heapq.heappop(queue)
            while jumps := self.jumps[prefix[0] if prefix else -1]:
                if choice + 1 < len(jumps):
                    heapq.heappush(
                        queue,
                        (-probability * jumps[choice + 1][0], next(serial), prefix, probability, choice + 1),
                    )
                _, branch, target = jumps[choice]
                prefix, probability, choice = (target, prefix), probability * branch, 0
            states = []
            while prefix:
                state, prefix = prefix
                states.append(state)
            names = tuple(self.names[state] for state in reversed(states))
            yield FailurePath(names, probability, math.fsum(self.sojourn[state] for state in states))


class _Steps:
    """What fails in each step of a chain."""

    def __init__(self, chain: MarkovChain) -> None:
        self.chain = chain
        self.step = functools.cache(self._step)
        # The states of a lumped chain stand for different components, so they give no order.
        self.lumped = any("members" in attributes for attributes in chain.nodes.values())

    @functools.cached_property
    def _components(self) -> ChainComponents | None:
        try:
            return ChainComponents(self.chain, failed_components(self.chain))
        except ConversionError:
            return None

    def _causes(self, source: Hashable, target: Hashable) -> list[Hashable]:
        """Return the components whose failure can cause a transition, as far as the chain tells."""
        if source is None or self.lumped or (before := failed_in(self.chain.nodes[source])) is None:
            return []
        causes = self.chain.edges[source, target].get("causes", ())
        if not causes and failed_in(self.chain.nodes[target]) is None and self._components:
            causes = self._components.merged_causes(source)
        return sorted(set(causes) - before, key=natural)

    def _step(self, source: Hashable, target: Hashable) -> tuple[list[Hashable], str]:
        """Return what fails in a transition, its cause first, and its target's title. The start has no source."""
        title, causes = state_title(self.chain, target), self._causes(source, target)
        before = frozenset() if source is None else failed_in(self.chain.nodes[source])
        after = failed_in(self.chain.nodes[target])
        if after is None and causes:
            return causes if len(causes) == 1 else [
                frozenset(causes)
            ], f"{title} (by {' or '.join(map(str, causes))})"
        if before is None or after is None or self.lumped:
            return [], title
        return sorted(after - before, key=lambda name: (name not in causes, natural(name))), title

    def described(self, path: FailurePath) -> FailurePath:
        """Give a path its failures and the titles of its states."""
        steps = (self.step(*step) for step in itertools.pairwise([None, *path.states]))
        failures, path._titles = zip(*steps, strict=True)
        path.failures = tuple(itertools.chain.from_iterable(failures))
        return path


def failure_paths(m: Model) -> Iterator[FailurePath]:
    """Yield the paths to the first system failure, likeliest first, finding each only when it is asked for.

    Parameters
    ----------
    m : FaultTree, BlockDiagram or MarkovChain
        Its up states must form no cycle. A tree or a diagram is converted with ``states="surviving"``.

    Yields
    ------
    FailurePath
        A tuple of ``states``, ``probability`` and ``duration``. Its attribute ``failures`` holds the components in the
        order in which they fail; where any of several can cause the last step, the last item is a frozenset of them.

    Examples
    --------
    >>> pair = fg.parallel(fg.block("a", rate=1), fg.block("b", rate=3))
    >>> next(fg.failure_paths(pair))
    FailurePath(states=(0, 2, 'FAILED'), probability=0.75, duration=1.25, failures=('b', 'a'))
    """
    paths = _Paths(m)
    # The paths may be asked for after the chain has been edited.
    steps = _Steps(m.copy() if isinstance(m, MarkovChain) else paths.graph)
    return (steps.described(path) for path in paths)


def mttf_by_paths(m: Model) -> float:
    """Return the sum of probability × duration."""
    paths = _Paths(m)
    if paths.may_survive:
        return math.inf
    if paths.count > settings().max_paths:
        raise TooLargeError(
            f"The chain has {f'{paths.count:,}' if paths.count < 1e15 else 'over 1e15'} paths, and the limit is "
            f"{settings().max_paths:,}. Raise it with fg.options(max_paths=...), or use {_DEFAULT}."
        )
    return math.fsum(path.probability * path.duration for path in paths)
