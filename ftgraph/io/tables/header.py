"""The columns of each kind of table, what the titles of a header mean, and which kind of table they start."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ftgraph.errors import misspelling, spelling_hint
from ftgraph.io.reading import keyword
from ftgraph.io.tables.grid import Cell
from ftgraph.models.gates import DIAGRAM_KINDS, GATE_KEYWORDS
from ftgraph.models.keywords import ALTERNATIVES, FAILURE_KEYS, KEYWORDS, REPAIR_KEYS, TEXT_KEYS, VALUE_KEYS
from ftgraph.models.synonyms import SYNONYMS, meaning_of
from ftgraph.models.units import parse_unit

SEARCHED_ROWS = 100
EXTENSION = "ftgraph"
"""The column that holds, as JSON, what no other column can."""
_GATE_COLUMN_ORDER = (
    "k", "min", "max", "circular", "inclusive", "switch", "switch_success", "model", "factors",
)  # fmt: skip
GATE_COLUMNS = (*_GATE_COLUMN_ORDER, *sorted(GATE_KEYWORDS.difference(_GATE_COLUMN_ORDER, KEYWORDS)))
_JUNCTION_KEYWORDS = {"switch", *(key for kind in DIAGRAM_KINDS.values() for key in kind.keywords)}
_JUNCTION_COLUMNS = tuple(column for column in GATE_COLUMNS if column in _JUNCTION_KEYWORDS)
VALUE_COLUMNS = tuple(dict.fromkeys([*VALUE_KEYS, *ALTERNATIVES]))
COMPONENT_COLUMNS = (*VALUE_COLUMNS, *TEXT_KEYS)
FAILURE_COLUMNS, REPAIR_COLUMNS = (
    frozenset([*keys, *(key for key, stored in ALTERNATIVES.items() if stored in keys)])
    for keys in (FAILURE_KEYS, REPAIR_KEYS)
)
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

_STRUCTURE = {
    "name": r"((gate|event|basic_event|block|component|node|item)_)?(id|name|tag)|(basic_)?event|component|block"
    r"|node|item|element|equipment|identifier",
    "type": r"(gate|node|event|logic)_(type|kind)|logic|operator|kind",
    "inputs": r"(gate_)?inputs?|child(ren)?|causes|(input|child|branch|cause)_?(\d+|[a-z])",
    "after": r"predecessors?|previous|follows|upstream|fed_by",
    "next": r"next|successors?|downstream|feeds",
    "parent": r"parents?(_(gate|id|name|event))?|(input|output)_to|feeds_into",
    "level": r"level|depth|outline|wbs|no|nr|number",
    "step": r"level_\d+",
    "from": r"(from|source|start)_(state|node)",
    "to": r"(to|target|end)_(state|node)",
}
"""What other titles may stand for. ``next``, ``parent``, ``level`` and ``step`` belong to other layouts."""
_VAGUE = (
    "p",
    "r",
    "fr",
    "repair",
    "interval",
    "proof_test",
    "downtime",
    "mdt",
    "mean_down_time",
    "availability",
    "dc",
    "tau",
)
"""The synonyms that could mean another keyword too, and so are not read."""
_OWN_TITLES = {"failure_rate": "rate", "failure_probability": "probability"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
# A column under one of these synonyms is an error if it is not read. Under any other it gets a warning.
_REFUSED = (
    "lambda", "λ", "fit", "mu", "μ", "repair", "p", "q", "prob", "unavailability", "mtbf", "mdt", "dorm",
    "interval",
)  # fmt: skip
_PLAIN_WORDS = ("date", "data", "state", "rated", "rating", "table", "time", "mode", "team", "site", "gates")


class Title(NamedTuple):
    """A cell of a header: the column that it names, its unit, and whether that is the column's own name."""

    word: str = ""
    unit: str = ""
    is_own: bool = True


