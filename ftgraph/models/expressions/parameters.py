"""The values of a model's parameters, and the ranges that quantities must keep to."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ftgraph.errors import ModelError, suggestion
from ftgraph.models.distributions import check_scalar, is_distribution
from ftgraph.models.expressions.syntax import (
    TIME,
    Quantity,
    Term,
    compute,
    names_in,
    parse,
    subterms,
    unparse,
)
from ftgraph.models.units import Dimension, dimension_of, parse_unit


class Range(NamedTuple):
    """The closed interval in which a quantity must lie, and how to say so."""

    low: float
    high: float
    wording: str
    dimensions: tuple[Dimension, ...] = ()
    """What the unit of a value may measure, if it has one."""


_LARGEST = float(np.finfo(float).max)
FINITE = Range(-_LARGEST, _LARGEST, "a finite number")
NON_NEGATIVE = Range(0.0, _LARGEST, "a finite number, zero or more")
POSITIVE = Range(math.ulp(0.0), _LARGEST, "a finite number above zero")
CAPACITY = Range(0.0, math.inf, "a number without a unit, zero or more")
PROBABILITY = Range(0.0, 1.0, "a number from 0 to 1", (Dimension.PROBABILITY,))
RATE = NON_NEGATIVE._replace(dimensions=(Dimension.RATE,))
DURATION = NON_NEGATIVE._replace(dimensions=(Dimension.TIME,))
POSITIVE_DURATION = POSITIVE._replace(dimensions=(Dimension.TIME,))
_EXAMPLES = {
    Dimension.RATE: "a rate, such as '120 FIT' or '0.5 per year'",
    Dimension.TIME: "a time, such as '30 min' or '2 years'",
    Dimension.PROBABILITY: "a probability, such as 0.01",
}
PARAMETER = FINITE._replace(dimensions=tuple(_EXAMPLES))


def is_count(value: object) -> bool:
    """Whether a value is a whole number and not a bool."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _as_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf


def check_unit(value: object, allowed: Range, what: str, node: Hashable = None) -> None:
    """Raise ModelError if a value has a unit that does not fit."""
    if (dimension := dimension_of(value)) and dimension not in allowed.dimensions:
        wanted = _EXAMPLES[allowed.dimensions[0]] if allowed.dimensions else "a number without a unit"
        raise ModelError(
            f"{what} is {value!r}, whose unit is that of a {dimension.name.lower()}. Give {wanted}.", node
        )


def check_quantity(value: Any, allowed: Range, what: str, node: Hashable | None = None) -> None:
    """Raise ModelError unless ``value`` is a number in range or a well-formed expression."""
    if isinstance(value, str):
        check_unit(value, allowed, what, node)
        try:
            if names_in(value):
                return
        except ModelError as error:
            raise ModelError(f"{what}: {error}", node) from None
        with np.errstate(all="ignore"):
            value = float(compute(parse(value), float))
    is_number = type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))
    if not (is_number and allowed.low <= _as_float(value) <= allowed.high):
        hint = " Put a distribution in the model's parameters and name it here." * is_distribution(value)
        if hasattr(value, "free_symbols"):  # from sympy
            hint = f" Write an expression as text: {str(value)!r}."
        raise ModelError(f"{what} is {value!r}, but must be {allowed.wording}.{hint}", node)


