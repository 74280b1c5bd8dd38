"""The connection that ``--scheduler`` opens."""

from __future__ import annotations

import contextlib
from typing import Any

from ftgraph.errors import FtgraphError


def connect(address: str | None) -> contextlib.AbstractContextManager[Any]:
    """Return a Dask client for a ``with`` block, which gives None if there is no address."""
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise FtgraphError("--scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call, unused-ignore]
    except (OSError, ValueError) as error:
        raise FtgraphError(
            f"The Dask scheduler at {address} cannot be reached. Check the address, and that it is running. {error}"
        ) from None
