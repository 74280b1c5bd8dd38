"""The columns of each kind of table, the search for the header, and what to make of other columns."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ftgraph.errors import misspelling, spelling_hint
from ftgraph.io.reading import keyword
from ftgraph.io.tables.grid import Cell
from ftgraph.models.gates import DIAGRAM_KINDS, GATE_KEYWORDS
from ftgraph.models.keywords import (
    ALTERNATIVES,
    KEYWORDS,
    TEXT_KEYS,
    VALUE_KEYS,
    Dimension,
    keywords_of,
)
from ftgraph.models.synonyms import SYNONYMS, meaning_of
from ftgraph.models.units import parse_unit

SEARCHED_ROWS = 100
EXTENSION = "ftgraph"
"""The column that holds, as JSON, what no other column can."""
_GATE_COLUMN_ORDER = (
    "k",
    "min",
    "max",
    "circular",
    "inclusive",
    "switch",
    "switch_success",
    "model",
    "factors",
)
GATE_COLUMNS = (*_GATE_COLUMN_ORDER, *sorted(GATE_KEYWORDS.difference(_GATE_COLUMN_ORDER, KEYWORDS)))
_JUNCTION_KEYWORDS = {"switch", *(key for kind in DIAGRAM_KINDS.values() for key in kind.keywords)}
_JUNCTION_COLUMNS = tuple(column for column in GATE_COLUMNS if column in _JUNCTION_KEYWORDS)
VALUE_COLUMNS = tuple(dict.fromkeys([*VALUE_KEYS, *ALTERNATIVES]))
COMPONENT_COLUMNS = (*VALUE_COLUMNS, *TEXT_KEYS)
_SHARED = ("parameter", "setting", "value", EXTENSION)
COLUMNS = {
    "fault-tree": ("name", "type", "inputs", *GATE_COLUMNS, "top", *COMPONENT_COLUMNS, *_SHARED),
    "block-diagram": ("name", "after", "gate", *_JUNCTION_COLUMNS, "same_as", *COMPONENT_COLUMNS, *_SHARED),
    "markov-chain": ("from", "to", "rate", "mttf", "mttr", "system", "initial", "reward", "label", *_SHARED),
    "data": ("name", *COMPONENT_COLUMNS, *_SHARED),
}
NEEDED = {
    "markov-chain": ("from", "to"),
    "block-diagram": ("name", "after"),
    "fault-tree": ("name", "type", "inputs"),
}
KNOWN = frozenset(column for columns in COLUMNS.values() for column in columns)

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_HOURS = re.compile(r"(1|per|failures_per|in)?_?(h|hrs?|hours?)(_1)?")
_OTHER_UNITS = (
    r"(FITs?|(?i:fpmh|yrs?|years?|months?|weeks?|days?|minutes|(million|10\^?6|10⁶|1e\+?0?6) ?h[ours]*))"
)
UNIT_ALONE = re.compile(rf"[(\[]?(\w* ?(/|per) ?)?({_OTHER_UNITS}|%|/[ay])(\^?-1)?[)\]]?|1/[ay]")
"""A cell that is a unit other than hours."""
UNIT_IN_TEXT = re.compile(rf"(\b(in|per) |/ ?){_OTHER_UNITS}\b")
_NAME_COLUMNS = ("id", "tag", "event", "component")
# A column under one of these synonyms is an error. Under any other it gets a warning.
_REFUSED = (
    "lambda",
    "λ",
    "fit",
    "mu",
    "μ",
    "repair",
    "p",
    "q",
    "prob",
    "unavailability",
    "mtbf",
    "mdt",
    "dorm",
    "interval",
)
_PLAIN_WORDS = ("date", "data", "state", "rated", "rating", "table", "time", "mode", "team", "site", "gates")
_CLERICAL = re.compile(
    r"(.*_)?(cost|price|date|rev|revision|version|page|sheet|ref|reference|id|no|nr|tag|code|model|notes?|comments?"
    r"|remarks?|source|description)|(part|serial|item)_number|year|item|row|line|unit|min|max|"
)
_TELLING = re.compile(
    r"voting|redundancy|standby|ccf|common_cause|distribution|proof_test$|time_to_repair|^(up|down|system_\w+)$"
)


class Header(NamedTuple):
    """Which row is the header, the kind of table that it starts, if any, and how many columns are known."""

    row: int = 0
    kind: str = ""
    known: int = 0


def column_of(cell: Cell) -> str:
    """Return the column that a header cell names. One that starts with # is a comment, and names none."""
    if not isinstance(cell, str) or cell.startswith("#"):
        return ""
    word = keyword(_UNIT.sub("", cell[:200]))
    return {"failure_rate": "rate", "failure_probability": "probability"}.get(word, word)


