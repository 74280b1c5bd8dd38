"""What plot puts on its axes."""

import io
import re
import sys

import numpy as np
import pytest
from support import close

import ftgraph as fg

matplotlib = pytest.importorskip("matplotlib")
pyplot = pytest.importorskip("matplotlib.pyplot")
PUMP = fg.block("pump", rate="lam").with_parameters({"lam": 2})


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("rate", [1e-12, 1, 1e9])
def test_the_default_range_shows_the_fall(rate):
    x, y = fg.plot(fg.block("a", rate=rate)).lines[0].get_data()
    assert y == close(np.exp(-rate * x))
    assert x[0] == 0 and 1e-3 < y[-1] < 0.02


def test_availability_is_shown_until_it_settles():
    x, y = fg.plot(fg.block("a", rate=1e-3, repair_rate=1), "availability").lines[0].get_data()
    assert 4 < x[-1] < 7
    assert y == close((1 + 1e-3 * np.exp(-1.001 * x)) / 1.001)


def test_times_and_axes_can_be_given():
    ax, model = pyplot.subplots()[1], PUMP.copy()
    model.graph["mission_time"] = 7
    assert fg.plot(model, fg.hazard_rate, ax=ax, label="first") is ax
    fg.plot([PUMP], t=3, ax=ax, linestyle="--")
    fg.plot(PUMP, t=[1, 2], ax=ax)
    assert [line.get_xdata()[-1] for line in ax.lines] == [7, 3, 2]
    assert labels(ax) == ["first", "model 1"]


def test_a_line_for_each_state():
    ax = fg.plot(fg.to_markov_chain(PUMP), fg.state_probabilities)
    assert labels(ax) == ["0 (all up)", "FAILED"]
    assert ax.lines[1].get_ydata() == close(-np.expm1(-2 * ax.lines[1].get_xdata()))


def peaks(ax):
    x, y = ax.lines[0].get_data()
    tops = np.flatnonzero(y[1:] < 0.7 * y[:-1])
    return x[tops], y[tops]


@pytest.mark.parametrize("teeth", [3, 300, 5000])
@pytest.mark.parametrize("times", [float, lambda end: [end, 0], lambda end: np.geomspace(1, end, 30)])
def test_every_tooth_has_its_true_height(teeth, times):
    valve = fg.block("valve", rate=1e-5, test_interval=100)
    x, y = peaks(fg.plot(valve, fg.unavailability, times(100 * teeth + 50)))
    assert x == close(100 * np.arange(1, teeth + 1))
    assert y == close(np.full(teeth, -np.expm1(-1e-3)))


def test_staggered_tests_in_a_measure_of_ones_own():
    pair = fg.parallel(*(fg.block(at, rate=1e-5, test_interval=100, first_test=at) for at in (30, 100)))
    _, y = peaks(fg.plot(pair, lambda model, t: 2 * fg.unavailability(model, t), 30_010))
    assert len(y) == 600
    assert y[1:] == close(np.resize(2 * np.expm1(-1e-3) * np.expm1([-7e-4, -3e-4]), 599))


def test_markers_and_the_scale_follow_the_times_given():
    ax = fg.plot(fg.block("a", rate=1e-3, test_interval=7), "availability", [1, 10, 100], marker="o")
    assert list(ax.lines[0].get_xdata()[ax.lines[0].get_markevery()]) == [1, 10, 100]
    assert ax.get_xscale() == "log"


def test_too_many_teeth_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="does not show every test"):
        fg.plot(fg.block("a", rate=1e-3, test_interval=1), "availability", 1e7)


def test_the_report_keeps_the_height_of_thousands_of_teeth(tmp_path):
    fg.report(fg.block("valve", rate=9e-6, test_interval=100), tmp_path / "a.html", t=500_000)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    points = re.search(r'aria-label="Unavailability".*?points="(.*?)"', page, re.S)[1].split()
    x, y = np.array([point.split(",") for point in points], float).T
    # The axis runs from 0 at y = 228 to 0.001 at y = 12.
    for edge in (228, 228 - 216e3 * -np.expm1(-9e-4)):
        assert np.diff([58, *x[abs(y - edge) < 0.1], 440]).max() < 1.1
    assert len(points) < 4000


@pytest.mark.parametrize("rate", [1e-4, 1e-8])
def test_availability_has_no_offset(rate):
    ax = fg.plot(fg.block("a", rate=rate, repair_rate=1), "availability")
    ax.figure.canvas.draw()
    shown = [float(re.search(r"[\d.]+", text.get_text())[0]) for text in ax.get_yticklabels()]
    assert (
        shown == pytest.approx(ax.get_yticks(), abs=rate / 100) and not ax.yaxis.get_offset_text().get_text()
    )


def test_legends_carry_names():
    named = PUMP.copy()
    named.name = "duty"
    assert labels(fg.plot(named)) == ["duty"]
    assert labels(fg.plot(named, label="mine")) == ["mine"]
    assert labels(fg.plot([named, named, PUMP])) == ["duty 1", "duty 2", "model 3"]
    ax = fg.plot(
        {f"p{number}": fg.block("a", probability=number / 30) for number in range(25)}, "unavailability", 1
    )
    assert labels(ax) == [f"p{number}" for number in range(5, 25)]
    assert ax.get_legend().get_title().get_text() == "The 20 highest of 25"
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 25


def test_labels_stay_text():
    names, picture = [r"$\oops$", "_hidden", "$5 or $6"], io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        fg.plot(dict.fromkeys(names, PUMP)).figure.savefig(picture, format="svg")
    assert all(f"{name}</text>" in picture.getvalue() for name in names)


def test_sweeps():
    rates = np.geomspace(1e-3, 1, 7)
    ax = fg.plot(fg.sweep(fg.block("a", rate="n*lam"), fg.mttf, {"lam": rates, "n": [1, 4]}), fg.mttf)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == ("lam", "MTTF", "log")
    assert labels(ax) == ["n = 1", "n = 4"]
    assert ax.lines[1].get_ydata() == close(0.25 / rates)
    times = np.arange(3.0)
    ax = fg.plot(fg.sweep(PUMP, lambda m: fg.reliability(m, times), {"lam": [1, 3]}), t=times)
    assert ax.lines[1].get_ydata() == close(np.exp(-3 * times))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PUMP, "reliabilty"), "Did you mean 'reliability'"),
        ((PUMP, fg.mttf), "not a function of time"),
        ((PUMP, None, np.inf), "finite"),
        ((np.ones(3),), "takes a model"),
        ((fg.block("a", probability=0.5),), "Give t"),
        ((fg.block("a", rate=1, test_interval=1), "availability"), "Give t"),
    ],
)
def test_bad_plots(arguments, message):
    with pytest.raises(fg.ModelError, match=message):
        fg.plot(*arguments)
    assert not pyplot.get_fignums()


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(fg.FtgraphError, match="pip install matplotlib"):
        fg.plot(PUMP)
