"""House events, and models as components of other models."""

import pytest
from builders import unit
from support import close, tree_of

import ftgraph as fg


def test_house_events_switch_branches():
    tree = tree_of({"top": "or a x", "x": "and b on"}, probability={"a": 0.1, "b": 0.2})
    tree.add_house_event("on", False)
    assert (fg.top_event_probability(tree), list(fg.minimal_cut_sets(tree))) == (0.1, [{"a"}])
    assert fg.importance(tree)["b"] == {
        "birnbaum": 0,
        "criticality": 0,
        "diagnostic": close(0.2),
        "raw": 1,
        "rrw": 1,
    }
    tree.nodes["on"]["house"] = True
    assert fg.top_event_probability(tree) == close(0.28)


@pytest.mark.parametrize("inner", [lambda m: m, fg.to_markov_chain])
def test_a_repairable_subsystem_keeps_its_own_crew(inner):
    pair = fg.parallel(*fg.copies(fg.block("pump", rate=1e-3, repair_rate=0.1), 2))
    pair.graph["repair_crews"] = 1
    both = tree_of({"top": "and left right"}, lifetime={"left": inner(pair), "right": inner(pair)})
    assert fg.unavailability(both) == close(1.960399921584e-4**2) == fg.unavailability(both, method="markov")
    assert fg.mttf(unit(inner(pair))) == close(51500)
    assert fg.reliability(fg.series(*fg.copies(unit(inner(pair)), 2)), 1000) == close(
        (1 - 0.01904876447369) ** 2
    )
