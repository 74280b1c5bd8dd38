"""Reading Open-PSA expressions as ftgraph's quantities."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ftgraph.errors import ModelError
from ftgraph.io.openpsa.deviates import DEVIATES, distribution, looks_like_values
from ftgraph.io.openpsa.document import Problem, check_attributes, check_leaf, unexpected
from ftgraph.io.openpsa.laws import BUILT_INS, component
from ftgraph.io.openpsa.literals import TIME_UNITS, TO_HOURS, number, truth, unit_of
from ftgraph.io.openpsa.names import Names
from ftgraph.models.expressions.parameters import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    Parameters,
    Range,
)
from ftgraph.models.expressions.syntax import (
    FUNCTIONS,
    TIME,
    Quantity,
    Term,
    compute,
    name_text,
    names_in,
    parse,
    substitute,
    subterms,
    unparse,
)

MISSION_TIME = "system-mission-time"
DEEPEST = 40
TINY = Term("number", (1e-300,))
"""The floor that the writer puts under a rate which SCRAM wants above zero."""

FUNCTION_OF = {"leq": "le", "geq": "ge", "df": "ne"} | {
    tag: tag
    for tag in (
        "exp", "log", "log10", "sqrt", "abs", "floor", "ceil", "sin", "cos", "tan", "sinh", "cosh", "tanh",
        "asin", "acos", "atan", "pow", "mod", "min", "max", "ite", "lt", "gt", "eq",
    )
}  # fmt: skip
"""Tag → the function of ftgraph's expressions that means the same."""
_CHAINS = {
    "add": ("sum", None),
    "sub": ("sum", "negate"),
    "mul": ("product", None),
    "div": ("product", "invert"),
}
_COUNTS: dict[str, list[int]] = {
    **{tag: [] for tag in (*_CHAINS, "mean", "and", "or", "switch", "histogram")},
    **{tag: [count] if (count := FUNCTIONS[name][0]) else [] for tag, name in FUNCTION_OF.items()},
    **{
        tag: [n for other, n in (*BUILT_INS, *DEVIATES) if other == tag] for tag, _ in (*BUILT_INS, *DEVIATES)
    },
    "neg": [1],
    "not": [1],
    "pi": [0],
}
"""Tag → the numbers of arguments that it may have. An empty list allows any but zero."""
_CONSTANTS = ("float", "int", "bool")
TESTS = ("test-initiating-event", "test-functional-event")
_NOT_READ = ("extern-function", *TESTS)
_ZERO, _ONE = Term("number", (0.0,)), Term("number", (1.0,))


class _Draw(NamedTuple):
    """A deviate that waits for the values of its arguments."""

    element: Element
    owner: Hashable
    arguments: list[tuple[Quantity, Range, str]]


