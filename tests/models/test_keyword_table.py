"""A row of the table of keywords or of gates is all that validation and the file formats need."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ftgraph as fg
from ftgraph.models import gates
from ftgraph.models.components import is_component
from ftgraph.models.keywords import FAILURE_KEYS, KEYWORDS, Dimension

NEW_ROWS = """KEYWORDS = {
    "wear": Keyword(Dimension.PROBABILITY, PROBABILITY),
    "weight": Keyword(Dimension.FACTOR, NON_NEGATIVE._replace(low=1), law=False),
    "floor": Keyword(Dimension.NUMBER, FINITE, law=False),
    "sealed": Keyword(Dimension.FLAG, law=False),
    "maker": Keyword(Dimension.TEXT, law=False),
"""
PROGRAM = """
from ftgraph.models import validate
import ftgraph as fg

def tree(**keywords):
    model = fg.FaultTree()
    model.add_gate("top", "or", ["a"])
    model.add_event("a", rate=0.5, **keywords)
    return model

def refused(key, action):
    try:
        action()
    except (fg.ModelError, fg.FormatError) as error:
        assert key in str(error), error
    else:
        raise AssertionError(f"{key} was accepted")

for key, bad in {"wear": 2, "weight": 0, "floor": "x", "sealed": "no"}.items():
    refused(key, lambda: tree(**{key: bad}))
    edited = tree()
    edited.nodes["a"][key] = bad
    refused(key, lambda: validate(edited))
assert tree(weight="w").with_parameters({"w": 2}).graph["parameters"] == {"w": 2}

for key, value in {"wear": 0.25, "weight": 2.5, "floor": 3, "sealed": True, "maker": "1/2"}.items():
    for path in ("m.json", "m.csv", "m.xlsx", "m.xml", "m.dft"):
        if key == "wear" and path in ("m.xml", "m.dft"):
            refused(key, lambda: fg.write(tree(wear=value), path))
        else:
            fg.write(tree(**{key: value}), path)
            assert fg.read(path).nodes["a"][key] == value, (key, path)
    assert key in open("m.csv", encoding="utf-8-sig").readline().strip().split(",")
"""


def test_a_new_keyword_is_validated_and_is_stored_or_refused_by_name(tmp_path):
    package = shutil.copytree(
        Path(fg.__file__).parent, tmp_path / "ftgraph", ignore=shutil.ignore_patterns("__pycache__")
    )
    table = package / "models" / "keywords.py"
    table.write_text(table.read_text("utf-8").replace("KEYWORDS = {\n", NEW_ROWS, 1), "utf-8")
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("key", KEYWORDS)
def test_each_row_is_consistent(key):
    row = KEYWORDS[key]
    assert (row.range is None) == (row.dimension in (Dimension.DISTRIBUTION, Dimension.FLAG, Dimension.TEXT))
    assert set(row.requires) <= KEYWORDS.keys()
    assert is_component({key: 1}) == (key in FAILURE_KEYS)


@pytest.mark.parametrize("suffix", [".xml", ".dft"])
def test_a_gate_kind_that_a_format_does_not_know_is_refused_by_name(suffix, tmp_path, monkeypatch):
    for table in (gates.GATES, gates.KINDS):
        monkeypatch.setitem(table, "novel", gates.GateKind())
    tree = fg.FaultTree()
    tree.add_gate("top", "novel", ["a", "b"])
    tree.add_event("a", rate=1)
    tree.add_event("b", rate=2)
    with pytest.raises(fg.FormatError, match="novel"):
        fg.write(tree, tmp_path / f"m{suffix}")
