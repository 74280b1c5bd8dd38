"""Past a limit comes a refusal, in a process with little memory and time. Just below it, a file is read."""

import struct
import subprocess
import sys
import zipfile

import pytest
from support import ROOT, close, tree_of

import ftgraph as fg
from ftgraph.io import limits
from ftgraph.models import validation

CAPPED = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import ftgraph as fg
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 250_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print("read", fg.read(path))
    except fg.FormatError as error:
        print(ascii(str(error)[:400]))
"""
JSON = '{"format": "ftgraph", "version": 1, "kind": "fault-tree", "nodes": [%s]}'
SHEET = "xl/worksheets/sheet1.xml"


def workbook(path, chunks, level=1):
    """Save a workbook whose sheet is some pieces of XML."""
    fg.write({"x": []}, path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if name != SHEET}
    with zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED if level else zipfile.ZIP_STORED, compresslevel=level
    ) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
        with archive.open(SHEET, "w") as sheet:
            for chunk in chunks:
                sheet.write(chunk)
    return path


def claim_size(path, size):
    """Change the size that an archive states for its last part."""
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
    path.write_bytes(data)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
def test_refusals_under_a_cap_on_memory_and_time(tmp_path):
    expected = {}

    def case(name, text, words):
        (tmp_path / name).write_text(text)
        expected[tmp_path / name] = words

    for suffix in (".json", ".dft", ".csv", ".xlsx", ".dot", ".graphml"):
        case(f"large{suffix}", "", "200,000,000 bytes")
        with open(tmp_path / f"large{suffix}", "wb") as sparse:
            sparse.truncate(limits.MAX_FILE_BYTES + 1)
    many = limits.MAX_NODES + 1
    case("many.json", JSON % ('{"id":1},' * many), "1,000,000 nodes")
    case("many.dft", "a or b;" * many, "1,000,000 statements")
    case("many.csv", "name,after,rate\n" + "a,,1\n" * many, "1,000,000 lines")
    case("wide.csv", "name,after,rate" + "," * limits.MAX_CELLS, "20,000,000 cells")
    case("columns.csv", "name,after,rate" + ",x" * limits.MAX_COLUMNS, "16,384 columns")
    case("wide.json", JSON % ("0," * limits.MAX_CELLS), "20,000,000 values")
    case("deep.json", JSON % ("[" * 1_000_000), "250 levels")
    case("many.graphml", "<graphml><graph>" + '<node id="a"/>' * many, "1,000,000 nodes")
    case("deep.graphml", "<a>" * 1_000_000, "250 levels")
    case("entity.graphml", '<!DOCTYPE a [<!ENTITY e "x">]><graphml>&e;</graphml>', "DOCTYPE")
    case("deep.dot", "digraph " + "{" * 1_000_000, "250 levels")
    case("deep-value.dot", 'digraph {a [gate=or, factors="' + "[" * 1_000_000 + '"]}', "250 levels")
    names = " ".join(f"n{i}" for i in range(20_000))
    case("square.dot", f"digraph {{ {{{names}}} -> {{{names}}} }}", "50 times")
    case("defaults.dot", f"digraph {{ node [{names.replace(' ', '=1 ')}=1] {names} }}", "50 times")
    for kind, text, words in (
        ("deep", "(" * 9000 + "1" + ")" * 9000, "100 deep"),
        ("long", "1*" * 500_000 + "1", "1,000,000 char"),
    ):
        case(f"{kind}-rate.json", JSON % f'{{"id": "a", "rate": "{text}"}}', words)
        case(f"{kind}-rate.dft", f"toplevel a; a lambda={text};", words)
        case(f"{kind}-rate.dot", f'digraph {{a [rate="{text}"]}}', words)
        case(f"{kind}-rate.csv", f"name,after,rate\na,,{text}", words)
    case("deep-call.csv", "name,after,lifetime\na,,Weibull(" + "[" * 9000 + "]" * 9000 + ")", "no meaning")

    bomb = workbook(tmp_path / "bomb.xlsx", [b"<a>", *[b" " * 1_000_000] * 180, b"</a>"], level=4)
    expected[bomb] = "each packed byte"
    for name, size, words in (("vast", 4_000_000_000, "once it is unpacked"), ("lying", 1000, "damaged")):
        (path := tmp_path / f"{name}.xlsx").write_bytes(bomb.read_bytes())
        claim_size(path, size)
        expected[path] = words
    expected[workbook(tmp_path / "deep.xlsx", [b"<a>" * 100_000])] = "250 levels"
    expected[workbook(tmp_path / "entity.xlsx", [b'<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'])] = "DOCTYPE"
    far = b'<row><c r="XFD1"><v>1</v></c></row>'
    expected[workbook(tmp_path / "far.xlsx", [b"<a>", far * 5000, b"</a>"])] = "20,000,000 cells"

    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *expected],
        capture_output=True,
        text=True,
        cwd=ROOT,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    lines = zip(expected.items(), done.stdout.splitlines(), strict=True)
    assert [(path.name, line) for (path, words), line in lines if words not in line] == []


@pytest.mark.parametrize("suffix", [".json", ".dft", ".csv", ".xlsx", ".dot", ".graphml"])
def test_a_deep_tree_is_within_the_limits(suffix, tmp_path):
    tree = tree_of({f"g{i}": f"or g{i + 1}" for i in range(2000)}, probability={"g2000": 0.25})
    fg.write(tree, tmp_path / f"m{suffix}")
    assert set(fg.read(tmp_path / f"m{suffix}").edges) == set(tree.edges)


def test_a_list_of_inputs_may_be_longer_than_the_csv_module_allows(tmp_path):
    names = [f"{'e' * 200}{i}" for i in range(1000)]
    fg.write(tree_of({"top": "or " + " ".join(names)}, rate=dict.fromkeys(names, 1)), tmp_path / "m.csv")
    assert list(fg.read(tmp_path / "m.csv")["top"]) == names


def test_the_deepest_nested_model_fits_the_limit_on_nesting(tmp_path):
    model = fg.block("a", rate=0.5)
    for _ in range(validation.MAX_NESTING):
        model = fg.block("a", lifetime=model)
    fg.write(model, tmp_path / "m.json")
    model = fg.read(tmp_path / "m.json")
    for _ in range(validation.MAX_NESTING):
        model = model.nodes["a"]["lifetime"]
    assert fg.mttf(model) == close(2)


@pytest.mark.parametrize("suffix", [".json", ".dft", ".csv", ".xlsx", ".dot", ".graphml"])
def test_writing_past_a_limit_warns(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 20)
    tree = tree_of({f"g{i}": f"or g{i + 1}" for i in range(20)}, probability={"g20": 0.25})
    with pytest.warns(fg.FtgraphWarning, match="too large"):
        fg.write(tree, tmp_path / f"m{suffix}")
    with pytest.raises(fg.FormatError, match="more than 20 "):
        fg.read(tmp_path / f"m{suffix}")