class Expressions:
    """Reads expressions: all parameters first, then ``values`` is set, then the events, and last the deviates.

    ``to_check`` gathers the ranges that can be checked once parameters are known.
    """

    def __init__(self, names: Names, places: dict[str, Element], notices: list[Problem]) -> None:
        self.names, self.places, self.notices = names, places, notices
        self.parameters: dict[str, Any] = {}
        self.values = Parameters(None)
        self.draws: dict[str, _Draw] = {}
        self.to_check: list[tuple[Element, Quantity, Range, str]] = []
        self.uses_time = False
        self.converted: list[str] = []
        self.borrowed: list[tuple[Element, Hashable, str]] = []
        """The references from parameters whose unit is converted to anything in another unit or in none."""
        self.outcomes: dict[Element, bool] = {}
        """The outcomes of the tests in the expression that an event tree's path is reading."""
        self._unit: str | None = None
        self._is_time: dict[Any, bool] = {TIME: True}
        self._serials: dict[Hashable, int] = {}
        self._distribution = functools.cache(distribution)

    def define_parameter(self, name: str, element: Element) -> None:
        """Add a parameter, in hours. One that is a deviate becomes that distribution."""
        unit = self.places[name].get("unit")
        self._unit = unit if unit in TO_HOURS else None
        try:
            term = self._term(element, name, 0)
        finally:
            self._unit = None
        if unit in TO_HOURS:
            self.converted.append(name)
            term = _folded(Term("product", (term, _number(TO_HOURS[unit]))))
        if term.op == "name" and (draw := self.draws.get(term.args[0])) and draw.owner == name:
            del self.parameters[term.args[0]], self.places[term.args[0]], self.draws[term.args[0]]
            self.draws[name], self.parameters[name] = draw, None
        else:
            self.parameters[name] = self._ranged(element, term, name, FINITE, "value")

    def redefine(self, name: str, element: Element) -> str:
        """Add a parameter that takes the place of another, in the same unit, and return its name."""
        values = Parameters(self.parameters)
        fixed = [
            value for draw in self.draws.values() for value, _, _ in draw.arguments if isinstance(value, str)
        ]
        if self._is_time.get(name_text(name)) or any(
            name in values.derivation(used, {}) for value in fixed for used in names_in(value)
        ):
            raise ModelError(
                f"<set-parameter> changes {name!r}, which stands for the mission time or shapes a deviate. That is "
                "not supported. Use <set-basic-event>."
            )
        self.define_parameter(new := self.new_parameter(None, self.places[name], name), element)
        return new

    def check_units(self) -> list[Problem]:
        """Find the parameters that would be converted to hours twice."""
        timed = {TIME} | {name for name, place in self.places.items() if place.get("unit") in TIME_UNITS}
        # With those left without a value, a quantity's unknowns tell whether it uses one.
        blind = Parameters(
            {name: None if name in timed else value for name, value in self.parameters.items()}
        )
        return [
            Problem(
                element,
                f"Parameter {owner!r} is in {self.places[str(owner)].get('unit')}, but is computed from a "
                "value in another unit. Give both in one unit.",
            )
            for element, owner, used in self.borrowed
            if not timed.isdisjoint(blind.unknowns(name_text(used)))
        ]

    def law(self, element: Element, owner: Hashable) -> dict[str, Any]:
        """Return the attributes of the basic event that an expression defines."""
        built_in = BUILT_INS.get((element.tag, len(element)))
        if built_in is None:
            return {"probability": self.quantity(element, owner, "probability")}
        terms = [
            term.args[0] if term.op == "max" and term.args[1:] == (TINY,) else term
            for term in self._arguments(element, owner, 0)
        ]
        given = self._by_name(element, terms, owner, built_in.ranges)
        time = given.pop("time")
        if self._is_mission_time(time) and not any(map(self.values.varies, given.values())):
            try:
                if law := component(element.tag, given):
                    return law
            except ModelError:
                pass  # an argument out of range, which is due to be reported
        return {"probability": _as_quantity(self._formula(element, terms, owner))}

    def _is_mission_time(self, quantity: Any) -> bool:
        """Whether a quantity is the mission time, or a parameter that only stands for it."""
        trail = []
        while quantity not in self._is_time and isinstance(quantity, str) and parse(quantity).op == "name":
            trail.append(quantity)
            quantity = self.values.definitions.get(parse(quantity).args[0])
        self._is_time.update(dict.fromkeys(trail, answer := self._is_time.get(quantity, False)))
        return answer

    def quantity(
        self, element: Element, owner: Hashable, what: str, allowed: Range = PROBABILITY
    ) -> Quantity:
        """Return an expression as a number or as text."""
        return self._ranged(element, self._term(element, owner, 0), owner, allowed, what)

    def blank(self, element: Element, owner: Hashable) -> str:
        """Return a parameter without a value, named after an event that has no expression if it can be."""
        name = str(owner)
        if name in self.places or name in (TIME, "") or "`" in name:
            name = self.new_parameter(None, element, owner)
        self.parameters[name], self.places[name] = None, element
        return name_text(name)

    def drawn(self, draw: _Draw, parameters: Parameters) -> Any:
        """Return a deviate's distribution, given values in which no deviate has one."""
        where = f"<{draw.element.tag}> in {draw.owner!r}"
        for quantity, _, what in draw.arguments:
            if parameters.unknowns(quantity):
                raise ModelError(
                    f"The {what} of {where} is uncertain or depends on the time. It must be a constant."
                )
        numbers = tuple(
            parameters.checked(value, allowed, f"The {what} of {where}")
            for value, allowed, what in draw.arguments
        )
        if draw.element.tag == "histogram" and looks_like_values(numbers):
            doubt = (
                f"{where} is read as SCRAM reads it: each bin holds an upper bound and a weight, not a value."
            )
            self.notices.append(Problem(draw.element, doubt))
        try:
            return self._distribution(draw.element.tag, numbers)
        except ModelError as error:
            raise ModelError(f"{where}: {error}.") from None

    def _ranged(self, element: Element, term: Term, owner: Hashable, allowed: Range, what: str) -> Quantity:
        value = _as_quantity(term)
        if isinstance(value, str) or not allowed.low <= value <= allowed.high:
            self.to_check.append((element, value, allowed, f"The {what} of {owner!r}"))
        return value

    def _by_name(
        self, element: Element, terms: list[Term], owner: Hashable, ranges: Mapping[str, Range]
    ) -> dict[str, Quantity]:
        return {
            what: self._ranged(child, term, owner, allowed, what)
            for child, term, (what, allowed) in zip(element, terms, ranges.items(), strict=True)
        }

    def _term(self, element: Element, owner: Hashable, depth: int) -> Term:
        tag = element.tag
        if tag in _CONSTANTS:
            check_leaf(element, ["value"])
            kind = int if tag == "int" else float
            return _number(float(truth(element) if tag == "bool" else number(element, "value", kind, owner)))
        if tag in ("parameter", MISSION_TIME):
            return self._reference(element, owner)
        if element in self.outcomes:
            return _number(self.outcomes[element])
        terms = self._arguments(element, owner, depth)
        if built_in := BUILT_INS.get((tag, len(terms))):
            self._by_name(element, terms, owner, built_in.ranges)
            return self._formula(element, terms, owner)
        if tag == "histogram" or (tag, len(terms)) in DEVIATES:
            return self._deviate(element, terms, owner)
        if tag == "min" and element[0].tag == "beta-deviate" and terms[1:] == [_ONE]:
            return terms[0]
        if tag != "switch":
            return _operation(tag, terms)
        result, cases = terms.pop(), 0
        while terms:
            # Long switches and those inside others are cut into parameters, so that no expression is deep.
            if (cases := cases + 1) % 16 == 0:
                result = self._named(result, element, owner)
            value, test = terms.pop(), terms.pop()
            result = Term("ite", (test, value, result))
        return self._named(result, element, owner) if depth and cases > 1 else result

    def _reference(self, element: Element, owner: Hashable) -> Term:
        unit: str | None
        if element.tag == MISSION_TIME:
            check_leaf(element, optional=["unit"])
            name, unit, self.uses_time = TIME, "hours", True
        else:
            name = self.names.resolve(element, owner)
            unit = self.places[name].get("unit")
        if (stated := unit_of(element)) not in (None, unit) and (unit or stated in TO_HOURS):
            what = "the mission time" if name == TIME else repr(name)
            has = f"the unit {unit}" if unit else "no unit"
            raise Problem(element, f"{owner!r} uses {what} in {stated}, but it has {has}. Make them agree.")
        term = Term("name", (name,))
        if self._unit and unit in TO_HOURS and (unit == "fit") == (self._unit == "fit"):
            # The owner's arithmetic is in the file's unit, and its result is converted.
            return Term("product", (term, Term("invert", (_number(TO_HOURS[unit]),))))
        if self._unit:
            self.borrowed.append((element, owner, name))
        return term

    def _arguments(self, element: Element, owner: Hashable, depth: int) -> list[Term]:
        tag, children = element.tag, element[:]
        if tag not in _COUNTS:
            known = [*_CONSTANTS, "parameter", MISSION_TIME, *_COUNTS]
            raise unexpected(element, f"in the expression of {owner!r}", known, _NOT_READ)
        check_attributes(element)
        if len(children) not in (_COUNTS[tag] or [len(children) or 1]):
            wanted = " or ".join(map(str, _COUNTS[tag])) or "at least 1"
            raise Problem(element, f"<{tag}> in {owner!r} has {len(children)} arguments. Give it {wanted}.")
        if depth > DEEPEST:
            raise Problem(element, f"The expression of {owner!r} is too deep. Split it into parameters.")
        if tag == "switch":
            children = [*_pairs(children[:-1], "case", owner), children[-1]]
        elif tag == "histogram":
            if len(children) < 2:
                raise Problem(
                    element, f"<histogram> in {owner!r} has no <bin>. Add one after its lower bound."
                )
            children = [children[0], *_pairs(children[1:], "bin", owner)]
        return [self._term(child, owner, depth + 1) for child in children]

    def _formula(self, element: Element, terms: list[Term], owner: Hashable) -> Term:
        """Return a built-in as arithmetic. What it uses more than once becomes a parameter."""
        built_in = BUILT_INS[element.tag, len(terms)]
        *steps, (_, last) = built_in.steps.items()
        known = dict(zip(built_in.ranges, terms, strict=True))
        if "test_duration" in known:
            rest = substitute(parse("test_interval - test_duration"), known.get)
            self._ranged(element, rest, owner, NON_NEGATIVE, "time between two tests")
        if steps:
            known = {name: self._named(term, element, owner) for name, term in known.items()}
        for name, text in steps:
            known[name] = self._named(substitute(parse(text), known.get), element, owner)
        return _folded(substitute(parse(last), known.get))

    def _deviate(self, element: Element, terms: list[Term], owner: Hashable) -> Term:
        """Return a draw. Its location and scale stay outside it if they use parameters, and so follow them."""
        name = self.new_parameter(None, element, owner)
        draw = Term("name", (name,))
        if element.tag == "histogram":
            self.draws[name] = _Draw(element, owner, [(_as_quantity(term), FINITE, "bin") for term in terms])
            return draw
        ranges, standard, formula = DEVIATES[element.tag, len(terms)]
        given = dict(zip(ranges, terms, strict=True))
        outside = {key: self._named(given[key], element, owner) for key in standard}
        if "low" in outside:
            self._ranged(
                element,
                substitute(parse("high - low"), outside.get),
                owner,
                POSITIVE,
                "upper minus the lower bound",
            )
        if any(term.op == "name" for term in outside.values()):
            for key, term in outside.items():
                self._ranged(element, term, owner, ranges[key], key)
            given |= {key: _number(value) for key, value in standard.items()}
            draw = substitute(parse(formula), {**outside, "x": draw}.get)
        self.draws[name] = _Draw(
            element, owner, [(_as_quantity(given[key]), ranges[key], key) for key in ranges]
        )
        return draw

    def _named(self, term: Term, element: Element, owner: Hashable) -> Term:
        """Return a number or a name that stands for a term."""
        value = _as_quantity(term := _folded(term))
        if term.op == "name" or not isinstance(value, str):
            return term
        return Term("name", (self.new_parameter(value, element, owner),))

    def new_parameter(self, value: Any, element: Element, owner: Hashable) -> str:
        """Add a parameter that the file does not name, and return its name."""
        stem, serial = str(owner).replace("`", "_"), self._serials.get(owner, 0) + 1
        while (name := f"{stem}/{serial}") in self.places:
            serial += 1
        self._serials[owner], self.parameters[name], self.places[name] = serial, value, element
        return name


