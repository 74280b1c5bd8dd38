"""What holds for every format: the choice by suffix, encodings, and damaged files."""

import contextlib
import csv
import gc
import io
import json
import re
import warnings
import zipfile
from random import Random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import ftgraph as fg
from ftgraph.io import read, write
from ftgraph.io.tables.header import COLUMNS
from ftgraph.models import validate

SAMPLES = ROOT / "tests" / "samples"


@pytest.fixture(params=[".xml", ".json", ".dot", ".graphml"])
def sample(request, tmp_path):
    path = tmp_path / f"m{request.param}"
    write(read(SAMPLES / "cooling.xml"), path)
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(sample, encoding, line_end):
    expected, text = read(sample), sample.read_text("utf-8")
    sample.write_bytes(text.replace("\n", line_end).encode(encoding))
    assert nx.utils.graphs_equal(read(sample), expected)
    sample.write_bytes(text.replace("0.01", "7").replace("\n", line_end).encode(encoding))
    with pytest.raises(fg.FormatError) as caught:
        read(sample)
    assert "0.01" in text.splitlines()[caught.value.line - 1]


def test_an_undeclared_code_page_is_read_with_a_warning(sample):
    sample.write_bytes(sample.read_text("utf-8").encode("cp1252"))
    with pytest.warns(fg.FtgraphWarning, match="Windows-1252"):
        assert read(sample).nodes["no-flow"]["label"] == "Kühlung fällt aus"


def test_one_stray_byte_spoils_no_other_letter(sample):
    sample.write_bytes(sample.read_bytes().replace("ä".encode(), b"\xe4"))
    with pytest.warns(fg.FtgraphWarning, match="Windows-1252"):
        assert read(sample).nodes["no-flow"]["label"] == "Kühlung fällt aus"


@pytest.mark.parametrize(
    ("declared", "actual"), [("windows-1251", "cp1251"), ("Shift_JIS", "shift_jis"), ("UTF-16", "utf-8")]
)
def test_declared_encodings(declared, actual, tmp_path):
    text = (SAMPLES / "cooling.xml").read_text("utf-8").replace("Kühlung fällt aus", "Насос")
    (tmp_path / "m.xml").write_bytes(text.replace("UTF-8", declared).encode(actual))
    assert read(tmp_path / "m.xml").nodes["no-flow"]["label"] == "Насос"


@pytest.mark.parametrize("suffix", [".xml", ".json", ".dot", ".graphml", ".dft", ".csv", ".tsv"])
def test_a_stated_encoding(suffix, tmp_path):
    tree = fg.FaultTree()
    tree.add_event("pump", rate=1)
    tree.add_gate("top", "or", ["pump"])
    write(tree, path := tmp_path / f"m{suffix}")
    text = path.read_text("utf-8-sig").replace("pump", "ポンプ表")
    for actual in ("cp932", "utf-8-sig", "utf-16"):
        path.write_bytes(text.encode(actual))
        assert list(read(path, encoding="cp932")["top"]) == ["ポンプ表"]
    path.write_bytes(text.encode())
    for stated, words in (
        ("ascii", "not valid ascii"),
        ("klingon", "unknown"),
        ("hex", "unknown"),
        (5, "unknown"),
    ):
        with pytest.raises(fg.FormatError, match=words):
            read(path, encoding=stated)


def test_a_stated_encoding_of_data(tmp_path):
    (path := tmp_path / "data.csv").write_bytes("name,rate\nНасос,2\n".encode("cp1251"))
    assert fg.apply_data(fg.block("Насос", rate=1), path, encoding="cp1251").nodes["Насос"]["rate"] == 2


def test_a_stated_kind_is_checked(sample):
    assert read(sample, kind="fault-tree").kind == "fault-tree"
    for kind, words in (("markov-chain", "holds a fault tree"), ("fault tree", "mean 'fault-tree'")):
        with pytest.raises(fg.FormatError, match=words):
            read(sample, kind=kind)


def test_wrong_paths_and_calls(tmp_path):
    (tmp_path / "folder.xml").mkdir()
    (tmp_path / "empty.json").touch()
    for paths, words in [
        (["m.jsn"], "Did you mean '.json'"),
        (["m"], "no suffix"),
        (["m.xml"], "no such file"),
        (["folder.xml"], "cannot be read"),
        (["empty.json"], "is empty"),
        (["a.json", "b.json"], "cannot be read together"),
        (["a.xml", "b.json"], "cannot be read together"),
    ]:
        with pytest.raises(fg.FormatError, match=words):
            read(*(tmp_path / path for path in paths))
    with pytest.raises(fg.FormatError, match=r"write\(model, path\)"):
        write("m.json", fg.block("a", rate=1))
    with pytest.raises(fg.ModelError, match="no top event"):
        write(fg.FaultTree(), tmp_path / "m.json")
    assert gc.isenabled()


