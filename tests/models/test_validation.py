"""Each kind of bad input gets an error that names the node, and in a file the line."""

import json
import math

import networkx as nx
import pytest
from builders import chain
from support import close, tree_of

import ftgraph as fg
from ftgraph.cli import main


def tree():
    made = tree_of(
        {"top": "or vote fuse"}, rate=dict.fromkeys(["pump", "fan"], 1e-3), probability={"fuse": 0.1}
    )
    made.add_gate("vote", "atleast", ["pump", "fan"], k=2)
    return made


def diagram():
    made = fg.BlockDiagram()
    made.add_block("pump", rate=1e-3)
    made.add_block("fan", rate=1e-3)
    made.add_junction("vote", k=2)
    made.add_block("fuse", probability=0.1)
    nx.add_path(made, [fg.SOURCE, "pump", "vote", "fuse", fg.SINK])
    nx.add_path(made, [fg.SOURCE, "fan", "vote"])
    return made


def setting(node, **attributes):
    return lambda model: model.nodes[node].update(attributes)


# The model, a plain networkx edit that spoils it, the node at fault, and words of the message.
EDITS = {
    "cycle": (tree, lambda m: m.add_edge("vote", "top"), "top", "cycle"),
    "own input": (tree, lambda m: m.add_edge("vote", "vote"), "vote", "cycle"),
    "undefined input": (tree, lambda m: m.add_edge("top", "pumpp"), "pumpp", "Did you mean 'pump'"),
    "undefined block": (diagram, lambda m: m.add_edge("fuse", "fann"), "fann", "Did you mean 'fan'"),
    "undefined state": (chain, lambda m: m.add_edge("new", "daed", rate=1), "daed", "not defined"),
    "k after a removal": (tree, lambda m: m.remove_node("fan"), "vote", "k=2"),
    "cut-off sink": (diagram, lambda m: m.remove_edge("fuse", fg.SINK), "fuse", "cannot be reached"),
    "two definitions": (diagram, setting("fuse", component="pump"), "pump", "defined twice"),
    "misspelt kind": (tree, setting("top", gate="orr"), "top", "Did you mean 'or'"),
    "misspelt state key": (chain, setting("worn", intial=True), "worn", "Did you mean 'initial'"),
    "initial probability": (chain, setting("new", initial=1.5), "new", "from 0 to 1"),
}
for build in (tree, diagram):
    EDITS |= {
        f"{build.__name__} {key}={value}": (build, setting(node, **{key: value}), node, words)
        for node, key, values, words in [
            ("vote", "k", [0, 3, 1.5], "from 1 to 2"),
            ("pump", "rate", [-1, math.nan, math.inf, "1 - 2"], "zero or more"),
            ("pump", "repair_rate", [-1, math.nan], "zero or more"),
            ("fuse", "probability", [-0.1, 1.1, math.nan], "from 0 to 1"),
            ("pump", "repair_rte", [0.1], "Did you mean 'repair_rate'"),
        ]
        for value in values
    }
for rate in (-1, math.nan):
    EDITS[f"chain rate={rate}"] = (
        chain,
        lambda m, r=rate: m.add_edge("worn", "dead", rate=r),
        "worn",
        "zero or more",
    )

USES = [
    fg.mttf,
    lambda model: fg.reliability(model, 1),
    fg.to_markov_chain,
    fg.to_fault_tree,
    fg.to_block_diagram,
    fg.to_pydot,
    fg.explain,
]


def spoilt(case):
    build, edit, node, words = EDITS[case]
    model = build()
    assert fg.mttf(model) > 0
    edit(model)
    return model, node, words


def refusal(capsys, *arguments):
    """Run the command, and return its only message."""
    assert main(list(map(str, arguments))) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("ftgraph: error: ") and err.count("\n") == 1, err
    return err


@pytest.mark.parametrize("case", EDITS)
def test_networkx_edit(case):
    model, node, words = spoilt(case)
    for use in USES:
        with pytest.raises(fg.ModelError, match=words) as caught:
            use(model)
        assert caught.value.node == node
        assert repr(node) in str(caught.value)


@pytest.mark.parametrize("case", EDITS)
def test_json_file(case, tmp_path, capsys):
    model, node, words = spoilt(case)
    nodes = [json.dumps({"id": name, **held}) for name, held in model.nodes.items()]
    edges = [
        json.dumps({"source": start, "target": end, **held}) for start, end, held in model.edges(data=True)
    ]
    head = f'{{"format": "ftgraph", "version": 1, "kind": "{model.kind}", "nodes": ['
    text = "\n".join([head, ",\n".join(nodes), '], "edges": [', ",\n".join(edges), "]}"])
    path = tmp_path / "model.json"
    path.write_text(text)
    mark = '"source": "worn"' if case.startswith("chain rate") else f'"id": "{node}"'
    line = text.count("\n", 0, text.index(mark)) + 1
    for command, *rest in (
        ["analyze"],
        ["check"],
        ["draw", tmp_path / "a.dot"],
        ["convert", tmp_path / "a.json"],
    ):
        message = refusal(capsys, command, path, *rest)
        assert f"model.json, line {line}: " in message
        assert repr(node) in message and words in message
    assert list(tmp_path.iterdir()) == [path]


