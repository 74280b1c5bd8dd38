"""The ftgraph command."""

import json
import math
import subprocess
import sys

import pytest
from scipy import stats
from support import ROOT, close, data_file, tree_of

import ftgraph as fg
from ftgraph.cli import main

PUMPS, BRAKES = ROOT / "examples" / "pumps.json", ROOT / "examples" / "brakes.xml"
BRAKES_FAIL = 1e-6 + (1 - 1e-6) * 0.002 * 0.003
# Cold standby with one crew: (2λ + μ)/λ², and ρ²/(1 + ρ + ρ²).
PUMPS_MTTF, PUMPS_DOWN = 0.102 / 1e-6, 1e-4 / 1.0101


def rows(text):
    return {title.strip(): value for title, value in (line.rsplit("  ", 1) for line in text.splitlines())}


def test_analyze_text(run):
    out, err = run("analyze", PUMPS)
    found = rows(out)
    assert (found["Model"], found["Time"], err) == ("pumps", "8760", "")
    assert float(found["MTTF"]) == close(PUMPS_MTTF)
    assert float(found["Steady-state unavailability"]) == close(PUMPS_DOWN)
    root = math.sqrt(0.102**2 - 4e-6)
    slow, fast = 2e-6 / (0.102 + root), (0.102 + root) / 2
    assert float(found["Reliability"]) == close(fast * math.exp(-slow * 8760) / root)


def test_analyze_json(run):
    assert json.loads(run("analyze", BRAKES, "--json").out) == {
        "model": "brakes",
        "time": None,
        "top_event_probability": close(BRAKES_FAIL),
        "unreliability": close(BRAKES_FAIL),
        "mttf": None,
        "read": {"kind": "fault-tree", "gates": 3, "events": 3, "time_unit": None, "stated_units": []},
    }


def test_analyze_with_and_without_a_time(run):
    fg.write(fg.parallel(fg.block("a", rate=1), fg.block("b", probability=0.5)), "pair.json")
    found = json.loads(run("analyze", "pair.json", "--json").out)
    assert found.pop("read")["blocks"] == 2
    assert found == {
        "model": "pair",
        "time": None,
        "top_event_probability": None,
        "unreliability": None,
        "mttf": "inf",
    }
    assert "--time" in run("analyze", "pair.json").err
    found = json.loads(run("analyze", "pair.json", "--json", "--time", 2).out)
    assert (found["time"], found["unreliability"]) == (2, close(0.5 * -math.expm1(-2)))


def test_cut_sets_and_importance_in_json(run):
    found = json.loads(run("analyze", BRAKES, "--json", "--cut-sets", "--importance", "--fussell-vesely").out)
    assert list(found)[:5] == ["model", "time", "top_event_probability", "unreliability", "mttf"]
    assert found["cut_sets"] == {
        "count": 2,
        "by_order": {"1": 1, "2": 1},
        "sets": [
            {"members": ["front-line", "rear-line"], "probability": close(6e-6)},
            {"members": ["pedal"], "probability": close(1e-6)},
        ],
    }
    assert list(found["importance"]) == ["front-line", "rear-line", "pedal"]
    assert found["importance"]["pedal"]["raw"] == close(1 / BRAKES_FAIL)
    assert found["fussell_vesely"]["pedal"] == close(1e-6 / BRAKES_FAIL)


def test_tables_for_people(run):
    out, err = run("analyze", "--cut-sets", "--importance", BRAKES, "--limit", 1)
    lines = [line.split() for line in out.splitlines()]
    assert ["2", "6.00000e-06", "front-line", "&", "rear-line"] in lines and "pedal" not in out and not err
    assert "2 minimal cut sets, with the 1 likeliest listed" in out and "the first 1 of 3" in out
    assert float(lines[-1][1]) == close(0.003 * (1 - 1e-6), 1e-5) and lines[-2][1] == "Birnbaum"
    assert "1 minimal cut set up to order 1" in run("analyze", BRAKES, "--cut-sets", "--max-order", 1).out
    assert "0 minimal cut sets of probability" in run("analyze", BRAKES, "--cut-sets", "--cutoff", 0.1).out


