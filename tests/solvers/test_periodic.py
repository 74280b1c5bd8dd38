"""Proof-tested systems, against closed forms, 30-digit values and a separate statement of their behaviour."""

import math
import random
import re

import mpmath
import numpy as np
import pytest
import random_models
import reference_chain

import ftgraph as fg
from ftgraph.engines.markov import periodic

pytestmark = pytest.mark.filterwarnings("ignore::ftgraph.FtgraphWarning")
YEAR = 8760


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def pair(rate=5e-6, test_interval=YEAR, crews=None, **keywords):
    model = fg.parallel(*fg.copies(fg.block("valve", rate=rate, test_interval=test_interval, **keywords), 2))
    if crews:
        model.graph["repair_crews"] = crews
    return model


def gate(kind, **events):
    tree = fg.FaultTree()
    tree.add_gate("top", kind, list(events))
    for name, law in events.items():
        tree.add_event(name, **law)
    return tree


def test_a_tested_pair(either_way):
    assert fg.unreliability(pair(), 10 * YEAR) == close(0.018214160091)
    assert fg.mttf(pair()) == close(4766940.0223)


@pytest.mark.parametrize(("crews", "expected"), [(2, 7.4725370368e-4), (1, 8.4068108841e-4)])
def test_a_tested_pair_with_crews(crews, expected):
    model = pair(repair_rate=1e-3, crews=crews)
    assert fg.mean_unavailability(model, 10 * YEAR, method="markov") == close(expected)
    assert fg.safety_integrity(model, 10 * YEAR).pfd_avg == close(expected)


@pytest.mark.parametrize(("first_test", "expected"), [(YEAR, 2.6881026196e-3), (YEAR / 2, 1.400491986e-3)])
def test_a_common_cause_is_found_by_the_test_of_either_member(first_test, expected):
    law = {"rate": 5e-6, "test_interval": YEAR}
    tree = gate("and", a=law, b=law | {"first_test": first_test})
    tree.add_common_cause("group", ["a", "b"], "beta", 0.1)
    assert fg.mean_unavailability(tree, 10 * YEAR, method="markov") == close(expected)


@pytest.mark.parametrize("rate", [1e-3, 1e-6, 1e-12, 1e-40])
def test_rare_failures_and_long_horizons_keep_their_digits(rate):
    """Each test that the pair lives to see renews it."""
    with mpmath.workdps(250):
        x = mpmath.mpf(rate)

        def up(s):
            return 2 * mpmath.exp(-x * s) - mpmath.exp(-2 * x * s)

        def moment(k):
            return 2 * (1 - mpmath.exp(-k * YEAR) * (1 + k * YEAR)) / k**2

        kept = up(YEAR)
        time = 2 * -mpmath.expm1(-x * YEAR) / x + mpmath.expm1(-2 * x * YEAR) / (2 * x)
        mean = time / (1 - kept)
        square = (2 * moment(x) - moment(2 * x)) / (1 - kept) + 2 * YEAR * time * kept / (1 - kept) ** 2
        assert fg.mttf(pair(rate)) == close(float(mean))
        assert fg.lifetime_std(pair(rate)) == close(float(mpmath.sqrt(square - mean**2)))
        for cycles in (0, 3, 10**9):
            expected = 1 - kept**cycles * up(2190)
            assert fg.unreliability(pair(rate), cycles * YEAR + 2190) == close(float(expected))


def test_the_hazard_and_the_mission_time_of_a_pair():
    failed = -math.expm1(-5e-6 * 1000)
    hazard = 2 * 5e-6 * failed / (1 + failed)
    assert fg.hazard_rate(pair(), [1000, 500 * YEAR + 1000]) == close([hazard, hazard])
    target = (1 - math.expm1(-5e-6 * YEAR) ** 2) ** 7 * (1 - failed**2)
    assert fg.mission_time(pair(), target) == close(7 * YEAR + 1000)
    assert fg.unreliability(pair(), math.inf) == 1


