"""Many models in one run, the budgets, and what the command says about its input."""

import csv
import io
import json
import math

import pytest
from support import LOCAL_CLUSTER, ROOT, close

import ftgraph as fg

PUMPS, BRAKES = ROOT / "examples" / "pumps.json", ROOT / "examples" / "brakes.xml"
BRAKES_FAIL, PUMPS_MTTF = 1e-6 + (1 - 1e-6) * 0.002 * 0.003, 0.102 / 1e-6


def test_a_bad_file_gets_its_error_in_its_row(run, tmp_path):
    (tmp_path / "=bad.dft").write_text("toplevel")
    arguments = ("analyze", "--each", PUMPS, "=bad.dft", "absent.xml", BRAKES)
    found = json.loads(run(*arguments, "--json", status=2).out)
    assert [bool(each["error"]) for each in found] == [False, True, True, False]
    assert (found[0]["mttf"], found[3]["top_event_probability"]) == close((PUMPS_MTTF, BRAKES_FAIL))
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "--csv", status=2).out)))
    assert float(rows[3]["top_event_probability"]) == close(BRAKES_FAIL)
    assert "absent.xml" in rows[2]["error"] and not rows[1]["file"].startswith("=")
    assert len(run(*arguments, status=2).out.splitlines()) == 5
    run("analyze", "--each", PUMPS, BRAKES)


def test_models_are_shared_among_the_workers_of_a_cluster(run):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL_CLUSTER) as cluster:
        arguments = ("--each", PUMPS, "absent.xml", BRAKES, "--scheduler", cluster.scheduler_address)
        found = json.loads(run("analyze", *arguments, "--json", status=2).out)
    assert (found[0]["mttf"], found[2]["top_event_probability"]) == close((PUMPS_MTTF, BRAKES_FAIL))
    assert "absent.xml" in found[1]["error"]


def test_a_refusal_names_the_flag_that_raises_the_budget(run):
    arguments = ("convert", PUMPS, "chain.json", "--to", "markov-chain", "--max-states")
    assert "Raise the budget with --max-states" in run(*arguments, 2, status=2).err
    run(*arguments, "1e3")


def test_the_summary_of_a_repairable_system(run):
    fg.write(fg.block("pump", mttf=990, mttr=10), "pump.json")
    found = json.loads(run("analyze", "pump.json", "--json").out)
    keys = (
        "steady_state_availability",
        "downtime_hours_per_year",
        "failure_frequency",
        "mean_up_time",
        "mean_down_time",
    )
    assert [found[key] for key in keys] == close([0.99, 87.6, 1e-3, 990, 10])

    fg.write(fg.series(fg.block("pump", mttf=990, mttr=10), fg.block("pipe", rate=1e-6)), "line.json")
    out, err = run("analyze", "line.json", "--time", 100)
    assert "Steady-state" not in out and "'pipe' is never repaired" in err


def test_a_tested_system_leads_with_its_mean(run):
    fg.write(
        fg.series(fg.block("valve", rate=1e-4, test_interval=1000), fg.block("cable", probability=0.02)),
        "a.json",
    )
    mean = 1 + math.expm1(-0.1) / 0.1
    # Just after a test the valve is as new, but on average it matters more than the cable.
    arguments = ("analyze", "a.json", "--time", 1000, "--cut-sets", "--importance")
    assert run(*arguments).out.splitlines()[4].startswith("PFDavg")
    found = json.loads(run(*arguments, "--json").out)
    assert found["pfd_avg"] == close(1 - 0.98 * (1 - mean))
    assert found["cut_sets"]["sets"][0] == {"members": ["valve"], "probability": close(mean)}
    assert list(found["importance"]) == ["valve", "cable"]


def test_the_units_and_the_encoding(run, tmp_path):
    (tmp_path / "a.csv").write_bytes("name,after,rate (FIT)\nポンプ,,1000\n".encode("cp932"))
    out, err = run("analyze", "a.csv", "--encoding", "cp932", "--time", "1 year", "--cut-sets")
    assert "ポンプ" in out and "states FIT" in out and "8760" in out and not err
    assert "Units: hours" in run("check", "a.csv", "--encoding", "cp932").out
    assert "a fault tree of 1 gate and 2 events" in run("simulate", PUMPS, "--trials", 100).out


def test_flights_capacity_and_replacement(run):
    monitor = fg.block("monitor", rate=1e-6, test_interval=1000)
    fg.write(fg.parallel(fg.block("function", rate=1e-5), monitor), "aircraft.csv")
    found = json.loads(run("analyze", "aircraft.csv", "--flight-time", 5, "--json").out)
    assert found["flights"]["probability_per_flight_hour"] == close(5.0231956523e-9)
    assert "5.0232" in run("analyze", "aircraft.csv", "--flight-time", "300 min").out
    assert "test_interval of 'monitor'" in run("analyze", "aircraft.csv", "--flight-time", 2000, status=2).err

    fg.write(
        fg.parallel(*fg.copies(fg.block("unit", rate=1e-3, repair_rate=0.1, capacity=50), 3)), "plant.csv"
    )
    found = json.loads(run("analyze", "plant.csv", "--capacity", "--demand", 100, "--json").out)
    assert found["production"]["production_availability"] == close(0.99985344089)
    assert found["capacity"][0] == {"flow": 0, "probability": close(101.0**-3)}

    fg.write(fg.block("bearing", lifetime=fg.Weibull(2.5, 1000)), "bearing.json")
    assert "493.047" in run("analyze", "bearing.json", "--replacement", 1, 5).out
