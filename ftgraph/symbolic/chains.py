"""Formulas of one Markov chain."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import sympy
from sympy import Expr

from ftgraph.convert import lump
from ftgraph.errors import ModelError
from ftgraph.models import MarkovChain
from ftgraph.models.markov_chain import initial_quantity, transitions_of
from ftgraph.symbolic.quantities import Symbols, checked_size, cumulative_rate, no_formula, t, too_large
from ftgraph.symbolic.ratios import Field, Ratio, is_small

MAX_STATES = 100
"""The largest number of states after lumping."""

_START, _END, _TIME, _UP_TIME = (object() for _ in range(4))
_s = sympy.Dummy("s")


class SymbolicChain:
    """The lumped, reachable part of a state graph, with formulas for rates."""

    def __init__(self, chain: MarkovChain, symbols: Symbols, until_failure: bool) -> None:
        if until_failure:
            chain = chain.copy()
            down = [state for state, up in chain.nodes(data="up", default=True) if not up]
            chain.remove_edges_from(list(chain.out_edges(down)))
        chain = lump(chain)
        graph: nx.DiGraph[Any] = nx.DiGraph()
        graph.add_node(_START)
        starts = [(_START, state, initial_quantity(attributes)) for state, attributes in chain.nodes.items()]
        for source, target, quantity in [*starts, *transitions_of(chain)]:
            if (rate := symbols(quantity)).is_negative:
                raise ModelError(f"The rate or probability {quantity!r} is negative. Correct it.", target)
            if rate != 0:
                graph.add_edge(source, target, rate=rate)
        reached = nx.descendants(graph, _START)
        if len(reached) > MAX_STATES:
            raise too_large(f"its lumped chain has {len(reached):,} states, and the limit is {MAX_STATES}")
        graph.remove_nodes_from(set(graph) - reached - {_START})
        self.graph, self.states = graph, [state for state in chain if state in reached]
        self.up = [state for state in self.states if chain.nodes[state]["up"]]
        self.rates: list[Expr] = [edge["rate"] for edge in graph.edges.values()]
        self.varies = any(rate.has(t) for rate in self.rates)

    def _rows(self, *more: Expr) -> tuple[Field, dict[Any, dict[Any, Ratio]]]:
        if self.varies:
            raise no_formula("The rates of the chain vary with time, so this measure has no formula.")
        field = Field([*more, *self.rates])
        return field, {
            source: {target: rate for target, edge in edges.items() if (rate := field(edge["rate"]))}
            for source, edges in self.graph.adjacency()
        }

    def mttf(self) -> Expr:
        """Return the mean time until a down state."""
        if (
            any(not group.isdisjoint(self.up) for group in nx.attracting_components(self.graph))
            and not self.varies
        ):
            return sympy.oo
        return self._time_up(sympy.S.Zero).formula()

    def _time_up(self, discount: Expr) -> Ratio:
        """Return the Laplace transform of R(t), which at zero is the MTTF."""
        field, rows = self._rows(discount)
        for state in self.up:
            rows[state] |= {_TIME: field.one, _END: field(discount)}
        _eliminate(field, rows, self.up)
        return rows[_START].get(_TIME, field.zero)

    def availability(self) -> Expr:
        """Return the long-run probability of being up, as a weighted sum over the closed classes."""
        field, rows = self._rows()
        classes = [
            [state for state in self.states if state in group]
            for group in nx.attracting_components(self.graph)
        ]
        for group in classes:
            for state in group:
                rows[state] |= {_TIME: field.one, _UP_TIME: field.one if state in self.up else field.zero}
        kept = [group[0] for group in classes]
        _eliminate(field, rows, [state for state in self.states if state not in kept])
        shares = (
            rows[_START][state] * rows[state][_UP_TIME] * rows[state][_TIME].inverse() for state in kept
        )
        return sum(shares, field.zero).formula()

    def reliability(self) -> Expr:
        """Return the probability of being in an up state at t."""
        if self.varies and len(self.up) == 1:
            leaving = sympy.Add(*(edge["rate"] for edge in self.graph[self.up[0]].values()))
            return self.graph[_START][self.up[0]]["rate"] * sympy.exp(-cumulative_rate(leaving))
        if not nx.is_directed_acyclic_graph(self.graph):
            return _inverse_laplace(self._time_up(_s))
        field, rows = self._rows()
        # Each function of time maps (a, k) to the coefficient of t^k/k!·exp(-a·t), with a as an index of exits.
        exits: list[Ratio] = []
        inflow: dict[Any, dict[tuple[int, int], Ratio]] = collections.defaultdict(dict)
        total: dict[tuple[int, int], Ratio] = {}
        for state in filter(set(self.up).__contains__, nx.topological_sort(self.graph)):
            leaving = sum(rows[state].values(), field.zero)
            gaps = [leaving + -other for other in exits]
            own = next((index for index, gap in enumerate(gaps) if not gap), len(exits))
            exits[own : own + 1] = [leaving]
            probability = _convolved(inflow[state], own, gaps)
            _add(probability, (own, 0), rows[_START].get(state, field.zero))
            for key, weight in probability.items():
                _add(total, key, weight)
                for target in rows[state].keys() & self.up:
                    _add(inflow[target], key, weight * rows[state][target])
        factors = collections.defaultdict(list)
        for (index, power), weight in total.items():
            factors[index].append(weight.formula() * t**power / sympy.factorial(power))
        terms = (sympy.Add(*each) * sympy.exp(-exits[index].formula() * t) for index, each in factors.items())
        return checked_size(sympy.Add(*terms))


def _add(sums: dict[Any, Ratio], key: Hashable, value: Ratio) -> None:
    sums[key] = sums[key] + value if key in sums else value


def _convolved(
    inflow: dict[tuple[int, int], Ratio], own: int, gaps: list[Ratio]
) -> dict[tuple[int, int], Ratio]:
    """Convolve with exp(-a·t), where ``own`` is the index of a and ``gaps`` holds a minus each exit rate."""
    found: dict[tuple[int, int], Ratio] = {}
    for (index, power), weight in inflow.items():
        if index == own:
            _add(found, (own, power + 1), weight)
            continue
        step = gaps[index].inverse()
        for lower in range(power, -1, -1):
            _add(found, (index, lower), weight := weight * step)
            weight = -weight
        _add(found, (own, 0), weight)
    return found


def _eliminate(field: Field, rows: dict[Any, dict[Any, Ratio]], states: Iterable[Any]) -> None:
    """Eliminate states one by one. Each predecessor inherits its share of the state's exits and mean time."""
    for state in reversed(list(states)):
        row = rows.pop(state)
        stay = sum(
            (rate for target, rate in row.items() if target not in (_TIME, _UP_TIME)), field.zero
        ).inverse()
        for source, before in rows.items():
            if state in before:
                share = before.pop(state) * stay
                for target, rate in row.items():
                    if target != source:
                        _add(before, target, share * rate)