@pytest.mark.parametrize(("interval", "t"), [(0.1, 0.3), (0.1, 3 * 0.1), (0.7, 0.7 * 1001), (1, 1)])
def test_at_the_instant_of_a_test_the_failure_is_still_hidden(interval, t):
    peak, after = fg.unavailability(pair(1, interval), [t, t + 1e-6], method="markov")
    assert peak == close(math.expm1(-interval) ** 2)
    assert after < 2e-12


@pytest.mark.parametrize(
    "second",
    [
        {"test_interval": math.sqrt(2)},
        {"test_interval": math.pi, "first_test": 2},
        {"test_interval": 0.3, "first_test": 0},
        {"test_interval": 0.4, "first_test": 77.7},
    ],
)
def test_any_two_schedules_give_the_product_of_the_closed_forms(second):
    model = gate("and", a={"rate": 0.3, "test_interval": 1}, b={"rate": 0.2, "repair_rate": 2, **second})
    times = np.array([0, 0.2, 2, 3, 9.99, 77.7, 78, 300.25])
    for measure in (fg.unavailability, fg.failure_frequency):
        assert measure(model, times, method="markov") == close(measure(model, times, method="bdd"))


def test_intervals_with_no_common_period_are_followed_only_so_far():
    model = gate("and", a={"rate": 1e-4, "test_interval": 1}, b={"rate": 1e-4, "test_interval": math.pi})
    with pytest.raises(fg.TooLargeError, match="common period"):
        fg.unreliability(model, 1e6)


def test_a_tested_system_has_no_limit_and_no_chain():
    with pytest.raises(fg.ModelError, match="tested periodically"):
        fg.availability(pair(repair_rate=0.1, crews=1))
    with pytest.raises(fg.ConversionError, match="the model itself"):
        fg.to_markov_chain(pair())


def test_a_test_that_brings_the_system_down_counts_as_a_failure():
    """The top needs a up, which after its early failure it is again only at the test."""
    tree = fg.FaultTree()
    tree.add_gate("top", "and", ["b", "a is up"])
    tree.add_gate("a is up", "not", ["a"])
    tree.add_event("a", rate=30, test_interval=1)
    tree.add_event("b", rate=30)
    tree.add_sequence(["a", "b"])
    with mpmath.workdps(40):
        waits = float(31 * mpmath.exp(-30))
    assert fg.unreliability(tree, 1) == 0
    assert fg.reliability(tree, 1.5) == close(waits)
    assert fg.mttf(tree) == close(1 + waits)
    assert fg.lifetime_std(tree) == close(math.sqrt(waits), 1e-7)
    assert fg.safety_integrity(tree, 1).pfh == 0
    for measure in (fg.failure_frequency, fg.failure_density, fg.hazard_rate):
        with pytest.warns(fg.FtgraphWarning, match="can itself bring the system down"):
            assert measure(tree, 0.5) == 0


@pytest.mark.parametrize("first", [0.25, 1, 2.5])
@pytest.mark.parametrize("end", [0.7, 3, 7.3, 1e9 + 0.1, math.inf])
def test_the_mean_frequency_counts_failures_at_tests(first, end):
    """The system is down while a is up. So it fails only at a test, and only if a has failed since the last."""
    tree = fg.FaultTree()
    tree.add_gate("top", "not", ["a"])
    tree.add_event("a", rate=0.3, test_interval=1, first_test=first)
    at_first, later = -math.expm1(-0.3 * first), -math.expm1(-0.3)
    if end == math.inf:
        expected = later
        assert fg.mtbf(tree) == close(1 / later)
    else:
        expected = (at_first + (math.ceil(end - first) - 1) * later) / end if end > first else 0
    assert fg.safety_integrity(tree, end).pfh == close(expected)


def test_failures_at_and_between_tests_agree_with_simulation():
    tree = fg.FaultTree()
    tree.add_gate("top", "or", ["odd", "c"])
    tree.add_gate("odd", "xor", ["a", "b"])
    tree.add_event("a", rate=0.8, test_interval=1)
    tree.add_event("b", rate=0.5, test_interval=1.5, repair_rate=2)
    tree.add_event("c", rate=0.2, test_interval=1)
    estimate = fg.simulate(tree, 7.2, trials=40_000, seed=1).failure_frequency
    assert fg.safety_integrity(tree, 7.2).pfh == pytest.approx(
        estimate.value, abs=estimate.high - estimate.low
    )


