"""How much memory is left, and what happens when it runs out.

Under a limit on the address space an allocation fails, and `guarded` turns that into TooLargeError. Under a cgroup's
limit, or with none, the allocation succeeds and the kernel kills the process later. So work whose size is known
calls `require` first, and work that grows calls `claim` and `watch` as it goes.
"""

from __future__ import annotations

import contextlib
import errno
import functools
import gc
import inspect
import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from ftgraph.errors import TooLargeError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_RESERVE = 48e6
"""The bytes kept free for what happens between two checks, and for libraries that abort if they get none."""
_SMALL = 4e6
"""A request for fewer bytes is not worth a check."""
_WATCH_SECONDS = 0.05
_next_watch = time.monotonic() + _WATCH_SECONDS

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
"""For cgroups of version 2 and 1: the file of the limit, that of the usage, and the prefix in memory.stat."""

_GENERAL_ADVICE = "Use a smaller model, or ask for fewer results at once."
_CHAIN_ADVICE = "The Markov chain is too large: estimate the result with fg.simulate."
_ADVICE = {
    "ftgraph.engines.bdd": "The decision diagram is too large: get guaranteed bounds from fg.probability_bounds.",
    "ftgraph.engines.markov": _CHAIN_ADVICE,
    "ftgraph.statespace": _CHAIN_ADVICE,
}


def _table(path: Path) -> dict[str, int]:
    """Read a file with a name and a number on each line. One that is missing is empty."""
    try:
        rows = [line.split() for line in path.read_text(errors="replace").splitlines()]
    except OSError:
        return {}
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def _cgroup_room() -> Iterator[int]:
    """Yield the bytes left under the limit of each cgroup that holds this process."""
    try:
        lines = (_PROC / "self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controller, group in (line.split(":", 2) for line in lines):
        if controller not in _CGROUP_FILES:
            continue
        limit_file, usage_file, prefix = _CGROUP_FILES[controller]
        own = Path(group.lstrip("/"))
        for folder in (_CGROUPS / controller / each for each in (own, *own.parents)):
            with contextlib.suppress(OSError, ValueError):  # no such cgroup, or the limit "max"
                if (limit := int((folder / limit_file).read_text())) < 2**60:
                    # The kernel drops cached files before it kills.
                    stat = _table(folder / "memory.stat")
                    cached = stat.get(f"{prefix}inactive_file", 0) + stat.get(f"{prefix}active_file", 0)
                    yield limit - int((folder / usage_file).read_text()) + cached


def _physical_room() -> float:
    """Return the bytes that can still be written to before the kernel kills the process."""
    machine = _table(_PROC / "meminfo")
    free = 1024 * (machine.get("MemAvailable", math.inf) + machine.get("SwapFree", 0))
    if not machine and hasattr(os, "sysconf"):
        # Other systems do not say what is free, and swap as they need to.
        free = 2 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([free, *_cgroup_room()])


def _address_room() -> float:
    """Return the bytes that can still be allocated under the limits of ``ulimit -v`` and ``ulimit -d``."""
    if sys.platform == "win32":
        return math.inf
    import resource

    room = math.inf
    for kind, usage in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = min(room, limit - 1024 * _table(_PROC / "self/status").get(usage, 0))
    return room


def _amount(size: float) -> str:
    size = min(max(size, 0), 10**30)
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def require(size: float, what: str, advice: str) -> None:
    """Refuse a request that is known to need at least ``size`` bytes, unless they are free."""
    if size > _SMALL and size > (room := min(_physical_room(), _address_room()) - _RESERVE):
        raise TooLargeError(
            f"{what} would need at least {_amount(size)} of memory, and {_amount(room)} is free. {advice}"
        )


def claim(written: float, allocated: float = 0) -> None:
    """Raise MemoryError unless so many bytes can be written. More may be allocated, and written later."""
    allocated = max(allocated, written)
    if allocated > _SMALL and min(_physical_room() - written, _address_room() - allocated) < _RESERVE:
        raise MemoryError


def watch() -> None:
    """Raise MemoryError if the kernel is close to killing the process. This is cheap enough for a loop."""
    global _next_watch
    if time.monotonic() >= _next_watch:
        if _physical_room() < _RESERVE:
            raise MemoryError
        _next_watch = time.monotonic() + _WATCH_SECONDS


def _is_exhaustion(error: Exception) -> bool:
    """Whether an error is one of the ways in which Python reports a lack of memory."""
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return True
    if isinstance(error, ImportError | OSError | RuntimeError | SystemError):
        # A library that cannot be mapped, or a thread that gets no stack.
        signs = ("failed to map segment", "can't start new thread", "can't allocate", "without exception set")
        return _address_room() < math.inf and any(sign in str(error) for sign in signs)
    return isinstance(error, MemoryError)


def _advice(error: Exception, function: str) -> str:
    """Return the way out that suits the engine in which memory ran out."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        for package, advice in _ADVICE.items():
            if frame.f_globals.get("__name__", "").startswith(package) and f"fg.{function}" not in advice:
                return advice
    return _GENERAL_ADVICE


def guarded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function raise TooLargeError when memory runs out, and give back what it had taken."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except Exception as error:
            if not isinstance(error, TooLargeError) and not _is_exhaustion(error):
                raise
            # A notebook keeps the last traceback, and with it every array of the failed attempt.
            cause: BaseException | None = error
            while cause is not None and (cause is error or isinstance(cause, MemoryError)):
                traceback.clear_frames(cause.__traceback__)
                cause = cause.__context__
            if isinstance(error, TooLargeError):
                raise
            advice = _advice(error, getattr(function, "__name__", ""))
        gc.collect()
        raise TooLargeError(f"There is not enough memory. {advice}")

    return call


def guard_exports(namespace: dict[str, Any], names: Iterable[str], wrap: Callable[[Any], Any]) -> None:
    """Wrap and guard some of a package's functions, and the public methods of its classes."""
    for name in names:
        exported = namespace.get(name)
        if inspect.isfunction(exported):
            namespace[name] = guarded(wrap(exported))
            namespace[name].__module__ = namespace["__name__"]  # where pickle will find it
        elif inspect.isclass(exported):
            _guard_methods(exported, wrap)


def _guard_methods(kind: type, wrap: Callable[[Any], Any]) -> None:
    for name, method in list(vars(kind).items()):
        if name.startswith("_"):
            continue
        if inspect.isfunction(method):
            setattr(kind, name, guarded(wrap(method)))
        elif isinstance(method, classmethod):
            setattr(kind, name, classmethod(guarded(wrap(method.__func__))))
