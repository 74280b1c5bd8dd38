"""Budgets, threads and progress bars."""

from __future__ import annotations

import contextlib
import contextvars
import numbers
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from ftgraph import memory
from ftgraph.errors import ModelError, suggestion

if TYPE_CHECKING:
    from rich.progress import Progress


class Settings(NamedTuple):
    """What `options` sets. None stands for a default that depends on the job or the machine."""

    max_states: int | None = None
    max_nodes: int = 64_000_000
    max_paths: int = 100_000
    threads: int | None = None
    progress: bool | None = None


_DEFAULTS = Settings()
_current = contextvars.ContextVar("ftgraph_settings", default=_DEFAULTS)
settings = _current.get


@contextlib.contextmanager
def options(**changes: Any) -> Iterator[None]:
    """Set budgets, threads and progress for the length of a ``with`` block.

    Parameters
    ----------
    max_states : int
        The most states of one Markov chain. By default 12 million, or 500,000 for a networkx graph.
    max_nodes : int
        The most decision-diagram nodes. By default 64 million, which take under 2 GB.
    max_paths : int
        The most paths that ``mttf(method="paths")`` adds up. By default 100,000.
    threads : int
        By default one for each core.
    progress : bool
        Whether long work shows a bar on stderr. By default it does if that is a terminal.

    Examples
    --------
    >>> with fg.options(max_states=1000, progress=False):
    ...     len(fg.to_markov_chain(fg.block("pump", rate=1e-3)))
    2
    """
    for name, value in changes.items():
        if name not in Settings._fields:
            raise ModelError(f"There is no option {name!r}.{suggestion(name, Settings._fields)}")
        if name == "progress" or value is None:
            changes[name] = getattr(_DEFAULTS, name) if value is None else bool(value)
        elif isinstance(value, numbers.Real) and 1 <= float(value) < float("inf"):
            changes[name] = int(float(value))
        else:
            raise ModelError(f"The option {name} is {value!r}, but must be a whole number of at least 1.")
    token = _current.set(settings()._replace(**changes))
    try:
        yield
    finally:
        _current.reset(token)


def thread_count() -> int:
    """Return how many threads may work at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings().threads or cores or 1


def shows_progress() -> bool:
    """Return whether long work may say on stderr what it is doing."""
    wanted = settings().progress
    return bool(sys.stderr and sys.stderr.isatty()) if wanted is None else wanted


QUIET_SECONDS = 1.0
_bar_is_open = contextvars.ContextVar("ftgraph_bar_is_open", default=False)


@contextlib.contextmanager
def progress(title: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount done. Only the outermost job shows a bar, and only if slow.

    Every long job reports here, so this is also where it is stopped if memory runs low.
    """
    if _bar_is_open.get() or not shows_progress():
        yield lambda done: memory.watch()
        return
    start, bar = time.monotonic(), None

    def report(done: float) -> None:
        nonlocal bar
        memory.watch()
        if bar is None and time.monotonic() - start >= QUIET_SECONDS:
            bar = _open_bar(title, total)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    token = _bar_is_open.set(True)
    try:
        yield report
    finally:
        _bar_is_open.reset(token)
        if bar is not None:
            bar.stop()


def _open_bar(title: str, total: float | None) -> Progress:
    from rich import console, progress

    screen = console.Console(stderr=True)
    amount = "{task.completed:,.0f}" if total is None else "{task.percentage:.0f}%"
    columns = (title, progress.BarColumn(), amount, progress.TimeElapsedColumn())
    bar = progress.Progress(*columns, console=screen, transient=screen.is_terminal, redirect_stdout=False)
    bar.add_task(title, total=total)
    bar.start()
    return bar
