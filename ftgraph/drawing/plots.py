"""Measures over time, and sweeps, with matplotlib."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ftgraph.errors import FtgraphError, ModelError, check_choice
from ftgraph.measures import availability, reliability, states
from ftgraph.measures.table import MEASURES, measure_of, title_of
from ftgraph.models import Model, validate
from ftgraph.models.expressions.parameters import NON_NEGATIVE, Parameters
from ftgraph.results.tables import Sweep
from ftgraph.results.values import Time, Times
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 201
MAX_LEGEND = 20

Lines = list[tuple[str, Any]]


def plot(
    m: Model | Sequence[Model] | Mapping[Any, Model] | Sweep,
    measure: Callable[..., object] | str | None = None,
    t: Time | Times = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Plot a measure over time for one or several models, or plot a sweep.

    Parameters
    ----------
    m : model, list of models, dict from label to model, or the result of `sweep`
    measure : callable or str, optional
        A function of a model and an array of times, or the name of one; by default `reliability`.
        `state_probabilities` gives a line for each state. For a sweep it only names the vertical axis.
    t : float or array_like, optional
        The end of the time axis, or all its times. By default it ends at the ``mission_time``, or where the
        curves settle. For a sweep of a measure over time, the times that the measure used.
    ax : matplotlib.axes.Axes, optional
        By default that of a new figure.
    **style
        Passed to ``Axes.plot``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> pump = fg.block("pump", rate=1e-3)
    >>> ax = fg.plot({"one": pump, "two": fg.parallel(*fg.copies(pump, 2))}, fg.reliability)
    >>> ax.figure.savefig("pumps.png")
    """
    try:
        from matplotlib import pyplot
    except ImportError:
        raise FtgraphError("plot needs matplotlib. Install it with: pip install 'ftgraph[plot]'") from None

    if isinstance(m, Sweep):
        across, x, lines = _sweep_lines(m, t)
    else:
        measure = _measure(measure)
        across, x, lines = _time_lines(m, measure, t)
    if ax is None:
        ax = pyplot.subplots(layout="constrained")[1]
    given = style.pop("label", None)
    for label, y in lines:
        ax.plot(x, y, label=_plain(_joined(given, label)), **style)
    if _is_geometric(x):
        ax.set_xscale("log")
    ax.set_xlabel(_plain(across))
    ax.set_ylabel(_plain(_title(measure)))
    ax.grid(True, alpha=0.3)
    if 0 < len(ax.get_legend_handles_labels()[1]) <= MAX_LEGEND:
        ax.legend()
    return ax


def _plain(text: str) -> str:
    """matplotlib reads dollar signs as mathematics, and hides a label that starts with an underscore."""
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def _joined(*labels: object) -> str:
    return ", ".join(str(label) for label in labels if label is not None and label != "")


def _title(measure: object) -> str:
    if isinstance(measure, str):
        return measure
    name = getattr(measure, "__name__", "<")
    return "" if name.startswith("<") else title_of(name)


def _is_geometric(x: np.ndarray) -> bool:
    return len(x) > 2 and x.min() > 0 and x.max() >= 50 * x.min() and np.median(x) < 0.2 * x.max()


def _measure(measure: Callable[..., object] | str | None) -> Callable[..., Any]:
    if (row := measure_of(measure)) and not row.takes_time:
        raise ModelError(f"{row.name} is not a function of time. Plot an fg.sweep of it over a parameter.")
    if callable(measure):
        return measure
    check_choice("measure", measure, [name for name, row in MEASURES.items() if row.takes_time])
    return MEASURES[measure or "reliability"].function


def _labelled(m: object) -> list[tuple[Any, Model]]:
    if isinstance(m, Model):
        return [("", m)]
    if not isinstance(m, Mapping | list | tuple) or not m:
        raise ModelError("plot takes a model, a list or a dict of models, or the whole result of fg.sweep.")
    if isinstance(m, Mapping):
        return list(m.items())
    return [(getattr(model, "name", "") or f"model {number}", model) for number, model in enumerate(m, 1)]


def _time_lines(m: object, measure: Callable[..., Any], t: Time | Times) -> tuple[str, np.ndarray, Lines]:
    models = _labelled(m)
    for _, model in models:
        validate(model)
    if t is None and not (t := max(horizon(model, measure) for _, model in models)):
        raise ModelError("Nothing here changes with time, so there is no range to choose. Give t.")
    times = as_times(t)
    if times.ndim > 1 or not np.isfinite(times).all() or not times.any():
        raise ModelError("t must be the end of the time axis, above zero, or a list of finite times.")
    if not times.ndim:
        times = np.linspace(0, times, POINTS)
    lines = []
    for label, model in models:
        found = measure(model, times)
        for state, y in found.items() if isinstance(found, Mapping) else [("", found)]:
            if np.shape(y) != times.shape:
                raise ModelError("The measure must return one number for each time, as fg.reliability does.")
            attributes = model.nodes[state] if state in model else {}
            lines.append((_joined(label, attributes.get("label", state)), y))
    return "Time", times, lines


def horizon(model: Model, measure: Callable[..., Any]) -> float:
    """Return the mission time, or else a time by which the model has settled."""
    if (mission := model.graph.get("mission_time")) is not None:
        return float(Parameters(model.graph.get("parameters")).checked(mission, NON_NEGATIVE, "mission_time"))
    row = measure_of(measure)
    of_state = row is not None and Question.FIRST_PASSAGE not in row.question
    guide = availability.unavailability if of_state else reliability.unreliability

    by_state = measure is states.state_probabilities

    def curves(t: float) -> np.ndarray:
        if by_state:
            return np.array(list(measure(model, t).values()))
        return np.array([guide(model, t)])

    with compiled_once(model):
        start = curves(0.0)
        try:
            limit = curves(np.inf)
        except FtgraphError as error:
            raise ModelError(f"No time range can be chosen. Give t. ({error})") from None
        margin = 0.01 * np.abs(start - limit).max()
        if not margin:
            return 0.0
        time = 1.0
        while time > 1e-30 and np.abs(curves(time) - limit).max() <= margin:
            time /= 4
        while time < 1e30 and np.abs(curves(time) - limit).max() > margin:
            time *= 1.3
    return float(f"{time:.2g}")


def _sweep_lines(swept: Sweep, t: Time | Times) -> tuple[str, np.ndarray, Lines]:
    results = np.asarray(swept)
    if not swept.parameters or results.ndim > 3:
        raise ModelError(
            "plot takes the whole result of fg.sweep, with at most three axes. Sweep fewer parameters."
        )
    labels = [[f"{name} = {value:g}" for value in values] for name, values in swept.parameters.items()]
    labels += [[f"value {number + 1}" for number in range(size)] for size in results.shape[len(labels) :]]
    if t is None:
        (across, x), axis = next(iter(swept.parameters.items())), 0
    else:
        across, x, axis = "Time", as_times(t), -1
        if results.shape[len(swept.parameters) :] != x.shape or x.ndim != 1:
            raise ModelError(
                "For a sweep, t must be the list of times that its measure used. Or leave t out."
            )
    del labels[axis]
    results = np.moveaxis(results, axis, -1)
    lines = [
        (_joined(*(names[each] for names, each in zip(labels, index, strict=True))), results[index])
        for index in np.ndindex(results.shape[:-1])
    ]
    return across, x, lines
