"""Handing tasks to an executor."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from ftgraph.engines.runtime.settings import Settings, options, settings
from ftgraph.errors import ModelError

if TYPE_CHECKING:
    from concurrent.futures import Future

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def map_in_order(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], executor: Any, ahead: int = 64
) -> Generator[_Result, None, None]:
    """Yield each task's result in order, with some tasks running ahead. Those left on closing are cancelled."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ModelError(
            f"The executor is {executor!r}. Give a concurrent.futures executor or a Dask client."
        )
    futures = (executor.submit(_run, settings(), function, task) for task in tasks)
    pending: collections.deque[Future[_Result]] = collections.deque()
    try:
        pending.extend(itertools.islice(futures, ahead))
        while pending:
            yield pending.popleft().result()
            pending.extend(itertools.islice(futures, 1))
    finally:
        for future in pending:
            future.cancel()


def _run(chosen: Settings, function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with options(**chosen._replace(progress=False)._asdict()):
        return function(task)