def test_a_tested_submodel_is_renewed_as_a_whole():
    inner = fg.series(fg.block("a", rate=1e-6), fg.block("b", rate=1e-6))
    result = fg.safety_integrity(fg.block("n", lifetime=inner, test_interval=YEAR), 10 * YEAR)
    up = -math.expm1(-2e-6 * YEAR) / (2e-6 * YEAR)
    assert (result.pfd_avg, result.pfh) == close((1 - up, 2e-6 * up))


def test_a_test_draws_the_initial_state_of_a_submodel_again(either_way):
    inner = fg.parallel(fg.block("a", probability=0.25), fg.block("b", rate=1))
    # If a works it does so for good, and otherwise each failure of b draws it again.
    expected = 0.25 * (math.exp(-1) + 0.25 * -math.expm1(-1)) * -math.expm1(-0.5)
    assert fg.unavailability(fg.block("n", lifetime=inner, test_interval=1), 1.5) == close(expected)


def test_tests_inside_a_submodel_act_as_in_the_model_around_it():
    a, b = fg.block("a", rate=1, test_interval=0.5), fg.block("b", rate=2, test_interval=0.75, repair_rate=3)
    c = fg.block("c", rate=0.5, test_interval=1)
    inner = fg.standby(a, b, switch_success=0.75)
    nested, flat = fg.parallel(fg.block("n", lifetime=inner), c), fg.parallel(inner, c)
    assert fg.unreliability(nested, 3.2) == close(fg.unreliability(flat, 3.2))
    assert fg.mttf(nested) == close(fg.mttf(flat))


def test_a_submodel_is_tested_as_a_whole_and_inside_with_parameters():
    """The inner test renews a at 0.5. At 1 the outer test finds whatever has failed."""
    inner = fg.series(fg.block("a", rate=1, test_interval="half"), fg.block("b", rate=2))
    model = fg.block("n", lifetime=inner.with_parameters({"half": 0.5}), test_interval=1)
    assert fg.availability(model, [0.75, 7.75], method="markov") == close([math.exp(-0.25 - 1.5)] * 2)


@pytest.mark.parametrize("second", [1.0, 0.75])
def test_modules_that_share_a_spare_are_alike_only_with_the_same_schedule(second):
    tree = fg.FaultTree()
    tree.add_gate("top", "and", ["left", "right"])
    tree.add_event("spare", rate=0.7, dormancy=0.5, test_interval=0.5)
    for side, interval in (("left", 1.0), ("right", second)):
        tree.add_gate(side, "spare", [f"{side} unit", "spare"])
        tree.add_event(f"{side} unit", rate=1, test_interval=interval)
    expected = reference_chain.Reference(tree).measures(5.3)
    for name in ("unavailability", "unreliability"):
        assert getattr(fg, name)(tree, 5.3) == close(expected[name])


def test_a_tested_standby_unit():
    tree = gate(
        "spare", a={"rate": 1e-4, "repair_rate": 0.1}, b={"rate": 1e-4, "dormancy": 0.1, "test_interval": 720}
    )
    reference = reference_chain.Reference(tree)
    assert fg.unavailability(tree, 2000) == close(reference.measures(2000)["unavailability"])
    assert fg.mttf(tree) == close(reference.tested_life(720, 720)[0], 1e-8)


def test_a_lifetime_that_ages_is_refused_beside_tests():
    model = gate("and", a={"rate": 1, "test_interval": 1}, b={"lifetime": fg.Weibull(2, 1)})
    with pytest.raises(fg.ConversionError, match=r"'b'.*fg.simulate"):
        fg.mttf(model)


