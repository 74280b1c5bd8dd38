"""The HTML report: what it says, and how it behaves in a browser."""

import csv
import html
import io
import math
import random
import re
import subprocess
import sys

import pytest
from report_page import Report
from scipy import stats
from support import ROOT, close, data_file, expected_rows, grid, tree_of, weibull_stages

import ftgraph as fg
from ftgraph.cli import main
from ftgraph.drawing import graphviz
from ftgraph.drawing.tree_pages import COLUMNS, ROWS, paginate

TREE = tree_of({"top": "or a x", "x": "and b c"}, probability={"a": 0.1}, rate={"b": 1, "c": 2})
B, C = 1 - math.exp(-1), 1 - math.exp(-2)
TOP = 1 - 0.9 * (1 - B * C)
MARKUP = "</title></text><img src=x>\"'&amp;\x07"


def large_tree(seed=1, gates=40):
    """Return a tree with shared gates, and with gates too wide for a page."""
    rng, tree = random.Random(seed), fg.FaultTree(name="plant")
    for gate in range(gates):
        below = [f"g{each}" for each in range(gate + 1, gates) if each == gate + 1 or rng.random() < 0.04]
        events = [f"e{gate}.{each}" for each in range(rng.choice([1, 2, 3, 10, 11, 25]))]
        tree.add_gate(f"g{gate}", rng.choice(["and", "or"]), below + events)
        for name in events:
            tree.add_event(name, probability=0.1)
    return tree


@pytest.mark.parametrize("form", [fg.to_fault_tree, fg.to_block_diagram, fg.to_markov_chain])
def test_the_numbers_are_right_for_each_kind_of_model(report, form):
    page = report(form(TREE), 1)
    assert [page.value(key) for key in ("top_event_probability", "reliability", "mttf")] == close(
        [TOP, 1 - TOP, 0.9 * (1 + 1 / 2 - 1 / 3)], 1e-5
    )
    assert [(row[1], float(row[3])) for row in page.rows("cut-sets")] == [
        ("b c", close(B * C, 1e-3)),
        ("a", 0.1),
    ]
    first = page.rows("importance")[0]
    assert (first[1], float(first[2]), float(first[4])) == (
        "b",
        close(0.9 * B * C / TOP, 1e-3),
        close(0.9 * C, 1e-3),
    )
    for time, value in page.curves()["Unreliability"]:
        assert value == pytest.approx(1 - 0.9 * (1 - math.expm1(-time) * math.expm1(-2 * time)), abs=1e-3)
    assert ("Markov chain of" if form is fg.to_markov_chain else "BDD") in page.text("methods")
    assert "<svg" in page.html[page.html.index('id="viewer"') :][:1500] and "left out" not in page.html
    assert "0.1" in page.text("input-data").split()


def test_without_a_time_it_says_which_it_took(report):
    assert "at time 330 (about the MTTF" in report(fg.block("a", rate=0.003)).text("importance")
    repaired = report(fg.block("pump", rate=1, repair_rate=3))
    assert "in the steady state" in repaired.text("cut-sets") and repaired.rows("cut-sets")[0][3] == "0.25"
    assert repaired.curves()["Unavailability"][-1][1] == close(0.25, 0.02)


def test_periodic_tests_and_uncertainty(report):
    valve = fg.block("valve", rate="lam", test_interval=1000).with_parameters({"lam": stats.uniform(0, 2e-5)})
    page = report(valve, 4000)
    assert page.value("pfd_avg") == close(1 + math.expm1(-0.01) / 0.01, 1e-5) and "SIL 2" in page.text(
        "safety-integrity"
    )
    assert float(page.rows("uncertainty")[0][1]) == close(0.01 / 2 - 0.02**2 / 18, 1e-3)
    teeth = [value for time, value in page.curves()["Unavailability"] if abs(time - 3000) < 1]
    assert (min(teeth), max(teeth)) == pytest.approx((0, 0.00995), abs=2e-5)


