"""The top events of a fault tree that has several, with the work that they share done once."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from ftgraph.engines.runtime.settings import options, progress, settings
from ftgraph.errors import FtgraphError
from ftgraph.lowering.lower import transcribe
from ftgraph.lowering.nodes import SpareGate
from ftgraph.lowering.system import System
from ftgraph.measures.summary import Summary, attempt
from ftgraph.measures.table import SUMMARY
from ftgraph.models import FaultTree, Model, validate
from ftgraph.models.base import collector_paused
from ftgraph.models.fault_tree import top_events, with_top
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.query import Query

_MAX_SHARED_NODES = 2_000_000
"""The size of a shared diagram past which each top is better off with its own variable order."""

_States = dict[Hashable, tuple[float, float]]


def has_several_tops(model: Model) -> bool:
    """Whether a valid model is a fault tree with several top events, of which none is chosen."""
    return isinstance(model, FaultTree) and len(top_events(model)) > 1


class Tops:
    """The top events of a tree in which none is chosen. The tree must not change while this is in use.

    The tree is validated and lowered once, and one diagram gives the probabilities of all its static tops.
    Every result is the one that the tree gives when that top is chosen.
    """

    def __init__(self, tree: FaultTree) -> None:
        with collector_paused():
            validate(tree)
            self.tree = tree
            self.names: list[Any] = top_events(tree)
            self._system = self._lower()
        self._place = {top: place for place, top in enumerate(self.names)}
        self._states: dict[float | str | None, _States] = {}

    def _lower(self) -> System | None:
        """Return the System with an output for each top, unless the choice of a top says which spares are dormant."""
        transcript = transcribe(with_top(self.tree, self.names[0]))
        system = transcript.system
        if system.of_type(SpareGate):
            return None
        index = {node.name: place for place, node in enumerate(system.nodes)}
        system.outputs = tuple(index[top] for top in self.names)
        return transcript.lowered()

    @contextlib.contextmanager
    def chosen(self, top: Hashable) -> Iterator[FaultTree]:
        """Yield a read-only view of the tree with one top chosen. Questions about it share one compiled form."""
        view, shared = with_top(self.tree, top), self._system
        with collector_paused():
            system = shared and shared.with_outputs([shared.outputs[self._place[top]]])
        with compiled_once(view, system):
            yield view

    def state(self, top: Hashable, t: float | str | None) -> tuple[float, float] | None:
        """Return the probabilities that a top is down and up, for its `Summary`, if the shared diagram has them."""
        if t not in self._states:
            found = attempt(lambda: self._solve_together(t))
            # Each top then meets the error on its own, if it concerns that top.
            self._states[t] = {} if isinstance(found, FtgraphError) else found
        return self._states[t].get(top)

    def _solve_together(self, t: float | str | None) -> _States:
        system = self._system
        if system is None or not system.is_static() or system.queued() or system.stops_and_restarts():
            return {}
        view = with_top(self.tree, self.names[0])
        with compiled_once(view, system), options(max_nodes=min(settings().max_nodes, _MAX_SHARED_NODES)):
            query = Query(view)
            times = query.times(t, time_independent=query.time_independent)
            down, up = query.solver.probabilities(query.parameters, times.reshape(1))
        return {top: (float(down[row, 0]), float(up[row, 0])) for top, row in self._place.items()}

    def summaries(self, t: float | str | None, names: Iterable[str] = SUMMARY) -> dict[Any, Summary]:
        """Return the summary of each top event."""
        found, names = dict[Any, Summary](), list(names)
        with progress("Top events", len(self.names)) as report:
            for top in self.names:
                with self.chosen(top) as tree:
                    found[top] = Summary(tree, t, names, self.state(top, t))
                report(len(found))
        return found
