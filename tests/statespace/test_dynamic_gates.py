"""Dynamic fault trees against closed forms and a public benchmark set."""

import math

import networkx as nx
import pytest
from scipy import integrate
from support import ROOT, close, data_file, expected_rows, tree_of

import ftgraph as fg

pytestmark = pytest.mark.filterwarnings("ignore:.*The stated dorm is used")
methods = pytest.mark.parametrize("method", [None, "markov"])


@methods
def test_priority_gates(method):
    both, first = (tree_of({"top": f"{kind} a b"}, rate={"a": 1, "b": 2}) for kind in ("pand", "por"))
    assert fg.unreliability(both, 1, method=method) == close(1 - math.exp(-2) - 2 / 3 * (1 - math.exp(-3)))
    assert fg.unreliability(first, 1, method=method) == close((1 - math.exp(-3)) / 3)
    assert fg.mttf(both, method=method) == fg.mttf(first, method=method) == math.inf


@methods
def test_a_shared_cold_spare(method):
    tree = tree_of({"top": "and x y", "x": "spare a s", "y": "spare b s"}, rate=dict.fromkeys("abs", 1))
    assert fg.mttf(tree, method=method) == close(1 / 2 + 1 / 2 + 1)


@methods
def test_a_cold_spare_module(method):
    tree = tree_of({"top": "spare a module", "module": "or b c"}, rate=dict.fromkeys("abc", 1))
    assert fg.mttf(tree, method=method) == close(1 + 1 / 2)


@methods
def test_a_spare_that_can_no_longer_fail_is_claimed(method):
    laws = dict.fromkeys("abcd", 1)
    tree = tree_of({"top": "spare a module d", "module": "pand b c"}, rate=laws, dormancy=laws)
    assert fg.unreliability(tree, math.inf, method=method) == close(1 / 2)


@methods
@pytest.mark.parametrize("inputs", ["x y", "y x"])
def test_the_earlier_gate_gets_a_repaired_spare(inputs, method, tmp_path):
    gates = {"x": "spare a s", "y": "spare b s", "top": f"por {inputs}"}
    tree = tree_of(gates, probability={"a": 1, "b": 1}, rate={"s": 1}, repair_rate={"s": 3})
    fg.write(tree, tmp_path / "tree.dft")
    # In the long run y never has the spare, so it is down, and was down before x.
    for model in (tree, fg.read(tmp_path / "tree.dft")):
        assert fg.unavailability(model, math.inf, method=method) == close(float(inputs == "y x"))


@methods
def test_a_sequence_and_a_mutex(method):
    tree = tree_of({"top": "and a b"}, rate={"a": 1, "b": 2})
    tree.add_sequence(["a", "b"])
    assert fg.mttf(tree, method=method) == close(1 + 1 / 2)
    tree = tree_of({"top": "or a"}, rate={"a": 1, "b": 2})
    tree.add_mutex(["a", "b"])
    assert fg.unreliability(tree, 1, method=method) == close((1 - math.exp(-3)) / 3)


@methods
def test_one_draw_serves_all_dependents(method):
    tree = tree_of({"top": "and a b"}, rate={"a": 0, "b": 0, "trigger": 1})
    tree.add_dependency("trigger", ["a", "b"], 0.3)
    assert fg.unreliability(tree, 1, method=method) == close(0.3 * (1 - math.exp(-1)))


@methods
@pytest.mark.parametrize("inclusive", [True, False])
@pytest.mark.parametrize("kind", ["pand", "por"])
def test_ties(kind, inclusive, method):
    tree = tree_of({"x": "or a both", "y": "or b both"}, rate={"a": 1, "b": 2, "both": 4})
    tree.add_gate("top", kind, ["x", "y"], inclusive=inclusive)
    assert fg.unreliability(tree, math.inf, method=method) == close((1 + 4 * inclusive) / 7)


@methods
@pytest.mark.parametrize(("dependents", "expected"), [("ab", 2 / 3), ("ba", 1 / 3)])
def test_the_order_of_dependents_holds_with_a_warning(dependents, expected, method):
    tree = tree_of({"top": "pand a b"}, rate=dict.fromkeys(["a", "b", "trigger"], 1))
    tree.add_dependency("trigger", list(dependents), name="surge")
    with pytest.warns(fg.FtgraphWarning, match="dependents of 'surge'"):
        assert fg.unreliability(tree, math.inf, method=method) == close(expected)


