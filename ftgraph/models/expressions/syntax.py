"""Arithmetic over a model's parameters. User text is parsed here and never reaches ``eval``."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ftgraph.errors import ModelError, spelling_hint
from ftgraph.models.expressions.proof_testing import PERIODIC_TESTS
from ftgraph.models.units import without_unit

Quantity = float | str
"""A number, or the text of an expression."""

TIME = "t"
MAX_DEPTH = 100
MAX_LENGTH = 1_000_000

_PLAIN_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_PLAIN_NAME})"
    r"|`(?P<quoted>[^`]+)`|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>]))"
)
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_HAZARD_PREFIX = "hazard_"


class Term(NamedTuple):
    """A node of a parsed expression.

    ``op`` is ``"number"`` or ``"name"`` (``args`` holds the value), ``"sum"`` or ``"product"`` (any number of
    terms), ``"negate"``, ``"invert"`` (a divisor in a product), or a key of ``FUNCTIONS``.
    """

    op: str
    args: tuple[Any, ...]


def _as_number(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda left, right: test(left, right) * 1.0


FUNCTIONS: dict[str, tuple[int | None, Callable[..., Any]]] = {
    **{
        name: (1, getattr(np, name))
        for name in (
            "exp", "expm1", "log", "log10", "log1p", "sqrt", "abs", "floor", "ceil",
            "sin", "cos", "tan", "sinh", "cosh", "tanh",
        )
    },
    "asin": (1, np.arcsin),
    "acos": (1, np.arccos),
    "atan": (1, np.arctan),
    "pow": (2, np.power),
    "mod": (2, np.fmod),
    "min": (None, lambda *values: functools.reduce(np.minimum, values)),
    "max": (None, lambda *values: functools.reduce(np.maximum, values)),
    "ite": (3, lambda test, then, otherwise: np.where(test != 0, then, otherwise)),
    "lt": (2, _as_number(np.less)),
    "le": (2, _as_number(np.less_equal)),
    "gt": (2, _as_number(np.greater)),
    "ge": (2, _as_number(np.greater_equal)),
    "eq": (2, _as_number(np.equal)),
    "ne": (2, _as_number(np.not_equal)),
    **PERIODIC_TESTS,
}  # fmt: skip
"""Function name → (number of arguments or None for any, implementation on arrays)."""


def _function(name: str) -> tuple[int | None, Callable[..., Any]] | None:
    """Look up a function; ``hazard_lognorm(t, s, loc, scale)`` and its like come from scipy.stats."""
    if not name.startswith(_HAZARD_PREFIX):
        return FUNCTIONS.get(name)
    from scipy import stats

    family = getattr(stats, name.removeprefix(_HAZARD_PREFIX), None)
    if not isinstance(family, stats.rv_continuous):
        return None
    return family.numargs + 3, lambda *args: np.exp(family.logpdf(*args) - family.logsf(*args))


class _Parser:
    """Recursive descent: comparison, then sum, product, sign, power, and the atoms."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.depth = 0
        self.tokens = self._scan()
        self.kind, self.word = next(self.tokens)

    def _scan(self) -> Iterator[tuple[str, str]]:
        position, end = 0, len(self.text.rstrip())
        while position < end:
            match = _TOKEN.match(self.text, position)
            if match is None or match.lastgroup is None:
                raise self.error(f"{self.text[position:].lstrip()[0]!r} has no meaning here")
            yield match.lastgroup, match[match.lastgroup]
            position = match.end()
        yield "end", ""

    def error(self, cause: str) -> ModelError:
        shown = self.text if len(self.text) < 80 else self.text[:77] + "..."
        return ModelError(f"cannot read the expression {shown!r}: {cause}. Write it like '2*lam + 1e-6'.")

    def take(self, *signs: str) -> str | None:
        if self.kind != "sign" or self.word not in signs:
            return None
        sign = self.word
        self.kind, self.word = next(self.tokens)
        return sign

    def comparison(self) -> Term:
        left = self.sum()
        sign = self.take(*_COMPARISONS)
        return Term(_COMPARISONS[sign], (left, self.sum())) if sign else left

    def sum(self) -> Term:
        return self._chain("sum", self.product, "+", "-", "negate")

    def product(self) -> Term:
        return self._chain("product", self.signed, "*", "/", "invert")

    def _chain(self, op: str, operand: Callable[[], Term], plain: str, opposite: str, undo: str) -> Term:
        terms = [operand()]
        while sign := self.take(plain, opposite):
            terms.append(operand() if sign == plain else Term(undo, (operand(),)))
        return terms[0] if len(terms) == 1 else Term(op, tuple(terms))

    def signed(self) -> Term:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"it is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            term = self.signed() if sign == "+" else Term("negate", (self.signed(),))
        else:
            term = self.atom()
            if self.take("^", "**"):
                term = Term("pow", (term, self.signed()))
        self.depth -= 1
        return term

    def atom(self) -> Term:
        if self.take("("):
            term = self.comparison()
            self._close()
            return term
        kind, word = self.kind, self.word
        if kind in ("sign", "end"):
            raise self.error(f"a value is missing before {word!r}" if word else "it ends too soon")
        self.kind, self.word = next(self.tokens)
        if kind == "number":
            return Term("number", (float(word),))
        if kind == "name" and self.take("("):
            return self._call(word)
        return Term("name", (word,))

    def _call(self, name: str) -> Term:
        function = _function(name)
        if function is None:
            raise self.error(f"there is no function {name!r}.{spelling_hint(name, FUNCTIONS)}".rstrip("."))
        args = [self.comparison()]
        while self.take(","):
            args.append(self.comparison())
        self._close()
        if function[0] not in (None, len(args)):
            raise self.error(f"{name} takes {function[0]} arguments, not {len(args)}")
        return Term(name, tuple(args))

    def _close(self) -> None:
        if not self.take(")"):
            raise self.error("a ')' is missing")


