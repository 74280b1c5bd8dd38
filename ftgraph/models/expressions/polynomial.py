"""Sums of products of quantities, so that generated rates read ``2*lam + mu``."""

from __future__ import annotations

import functools
import math

from ftgraph.models.expressions.syntax import Quantity, Term, number_text, operand_text, parse, unparse


class Polynomial:
    """``terms`` maps a sorted tuple of factor texts to its coefficient.

    A difference such as ``(1 - c)`` stays one factor: multiplying it out would cancel digits.
    """

    __slots__ = ("terms",)

    def __init__(self, terms: dict[tuple[str, ...], float]) -> None:
        self.terms = {factors: weight for factors, weight in terms.items() if weight != 0}

    def __add__(self, other: Polynomial | float) -> Polynomial:
        terms = dict(self.terms)
        for factors, weight in polynomial(other).terms.items():
            terms[factors] = terms.get(factors, 0.0) + weight
        return Polynomial(terms)

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        terms: dict[tuple[str, ...], float] = {}
        for factors, weight in self.terms.items():
            for more, scale in polynomial(other).terms.items():
                key = tuple(sorted(factors + more))
                terms[key] = terms.get(key, 0.0) + weight * scale
        return Polynomial(terms)

    __radd__ = __add__
    __rmul__ = __mul__

    def __gt__(self, zero: float) -> bool:
        """Whether this can be positive for some values of the parameters."""
        return bool(self.terms)

    def quantity(self) -> Quantity:
        """Return a float if no parameter is left, else the text."""
        if not any(self.terms):
            return self.terms.get((), 0.0)
        products = [
            "*".join(factors if weight == 1 and factors else (number_text(weight), *factors))
            for factors, weight in sorted(self.terms.items(), key=lambda item: (not item[0], item[0]))
        ]
        return unparse(parse(" + ".join(products)))


def polynomial(value: Polynomial | Quantity) -> Polynomial:
    """Read a quantity as a polynomial."""
    if isinstance(value, Polynomial):
        return value
    return _from_text(value) if isinstance(value, str) else Polynomial({(): float(value)})


@functools.lru_cache(maxsize=4096)
def _from_text(text: str) -> Polynomial:
    return _expand(parse(text))


def _expand(term: Term) -> Polynomial:
    op, args = term
    if op == "number":
        return polynomial(args[0])
    if op == "sum" and all(arg.op != "negate" for arg in args):
        return sum(map(_expand, args), polynomial(0))
    if op == "product" and all(arg.op != "invert" for arg in args):
        factors = [_expand(arg) for arg in args]
        if math.prod(len(factor.terms) for factor in factors) <= 64:
            return math.prod(factors, start=polynomial(1))
    return Polynomial({(operand_text(unparse(term)),): 1.0})


def add(first: Quantity, second: Quantity) -> Quantity:
    """Return the sum of two quantities."""
    return (polynomial(first) + polynomial(second)).quantity()


def multiply(first: Quantity, second: Quantity) -> Quantity:
    """Return the product of two quantities."""
    return (polynomial(first) * polynomial(second)).quantity()


def complement(probability: Quantity) -> Quantity:
    """Return one minus a quantity."""
    return f"1 - {operand_text(probability)}" if isinstance(probability, str) else 1.0 - probability
