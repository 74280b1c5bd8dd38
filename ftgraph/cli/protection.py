"""Keeping a command from destroying its input, and other code from writing into its JSON."""

from __future__ import annotations

import contextlib
import itertools
import os
import shutil
import sys
from collections.abc import Iterable, Iterator

from ftgraph.cli.text import print_message
from ftgraph.errors import FormatError
from ftgraph.io.text import Path


@contextlib.contextmanager
def keeping_input(output: str, inputs: Iterable[Path]) -> Iterator[None]:
    """Keep a copy of the output file, which the body writes, if it is one of the inputs."""
    if not (os.path.isfile(output) and any(os.path.samefile(output, path) for path in inputs)):
        yield
        return
    try:
        copy = _copy_beside(os.path.realpath(output))
    except OSError as error:
        reason = error.strerror or error
        raise FormatError(
            f"This is an input, and no copy can be kept: {reason}. Write to another file.", output
        ) from error
    try:
        yield
    except Exception:
        os.unlink(copy)  # a failed write leaves the old file whole
        raise
    print_message("note", f"{output} was also an input. The old file is kept as {copy}.")


def _copy_beside(path: str) -> str:
    stem, suffix = os.path.splitext(path)
    names = (f"{stem}.backup{number}{suffix}" for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    with open(path, "rb") as old, open(copy, "xb") as new:
        shutil.copymode(path, copy)
        shutil.copyfileobj(old, new)
    return copy


def reserve_stdout() -> None:
    """Send to stderr whatever compiled code or a child process prints, while ``sys.stdout`` keeps its target.

    This lasts until the process ends, since C and Fortran empty their buffers only then.
    """
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)
