"""Open-PSA's scopes and includes, and files that are untidy, damaged or far too large."""

import contextlib
import json
import re
import subprocess
import sys
import warnings
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpsa_files import COOLING, TEXT, model_of, needs_scram, saved, scram, scram_probability
from support import ROOT, close

import ftgraph as fg
from ftgraph.models import validate

PLANT = ROOT / "tests" / "samples" / "plant.xml"
WHOLE = PLANT.read_text("utf-8")
XINCLUDE = '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" '


def as_json(tree, folder):
    fg.write(tree, folder / "compare.json")
    return (folder / "compare.json").read_text("utf-8")


def test_private_names_repeat_and_are_reached_by_their_path():
    tree = fg.read(PLANT)
    assert list(tree["no-water"]) == ["plant.A.lost", "plant.B.lost"]
    assert list(tree["plant.A.lost"]) == ["plant.A.valve", "pump-A"]
    assert list(tree["plant.B.lost"]) == ["valve", "pump-B", "plant.B.inner.seal"]
    assert tree.nodes["plant.A.valve"]["rate"] == "plant.A.rate"
    assert tree.nodes["valve"]["rate"] == "rate"
    assert fg.read(PLANT, top="plant.no-water").top == "no-water"


def test_a_private_name_is_hidden_from_outside(tmp_path):
    with pytest.raises(fg.FormatError, match=r"A private one is reached as 'plant\.A\.lost'"):
        fg.read(saved(WHOLE.replace('"A.lost"', '"lost"'), tmp_path))


def test_a_private_gate_does_not_hide_a_public_basic_event(tmp_path):
    inner = """<define-component name="k"><define-gate name="a" role="private"><basic-event name="a"/></define-gate>
        </define-component>"""
    tree = fg.read(saved(model_of('<and><gate name="k.a"/>$b$c</and>', inner), tmp_path))
    assert fg.top_event_probability(tree) == close(0.006)


@needs_scram
def test_scram_agrees_on_a_model_with_every_layer(tmp_path):
    fg.write(tree := fg.read(PLANT), tmp_path / "m.xml")
    for path in (PLANT, tmp_path / "m.xml"):
        assert fg.top_event_probability(tree) == close(scram_probability(path), rel=1e-5)
        report = scram("--uncertainty", "true", "--ccf", "true", "--num-trials", "20000", "--seed", "1", path)
        spread = fg.uncertainty(fg.read(path), fg.top_event_probability, trials=300, seed=1)
        for name, ours in (("mean", spread.mean), ("standard-deviation", spread.std)):
            assert ours == close(float(re.search(f'<{name} value="(.*?)"', report)[1]), rel=0.1)


@needs_scram
@pytest.mark.parametrize(
    "name", ["BSCU/BSCU", "HIPPS/HIPPS", "ThreeMotor/three_motor", "TwoTrain/common_cause"]
)
def test_scrams_own_examples(name, tmp_path):
    if not (path := Path(f"/usr/share/scram/input/{name}.xml")).exists():
        pytest.skip("SCRAM's examples are not installed")
    fg.write(tree := fg.read(path), tmp_path / "m.xml")
    for each in (path, tmp_path / "m.xml"):
        assert fg.top_event_probability(tree) == close(scram_probability(each), rel=1e-5)


@pytest.mark.parametrize("kind", ["event-tree", "initiating-event", "rule"])
def test_read_points_to_read_event_trees(kind, tmp_path):
    text = TEXT.replace("<model-data>", f'<define-{kind} name="x"><any/></define-{kind}><model-data>')
    with pytest.warns(
        fg.FtgraphWarning, match=f"line 19: .*read_event_trees for the {kind.replace('-', ' ')} 'x'"
    ):
        assert nx.utils.graphs_equal(fg.read(saved(text, tmp_path)), fg.read(COOLING))


@pytest.mark.parametrize("kind", ["extern-library", "extern-function"])
def test_what_would_change_the_result_is_refused_by_name(kind, tmp_path):
    with pytest.raises(fg.FormatError, match=f"line 19: <define-{kind}> 'x' here is not supported"):
        fg.read(saved(TEXT.replace("<model-data>", f'<define-{kind} name="x"/><model-data>'), tmp_path))


def test_a_file_of_data_alone_says_so(tmp_path):
    with pytest.raises(fg.FormatError, match="defines no gate"):
        fg.read(saved("<opsa-mef>" + TEXT[TEXT.index("<model-data>") :], tmp_path))