@functools.lru_cache(maxsize=65536)
def parse(text: str) -> Term:
    """Parse an expression or a number with a unit, or raise ModelError."""
    if len(text) > MAX_LENGTH:
        raise ModelError(f"an expression has more than {MAX_LENGTH:,} characters. Split it into parameters.")
    if isinstance(value := without_unit(text), float):
        return Term("number", (value,))
    parser = _Parser(text)
    term = parser.comparison()
    if parser.kind != "end":
        units = ". A unit follows a single number and a space, as in '120 FIT', '2 years' or '0.5 per year'"
        raise parser.error(f"an operator is missing before {parser.word!r}{units * (parser.kind == 'name')}")
    return term


def subterms(term: Term) -> Iterator[Term]:
    """Yield a term and every term inside it."""
    pending = [term]
    while pending:
        term = pending.pop()
        yield term
        if term.op not in ("number", "name"):
            pending.extend(term.args)


@functools.lru_cache(maxsize=65536)
def names_in(text: str) -> frozenset[str]:
    """Return the names that an expression mentions, ``t`` included."""
    return frozenset(term.args[0] for term in subterms(parse(text)) if term.op == "name")


def substitute(term: Term, replacement: Callable[[str], Term | None]) -> Term:
    """Return a term in which some names have given way to other terms."""
    if term.op == "name":
        return replacement(term.args[0]) or term
    if term.op == "number":
        return term
    return Term(term.op, tuple(substitute(arg, replacement) for arg in term.args))


def compute(term: Term, lookup: Callable[[str], Any]) -> Any:
    """Evaluate a term. ``lookup`` gives each name's value, a number or an array."""
    op, args = term
    if op == "number":
        return args[0]
    if op == "name":
        return lookup(args[0])
    if op == "product":
        result = 1.0
        for factor in args:
            if factor.op == "invert":
                result = np.divide(result, compute(factor.args[0], lookup))
            else:
                result = result * compute(factor, lookup)
        return result
    values = [compute(arg, lookup) for arg in args]
    if op == "sum":
        return sum(values)
    if op == "negate":
        return -values[0]
    function = _function(op)
    assert function is not None  # the parser has checked
    return function[1](*values)


def number_text(value: float) -> str:
    """Write a number in the shortest form that reads back exactly."""
    return repr(float(value)).removesuffix(".0")


def name_text(name: str) -> str:
    """Write a parameter's name as an expression; backticks protect one like ``pump-rate``."""
    return name if re.fullmatch(_PLAIN_NAME, name) else f"`{name}`"


def operand_text(quantity: Quantity) -> str:
    """Write a quantity so that it can stand inside any larger expression."""
    text = quantity if isinstance(quantity, str) else number_text(quantity)
    return unparse(parse(text), _ATOM)


_SUM, _PRODUCT, _ATOM = range(3)


def unparse(term: Term, context: int = _SUM) -> str:
    """Write a term back as text, with no more brackets than it needs."""
    op, args = term
    if op == "number":
        return number_text(args[0])
    if op == "name":
        return name_text(args[0])
    if op == "sum":
        pieces = [
            f" - {unparse(arg.args[0], _PRODUCT)}" if arg.op == "negate" else f" + {unparse(arg, _PRODUCT)}"
            for arg in args[1:]
        ]
        text, binding = unparse(args[0]) + "".join(pieces), _SUM
    elif op == "product":
        pieces = [
            f"/{unparse(arg.args[0], _ATOM)}" if arg.op == "invert" else f"*{unparse(arg, _PRODUCT)}"
            for arg in args
        ]
        text, binding = ("1" if args[0].op == "invert" else "") + "".join(pieces).removeprefix("*"), _PRODUCT
    elif op == "negate":
        text, binding = f"-{unparse(args[0], _PRODUCT)}", _SUM
    elif op == "pow":
        text, binding = f"{unparse(args[0], _ATOM)}^{unparse(args[1], _ATOM)}", _PRODUCT
    else:
        return f"{op}({', '.join(unparse(arg) for arg in args)})"
    return f"({text})" if binding < context else text
