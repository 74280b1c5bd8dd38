"""Other names that people use for keywords and gates, and what to write in their place.

Builders, validation and the readers all take their hints from here. A synonym is pointed out and never taken,
because words such as mu and MTBF have several meanings.
"""

from __future__ import annotations

import functools
import numbers
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from ftgraph.errors import ModelError, misspelling
from ftgraph.models.alternatives import stored_value
from ftgraph.models.keywords import ALTERNATIVES, KEYWORDS
from ftgraph.models.units import parse_unit

_NAMES = {
    "rate": "lam lambda lamda lmbda λ failure_rate fail_rate failrate failurerate hazard hazard_rate fr "
    "transition_rate",
    "repair_rate": "mu μ repair repairrate restoration_rate recovery_rate",
    "mttf": "mtbf mean_life mean_lifetime mean_time_to_failure time_to_failure mean_time_between_failures",
    "mttr": "mdt mrt downtime mean_down_time mean_repair_time mean_time_to_repair time_to_repair repair_duration",
    "probability": "p q prob pfd unreliability unavailability failure_probability probability_of_failure p_fail",
    "reliability": "r availability success survival success_probability probability_of_success survival_probability",
    "dormancy": "dorm dormancy_factor",
    "test_interval": "interval tau proof_test proof_test_interval inspection_interval test_period",
    "diagnostic_coverage": "dc diag_coverage diagnostics_coverage",
    "test_coverage": "ptc proof_test_coverage",
    "repair_crews": "crews crew n_crews num_crews repairmen repairers repair_teams",
    "mission_time": "mission mission_duration time_horizon",
    "parameters": "params",
    "up": "working works operational available is_up",
    "down": "failed is_down is_failed failure fail broken unavailable",
    "initial": "start is_initial initial_state initial_probability",
}
SYNONYMS = {word: key for key, words in _NAMES.items() for word in (key, *words.split())}
"""A word → the keyword that takes the same value. ``down`` stands for the opposite of ``up``."""
_GATES = {
    "iff": "xnor nxor equivalence",
    "atleast": "vote voting kofn koon k_of_n k_out_of_n",
    "cardinality": "atmost at_most exactly",
    "spare": "standby",
    "pand": "priority_and",
}
_GATE_SYNONYMS = {word: kind for kind, words in _GATES.items() for word in words.split()}
_CAUTIONS = {
    "mtbf": " If the MTBF includes the repair, subtract the MTTR first.",
    "repair": " For a mean time to repair, use mttr.",
    "p": " That is the probability of failure; for that of success, use reliability.",
    "atleast": " Its k counts the inputs that have failed.",
}


class Meaning(NamedTuple):
    """The keyword that a word stands for, and the unit that the word gives its value, as ``mttr_days`` does."""

    key: str
    unit: str = ""
    caution: str = ""

    def value(self, given: Any) -> Any:
        """Return the value to give the keyword."""
        return f"{given} {self.unit}" if self.unit and isinstance(given, numbers.Real) else given


@functools.lru_cache(maxsize=1024)
def meaning_of(name: object) -> Meaning | None:
    """Return what the name of an attribute or a column stands for, if it is a keyword or a synonym of one."""
    words = re.findall(r"[^\W_]+", str(name)[:100].casefold())
    if words in (["fit"], ["fits"], ["fpmh"]):
        return Meaning("rate", words[0].upper().rstrip("S"))
    for cut in range(len(words), 0, -1):
        stem, unit = "_".join(words[:cut]), " ".join(words[cut:]).removeprefix("in ")
        key = SYNONYMS.get(stem, stem if stem in KEYWORDS else None)
        # A single letter, as in lam_a, is more often a subscript than a unit.
        if key and (not unit or (parse_unit(unit) and (len(unit) > 1 or unit == "h"))):
            return Meaning(key, unit, _CAUTIONS.get(stem, ""))
    return None


def rewritten(meaning: Meaning, given: Any, known: Collection[str]) -> tuple[str, Any] | None:
    """Return the ``known`` keyword and the value that say what was meant, or None if there are none."""
    key, value = meaning.key, meaning.value(given)
    if key == "down" and "up" in known:
        return ("up", not value) if isinstance(value, numbers.Real) or _is_numpy_flag(value) else None
    if key in known:
        return key, value
    target = ALTERNATIVES.get(key, key)
    if target == "repair_rate" and target not in known:
        target = "rate"  # a transition has one rate, be it of failure or of repair
    if target not in known:
        return None
    try:
        return target, stored_value(key, value, key) if key in ALTERNATIVES else value
    except ModelError:
        return None


def _is_numpy_flag(value: Any) -> bool:
    return getattr(value, "shape", None) == () and value.dtype.kind == "b"


def keyword_hint(name: str, given: Any, known: Collection[str]) -> str:
    """Return a sentence that says what to write for an unknown keyword, or nothing if that is in doubt."""
    meaning = meaning_of(name)
    if meaning is None:
        # The synonyms compete too, or a misspelt "unreliability" would be taken for "reliability".
        nearest = misspelling(name, [*known, *SYNONYMS])
        if nearest in known:
            return f" Did you mean {nearest!r}?"
        meaning = meaning_of(nearest)
    if meaning and (found := rewritten(meaning, given, known)):
        return f" Write {found[0]}={found[1]!r}.{meaning.caution * (found[0] == meaning.key)}"
    return ""


def gate_hint(word: object, kinds: Collection[str]) -> str:
    """Return `` Did you mean 'x'?`` for an unknown kind of gate, but never name a kind with other logic."""
    text = str(word).lower()
    kind = _GATE_SYNONYMS.get(text) or misspelling(word, kinds)
    if kind and text not in _GATE_SYNONYMS and text[:1] != kind[0] and sorted(text) != sorted(kind):
        return ""  # the first letter tells many gates apart, as in sand and pand, or rdep and fdep
    return f" Did you mean {kind!r}?{_CAUTIONS.get(kind, '')}" if kind and kind in kinds else ""
