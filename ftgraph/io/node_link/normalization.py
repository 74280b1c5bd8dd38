"""Keys, keywords and numbers of a JSON file that was typed by hand, put into their proper form."""

from __future__ import annotations

import re
from typing import Any

from ftgraph.errors import ModelError
from ftgraph.io.numerals import number, whole
from ftgraph.io.reading import keyword
from ftgraph.models.alternatives import stored_keywords
from ftgraph.models.base import SETTINGS
from ftgraph.models.gates import GATE_KEYWORDS
from ftgraph.models.keywords import ALTERNATIVES, ATTRIBUTES, FAILURE_KEYS, KEYWORDS, RANGES, RATE_OF_MEAN
from ftgraph.models.synonyms import keyword_hint

KEYS = {
    "file": frozenset(["format", "version", "kind", "directed", "multigraph", "graph", "nodes", "edges"]),
    "graph": frozenset(SETTINGS),
    "nodes": frozenset(
        [*ATTRIBUTES, *GATE_KEYWORDS, "id", "gate", "house", "top", "component", "terminal", "up", "initial"]
    ),
    "edges": frozenset(["source", "target", "order", "switch", "rate", "label"]),
}
_QUANTITIES = frozenset([*RANGES, "switch_success", "initial", "mission_time"]) - {"capacity"}
# The words of tables and of Galileo, which here would change nothing.
_REFUSED = (
    "mttf",
    "mttr",
    "mtbf",
    "lambda",
    "failure_rate",
    "mu",
    "repair",
    "interval",
    "proof_test_interval",
    "dorm",
)
_HINTS = {
    **dict.fromkeys(["down", "system", "state"], '"up": false'),
    **dict.fromkeys(["inputs", "after"], '"edges"'),
}


def _proper_key(key: str, section: str) -> str:
    return keyword(key) if keyword(key) in KEYS[section] and not key.startswith("$") else key


def with_proper_keys(record: Any, section: str) -> Any:
    """Return an object with keys such as ``"Repair rate"`` put right, unless two would become one."""
    if not isinstance(record, dict) or record.keys() <= KEYS[section]:
        return record
    tidy: dict[str, Any] = {}
    for key, value in record.items():
        meant = _proper_key(key, section)
        tidy[key if meant in record or meant in tidy else meant] = value
    return tidy


def with_stored_keywords(record: dict[str, Any], owner: str, is_transition: bool = False) -> dict[str, Any]:
    """Return a component or a transition with its ``mttf``, ``mttr`` or ``reliability`` replaced."""
    if record.keys() <= KEYS["edges" if is_transition else "nodes"] or record.keys() & {
        "gate",
        "house",
        "k",
        "terminal",
    }:
        return record
    # Beside another law, a reliability is the user's own attribute.
    has_law = is_transition or any(keyword(key) in (*FAILURE_KEYS, "mttf", "component") for key in record)
    taken = {
        key: keyword(key) for key in record if keyword(key) in (RATE_OF_MEAN if has_law else ALTERNATIVES)
    }
    law = {key: proper_value(key, record[key]) for key in KEYWORDS if key in record}
    law |= {word: proper_value("rate", record[key]) for key, word in taken.items()}
    others = {key: value for key, value in record.items() if key not in taken}
    return others | stored_keywords(law, owner, stored_as="rate" if is_transition else None)


def proper_value(key: str, value: Any) -> Any:
    """Return the keyword or the number that a value stands for, or raise ModelError."""
    word = keyword(key)
    if word in _REFUSED:
        hint = re.sub(r"(\w+)=", r'"\1": ', keyword_hint(word, value, KEYWORDS), count=1).replace("'", '"')
        raise ModelError(f'It is not read.{hint} Move it into "$attributes" if it is a note.')
    if word in _HINTS and (word not in ("system", "state") or keyword(str(value)) == "down"):
        raise ModelError(
            f'It is not read. Give {_HINTS[word]}, or move it into "$attributes" if it is a note.'
        )
    if key in ("k", "min", "max", "serial", "repair_crews"):
        return whole(value)
    if type(value) is not str:
        return value
    if key == "gate":
        return keyword(value).replace("at_least", "atleast")
    meant = number(value.strip(), ".") if key in _QUANTITIES and ("," in value or "%" in value) else None
    return value if meant is None else meant


def is_proper(key: str, value: Any, section: str) -> bool:
    """Whether an attribute would be read as it stands. A user's own ``Label`` would not."""
    if keyword(key) in ALTERNATIVES:
        return False
    try:
        return _proper_key(key, section) == key and (
            (meant := proper_value(key, value)) is value or meant == value
        )
    except ModelError:
        return False
