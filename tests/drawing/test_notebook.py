"""Models and results in a real kernel."""

from xml.etree import ElementTree

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

NAME = "<b>a&b</b>"
SETUP = f"""
import ftgraph as fg
from scipy import stats
pair = fg.parallel(fg.block({NAME!r}, rate=1), fg.block("c", rate="lam"))
pair = pair.with_parameters({{"lam": stats.uniform(1, 2)}})
huge = fg.k_out_of_n(2, *fg.copies(fg.block("cell", probability=0.5), 200))
unfinished = fg.FaultTree(name={NAME!r})
unfinished.add_gate("top", "or", ["missing"])
"""
PICTURES = ["pair", "fg.to_fault_tree(pair)", "fg.to_markov_chain(pair)"]
# Each cell, and words that its table has. Both blocks have failed by t = 1 with (1 - 1/e)(1 - 1/e²).
TABLES = {
    "fg.minimal_cut_sets(pair, t=1)": [f"{NAME} & c", "0.546572"],
    "fg.minimal_cut_sets(pair, t=1).most_probable(1)": ["0.546572"],
    "fg.minimal_cut_sets(fg.k_out_of_n(21, *fg.copies(fg.block('a', probability=0.5), 40)))": [
        "137,846,528,820"
    ],
    "fg.importance(pair, 1)": [NAME, "0.864665", "inf"],
    "fg.fussell_vesely(huge)": ["The first 25 of 200 rows"],
    "fg.unreliability(pair, [0, 1])": ["time", "0.546572"],
    "fg.sweep(pair, fg.mttf, {'lam': [1]})": ["lam", "1.5"],
    "fg.uncertainty(pair, fg.mttf, trials=10, seed=1)": ["10 trials", "median"],
    "fg.safety_integrity(pair, 1)": ["pfd_avg"],
    "fg.estimate_rates([100], [1])": ["failure_rate", "0.01"],
    "fg.steady_state(fg.to_markov_chain(pair))": ["FAILED"],
}


@pytest.fixture(scope="module")
def shown():
    sources = [
        *PICTURES,
        *TABLES,
        "huge",
        "unfinished",
        "fg.reliability(pair, [0, 1]).round(1)",
        "fg.FaultTree",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(each) for each in (SETUP, *sources)])
    nbclient.NotebookClient(notebook, kernel_name="python3", timeout=300).execute()
    outputs = {cell.source: cell.outputs for cell in notebook.cells[1:]}
    # A display method that fails adds an error to the outputs.
    assert all([each.output_type for each in held] == ["execute_result"] for held in outputs.values()), (
        outputs
    )
    return {source: held[0].data for source, held in outputs.items()}


def words(markup):
    return "|".join(ElementTree.fromstring(markup).itertext())


def test_everything_shows(shown):
    for source in PICTURES:
        assert NAME in words(shown[source]["image/svg+xml"])
    for source, expected in TABLES.items():
        table = shown[source]["text/html"]
        assert table.startswith("<table") and len(table) < 20_000
        assert [word for word in expected if word not in words(table)] == [], source
    assert "200 blocks" in words(shown["huge"]["text/html"]) and "image/svg+xml" not in shown["huge"]
    assert NAME in words(shown["unfinished"]["text/html"]) and "missing" in shown["unfinished"]["text/html"]
