"""Safety loops with diagnostic coverage and test coverage."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg
from support import close

import ftgraph as fg

YEAR, LIFE = 8760, 87600


def loop(k, n, rate, coverage, beta=0.02, **more):
    channel = {"rate": rate, "diagnostic_coverage": coverage, "test_interval": YEAR, "mttr": 8} | more
    diagram = fg.k_out_of_n(k, *(fg.block(name, **channel) for name in "abc"[:n]))
    if n > 1:
        diagram.add_common_cause("ccf", list("abc"[:n]), "beta", beta, detected_factors=beta / 2)
    return diagram


@pytest.mark.parametrize(
    ("design", "key", "tabulated"),
    [
        ((1, 1, 5e-7, 0.9), "pfd_avg", 2.2e-4),
        ((1, 1, 5e-7, 0.9), "pfh", 5e-8),
        ((1, 2, 5e-7, 0.9), "pfd_avg", 4.5e-6),
        ((2, 3, 5e-7, 0.9), "pfd_avg", 4.6e-6),
        ((1, 2, 5e-6, 0.6), "pfd_avg", 2.8e-4),
        ((1, 2, 2.5e-7, 0.9), "pfh", 5.1e-10),
    ],
)
def test_the_tables_of_iec_61508(design, key, tabulated):
    assert getattr(fg.safety_integrity(loop(*design), LIFE), key) == close(tabulated, rel=0.05)


def test_what_no_test_finds_stays():
    valve = fg.block("valve", rate=5e-6, test_interval=YEAR, test_coverage=0.9)
    assert fg.mean_unavailability(valve, LIFE) == close(0.04060359006)


def test_detected_failures_have_their_own_factor():
    pair = fg.parallel(*(fg.block(name, rate=1e-3, diagnostic_coverage=0.6) for name in "ab"))
    pair.add_common_cause("ccf", ["a", "b"], "beta", 0.2, detected_factors=0.05)
    common = 0.4 * 0.2 + 0.6 * 0.05
    assert fg.reliability(pair, 1000) == close(math.exp(-common) * (1 - math.expm1(common - 1) ** 2))


def test_cut_sets_name_the_modes():
    names = {
        name for each in fg.minimal_cut_sets(loop(1, 2, 5e-6, 0.6, test_coverage=0.9), t=1) for name in each
    }
    modes = ["detected", "found by test", "missed by test"]
    assert names == {f"{owner} ({mode})" for owner in ("a", "b", "ccf[a, b]") for mode in modes}


@pytest.mark.parametrize("nested", [False, True])
def test_pfh_leaves_out_what_a_detected_failure_completes(nested):
    part = fg.block("a", rate=1.0, diagnostic_coverage=0.75, repair_rate=2.0)
    model = fg.block("whole", lifetime=part) if nested else part

    def up(t):
        return math.exp(-0.25 * t) * (2 + 0.75 * math.exp(-2.75 * t)) / 2.75

    assert fg.safety_integrity(model, 0.05).pfh == close(0.25 * integrate.quad(up, 0, 0.05)[0] / 0.05)
    assert fg.failure_frequency(model, 0.05) == close(up(0.05))


def test_pfh_with_a_shared_crew():
    """Before the first test, the crew serves only the detected failures: a first, as it was defined first."""
    channel = {"rate": 1.0, "diagnostic_coverage": 0.6, "repair_rate": 3.0, "test_interval": 10}
    pair = fg.parallel(fg.block("a", **channel), fg.block("b", **channel))
    pair.graph["repair_crews"] = 1
    generator = np.array([[0, 0.6, 0.6, 0], [3, 0, 0, 0.6], [3, 0, 0, 0.6], [0, 0, 3, 0]])
    generator -= np.diag(generator.sum(axis=1))

    def frequency(t):
        neither, only_a, only_b, _ = linalg.expm(generator * t)[0]
        hidden = -math.expm1(-0.4 * t)
        return 0.4 * (1 - hidden) * (2 * hidden * neither + only_a + only_b)

    assert fg.safety_integrity(pair, 0.3).pfh == close(integrate.quad(frequency, 0, 0.3)[0] / 0.3, rel=1e-8)


def test_pfh_is_refused_where_the_cause_is_not_known():
    chain = fg.to_markov_chain(fg.block("a", rate=1e-6, diagnostic_coverage=0.75, repair_rate=2.0))
    with pytest.raises(fg.ConversionError, match="diagnostic_coverage"):
        fg.safety_integrity(chain, 100)


def test_coverage_agrees_with_simulation():
    model = loop(2, 3, 5e-5, 0.6, beta=0.1, test_coverage=0.8, mttr=500)
    found = fg.simulate(model, 30000, trials=40_000, seed=1).mean_unavailability
    assert abs(found.value - fg.mean_unavailability(model, 30000)) < found.high - found.low


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".dot", ".graphml"])
@pytest.mark.parametrize("convert", [fg.to_fault_tree, fg.to_block_diagram])
def test_a_saved_loop_keeps_its_value(tmp_path, suffix, convert):
    fg.write(convert(loop(1, 2, 2.5e-7, 0.9)), path := tmp_path / f"loop{suffix}")
    back = fg.read(path)
    assert back.nodes["ccf"]["detected_factors"] == [0.01]
    assert fg.safety_integrity(back, LIFE).pfh == close(5.1e-10, rel=0.05)


@pytest.mark.parametrize("suffix", [".xml", ".dft"])
def test_formats_without_coverage_refuse_it(tmp_path, suffix):
    with pytest.raises(fg.FormatError, match="diagnostic_coverage"):
        fg.write(fg.to_fault_tree(fg.block("a", rate=1e-6, diagnostic_coverage=0.5)), tmp_path / f"a{suffix}")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rate": 1e-6, "diagnostic_coverage": 90}, "diagnostic_coverage of 'a' is 90"),
        ({"rate": 1e-6, "test_interval": 10, "test_coverage": -0.1}, "test_coverage of 'a' is -0.1"),
        ({"rate": 1e-6, "test_coverage": 0.9}, "no test_interval"),
        ({"probability": 0.1, "diagnostic_coverage": 0.9}, "no rate"),
    ],
)
def test_errors(keywords, message):
    with pytest.raises(fg.ModelError, match=message):
        fg.block("a", **keywords)


def test_a_missing_repair_time_gets_a_warning():
    with pytest.warns(fg.FtgraphWarning, match="Give an mttr"):
        found = fg.unavailability(fg.block("a", rate=1e-3, diagnostic_coverage=0.9, test_interval=100), 50)
    assert found == close(-math.expm1(-0.005))


def test_a_cut_set_of_modes_marks_their_components():
    model = loop(1, 2, 5e-6, 0.6)
    for modes, nodes in (("a (detected)", ["a"]), ("ccf[a, b] (undetected)", ["ccf[a, b]"])):
        assert str(fg.to_pydot(model, highlight=[modes])) == str(fg.to_pydot(model, highlight=nodes))
