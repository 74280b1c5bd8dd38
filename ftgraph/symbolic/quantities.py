"""Numbers, parameters and lifetimes as sympy expressions, built from ftgraph's own parse trees."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy import Expr

from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.models import Erlang, LinearHazard, PiecewiseHazard, Weibull
from ftgraph.models.distributions import distribution_arguments, family_name, is_distribution
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import TIME, Quantity, Term, names_in, parse
from ftgraph.models.lifetimes import Distribution, ScaledHazard

MAX_SIZE = 5000
"""The largest number of symbols, numbers and operations in a formula."""
MAX_POWER = 200

t = sympy.Symbol(TIME, positive=True)


def too_large(what: str) -> TooLargeError:
    """Return the error for a formula that exceeds a limit."""
    return TooLargeError(
        f"There is no formula of a useful size: {what}. Give identical components the same parameter, analyse a "
        "part of the model, or ask for numbers with fg.reliability, fg.availability, fg.mttf or fg.sweep."
    )


def no_formula(reason: str) -> ConversionError:
    """Return the error for a result that has no closed form."""
    return ConversionError(f"{reason} For numerical results, use fg.reliability, fg.availability or fg.mttf.")


def size(formula: Expr) -> int:
    """Count a formula's symbols, numbers and operations, stopping as soon as the limit is exceeded."""
    pending, count = [formula], 0
    while pending and count <= MAX_SIZE:
        pending.extend(pending.pop().args)
        count += 1
    return count


def checked_size(formula: Expr) -> Expr:
    """Return the formula, or raise TooLargeError if it exceeds `MAX_SIZE`."""
    if size(formula) > MAX_SIZE:
        raise too_large(f"it has more than {MAX_SIZE:,} symbols and operations")
    return formula


def exact(number: float) -> Expr:
    """Return the short decimal or simple fraction that a float represents, ignoring its rounding error."""
    if not math.isfinite(number):
        raise ConversionError(f"A formula cannot hold the number {number}.")
    short, simple = Fraction(f"{number:.12g}"), Fraction(number).limit_denominator(100_000)
    for guess in (short, simple):
        if abs(guess - Fraction(number)) <= 5e-16 * min(abs(number), 1e3 * abs(1 - number)):
            return sympy.Rational(guess)
    return sympy.Rational(Fraction(repr(float(number))))


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_number and abs(exponent) > MAX_POWER:
        raise too_large(f"it contains a power above {MAX_POWER}")
    # Exact roots of numbers, such as 2^(1234567/1000000), can take sympy very long.
    if exponent.is_Rational and exponent.q > 12:
        exponent = sympy.Float(exponent, 17)
    return base**exponent


def _indicator(relation: Callable[..., Any]) -> Callable[..., Expr]:
    return lambda left, right: sympy.Piecewise((1, relation(left, right)), (0, True))


