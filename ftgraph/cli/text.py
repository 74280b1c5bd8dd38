"""What the command prints."""

from __future__ import annotations

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ftgraph.results.formatting import printable, text_table, titled

# What a message advises in Python, and the same advice for the command.
_COMMAND_EQUIVALENTS = {
    r"fg\.probability_bounds": "ftgraph analyze --bounds",
    r"fg\.mttf_bounds and fg\.unreliability_bounds": "ftgraph analyze",
    r"fg\.simulate": "ftgraph simulate",
    r"fg\.lump": "ftgraph convert --lump",
    r"fg\.options\(max_(states|nodes)=\.\.\.\)": r"--max-\1",
    r"fg\.(options\(\w+=\.\.\.\)|failure_paths)": r"\g<0> in Python",
    r"Use read_event_trees": "Use --kind event-tree",
    r"(kind|encoding)='([\w-]+)'": r"--\1 \2",
    r"(with|[Uu]se) (?:fg\.)?to_(fault|markov)_(tree|chain)": r"\1 ftgraph convert --to \2-\3",
    r"apply_data": "--data",
    r"with_parameters\(\{('.*?'): \.\.\.\}\)": r"--set \1=VALUE",
    r"with tree\.top = ": "with --top ",
    r"(method|states|labels)='(rare|all|bits)'": r"--\1 \2",
    r"root= and depth=": "--root and --depth",
    r"Give (?:a time )?t(?=[, ])": "Give --time",
}


def for_the_command(message: object) -> str:
    """Return a message with the command's options in place of Python's functions and keywords."""
    text = str(message)
    for python, command in _COMMAND_EQUIVALENTS.items():
        text = re.sub(rf"(?<!\S){python}(?!\.\w)", command, text)
    return text


def print_message(kind: str, message: object) -> None:
    """Print a warning, a note or an error to stderr."""
    lines = for_the_command(message).split("\n")
    print(f"ftgraph: {kind}:", "\n".join(map(printable, lines)), file=sys.stderr)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return f"{value:,}" if type(value) is int else printable(value)


def print_rows(rows: Iterable[Sequence[object]]) -> None:
    """Print rows in columns."""
    texts = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        print("  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip())


def print_table(columns: Mapping[str, Sequence[Any]]) -> None:
    """Print columns under their titles, with the numbers to the right and any long names last."""
    print(text_table(titled(dict(sorted(columns.items(), key=lambda item: item[0] == "members")))))


def print_csv(columns: Mapping[str, Sequence[Any]]) -> None:
    """Print columns as CSV, as `write` saves them."""
    from ftgraph.io.tables import dump_table

    texts = {
        key: [printable(cell) if isinstance(cell, str) else cell for cell in cells]
        for key, cells in columns.items()
    }
    print(dump_table(texts, "stdout.csv").decode("utf-8-sig").replace("\r\n", "\n"), end="")


def print_json(result: object) -> None:
    """Print strict JSON, in which infinity is the string "inf"."""

    def plain(value: object) -> object:
        if isinstance(value, dict):
            return {str(key): plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    print(json.dumps(plain(result), indent=2, default=str))
