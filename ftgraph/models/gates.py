"""The kinds of gate, and the rules that a gate and its inputs must keep."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.models.base import check_flag, check_spelling
from ftgraph.models.expressions.parameters import FINITE, NON_NEGATIVE, PROBABILITY, check_quantity, is_count
from ftgraph.models.synonyms import gate_hint

Keywords = Mapping[str, Any]


class GateKind(NamedTuple):
    """One row of the table of gates. Validation, the readers, the engines and the pictures all read it."""

    min_inputs: int = 1
    max_inputs: float = math.inf
    keywords: tuple[str, ...] = ()
    ordered: bool = False
    """Whether the order of its inputs matters."""
    idempotent: bool = False
    """Whether listing an input twice means the same as listing it once."""
    coherent: bool = True
    """Whether the failure of an input can never bring it back up."""
    dynamic: bool = False
    """Whether it depends on the order of failures, or acts on its inputs."""
    junction: bool = False
    """Whether a junction of a block diagram can be such a gate."""
    ranked: bool = False
    """Whether gates of this kind compete, so that each has a ``serial`` and may be given a ``priority``."""
    down_between: Callable[[int, Keywords], tuple[int, int]] | None = None
    """For a gate that only counts: from its number of inputs and its keywords, the fewest and the most inputs that
    are down when it is. Such a gate needs no code of its own in any engine."""


GATES = {
    "and": GateKind(idempotent=True, down_between=lambda n, _: (n, n)),
    "or": GateKind(idempotent=True, down_between=lambda n, _: (1, n)),
    "atleast": GateKind(keywords=("k",), down_between=lambda n, given: (given["k"], n)),
    "not": GateKind(max_inputs=1, coherent=False, down_between=lambda n, _: (0, 0)),
    "xor": GateKind(coherent=False),
    "nand": GateKind(idempotent=True, coherent=False, down_between=lambda n, _: (0, n - 1)),
    "nor": GateKind(idempotent=True, coherent=False, down_between=lambda n, _: (0, 0)),
    "iff": GateKind(2, 2, coherent=False),
    "imply": GateKind(2, 2, ordered=True, coherent=False),
    "cardinality": GateKind(
        keywords=("min", "max"), coherent=False, down_between=lambda n, given: (given["min"], given["max"])
    ),
    "inhibit": GateKind(2, down_between=lambda n, _: (n, n)),
    "consecutive": GateKind(keywords=("k", "circular"), ordered=True, junction=True),
    "spare": GateKind(
        keywords=("k", "switch_success"), ordered=True, dynamic=True, junction=True, ranked=True
    ),
    "load_sharing": GateKind(keywords=("k", "factors"), dynamic=True, junction=True),
    "pand": GateKind(keywords=("inclusive",), ordered=True, dynamic=True),
    "por": GateKind(keywords=("inclusive",), ordered=True, dynamic=True),
}
CONSTRAINTS = {
    "dependency": GateKind(2, keywords=("probability",), ordered=True, ranked=True),
    "sequence": GateKind(2, ordered=True),
    "mutex": GateKind(2),
    "common_cause": GateKind(2, keywords=("model", "factors", "split", "detected_factors")),
}
"""Nodes that have inputs but no output."""
KINDS = GATES | CONSTRAINTS
GATE_KEYWORDS = frozenset(keyword for kind in KINDS.values() for keyword in kind.keywords)
FACTOR_KEYWORDS = ("factors", "detected_factors")
"""The keywords of a gate that hold several quantities."""
_DEFAULTS = {
    "k": 1,
    "circular": False,
    "switch_success": 1,
    "inclusive": True,
    "probability": 1,
    "split": "rate",
}
JUNCTION_GATES = {gate: kind for gate, kind in GATES.items() if kind.junction}
"""The gates that a junction can be. Its branches start at the last node that they all pass through."""

DIAGRAM_KINDS = JUNCTION_GATES | {"common_cause": CONSTRAINTS["common_cause"]}
"""The values that ``gate`` can have in a block diagram."""


def builder_keywords(kind: str) -> tuple[str, ...]:
    """Return the keywords that a builder or a table's row may give a gate of some kind."""
    return (*KINDS[kind].keywords, *["priority"] * KINDS[kind].ranked, "label")


