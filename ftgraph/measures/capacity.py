"""The flow that a block diagram delivers."""

from __future__ import annotations

import numpy as np

from ftgraph.convert import to_block_diagram
from ftgraph.engines.flow.distribution import Outcomes
from ftgraph.errors import ConversionError, ModelError, warn
from ftgraph.models import BlockDiagram, MarkovChain, Model
from ftgraph.models.capacities import has_capacities
from ftgraph.models.expressions.parameters import CAPACITY, check_quantity
from ftgraph.results.tables import ByFlow
from ftgraph.results.values import FloatArray, Time, Times, float_or_array
from ftgraph.solvers.flow import flow_distribution
from ftgraph.solvers.query import Query


def capacity_distribution(m: Model, t: Time | Times = None) -> ByFlow[float | FloatArray]:
    """Return each value that the maximum flow from the source to the sink can take, with its probability.

    A working block passes at most its ``capacity``, and a failed one nothing. A block without one sets no limit.

    Parameters
    ----------
    m : BlockDiagram or FaultTree
        A fault tree is converted to its block diagram.
    t : float or array, optional
        By default the model's ``mission_time``, and without one the steady state.

    Returns
    -------
    dict
        Flow → probability, in rising order of the flow. ``to_dict()`` gives it as a table.

    Examples
    --------
    >>> pumps = fg.parallel(*fg.copies(fg.block("pump", probability=0.25, capacity=50), 2))
    >>> dict(fg.capacity_distribution(pumps))
    {0.0: 0.0625, 50.0: 0.375, 100.0: 0.5625}
    """
    _, times, (flows, probabilities) = _solve(m, t)
    values = probabilities.reshape(-1, *times.shape) if times.ndim else probabilities[:, 0].tolist()
    result: ByFlow[float | FloatArray] = ByFlow(zip(flows.tolist(), values, strict=True))
    result.times = times
    return result


def production_availability(m: Model, demand: float | str, t: Time | Times = None) -> float | FloatArray:
    """Return the expected share of a demand that is delivered: the mean of min(flow, demand)/demand.

    ``demand`` is a number or an expression, in the unit of the capacities. The other parameters are those of
    `capacity_distribution`.

    Examples
    --------
    >>> pumps = fg.parallel(*fg.copies(fg.block("pump", probability=0.25, capacity=50), 2))
    >>> fg.production_availability(pumps, 100)
    0.75
    """
    check_quantity(demand, CAPACITY, "The demand")
    query, times, (flows, probabilities) = _solve(m, t)
    if not 0 < (wanted := query.parameters.checked(demand, CAPACITY, "The demand")) < np.inf:
        raise ModelError(f"The demand is {demand!r}, but must be a finite number above zero.")
    delivered = np.minimum(flows, wanted) / wanted @ probabilities
    return float_or_array(np.minimum(delivered, 1.0).reshape(times.shape))


def _solve(model: Model, t: Time | Times) -> tuple[Query, np.ndarray, Outcomes]:
    query = Query(model)
    if isinstance(model, MarkovChain):
        raise ConversionError(
            "A Markov chain has no blocks for a flow to pass. Use the block diagram, or give each state its flow as a "
            "reward and use fg.expected_reward."
        )
    diagram = model if isinstance(model, BlockDiagram) else to_block_diagram(model)
    times = query.times(t, limit=True)
    found = flow_distribution(diagram, query.parameters, times.ravel())
    if not has_capacities(diagram):
        warn("No block has a capacity, so the flow is either zero or unlimited. Give the blocks a capacity.")
    return query, times, found