class Parameters:
    """Evaluates quantities. A parameter is a number, an expression, a distribution, or None for no value."""

    def __init__(
        self, definitions: Mapping[str, Any] | None, batch: Mapping[str, np.ndarray] | None = None
    ) -> None:
        """``batch`` gives some parameters an array of values, so that many cases are evaluated at once."""
        self.definitions = definitions or {}
        self.batched = bool(batch)
        self._values: dict[str, Any] = dict(batch or {})
        self._leaves: dict[str, frozenset[str]] = {}

    def check(self) -> None:
        """Raise ModelError if a definition is malformed or circular."""
        if not isinstance(self.definitions, Mapping):
            raise ModelError("parameters must be a dict from name to value, as in {'lam': 1e-3}.")
        for name, value in self.definitions.items():
            if not isinstance(name, str) or not name or name == TIME or "`" in name:
                raise ModelError(f"{name!r} cannot name a parameter. Use other text; 't' is the time.")
            if is_distribution(value):
                check_scalar(value, f"Parameter {name!r}")
            elif value is not None:
                check_quantity(value, PARAMETER, f"Parameter {name!r}")
        for name in self.definitions:
            self._resolve(name)

    def check_units(self, quantity: str, allowed: Range, what: str, node: Hashable = None) -> None:
        """Raise ModelError if a quantity is a parameter, or its reciprocal, whose unit does not fit."""
        name = quantity.removeprefix("1/")
        if name != quantity:
            opposite = {Dimension.RATE: Dimension.TIME, Dimension.TIME: Dimension.RATE}
            allowed = allowed._replace(
                dimensions=tuple(opposite.get(each, each) for each in allowed.dimensions)
            )
        check_unit(self.definitions.get(name), allowed, f"{what} is {quantity!r}, and {name}", node)

    def derivation(self, name: str, known: Mapping[str, Any]) -> list[str]:
        """List the parameters that ``name`` needs and ``known`` lacks, each after those that it uses."""
        order: dict[str, None] = {}
        open_names: set[str] = set()
        pending = [(name, False)]
        while pending:
            current, finished = pending.pop()
            if finished:
                open_names.remove(current)
                order[current] = None
            elif current in open_names:
                raise ModelError(f"Parameter {current!r} depends on itself. Remove the circular reference.")
            elif current not in known and current not in order:
                open_names.add(current)
                pending.append((current, True))
                if isinstance(definition := self.definitions.get(current), str):
                    pending.extend((used, False) for used in sorted(names_in(definition)))
        return list(order)

    def _resolve(self, name: str) -> frozenset[str]:
        for current in self.derivation(name, self._leaves):
            definition = self.definitions.get(current)
            if isinstance(definition, str):
                leaves = frozenset().union(*(self._leaves[used] for used in names_in(definition)))
            else:
                leaves = frozenset([current] if definition is None else [])
            self._leaves[current] = leaves
        return self._leaves[name]

    def unknowns(self, quantity: object) -> frozenset[str]:
        """Return the names without a value on which a quantity depends, ``t`` included."""
        if not isinstance(quantity, str):
            return frozenset()
        return frozenset().union(*map(self._resolve, names_in(quantity)))

    def varies(self, quantity: object) -> bool:
        """Whether a quantity depends on time."""
        return TIME in self.unknowns(quantity)

    def varying_terms(self, quantity: object) -> list[Term]:
        """Return every term of a quantity that depends on time, and of its parameters, inner terms first."""
        if not isinstance(quantity, str) or not self.varies(quantity):
            return []
        used = [
            self.definitions.get(needed)
            for name in names_in(quantity)
            for needed in self.derivation(name, {})
        ]
        texts = [text for text in (*used, quantity) if isinstance(text, str)]
        return [term for text in texts for term in reversed(list(subterms(parse(text))))]

    def comparison_times(self, quantity: object) -> list[float]:
        """Return the times with which a quantity compares ``t``: there it may jump."""
        return [
            self(unparse(other))
            for term in self.varying_terms(quantity)
            if term.op in ("lt", "le", "gt", "ge", "min", "max") and ("name", (TIME,)) in term.args
            for other in term.args
            if not self.varies(unparse(other))
        ]

    def is_stepwise(self, quantity: object) -> bool:
        """Whether a quantity changes only at its `comparison_times`, because it uses ``t`` for nothing else."""
        terms = self.varying_terms(quantity)
        return terms.count(Term("name", (TIME,))) == sum(
            op in ("lt", "le", "gt", "ge")
            and ("name", (TIME,)) in args
            and not all(self.varies(unparse(each)) for each in args)
            for op, args in terms
        )

    def inside(self, definitions: Mapping[str, Any] | None) -> Parameters:
        """Return the parameters of a nested model: its own, unless the model around it defines them."""
        outer = {name: value for name, value in self.definitions.items() if value is not None}
        return Parameters({**(definitions or {}), **outer})

    def __call__(self, quantity: Quantity, t: Any = None) -> Any:
        """Return a quantity's value: a float, or an array if ``t`` is one and the quantity varies."""
        if not isinstance(quantity, str):
            return float(quantity)
        values = self._values if t is None else {**self._values, TIME: t}
        with np.errstate(all="ignore"):
            for name in names_in(quantity):
                for needed in self.derivation(name, values):
                    values[needed] = self._own_value(needed, values)
            result = compute(parse(quantity), values.__getitem__)
        return result if np.ndim(result) else float(result)

    def _own_value(self, name: str, values: Mapping[str, Any]) -> Any:
        definition = self.definitions.get(name)
        if name == TIME:
            raise ModelError("it depends on the time t, which only a rate or a probability may do.")
        if definition is None:
            others = suggestion(name, set(self.definitions) - {name})
            if parse_unit(name):
                others += f" If it is a unit, write it like '0.5 per {name}' or '8 {name}'."
            raise ModelError(
                f"the parameter {name!r} has no value. Give it one with with_parameters({{{name!r}: ...}}).{others}"
            )
        if isinstance(definition, str):
            return compute(parse(definition), values.__getitem__)
        return float(definition.mean() if is_distribution(definition) else definition)

    def checked(
        self, quantity: Quantity, allowed: Range, what: str, node: Hashable = None, t: Any = None
    ) -> Any:
        """Return a quantity's value, or raise a ModelError that starts with ``what``."""
        try:
            value = self(quantity, t)
        except ModelError as error:
            raise ModelError(f"{what}: {error}", node) from None
        if isinstance(value, float):
            wrong = [] if allowed.low <= value <= allowed.high else [value]
        else:
            wrong = value[~((allowed.low <= value) & (value <= allowed.high))].tolist()
        if wrong:
            raise ModelError(f"{what} is {quantity!r} = {wrong[0]!r}, but must be {allowed.wording}.", node)
        return value
