"""Writing ftgraph's quantities as Open-PSA expressions."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ftgraph.errors import ModelError
from ftgraph.io.openpsa.document import nest
from ftgraph.io.openpsa.expressions import DEEPEST, FUNCTION_OF, MISSION_TIME
from ftgraph.models.expressions.proof_testing import PERIODIC_TESTS
from ftgraph.models.expressions.syntax import TIME, Quantity, Term, number_text, parse, substitute

_TAGS = {"sum": "add", "negate": "neg", **{function: tag for tag, function in FUNCTION_OF.items()}}
_ONE = Term("number", (1.0,))
# SCRAM's <mod> first cuts its arguments to whole numbers. The bounds are for its check of ranges.
_REMAINDER = parse("min(max(a - b*ite(a/b < 0, ceil(a/b), floor(a/b)), min(a, 0)), abs(b), max(a, 0))")


def as_term(quantity: Quantity) -> Term:
    """Return a number or the text of an expression as a term."""
    return parse(quantity) if isinstance(quantity, str) else Term("number", (quantity,))


def write_term(term: Term, parameters: Mapping[str, str], depth: int = 0) -> list[str]:
    """Return a term's lines, given the parameters' identifiers. A ModelError says what has no form."""

    def call(tag: str, *args: Term) -> list[str]:
        return nest(tag, [line for arg in args for line in write_term(arg, parameters, depth + 1)])

    match term:
        case Term("number", (value,)):
            if not math.isfinite(value):
                raise ModelError("holds an infinite number")
            return [f'<float value="{number_text(value)}"/>']
        case Term("name", (name,)):
            if name != TIME and name not in parameters:
                raise ModelError(f"uses {name!r}, which has no value")
            return [f"<{MISSION_TIME}/>" if name == TIME else f'<parameter name="{parameters[name]}"/>']
        case _ if depth > DEEPEST:
            raise ModelError(f"is nested more than {DEEPEST} deep")
        case Term("expm1", args):
            return call("sub", Term("exp", args), _ONE)
        case Term("log1p", args):
            return call("log", Term("sum", (_ONE, *args)))
        case Term("mod", (a, b)):
            # It repeats its arguments, so it counts as deep.
            return write_term(substitute(_REMAINDER, {"a": a, "b": b}.get), parameters, depth + 10)
        case Term("product" | "min" | "max", (only,)) if only.op != "invert":
            return write_term(only, parameters, depth)
        case Term("product", args):
            above = [arg for arg in args if arg.op != "invert"] or [_ONE]
            if below := [arg.args[0] for arg in args if arg.op == "invert"]:
                return call("div", Term("product", tuple(above)), *below)
            return call("mul", *above)
    if term.op in PERIODIC_TESTS:
        return call("periodic-test", *term.args)
    if term.op.startswith("hazard_"):
        raise ModelError(f"uses the function {term.op}")
    return call(_TAGS.get(term.op, term.op), *term.args)
