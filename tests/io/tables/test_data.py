"""A table of component data, applied to a model."""

import csv
import math
import re

import pytest
from support import close, tree_of

import ftgraph as fg
from ftgraph.cli import main


def table(folder, text, name="data.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def test_data_is_applied_to_a_copy(tmp_path):
    tree = tree_of({"top": "or a b c on"}, rate={"a": 1, "b": 1}, repair_rate={"a": 5, "b": 5})
    tree.add_house_event("on", True)
    before = tree.copy()
    path = table(
        tmp_path,
        "Name;Type;MTTF (h);Probability;MTTR;Label\na;pump;1 000;;;A\nb;valve;;2,5%;none;\nc;;500;;0,5;\non;;;0;;\n",
    )
    changed = fg.apply_data(tree, path)
    for held in changed.nodes.values():
        held.pop("serial", None)
    assert [changed.nodes[name] for name in ("a", "b", "c", "on")] == [
        {"rate": 1e-3, "repair_rate": 5, "label": "A"}, {"probability": 0.025}, {"rate": 2e-3, "repair_rate": 2},
        {"house": False},
    ]  # fmt: skip
    assert dict(tree.nodes) == dict(before.nodes)


def test_data_reaches_every_block_of_a_component(tmp_path):
    a, b = fg.block("a", probability=0.5), fg.block("b", probability=0.5)
    net = fg.apply_data(fg.parallel(fg.series(a, b), a), table(tmp_path, "name,probability\na,0.125\n"))
    assert fg.unreliability(net) == close(0.125)


def test_data_gives_parameters_and_settings(tmp_path):
    chain = fg.to_markov_chain(fg.block("a", rate="lam"))
    path = table(tmp_path, "parameter,setting,value\nlam,,2*base\nbase,,0.01\n,mission time,50\n")
    assert fg.reliability(fg.apply_data(chain, path)) == close(math.exp(-1))
    with pytest.raises(fg.FormatError, match=r"no parameter 'lamm'\. Did you mean 'lam'"):
        fg.apply_data(chain, table(tmp_path, "parameter,value\nlamm,1\n"))
    with pytest.raises(fg.FormatError, match="no components"):
        fg.apply_data(chain, table(tmp_path, "name,rate\na,1\n"))


def test_all_problems_of_data_at_once(tmp_path):
    tree = tree_of({"top": "or pump fan"}, rate={"pump": 1, "fan": 1}, repair_rate={"fan": 1})
    path = table(tmp_path, "name,rate,probability\npmup,1,\ntop,1,\npump,1,\npump,2,\nfan,,0.5\n")
    with pytest.raises(fg.FormatError, match=r"(?s)mean 'pump'.*not a component.*already.*fixed") as caught:
        fg.apply_data(tree, path)
    assert re.findall(r", line (\d)", str(caught.value)) == ["2", "3", "5", "6"]
    tree.add_event("twin", rate=1)
    tree.add_common_cause("group", ["pump", "twin"], "beta", 0.1)
    with pytest.raises(fg.FormatError, match="differ in rate"):
        fg.apply_data(tree, table(tmp_path, "name,rate\npump,2\n"))
    with pytest.raises(fg.FormatError, match="apply_data"):
        fg.read(path)


def test_the_command_takes_data(tmp_path):
    model, data = table(tmp_path, "name,after,rate\na,,1\n", "m.csv"), table(tmp_path, "name,mttf\na,1/lam\n")
    assert (
        main(["convert", str(model), str(tmp_path / "m.json"), "--data", str(data), "--set", "lam=0.25"]) == 0
    )
    assert fg.mttf(fg.read(tmp_path / "m.json")) == close(4)


GATES = 'name,type,inputs,probability\ntop,or,"valve, pumps, on"\npumps,and,"a, b"\non,house,,0\n'
EVENTS = "valve,event\na,event\nb,\n"
DATA = "name,probability\nvalve,0.1\na,0.2\nb,0.3\n"
BLOCKS = 'name,after,same_as\nvalve,\na,valve\nb,valve\nagain,"a, b",valve\n'


@pytest.mark.parametrize("text", [GATES, GATES + EVENTS, BLOCKS])
def test_a_bare_structure_takes_its_numbers_from_data(tmp_path, text):
    bare = fg.read(table(tmp_path, text, "m.csv"))
    assert fg.unreliability(fg.apply_data(bare, table(tmp_path, DATA))) == close(1 - 0.9 * 0.94)
    partly = fg.apply_data(bare, table(tmp_path, "name,probability\nvalve,0.1\na,0.2\n"))
    for model in (bare, partly):
        with pytest.raises(fg.ModelError, match="not defined"):
            fg.unreliability(model, 1)
    whole = fg.apply_data(partly, table(tmp_path, "name,probability\nb,0.3\n"))
    assert fg.unreliability(whole) == close(1 - 0.9 * 0.94)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GATES.replace("pumps, on", "pmups, on"), "no probability, rate or lifetime for 'pmups'"),
        (GATES.replace("valve", "vlave"), "no component 'valve'. Did you mean 'vlave'"),
        (GATES.replace("a, b", "a, b, A"), "no probability, rate or lifetime for 'A'"),
        (GATES.replace("valve", "vlave") + EVENTS, "'vlave' is not defined"),
        (GATES + "valve,event,,0.1\n", "'a' is not defined"),
        (GATES + "valve,event,,0.1\na,event\nb,event\n", "'a' does not say how it fails"),
        (GATES.replace("and,", "2oo2,"), "count the inputs that must work"),
    ],
)
def test_a_slip_in_a_structure_is_caught(tmp_path, capsys, text, words):
    assert main(["check", str(table(tmp_path, text, "m.csv")), "--data", str(table(tmp_path, DATA))]) == 2
    assert words in capsys.readouterr().err


def test_a_workbook_holds_a_structure_and_its_data(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet, text in ((book.active, GATES), (book.create_sheet("Data"), DATA)):
        for row in csv.reader(text.splitlines()):
            sheet.append(row)
    book.save(tmp_path / "m.xlsx")
    assert fg.unreliability(fg.read(tmp_path / "m.xlsx")) == close(1 - 0.9 * 0.94)


def test_a_reliability_is_not_taken_for_a_probability(tmp_path):
    assert fg.read(table(tmp_path, "name,after,reliability\na,,0.9\n")).nodes["a"]["probability"] == 0.1
    with pytest.warns(fg.FtgraphWarning, match="probability of failure"):
        assert (
            "probability"
            not in fg.read(table(tmp_path, "name,after,rate,reliability\na,,1,0.9\n")).nodes["a"]
        )


def test_arguments_by_keyword(tmp_path):
    fg.write(m={"name": ["pump"], "rate": [0.25]}, path=tmp_path / "data.csv")
    changed = fg.apply_data(m=fg.block("pump", rate=1), path=tmp_path / "data.csv")
    assert changed.nodes["pump"]["rate"] == 0.25
