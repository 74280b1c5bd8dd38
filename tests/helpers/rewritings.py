"""Other ways to write the same system. Each takes a model and a random generator, and returns a `Rewritten`."""

import functools
import tempfile
from pathlib import Path
from typing import NamedTuple

import networkx as nx
from random_models import frozen

import ftgraph as fg
from ftgraph.io.formats import FORMATS
from ftgraph.models.gates import CONSTRAINTS, KINDS
from ftgraph.models.keywords import KEYWORDS, Dimension


class Rewritten(NamedTuple):
    model: fg.Model
    old_names: dict | None = {}  # noqa: RUF012
    """New name → old name, where they differ. None if the components or states are no longer the same."""
    unit: float = 1
    """The number of new units of time in an old one."""
    refuses_alike: bool = True
    """Whether it must give a measure exactly when the original does."""


class NotApplicable(Exception):
    """The model has no such form."""


def renamed(model, rng):
    numbers = rng.sample(range(100), len(model))
    new = {old: rng.choice([n, f"n {n}", ("n", n)]) for old, n in zip(model, numbers, strict=True)}
    new = {old: name for old, name in new.items() if name not in model and rng.random() < 0.7}
    # Renaming in place also moves the renamed nodes to the end.
    other = nx.relabel_nodes(model.copy(), new, copy=rng.random() < 0.5)
    for held in other.nodes.values():
        if "component" in held:
            held["component"] = new.get(held["component"], held["component"])
    return Rewritten(other, {name: old for old, name in new.items()})


def shuffled(model, rng):
    other = type(model)()
    other.graph.update(model.graph)
    other.add_nodes_from(rng.sample(list(model.nodes(data=True)), len(model)))
    other.add_edges_from(rng.sample(list(model.edges(data=True)), model.number_of_edges()))
    return Rewritten(other)


def inputs_shuffled(model, rng):
    other = model.copy()
    inputs = other.succ if isinstance(model, fg.FaultTree) else other.pred
    symmetric = [name for name, kind in other.nodes(data="gate") if kind and not KINDS[kind].ordered]
    if not symmetric:
        raise NotApplicable
    for name in symmetric:
        for order, edge in enumerate(rng.sample(list(inputs[name].values()), len(inputs[name]))):
            edge["order"] = order
    return Rewritten(shuffled(other, rng).model if rng.random() < 0.5 else other)


def _changed_duration(law, change):
    match law:
        case fg.Model():
            return with_numbers(law, change)
        case fg.Weibull():
            return fg.Weibull(change(law.shape, 0), change(law.scale, 1))
        case fg.Replaced():
            return fg.Replaced(_changed_duration(law.lifetime, change), change(law.age, 1))
        case fg.Erlang():
            return fg.Erlang(law.phases, change(law.rate, -1))
        case fg.LinearHazard():
            return fg.LinearHazard(change(law.intercept, -1), change(law.slope, -2))
        case fg.PiecewiseHazard():
            times = [t and change(t, 1) for t in law.times]
            return fg.PiecewiseHazard(times, [change(rate, -1) for rate in law.rates])
    scale = change(law.kwds["scale"], 1)
    return law if isinstance(scale, str) else frozen(law.dist.name, *law.args, scale=scale)


TIME_POWERS = {Dimension.RATE: -1, Dimension.TIME: 1, Dimension.PROBABILITY: 0, Dimension.FACTOR: 0}


def with_numbers(model, change):
    """Return a copy with ``change(number, power of time in its unit)`` for each number that may be an expression."""
    other = model.copy()
    for held in (*other.nodes.values(), *other.edges.values()):
        for key, old in held.items():
            dimension = KEYWORDS[key].dimension if key in KEYWORDS else None
            if dimension in TIME_POWERS or key == "switch_success":
                held[key] = change(old, TIME_POWERS.get(dimension, 0))
            elif dimension is Dimension.DISTRIBUTION:
                held[key] = _changed_duration(old, change)
            elif key == "reward":
                held[key] = change(old, 0 if "rate" in held else -1)
            elif key == "factors" and isinstance(old, dict):
                held[key] = {working: change(factor, 0) for working, factor in old.items()}
            elif key in ("factors", "detected_factors"):
                held[key] = [change(factor, 0) for factor in old]
    return other