def test_uncertainty_and_sil(run):
    fg.write(fg.block("a", probability="p").with_parameters({"p": stats.uniform(0, 0.01)}), "a.json")
    arguments = "analyze", "a.json", "--uncertainty", "--sil"
    found = json.loads(run(*arguments, "--json").out)
    assert found["sil"] == {"pfd_avg": close(0.005), "pfh": 0, "pfd_sil": 2, "pfh_sil": 0}
    assert "the model has no failure rates" in run(*arguments).err
    assert found["uncertainty"]["mean"] == close(0.005, 1e-3)
    assert found["uncertainty"]["quantiles"] == close({"0.05": 5e-4, "0.5": 5e-3, "0.95": 9.5e-3}, 0.03)
    out = run(*arguments, "--seed", 7, "--trials", 50).out
    assert (
        "50 trials, with seed 7" in out
        and "PFDavg" in out
        and out == run(*arguments, "--seed", 7, "--trials", 50).out
    )
    fg.write(fg.block("a", rate="p").with_parameters({"p": stats.uniform(1, 1)}), "a.json")
    found = json.loads(run("analyze", "a.json", "--uncertainty", "--json").out)["uncertainty"]
    assert (found["measure"], found["mean"]) == ("mttf", close(math.log(2), 1e-3))


def test_bounds(run):
    found = json.loads(run("analyze", BRAKES, "--bounds", "--json").out)["bounds"]
    assert found["low"] * (1 - 1e-12) <= BRAKES_FAIL <= found["high"] * (1 + 1e-12)
    assert found["high"] <= 1.011 * found["low"]
    low, high = map(float, run("analyze", BRAKES, "--bounds", "--rtol", 1e-6).out.split()[-2:])
    assert [low, high] == close([BRAKES_FAIL] * 2, 2e-6)


def test_an_analysis_that_is_refused(run):
    out, err = run("analyze", PUMPS, "--json", "--cut-sets", "--importance")
    assert json.loads(out)["importance"] is None and "--importance is left out" in err
    assert json.loads(out)["cut_sets"]["sets"] == [{"members": ["backup", "duty"], "probability": None}]
    out, err = run("analyze", BRAKES, "--uncertainty", status=2)
    assert not out and "No parameter is uncertain" in err
    assert "--seed applies to --uncertainty" in run("analyze", BRAKES, "--seed", 1, status=2).err
    assert "zero or more" in run("analyze", BRAKES, "--importance", "--limit", -1, status=2).err


def test_set_and_top(run):
    found = json.loads(run("analyze", PUMPS, "--json", "--set", "lam=0.5", "--set", "mu=2*lam").out)
    assert found["mttf"] == close(8)
    found = json.loads(run("analyze", BRAKES, "--json", "--top", "front").out)
    assert found["top_event_probability"] == close(1e-6 + (1 - 1e-6) * 0.002)
    assert "Did you mean 'lam'" in run("analyze", PUMPS, "--set", "lamb=1", status=2).err
    assert "gives no value" in run("analyze", PUMPS, "--set", "lam", status=2).err
    assert "Did you mean 'front'" in run("analyze", BRAKES, "--top", "frnt", status=2).err


def test_measure_past_its_budget_gets_bounds(run):
    blocks = (fg.block(number, rate=number, repair_rate=1) for number in range(1, 7))
    fg.write(fg.parallel(*blocks), "six.json")
    with fg.options(max_states=10):
        out, err = run("analyze", "six.json", "--json", "--time", 100)
        text = rows(run("analyze", "six.json", "--time", 1).out)
    found, life = json.loads(out), fg.mttf(fg.read("six.json"))
    assert found["top_event_probability"] == close(1 / 7)
    assert found["mttf"] is None and "given as bounds" in err
    assert 0 < found["mttf_bounds"]["low"] <= life <= float(found["mttf_bounds"]["high"])
    for title, exact in [("MTTF", life), ("Reliability", fg.reliability(fg.read("six.json"), 1))]:
        low, _, high, mark = text[title].split(maxsplit=3)
        assert float(low) <= exact <= float(high) and mark == "(guaranteed bounds)"


