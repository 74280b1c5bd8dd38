"""Trees built from trees."""

import copy
import math

import networkx as nx
import pytest

import ftgraph as fg


def train(top="down", own="pump", kind="or", supply=0.1, **settings):
    tree = fg.FaultTree(**settings)
    tree.add_gate(top, kind, [own, "supply"])
    tree.add_event(own, probability=0.2)
    tree.add_event("supply", probability=supply)
    return tree


def both(*parts):
    tree = fg.FaultTree()
    tree.add_gate("all", "and", [tree.add_tree(part) for part in parts])
    return tree


@pytest.mark.parametrize("supplies", [(0.1, 0.1), (None, 0.1), (0.1, None)])
def test_one_name_is_one_event(supplies):
    first, second = train("A", "a", supply=supplies[0]), train("B", "b", supply=supplies[1])
    first.top = "A"
    tree = both(first, second)
    assert fg.top_event_probability(tree) == pytest.approx(0.1 + 0.9 * 0.04)
    assert [tree.nodes[name]["serial"] for name in ("a", "supply", "b")] == [1, 2, 3]
    tree.nodes["a"]["probability"] = 1
    assert first.nodes["a"]["probability"] == 0.2


def test_copies_are_independent_and_keep_their_settings():
    assert fg.top_event_probability(both(*fg.copies(train(), 3))) == pytest.approx(0.28**3)
    assert fg.copies(train(repair_crews=1), 2)[1].graph["repair_crews"] == 1


def test_a_tree_added_to_itself():
    tree = train(repair_crews=1)
    assert tree.add_tree(tree) == "down" and nx.utils.graphs_equal(tree, train(repair_crews=1))
    tree = train()
    tree.add_gate("all", "and", ["down", tree.add_tree(tree, "2/")])
    assert fg.top_event_probability(tree) == pytest.approx(0.28**2)
    with pytest.raises(fg.ModelError, match="another prefix"):
        tree.add_tree(train(), "2/")


def test_names_that_print_alike_stay_apart():
    tree = fg.FaultTree()
    tree.add_tree(nx.relabel_nodes(train(), {"pump": 1, "supply": "1"}), "x")
    assert fg.top_event_probability(tree) == pytest.approx(0.28)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (train("B", "b", supply=0.5, parameters={"new": 1}), "'supply' is defined twice"),
        (train(kind="and"), "'down' is defined differently"),
        (train(own="b"), "'down' is defined differently"),
        (train("pump", "b"), "'pump' is defined differently"),
        (train("B", "b", parameters={"new": 1, "p": 2}), "disagree on 'p'"),
        (train("B", "b", mission_time=2), "disagree on 'mission_time'"),
        (train("B", "b", repair_crews=0), "its own repair_crews"),
        (train("B", "b", stops_when_down=True), "its own stops_when_down"),
        (fg.block("a"), "to_fault_tree"),
    ],
)
def test_a_clash_changes_nothing(other, words):
    tree = train(parameters={"p": 1}, mission_time=1)
    before = copy.deepcopy(tree)
    with pytest.raises(fg.ModelError, match=words):
        tree.add_tree(other)
    assert nx.utils.graphs_equal(tree, before)


def dependent(name):
    tree = fg.FaultTree(parameters={"lam": 1})
    tree.add_gate(f"{name} down", "or", [name])
    tree.add_event(name, rate=0)
    tree.add_event("power", rate="lam")
    tree.add_dependency("power", [name], 0.5)
    return tree


def test_constraints_are_renumbered_and_kept_once():
    with pytest.warns(fg.FtgraphWarning, match="more than once"):
        tree = both(dependent("a"), dependent("b"), dependent("b"), dependent("a"))
    assert [tree.nodes[f"dependency {number}"]["serial"] for number in (1, 2)] == [1, 2]
    assert fg.unreliability(tree, 1) == pytest.approx(-math.expm1(-1) / 4)


def test_a_changed_order_is_reported():
    other = train("B", "b")
    other.nodes["supply"]["priority"] = 1.5
    with pytest.warns(fg.FtgraphWarning, match="order of 'x/b', 'x/supply' has changed"):
        train().add_tree(other, "x/")
