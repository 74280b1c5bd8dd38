"""The README, the pages under docs/ and the examples run, and print what they say they print."""

import math
import re
import runpy
import shlex
import shutil
import sys

import pytest
from support import ROOT, close

import ftgraph as fg
from ftgraph.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INDEX, API = ROOT / "docs" / "index.md", ROOT / "docs" / "api.md"
BLOCK = re.compile(r"^```(\S*)\n(.*?)^```\n(?:\s*^```text\n(.*?)^```\n)?", re.S | re.M)
LONG_NUMBER = re.compile(r"(\d\.\d{6,}(?:e[-+]\d+)?)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def comparable(output):
    """Drop what may differ between machines: the last digits of long numbers, and so the padding."""
    return LONG_NUMBER.sub(lambda number: f"{float(number[0]):.9g}", output).split()


@each_page
def test_page_runs(page, capsys):
    namespace = {"__name__": "__main__"}
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        language, code, shown = block.groups()
        line = text.count("\n", 0, block.start(2))
        commands = re.findall(r"^(?:\$ )?ftgraph (.*)", code.replace("\\\n", " "), re.M)
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), namespace)
        elif language in ("sh", "bash", "shell", "console") and commands:
            for command in commands:
                assert main(shlex.split(command, comments=True)) == 0, command
        else:
            continue
        printed = capsys.readouterr().out
        if shown is not None:
            assert comparable(printed) == comparable(shown), f"{page.name}, line {line}, prints\n{printed}"


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_index_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", INDEX.read_text(encoding="utf-8"), re.M)
    assert sorted([*listed, INDEX.name]) == sorted(page.name for page in PAGES[1:])


def test_every_public_name_is_in_a_guide():
    guides = [page for page in PAGES if page != API]
    words = {word for page in guides for word in re.findall(r"\w+", page.read_text(encoding="utf-8"))}
    assert set(fg.__all__) - words == set()


def test_api_reference_lists_every_public_name_once():
    listed = re.findall(r"^(?:   |\.\. data:: )([\w.]+)$", API.read_text(encoding="utf-8"), re.M)
    public = [*fg.__all__, *(f"symbolic.{name}" for name in fg.symbolic.__all__)]
    assert sorted(listed) == sorted(public), "docs/api.md needs one line for each public name."


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example_runs(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    printed, gallery = capsys.readouterr().out, (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    section = gallery.split(f"[{script.name}]")[1].split("\n#")[0]
    assert printed
    for shown in re.findall(r"```text\n(.*?)```", section, re.S):
        assert shown in printed


def test_main_example_is_right(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["computer.py", "pictures/new"])
    tree = runpy.run_path("examples/computer.py")["tree"]
    # R(t) multiplied out, as (coefficient, rate) of each exponential.
    terms = [
        (power * disks, 1e-5 + power_rate + disk_rate)
        for power, power_rate in [(1, 5e-5), (1, 1e-4), (-1, 1.5e-4)]
        for disks, disk_rate in [(2, 2e-5), (-1, 4e-5)]
    ]
    assert fg.mttf(tree) == close(sum(share / rate for share, rate in terms))
    assert f"{sum(share * math.exp(-rate * 8760) for share, rate in terms):.6f}" in capsys.readouterr().out
    for name in ("tree", "diagram", "chain"):
        assert b"<svg" in (tmp_path / "pictures" / "new" / f"{name}.svg").read_bytes()
