"""Recovering the logic behind a generated chain."""

from __future__ import annotations

import math
from typing import Any

from ftgraph.convert.to_chain import to_markov_chain
from ftgraph.errors import ConversionError, TooLargeError
from ftgraph.models import FaultTree, MarkovChain
from ftgraph.models.base import settings_of
from ftgraph.models.block_diagram import free_name
from ftgraph.models.expressions.polynomial import polynomial
from ftgraph.models.markov_chain import initial_quantity


def _refusal(reason: str) -> ConversionError:
    return ConversionError(f"The chain has no form as a tree or a diagram: {reason}.")


def tree_of_chain(chain: MarkovChain) -> FaultTree:
    """Read the logic off the states, then check that it generates this very chain."""
    components = chain.graph.get("components")
    recorded = {state: attributes for state, attributes in chain.nodes.items() if "failed" in attributes}
    unrecorded = [state for state in chain if state not in recorded]
    if (
        components is None
        or len(unrecorded) > 1
        or any(chain.nodes[state].get("up", True) for state in unrecorded)
    ):
        raise _refusal(
            "its states do not record which components have failed, as those from to_markov_chain do. "
            "It can still be one component of either, as in block(name, lifetime=chain)"
        )
    for state, attributes in chain.nodes.items():
        if len(attributes.get("members", ())) > 1:
            raise _refusal(f"state {state!r} is lumped from several. Convert the model without lumping")
        if unknown := set(attributes.get("failed", ())) - components.keys():
            raise _refusal(
                f"state {state!r} names the component {unknown.pop()!r}, which the chain does not define"
            )
    up = {frozenset(attributes["failed"]) for attributes in recorded.values() if attributes.get("up", True)}
    down = {
        frozenset(attributes["failed"]) for attributes in recorded.values() if not attributes.get("up", True)
    }
    for failed in up & down:
        raise _refusal(f"with {_listed(failed)} failed the system can be up or down, so their order matters")

    whole = not unrecorded and any(
        chain.succ[state] for state, attributes in recorded.items() if not attributes.get("up", True)
    )
    kinds = ["surviving"] if unrecorded else ["all"] if whole else ["all", "first-failure"]
    differences = []
    for logic in (_cut_sets, _minterms):
        tree = _tree(chain, components, logic(list(components), up, down))
        for kind in kinds:
            try:
                difference = _difference(chain, to_markov_chain(tree, kind))
            except (ConversionError, TooLargeError) as error:
                difference = f"on their own its components give no such chain ({error})"
            if difference is None:
                return tree
            differences.append(difference)
        if unrecorded or chain.graph.get("first_passage_only"):
            break  # what lies past the first failure is unknown, and negation would need it
    if any("members" in attributes for attributes in chain.nodes.values()):
        raise _refusal("it is lumped. Convert the model without lumping")
    raise _refusal(f"{differences[0]}. Its components depend on one another, or it was edited")


_Term = tuple[list[Any], list[Any]]
"""The components that are failed, and those that work."""


def _cut_sets(components: list[Any], up: set[frozenset[Any]], down: set[frozenset[Any]]) -> list[_Term]:
    """Return the smallest combinations that are not up, among the components that are seen to change."""
    if not up:
        return [([], [])]
    certain = frozenset.intersection(*up)
    smallest = {
        larger
        for failed in up
        for component in components
        if (larger := failed | {component}) not in up
        and all(larger - {each} in up for each in larger - certain)
    }
    place = {component: index for index, component in enumerate(components)}
    rows = sorted((len(cut), sorted(map(place.__getitem__, cut - certain))) for cut in smallest)
    return [([components[index] for index in row], []) for _, row in rows]


def _minterms(components: list[Any], up: set[frozenset[Any]], down: set[frozenset[Any]]) -> list[_Term]:
    rows = sorted([each in failed for each in components] for failed in down)
    return [
        tuple(
            [each for each, bit in zip(components, row, strict=True) if bit == side] for side in (True, False)
        )  # type: ignore[misc]
        for row in rows
    ]


def _tree(chain: MarkovChain, components: dict[Any, Any], terms: list[_Term]) -> FaultTree:
    tree = FaultTree(**settings_of(chain))
    tree.add_nodes_from((name, dict(definition)) for name, definition in components.items())

    def gate(stem: str, kind: str, inputs: list[Any]) -> Any:
        name = free_name(stem, tree)
        tree.add_gate(name, kind, inputs) if inputs else tree.add_house_event(name, kind == "and")
        return name

    inputs = []
    for number, (failed, working) in enumerate(terms, 1):
        factors = [*failed, gate(f"working {number}", "nor", working)] if working else failed
        inputs.append(factors[0] if len(factors) == 1 else gate(f"cut set {number}", "and", factors))
    if idle := [name for name in components if not tree.pred[name] and name not in inputs]:
        # They decide nothing, but have states of their own and may keep a crew busy.
        inputs.append(gate("no effect", "and", [gate("never", "or", []), *idle]))
    gate("system fails", "or", inputs)
    return tree


def _difference(chain: MarkovChain, again: MarkovChain) -> str | None:
    """Say where two generated chains first differ, whatever their states are called."""

    def described(graph: MarkovChain) -> dict[Any, Any]:
        key = {
            state: (frozenset(attributes["failed"]), attributes.get("detail"))
            if "failed" in attributes
            else None
            for state, attributes in graph.nodes.items()
        }
        return {
            key[state]: (
                state,
                {"up": float(attributes.get("up", True)), "initial": initial_quantity(attributes)}
                | {key[target]: edge["rate"] for target, edge in graph.succ[state].items()},
            )
            for state, attributes in graph.nodes.items()
        }

    given, expected = described(chain), described(again)
    for key, (state, numbers) in given.items():
        wanted = expected.get(key, (None, {}))[1]
        if numbers.keys() != wanted.keys() or not all(_same(numbers[each], wanted[each]) for each in numbers):
            failed = f", with {_listed(key[0])} failed," if key else ""
            return f"state {state!r}{failed} does not behave as it would if its components were independent"
    return None if len(chain) == len(again) else "some combinations of failures are missing or repeated"


def _same(first: Any, second: Any) -> bool:
    if first == second:
        return True
    one, other = polynomial(first).terms, polynomial(second).terms
    return one.keys() == other.keys() and all(
        math.isclose(one[key], other[key], rel_tol=1e-12) for key in one
    )


def _listed(failed: frozenset[Any]) -> str:
    return ", ".join(sorted(map(repr, failed))) or "nothing"