def test_a_tested_system_leads_with_pfd_avg_and_is_ranked_by_means(report):
    # At the end of the interval the pair is likelier than the solver, and on average it is not.
    tree = tree_of(
        {"top": "or solver pair", "pair": "and a b"},
        probability={"solver": 6e-5}, rate={"a": 1e-5, "b": 1e-5}, test_interval={"a": 1000, "b": 1000},
    )  # fmt: skip
    pair = 1 + 2 * math.expm1(-0.01) / 0.01 - math.expm1(-0.02) / 0.02
    pfd_avg = 1 - (1 - 6e-5) * (1 - pair)
    for t, when in ((3000, "from time 0 to 3000"), (None, "in the long run")):
        page = report(tree, t)
        assert page.sections()[0] == "safety-integrity" and page.value("pfd_avg") == close(pfd_avg, 1e-5)
        sets = page.tables("cut-sets")[-1]
        assert [(row["Cut set"], float(row["Mean probability"])) for row in sets] == [
            ("solver", 6e-5),
            ("a b", close(pair, 1e-3)),
        ]
        assert sets[1]["Share of PFDavg"] == f"{pair / pfd_avg:.1%}"
        first = page.tables("importance")[-1][0]
        assert (first["Component"], float(first["RAW"])) == ("solver", close(1 / pfd_avg, 1e-3))
        assert f"on average {when}" in page.text("cut-sets") and when in page.text("importance")


def test_a_repairable_system_gets_its_owners_figures(report):
    page = report(fg.block("pump", rate=0.01, repair_rate=0.09))
    keys = "availability", "downtime", "failure_frequency", "mean_up_time", "mean_down_time"
    assert list(map(page.value, keys)) == close([0.9, 876, 0.009, 100, 1 / 0.09], 1e-5)
    page = report(fg.series(fg.block("pump", rate=0.01, repair_rate=0.09), fg.block("pipe", rate=1e-6)))
    assert "'pipe' is never repaired" in page.text("summary") and "value-availability" not in page.html


def test_a_refusal_gives_its_reason_and_hides_nothing(report):
    page = report(tree_of({"top": "pand a b"}, rate={"a": 1, "b": 1}), 1)
    assert page.value("unreliability") == close(B**2 / 2, 1e-5) and "order of failures" in page.text(
        "cut-sets"
    )
    six = fg.parallel(*(fg.block(number, rate=number, repair_rate=1) for number in range(1, 7)))
    with fg.options(max_states=10), pytest.warns(fg.FtgraphWarning, match="The bounds"):
        page = report(six, 100)
    assert page.value("top_event_probability") == close(1 / 7, 1e-5) and list(page.curves()) == [
        "Unavailability"
    ]
    low, high = map(float, page.text("value-mttf_bounds").split(" to "))
    assert 0 < low <= fg.mttf(six) <= high and "Guaranteed bounds" in page.text("summary")
    assert "Exact values: left out" in page.text("summary") and "max_states" in page.text("summary")
    assert page.rows("cut-sets")[0][1] == "1 2 3 4 5 6"


def test_logic_past_the_budget_gets_bounds(report):
    with fg.options(max_nodes=1000):
        page = report(fg.read(data_file("aralia", "baobab1.xml")))
    exact = next(float(row["probability"]) for row in expected_rows("aralia") if row["tree"] == "baobab1")
    low, high = map(float, page.text("value-bounds").split(" to "))
    assert low <= exact <= high <= 1.011 * low and "too large" in page.text("importance")


def test_bad_requests_leave_the_old_file(report, tmp_path):
    old = report(TREE).html
    for model, t, words in [
        (TREE, -1, "zero or more"),
        (TREE, [1, 2], "one time"),
        (fg.block("a", rate="x"), 1, "'x'"),
    ]:
        with pytest.raises(fg.ModelError, match=words):
            report(model, t)
    with pytest.raises(fg.FormatError, match="print it from a browser"):
        fg.report(TREE, tmp_path / "report.pdf")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == old


def test_without_graphviz(report, monkeypatch):
    monkeypatch.setattr(graphviz.shutil, "which", lambda name: None)
    monkeypatch.setattr(graphviz.importlib.util, "find_spec", lambda name: None)
    assert "Q = 0.1" in report(TREE, 1).text("diagram")
    stand_in = report(fg.to_block_diagram(TREE), 1).text("diagram")
    assert "need Graphviz" in stand_in and "equivalent fault tree" in stand_in and "Q = 0.1" in stand_in
    page = report(fg.to_markov_chain(TREE), 1)
    assert "need Graphviz" in page.text("diagram") and page.value("unreliability") == close(TOP, 1e-5)