def _pairs(elements: list[Element], tag: str, owner: Hashable) -> list[Element]:
    for element in elements:
        if element.tag != tag or len(element) != 2:
            raise Problem(
                element, f"<{element.tag}> in {owner!r} must be a <{tag}> that holds two expressions."
            )
        check_attributes(element)
    return [child for element in elements for child in element]


def _operation(tag: str, terms: list[Term]) -> Term:
    match tag, terms:
        case "pi", _:
            return _number(math.pi)
        # These two keep the digits of small values.
        case "sub", [Term("exp", args), one] if one == _ONE:
            return Term("expm1", args)
        case "log", [Term("sum", (one, other))] if one == _ONE:
            return Term("log1p", (other,))
        case "neg", _:
            return Term("negate", tuple(terms))
        case "not", _:
            return Term("eq", (*terms, _ZERO))
        case "and" | "or", _:
            return Term("min" if tag == "and" else "max", tuple(Term("ne", (term, _ZERO)) for term in terms))
        case "mean", _:
            return Term("product", (Term("sum", tuple(terms)), Term("invert", (_number(len(terms)),))))
    if tag not in _CHAINS:
        return Term(FUNCTION_OF[tag], tuple(terms))
    op, undo = _CHAINS[tag]
    return Term(op, (terms[0], *(Term(undo, (term,)) if undo else term for term in terms[1:])))


def _number(value: float) -> Term:
    # A sign is a term of its own, so that it gets its brackets in a power.
    term = Term("number", (abs(float(value)),))
    return Term("negate", (term,)) if value < 0 else term


def _folded(term: Term) -> Term:
    """Return a term without names as a number, if that is finite."""
    if any(each.op == "name" for each in subterms(term)):
        return term
    with np.errstate(all="ignore"):
        value = float(compute(term, float))
    return _number(value) if math.isfinite(value) else term


def _as_quantity(term: Term) -> Quantity:
    if term.op == "negate" and term.args[0].op == "number":
        return -float(term.args[0].args[0])
    return term.args[0] if term.op == "number" else unparse(term)