def _inverse_laplace(transform: Ratio) -> Expr:
    """Add up the residues of transform·exp(s·t)."""
    if len(transform.numerator) > 100 or not all(map(is_small, transform.denominator)):
        raise too_large("repairs connect too many of its up states")
    poles: dict[Expr, int] = {}
    scale = sympy.S.One
    for factor, power in transform.denominator.items():
        polynomial = sympy.Poly(factor.as_expr(), _s, domain="EX")
        first, *others = polynomial.all_coeffs()
        scale *= first**power
        if len(others) > 2 or (len(others) == 2 and power > 1) or power > 3:
            raise too_large("with repair, R(t) needs the roots of a polynomial of a degree above 2")
        if len(others) == 1:
            poles[-others[0] / first] = power
        elif others:
            root = sympy.sqrt(sympy.expand(others[0] ** 2 - 4 * first * others[1]))
            poles |= {(sign * root - others[0]) / (2 * first): 1 for sign in (1, -1)}
    terms = []
    for pole, power in poles.items():
        rest = sympy.Mul(*((_s - other) ** order for other, order in poles.items() if other != pole))
        residue = (transform.numerator.as_expr() * sympy.exp(_s * t) / (scale * rest)).diff(_s, power - 1)
        terms.append(
            sympy.factor_terms(checked_size(residue.xreplace({_s: pole}))) / sympy.factorial(power - 1)
        )
    return checked_size(sympy.Add(*terms))
