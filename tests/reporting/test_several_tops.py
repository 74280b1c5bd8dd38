"""The pictures and the report of a fault tree with several top events."""

import math

import pytest
from pypdf import PdfReader
from support import close, tree_of

import ftgraph as fg
from ftgraph.drawing.pictures import svg_text
from ftgraph.drawing.tree_pages import paginate
from ftgraph.reporting import tops

TREE = tree_of(
    {"dark": "and mains backup", "alarm": "or mains c", "backup": "or a b"},
    probability={"mains": 0.1, "a": 0.2, "b": 0.3, "c": 0.4},
)


def wide_tree(count):
    """Return tops that each take a page, and share a gate."""
    gates = {f"top{n}": "or shared " + " ".join(f"e{n}.{each}" for each in range(8)) for n in range(count)}
    events = {f"e{n}.{each}": 0.001 * (n + 1) for n in range(count) for each in range(8)}
    return tree_of(gates | {"shared": "and x y"}, probability=events | {"x": 0.5, "y": 0.5})


def test_the_report_has_every_top(report):
    page = report(TREE)
    rows = page.tables("summary")[0]
    assert {row["Top event"]: float(row["Top event probability"]) for row in rows} == {
        "dark": 0.044,
        "alarm": 0.46,
    }
    sets = [[row["Cut set"] for row in table] for table in page.tables("top-events") if "Cut set" in table[0]]
    assert sets == [["b mains", "a mains"], ["c", "mains"]]
    assert all(f"Q = {value}" in page.text("diagram") for value in (0.044, 0.46, 0.44))
    assert page.text("top-events").count("Birnbaum importance is") == 1
    page.check_links()


def test_each_top_has_the_measures_that_apply_to_it(report):
    tree = tree_of(
        {"repaired": "or a", "tested": "or b", "ordered": "pand c d"},
        rate={"a": 1, "b": 0.01, "c": 1, "d": 1}, repair_rate={"a": 3}, test_interval={"b": 1},
    )  # fmt: skip
    page = report(tree, 1)
    repaired, tested, ordered = page.tables("summary")[0]
    assert float(repaired["Steady-state availability"]) == 0.75 and repaired["PFDavg"] == ""
    assert float(repaired["Downtime, hours a year"]) == 2190
    assert float(tested["PFDavg"]) == close(1 + math.expm1(-0.01) / 0.01, 1e-3)
    assert float(ordered["Unreliability"]) == close(math.expm1(-1) ** 2 / 2, 1e-3)
    assert "order of failures" in page.text("top-events")
    page.check_links()


def test_the_likeliest_tops_get_the_details(report, monkeypatch):
    monkeypatch.setattr(tops, "MAX_DETAILED", 2)
    page = report(wide_tree(4))
    assert [each[0].text for each in page.body.findall(".//*[@id='top-events']/h3")] == ["top2", "top3"]
    assert len(page.tables("summary")[0]) == 4 and "2 likeliest" in page.text("top-events")
    page.check_links()


def test_a_picture_gives_each_top_the_probability_that_it_has_when_chosen():
    assert all(f"Q = {value}<" in svg_text(TREE, probabilities=True) for value in (0.044, 0.46))
    tree = tree_of({"one": "spare a s", "two": "spare b s"}, rate={"a": 1, "b": 2, "s": 1}, dormancy={"s": 0})
    picture = svg_text(tree, t=1)
    for top in ("one", "two"):
        chosen = tree.copy()
        chosen.top = top
        assert f"Q = {fg.top_event_probability(chosen, 1):.3g}<" in picture


def test_a_pdf_has_a_page_for_each_top(tmp_path):
    fg.draw(wide_tree(3), tmp_path / "a.pdf", pages=True)
    titles = [each.title for each in PdfReader(tmp_path / "a.pdf").outline]
    assert [title.split(": ")[1] for title in titles if "top" in title] == ["top0", "top1", "top2"]


@pytest.mark.parametrize("limit", [1, 4])
def test_a_limit_on_the_pages_keeps_every_top(limit):
    gates = {f"g{n}.{level}": f"or e g{n}.{level + 1}" for n in range(3) for level in range(20)}
    tree = tree_of(gates, probability={"e": 0.1} | {f"g{n}.20": 0.1 for n in range(3)})
    pages = paginate(tree, limit=limit)
    assert [page.places[0].node for page in pages[:3]] == ["g0.0", "g1.0", "g2.0"]
    assert len(pages) == max(limit, 3) and any(page.is_cut_off(tree) for page in pages)
