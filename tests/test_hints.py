"""A first guess that fails is told what to write."""

import re

import pytest
import sympy

import ftgraph as fg


def pump():
    return fg.block("pump", rate=1e-3)


def train():
    tree = fg.FaultTree()
    tree.add_gate("fan stops", "or", ["fan"])
    tree.add_event("fan")
    return tree


@pytest.mark.parametrize(
    ("guess", "kind", "words"),
    [
        (lambda: fg.cut_sets, AttributeError, "Use fg.minimal_cut_sets."),
        (lambda: fg.relaibility, AttributeError, "Use fg.reliability."),
        (lambda: pump().mttf(), AttributeError, "Use the function fg.mttf."),
        (lambda: pump().mission_time, AttributeError, "model.graph['mission_time']"),
        (lambda: train().add_or_gate, AttributeError, "Use add_gate(name, kind, inputs, **keywords)."),
        (lambda: fg.availability(pump(), crews=1), TypeError, "model.graph['repair_crews'] = 1."),
        (lambda: pump().add_common_cause("g", [], beta=0.1), TypeError, "(name, members, model, factors,"),
        (lambda: fg.FaultTree("motor"), fg.ModelError, "FaultTree(name='motor')"),
        (lambda: fg.parallel(train()), fg.ModelError, "fg.to_block_diagram"),
        (lambda: fg.FaultTree().add_gate("g", "and", [train()]), fg.ModelError, "add_tree(other)"),
        (lambda: fg.block("a", rate=2 * sympy.Symbol("lam")), fg.ModelError, "as text: '2*lam'"),
        (lambda: fg.apply_data(pump(), {"pump": 0.1}), fg.FormatError, "nx.set_node_attributes"),
    ],
)
def test_the_error_says_what_to_write(guess, kind, words):
    with pytest.raises(kind, match=re.escape(words)):
        guess()


@pytest.mark.parametrize("name", ["repair_crews", "crews", "mission_time", "stops_when_down", "parameters"])
def test_a_setting_given_as_an_attribute_gets_a_warning(name):
    with pytest.warns(fg.FtgraphWarning, match=r"write model\.graph\["):
        setattr(pump(), name, 1)


@pytest.mark.filterwarnings("error")
def test_other_attributes_stay_quiet():
    model = pump()
    model.name, model.owner = "cooling", "maintenance"
    assert (model.graph["name"], model.owner) == ("cooling", "maintenance")


def test_one_subsystem_used_twice_gets_a_warning():
    plant = fg.FaultTree()
    with pytest.warns(fg.FtgraphWarning, match="prefix"):
        plant.add_gate("both", "and", [plant.add_tree(train()), plant.add_tree(train())])


def test_a_gate_is_not_suggested_as_its_own_input():
    tree = fg.FaultTree()
    tree.add_gate("fan A stops", "or", ["fan A"])
    with pytest.raises(fg.ModelError, match=r"an event or a gate\.$"):
        fg.minimal_cut_sets(tree)
