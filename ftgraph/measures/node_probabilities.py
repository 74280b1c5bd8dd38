"""How likely each node of a model is to be down."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np

from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import FtgraphError, ModelError, TooLargeError
from ftgraph.lowering.lower import lower_every_node
from ftgraph.lowering.missing_data import require_data, without_data
from ftgraph.measures.states import state_probabilities
from ftgraph.models import BlockDiagram, FaultTree, MarkovChain, Model
from ftgraph.models.base import collector_paused, unsupported_kind
from ftgraph.models.block_diagram import free_name, is_block
from ftgraph.models.fault_tree import top_candidates
from ftgraph.models.gates import CONSTRAINTS
from ftgraph.results.tables import ByComponent
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.builder import SolverBuilder
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import Query

_MAX_SHARED_NODES = 500_000


@overload
def gate_probabilities(m: Model, t: Time = None) -> ByComponent[float]: ...
@overload
def gate_probabilities(m: Model, t: Times) -> ByComponent[FloatArray]: ...
def gate_probabilities(m: Model, t: Time | Times = None) -> ByComponent:
    """Return the probability that each gate and each event is down at time t, in one pass.

    Parameters
    ----------
    m : FaultTree or BlockDiagram
        A tree needs no top event. A diagram gives its blocks.
    t : float or array_like, optional
        By default the model's ``mission_time``. A model of fixed probabilities needs none.

    Returns
    -------
    ByComponent
        Node → a float, or an array in the shape of ``t``.

    Examples
    --------
    >>> tree = fg.FaultTree()
    >>> tree.add_gate("dark", "and", ["mains", "battery"])
    >>> tree.add_gate("alarm", "or", ["mains", "battery"])
    >>> tree.add_event("mains", probability=0.25)
    >>> tree.add_event("battery", probability=0.5)
    >>> dict(fg.gate_probabilities(tree))
    {'dark': 0.125, 'mains': 0.25, 'battery': 0.5, 'alarm': 0.625}
    """
    if isinstance(m, MarkovChain):
        raise ModelError("A Markov chain has no gates. Use fg.state_probabilities.")
    nodes = NodeProbabilities(m, t)
    try:
        rows = nodes.solve(list(nodes))
    except TooLargeError:
        # On its own, each gate has a simplified diagram and its own variable order.
        rows = np.concatenate([nodes.solve([name]) for name in nodes])
    values = {
        name: float_or_array(row.reshape(nodes.times.shape)) for name, row in zip(nodes, rows, strict=True)
    }
    return ByComponent(values, ("probability",), nodes.times)


def node_probabilities(model: Model, t: Time, shown: Iterable[Hashable] = ()) -> Mapping[Any, float]:
    """Return what a picture shows: the probability that each node is down at a time, or that of each state.

    The nodes that will be ``shown`` are solved together, where that is quick.
    """
    if t is not None and np.ndim(t):
        raise ModelError("A picture shows one time. Give t as a single number.")
    if isinstance(model, MarkovChain):
        return state_probabilities(model, t)
    nodes = NodeProbabilities(model, t)
    nodes.solve_together(shown)
    return nodes


class NodeProbabilities(Mapping[Any, float]):
    """Solves a node only when it is asked for, since a picture may show few of them."""

    def __init__(self, model: Model, t: Time | Times) -> None:
        self.query = Query(_with_one_top(model) if isinstance(model, FaultTree) else model)
        with collector_paused():
            self.system = lower_every_node(self.query.model)
        require_data(without_data(self.system))
        self.times = self.query.times(t, time_independent=self.system.is_time_independent())
        # The OR of a member's own failure and its common causes has the member's name, and comes later.
        index = {node.name: place for place, node in enumerate(self.system.nodes)}
        self.index = {name: index[shown] for name, shown in _shown_by(model).items()}
        self.builder = SolverBuilder(Question.STATE)
        # Where the top stops the components, it has to stay the first output.
        self.leading = [self.system.top] if self.system.stops_and_restarts() else []
        self._known: dict[Hashable, float] = {}

    def solve(self, names: Sequence[Hashable]) -> np.ndarray:
        """Return a row for each of some nodes, with a column for each time."""
        if not self.times.size:
            return np.zeros((len(names), 0))
        with collector_paused():
            system = self.system.with_outputs([*self.leading, *(self.index[name] for name in names)])
            solver = self.builder.for_model(system)
        return solver.probabilities(self.query.parameters, self.times.ravel())[0][len(self.leading) :]

    def solve_together(self, names: Iterable[Hashable]) -> bool:
        """Try to solve some nodes on one small decision diagram, keep their values, and say whether that worked."""
        names = [name for name in names if name in self.index]
        if not names or not self.system.is_static() or self.system.queued() or self.leading:
            return False
        try:
            with options(max_nodes=min(settings().max_nodes, _MAX_SHARED_NODES)):
                self._known.update(zip(names, self.solve(names)[:, 0].tolist(), strict=True))
        except FtgraphError:  # each node then meets the error on its own, if it concerns that node
            return False
        return True

    def __getitem__(self, name: Any) -> float:
        return self._known[name] if name in self._known else float(self.solve([name])[0, 0])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)


def _shown_by(model: Model) -> dict[Any, Hashable]:
    """Return the nodes that can be down, each with the name that it has in the System."""
    match model:
        case FaultTree():
            return {
                name: name
                for name, attributes in model.nodes.items()
                if attributes.get("gate") not in CONSTRAINTS
            }
        case BlockDiagram():
            blocks = {name: each for name, each in model.nodes.items() if is_block(each)}
            return {name: attributes.get("component", name) for name, attributes in blocks.items()}
        case _:
            raise unsupported_kind(model, "gate_probabilities")


def _with_one_top(tree: FaultTree) -> FaultTree:
    """Join several top events by an OR. That is no guess unless the top stops the components, which needs a choice."""
    is_chosen = any(attributes.get("top") for attributes in tree.nodes.values())
    if is_chosen or tree.graph.get("stops_when_down") or len(tops := top_candidates(tree)) < 2:
        return tree
    joined = tree.copy()
    joined.add_gate(name := free_name("any top", tree), "or", tops)
    joined.top = name
    return joined
