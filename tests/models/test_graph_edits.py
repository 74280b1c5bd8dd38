"""Models that are edited through plain networkx calls."""

from support import close, tree_of

import ftgraph as fg


def test_plain_edits_take_effect():
    tree = tree_of({"top": "or a b"}, probability={"a": 0.5, "b": 0.5})
    assert fg.top_event_probability(tree) == 0.75
    tree.nodes["top"]["gate"] = "and"
    tree.add_node("c", probability=0.1)
    tree.add_edge("top", "c")
    assert fg.top_event_probability(tree) == close(0.025)
    tree.remove_node("a")
    assert fg.top_event_probability(tree) == close(0.05)
