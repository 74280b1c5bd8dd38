"""The table of measures agrees with the public functions, and the summary follows it."""

import inspect
import math

import pytest

import ftgraph as fg
from ftgraph.measures.summary import Summary
from ftgraph.measures.table import MEASURES, SUMMARY, measure_of
from ftgraph.solvers.plan import Question


@pytest.mark.parametrize("name", MEASURES)
def test_row_describes_its_public_function(name):
    row = MEASURES[name]
    assert measure_of(getattr(fg, name)) is row
    assert row.takes_time == ("t" in inspect.signature(row.function).parameters)


def test_every_measure_over_time_has_a_row():
    def is_over_time(function):
        return inspect.isfunction(function) and (
            function.__code__.co_filename.endswith("over_time.py")
            or is_over_time(getattr(function, "__wrapped__", None))
        )

    decorated = {name for name in fg.__all__ if is_over_time(getattr(fg, name))}
    assert "reliability" in decorated
    assert decorated <= set(MEASURES)


def test_summary_of_a_repaired_component():
    summary = Summary(fg.block("pump", rate=0.5, repair_rate=1.5), 2)
    expected = {
        "top_event_probability": 0.25 * (1 - math.exp(-4)),
        "unreliability": 1 - math.exp(-1),
        "reliability": math.exp(-1),
        "mttf": 2,
        "availability": 0.75,
        "unavailability": 0.25,
        "failure_frequency": 0.375,
        "mean_up_time": 2,
        "mean_down_time": 1 / 1.5,
    }
    assert list(summary.values) == list(expected)
    assert summary.values == pytest.approx(expected)
    assert (summary.downtime, summary.notes) == (pytest.approx(2190), [])


def test_summary_explains_a_steady_state_with_an_unrepaired_component():
    pump, pipe = fg.block("pump", rate=1, repair_rate=3), fg.block("pipe", rate=1)
    summary = Summary(fg.series(pump, pipe), None)
    assert (summary.values, summary.errors, summary.downtime) == ({"mttf": pytest.approx(0.5)}, {}, None)
    assert "stays down, because 'pipe' is never repaired" in summary.notes[0]
    summary = Summary(fg.parallel(pump, pipe), None)
    assert summary.values["availability"] == pytest.approx(0.75)
    assert "'pipe' is never repaired" in summary.notes[0]


@pytest.mark.parametrize("t", [None, 2])
def test_summary_of_a_tested_component_leads_with_the_mean(t):
    summary = Summary(fg.block("valve", rate=1, test_interval=1), t)
    assert summary.values[next(iter(SUMMARY))] == pytest.approx(math.exp(-1))


def test_summary_has_only_the_measures_that_apply():
    assert list(Summary(fg.block("pump", rate=0.5), None).values) == ["mttf"]
    assert "mttf" not in Summary(fg.block("pump", probability=0.5), None).values


def test_a_plan_that_is_too_large_is_tried_once():
    pumps = fg.parallel(*(fg.block(f"pump {n}", rate=n, repair_rate=1) for n in range(1, 7)))
    with fg.options(max_states=4), pytest.warns(fg.FtgraphWarning, match="bounds"):
        summary = Summary(pumps, 1)
    assert summary.too_large(Question.FIRST_PASSAGE) is summary.errors["unreliability"]
    assert summary.too_large(Question.STATE) is None
    assert set(summary.errors) == set(summary.bounds) == {"unreliability", "reliability", "mttf"}
    assert summary.values["unavailability"] == pytest.approx(1 / 7)
