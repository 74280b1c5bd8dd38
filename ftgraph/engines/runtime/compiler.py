"""Running numba in a thread of its own, so that whoever waits for it can say so, and can be interrupted.

LLVM does not return to Python for seconds at a time, and an exception in the middle of numba leaves it in an unknown
state. So a compilation always runs to its end, and Ctrl-C only stops the waiting.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import logging  # noqa: F401  (see the fork handlers below)
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import Any, TypeVar

from ftgraph import memory
from ftgraph.engines.runtime.executors import worker
from ftgraph.engines.runtime.settings import shows_progress

_Result = TypeVar("_Result")

_POLL_SECONDS, _QUIET_SECONDS = 0.05, 0.3
_ENGINES = {"bdd": "decision diagrams", "markov": "Markov chains", "simulation": "simulation"}
# LLVM and OpenBLAS end the process if they get no memory, so these many bytes must be free beforehand.
_LOAD_BYTES, _LOAD_ADDRESSES, _COMPILE_BYTES = 100e6, 290e6, 100e6

_lock = threading.RLock()
"""Held for as long as numba is at work."""
_compiling: tuple[str, float] | None = None
"""What is being compiled, and since when. Loading from the cache does not count."""
_announced: dict[str, object] = {}


def in_background(work: Callable[..., _Result], *arguments: object) -> _Result:
    """Do some work with numba in another thread, and wait for it."""
    outcome: Future[_Result] = Future()

    def attempt() -> None:
        global _compiling
        try:
            with _lock:
                try:
                    result = work(*arguments)
                finally:
                    _compiling = None
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    if "numba" not in sys.modules:
        memory.claim(_LOAD_BYTES, _LOAD_ADDRESSES)
    threading.Thread(target=attempt, name="ftgraph compiler", daemon=True).start()
    while not wait([outcome], _POLL_SECONDS).done:
        if worker.abandoned.is_set():
            raise CancelledError
        _announce()
    return outcome.result()


def _announce() -> None:
    """Say once for each engine that it is being compiled."""
    compiling, mine = _compiling, object()
    if not compiling or time.monotonic() - compiling[1] < _QUIET_SECONDS:
        return
    if (worker.shows_progress or shows_progress()) and _announced.setdefault(compiling[0], mine) is mine:
        with contextlib.suppress(OSError, ValueError, AttributeError):  # stderr is closed
            sys.stderr.write(
                f"ftgraph: compiling {compiling[0]} on first use. This can take half a minute.\n"
            )
            sys.stderr.flush()


def dispatcher(kernel: Callable[..., _Result], flags: dict[str, Any]) -> Callable[..., _Result]:
    """Return numba's form of a kernel. A call with new types loads or compiles it in the background."""
    import numba

    from ftgraph.engines.runtime.cache import ForgivingCache

    jitted: Any = numba.njit(nogil=True, **flags)(kernel)
    if not hasattr(jitted, "py_func"):  # NUMBA_DISABLE_JIT is set
        return kernel
    with contextlib.suppress(RuntimeError, OSError):  # no folder can hold the cache
        jitted._cache = ForgivingCache(kernel)
    engine = next((_ENGINES[part] for part in kernel.__module__.split(".") if part in _ENGINES), None)
    translate = jitted._compiler.compile

    def after_miss(*signature: object) -> Any:
        global _compiling
        memory.claim(_COMPILE_BYTES)
        _compiling = f"the code for {engine}" if engine else "numerical code", time.monotonic()
        return translate(*signature)

    # numba calls these only for types that it has not met, so a warm call costs nothing more.
    jitted._compiler.compile = after_miss
    jitted._compile_for_args = functools.partial(in_background, jitted._compile_for_args)
    atexit.unregister(_pause_llvm)
    atexit.register(_pause_llvm)
    return jitted  # type: ignore[no-any-return]


def is_compiling() -> bool:
    """Whether a compilation is under way."""
    return _compiling is not None


def _pause_llvm() -> None:
    """Keep an abandoned compilation out of LLVM, whose tables are destroyed when the process exits."""
    # After an uncaught KeyboardInterrupt, Python ends by the signal and destroys nothing.
    if is_compiling() and not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        from llvmlite.binding import ffi

        ffi.lib._lock.__enter__()


def _wait_for_numba() -> None:
    """Delay a fork until numba is idle: the child would inherit its locks, but not the thread that holds them."""
    while True:
        # Python ignores an exception here and forks all the same.
        with contextlib.suppress(KeyboardInterrupt):
            if _lock.acquire(timeout=_POLL_SECONDS):
                return
            _announce()


if hasattr(os, "register_at_fork"):
    # The latest handler runs first. This one must run before logging takes its own lock, which numba needs.
    os.register_at_fork(before=_wait_for_numba, after_in_parent=_lock.release, after_in_child=_lock.release)