def test_a_large_diagram_is_shown_as_its_tree(report):
    page = report(fg.series(*fg.copies(fg.block("a", probability=0.01), 210), grid(2, False)))
    assert "equivalent fault tree" in page.text("diagram") and "a[210]" in page.text("diagram")


def test_a_large_chain_is_shown_by_its_first_states(report):
    chain = fg.to_markov_chain(fg.parallel(*(fg.block(f"u{each}", rate=1) for each in range(8))))
    page = report(chain, 1)
    assert "within 3 transitions" in page.text("diagram") and "all up" in page.text("diagram")
    assert float(page.rows("states")[0][2]) == close(B**8, 1e-3)


def test_a_diagram_whose_blocks_have_no_exact_probability_is_still_drawn(report):
    page = report(weibull_stages(), 100)
    assert "standby" in page.text("diagram") and "left out" not in page.text("diagram")


def test_the_command_needs_no_matplotlib(tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; from ftgraph.cli import main; sys.exit(main())"
    arguments = (
        "report",
        ROOT / "examples" / "pumps.json",
        tmp_path / "a.HTML",
        "--set",
        "mu=0",
        "--time",
        "10",
    )
    subprocess.run([sys.executable, "-c", code, *arguments], check=True)
    page = Report(tmp_path / "a.HTML")
    assert page.value("mttf") == 2000 and page.curves()["Unreliability"][-1] == close(
        (10, 1 - 1.01 * math.exp(-0.01)), 2e-3
    )


@pytest.mark.parametrize("time", [[], ["--time", "100"]])
def test_a_european_spreadsheet_gives_the_same_report(tmp_path, time):
    clean, saved = data_file("tables", "fault-tree.csv"), io.StringIO()
    rows = [
        [re.sub(r"^(\d)\.", r"\1,", cell) for cell in row]
        for row in csv.reader(clean.read_text().splitlines())
    ]
    csv.writer(saved, delimiter=";").writerows([["Kühlung, Stand März", *[""] * 7], *rows])
    (tmp_path / clean.name).write_bytes(saved.getvalue().encode("cp1252"))
    assert ";0,001;" in saved.getvalue()
    pages = []
    for source, name in ((clean, "clean.html"), (tmp_path / clean.name, "saved.html")):
        assert main(["report", str(source), str(tmp_path / name), *time]) == 0
        pages.append(Report(tmp_path / name))
    assert [pages[0].text(each) for each in pages[0].sections()] == list(
        map(pages[1].text, pages[1].sections())
    )
    assert "Windows-1252" in pages[1].text("source") and "Warning" not in pages[0].text("source")
    if time:
        sensor = math.exp(-0.01)
        works = 0.995 * (1 - math.expm1(-0.1) * math.expm1(-0.2)) * (3 * sensor**2 - 2 * sensor**3)
        assert pages[1].value("unreliability") == close(1 - works, 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_pages_hold_every_input_once_and_links_lead_to_the_gate(seed):
    tree = large_tree(seed)
    tree.add_common_cause("group", ["e1.0", "e2.0"], "beta", 0.1)
    pages, edges = paginate(tree), []
    for page in pages:
        assert len({(place.row, place.column) for place in page.places}) == len(page.places)
        for place in page.places:
            assert 0 <= place.column <= COLUMNS - 1 and place.row < ROWS
            edges += [(place.node, child.node) for child in place.inputs if not child.first]
            if "gate" in tree.nodes[place.node] and not place.inputs:
                there = pages[place.link - 1].places
                assert any(
                    (each.node, each.first) == (place.node, place.first) and each.inputs for each in there
                )
    assert sorted(edges) == sorted(tree.edges)


def test_a_vote_across_pages_counts_all_its_inputs(report):
    tree = tree_of({}, probability={f"e{each}": 0.5 for each in range(25)})
    tree.add_gate("top", "atleast", list(tree), k=13)
    text = report(tree).text("diagram")
    assert text.count("13/25") == 3 and "inputs 19 to 25" in text


def test_an_aralia_tree(report):
    page = report(fg.read(data_file("aralia", "chinese.xml")))
    row = next(row for row in expected_rows("aralia") if row["tree"] == "chinese")
    assert page.value("top_event_probability") == close(float(row["probability"]), 1e-5)
    assert f"has {row['minimal_cut_sets']} minimal cut sets" in page.text("cut-sets")


@pytest.mark.parametrize("form", [fg.to_fault_tree, fg.to_block_diagram, fg.to_markov_chain])
def test_names_stay_text_and_nothing_is_fetched(report, browser, form):
    model = form(tree_of({"top": "and b"}, rate={"b": 1}, settings={"name": MARKUP}))
    model = form(fg.series(fg.to_block_diagram(model), fg.block(MARKUP, rate=1, label=MARKUP)))
    model.name = MARKUP
    page = report(model, 1)
    browser.open(page.path)
    shown = MARKUP.replace("\x07", r"\x07")
    assert browser.value("[$('h1').textContent, $$('img').length, $$('script').length]") == [shown, 0, 1]
    assert browser.value("document.title").startswith(shown) and html.escape(shown) in page.html
    assert shown in browser.value("$('#cut-sets').textContent")
    assert [each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")] == [
        page.path.as_uri()
    ]
    assert browser.seen("Log.entryAdded", "Runtime.exceptionThrown") == []


def test_links_zoom_and_print(report, browser):
    def shown():
        return browser.value("$$('.page').filter((page) => page.offsetHeight).map((page) => '#' + page.id)")

    def width():
        return browser.box(".shown svg")["width"]

    browser.open(report(large_tree(gates=12)).path)
    assert shown() == ["#page-1"]
    assert browser.value("$$('a').filter((link) => !$(link.getAttribute('href'))).length") == 0
    target = browser.value("$('.shown svg a').getAttribute('href')")
    browser.click(".shown svg a")
    assert shown() == [target] != ["#page-1"] and 0 <= browser.box("#viewer")["top"] < 500
    browser.click(".shown figcaption a")
    assert shown() == ["#page-1"]
    browser.click("#next")
    assert shown() == ["#page-2"] and browser.value("$('#choice').selectedIndex") == 1
    browser.click("#previous")

    fitted = width()
    browser.click("#larger")
    browser.click("#larger")
    assert width() == close(1.4**2 * fitted, 0.01)
    before, stage = browser.box(".shown svg"), browser.box(".shown .stage")
    x, y = stage["x"] + 400, max(stage["y"], 0) + 200
    browser.mouse("mouseWheel", x, y, deltaX=0, deltaY=-200, modifiers=2)
    browser.value("await new Promise((done) => setTimeout(done, 200))")
    after = browser.box(".shown svg")
    assert after["width"] > 1.2 * before["width"]
    assert (x - after["x"]) / after["width"] == close((x - before["x"]) / before["width"], 0.01)
    x, y = browser.value(
        f"[...Array(200).keys()].map((i) => [{x} + i, {y} + i])"
        ".find((at) => !document.elementFromPoint(...at).closest('a'))"
    )
    for kind, shift in (("mousePressed", 0), ("mouseMoved", -50), ("mouseReleased", -50)):
        browser.mouse(kind, x + shift, y, button="left", clickCount=1)
    assert browser.box(".shown svg")["x"] == pytest.approx(after["x"] - 50, abs=1)

    # Paper gets every page, whatever the zoom.
    assert len(re.findall(rb"/Type\s*/Page\b", browser.pdf())) >= 4
    browser.call("Emulation.setEmulatedMedia", media="print")
    assert len(shown()) == browser.value("$$('.page').length") > 3 and width() <= fitted
    browser.call("Emulation.setEmulatedMedia", media="")
    browser.click("#fit")
    assert width() == close(fitted, 0.01) and browser.seen("Log.entryAdded", "Runtime.exceptionThrown") == []


def test_the_inputs_show_mean_times_and_unused_events(tmp_path):
    tree = tree_of({"top": "or a"}, rate={"a": 1e-3, "idle": 1}, repair_rate={"a": 1 / 24})
    with pytest.warns(fg.FtgraphWarning, match="idle"):
        fg.report(tree, tmp_path / "r.html", 10)
    text = Report(tmp_path / "r.html").text("input-data")
    assert "1/24" in text and "'idle': left out" in text
