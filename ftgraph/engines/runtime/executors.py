"""Handing tasks to an executor."""

from __future__ import annotations

import collections
import contextlib
import itertools
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from ftgraph.engines.runtime.settings import Settings, options, settings, shows_progress, thread_count
from ftgraph.errors import ModelError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class _Worker(threading.local):
    """What a thread of `thread_pool` knows about the thread that waits for it."""

    abandoned = threading.Event()
    shows_progress = False


worker = _Worker()


@contextlib.contextmanager
def thread_pool() -> Iterator[ThreadPoolExecutor]:
    """Yield a pool of threads. On leaving, as after Ctrl-C, they stop waiting for the compiler."""
    abandoned, shown = threading.Event(), shows_progress()

    def introduce() -> None:
        worker.abandoned, worker.shows_progress = abandoned, shown

    pool = ThreadPoolExecutor(thread_count(), initializer=introduce)
    try:
        yield pool
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def map_in_order(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], executor: Any, ahead: int = 64
) -> Generator[_Result, None, None]:
    """Yield each task's result in order."""
    with contextlib.closing(submit_in_order(function, tasks, executor, ahead)) as futures:
        for future in futures:
            yield future.result()


def submit_in_order(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], executor: Any, ahead: int = 64
) -> Generator[Future[_Result], None, None]:
    """Yield each task's future in order, with some tasks running ahead. Those left on closing are cancelled."""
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
            yield pending.popleft()
            pending.extend(itertools.islice(futures, 1))
    finally:
        for future in pending:
            future.cancel()


def _run(chosen: Settings, function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with options(**chosen._replace(progress=False)._asdict()):
        return function(task)