def input_list(name: Hashable, inputs: Iterable[Hashable]) -> list[Hashable]:
    """Return the inputs given to a builder as a list, or raise ModelError."""
    listed: list[Any] = (
        list(inputs) if isinstance(inputs, Iterable) and not isinstance(inputs, str) else [None]
    )
    if any(child is None or not isinstance(child, Hashable) for child in listed):
        raise ModelError(f"The inputs of {name!r} are {inputs!r}, but must be a list of names.", name)
    return listed


def distinct_inputs(
    name: Hashable, kind: str, inputs: Iterable[Hashable], switch: Hashable = None
) -> list[Hashable]:
    """Return each input once, or raise ModelError if a repeat would change the gate's meaning."""
    listed = input_list(name, inputs)
    wired = listed if switch is None else [*listed, switch]
    if len(set(wired)) == len(wired):
        return listed
    if not KINDS[kind].idempotent:
        repeated = collections.Counter(wired).most_common(1)[0][0]
        raise ModelError(f"The {kind} gate {name!r} lists {repeated!r} twice. List it once.", name)
    return list(dict.fromkeys(listed))


def common_cause_keywords(model: str, factors: Any, split: str, detected_factors: Any) -> dict[str, Any]:
    """Return the arguments of ``add_common_cause`` as the attributes of a group."""
    own = {
        "model": str(model).lower().removesuffix("-factor"),
        "factors": _factor_list(factors),
        "split": split,
    }
    return own if detected_factors is None else own | {"detected_factors": _factor_list(detected_factors)}


def _factor_list(factors: Any) -> list[Any]:
    if isinstance(factors, Mapping):
        return [factors[level] for level in sorted(factors)]
    return list(factors) if isinstance(factors, Iterable) and not isinstance(factors, str) else [factors]


def check_priority(name: Hashable, priority: object) -> None:
    """Raise ModelError unless a gate's priority is a number or None."""
    if priority is not None:
        check_quantity(
            None if isinstance(priority, str) else priority, FINITE, f"The priority of {name!r}", name
        )


