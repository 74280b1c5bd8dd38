"""A record of the units that files state, from which the command tells the user what it has assumed."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

_MOST_UNITS = 20
_units: ContextVar[list[str]] = ContextVar("units")


@contextlib.contextmanager
def units_read() -> Iterator[list[str]]:
    """Collect, once each and as written, the units of time and of rates in the files that are read meanwhile.

    Values with these units are converted to hours. If the list stays empty, all numbers were taken as they stand.
    """
    units: list[str] = []
    token = _units.set(units)
    try:
        yield units
    finally:
        _units.reset(token)


def note_unit(text: str) -> None:
    """Record that a file gives a value in some unit."""
    units = _units.get([])
    if len(units) < _MOST_UNITS and text not in units:
        units.append(text)
