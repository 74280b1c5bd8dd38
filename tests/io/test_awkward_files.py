"""Files as people lay them out, and as other tools write them. None may give a wrong number in silence."""

import json
import math
import re
import warnings

import pytest
from awkward_tables import TABLES
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, close, data_file

import ftgraph as fg
from ftgraph.cli import main

FILES = ROOT / "tests" / "samples" / "awkward"
BOTH, FIT = -math.expm1(-0.3), -math.expm1(-4.2e-4)
VALUES = {
    "h-unit-col-min.csv": 1 - 2 / 2.0001 * (4 / 3) / (4 / 3 + 2e-4),
    **dict.fromkeys(["h-unit-col-fit.csv", "h-lambda-fit.csv", "format-fit.xlsx"], FIT),
    "h-unit-col-perdemand.csv": 1 - math.exp(-0.1) * 0.998,
    "h-mtbf-years.csv": -math.expm1(-750 / 8760),
    **dict.fromkeys(["h-unit-row-h.csv", "gate-type.csv", "na.csv", "type-Undeveloped.csv"], BOTH),
    **dict.fromkeys(["parent-child-name.csv", "outline.csv", "inputs-row-each.csv"], BOTH),
    **dict.fromkeys(["three-sheets.xlsx", "own-input.xlsx", "superscript.xlsx"], BOTH),
    **dict.fromkeys(["inputs-in-columns.csv", "xfta-root.xml"], 0.02),
    "merged_gate_rows.xlsx": -math.expm1(-20),
    "house_boolean.xlsx": 1,
    "vote-k-2oo3.csv": 0.028,
    "comma-quoted-mil.csv": -math.expm1(-0.101),
    "reliability-prob-success.csv": 0.0595,
    "xfta-mission-time.xml": 0.2 * -math.expm1(-1),
    "iff_three.xml": 0.404,
}
WARNINGS = {
    "title-paren-fit.csv": "line 1.*the unit 'FIT'",
    "notes-sheet-fit.xlsx": "sheet 'Notes'.*the unit 'FIT'",
    "total-rbd-System_total.csv": "line 4: 'System total'",
    "struck-rbd.xlsx": "line 4.*struck out",
    "rbd-arch-col.csv": "'Architecture' is not read",
    "mixed-cols5.csv": "'Mean down time' is not read",
    "comma-12500-short.csv": "line 3.*12,500",
    "histogram_spec.xml": "histogram",
}


@pytest.mark.parametrize("name", VALUES)
def test_a_file_gives_its_value(name):
    assert fg.top_event_probability(fg.read(FILES / name), 1000) == close(VALUES[name])


@pytest.mark.parametrize("name", WARNINGS)
def test_a_file_gives_its_warning(name):
    with pytest.warns(fg.FtgraphWarning, match=WARNINGS[name]):
        fg.read(FILES / name)


@pytest.mark.parametrize(("name", "gate"), [("rdep.dft", "rdep"), ("sand-hint.dft", "sand")])
def test_a_gate_that_is_not_supported_gets_no_false_hint(name, gate):
    with pytest.raises(fg.FormatError, match=f"'{gate}'") as caught:
        fg.read(FILES / name)
    assert "Did you mean" not in str(caught.value)


def test_files_that_need_more_than_a_name():
    assert fg.mttf(fg.read(FILES / "matrix.csv")) == close(7)
    assert fg.read(FILES / "three-sheets.xlsx").graph["mission_time"] == 8760
    assert fg.unreliability(fg.read(FILES / "cp932.csv", encoding="cp932"), 1000) == close(BOTH)
    tops = fg.read(FILES / "several-tops.xml")
    assert [fg.gate_probabilities(tops)[name] for name in ("dark", "hot")] == close([0.02, 0.28])
    assert (
        main(["analyze", str(FILES / "several-tops.xml"), "--data", str(FILES / "data-value-column.csv")])
        == 2
    )
    with pytest.warns(fg.FtgraphWarning, match="used but not defined"):
        lamp = fg.read(FILES / "undefined-events.xml")
    assert fg.top_event_probability(fg.apply_data(lamp, FILES / "undefined-events-data.csv")) == close(0.02)


def test_links_that_are_components():
    path = FILES / "rbd-edges-rate-par.csv"
    with pytest.warns(fg.FtgraphWarning, match="two ways.*kind='markov-chain'"):
        assert fg.unreliability(fg.read(path), 1000) == close(math.expm1(-0.1) * math.expm1(-0.2))
    assert fg.read(path, kind="block-diagram").kind == "block-diagram"
    assert fg.unreliability(fg.read(path, kind="markov-chain"), 1000) == close(BOTH)


