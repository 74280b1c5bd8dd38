"""The order in which names are listed."""

import re


def natural(name: object) -> list[str | tuple[int, str]]:
    """Return a key that sorts ``e2`` before ``e10``."""
    pieces = re.split("([0-9]+)", str(name))
    return [(len(piece), piece) if place % 2 else piece for place, piece in enumerate(pieces)]
