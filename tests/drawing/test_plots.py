"""What plot puts on its axes."""

import io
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
    assert labels(ax) == ["0", "FAILED"]
    assert ax.lines[1].get_ydata() == close(-np.expm1(-2 * ax.lines[1].get_xdata()))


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
    with pytest.raises(fg.FtgraphError, match=r"ftgraph\[plot\]"):
        fg.plot(PUMP)
