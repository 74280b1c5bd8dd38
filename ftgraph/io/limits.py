"""The limits of every reader. Each lies far above real models, and past it comes a quick refusal.

The limits on expressions and on models inside models hold in Python too, so ``ftgraph.models`` has them.
"""

from __future__ import annotations

from os import PathLike

from ftgraph.errors import FormatError

MAX_FILE_BYTES = 200_000_000
"""The size of one file, and of a workbook once it is unpacked."""
MAX_PACKING = 200
"""How many times a large part of a workbook may grow when it is unpacked. Real ones grow 5 to 30 times."""
MAX_EXPANSION = 50
"""How many times a large graph file may grow when its defaults and its groups of nodes are written out."""
MAX_NODES = 1_000_000
"""The nodes of a model, the statements of a Galileo file, and the rows of a table."""
MAX_CELLS = 20_000_000
"""The cells of a table, empty ones included, and the values in a JSON file."""
MAX_COLUMNS = 16_384
"""The columns of a table, as in Excel."""
MAX_NESTING = 250
"""Brackets or elements inside each other. Gates that name each other may go to any depth."""


def check_limit(
    count: int, limit: int, what: str, path: str | PathLike[str], line: int | None = None
) -> None:
    """Refuse a file that has more of something, such as ``"nodes"``, than the limit."""
    if count > limit:
        raise FormatError(
            f"The file has more than {limit:,} {what}, which is the limit. Check that it is the right file, "
            "or build the model in Python.",
            path,
            line,
        )