@pytest.mark.parametrize(("dependents", "expected"), [(["both", "b"], 1), (["b", "both"], 0)])
def test_a_dependent_under_both_inputs_is_warned_of_too(dependents, expected):
    tree = tree_of({"top": "pand both y", "y": "or b both"}, rate={"b": 0, "both": 0, "trigger": 1})
    tree.add_dependency("trigger", dependents, name="surge")
    with pytest.warns(fg.FtgraphWarning, match="dependents of 'surge'"):
        assert fg.unreliability(tree, math.inf) == close(expected)


@methods
def test_a_trigger_fails_before_its_dependents(method):
    tree = tree_of({"top": "pand a trigger"}, rate={"a": 1, "trigger": 3})
    tree.add_dependency("trigger", ["a"])
    assert fg.unreliability(tree, math.inf, method=method) == close(1 / 4)


@pytest.mark.parametrize(
    "row", [row for row in expected_rows("galileo") if row["mttf"]], ids=lambda row: row["file"]
)
def test_the_benchmark_set(row):
    tree = fg.read(data_file("galileo", row["file"]))
    assert [fg.unreliability(tree, float(row["time"])), fg.mttf(tree)] == close(
        [float(row["unreliability"]), float(row["mttf"])], 1e-6
    )


def multiprocessor_reliability(t, computers):
    """While the bus and the supply work, the computers fail in independent pairs that share a spare memory."""
    disk, memory, processor, bus, supply = 8.0, 0.003, 0.05, 0.0002, 0.6
    rest = math.exp(-(disk + processor) * t) * (3 - 2 * math.exp(-disk * t / 2))
    # A memory gate works on its primary, or on the spare, which it claims at u if the other has not by then.
    one = math.exp(-memory * t) * (1 + (1 - math.exp(-1.5 * memory * t)) / 1.5)
    both = math.exp(-2 * memory * t) * (1 + 4 * (1 - math.exp(-memory * t / 2)))
    pair = 2 * rest * one - rest**2 * both
    return math.exp(-(bus + supply) * t) * (1 - (1 - pair) ** (computers // 2))


@pytest.mark.parametrize("computers", [2, 6, 10, 14])
def test_multiprocessors_match_their_closed_form(computers):
    tree = fg.read(data_file("galileo", f"mcs.1-1-{computers}-false.dft"))
    for t in (0.1, 1):
        assert fg.reliability(tree, t) == close(multiprocessor_reliability(t, computers))
    mean = integrate.quad(multiprocessor_reliability, 0, 10, (computers,), epsabs=0, epsrel=1e-11)[0]
    assert fg.mttf(tree) == close(mean, 1e-8)


@pytest.mark.parametrize(
    "name", [None, "ftpp.1-1-false.dft", "hecs.false-2-1.dft", "sf.1-2.dft", "sms.6-false.dft", "vgs.4.dft"]
)
def test_real_trees_survive_json_and_are_drawn_whole(name, tmp_path):
    tree = fg.read(data_file("galileo", name) if name else ROOT / "tests" / "samples" / "pumps.dft")
    fg.write(tree, tmp_path / "tree.json")
    assert nx.utils.graphs_equal(fg.read(tmp_path / "tree.json"), tree)
    fg.draw(tree, tmp_path / "tree.dot")
    picture = (tmp_path / "tree.dot").read_text("utf-8")
    assert [node for node in {tree.top} | nx.descendants(tree, tree.top) if node not in picture] == []


@pytest.mark.parametrize(("gate", "chance"), [("pand", 1 / math.factorial(30)), ("por", 1 / 30)])
def test_a_wide_priority_gate_forgets_the_ways_to_break_its_order(gate, chance):
    names = [f"e{number}" for number in range(30)]
    tree = tree_of({"top": " ".join([gate, *names])}, rate=dict.fromkeys(names, 1))
    with fg.options(max_states=100):
        assert fg.unreliability(tree, math.inf) == close(chance)