def gate_data(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a gate's own keywords, with numpy's scalars as Python's, on which the engines rely."""
    if not (keywords := KINDS[attributes["gate"]].keywords):
        return {}
    given = ((key, attributes.get(key)) for key in keywords)
    return {key: x.item() if isinstance(x, np.generic) else x for key, x in given if x is not None}


def same_keywords(first: Keywords, second: Keywords) -> bool:
    """Whether two gates are of one kind and have the same keywords, written out or left to their defaults."""
    return first["gate"] == second["gate"] and _DEFAULTS | gate_data(first) == _DEFAULTS | gate_data(second)


def ordered_inputs(
    name: Hashable, gate: str, edges: Mapping[Any, Mapping[str, Any]]
) -> tuple[list[Any], Any]:
    """Return a gate's inputs by their edges' ``order``, and its switch or None.

    An edge without an order comes last.
    """
    previous = -1
    for edge in edges.values():
        if len(edge) != 1 or type(order := edge.get("order")) is not int or order <= previous:
            break
        previous = order
    else:  # nearly every gate has its inputs in order already
        return list(edges), None
    for other, edge in edges.items():
        if len(edge) != 1 or type(edge.get("order")) is not int:
            _check_edge(name, other, edge)
    inputs = sorted(edges, key=lambda other: edges[other].get("order", math.inf))
    switches = [other for other in inputs if edges[other].get("switch")]
    if switches:
        if gate != "spare" or len(switches) > 1:
            raise ModelError(
                f"Gate {name!r} has a switch that it cannot take. Only a spare gate may have one.", name
            )
        inputs.remove(switches[0])
    if KINDS[gate].ordered and len({edges[other].get("order") for other in inputs}) < len(inputs):
        raise ModelError(
            f"The order of the inputs of {gate} gate {name!r} matters, but is not defined. "
            "Give each of its edges a different 'order' attribute.",
            name,
        )
    return inputs, switches[0] if switches else None


def _check_edge(name: Hashable, other: Hashable, edge: Mapping[str, Any]) -> None:
    owner = f"The edge between {name!r} and {other!r}"
    check_spelling(edge, frozenset(["order", "switch"]), owner, name)
    order = edge.get("order", 0)
    check_quantity(None if isinstance(order, str) else order, FINITE, f"{owner} has an order that", name)
    check_flag(name, "switch", edge)


def check_kind(name: Hashable, gate: Any, kinds: Mapping[str, GateKind]) -> None:
    """Raise ModelError unless ``gate`` is one of the kinds."""
    if not isinstance(gate, str) or gate not in kinds:
        hint = gate_hint(gate, kinds) or f" The kinds are {', '.join(kinds)}."
        raise ModelError(f"Gate {name!r} has the unknown kind {gate!r}.{hint}", name)


def check_gate(name: Hashable, attributes: Mapping[str, Any], count: int) -> None:
    """Raise ModelError unless the attributes suit a gate with ``count`` inputs."""
    gate = attributes["gate"]
    kind = KINDS[gate]
    if not kind.min_inputs <= count <= kind.max_inputs:
        wanted = (
            f"exactly {kind.max_inputs}"
            if kind.min_inputs == kind.max_inputs
            else f"at least {kind.min_inputs}"
        )
        raise ModelError(f"The {gate} gate {name!r} has {count} inputs, but needs {wanted}.", name)
    for keyword in GATE_KEYWORDS.intersection(attributes):
        if keyword not in kind.keywords and attributes[keyword] is not None:
            raise ModelError(
                f"The {gate} gate {name!r} takes no {keyword}. Remove it, or change the kind.", name
            )
    if not kind.keywords:
        return
    if "k" in kind.keywords:
        check_count(
            name, "k", attributes.get("k", 1 if gate in ("spare", "load_sharing") else None), 1, count
        )
    for flag in ("circular", "inclusive"):
        check_flag(name, flag, attributes)
    for chance in ("switch_success", "probability"):
        if chance in attributes:
            check_quantity(attributes[chance], PROBABILITY, f"The {chance} of {name!r}", name)
    if gate == "cardinality":
        check_count(name, "min", attributes.get("min"), 0, count)
        check_count(name, "max", attributes.get("max"), attributes["min"], count)
    elif gate == "load_sharing":
        _check_load_factors(name, attributes.get("factors"), count)
    elif gate == "common_cause":
        _check_common_cause(name, attributes, count)


def check_count(name: Hashable, keyword: str, value: Any, low: int, high: int) -> None:
    """Raise ModelError unless a node's ``k``, or its like, is a whole number in range."""
    if not is_count(value) or not low <= value <= high:
        raise ModelError(
            f"{name!r} has {keyword}={value!r}, but with its inputs {keyword} must be a whole number "
            f"from {low} to {high}.",
            name,
        )


def _check_load_factors(name: Hashable, factors: Any, count: int) -> None:
    if not isinstance(factors, Mapping):
        raise ModelError(
            f"{name!r} needs factors: a dict from the number working to the factor on each rate, "
            "as in {2: 0.25}.",
            name,
        )
    for working, factor in factors.items():
        check_count(name, "a key of factors", working, 1, count)
        check_quantity(factor, NON_NEGATIVE, f"The load factor of {name!r} for {working} working", name)


def _check_common_cause(name: Hashable, attributes: Mapping[str, Any], count: int) -> None:
    needed = {"beta": 1, "mgl": count - 1, "alpha": count, "phi": count}
    model, owner = attributes.get("model"), f"Common-cause group {name!r}"
    if not isinstance(model, str) or model not in needed:
        raise ModelError(f"{owner} has the model {model!r}. Choose from {', '.join(needed)}.", name)
    if attributes.get("split", "rate") not in ("rate", "probability"):
        raise ModelError(f"{owner} has split={attributes['split']!r}. Choose 'rate' or 'probability'.", name)
    for key in FACTOR_KEYWORDS:
        if (factors := attributes.get(key)) is None and key != "factors":
            continue
        if not isinstance(factors, list | tuple) or len(factors) != needed[model]:
            raise ModelError(
                f"{owner} has the {key} {factors!r}, but the {model} model of {count} members needs "
                f"a list of {needed[model]}.",
                name,
            )
        _check_factors(name, model, factors, key.replace("_", " ").removesuffix("s"))


def _check_factors(name: Hashable, model: str, factors: Sequence[Any], noun: str) -> None:
    for factor in factors:
        check_quantity(factor, PROBABILITY, f"A {noun} of {name!r}", name)
    if not any(isinstance(factor, str) for factor in factors):
        total = sum(factors)
        if (model == "phi" and abs(total - 1) > 1e-4) or (model == "alpha" and total == 0):
            raise ModelError(
                f"The {model} {noun}s of {name!r} add up to {total:g}. They must add up to 1.", name
            )