def random_tested_tree(seed):
    rng = random.Random(seed)

    def law(rng):
        held = {"rate": random_models.rate(rng), "dormancy": rng.choice([0, 0.5, 1])}
        if rng.random() < 0.5:
            held["repair_rate"] = random_models.rate(rng)
        if rng.random() < 0.7:
            held["test_interval"] = rng.choice([0.5, 0.5, 0.75, 1.0])
            if rng.random() < 0.4:
                held["first_test"] = rng.choice([0, 0.25, 0.3, 1.75])
        return held

    kinds = ["and", "or", "atleast", "pand", "por", "load_sharing", "xor"]
    tree = reference_chain.random_dependent_tree(rng, law, kinds, rules=["dependency", "sequence", "mutex"])
    tree.graph.update(random_models.Drawing(rng).settings())
    return tree


def test_random_trees_agree_with_the_reference():
    lives = 0
    for seed in range(24):
        tree = random_tested_tree(seed)
        reference, note = reference_chain.Reference(tree), f"{seed} {random_models.describe(tree)}"
        for t in (1.5, 7.6):
            expected = reference.measures(t)
            for name in ("unavailability", "unreliability", "failure_frequency", "failure_density"):
                assert getattr(fg, name)(tree, t) == close(expected[name]), (name, note)
        if reference.measures(30)["reliability"] < 1e-3 and fg.reliability(tree, math.inf) == 0:
            lives += 1
            mean, spread = reference.tested_life(2, 3)
            assert fg.mttf(tree, method="markov") == close(mean), note
            assert fg.lifetime_std(tree, method="markov") == close(spread, 1e-7), note
    assert lives >= 6


@pytest.mark.parametrize("first_test", [0, 0.3, 1.75])
def test_the_method_for_large_chains_agrees_with_the_reference(first_test, monkeypatch):
    monkeypatch.setattr(periodic, "DENSE_STATES", 0)
    law = {"rate": 0.2, "repair_rate": 2, "test_interval": 1}
    tree = gate("and", a=law, b=law | {"first_test": first_test}, c={"rate": 0.5, "test_interval": 0.5})
    tree.graph["repair_crews"] = 1
    reference = reference_chain.Reference(tree)
    for t in (0.7, 90.2):
        expected = reference.measures(t)
        for name in ("unavailability", "unreliability", "failure_density"):
            assert getattr(fg, name)(tree, t) == close(expected[name])
    assert fg.unavailability(tree, 1e6 + 0.2) == close(expected["unavailability"], 1e-8)
    assert (fg.mttf(tree), fg.lifetime_std(tree)) == close(reference.tested_life(2, 1))


def test_a_large_chain_that_does_not_settle_gets_a_matrix_or_is_refused(monkeypatch):
    monkeypatch.setattr(periodic, "DENSE_STATES", 0)
    tree = gate("and", a={"rate": 5e-3, "test_interval": 1}, b={"rate": 1e-3})
    assert fg.mttf(tree) == close(reference_chain.Reference(tree).tested_life(1, 1)[0])
    monkeypatch.setattr(periodic, "MAX_STATES", 0)
    with pytest.raises(fg.SolverError, match="does not settle"):
        fg.mttf(tree)


def test_periodic_tests_are_not_the_reason_for_a_refusal():
    questions = [
        (fg.unavailability, 1.1),
        (fg.unreliability, 2.7),
        (fg.mean_unavailability, math.inf),
        (fg.mttf,),
        (fg.failure_density, 1.1),
        (lambda m: fg.safety_integrity(m, 2.7).pfh,),
    ]
    answered = 0
    for seed in range(400):
        model = random_models.random_model(seed)
        text = random_models.describe(model)
        if "test_interval" not in text or re.search("Weibull|Hazard|gamma", text):
            continue
        for measure, *arguments in questions:
            try:
                with fg.options(max_states=300):
                    answered += measure(model, *arguments) >= 0
            except fg.FtgraphError as error:
                assert not re.search(r"\btest|period", str(error)), f"{error} {seed} {text}"
    assert answered > 60


def test_simulation_agrees():
    for seed in range(100, 104):
        tree = random_tested_tree(seed)
        result = fg.simulate(tree, 2.6, trials=1000, seed=seed)
        for name in ("unreliability", "unavailability"):
            exact = getattr(fg, name)(tree, 2.6)
            assert (
                abs(getattr(result, name).value - exact) <= 4.5 * math.sqrt(exact * (1 - exact) / 1000) + 2e-3
            )
