"""Results as sympy expressions.

Each parameter is ``sympy.Symbol(name, positive=True)``, whether or not it has a value, and so is the time ``t``.
"""

from __future__ import annotations

from ftgraph.errors import FtgraphError
from ftgraph.models.markov_chain import warn_if_never_down

try:
    import sympy
except ImportError:
    raise FtgraphError("Formulas need sympy. Install it with: pip install sympy") from None

from sympy.printing.latex import tex_greek_dictionary

from ftgraph.models import MarkovChain, Model, validate
from ftgraph.models.validation import check_chain
from ftgraph.symbolic.combining import as_fraction
from ftgraph.symbolic.derivation import MAX_GENERATED_STATES, derivation
from ftgraph.symbolic.quantities import Symbols, t, too_large

__all__ = ["availability", "equations", "mttf", "reliability"]

# Python reserves "lambda", so a failure rate is usually called "lam".
tex_greek_dictionary.setdefault("lam", r"\lambda")


def reliability(m: Model) -> sympy.Expr:
    """Return R(t), the probability of no system failure in [0, t].

    Examples
    --------
    >>> fg.symbolic.reliability(fg.majority(*fg.copies(fg.block("cpu", rate="lam"), 3)))
    3*exp(-2*lam*t) - 2*exp(-3*lam*t)
    """
    validate(m)
    warn_if_never_down(m)
    return derivation(m, until_failure=True).up()


def availability(m: Model) -> sympy.Expr:
    """Return the probability that the system is up in the steady state, whatever its ``mission_time``.

    Examples
    --------
    >>> fg.symbolic.availability(fg.parallel(*fg.copies(fg.block("pump", rate="lam", repair_rate="mu"), 2)))
    mu*(2*lam + mu)/(lam + mu)**2
    """
    validate(m)
    warn_if_never_down(m)
    return as_fraction(derivation(m, until_failure=False).up())


def mttf(m: Model) -> sympy.Expr:
    """Return the mean time to the first system failure: ``oo`` unless failure is certain.

    Where lifetimes of different shapes leave no closed form, the result is a ``sympy.Integral``.

    Examples
    --------
    >>> fg.symbolic.mttf(fg.majority(*fg.copies(fg.block("cpu", rate="lam"), 3)))
    5/(6*lam)
    """
    validate(m)
    warn_if_never_down(m)
    return derivation(m, until_failure=True).mttf()


def equations(c: MarkovChain) -> list[sympy.Eq]:
    """Return the Kolmogorov forward equations, one for each state, in node order.

    The unknowns are ``P_name(t)`` if every state's name is letters and digits, or else ``P_0(t)``, ``P_1(t)``, ...

    Examples
    --------
    >>> fg.symbolic.equations(fg.to_markov_chain(fg.block("pump", rate="lam")))[0]
    Eq(Derivative(P_0(t), t), -lam*P_0(t))
    """
    check_chain(c, "equations")
    if len(c) > MAX_GENERATED_STATES or c.number_of_edges() > 5 * MAX_GENERATED_STATES:
        raise too_large(
            f"the limits are {MAX_GENERATED_STATES:,} states and {5 * MAX_GENERATED_STATES:,} transitions"
        )
    names = [str(state) for state in c]
    if len(set(names)) < len(c) or not all(name.isascii() and name.isalnum() for name in names):
        names = [str(number) for number in range(len(c))]
    symbols = Symbols(c.graph.get("parameters"))
    probability = {state: sympy.Function(f"P_{name}")(t) for state, name in zip(c, names, strict=True)}
    found = []
    for state in c:
        entering = [symbols(edge["rate"]) * probability[source] for source, edge in c.pred[state].items()]
        leaving = sympy.Add(*(symbols(edge["rate"]) for edge in c.succ[state].values()))
        change = sympy.Add(*entering, -(leaving * probability[state]))
        found.append(sympy.Eq(sympy.Derivative(probability[state], t), change, evaluate=False))
    return found
