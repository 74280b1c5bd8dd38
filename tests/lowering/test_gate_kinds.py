"""Every kind in the table of gates goes through every engine, and a kind that no engine knows is an error."""

import itertools
import random

import brute_force as brute
import pytest
import sympy
from reference_chain import Reference
from support import close

import ftgraph as fg
from ftgraph.models import gates

RATES, TIME = {"a": 0.5, "b": 1.0, "c": 2.0}, 0.75
CONSTRAINT_BUILDERS = {
    "dependency": lambda tree: tree.add_dependency("a", ["b"]),
    "sequence": lambda tree: tree.add_sequence(["a", "b"]),
    "mutex": lambda tree: tree.add_mutex(["a", "b"]),
    "common_cause": lambda tree: tree.add_common_cause("group", ["a", "b"], "beta", 0.25),
}


def one_gate(kind, rates=RATES, **keywords):
    names = list(rates)[: int(min(len(rates), gates.GATES[kind].max_inputs))]
    tree = fg.FaultTree()
    tree.add_gate("top", kind, names, **keywords)
    for name in names:
        tree.add_event(name, rate=rates[name])
    return tree


def model_and_reference(kind):
    """Return a tree that uses a kind, and the tree from which the reference gets its answers."""
    if kind in gates.GATES:
        count = min(len(RATES), gates.GATES[kind].max_inputs)
        keywords = brute.gate_keywords(random.Random(5), kind, count)
        tree = one_gate(kind, **keywords, **({"k": 2, "factors": {2: 3.0}} if kind == "load_sharing" else {}))
        return tree, tree
    tree = one_gate("atleast", RATES | {"b": RATES["a"]}, k=2)
    CONSTRAINT_BUILDERS[kind](tree)
    if kind != "common_cause":
        return tree, tree
    expanded = one_gate("atleast", {"a": 0.375, "b": 0.375, "c": 2.0}, k=2)
    expanded.add_event("both", rate=0.125)
    expanded.add_dependency("both", ["a", "b"])
    return tree, expanded


@pytest.mark.parametrize("kind", gates.KINDS)
def test_every_engine_agrees_with_the_reference(kind):
    tree, reference = model_and_reference(kind)
    reference = Reference(reference)
    down, failed = reference.at(TIME)[0], reference.at(TIME, absorbing=True)[0]
    assert 0 < down < 1
    for model, method in [(tree, None), (tree, "markov"), (fg.to_markov_chain(tree), None)]:
        assert fg.unavailability(model, TIME, method=method) == close(down)
        assert fg.unreliability(model, TIME, method=method) == close(failed)
    assert fg.simulate(tree, TIME, trials=3000, seed=1).unavailability.value == pytest.approx(down, abs=0.04)
    formula = fg.symbolic.reliability(tree)
    assert float(sympy.sympify(formula).subs(sympy.Symbol("t", positive=True), TIME)) == pytest.approx(
        1 - failed
    )


@pytest.mark.parametrize("kind", gates.GATES)
def test_the_bdd_solves_a_static_kind_and_refuses_a_dynamic_one(kind):
    tree, _ = model_and_reference(kind)
    if gates.GATES[kind].dynamic:
        with pytest.raises(fg.ConversionError, match="'top' needs a Markov chain"):
            fg.unavailability(tree, TIME, method="bdd")
        return
    assert fg.unavailability(tree, TIME, method="bdd") == close(brute.down_probability(tree, TIME))
    cuts = [failed for failed, _ in brute.combinations(brute.chances(tree)) if brute.is_down(tree, failed)]
    assert set(fg.minimal_cut_sets(tree)) == {cut for cut in cuts if not any(other < cut for other in cuts)}


@pytest.mark.parametrize("kind", [name for name, kind in gates.GATES.items() if not kind.dynamic])
def test_the_table_says_which_kinds_are_coherent_and_ordered(kind):
    tree, _ = model_and_reference(kind)
    gate = tree.nodes["top"] | ({"k": 2, "circular": False} if kind == "consecutive" else {})
    gate |= {"min": 1, "max": 1} if kind == "cardinality" else {}
    patterns = list(itertools.product([False, True], repeat=len(tree) - 1))
    down = {pattern: brute.gate_value(gate, list(pattern)) for pattern in patterns}
    pairs = list(itertools.product(patterns, patterns))
    coherent = all(down[a] <= down[b] for a, b in pairs if all(x <= y for x, y in zip(a, b, strict=True)))
    ordered = any(down[a] != down[b] for a, b in pairs if sum(a) == sum(b))
    assert (gates.GATES[kind].coherent, gates.GATES[kind].ordered) == (coherent, ordered)


ENGINES = {
    "bdd": lambda tree: fg.unavailability(tree, TIME),
    "markov": lambda tree: fg.unavailability(tree, TIME, method="markov"),
    "state graph": lambda tree: fg.unavailability(fg.to_markov_chain(tree), TIME),
    "diagram": lambda tree: fg.unavailability(fg.to_block_diagram(tree), TIME),
    "simulation": lambda tree: fg.simulate(tree, TIME, trials=3000, seed=1).unavailability.value,
    "formula": lambda tree: (
        1 - float(fg.symbolic.reliability(tree).subs(sympy.Symbol("t", positive=True), TIME))
    ),
    "cut sets": lambda tree: fg.importance(tree, TIME)["a"].birnbaum,
}


def add_kind(monkeypatch, kind):
    for table in (gates.GATES, gates.KINDS):
        monkeypatch.setitem(table, "novel", kind)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_kind_that_no_engine_knows_is_refused_by_name(engine, monkeypatch):
    add_kind(monkeypatch, gates.GateKind())
    with pytest.raises(fg.ConversionError, match="novel gate 'top'"):
        ENGINES[engine](one_gate("novel"))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_counting_gate_needs_only_its_row(engine, monkeypatch):
    add_kind(monkeypatch, gates.GateKind(down_between=lambda n, _: (n // 2 + 1, n)))
    a, b, c = brute.chances(one_gate("and"), TIME).values()
    expected = b + c - 2 * b * c if engine == "cut sets" else a * b + a * c + b * c - 2 * a * b * c
    assert ENGINES[engine](one_gate("novel")) == pytest.approx(
        expected, abs=0.04 * (engine == "simulation") or 1e-12
    )