def split_in_two(folder, include, whole=True, edit=("", "")):
    logic, data = TEXT.removesuffix("</opsa-mef>\n").replace(*edit).split("<model-data>")
    (folder / "sub folder").mkdir()
    data = f"<model-data>{data}"
    saved(f"<opsa-mef>{data}</opsa-mef>" if whole else data, folder, "sub folder/data.xml")
    saved('<opsa-mef><include file="data.xml"/></opsa-mef>', folder, "sub folder/via.xml")
    return saved(f"{logic}{include}</opsa-mef>", folder)


@pytest.mark.parametrize(
    ("include", "whole"),
    [
        ('<include file="sub folder/data.xml"/>', True),
        ('<INCLUDE File=" sub folder/via.xml"/>', True),
        ('<include file="sub folder/via.xml"/><include file="sub folder/data.xml"/>', True),
        (XINCLUDE + 'href="sub%20folder/data.xml"/>', False),
        (XINCLUDE + 'href="sub%20folder/data.xml" xpointer="xpointer(/opsa-mef/*)"/>', True),
    ],
)
def test_includes(include, whole, tmp_path):
    assert nx.utils.graphs_equal(fg.read(split_in_two(tmp_path, include, whole)), fg.read(COOLING))


def test_a_problem_in_an_included_file_is_placed_there(tmp_path):
    with pytest.raises(fg.FormatError, match=r"data\.xml, line 6: The probability of 'valve'"):
        fg.read(split_in_two(tmp_path, '<include file="sub folder/via.xml"/>', edit=("0.01", "7")))


@pytest.mark.parametrize(
    ("include", "words"),
    [
        ('<include file="m.xml"/>', "include each other: m.xml -> m.xml"),
        ('<include file="sub folder"/>', "There is no file"),
        ('<include file="scheme:data.xml"/>', "nothing is fetched"),
        (XINCLUDE + 'href="scheme:data.xml"/>', "nothing is fetched"),
        (XINCLUDE + 'href="m.xml" parse="text"/>', "Only a whole XML file"),
        (XINCLUDE + 'href="data.xml" xml:base="sub folder/"/>', "xml:base is not supported"),
    ],
)
def test_bad_includes(include, words, tmp_path):
    with pytest.raises(fg.FormatError, match=f"line 19: .*{words}"):
        fg.read(split_in_two(tmp_path, include))


UNTIDY = {
    "upper tags": lambda text: re.sub(r"<[/?]?[\w-]+", lambda tag: tag[0].upper(), text),
    "lower tags": lambda text: re.sub(r"</?[\w-]+", lambda tag: tag[0].lower(), text),
    "keys": lambda text: re.sub(r"(name|value|role|model|unit)=", lambda key: key[0].title(), text),
    "keywords": lambda text: re.sub(
        r'"(private|beta-factor|hours-1|false)"', lambda word: word[0].upper(), text
    ),
    "spaces": lambda text: re.sub(r'(name|value|role|unit)="(.*?)"', r'\1 = " \2\t"', text),
    "a space in the top's name": lambda text: text.replace('"no-water"', '"no-water\xa0"'),
    "a space in a scope's name": lambda text: text.replace('"plant"', '"plant "'),
    "decimal commas": lambda text: re.sub(r'(value="\d+)\.', r"\1,", text),
    "percentages": lambda text: text.replace('"0.007"', '"0,7 %"'),
    "empty lines first": lambda text: "\n \n" + text,
    "a namespace": lambda text: text.replace("<opsa-mef>", '<opsa-mef xmlns="urn:mef">'),
    "comments": lambda text: text.replace("<or>", "<or><!-- <and> --><?note x?>"),
}


@pytest.mark.parametrize("change", UNTIDY)
def test_an_untidy_file_gives_the_same_model(change, tmp_path):
    assert (text := UNTIDY[change](WHOLE)) != WHOLE
    assert as_json(fg.read(saved(text, tmp_path)), tmp_path) == as_json(fg.read(PLANT), tmp_path)


def test_an_untidy_file_warns_once_and_reports_only_its_real_problems(tmp_path):
    text = UNTIDY["upper tags"](TEXT).replace('"pumps"/>', '"Pumps"/>').replace('"0.01"', '"7"')
    (tmp_path / "m.XML").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    with pytest.warns(fg.FtgraphWarning) as said, pytest.raises(fg.FormatError) as caught:
        fg.read(tmp_path / "m.XML")
    assert (len(said), re.findall(r"line (\d+):", str(caught.value))) == (1, ["7", "24"])
    assert "Did you mean 'pumps'" in str(caught.value)


def reads_or_refuses(path):
    with warnings.catch_warnings(), contextlib.suppress(fg.FormatError):
        warnings.simplefilter("ignore", fg.FtgraphWarning)
        tree = fg.read(path)
        validate(tree)