def assert_valid_or_refused(path, data):
    path.write_bytes(data)
    with warnings.catch_warnings(), contextlib.suppress(fg.FormatError):
        warnings.simplefilter("ignore", fg.FtgraphWarning)
        validate(read(path))


FILES = sorted(
    path for path in SAMPLES.iterdir() if path.suffix in (".xml", ".json", ".dft", ".csv", ".tsv", ".xlsx")
)
damage = settings(derandomize=True, deadline=None, max_examples=100, database=None)


@pytest.mark.parametrize("original", FILES, ids=lambda path: path.name)
@damage
@given(st.randoms(use_true_random=True), st.binary(max_size=3))
def test_damaged_text_raises_only_format_errors(tmp_path_factory, original, random, noise):
    path = tmp_path_factory.getbasetemp() / f"damaged{original.suffix}"
    assert_valid_or_refused(path, damaged(original.read_bytes(), random, noise))


@pytest.mark.parametrize("suffix", [".dot", ".graphml"])
@pytest.mark.parametrize("kind", ["fault-tree", "block-diagram", "markov-chain"])
def test_damaged_graph_files_raise_only_format_errors(tmp_path, kind, suffix):
    write(read(SAMPLES / f"v1-{kind}.json"), path := tmp_path / f"m{suffix}")
    original, random = path.read_bytes(), Random(1)
    for _ in range(100):
        noise = random.choice([random.randbytes(2), random.choice(CELLS).encode()])
        assert_valid_or_refused(path, damaged(original, random, noise))


@damage
@given(st.randoms(use_true_random=True), st.binary(max_size=3))
def test_damage_inside_a_workbook_raises_only_format_errors(tmp_path_factory, random, noise):
    packed = io.BytesIO()
    with zipfile.ZipFile(SAMPLES / "pair.xlsx") as old, zipfile.ZipFile(packed, "w") as new:
        victim = random.choice(old.namelist() + ["xl/worksheets/sheet1.xml"] * 5)
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), random, noise) if name == victim else old.read(name))
    assert_valid_or_refused(tmp_path_factory.getbasetemp() / "inside.xlsx", packed.getvalue())


CELLS = [
    "", "-", "0", "1", "-1", "1,5", "1e999", "x", "t", "1/0", "true", "top", "a", "<sink>", "<source>", "spare",
    "house", "up", "Weibull()", "Weibull([1], 2)", "PiecewiseHazard(1, 2)", "histogram(x, y)", "norm(scale=x)",
    "poisson(1)", "Erlang(x, 1)", "2: 1", "²", "1%", '{"name": []}', '{"attributes": {"gate": [], "1": 1}}',
    '{"attributes": {"component": [], "parameters": 1, "rate": {}}}', '{"attributes": {"$dict": [[1, 2]]}}',
]  # fmt: skip


@pytest.mark.parametrize("kind", ["semicolons.csv", "vote.tsv", "pair.xlsx"])
@settings(damage, max_examples=40)
@given(st.randoms(use_true_random=True))
def test_any_text_in_any_column_raises_only_format_errors(tmp_path_factory, kind, random):
    model, path = read(SAMPLES / kind), tmp_path_factory.getbasetemp() / "cells.csv"
    write(model, path)
    with path.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for _ in range(random.randint(1, 3)):
        random.choice(rows)[random.choice(COLUMNS[model.kind])] = random.choice(CELLS)
    write({key: [row.get(key) for row in rows] for key in COLUMNS[model.kind]}, path)
    assert_valid_or_refused(path, path.read_bytes())
    with warnings.catch_warnings(), contextlib.suppress(fg.FormatError):
        warnings.simplefilter("ignore", fg.FtgraphWarning)
        validate(fg.apply_data(model, path))


def damaged(data, random, noise):
    # Trading like for like keeps most files well formed, so that the damage reaches past the parser.
    pieces = list(re.finditer(random.choice([rb'"[^"]*"', rb"<[^<>]*/>", rb".*\n", rb"[\w.-]+"]), data))
    pieces = pieces or list(re.finditer(rb"(?s).", data))
    old, new = random.choice(pieces), random.choice([random.choice(pieces)[0]] * 3 + [noise, b""])
    return data[: old.start()] + new + data[old.end() :]


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


WRONG = [None, True, -1, 0, 1e400, 10**400, "", "x", "1/0", [], [[]], [1, "a"], {}, {"a": {}}, {"$model": 1}]


@pytest.mark.parametrize("original", [path for path in FILES if path.suffix == ".json"], ids=lambda p: p.name)
@damage
@given(st.randoms(use_true_random=True), st.sampled_from(WRONG))
def test_json_values_of_the_wrong_type_raise_only_format_errors(tmp_path_factory, original, random, wrong):
    document = json.loads(original.read_bytes())
    holder, key = random.choice(list(slots(document)))
    holder[key] = wrong
    assert_valid_or_refused(tmp_path_factory.getbasetemp() / "wrong.json", json.dumps(document).encode())
