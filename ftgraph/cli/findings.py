"""The results of ``ftgraph analyze`` for one model, in each form that the command prints."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ftgraph.cli.text import print_rows, print_table
from ftgraph.results.formatting import printable
from ftgraph.results.tables import Columns

Row = dict[str, Any]


class Section(NamedTuple):
    """A title and the tables under it."""

    title: str
    tables: Sequence[Columns] = ()


@dataclasses.dataclass
class Findings:
    """``values`` is for JSON, ``facts`` and ``sections`` are for people, and ``rows`` is for a table."""

    values: dict[str, Any]
    facts: list[tuple[str, object]] = dataclasses.field(default_factory=list)
    sections: list[Section] = dataclasses.field(default_factory=list)
    rows: list[Row] = dataclasses.field(default_factory=list)
    totals: list[Row] = dataclasses.field(default_factory=list)
    """Fewer rows that stand for ``rows`` where many models are compared."""
    notes: list[str] = dataclasses.field(default_factory=list)

    def print(self) -> None:
        """Print the text for people."""
        print_rows(fact for fact in self.facts if fact[1] is not None)
        for section in self.sections:
            print(f"\n{printable(section.title)}")
            for table in section.tables:
                if any(table.values()):
                    print()
                    print_table(table)


def as_columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    """Return rows as columns. A row need not have every key."""
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def for_people(columns: Columns) -> Columns:
    """Drop the columns that are empty or repeat the top event's probability."""
    kept = {key: values for key, values in columns.items() if any(each is not None for each in values)}
    if "unreliability" in kept and kept["unreliability"] == kept.get("top_event_probability"):
        del kept["unreliability"]
    return kept
