"""Results as tables: in pandas and in files."""

import csv
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from support import close, tree_of

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:The SIL band of PFH is 0")

pandas = pytest.importorskip("pandas")

TREE = tree_of({"top": "or a x", "x": "and b c"}, probability={"a": 0.1, "b": 0.2, "c": 0.3})
TOP = 1 - 0.9 * 0.94
PUMP = fg.block("pump", rate="lambda").with_parameters({"lambda": stats.uniform(1, 2)})
CHAIN = fg.MarkovChain.from_matrix([[0, 1], [3, 0]], ["up", "time"], down=["time"])
HUGE = fg.k_out_of_n(21, *fg.copies(fg.block("cell", probability=0.5), 40))

# Each result, and the first rows of its table.
LABELLED = {
    "cut sets": (
        lambda: fg.minimal_cut_sets(TREE),
        {"members": ["a", "b & c"], "order": [1, 2], "probability": [0.1, 0.06]},
    ),
    "path sets": (
        lambda: fg.minimal_path_sets(TREE),
        {"members": ["a & b", "a & c"], "order": [2, 2], "probability": [0.72, 0.63]},
    ),
    "implicants": (
        lambda: fg.prime_implicants(tree_of({"top": "xor a b"}, probability={"a": 0.1, "b": 0.2})),
        {"members": ["not a & b", "a & not b"], "order": [2, 2], "probability": [0.18, 0.08]},
    ),
    "cut sets with no time": (
        lambda: fg.minimal_cut_sets(tree_of({"top": "or x a", "x": "and b c"}, rate=dict.fromkeys("abc", 1))),
        {"members": ["a", "b & c"], "order": [1, 2]},
    ),
    "importance": (
        lambda: fg.importance(TREE),
        {
            "component": ["a"], "birnbaum": [0.94], "criticality": [0.094 / TOP], "diagnostic": [0.1 / TOP],
            "raw": [1 / TOP], "rrw": [TOP / 0.06],
        },
    ),
    "Fussell-Vesely": (
        lambda: fg.fussell_vesely(TREE),
        {"component": ["a", "b", "c"], "fussell_vesely": [0.1 / TOP, 0.06 / TOP, 0.06 / TOP]},
    ),
    "Fussell-Vesely over time": (
        lambda: fg.fussell_vesely(tree_of({"top": "or a b"}, probability={"a": 0.5}, rate={"b": 1}), [0, math.log(2)]),
        {"component": list("aabb"), "time": [0, math.log(2)] * 2, "fussell_vesely": [1, 2 / 3, 0, 2 / 3]},
    ),
    "safety integrity": (
        lambda: fg.safety_integrity(fg.block("a", probability=0.005), 10),
        {"pfd_avg": [0.005], "pfh": [0], "pfd_sil": [2], "pfh_sil": [0]},
    ),
    "simulation": (
        lambda: fg.simulate(fg.block("a", probability=0), 1, trials=100, seed=1),
        {
            "measure": ["unreliability", "unavailability"], "value": [0, 0], "low": [0, 0],
            "high": [1 - 0.025**0.01] * 2,
        },
    ),
}  # fmt: skip
# pandas has its own way with arrays, lists and dicts, so these go through to_dict.
PLAIN = {
    "field data": (
        lambda: fg.estimate_rates([100], [1]),
        {
            "measure": ["failure_rate"],
            "value": [0.01],
            "low": [-math.log(0.975) / 100],
            "high": [-math.log(0.025) / 100],
        },
    ),
    "curve": (lambda: fg.reliability(PUMP, [0, 1]), {"time": [0, 1], "reliability": [1, math.exp(-2)]}),
    "sweep": (lambda: fg.sweep(PUMP, fg.mttf, {"lambda": [1, 4]}), {"lambda": [1, 4], "value": [1, 0.25]}),
    "likeliest": (
        lambda: fg.minimal_cut_sets(TREE).most_probable(1),
        {"members": ["a"], "order": [1], "probability": [0.1]},
    ),
    "steady state": (lambda: fg.steady_state(CHAIN), {"state": ["up", "time"], "probability": [0.75, 0.25]}),
    "states over time": (
        lambda: fg.state_probabilities(CHAIN, [0, 100]),
        {"time_": [0, 100], "up": [1, 0.75], "time": [0, 0.25]},
    ),
}