_OPERATIONS: dict[str, Callable[..., Expr]] = {
    **{
        name: getattr(sympy, name)
        for name in ("exp", "log", "sqrt", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")
    },
    **{name: _indicator(getattr(sympy, name.title())) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    "sum": sympy.Add,
    "product": sympy.Mul,
    "negate": lambda x: -x,
    "invert": lambda x: 1 / x,
    "pow": _power,
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "min": sympy.Min,
    "max": sympy.Max,
    "expm1": lambda x: sympy.exp(x) - 1,
    "log1p": lambda x: sympy.log(1 + x),
    "log10": lambda x: sympy.log(x, 10),
    "mod": lambda x, y: sympy.sign(x) * sympy.Mod(abs(x), abs(y)),
    "ite": lambda test, then, otherwise: sympy.Piecewise((then, sympy.Ne(test, 0)), (otherwise, True)),
}  # fmt: skip


class Symbols:
    """Translates quantities to sympy. A parameter stays a symbol, unless it is defined in terms of others."""

    def __init__(self, definitions: Mapping[str, Any] | None, outer: Symbols | None = None) -> None:
        self.values: Parameters = outer.values.inside(definitions) if outer else Parameters(definitions)
        self.outermost: Mapping[str, Any] = outer.outermost if outer else self.values.definitions
        self.known: dict[str, Expr] = {TIME: t}

    def __call__(self, quantity: Quantity) -> Expr:
        if not isinstance(quantity, str):
            return exact(float(quantity))
        for name in names_in(quantity):
            for needed in self.values.derivation(name, self.known):
                self.known[needed] = checked_size(self._parameter(needed))
        formula = checked_size(self._term(parse(quantity)))
        if formula.has(sympy.zoo, sympy.nan, sympy.I):
            raise ConversionError(f"The expression {quantity!r} has no real value. Correct it.")
        return formula

    def _parameter(self, name: str) -> Expr:
        definition = self.values.definitions.get(name)
        if isinstance(definition, str) and names_in(definition):
            return self._term(parse(definition))
        if definition is None:
            return sympy.Symbol(name, positive=True)
        value = float(definition.mean()) if is_distribution(definition) else self.values(definition)
        if self.outermost.get(name) is None:
            # Two nested models may give different values to the same name.
            return exact(value)
        return sympy.Symbol(name, negative=True) if value < 0 else sympy.Symbol(name, positive=True)

    def _term(self, term: Term) -> Expr:
        op, args = term
        if op == "number":
            return exact(args[0])
        if op == "name":
            return self.known[args[0]]
        if op not in _OPERATIONS:
            raise no_formula(f"The function {op} has no formula.")
        return _OPERATIONS[op](*map(self._term, args))

    def survival(self, lifetime: Any, name: Any) -> Expr:
        """Return the probability that a lifetime is longer than t."""
        if isinstance(lifetime, Erlang):
            if lifetime.phases > MAX_POWER:
                raise too_large(f"{name!r} has more than {MAX_POWER} phases")
            x = self(lifetime.rate) * t
            return sympy.exp(-x) * sympy.Add(*(x**k / sympy.factorial(k) for k in range(lifetime.phases)))
        return sympy.exp(-self._cumulative_hazard(lifetime, name))

    def _cumulative_hazard(self, lifetime: Any, name: Any) -> Expr:
        if isinstance(lifetime, Distribution) and family_name(lifetime.frozen) == "weibull_min":
            arguments = distribution_arguments(lifetime.frozen)
            if arguments["loc"] == 0:
                lifetime = Weibull(float(arguments["c"]), float(arguments["scale"]))
        if isinstance(lifetime, Weibull):
            return _power(t / self(lifetime.scale), self(lifetime.shape))
        if isinstance(lifetime, Erlang):
            return -sympy.log(self.survival(lifetime, name))
        if isinstance(lifetime, ScaledHazard):
            return self(lifetime.share) * self._cumulative_hazard(lifetime.whole, name)
        if isinstance(lifetime, LinearHazard):
            start, slope = self(lifetime.intercept), self(lifetime.slope)
            end = sympy.Piecewise((sympy.Min(t, -start / slope), slope < 0), (t, True)) if slope != 0 else t
            return start * end + slope * end**2 / 2
        if isinstance(lifetime, PiecewiseHazard):
            reached = [*(sympy.Min(t, self(time)) for time in lifetime.times), t]
            return sympy.Add(
                *(self(rate) * (reached[k + 1] - reached[k]) for k, rate in enumerate(lifetime.rates))
            )
        raise no_formula(
            f"The distribution of {name!r} has no formula. Only Weibull, Erlang, LinearHazard and "
            "PiecewiseHazard lifetimes have one."
        )


def as_power(term: Expr) -> tuple[Expr, Expr] | None:
    """Return a and k, if a term is a·t^k."""
    factor, rest = sympy.expand_power_base(term).as_independent(t, as_Add=False)
    base, power = (t, sympy.S.Zero) if rest == 1 or factor == 0 else sympy.powsimp(rest).as_base_exp()
    return (factor, power) if base == t and not power.has(t) else None


def cumulative_rate(rate: Expr) -> Expr:
    """Return the integral of a rate from 0 to t. Only powers of t are integrated, since sympy may not finish others."""
    total, age = [], sympy.Dummy("u", positive=True)
    for term in sympy.Add.make_args(rate):
        if (found := as_power(term)) and not (found[1] + 1).is_nonpositive:
            total.append(found[0] * t ** (found[1] + 1) / (found[1] + 1))
        else:
            total.append(sympy.Integral(term.xreplace({t: age}), (age, 0, t)))
    return sympy.Add(*total)
