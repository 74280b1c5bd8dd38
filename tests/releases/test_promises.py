"""Programs written against a release keep working, and its files still open with the same values."""

import copy
import csv
import json
import sys

import pytest
import record
from support import close

RELEASES = record.releases()
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def saved_values(release):
    rows = csv.DictReader((release / "values.csv").read_text().splitlines())
    return {row["file"]: float(row["unavailability"]) for row in rows}


def recorded(release, name):
    return json.loads((release / name).read_text())


def load(path):
    if b"numpy._core" in path.read_bytes():
        pytest.importorskip(
            "numpy._core", reason="it holds arrays of numpy 2, which numpy 1.26.0 cannot load"
        )
    return record.load(path)


def signature_breaks(old, new):
    """Yield the ways in which a call that suited the old parameters may not suit the new."""
    by_name, kinds = {each["name"]: each for each in new}, {each["kind"] for each in new}
    for place, before in enumerate(old):
        name, after = before["name"], by_name.get(before["name"])
        if before["kind"].startswith("VAR_"):
            if before["kind"] not in kinds:
                yield f"no longer takes *{name}"
        elif after is None:
            yield f"has lost {name}"
        elif before["kind"] in POSITIONAL and (after["kind"] != before["kind"] or new.index(after) != place):
            yield f"has moved {name}"
        elif "default" in before and after.get("default") != before["default"]:
            yield f"has changed the default of {name}"
    for after in new:
        is_new = all(after["name"] != before["name"] for before in old)
        if is_new and "default" not in after and not after["kind"].startswith("VAR_"):
            yield f"now needs {after['name']}"


def breaks(old, new, path="ftgraph"):
    """Yield whatever the old description promises and the new one lacks."""
    for key, before in old.items():
        if key not in new:
            yield f"{path}.{key} is gone"
        elif isinstance(before, dict):
            yield from breaks(before, new[key], f"{path}.{key}")
        elif key == "parameters" and before is not None and new[key] is not None:
            yield from (f"{path} {problem}" for problem in signature_breaks(before, new[key]))
        elif key in ("bases", "choices"):
            if new[key] is not None and (before is None or not set(before) <= set(new[key])):
                yield f"{path} has lost some of its {key}"
        elif key != "parameters" and new[key] != before:
            yield f"{path}.{key} has changed from {before} to {new[key]}"


@pytest.fixture(scope="module")
def interface():
    return record.interface()


@each_release
def test_interface_is_kept(release, interface):
    assert list(breaks(recorded(release, "interface.json"), interface)) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda api: api["names"].pop("mttf"), "mttf is gone"),
        (lambda api: api["names"]["reliability"]["parameters"].pop(1), "has lost t"),
        (lambda api: api["names"]["reliability"]["parameters"].reverse(), "has moved m"),
        (lambda api: api["names"]["mttf"]["parameters"][1].update(default="'bdd'"), "default of method"),
        (lambda api: api["names"]["mttf"]["parameters"].append({"name": "x", "kind": ""}), "now needs x"),
        (lambda api: api["names"]["ModelError"]["bases"].remove("ValueError"), "lost some of its bases"),
        (lambda api: api["results"]["uncertainty"]["members"].pop("quantile"), "quantile is gone"),
        (lambda api: api["commands"]["analyze"].pop("--json"), "--json is gone"),
        (lambda api: api["commands"]["draw"]["--labels"]["choices"].pop(), "lost some of its choices"),
    ],
)
def test_a_break_is_noticed(interface, change, message):
    changed = copy.deepcopy(interface)
    change(changed)
    assert message in "\n".join(breaks(interface, changed))


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted((release / "models").iterdir())],
    ids=lambda path: f"{path.parent.parent.name}-{path.name}",
)
def test_saved_model_keeps_its_value(path):
    expected = saved_values(path.parent.parent)[path.name]
    assert record.value_of(load(path)) == close(expected, 1e-7)


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted((release / "results").iterdir())],
    ids=lambda path: f"{path.parent.parent.name}-{path.stem}",
)
def test_pickled_result_loads_whole(path):
    expected, found = (
        recorded(path.parent.parent, "results.json")[path.stem],
        record.contents(load(path)),
    )
    assert (found["items"], found["table"]) == (expected["items"], expected["table"])
    assert {name: found["attributes"][name] for name in expected["attributes"]} == expected["attributes"]


def test_one_command_records_a_release(tmp_path, monkeypatch, interface):
    monkeypatch.setattr(sys, "argv", ["record.py", str(tmp_path / "next")])
    record.main()
    assert recorded(tmp_path / "next", "interface.json") == interface
    first, values = saved_values(RELEASES[0]), saved_values(tmp_path / "next")
    assert {name: values[name] for name in first} == close(first, 1e-7)
    assert (tmp_path / "next" / "results" / "simulation.pickle").exists()
