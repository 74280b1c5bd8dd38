"""Safety integrity, against closed forms."""

import math

from scipy import integrate, stats
from support import close

import ftgraph as fg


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
