"""Export of a Markov chain in the PRISM language, which PRISM and Storm read."""

from __future__ import annotations

import re
from typing import Any

from ftgraph.errors import FormatError, ModelError
from ftgraph.io.extensions import extension_text, extra_attributes
from ftgraph.io.reading import warn_all
from ftgraph.io.text import Path
from ftgraph.models import MarkovChain
from ftgraph.models.distributions import is_distribution
from ftgraph.models.expressions.parameters import Parameters
from ftgraph.models.expressions.syntax import Quantity, Term, name_text, parse, unparse
from ftgraph.models.graph_access import successors_of
from ftgraph.models.markov_chain import truncated_states
from ftgraph.models.rewards import has_rewards, reward_of, reward_title, warn_of_invalid_rewards, with_reward


def dump(model: MarkovChain, path: Path) -> bytes:
    """Write the states as the values of ``s``, in node order, with the labels "up" and "down"."""
    starts = [index for index, attributes in enumerate(model.nodes.values()) if attributes.get("initial")]
    for state in truncated_states(model):
        raise FormatError(
            f"The chain is truncated, and a PRISM file would count its state {state!r} as up. Use .json, or "
            "convert the model without max_failures.",
            path,
        )
    if len(starts) > 1:
        raise FormatError(
            "The PRISM language cannot hold an initial distribution. Make one state initial, or use .json.",
            path,
        )
    rates = _Rates(Parameters(model.graph.get("parameters")))
    number = {state: index for index, state in enumerate(model)}
    successors, commands = successors_of(model), []
    rewards = _rewards(model, number, rates, path)
    for state, index in number.items():
        try:
            updates = {
                to: f"{rates.text(edge['rate'])}:(s'={number[to]})" for to, edge in successors[state].items()
            }
        except ModelError as error:
            raise FormatError(f"A rate out of state {state!r} cannot be written: {error}", path) from None
        extension: dict[Any, Any] = {"name": str(state)} if state != index else {}
        extension |= extra_attributes(model.nodes[state], ("up", "initial"))
        for to, edge in successors[state].items():
            # The causes only restate how the chain was generated, and would be most of the file.
            if rest := extra_attributes(edge, ("rate", "causes")):
                extension[f"to {number[to]}"] = rest
        comment = _comment(extension, f"state {state!r}", path)
        # A reward refers to a transition by its action, so each that has one is a command of its own.
        for to in successors[state]:
            if (state, to) in rewards:
                commands.append(f"  [{_action(index, number[to])}] s={index} -> {updates.pop(to)};")
        # A loop changes nothing, and Storm refuses a command whose rates add up to 0.
        loop = ["1:true"] * (not any(rates.is_positive(successors[state][to]["rate"]) for to in updates))
        commands.append(f"  [] s={index} -> {' + '.join([*updates.values(), *loop])};{comment}")
    down = [index for index, attributes in enumerate(model.nodes.values()) if not attributes.get("up", True)]
    settings = _comment(extra_attributes(model.graph, ("parameters", "components")), "the chain", path)
    doubts = [
        f"The parameter {name!r} is a distribution, and the file has only its mean. Use .json to keep it."
        for name, definition in rates.parameters.definitions.items()
        if is_distribution(definition)
    ]
    if model.graph.get("first_passage_only"):
        doubts.append(
            "This chain ends at the first failure of a system that can recover, which the PRISM language cannot "
            "say. Use the file only for reliability and MTTF, or convert the model with states='all'."
        )
    if not has_rewards(model) and any(reward_of(held) for _, held in with_reward(model)):
        doubts.append(
            "The rewards are words, and so are written as comments. If they are parameters, declare them."
        )
    warn_of_invalid_rewards(model, "the PRISM file")
    warn_all([FormatError(doubt, path) for doubt in doubts])
    lines = [
        f"ctmc{settings}", "", *rates.constants, f"formula is_down = {_among(down)};", "",
        "module chain", f"  s : [0..{max(len(model) - 1, 1)}] init {starts[0]};", *commands, "endmodule", "",
        'label "down" = is_down;', 'label "up" = !is_down;', "",
        'rewards "time"', "  true : 1;", "endrewards", "",
    ]  # fmt: skip
    if has_rewards(model):
        lines += ['rewards "reward"', *(rewards.values() or ["  true : 0;"]), "endrewards", ""]
    return "\n".join(lines).encode()


