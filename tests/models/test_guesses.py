"""What a user plainly meant is never ignored in silence, and no hint leads to a wrong number."""

import math
import re

import networkx as nx
import pytest

import ftgraph as fg
from ftgraph.models import validate


def tree(**attributes):
    model = fg.FaultTree()
    model.add_gate("top", "or", ["a"])
    model.add_node("a", **{"rate": 1e-3} | attributes)
    return model


def chain(state=None, **edge):
    model = fg.MarkovChain()
    model.add_node("new", initial=True)
    model.add_node("worn", **state or {})
    model.add_node("dead", up=False)
    nx.add_path(model, ["new", "worn", "dead"], rate=1.0, **edge)
    return model


def edited(model, edit):
    edit(model)
    return model


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (tree(mttr=10), "Write repair_rate=0.1 "),
        (tree(MTTR=10), "Write repair_rate=0.1 "),
        (tree(mttr_days=2), f"Write repair_rate={1 / 48} "),
        (tree(mttr="T"), "Write repair_rate='1/T' "),
        (tree(mttr="3 FIT"), "not a valid mttr"),
        (tree(mu=0.1), "Write repair_rate=0.1 "),
        (tree(lam=0.5), "Write rate=0.5 in place of it and of rate=0.001"),
        (tree(failure_rate=0.5), "Write rate=0.5 "),
        (tree(mtbf=4), "Write rate=0.25 "),
        (tree(fit=120), "Write rate='120 FIT' "),
        (tree(rate=None, probability=0.9, reliability=0.9), "Write probability=0.1 "),
        (edited(fg.block("a", rate=1), lambda m: m.nodes["a"].update(mttr=4)), "Write repair_rate=0.25 "),
        (edited(tree(), lambda m: m.nodes["top"].update(mttr=4)), "each one its repair_rate"),
        (edited(tree(), lambda m: m.graph.update(crews=1)), "Write repair_crews=1 "),
        (edited(tree(), lambda m: m.add_edge("top", "a", probability=0.5)), "An edge never fails"),
        (edited(fg.block("a", rate=1), lambda m: m.add_edge("a", fg.SINK, mttf=5)), "An edge never fails"),
        (chain({"down": True}), "Write up=False"),
        (chain({"failed": True}), "Write up=False"),
        (chain({"working": False}), "Write up=False"),
        (chain({"status": "Down"}), "Write up=False"),
        (chain(weight=2), "(nor is it in 1 more). Write rate=2 "),
        (chain(probability=0.9), "multiply its rate"),
    ],
)
def test_an_attribute_that_is_not_read_gets_one_warning(model, advice):
    with pytest.warns(fg.FtgraphWarning, match=re.escape(advice)) as caught:
        fg.reliability(model, 1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "model",
    [
        tree(owner="Ann", cost=5, weight=3, repair="on site", developed=2019, pos=(1, 2), reliability="high"),
        tree(mttr="ask the vendor"),
        tree(mttf=1000, repair_rate=0.1, mttr=10),
        tree(rate=None, lifetime=fg.Weibull(2, 1000), mttf=886),
        chain({"down": True, "up": False}, weight=1.0, color="red"),
        chain({"down": False, "failed": frozenset("a"), "owner": "Ann"}),
        chain({"failed": 1}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_own_attributes_and_notes_that_agree_are_quiet(model):
    validate(model)


def test_an_error_names_the_attribute_that_was_meant():
    with pytest.raises(fg.ModelError, match=r"mttf=4 is not read\. Write rate=0\.25"):
        validate(tree(rate=None, mttf=4))
    with pytest.raises(fg.ModelError, match=r"weight is not read\. Write rate=2"):
        validate(edited(chain(), lambda m: m.add_edge("dead", "new", weight=2)))


def test_a_network_warns_of_what_it_leaves_behind():
    with pytest.warns(fg.FtgraphWarning, match="Write rate=0.5"):
        fg.BlockDiagram.from_network(nx.Graph([(0, 1, {"failure_rate": 0.5})]), 0, 1)


@pytest.mark.parametrize("measure", [fg.availability, fg.mttf, lambda c: fg.simulate(c, 1, trials=10)])
def test_a_chain_with_no_down_state(measure):
    queue = fg.MarkovChain.from_matrix([[0, 1], [3, 0]])
    assert fg.steady_state(queue)[0] == pytest.approx(0.75)
    with pytest.warns(fg.FtgraphWarning, match="no down state"):
        measure(queue)


def test_a_part_that_is_given_twice():
    p, a, b = (fg.block(name, probability=0.5) for name in "pab")
    for build in (
        lambda: fg.parallel(p, p),
        lambda: fg.series(p, p),
        lambda: fg.k_out_of_n(2, p, p, p),
        lambda: fg.parallel(fg.series(a, b), fg.series(a, b)),
    ):
        with pytest.warns(fg.FtgraphWarning, match=r"fg\.copies"):
            build()
    assert fg.reliability(fg.parallel(fg.series(p, a), fg.series(p, b))) == 0.375


@pytest.mark.parametrize(
    ("keywords", "hint"),
    [
        ({"failure_rate": 2}, "Write rate=2."),
        ({"lam": 2}, "Write rate=2."),
        ({"mu": 2}, "Write repair_rate=2."),
        ({"MTTR": 2}, "Write mttr=2."),
        ({"mtbf": 2}, "Write mttf=2. If the MTBF includes the repair"),
        ({"mttf_years": 2}, "Write mttf='2 years'."),
        ({"rate_per_year": 2}, "Write rate='2 per year'."),
        ({"availability": 0.9}, "Write reliability=0.9."),
        ({"success_probability": 0.9}, "Write reliability=0.9."),
        ({"unreliability": 0.1}, "Write probability=0.1."),
        ({"unreliabilty": 0.1}, "Write probability=0.1."),
        ({"reliabilty": 0.9}, "Did you mean 'reliability'?"),
        ({"repair_probability": 0.9}, "The keywords are"),
    ],
)
def test_the_hint_for_a_keyword(keywords, hint):
    with pytest.raises(fg.ModelError, match=re.escape(hint)):
        fg.block("a", **keywords)


def test_the_hint_for_a_state():
    with pytest.raises(fg.ModelError, match="Write up=False"):
        fg.MarkovChain().add_state("dead", down=True)


@pytest.mark.parametrize(
    ("kind", "hint"), [("xnor", "'iff'"), ("atmost", "'cardinality'"), ("sand", "The kinds")]
)
def test_the_hint_for_a_gate(kind, hint):
    with pytest.raises(fg.ModelError, match=hint):
        fg.FaultTree().add_gate("g", kind, ["a", "b"])


@pytest.mark.parametrize(
    "line", ["b nand a;", "b nor a;", "b xor a;", "b failure_rate=1;", "b repair_time=1;"]
)
def test_galileo_suggests_nothing_with_another_meaning(line, tmp_path):
    (tmp_path / "m.dft").write_text(f"toplevel t;\nt or a b;\na lambda=1;\n{line}\n")
    with pytest.raises(fg.FormatError) as caught:
        fg.read(tmp_path / "m.dft")
    assert "Did you mean" not in str(caught.value)


def test_the_hint_for_a_column(tmp_path):
    path = tmp_path / "m.csv"
    path.write_text("name,after,probability,FIT\na,,0.1,120\n")
    with pytest.raises(fg.FormatError, match=r"Did you mean 'rate \(FIT\)'"):
        fg.read(path)
    path.write_text("name,after,rate,success probability\na,,1,0.9\n")
    with pytest.warns(fg.FtgraphWarning, match="Did you mean 'reliability'"):
        fg.read(path)


@pytest.mark.parametrize("note", [{"mttr": 0}, {"mttr": "TBD"}])
def test_a_network_keeps_working_with_a_note_that_is_no_repair_time(note):
    graph = nx.path_graph(2)
    graph.edges[0, 1].update(rate=0.5, **note)
    with pytest.warns(fg.FtgraphWarning, match="mttr"):
        assert fg.availability(fg.BlockDiagram.from_network(graph, 0, 1), 2) == pytest.approx(math.exp(-1))


def test_an_undeveloped_attribute_of_the_users_own_is_no_error():
    tree = fg.FaultTree()
    tree.add_node("a", probability=0.25, undeveloped="yes")
    with pytest.warns(fg.FtgraphWarning, match="True or False"):
        assert fg.top_event_probability(tree) == 0.25
