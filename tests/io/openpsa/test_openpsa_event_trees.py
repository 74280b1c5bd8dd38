"""Event trees in Open-PSA: the instructions, the errors, and files that SCRAM solves to the same values."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpsa_files import model_of, needs_scram, saved, scram
from random_event_trees import enumerated, random_event_tree
from support import close

import ftgraph as fg

EXAMPLES = Path("/usr/share/scram/input")
DATA = """<define-fault-tree name="f">
<define-gate name="A"><or><basic-event name="a"/><basic-event name="c"/></or></define-gate>
<define-gate name="B"><or><basic-event name="b"/><and><house-event name="h"/><basic-event name="c"/></and></or>
</define-gate><define-house-event name="h"/><define-parameter name="q"><float value="0.2"/></define-parameter>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><parameter name="q"/></define-basic-event>
<define-basic-event name="c"><float value="0.3"/></define-basic-event></define-fault-tree>"""
OK, BAD = '<sequence name="ok"/>', '<sequence name="bad"/>'
LINK = '<define-sequence name="{}"><event-tree name="{}"/></define-sequence>'
SET_HOUSE = '<set-house-event name="h"><constant value="true"/></set-house-event>'


def fork(gate, success=OK, failure=BAD):
    formula = f'<gate name="{gate}"/>'
    return (
        f'<fork functional-event="F{gate}">'
        f'<path state="success"><collect-formula><not>{formula}</not></collect-formula>{success}</path>'
        f'<path state="failure"><collect-formula>{formula}</collect-formula>{failure}</path></fork>'
    )


def event_tree(name, start, parts='<define-sequence name="ok"/><define-sequence name="bad"/>'):
    events = '<define-functional-event name="FA"/><define-functional-event name="FB"/>'
    return f'<define-event-tree name="{name}">{events}{parts}<initial-state>{start}</initial-state></define-event-tree>'


def plant(folder, trees, frequency=""):
    initiator = f'<define-initiating-event name="I" event-tree="T">{frequency}</define-initiating-event>'
    return saved(f"<opsa-mef>{initiator}{trees}{DATA}</opsa-mef>", folder)


def frequencies(*paths):
    return {name: dict(fg.sequence_frequencies(tree)) for name, tree in fg.read_event_trees(*paths).items()}


def by_scram(path):
    document = ElementTree.parse(path)
    for initiator in document.iter("define-initiating-event"):
        initiator[:] = [child for child in initiator if child.tag != "parameter"]
    document.write(copy := path.with_name("for-scram.xml"))
    report = scram("--probability", "true", "-l", "1", copy)
    return {name: float(value) for name, value in re.findall(r'<sequence name="(.*?)" value="(.*?)"', report)}


@pytest.mark.parametrize(
    ("before", "expected"),
    [
        ("", 0.37 * 0.2),
        (SET_HOUSE, 0.3 + 0.7 * 0.1 * 0.2),
        (f"<block>{SET_HOUSE}</block>", 0.3 + 0.7 * 0.1 * 0.2),
        ('<rule name="R"/>', 0.3 + 0.7 * 0.1 * 0.2),
        (f'<if><test-functional-event name="FA" state="failure"/>{SET_HOUSE}</if>', 0.3 + 0.7 * 0.1 * 0.2),
        (f'<if><test-functional-event name="FA" state="success"/>{SET_HOUSE}</if>', 0.37 * 0.2),
        (f'<if><test-initiating-event name="I"/>{SET_HOUSE}</if>', 0.3 + 0.7 * 0.1 * 0.2),
        ('<set-gate name="B"><basic-event name="a"/></set-gate>', 0.1),
        ('<set-basic-event name="b"><float value="0.5"/></set-basic-event>', 0.37 * 0.5),
        ('<set-parameter name="q"><float value="0.9"/></set-parameter>', 0.37 * 0.9),
    ],
)
def test_instructions_act_on_the_rest_of_the_path(tmp_path, before, expected):
    rule = f'<define-rule name="R">{SET_HOUSE}</define-rule>'
    path = plant(tmp_path, event_tree("T", fork("A", failure=before + fork("B"))) + rule)
    assert frequencies(path) == {"I": close({"ok": 1 - expected, "bad": expected})}
    fg.write(fg.read_event_trees(path), tmp_path / "again.xml")
    assert frequencies(tmp_path / "again.xml") == {"I": close({"ok": 1 - expected, "bad": expected})}


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [
        ('<parameter name="q"/>', 0.2 * 0.37),
        ('<frequency><float value="7"/></frequency>', 7 * 0.37),
        ('<basic-event name="c"/>', 0.3),
        ('<gate name="B"/>', 0.2 * 0.37),
    ],
)
def test_the_frequency_of_the_initiating_event(tmp_path, frequency, expected):
    assert frequencies(plant(tmp_path, event_tree("T", fork("A")), frequency))["I"]["bad"] == close(expected)


def test_links_named_branches_and_consequences(tmp_path):
    parts = """<define-sequence name="early"/><define-sequence name="on"><event-tree name="U"/></define-sequence>
        <define-branch name="next"><sequence name="on"/></define-branch>"""
    first = event_tree("T", fork("A", '<sequence name="early"/>', '<branch name="next"/>'), parts)
    consequence = """<define-consequence name="C">
        <initiating-event name="I"/><sequence name="bad"/></define-consequence>
        <define-consequence-group name="melt"><consequence name="C"/></define-consequence-group>"""
    path = plant(tmp_path, first + event_tree("U", fork("B")) + consequence)
    assert frequencies(path) == {"I": close({"early": 0.63, "ok": 0.37 * 0.8, "bad": 0.37 * 0.2})}
    assert dict(fg.end_state_frequencies(fg.read_event_trees(path)["I"])) == close({"melt": 0.37 * 0.2})


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        (event_tree("T", fork("A").replace('gate name="A"', 'gate name="pump"')), "'pump'.* not defined"),
        (event_tree("T", '<sequence name="lost"/>'), "sequence 'lost' is not defined"),
        (
            event_tree(
                "T",
                '<sequence name="x"/>',
                LINK.format("x", "U"),
            )
            + event_tree(
                "U",
                '<sequence name="y"/>',
                LINK.format("y", "T"),
            ),
            "loop: event tree 'T' -> event tree 'U' -> event tree 'T'",
        ),
        (
            event_tree("T", SET_HOUSE.replace('"h"', '"h" direction="backward"') + OK),
            "'backward' is not supported",
        ),
    ],
)
def test_errors_name_the_cause(tmp_path, trees, message):
    with pytest.raises(fg.FormatError, match=message):
        fg.read_event_trees(plant(tmp_path, trees))


def test_paths_that_multiply_are_refused_before_they_are_walked(tmp_path):
    parts = (
        "".join(f'<define-functional-event name="E{i}"/>' for i in range(60)) + '<define-sequence name="ok"/>'
    )
    for i in range(60):
        rest = f'<branch name="b{i + 1}"/>' if i < 59 else OK
        paths = f'<path state="x">{rest}</path><path state="y">{rest}</path>'
        parts += f'<define-branch name="b{i}"><fork functional-event="E{i}">{paths}</fork></define-branch>'
    with pytest.raises(fg.FormatError, match="more than 200,000 paths"):
        fg.read_event_trees(plant(tmp_path, event_tree("T", '<branch name="b0"/>', parts)))


@needs_scram
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("attack.xml", {"AttackSucceeds": 0.772, "AttackFails": 0.228}),
        ("bcd.xml", {"Success": 0.594, "Failure": 0.406}),
        ("gas_leak/gas_leak_reactive.xml", {"S1": 0.81044, "S8": 0.05025}),
    ],
)
def test_the_examples_of_scram(tmp_path, name, expected):
    trees = fg.read_event_trees(EXAMPLES / "EventTrees" / name)
    fg.write(trees, tmp_path / "again.xml")
    [tree] = trees.values()
    for found in (fg.sequence_frequencies(tree), by_scram(tmp_path / "again.xml")):
        assert {sequence: found[sequence] for sequence in expected} == pytest.approx(expected, abs=1e-5)


@needs_scram
def test_the_substitutions_of_scram():
    assert fg.top_event_probability(fg.read(EXAMPLES / "TwoTrain" / "substitutions.xml")) == close(0.329175)
    with pytest.raises(fg.FormatError, match="source"):
        fg.read(EXAMPLES / "TwoTrain" / "nondeclarative_substitutions.xml")


def test_an_alignment_gives_the_mean_over_its_phases(tmp_path):
    alignment = f"""<define-alignment name="year"><define-phase name="run" time-fraction="0.75"/>
        <define-phase name="repair" time-fraction="0.25">{SET_HOUSE}</define-phase></define-alignment>"""
    with pytest.warns(fg.FtgraphWarning, match="phases of 'year'"):
        found = frequencies(plant(tmp_path, event_tree("T", fork("B")) + alignment))
    assert found["I"]["bad"] == close(0.75 * 0.2 + 0.25 * 0.44)


@settings(max_examples=60)
@given(rng=st.randoms(use_true_random=True), overlapping=st.booleans())
def test_a_written_tree_keeps_its_frequencies(tmp_path_factory, rng, overlapping):
    tree = random_event_tree(rng, overlapping)
    fg.write(tree, path := tmp_path_factory.mktemp("tree") / "m.xml")
    back = fg.read_event_trees(path)["start"]
    sequences, end_states = enumerated(tree)
    assert back.frequency == tree.frequency
    assert dict(fg.sequence_frequencies(back)) == pytest.approx(sequences, rel=1e-9, abs=1e-15)
    if end_states:
        assert dict(fg.end_state_frequencies(back)) == pytest.approx(end_states, rel=1e-9, abs=1e-15)


@needs_scram
@settings(max_examples=12)
@given(rng=st.randoms(use_true_random=True))
def test_scram_solves_a_written_tree(tmp_path_factory, rng):
    tree = random_event_tree(rng)
    fg.write(tree, path := tmp_path_factory.mktemp("tree") / "m.xml")
    expected = {name: value / tree.frequency for name, value in enumerated(tree)[0].items()}
    assert by_scram(path) == pytest.approx(expected, rel=1e-5, abs=1e-12)


def test_a_plant_keeps_its_names_and_parameters(tmp_path):
    logic = fg.FaultTree()
    logic.add_gate("no water", "or", ["pump A"])
    logic.add_event("pump A", probability="q")
    trees = {}
    for name, frequency in (("small leak", "2*f"), ("large leak", 3.0)):
        tree = trees[name] = fg.EventTree(
            name=name,
            frequency=frequency,
            fault_tree=logic,
            parameters={"q": 0.1, "f": 0.25},
            label="A <leak>",
        )
        tree.add_sequence("S 1", {"no water": False}, end_state="no damage", label="Cooled")
        tree.add_sequence("S 2", {"no water": True, "wind": ("on shore", 0.4)}, end_state=["melt", "release"])
        tree.add_sequence(3, {"no water": True, "wind": ("off shore", 0.6)}, end_state="melt")
    fg.write(trees, tmp_path / "m.xml")
    back = fg.read_event_trees(tmp_path / "m.xml")
    assert dict(fg.end_state_frequencies(*back.values())) == close(
        {"no damage": 3.15, "melt": 0.35, "release": 0.14}
    )
    small = back["small leak"]
    assert (small.sequences, small.graph["label"]) == (["S 1", "S 2", 3], "A <leak>")
    assert {"on shore", "off shore"} < {state for *_, state in small.edges(data="state")}
    assert fg.sequence_frequencies(small.with_parameters({"f": 1, "q": 0.5}))[3] == close(0.6)

    with pytest.raises(fg.FormatError, match="several event trees"):
        fg.write(trees, tmp_path / "m.json")
    trees["large leak"] = trees["large leak"].with_parameters({"q": 0.2})
    with pytest.raises(fg.FormatError, match="differ in the parameter 'q'"):
        fg.write(trees, tmp_path / "m.xml")


def test_a_long_path_is_written_with_named_branches(tmp_path):
    tree = fg.EventTree(name="long")
    for i in range(300):
        tree.add_functional_event(i, probability=0.99)
        tree.add_sequence(f"S{i}", {**dict.fromkeys(range(i), True), i: False})
    tree.add_sequence("last", dict.fromkeys(range(300), True))
    fg.write(tree, tmp_path / "m.xml")
    assert frequencies(tmp_path / "m.xml")["long"]["last"] == close(0.99**300)


def test_the_dialect_of_xfta(tmp_path):
    law = '<exponential><float value="1e-4"/><mission-time/></exponential>'
    text = model_of("<iff>$a$b$c</iff>").replace("opsa-mef", "open-psa")
    tree = fg.read(saved(text.replace('<float value="0.1"/>', law), tmp_path))
    assert tree.nodes["a"]["rate"] == 1e-4
    # (a iff b) iff c holds if one or three have failed.
    assert fg.top_event_probability(fg.read(saved(text, tmp_path))) == close(0.056 + 0.126 + 0.216 + 0.006)


def test_an_event_that_is_declared_nowhere(tmp_path):
    with pytest.warns(fg.FtgraphWarning, match="used but not defined: 'valve'"):
        tree = fg.read(saved(model_of('<and>$a$b$c<basic-event name="valve"/></and>'), tmp_path))
    assert list(fg.minimal_cut_sets(tree)) == [{*"abc", "valve"}]
    with pytest.raises(fg.ModelError, match="valve"):
        fg.top_event_probability(tree)
