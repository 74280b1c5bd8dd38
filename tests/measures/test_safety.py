"""Safety integrity, against closed forms."""

import math

import pytest
from scipy import integrate, stats
from support import close

import ftgraph as fg


@pytest.mark.filterwarnings("ignore:The SIL band of PFH is 0")
def test_safety_integrity_of_one_out_of_two():
    pair = fg.parallel(*fg.copies(fg.block("valve", rate=5e-6, test_interval=8760), 2))
    demand = integrate.quad(lambda t: math.expm1(-5e-6 * t) ** 2, 0, 8760, epsrel=1e-12)[0] / 8760
    assert list(fg.safety_integrity(pair, 87600)) == close(
        [demand, math.expm1(-5e-6 * 8760) ** 2 / 8760, 3, 2]
    )
    levels = [
        fg.safety_integrity(fg.block("a", probability=p), 1).pfd_sil for p in (0.1, 0.099, 1e-3, 1e-4, 1e-9)
    ]
    assert levels == [0, 1, 2, 3, 4]


def test_a_narrow_peak_counts_in_the_mean_frequency():
    fuse = fg.block("fuse", lifetime=stats.norm(5000, 0.1))
    assert fg.safety_integrity(fuse, 8760).pfh == close(1 / 8760, 1e-8)


VALVE = fg.block("valve", rate=5e-9, test_interval=8760)
FLATTERED = {
    "down for much of the time": fg.block("a", rate=1e-3),
    "no failure rates": fg.block("a", probability=1e-9),
    "down from the start with probability 0.001": fg.series(VALVE, fg.block("a", probability=1e-3)),
    "failures come early": fg.parallel(fg.block("a", probability=1e-3), fg.block("b", rate=0.1)),
}


@pytest.mark.parametrize("reason", FLATTERED)
def test_a_band_does_not_flatter(reason):
    with pytest.warns(fg.FtgraphWarning, match=reason):
        assert fg.safety_integrity(FLATTERED[reason], 175200).pfh_sil == 0


def test_a_mission_of_no_length_has_no_band():
    with pytest.warns(fg.FtgraphWarning, match="At t = 0"):
        found = fg.safety_integrity(VALVE, [0, 8760])
    assert (found.pfd_sil.tolist(), found.pfh_sil.tolist()) == ([0, 4], [0, 4])


def test_ordinary_models_keep_their_band():
    assert fg.safety_integrity(fg.block("a", rate=5e-7), 175200).pfh_sil == 2
    guarded = fg.parallel(fg.block("a", probability=0.01), fg.block("b", rate=5e-6, test_interval=8760))
    assert fg.safety_integrity(guarded, 175200).pfh_sil == 3


def test_the_report_says_why_there_is_no_band(tmp_path):
    fg.report(FLATTERED["down from the start with probability 0.001"], tmp_path / "r.html", 87600)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "No SIL band, in high-demand mode" in page and "down from the start" in page
