"""A chain converts to a static model only if one is equivalent to it."""

import pytest
from builders import chain
from support import close, tree_of

import ftgraph as fg


def pair(structure=fg.parallel, **keywords):
    return structure(*fg.copies(fg.block("pump", rate=1e-3, **keywords), 2))


def edited():
    made = fg.to_markov_chain(pair())
    made.edges[1, fg.FAILED]["rate"] *= 2
    return made


def ordered():
    return fg.to_markov_chain(tree_of({"top": "pand a b"}, rate={"a": 1, "b": 2}), "all")


@pytest.mark.parametrize("convert", [fg.to_fault_tree, fg.to_block_diagram])
@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (chain, "do not record"),
        (edited, "state 1.*independent"),
        (ordered, "order matters"),
        (lambda: fg.lump(fg.to_markov_chain(pair())), "lumped"),
        (lambda: fg.to_markov_chain(pair(), lump=True), "lumped|independent"),
        (lambda: fg.to_markov_chain(pair(fg.standby)), "independent"),
        (lambda: fg.to_markov_chain(pair(lambda *d: fg.load_sharing(*d, factors={2: 0.5}))), "independent"),
    ],
)
def test_chain_with_no_static_form(convert, build, reason):
    with pytest.raises(fg.ConversionError, match=reason):
        convert(build())


def test_chain_with_one_crew_is_not_mistaken_for_independent():
    model = pair(repair_rate=0.1)
    model.graph["repair_crews"] = 1
    made = fg.to_markov_chain(model)
    assert fg.unavailability(fg.to_fault_tree(made)) == close(2e-4 / 1.0202)
    del made.graph["repair_crews"]
    with pytest.raises(fg.ConversionError, match="independent"):
        fg.to_fault_tree(made)
