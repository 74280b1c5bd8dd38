"""One measure of one model for many values of its parameters, with the structure compiled once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NoReturn

import numpy as np

from ftgraph.engines.runtime.executors import map_in_order
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import ModelError
from ftgraph.models import Model
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.solvers.base import BddSolver, DownUp, Solver
from ftgraph.solvers.query import remembered, remembering

Measure = Callable[[Any], Any]
_CELLS = 2_000_000
_TASKS = 32


def evaluate_cases(
    model: Model, measure: Measure, cases: Mapping[str, np.ndarray], executor: Any = None
) -> np.ndarray:
    """Return the measure for each case. Case i takes value i of each parameter."""
    if not callable(measure):
        raise ModelError(f"The measure is {measure!r}, but must be a function of a model, such as fg.mttf.")
    count = len(next(iter(cases.values())))
    with progress("Cases", count) as report:
        if executor is None:
            results = _evaluate(model, measure, cases, report)
        else:
            groups = np.array_split(np.arange(count), min(count, _TASKS))
            tasks = ({name: values[group] for name, values in cases.items()} for group in groups)
            results = []
            for some in map_in_order(functools.partial(_evaluate, model, measure), tasks, executor):
                results += some
                report(len(results))
    try:
        return np.array(results, float)
    except (TypeError, ValueError):
        raise ModelError(
            f"The measure gave {results[0]!r}, but must give a number or an array of one shape."
        ) from None


def _evaluate(
    model: Model,
    measure: Measure,
    cases: Mapping[str, np.ndarray],
    report: Callable[[float], None] = lambda done: None,
) -> list[Any]:
    base = fixed_copy(model, {name: float(values[0]) for name, values in cases.items()})
    results = []
    with remembering(base):
        batch = remembered(base, "batch", lambda: _Batch(base.graph["parameters"], cases))
        for batch.case, values in enumerate(
            zip(*(values.tolist() for values in cases.values()), strict=True)
        ):
            batch.model = view_with(base, dict(zip(cases, values, strict=True)))
            results.append(measure(batch.model))
            report(batch.case)
    return results


class _ReadOnly(dict[Any, Any]):
    """Attributes that must not change, since the plan made from them is being reused."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise ModelError("A measure must not edit the model that it is given. Edit model.copy() instead.")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse  # type: ignore[assignment]

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


_EDITS = (
    "add_node", "add_nodes_from", "remove_node", "remove_nodes_from", "add_edge", "add_edges_from", "remove_edge",
    "remove_edges_from", "clear", "clear_edges",
)  # fmt: skip


def fixed_copy(model: Model, values: Mapping[str, float]) -> Model:
    """Return a copy, with new values for some parameters, that refuses to be edited."""
    copy = model.with_parameters(values)
    attributes_of(copy).update(
        {name: _ReadOnly(attributes) for name, attributes in attributes_of(copy).items()}
    )
    for start, edges in successors_of(copy).items():
        for end, attributes in edges.items():
            edges[end] = predecessors_of(copy)[end][start] = _ReadOnly(attributes)
    copy.__dict__.update(dict.fromkeys(_EDITS, _ReadOnly()._refuse))
    return copy


def view_with(base: Model, values: Mapping[str, float]) -> Model:
    """Return a fixed copy with other values, in a time that does not depend on its size."""
    view = object.__new__(type(base))
    view.__dict__.update(base.__dict__)
    view.graph = _ReadOnly(base.graph, parameters=_ReadOnly(base.graph["parameters"], **values))
    return view


class _Batch:
    """Once two cases have asked a plan about the same times, answers for the cases to come in one pass."""

    def __init__(self, definitions: Mapping[str, Any], cases: Mapping[str, np.ndarray]) -> None:
        self.definitions, self.cases = definitions, cases
        self.case = 0
        self.model: Model | None = None
        self.asked: dict[Hashable, tuple[int, DownUp | None]] = {}

    def probabilities(self, part: Solver, model: Model, times: np.ndarray) -> DownUp | None:
        cells = times.size * (part.circuit.leaves + 1 if isinstance(part, BddSolver) else 1)
        if model is not self.model or not part.batchable or cells > _CELLS:
            return None
        key = (part, times.tobytes())
        first, answers = self.asked.get(key, (self.case, None))
        if answers is None and first == self.case:
            if len(self.asked) < 64:
                self.asked[key] = (first, None)
            return None
        if answers is None or self.case - first >= len(answers[0]):
            first, count = self.case, _CELLS // cells
            values = {
                name: np.repeat(each[first : first + count], times.size) for name, each in self.cases.items()
            }
            columns = np.resize(times, len(next(iter(values.values()))))
            down, up = part.probabilities(Parameters(self.definitions, values), columns)
            answers = down.reshape(-1, times.size), up.reshape(-1, times.size)
            self.asked[key] = (first, answers)
        return answers[0][self.case - first], answers[1][self.case - first]