def test_messages_name_the_commands_way_out(run):
    fg.write(fg.block("fg.simulate", rate="lam"), "a.json")
    assert "--set 'lam'=VALUE" in (err := run("analyze", "a.json", status=2).err) and "'fg.simulate'" in err
    assert "convert --to fault-tree" in run("convert", "a.json", "a.xml", status=2).err
    rare = ["--method", "rare"]
    assert "--method rare estimates" in run("simulate", "a.json", "--set", "lam=1", *rare, status=2).err


def test_a_tree_past_the_budget_points_to_bounds(run):
    with fg.options(max_nodes=5000):
        err = run("analyze", data_file("aralia", "das9701.xml"), "--importance", status=2).err
    assert "analyze --bounds" in err


@pytest.mark.parametrize("kind", ["fault-tree", "block-diagram", "markov-chain"])
def test_convert_keeps_the_measures(run, kind):
    out, err = run("convert", PUMPS, "pumps.json", "--to", kind)
    assert out.startswith("Read a fault tree of 1 gate and 2 events") and not err
    model = fg.read("pumps.json")
    assert (model.kind, fg.mttf(model), fg.unavailability(model, math.inf)) == (
        kind,
        close(PUMPS_MTTF),
        close(PUMPS_DOWN),
    )
    run("convert", BRAKES, "brakes.json", "--to", kind)
    run("convert", "brakes.json", "again.xml", "--to", "fault-tree")
    assert fg.top_event_probability(fg.read("again.xml")) == close(BRAKES_FAIL)


@pytest.mark.parametrize("lump", [False, True])
@pytest.mark.parametrize("states", ["surviving", "first-failure", "all"])
def test_generated_chain_survives_its_file(run, states, lump):
    tree = tree_of({"top": "and a b"}, rate={"a": "lam", "b": "lam"}, settings={"parameters": {"lam": 2}})
    tree.add_common_cause("both", ["a", "b"], "beta", 0.1)
    fg.write(tree, "tree.json")
    run("convert", "tree.json", "chain.json", "--to", "markov-chain", "--states", states, *["--lump"] * lump)
    saved, made = fg.read("chain.json"), fg.to_markov_chain(tree, states, lump)
    assert (saved.graph, dict(saved.nodes), dict(saved.edges)) == (
        made.graph,
        dict(made.nodes),
        dict(made.edges),
    )
    assert fg.mttf(saved) == close(2 / 2 - 1 / (1.9 * 2))


def test_chain_options_need_a_chain(run):
    assert "--to markov-chain" in run("convert", PUMPS, "a.json", "--lump", status=2).err
    assert "--to markov-chain" in run("draw", PUMPS, "a.dot", "--states", "all", status=2).err
    run("convert", PUMPS, "chain.json", "--to", "markov-chain")
    run("convert", "chain.json", "lumped.json", "--lump")
    assert len(fg.read("lumped.json")) == 3


@pytest.mark.parametrize(
    ("suffix", "mark"), [("svg", b"<svg"), ("png", b"PNG"), ("pdf", b"%PDF"), ("dot", b"graph")]
)
def test_draw(run, tmp_path, suffix, mark):
    assert not run("draw", PUMPS, f"a.{suffix}").err
    assert mark in (tmp_path / f"a.{suffix}").read_bytes()[:200]


