"""A model that serves as a lifetime gives what its contents give when they are written out."""

import pytest
from support import close

import ftgraph as fg


def contents(name, form="tree", k=2, count=2, dormancy=None, common=False, **law):
    tree, law = fg.FaultTree(), law or {"rate": 0.3, "repair_rate": 2.0}
    add_contents(tree, name, k, count, common, dormancy=dormancy, **law)
    return tree if form == "tree" else fg.to_markov_chain(tree, lump=form == "lumped")


def add_contents(tree, name, k, count, common, **law):
    parts = [f"{name}{number}" for number in range(count)]
    tree.add_gate(name, "atleast", parts, k=k)
    for part in parts:
        tree.add_event(part, **law)
    if common:
        tree.add_common_cause(f"{name} group", parts, "beta", 0.2)


def system(around, form, k=2, count=2, common=False, **law):
    tree, law = fg.FaultTree(stops_when_down=around == "stops"), law or {"rate": 0.3, "repair_rate": 2.0}
    if around == "load":
        tree.add_gate("top", "load_sharing", ["a", "b"], factors={1: 4, 2: 0.5})
    else:
        tree.add_gate("top", {"stops": "or", "sequence": "and", "spare": "spare"}[around], ["a", "b"])
    for name in "ab":
        if form == "flat":
            add_contents(tree, name, k, count, common, dormancy=0.25, **law)
        elif form == "twice":
            inner = fg.block("inner", lifetime=contents(name, "tree", k, count, common=common, **law))
            tree.add_event(name, lifetime=inner, dormancy=0.25)
        else:
            tree.add_event(name, lifetime=contents(name, form, k, count, common=common, **law), dormancy=0.25)
    if around == "sequence":
        tree.add_sequence(["a", "b"])
    return tree


def measures(model):
    return [fg.mttf(model), fg.unreliability(model, 3), fg.unavailability(model, 3)]


AROUND = ["load", "stops", "spare", "sequence"]


@pytest.mark.parametrize("around", AROUND)
@pytest.mark.parametrize("form", ["tree", "chain", "lumped", "twice"])
@pytest.mark.parametrize(
    "inside", [{}, {"count": 3}, {"lifetime": fg.Erlang(2, 0.6), "repair_rate": 2.0}, {"rate": 0.3}], ids=str
)
def test_nested_equals_flat(around, form, inside):
    assert measures(system(around, form, **inside)) == close(measures(system(around, "flat", **inside)), 1e-7)


@pytest.mark.parametrize("around", AROUND)
@pytest.mark.parametrize("form", ["tree", "chain"])
def test_a_common_cause_inside(around, form):
    assert measures(system(around, form, common=True)) == close(measures(system(around, "flat", common=True)))


@pytest.mark.parametrize("around", AROUND)
def test_simulation_of_nested_equals_flat(around):
    result = fg.simulate(system(around, "tree", count=3), 3, trials=20_000, seed=1).unavailability
    assert (
        abs(result.value - fg.unavailability(system(around, "flat", count=3), 3)) < result.high - result.low
    )


def test_parts_that_age_under_a_sequence_are_not_simulated_as_one():
    with pytest.raises(fg.ConversionError, match="only some of its failures"):
        fg.simulate(system("sequence", "tree", lifetime=fg.Weibull(2, 1)), 1)


@pytest.mark.parametrize("failed", [False, True])
def test_load_leaves_the_repair_in_a_written_chain_alone(failed):
    chain = fg.MarkovChain.from_matrix([[0, 2e-3, 0], [0.1, 0, 1e-3], [0, 0, 0]], down=[2])
    for state in chain if failed else ():
        chain.nodes[state]["failed"] = frozenset(range(state))
    units = fg.block("a", lifetime=chain), fg.block("b", rate=0)
    assert fg.mttf(fg.load_sharing(*units, factors={2: 4}, k=2)) == close((3 * 4e-3 + 0.1) / (2 * 4e-3**2))
