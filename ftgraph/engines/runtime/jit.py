"""Hot loops that run as plain Python on small inputs and through numba on large ones.

A kernel allocates nothing: its caller hands it arrays. A long one does a slice of its work and returns,
so that Ctrl-C and progress bars get their turn.
"""

from __future__ import annotations

import collections
import inspect
import os
import sys
import time
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ftgraph import memory
from ftgraph.engines.runtime import compiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

INTERPRETER_SECONDS = 0.15
"""The seconds that a kernel may spend as plain Python: less than loading numba takes."""
_STEP_SECONDS = 1e-6
MASK = (1 << 63) - 1
"""Cuts a product to the bits on which Python's integers and machine words agree."""

_FLAGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_unregistered: list[Callable[..., Any]] = []
_slow_to_compile: set[Callable[..., Any]] = set()
_helper_modules: set[str] = set()
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
_interpreted_seconds: dict[Callable[..., Any], float] = collections.defaultdict(float)


def jitable(function: _Function) -> _Function:
    """Mark a function that kernels call, so that numba compiles it into them."""
    _unregistered.append(function)
    _helper_modules.add(function.__module__)
    return function


def slow_to_compile(function: _Function) -> _Function:
    """Mark a kernel that takes long to compile, and so may run as plain Python for longer."""
    _slow_to_compile.add(function)
    return function


def is_compiled(kernel: Callable[..., Any]) -> bool:
    """Whether calls to a kernel now go through numba."""
    return kernel in _compiled


def compiled(kernel: Callable[..., _Result]) -> Callable[..., _Result]:
    """Return a kernel's machine code, which numba keeps on disk between runs."""
    return _compiled.get(kernel) or compiler.in_background(_prepare, kernel)


def _prepare(kernel: Callable[..., _Result]) -> Callable[..., _Result]:
    if kernel not in _compiled:
        import numba.extending

        while _unregistered:
            numba.extending.register_jitable(forceinline=True, **_FLAGS)(_unregistered.pop())
        kernel.__qualname__ = f"{kernel.__name__}_{_helper_stamp(kernel)}"
        _compiled[kernel] = compiler.dispatcher(kernel, _FLAGS)
    return _compiled[kernel]


def _helper_stamp(kernel: Callable[..., Any]) -> int:
    """Return a number that changes with the files of a kernel's helpers. numba watches only the kernel's own."""
    modules = [kernel.__module__]
    for name in modules:
        values = list(vars(sys.modules[name]).values())
        used = {
            value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
            for value in values
        }
        modules += sorted(used.intersection(_helper_modules).difference(modules))
    return zlib.crc32(
        repr([os.path.getmtime(inspect.getfile(sys.modules[name])) for name in modules[1:]]).encode()
    )


def interpret(kernel: Callable[..., _Result], *arguments: object) -> _Result:
    """Run a kernel as plain Python."""
    return kernel(*map(_plain, arguments))


def run(kernel: Callable[..., _Result], steps: float, *arguments: object) -> _Result:
    """Run a kernel that will take about ``steps`` steps, in whichever way answers sooner."""
    # Once numba is loaded, one more kernel loads quickly, unless it is a large one that may need compiling.
    limit = INTERPRETER_SECONDS * (5 if kernel in _slow_to_compile else 0.02 if _compiled else 1)
    if kernel in _compiled or _interpreted_seconds[kernel] + steps * _STEP_SECONDS > limit:
        return compiled(kernel)(*arguments)
    start = time.perf_counter()
    result = interpret(kernel, *arguments)
    _interpreted_seconds[kernel] += time.perf_counter() - start
    return result


def run_slice(kernel: Callable[..., _Result], steps: int, *arguments: object) -> _Result:
    """Run a kernel whose last argument limits its steps, for at most ``steps``."""
    if kernel not in _compiled:
        return run(kernel, 0, *arguments, min(steps, 5000))
    memory.watch()
    return run(kernel, 0, *arguments, steps)


def _plain(argument: Any) -> Any:
    # A memoryview gives Python numbers, which are quicker than numpy's scalars and never overflow.
    if isinstance(argument, np.ndarray):
        return memoryview(argument) if argument.size and argument.dtype != object else argument  # type: ignore[arg-type]
    if isinstance(argument, tuple):
        return type(argument)(*map(_plain, argument))
    return argument


def grown(array: np.ndarray, length: int) -> np.ndarray:
    """Return a longer copy of an array. The new part takes no memory until it is written."""
    memory.claim(array.nbytes, length * array[:1].nbytes)
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
