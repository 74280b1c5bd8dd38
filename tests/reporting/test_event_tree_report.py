"""The picture and the report of event trees."""

import re

import pytest
from report_page import Report
from support import ROOT, close

import ftgraph as fg

BOTH = 1e-3 + 0.999 * 0.02 * 0.005


@pytest.fixture
def plant():
    return fg.read_event_trees(ROOT / "examples" / "power_loss.xml")["loss of power"]


def places(tree, **options):
    """Return the position of each text in the picture. The y axis points up."""
    nodes = fg.to_pydot(tree, **options).get_nodes()
    return {
        node.get("label").strip('"'): tuple(map(float, re.findall(r"[\d.]+", node.get("pos"))))
        for node in nodes
        if node.get("label") and node.get("pos")
    }


def test_the_standard_layout(plant):
    at = places(plant)
    headings = ["loss of power", "diesel", "battery", "Sequence", "End state", "Frequency"]
    assert sorted(headings, key=lambda name: at[name][0]) == headings
    assert at["S1"][1] > at["S2"][1] > at["S3"][1] == at["damage"][1] == at["3.30e-05"][1]


def test_a_tree_without_data_is_drawn_without_frequencies():
    tree = fg.EventTree(name="fire")
    tree.add_sequence("S1", {"alarm": False})
    tree.add_sequence("S2", {"alarm": True})
    assert {"S2", "alarm"} <= places(tree).keys() - {"Frequency"} == places(tree).keys()


def test_the_report_of_a_plant(plant, tmp_path):
    other = plant.copy()
    other.name, other.frequency = "<b>storm</b>", 0.07
    fg.report([plant, other], tmp_path / "plant.html")
    page = Report(tmp_path / "plant.html")
    page.check_links()
    assert {"event-trees", "sequences", "fault-trees"} < set(page.sections())
    first = page.tables("sequences")[0][0]
    assert (first["Initiating event"], float(first["Frequency"])) == (
        "<b>storm</b>",
        close(0.07 * 0.98 * 0.999, 1e-3),
    )
    *_, cut_sets, importance = page.tables("cut-sets-and-importance")
    assert [float(row["Frequency"]) for row in cut_sets] == close([7e-5, 3e-5, 7e-6, 3e-6])
    assert importance[0]["Component"] == "bus"
    assert float(importance[0]["RAW"]) == close(1 / BOTH, 1e-3)
