"""Keys, keywords and numbers of a JSON file that was typed by hand, put into their proper form."""

from __future__ import annotations

from typing import Any

from ftgraph.errors import ModelError
from ftgraph.io.numerals import number, whole
from ftgraph.io.reading import keyword
from ftgraph.models.base import SETTINGS
from ftgraph.models.gates import GATE_KEYWORDS
from ftgraph.models.keywords import ATTRIBUTES, RANGES

KEYS = {
    "file": frozenset(["format", "version", "kind", "directed", "multigraph", "graph", "nodes", "edges"]),
    "graph": frozenset(SETTINGS),
    "nodes": frozenset(
        [*ATTRIBUTES, *GATE_KEYWORDS, "id", "gate", "house", "top", "component", "terminal", "up", "initial"]
    ),
    "edges": frozenset(["source", "target", "order", "switch", "rate", "label"]),
}
_QUANTITIES = frozenset([*RANGES, "switch_success", "initial", "mission_time"])
# The words of tables and of Galileo, which here would change nothing.
_HINTS = {
    **dict.fromkeys(["mttf", "mttr", "mtbf"], 'a "rate" or a "repair_rate", such as "1/8"'),
    **dict.fromkeys(["lambda", "failure_rate"], 'a "rate"'),
    **dict.fromkeys(["mu", "repair"], 'a "repair_rate"'),
    **dict.fromkeys(["interval", "proof_test_interval"], 'a "test_interval"'),
    **dict.fromkeys(["down", "system", "state"], '"up": false'),
    **dict.fromkeys(["inputs", "after"], '"edges"'),
    "dorm": 'a "dormancy"',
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


def proper_value(key: str, value: Any) -> Any:
    """Return the keyword or the number that a value stands for, or raise ModelError."""
    word = keyword(key)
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
    try:
        return _proper_key(key, section) == key and (
            (meant := proper_value(key, value)) is value or meant == value
        )
    except ModelError:
        return False