def with_parameters(model, rng):
    values = {}

    @functools.cache  # The members of a common-cause group must stay equal.
    def parameter(number, power):
        if rng.random() < 0.2:
            return number
        name = f"p{len(values)}"
        values[name], text = rng.choice([(number, name), (number / 2, f"2*{name}")])
        return text

    other = with_numbers(model, parameter)
    other.graph["parameters"] = values
    # The structure holds for all values of the parameters. So no method can rely on a rate being 0, and a
    # common-cause group keeps the events whose share is 0.
    groups = [held["factors"] for held in model.nodes.values() if held.get("gate") == "common_cause"]
    more_events = any(factor in (0, 1) for factors in groups for factor in factors)
    return Rewritten(other, None if more_events else {}, refuses_alike=False)


def in_other_unit(model, rng):
    # Powers of two keep tests that fall at one instant together.
    unit = 2.0 ** rng.choice([-20, -7, 6, 13, 30])
    return Rewritten(with_numbers(model, lambda number, power: number * unit**power), unit=unit)


def _contents(tree, gate):
    """Return the nodes of a gate's subtree and its constraints, if they can be a model of their own."""
    inside = {gate} | nx.descendants(tree, gate)
    rules = [name for name, kind in tree.nodes(data="gate") if kind in CONSTRAINTS]
    inside |= {rule for rule in rules if set(tree.succ[rule]) <= inside}
    if any(parent not in inside for name in inside - {gate} for parent in tree.pred[name]):
        return None
    above = {tree.nodes[name]["gate"] for name in nx.ancestors(tree, gate) - inside}
    laws = [tree.nodes[name] for name in inside if not tree.succ[name]]
    repaired = any(KEYWORDS[key].restores for law in laws for key in law if key in KEYWORDS)
    if repaired and "repair_crews" in tree.graph:
        return None
    if "spare" in above:
        spares = any(tree.nodes[name].get("gate") == "spare" for name in inside)
        if spares or len({law.get("dormancy", 0) for law in laws}) > 1:
            return None
    return inside


def nested(model, rng):
    """Replace a subtree by one event that has it as its lifetime."""
    if isinstance(model, fg.MarkovChain):
        return Rewritten(fg.block("whole", lifetime=model), None, refuses_alike=False)
    tree = model.copy() if isinstance(model, fg.FaultTree) else fg.to_fault_tree(model)
    gates = [name for name, kind in tree.nodes(data="gate") if kind not in (None, *CONSTRAINTS)]
    choices = [(gate, inside) for gate in gates if gate != tree.top and (inside := _contents(tree, gate))]
    if not choices:
        return Rewritten(fg.block("whole", lifetime=model), None, refuses_alike=False)
    gate, inside = rng.choice(choices)
    inner = tree.copy()
    inner.graph.clear()
    inner.remove_nodes_from(set(tree) - inside)
    inner.top = gate
    dormancy = max(held.get("dormancy", 0) for held in inner.nodes.values())
    tree.remove_nodes_from(inside - {gate})
    tree.nodes[gate].clear()
    tree.add_event(gate, lifetime=inner, dormancy=dormancy)
    if any(tree.nodes[name]["gate"] == "spare" for name in nx.ancestors(tree, gate)):
        for held in inner.nodes.values():
            held.pop("dormancy", None)
    return Rewritten(tree, None, refuses_alike=False)


def _converted(*steps, same_parts=True):
    def convert(model, rng):
        try:
            for step in steps:
                model = step(model)
        except (fg.ConversionError, fg.ModelError, fg.TooLargeError) as error:
            raise NotApplicable from error
        return Rewritten(model, {} if same_parts else None, refuses_alike=False)

    return convert


def _saved_as(suffix, holds):
    def save_and_read(model, rng):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model" + suffix)
            try:
                fg.write(model if isinstance(model, holds) else fg.to_fault_tree(model), path)
            except (fg.FormatError, fg.ConversionError) as error:
                raise NotApplicable from error
            return Rewritten(fg.read(path), refuses_alike=isinstance(model, holds))

    return save_and_read


REWRITINGS = {
    "renamed": renamed,
    "shuffled": shuffled,
    "inputs shuffled": inputs_shuffled,
    "parameters": with_parameters,
    "time unit": in_other_unit,
    "nested": nested,
    "tree": _converted(fg.to_fault_tree),
    "diagram": _converted(fg.to_block_diagram),
    "diagram and tree": _converted(fg.to_block_diagram, fg.to_fault_tree),
    "chain": _converted(fg.to_markov_chain, same_parts=False),
    "lumped chain": _converted(lambda m: fg.to_markov_chain(m, lump=True), same_parts=False),
    "chain, lumped": _converted(fg.to_markov_chain, fg.lump, same_parts=False),
    "chain and tree": _converted(fg.to_markov_chain, fg.to_fault_tree, same_parts=False),
} | {suffix: _saved_as(suffix, row.holds) for row in FORMATS if row.readable for suffix in row.suffixes}
