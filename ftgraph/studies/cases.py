"""One measure of one model for many values of its parameters, with the structure compiled once."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from ftgraph import memory
from ftgraph.engines.runtime.executors import map_in_order
from ftgraph.engines.runtime.settings import progress
from ftgraph.errors import ModelError
from ftgraph.models import Model
from ftgraph.models.graph_access import attributes_of, predecessors_of, successors_of
from ftgraph.results.tables import ByOutcome, Names
from ftgraph.solvers.batch import Batch
from ftgraph.solvers.compiled import Variant, compiled_once

MeasureFunction = Callable[[Any], Any]
_TASKS = 32


def check_room(count: int, parameters: int, noun: str) -> None:
    """Refuse so many cases that their values and results cannot be held, as arrays and as Python numbers."""
    memory.require(40 * count * (parameters + 1), f"{count:,} {noun}", f"Ask for fewer {noun}.")


def evaluate_cases(
    model: Model, measure: MeasureFunction, cases: Mapping[str, np.ndarray], executor: Any = None
) -> tuple[np.ndarray, Names]:
    """Return the measure for each case, and the names of its numbers. Case i takes value i of each parameter."""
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
        values = np.array(results, float)
    except (TypeError, ValueError):
        raise ModelError(
            f"The measure gave {results[0]!r}, but must give a number or an array of one shape."
        ) from None
    is_named = isinstance(results[0], ByOutcome) and values.ndim == 2
    return values, tuple(map(str, results[0])) if is_named else "value"


def _evaluate(
    model: Model,
    measure: MeasureFunction,
    cases: Mapping[str, np.ndarray],
    report: Callable[[float], None] = lambda done: None,
) -> list[Any]:
    base = fixed_copy(model, {name: float(values[0]) for name, values in cases.items()})
    results = []
    batch = Batch(base.graph["parameters"], cases)
    with compiled_once(base) as compiled:
        for case, values in enumerate(zip(*(values.tolist() for values in cases.values()), strict=True)):
            compiled.variant = Variant(view_with(base, dict(zip(cases, values, strict=True))), batch, case)
            results.append(measure(compiled.variant.model))
            report(case)
    return results


class _ReadOnly(dict[Any, Any]):
    """Attributes that must not change, since the plan made from them is being reused."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise ModelError("A measure must not edit the model that it is given. Edit model.copy() instead.")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse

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