XML = """<opsa-mef><define-fault-tree name="plant">
<define-gate name="top"><or><gate name="vote"/><basic-event name="fuse"/></or></define-gate>
<define-gate name="vote"><atleast min="2"><event name="pump"/><event name="fan"/><event name="fuse"/></atleast></define-gate>
<define-basic-event name="pump"><exponential><float value="1e-3"/><system-mission-time/></exponential></define-basic-event>
<define-basic-event name="fan"><float value="0.2"/></define-basic-event>
<define-basic-event name="fuse"><float value="0.1"/></define-basic-event>
<!-- more -->
</define-fault-tree></opsa-mef>"""  # noqa: E501


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('<event name="fan"/>', '<event name="top"/>', 2, ["cycle", "'top' -> 'vote'"]),
        ('<event name="fan"/>', '<event name="fann"/>', 3, ["'fann'", "not defined"]),
        ("<!-- more -->", XML.splitlines()[4], 7, ["'fan'", "twice"]),
        ('min="2"', 'min="4"', 3, ["'vote'", "1 to 3"]),
        ("1e-3", "-1e-3", 4, ["'pump'"]),
        ("1e-3", "NaN", 4, ["'pump'"]),
        ("0.2", "1.2", 5, ["'fan'", "from 0 to 1"]),
        ("exponential", "exponentail", 4, ["'pump'", "exponentail"]),
    ],
)
def test_open_psa_file(old, new, line, words, tmp_path, capsys):
    path = tmp_path / "model.xml"
    path.write_text(XML.replace(old, new))
    message = refusal(capsys, "analyze", path)
    for expected in (f"model.xml, line {line}: ", *words):
        assert expected in message


def test_json_name_defined_twice(tmp_path, capsys):
    path = tmp_path / "model.json"
    path.write_text(
        '{"format": "ftgraph", "version": 1, "kind": "fault-tree", "edges": [], "nodes": [\n'
        '{"id": "pump", "rate": 1},\n{"id": "pump", "rate": 2}]}'
    )
    message = refusal(capsys, "analyze", path)
    assert "line 3" in message and "'pump'" in message and "twice" in message


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: tree().add_event("pump", rate=1), "'pump' is defined twice"),
        (lambda: tree().add_gate("pump", "or", ["fan"]), "'pump' is defined twice"),
        (lambda: tree().add_house_event("vote", True), "'vote' is defined twice"),
        (lambda: diagram().add_block("pump", rate=1), "'pump' is defined twice"),
        (lambda: chain().add_state("worn"), "'worn' is defined twice"),
        (lambda: fg.mttf(fg.series(fg.block("x", rate=1), fg.block("x", rate=2))), "'x' is defined twice"),
        (lambda: tree().add_gate("x", "atleast", ["pump", "fan"], k=3), "'x' has k=3"),
        (lambda: tree().add_gate("x", "atleast", ["pump", "fan"]), "'x' has k=None"),
        (lambda: diagram().add_junction("x", k=0), "'x' has k=0"),
        (lambda: fg.k_out_of_n(2, diagram()), "k=2"),
        (lambda: tree().add_event("x", rate=-1), "rate of 'x' is -1"),
        (lambda: fg.block("x", rate=math.nan), "rate of 'x' is nan"),
        (lambda: chain().add_transition("worn", "new", rate=-1), "'worn' -> 'new' is -1"),
        (lambda: fg.mttf(fg.block("x", rate="lam").with_parameters({"lam": -1})), "rate of 'x'"),
        (lambda: fg.block("x", probability=1.01), "probability of 'x' is 1.01"),
        (lambda: fg.block("x", rte=1), "'x'.*Did you mean 'rate'"),
        (lambda: tree().add_gate("x", "or", ["fan"], lable="X"), "'x'.*Did you mean 'label'"),
        (lambda: chain().add_state("x", intial=True), "'x'.*Did you mean 'initial'"),
        (lambda: chain().add_transition("worn", "new", rte=1), "'worn'.*Did you mean 'rate'"),
        (lambda: fg.FaultTree(mision_time=1), "Did you mean 'mission_time'"),
        (lambda: fg.FaultTree(mission_time=-1), "mission_time is -1"),
    ],
)
def test_builders(build, words):
    with pytest.raises(fg.ModelError, match=words):
        build()


@pytest.mark.parametrize("build", [tree, diagram, chain])
@pytest.mark.parametrize("t", [-1, math.nan, [1, -1e-9], "soon"])
def test_bad_time(build, t):
    for measure in (
        fg.reliability, fg.unreliability, fg.top_event_probability, fg.availability, fg.mean_unavailability,
        fg.failure_frequency, fg.failure_density, fg.hazard_rate, fg.to_pydot,
    ):  # fmt: skip
        with pytest.raises(fg.ModelError, match="time"):
            measure(build(), t=t)


def test_negative_time_through_the_command(tmp_path, capsys):
    path = tmp_path / "model.json"
    fg.write(tree(), path)
    assert "zero or more" in refusal(capsys, "analyze", path, "--time", "-5")
    assert "zero or more" in refusal(capsys, "draw", path, tmp_path / "a.dot", "--time", "-5")
    path.write_text(
        '{"format": "ftgraph", "version": 1, "kind": "fault-tree", "edges": [],\n'
        '"graph": {"mission_time": -5},\n"nodes": [{"id": "pump", "rate": 1}]}'
    )
    assert "line 2: mission_time is -5" in refusal(capsys, "analyze", path)


@pytest.mark.parametrize("shape", ["deep", "wide"])
def test_huge_tree(shape):
    count, made = 100_000, fg.FaultTree()
    made.add_nodes_from(range(count), probability=1e-6)
    if shape == "wide":
        made.add_gate("top", "or", range(count))
    else:
        for level in range(1, count):
            made.add_gate(-level, "or", [level, 1 - level])
    assert fg.top_event_probability(made) == close(-math.expm1(count * math.log1p(-1e-6)))
