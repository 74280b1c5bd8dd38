"""Who gets a shared spare, who is repaired first and which dependency acts first depend on attributes alone."""

import json
import pickle
import random
import warnings

import networkx as nx
import pytest
from reference_chain import Reference
from support import close

import ftgraph as fg

A_FIRST = 0.24468926449


def shared_spare(inputs="AB", defined="AB"):
    tree = fg.FaultTree()
    tree.add_gate("top", "or", list(inputs))
    for gate in defined:
        tree.add_gate(gate, "spare", [gate.lower(), "s"])
    tree.add_event("a", rate=0.01, repair_rate=1)
    tree.add_event("b", rate=0.01, repair_rate=0.01)
    tree.add_event("s", rate=0.1, repair_rate=0.1)
    return tree


def shuffled(model, seed):
    chance, copy = random.Random(seed), type(model)(**model.graph)
    copy.add_nodes_from(chance.sample(list(model.nodes.items()), len(model)))
    copy.add_edges_from(chance.sample(list(model.edges(data=True)), len(model.edges)))
    return copy


def without_serials(model, gates_only=False):
    for attributes in model.nodes.values():
        if "gate" in attributes or not gates_only:
            attributes.pop("serial", None)
    return model


def forms(model, folder):
    """Yield a model converted, saved and read, and shuffled."""
    diagram = fg.to_block_diagram(model)
    for each in (model, diagram, fg.to_fault_tree(diagram), fg.series(diagram), fg.to_markov_chain(model)):
        yield from (each, shuffled(each, 1), shuffled(each, 2), pickle.loads(pickle.dumps(each)))
        for suffix in (".json", ".csv", *[".dft"] * isinstance(each, fg.FaultTree)):
            fg.write(shuffled(each, 3), folder / f"m{suffix}")
            yield fg.read(folder / f"m{suffix}")


@pytest.fixture(scope="module")
def b_first():
    # The reference gives a spare to the gate that comes first among the nodes.
    return Reference(shared_spare("BA", "BA")).at(1e5)[0]


@pytest.mark.filterwarnings("ignore:The spare gates")
@pytest.mark.parametrize("inputs", ["AB", "BA"])
def test_the_gate_defined_first_gets_a_shared_spare(inputs, b_first, tmp_path):
    assert b_first != close(A_FIRST, 1e-3)
    for defined, expected in (("AB", A_FIRST), ("BA", b_first)):
        for model in forms(shared_spare(inputs, defined), tmp_path):
            assert fg.unavailability(model) == close(expected)


def test_a_changed_result_names_the_gates():
    with pytest.warns(fg.FtgraphWarning, match=r"'A' and 'B' can claim one spare.*\['priority'\] = 1"):
        assert fg.unavailability(shared_spare("BA")) == close(A_FIRST)
    assert fg.unavailability(shared_spare("AB")) == close(A_FIRST)


def test_a_priority_decides_without_a_warning(b_first, tmp_path):
    tree = shared_spare(defined="")
    tree.add_gate("A", "spare", ["a", "s"], priority=20)
    tree.add_gate("B", "spare", ["b", "s"], priority=10)
    for model in forms(tree, tmp_path):
        assert fg.unavailability(model) == close(b_first)
    with pytest.raises(fg.ModelError, match="priority of 'C'"):
        tree.add_gate("C", "spare", ["c", "s"], priority="high")


def test_without_serials_the_order_of_the_nodes_decides_with_a_warning(b_first):
    with pytest.warns(fg.FtgraphWarning, match="'B' and 'A' .* Nothing says which goes first"):
        assert fg.unavailability(without_serials(shared_spare("BA"))) == close(b_first)


def test_gates_that_never_claim_together_need_no_warning():
    tree = shared_spare("BA")
    del tree.nodes["s"]["repair_rate"]
    expected = Reference(tree).at(10)[0]
    assert fg.unavailability(without_serials(tree), 10) == close(expected)


def test_a_released_file_keeps_its_value(b_first, tmp_path):
    # Version 0.1.0 wrote no serials on gates, and took them in the order of the file.
    fg.write(without_serials(shared_spare("BA"), gates_only=True), tmp_path / "m.json")
    assert [node["id"] for node in json.loads((tmp_path / "m.json").read_text())["nodes"]][1:3] == ["B", "A"]
    assert fg.unavailability(fg.read(tmp_path / "m.json")) == close(b_first)


@pytest.mark.filterwarnings("ignore:The spare gates")
def test_structures_rank_standby_groups_as_they_are_assembled(b_first, tmp_path):
    blocks = {name: fg.block(name, **without_serials(shared_spare()).nodes[name]) for name in "abs"}
    groups = [fg.standby(blocks[name], blocks["s"]) for name in "ab"]
    for diagram, expected in ((fg.series(*groups), A_FIRST), (fg.series(*groups[::-1]), b_first)):
        for model in forms(diagram, tmp_path):
            assert fg.unavailability(model) == close(expected)


