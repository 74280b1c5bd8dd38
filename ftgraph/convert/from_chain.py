"""Recovers the fault tree of a chain that describes a static system."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from typing import Any

from ftgraph.convert.chain_components import ChainComponents, Failed, listed, refusal
from ftgraph.convert.factoring import NOT, Factoring
from ftgraph.convert.to_chain import to_markov_chain
from ftgraph.errors import ConversionError, TooLargeError, warn
from ftgraph.models import FaultTree, MarkovChain
from ftgraph.models.base import settings_of
from ftgraph.models.block_diagram import free_name
from ftgraph.models.expressions.identity import same_quantity
from ftgraph.models.markov_chain import can_recover, check_not_truncated, failed_in, initial_quantity
from ftgraph.models.rewards import has_rewards

Definitions = Mapping[Hashable, Mapping[str, Any]]


def tree_of_chain(chain: MarkovChain) -> FaultTree:
    """Return the factored tree of a chain. Its components are recorded in it, or inferred from its transitions."""
    check_not_truncated(chain)
    failed = failed_components(chain)
    up = {members: state for state, members in failed.items() if chain.nodes[state].get("up", True)}
    for state, members in failed.items():
        if members in up and not chain.nodes[state].get("up", True):
            raise refusal(
                f"with {listed(members)} failed the system is up in state {up[members]!r} and down in state "
                f"{state!r}, so their order matters"
            )
    generated = "components" in chain.graph
    if generated:
        components, recovers = chain.graph["components"], can_recover(chain)
    else:
        found = ChainComponents(chain, failed)
        components, recovers = found.definitions(), found.recovers
        if found.repairs_stop and not chain.graph.get("first_passage_only"):
            warn(
                "The chain has repairs, but none from its down states. In a tree or a diagram repairs go on, so "
                "reliability and MTTF are the chain's, but availability is not. To make them agree, give the chain "
                "a state for each combination of failures, with its repairs."
            )
    for state, members in failed.items():
        if unknown := members - components.keys():
            raise refusal(f"state {state!r} names {listed(unknown)}, which the chain does not define")
    # A component that has failed in every state says nothing about the logic.
    certain = frozenset.intersection(*failed.values()) if failed else frozenset()
    if not recovers:
        _check_coherent(up, {name for name in components if "probability" in components[name]} | certain)
    tree = _tree(chain, components, list(up), certain)
    if generated:
        _check_generates(chain, tree)
    else:
        # These belong to components that share something, which the transitions have ruled out.
        for setting in ("repair_crews", "stops_when_down"):
            tree.graph.pop(setting, None)
    if has_rewards(chain):
        warn(
            "A tree or a diagram cannot hold rewards, so those of the chain are not converted. Keep the chain for "
            "fg.expected_reward and fg.accumulated_reward."
        )
    return tree


def failed_components(chain: MarkovChain) -> dict[Hashable, Failed]:
    """Return what has failed in each state, except for absorbing down states that do not record it."""
    failed = {state: members for state in chain if (members := failed_in(chain.nodes[state])) is not None}
    says = bool(failed) or "components" in chain.graph
    for state, attributes in chain.nodes.items():
        if len(attributes.get("members", ())) > 1:
            raise refusal(f"state {state!r} is lumped from several. Convert the model without lumping")
        if state in failed:
            continue
        is_up = attributes.get("up", True)
        if says and is_up and attributes.get("initial") and frozenset() not in failed.values():
            failed[state] = frozenset()
        elif is_up or chain.succ[state] or not says:
            raise refusal(
                f"some states, such as {state!r}, do not record which components have failed. "
                "Name them with add_state(..., failed=[...]), in all but an absorbing down state. A state "
                'such as "one of two has failed" must be split into one for each component'
            )
    return failed


def _check_coherent(up: Mapping[Failed, Hashable], fixed: set[Hashable]) -> None:
    """Refuse a chain that stays down permanently, although its logic would bring it back up after a further failure."""
    for members, state in up.items():
        if needed := [name for name in members - fixed if members - {name} not in up]:
            fewer = min(listed(members - {name}) for name in needed)
            raise refusal(
                f"state {state!r} is up with {listed(members)} failed, but no state is up with {fewer} failed, "
                "so their order matters"
            )


def _tree(chain: MarkovChain, components: Definitions, up: list[Failed], certain: Failed) -> FaultTree:
    """Return the tree that is down for every combination of failures but those in ``up``."""
    bits = {name: 1 << place for place, name in enumerate(components) if name not in certain}
    states = frozenset(sum(bits[name] for name in members - certain) for members in up)
    logic = Factoring(len(components), states, sum(bits.values()))
    tree = FaultTree(**settings_of(chain))
    tree.add_nodes_from((name, dict(definition)) for name, definition in components.items())

    def gate(stem: str, kind: str, inputs: list[Hashable], **keywords: Any) -> Hashable:
        name = free_name(stem, tree)
        tree.add_gate(name, kind, inputs, **keywords) if inputs else tree.add_house_event(name, kind == "and")
        return name

    used = {logic.top}
    for number in reversed(logic.gates):
        used.update(logic.gates[number].inputs if number in used else ())
    names = dict(enumerate(components))
    idle = [name for number, name in names.items() if number not in used]
    gates = [number for number in logic.gates if number in used]
    for number, count in zip(gates, itertools.count(len(gates) - (not idle), -1)):
        k, inputs = logic.gates[number]
        kind = {len(inputs): "and", 1: "or", NOT: "not"}.get(k, "atleast")
        keywords = {"k": k} if kind == "atleast" else {}
        stem = f"G{count}" if count else "system fails"
        names[number] = gate(stem, kind, [names[each] for each in inputs], **keywords)
    if idle or not gates:
        # These components do not affect the top event, but they add states and may occupy a repair crew.
        unused = [gate("no effect", "and", [gate("never", "or", []), *idle])] if idle else []
        gate("system fails", "or", [names[logic.top], *unused])
    return tree


def _check_generates(chain: MarkovChain, tree: FaultTree) -> None:
    """Refuse a generated chain unless the tree generates it again."""
    down = [state for state, up in chain.nodes(data="up", default=True) if not up]
    if any("failed" not in chain.nodes[state] for state in down):
        kinds = ["surviving"]
    else:
        kinds = ["all"] if any(chain.succ[state] for state in down) else ["all", "first-failure"]
    differences = []
    for kind in kinds:
        try:
            difference = _difference(chain, to_markov_chain(tree, kind))
        except (ConversionError, TooLargeError) as error:
            difference = f"on their own its components give no such chain ({error})"
        if difference is None:
            return
        differences.append(difference)
    if any("members" in attributes for attributes in chain.nodes.values()):
        raise refusal("it is lumped. Convert the model without lumping")
    raise refusal(f"{differences[-1]}. Its components depend on one another, or it was edited")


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
        if numbers.keys() != wanted.keys() or not all(
            same_quantity(numbers[each], wanted[each]) for each in numbers
        ):
            failed = f", with {listed(key[0])} failed," if key else ""
            return f"state {state!r}{failed} does not behave as it would if its components were independent"
    return None if len(chain) == len(again) else "some combinations of failures are missing or repeated"