def foreign_unit(cell: str, column: str) -> str | None:
    """Return the unit that a header gives, unless it is hours for a time, or their inverse for a rate."""
    if sign := re.search("[%‰]", cell):
        return sign[0]
    found = _UNIT.search(cell)
    if not found or not keyword(found[1]):
        return None
    word = keyword(found[1])
    is_inverse = "/" in found[1] or bool(re.search("per|1", word))
    is_rate, is_probability = (
        column in keywords_of(Dimension.RATE),
        column in keywords_of(Dimension.PROBABILITY),
    )
    fits = column == "value" or (not is_probability and is_inverse == is_rate)
    return None if fits and _HOURS.fullmatch(word) else found[1]


def find_header(rows: Sequence[tuple[int, list[Cell]]]) -> Header:
    """Return the first row that starts a table, or else the one that comes nearest."""
    best = Header()
    for row, (_, cells) in enumerate(rows[:SEARCHED_ROWS]):
        known = KNOWN.intersection(map(column_of, cells[:1000]))
        kind = next((kind for kind, needed in NEEDED.items() if known.issuperset(needed)), "")
        if not kind and (
            ("name" in known and known.intersection(COMPONENT_COLUMNS))
            or ("value" in known and known & {"parameter", "setting"})
        ):
            kind = "data"
        if kind in NEEDED:
            return Header(row, kind, len(known))
        best = max(best, Header(row, kind, len(known)), key=lambda header: (bool(header.kind), header.known))
    return best


def intended(word: str, columns: Collection[str]) -> str | None:
    """Return the column for which an unknown one looks like a misspelling."""
    if word in _NAME_COLUMNS and "name" in columns:
        return "name"
    if word in _REFUSED and (meaning := meaning_of(word)) and meaning.key in columns:
        return meaning.key
    if word in _PLAIN_WORDS or word in KNOWN:
        return None
    # A word like these was the user's own before they were columns.
    columns = [
        column for column in columns if column not in ("reliability", "undeveloped", "reward", "capacity")
    ]
    for column in columns:
        # Two letters swapped, or one wrong, in a short word: too much for the measure below.
        wrong = sum(a != b for a, b in zip(word, column, strict=False))
        if len(word) == len(column) > 3 and (wrong == 1 or (wrong == 2 and sorted(word) == sorted(column))):
            return column
    return next(iter(difflib.get_close_matches(word, columns, n=1, cutoff=0.8)), None)


def column_hint(word: str, columns: Collection[str], nearest: str | None = None) -> str:
    """Return a sentence that names the column which was meant, and says if its numbers must change."""
    meaning = meaning_of(word) or meaning_of(nearest or misspelling(word, [*columns, *SYNONYMS]))
    if meaning and meaning.key in columns:
        unit = parse_unit(meaning.unit)
        convert = (
            f" Convert its numbers from {meaning.unit} to hours first." if unit and unit.size != 1 else ""
        )
        return f" Did you mean {meaning.key!r}?{meaning.caution}{convert}"
    return f" Did you mean {nearest!r}?" if nearest else spelling_hint(word, columns) * (not meaning)


def is_total(name: object) -> bool:
    """Whether a row's name is what people call the sum below a table, or is commented out."""
    sums = r"(sub|grand_)?totals?(_|$)|(sum|summe|gesamt|average|mean)$"
    return bool(re.match(sums, keyword(str(name))) or re.match(r"#\D", str(name)))


def is_telling(word: str, numbers: bool) -> bool:
    """Whether an unknown column may bear on the result. Numbers may, under a name in any language."""
    return bool(_TELLING.search(word)) or (numbers and not _CLERICAL.fullmatch(word))
