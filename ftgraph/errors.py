"""The exceptions and the warning."""

from __future__ import annotations

import contextlib
import difflib
import re
import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from os import PathLike
from types import FrameType
from typing import Any


class FtgraphError(Exception):
    """Root of every error that ftgraph raises."""

    bounds_available = False
    """Whether `mttf_bounds` and `unreliability_bounds` may answer the question that was refused."""


class ModelError(FtgraphError, ValueError):
    """A model, or a question about it, is not valid. ``node`` is the node at fault, if there is one."""

    def __init__(self, message: str, node: Hashable | None = None) -> None:
        super().__init__(message)
        self.node = node


class FormatError(FtgraphError, ValueError):
    """A file cannot be read or written. ``file`` and ``line`` say where, if that is known."""

    def __init__(
        self, message: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = [str(self.file)] if self.file is not None else []
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.message}" if place else self.message


class ConversionError(FtgraphError):
    """The target form cannot express part of the model."""


class TooLargeError(FtgraphError):
    """The work would pass a budget. The message gives the way out."""


class SolverError(FtgraphError):
    """A numerical method could not vouch for its result."""


class FtgraphWarning(UserWarning):
    """Something was accepted that the user may not have meant."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextlib.contextmanager
def collected_warnings(*, issue: bool = False) -> Iterator[list[str]]:
    """Collect the warnings of a block in a list. They reach the user only with ``issue``, at its end."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
        for message in dict.fromkeys(messages) if issue else ():
            warn(message)


def warn(message: str) -> None:
    """Issue an FtgraphWarning that points to the line of the user's code which called ftgraph."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level = user_level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "ftgraph":
            user_level = level + 1
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FtgraphWarning, stacklevel=user_level)


def suggestion(word: object, choices: Iterable[object]) -> str:
    """Return `` Did you mean 'x'?`` for the choice nearest to a misspelt word, or nothing."""
    close = difflib.get_close_matches(str(word), [str(choice) for choice in choices], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def misspelling(word: object, choices: Iterable[str]) -> str | None:
    """Return the choice of which a word is a mere slip of the keys.

    This is stricter than `suggestion`, for keywords and kinds, where a near word may mean something else.
    """
    text = str(word).lower()
    by_text = {choice.lower(): choice for choice in choices}
    for close in difflib.get_close_matches(text, by_text, n=1):
        # A prefix or a digit changes the meaning, as in nand, unreliability and log2.
        prefixed = text != close and (text.endswith(close) or close.endswith(text))
        if prefixed or re.findall(r"\d", text) != re.findall(r"\d", close) or abs(len(text) - len(close)) > 2:
            return None
        if set(text) == set(close) or difflib.SequenceMatcher(None, text, close).ratio() >= 0.8:
            return by_text[close]
    return None


def spelling_hint(word: object, choices: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for a `misspelling`, or nothing."""
    return f" Did you mean {close!r}?" if (close := misspelling(word, choices)) else ""


def some(names: Sequence[Any], show: Callable[[Any], str] = repr) -> str:
    """List the first few of some names."""
    return ", ".join(map(show, names[:8])) + f" and {len(names) - 8:,} more" * (len(names) > 8)


def counted(count: int, noun: str) -> str:
    """Return ``1 state`` or ``1,200 states``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def check_choice(keyword: str, value: object, choices: Sequence[str]) -> None:
    """Raise ModelError unless an option is None or one of its choices."""
    if value is not None and value not in choices:
        raise ModelError(
            f"{keyword} is {value!r}. Choose from {', '.join(choices)}.{suggestion(value, choices)}"
        )
