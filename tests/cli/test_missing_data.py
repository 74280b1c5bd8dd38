"""What the command and the report give for a model whose data are missing."""

import pytest

import ftgraph as fg
from ftgraph.cli import main

PAIR = fg.parallel(fg.block("mains"), fg.block("battery"))


@pytest.mark.parametrize("model", [PAIR, fg.to_fault_tree(PAIR)])
@pytest.mark.parametrize("t", [None, 100])
def test_a_report_shows_the_picture_and_the_cut_sets(tmp_path, model, t):
    fg.report(model, tmp_path / "report.html", t)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<svg" in page
    assert "1 minimal cut set" in page
    assert "There is no probability, rate or lifetime for" in page


def test_only_a_measure_needs_data_for_every_component(tmp_path, capsys):
    model, data = str(tmp_path / "model.json"), str(tmp_path / "data.csv")
    fg.write(PAIR, model)
    fg.write({"name": ["mains"], "probability": [0.5]}, data)
    assert main(["analyze", model, "--data", data, "--cut-sets"]) == 0
    assert "battery & mains" in capsys.readouterr().out
    assert main(["convert", model, str(tmp_path / "out.json"), "--data", data]) == 0
    for flags in ([], ["--cut-sets", "--importance"], ["--cut-sets", "--cutoff", "0.1"]):
        assert main(["analyze", model, "--data", data, *flags]) == 2
        assert "'battery'" in capsys.readouterr().err
