"""Formulas of independent modules under static logic, and their integrals."""

from __future__ import annotations

import collections
import functools
from collections.abc import Sequence
from typing import Any

import sympy
from sympy import Expr

from ftgraph.engines.bdd.circuit import Circuit
from ftgraph.errors import TooLargeError
from ftgraph.symbolic.quantities import as_power, checked_size, size, t, too_large
from ftgraph.symbolic.ratios import MAX_SYMBOLS, Field

MAX_ROWS = 1000
MAX_TERMS = 300
MAX_NESTING = 100


def check_circuit_size(circuit: Circuit) -> None:
    """Refuse logic that is too large, before any of its modules is solved."""
    if len(circuit.rows) > MAX_ROWS or circuit.leaves > MAX_SYMBOLS:
        raise too_large(
            f"its decision diagram has {len(circuit.rows):,} nodes over {circuit.leaves:,} different modules, and the "
            f"limits are {MAX_ROWS:,} and {MAX_SYMBOLS}"
        )


def combined(circuit: Circuit, ups: Sequence[Expr]) -> Expr:
    """Return the probability that a circuit is false, given that of each leaf.

    Series and parallel stay products. Other logic is expanded, as long as the result has few terms.
    """
    ring, *unknowns = sympy.ring([sympy.Dummy() for _ in range(len(ups) + 1)], sympy.ZZ)
    flipped = [size(1 - up) < size(up) for up in ups]
    values = [1 - up if flip else up for up, flip in zip(ups, flipped, strict=True)]
    # Each literal has a polynomial in the unknowns (None if too long) and a formula (None until it is needed).
    polynomials: list[Any] = [ring.zero, ring.one]
    formulas: list[Any] = [sympy.S.Zero, sympy.S.One]
    for up, flip, unknown in zip(ups, flipped, unknowns, strict=False):
        polynomials += [unknown, 1 - unknown] if flip else [1 - unknown, unknown]
        formulas += [1 - up, up]

    def formula(literal: int) -> Expr:
        if formulas[literal] is None:
            formulas[literal] = checked_size(polynomials[literal].as_expr(*values, 1))
        return formulas[literal]

    for test, high, low, _ in circuit.rows.tolist():
        probability, yes, no = (polynomials[literal] for literal in (test, high, low))
        whole = None
        if (
            all(each is not None for each in (probability, yes, no))
            and len(probability) * len(yes - no) <= 10 * MAX_TERMS
        ):
            whole = no + probability * (yes - no)
        polynomials += [None, None] if whole is None or len(whole) > MAX_TERMS else [whole, 1 - whole]
        if min(high, low) > 1 and polynomials[-1] is not None:
            formulas += [None, None]
            continue
        if min(high, low) <= 1:
            # One branch is constant, so this row or its complement is a product.
            settled, way, other = (low, test, high) if low <= 1 else (high, test ^ 1, low)
            found, complemented = formula(way) * formula(other ^ settled), bool(settled)
        else:
            found, complemented = formula(test) * formula(high) + formula(test ^ 1) * formula(low), False
        if _depth(checked_size(found)) > MAX_NESTING:
            raise too_large(f"it is nested more than {MAX_NESTING} deep")
        formulas += [1 - found, found] if complemented else [found, 1 - found]
    return checked_size(formula(circuit.root ^ 1))


def _depth(formula: Expr) -> int:
    level, depth = {formula}, 0
    while level := {inner for each in level for inner in each.args}:
        depth += 1
    return depth


def as_fraction(formula: Expr) -> Expr:
    """Return a formula as one factored fraction, unless that is much longer."""
    try:
        fraction = Field([formula])(formula).formula()
    except TooLargeError:
        return formula
    return fraction if size(fraction) <= 1.5 * size(formula) + 5 else formula


def time_integral(survival: Expr) -> Expr:
    """Return the integral from 0 to infinity. It stays unevaluated unless every term is c·t^n·exp(-a·t^k)."""
    terms = []
    try:
        expansion = _Expansion()(survival)
    except _NoClosedForm:
        return sympy.Integral(survival, (t, 0, sympy.oo))
    for (exponent, power), weight in expansion.items():
        if exponent == 0:
            if Field([weight])(weight):
                return sympy.oo
            continue
        pieces = [as_power(piece) for piece in sympy.Add.make_args(-exponent)]
        if None in pieces or len(shapes := {piece[1] for piece in pieces if piece}) > 1 or 0 in shapes:
            return sympy.Integral(survival, (t, 0, sympy.oo))
        rate, order = sympy.Add(*(piece[0] for piece in pieces if piece)), (power + 1) / shapes.pop()
        terms.append(weight * sympy.gamma(1 + order) / (power + 1) * sympy.factor_terms(rate) ** -order)
    return as_fraction(checked_size(sympy.Add(*terms)))


class _NoClosedForm(Exception):
    pass


Terms = dict[tuple[Expr, Expr], Expr]
"""(exponent, n) → the coefficient of t^n·exp(exponent)."""


class _Expansion:
    """Expands a function of time into terms, with a limit on their number."""

    def __init__(self) -> None:
        self.products = 0

    def __call__(self, formula: Expr) -> Terms:
        zero, one = sympy.S.Zero, sympy.S.One
        if not formula.has(t):
            return {(zero, zero): formula}
        if formula == t:
            return {(zero, one): one}
        if isinstance(formula, sympy.exp):
            return {(sympy.expand_mul(formula.exp), zero): one}
        if formula.is_Add:
            return _gathered([term for each in formula.args for term in self(each).items()])
        if formula.is_Mul:
            return functools.reduce(self._times, map(self, formula.args))
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            return functools.reduce(self._times, [self(formula.base)] * int(formula.exp))
        raise _NoClosedForm

    def _times(self, first: Terms, second: Terms) -> Terms:
        self.products += len(first) * len(second)
        if self.products > 50 * MAX_TERMS:
            raise too_large("R(t) is too long to expand")
        return _gathered(
            [((a + b, m + n), x * y) for (a, m), x in first.items() for (b, n), y in second.items()]
        )


def _gathered(terms: list[tuple[tuple[Expr, Expr], Expr]]) -> Terms:
    groups = collections.defaultdict(list)
    for key, weight in terms:
        groups[key].append(weight)
    sums = {
        key: total for key, weights in groups.items() if (total := checked_size(sympy.Add(*weights))) != 0
    }
    if len(sums) > MAX_TERMS:
        raise too_large(f"R(t) expands to more than {MAX_TERMS} terms")
    return sums
