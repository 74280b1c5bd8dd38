"""The command on event trees and on fault trees with several top events."""

import json

import pytest
from openpsa_files import model_of, saved
from scipy import stats
from support import ROOT, close

import ftgraph as fg

PLANT = ROOT / "examples" / "power_loss.xml"
DAMAGE = 0.03 * (1e-3 + 0.999 * 0.02 * 0.005)


def test_sequences_and_end_states_are_ranked(run):
    found = json.loads(run("analyze", PLANT, "--json").out)
    assert [each["sequence"] for each in found["sequences"]] == ["S1", "S2", "S3"]
    assert found["end_states"][1] == {"end_state": "damage", "frequency": close(DAMAGE)}
    assert found["read"]["kind"] == "event-tree"
    assert "damage     3.29970e-05" in run("analyze", PLANT).out
    assert "End states: safe, damage" in run("check", PLANT).out


def test_parameters_data_and_sweeps(run, tmp_path):
    (tmp_path / "data.csv").write_text("name,probability\nengine,0.5\n")
    found = json.loads(run("analyze", PLANT, "--json", "--set", "q_bus=0", "--data", "data.csv").out)
    assert found["end_states"][1]["frequency"] == close(0.03 * 0.5 * 0.005)
    swept = json.loads(run("analyze", PLANT, "--json", "--sweep", "q_bus=0,1e-3").out)
    assert [each["end_states"][1]["frequency"] for each in swept] == close([3e-6, DAMAGE])
    assert "q_buss" in run("analyze", PLANT, "--set", "q_buss=0", status=2).err


def test_the_uncertainty_of_a_plant_uses_one_draw_for_all_its_trees(run):
    [first] = fg.read_event_trees(PLANT).values()
    first = first.with_parameters({"q_bus": stats.uniform(0, 0.1)})
    second = first.copy()
    second.name = "other"
    fg.write({1: first, 2: second}, "two.xml")
    found = json.loads(run("analyze", "two.xml", "--json", "--uncertainty", "--seed", 1).out)["uncertainty"]
    assert found["end_states"][1]["std"] == close(0.06 * 0.9999 * 0.1 / 12**0.5, rel=0.01)
    assert "--initiator" in run("draw", "two.xml", "a.dot", status=2).err
    run("draw", "two.xml", "a.dot", "--initiator", "other")
    run("convert", "two.xml", "again.xml")
    assert list(fg.read_event_trees("again.xml")) == ["loss of power", "other"]


def test_cut_sets_need_an_outcome(run):
    assert "--outcome" in run("analyze", PLANT, "--cut-sets", status=2).err
    found = json.loads(run("analyze", PLANT, "--json", "--cut-sets", "--outcome", "damage").out)
    assert found["frequency"] == close(DAMAGE)
    assert [each["members"] for each in found["cut_sets"]["sets"]] == [["bus"], ["cells", "engine"]]


def test_every_top_is_covered(run, tmp_path):
    other = '<define-gate name="h"><or><event name="a"/><event name="c"/></or></define-gate>'
    path = saved(model_of("<and>$a$b</and>", other), tmp_path)
    assert "Top events: g, h" in run("check", path).out
    tops = json.loads(run("analyze", path, "--json", "--cut-sets").out)["tops"]
    assert [(each["top"], each["top_event_probability"], each["cut_sets"]["count"]) for each in tops] == [
        ("h", close(0.37), 2),
        ("g", close(0.02), 1),
    ]


@pytest.mark.parametrize("sequence", ["S", "undefined"])
def test_a_single_top_beside_event_trees_keeps_its_keys(run, tmp_path, sequence):
    layer = f"""<define-initiating-event name="I" event-tree="T"/><define-event-tree name="T">
        <define-sequence name="S"/>
        <initial-state><sequence name="{sequence}"/></initial-state></define-event-tree></opsa-mef>"""
    path = saved(model_of("<and>$a$b$c</and>").replace("</opsa-mef>", layer), tmp_path)
    assert json.loads(run("analyze", path, "--json").out)["top_event_probability"] == close(0.006)
    run("convert", path, "tree.dft")
    run("check", path, status=0 if sequence == "S" else 2)