def _action(source: int, target: int) -> str:
    return f"from{source}to{target}"


def _rewards(
    model: MarkovChain, number: dict[Any, int], rates: _Rates, path: Path
) -> dict[tuple[Any, ...], str]:
    """Return the line of each state with a reward, and of each such transition that can be taken."""
    lines = {}
    for states, held in with_reward(model) if has_rewards(model) else ():
        reward, indices = reward_of(held), [number[state] for state in states]
        if reward is None or (len(states) == 2 and rates.is_zero(held["rate"])):
            continue
        guard = f"s={indices[0]}" if len(states) == 1 else f"[{_action(*indices)}] true"
        try:
            lines[states] = f"  {guard} : {rates.text(reward)};"
        except ModelError as error:
            raise FormatError(f"{reward_title(*states)} cannot be written: {error}", path) from None
    return lines


def _comment(extension: dict[Any, Any], owner: str, path: Path) -> str:
    try:
        return f" // {extension_text(extension)}" if extension else ""
    except ModelError as error:
        raise FormatError(
            f"An attribute of {owner} is {error}, which no file can hold. Remove it.", path
        ) from None


def _among(states: list[int]) -> str:
    """Test for some states by bisection, since the parsers recurse on a long list."""
    if len(states) < 2:
        return f"s={states[0]}" if states else "false"
    if states[-1] - states[0] == len(states) - 1:
        return f"(s>={states[0]} & s<={states[-1]})"
    half = len(states) // 2
    return f"(s<{states[half]} ? {_among(states[:half])} : {_among(states[half:])})"


class _Rates:
    """Writes rates and rewards. A parameter ``x`` becomes the constant ``p_x``, which no keyword can clash with."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.constants: list[str] = []
        self.names: dict[str, str] = {}

    def text(self, rate: Quantity) -> str:
        if self.parameters.varies(rate):
            raise ModelError("it varies with time, which the PRISM language cannot express. Use .json.")
        return self._term(parse(rate)) if isinstance(rate, str) else repr(float(rate))

    def is_positive(self, rate: Quantity) -> bool:
        return not self.parameters.unknowns(rate) and bool(self.parameters(rate) > 0)

    def is_zero(self, rate: Quantity) -> bool:
        return not self.parameters.unknowns(rate) and not self.is_positive(rate)

    def _term(self, term: Term) -> str:
        op, args = term
        if op == "name":
            return self._constant(args[0])
        if op in ("sum", "product"):
            return f"({('+' if op == 'sum' else '*').join(map(self._term, args))})"
        if op in ("negate", "invert"):
            return f"({'0.0-' if op == 'negate' else '1.0/'}{self._term(args[0])})"
        if op in ("pow", "min", "max") and len(args) > 1:
            return f"{op}({', '.join(map(self._term, args))})"
        return f"({self.parameters(unparse(term))!r})" if op != "number" else repr(args[0])

    def _constant(self, name: str) -> str:
        for needed in self.parameters.derivation(name, self.names):
            definition: Any = self.parameters.definitions.get(needed)
            if definition is not None and not isinstance(definition, str):
                definition = self.parameters(name_text(needed))
            value = "" if definition is None else f" = {self.text(definition)}"
            plain = "p_" + re.sub(r"\W", "_", needed, flags=re.ASCII)
            while plain in self.names.values():
                plain += "_"
            self.names[needed] = plain
            self.constants.append(f"const double {plain}{value};")
        return self.names[name]