def test_renaming_a_gate_changes_nothing():
    tree = shared_spare()
    nx.relabel_nodes(tree, {"A": "first"}, copy=False)
    with pytest.warns(fg.FtgraphWarning, match="'first' and 'B'"):
        assert fg.unavailability(tree) == close(A_FIRST)


def one_crew(inputs="abc", order="acb"):
    tree = fg.FaultTree(repair_crews=1)
    tree.add_gate("top", "and", list(inputs))
    for name in order:
        tree.add_event(name, rate=1e-3, repair_rate=1.0 if name == "c" else 0.01)
    return tree


@pytest.mark.parametrize(("inputs", "members"), [("abc", "ab"), ("bac", "ab"), ("cba", "ba")])
def test_a_common_cause_is_repaired_after_its_most_urgent_member(inputs, members):
    tree, expanded = one_crew(inputs), fg.FaultTree(repair_crews=1)
    tree.add_common_cause("group", list(members), "beta", 0.1)
    expanded.add_gate("top", "and", ["a down", "b down", "c"])
    for name, rate, repair_rate in [
        ("a", 9e-4, 0.01),
        ("both", 1e-4, 0.01),
        ("c", 1e-3, 1),
        ("b", 9e-4, 0.01),
    ]:
        expanded.add_event(name, rate=rate, repair_rate=repair_rate)
    for name in "ab":
        expanded.add_gate(f"{name} down", "or", [name, "both"])
    expected = Reference(expanded).at(100)[0]
    for model in (tree, shuffled(tree, 1), fg.to_fault_tree(fg.to_markov_chain(tree))):
        assert fg.unavailability(model, 100) == close(expected)


def test_serials_that_are_compared_with_a_priority_survive_a_table(tmp_path):
    tree = one_crew()
    for name, serial in zip("acb", (2, 5, 9), strict=True):
        tree.nodes[name]["serial"] = serial
    tree.nodes["b"]["priority"] = 4
    expected = Reference(tree).at(100)[0]
    for model in (tree, fg.to_block_diagram(tree)):
        fg.write(shuffled(model, 1), tmp_path / "m.csv")
        assert fg.unavailability(fg.read(tmp_path / "m.csv"), 100) == close(expected)


def test_a_structure_keeps_the_repair_order_of_a_part():
    part = fg.to_block_diagram(one_crew(order="cab"))
    del part.graph["repair_crews"]
    for seed in range(3):
        whole = fg.series(shuffled(part, seed))
        whole.graph["repair_crews"] = 1
        assert fg.unavailability(whole, 100) == close(Reference(one_crew(order="cab")).at(100)[0])


def test_a_queue_without_serials_is_warned_of_if_its_order_matters():
    with pytest.warns(fg.FtgraphWarning, match="which of 'a', 'b', 'c' a repair crew serves first"):
        value = fg.unavailability(without_serials(one_crew()), 100)
    assert value == close(Reference(one_crew(order="abc")).at(100)[0])
    alike = without_serials(one_crew("ab", "ab"))
    assert fg.unavailability(alike, 100) == close(Reference(one_crew("ab", "ab")).at(100)[0])


def two_dependencies(dependents="ab"):
    tree = fg.FaultTree()
    tree.add_gate("top", "pand", ["a", "b"])
    for name, rate in {"a": 0, "b": 0, "trigger": 1}.items():
        tree.add_event(name, rate=rate)
    for name in dependents:
        tree.add_dependency("trigger", [name], name=f"fail {name}")
    return tree


@pytest.mark.parametrize(("dependents", "expected"), [("ab", 1.0), ("ba", 0.0)])
def test_dependencies_act_in_the_order_of_their_definition(dependents, expected, tmp_path):
    with warnings.catch_warnings(action="ignore", category=fg.FtgraphWarning):
        for seed in range(4):
            tree = shuffled(two_dependencies(dependents), seed)
            assert fg.unreliability(tree, float("inf")) == expected
            for suffix in (".json", ".csv", ".dft"):
                fg.write(tree, tmp_path / f"m{suffix}")
                assert fg.unreliability(fg.read(tmp_path / f"m{suffix}"), float("inf")) == expected


@pytest.mark.filterwarnings("ignore:The order in which the dependents")
def test_dependencies_without_serials_are_warned_of():
    tree = without_serials(two_dependencies())
    with pytest.warns(fg.FtgraphWarning, match="dependencies 'fail a' and 'fail b'.*Nothing says"):
        assert fg.unreliability(tree, float("inf")) == 1
    tree.nodes["fail b"]["priority"] = 0
    assert fg.unreliability(tree, float("inf")) == 0
