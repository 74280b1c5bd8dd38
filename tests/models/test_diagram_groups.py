"""Common-cause groups in block diagrams."""

import math

import networkx as nx
import pytest

import ftgraph as fg

BOTH = 0.05 + 0.95 * 0.15**2
"""The probability that both of `pair` fail."""


def pair(join=fg.parallel, **data):
    diagram = join(*(fg.block(name, **data or {"probability": 0.2}) for name in "ab"))
    diagram.add_common_cause("g", ["a", "b"], "beta", 0.25)
    return diagram


def saved(model, path):
    fg.write(model, path)
    return fg.read(path)


def other(name="c"):
    return fg.block(name, probability=0.5)


def ring():
    graph = nx.cycle_graph("sazb")
    nx.set_node_attributes(graph, dict.fromkeys("ab", 0.2), "probability")
    diagram = fg.BlockDiagram.from_network(graph, "s", "z")
    diagram.add_common_cause("g", ["a", "b"], "beta", 0.25)
    return diagram


def repeated():
    a, b = (fg.block(name, probability=0.2) for name in "ab")
    diagram = nx.relabel_nodes(fg.series(fg.parallel(a, b), fg.parallel(a, other())), {"a": "first"})
    diagram.add_common_cause("g", ["a", "b"], "beta", 0.25)
    return diagram


@pytest.mark.parametrize(
    ("diagram", "expected"),
    [
        (pair(), BOTH),
        (ring(), BOTH),
        (repeated(), 0.05 + 0.95 * 0.15 * (1 - 0.85 * 0.5)),
        (pair(fg.series), 1 - 0.95 * 0.85**2),
        (fg.series(other("g"), pair(), other()), 1 - 0.25 * (1 - BOTH)),
        (fg.parallel(fg.series(pair(), other()), fg.series(other("d"), pair())), BOTH + (1 - BOTH) / 4),
        (fg.k_out_of_n(2, *fg.copies(pair(), 3)), 3 * BOTH**2 - 2 * BOTH**3),
        (fg.consecutive(2, pair(), other()), BOTH / 2),
    ],
)
def test_every_form_keeps_the_group(diagram, expected, tmp_path):
    tree = fg.to_fault_tree(diagram)
    forms = [diagram, tree, fg.to_block_diagram(tree), nx.convert_node_labels_to_integers(diagram)]
    forms += [
        saved(diagram, tmp_path / f"m.{suffix}") for suffix in ("json", "csv", "xlsx", "dot", "graphml")
    ]
    for form in forms:
        assert fg.unreliability(form) == pytest.approx(expected)
    assert set(fg.minimal_cut_sets(tree)) == set(fg.minimal_cut_sets(forms[2]))


def test_rates_and_repair():
    assert fg.mttf(pair(rate=1)) == pytest.approx(2 - 1 / 1.75)
    assert fg.reliability(fg.to_markov_chain(pair(rate=1)), 1) == pytest.approx(2 / math.e - math.exp(-1.75))
    tree = fg.FaultTree(repair_crews=1)
    tree.add_gate("top", "spare", ["a", "b"])
    for name in "ab":
        tree.add_event(name, rate=1, repair_rate=3, dormancy=0.5)
    tree.add_common_cause("g", ["a", "b"], "beta", 0.25)
    diagram = pair(fg.standby, rate=1, repair_rate=3, dormancy=0.5)
    diagram.graph["repair_crews"] = 1
    for measure in (fg.mttf, fg.availability, fg.failure_frequency):
        assert measure(diagram) == pytest.approx(measure(tree))
        assert measure(fg.to_block_diagram(tree)) == pytest.approx(measure(tree))


@pytest.mark.parametrize("diagram", [pair(), ring()])
def test_the_picture_names_the_group_in_its_caption(diagram):
    text = fg.to_pydot(diagram, probabilities=True).to_string()
    assert text.count("Q = 0.192") + text.count("Q = 0.193") == 2  # 1 - 0.95 * 0.85 = 0.1925
    assert "Common cause g (beta: 0.25): a, b" in text


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda d: d.add_common_cause("h", ["a", "b"], "beta", 0.1), "two common-cause groups"),
        (lambda d: d.add_common_cause("g", ["a", "b"], "beta", 0.1), "defined twice"),
        (lambda d: d.add_block("g"), "defined twice"),
        (lambda d: d.add_common_cause("h", ["a", "a"], "beta", 0.1), "twice"),
        (lambda d: d.add_common_cause("h", ["a", "bb"], "beta", 0.1), "'bb' is not defined"),
        (lambda d: d.add_edge(fg.SOURCE, "g"), "List blocks only"),
        (lambda d: d.add_edge("g", fg.SINK), "outgoing edges"),
        (lambda d: d.nodes["a"].update(probability=0.3), "differ in probability"),
    ],
)
def test_a_bad_group_is_refused(edit, words):
    with pytest.raises(fg.ModelError, match=words):
        edit(diagram := pair())
        fg.unreliability(diagram)