def check(frame, expected):
    assert list(frame.columns) == list(expected)
    for name, values in expected.items():
        assert frame[name].tolist()[: len(values)] == (
            values if isinstance(values[0], str) else close(values)
        )


@pytest.mark.parametrize("name", LABELLED | PLAIN)
def test_result_goes_into_pandas_and_files(name, tmp_path):
    make, expected = (LABELLED | PLAIN)[name]
    result = make()
    check(pandas.DataFrame(result.to_dict()), expected)
    if name in LABELLED:
        check(pandas.DataFrame(result), expected)
    for suffix, read in ((".csv", pandas.read_csv), (".xlsx", pandas.read_excel)):
        fg.write(result, tmp_path / f"result{suffix}")
        check(read(tmp_path / f"result{suffix}"), expected)


def test_uncertainty_has_a_row_for_each_trial():
    frame = pandas.DataFrame(fg.uncertainty(PUMP, fg.mttf, trials=30, seed=1))
    assert list(frame.columns) == ["lambda", "value"]
    assert (frame["lambda"] * frame["value"]).tolist() == close([1] * 30)


def test_a_huge_family_is_refused_with_a_way_out(tmp_path):
    sets = fg.minimal_cut_sets(HUGE)
    for expand in (pandas.DataFrame, lambda sets: fg.write(sets, tmp_path / "sets.csv")):
        with pytest.raises(fg.TooLargeError, match=rf"{math.comb(40, 20):,} sets.*to_dict\(1000\)"):
            expand(sets)
    fg.write(sets.to_dict(1000), tmp_path / "sets.csv")
    rows = list(csv.DictReader((tmp_path / "sets.csv").read_text("utf-8-sig").splitlines()))
    assert len({row["members"] for row in rows}) == 1000 and float(rows[-1]["probability"]) == close(0.5**20)


def test_results_still_act_as_plain_data():
    curve, ranking = fg.unreliability(PUMP, [2, 1]), fg.fussell_vesely(TREE)
    assert repr(curve).startswith("array(") and type(curve + 1) is np.ndarray
    assert dict(ranking) == close({"a": 0.1 / TOP, "b": 0.06 / TOP, "c": 0.06 / TOP})
    for result in (curve, ranking, fg.steady_state(CHAIN)):
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert pickle.loads(pickle.dumps(fg.minimal_cut_sets(TREE).most_probable(1))) == [{"a"}]


def test_a_record_can_be_swept():
    swept = fg.sweep(fg.block("a", probability="p"), fg.safety_integrity, {"p": [0.05, 0.005]})
    assert swept.tolist() == [[0.05, 0, 1, 0], [0.005, 0, 2, 0]]


def test_a_rearranged_array_does_not_keep_labels_that_would_be_wrong():
    square = fg.sweep(fg.block("a", rate="x + 2*y"), fg.mttf, {"x": [1, 2], "y": [1, 2]})
    for changed in (square.T, np.sort(fg.unreliability(PUMP, [2, 1]))):
        with pytest.raises(fg.ModelError, match="lost its parameters"):
            changed.to_dict()


def test_ranking_holds_far_outside_single_precision():
    faint = tree_of({"top": "or a b c"}, probability={"a": 1e-80, "b": 0.5, "c": 1e-60})
    assert list(fg.importance(faint)) == list(fg.fussell_vesely(faint)) == ["b", "c", "a"]
    negated = tree_of({"top": "and n a", "n": "not b"}, rate={"a": 1, "b": 2})
    assert list(fg.importance(negated, 100)) == ["a", "b"]


def test_tables_need_no_pandas():
    code = "import sys, ftgraph as fg; fg.importance(fg.block('a', probability=0.5)).to_dict(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "ftgraph" in done.stdout.split() and "pandas" not in done.stdout.split()
