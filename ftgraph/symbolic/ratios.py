"""Arithmetic on rational functions, with a limit on the work.

sympy's rational functions compute a greatest common divisor at each step, which takes an unpredictable time. Here a
denominator stays a product of factors, which are cancelled by trial division.
"""

from __future__ import annotations

import collections
import functools
import operator
from collections.abc import Iterable
from typing import Any

import sympy
from sympy import Expr

from ftgraph.symbolic.quantities import checked_size, too_large

MAX_WORK = 1_500_000
"""Operations on the terms of polynomials, for one step of a derivation."""
MAX_SYMBOLS = 200


class Field:
    """The field of rational functions in the symbols and irrational terms of some formulas."""

    def __init__(self, formulas: Iterable[Expr]) -> None:
        atoms, pending = set(), list(formulas)
        while pending:
            formula = pending.pop()
            if formula.is_Add or formula.is_Mul or (formula.is_Pow and formula.exp.is_Integer):
                pending.extend(formula.args)
            elif not formula.is_Rational:
                atoms.add(formula)
        if len(atoms) > MAX_SYMBOLS:
            raise too_large(f"it has more than {MAX_SYMBOLS} different symbols")
        self.ring = sympy.ring(sorted(atoms, key=sympy.default_sort_key) or [sympy.Dummy()], sympy.QQ)[0]
        self.atoms = dict(zip(self.ring.symbols, self.ring.gens, strict=True))
        self.known_factors: dict[Any, None] = {}
        self.work = 0.0
        self.zero, self.one = Ratio(self, self.ring.zero), Ratio(self, self.ring.one)

    def __call__(self, formula: Expr) -> Ratio:
        if formula in self.atoms:
            return Ratio(self, self.atoms[formula])
        if formula.is_Rational:
            return Ratio(self, self.ring(formula))
        if formula.is_Pow:
            base = self(formula.base) if formula.exp > 0 else self(formula.base).inverse()
            return functools.reduce(operator.mul, [base] * abs(int(formula.exp)))
        return functools.reduce(operator.add if formula.is_Add else operator.mul, map(self, formula.args))

    def spend(self, work: float) -> None:
        """Add to the work done, and raise TooLargeError if it exceeds `MAX_WORK`."""
        self.work += 10 + work * (1 + self.ring.ngens / 20)
        if self.work > MAX_WORK:
            raise too_large(f"deriving it takes more than {MAX_WORK:,} steps")

    def times(self, first: Any, second: Any) -> Any:
        """Multiply two polynomials."""
        self.spend(len(first) * len(second) * (2 + _coefficient_cost(first) + _coefficient_cost(second)))
        return first * second

    def quotient(self, whole: Any, factor: Any) -> Any:
        """Return the quotient of two polynomials, or None if the division leaves a remainder."""
        rest, found, lead = whole.copy(), self.ring.zero.copy(), factor.LT
        weight = 3 + _coefficient_cost(whole)
        while rest:
            self.spend(len(rest) / 20 + weight * len(factor))
            monomial = self.ring.monomial_div(rest.LM, lead[0])
            if monomial is None:
                return None
            found[monomial] = rest.LC / lead[1]
            rest -= factor.mul_term((monomial, found[monomial]))
        return found

    def factors(self, whole: Any) -> tuple[Any, collections.Counter[Any]]:
        """Split a polynomial into a number and monic factors, which are irreducible if `is_small`."""
        found: collections.Counter[Any] = collections.Counter()
        number, whole = whole.LC, whole.monic()
        for factor in [*self.ring.gens, *self.known_factors]:
            while not whole.is_ground and (rest := self.quotient(whole, factor)) is not None:
                whole = rest
                found[factor] += 1
        if not whole.is_ground:
            pieces = [(whole, 1)]
            if not whole.is_linear and is_small(whole):
                self.spend(3000 + 100 * len(whole) * sum(whole.degrees()))
                pieces = _factor_list(whole)
            for factor, power in pieces:
                found[factor] += power
                self.known_factors[factor] = None
        return number, found


def _coefficient_cost(polynomial: Any) -> float:
    """Estimate the extra cost of arithmetic on long coefficients."""
    lead = polynomial.LC
    return float(((int(lead.numerator).bit_length() + int(lead.denominator).bit_length()) / 200) ** 1.5)


def _factor_list(whole: Any) -> list[tuple[Any, int]]:
    """Factor in a ring without the unused symbols, each of which would slow sympy down."""
    used = [symbol for symbol, degree in zip(whole.ring.symbols, whole.degrees(), strict=True) if degree]
    pieces = whole.set_ring(whole.ring.clone(symbols=tuple(used))).factor_list()[1]
    return [(factor.set_ring(whole.ring).monic(), power) for factor, power in pieces]


def is_small(polynomial: Any) -> bool:
    """Whether a polynomial is small enough for sympy to factor quickly."""
    degrees = [degree for degree in polynomial.degrees() if degree]
    return polynomial.is_linear or (len(polynomial) <= 40 and len(degrees) <= 7 and sum(degrees) <= 16)


class Ratio:
    """A polynomial over a product of monic polynomials."""

    def __init__(
        self, field: Field, numerator: Any, denominator: collections.Counter[Any] | None = None
    ) -> None:
        self.field, self.numerator = field, numerator
        self.denominator = collections.Counter(denominator if numerator else None)
        for factor in list(self.denominator):
            while self.denominator[factor] and (rest := field.quotient(self.numerator, factor)) is not None:
                self.numerator = rest
                self.denominator[factor] -= 1
        self.denominator = +self.denominator

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def _over(self, denominator: collections.Counter[Any]) -> Any:
        return functools.reduce(self.field.times, (denominator - self.denominator).elements(), self.numerator)

    def __add__(self, other: Ratio) -> Ratio:
        if not (self and other):
            return self or other
        denominator = self.denominator | other.denominator
        self.field.spend(
            (len(self.numerator) + len(other.numerator)) * (1 + _coefficient_cost(self.numerator))
        )
        return Ratio(self.field, self._over(denominator) + other._over(denominator), denominator)

    def __neg__(self) -> Ratio:
        return Ratio(self.field, -self.numerator, self.denominator)

    def __mul__(self, other: Ratio) -> Ratio:
        numerator = self.field.times(self.numerator, other.numerator)
        return Ratio(self.field, numerator, self.denominator + other.denominator)

    def inverse(self) -> Ratio:
        """Return the reciprocal."""
        number, factors = self.field.factors(self.numerator)
        numerator = functools.reduce(
            self.field.times, self.denominator.elements(), self.field.ring(1 / number)
        )
        return Ratio(self.field, numerator, factors)

    def formula(self) -> Expr:
        """Return this as one factored fraction with integer coefficients."""
        if not self:
            return sympy.S.Zero
        if len(self.numerator) + sum(map(len, self.denominator)) > 1000:
            raise too_large("it has more than 1,000 terms")
        number, powers = self.field.factors(self.numerator)
        powers.subtract(self.denominator)
        pieces = []
        for factor, power in powers.items():
            scale, whole = factor.clear_denoms()
            number /= self.field.ring.domain(scale) ** power
            pieces.append(whole.as_expr() ** power)
        return checked_size(sympy.Mul(self.field.ring.domain.to_sympy(number), *pieces))
