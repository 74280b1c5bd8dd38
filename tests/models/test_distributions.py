"""scipy's distributions of both kinds, heavy tails, and the hazard far in the tail."""

import math

import pytest
from scipy import stats
from support import close

import ftgraph as fg

new_style = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs scipy 1.15")


def part(lifetime, name="a", **keywords):
    return fg.block(name, lifetime=lifetime, **keywords)


def test_heavy_tails():
    assert fg.mttf(part(stats.fisk(1.5, scale=100))) == close(241.839915, 1e-8)
    assert fg.lifetime_std(part(stats.fisk(3, scale=100))) == close(97.787297, 1e-8)
    assert fg.mttf(part(stats.fisk(0.8))) == fg.mttf(part(stats.fisk(1))) == math.inf
    assert fg.lifetime_std(part(stats.fisk(1.5))) == math.inf


def test_the_hazard_far_in_the_tail():
    a, b = part(fg.Weibull(3, 10)), fg.block("b", rate=2)
    assert fg.hazard_rate(a, [60, 1000]) == close([10.8, 3000])
    assert fg.hazard_rate(fg.series(a, b), 1000) == close(3002)
    assert fg.hazard_rate(fg.parallel(a, b), 1000) == close(2)
    assert fg.hazard_rate(fg.k_out_of_n(2, *fg.copies(a, 3)), 1000) == close(6000)
    assert fg.hazard_rate(part(stats.gamma(2)), 2000) == close(2000 / 2001)


@new_style
def test_new_style_distributions(tmp_path):
    weibull = 10 * stats.make_distribution(stats.weibull_min)(c=2) + 1
    mixture = stats.Mixture([stats.Uniform(a=1, b=2), stats.Uniform(a=5, b=8)], weights=[0.5, 0.5])
    half = stats.truncate(stats.Normal(), lb=0)
    for law, mean in (weibull, 1 + 5 * math.pi**0.5), (mixture, 4), (half, (2 / math.pi) ** 0.5):
        assert fg.mttf(part(law)) == close(mean, 1e-8)
        assert fg.availability(fg.block("a", rate=1, repair_time=law)) == close(1 / (1 + mean), 1e-8)
        uncertain = fg.block("a", rate="1/m").with_parameters({"m": law})
        assert fg.uncertainty(uncertain, fg.mttf, trials=100, seed=1).mean == close(mean, 0.02)
    assert fg.simulate(part(mixture), trials=4000, seed=1).mttf.value == close(4, 0.05)
    for suffix in ("json", "csv", "xml", "dft"):
        with pytest.raises(fg.FormatError, match="Mixture"):
            fg.write(fg.to_fault_tree(part(mixture)), tmp_path / f"m.{suffix}")
    fg.write(part(stats.Uniform(a=1, b=4)), tmp_path / "m.json")
    assert fg.mttf(fg.read(tmp_path / "m.json")) == close(2.5)


def test_array_parameters_are_refused():
    with pytest.raises(fg.ModelError, match="lifetime of 'a' is a gamma distribution with array"):
        part(stats.gamma([1, 2]))
    with pytest.raises(fg.ModelError, match="'p' is a norm distribution with array"):
        fg.FaultTree(parameters={"p": stats.norm([1, 2])})