def column_of(cell: Cell) -> str:
    """Return the words of a header cell, without its unit. One that starts with # is a comment, and has none."""
    if not isinstance(cell, str) or cell.startswith("#"):
        return ""
    word = keyword(_BRACKETS.sub("", cell[:200]))
    return _OWN_TITLES.get(word, word)


@functools.lru_cache(maxsize=1024)
def title_of(cell: Cell) -> Title:
    """Return what a header cell means, whatever the other cells are."""
    if not (word := column_of(cell)):
        return Title()
    text = str(cell)[:200]
    unit = found[1].strip() if (found := _BRACKETS.search(text)) and keyword(found[1]) else ""
    unit = sign[0] if (sign := re.search("[%‰]", text)) else unit
    if word == "probability" and SYNONYMS.get(keyword(unit)) in ("reliability", "up", "down"):
        return Title("probability" if SYNONYMS[keyword(unit)] == "down" else "reliability")
    if word in KNOWN:
        return Title(word, unit)
    if role := next((role for role, form in _STRUCTURE.items() if re.fullmatch(form, word)), None):
        return Title(role, "", False)
    # Without brackets, a unit is whatever follows the name, as in "MTTF, years".
    cuts = [] if unit else [found.end() for found in re.finditer(r"[\s,_]+(in\s+)?|(?=/)", text)]
    for stem, rest in [
        (word, unit),
        *((keyword(text[:cut]).removesuffix("_in"), text[cut:]) for cut in cuts),
    ]:
        meaning = None if stem in _VAGUE else meaning_of(stem)
        rest = rest if rest == unit else rest.replace("_", " ")
        if (
            meaning
            and meaning.key in VALUE_COLUMNS
            and (rest == unit or (parse_unit(rest) and rest not in "adsy"))
        ):
            return Title(meaning.key, rest or meaning.unit, False)
    return Title(word, unit)


def titles_of(cells: Sequence[Cell], loosely: bool) -> list[Title]:
    """Return the columns of a header. Another name counts only for what no column gives under its own name.

    The names of the structure count only if the header is read ``loosely``.
    """
    titles = list(map(title_of, cells))
    taken = {title.word for title in titles if title.is_own}
    for group in (FAILURE_COLUMNS, REPAIR_COLUMNS):
        taken |= group if taken & group else set()
    for index, (word, _, is_own) in enumerate(titles):
        if is_own:
            continue
        is_list = word in ("inputs", "type", "step")
        if (word in _STRUCTURE and not loosely) or (word in taken and not is_list):
            titles[index] = Title(column_of(cells[index]))
        taken.add(word)
    return titles


def kind_of(words: Collection[str]) -> str:
    """Return the kind of table that some columns make, or nothing."""
    for kind, needed in NEEDED.items():
        if all(word in words for word in needed):
            return kind
    has_data = "name" in words and any(word in words for word in COMPONENT_COLUMNS)
    return "data" if has_data or ("value" in words and ("parameter" in words or "setting" in words)) else ""


def known_columns(cells: Sequence[Cell]) -> set[str]:
    """Return the columns that a row would have as a header."""
    return {title.word for title in map(title_of, cells[:1000]) if title.word in KNOWN or not title.is_own}


def intended(word: str, columns: Collection[str]) -> str | None:
    """Return the column for which an unknown one looks like a misspelling."""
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
    """Return a sentence that names the column which was meant, with its unit."""
    meaning = meaning_of(word) or meaning_of(nearest or misspelling(word, [*columns, *SYNONYMS]))
    if meaning and meaning.key in columns:
        title = f"{meaning.key} ({meaning.unit})" if meaning.unit else meaning.key
        return f" Did you mean {title!r}?{meaning.caution}"
    return f" Did you mean {nearest!r}?" if nearest else spelling_hint(word, columns) * (not meaning)


def is_total(name: object) -> bool:
    """Whether a row's name is what people call the sum below a table, or is commented out."""
    sums = r"(sub|grand_)?totals?(_|$)|(sum|summe|gesamt|average|mean)$"
    return bool(re.match(sums, keyword(str(name))) or re.match(r"#\D", str(name)))