def test_a_bridge_of_links(tmp_path):
    text = "from,to,component,reliability\n" + "".join(
        f"{link[0]},{link[1]},{name},0.9\n"
        for name, link in zip("ABCDE", ["sa", "sb", "at", "bt", "ab"], strict=True)
    )
    (path := tmp_path / "bridge.csv").write_text(text)
    with pytest.warns(fg.FtgraphWarning, match="list it in both directions"):
        fg.read(path)
    path.write_text(text + "b,a,E,0.9\n")
    assert fg.reliability(fg.read(path)) == close(0.97848)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,0.9,0.1\nb,0,1", "not the probabilities of one step"),
        (",a,b,c\na,-2,0,0\nb,2,-1,0\nc,0,1,0", "diagonal of 'a' is -2"),
        ('name,type,inputs,probability\ng,1oo2,"a, b",\na,,,0.1\nb,,,0.1', "k = 2 for the former or k = 1"),
        ("name,gate,parent,rate\ng,or,,\na,,G,0.1", "line 3: 'G', in the column 'parent', has no row"),
        ("name,type,inputs,rate\ng,or,a,\ng,and,b,\na,,,1\nb,,,1", "'g' is already defined on line 2"),
        ("from,to,name,probability\n1,2,a,0.1\n3,2,b,0.1", "start at '1', '3'"),
    ],
)
def test_refusals_of_other_layouts(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(fg.FormatError, match=message):
        fg.read(tmp_path / "m.csv", kind="block-diagram" if text.startswith("from") else None)


QUESTIONED = {
    "title-block.csv": "per million hours",
    "footnote.csv": "per year",
    "french-units.csv": "'unité' is not read",
    "links.csv": "two ways",
    "status-column.csv": "'Deleted'",
    "two-sets-of-values.csv": "'Updated 2024' is not read",
    "struck-row.xlsx": "line 7.*struck out",
    "hidden-row.xlsx": "line 7.*hidden",
}
REFUSED = {
    "german.csv": "columns needed",
    "parts-list.csv": "columns needed",
    "row-for-each-input.csv": "'Input failure rate' is not read. Rename it",
    "blocks-with-total.csv": "'TOTAL' looks like a sum",
    "value-and-its-kind.csv": "'Failure rate' is given on line 5 already",
}


@pytest.mark.parametrize("name", TABLES)
def test_one_system_in_thirty_layouts(tmp_path, name):
    write, right = TABLES[name]
    write(path := tmp_path / name)
    if name in REFUSED:
        with pytest.raises(fg.FormatError, match=REFUSED[name]):
            fg.read(path, encoding="cp1252")
    elif name in QUESTIONED:
        with pytest.warns(fg.FtgraphWarning, match=QUESTIONED[name]):
            fg.read(path)
    else:
        assert fg.top_event_probability(fg.read(path), 1000) == close(right)


@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_damage_to_any_layout_raises_only_format_errors(tmp_path_factory, rng):
    name = rng.choice([name for name in TABLES if name.endswith(".csv")])
    TABLES[name][0](path := tmp_path_factory.mktemp("damaged") / name)
    rows = [line.split(",") for line in path.read_text("latin-1").splitlines()]
    words = [
        *(cell for row in rows for cell in row),
        "",
        "FIT",
        "<sink>",
        "2oo3",
        "1e999",
        "%",
        "#",
        "unit",
        " x",
        "0",
    ]
    for _ in range(rng.randint(1, 4)):
        row = rng.choice(rows)
        place = rng.randrange(len(row) + 1)
        row[place : place + rng.randint(0, 2)] = [rng.choice(words)] * rng.randint(0, 1)
    path.write_text("\n".join(map(",".join, rows)), "latin-1")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fg.FtgraphWarning)
        try:
            model = fg.read(path, kind=rng.choice([None, None, "block-diagram"]))
        except fg.FormatError as error:
            assert error.file
        else:
            assert len(model)


@pytest.mark.parametrize(
    ("gate", "dependency", "own", "forced"),
    [
        ("and", "fdep", math.expm1(-1) ** 2, 1),
        ("and", "pdep=0.5", math.expm1(-1) ** 2, 0.5),
        ("csp", "fdep", 1 - 2 / math.e, 1),
    ],
)
def test_a_dependency_on_a_gate(tmp_path, gate, dependency, own, forced):
    text = (
        (FILES / "fdep-on-gate.dft")
        .read_text()
        .replace("fdep", dependency)
        .replace("rack and", f"rack {gate}")
    )
    (tmp_path / "m.dft").write_text(text)
    assert fg.unreliability(fg.read(tmp_path / "m.dft"), 1) == close(
        1 - (1 - own) * (1 + forced * math.expm1(-0.1))
    )


def test_the_railway_station_of_storm():
    tree = fg.read(data_file("storm-json", "Herzogenrath_scheduled_single.json"))
    assert fg.unreliability(tree, 90) == close(0.8785758534769)


def test_the_json_that_storm_writes(tmp_path):
    dft = pytest.importorskip("stormpy.dft")
    statements = ["toplevel t", "t or v s p", "v 2of3 a b c", "s wsp d e", "p pand f g", "x pdep=0.3 a g"]
    statements += [f"{name} lambda=0.{n} dorm=0.5" for n, name in enumerate("abcdefg", 1)]
    (path := tmp_path / "m.dft").write_text(
        re.sub(r"\b([a-z])\b", r'"\1_"', "".join(f"{each};\n" for each in statements))
    )
    dft.export_dft_json_file(dft.load_dft_galileo_file(str(path)), str(tmp_path / "m.json"))
    assert fg.unreliability(fg.read(tmp_path / "m.json"), 1) == close(fg.unreliability(fg.read(path), 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transient": True}, "'a' is transient"),
        ({"type": "sand"}, "type 'sand', which is not supported"),
        ({"distribution": "gamma"}, "distribution 'gamma'"),
        ({"rate": [1]}, "no number for 'rate'"),
        ({"rate": "-1"}, "rate of 'a'"),
        ({"id": "7"}, "'id 1' is not defined"),
        ({"id": "0"}, "'id' of its own"),
        ({"children": 3}, "not a list"),
    ],
)
def test_refusals_of_storms_json(tmp_path, change, message):
    nodes = [
        {"id": "0", "type": "or", "children": ["1"]},
        {"id": "1", "name": "a", "type": "be", "rate": "1"} | change,
    ]
    (tmp_path / "m.json").write_text(
        json.dumps({"toplevel": "0", "nodes": [{"data": each} for each in nodes]}, indent=1)
    )
    with pytest.raises(fg.FormatError, match=rf"line \d+: .*{message}"):
        fg.read(tmp_path / "m.json")
