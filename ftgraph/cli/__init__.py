"""The ``ftgraph`` command: arguments in, text out."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence

from ftgraph.cli.arguments import BUDGETS, parser
from ftgraph.cli.protection import reserve_stdout
from ftgraph.cli.text import print_message
from ftgraph.engines.runtime.compiler import is_compiling
from ftgraph.engines.runtime.settings import options as budgets
from ftgraph.errors import FtgraphError, FtgraphWarning
from ftgraph.memory import guarded


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, or 2 for bad input."""
    options = parser().parse_args(arguments)
    if (
        arguments is None
        and (getattr(options, "json", False) or getattr(options, "csv", False))
        and sys.stdout is sys.__stdout__
    ):
        reserve_stdout()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print_message("warning", message)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FtgraphWarning)
            warnings.showwarning = show
            with budgets(**{key: value for key in BUDGETS if (value := getattr(options, key)) is not None}):
                status = guarded(options.run)(options) or 0
            sys.stdout.flush()
            return status
    except FtgraphError as error:
        print_message("error", error)
    except KeyboardInterrupt:
        if is_compiling():  # an orderly exit would have to wait for LLVM
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            os._exit(130)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has left, as head does
        return 141
    return 2
