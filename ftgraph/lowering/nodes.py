"""The nodes of a System. A node is true when it is *down*.

Gate kinds that behave alike share one type, and an engine handles each type in a ``match`` that mypy checks for
completeness. Two nodes are equal if they differ only in their names.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from ftgraph.errors import ConversionError
from ftgraph.lowering.laws import Law
from ftgraph.models.expressions.syntax import Quantity
from ftgraph.models.gates import KINDS


@dataclass(slots=True, unsafe_hash=True)
class Event:
    """A component."""

    law: Law
    name: Hashable = field(compare=False)
    kind: ClassVar[str] = "event"
    inputs: ClassVar[tuple[int, ...]] = ()


@dataclass(slots=True, unsafe_hash=True)
class Constant:
    """A house event, or a part of a diagram that is always or never cut off."""

    down: bool
    name: Hashable = field(default=None, compare=False)
    kind: ClassVar[str] = "constant"
    inputs: ClassVar[tuple[int, ...]] = ()


@dataclass(slots=True, unsafe_hash=True)
class _WithInputs:
    kind: str
    inputs: tuple[int, ...]
    name: Hashable = field(compare=False)
    keywords: Mapping[str, Any] = field(compare=False)
    """The keywords as the model gave them. Only the converters read these."""

    def with_inputs(self, inputs: Iterable[int]) -> Self:
        """Return the same node over other inputs."""
        return dataclasses.replace(self, inputs=tuple(inputs))


@dataclass(slots=True, unsafe_hash=True)
class CountingGate(_WithInputs):
    """Down when ``low`` to ``high`` of its inputs are: AND, OR, k-out-of-n, NOT and their like."""

    low: int
    high: int

    def with_inputs(self, inputs: Iterable[int]) -> Self:
        # Nearly all gates are of this type, and dataclasses.replace is slow.
        return type(self)(self.kind, tuple(inputs), self.name, self.keywords, self.low, self.high)


@dataclass(slots=True, unsafe_hash=True)
class ParityGate(_WithInputs):
    """Down when the number of inputs that are down is odd (XOR), or when it is even (IFF)."""

    odd: bool


@dataclass(slots=True, unsafe_hash=True)
class ImplyGate(_WithInputs):
    """Down unless its first input is down and its second is up."""


@dataclass(slots=True, unsafe_hash=True)
class ConsecutiveGate(_WithInputs):
    """Down when ``k`` neighbouring inputs are."""

    k: int
    circular: bool


@dataclass(slots=True, unsafe_hash=True)
class Network(_WithInputs):
    """A graph that is down unless working vertices lead from the source to the sink.

    Vertex i works while input i does. With n inputs, vertex n is the source and n + 1 the sink.
    """

    edges: tuple[tuple[int, int], ...]


@dataclass(slots=True, unsafe_hash=True)
class SpareGate(_WithInputs):
    """Keeps ``k`` units in use, and is down while it has fewer that work."""

    k: int
    has_switch: bool
    """Whether the last input is the switch, and no unit."""
    switch_success: Quantity
    always_active: tuple[bool, ...] = ()
    """For each unit, whether it is also wired into the top, so that it is never dormant."""

    @property
    def units(self) -> tuple[int, ...]:
        """The primaries and the spares."""
        return self.inputs[:-1] if self.has_switch else self.inputs

    @property
    def primaries(self) -> tuple[int, ...]:
        """The units that it starts on."""
        return self.inputs[: self.k]

    def as_voting_gate(self) -> Gate:
        """Return the static gate that it equals if its units are unshared and its switching is perfect."""
        if self.k == 1:
            return make_gate("and", self.units, self.name)
        return make_gate("atleast", self.units, self.name, {"k": len(self.units) - self.k + 1})

    @property
    def perfect_switching(self) -> bool:
        """Whether every switch-over works."""
        return not self.has_switch and self.switch_success == 1


@dataclass(slots=True, unsafe_hash=True)
class LoadSharingGate(_WithInputs):
    """Down when ``low`` or more inputs are. With i of them down, the failure rates are multiplied by ``factors[i]``."""

    low: int
    factors: tuple[Quantity, ...]


@dataclass(slots=True, unsafe_hash=True)
class PriorityGate(_WithInputs):
    """Priority AND or priority OR. If it is ``inclusive``, inputs that fail together count as in order."""

    inclusive: bool


@dataclass(slots=True, unsafe_hash=True)
class Dependency(_WithInputs):
    """When the trigger fails, the dependents do too, with some probability."""

    probability: Quantity

    @property
    def trigger(self) -> int:
        """The first input."""
        return self.inputs[0]

    @property
    def dependents(self) -> tuple[int, ...]:
        """The other inputs, in the order in which they fail."""
        return self.inputs[1:]


@dataclass(slots=True, unsafe_hash=True)
class Restriction(_WithInputs):
    """A sequence or a mutex. It forbids the failures that would break it."""


@dataclass(slots=True, unsafe_hash=True)
class CommonCause(_WithInputs):
    """A common-cause group. Lowering replaces it by events and OR gates."""

    model: str
    factors: tuple[Quantity, ...]
    detected_factors: tuple[Quantity, ...]
    """The factors of the detected failures, or none if ``factors`` serve for those too."""
    splits_probability: bool


StaticGate = CountingGate | ParityGate | ImplyGate | ConsecutiveGate | Network
DynamicGate = SpareGate | LoadSharingGate | PriorityGate
Gate = StaticGate | DynamicGate
Leaf = Event | Constant
Node = Leaf | Gate
Constraint = Dependency | Restriction | CommonCause
"""A node that has inputs but no output."""

_NO_KEYWORDS: Mapping[str, Any] = {}


def make_gate(
    kind: str,
    inputs: Iterable[int],
    name: Hashable = None,
    keywords: Mapping[str, Any] = _NO_KEYWORDS,
    has_switch: bool = False,
) -> Gate:
    """Return the node for a gate of a valid model."""
    inputs = tuple(inputs)
    count, common = len(inputs), (kind, inputs, name, keywords)
    if down_between := KINDS[kind].down_between:
        return CountingGate(*common, *down_between(count, keywords))
    match kind:
        case "xor" | "iff":
            return ParityGate(*common, odd=kind == "xor")
        case "imply":
            return ImplyGate(*common)
        case "consecutive":
            return ConsecutiveGate(*common, keywords["k"], bool(keywords.get("circular")))
        case "spare":
            return SpareGate(*common, keywords.get("k", 1), has_switch, keywords.get("switch_success", 1.0))
        case "load_sharing":
            factors = tuple(keywords["factors"].get(working, 1.0) for working in range(count, -1, -1))
            return LoadSharingGate(*common, count - keywords.get("k", 1) + 1, factors)
        case "pand" | "por":
            return PriorityGate(*common, bool(keywords.get("inclusive", True)))
    raise _no_engine(kind, name)


def make_constraint(
    kind: str, inputs: Iterable[int], name: Hashable, keywords: Mapping[str, Any]
) -> Constraint:
    """Return the node for a dependency, a restriction or a common-cause group of a valid model."""
    common = (kind, tuple(inputs), name, keywords)
    match kind:
        case "dependency":
            return Dependency(*common, keywords.get("probability", 1.0))
        case "sequence" | "mutex":
            return Restriction(*common)
        case "common_cause":
            factors, detected = tuple(keywords["factors"]), tuple(keywords.get("detected_factors", ()))
            splits_probability = keywords.get("split") == "probability"
            return CommonCause(*common, keywords["model"], factors, detected, splits_probability)
    raise _no_engine(kind, name)


def _no_engine(kind: str, name: Hashable) -> ConversionError:
    return ConversionError(f"No engine can solve the {kind} gate {name!r}. Use another kind of gate.")


def is_or(node: Node) -> bool:
    """Whether a node is down exactly when any of its inputs is."""
    return isinstance(node, CountingGate) and node.low == 1 and node.high == len(node.inputs)


def is_symmetric(node: Node) -> bool:
    """Whether a node is a gate that treats all its inputs alike."""
    return node.kind in KINDS and not KINDS[node.kind].ordered


def kind_title(node: Node | Constraint) -> str:
    """Return what a message calls a node's kind: ``load-sharing gate``, ``dependency``."""
    return node.kind.replace("_", "-") + ("" if isinstance(node, Constraint) else " gate")


def is_users_name(name: Hashable) -> bool:
    """Whether a node's name was chosen by the user. Junctions that ftgraph makes are called ``<junction 1>``."""
    return name is not None and not str(name).startswith("<")