TAGS = sorted(
    {each.tag for each in ElementTree.fromstring(WHOLE).iter()} | {"include", "switch", "div", "atleast"}
)
VALUES = [
    "",
    "0",
    "-1",
    "2",
    "1e308",
    "1e-320",
    "nan",
    "t",
    "`",
    "rate",
    "valve",
    "private",
    "years",
    "fit",
    "[]",
]
VALUES += [
    "ftgraph-name",
    "ftgraph-top",
    "ftgraph-mission-time",
    "ftgraph-label-pump-A",
    '"x("',
    '{"$set":[]}',
]


@settings(derandomize=True, deadline=None, max_examples=250, database=None)
@given(st.randoms(use_true_random=True), st.integers(1, 3))
def test_a_damaged_structure_raises_only_format_errors(tmp_path_factory, random, edits):
    root = ElementTree.fromstring(WHOLE)
    for _ in range(edits):
        parent, other = random.choices([each for each in root.iter() if len(each)], k=2)
        child = random.choice(parent)
        match random.randrange(5):
            case 0:
                child.tag = random.choice(TAGS)
            case 1:
                parent.remove(child)
            case 2:
                other.insert(
                    random.randrange(len(other) + 1), ElementTree.fromstring(ElementTree.tostring(child))
                )
            case 3:
                child.set(random.choice(["name", "role", "unit", "level", "type"]), random.choice(VALUES))
            case 4:
                child.set(random.choice(child.keys() or ["value"]), random.choice(VALUES))
    reads_or_refuses(saved(ElementTree.tostring(root, "unicode"), tmp_path_factory.getbasetemp(), "bent.xml"))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.integers(0, len(WHOLE)), st.integers(0, 40), st.binary(max_size=4))
def test_damaged_bytes_raise_only_format_errors(tmp_path_factory, start, length, filling):
    data, path = PLANT.read_bytes(), tmp_path_factory.getbasetemp() / "torn.xml"
    path.write_bytes(data[:start] + filling + data[start + length :])
    reads_or_refuses(path)


CAPPED = """
import json, resource, sys
import ftgraph as fg
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 400_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(json.dumps(f"read {len(fg.read(path))} nodes"))
    except fg.FormatError as error:
        print(json.dumps(error.message[:300]))
"""


def long_chain(count):
    """Return gates that each hold the next and two events: 25,000 are ten times the largest Aralia tree."""
    gates = "".join(
        f'<define-gate name="n{n}"><or><event name="n{n + 1}"/><event name="a"/><event name="e{n}"/></or></define-gate>'
        f'<define-basic-event name="e{n}"><float value="{n}e-9"/></define-basic-event>'
        for n in range(count)
    )
    return model_of('<gate name="n0"/>', f'{gates}<define-house-event name="n{count}"/>')


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_limits_under_a_cap_on_memory_and_time(tmp_path):
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    for n in range(30):
        saved("<model-data>" + f'<include file="{n + 1}.part"/>' * 2 + "</model-data>", tmp_path, f"{n}.part")
    saved("<model-data/>", tmp_path, "30.part")
    terms = '<float value="0.12345678901234"/>' * 70_000
    cases = {
        "read 50005 nodes": long_chain(25_000),
        "declares an entity": f'<!DOCTYPE x [<!ENTITY e0 "ha">{laughs}]><opsa-mef name="&e12;"/>',
        "included too often": '<opsa-mef><include file="0.part"/></opsa-mef>',
        "250 levels of nesting": model_of("<not>" * 4_000_000),
        "formula of 'g' is over 250 deep": model_of("<not>" * 251 + "$a" + "</not>" * 251),
        "nested over 250 deep": model_of(
            "$a", '<define-component name="k">' * 251 + "</define-component>" * 251
        ),
        "1,000,000 definitions": model_of("$a", "<define-gate/>" * 1_000_001),
        "10,000,000 tags": model_of("<a/>" * 10_000_001),
        "1,000 characters": model_of("<or>" + "<not>$a</not>" * 9999 + "</or>").replace(
            '"g"', f'"{"g" * 99999}"'
        ),
        "1,000,000 characters": model_of("$a").replace('<float value="0.1"/>', f"<add>{terms}</add>"),
        "200,000,000 bytes": "",
    }
    paths = [saved(text, tmp_path, f"{n}.xml") for n, text in enumerate(cases.values())]
    with paths[-1].open("wb") as hollow:
        hollow.truncate(200_000_001)
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    for words, said in zip(cases, done.stdout.splitlines(), strict=True):
        assert words in json.loads(said)
