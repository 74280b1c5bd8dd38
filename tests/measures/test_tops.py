"""A fault tree with several top events."""

import math
import random

import pytest
from support import close, tree_of

import ftgraph as fg
from ftgraph.measures.summary import Summary
from ftgraph.measures.tops import Tops
from ftgraph.models import validate

GATES = {"dark": "and a b", "hot": "or a b"}


def lamp():
    return tree_of(GATES, probability={"a": 0.1, "b": 0.2})


def test_a_measure_of_one_top_lists_them_all():
    validate(tree := lamp())
    for measure in (fg.top_event_probability, fg.minimal_cut_sets, fg.to_block_diagram, fg.mttf):
        with pytest.raises(fg.ModelError, match=r"several tops: 'dark', 'hot'.*tree\.top = 'dark'"):
            measure(tree)


def test_two_chosen_tops_are_refused():
    tree = lamp()
    tree.nodes["dark"]["top"] = tree.nodes["hot"]["top"] = True
    with pytest.raises(fg.ModelError, match="marks several tops"):
        validate(tree)


@pytest.mark.parametrize("suffix", ["json", "xml", "csv", "xlsx", "dot", "graphml"])
def test_a_file_keeps_every_top(tmp_path, suffix):
    fg.write(lamp(), path := tmp_path / f"lamp.{suffix}")
    found = Tops(fg.read(path)).summaries(None)
    assert {top: each.values["unreliability"] for top, each in found.items()} == close(
        {"dark": 0.02, "hot": 0.28}
    )


def test_a_top_without_data_leaves_the_others_their_results():
    tree = tree_of(GATES | {"wet": "or c"}, rate={"a": 1, "b": 2})
    tree.add_event("c")
    found = Tops(tree).summaries(1)
    assert found["hot"].values["reliability"] == close(math.exp(-3))
    assert found["hot"].values["mttf"] == close(1 / 3)
    assert not found["wet"].has_data and not found["wet"].values


def test_a_reliability_near_zero_keeps_its_digits():
    found = Tops(tree_of(GATES, rate={"a": 50, "b": 50})).summaries(1)
    assert found["hot"].values["reliability"] == close(math.exp(-100))


@pytest.mark.parametrize("seed", range(12))
def test_each_top_has_the_summary_that_choosing_it_gives(seed):
    draw = random.Random(seed)
    settings = [{}, {}, {"repair_crews": 1}, {"stops_when_down": True}][seed % 4]
    tree = fg.FaultTree(**settings)
    for name in "abcd":
        repair = {"repair_rate": 2} if seed % 3 else {}
        tree.add_event(name, rate=1 if name in "ab" else draw.uniform(0.5, 2), **repair)
    tree.add_gate("shared", draw.choice(["and", "or", "pand", "spare"]), ["c", "d"])
    for top in ("x", "y", "z"):
        tree.add_gate(top, draw.choice(["and", "or"]), draw.sample(["a", "b", "shared"], 2))
    tree.add_gate("all", "and", ["a", "b", "shared"])
    if seed % 2:
        tree.add_common_cause("group", ["a", "b"], "beta", 0.1)
    for top, summary in Tops(tree).summaries(0.7).items():
        alone = tree.copy()
        alone.top = top
        assert summary.values == close(Summary(alone, 0.7).values, 1e-8)
        assert "top_event_probability" in summary.values
