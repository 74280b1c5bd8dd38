"""Measures over time, and sweeps, with matplotlib."""

from __future__ import annotations

import collections
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ftgraph.drawing.sampling import breakpoints, default_end, times_until, with_teeth
from ftgraph.engines.runtime.settings import options, settings
from ftgraph.errors import FtgraphError, ModelError, TooLargeError, check_choice, warn
from ftgraph.measures import rewards
from ftgraph.measures.table import MEASURES, measure_of, title_of
from ftgraph.models import MarkovChain, Model, validate
from ftgraph.models.markov_chain import state_title
from ftgraph.results.formatting import visible
from ftgraph.results.tables import Sweep
from ftgraph.results.values import Time, Times
from ftgraph.solvers.compiled import compiled_once
from ftgraph.solvers.plan import Question
from ftgraph.solvers.query import as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEGEND = 20
_MAX_LEGEND_INSIDE, _LONG_LABEL = 6, 16
_COLOURS, _DASHES = 10, ("-", "--", ":", "-.")
_MANY_TEETH = 40
_MAX_STATES_FOR_JUMPS = 50_000


class _Line(NamedTuple):
    label: str
    x: np.ndarray
    y: Any
    jumps: int = 0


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
        The end of the time axis, or times along it, to which those of any tests and jumps are added. By default
        it ends at the ``mission_time``, or where the curves settle. For a sweep of a measure over time, the times
        that the measure used.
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
        from matplotlib import cbook, pyplot
        from matplotlib.lines import Line2D
    except ImportError:
        raise FtgraphError("plot needs matplotlib. Install it with: pip install matplotlib") from None

    if isinstance(m, Sweep):
        across, x, lines = _sweep_lines(m, t)
    else:
        measure = _measure(measure)
        across, x, lines = _time_lines(m, measure, t, named="label" not in style)
    if ax is None:
        ax = pyplot.subplots(layout="constrained")[1]
    given = style.pop("label", None)
    for number, line in enumerate(lines):
        look = _look(line, number, x) | cbook.normalize_kwargs(style, Line2D)
        ax.plot(line.x, line.y, label=_plain(_joined(given, line.label)), **look)
    if _is_geometric(x):
        ax.set_xscale("log")
    _name_axes(ax, across, _title(measure))
    _add_legend(ax)
    return ax


def _look(line: _Line, number: int, asked: np.ndarray) -> dict[str, Any]:
    """Keep markers at the times asked for, keep close teeth apart, and use dashes once the colours repeat."""
    look: dict[str, Any] = {} if line.x is asked else {"markevery": np.isin(line.x, asked)}
    if line.jumps > _MANY_TEETH:
        look["linewidth"] = 0.4
    if number >= _COLOURS:
        look["linestyle"] = _DASHES[number // _COLOURS % len(_DASHES)]
    return look


def _name_axes(ax: Axes, across: str, up: str) -> None:
    from matplotlib.ticker import ScalarFormatter

    ax.set_xlabel(_plain(across))
    ax.set_ylabel(_plain(up))
    ax.grid(True, alpha=0.3)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            # An availability of 0.9999 would be shown as a small number, to be added to one in the corner.
            formatter.set_useOffset(False)
            formatter.set_useMathText(True)


def _add_legend(ax: Axes) -> None:
    """Name the lines, or the highest of very many. A long legend stands beside the axes."""
    handles, labels = ax.get_legend_handles_labels()
    if len(handles) > _MAX_LEGEND_INSIDE:
        peaks = {line: np.max(line.get_ydata(), initial=-np.inf) for line in ax.lines}
        highest = sorted(handles, key=lambda handle: -peaks.get(handle, np.inf))[:MAX_LEGEND]  # type: ignore[call-overload]
        title = f"The {MAX_LEGEND} highest of {len(handles):,}" if len(handles) > MAX_LEGEND else None
        ax.legend(
            handles=[handle for handle in handles if handle in highest], title=title,
            loc="upper left", bbox_to_anchor=(1, 1), fontsize="small",
        )  # fmt: skip
    elif labels:
        ax.legend(fontsize="small" if max(map(len, labels)) > _LONG_LABEL else None)


def _plain(text: str) -> str:
    """matplotlib reads dollar signs as mathematics, and hides a label that starts with an underscore."""
    return "\u200b" * text.startswith("_") + visible(text).replace("$", r"\$")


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
    names = [str(getattr(model, "name", "") or "") for model in m]
    uses = collections.Counter(names)
    return [
        (name if name and uses[name] == 1 else f"{name or 'model'} {number}", model)
        for number, (name, model) in enumerate(zip(names, m, strict=True), 1)
    ]


def _time_lines(
    m: object, measure: Callable[..., Any], t: Time | Times, named: bool
) -> tuple[str, np.ndarray, list[_Line]]:
    models = _labelled(m)
    for _, model in models:
        validate(model)
    if t is None and not (t := max(default_end(model, measure) for _, model in models)):
        raise ModelError("Nothing here changes with time, so there is no range to choose. Give t.")
    times = as_times(t)
    if times.ndim > 1 or not np.isfinite(times).all() or not times.any():
        raise ModelError("t must be the end of the time axis, above zero, or a list of finite times.")
    times = times if times.ndim else times_until(float(times))
    lines = []
    for label, model in models:
        with compiled_once(model):
            jumps = _jumps(model, measure, times.max())
            x = with_teeth(times, jumps)
            found = measure(model, x)
        if isinstance(found, Mapping):
            curves = [(_joined(label, _state_name(model, state)), y) for state, y in found.items()]
        else:
            curves = [(_joined(model.name if named and model is m else label), found)]
        lines += [_Line(name, x, y, len(jumps)) for name, y in curves]
    if any(np.shape(line.y) != line.x.shape for line in lines):
        raise ModelError("The measure must return one number for each time, as fg.reliability does.")
    return "Time", times, lines


def _state_name(model: Model, key: Any) -> Any:
    if key not in model:
        return key
    return state_title(model, key) if isinstance(model, MarkovChain) else model.nodes[key].get("label", key)


def _jumps(model: Model, measure: Callable[..., Any], end: float) -> np.ndarray:
    """Return the times at which a curve may jump, as far as they can be found."""
    row, limit = measure_of(measure), settings().max_states
    try:
        if row and row.of_rewards:
            jumps = np.array(rewards.reward_solver(model, row.name).breakpoints(end))
            return np.asarray(jumps[jumps < end])
        if row:
            return breakpoints(model, row.question, end)
        # The user's own measure, such as a simulation, may need no exact solution at all.
        with options(max_states=min(limit or _MAX_STATES_FOR_JUMPS, _MAX_STATES_FOR_JUMPS)):
            return breakpoints(model, Question.STATE, end)
    except TooLargeError as error:
        if any(attributes.get("test_interval") is not None for attributes in model.nodes.values()):
            warn(f"The plot does not show every test, and may miss the peaks of the curve. {error}")
    except FtgraphError:
        pass  # The measure says what is wrong, if it is affected.
    return np.empty(0)


def _sweep_lines(swept: Sweep, t: Time | Times) -> tuple[str, np.ndarray, list[_Line]]:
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
        _Line(_joined(*(names[each] for names, each in zip(labels, index, strict=True))), x, results[index])
        for index in np.ndindex(results.shape[:-1])
    ]
    return across, x, lines