def test_draw_options(run, tmp_path):
    def drawn(*arguments):
        run("draw", arguments[0], "a.dot", *arguments[1:])
        return (tmp_path / "a.dot").read_text(encoding="utf-8")

    part = drawn(BRAKES, "--root", "front", "--probabilities")
    assert "front-line" in part and "rear-line" not in part and "Q = 0.002" in part
    assert "pedal" not in drawn(BRAKES, "--depth", 1)
    lumped = drawn(PUMPS, "--to", "markov-chain", "--lump", "--labels", "bits", "--time", 1e6)
    assert "Bits:" in lumped and "Lumped:" in lumped and "P = 9.9e-5" in lumped
    assert "Lumped:" not in drawn(PUMPS, "--to", "markov-chain")


def test_check_reports_every_file_and_problem(run, tmp_path):
    text = PUMPS.read_text().replace('"rate": "lam"', '"rate": -1')
    (tmp_path / "bad.json").write_text(text)
    out, err = run("check", "bad.json", BRAKES, "absent.json", status=2)
    assert out.startswith(f"{BRAKES}: a valid fault tree of 3 gates and 3 events\n")
    assert "line 10" in err and "line 11" in err and "absent.json" in err


def test_check_names_a_parameter_without_a_value(run, tmp_path):
    (tmp_path / "slip.json").write_text(PUMPS.read_text().replace('"rate": "lam"', '"rate": "LAM"', 1))
    assert "No value is given for 'LAM'." in run("check", "slip.json").err
    assert not run("check", "slip.json", "--set", "LAM=1").err


def test_control_characters_never_reach_the_terminal(run, tmp_path):
    name = "a\x1b[2J\r\x07\x9b\u202e\nb"
    model = tree_of({}, rate={name: "lam"}, settings={"name": name})
    fg.write(model, "model.json")
    printed = [
        run("analyze", "model.json", "--set", "lam=1"),
        run("analyze", "model.json", "--set", "lam=1", "--json"),
        run("analyze", "model.json", "--set", "lam=1", "--time", 1, "--cut-sets", "--importance"),
        run("analyze", "model.json", status=2),
        run("analyze", "model.json", "--set", name, status=2),
        run("analyze", f"{name}.json", status=2),
    ]
    assert json.loads(printed[1].out)["model"] == name
    assert r"a\x1b[2J" in printed[0].out and len(printed[0].out.splitlines()) == 4
    with pytest.raises(SystemExit):
        main(["analyze", "model.json", f"--{name}"])
    printed.append(run("check", "model.json"))
    assert "unrecognized" in printed[-1].err
    for out, err in printed:
        assert (out + err).replace("\n", "").isprintable()


def test_as_a_process(tmp_path):
    def process(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "ftgraph", *arguments]
        return subprocess.run(command, capture_output=True, text=True, cwd=ROOT)

    done = process("analyze", PUMPS, "--json")
    assert json.loads(done.stdout)["mttf"] == close(PUMPS_MTTF)
    assert "numba" not in done.stderr, "a small model must not wait for the compiler"
    done = process("analyze", tmp_path / "absent.xml")
    assert done.returncode == 2 and "absent.xml" in done.stderr and "Traceback" not in done.stderr


def test_an_input_that_is_overwritten_is_kept(run, tmp_path):
    (data := tmp_path / "data.csv").write_text(old := "name,rate\na,2\n")
    fg.write(fg.block("a", rate=1), "model.json")
    (tmp_path / "link.csv").symlink_to(data)
    (tmp_path / "data.backup1.csv").write_text("earlier")
    assert "data.backup2.csv" in run("convert", "model.json", "./link.csv", "--data", data).err
    assert [(tmp_path / f"data.backup{n}.csv").read_text() for n in (1, 2)] == ["earlier", old]
    assert "backup" not in run("convert", "model.json", data).err


def test_compiled_code_cannot_print_into_the_json():
    script = "import os; from ftgraph.cli import main; main(); os.write(1, b'noise')"
    done = subprocess.run(
        [sys.executable, "-c", script, "analyze", PUMPS, "--json"], capture_output=True, check=True
    )
    assert json.loads(done.stdout)["mttf"] == close(PUMPS_MTTF)
    assert b"noise" in done.stderr
